"""How kernels are compiled, and two that many share."""

import gc
import hashlib
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from srmd._base.lanes import WIDTH, cut, fma, load, load_to, repeated, total

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

TAU = 2 * np.pi
# A whole number, in a kernel. Given a plain literal, a helper would be compiled once more for that value.
index: Any = np.intp

# No fast-math flags: with them a kernel rounds one way alone and another way inside its caller, and which
# copy runs depends on whether it came from the cache. Lanes give their speed in a fixed order.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NOTICE = "srmd: compiling for this machine, which takes some seconds; srmd.precompile() does it all ahead"
_SAME_WAIT = 30.0  # Seconds. A kernel that compiles so soon after another is not announced again.
_NO_JIT = "srmd's kernels run only as machine code, but NUMBA_DISABLE_JIT is set; unset it, or set it to 0"
_IMPORT = re.compile(rb"^from (srmd[\w.]*) import (\([^)]*|.*)", re.M)


class _Compiling(event.Listener):
    """Says why the caller must wait, and holds off the garbage collector, which saves a sixth."""

    last_end, outermost, was_collecting = -np.inf, None, False

    def on_start(self, happening: Any) -> None:
        dispatcher = happening.data["dispatcher"]
        if self.outermost is None and str(dispatcher.py_func.__module__).startswith("srmd."):
            if time.monotonic() - self.last_end > _SAME_WAIT:
                logging.getLogger("srmd").warning(_NOTICE)
            self.outermost, self.was_collecting = dispatcher, gc.isenabled()
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.outermost:
            self.outermost, self.last_end = None, time.monotonic()
            if self.was_collecting:
                gc.enable()


event.register("numba:compile", _Compiling())


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """The digest of one of our modules, and the names that it imports. Both are empty if it is no module."""
    stem = Path(__file__).parents[2].joinpath(*module.split("."))
    paths = (stem.with_suffix(".py"), stem / "__init__.py")
    if not (text := b"".join(path.read_bytes() for path in paths if path.is_file())):
        return b"", []
    imported = []
    for parent, names in _IMPORT.findall(text):
        imported += [parent, *(parent + b"." + name for name in re.findall(rb"\w+", names))]
    return hashlib.sha256(text).digest(), [name.decode() for name in imported]


@cache
def _stamp(module: str) -> bytes:
    """A digest of the module and of all ours that it imports: its kernels hold their code and constants."""
    reached = [module]
    for name in reached:
        reached += [each for each in dict.fromkeys(_source(name)[1]) if each not in reached]
    return hashlib.sha256(b"".join(_source(name)[0] for name in reached)).digest()


def _cached(function: F, **options: Any) -> F:
    @wraps(function)
    def refuse(*_: Any) -> None:
        raise ValueError(_NO_JIT)

    compiled: Any = refuse
    if not vars(numba.config)["DISABLE_JIT"]:
        compiled = numba.njit(**_OPTIONS, **options)(function)
        with suppress(RuntimeError):  # No folder is writable.
            compiled.enable_caching()
            # Numba watches only the kernel's own file, and has no public way to add others.
            saved = compiled._cache._cache_file
            saved._source_stamp = saved._source_stamp, _stamp(function.__module__)
    return compiled


def kernel(function: F) -> F:
    """Compile on first use, and cache the machine code wherever a folder is writable.

    It can make no array. So it needs no counts of references, and is quicker to compile and to call.
    """
    return _cached(function, _nrt=False)


def allocating(function: F) -> F:
    """A kernel that makes arrays."""
    return _cached(function, _nrt=True)


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it. It can make no array, and Python cannot call it."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**_OPTIONS, **options)(function)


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
    even, odd, whole = repeated(0.0), repeated(0.0), a.size - a.size % (2 * WIDTH)
    for i in range(0, whole, 2 * WIDTH):
        even = fma(load(a, i), load(b, i), even)
        odd = fma(load(a, i + WIDTH), load(b, i + WIDTH), odd)
    for i in range(whole, a.size, WIDTH):
        even += cut(load_to(a, i, a.size) * load_to(b, i, a.size), i, a.size)
    return total(even + odd)
