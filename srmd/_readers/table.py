"""A table of text cells, from a delimited file or a spreadsheet, as columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srmd._base.compiled import Array
from srmd._readers import dates, days, layout, numbers, units
from srmd._readers.dates import Fault
from srmd._readers.layout import Layout, Row
from srmd._readers.source import Column, InputError, Kind, Log, Options, Source, check_length

# Given the positions of some columns, yields for each stretch of rows their line numbers and those cells.
Scan = Callable[[Sequence[int]], Iterator[tuple[Array, list[Any]]]]
_TOTAL = re.compile(r"((grand )?totals?|summe?|mean|average):?", re.I)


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

    def values(self) -> Array:
        if self._values is None:
            cells = self.cells.take(self.position)
            mark = self._mark() or numbers.settle_mark(cells, self.usual, self.place)
            values, bad = numbers.parse(cells, mark, self.options.missing)
            if bad is not None or np.isinf(values).any():
                row = int(np.argmax(np.isinf(values))) if bad is None else bad
                what = "is not a finite number; correct it, or if it marks a gap, give it to --missing"
                raise self._fault(cells)(row, what)
            self._values = values
        return self._values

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
        return self.options.decimal or numbers.decimal_mark(layout.sample(self.first))

    def _fault(self, cells: Any) -> Fault:
        return lambda row, what: InputError(
            f"{self.place(row)}: {cells[row].as_py()[:40]!r} in {self.name!r} {what}"
        )


def stretch(rows: Sequence[Row], positions: Sequence[int], count: int) -> tuple[Array, list[Any]]:
    """What a scan yields for rows of up to `count` cells."""
    for row in rows:
        if any(row.cells[count:]):
            raise InputError(f"line {row.line} has {len(row.cells)} values, not {count}; correct the line")
    arrays = [[row.cells[k] if k < len(row.cells) else "" for row in rows] for k in positions]
    return np.array([row.line for row in rows], int), [pa.array(cells, pa.string()) for cells in arrays]


def is_footer(cells: list[str], found: Layout) -> bool:
    """Whether a last row is a remark, such as the data's source, or a total."""
    if found.width == 1 or found.kinds[0] == "text" or layout.kind_of(cells[0]) != "text":
        return False
    return bool(_TOTAL.fullmatch(cells[0])) or (cells[0][0].isalpha() and not any(cells[1:]))


def single(name: str, cells: Any, options: Options, place: str) -> TextColumn:
    """A column from Arrow strings."""
    first = [cell.strip() for cell in cells[:1000].to_pylist()]
    store = Cells(lambda _: iter([(np.arange(1, len(cells) + 1), [cells])]), place)
    return TextColumn(name, layout.kind_of_most(first) or "text", first, store, 0, options)


def as_source(found: Layout, scan: Scan, options: Options, mark: str | None, is_whole: bool) -> Source:
    """`mark` is the decimal mark that the format implies. If it `is_whole`, the layout has seen every row."""
    cells, columns = Cells(scan), []
    mark = numbers.decimal_mark(cell for row in layout.sample(found.body) for cell in row.cells[:50]) or mark
    # A sensor may start late. Its column must be seen whole to be known for one of numbers.
    late = [k for k, kind in enumerate(found.kinds[: found.width]) if kind is None and not is_whole]
    late = [k for k in late if found.names[k] != f"column {k + 1}" or 0 < k < found.width - 1]
    cells.fetch(late)
    for k, (name, kind) in enumerate(zip(found.names, found.kinds, strict=True)):
        first = [row.cells[k] if k < len(row.cells) else "" for row in found.body]
        if k in late:
            kind = layout.kind_of_most([cell.strip() for cell in pc.unique(cells.take(k))[:100].to_pylist()])
        columns.append(column := TextColumn(name, kind or "text", first, cells, k, options))
        column.unit, column.usual = found.units[k], mark

    def fetch(wanted: Sequence[Column]) -> None:
        cells.fetch(
            [each.position for each in wanted if isinstance(each, TextColumn) and each._values is None]
        )

    source = Source(list(columns), fetch=fetch, skipped=cells.skipped)
    if found.body[0].line > 2:
        source.log.notes.append(f"the data start at line {found.body[0].line}")
    if stated := units.header_rate(found.about):
        source.fs = stated[0]
        source.log.notes.append(f"the header says {stated[1]!r}")
    if not options.columns and not options.all_columns and options.time is None:
        _unfold(source)
    return source


def _unfold(source: Source) -> None:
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
