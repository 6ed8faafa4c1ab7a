"""Warnings: given at the caller's own line, and held back without touching other threads'."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


def warn(message: str) -> None:
    """Warn at the first line outside this package, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("srmd", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


class _Listener:
    """Stands for the pattern in a filter. It matches every message of one thread, and keeps them."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()
        self.heard: list[str] = []

    def match(self, message: str) -> bool:
        if is_ours := threading.get_ident() == self.thread:
            self.heard.append(message)
        return is_ours


@contextmanager
def held_back() -> Iterator[list[str]]:
    """Yield a list that takes this thread's warnings, which are not shown.

    `warnings.catch_warnings` swaps the filters of the whole process, so two that overlap leave it muted.
    """
    listener = _Listener()
    entry = ("ignore", listener, Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield listener.heard
    finally:
        listener.thread = None
        current: Any = warnings.filters  # Another thread may have put a copy in its place.
        for each in (filters, current):
            with suppress(ValueError):
                each.remove(entry)
