"""Times in the forms that other libraries hold them."""

from typing import Any

import numpy as np
import pandas as pd

from srmd._base.cautions import warn
from srmd._base.compiled import Array
from srmd._samples.checks import real, vector

SECOND = np.timedelta64(1, "s")
_CALENDAR = ("date", "datetime", "datetime64", "timedelta", "timedelta64", "period")  # as pandas infers them


def read_times(t: Any) -> tuple[Array, str, str]:
    """One time or many, as a vector of floats or datetime64, with their unit and zone."""
    unit = zone = ""
    if hasattr(t, "jd1"):  # astropy's Time or TimeDelta. Its own scale is kept, as UTC has leaps.
        t, unit = t.datetime64 if hasattr(t, "datetime64") else t.sec, "s"
    elif hasattr(t, "unit") and hasattr(t, "to_value"):  # an astropy quantity, as gwpy's times are
        unit = "s" if t.unit.physical_type == "time" else ""
        t = t.to_value(unit or None)
    if np.ma.is_masked(t):
        raise ValueError("t has masked values; give every sample a time, and mask y instead")
    if not isinstance(t, pd.Series | pd.Index):
        t = vector("t", np.atleast_1d(np.asarray(t)))
    if t.dtype.kind in "OMm":
        t, unit, zone = _read_calendar(t)
    times = np.array(t)
    if times.dtype.kind != "M":
        times = real("t", times)
    if (bad := np.flatnonzero(~np.isfinite(times))).size:
        raise ValueError(f"t[{bad[0]}] is {times[bad[0]]}; give every sample a finite time, or leave it out")
    return times, unit, zone


def own_times(y: Any) -> Any:
    """The times that a signal carries, or None. An index that could be times is never dropped in silence."""
    if isinstance(y, pd.Series | pd.DataFrame):
        index = y.index
    elif hasattr(y, "dims") and hasattr(y, "get_index") and y.dims:  # xarray's DataArray
        index = y.get_index(max(y.dims, key=y.sizes.get))
    else:
        return getattr(y, "times", None)
    index = _plain(index)
    if index.dtype.kind in "Mmf" or index.inferred_type in _CALENDAR:
        return index
    is_count = index.dtype.kind in "iu" and np.all(np.diff(index.to_numpy(float, na_value=np.nan)) == 1)
    if len(index) and not is_count:
        warn(
            f"y's index ({index[0]}, …) holds neither dates nor floats, so the samples were taken as evenly "
            "spaced; if it is the time, give it as t (see pandas.to_datetime); if not, give y.to_numpy()"
        )
    return None


def _plain(t: Any) -> Any:
    """An Index of pandas' own kinds, from objects, categories or Arrow's types."""
    is_wrapped = t.dtype == object or isinstance(t.dtype, pd.CategoricalDtype)
    if is_wrapped or (isinstance(t.dtype, pd.ArrowDtype) and t.dtype.kind in "Mm"):
        return pd.Index(list(t), tupleize_cols=False)
    return pd.Index(t)


def _read_calendar(t: Any) -> tuple[Any, str, str]:
    index = _plain(t)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.dtype == object and index.inferred_type in ("date", "datetime"):
        zoned = {getattr(each, "tzinfo", None) is not None for each in index.dropna()}
        if len(zoned) > 1:
            raise ValueError("t has some times with a zone and some with none; give all of them one")
        index = pd.to_datetime(index, utc=True in zoned)
    if isinstance(index, pd.TimedeltaIndex):
        return index.to_numpy() / SECOND, "s", ""
    if not isinstance(index, pd.DatetimeIndex):
        return index, "", ""
    if index.tz is None:
        return index, "s", ""
    return index.tz_convert(None), "s", _zone_name(index.tz)


def _zone_name(zone: Any) -> str:
    """A name from which pandas can rebuild the zone; the instants are the same in UTC if there is none."""
    try:
        pd.Timestamp(0, tz=str(zone))
    except (KeyError, ValueError):
        return "UTC"
    return str(zone)
