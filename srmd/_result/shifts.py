"""The jumps in a trend's level."""

from itertools import pairwise

import numpy as np

from srmd._auto.noise.process import Process
from srmd._base.compiled import Array
from srmd._fit.atoms import jumps, waveform
from srmd._fit.model import FittedModel

_FLAT = 1e-6  # Of a jump. A trend that changes by less beside it is a level.


def find(model: FittedModel | None, atoms: Array, x: Array, residual: Array) -> tuple[Array, Array, Array]:
    """The offsets, the sizes and the sizes' errors of a result whose `residual` is at the sorted `x`."""
    is_slow = atoms["frequency"] == 0
    if model is None:
        times, sizes = jumps(atoms[is_slow], x)
        return times, sizes, np.full(times.size, np.nan)
    trend = atoms[np.array([part.form == "trend" for part in model.parts], bool)[atoms["part"]]]
    times, sizes = jumps(trend, x)
    edges, level = [0, *np.searchsorted(x, times), x.size], waveform(trend, x)
    errors = [
        _error(model, x[first:last], level[first:last], residual[first:last], middle - first, size)
        for ((first, middle), (_, last)), size in zip(pairwise(pairwise(edges)), sizes, strict=True)
    ]
    return times, sizes, np.array(errors)


def _error(model: FittedModel, x: Array, level: Array, residual: Array, place: int, size: float) -> float:
    """By generalised least squares between the neighbouring jumps, with a slope on a side that is not flat.

    How far that estimate lies from the `size` counts too, since the trend may bend more.
    """
    t, is_after = np.round((x - x[0]) / model.step, 6), np.arange(x.size) >= place
    since = (t - (t[place - 1] + t[place]) / 2) / t[-1]
    slopes = [since * side for side in (~is_after, is_after) if np.ptp(level[side]) > _FLAT * abs(size)]
    noise = Process(t, model.white, model.terms)
    rows = noise.whiten_rows(np.array([is_after, np.ones(x.size), *slopes], float))
    covariance = np.linalg.pinv(rows @ rows.T)
    estimate = covariance[0] @ rows @ noise.whiten((level + residual) / model.scale)
    return model.scale * float(np.hypot(np.sqrt(covariance[0, 0]), estimate - size / model.scale))
