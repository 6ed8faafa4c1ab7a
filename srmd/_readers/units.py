"""What names say of time: which columns hold it, and in what unit."""

import re

import numpy as np

from srmd._base.compiled import Array
from srmd._samples import SECONDS

_TIME_UNITS = {
    "ns": r"ns|nsecs?|nanos(econds?)?",
    "us": r"[uµμ]s|[uµμ]secs?|micros(econds?)?",
    "ms": r"ms|msecs?|millis(econds?|ekunden)?",
    "s": r"s|secs?|seconds?|sek(unden)?",
    "min": r"mins?|minute[sn]?",
    "h": r"h|hrs?|hours?|stunden",
    "day": r"d|days?|tage|[bhm]?jd",
    "week": r"weeks?",
    "month": r"months?",
    "year": r"yrs?|years?|jahr",
}
_PLAIN_TIME = re.compile(r"times?|timestamps?|date|datetime|epoch|zeit|datum|zeitstempel|unixtime|elapsed")
_MAYBE_TIME = re.compile(r"t|ts|years?|secs?|seconds?|gps|[bhm]?jd|millis|micros|temps|tiempo|fecha")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/^²³µμΩ].*|-|[kMGmunchd]?(V|A|W|Wh|g|m|Pa|bar|Hz|N|Nm|J|L|l|T|S|B|K|C|F)|ft|in|mph|kn|kts?"
    r"|(?i:volts?|amps?|amperes?|watts?|deg(rees?)? ?[CFKT]?|rad|rpm|bpm|pp[mb]|psi|mmHg|counts?|met(er|re)s?"
    r"|celsius|percent|ohms?|lux|a\.?u\.?|sequence|utc|[ymdh]{2,4}([-/.: ][ymdhs]{2,4})+|mo|dy|mn)|TS|RN"
)
_LONGEST_NAME = 300  # Characters. What is longer is no name, and the patterns are slow on it.
_FIRST_SECOND, _LAST_SECOND = 3e8, 4.2e9  # Seconds since 1970 or 1980 that fall between about 1980 and 2100.
_FIRST_SPREADSHEET_DAY, _LAST_SPREADSHEET_DAY = 15_000, 70_000  # 1941 to 2091


def words(name: str) -> list[str]:
    """Of the last part of a path like rec.time or /run/time."""
    name = name[-_LONGEST_NAME:]
    leaf = re.sub(r"^.*[/.](?=[^/.]{2,}$|t$)", "", name) if not re.search(r"[(\[]|/\s*\w?s$", name) else name
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", leaf).lower())


def is_plain_time(name: str) -> bool:
    """Whether a name can mean nothing but the time."""
    return bool((found := words(name)) and _PLAIN_TIME.fullmatch(found[0]))


def may_be_time(name: str) -> bool:
    """Whether a name means the time if the values ascend. T is often a temperature."""
    found = words(name) or [""]
    return bool(_MAYBE_TIME.fullmatch(found[0]) or any(map(_PLAIN_TIME.fullmatch, found)))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell) or as_time_unit(cell))


def as_time_unit(text: str) -> str:
    word = text.strip("()[] ").lower().partition(" since ")[0]
    return next((unit for unit, pattern in _TIME_UNITS.items() if re.fullmatch(pattern, word)), "")


def time_unit(name: str, unit: str, t: Array, fs: float | None) -> str:
    """Of numbers that are times: as stated, or as their size or a header's rate shows. Empty if unknown."""
    if stated := next(
        filter(None, map(as_time_unit, [unit, *reversed(words(name)), *reversed(words(unit))])), ""
    ):
        return stated
    middle, step = (
        np.median(t[:: t.size // 100 + 1]),
        np.median(np.abs(np.diff(t[:1000]))) if t.size > 1 else 0,
    )
    for each in ("s", "ms", "us", "ns"):
        if may_be_time(name) and is_epoch(middle * SECONDS[each]):
            return each
        if fs and np.isclose(step * SECONDS[each] * fs, 1, rtol=0.01):
            return each
    return "day" if counts_days(name, middle) else ""


def is_epoch(seconds: float) -> bool:
    return bool(_FIRST_SECOND < seconds < _LAST_SECOND)


def counts_days(name: str, value: float) -> bool:
    """Whether a number is a date as spreadsheets store it."""
    return words(name)[:1] in (["date"], ["datum"]) and bool(
        _FIRST_SPREADSHEET_DAY < value < _LAST_SPREADSHEET_DAY
    )
