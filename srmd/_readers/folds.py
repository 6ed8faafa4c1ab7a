"""Tables whose columns are one signal, folded into rows."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from srmd._readers import days, timing
from srmd._readers.margins import CUT_SHORT
from srmd._readers.source import Column, InputError, Source, check_length
from srmd._samples import MIN_SAMPLES

_COUNT = re.compile(
    r"\b(\d{1,9}) ?(?:samples|points|values)|(?:npts|samples|points|nsamp|ndat)\W{0,9}(\d{1,9})", re.I
)
_NEARER = 0.6  # Wrapped, a row starts nearer to where the last one ended than to where that began.
_FEWEST_ACROSS = 3  # Two columns are far more often two signals.


def unwrap(source: Source, about: Sequence[tuple[int, str]], is_chosen: bool) -> None:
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


def unfold(source: Source) -> None:
    """A row for each year and a column for each month, or the same of days and hours, is one signal."""
    names = [column.name.lower().rstrip(".") for column in source.columns]
    for pattern, counts, unit in _FOLDS:
        across = [(column, pattern(name)) for column, name in zip(source.columns, names, strict=True)]
        steps = [step for _, step in across if step is not None]
        if len(steps) not in counts or steps != sorted(set(steps)):
            continue
        parts = [column for column, step in across if step is not None]
        lead = source.columns[: source.columns.index(parts[0])]
        if unit == "M":
            lead = [c for c in lead if c.kind == "number" and np.all((c.head() > 1000) & (c.head() < 2500))]
        else:
            lead = [column for column in lead if column.kind == "date"]
        if len(lead) != 1:
            continue
        source.fetch([*lead, *parts])
        start = days.from_parts(lead[0].values(), 1, 1) if unit == "M" else lead[0].dates(source.log).values
        if (bad := np.flatnonzero(np.isnat(start))).size:
            raise InputError(f"{lead[0].place(bad[0])} has no year in {lead[0].name!r}; give it one")
        t = (start.astype(f"M8[{unit}]")[:, None] + np.array(steps)).astype("M8[us]").ravel()
        y = np.column_stack([part.values() for part in parts]).ravel()
        source.columns = [Column.of(lead[0].name, t), Column.of(f"{parts[0].name} to {parts[-1].name}", y)]
        source.log.notes.append(f"the {len(parts)} columns of each row were read one after another")
        return


def _numbered(pattern: str, size: int, first: int) -> Callable[[str], int | None]:
    return lambda name: size * (int(found[1]) - first) if (found := re.fullmatch(pattern, name)) else None


def _minutes(name: str) -> int | None:
    return (
        60 * int(found[1]) + int(found[2]) if (found := re.fullmatch(r"(\d\d?):(\d\d)(:00)?", name)) else None
    )


# What a column's name adds to its row's time; how many such columns make a whole; and the unit.
_FOLDS: tuple[tuple[Callable[[str], int | None], tuple[int, ...], str], ...] = (
    (lambda name: days.MONTHS[name] - 1 if name in days.MONTHS else None, (12,), "M"),
    (_numbered(r"m?(\d\d?)", 1, 1), (12,), "M"),
    (_numbered(r"q(?:tr)? ?([1-4])", 3, 1), (4,), "M"),
    (_numbered(r"(?:h|he|hr|hour)? ?(\d\d?)h?", 60, 0), (24,), "m"),
    (_minutes, (24, 48, 96), "m"),
)
