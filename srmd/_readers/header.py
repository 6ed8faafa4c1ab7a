"""The names and units of a table's columns. They come only from a line that fits the table."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from srmd._readers import units
from srmd._readers.rows import TYPED, WIDEST, Fit, Pattern, Row, kind_of
from srmd._samples import MIN_SAMPLES

_MOST_ROWS = 4  # Of one header: a logger writes its names, their units, and how each was sampled.
_MOST_PASSED = 2  # Lines that do not fit, between a header and its table.
_NEAREST = 20  # Lines over the table that are tried for its header, with room for ruled ones.
_SPARE_NAMES = 2  # Past the table's last column, for remarks or settings.
_FORMAT = re.compile(  # What stands under a name to give its width or its type.
    r"\d+[sdn]|%[\d.]*[dfegs]|(u?int|float)\d*|double|real|long|integer|number|str(ing)?|text|bool|date(time)?",
    re.I,
)
_LEGEND = re.compile(r"\W*(?:name|col(?:umn)?|field) ?#?(\d{1,4}) ?[=:] ?(.+)", re.I)
_YEAR = re.compile(
    r"(?:[A-Z]{1,2}_?|(?i:year)[ _]?)?((?:1[6-9]|20)\d\d|2100)(?:\.0|e0|\.0e0| ?[(\[].*[)\]])?"
)


class Header(NamedTuple):
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    lines: str = ""  # that gave the names, in words
    rows: Sequence[Row] = ()  # that it is made of


def are_names(cells: list[str], pattern: Pattern, is_lone: bool = False) -> bool:
    """Whether a row could head the table. Over one column any word could, so only if that `is_lone`."""
    if len(cells) < pattern.reach or (pattern.is_spaced and len(cells) != pattern.width):
        return False
    over = [kind_of(cells[k]) for k in pattern.typed]
    if pattern.width == 1:
        return is_lone and over == ["text"]
    return "text" in over and not any(kind in TYPED for kind in over) and any(cells[1:])


def is_numbered(cells: list[str]) -> bool:
    """Whether it is how pandas heads an index and columns that have no names."""
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def row_of_times(rows: Sequence[Row]) -> tuple[int, dict[int, str]]:
    """The place and the `times_across` of a header over the last of the `rows`. It would pass for data."""
    width = len(rows[-1].cells)
    for k in range(len(rows) - 1 if width >= MIN_SAMPLES else 0):
        cells = rows[k].cells
        if abs(len(cells) - width) <= _SPARE_NAMES and (across := times_across(cells)):
            return (0, {}) if times_across(rows[k + 1].cells) else (k, across)
        if sum(kind_of(cell) in TYPED for cell in cells[:WIDEST]) >= MIN_SAMPLES:  # Rows of data have begun.
            break
    return 0, {}


def times_across(names: Sequence[str]) -> dict[int, str]:
    """By position, the years or dates that name enough columns for a signal. Empty if none do."""
    years = {k: match[1] for k, name in enumerate(names) if (match := _YEAR.fullmatch(name))}
    order = list(years.values())
    if len(years) < MIN_SAMPLES or sorted(set(order)) not in (order, order[::-1]):
        years = {}
    found = years or {k: name for k, name in enumerate(names) if kind_of(name) == "date"}
    return found if len(set(found.values())) == len(found) >= MIN_SAMPLES else {}


def find(above: Sequence[Row], body: Sequence[Row], pattern: Pattern) -> Header:
    """`above` holds the rows and the comments over the table."""
    widest = max(pattern.width + _SPARE_NAMES, *(len(row.cells) for row in body))
    choices = [[row for row in above if not row.is_comment][-_NEAREST:], list(above[-_NEAREST:])]
    if pattern.is_spaced:
        choices = [[row._replace(cells=_words(row, pattern, body)) for row in rows] for rows in choices]
    elif above and above[-1].is_comment and len(above[-1].cells) == 1 < pattern.width:
        choices[1][-1] = above[-1]._replace(cells=above[-1].text.split())  # as often typed for NumPy
    found = [_from_block(_block(rows, pattern, widest), pattern) for rows in choices]
    # If a comment fits as well as a plain line, the names are the one that is less like a sentence.
    best = min(filter(None, found), key=lambda each: len(" ".join(each.names).split()), default=None)
    return best or _from_legend(above, pattern) or Header()


def _words(row: Row, pattern: Pattern, body: Sequence[Row]) -> list[str]:
    """Over a table parted by spaces, a name may hold one too. The first split that fits is taken."""
    text = row.text.strip(" |")
    joined = re.findall(r"\S+(?: ?[(\[][^()\[\]]*[)\]])?", text)
    ways = [row.cells, text.split(), re.split(r"\s{2,}|\t", text), joined]
    ways += [[name.strip() for name in text.split(",")]] * row.is_comment
    if "clock" in pattern.kinds:  # One name heads a date and its time.
        at = pattern.kinds.index("clock")
        ways += [[*way[:at], "", *way[at:]] for way in ways if any(map(units.may_be_time, way[:at]))]
    return next((way for way in ways if len(way) == pattern.width), _unlabelled(row, pattern, body))


def _unlabelled(row: Row, pattern: Pattern, body: Sequence[Row]) -> list[str]:
    """R writes no name over its rows' labels, which it quotes, or which count from 1."""
    is_labelled = body[0].text.startswith('"') or all(r.cells[0] == str(k) for k, r in enumerate(body, 1))
    return ["", *row.cells] if is_labelled and len(row.cells) == pattern.width - 1 > 0 else row.cells


