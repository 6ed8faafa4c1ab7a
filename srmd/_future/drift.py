"""How a trend goes on: it returns to a level, stays where it is, keeps its slope, or lets that fade.

A spline says nothing of what comes after it. So each of those courses is weighed by its exact likelihood,
with the rest of the model as it was fitted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, corners, relaxation, resonance
from srmd._base.compiled import TAU, Array

_FOR_EVER = 0.02  # Decays per record of a walk, or of a slope that holds. Less would lose precision.
_WALK_LIKE = 100  # Decays per record. A term with more plainly returns.
# The penalty of that, since a walk seems to return with this gain once in a hundred records.
_RETURNING = 12.0
_SLOPE, _BEND = 1.0, 4.0  # The penalties of a steady slope, and of one that changes.
_FADING = 0.15  # Of the record: about how long a slope that changes is remembered.
_TEMPER = 4.0  # Costs count for so many times less than they say, since no course is the whole truth.
# The plain courses, a bare walk without and with its mean slope; and their most weight.
_PLAIN, _PLAIN_SHARE = 2, 0.5
_SHORT = 300  # Samples, at which they have half of that.
_WANDERING = 0.3  # Of a sample's surprise: what must be more than white noise, for them to have it in full.
_UNLIKELY = 0.02  # Of the best course's weight.
_FACTORS, _MOST_STEPS = (4.0, 1.7, 1.25), 10  # Of the search for one number, coarse and then fine.
_WORTHWHILE = 0.1  # A smaller gain decides nothing.
_RANGE = 1e11  # Of a term's power over the noise. Past that, the filter loses its precision.
_TUNED_SAMPLES = 6000


class Change(NamedTuple):
    """Some rows of the terms, and the powers of a factor that multiply their power, decay and frequency."""

    rows: list[int]
    exponents: tuple[int, int, int] = (1, 0, 0)
    white: int = 0  # and the white noise


class Course:
    """Terms and white noise for `y` (m,) at the times `x`."""

    def __init__(self, x: Array, y: Array, terms: Array, white: float, penalty: float) -> None:
        self.x, self.y, self.terms, self.white, self.penalty = x, y, terms, white, penalty
        self.cost, self.weight = self._cost(terms, white), 1.0

    def tuned(self, changes: list[Change]) -> "Course":
        """Step each one way or the other, while the exact likelihood rises."""
        for size in _FACTORS:
            for change in changes:
                if not self._stepped(change, size):
                    self._stepped(change, 1 / size)
        return self

    def _stepped(self, change: Change, factor: float) -> bool:
        start = self.cost
        for _ in range(_MOST_STEPS):
            terms, white = self.terms.copy(), self.white * factor**change.white
            terms[change.rows, :3] *= factor ** np.array(change.exponents)
            if terms[:, POWER].max() > _RANGE * white:
                break
            if not (cost := self._cost(terms, white)) < self.cost - _WORTHWHILE:
                break
            self.terms, self.white, self.cost = terms, white, cost
        return self.cost < start

    def _cost(self, terms: Array, white: float) -> float:
        """Given the first sample, since a walk has no level to expect it at."""
        with np.errstate(all="ignore"):
            cost = Process(self.x, white, terms).surprises(self.y)[1:].sum() if len(terms) else 0.0
        return float(cost) + self.penalty if np.isfinite(cost) else np.inf


def courses(
    x: Array, y: Array, own: Array, slow: Array, white: float, sources: list[list[int]], is_causal: bool
) -> list[Course]:
    """For `y` (m,), the likeliest first. Their terms start with the rest of the model's `own`.

    `slow` are the trend's terms. The places in each list of `sources` are tuned together. If it `is_causal`,
    the slope is always free to change, so that the trend does not lag.
    """
    x, y = x[-_TUNED_SAMPLES:], y[-_TUNED_SAMPLES:]
    departures = [Change(rows, exponents) for rows in sources for exponents in ((0, 1, 0), (1, -1, 0))]
    candidates = list(_candidates(x, y, own, slow, white))[-1 if is_causal else 0 :]
    first = Course(x, y, *candidates[-1][:3]).tuned(candidates[-1][3] + departures)
    found, places = [first], [row for rows in sources for row in rows]
    for terms, hiss, penalty, changes in candidates[:-1]:
        terms[places] = first.terms[places]
        found.append(Course(x, y, terms, hiss, penalty).tuned(changes))
    plain, found = (
        found[1 : 1 + _PLAIN],
        sorted([first, *found[1 + _PLAIN :]], key=lambda course: course.cost),
    )
    for course in found[1:]:
        course.weight = float(np.exp((found[0].cost - course.cost) / (2 * _TEMPER)))
    found = [course for course in found if course.weight > _UNLIKELY]
    chance, total = _plain_share(found[0]), sum(course.weight for course in found)
    for course in plain:
        course.weight = total * chance / (1 - chance) / _PLAIN
    return found + [course for course in plain if course.weight > _UNLIKELY]


def _plain_share(best: Course) -> float:
    """The share of the plain courses, however they fit: a short record is a poor guide to a trend's turns."""
    surprise = np.exp((best.cost - best.penalty) / (best.x.size - 1) - 1)
    return float(
        _PLAIN_SHARE
        * np.clip((1 - best.white / surprise) / _WANDERING, 0, 1)
        / (1 + (best.x.size / _SHORT) ** 2)
    )


def _candidates(
    x: Array, y: Array, own: Array, slow: Array, white: float
) -> Iterator[tuple[Array, float, float, list[Change]]]:
    """The terms, the white noise and the penalty of each course, and what may be tuned in it.

    The `_PLAIN` ones come first, and the freest last.
    """
    span, level, hiss = x[-1] - x[0], relaxation(1.0, 0.0), Change([], white=1)
    decay, curve = _FOR_EVER / span, np.polynomial.Chebyshev.fit(x, y, 2)
    speed = float(np.mean(curve.deriv()(x) ** 2))
    steady = resonance(min(speed / decay**2, _RANGE * white), decay, 0.1 * decay / TAU)
    changing = resonance(speed * (_FADING * span) ** 2, 1 / (_FADING * span), 0.1 / (TAU * _FADING * span))
    bare = np.vstack([own, relaxation((white + np.var(np.diff(y))) / 10 / decay, decay), level])
    yield bare.copy(), white, 0.0, [Change([len(own)]), hiss]
    yield np.vstack([bare, steady]), white, _SLOPE, [Change([len(own)]), hiss]

    fitted = np.vstack([own, slow])
    yield np.vstack([fitted, level]), white, _RETURNING, [hiss]
    yield np.vstack([fitted, level, steady]), white, _RETURNING + _SLOPE, [hiss]

    # A walk takes the place of the slowest term, if that is too slow to be told from one.
    walking, step = fitted.copy(), white / 10
    plain = np.flatnonzero(TAU * fitted[:, FREQUENCY] <= fitted[:, DECAY])
    changes = [Change([len(fitted)]), hiss]
    if plain.size and TAU * corners(fitted[plain]).min() * span < _WALK_LIKE:
        slowest = plain[np.argmin(corners(fitted[plain]))]
        step, walking[slowest, POWER] = (
            fitted[slowest, POWER] * fitted[slowest, DECAY],
            fitted[slowest, POWER] / 16,
        )
        changes.append(Change([int(slowest)]))
    walking = np.vstack([walking, relaxation(step / decay, decay), level])
    yield walking.copy(), white, 0.0, changes
    yield np.vstack([walking, steady]), white, _SLOPE, changes
    yield np.vstack([walking, changing]), white, _BEND, [Change([-1]), Change([-1], (-2, 1, 1)), *changes]
