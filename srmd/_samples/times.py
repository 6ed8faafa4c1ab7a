"""Times in the forms that other libraries hold them."""

from typing import Any

import numpy as np
import pandas as pd

from srmd._base.cautions import warn
from srmd._base.compiled import Array
from srmd._samples.checks import real, vector
from srmd._samples.containers import as_pandas, mask_of

SECOND = np.timedelta64(1, "s")
_CALENDAR = ("date", "datetime", "datetime64", "timedelta", "timedelta64", "period")  # as pandas infers them
EXACT = 2**53  # Whole numbers beyond this are rounded as floats.
_LOW_BITS = 2**11  # Without these, any integer of 64 bits is exact as a float.


def read_times(t: Any) -> tuple[Array, str, str]:
    """One time or many as a vector, with their unit and zone.

    It holds floats or datetime64; or integers, if floats would round them.
    """
    unit = zone = ""
    if mask_of(t).any() or getattr(t, "masked", False) is True:
        raise ValueError("t has masked values; give every sample a time, and mask y instead")
    if hasattr(t, "jd1"):  # astropy's Time or TimeDelta. Its own scale is kept, as UTC has leaps.
        t, unit = t.datetime64 if hasattr(t, "datetime64") else t.sec, "s"
    elif hasattr(t, "unit") and hasattr(t, "to_value"):  # an astropy quantity, as gwpy's times are
        unit = "s" if t.unit.physical_type == "time" else ""
        t = t.to_value(unit or None)
    t = _column(t)
    if t.dtype.kind in "OMm":
        t, unit, zone = _read_calendar(t)
    times = np.array(t)
    if times.dtype.kind != "M" and not needs_integers(times):
        times = real("t", times)
    if (bad := np.flatnonzero(~np.isfinite(times))).size:
        raise ValueError(f"t[{bad[0]}] is {times[bad[0]]}; give every sample a finite time, or leave it out")
    return times, unit, zone


def needs_integers(times: Array) -> bool:
    """Whether they are whole numbers that floats would round, such as nanoseconds since 1970."""
    return times.dtype.kind in "iu" and max(-int(times.min(initial=0)), int(times.max(initial=0))) > EXACT


def difference(times: Array, origin: Any) -> Array:
    """Numbers less an origin, as floats. Integers are not rounded first, and cannot overflow."""
    if times.dtype.kind == origin.dtype.kind == "f":
        return times - origin
    low, origin_low = (x % _LOW_BITS if x.dtype.kind in "iu" else 0 for x in (times, origin))
    high = (times - low).astype(float) - float(origin - origin_low)
    return high + (np.asarray(low, float) - float(origin_low))


def has_time_unit(t: Any) -> bool:
    """Whether `t` is one column of dates, durations or quantities, and not of plain numbers."""
    if hasattr(t, "jd1") or hasattr(t, "to_value"):
        return True
    shape = np.shape(t if hasattr(t, "shape") else np.asarray(t))
    return shape[1:] in ((), (1,)) and not hasattr(t, "tocsr") and _is_calendar(_column(t))


def time_dimension(array: Any) -> Any:
    """The dimension of xarray's DataArray along which time runs. None if nothing shows it."""
    found = [name for name in array.dims if array.sizes[name] > 1 and _time_coordinates(array, name)]
    return max(found, key=array.sizes.get, default=None)


def own_times(y: Any) -> Any:
    """The times that a signal carries, or None. An index that could be times is never dropped in silence."""
    if isinstance(y, pd.Series | pd.DataFrame):
        index = y.index
    elif hasattr(y, "dims") and hasattr(y, "get_index") and y.dims:  # xarray's DataArray
        index = _coordinate(y, max(y.dims, key=y.sizes.get))
    else:
        return getattr(y, "times", None)
    index = _plain(index)
    if index.dtype.kind == "f" or _is_calendar(index):
        return index
    is_count = index.dtype.kind in "iu" and np.all(np.diff(index.to_numpy(float, na_value=np.nan)) == 1)
    if len(index) and not is_count:
        warn(
            f"y's index ({index[0]}, …) holds neither dates nor floats, so the samples were taken as evenly "
            "spaced; if it is the time, give it as t (see pandas.to_datetime); if not, give y.to_numpy()"
        )
    return None


def _time_coordinates(array: Any, dimension: Any) -> list[Any]:
    """The names of those along the `dimension` that are called time; or else of those that hold dates."""
    along = {name: each for name, each in array.coords.items() if each.dims == (dimension,)}
    named = [name for name in along if str(name).lower() == "time"]
    dated = [name for name, each in along.items() if _is_calendar(each.to_index())]
    return [name for name in named if name in dated] or dated or named


def _coordinate(array: Any, dimension: Any) -> Any:
    """The dimension's own index if that can be times, and else the coordinate along it that is."""
    index, names = array.get_index(dimension), _time_coordinates(array, dimension)
    if not names or index.dtype.kind == "f" or _is_calendar(index):
        return index
    if len(names) > 1:
        raise ValueError(f"y has several coordinates that could be its times, {names}; give one as t")
    return array[names[0]].to_index()


def _column(t: Any) -> Any:
    """A Series, an Index or a vector."""
    t = as_pandas(t)
    if isinstance(t, pd.DataFrame) and t.shape[1] == 1:
        return t.iloc[:, 0]
    if hasattr(t, "to_index") and t.ndim == 1:  # xarray's DataArray
        return t.to_index()
    return t if isinstance(t, pd.Series | pd.Index) else vector("t", np.atleast_1d(np.asarray(t)))


def _is_calendar(t: Any) -> bool:
    if t.dtype.kind != "O":
        return t.dtype.kind in "Mm"
    return hasattr(index := _plain(t), "date_type") or index.inferred_type in _CALENDAR


def _plain(t: Any) -> Any:
    """An Index of pandas' own kinds, from objects, categories or Arrow's types."""
    if isinstance(t, pd.Index) and hasattr(t, "date_type"):  # xarray's CFTimeIndex
        return t
    is_wrapped = t.dtype == object or isinstance(t.dtype, pd.CategoricalDtype)
    if is_wrapped or (isinstance(t.dtype, pd.ArrowDtype) and t.dtype.kind in "Mm"):
        return pd.Index(list(t), tupleize_cols=False)
    return pd.Index(t)


def _read_calendar(t: Any) -> tuple[Any, str, str]:
    index = _plain(t)
    if hasattr(index, "date_type"):  # A climate model's calendar has no dates of ours: seconds from its 1970.
        return index.asi8 / 1e6, "s", ""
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
