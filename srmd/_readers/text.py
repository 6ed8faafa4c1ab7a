"""Delimited text. We find its table in the first lines, and Arrow splits the rest, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from srmd._base.compiled import Array
from srmd._readers import dialect, layout, runs, stated, table
from srmd._readers.dialect import COMMENT, NONE, SPACES, rows_of
from srmd._readers.layout import Layout
from srmd._readers.rows import kind_of, kinds_of
from srmd._readers.source import HEAD, Contents, InputError, Options, check_length
from srmd._samples import MAX_SAMPLES, MIN_SAMPLES

Opener = Callable[[int], Any]  # Opens the file after so many lines.
_BLOCK = 1 << 21  # Characters. A block with a comment or a ragged row in it is split by slower means.
_SAMPLED = 1 << 22  # Bytes by which the encoding is judged.
_SHARES = 8  # Of a block, for Arrow's threads.
_LONGEST_CELL = 50  # Lines, within quotes.
_LONGEST_ROW = 16 * MAX_SAMPLES  # Characters in a file that holds its signals as rows.


def read_text(path: Path, options: Options, stack: ExitStack) -> Contents:
    source = _read(partial(opened, path, encoding := encoding_in(path, options)), options)
    source.log.notes.append(encoding_note(encoding, options))
    return source


def encoding_in(path: Path, options: Options) -> str:
    with path.open("rb") as file:
        return dialect.encoding_of(whole_characters(file.read(_SAMPLED + 1), _SAMPLED), options)


def encoding_note(encoding: str, options: Options) -> str:
    is_guess = not options.encoding and not encoding.startswith("utf")
    return f"the text was read as {encoding}" + "; if its letters look wrong, give --encoding" * is_guess


def whole_characters(data: bytes, most: int) -> bytes:
    """Up to `most` first bytes, cut where no encoding is within a character."""
    if len(data) <= most:
        return data
    ends = range(most - most % 4, 0, -4)
    return data[: next((end for end in ends if data[end - 2 : end].isascii()), most)]


def _read(opener: Opener, options: Options) -> Contents:
    first = (options.skip or 0) + 1
    lines, is_whole = _head(opener, first, HEAD)
    filled = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if 0 < len(filled) < MIN_SAMPLES and (is_whole or len(lines) < HEAD):
        delimiter = dialect.delimiter_of(filled[-1:], "", options)
        if source := _from_rows(opener, first, delimiter, options):
            return source
    found = dialect.all_runs(lines, first, options.missing)
    if not is_whole and not runs.is_under_way(found, first + len(lines), options):
        lines, is_whole = _head(opener, first, layout.LONGEST_HEAD)
        found = dialect.all_runs(lines, first, options.missing)
    delimiter, shape = _layout(lines, first, found, is_whole, options)
    scan = partial(_scan, opener, delimiter, shape)
    return table.as_source(shape, scan, options, "." if delimiter == "," else None)


@contextmanager
def opened(path: Path, encoding: str, skipped: int) -> Iterator[IO[str]]:
    with path.open(encoding=encoding, errors="backslashreplace") as file:
        if file.read(1) != "\ufeff":
            file.seek(0)
        for count in range(skipped):
            if not file.readline(_LONGEST_ROW):
                raise InputError(f"it has {count:,} lines, so --skip {skipped} leaves none; give fewer")
        yield file


def _head(opener: Opener, first: int, count: int) -> tuple[list[str], bool]:
    """Up to `count` lines from the `first` on, and whether they are all that is left."""
    with opener(first - 1) as file:
        text = file.read(_BLOCK * count // HEAD)
        is_whole = not file.read(1)
    lines = text.rstrip("\x1a").split("\n", count)
    if len(lines) == 1 or (is_whole and len(lines) <= count):
        return lines, is_whole
    return lines[:-1], False


def _layout(
    lines: list[str], first: int, found: list[runs.Run], is_whole: bool, options: Options
) -> tuple[str, Layout]:
    """The delimiter is judged on the lines of the longest run alone."""
    if (chosen := runs.best(found, options)) is None:
        return NONE, layout.sniff(list(rows_of(lines, first, NONE)), None, [], is_whole, options)
    low, high = chosen.rows[0].line, chosen.rows[-1].line
    above = next((line for line in reversed(lines[: low - first]) if line.strip()), "")
    delimiter = dialect.delimiter_of([row.text for row in chosen.rows], above, options)
    rows = list(rows_of(lines, first, delimiter, with_comments=True))
    own = runs.find([row for row in rows if low <= row.line <= high and not row.is_comment], options.missing)
    chosen = max(own, key=lambda run: run.weight, default=None)
    return delimiter, layout.sniff(rows, chosen, found, is_whole, options, is_spaced=delimiter == SPACES)


def _from_rows(opener: Opener, first: int, delimiter: str, options: Options) -> Contents | None:
    """If the file is a few long rows of numbers, perhaps each after its name: a column for each."""
    columns: list[Any] = []
    about, width = [], 0
    with opener(first - 1) as file:
        for number, line in enumerate(iter(partial(file.readline, _LONGEST_ROW), ""), first):
            if not (line := line.strip()) or COMMENT.match(line):
                about += [(number, line)] * (number < first + HEAD)
                continue
            check_length(
                MAX_SAMPLES * (len(line) == _LONGEST_ROW) + line.count(delimiter) * (delimiter != SPACES)
            )
            whole = pa.array([line.strip("[]").replace('"', "")])
            split = (
                pc.ascii_split_whitespace
                if delimiter == SPACES
                else partial(pc.split_pattern, pattern=delimiter)
            )
            cells = split(whole, max_splits=MAX_SAMPLES + 1).values
            # Empty cells at its end are gaps as far as the first row goes.
            filled = len(cells) - (len(line.strip("[]")) - len(line.strip("[]").rstrip(delimiter)))
            cells = cells[: max(filled, width)]
            width = width or len(cells)
            is_named = kind_of(lead := cells[0].as_py().strip()) == "text"
            column = table.single(
                lead if is_named else f"row {len(columns) + 1}", cells[is_named:], options, "value"
            )
            is_mixed = column.kind == "text" or kind_of(lead) not in (column.kind, "text", None)
            is_mixed |= is_named and kinds_of(column.first[:1], options.missing) == ["text"]  # a second label
            if len(cells) < MIN_SAMPLES or is_mixed or len(columns) == MIN_SAMPLES:
                return None
            column.size, column.usual = len(cells) - is_named, "." if delimiter == "," else None
            column.log.note(f"the values run along line {number}" + ", after their name" * is_named)
            columns.append(column)
    return Contents(columns, stated.header_rate(about)) if columns else None


def _scan(
    opener: Opener, delimiter: str, found: Layout, positions: Sequence[int]
) -> Iterator[tuple[Array, list[Any]]]:
    line = found.body[0].line
    with opener(line - 1) as file:
        block = _block(file)
        while block:
            if len(following := _block(file)) < _BLOCK:  # The last, which may hold only some closing lines.
                block, following = block + following, ""
            stop = found.stop or (None if following else _closing(block, line, delimiter, found))
            if stop and stop <= line + block.count("\n"):
                block, following = block[: len(block) - len(block.split("\n", stop - line)[-1])], ""
            data = block.encode(errors="replace")
            data = _squeezed(data) if delimiter == SPACES else data
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            is_plain = block and not any(f"{head.text}\n" in block for head in found.heads)
            if is_plain and (split := _split(data, ends, delimiter, found.pattern.width, positions)):
                yield line + split[0], split[1]
            else:
                yield table.stretch(list(rows_of(block.split("\n"), line, delimiter)), positions, found)
            line, block = line + ends.size, following


def _block(file: IO[str]) -> str:
    """Whole lines, and whole quoted cells."""
    block = file.read(_BLOCK) + (rest := file.readline(_BLOCK))
    if len(rest) == _BLOCK:
        raise InputError(f"it has a line of over {_BLOCK:,} characters; give a row for each time")
    for _ in range(_LONGEST_CELL if '"' in block and block.count('"') % 2 else 0):
        block += (line := file.readline(_BLOCK))
        if line.count('"') % 2:
            break
    return block if block.endswith("\n") or not block else block.rstrip("\x1a") + "\n"


def _closing(block: str, line: int, delimiter: str, found: Layout) -> int | None:
    """The first line after the table, if the last block has one. `line` is the block's first."""
    earlier, *lines = ("\n" + block).rsplit("\n", HEAD)
    start, quotes = 0, earlier.count('"')
    while quotes % 2 and start < len(lines):  # It would start within a quoted cell.
        start, quotes = start + 1, quotes + lines[start].count('"')
    return layout.closing(list(rows_of(lines[start:], line + earlier.count("\n") + start, delimiter)), found)


