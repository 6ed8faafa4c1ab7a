"""The one time that a table's time columns make."""

from typing import Any

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._readers import dates, days, units
from srmd._readers.source import SKIP_HINT, Axis, Column, InputError, Log
from srmd._readers.timing import NEXT, ROLES, TIME_OF_DAY, Parts, is_dated, named_numbers
from srmd._samples import MIN_SAMPLES
from srmd._samples.times import EXACT

_NANOSECONDS = {"hour": 3600e9, "minute": 60e9, "second": 1e9, "millisecond": 1e6}
_HALF_DAY = np.timedelta64(12, "h")


def read(parts: Parts, fs: float | None, log: Log) -> Axis:
    """`fs` is the header's rate, which may show the unit of the times."""
    first = next(iter(parts.values()))
    if next(iter(parts)) == "clock":
        elapsed = _time_of_day(parts, log, is_alone=True)
        return Axis(pd.TimedeltaIndex(_past_midnight(elapsed, first, log)))
    if "year" in parts:
        start = _checked(_day(parts, log), first)
    elif first.kind == "date":
        start = first.dates(log)
        _checked(start.values, first)
    else:
        values = _complete(first)
        compact = days.compact(values, is_dated(first), log)
        if compact is None and len(parts) > 1:  # a spreadsheet's count of days, beside a time of day
            compact = np.datetime64("1899-12-30", "us") + values.astype("m8[D]")
        if compact is None:
            unit = units.time_unit(first.name, first.unit, values, fs)
            return Axis(first.exact() if np.abs(values).max(initial=0) >= EXACT else values, unit=unit)
        start = _checked(compact, first)
    start = pd.DatetimeIndex(start)
    if not {*TIME_OF_DAY, "millisecond"} & set(parts):
        return Axis(start)
    t = dates.combined(start.values, _time_of_day(parts, log))
    return Axis(t if start.tz is None else t.tz_localize("UTC").tz_convert(start.tz))


def years(column: Column, log: Log) -> Array:
    """Their first days."""
    return _day({"year": column}, log)


def _complete(column: Column, role: str = "") -> Array:
    if column.kind == "text" and role:
        codes, names = column.labels()
        values = named_numbers(names, role)[codes]
    else:
        values = column.values()
    if values.dtype.kind == "c":
        raise InputError(f"{column.name!r} is complex, and so no time; choose another with --time")
    least, most = ROLES[role][1:] if role else (-np.inf, np.inf)
    if (bad := np.flatnonzero(~((values >= least) & (values <= most) & np.isfinite(values)))).size:
        hint = f"; {SKIP_HINT}" * bool(bad[0] < MIN_SAMPLES and column.place(0).startswith("line"))
        fault = f"{column.place(bad[0])} has no {role or 'time'} in {column.name!r}"
        raise InputError(f"{fault}; give it one, or remove it{hint}")
    return values


def _day(parts: Parts, log: Log) -> Array:
    value = {role: _complete(parts[role], role) for role in ("year", *NEXT["year"], "day") if role in parts}
    year = days.full_years(value["year"])
    if "ordinal" in value:
        found = days.from_ordinals(year, value["ordinal"])
    elif "week" in value:
        found = days.from_weeks(year, value["week"])
    else:
        found = days.from_parts(
            year, value.get("month", 3 * value.get("quarter", 1) - 2), value.get("day", 1)
        )
    if value["year"].max() < 100:
        days.note_century(found, log)
    return found.astype("M8[us]")


def _time_of_day(parts: Parts, log: Log, is_alone: bool = False) -> Array:
    total: Any = np.timedelta64(0, "ns")
    for role, column in parts.items():
        if role == "clock":
            total = total + column.clocks(log, is_alone)
        elif role == "half":
            total = _in_half(total, column)
        elif role in ("hhmm", "hhmmss"):
            value = _complete(column, role) * (100 if role == "hhmm" else 1)
            total = total + (value // 10_000 * 3600 + value // 100 % 100 * 60 + value % 100).astype("m8[s]")
        elif role in _NANOSECONDS:
            total = total + np.round(_complete(column, role) * _NANOSECONDS[role], -3).astype("m8[ns]")
    return total


def _in_half(clock: Array, column: Column) -> Array:
    codes, names = column.labels()
    half = np.array([{"AM": 0, "PM": 1}.get(name.upper(), -1) for name in names])[codes]
    if (bad := np.flatnonzero(half < 0)).size:
        raise InputError(f"{column.place(bad[0])} has neither AM nor PM in {column.name!r}; give it one")
    return clock % _HALF_DAY + half * _HALF_DAY


def _past_midnight(clock: Array, column: Column, log: Log) -> Array:
    day, steps = np.timedelta64(1, "D"), np.diff(clock, prepend=clock[0])
    nights = (steps < -_HALF_DAY) & (clock.max() <= day)
    if nights.any():
        log.notes.append(f"the times of day in {column.name!r} were counted on past midnight")
    return clock + np.cumsum(nights) * day


def _checked(t: Array, column: Column) -> Array:
    if (bad := np.flatnonzero(np.isnat(t))).size:
        raise InputError(f"{column.place(bad[0])}: {column.name!r} gives no real date; correct or remove it")
    return t
