"""Text cells as numbers and as dates. What could be read in two ways is refused."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._readers.source import InputError

MISSING = frozenset({"", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none"})
_NUMBER = re.compile(
    r"[-+−]?(\d{1,3}([ \xa0\u202f'’.,]\d{3})+|\d*)([.,]\d*)?(?<=[\d.])([eEdD][-+−]?\d+)?", re.A
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_TIDY = str.maketrans({"−": "-", "d": "e", "D": "e"} | dict.fromkeys(" \xa0\u202f'’"))
_THREE_PARTS = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})(?!\d)(.*)")
_MONTH = re.compile(r"(?=.*\d\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_YEAR_MONTH = re.compile(r"\d{4}-\d\d|\d{8}T\d.*")
CLOCK = re.compile(r"\d{1,3}:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?", re.I)
_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def kind_of(cell: str) -> str:
    """One of missing, number, date and text."""
    if cell.lower() in MISSING:
        return "missing"
    if (_NUMBER.fullmatch(cell) and cell.strip("-+.")) or cell.lower().lstrip("-+") in ("inf", "infinity"):
        return "number"
    dated = _THREE_PARTS.match(cell) or _YEAR_MONTH.fullmatch(cell) or CLOCK.fullmatch(cell)
    return "date" if dated or (_MONTH.match(cell) and len(re.findall("[A-Za-z]", cell)) < 20) else "text"


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that these cells prove to be the decimal one, if any does."""
    for cell in cells:
        if ("," in cell or "." in cell) and _NUMBER.fullmatch(cell):
            mark = max(".,", key=cell.rfind)
            if not _GROUPED[mark].fullmatch(cell.replace("−", "-")):
                return mark
            if cell.count(mark) > 1:
                return "." if mark == "," else ","
    return None


def numbers(
    cells: Sequence[str], lines: Sequence[int], name: str, given: str | None, usual: str | None
) -> Array:
    """Floats, with NaN for gaps. `given` is the user's decimal mark, and `usual` the rest of the file's."""
    mark = given or decimal_mark(cells) or usual
    doubts = (k for k, cell in enumerate(cells) if "," in cell and _NUMBER.fullmatch(cell))
    if mark is None and (doubt := next(doubts, None)) is not None:
        raise InputError(
            f"line {lines[doubt]}: the comma in {cells[doubt]!r} could mark decimals or thousands; "
            "give --decimal , or --decimal ."
        )
    values = _plain_numbers(cells) if mark != "," else None
    if values is None:
        values = np.array([_number(*pair, name, mark or ".") for pair in zip(cells, lines, strict=True)])
    if (bad := np.flatnonzero(np.isinf(values))).size:
        raise InputError(
            f"line {lines[bad[0]]}: {cells[bad[0]]!r} in {name!r} is infinite; empty the cell to mark a gap"
        )
    return values


def _plain_numbers(cells: Sequence[str]) -> Array | None:
    try:
        values = np.array(["nan" if cell.lower() in MISSING else cell for cell in cells], dtype=float)
    except ValueError:
        return None
    return None if "_" in "".join(cells) else values


def _number(cell: str, line: int, name: str, mark: str) -> float:
    if cell.lower() in MISSING:
        return np.nan
    whole, point, fraction = cell.translate(_TIDY).partition(mark)
    thousands = "." if mark == "," else ","
    if _NUMBER.fullmatch(cell) and (thousands not in whole or _GROUPED[thousands].fullmatch(whole)):
        try:
            return float(whole.replace(thousands, "") + "." * bool(point) + fraction)
        except ValueError:
            pass
    raise InputError(
        f"line {line}: {cell[:40]!r} in {name!r} is not a number; correct it, or empty the cell to mark a gap"
    )


def compact_dates(values: Array, lines: Sequence[int], name: str) -> Any:
    """Dates, if the numbers are like 19580329; otherwise None."""
    first = f"{values[0]:.0f}"
    pattern = _COMPACT.get(len(first))
    if pattern is None or not "16" <= first[:2] <= "21" or np.any(values % 1):
        return None
    cells = [f"{value:.0f}" for value in values]
    found = pd.to_datetime(cells, format=pattern, errors="coerce")
    return _complete(found, cells, lines, name) if found.isna().mean() < 0.05 else None


def dates(cells: Sequence[str], lines: Sequence[int], name: str, order: str | None) -> Any:
    """A DatetimeIndex, or a TimedeltaIndex for times of day without a date."""
    if CLOCK.fullmatch(cells[0]):
        clocks = [cell.replace(",", ".") + ":00" * (cell.count(":") == 1) for cell in cells]
        found = pd.to_timedelta(["" if clock[-1:].isalpha() else clock for clock in clocks], errors="coerce")
        if not _complete(found, cells, lines, name).is_monotonic_increasing:
            raise InputError(
                f"the times of day in {name!r} go backwards, as at midnight; add the date to them"
            )
        return found
    text = list(cells)
    if (match := _THREE_PARTS.match(cells[0])) and (len(match[1]) < 4 or cells[0][4] != "-"):
        text = _year_first(cells, lines, order)
    zoned = [bool(re.search(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d:?(\d\d)?)$", cell)) for cell in text]
    if any(zoned) and not all(zoned):
        k = zoned.index(not zoned[0])
        raise InputError(
            f"line {lines[k]}: only some times in {name!r} have a zone ({cells[k]!r}); give all one"
        )
    found = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=zoned[0])
    if found.hasnans and not re.fullmatch(r"\d{4}-\d\d-\d\d(T.*)?", text[0]):
        safe = [
            cell if re.match(r"\d{4}-(0?\d|1[012])-", cell) or _MONTH.match(cell) else "" for cell in text
        ]
        found = pd.to_datetime(safe, format="mixed", errors="coerce", utc=zoned[0])
    return _complete(found, cells, lines, name)


def _year_first(cells: Sequence[str], lines: Sequence[int], order: str | None) -> list[str]:
    parts = [_THREE_PARTS.match(cell) for cell in cells]
    known = [part for part in parts if part]
    if len(known[0][1]) == 4:
        order = "ymd"
    elif order is None:
        day_first, month_first = (any(int(part[k]) > 12 for part in known) for k in (1, 2))
        if day_first == month_first:
            raise InputError(
                f"line {lines[0]}: the dates, such as {cells[0]!r}, are ambiguous: day first or month first? "
                "Give --date-order dmy or --date-order mdy"
            )
        order = "dmy" if day_first else "mdy"
        if len(known[0][3]) < 4 and day_first:
            raise InputError(
                f"line {lines[0]}: the dates, such as {cells[0]!r}, are ambiguous: day first or year first? "
                "Give --date-order dmy or --date-order ymd"
            )

    def iso(part: re.Match[str]) -> str:
        year, month, day = (int(part[order.index(letter) + 1]) for letter in "ymd")
        year += 0 if year >= 100 else 1900 if year >= 69 else 2000  # as strptime does
        return f"{year:04}-{month:02}-{day:02}{part[4]}"

    return [iso(part) if part else "" for part in parts]


def _complete(found: Any, cells: Sequence[str], lines: Sequence[int], name: str) -> Any:
    if found.hasnans:
        k = int(np.argmax(found.isna()))
        raise InputError(
            f"line {lines[k]}: {cells[k][:40]!r} in {name!r} is not a date; correct or remove the line"
        )
    return found
