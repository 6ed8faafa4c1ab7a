"""Rows of cells, from text or a spreadsheet, as named columns."""

from collections import Counter
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from srmd._base.compiled import Array
from srmd._readers import cells
from srmd._readers.source import Column, InputError, Options, Source


class Row(NamedTuple):
    line: int
    cells: list[str]


def sample(items: list[Any]) -> list[Any]:
    """Up to about 200 items, from all over."""
    return items[:: len(items) // 200 + 1]


def read_rows(
    rows: list[Row], options: Options, mark: str | None, comment: list[str] | None = None
) -> Source:
    """`mark` is the decimal mark that the format implies; `comment` may name the columns."""
    filled = [row for row in rows if any(row.cells) or row.cells == [""]]
    if not filled:
        raise InputError("it holds no data; give a file with a column of numbers")
    width = Counter(len(row.cells) for row in sample(filled[len(filled) // 2 :])).most_common(1)[0][0]
    kinds = [_kind([row.cells[k] for row in sample(filled) if k < len(row.cells)]) for k in range(width)]
    if not {"number", "date"} & set(kinds):
        raise InputError(
            f"it has no column of numbers (line {filled[-1].line}: {filled[-1].cells[0][:40]!r})"
        )
    start = next((k for k, row in enumerate(filled) if _is_data(row, kinds, k == 0)), len(filled))
    start -= start > 1 and _is_damaged(filled[start - 1], kinds)
    body, header = filled[start:], _header(filled[:start], width)
    if not body:
        raise InputError("it holds no rows of data")
    header = header or (comment if comment and len(comment) == width else [])
    width = max(width, len(header))
    kinds += [_kind([row.cells[k] for row in body if k < len(row.cells)]) for k in range(len(kinds), width)]
    for row in body:
        if len(row.cells) != width:
            if any(row.cells[width:]):
                raise InputError(
                    f"line {row.line} has {len(row.cells)} values, not {width}; correct the line"
                )
            row.cells[:] = (row.cells + [""] * width)[:width]

    notes = [f"the data start at line {body[0].line}"] if start > 1 else []
    if width == 1 and (skipped := body[-1].line - body[0].line + 1 - len(body)):
        notes.append(f"{skipped} empty or comment lines were skipped; write NaN to mark a gap")
    lines = [row.line for row in body]
    texts = [[row.cells[k] for row in body] for k in range(width)]
    names = [(header[k] if k < len(header) else "") or f"column {k + 1}" for k in range(width)]
    mark = cells.decimal_mark([cell for row in sample(body) for cell in row.cells]) or mark
    for k in range(width - 1):
        if kinds[k] == "date" and ":" not in texts[k][0] and cells.CLOCK.fullmatch(texts[k + 1][0]):
            texts[k] = [f"{day} {clock}" for day, clock in zip(texts[k], texts[k + 1], strict=True)]
            kinds[k + 1] = "text"
    columns = [_column(*parts, lines, options, mark) for parts in zip(names, kinds, texts, strict=True)]
    return Source(columns, notes=notes)


def _kind(texts: list[str]) -> str:
    counts = Counter(kind for text in texts if (kind := cells.kind_of(text)) != "missing")
    return max(("number", "date", "text"), key=counts.__getitem__) if counts else "text"


def _is_data(row: Row, kinds: list[str], may_be_header: bool) -> bool:
    """A row is data if its first typed cell is of its column's kind; any other fault is then reported."""
    found = [
        (cells.kind_of(cell), kind) for cell, kind in zip(row.cells, kinds, strict=False) if kind != "text"
    ]
    if not found or (len(row.cells) == 1 < len(kinds)):
        return False
    if may_be_header and row.cells == ["", "0"]:  # how pandas heads an unnamed series
        return False
    if found[0][0] == "missing":
        return all(seen in ("missing", kind) for seen, kind in found)
    damaged = len(found) > 1 and row.cells[0][:1].isdigit() and found[-1][0] == found[-1][1]
    return found[0][0] == found[0][1] or damaged


def _is_damaged(row: Row, kinds: list[str]) -> bool:
    """Whether the row between a header and the data is data too, with a fault in its first cell."""
    fits = len(row.cells) == len(kinds) > 1 and cells.kind_of(row.cells[-1]) == kinds[-1] != "text"
    return (fits and row.cells[0] != "") or row.cells[0].startswith("#")


def _header(rows: list[Row], width: int) -> list[str]:
    full = [
        row.cells for row in rows if len(row.cells) >= width and sum(map(bool, row.cells)) >= min(width, 2)
    ]
    full = full or [row.cells for row in rows[-1:] if len(row.cells) == width]
    is_units = len(full) > 1 and all(len(cell) <= 3 or cell[0] in "([" for cell in full[-1])
    return full[-2 if is_units and width > 1 else -1] if full else []


def _column(
    name: str, kind: Any, texts: list[str], lines: list[int], options: Options, mark: str | None
) -> Column:
    @cache
    def values() -> Array:
        return cells.numbers(texts, lines, name, options.decimal, mark)

    def times() -> Any:
        if kind == "date":
            return cells.dates(texts, lines, name, options.date_order)
        if (bad := np.flatnonzero(np.isnan(values()))).size:
            raise InputError(f"line {lines[bad[0]]} has no time in {name!r}; give it one, or remove the line")
        compact = cells.compact_dates(values(), lines, name)
        return values() if compact is None else compact

    return Column(name, kind, texts[0], values, times)
