"""Tables in which time runs along the rows too, or only there."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from srmd._base.compiled import Array
from srmd._readers import dates, days, header, moments, timing
from srmd._readers.margins import CUT_SHORT
from srmd._readers.source import HEAD, Column, Contents, InputError, Log, check_length
from srmd._samples import MIN_SAMPLES

_COUNT = re.compile(
    r"\b(\d{1,9}) ?(?:samples|points|values)|(?:npts|samples|points|nsamp|ndat)\W{0,9}(\d{1,9})", re.I
)
_NEARER = 0.6  # Wrapped, a row starts nearer to where the last one ended than to where that began.
_FEWEST_ACROSS = 3  # Two columns are far more often two signals.
_MONTHS, _MINUTES = 12, 24 * 60  # in a year, and in a day
_IN_A_DAY = 24, 48, 96, 144, 288  # Readings at the usual steps, from an hour down to five minutes.
_SHORTEST_DAY = np.timedelta64(23, "h")  # when the clocks go forward
_WHOLES = {"M": "year", "m": "day"}
_FIRST_YEAR, _LAST_YEAR = 1000, 2500  # Numbers outside these are no years.
_ROUNDED = 0.02  # By which a printed mean or total may differ from that of the printed values.


def unwrap(source: Contents, about: Sequence[tuple[int, str]], is_chosen: bool) -> None:
    """Samples may run along rows that have no names, as words do.

    They do if the header gives their count. If only their course shows it, a column that `is_chosen` stays.
    """
    columns = source.columns
    if len(columns) < _FEWEST_ACROSS or any(column.kind != "number" for column in columns):
        return
    head = np.column_stack([column.head() for column in columns])
    if len(head) < 2 or np.isnan(head[:-1]).any():
        return
    counts = {int("".join(found)) for _, line in about for found in _COUNT.findall(line)}
    along, over = np.abs(np.diff(head[:-1])).mean(), np.abs(head[1:, 0] - head[:-1, -1]).mean()
    is_smooth = len(head) >= MIN_SAMPLES and max(along, over) < _NEARER * np.abs(np.diff(head[:, 0])).mean()
    words = f"one signal runs along the rows, {len(columns)} samples to a line"
    is_timed = len(head) >= MIN_SAMPLES and timing.is_sorted(head[:, 0])
    if not is_smooth and (is_timed or max(counts, default=0) <= (len(head) - 1) * len(columns)):
        return
    source.fetch(columns)
    y = np.column_stack([column.values() for column in columns])
    y = np.append(y[:-1], y[-1][~np.isnan(y[-1])])
    if y.size in counts:
        source.log.note(words)
    elif is_smooth and not is_chosen:
        source.log.doubt(f"it was taken that {words}; if each column is a signal, give --column")
    else:
        source.log.doubts += [f"it may be that {words}; to read it so, choose no column"] * bool(is_smooth)
        return
    check_length(y.size)
    source.log.doubts = [doubt for doubt in source.log.doubts if not doubt.endswith(CUT_SHORT)]
    source.columns = [Column.of("samples", y)]


def stack_rows(source: Contents, date_order: str | None) -> None:
    """A column for each year or date, and a row for each signal: the rows become groups of one long table."""
    across = header.times_across([column.name for column in source.columns])
    others = [column for k, column in enumerate(source.columns) if k not in across]
    if not across or _is_timed(others[: min(across)]):  # Then each column is a signal, as of one year's days.
        return
    names, parts = list(across.values()), [source.columns[k] for k in across]
    if names[0].isdecimal():
        name, t = "year", np.array(names, float)
    else:
        name, t = "date", dates.parse(pa.chunked_array([names]), date_order, source.log, _bad_name).values
    _melt(source, parts, others, name, t[None], "value")
    source.log.note(f"each row is a signal, with its times in the names {parts[0].name} to {parts[-1].name}")


def unfold(source: Contents, is_named: bool) -> None:
    """A row for each year and a column for each month, or the like of months or days, is one signal."""
    for across, unit in _named_folds(source.columns) if is_named else _nameless_folds(source.columns):
        parts = list(across)
        lead = source.columns[: source.columns.index(parts[0])]
        if not (time := _row_time(lead, unit)):
            continue
        if unit == "M":
            start = moments.years(time["year"], source.log)
        elif (start := pd.Index(moments.read(time, None, source.log).t).values).dtype.kind != "M":
            continue
        if unit == "m" and (np.diff(np.unique(start)) < _SHORTEST_DAY).any():  # The columns are channels.
            continue
        t = (start.astype(f"M8[{unit}]")[:, None] + np.array(list(across.values()))).astype("M8[us]")
        if unit == "D":  # Not every month has a 31st.
            t[t.astype("M8[M]") != start.astype("M8[M]")[:, None]] = np.datetime64("NaT", "us")
        labels = [column for column in lead if column not in time.values()]
        name = f"{parts[0].name} to {parts[-1].name}"
        _melt(source, parts, labels, next(iter(time.values())).name, t, name)
        words = f"the {len(parts)} columns of each row were read one after another"
        if is_named:
            source.log.note(words)
        else:
            source.log.doubt(f"{words}, as parts of its {_WHOLES[unit]}; if each is a signal, give --column")
        return


def _melt(
    source: Contents, parts: list[Column], labels: list[Column], time: str, t: Array, name: str
) -> None:
    """Make one column of the `parts`, row by row. `t` is (rows or 1, parts), with NaT for no sample."""
    source.fetch([*parts, *labels])
    check_length(len(parts) * parts[0].values().size)
    y = np.column_stack([part.values() for part in parts])
    # Where each row is a signal, one with no values is none.
    is_used = np.full(len(y), True) if len(t) > 1 else ~np.isnan(y).all(axis=1)
    t = np.broadcast_to(t, y.shape)
    kept = ~np.isnan(t) & is_used[:, None]
    rows = np.nonzero(kept)[0]
    doubts = [doubt for part in parts for doubt in part.log.doubts][:1]
    source.columns = [Column.of(time, t[kept]), Column.of(name, y[kept], log=Log(doubts=doubts))]
    cells = {}
    for column in labels:
        codes, names = column.labels()
        cells[column.name] = np.array(names, object)[codes]
    # --group takes one column, so one must tell apart the rows that share their times.
    first = pd.factorize(t[:, 0])[0]
    if not any(pd.MultiIndex.from_arrays([first, each]).is_unique for each in (first, *cells.values())):
        varied = [each for each in cells.values() if len(set(each)) > 1]
        joined = [", ".join(row) for row in zip(*varied, strict=True)] or range(1, len(y) + 1)
        cells["row"] = np.array(list(map(str, joined)), object)
    source.columns += [Column(label, "text", partial(_taken, each, rows)) for label, each in cells.items()]


def _taken(cells: Array, rows: Array, some: slice) -> Array:
    return cells[rows[some]]


def _bad_name(_: int, what: str) -> InputError:
    return InputError(f"its columns are named by dates, but one name {what}")


def _is_timed(lead: list[Column]) -> bool:
    """Whether the columns before the values give each row a time, and not a label."""
    varied = [column for column in lead if len(set(column.load(slice(HEAD)))) > 1]
    if any(column.kind in ("date", "clock") or timing.is_time_part(column) for column in varied):
        return True
    return bool(lead) and all(column.kind == "number" for column in lead) and timing.is_sorted(lead[0].head())


def _holds_years(column: Column) -> bool:
    return column.kind == "number" and bool(
        np.all((column.head() > _FIRST_YEAR) & (column.head() < _LAST_YEAR))
    )


def _row_time(lead: list[Column], unit: str) -> timing.Parts:
    """The columns that give each row's year, month or day, for columns that step by this `unit`."""
    if unit == "M":
        years = list(filter(_holds_years, lead))
        return {"year": years[0]} if len(years) == 1 else {}
    try:
        found = timing.guessed(lead, Contents(lead), has_rate=False)
    except InputError:
        return {}
    finest = ("month",) if unit == "D" else ("day", "ordinal", "date", "moment")
    return found if found and list(found)[-1] in finest else {}


