"""The even clock about which some stamps may jitter, as they do when a computer stamps what it receives."""

from dataclasses import replace

import numpy as np

from srmd._samples import SECONDS, Samples, typical_spacing

_LEAST_JITTER = 0.05  # Of the steps between stamps, in usual steps. Calendar months have 0.03.
_MOST_JITTER = 1.5  # Of the stamps, in steps. Random times have the root of a fifteenth of their count.
_CORRELATED = 0.5  # Of neighbours' misses. With more, the rate itself changes.


def on_even_clock(samples: Samples) -> Samples | None:
    """With that clock's times, taking the samples in the order given. None if the stamps show none."""
    stamps, ticks, dtype = samples.offsets, np.arange(samples.t.size), samples.t.dtype
    steps = np.diff(stamps) / typical_spacing(np.sort(stamps))
    if np.std(steps - np.round(steps)) < _LEAST_JITTER:  # They lie on a grid, perhaps with gaps.
        return None
    clock = np.polynomial.Polynomial.fit(ticks, stamps, 1)(ticks)
    misses = stamps - clock
    is_near = misses.std() < _MOST_JITTER * abs(clock[1] - clock[0])
    if not is_near or misses[1:] @ misses[:-1] > _CORRELATED * (misses @ misses):
        return None
    if samples.dated:
        unit = "ns" if dtype == "M8[ns]" else "us"
        clock = np.round(clock / SECONDS[unit]).astype(f"m8[{unit}]")
    elif dtype.kind in "iu":
        clock = np.round(clock).astype(np.int64).astype(dtype)
    return replace(samples, t=samples.origin + clock)
