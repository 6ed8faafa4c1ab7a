"""A table of text cells, from a delimited file or a spreadsheet, as columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srmd._base.compiled import Array
from srmd._readers import dates, folds, numbers, runs, stated
from srmd._readers.dates import Fault
from srmd._readers.layout import Layout
from srmd._readers.margins import CUT_SHORT
from srmd._readers.rows import WIDEST, Row, cells_at, kind_of, kind_of_most, sample
from srmd._readers.source import (
    ALL,
    HEAD,
    SKIP_HINT,
    Column,
    Contents,
    InputError,
    Kind,
    Log,
    Options,
    check_length,
)

# Given the positions of some columns, yields for each stretch of rows their line numbers and those cells.
Scan = Callable[[Sequence[int]], Iterator[tuple[Array, list[Any]]]]


class Cells:
    """The columns of a table that have been asked for, as Arrow strings."""

    def __init__(self, scan: Scan, place: str = "line") -> None:
        self.scan, self.word, self.lines = scan, place, np.zeros(0, np.int32)
        self.kept: dict[int, Any] = {}

    def fetch(self, positions: Sequence[int]) -> None:
        if not (new := sorted(set(positions) - set(self.kept))):
            return
        lines, chunks, count = [], [], 0
        for found, arrays in self.scan(new):
            check_length(count := count + len(found))
            lines.append(found.astype(np.int32))
            chunks.append(arrays)
        self.lines = np.concatenate(lines)
        for position, parts in zip(new, zip(*chunks, strict=True), strict=True):
            self.kept[position] = pa.chunked_array([each for each in parts if len(each)], pa.string())

    def take(self, position: int) -> Any:
        """The cells are forgotten, since their text takes more room than what is read from it."""
        self.fetch([position])
        return self.kept.pop(position)

    def skipped(self) -> int:
        return int(self.lines[-1] - self.lines[0] + 1 - self.lines.size) if self.lines.size else 0


class TextColumn(Column):
    """`first` holds its first cells, and `usual` is the decimal mark of the rest of the file."""

    def __init__(
        self, name: str, kind: Kind, first: list[str], cells: Cells, position: int, options: Options
    ) -> None:
        super().__init__(name, kind, first.__getitem__)
        self.first, self.cells, self.position, self.options = first, cells, position, options
        self.usual: str | None = None
        self._values: Array | None = None

    def example(self) -> str:
        return self.first[0]

    def head(self) -> Array:
        mark = self._mark() or self.usual or "."
        return numbers.parse(pa.chunked_array([self.first], pa.string()), mark, self.options.missing)[0]

    def values(self, rows: slice | Array = ALL) -> Array:
        if not isinstance(rows, slice):
            cells, mark = self._kept
            return self._parsed(pa.chunked_array([cells.take(rows)]), mark, rows)
        if self._values is None:
            cells = self.cells.take(self.position)
            self._values = self._parsed(cells, self._settled_mark(cells), range(len(cells)))
        return self._values[rows]

    def exact(self) -> Array:
        try:
            return pc.utf8_trim_whitespace(self.cells.take(self.position)).cast(pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            return self.values()

    def dates(self, log: Log) -> Any:
        cells = self.cells.take(self.position)
        return dates.parse(cells, self.options.date_order, log, self._fault(cells))

    def clocks(self, log: Log, is_alone: bool) -> Array:
        cells = self.cells.take(self.position)
        return dates.clocks(cells, self.options.clock, log if is_alone else None, self._fault(cells))

    def labels(self) -> tuple[Array, list[str]]:
        encoded = pc.utf8_trim_whitespace(self.cells.take(self.position)).combine_chunks().dictionary_encode()
        return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()

    def place(self, row: int) -> str:
        return f"{self.cells.word} {self.cells.lines[row]}"

    def _mark(self) -> str | None:
        return self.options.decimal or numbers.decimal_mark(sample(self.first))

    def _settled_mark(self, cells: Any) -> str:
        return self._mark() or numbers.settle_mark(cells, self.usual, self.place)

    @cached_property
    def _kept(self) -> tuple[Any, str]:
        """The cells and their decimal mark, for reading a group at a time."""
        cells = self.cells.take(self.position)
        return cells.combine_chunks(), self._settled_mark(cells)

    def _parsed(self, cells: Any, mark: str, rows: Any) -> Array:
        """The `cells` are those of these `rows`, and the column's doubts are then of them alone."""
        values, bad = numbers.parse(cells, mark, self.options.missing)
        self.log.doubts = []
        if bad is not None and (limits := numbers.limits(cells, self.options.missing)).any():
            first, count = int(np.argmax(limits)), limits.sum()
            self.log.doubt(
                f"{self.place(rows[first])}: limits such as {cells[first].as_py()[:40]!r} in {self.name!r} "
                f"became gaps, {count:,} in all"
            )
            cells = pc.if_else(limits, "", cells)
            values, bad = numbers.parse(cells, mark, self.options.missing)
        if bad is not None and (plain := numbers.without_flags(cells)) is not None:
            example = cells[bad].as_py()[:40]
            self.log.doubt(f"{self.place(rows[bad])}: flags after values, as in {example!r}, were ignored")
            values, bad = numbers.parse(plain, mark, self.options.missing)
        if bad is not None or np.isinf(values).any():
            what = "is not a finite number; correct it, or if it marks a gap, give it to --missing"
            raise self._fault(cells, rows)(int(np.argmax(np.isinf(values))) if bad is None else bad, what)
        return values

    def _fault(self, cells: Any, rows: Any = None) -> Fault:
        def fault(k: int, what: str) -> InputError:
            row = k if rows is None else rows[k]
            hint = f"; {SKIP_HINT}" * bool(self.cells.word == "line" and row < HEAD)
            return InputError(f"{self.place(row)}: {cells[k].as_py()[:40]!r} in {self.name!r} {what}{hint}")

        return fault


