"""The trend: a polynomial, or a spline that may jump."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.pieces import Piece, TrendFit, border, knot_spacing, trend_values
from srmd._auto.curves.track import PENALTY
from srmd._auto.data import Data
from srmd._auto.model import Change, Model
from srmd._auto.noise import fitting
from srmd._auto.noise.process import Process
from srmd._auto.proposal import Rng
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._base.dsp import mean_square, variance

_MOST_DEGREE = 3
# Of a single cubic segment: the coefficients of each Legendre polynomial in turn.
_LEGENDRE = np.array([[1, 1, 1, 1], [-3, -1, 1, 3], [11, -1, -1, 11], [-33, 9, -9, 33]], float)
_TO_LEGENDRE = np.linalg.inv(_LEGENDRE)
_SLOPED = 5.5  # With it, white noise seems to have a trend in about one record in 200.
# Of the energy: what each degree of freedom of the base model must explain, so that no cycle can.
_STIFF = 0.25
_PLAIN_JUMPS = 8  # More are likelier a square wave, and must wait their turn.
# What refitting the noise to another trend can gain: a part, and a part for each dof.
_MAX_GAIN, _MAX_GAIN_PER_DOF = 45.0, 3.5
# The error of such an estimate: a part, and a share of all that a cubic explains.
_ESTIMATE_ERROR, _ESTIMATE_SHARE = 5.0, 0.1
# Noise variances in a polynomial, and in a jump: about two thirds of what would lower the cost.
_BENT, _JUMPING = 6.0, 12.0
_SLOWEST = 3  # Cycles in the record, at which the noise under the trend is read.


@dataclass(frozen=True, eq=False)
class Trend:
    data: Data
    pieces: tuple[Piece, ...]

    where, frequency, fundamental = slice(None), 0.0, np.nan

    @classmethod
    def polynomial(cls, data: Data, degree: int) -> "Trend":
        """Zero, until it is refitted."""
        curve = Curve(0.0, data.span, np.zeros(4), degree + 1.0, 1)
        return cls(data, (Piece(0, data.x.size, curve, 0.0),))

    @cached
    def values(self) -> Array:
        return trend_values(self.data.x, self.pieces)

    @property
    def energy(self) -> float:
        return self.values.size * variance(self.values)

    @property
    def dof(self) -> float:
        """The level is free."""
        return sum(piece.curve.dof + 1 for piece in self.pieces) - 2

    @property
    def search_penalty(self) -> float:
        """For being more than a level, and for each jump's time and a spline's knots."""
        places = 2 * len(self.pieces) - 2 + (self._degree is None)
        return float(_SLOPED * (self._degree != 0) + np.log(self.data.x.size) * places)

    @cached
    def spectrum(self) -> Spectrum:
        """The rise from end to end counts at frequency zero: a periodogram would take it for a jump."""
        data, bins = self.data, self.data.bins
        if self._degree is not None:
            sizes = (self.pieces[0].curve.coefficients @ _TO_LEGENDRE)[1:]
            degrees = np.arange(1, _MOST_DEGREE + 1)
            return Spectrum(
                degrees / (2 * data.span), data.x.size * sizes**2 / (2 * degrees + 1), np.ones(sizes.size)
            )
        rise = (self.values[-1] - self.values[0]) / data.span * data.x
        power = bins(self.values - rise - np.mean(self.values - rise))
        return Spectrum(
            np.append(0, bins.frequency), np.append(variance(rise) * rise.size, power), np.append(1, bins.dof)
        )

    @cached
    def _degree(self) -> int | None:
        """If it is one polynomial."""
        curve = self.pieces[0].curve
        is_one = len(self.pieces) == 1 and curve.coefficients.size == 4
        return min(round(curve.dof) - 1, _MOST_DEGREE) if is_one else None

    @property
    def basis(self) -> Array:
        return self.data.polynomials[: 1 + (self._degree or 0)]

    def at(self, x: Array) -> Array:
        values = np.empty(x.size)
        for piece in self.pieces:
            later = x >= border(self.data.x, piece.first)
            values[later] = piece.bridged(self.data.x)(np.clip(x[later], 0, self.data.span))
        return values

    def refit(self, target: Array, noise: Process) -> "Trend":
        return self.settled(target, noise)[0]

    def settled(self, target: Array, noise: Process) -> tuple["Trend", Array]:
        """By generalised least squares: a polynomial as a whole, and of a spline only its level."""
        steps, white = noise.whiten_fit(target - self.values, self.basis)
        shift = steps @ _LEGENDRE[: steps.size] if self._degree else steps[0]
        trend = self.with_pieces([piece.raised(shift) for piece in self.pieces])
        if not self._degree:
            trend.__dict__.update(values=self.values + shift, spectrum=self.spectrum)
        return trend, white

    def with_pieces(self, pieces: list[Piece]) -> "Trend":
        return Trend(self.data, tuple(pieces))

    def flattened(self) -> "Trend":
        return self.with_pieces([Piece.flat(self.data.x.size, 0.0)])

    def rows(self, noise: float) -> list:
        """None of its own: its row also takes the slow part of the noise."""
        return []


def base_model(data: Data) -> Model:
    """A stiff trend, and the rough colour of what it leaves."""
    penalty = _STIFF * float(np.sum(data.weighted(data.y) ** 2))
    pieces = TrendFit(data.x, data.y, knot_spacing(data.span, 1.0), penalty, root=data.root)([])
    trend = Trend(data, tuple(pieces))
    model = Model(data, trend, (), fitting.rough(data.bins, data.y - trend.values, data.quietest))
    model.__dict__["rough_noise"] = model.noise
    return model


def level(data: Data) -> Model:
    """The mean, in white noise."""
    trend = Trend(data, (Piece.flat(data.x.size, float(data.y.mean())),))
    return Model(data, trend, (), fitting.plain(data.y - trend.values, data.quietest))


def plain_jumps(model: Model, _: Rng) -> Iterator[Change]:
    """A few jumps, for the base model."""
    data, penalty = model.data, PENALTY * variance(model.data.y)
    found = _jumping(model, penalty)
    if len(model.trend.pieces) < len(found.pieces) <= _PLAIN_JUMPS + 1:
        fit = TrendFit(data.x, data.y, knot_spacing(data.span, 1.0), penalty, root=data.root)
        for trend in (found, found.with_pieces(fit.sharpened(found.pieces))):
            yield Change(trend=trend, noise=fitting.rough(data.bins, data.y - trend.values, data.quietest))


def _jumping(model: Model, penalty: float) -> Trend:
    """Jumps make the noise look red, which hides them. So they are proposed as if they were free."""
    return _spline(model, penalty, 0.0) if len(model.noise.terms) else Trend(model.data, model.trend.pieces)


def _spline(model: Model, penalty: float, jump_penalty: float | None = None) -> Trend:
    data, lowest = model.data, min((each.frequency for each in model.components), default=1.0)
    target, detail = model.without([model.trend]), knot_spacing(data.span, lowest)
    fit = TrendFit(data.x, target, detail, penalty, jump_penalty, data.root)
    return Trend(data, tuple(fit([piece.first for piece in model.trend.pieces[1:]])))


def _likely_degrees(model: Model) -> list[int]:
    """Those of the polynomials that may be cheapest, by what each explains in the noise as it is."""
    noise = model.noise
    rows, white = noise.whiten_rows(model.data.polynomials), noise.whiten(model.without([model.trend]))
    gram = rows @ rows.T
    factor = np.linalg.cholesky(gram + np.diag(1e-9 * gram.diagonal() + 1e-300))
    gains = np.linalg.solve(factor, rows @ white)[1:] ** 2 / model.misfit.correction[0]
    costs = np.append(0, _SLOPED + np.cumsum(1 + np.log1p(gains) - gains))
    return np.flatnonzero(costs < costs.min() + _ESTIMATE_ERROR + _ESTIMATE_SHARE * gains.sum()).tolist()


def other_trends(model: Model, _: Rng) -> Iterator[Change]:
    """Each polynomial; the spline that suits the slow noise, and one that takes it in; and more jumps."""
    slow, fast = float(model.level(_SLOWEST / model.data.span)), float(model.level(0.5))
    trends = [Trend.polynomial(model.data, degree) for degree in _likely_degrees(model)]
    trends += [_spline(model, PENALTY * each) for each in (slow, fast)[: 1 + (slow > 2 * fast)]]
    if len((jumping := _jumping(model, PENALTY * slow)).pieces) > len(model.trend.pieces):
        yield Change(trend=jumping, max_gain=np.inf)
    for trend in trends:
        apart = abs(trend.dof - model.trend.dof)
        if apart < 0.5 and trend.dof < _MOST_DEGREE + 0.5 and model.trend.basis.shape[0] > trend.dof + 0.5:
            continue  # The polynomial that it has, which every change has refitted.
        is_plain = max(trend.dof, model.trend.dof) <= _MOST_DEGREE
        yield Change(
            trend=trend, max_gain=(_MAX_GAIN * (not is_plain) + _MAX_GAIN_PER_DOF * apart) * (apart > 0.5)
        )


def other_trends_if_bent(model: Model, rng: Rng) -> Iterator[Change]:
    """Where a residual in white noise hints at a polynomial, or at a jump."""
    size, white = model.residual.size, model.residual / np.sqrt(mean_square(model.residual) + 1e-300)
    before = np.arange(1, size)
    jumps = white.cumsum()[:-1] ** 2 * size / (before * (size - before))
    if model.data.slow_gains(white).max() > _BENT or jumps.max() > _JUMPING:
        yield from other_trends(model, rng)