def _block(rows: Sequence[Row], pattern: Pattern, widest: int) -> list[Row]:
    """The nearest rows over the table that fit it, and follow one another."""
    block: list[Row] = []
    passed = 0
    for row in reversed(rows):
        filled = [cell for cell in row.cells if cell]
        is_ruled = not re.search(r"\w|[%°]", "".join(filled)) and (
            pattern.width == 1 or len("".join(filled)) > len(filled)
        )
        if is_ruled or (len(filled) > 1 and all(map(_FORMAT.fullmatch, filled))):
            continue
        if _fits(row, pattern, widest) and (not block or _adjoins(row, block[0], rows)):
            block.insert(0, row)
            if len(block) == _MOST_ROWS or pattern.width == 1 < len(block):
                break
        elif block or (passed := passed + 1) > _MOST_PASSED or not _may_intervene(row, pattern):
            break
    return block


def _adjoins(upper: Row, lower: Row, rows: Sequence[Row]) -> bool:
    """Whether no empty line parts them, unless the lower one is only units."""
    lines = sum(upper.line < row.line <= lower.line for row in rows)
    return upper.is_comment == lower.is_comment and (
        lower.line - upper.line == lines or _are_units(lower.cells)
    )


def _fits(row: Row, pattern: Pattern, widest: int) -> bool:
    cells = row.cells
    count = max((k + 1 for k, cell in enumerate(cells) if cell), default=0)
    if len(cells) < pattern.reach or count > (
        pattern.width if row.is_comment or pattern.is_spaced else widest
    ):
        return False
    if (pattern.is_spaced and len(cells) != pattern.width) or (count > 1 and cells[0].endswith((":", "="))):
        return False
    if pattern.width == 1 and re.search(r"[:=] *\S*\d", cells[0]):  # a setting
        return False
    over = [kind_of(cells[k]) for k in pattern.typed]
    if not any(kind in TYPED for kind in over) or times_across(cells):
        return True
    # Columns may be named by numbers, such as depths or months, but so are a setting's values.
    key = cells[pattern.typed[0]]
    counts = cells[1:] in ([str(k + first) for k in range(len(cells) - 1)] for first in (0, 1))
    is_named = units.may_be_time(key) or (counts and not key) or (row.line == 1 and not row.is_comment)
    return over[0] not in TYPED and is_named and (len(cells) != 2 or row.line == 1 or over[1] == "number")


def _may_intervene(row: Row, pattern: Pattern) -> bool:
    """Whether a line may stand between the names and the data: a mark, a remark, or units that do not fit."""
    filled = [cell for cell in row.cells if cell]
    if pattern.width == 1:
        return False
    if len(filled) == 1:
        return kind_of(filled[0]) not in TYPED
    return _are_units(filled) or (not row.is_comment and pattern.fit(row.cells) is Fit.LABELLED)


def _from_block(block: list[Row], pattern: Pattern) -> Header | None:
    """Of the rows over any units, the one with most distinct cells has the names."""
    width, full = pattern.reach, [row.cells for row in block]
    measures = next((cells for cells in reversed(full[1:]) if _are_units(cells[:width])), [])
    if not any(units.may_be_time(name) for cells in full for name in cells if cells is not measures):
        measures = measures if all(map(units.is_unit, filter(None, measures[:width]))) else []
    full = full[: full.index(measures)] if measures and full.index(measures) else full
    if not full:
        return None
    at = max(reversed(range(len(full))), key=lambda k: len(set(full[k][:width]) - {""}))
    names = list(full[at])
    if width > 1 and not any(names[1:]) and pattern.kinds[1:].count("number"):  # a title, padded with commas
        return None
    if at and any(full[at - 1][1:]):  # The row above may name the columns that need no second name.
        names = [
            name or upper for name, upper in zip_longest(names, full[at - 1][: len(names)], fillvalue="")
        ]
    for below in full[at + 1 :]:
        if not any(below[1:]):  # pandas names the index in a row of its own.
            names[0] = below[0]
        elif len(set(names)) < len(names):
            names = [f"{name} {part}".strip() for name, part in zip(names, below, strict=False)]
    return Header(names, measures, f"line {block[at].line}", block)


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if any(units.may_be_time(cell) and not units.is_unit(cell) for cell in filled):
        return False
    return sum(map(units.is_unit, filled)) >= max(len(filled) / 2, 1)


def _from_legend(above: Sequence[Row], pattern: Pattern) -> Header | None:
    """From lines like "name 2 = depth: below the surface [m]", if there is just one for each column."""
    found = [(row.line, match) for row in above if (match := _LEGEND.fullmatch(row.text.strip()))]
    numbers = [int(match[1]) for _, match in found]
    if numbers not in (list(range(first, first + pattern.width)) for first in (0, 1)):
        return None
    names = [re.split(r":|\[", match[2])[0].strip() for _, match in found]
    measures = ["".join(re.findall(r"\[(.*?)\]", match[2])[-1:]) for _, match in found]
    return Header(names, measures, f"lines {found[0][0]} to {found[-1][0]}")
