"""Delimited text. We sniff its dialect from the first lines, and Arrow splits the rest, a block at a time."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from srmd._base.compiled import Array
from srmd._readers import layout, table
from srmd._readers.layout import Layout, Row, kind_of, sample
from srmd._readers.source import HEAD, Column, InputError, Options, Source, check_length
from srmd._samples import MAX_SAMPLES, MIN_SAMPLES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES, _NONE = " ", "\x1f"
_COMMA_PAIR = re.compile(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t])|%|//)")  # but for a spreadsheet's errors
_BLOCK = 1 << 21  # Characters. A block with a comment or a ragged row in it is split by slower means.
_SHARES = 8  # Of a block, for Arrow's threads.
_SNIFFED = 2000  # Characters of a line that its dialect is guessed from.
_LONGEST_CELL = 50  # Lines, within quotes.
_LONGEST_ROW = 16 * MAX_SAMPLES  # Characters in a file that holds its signals as rows.


def encoding_of(head: bytes) -> str:
    """Refuses what is no text."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) > 0.3 * len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        text = head.decode(encoding := _code_page(head), "replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4000]):
        raise InputError("it is neither text nor a format that srmd reads; export it as CSV")
    return encoding


def _code_page(head: bytes) -> str:
    """Only names hang on it. Lone accents are too little to detect one by: those are Western."""
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in head.splitlines() if not line.isascii())
    guess = from_bytes(words).best() if re.search(rb"[\x80-\xff]{3}", words) else None
    return guess.encoding if guess and not guess.encoding.startswith("utf") else "cp1252"


def read_text(path: Path, options: Options, stack: ExitStack) -> Source:
    with path.open("rb") as raw:
        opener = partial(path.open, encoding=encoding_of(raw.read(100_000)), errors="backslashreplace")
    with opener() as file:
        text = file.read(_BLOCK)
        is_whole = not file.read(1)
    lines = text.rstrip("\x1a").split("\n")
    is_whole, is_few = is_whole and len(lines) <= HEAD, sum(map(bool, lines[: 4 * MIN_SAMPLES])) < MIN_SAMPLES
    lines = lines if is_whole or len(lines) == 1 else lines[: min(HEAD, len(lines) - 1)]
    data = [line[:_SNIFFED] for line in lines if line.strip() and not _COMMENT.match(line)]
    delimiter = _delimiter(data, options)
    if is_few and (columns := _from_rows(opener, delimiter, options)):
        return Source(columns)
    if not (rows := list(_rows(lines, 1, delimiter))):
        raise InputError("it holds no data; give a file with a column of numbers")
    early = lines[: rows[min(len(rows) - 1, 3)].line]
    comments = [line[mark.end() :].strip("# ") for line in early if (mark := _COMMENT.match(line))]
    found = layout.sniff(
        rows, [_names(line, delimiter, len(rows[-1].cells)) for line in comments], options.missing
    )
    scan = partial(_scan, opener, delimiter, found)
    return table.as_source(found, scan, options, "." if delimiter == "," else None, is_whole)


def _names(comment: str, delimiter: str, width: int) -> list[str]:
    ways = re.split(r"\s{2,}|\t", comment) if delimiter == _SPACES else comment.split(delimiter)
    return [name.strip() for name in (ways if len(ways) == width or "," in comment else comment.split())]


def _rows(lines: Sequence[str], first: int, delimiter: str) -> Iterator[Row]:
    """Without comments and empty rows. A lone pair of quotes is a gap."""

    def cleaned(line: str) -> str:
        if _COMMENT.match(line):
            return "\n"
        line = line.partition(" #")[0] if '"' not in line and not re.search(" #[A-Z]", line) else line
        return (re.sub(r"[ \t]+", " ", line.strip()) if delimiter == _SPACES else line) + "\n"

    reader = csv.reader(map(cleaned, lines), delimiter=delimiter, skipinitialspace=True)
    swallowed, done = re.compile(rf"\n\"?[-+]?\d[^\n]*({re.escape(delimiter)}|\n)"), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and any(map(swallowed.search, cells)):
                raise csv.Error("a quote is left open")
            cells = [cell.strip() for cell in cells]
            if any(cells) or lines[done].strip() == '""':
                yield Row(first + done, cells)
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {first + done} cannot be split into cells ({error}); correct it") from None


