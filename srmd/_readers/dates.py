"""Text cells as dates with their times of day and zones, and as clock times.

Arrow and pandas read the dates that they can. The rest are read as a day, by `days`, and a clock time.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser
from pandas.tseries.api import guess_datetime_format

from srmd._base.compiled import Array
from srmd._readers import days
from srmd._readers.source import InputError, Log

Fault = Callable[[int, str], InputError]  # Makes the error for a row, from what is wrong with its cell.

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?|\d{8}T\d{4}.*")
_RESPELT = (  # as a day, a clock time and a zone, in that order
    (r"^(\d{4})-?(\d\d)-?(\d\d)[-:_ ](\d\d)(\d\d)$", r"\1-\2-\3 \4:\5"),  # 20160501:0010
    (r"^(\d{4})-?(\d\d)-?(\d\d)[-:_ ](\d\d)[-._]?(\d\d)[-._]?(\d\d)(\.\d+|)$", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^(\d{4})-?(\d\d)-?(\d\d)[:T](\d\d)(Z|)$", r"\1-\2-\3 \4:00\5"),  # 19810101:00
    (r"^(\d{4}-\d\d-\d\dT[^/]+)/\d{4}-\d\d-\d\dT.*", r"\1"),  # An interval counts from its start.
    (r"^([^:]+) (\d\d?:\d\d.*) (\d{4})$", r"\1 \3 \2"),  # Sun Jul 14 08:15:02 EDT 2019
    (r"^(\d\d?\W?[A-Za-z]{3}\W?\d{4}):", r"\1 "),  # 14/Jul/2019:08:15:02
    (r"^(\d\d?:\d\d[\d:.]*(?: ?[AP]M)?),? (\w+[-/. ]\w+[-/., ]+\d+)$", r"\2 \1"),  # 08:15 14/07/2019
)
_ZONED = r"(?i)^(?P<local>.*?\d:\d[\d:]*(?:[.,]\d+)?(?: ?[ap]\.?m\b\.?)?|[^:]*) ?(?P<zone>.*)$"
_DAY_AND_CLOCK = r"^(?P<day>[^:]*?)(?:[ T_,-]*(?P<clock>\d\d?:.*))?$"
_CLOCK_PARTS = r"(?i)^(?P<hour>\d{1,4}):(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d|60))?"
_CLOCK_PARTS += r"(?:[.,:](?P<fraction>\d{1,9})\d*)? ?(?:(?P<half>[ap])\.?m\b\.?)?$"
_IN_WORDS = re.compile(r"(?=.*\b\d{4}\b).*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_NO_BREAK = "[\xa0\u202f]"
_LONGEST = 80  # Characters of a date, with its weekday and its zone in words.
_CLOCK = re.compile(
    r"-?\d{1,4}:\d\d(:\d\d)?([.,:]\d+)?( ?[AP]\.?M\.?)?( ?[A-Z]{1,5}| ?[-+]\d\d:?\d\d)?", re.I
)
_DURATION = re.compile(r"\d+ days?,? \d\d?:\d\d:\d\d(\.\d+)?")  # as pandas writes one
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?(?: ?[(\[]?[A-Za-z][\w/ ]*[)\]]?)?")
_ZONES = {  # Hours east of Greenwich. Names with two meanings have the one in which clocks change.
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0.0),
    **dict.fromkeys(("BST", "WEST", "CET", "MEZ"), 1.0),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST"), 2.0),
    **{"EEST": 3, "MSK": 3, "AWST": 8, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9},
}
_TWO_MEANINGS = ("CST", "BST", "AST")
_SECOND, _DAY = 10**9, 86_400 * 10**9  # nanoseconds
_NANOSECONDS_FROM, _NANOSECONDS_TO = np.array(["1678", "2262"], "M8[D]")


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(re.sub(_NO_BREAK, " ", cell)) or _DURATION.fullmatch(cell))


def is_date(cell: str) -> bool:
    if len(cell) >= _LONGEST:
        return False
    for pattern, plain in ((_NO_BREAK, " "), *_RESPELT):
        cell = re.sub(pattern, plain, cell)
    if _ISO.fullmatch(cell) or ((parts := re.match(_DAY_AND_CLOCK, cell)) and days.split(parts["day"])[0]):
        return True
    try:  # Of dates in words, it takes more forms. Of others it takes nearly any numbers.
        return bool(_IN_WORDS.match(cell) and parser.parse(cell, ignoretz=True))
    except (ValueError, OverflowError):
        return False


def parse(cells: Any, order: str | None, log: Log, fault: Fault) -> Any:
    """A DatetimeIndex from Arrow strings. It is in UTC if they have zones."""
    cells = _plainly_spaced(cells)
    for pattern, plain in _RESPELT:
        if re.search(pattern, cells[0].as_py()):
            cells = pc.replace_substring_regex(cells, pattern, plain)
    if _ISO.fullmatch(cells[0].as_py()):
        for kind in (pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")):
            with suppress(pa.ArrowInvalid):
                cells[:1].cast(kind)
                return pd.DatetimeIndex(cells.cast(kind).to_numpy(), tz=kind.tz)
    cells, zones = _without_zones(cells)
    local = _by_pandas(cells, order)
    return _zoned(_in_parts(cells, order, log, fault) if local is None else local, zones, log, fault)


def _by_pandas(cells: Any, order: str | None) -> Any:
    """None if a cell has no whole year, whose century pandas would guess, or if it cannot read them all."""
    first = cells[0].as_py()
    if not pc.all(pc.match_substring_regex(cells, r"^[^:]*\d{4}")).as_py():
        return None
    form = guess_datetime_format(first) or ""
    if not ("%Y" in form and "%d" in form) or re.search(r"(?<!%)[a-z]", form):  # It takes "am" for any word.
        # Without a form dateutil reads each cell by itself, which is safe only if the months are in words.
        if not (_IN_WORDS.match(first) and pc.all(pc.match_substring_regex(cells, "[A-Za-z]{3}")).as_py()):
            return None
        form = "mixed"
    forms = {"": form}
    if 0 <= form.find("%m") < form.find("%Y"):  # Which of the two numbers is the day, pandas only guesses.
        blank = re.sub("%[dm]", "%{}", form)
        forms = {each: blank.format(*each) for each in ("dmy", "mdy") if order in (None, each)}
    texts, readings = cells.to_numpy(), {}
    for each, form in forms.items():
        with suppress(ValueError, OverflowError):
            if not (found := pd.to_datetime(texts, format=form, utc="%z" in form)).hasnans:
                readings[each] = found
    if len(readings) > 1:
        distinct = {each: pd.unique(found.normalize().values) for each, found in readings.items()}
        return readings[days.order_of(distinct, first)]
    return next(iter(readings.values()), None)


def _in_parts(cells: Any, order: str | None, log: Log, fault: Fault) -> Any:
    parts = pc.extract_regex(cells, _DAY_AND_CLOCK)
    texts, which = _distinct(pc.struct_field(parts, "day"))
    day, clock = days.parse(texts, order, log)[which], pc.struct_field(parts, "clock")
    time = _nanoseconds(pc.if_else(pc.equal(clock, ""), "0:00", clock))
    _check(np.isnat(day) | (time < 0) | (time > _DAY), fault)
    return combined(day, time.astype("m8[ns]"))


def clocks(cells: Any, form: str | None, log: Log | None, fault: Fault) -> Array:
    """timedelta64 from the like of 13:05:10. With a `log`, they stand alone, and 13:05 may be minutes."""
    cells = _plainly_spaced(cells)
    if _DURATION.fullmatch(example := cells[0].as_py()):
        found = pd.to_timedelta(cells.to_numpy(), errors="coerce")
        _check(found.isna(), fault)
        return found.to_numpy().astype("m8[ns]")
    in_minutes = False
    if log is not None and re.fullmatch(r"\d+:\d\d([.,]\d+)?", example):
        in_minutes = form == "mm:ss" or (form is None and example[-3] != ":")
        if form is None and not in_minutes:
            log.doubts.append(f"times like {example!r} were taken as hh:mm; for minutes, give --clock mm:ss")
    cells, (zones, which) = _without_zones(cells)
    clock = _nanoseconds(cells, in_minutes)
    shifts = np.array([_shift(name) if name else 0.0 for name in zones])
    unknown = np.isnan(shifts) & [len(shifts) > 1 or not name.isupper() for name in zones]
    _check((clock < 0) | unknown[which], fault)
    changes = np.nan_to_num(shifts - shifts[0])[which]
    return (clock - (changes * _SECOND).astype(np.int64)).astype("m8[ns]")


def combined(day: Array, clock: Array) -> Any:
    """A DatetimeIndex, in nanoseconds only if the times need them and the years allow."""
    fits = day.min().astype("M8[D]") >= _NANOSECONDS_FROM and day.max().astype("M8[D]") < _NANOSECONDS_TO
    unit = "ns" if fits and (clock.astype("m8[ns]").astype(np.int64) % 1000).any() else "us"
    return pd.DatetimeIndex(day.astype(f"M8[{unit}]") + clock.astype(f"m8[{unit}]"))


def _plainly_spaced(cells: Any) -> Any:
    """Browsers, Java and macOS write a no-break space before AM and PM."""
    cells = pc.utf8_trim_whitespace(cells)
    return cells if cells[0].as_py().isascii() else pc.replace_substring_regex(cells, _NO_BREAK, " ")


def _without_zones(cells: Any) -> tuple[Any, tuple[list[str], Array]]:
    """The cells up to the end of their clock times; and what follows, as from `_distinct`."""
    parts = pc.extract_regex(cells, _ZONED)
    return pc.struct_field(parts, "local").fill_null(""), _distinct(pc.struct_field(parts, "zone"))


def _distinct(texts: Any) -> tuple[list[str], Array]:
    """The distinct ones in the order of their coming, and each row's number among them."""
    encoded = texts.fill_null("").combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _nanoseconds(clocks: Any, in_minutes: bool = False) -> Array:
    """Of clock times, or −1 for what is none. Those of two parts may be `in_minutes` and seconds."""
    parts = pc.extract_regex(clocks, _CLOCK_PARTS)
    hour, minute, second, fraction = (
        pc.utf8_rpad(pc.struct_field(parts, name), width, "0").cast(pa.int64()).fill_null(-1).to_numpy()
        for name, width in (("hour", 1), ("minute", 1), ("second", 1), ("fraction", 9))
    )
    letters = pc.ascii_lower(pc.struct_field(parts, "half"))
    half = pc.index_in(letters, pa.array(["a", "p"])).fill_null(-1).to_numpy()
    seconds = 3600 * np.where((half < 0) | (hour > 12), hour, hour % 12 + 12 * half) + 60 * minute + second
    is_short = pc.equal(pc.struct_field(parts, "second"), "").fill_null(False).to_numpy()
    if in_minutes:  # Past an hour, a stopwatch shows three parts.
        seconds = np.where(is_short, seconds // 60, seconds)
    is_bad = (hour < 0) | (is_short & (fraction > 0) & (not in_minutes))
    return np.where(is_bad, -1, seconds * _SECOND + fraction)


def _shift(zone: str) -> float:
    """Seconds east of Greenwich, or NaN."""
    if offset := _OFFSET.fullmatch(zone):
        return int(offset[1] + "1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return 3600 * _ZONES.get(zone.strip("()").upper(), np.nan)


def _zoned(local: Any, zones: tuple[list[str], Array], log: Log, fault: Fault) -> Any:
    names, which = zones
    if names == [""] or local.tz is not None:
        return local
    if "" in names:
        row = int(np.argmax((which == names.index("")) == bool(names[0])))
        raise fault(row, "is unlike the first, since only some times have a zone; give all one")
    shifts = np.array([_shift(name) for name in names])
    if len(names) == 1 and re.fullmatch(r"[A-Z]\w+/[\w/]+", names[0]):
        try:
            return local.tz_localize(names[0], ambiguous="infer")
        except Exception as error:  # pandas, pytz and zoneinfo each have their own.
            raise fault(0, f"has a zone that does not fit the times ({error}); give offsets") from None
    is_unclear = np.isnan(shifts[0]) or names[0] in _TWO_MEANINGS
    if len(names) == 1 and is_unclear and re.fullmatch("[A-Z]{2,5}", names[0]):
        log.notes.append(f"the times are kept in their own zone, {names[0]}")
        return local
    if np.isnan(shifts).any():
        raise fault(int(np.argmax(np.isnan(shifts)[which])), "has an unknown zone; give one like +02:00")
    return (local - shifts.astype("m8[s]")[which]).tz_localize("UTC")


def _check(is_bad: Array, fault: Fault) -> None:
    if is_bad.any():
        raise fault(int(np.argmax(is_bad)), "is not a date or time; correct or remove the line")
