"""How kernels are compiled, and the elementary functions that they share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import factorial
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

TAU = 2 * np.pi

# No fast-math flags: with them a kernel rounds one way alone and another way inside its caller, and which
# copy runs depends on whether it came from the cache. `fma` and `dot` give their speed in a fixed order.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_LANES = 16  # Partial sums of `dot`: enough to hide the latency of an addition.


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


@intrinsic
def _fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), build


@intrinsic
def _dot_in_lanes(typing: Any, a: Any, b: Any, blocks: Any) -> Any:
    if any(array.layout != "C" or array.dtype != numba.float64 for array in (a, b)):
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        starts = [
            builder.bitcast(context.make_array(kind)(context, builder, array).data, vector.as_pointer())
            for kind, array in zip(signature.args[:2], arguments[:2], strict=True)
        ]
        sums = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * _LANES))
        with cgutils.for_range(builder, arguments[2]) as loop:
            left, right = (builder.load(builder.gep(start, [loop.index]), align=8) for start in starts)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(left, right)), sums)
        lanes = [builder.extract_element(builder.load(sums), ir.IntType(32)(k)) for k in range(_LANES)]
        while len(lanes) > 1:
            lanes = [builder.fadd(*pair) for pair in zip(lanes[::2], lanes[1::2], strict=True)]
        return lanes[0]

    return numba.float64(a, b, numba.intp), build


fma: Any = _fma  # a·b + c, in one step where the processor has it
_dot_blocks: Any = _dot_in_lanes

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
        sine = fma(sine, square, _SIN[k])
        cosine = fma(cosine, square, _COS[k])
    sine *= half
    return cosine * cosine - sine * sine, 2 * sine * cosine


@inline
def exp(x: float) -> float:
    """The exponential, to 1e-13 for |x| < 25, with x clipped to ±60. A loop over it vectorises."""
    x = min(max(x, -60.0), 60.0) / 128
    value = 0.0
    for k in range(12):
        value = fma(value, x, _EXP[k])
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
    """Inner product of contiguous arrays over the length of `a`, without the cost of a call into BLAS."""
    total = _dot_blocks(a, b, a.size // _LANES)
    for i in range(a.size - a.size % _LANES, a.size):
        total += a[i] * b[i]
    return total
