"""Text cells as dates with their times of day and zones, and as clock times."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from srmd._base.compiled import Array
from srmd._readers import days
from srmd._readers.source import InputError, Log

Fault = Callable[[int, str], InputError]  # Makes the error for a row, from what is wrong with its cell.

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?|\d{8}T\d{4}.*")
_RESPELT = (
    (r"^(\d{4})-?(\d\d)-?(\d\d)[-:_ ](\d\d)(\d\d)$", r"\1-\2-\3 \4:\5"),  # 20160501:0010
    (r"^(\d{4})-?(\d\d)-?(\d\d)[-:_ ](\d\d)[-._]?(\d\d)[-._]?(\d\d)(\.\d+|)$", r"\1-\2-\3 \4:\5:\6\7"),
    (
        r"^(\d{4})-?(\d\d)-?(\d\d)[:T](\d\d)(Z|)$",
        r"\1-\2-\3 \4:00\5",
    ),  # 1981010100 with a mark before the hour
    (r"^(\d{4}-\d\d-\d\dT[^/]+)/\d{4}-\d\d-\d\dT.*", r"\1"),  # An interval counts from its start.
)
_BEFORE_COLON = r"^(?P<day>.*?)[ T_,-]*(?P<hour>\d\d?)$"
_AFTER_COLON = r"(?i)^(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,:](?P<fraction>\d{1,9})\d*)?)?"
_AFTER_COLON += r" ?(?:(?P<half>[ap])\.?m\b\.?)? ?(?P<zone>.*)$"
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
_NANOSECOND_YEARS = np.array(["1678", "2262"], "M8[D]")


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _DURATION.fullmatch(cell))


def is_date(cell: str) -> bool:
    for pattern, plain in _RESPELT:
        cell = re.sub(pattern, plain, cell)
    before, colon, _ = cell.partition(":")
    day = re.sub(r"[ T_,-]*\d\d?$", "", before) if colon else cell
    return bool(len(cell) < 80 and (_ISO.fullmatch(cell) or days.split(day)[0]))


def parse(cells: Any, order: str | None, log: Log, fault: Fault) -> Any:
    """A DatetimeIndex from Arrow strings. It is in UTC if they have zones."""
    for pattern, plain in _RESPELT:
        if re.search(pattern, cells[0].as_py().strip()):
            cells = pc.replace_substring_regex(pc.utf8_trim_whitespace(cells), pattern, plain)
    first = cells[0].as_py().strip()
    if _ISO.fullmatch(first):
        for kind in (pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")):
            with suppress(pa.ArrowInvalid):
                cells[:1].cast(kind)
                return pd.DatetimeIndex(cells.cast(kind).to_numpy(), tz=kind.tz)
    cells = pc.utf8_trim_whitespace(cells)
    if re.fullmatch(r"\d{8}T\d+Z?|.*[a-z]{3}.*:\d\d( \w+)? \d{4}", first, re.I):  # 20200131T1015, or ctime's
        found = pd.DatetimeIndex(pd.to_datetime(cells.to_numpy(), format="mixed", errors="coerce"))
        _check(found.isna(), fault)
        return found
    before, after, has_clock = _halves(cells)
    left = pc.extract_regex(before.dictionary, _BEFORE_COLON)
    # Few texts of days are distinct, so only those are read.
    texts = pa.concat_arrays([before.dictionary, pc.struct_field(left, "day").fill_null("")])
    rows = before.indices.to_numpy()
    distinct, which = _distinct(texts, rows + has_clock * len(left))
    day = days.parse(distinct, order, log)[which]
    hour = np.where(has_clock, _integers(left, "hour")[rows], 0)
    clock, zones = _time_of_day(hour, after)
    _check(np.isnat(day) | (clock < 0) | (clock > _DAY), fault)
    return _zoned(combined(day, clock.astype("m8[ns]")), zones, log, fault)


def clocks(cells: Any, form: str | None, log: Log | None, fault: Fault) -> Array:
    """timedelta64 from the like of 13:05:10. With a `log`, they stand alone, and 13:05 may be minutes."""
    cells = pc.utf8_trim_whitespace(cells)
    if _DURATION.fullmatch(cells[0].as_py()):
        found = pd.to_timedelta(cells.to_numpy(), errors="coerce")
        _check(found.isna(), fault)
        return found.to_numpy().astype("m8[ns]")
    before, after, has_clock = _halves(cells)
    first = _integers(pc.extract_regex(before.dictionary, r"^(?P<hour>\d{1,4})$"), "hour")
    first, example = first[before.indices.to_numpy()], cells[0].as_py()
    has_two_parts = log is not None and re.fullmatch(r"\d+:\d\d([.,]\d+)?", example)
    if has_two_parts and form is None:
        form = "hh:mm" if example[-3] == ":" else "mm:ss"
        if log is not None and form == "hh:mm":
            log.doubts.append(f"times like {example!r} were taken as hh:mm; for minutes, give --clock mm:ss")
    if has_two_parts and form == "mm:ss":
        # Past an hour, a stopwatch shows three parts.
        is_long = pc.match_substring(after.dictionary, ":")
        padded = pc.if_else(
            is_long, after.dictionary, pc.binary_join_element_wise("0:", after.dictionary, "")
        )
        clock, zones = _time_of_day(0 * first, pa.DictionaryArray.from_arrays(after.indices, padded))
        minutes = np.where(is_long.to_numpy(zero_copy_only=False)[after.indices], 60, 1) * first
        clock = np.where((clock < 0) | (first < 0), -1, clock + minutes * 60 * _SECOND)
    else:
        clock, zones = _time_of_day(first, after)
    shifts = np.array([_shift(name) if name else 0.0 for name in zones[0]])
    unknown = np.isnan(shifts) & [len(shifts) > 1 or not name.isupper() for name in zones[0]]
    _check((clock < 0) | ~has_clock | unknown[zones[1]], fault)
    changes = np.nan_to_num(shifts - shifts[0])[zones[1]]
    return (clock - (changes * _SECOND).astype(np.int64)).astype("m8[ns]")


def combined(day: Array, clock: Array) -> Any:
    """A DatetimeIndex, in nanoseconds only if the times need them and the years allow."""
    fits = (
        _NANOSECOND_YEARS[0] <= day.min().astype("M8[D]") and day.max().astype("M8[D]") < _NANOSECOND_YEARS[1]
    )
    unit = "ns" if fits and (clock.astype("m8[ns]").astype(np.int64) % 1000).any() else "us"
    return pd.DatetimeIndex(day.astype(f"M8[{unit}]") + clock.astype(f"m8[{unit}]"))


def _halves(cells: Any) -> tuple[Any, Any, Array]:
    """What stands before each cell's first colon and after it, as dictionary arrays, and which have one."""
    lists = pc.split_pattern(cells, ":", max_splits=1).combine_chunks()
    starts, parts = lists.offsets.to_numpy(), lists.values
    has_clock = np.diff(starts) > 1
    after = parts.take(pa.array(starts[:-1] + has_clock, mask=~has_clock)).fill_null("00")
    return parts.take(starts[:-1]).dictionary_encode(), after.dictionary_encode(), has_clock


