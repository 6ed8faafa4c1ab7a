"""Which columns hold the time, and the part that each plays."""

import re
from typing import Any

import numpy as np

from srmd._base.compiled import Array
from srmd._readers import days, units
from srmd._readers.source import Column, Contents, InputError, Log, find, listing

# Each role in a date: the names of its column, and the least and most of its values.
ROLES = {
    "year": (r"y|yy|yyyy|yr|year|jahr|ann[ée]e|a[ñn]o|anno", 0, 2500),
    "month": (r"m|mm|mo|mon|month|monat|mois|mes|mese|period", 1, 12),
    "quarter": (r"q|qtr|quarter|quartal|period", 1, 4),
    "week": (r"wk?|week|woche|kw", 1, 53),
    "day": (r"d|dd|dy|da|day|tag|jour|d[ií]a|giorno|dayofmonth", 1, 31),
    "ordinal": (r"doy|day|dayofyear|yday|jday|julian(day)?|jd", 1, 366),
    "hour": (r"h|hh|he|hr|hour(s|ending|ofday)?|stunde|heure|hora|time", 0, 24),
    "hhmm": (r"hhmm|hrmn|hourmin(ute)?|hour|time|zeit|uhrzeit|utc|gmt|[aecmphl]st", 0, 2400),
    "hhmmss": (r"hhmmss|time|zeit|uhrzeit", 0, 240_000),
    "minute": (r"mm|mi|mn|min|minutes?", 0, 59),
    "second": (r"s|ss|sec|seconds?|sekunde", 0, 60),
    "millisecond": (r"ms|msec|millis(econds?)?|millitm", 0, 999),
}
TIME_OF_DAY = ("clock", "hour", "hhmm", "hhmmss")
NEXT = {
    "year": ("quarter", "month", "ordinal", "week"),
    "month": ("day",),
    **dict.fromkeys(("day", "ordinal", "date"), TIME_OF_DAY),
    "hour": ("minute",),
    "minute": ("second",),
    "clock": ("half", "millisecond"),  # AM or PM is a column of its own where spaces part them.
    **dict.fromkeys(("second", "half", "hhmmss", "moment"), ("millisecond",)),
}
_ASCENDING = 0.9  # Of the steps. A clock that was set back now and then is still the time.

Parts = dict[
    str, Column
]  # By role, coarsest first. One that is whole is a "moment", a "clock" or a "number".


def given(key: str, source: Contents, free: list[Column]) -> Parts:
    """What --time names: one column, or several with commas between. The parts that go with it are added."""
    try:
        first = find(source, key, "--time")
    except InputError:
        if "," not in key:
            raise
        first, *rest = (find(source, part.strip(), "--time") for part in key.split(","))
        if len(parts := _extended(first, rest, by_place=True)) <= len(rest):
            raise InputError(f"--time {key!r} makes no date; list its parts from the year down") from None
        return parts
    dated = [column for column in free if _role(column) == "date"]
    if first.kind == "clock" and len(dated) == 1:
        return {"date": dated[0], "clock": first}
    return _extended(first, [column for column in free if column is not first])


def guessed(free: list[Column], source: Contents, has_rate: bool) -> Parts:
    """Among the `free` columns. Raises InputError if several are as likely."""
    usable = [column for column in free if column.kind != "text"]
    whole = [column for column in usable if column.kind == "date"]
    whole = whole or [c for c in usable if c.kind == "number" and is_dated(c) and _role(c) == "date"]
    years = [column for column in usable if _has_role(column, "year", named=True)]
    if not whole and len(years) == 1 and len(parts := _extended(years[0], free)) > 1:
        return parts
    named = [column for column in usable if column.kind == "number" and units.may_be_time(column.name)]
    likely = whole or [column for column in usable if column.kind == "clock"]
    likely = likely or [column for column in named if is_sorted(column.head())]
    likely = likely or [c for c in named if units.is_plain_time(c.name) or c.name == "t" or c in years]
    if len(likely) > 1:
        raise InputError(f"several columns could be the time; choose with --time:{listing(source.columns)}")
    if likely:
        return _extended(likely[0], free)
    index = [column for column in usable if column.is_index and is_sorted(column.head())]
    if index and sum(column.kind != "text" for column in source.columns) == 2:  # The other is the signal.
        return {"number": index[0]}
    # A list of pairs may have the value first, and then the seconds since 1970.
    last = [c for c in usable if c.size and c.name.endswith("column 2") and units.is_epoch(c.head()[0])]
    index += [column for column in last if _is_ascending(column.head())]
    return _by_place(usable, free, source, has_rate) or ({"number": index[0]} if index else {})


