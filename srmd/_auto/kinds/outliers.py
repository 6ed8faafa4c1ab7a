"""Outliers: samples that are each shifted by any amount. They are no mode, but pass for louder noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.sparse import linalg

from srmd._auto.component import Component, Spectrum
from srmd._auto.cost import orders_of
from srmd._auto.curves.pieces import SHORTEST, TrendFit, knot_spacing
from srmd._auto.curves.track import PENALTY
from srmd._auto.data import Data
from srmd._auto.model import Change, Model
from srmd._auto.noise import fitting
from srmd._auto.noise.process import Process
from srmd._auto.proposal import Kind, Rng
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._base.dsp import median

_OUTLIER = 6.0  # For there being one. With its place, it must then lie about five standard deviations off.
# Of the samples: as a rule, and if some are expected. More are likelier the signal's own, as eclipses are.
_MOST, _MOST_IF_EXPECTED = 0.02, 0.25
_PROMISING = 12.0  # Noise variances, of a noise that it has itself made louder.
_FAR, _VERY_FAR = 4.5, 9.0  # Robust standard deviations. All the samples beyond each are proposed together.
_PER_MEDIAN = 1.48  # Standard deviations of Gaussian noise, for each median of its size.
_PEAKED = 30.0  # A component's largest square, over its mean in the whole record.
_MAX_GAIN = 30.0  # What refitting the noise can gain, for each outlier.
_ROUNDS = 3  # Of fitting the noise and the outliers in turn.
_PROBES = 8  # Samples so far apart hardly correlate once the noise is whitened.
_NEARBY, _USUAL = 11, 0.95  # Samples in a running median; and the quantile of the swings about it.
_SWUNG = 2.0  # Times that swing, from which a sample is suspect. A sinusoid's reach 1.1.


@dataclass(frozen=True, eq=False)
class Outliers:
    data: Data
    places: Array  # (n,), among the samples
    sizes: Array  # (n,)

    where, frequency, fundamental = slice(None), 0.5, np.nan
    energy = 0.0  # They are no part of the signal, so nothing is faint beside them.

    @cached
    def values(self) -> Array:
        return np.bincount(self.places, self.sizes, self.data.x.size)

    @property
    def dof(self) -> float:
        return self.places.size

    @property
    def search_penalty(self) -> float:
        return float(self.dof * (_OUTLIER + 2 * np.log(self.data.x.size)) - orders_of(self.places.size))

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum(np.full(self.places.size, self.frequency), self.sizes**2, np.ones(self.places.size))

    def at(self, x: Array) -> Array:
        places = np.minimum(self.data.x.searchsorted(x), self.data.x.size - 1)
        return self.values[places] * (self.data.x[places] == x)

    def refit(self, target: Array, noise: Process) -> "Outliers":
        """To what the samples have beyond what the others expect, by conjugate gradients."""

        def precision(sizes: Array) -> Array:
            return noise.solve(np.bincount(self.places, sizes, target.size))[self.places]

        operator = linalg.LinearOperator((self.places.size,) * 2, precision, dtype=float)
        sizes = linalg.cg(operator, noise.solve(target)[self.places], self.sizes, rtol=1e-6, maxiter=50)[0]
        return replace(self, sizes=sizes)

    def rows(self, noise: float) -> list:
        """None: they stay in the result's residual."""
        return []


def usual_range(y: Array) -> tuple[float, float]:
    """Of a signal (m,) but for its brief spikes."""
    smooth = y - (swings := _swings(y))
    swing = np.quantile(np.abs(swings), _USUAL)
    return float(smooth.min() - swing), float(smooth.max() + swing)


def _swings(y: Array) -> Array:
    return y - ndimage.median_filter(y, _NEARBY, mode="mirror")


def places_in(model: Model) -> Array:
    return np.concatenate([np.zeros(0, np.intp), *(each.places for each in _own(model))])


def _own(model: Model) -> list[Outliers]:
    return [each for each in model.components if isinstance(each, Outliers)]


def if_expected(model: Model, _: Rng) -> Iterator[Change]:
    """Before anything is fitted to them. The kinds will take what is left at those samples for data, so it is
    interpolated by a noise with all its terms, which stand in for the components.
    """
    if not (data := model.data).has_outliers:
        return
    # The trend may have jumped to follow them.
    for start in [model] + [model.changed(Change(trend=model.trend.flattened()))] * model.has_jumps:
        for change in _furthest(start):
            (found,), target = change.added, start.residual
            found = replace(found, sizes=_swings(target)[found.places])
            noise = rough = fitting.rough(data.bins, target - found.values, data.quietest)
            for __ in range(_ROUNDS):
                noise = fitting.fit(data.bins, target - found.values, data.quietest, noise)
                found = found.refit(target, noise)
            yield Change(added=[found], trend=start.trend, noise=rough)


