"""An xlsx workbook, as a table of text cells."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

from srmd._base.compiled import Array
from srmd._readers import layout, table
from srmd._readers.layout import Row
from srmd._readers.source import HEAD, InputError, Options, Source

_FEWEST_ROWS = 4  # A sheet with fewer holds remarks.


def read_workbook(path: Path, options: Options, stack: ExitStack) -> Source:
    import openpyxl

    book = openpyxl.load_workbook(stack.enter_context(path.open("rb")), read_only=True, data_only=True)
    sheets = [sheet for sheet in book if options.sheet in (None, sheet.title)]
    heads = {sheet.title: list(islice(_rows(sheet), HEAD)) for sheet in sheets}
    usable = [name for name, rows in heads.items() if len(rows) >= _FEWEST_ROWS] or list(heads)[:1]
    if len(usable) != 1:
        raise InputError(f"choose a sheet with --sheet: {', '.join(map(repr, book.sheetnames))}")
    if not (head := heads[usable[0]]):
        raise InputError("it holds no data; give a file with a column of numbers")
    width, is_whole = max(len(row.cells) for row in head), len(head) < HEAD
    found = layout.sniff(
        [Row(k, cells + [""] * (width - len(cells))) for k, cells in head], [], options.missing
    )

    def scan(positions: Sequence[int]) -> Iterator[tuple[Array, list[Any]]]:
        rows = (
            row for row in (head if is_whole else _rows(book[usable[0]])) if row.line >= found.body[0].line
        )
        while some := [Row(k, cells[:width]) for k, cells in islice(rows, HEAD)]:
            while len(some) < HEAD and some and table.is_footer(some[-1].cells, found):
                some.pop()
            yield table.stretch(some, positions, width)

    source = table.as_source(found, scan, options, None, is_whole)
    source.log.notes.append(f"sheet {usable[0]!r}")
    return source


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state too small a range.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(cells := [_text(value) for value in values]):
            yield Row(number, cells)


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        text = repr(value)  # The exponent proves that the point in a stored number is a decimal one.
        return text if "e" in text or "n" in text else f"{text}e0"
    return "" if value is None else str(value).strip()
