"""A noise that grows and fades as a whole: with the level of sales, or with the syllables of speech."""

import numpy as np

from srmd._auto.curves.curve import Bins, smooth
from srmd._auto.noise.envelope import Envelope
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array

# Of its logarithm: at most, and samples for each. Anything quicker is a source's own.
_MOST_KNOTS, _SAMPLES_PER_KNOT = 160, 100
_UNSTEADY = 6.0  # The penalty of that, which chance then saves once in 500 records. A knot's is ln m.
_FEWEST_CELLS, _AMPLE = 32, 20  # In which squares are summed; and the samples that tell a cell's variance.
_SCORINGS, _SETTLED = 6, 0.05
_MOST = 3.0  # The logarithm's greatest departure from its mean, and the most that one scoring moves it.
_NOTABLE = 2.0  # A smaller gain is not worth another fit of the terms.
_SILENT = 1e-20  # Of the mean square: what a dropout counts as. Its logarithm must stay in range.
_CAP = 25.0  # Variances, as which a larger square counts: one spike is no change of overall envelope.


def refitted(process: Process, y: Array, least: Process) -> Process | None:
    """The `least` at the overall envelope that suits `y` (m,) best, if that is plainly not the
    `process`'s own.
    """
    squares = process.whiten(y) ** 2
    squares = np.minimum(squares, _CAP * squares.mean()) + (_SILENT * squares.mean() + 1e-300)
    if process.overall_envelope is not None:
        squares *= process.overall_envelope.gain**2

    def cost(overall_envelope: Envelope | None) -> float:
        gain, penalty = (overall_envelope.gain, overall_envelope.penalty) if overall_envelope else (1.0, 0.0)
        return y.size * float(np.log(np.mean(squares / gain**2))) + penalty

    best = _fitted(process.x, squares)
    return (
        least.with_overall_envelope(best) if cost(best) < cost(process.overall_envelope) - _NOTABLE else None
    )


def _fitted(x: Array, squares: Array) -> Envelope | None:
    """The cheapest for these squared innovations (m,), or None for a steady one. It is Fisher's scoring."""
    knots = min(_MOST_KNOTS, x.size / _SAMPLES_PER_KNOT)
    count = int(max(_FEWEST_CELLS, 3 * knots))
    cell = np.minimum((x * (count / x[-1])).astype(np.int64), count - 1)
    counts = np.bincount(cell)
    centres, means = (np.bincount(cell, each)[counts > 0] / counts[counts > 0] for each in (x, squares))
    counts, means, each = counts[counts > 0], means / squares.mean(), float(np.log(x.size))
    logarithm = np.log(means) * (counts.min() >= _AMPLE)
    if counts.size < _FEWEST_CELLS / 4:
        return None
    for _ in range(_SCORINGS):
        working = logarithm + np.minimum(means / np.exp(logarithm) - 1, _MOST)
        curve = smooth(Bins(centres, counts / 2, working), (0.0, x[-1]), x[-1] / max(knots, 1), each)
        if curve.dof < 1.5:
            return None
        logarithm, before = curve(centres), logarithm
        if np.abs(logarithm - before).max() < _SETTLED:
            break
    half = curve(x) / 2
    half = np.clip(half - half.mean(), -_MOST, _MOST)
    return Envelope(np.exp(half - half.mean()), _UNSTEADY + each * (curve.dof - 1))
