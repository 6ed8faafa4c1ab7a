"""An xlsx workbook, as a table of text cells."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from srmd._base.compiled import Array
from srmd._readers import layout, runs, table
from srmd._readers.rows import Row
from srmd._readers.source import HEAD, Contents, InputError, Options

_FEWEST_ROWS = 4  # A sheet with fewer holds remarks.


def read_workbook(path: Path, options: Options, stack: ExitStack) -> Contents:
    import openpyxl

    book = openpyxl.load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
    sheets = [sheet for sheet in book if options.sheet in (None, sheet.title)]
    heads = {sheet.title: list(islice(_rows(sheet, options), HEAD)) for sheet in sheets}
    usable = [name for name, rows in heads.items() if len(rows) >= _FEWEST_ROWS] or list(heads)[:1]
    if len(usable) != 1:
        raise InputError(f"choose a sheet with --sheet: {', '.join(map(repr, book.sheetnames))}")
    sheet, head = book[usable[0]], heads[usable[0]]
    is_whole = len(head) < HEAD
    if not is_whole and not runs.is_under_way(runs.find(head, options.missing), head[-1].line, options):
        head = list(islice(_rows(sheet, options), layout.LONGEST_HEAD))
        is_whole = len(head) < layout.LONGEST_HEAD
    width = max((len(row.cells) for row in head), default=0)
    head = [_padded(row, width) for row in head]
    every = runs.find(head, options.missing)
    found = layout.sniff(head, runs.best(every, options), every, is_whole, options)

    def scan(positions: Sequence[int]) -> Iterator[tuple[Array, list[Any]]]:
        rows = (_padded(row, width) for row in (head if is_whole else _rows(sheet, options)))
        rows = (row for row in rows if found.body[0].line <= row.line < (found.stop or np.inf))
        some = list(islice(rows, HEAD))
        while some:
            if len(following := list(islice(rows, HEAD))) < HEAD:  # The last may be only some closing lines.
                some, following = some + following, []
                stop = found.stop or layout.closing(some, found) or np.inf
                some = [row for row in some if row.line < stop]
            yield table.stretch(some, positions, found)
            some = following

    source = table.as_source(found, scan, options, None)
    source.log.notes.append(f"sheet {usable[0]!r}")
    return source


def _rows(sheet: Any, options: Options) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state too small a range.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > (options.skip or 0) and any(cells := [_text(value) for value in values]):
            yield Row(number, cells)


def _padded(row: Row, width: int) -> Row:
    return row._replace(cells=(row.cells + [""] * width)[:width])


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        text = repr(value)  # The exponent proves that the point in a stored number is a decimal one.
        return text if "e" in text or "n" in text else f"{text}e0"
    return "" if value is None else str(value).strip()
