"""Checks of arguments."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from srmd._base.compiled import Array


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """`value` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, but got {value!r}")
    if not math.isfinite(value) or value < 0 or (value == 0 and not or_zero):
        bound = "zero or more" if or_zero else "above zero"
        raise ValueError(f"{name} must be finite and {bound}, but got {value}")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, but got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, but got {value}")
    return int(value)


def optional_positive(name: str, value: Any, *, or_zero: bool = False) -> float | None:
    """Like `positive`, but None passes."""
    return None if value is None else positive(name, value, or_zero=or_zero)


def optional_whole(name: str, value: Any) -> int | None:
    """Like `whole`, but None passes."""
    return None if value is None else whole(name, value)


def vector(name: str, array: Array) -> Array:
    if array.ndim == 2 and 1 in array.shape:
        return array.ravel()
    if array.ndim != 1:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be 1-D, of shape (m,) or (m, 1); "
            + ("give several channels to decompose_channels" if name == "y" else "give one time per sample")
        )
    return array


def real(name: str, array: Array) -> Array:
    if array.dtype.kind == "c":
        raise TypeError(
            f"{name} is complex, but must be real" + "; give it to decompose_channels" * (name == "y")
        )
    if array.dtype.kind in "biuf" or (array.dtype == object and not any(isinstance(v, str) for v in array)):
        try:
            return array.astype(float)
        except (TypeError, ValueError):
            pass
    accepted = "numbers, or dates (see pandas.to_datetime)" if name == "t" else "real numbers"
    raise TypeError(f"{name} has dtype {array.dtype}, but must hold {accepted}; convert it first")


def some_of(name: str, value: Any, known: Sequence[str]) -> list[str]:
    """One or several of the `known` words, in their order."""
    given = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if unknown := [each for each in given if not (isinstance(each, str) and each in known)]:
        raise ValueError(f"{name} has {unknown[0]!r}; choose from {', '.join(map(repr, known))}")
    return [each for each in known if each in given]