def chosen(model: Model, _: Rng) -> Iterator[Change]:
    """Anew. On a grid a spike may be one of a train, so there they must be expected."""
    data, known = model.data, places_in(model)
    if data.times.step and not data.has_outliers:
        return
    yield from _furthest(model)
    peaked: dict[int, list[Component]] = {}  # Components that may stand in for one, by its sample.
    for each in model.optional:
        if (squares := each.values**2).max() * data.x.size > _PEAKED * squares.sum():
            peaked.setdefault((each.where.start or 0) + int(np.argmax(squares)), []).append(each)
    yield from (_at(model, np.union1d(known, [place]), old) for place, old in peaked.items())


def _furthest(model: Model) -> Iterator[Change]:
    """By each sample's surprise, given all the others: the greatest, and all that are far off."""
    data, known, place = model.data, places_in(model), int(np.argmax(model.solved * model.residual))
    one = Outliers(data, np.array([place]), np.zeros(1)).refit(model.residual, model.noise)
    is_promising = one.sizes[0] * model.solved[place] > _PROMISING
    if not (is_promising or known.size):
        return
    roots = np.sqrt(_precisions(model.noise))
    scores = np.abs(model.solved / roots + sum(each.values * roots for each in _own(model)))
    scores /= _PER_MEDIAN * median(scores) + 1e-300
    kept, new = known[scores[known] > _FAR], scores * ~np.isin(np.arange(scores.size), known)
    is_peak = new == ndimage.maximum_filter1d(new, 3)  # One makes its neighbours surprising too.
    rivals = [kept, *(np.union1d(kept, np.flatnonzero(is_peak & (new > far))) for far in (_FAR, _VERY_FAR))]
    if data.has_outliers:  # In a run of them, each is what its neighbours expect.
        swings = np.abs(_swings(model.without([model.trend, *_own(model)])))
        rivals.append(np.flatnonzero(swings > _SWUNG * np.quantile(swings, _USUAL)))
    rivals += [np.union1d(known, [place])] * bool(is_promising)
    for places in {each.tobytes(): each for each in rivals if not np.array_equal(each, known)}.values():
        if places.size <= (_MOST_IF_EXPECTED if data.has_outliers else _MOST) * data.x.size:
            yield _at(model, places, [])._replace(max_gain=_MAX_GAIN * np.setdiff1d(places, known).size)
    if (
        is_promising
        and place not in known
        and any(abs(p.first - place) < SHORTEST for p in model.trend.pieces[1:])
    ):
        yield _for_a_jump(model, place)


def _precisions(noise: Process) -> Array:
    """The diagonal (m,) of the inverse of its covariance, by probing."""
    phases = np.arange(noise.x.size) % _PROBES
    found = sum(noise.solve(comb := (phases == k).astype(float)) * comb for k in range(_PROBES))
    return np.maximum(found, 1e-300)


def _at(model: Model, places: Array, old: list[Component]) -> Change:
    """Outliers at those samples, in place of the `old` components and of the outliers that it has."""
    removed = [*old, *_own(model)]
    target = model.without(removed)
    new = [Outliers(model.data, places, target[places]).refit(target, model.noise)] if places.size else []
    return Change(removed, new)


def _for_a_jump(model: Model, place: int) -> Change:
    """One more at that sample, in place of the jumps that it has drawn the trend to make."""
    data, target, old = model.data, model.without([model.trend]), _own(model)
    usual = float(np.median(target[max(place - SHORTEST, 0) : place + SHORTEST]))
    sizes = sum((each.values for each in old), np.zeros(target.size))
    sizes[place], target[place] = target[place] - usual, usual
    jumps = [piece.first for piece in model.trend.pieces[1:] if abs(piece.first - place) >= SHORTEST]
    detail = knot_spacing(data.span, min((each.frequency for each in model.components), default=1.0))
    fit = TrendFit(data.x, target, detail, PENALTY * float(model.level(0.0)), root=data.root)
    new = Outliers(data, places := np.union1d(places_in(model), [place]), sizes[places])
    return Change(old, [new], model.trend.with_pieces(fit(jumps)), max_gain=_MAX_GAIN)


KIND = Kind(Outliers)