def _named_folds(columns: list[Column]) -> Iterator[tuple[dict[Column, int], str]]:
    """Columns whose names make up a whole, each with what it adds to its row's time; and the unit of that."""
    for pattern, counts, unit in _FOLDS:
        found = {c: step for c in columns if (step := pattern(c.name.lower().rstrip("."))) is not None}
        if len(found) in counts and list(found.values()) == sorted(set(found.values())):
            yield found, unit


def _nameless_folds(columns: list[Column]) -> Iterator[tuple[dict[Column, int], str]]:
    """The same by their count alone, after a first column of years in a row, or of days."""
    first, *rest = columns
    if any(column.kind != "number" for column in rest):
        return
    if len(rest) in _IN_A_DAY and len(set(cells := first.load(slice(HEAD)))) == len(cells):
        yield {column: k * _MINUTES // len(rest) for k, column in enumerate(rest)}, "m"
    has_months = len(rest) == _MONTHS or (len(rest) == _MONTHS + 1 and _ends_in_summary(rest))
    if has_months and _holds_years(first) and np.all(np.diff(first.head()) == 1):
        yield {column: k for k, column in enumerate(rest[:_MONTHS])}, "M"


def _ends_in_summary(columns: list[Column]) -> bool:
    """Whether in most rows the last is the mean or the total of the others."""
    *others, last = (column.head() for column in columns)
    summaries = np.mean(others, axis=0), np.sum(others, axis=0)
    return any(np.isclose(last, each, _ROUNDED, _ROUNDED).mean() > 0.5 for each in summaries)


def _numbered(pattern: str, size: int, first: int) -> Callable[[str], int | None]:
    return lambda name: size * (int(found[1]) - first) if (found := re.fullmatch(pattern, name)) else None


def _month(names: Mapping[str, int]) -> Callable[[str], int | None]:
    return lambda name: names[name] - 1 if name in names else None


def _minutes(name: str) -> int | None:
    return (
        60 * int(found[1]) + int(found[2]) if (found := re.fullmatch(r"(\d\d?):(\d\d)(:00)?", name)) else None
    )


# What a column's name adds to its row's time; how many such columns make a whole; and the unit.
_FOLDS: tuple[tuple[Callable[[str], int | None], tuple[int, ...], str], ...] = (
    (_month(days.MONTHS), (_MONTHS,), "M"),
    (_month(days.SEASONS), (4, _MONTHS), "M"),
    (_numbered(r"m?(\d\d?)", 1, 1), (_MONTHS,), "M"),
    (_numbered(r"q(?:tr)? ?([1-4])", 3, 1), (4,), "M"),
    (_numbered(r"(?:d|day)?[ _]?(\d\d?)", 1, 1), (31,), "D"),
    (_numbered(r"(?:h|he|hr|hour)? ?(\d\d?)h?", 60, 0), (24,), "m"),
    (_minutes, _IN_A_DAY, "m"),
)