def _distinct(texts: Any, rows: Array) -> tuple[list[str], Array]:
    """The distinct ones of `texts[rows]` in the order of their coming, and each row's number among them."""
    encoded = texts.dictionary_encode()
    which, used = pd.factorize(encoded.indices.to_numpy()[rows])
    return encoded.dictionary.take(used).to_pylist(), which


def _integers(groups: Any, name: str, width: int = 0) -> Array:
    """−1 where the pattern did not match, and 0 where this group is absent."""
    digits = pc.utf8_rpad(pc.struct_field(groups, name), max(width, 1), "0")
    return digits.cast(pa.int64()).fill_null(-1).to_numpy()


def _time_of_day(hour: Array, after: Any) -> tuple[Array, tuple[list[str], Array]]:
    """Nanoseconds, or −1 where there is no such time; and the zones, as from `_distinct`."""
    groups, rows = pc.extract_regex(after.dictionary, _AFTER_COLON), after.indices.to_numpy()
    minute, second = _integers(groups, "minute"), _integers(groups, "second")
    rest = (60 * minute + second) * _SECOND + _integers(groups, "fraction", 9)
    rest[(minute < 0) | (minute > 59) | (second > 60)] = -1
    half = pc.index_in(pc.ascii_lower(pc.struct_field(groups, "half")), pa.array(["a", "p"]))
    if half.null_count < len(half):
        half = half.fill_null(-1).to_numpy()[rows]
        hour = np.where((half < 0) | (hour < 0) | (hour > 12), hour, hour % 12 + 12 * half)
    clock = np.where((hour < 0) | (rest[rows] < 0), -1, hour * 3600 * _SECOND + rest[rows])
    return clock, _distinct(pc.struct_field(groups, "zone").fill_null(""), rows)


def _shift(zone: str) -> float:
    """Seconds east of Greenwich, or NaN."""
    if offset := _OFFSET.fullmatch(zone):
        return int(offset[1] + "1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return 3600 * _ZONES.get(zone.strip("()").upper(), np.nan)


def _zoned(local: Any, zones: tuple[list[str], Array], log: Log, fault: Fault) -> Any:
    names, which = zones
    if names == [""]:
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
