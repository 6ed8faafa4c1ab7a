"""What every reader produces, and the choice of the time and signal columns from it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from srmd._base.compiled import Array
from srmd._samples import MAX_SAMPLES

_TIME_NAME = re.compile(
    r"(t|times?|timestamp|date|datetime|epoch|years?|secs?|seconds?|gps|m?jd|zeit|datum)($|[\s_(\[/.-])", re.I
)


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


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["number", "date", "text"]
    example: str
    values: Callable[[], Array]  # Parsed on demand: a fault in a column that nobody uses is no error.
    times: Callable[[], Any]

    @classmethod
    def of(cls, name: str, values: Array) -> "Column":
        return cls(name, "number", f"{values[0]:.6g}" if values.size else "", lambda: values, lambda: values)


@dataclass
class Source:
    columns: list[Column]
    fs: float | None = None
    audio: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Recording:
    name: str
    y: Array
    t: Any
    fs: float | None
    audio: bool
    notes: tuple[str, ...]


def check_length(count: int) -> None:
    """Refuse before anything of that size is read."""
    if count > MAX_SAMPLES:
        raise InputError(
            f"it holds {count:,} samples, past the limit of {MAX_SAMPLES:,}; downsample or cut it"
        )


def choose(source: Source, options: Options) -> list[Recording]:
    """The signals asked for, or the only one that can be meant."""
    if options.time is not None and options.fs is not None:
        raise InputError("got both --time and --fs; give the times or the rate, not both")
    notes, columns = list(source.notes), source.columns
    chosen = [_find(columns, key, "--column") for key in dict.fromkeys(options.columns)]
    time: Column | None
    if options.time is not None:
        time = _find(columns, options.time, "--time")
        if time in chosen:
            raise InputError(f"--time and --column both name {time.name!r}; give two different columns")
    else:
        time = None if source.audio else _guess_time([c for c in columns if c not in chosen], source, chosen)
    chosen = chosen or _guess_signals(source, time, options, notes)
    t, fs = _timing(source, time, options, notes)
    return [Recording(column.name, column.values(), t, fs, source.audio, tuple(notes)) for column in chosen]


def _timing(
    source: Source, time: Column | None, options: Options, notes: list[str]
) -> tuple[Any, float | None]:
    if time is None:
        if options.fs is not None and source.fs not in (None, options.fs):
            notes.append(f"--fs replaces the file's rate of {source.fs:g} Hz")
        return None, source.fs if options.fs is None else options.fs
    t = time.times()
    if options.fs is None:
        notes.append(f"times are from {time.name!r}")
        return t, None
    steps = np.diff(np.asarray(t.asi8 if hasattr(t, "asi8") else t, float))
    if steps.size and not np.allclose(steps, abs(np.median(steps)), rtol=0.2, atol=0):
        raise InputError(f"--fs means even steps, but the times in {time.name!r} are uneven; leave --fs out")
    notes.append(f"--fs replaces the times in {time.name!r}")
    return None, options.fs


def _guess_time(free: list[Column], source: Source, chosen: list[Column]) -> Column | None:
    usable = [column for column in free if column.kind != "text"]
    if len(usable) < (1 if chosen else 2):
        return None
    dated = [column for column in usable if column.kind == "date"]
    named = [column for column in usable if _TIME_NAME.match(column.name)]
    if len(likely := dated or named) > 1:
        raise InputError(f"several columns could be the time; choose with --time:{_listing(source.columns)}")
    if likely:
        return likely[0]
    if source.fs is None and usable[0] is next(column for column in source.columns if column.kind != "text"):
        values = usable[0].values()
        return usable[0] if _ascends(values) or _ascends(-values) else None
    return None


def _ascends(values: Array) -> bool:
    return values.size > 1 and bool(np.mean(np.diff(values) > 0) > 0.9)


def _guess_signals(source: Source, time: Column | None, options: Options, notes: list[str]) -> list[Column]:
    found = [column for column in source.columns if column.kind == "number" and column is not time]
    if len(found) > 1 and found[0] is source.columns[0] and time is not None:
        first = found[0].values()
        if np.array_equal(first, first[0] + np.arange(first.size)):
            notes.append(f"{found.pop(0).name!r} only numbers the rows")
    if len(found) == 1 and time is None and _TIME_NAME.match(found[0].name) and _ascends(found[0].values()):
        raise InputError(f"its only numbers, {found[0].name!r}, look like times; if not, give --column")
    if not found:
        raise InputError(f"it has no column of numbers to decompose:{_listing(source.columns)}")
    if len(found) == 1 or options.all_columns:
        return found
    if source.audio:
        notes.append(f"the {len(found)} channels were mixed; --column 1 picks one, --all-columns takes each")
        return [Column.of("mix", np.mean([channel.values() for channel in found], axis=0))]
    raise InputError(
        "several columns could be the signal; choose with --column (and --time), by name or position:"
        + _listing(source.columns)
    )


def _find(columns: list[Column], key: str, option: str) -> Column:
    for same in (lambda name: name == key, lambda name: name.casefold() == key.strip().casefold()):
        if len(matches := [column for column in columns if same(column.name)]) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"several columns are named {key!r}; give {option} a position:{_listing(columns)}"
            )
    if key.isdecimal() and 1 <= int(key) <= len(columns):
        return columns[int(key) - 1]
    raise InputError(f"{option} {key!r} is no column's name or position (from 1):{_listing(columns)}")


def _listing(columns: list[Column]) -> str:
    shown = [f"{k}: {column.name!r} ({column.example[:24]}, …)" for k, column in enumerate(columns[:30], 1)]
    return "\n  " + ", ".join(shown) + (f", and {len(columns) - 30} more" if len(columns) > 30 else "")
