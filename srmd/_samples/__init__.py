"""The door: whatever the caller passed becomes checked samples on a time axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._samples.checks import positive
from srmd._samples.recording import Recording

MIN_SAMPLES = 8
MAX_SAMPLES = 20_000_000
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
SECONDS |= {"week": 7 * 86400.0, "month": 365.25 * 86400 / 12, "year": 365.25 * 86400}
_SECOND = np.timedelta64(1, "s")
_LONGEST_IN_NANOSECONDS = np.timedelta64(290 * 365, "D")  # A longer difference overflows.


@dataclass(frozen=True)
class Samples:
    """A signal as it was given: in the caller's order, with NaN where nothing was observed."""

    y: Array
    t: Array  # floats, or datetime64 (in UTC if there is a zone)
    unit: str  # of time: a key of SECONDS, "sample", or "" where only the caller knows it
    zone: str = ""

    @property
    def dated(self) -> bool:
        return self.t.dtype.kind == "M"

    @property
    def seconds(self) -> float | None:
        """In one unit of the offsets, if that is known."""
        return SECONDS.get(self.unit)

    @cached_property
    def origin(self) -> Any:
        """The earliest time. All arithmetic is on offsets from it, which keeps their precision."""
        return self.t.min()

    @cached_property
    def offsets(self) -> Array:
        return self.offsets_of(self.t)

    def offsets_of(self, t: Any) -> Array:
        """Any times, as distances from the origin (in seconds, for dates)."""
        times, _, _ = read_times([t] if np.ndim(t) == 0 else t)
        if times.size == 0:
            return np.zeros(0)
        if (times.dtype.kind == "M") != self.dated:
            kind = "dates" if self.dated else "numbers"
            raise TypeError(f"t has dtype {times.dtype}, but this signal's times are {kind}; give {kind}")
        if not self.dated:
            return times - self.origin
        days = np.array([each.astype("M8[D]") for each in (times.min(), times.max(), self.origin)])
        if np.ptp(days) < _LONGEST_IN_NANOSECONDS:
            return (times - self.origin) / _SECOND
        return (times.astype("M8[us]") - self.origin.astype("M8[us]")) / _SECOND

    def times_at(self, offsets: Array) -> Any:
        """The inverse of `offsets_of`, for display. An infinite offset has no date."""
        if not self.dated:
            return self.origin + offsets
        microseconds = np.where(np.isfinite(offsets), np.round(offsets * 1e6), np.nan)
        return self.localised(self.origin.astype("M8[us]") + microseconds.astype("m8[us]"))

    def localised(self, t: Array) -> Any:
        """Times in the zone that they came with."""
        return pd.DatetimeIndex(t, tz="UTC").tz_convert(self.zone) if self.zone else t

    def observed(self) -> tuple[Array, Array]:
        """Offsets and values of the observed samples, sorted by time."""
        seen = np.flatnonzero(~np.isnan(self.y))
        if np.any(np.diff(self.offsets[seen]) <= 0):
            seen = seen[np.lexsort((self.y[seen], self.offsets[seen]))]
        return self.offsets[seen], self.y[seen]


def read_samples(y: Any, t: Any, fs: Any) -> Samples:
    """Check the signal and its times, and copy them."""
    if t is not None and fs is not None:
        raise ValueError(f"got both t and fs={fs!r}; give the times or the rate, not both")
    if isinstance(y, Recording):
        if t is not None or fs is not None:
            return read_samples(y.y, t, fs)
        samples = read_samples(y.y, y.t, y.fs)
        return replace(samples, unit=y.time_unit or samples.unit)
    _check_size(y)
    values = _read_values(y)
    if fs is not None:
        return Samples(values, np.arange(values.size) / positive("fs", fs), "s")
    t = _own_times(y) if t is None else t
    if t is None:
        return Samples(values, np.arange(values.size, dtype=float), "sample")
    times, unit, zone = read_times(t)
    if times.size != values.size:
        raise ValueError(
            f"t has {times.size} values but y has {values.size}; give one time per sample, or give fs instead"
        )
    if (distinct := np.unique(times[~np.isnan(values)]).size) < MIN_SAMPLES:
        raise ValueError(f"t has {distinct} distinct observed times; give at least {MIN_SAMPLES}")
    return Samples(values, times, unit, zone)


