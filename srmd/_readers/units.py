"""What names and headers say of time: which columns hold it, in what unit, and at what rate."""

import re
from collections.abc import Sequence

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
_VALUE = r"[\s\"']*(?:[(\[](?P<before>[^)\]\n]*)[)\]]|(?:_|in )(?P<suffix>\w+))?[\s\"':=,;]*"
_THOUSANDS = r"[1-9]\d{0,2}(?:[ ,]\d00)+(?!\d)"
_VALUE += rf"(?P<number>(?:{_THOUSANDS}|\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)(?![\d:/-])"
_VALUE += r"[ \t\"',;]*(?P<after>[^\s\d\"',;]*)"
# The first of each pair says what it is. The second is too common a word to be trusted without a unit.
_RATE = (
    r"sampl\w*[ _-]?(?:rate|freq(?:uency)?)|(?:scan|data|acquisition)[ _]?rate"
    r"|samples per second|abtastrate|fs",
    "rate",
)
_STEP = (
    r"delta[ _]?[xt]|[xt]?[ _]?increment|tinc|sampl\w*[ _-]?(?:interval|period)",
    r"interval|time[ _]?step|dt",
)
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_EPOCH = 3e8, 4.2e9  # Seconds since 1970 or 1980 that fall between about 1980 and 2100.
_SPREADSHEET_DAYS = 15_000, 70_000  # 1941 to 2091


def words(name: str) -> list[str]:
    """Of the last part of a path like rec.time or /run/time."""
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
    if stated := next(filter(None, map(as_time_unit, [unit, *reversed(words(name))])), ""):
        return stated
    middle, step = (
        np.median(t[:: t.size // 100 + 1]),
        np.median(np.abs(np.diff(t[:1000]))) if t.size > 1 else 0,
    )
    for each in ("s", "ms", "us", "ns"):
        if may_be_time(name) and _EPOCH[0] < middle * SECONDS[each] < _EPOCH[1]:
            return each
        if fs and np.isclose(step * SECONDS[each] * fs, 1, rtol=0.01):
            return each
    return "day" if counts_days(name, middle) else ""


def counts_days(name: str, value: float) -> bool:
    """Whether a number is a date as spreadsheets store it."""
    return words(name)[:1] in (["date"], ["datum"]) and bool(
        _SPREADSHEET_DAYS[0] < value < _SPREADSHEET_DAYS[1]
    )


def header_rate(lines: Sequence[str]) -> tuple[float, str] | None:
    """The rate in Hz that a header states, as a rate or a step, and its words for it."""
    for needs_unit in (False, True):
        for line in lines:
            for is_rate, keys in ((True, _RATE), (False, _STEP)):
                found = re.search(rf"(?<![^\W_])(?:{keys[needs_unit]}){_VALUE}", line, re.I)
                if found and (rate := _rate(found, is_rate, needs_unit)):
                    return rate, " ".join(found[0].split()).strip("\"',; ")
    return None


def _rate(found: re.Match[str], is_rate: bool, needs_unit: bool) -> float | None:
    digits = found["number"]
    number = float(
        re.sub("[ ,]", "", digits) if re.fullmatch(_THOUSANDS, digits) else digits.replace(",", ".")
    )
    unit = (found["before"] or found["suffix"] or found["after"]).strip(" .()[]")
    if not 0 < number < np.inf:
        return None
    if hertz := re.fullmatch(r"([kKMG]?)(?i:hz|sps|sa?/s|samples(/s\w*)?)", unit):
        return number * _PREFIXES[hertz[1]] if is_rate else None
    if step := as_time_unit(unit):  # Loggers call a step of ten minutes their "sample rate".
        return 1 / (number * SECONDS[step])
    return None if needs_unit or unit else number if is_rate else 1 / number
