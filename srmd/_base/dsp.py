"""The little that we need of `scipy.signal` and `optimize`, whose import would double the command's start."""

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from srmd._base.compiled import Array


def damped_step(matrix: Array, gradient: Array, share: float, least: float) -> Array:
    """Levenberg and Marquardt's, with the diagonal raised by that `share` of itself and by the `least`."""
    matrix = matrix.copy()
    diagonal = matrix.ravel()[:: len(matrix) + 1]
    diagonal += share * diagonal + least
    return lapack.dgesv(matrix.T, gradient, overwrite_a=True)[2]


def tukey(size: int, tapered: float = 0.5) -> Array:
    """A window that is level but for the share `tapered`, over which it rises and falls as a cosine."""
    from_end = np.minimum(np.arange(size), np.arange(size)[::-1])
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(from_end / (tapered * (size - 1) / 2), 1))


def correlation(values: Array, pattern: Array) -> Array:
    """Σₖ values[lag + k]·pattern[k], for each lag from 0 to the last of `values`."""
    size = fft.next_fast_len(values.size + pattern.size, real=True)
    return fft.irfft(fft.rfft(values, size) * fft.rfft(pattern, size).conj(), size)[: values.size]


def peaks(values: Array, least: float = -np.inf, apart: float = 1) -> Array:
    """The places of the inner maxima that reach `least`. Of two that are not `apart`, the higher stays."""
    inner = values[1:-1]
    found = 1 + np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]) & (inner >= least))
    if apart <= 1:
        return found
    is_kept = np.ones(found.size, bool)
    first, last = found.searchsorted(found - apart, "right"), found.searchsorted(found + apart)
    for k in np.argsort(values[found], kind="stable")[::-1].tolist():
        if is_kept[k]:
            is_kept[first[k] : k] = is_kept[k + 1 : last[k]] = False
    return found[is_kept]


def prominence(values: Array, peak: int) -> float:
    """How far one must descend from a peak, on the easier side, to reach higher ground or the end."""
    sides = values[peak::-1], values[peak:]
    lows = [side[np.maximum.accumulate(side) <= side[0]].min() for side in sides]
    return float(values[peak] - max(lows))
