"""Calendar days, from their written forms and from their parts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srmd._base.compiled import Array
from srmd._readers.source import InputError, Log

NO_DAY = np.datetime64("NaT", "D")
# In English, German, French, Spanish and Italian. Any start of three letters or more names a month.
_MONTHS = (
    "january januar jänner janvier enero gennaio",
    "february februar février fevrier febrero febbraio",
    "march märz mrz maerz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
# Two or three months by their initials, as in DJF. The year beside them is that of the second.
SEASONS = {("jfmamjjasond" * 2)[k : k + count]: (k + 1) % 12 + 1 for k in range(12) for count in (2, 3)}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|at|t|[年月日년월일]"
)
_PERIODS = {"q": 3, "qtr": 3, "h": 6, "s": 6, "m": 1}  # months in each
_ORDERS = ("dmy", "mdy", "ymd")
_AHEAD = 2  # Years. A two-digit year further ahead than this is of the last century.
_LEAP, _COMMON = 2000, 2001  # For dates without a year.
_SHAPES = re.compile(r"nnn|Nnn|nnN|Nn|nN|M?[nN]M?[nN]?M?|[Nn]?P[nN]|nP[Nn]|P[n][Nn]|NWn|NO|C")


def from_parts(year: Any, month: Any, day: Any) -> Array:
    """datetime64 days, with NaT where there is no such day."""
    year, month, day = (np.nan_to_num(part, nan=-1).astype(np.int64) for part in (year, month, day))
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    real = (year >= 0) & (year < 10_000) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(real, days, NO_DAY)


def from_weeks(year: Array, week: Array) -> Array:
    """The Mondays of ISO weeks."""
    monday = np.busday_offset(from_parts(year, 1, 4), 0, "backward", weekmask="Mon")
    return np.where((week >= 1) & (week <= 53), monday + 7 * (week.astype(int) - 1), NO_DAY)


def from_ordinals(year: Array, day: Array) -> Array:
    days = from_parts(year, 1, 1) + (day.astype(int) - 1)
    return np.where(days.astype("M8[Y]").astype(int) + 1970 == year, days, NO_DAY)


def full_years(years: Array) -> Array:
    """Two-digit years, in the latest century that keeps them in order and out of the future."""
    latest = np.datetime64("today", "Y").astype(int) + 1970 + _AHEAD
    short = (years >= 0) & (years < 100)
    if not short.any():
        return years
    running = np.unwrap(years[short], period=100)
    if is_ordered(running):
        running = running + (latest - running.max()) // 100 * 100
    else:
        running = latest - (latest - years[short]) % 100
    years = years.copy()
    years[short] = running
    return years


def note_century(days: Array, log: Log) -> None:
    known = days[~np.isnat(days)].astype("M8[Y]")
    if known.size:
        log.notes.append(f"the two-digit years were taken as {known.min()} to {known.max()}")


def is_ordered(values: Array) -> bool:
    steps = np.diff(values).astype(float)
    return bool((steps >= 0).all() or (steps <= 0).all())


def split(text: str) -> tuple[str, list[int]]:
    """A date's shape and its numbers; an empty shape if it is none.

    In a shape, n has one or two digits, O three, N four and C eight. M is a month's name, which gives its
    number; P is a letter like the Q of a quarter, which gives its months; and W is that of a week.
    """
    shape, numbers = "", []
    for token in re.findall(r"[0-9]+|[^\W\d_]+", text.lower()):
        if token[0] in "0123456789":
            shape += {1: "n", 2: "n", 3: "O", 4: "N", 8: "C"}.get(len(token), "?")
            numbers.append(int(token[:9]))
        elif token in MONTHS or token in _PERIODS:
            shape += "M" if token in MONTHS else "P"
            numbers.append(MONTHS.get(token) or _PERIODS[token])
        elif not _FILLER.fullmatch(token):
            shape += "W" if token == "w" else "?"
            numbers.append(0)
    is_date = _SHAPES.fullmatch(shape) and (len(shape) > 1 or shape == "C") and shape.count("M") < 2
    return (shape, numbers) if is_date and shape not in ("nn", "NN", "Pn", "PN") else ("", [])


def parse(texts: Sequence[str], order: str | None, log: Log) -> Array:
    """The days of distinct texts, which come in the order of the file. NaT marks one that is no date."""
    parts = [split(text) for text in texts]
    shapes, days = np.array([shape for shape, _ in parts]), np.full(len(texts), NO_DAY)
    # Two- and four-digit years may mix in one column, and must share one order of day and month.
    families = np.where(shapes == "nnN", "nnn", shapes)
    for family in dict.fromkeys(families[families != ""].tolist()):
        rows = np.flatnonzero(families == family)
        numbers = np.array([parts[row][1] for row in rows]).T
        if family == "nnn":
            days[rows] = _three_numbers(numbers, order, texts[rows[0]])
        elif family in ("Mn", "nM") and _are_days(numbers[:: 1 if family == "Mn" else -1], order, texts[0]):
            days[rows] = _without_year(numbers[family.index("M")], numbers[family.index("n")], log)
            continue
        else:
            days[rows] = _plain(family, numbers, order)
        if not set("NC") & set("".join(shapes[rows])):
            note_century(days[rows], log)
    return days


def _plain(shape: str, numbers: Array, order: str | None) -> Array:
    if shape == "C":
        return from_parts(numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100)
    if shape in ("NWn", "NO"):
        return (from_weeks if "W" in shape else from_ordinals)(numbers[0], numbers[-1])
    free = [k for k, letter in enumerate(shape) if letter in "nN"]
    year_at = shape.index("N") if "N" in shape else free[0 if order == "ymd" else -1]
    if shape == "nPn":  # 1Q90 or 90Q1
        year_at = 0 if numbers[0].max() > numbers[2].max() else 2
    year, rest = full_years(numbers[year_at]), [numbers[k] for k in free if k != year_at]
    if "P" in shape:
        return from_parts(year, (rest[0] - 1) * numbers[shape.index("P")] + 1, 1)
    month = numbers[shape.index("M")] if "M" in shape else rest.pop(0)
    return from_parts(year, month, rest[0] if rest else 1)


def _three_numbers(numbers: Array, order: str | None, example: str) -> Array:
    """In the one order that gives real dates, or else the one in which they are sorted."""
    readings = {}
    for each in [order] if order else _ORDERS:
        year, month, day = (numbers[each.index(letter)] for letter in "ymd")
        readings[each] = from_parts(full_years(year), month, day)
    fewest = min(np.isnat(days).sum() for days in readings.values())
    real = {each: days for each, days in readings.items() if np.isnat(days).sum() == fewest}
    return next(iter(real.values())) if fewest else real[order_of(real, example)]


def order_of(readings: Mapping[str, Array], example: str) -> str:
    """Of the orders that give real dates, the one in which they are sorted."""
    likely = {each: days for each, days in readings.items() if is_ordered(days)} or readings
    first = next(iter(likely))
    if any(not np.array_equal(days, likely[first]) for days in likely.values()):
        raise InputError(
            f"the dates, such as {example!r}, are ambiguous; give "
            + " or ".join(f"--date-order {each}" for each in likely)
        )
    return first


def _are_days(numbers: Array, order: str | None, example: str) -> bool:
    """Whether the number in the like of Jan-10 is a day, and not a year."""
    month, number = numbers
    if np.isnat(from_parts(_LEAP, month, number)).any():
        return False
    if np.ptp(month):
        return bool(np.mean(np.diff(month) != 0) < np.mean(np.diff(number) != 0))
    if order is None:
        raise InputError(
            f"the dates, such as {example!r}, are ambiguous; give --date-order ymd if the number is the "
            "year, or --date-order mdy if it is the day"
        )
    return order != "ymd"


def _without_year(month: Array, day: Array, log: Log) -> Array:
    later = np.cumsum(np.diff(month, prepend=month[0]) < 0)
    leap_days = later[(month == 2) & (day == 29)]
    first = _LEAP - leap_days[0] if leap_days.size else _COMMON
    log.doubts.append(f"the dates have no year, and were taken to start in {first}")
    return from_parts(first + later, month, day)


def compact(values: Array, is_named: bool, log: Log) -> Array | None:
    """Numbers like 194901, 19580329 or 2021060100 as datetime64, with NaT for a few bad ones; else None."""
    if not values.size or not 1e3 < values[0] < 1e14:
        return None
    whole, digits = np.round(values).astype(np.int64), len(f"{values[0]:.0f}")
    if digits == 4:  # 1949.01 to 1949.12, as against decimal years
        months = np.round(values % 1 * 100, 6)
        is_month = set(np.unique(months)) == set(range(1, 13)) and np.ptp(values) > 1
        return from_parts(values // 1, months, 1).astype("M8[us]") if is_month else None
    if np.any(values != whole):
        return None
    year = whole // 10 ** (digits - 4)
    # A count of seconds since 1970 also has ten digits, and starts with 17 or less until 2027.
    if not (1800 if digits == 10 else 1600) <= year[0] < 2200 and not (digits == 6 and is_named):
        return None
    pairs = [whole // 10**power % 100 for power in range(digits - 6, -1, -2)]
    if digits == 7:
        found = from_ordinals(year, whole % 1000)
    elif digits == 5 and is_named:
        found = from_parts(year, whole % 10 * 3 - 2, 1)
    elif digits % 2:
        return None
    else:
        found = from_parts(year, pairs[0], pairs[1] if digits > 6 else 1)
    if digits == 6 and is_named and (np.isnat(found).any() or not 1600 <= year[0] < 2200):
        found = from_parts(full_years(whole // 10_000), whole // 100 % 100, whole % 100)
        if not np.isnat(found).any():
            note_century(found, log)
    found = found.astype("M8[us]")
    for part, unit, most in zip(pairs[2:], "hms", (24, 59, 60), strict=False):
        found = np.where(part <= most, found + part.astype(f"m8[{unit}]"), NO_DAY)
    # A plain count soon leaves the calendar. Eight digits or twelve and more seldom stay in it by chance.
    allowed = 0.05 if digits in (8, 12, 14) else 0.0
    return found if np.isnat(found).mean() <= allowed else None
