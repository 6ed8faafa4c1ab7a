"""What a file states of its samples: their rate, and the codes of its gaps."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srmd._readers import units
from srmd._readers.source import Axis
from srmd._samples import SECONDS

_THOUSANDS = r"[1-9]\d{0,2}(?:[ ,]\d00)+(?!\d)"
_NUMBER = rf"(?P<number>(?:{_THOUSANDS}|\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)(?![\d:/-]|\.\d)"
_VALUE = r"[\s\"']*(?:[(\[](?P<before>[^)\]\n]{0,30})[)\]]|(?:_|in )(?P<suffix>\w+))?[\s\"':=,;]*"
_VALUE += rf"(?:(?P<lead>[a-z]+): *)?{_NUMBER}(?P<between>[ \t\"',;]*)(?P<after>[^\s\d\"',;}}]*)"
# The first of each pair says what it is. The second is too common a word to be trusted without a unit.
_RATE = (
    r"sampl(?:e|es|ing)?[ _-]?(?:rate|freq(?:uency)?)|(?:scan|data|acquisition|update|frame)[ _]?rate"
    r"|samples per second|abtastrate|fs",
    "rate|(?:measurement|recording|logging)[ _]frequency|sampled at",
)
_STEP = (
    r"delta[ _]?[xt]|[xt]?[ _]?increment|tinc|sampl(?:e|es|ing)?[ _-]?(?:interval|period)",
    r"interval|time[ _]?step|dt|epoch[ _]length",
)
# With whether each gives a rate, and whether it needs a unit. The last two are known by their unit alone.
_STATEMENTS = [
    (re.compile(rf"(?<![^\W_])(?:{keys[is_vague]}){_VALUE}", re.I), keys is _RATE, is_vague)
    for is_vague in (False, True)
    for keys in (_RATE, _STEP)
] + [
    (re.compile(rf"(?<![\w.,]){_NUMBER} ?(?P<after>k?(?:sps|sa/s|samples/s(?:ec)?))\b", re.I), True, True),
    (re.compile(rf"(?<![\w.,]){_NUMBER} ?(?P<after>[a-zµ]+)/sample\b", re.I), False, True),
]
_CODE = re.compile(
    r"(?<![a-z])(?:bad[ _]flag|no[ _]?data|missing|fill[ _]?value)(?:[ _](?:data|values?|code|flag))*"
    r"(?: (?:is|are))?[\s\"':=,;]+(-\d[\d.]*(?:e[-+]?\d+)?|9{3,}[\d.]*(?:e[-+]?\d+)?)",
    re.I,
)
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_LONGEST = 4000  # Characters of a line that are searched.
_SAME = 0.01  # Two rates that differ by less are one, rounded in two ways.


class Claim(NamedTuple):
    fs: float  # in Hz
    words: str  # where the file says so, and how


def settled(claims: Sequence[Claim]) -> Axis:
    """The first of the `claims`, which come surest first. It is doubted if another disagrees."""
    if not claims:
        return Axis()
    first, doubt = claims[0], ""
    if rival := next((claim for claim in claims if abs(claim.fs / first.fs - 1) > _SAME), None):
        doubt = (
            f"the rate of {first.fs:g} Hz is from {first.words}, but {rival.words} gives {rival.fs:g} Hz; "
            "if the first is wrong, give --fs"
        )
    return Axis(fs=first.fs, origin=first.words, doubt=doubt)


def in_hertz(number: float, unit: str, is_rate: bool) -> float | None:
    """A rate or a step as a rate. With no `unit` it is in Hz or seconds. None if the unit is of neither."""
    if not 0 < number < np.inf:
        return None
    if hertz := re.fullmatch(r"([mkKMG]?)(?i:hz|hertz|sps|sa?/s|samples(/s\w*)?|1/s|s\^?-1)", unit):
        return number * _PREFIXES[hertz[1]] if is_rate else None
    if step := units.as_time_unit(unit):  # Loggers call a step of ten minutes their "sample rate".
        return 1 / (number * SECONDS[step])
    return None if unit else number if is_rate else 1 / number


def header_rate(lines: Sequence[tuple[int, str]]) -> Axis:
    """From the lines over a table, each with its number."""
    claims = list(_claims(lines))
    return settled([claim for claim, is_vague in claims if is_vague == claims[0][1]])


def header_codes(lines: Sequence[tuple[int, str]]) -> dict[str, int]:
    """The numbers that are said to mark a gap, each with its line. A small one could be their count."""
    return {code.rstrip("."): line for line, text in lines for code in _CODE.findall(text[:_LONGEST])}


def lone_code(cells: Sequence[str]) -> str | None:
    """The number in a line under a table, if it stands alone and is all nines, as a code for gaps is."""
    return cells[0] if not any(cells[1:]) and re.fullmatch(r"(-9+|9{3,})(\.9*0*)?", cells[0]) else None


def _claims(lines: Sequence[tuple[int, str]]) -> Iterator[tuple[Claim, bool]]:
    for pattern, is_rate, is_vague in _STATEMENTS:
        for line, text in lines:
            for found in pattern.finditer(text[:_LONGEST]):
                parts, words = found.groupdict(), found[0]
                digits = parts["number"]
                if re.search(r",[ \t]*$", text[: found.start("number")]) or re.fullmatch(
                    r"(\d+)([ ,]\1)+", digits
                ):
                    digits = re.split("[ ,]", digits)[
                        0
                    ]  # It is a cell, and what follows is another channel's.
                digits = re.sub("[ ,]", "", digits) if re.fullmatch(_THOUSANDS, digits) else digits
                named = parts.get("before") or parts.get("suffix") or parts.get("lead")
                unit = (named or parts["after"]).strip(" .()[]")
                if named or (parts.get("between", "").strip(" ") and not in_hertz(1, unit, is_rate)):
                    unit, words = unit if named else "", text[found.start() : found.end("number")]
                fs = in_hertz(float(digits.replace(",", ".")), unit, is_rate)
                if fs and (unit or not is_vague):
                    words = " ".join(words.replace('"', "").split()).strip("',; ")
                    yield Claim(fs, f"line {line} ({words!r})"), is_vague
