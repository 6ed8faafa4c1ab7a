"""How a text file is written: its encoding, its comments, and what parts its cells."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from charset_normalizer import from_bytes

from srmd._readers import runs
from srmd._readers.rows import WIDEST, Row, kind_of, sample
from srmd._readers.runs import Run
from srmd._readers.source import SKIP_HINT, InputError, Options

SPACES, NONE = " ", "\x1f"
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t])|%|//)")  # but for a spreadsheet's errors
_DELIMITERS = ("\t", ";", "|", ",", NONE, SPACES)
_REMARK = re.compile(r"(?<=[\d.]) +#(?![A-Z/0]+[!?A]|\d).*|( # |\t#[* ])[^,;\t]*$")  # after a row's cells
# Allowed more code pages than this one, the library takes a lone ° or µ for a letter of another script.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_COMMA_PAIR = re.compile(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?")
_SNIFFED = 2000  # Characters of a line that its dialect is guessed from.


def encoding_of(head: bytes, options: Options) -> str:
    """The user's, or the one that suits `head`, which ends with a whole character."""
    if options.encoding:
        return options.encoding
    # With no threshold: a table is all digits and signs, which the library would take for a wrong reading.
    matches = from_bytes(head, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    if not matches:
        raise InputError(
            "it is neither a format that srmd reads nor text in Unicode or cp1252; export it as CSV, or give "
            "its code page as --encoding, such as cp1251 or shift_jis"
        )
    # They come best first, but it ranks a € in UTF-8 below the three letters that its bytes are in cp1252.
    match = max(matches, key=lambda each: each.encoding == "utf_8" and each.multi_byte_usage > 0)
    return match.encoding.replace("ascii", "utf_8").replace("_", "-")  # ASCII may go on as UTF-8.


def rows_of(lines: Sequence[str], first: int, delimiter: str, with_comments: bool = False) -> Iterator[Row]:
    """Without empty rows. A lone pair of quotes is a gap. `first` is the number of the first line."""

    def cleaned(line: str) -> str:
        if COMMENT.match(line):
            return "\n"
        line = _REMARK.sub("", line) if "#" in line and '"' not in line else line
        return (re.sub(r"[ \t]+", " ", line.strip()) if delimiter == SPACES else line) + "\n"

    reader = csv.reader(map(cleaned, lines), delimiter=delimiter, skipinitialspace=True)
    swallowed, done = re.compile(rf"\n\"?[-+]?\d[^\n]*({re.escape(delimiter)}|\n)"), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and any(map(swallowed.search, cells)):
                raise csv.Error("a quote is left open")
            cells, line = [cell.strip() for cell in cells], lines[done]
            if any(cells) or line.strip() == '""':
                yield Row(first + done, cells, line)
            elif with_comments and (mark := COMMENT.match(line)) and (text := line[mark.end() :].strip("# ")):
                cells = text.split(None if delimiter == SPACES else delimiter)
                yield Row(first + done, [cell.strip().strip('"') for cell in cells] or [""], text, True)
            done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {first + done} cannot be split into cells ({error}); correct it, or {SKIP_HINT}"
        ) from None


def all_runs(lines: Sequence[str], first: int, missing: Sequence[str]) -> list[Run]:
    """By every delimiter, as a preamble seldom has the table's."""
    short = [cut if (cut := line[:_SNIFFED]).count('"') % 2 == 0 else "" for line in lines]
    text, found = "".join(short), []
    for delimiter in _DELIMITERS:
        if delimiter in text or delimiter == SPACES:
            with suppress(InputError):
                found += runs.find(list(rows_of(short, first, delimiter)), missing)
    return found


def delimiter_of(lines: Sequence[str], above: str, options: Options) -> str:
    """The one that gives a table's `lines` the most rows of equal length with the most readable cells."""
    lines = [line[:_SNIFFED] for line in lines]
    some = [line for line in sample(lines[len(lines) // 2 :]) if line.count('"') % 2 == 0]

    def score(delimiter: str) -> float:
        if delimiter not in (NONE, SPACES) and not any(delimiter in line for line in some):
            return 0.0
        try:
            rows = [row.cells[:WIDEST] for row in rows_of(some, 1, delimiter)] or [[""]]
        except InputError:
            return 0.0
        width, count = Counter(map(len, rows)).most_common(1)[0]
        readable = sum(kind_of(cell) != "text" for row in rows for cell in row) / sum(map(len, rows))
        plain = delimiter in ("\t", ";", "|")  # These stand inside no number or date.
        if width == 1 and delimiter != NONE:
            return 0.0
        if delimiter == NONE and all(kind_of(row[0]) in ("date", "clock") for row in rows):
            return 0.01
        if delimiter == SPACES and all(re.search(r"\D,|,\D|\..*,.*\d|,.*,.*\.", line) for line in some):
            readable /= 4  # These commas are no decimal ones.
        return round(readable + plain * (readable > 0), 2) * (count > 0.5 * len(rows))

    best = max(_DELIMITERS, key=score) if some else NONE
    if some and not score(best):  # The rows are too ragged to tell by, which is reported when they are read.
        return next((each for each in _DELIMITERS if each in some[0].strip()), SPACES)
    if best == "," and all(_COMMA_PAIR.fullmatch(line.strip()) for line in some):
        return _comma_or_column([line.strip() for line in some], above, options)
    return best


def _comma_or_column(some: list[str], above: str, options: Options) -> str:
    """Lines like 12,5 are one number with a decimal comma, or two whole numbers. `above` may name them."""
    if options.decimal is not None:
        return NONE if options.decimal == "," else ","
    firsts = [int(line.partition(",")[0].replace("−", "-")[:20]) for line in some]
    seconds = [line.partition(",")[2] for line in some]
    is_padded = any(re.search(r"^[-−]0,|,0\d", line) for line in some)
    # Decimals are of one length, or else lose their last zeros.
    are_whole = len(set(map(len, seconds))) > 1 and any(re.fullmatch(r"[1-9]\d*0", each) for each in seconds)
    if firsts == sorted(set(firsts)) and all(seconds) and ("," in above or not is_padded):
        return ","
    if "," in above and not is_padded and all(seconds) and (are_whole or ", " not in above):
        return ","
    if "," not in above and (is_padded or (above and not are_whole)):
        return NONE
    raise InputError(
        f"lines like {some[0]!r} could be one number or two; give --decimal , for one, or --decimal . for two"
    )
