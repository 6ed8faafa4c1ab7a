"""The slow part of a forecast: whether it returns to a level, stays where it is, or keeps its slope."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srmd._auto.noise import fitting
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, corners, relaxation, resonance
from srmd._auto.noise.whittle import price
from srmd._base.compiled import TAU, Array

_FOR_EVER = 0.02  # Decays per record of a walk, or of a slope that holds. Less would lose precision.
_WALK_LIKE = 100  # Decays per record. A term with more plainly returns.
_BENEFIT = 7.0  # Given to a walk, which by chance seems to return with this gain once in twenty records.
_PRICES = 0.0, 7.0, 10.0  # Of a level, a slope and a bend. A walk seldom gains so much from them.
_TILTED = 0.25  # Of the variance: what a line, or a parabola beyond that, must explain to be tried.
_FACTOR, _MOST_STEPS, _WORTHWHILE = 2.0, 12, 0.1  # Of the search for one number; a gain that decides nothing.
_RANGE = 1e11  # Of a term's power over the noise. Past that, the filter loses its precision.
_TUNED_SAMPLES = 6000


class Change(NamedTuple):
    """Some rows of the terms, and the powers of a factor that multiply their power, decay and frequency."""

    rows: list[int]
    exponents: tuple[int, int, int]


class Model:
    """Terms and white noise for `y` (m,) at the times `x`."""

    def __init__(self, x: Array, y: Array, terms: Array, white: float, price: float) -> None:
        self.x, self.y, self.terms, self.white, self.price = x, y, terms, white, price
        self.cost = self._cost(terms)

    def tuned(self, changes: list[Change]) -> "Model":
        """Step each one way or the other, while the exact likelihood rises."""
        for rows, exponents in changes:
            for factor in (_FACTOR, 1 / _FACTOR):
                start = self.cost
                for _ in range(_MOST_STEPS):
                    terms = self.terms.copy()
                    terms[rows, :3] *= factor ** np.array(exponents)
                    if terms[rows, POWER].max() > _RANGE * self.white:
                        break
                    if not (cost := self._cost(terms)) < self.cost - _WORTHWHILE:
                        break
                    self.terms, self.cost = terms, cost
                if self.cost < start:
                    break
        return self

    def _cost(self, terms: Array) -> float:
        """Given the first sample, since a walk has no level to expect it at."""
        with np.errstate(all="ignore"):
            cost = Process(self.x, self.white, terms).surprises(self.y)[1:].sum()
        return float(cost) + self.price if np.isfinite(cost) else np.inf


def outline(x: Array, y: Array, degree: int = 1) -> Array:
    return np.polynomial.Chebyshev.fit(x, y, degree)(x)


def stationary(bins: Periodogram, y: Array, least: float) -> Process:
    """The process of `y` about a line."""
    rest = y - outline(bins.x, y)
    quietest = Process(bins.x, least)
    return fitting.fit(bins, rest, quietest, fitting.rough(bins, rest, quietest))


def completed(
    bins: Periodogram,
    y: Array,
    rest: Array,
    own: Array,
    sources: list[list[int]],
    start: Process,
    least: float,
    is_causal: bool,
) -> Model:
    """For `y` (m,): the modes' `own` terms, and then those of `rest`, which lacks these modes.

    The terms in each list of `sources` are tuned together. If it `is_causal`, the slope is always free
    to change, so that the trend does not lag.
    """
    best = min(_candidates(bins, rest, start, least, is_causal), key=lambda model: model.cost)
    last = slice(-_TUNED_SAMPLES, None)
    model = Model(bins.x[last], y[last], np.vstack([own, best.terms]), best.white, best.price)
    return model.tuned([Change(rows, exponents) for rows in sources for exponents in ((0, 1, 0), (1, -1, 0))])


def _candidates(
    bins: Periodogram, y: Array, start: Process, least: float, is_causal: bool
) -> Iterator[Model]:
    x, span, level = bins.x, bins.x[-1], relaxation(1.0, 0.0)
    rests = [y - outline(x, y, degree) for degree in range(3)]
    for degree, rest in enumerate(rests):
        is_tilted = not degree or np.var(rest) < (1 - _TILTED) * np.var(rests[degree - 1])
        if not (degree == 2 if is_causal else is_tilted):
            continue
        process = fitting.fit(bins, rest, Process(bins.x, least), start)
        curve = np.polynomial.Chebyshev.fit(x, y, degree)
        # A slope that forgets itself slowly; how slowly is tuned where the record bends.
        decay = _FOR_EVER / span
        slope = resonance(np.mean(curve.deriv()(x) ** 2) / decay**2, decay, 0.1 * decay / TAU)
        for terms, is_walk in _with_walks(process, span):
            changes = [Change([len(terms) - 1], (1, 0, 0))] * is_walk + [Change([-1], (-2, 1, 1))] * (
                degree == 2
            )
            cost = price(process.terms, x.size) + _PRICES[degree] - _BENEFIT * is_walk / (1 + degree)
            slow = [level, slope] if degree else [level]
            yield Model(x, y, np.vstack([terms, *slow]), process.white, cost).tuned(changes * max(degree, 1))


def _with_walks(process: Process, span: float) -> Iterator[tuple[Array, bool]]:
    """The terms as they are; and with a walk, which comes last, for the slowest or beside it."""
    terms, decay = process.terms, _FOR_EVER / span
    yield terms, False
    if len(terms) and TAU * corners(terms).min() * span < _WALK_LIKE:
        slowest = np.argmin(corners(terms))
        power = terms[slowest, POWER] * terms[slowest, DECAY] / decay
        yield np.vstack([np.delete(terms, slowest, axis=0), relaxation(power, decay)]), True
        if terms[slowest, FREQUENCY]:
            yield np.vstack([terms, relaxation(power / 10, decay)]), True
