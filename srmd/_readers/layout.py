"""The layout of a table, from its first rows: where the data start, and each column's kind, name and unit."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from srmd._readers import dates, numbers, units
from srmd._readers.source import InputError, Kind

_SAMPLED = 60  # Rows whose cells are looked at one by one.
_LONGEST_PREAMBLE, _HEADER_ROWS = 200, 4


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    body: list[Row]  # The first rows of data.
    width: int  # The cells in most of them. The header may name more.
    names: list[str]
    units: list[str]
    kinds: list[Kind | None]  # None if all cells so far are empty
    about: list[str]  # Lines of the header, which may state a rate.


def sample(items: Sequence[Any]) -> Sequence[Any]:
    """Some items from all over."""
    return items[:: len(items) // _SAMPLED + 1]


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind | None:
    """None for a gap."""
    if cell.lower() in numbers.MISSING:
        return None
    if numbers.is_number(cell):
        return "number"
    return "clock" if dates.is_clock(cell) else "date" if dates.is_date(cell) else "text"


def kind_of_most(cells: Sequence[str], missing: Sequence[str] = ()) -> Kind | None:
    """Numbers count even as a minority: that column is then offered, and its text is reported."""
    filled = [cell for cell in cells if cell.lower() not in numbers.MISSING and cell not in missing]
    counts = Counter(map(kind_of, sample(filled)))
    kinds: tuple[Kind, ...] = ("number", "date", "clock", "text")
    return max(kinds, key=lambda kind: counts[kind] * (1 if kind == "text" else 3)) if counts else None


def sniff(rows: list[Row], comments: list[list[str]], missing: Sequence[str]) -> Layout:
    """`rows` are not empty, and `comments` are those before them, split into cells."""
    late = rows[len(rows) // 2 :]
    width = Counter(len(row.cells) for row in sample(late)).most_common(1)[0][0]
    kinds = [kind_of_most(_column(late, k), missing) for k in range(width)]
    if not any(kind in ("number", "date", "clock") for kind in kinds):
        kinds = [kind_of_most(_column(rows, k), missing) for k in range(width)]
    if not any(kind in ("number", "date", "clock") for kind in kinds):
        raise InputError(f"it has no column of numbers (line {rows[-1].line}: {rows[-1].cells[0][:40]!r})")
    start = _start(rows, kinds, missing)
    if not (body := rows[start:]):
        raise InputError("it holds no rows of data")
    above = [row.cells for row in rows[:start]]
    names, measures = (
        _header(above, kinds) or _header([c for c in comments if len(c) == width], kinds) or ([], [])
    )
    count = max(width, len(names))
    about = [" ".join(cells) for cells in (*comments, *above)]
    for upper, lower in pairwise(above):  # a setting's name over its value
        about += [
            f"{key} {value}" for key, value in zip(upper[width - 1 :], lower[width - 1 :], strict=False)
        ]
    # Some oscilloscopes write their settings beside the first rows, in columns that are empty further down.
    side = next(k for k, kind in enumerate(kinds) if kind)
    side *= side > 1 and kind_of(body[0].cells[0]) == "text"
    about += [" ".join(row.cells[:side]) for row in body[:_LONGEST_PREAMBLE] if side]
    kinds = [
        "text" if k < side else (kinds[k] if k < width else None) or kind_of_most(_column(body, k), missing)
        for k in range(count)
    ]
    names = [name or f"column {k + 1}" for k, name in enumerate(_padded(names, count))]
    return Layout(body, width, names, [unit.strip("()[]") for unit in _padded(measures, count)], kinds, about)


def _column(rows: Sequence[Row], k: int) -> list[str]:
    return [row.cells[k] for row in rows if k < len(row.cells)]


def _padded(cells: list[str], count: int) -> list[str]:
    return (cells + [""] * count)[:count]


def _start(rows: list[Row], kinds: list[Kind | None], missing: Sequence[str]) -> int:
    def is_data(k: int) -> bool:
        return _is_data(["" if cell in missing else cell for cell in rows[k].cells], kinds, k == 0)

    start = next(filter(is_data, range(len(rows))), len(rows))
    # Settings like "Samples, 200" can pass for data. They are not, if they are few, and names follow them.
    for k in range(min(len(rows) // 2, _LONGEST_PREAMBLE), start, -1) if len(kinds) > 1 else ():
        cells = [cell for cell in rows[k].cells if cell]
        is_names = len(cells) >= len(kinds) - (kinds[-1] is None) and {*map(kind_of, cells)} == {"text"}
        if is_names and sum(is_data(j) and len(rows[j].cells) == len(kinds) for j in range(k)) < k / 2:
            return next(filter(is_data, range(k, len(rows))), len(rows))
    return start - (start > 1 and _is_damaged(rows[start - 1].cells, kinds))


def _is_data(cells: list[str], kinds: list[Kind | None], may_be_header: bool) -> bool:
    """A row is data if its first typed cell is of its column's kind; any other fault is then reported."""
    found = [
        (kind_of(cell), kind) for cell, kind in zip(cells, kinds, strict=False) if kind and kind != "text"
    ]
    if not found or (len(cells) == 1 < len(kinds)):
        return False
    if may_be_header and cells == ["", *map(str, range(len(cells) - 1))]:  # as pandas heads unnamed columns
        return len(cells) == 1
    if found[0][0] is None:
        is_units = len(kinds) > 1 and not any(seen for seen, _ in found) and any(map(units.is_unit, cells))
        is_label = len(kinds) > 1 and kind_of(cells[0]) and not any(seen for seen, _ in found)
        return all(seen in (None, kind) for seen, kind in found) and not is_label and not is_units
    damaged = len(found) > 1 and cells[0][:1].isdigit() and found[-1][0] == found[-1][1]
    return found[0][0] == found[0][1] or damaged