def _by_place(usable: list[Column], free: list[Column], source: Contents, has_rate: bool) -> Parts:
    """The first columns, if their values make a time."""
    leading = next((column for column in source.columns if column.kind != "text"), None)
    if not usable or (usable[0] is not leading and leading is not None and leading.size is None):
        return {}
    if parts := _year_last(usable, free):
        return parts
    parts = _extended(usable[0], free)
    if "number" in parts and usable[1:] and not np.ptp(usable[0].head()):  # A station's number may lead.
        parts = _extended(usable[1], free)
        return {} if "number" in parts else parts
    is_time = len(parts) > 1 or (_is_ascending(usable[0].head()) and usable[0] is leading)
    return parts if is_time and not (has_rate and (usable[0].size or is_counter(usable[0].head()))) else {}


def _year_last(usable: list[Column], free: list[Column]) -> Parts:
    """With no names, a day and a month may stand before the year, in the one order that sorts them."""
    three = usable[:3]
    if len(three) < 3 or not all(map(_is_nameless, three)) or _role(three[2]) != "year":
        return {}
    one, other, year = three
    orders = []
    for month, day in ((one, other), (other, one)):
        if _has_role(month, "month", named=False) and _has_role(day, "day", named=False):
            found = days.from_parts(year.head(), month.head(), day.head())
            orders += [[year, month, day]] * (not np.isnat(found).any() and days.is_ordered(found))
    return _extended(year, orders[0] + free[free.index(year) + 1 :]) if len(orders) == 1 else {}


def is_counter(values: Array) -> bool:
    """Whether they count the rows, and perhaps start again at a power of two or ten."""
    steps = np.diff(values)
    turns = 1 - steps[steps != 1]
    return values.size > 1 and bool(
        np.all((turns == turns[:1]) & np.isin(turns, [*2 ** np.arange(4, 33), 100, 1000]))
    )


def _is_ascending(values: Array) -> bool:
    steps = np.diff(values)
    share = max(np.mean(steps > 0), np.mean(steps < 0)) if steps.size else 0.0
    return bool(share > _ASCENDING) or _is_stairs(values)


def _is_stairs(values: Array) -> bool:
    """Whether they rise by equal steps after runs of one length, as stamps too coarse for their rate do."""
    edges = np.flatnonzero(steps := np.diff(values))
    return edges.size > 3 and bool(
        np.ptp(np.diff(edges)) <= 1 and np.all(steps[edges] == abs(steps[edges[0]]))
    )


def is_sorted(values: Array) -> bool:
    return _is_ascending(values) or (days.is_ordered(values) and bool(np.ptp(values) > 0))


def is_dated(column: Column) -> bool:
    return bool({"date", "datum", "day", "yyyymmdd", "fecha"} & set(units.words(column.name)))


def _role(column: Column) -> str:
    if column.kind == "date":
        return "moment" if re.search(r":|T\d", column.example()) and _has_clock(column) else "date"
    if column.kind != "number":
        return "clock" if column.kind == "clock" else "number"
    head = column.head()
    if 1e7 < head[0] < 1e8 and days.compact(np.nan_to_num(head), False, Log()) is not None:
        return "date"
    if units.counts_days(column.name, head[0]) and not (head % 1).any():
        return "date"
    return (
        "year"
        if _has_role(column, "year", named=True) or _has_role(column, "year", named=False)
        else "number"
    )


def _has_clock(column: Column) -> bool:
    """A spreadsheet's dates come with a time of day, which is midnight in all."""
    return not all(str(cell).endswith(" 00:00:00") for cell in column.load(slice(100)))


