"""A signal as a file holds it."""

from dataclasses import dataclass
from typing import Any

from srmd._base.compiled import Array


@dataclass(frozen=True, eq=False)
class Recording:
    """What `srmd.read` returns. Every method takes it in place of `y`, and then needs no `t` or `fs`."""

    name: str
    y: Array  # (m,), or (C, m) for several columns; NaN in gaps
    t: Any = None  # (m,) numbers or dates, or None if the samples are even
    fs: float | None = None  # in Hz, if they are even and the file or the caller gives it
    time_unit: str = ""  # of numbers in `t`, such as "ms"; empty if unknown
    unit: str = ""  # of `y`
    audio: bool = False
    notes: tuple[str, ...] = ()  # how the file was read
    doubts: tuple[str, ...] = ()  # what may have been misread
    channels: tuple[str, ...] = ()  # the names of the rows of `y`, if it has several
    errors: Array | None = None  # like `y`: each sample's standard error, if the file gives it
