"""95 % confidence intervals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

_TAIL = 0.025
_RESAMPLES = 4000  # The ends then move by a few percent of the width from one seed to another.


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    runs: int


def bootstrap(statistic: Callable[..., Any], *samples: Any) -> Interval:
    """Of `statistic(*samples)`, with each sample resampled by itself along its first axis.

    It is the percentile interval, with its tails widened as Student's t widens the normal distribution's,
    since the plain one is too narrow on few runs. With one run of everything, the ends are NaN.
    """
    arrays, rng = [np.asarray(sample) for sample in samples], np.random.default_rng(0)
    if not (runs := len(arrays[0])):
        return Interval(np.nan, np.nan, np.nan, 0)
    value = float(statistic(*arrays))
    if (most := max(map(len, arrays))) == 1:
        return Interval(value, np.nan, np.nan, runs)
    values = [statistic(*(a[rng.integers(len(a), size=len(a))] for a in arrays)) for _ in range(_RESAMPLES)]
    tail = stats.norm.cdf(np.sqrt(most / (most - 1)) * stats.t.ppf(_TAIL, most - 1))
    low, high = np.quantile(values, [tail, 1 - tail])
    return Interval(value, low, high, runs)


def share(outcomes: Any) -> Interval:
    """The percentage that is true, with Wilson's interval, which has a width even where none is."""
    test = stats.binomtest(int(np.sum(outcomes)), len(outcomes))
    low, high = test.proportion_ci(1 - 2 * _TAIL, "wilson")
    return Interval(100 * test.statistic, 100 * low, 100 * high, len(outcomes))