def read_times(t: Any) -> tuple[Array, str, str]:
    """Times as floats or datetime64, with their unit and zone."""
    unit = zone = ""
    if hasattr(t, "unit") and hasattr(t, "to_value"):  # an astropy quantity, as gwpy's times are
        unit = "s" if t.unit.physical_type == "time" else ""
        t = t.to_value(unit or None)
    if np.ma.is_masked(t):
        raise ValueError("t has masked values; give every sample a time, and mask y instead")
    if not isinstance(t, pd.Series | pd.Index):
        t = _vector("t", np.asarray(t))
    if t.dtype.kind in "OMm":
        t, unit, zone = _read_calendar(t)
    times = np.array(t)
    if times.dtype.kind != "M":
        times = real("t", times)
    if (bad := np.flatnonzero(~np.isfinite(times))).size:
        raise ValueError(f"t[{bad[0]}] is {times[bad[0]]}; give every sample a finite time, or leave it out")
    return times, unit, zone


def typical_spacing(x: Array) -> float:
    """The step of sorted times: the grid's if they lie on one, else the mean outside long gaps."""
    steps = np.diff(x)
    steps = steps[steps > 0]
    median = float(np.median(steps))
    regular = np.abs(steps - median) < 0.12 * median  # wide enough for calendar months
    if regular.mean() > 0.45:
        return float(steps[regular].mean())
    return float(steps[steps < 20 * np.quantile(steps, 0.9)].mean())


def _read_calendar(t: Any) -> tuple[Any, str, str]:
    index = pd.Index(list(t)) if t.dtype == object else pd.Index(t)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.dtype == object and index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=index.inferred_type == "datetime")
    if isinstance(index, pd.TimedeltaIndex):
        return index.to_numpy() / _SECOND, "s", ""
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


def _own_times(y: Any) -> Any:
    if isinstance(y, pd.Series | pd.DataFrame):
        return y.index if y.index.dtype.kind in "Mmf" or isinstance(y.index, pd.PeriodIndex) else None
    return getattr(y, "times", None)


def _check_size(y: Any) -> None:
    if hasattr(y, "__len__") and getattr(y, "ndim", 1) > 0:
        size = max(getattr(y, "shape", None) or (len(y),))
        if size > MAX_SAMPLES:
            raise ValueError(
                f"y has {size:,} samples, past the limit of {MAX_SAMPLES:,}; "
                "downsample it, or decompose it in pieces"
            )


def _read_values(y: Any) -> Array:
    if isinstance(y, pd.Series | pd.DataFrame) and np.asarray(y).dtype == object:
        y = y.to_numpy(na_value=np.nan)
    try:
        array = np.asarray(y)
    except ValueError:
        raise ValueError("y has rows of different lengths; give one signal, a 1-D array of numbers") from None
    values = real("y", _vector("y", array))
    if np.ma.isMaskedArray(y):
        values[np.ma.getmaskarray(y).ravel()] = np.nan
    if (bad := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(f"y[{bad[0]}] is infinite ({values[bad[0]]}); mark unobserved samples with NaN")
    if (seen := np.count_nonzero(~np.isnan(values))) < MIN_SAMPLES:
        got = f"{seen} samples" if seen == values.size else f"{seen} samples that are not NaN"
        raise ValueError(f"y is too short to decompose: it has {got}; give at least {MIN_SAMPLES}")
    return values


def _vector(name: str, array: Array) -> Array:
    if array.ndim == 2 and 1 in array.shape:
        return array.ravel()
    if array.ndim != 1:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be 1-D, of shape (m,) or (m, 1); "
            + ("give several channels to decompose_channels" if name == "y" else "give one time per sample")
        )
    return array


def real(name: str, array: Array) -> Array:
    if array.dtype.kind == "c":
        raise TypeError(
            f"{name} is complex, but must be real" + "; give it to decompose_channels" * (name == "y")
        )
    if array.dtype.kind in "biuf" or (array.dtype == object and not any(isinstance(v, str) for v in array)):
        try:
            return array.astype(float)
        except (TypeError, ValueError):
            pass
    accepted = "numbers, or dates (see pandas.to_datetime)" if name == "t" else "real numbers"
    raise TypeError(f"{name} has dtype {array.dtype}, but must hold {accepted}; convert it first")