def _squeezed(data: bytes) -> bytes:
    """With one space between the values, and none around them."""
    text = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    keep = text != ord(" ")
    keep[1:] |= text[:-1] > ord(" ")
    return (text if keep.all() else text[keep]).tobytes().replace(b" \n", b"\n")


def _split(
    data: bytes, ends: Array, delimiter: str, width: int, positions: Sequence[int]
) -> tuple[Array, list[Any]] | None:
    """The rows that are not empty, and their cells; None unless each line is one row of `width` cells."""
    starts = np.append(0, ends[:-1] + 1)
    leads = np.frombuffer(data, np.uint8)[starts]
    if b"#" in data or max(positions) >= width or (leads == ord("%")).any() or (leads == ord("/")).any():
        return None
    names = [str(k) for k in range(width)]
    wanted = [names[k] for k in positions]
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=max(len(data) // _SHARES, 1 << 16)),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=b'"' in data, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
            ),
        )
    except pa.ArrowInvalid:
        return None
    if cells.num_rows != ends.size or (b'"' in data and f'{delimiter} "'.encode() in data):
        return None
    blank = f"{delimiter} \t{chr(34) * (width > 1)}".encode()
    short = np.flatnonzero(ends - starts <= 3 * width)
    short = short[np.isin(leads[short], list(blank + b"\n"))]
    rows = np.delete(np.arange(ends.size), [k for k in short if not data[starts[k] : ends[k]].strip(blank)])
    cells = cells if rows.size == ends.size else cells.take(rows)
    return rows, [column.combine_chunks() for column in cells.columns]