def _has_role(column: Column, role: str, named: bool) -> bool:
    if role == "clock" or column.kind == "clock":
        return role == column.kind
    if role == "half":
        return column.kind == "text" and {str(cell).upper() for cell in column.load(slice(50))} <= {
            "AM",
            "PM",
        }
    if column.kind == "text":  # Its cells show what it is, whatever its name.
        return (
            role in ("month", "quarter") and not np.isnan(named_numbers(column.load(slice(50)), role)).any()
        )
    _, least, most = ROLES[role]
    if named and not _is_named(column, role):
        return False
    if column.kind != "number" or not (values := column.head()).size:
        return False
    least = 1600 if role == "year" and (not named or len(column.name) == 1) else least
    is_whole = role == "second" or (role == "hour" and named) or not (values % 1).any()
    is_clock = role not in ("hhmm", "hhmmss") or (values % 100).max() < 60
    is_full = role != "quarter" or values.max() == most
    return bool(is_whole and is_clock and is_full and least <= values.min() and values.max() <= most)


def _is_named(column: Column, role: str) -> bool:
    return bool(re.fullmatch(ROLES[role][0], "".join(units.words(re.sub(r"[(\[].*", "", column.name)))))


def is_time_part(column: Column) -> bool:
    """Whether its name or its words make it a time, or a part of one."""
    is_named = units.may_be_time(column.name) or any(_is_named(column, role) for role in ROLES)
    return _has_role(column, "month", named=True) if column.kind == "text" else is_named


def named_numbers(cells: Any, role: str) -> Array:
    """Months by name, as M01 or as the middle of a season; and quarters as Q1."""
    pattern = r"q(?:tr)? ?0?([1-4])" if role == "quarter" else r"m(0?[1-9]|1[0-2])"
    names = days.SEASONS | days.MONTHS if role == "month" else {}

    def number(cell: str) -> float:
        return (
            int(found[1]) if (found := re.fullmatch(pattern, cell)) else names.get(cell.rstrip("."), np.nan)
        )

    return np.array([number(cell.lower()) for cell in cells], float)


def _extended(first: Column, free: list[Column], by_place: bool = False) -> Parts:
    """With the finer parts: those named so, and while the time repeats, the next column if it suits."""
    parts, role, column = {_role(first): first}, _role(first), first
    if role == "year" and not by_place and first in free:
        free = _without_ordinal(free, free.index(first))
    while True:
        left = [each for each in free if each not in parts.values()]
        options = [(r, each) for r in NEXT.get(role, ()) for each in left if _has_role(each, r, named=True)]
        # Min, S or H may name a measurement. Such a short name, or none, counts only if it is needed.
        repeats = _repeats(parts)
        options = [pair for pair in options if repeats or by_place or _is_plain(*pair)]
        after = left[:1] if by_place else free[free.index(column) + 1 :][:1] if column in free else []
        if not options and after and (by_place or (repeats and _is_nameless(after[0]))):
            options = [(r, after[0]) for r in NEXT.get(role, ()) if _has_role(after[0], r, named=False)]
        if not options:
            return {"number": first} if list(parts) == ["year"] else parts
        role, column = options[0]
        parts[role] = column


def _without_ordinal(free: list[Column], year: int) -> list[Column]:
    """A day of the year may stand before the month and day, or after them. It would pass for another part."""
    three = free[year + 1 : year + 4]
    if len(three) == 3 and all(column.kind == "number" and _is_nameless(column) for column in three):
        years, values = free[year].head(), [column.head() for column in three]
        for at in (0, 2):
            month, day = values[:at] + values[at + 1 :]
            if np.all(
                days.from_parts(years, month, day) == days.from_ordinals(years, np.nan_to_num(values[at]))
            ):
                return [column for column in free if column is not three[at]]
    return free


def _is_plain(role: str, column: Column) -> bool:
    return role in ("clock", "half") or column.name.lower() in (role, "time", "doy", "mm", "dd", "hh")


def _is_nameless(column: Column) -> bool:
    return bool(re.fullmatch(r"column \d+", column.name)) or column.kind == "text"


def _repeats(parts: Parts) -> bool:
    rows = list(zip(*(map(str, column.load(slice(200))) for column in parts.values()), strict=False))
    return len(set(rows)) < _ASCENDING * len(rows)