def stretch(rows: Sequence[Row], positions: Sequence[int], found: Layout) -> tuple[Array, list[Any]]:
    """What a scan yields for these rows."""
    pattern, count, heads = found.pattern, len(found.names), [row.cells for row in found.heads]
    if len(kept := [row for row in rows if row.cells not in heads]) < len(rows):
        found.log.note("the header comes again further down, and was passed over")
    for row in (row for row in kept if len(row.cells) != pattern.width):
        runs.check(row, pattern)
        extra = [cell for cell in row.cells[count:] if cell]
        if extra and pattern.is_spaced and all(kind_of(cell) == "text" for cell in extra):
            found.log.doubt("some rows have words after their values, which were ignored")
        elif not extra and pattern.may_wrap and row is kept[-1]:
            found.log.doubt(f"line {row.line} {CUT_SHORT}")
        elif extra or (pattern.is_spaced and len(row.cells) < pattern.reach > 2):
            raise InputError(
                f"line {row.line} has {len(row.cells)} values, not {count}; correct the line"
                + ", with NaN for a gap" * (not extra)
                + f", or {SKIP_HINT}"
            )
    arrays = [pa.array(cells_at(kept, k), pa.string()) for k in positions]
    return np.array([row.line for row in kept], int), arrays


def single(name: str, cells: Any, options: Options, place: str) -> TextColumn:
    """A column from Arrow strings."""
    first = [cell.strip() for cell in cells[:1000].to_pylist()]
    store = Cells(lambda _: iter([(np.arange(1, len(cells) + 1), [cells])]), place)
    return TextColumn(name, kind_of_most(first) or "text", first, store, 0, options)


def as_source(found: Layout, scan: Scan, options: Options, mark: str | None) -> Contents:
    """`mark` is the decimal mark that the format implies."""
    cells, columns = Cells(scan), []
    mark = numbers.decimal_mark(cell for row in sample(found.body) for cell in row.cells[:WIDEST]) or mark
    # A sensor may start late. Its column must be seen whole to be known for one of numbers.
    width = found.pattern.width
    late = [k for k, kind in enumerate(found.kinds[:width]) if kind is None and not found.is_whole]
    late = [k for k in late if found.names[k] != f"column {k + 1}" or 0 < k < width - 1]
    cells.fetch(late)
    for k, (name, kind) in enumerate(zip(found.names, found.kinds, strict=True)):
        first = cells_at(found.body, k)
        if k in late:
            kind = kind_of_most([cell.strip() for cell in pc.unique(cells.take(k))[:100].to_pylist()])
        columns.append(column := TextColumn(name, kind or "text", first, cells, k, options))
        column.unit, column.usual = found.units[k], mark

    def fetch(wanted: Sequence[Column]) -> None:
        cells.fetch(
            [each.position for each in wanted if isinstance(each, TextColumn) and each._values is None]
        )

    rate, codes = found.rate, stated.header_codes(found.about) | found.codes
    source = Contents(list(columns), rate, log=found.log, fetch=fetch, skipped=cells.skipped, codes=codes)
    is_chosen = bool(options.columns) or options.all_columns or options.time is not None
    if found.is_named:
        folds.stack_rows(source, options.date_order)
    if source.columns == columns and not (options.columns or options.all_columns):
        folds.unfold(source, found.is_named)
    if source.columns == columns and not found.is_named:
        folds.unwrap(source, found.about, is_chosen)
    if source.columns == columns:
        source.line = lambda row: int(cells.lines[row])
    return source