def _delimiter(lines: list[str], options: Options) -> str:
    """The one that gives the most rows of equal length with the most readable cells."""
    some = [line for line in sample(lines[len(lines) // 2 :]) if line.count('"') % 2 == 0]

    def score(delimiter: str) -> float:
        if delimiter not in (_NONE, _SPACES) and not any(delimiter in line for line in some):
            return 0.0
        rows = [row.cells[:50] for row in _rows(some, 1, delimiter)] or [[""]]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        readable = sum(kind_of(cell) != "text" for row in rows for cell in row) / sum(map(len, rows))
        plain = delimiter in ("\t", ";", "|")  # These stand inside no number or date.
        if width == 1 and delimiter != _NONE:
            return 0.0
        if delimiter == _NONE and all(kind_of(row[0]) in ("date", "clock") for row in rows):
            return 0.01
        if delimiter == _SPACES and all(re.search(r"\D,|,\D|\..*,.*\d|,.*,.*\.", line) for line in some):
            readable /= 4  # These commas are no decimal ones.
        return round(readable + plain * (readable > 0), 2) * (count > 0.5 * len(rows))

    best = max(("\t", ";", "|", ",", _NONE, _SPACES), key=score) if some else _NONE
    if best == "," and all(_COMMA_PAIR.fullmatch(line.strip()) for line in some):
        return _comma_or_column(lines, [line.strip() for line in some], options)
    return best


def _comma_or_column(lines: list[str], some: list[str], options: Options) -> str:
    """Lines like 12,5 are one number with a decimal comma, or two whole numbers."""
    if options.decimal is not None:
        return _NONE if options.decimal == "," else ","
    start = next(k for k, line in enumerate(lines) if _COMMA_PAIR.fullmatch(line.strip()))
    if start and "," in lines[start - 1]:
        return ","
    if start or any(re.search(r"^[-−]0,|,0\d", line) for line in some):
        return _NONE
    firsts = [int(line.partition(",")[0].replace("−", "-")) for line in some]
    if firsts == sorted(set(firsts)):
        return ","
    raise InputError(
        f"lines like {some[0]!r} could be one number or two; give --decimal , for one, or --decimal . for two"
    )


def _from_rows(opener: Any, delimiter: str, options: Options) -> list[Column]:
    """If the file is a few long rows of numbers, perhaps each after its name: a column for each."""
    columns: list[Column] = []
    with opener() as file:
        while line := file.readline(_LONGEST_ROW):
            if not (line := line.strip()) or _COMMENT.match(line):
                continue
            check_length(
                MAX_SAMPLES * (len(line) == _LONGEST_ROW) + line.count(delimiter) * (delimiter != _SPACES)
            )
            whole = pa.array([line.strip("[]").rstrip(delimiter).replace('"', "")])
            split = (
                pc.ascii_split_whitespace
                if delimiter == _SPACES
                else partial(pc.split_pattern, pattern=delimiter)
            )
            cells = split(whole, max_splits=MAX_SAMPLES + 1).values
            is_named = kind_of(first := cells[0].as_py().strip()) == "text"
            column = table.single(
                first if is_named else f"row {len(columns) + 1}", cells[is_named:], options, "value"
            )
            is_mixed = column.kind == "text" or kind_of(first) not in (column.kind, "text", None)
            if len(cells) < MIN_SAMPLES or is_mixed or len(columns) == MIN_SAMPLES:
                return []
            column.size, column.usual = len(cells) - is_named, "." if delimiter == "," else None
            columns.append(column)
    return columns


def _scan(
    opener: Any, delimiter: str, found: Layout, positions: Sequence[int]
) -> Iterator[tuple[Array, list[Any]]]:
    with opener() as file:
        line = found.body[0].line
        for _ in range(line - 1):
            file.readline()
        block = _block(file)
        while block:
            if not (following := _block(file)):
                block = _without_footer(block, delimiter, found)
            data = block.encode(errors="replace")
            data = _squeezed(data) if delimiter == _SPACES else data
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            if (split := _split(data, ends, delimiter, found.width, positions)) is not None:
                yield line + split[0], split[1]
            else:
                rows = list(_rows(block.split("\n"), line, delimiter))
                _check_even(rows if delimiter == _SPACES else [], found.width)
                yield table.stretch(rows, positions, len(found.names))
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


def _without_footer(block: str, delimiter: str, found: Layout) -> str:
    end = len(block)
    while (start := block.rfind("\n", 0, end - 1) + 1) > 0 and block.count('"', start, end) % 2 == 0:
        if not all(
            table.is_footer(row.cells, found) for row in _rows([block[start : end - 1]], 0, delimiter)
        ):
            break
        end = start
    return block[:end]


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


def _check_even(rows: list[Row], width: int) -> None:
    """With spaces between the values, nothing shows which one a short row lacks."""
    for row in rows:
        if len(row.cells) < width > 2:
            raise InputError(f"line {row.line} has {len(row.cells)} values, not {width}; write NaN for a gap")
