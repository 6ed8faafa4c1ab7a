"""A noise that grows or fades as a whole over the record, as that of sales does with their level."""

import numpy as np

from srmd._auto.noise.process import Loudness, Process
from srmd._base.compiled import Array

_DEGREES = 2  # Of the polynomial that is its logarithm, at most. Anything quicker is a source's own.
_PRICES = (
    6.0,
    1.0,
)  # For not being steady, which chance then repays once in 500 records; and of ln m a degree.
_CELLS, _SCORINGS = 32, 8
_MOST = 3.0  # The logarithm's greatest departure from its mean, and the most that one scoring moves it.
_NOTABLE = 2.0  # A smaller gain is not worth another fit of the terms.
_CAP = 25.0  # Variances, as which a larger square counts: one spike is no change of loudness.


def refitted(process: Process, y: Array, least: Process) -> Process | None:
    """The `least` at the loudness that suits `y` (m,) best, if that is plainly not the `process`'s own."""
    squares = process.whiten(y) ** 2
    squares = np.minimum(squares, _CAP * squares.mean()) + 1e-300
    if process.loudness is not None:
        squares *= process.loudness.gain**2

    def cost(loudness: Loudness | None) -> float:
        gain, price = loudness or (1.0, 0.0)
        return y.size * float(np.log(np.mean(squares / gain**2))) + price

    best = _fitted(process.x, squares)
    return least.at_loudness(best) if cost(best) < cost(process.loudness) - _NOTABLE else None


def _fitted(x: Array, squares: Array) -> Loudness | None:
    """The cheapest for these squared innovations (m,), or None for a steady one."""
    place = 2 * x / x[-1] - 1
    cell = np.minimum(((place + 1) * (_CELLS / 2)).astype(np.int64), _CELLS - 1)
    counts = np.bincount(cell)
    centres, sums = (np.bincount(cell, each)[counts > 0] for each in (place, squares))
    counts = counts[counts > 0]
    means = sums / counts / (squares.mean() + 1e-300)
    best, least = None, float(x.size)
    for degree in range(1, min(_DEGREES + 1, counts.size)):
        basis, logarithm = np.vander(centres / counts, degree + 1), np.zeros(counts.size)
        solver = np.linalg.solve((basis.T * counts) @ basis, basis.T * counts)
        for _ in range(_SCORINGS):
            coefficients = solver @ (logarithm + np.minimum(means / np.exp(logarithm) - 1, _MOST))
            logarithm = basis @ coefficients
        price = _PRICES[0] + _PRICES[1] * degree * np.log(x.size)
        if (cost := counts @ (logarithm + means / np.exp(logarithm)) + price) < least:
            best, least = (coefficients, price), cost
    if best is None:
        return None
    half = np.polyval(best[0], place) / 2
    half = np.clip(half - half.mean(), -_MOST, _MOST)
    return Loudness(np.exp(half - half.mean()), float(best[1]))
