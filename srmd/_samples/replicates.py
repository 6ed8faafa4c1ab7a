"""Several samples at one time, pooled into their mean."""

from typing import NamedTuple

import numpy as np
from scipy import special

from srmd._base.compiled import Array
from srmd._samples import Samples

# Of the times. With fewer replicated, weights would gain less than a noise that is free to vary does.
_COMMON = 0.25
_SURE = 0.05  # The chance that the replicates' variance is below the bound that is taken for it.


class Pooled(NamedTuple):
    """The observed samples, one for each of n distinct times, in order."""

    places: Array  # of one sample at each
    x: Array  # offsets
    y: Array
    errors: Array | None  # standard errors, if they were given, or the counts differ
    scatter: float = 0.0  # the standard deviation of a sample about the mean of those at its time


def pooled(samples: Samples, errors: Array | None, noise: float | None) -> Pooled:
    """Exact copies of rows count once. Each sample may have known `errors` (m,), or all a known `noise`."""
    places = samples.distinct()
    x, y, errors = samples.offsets[places], samples.y[places], None if errors is None else errors[places]
    _, first, time, counts = np.unique(x, return_index=True, return_inverse=True, return_counts=True)
    if first.size == x.size:
        return Pooled(places, x, y, errors)
    errors = np.full(x.size, noise) if errors is None and noise else errors
    unit = np.abs(y).max() or 1.0
    weights = np.ones(x.size) if errors is None else (errors.min() / errors) ** 2 + 1e-300
    totals = np.bincount(time, weights)
    means = np.bincount(time, weights * (y / unit)) / totals
    squares = float(np.sum((y / unit - means[time]) ** 2))
    if errors is not None:
        errors = errors.min() / np.sqrt(totals)
    elif squares and np.ptp(counts) and np.mean(counts > 1) > _COMMON:
        errors = unit * np.sqrt(squares / special.chdtri(x.size - first.size, _SURE) / counts)
    return Pooled(places[first], x[first], unit * means, errors, unit * np.sqrt(squares / x.size))
