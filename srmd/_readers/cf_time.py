"""Times as NetCDF states them: "hours since 1990-01-01", or "day as %Y%m%d.%f"."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._readers import units
from srmd._readers.source import Axis, InputError
from srmd._samples import SECONDS
from srmd._samples.times import needs_integers

_ABSOLUTE = re.compile(r"\s*(day|month|year)s? as %Y(%m)?(%d)?(\.%f)?\s*", re.I)
_USUAL = ("standard", "gregorian", "proleptic_gregorian")
_REFORM = 1583  # Before this year the standard calendar is the Julian one, which pandas does not know.
_UNSIGNED_ZONE = re.compile(r"(:\d+(?:\.\d*)?) +(\d\d?(?::?\d\d)?)$")  # which pandas takes for a second clock
_LONGEST = 2**62  # Ticks from 1970 or the epoch. Two such counts can be added without overflow.


def is_dated(unit: str) -> bool:
    return " since " in unit or bool(_ABSOLUTE.fullmatch(unit))


def decoded(values: Array, unit: str, calendar: str) -> Axis:
    """Dates, if the calendar is the usual one and the unit has one length. Otherwise numbers."""
    if absolute := _ABSOLUTE.fullmatch(unit):
        values, unit = _seconds(values, absolute[1].lower(), calendar), "seconds since 1970-01-01"
    step, epoch = units.as_time_unit(unit), unit.partition(" since ")[2].strip()
    if epoch and calendar in _USUAL and step not in ("", "month", "year"):
        with suppress(ValueError, OverflowError):
            return Axis(_dates(values, step, _microseconds(epoch, calendar)))
    return Axis(values if needs_integers(values) else values.astype(float), unit=step)


def _seconds(values: Array, step: str, calendar: str) -> Array:
    """Since 1970, from numbers like 20191120.5."""
    import cftime

    whole, which = np.unique(np.floor(values), return_inverse=True)
    digits = {"day": whole, "month": 100 * whole + 1, "year": 10_000 * whole + 101}[step]
    try:
        days = [
            cftime.datetime(n // 10_000, n // 100 % 100, n % 100, calendar=calendar) for n in map(int, digits)
        ]
    except (ValueError, OverflowError) as error:
        raise InputError(f"its times are written as dates, but one is none ({error}); correct it") from None
    starts = np.asarray(cftime.date2num(days, "seconds since 1970-01-01", calendar))
    return starts[which] + np.round(values % 1 * SECONDS[step])


def _microseconds(epoch: str, calendar: str) -> int:
    """From 1970 to the `epoch`."""
    import cftime

    epoch = _UNSIGNED_ZONE.sub(r"\1 +\2", epoch)
    if (year := re.match(r"(-?\d{1,4})-\d", epoch)) and int(year[1]) < _REFORM:
        return -int(cftime.date2num(datetime(1970, 1, 1), f"microseconds since {epoch}", calendar))
    return int(pd.Timestamp(epoch).to_datetime64().astype("M8[us]").astype(np.int64))


def _dates(values: Array, step: str, epoch: int) -> pd.DatetimeIndex:
    tick, epoch = ("ns", 1000 * epoch) if step == "ns" else ("us", epoch)
    size, is_known = round(SECONDS[step] / SECONDS[tick]), np.isfinite(values)
    values = np.where(is_known, values, 0)
    if max(float(np.abs(values).max()) * size, abs(epoch)) > _LONGEST:
        raise OverflowError
    whole, fraction = (values // 1).astype(np.int64), (values % 1).astype(float)
    ticks = epoch + whole * size + np.round(fraction * size).astype(np.int64)
    return pd.DatetimeIndex(np.where(is_known, ticks, pd.NaT.value).astype(f"M8[{tick}]"))
