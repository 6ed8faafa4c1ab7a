"""What every format's reader produces: named columns, which are parsed only if they are used."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._samples import MAX_SAMPLES

MAX_BYTES = 2_000_000_000
HEAD = 2000  # Rows from which the layout, and the role of each column, are guessed.
SKIP_HINT = "if the table starts below it, give --skip N to pass over N lines"
ALL = slice(None)
MAX_COLUMNS = 512  # That one array, variable or list may be split into.
_LISTED = 30  # Columns that an error names.

Kind = Literal["number", "date", "clock", "text"]


class InputError(ValueError):
    """A file that cannot be read as asked. The message names the cause and the remedy."""


@dataclass(frozen=True)
class Options:
    columns: tuple[str, ...] = ()
    all_columns: bool = False
    time: str | None = None
    fs: float | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    group: str | None = None
    clock: Literal["hh:mm", "mm:ss"] | None = None
    skip: int | None = None
    errors: str | None = None  # The column of standard errors; or "none", to use none that is named so.
    encoding: str | None = None


@dataclass
class Log:
    """For the user: how the file was read, and what may have been misread."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def copy(self) -> "Log":
        return Log(list(self.notes), list(self.doubts))

    def note(self, words: str) -> None:
        """Once, though a file may be scanned again."""
        self.notes += [words] * (words not in self.notes)

    def doubt(self, words: str) -> None:
        self.doubts += [words] * (words not in self.doubts)


class Axis(NamedTuple):
    """The times of a signal, or its rate in Hz, or neither."""

    t: Any = None
    fs: float | None = None
    unit: str = ""
    origin: str = ""  # Where in the file they are from, if that is no column.
    doubt: str = ""  # Of them, if they are used.
    start: float = 0.0  # Seconds from the start of the file's first channel, where a rate stands for times.


@dataclass(eq=False)
class Column:
    """A vector of a file. `load` gives a slice of it: numbers, dates or labels."""

    name: str
    kind: Kind
    load: Callable[[slice], Any]
    size: int | None = None  # None in a table, where all have one length
    unit: str = ""
    axis: Axis | None = None  # if it has its own
    log: Log = field(default_factory=Log)  # What is said only if it is the signal.
    is_index: bool = False  # It labels the rows of a table from pandas: the time, or else nothing.

    @classmethod
    def of(cls, name: str, values: Any, **more: Any) -> "Column":
        return cls(name, "date" if values.dtype.kind == "M" else "number", values.__getitem__, **more)

    def example(self) -> str:
        first = self.load(slice(1))[:1]
        return "".join(f"{value:.6g}" if self.kind == "number" else str(value) for value in first)

    def head(self) -> Array:
        """The first values, for guessing; NaN where one is no number."""
        return np.real(self.load(slice(HEAD))).astype(float)

    def values(self, rows: slice | Array = ALL) -> Array:
        """Floats, or complex numbers, with NaN for gaps. A fault in other `rows` is no error."""
        if self.kind != "number":
            raise InputError(f"{self.name!r} holds no numbers; choose another column")
        found = np.asarray(self._whole())[rows]
        return found.astype(complex if found.dtype.kind == "c" else float)

    def exact(self) -> Array:
        """The values as integers, if they are stored so; otherwise as floats."""
        return found if (found := np.asarray(self._whole())).dtype.kind in "iu" else self.values()

    def dates(self, log: Log) -> Any:
        """For the kind "date", a DatetimeIndex."""
        return pd.DatetimeIndex(self._whole())

    def clocks(self, log: Log, is_alone: bool) -> Array:
        """For the kind "clock", timedelta64. Unless it `is_alone`, it is the time of day of some date."""
        return np.asarray(self._whole())

    def labels(self) -> tuple[Array, list[str]]:
        """Each row's number (m,) in a list of the distinct values."""
        codes, names = pd.factorize(np.asarray(self._whole()), use_na_sentinel=False)
        return codes, [f"{name:.15g}" if isinstance(name, float) else str(name) for name in names]

    def place(self, row: int) -> str:
        return f"row {row + 1}"

    def _whole(self) -> Any:
        check_length(self.size or 0)
        return self.load(slice(None))


@dataclass
class Contents:
    columns: list[Column]
    axis: Axis = field(default_factory=Axis)  # from a table's header
    audio: bool = False
    log: Log = field(default_factory=Log)
    fetch: Callable[[Sequence[Column]], None] = lambda columns: None  # Reads these in one pass.
    skipped: Callable[[], int] = lambda: 0  # The empty rows amid the data, once some are read.
    line: Callable[[int], int] | None = None  # Of each row, likewise, if it is a table in text.
    codes: dict[str, int] = field(default_factory=dict)  # of gaps, with the header's line that gives each

    @property
    def fs(self) -> float | None:
        return self.axis.fs


def check_length(count: int) -> None:
    """Refuse before anything of that size is read."""
    if count > MAX_SAMPLES:
        raise InputError(f"it holds more samples than the limit of {MAX_SAMPLES:,}; downsample or cut it")


def check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise InputError(f"it has {count:,} bytes or more, past the limit of {MAX_BYTES:,}; cut it in pieces")


def optional(module: str, major: int, kind: str) -> Any:
    """A module of the extra "formats" that a file of this `kind` needs, from that `major` version on."""
    package = module.partition(".")[0]
    with suppress(ImportError):
        if int(import_module(package).__version__.partition(".")[0]) >= major:
            return import_module(module)
    raise InputError(
        f'it is {kind}, which needs {package} {major} or later; run pip install "{package}>={major}", '
        'or pip install ".[formats]" in your clone of srmd'
    )


def find(source: Contents, key: str, option: str) -> Column:
    """The column that the user means by a position, or else by a name."""
    columns, wanted = source.columns, _plainly(key)
    if (position := int(key) if re.fullmatch(r"[1-9]\d{0,8}", key) else 0) and position <= len(columns):
        for k, other in enumerate(columns, 1):
            if other.name == key and k != position:
                source.log.doubt(f"{option} {key} is a position; for the column named {key!r}, give {k}")
        return columns[position - 1]
    for same in (lambda name: name == key, lambda name: _plainly(name) == wanted):
        if len(matches := [column for column in columns if same(column.name)]) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"several columns are named {key!r}; give {option} a position:{listing(columns)}"
            )
    if key.isdecimal() and len(key) < 10 and 1 <= int(key) <= len(columns):
        return columns[int(key) - 1]
    is_nameless = all(column.name == f"column {k}" for k, column in enumerate(columns, 1))
    raise InputError(
        f"{option} {key!r} is no column's name or position (from 1)"
        + ". Nothing names the columns, so give a position" * is_nameless
        + f":{listing(columns)}"
    )


def _plainly(name: str) -> str:
    """A struct's field may be written as a path, and its element's number after the field."""
    return re.sub(r"(\(\d+\))(\.\w+)$", r"\2\1", name.strip().casefold().replace("/", "."))


def listing(columns: list[Column]) -> str:
    shown = [f"{k}: {each.name!r} ({each.example()[:24]}, …)" for k, each in enumerate(columns[:_LISTED], 1)]
    more = len(columns) - len(shown)
    return "\n  " + ", ".join(shown) + (f", and {more} more" if more else "")
