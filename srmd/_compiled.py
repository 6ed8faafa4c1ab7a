"""How kernels are compiled, and the elementary functions that they share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import factorial
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

TAU = 2 * np.pi

# Sums may be reordered, so that loops vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


def kernel(function: F) -> F:
    """Compile on first use, and cache the machine code wherever a folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def inline(function: F) -> F:
    """Compile a scalar helper into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C through as itself: Numba wraps it in a SystemError if it lands as a kernel returns."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__
        if cause is None:
            raise
        raise cause from None


_SIN = tuple((-1) ** k * np.pi ** (2 * k + 1) / factorial(2 * k + 1) for k in range(9, -1, -1))
_COS = tuple((-1) ** k * np.pi ** (2 * k) / factorial(2 * k) for k in range(9, -1, -1))
_EXP = tuple(1 / factorial(k) for k in range(11, -1, -1))


@inline
def cos_sin(turns: float) -> tuple[float, float]:
    """Cosine and sine of 2π·turns, to 1e-14. Unlike the C library's, a loop over it vectorises."""
    half = turns - np.floor(turns + 0.5)
    square = half * half
    sine = cosine = 0.0
    for k in range(10):
        sine = sine * square + _SIN[k]
        cosine = cosine * square + _COS[k]
    sine *= half
    return cosine * cosine - sine * sine, 2 * sine * cosine


@inline
def exp(x: float) -> float:
    """The exponential, to 1e-13 for |x| < 25, with x clipped to ±60. A loop over it vectorises."""
    x = min(max(x, -60.0), 60.0) / 128
    value = 0.0
    for k in range(12):
        value = value * x + _EXP[k]
    for _ in range(7):
        value *= value
    return value


@inline
def first_at(x: Array, value: float) -> int:
    """Index of the first of the sorted `x` that is at least `value`."""
    low, high = 0, x.size
    while low < high:
        middle = (low + high) // 2
        if x[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def dot(a: Array, b: Array) -> float:
    """Inner product, without the cost of a call into BLAS."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total
