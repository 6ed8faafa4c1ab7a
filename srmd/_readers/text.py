"""Delimited text and spreadsheets, as rows of cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from srmd._readers.cells import kind_of
from srmd._readers.source import InputError, Options, Source, check_length
from srmd._readers.table import Row, read_rows, sample

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES, _NONE = " ", "\0"
_COMMA_PAIR = re.compile(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?")


def read_text(path: Path, options: Options) -> Source:
    raw = path.read_bytes()
    check_length(raw.count(b"\n") - 1000)  # with room for a preamble
    text = _decode(raw).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    lines: list[tuple[int, str]] = []
    comment = ""
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.strip()).startswith("#") and not bare.upper().startswith(("#N/A", "#DIV", "#VALUE")):
            comment = comment if lines else bare.lstrip("# ")
        elif bare:
            lines.append((number, line.partition(" #")[0] if " #" in line and '"' not in line else line))
    delimiter = _delimiter([line for _, line in lines], options)
    rows = list(_split(lines, delimiter))
    if delimiter == _SPACES:
        _check_even(rows)
    names = re.split(r"\s{2,}|\t", comment) if delimiter == _SPACES else comment.split(delimiter)
    names = names if len(names) > 1 else comment.split()
    return read_rows(rows, options, "." if delimiter == "," else None, [name.strip() for name in names])


def read_spreadsheet(path: Path, options: Options) -> Source:
    import openpyxl

    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: _sheet_rows(sheet) for sheet in book if options.sheet in (None, sheet.title)}
    usable = [name for name, rows in sheets.items() if len(rows) > 3] or list(sheets)[:1]
    if len(usable) != 1:
        raise InputError(f"choose a sheet with --sheet: {', '.join(map(repr, book.sheetnames))}")
    source = read_rows(sheets[usable[0]], options, None)
    source.notes.append(f"sheet {usable[0]!r}")
    return source


def _sheet_rows(sheet: object) -> list[Row]:
    def text(value: object) -> str:
        # The exponent proves that the point in a stored number is a decimal one.
        return "" if value is None else f"{value:.17e}" if isinstance(value, float) else str(value).strip()

    values = sheet.iter_rows(values_only=True)  # type: ignore[attr-defined]
    rows = [Row(number, [text(value) for value in row]) for number, row in enumerate(values, 1)]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows if any(row.cells)]


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    head = raw[:4000]
    if encoding == "utf-8" and head.count(0) > 0.3 * len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = _decode_legacy(raw)
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4000]) or "\0" in text:
        raise InputError("it is neither text nor a format that srmd reads (CSV, xlsx, audio, npy, mat, HDF5)")
    return text


def _decode_legacy(raw: bytes) -> str:
    """Only names hang on the code page. Lone accents are too little to detect one by: those are Western."""
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in raw[:100_000].splitlines() if not line.isascii())
    guess = from_bytes(words).best() if re.search(rb"[\x80-\xff]{3}", words) else None
    ascii_based = guess is not None and not guess.encoding.startswith("utf")
    return raw.decode(guess.encoding if guess and ascii_based else "cp1252", errors="replace")


def _split(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    for number, line in lines:
        if '"' in line:
            line = line.strip() if delimiter == _SPACES else line
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {number} cannot be split into cells ({error})") from None
        else:
            cells = re.split(r"[ \t]+", line.strip()) if delimiter == _SPACES else line.split(delimiter)
        yield Row(number, [cell.strip() for cell in cells])


def _delimiter(lines: list[str], options: Options) -> str:
    """The one that gives the most rows of equal length with the most readable cells."""
    some = list(enumerate(sample(lines[min(len(lines) // 4, 50) :])))

    def score(delimiter: str) -> float:
        rows = [row.cells for row in _split(some, delimiter)]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        readable = sum(kind_of(cell) != "text" for row in rows for cell in row) / sum(map(len, rows))
        plain = delimiter in ("\t", ";", "|")  # These stand inside no number or date.
        if width == 1 and delimiter != _NONE:
            return 0.0
        if delimiter == _NONE and all(kind_of(row[0]) == "date" for row in rows):
            return 0.1
        return round(readable + plain * (readable > 0), 2) * (count > 0.5 * len(rows))

    best = max(("\t", ";", "|", ",", _NONE, _SPACES), key=score) if some else _NONE
    if best == "," and all(_COMMA_PAIR.fullmatch(line.strip()) for _, line in some):
        return _comma_or_column(lines, [line.strip() for _, line in some], options)
    return best


def _comma_or_column(lines: list[str], some: list[str], options: Options) -> str:
    """Lines like 12,5 are one number with a decimal comma, or two whole numbers."""
    if options.decimal is not None:
        return _NONE if options.decimal == "," else ","
    start = next(k for k, line in enumerate(lines) if _COMMA_PAIR.fullmatch(line.strip()))
    if any(re.search(r"^[-−]0,|,0\d", line) for line in some):
        return _NONE
    if start:
        return "," if "," in lines[start - 1] else _NONE
    firsts = [int(line.partition(",")[0].replace("−", "-")) for line in some]
    if firsts == sorted(set(firsts)):
        return ","
    raise InputError(
        f"lines like {some[0]!r} could be one number or two; give --decimal , for one, or --decimal . for two"
    )


def _check_even(rows: list[Row]) -> None:
    """With spaces between the values, nothing shows which one a short row lacks."""
    data = [row for row in rows if kind_of(row.cells[0]) != "text"]
    width = Counter(len(row.cells) for row in sample(data)).most_common(1)[0][0] if data else 0
    begun = False
    for row in data:
        if len(row.cells) < width and begun and width > 2:
            raise InputError(f"line {row.line} has {len(row.cells)} values, not {width}; write NaN for a gap")
        begun |= len(row.cells) == width
