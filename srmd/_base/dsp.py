"""What we need of `scipy.signal`, whose import would double the command's start; and a few hot helpers."""

from functools import lru_cache

import numpy as np
from scipy import fft

from srmd._base.compiled import Array, kernel
from srmd._base.lanes import WIDTH, fma, load, load_to, repeated, store, store_to


def median(values: Array) -> float:
    """Of finite values (n,), in a fifth of the time of NumPy's."""
    middle = values.size // 2
    ranked = values.copy()
    ranked.partition(middle)
    return float(ranked[middle] if values.size % 2 else (ranked[middle] + ranked[:middle].max()) / 2)


def medians(rows: Array) -> Array:
    """The same of each row (n, k)."""
    ranked, size = np.sort(rows), rows.shape[1]
    return (ranked[:, (size - 1) // 2] + ranked[:, size // 2]) / 2


def variance(values: Array) -> float:
    """In a fraction of the time of NumPy's on a short record, where it is called most."""
    centred = values - values.sum() / values.size
    return float(centred.dot(centred)) / values.size


def mean_square(values: Array) -> float:
    return float(values.dot(values)) / values.size


def is_heavy_tailed(values: Array) -> bool:
    """Whether their kurtosis about zero is one that Gaussian noise has about once in fifty times."""
    excess = mean_square(values * values) / (mean_square(values) ** 2 + 1e-300) - 3
    return excess > 2.3 * (24 / values.size) ** 0.5


def largest(values: Array, count: int) -> Array:
    """The places of so many of the `values`, the largest first."""
    places = np.argpartition(-values, count)[:count] if count < values.size else np.arange(values.size)
    return places[np.argsort(-values[places], kind="stable")]


@lru_cache(32)
def tukey(size: int, tapered: float = 0.5) -> Array:
    """A window that is level but for the share `tapered`, over which it rises and falls as a cosine."""
    window, rise = np.ones(size), tapered * (size - 1) / 2
    ramp = 0.5 - 0.5 * np.cos(np.pi / rise * np.arange(int(rise) + 1))
    window[: ramp.size] = window[: -ramp.size - 1 : -1] = ramp
    window.setflags(write=False)
    return window


def filtered(values: Array, taps: Array) -> Array:
    """Σₖ values[i + k]·taps[k], wherever all the taps lie on the values."""
    found, first = np.zeros(values.size - taps.size + 1), np.zeros(1, np.intp)
    _add_filtered(values.ravel(), first, np.ascontiguousarray(taps)[None], found, first, found.size)
    return found


def add_filtered(values: Array, sources: Array, taps: Array, out: Array, places: Array, length: int) -> None:
    """For each row n of `taps`, adds `length` filtered `values` from sources[n] on to `out` at places[n]."""
    reaches = (sources, values.size - length - taps.shape[1] + 1), (places, out.size - length)
    if sources.size and any(each.min() < 0 or each.max() > last for each, last in reaches):
        raise IndexError("a stretch lies outside its signal")
    _add_filtered(values.ravel(), sources, np.ascontiguousarray(taps), out.reshape(-1), places, length)


@kernel
def _add_filtered(values: Array, sources: Array, taps: Array, out: Array, places: Array, length: int) -> None:
    """Four sets of lanes at a time, so that no sum waits for another."""
    whole = length - length % (4 * WIDTH)
    for n in range(len(taps)):
        row, source, place = taps[n], sources[n], places[n]
        for i in range(0, whole, 4 * WIDTH):
            a = b = c = d = repeated(0.0)
            for k in range(row.size):
                tap, j = row[k], source + i + k
                a, b = fma(load(values, j), tap, a), fma(load(values, j + WIDTH), tap, b)
                c, d = fma(load(values, j + 2 * WIDTH), tap, c), fma(load(values, j + 3 * WIDTH), tap, d)
            for k, sums in enumerate((a, b, c, d)):
                store(out, place + i + k * WIDTH, load(out, place + i + k * WIDTH) + sums)
        for i in range(whole, length, WIDTH):
            a = load_to(out, place + i, place + length)
            for k in range(row.size):
                a = fma(load_to(values, source + i + k, values.size), row[k], a)
            store_to(out, place + i, place + length, a)


def correlation(values: Array, pattern: Array) -> Array:
    """Σₖ values[lag + k]·pattern[k], for each lag from 0 to the last of `values`."""
    size = fft.next_fast_len(values.size + pattern.size, real=True)
    own = fft.rfft(values, size)
    return fft.irfft(own * (own if pattern is values else fft.rfft(pattern, size)).conj(), size)[
        : values.size
    ]


def peaks(values: Array, least: float = -np.inf, apart: float = 1) -> Array:
    """The places of the inner maxima that reach `least`. Of two that are not `apart`, the higher stays."""
    inner = values[1:-1]
    found = 1 + ((inner > values[:-2]) & (inner >= values[2:]) & (inner >= least)).nonzero()[0]
    if apart <= 1:
        return found
    is_kept = np.ones(found.size, bool)
    _thin(found, np.argsort(values[found], kind="stable"), float(apart), is_kept)
    return found[is_kept]


@kernel
def _thin(places: Array, rising: Array, apart: float, is_kept: Array) -> None:
    for n in range(rising.size - 1, -1, -1):
        k = rising[n]
        for way in (-1, 1):
            j = k + way
            while is_kept[k] and 0 <= j < places.size and abs(places[j] - places[k]) < apart:
                is_kept[j], j = False, j + way


def prominence(values: Array, peak: int) -> float:
    """How far one must descend from a peak, on the easier side, to reach higher ground or the end."""
    sides = values[peak::-1], values[peak:]
    lows = [side[np.maximum.accumulate(side) <= side[0]].min() for side in sides]
    return float(values[peak] - max(lows))


def likeness(a: Array, b: Array) -> float:
    """The size of their normalised inner product, from 0 to 1."""
    return float(abs(np.vdot(a, b)) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))
