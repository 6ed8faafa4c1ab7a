"""Transforms in single precision. SciPy takes four such rows in about the time of one."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from srmd._base.compiled import TAU, Array

ABREAST = 4
_LONG = 8000  # Points, from which it pays to split one transform into rows.
_HUGE = 300_000  # From which it takes more rows for four to fit in the cache.
# The best counts of rows first.
_SPLITS, _HUGE_SPLITS = (8, 4, 15, 3, 10, 25, 2), (32, 40, 36, 24, 20, 27, 25, 15, 8, 2)


def abreast(count: int) -> int:
    """The quickest number of rows to transform, of at least that `count`."""
    return count if count % ABREAST == 1 else count + -count % ABREAST


def of_rows(transform: Callable[..., Array], rows: Array, length: int) -> Array:
    """The `transform` of each of the `rows` (n, ≤ length), padded with zeros to that `length`."""
    padded = np.zeros((abreast(len(rows)), length), "c8" if rows.dtype.kind == "c" else "f4")
    padded[: len(rows), : rows.shape[1]] = rows
    return transform(padded, overwrite_x=True)[: len(rows)]


def spectrum(values: Array, size: int) -> Array:
    """`rfft(values, size)`. A long one is put together from those of every so many values."""
    count = (
        next((each for each in (_HUGE_SPLITS if size > _HUGE else _SPLITS) if size % each == 0), 0)
        if size >= _LONG
        else 0
    )
    if not count:
        return fft.rfft(values, size)
    length, (twiddles, mixture) = size // count, _factors(size, count)
    if (values := values[:size]).size % count:
        values = np.append(values, np.zeros(-values.size % count, values.dtype))
    parts = of_rows(fft.rfft, values.reshape(-1, count).T, length)
    parts *= twiddles
    parts, half, rows = mixture @ parts, parts.shape[1], count // 2 + 1
    whole = np.empty((rows, length), np.complex64)
    whole[:, :half] = parts[:rows]
    np.conjugate(parts[::-1][:rows, length - half : 0 : -1], out=whole[:, half:])
    return whole.ravel()[: size // 2 + 1]


@lru_cache(4)
def _factors(size: int, count: int) -> tuple[Array, Array]:
    """Cooley and Tukey's: one for each row at each of its frequencies, and the transform across the rows."""
    steps = np.arange(count)
    turns = np.outer(steps, np.arange(size // count // 2 + 1) / size), np.outer(steps, steps / count)
    twiddles, mixture = (np.exp(-1j * TAU * each).astype(np.complex64) for each in turns)
    return twiddles, mixture


def power(coefficients: Array) -> Array:
    """Their squared sizes."""
    squares = np.square(coefficients.real)
    squares += np.square(coefficients.imag)
    return squares