def _is_damaged(cells: list[str], kinds: list[Kind | None]) -> bool:
    """Whether the row between a header and the data is data too, with a fault in its first cell."""
    fits = len(cells) == len(kinds) > 1 and kind_of(cells[-1]) == kinds[-1] not in ("text", None)
    is_numbered = len(cells) > 3 and cells[1:] == [str(k) for k in range(1, len(cells))]
    return (fits and cells[0] != "" and not is_numbered) or cells[0].startswith("#")


def _header(rows: list[list[str]], kinds: list[Kind | None]) -> tuple[list[str], list[str]] | None:
    """The names and the units. Of the last few rows, the one with most distinct cells has the names."""
    width = max(k for k, kind in enumerate(kinds) if kind) + 1
    if rows and len(rows[-1]) == width - 1 > 0:
        if "clock" in kinds:  # One name heads a date and its time, which a space parts.
            return [*rows[-1][: kinds.index("clock")], "", *rows[-1][kinds.index("clock") :]], []
        if len(rows) == 1 and width > 2:  # R writes no name over its rows' labels.
            return ["", *rows[-1]], []
    full = [cells for cells in rows if len(cells) >= width and any(cells)][-_HEADER_ROWS:]
    if not full:
        return None
    measures = next((cells for cells in reversed(full[1:]) if _are_units(cells[:width])), [])
    if measures and not any(
        units.may_be_time(name) for cells in full for name in cells if cells is not measures
    ):
        measures = measures if all(map(units.is_unit, filter(None, measures[:width]))) else []
    full = full[: full.index(measures)] if measures and full.index(measures) else full
    at = max(reversed(range(len(full))), key=lambda k: len(set(full[k][:width]) - {""}))
    names = list(full[at])
    for below in full[at + 1 :]:
        if not any(below[1:]):  # pandas names the index in a row of its own.
            names[0] = below[0]
        elif len(set(names)) < len(names):
            names = [f"{name} {part}".strip() for name, part in zip(names, below, strict=False)]
    return names, measures


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if any(units.may_be_time(cell) and not units.is_unit(cell) for cell in filled):
        return False
    return sum(map(units.is_unit, filled)) >= max(len(filled) / 2, 1)
