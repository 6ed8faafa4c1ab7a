"""Threads: independent pieces of work run side by side, so their number never changes a result."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for it)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST = 4  # Each thread holds its own scratch arrays, and memory bandwidth runs out about here.
_WORTHWHILE = 20_000  # Samples. On fewer, handing work over costs more than it saves.
_NAME = "srmd-worker"


def thread_count() -> int:
    """The cores that this process may use, or the lowest limit set in the environment."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "").split(",")[0] for name in _LIMITS)
    return max(1, min(cores, _MOST, *(int(limit) for limit in limits if limit.isdigit())))


def parallel_map(function: Callable[[T], R], items: Iterable[T], samples: int) -> list[R]:
    """Map in order, on threads if each item covers enough `samples`."""
    is_nested = threading.current_thread().name.startswith(_NAME)  # It would wait for its own pool.
    if samples < _WORTHWHILE or is_nested or (count := thread_count()) == 1:
        return [function(item) for item in items]
    return list(_pool(count, os.getpid()).map(function, items))


@lru_cache(1)
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """A `process` that was forked has none of its parent's threads, and so needs its own."""
    return ThreadPoolExecutor(count, _NAME)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class _Limit:
    """BLAS has one setting for the process, so the first call sets it, and the last to end lifts it."""

    def __init__(self) -> None:
        self.lock, self.calls, self.held = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.calls:
                self.held.enter_context(_controller().limit(limits=1, user_api="blas"))
            self.calls += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.calls -= 1
            if not self.calls:
                self.held.close()


_LIMIT = _Limit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: our matrices are small, and its rounding depends on the count."""
    with _LIMIT:
        yield
