"""The door: whatever the caller passed becomes checked samples on a time axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from srmd._base.cautions import warn
from srmd._base.compiled import Array
from srmd._samples.checks import positive, real, vector
from srmd._samples.containers import as_pandas, filled
from srmd._samples.recording import Recording
from srmd._samples.times import SECOND, difference, own_times, read_times

MIN_SAMPLES = 8
MAX_SAMPLES = 20_000_000
MAX_VALUES = 60 * MAX_SAMPLES  # In one result: as many as the 60 modes of the longest signal hold.
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
SECONDS |= {"week": 7 * 86400.0, "month": 365.25 * 86400 / 12, "year": 365.25 * 86400}
_LONGEST_IN_NANOSECONDS = np.timedelta64(290 * 365, "D")  # A longer difference overflows.


@dataclass(frozen=True)
class Samples:
    """A signal as it was given: in the caller's order, with NaN where nothing was observed."""

    y: Array
    t: Array  # floats, integers too large for those, or datetime64 (in UTC if there is a zone)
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
        times, unit, zone = read_times(t)
        if times.size == 0:
            return np.zeros(0)
        if (times.dtype.kind == "M") != self.dated:
            kind = "dates" if self.dated else "numbers"
            raise TypeError(f"t has dtype {times.dtype}, but this signal's times are {kind}; give {kind}")
        if not self.dated:
            # Durations come in seconds, which a file's times may not be in.
            return difference(times / self.seconds if unit and self.seconds else times, self.origin)
        if bool(zone) != bool(self.zone) and not self._holds(t, times):
            warn(
                f"t has no zone, but this signal's times are in {self.zone}, so t was taken as UTC; "
                "give it a zone, as with tz_localize"
                if self.zone
                else f"t is in {zone}, but this signal's times have no zone, so they were taken as UTC; "
                "give t on the signal's own clock, as with tz_localize(None)"
            )
        days = np.array([each.astype("M8[D]") for each in (times.min(), times.max(), self.origin)])
        if np.ptp(days) < _LONGEST_IN_NANOSECONDS:
            return (times - self.origin) / SECOND
        return (times.astype("M8[us]") - self.origin.astype("M8[us]")) / SECOND

    def _holds(self, t: Any, times: Array) -> bool:
        """Whether `t` is this signal's own times, or a slice of them. Those are in UTC, with no zone."""
        is_slice = isinstance(t, np.ndarray) and np.may_share_memory(t, self.t)
        return bool(self.zone) and (is_slice or np.array_equal(times, self.t))

    def times_at(self, offsets: Array) -> Any:
        """The inverse of `offsets_of`, for display. An infinite offset has no date."""
        if self.t.dtype.kind in "iu" and np.all((offsets >= 0) & (offsets < self._room)):
            return self.origin + np.round(offsets).astype(self.t.dtype)
        if not self.dated:
            return self.origin + offsets
        microseconds = np.where(np.isfinite(offsets), np.round(offsets * 1e6), np.nan)
        return self.localised(self.origin.astype("M8[us]") + microseconds.astype("m8[us]"))

    @property
    def _room(self) -> float:
        """The largest offset that integer times can hold."""
        return float(np.iinfo(self.t.dtype).max - max(int(self.origin), 0))

    def localised(self, t: Array) -> Any:
        """Times in the zone that they came with."""
        return pd.DatetimeIndex(t, tz="UTC").tz_convert(self.zone) if self.zone else t

    def observed(self) -> tuple[Array, Array]:
        """Offsets and values of the observed samples, sorted by time."""
        seen = self.in_order()
        return self.offsets[seen], self.y[seen]

    def in_order(self) -> Array:
        """The places of those samples."""
        seen = np.flatnonzero(~np.isnan(self.y))
        if np.any(np.diff(self.offsets[seen]) <= 0):
            seen = seen[np.lexsort((self.y[seen], self.offsets[seen]))]
        return seen

    def distinct(self) -> Array:
        """The same without exact copies: where all the rows at a time come twice, half of them are kept."""
        seen = self.in_order()
        is_later = np.diff(self.offsets[seen], prepend=-np.inf) > 0
        if is_later.all():
            return seen
        firsts = np.flatnonzero(is_later | np.append(True, self.y[seen[1:]] != self.y[seen[:-1]]))
        counts, time = np.diff(firsts, append=seen.size), np.cumsum(is_later[firsts]) - 1
        copies = np.gcd.reduceat(counts, np.flatnonzero(is_later[firsts]))[time]
        return seen[(np.arange(seen.size) - firsts.repeat(counts)) % copies.repeat(counts) == 0]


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
    values = read_values(y)
    if (seen := np.count_nonzero(~np.isnan(values))) < MIN_SAMPLES:
        got = f"{seen} samples" if seen == values.size else f"{seen} samples that are not NaN"
        raise ValueError(f"y is too short to decompose: it has {got}; give at least {MIN_SAMPLES}")
    if fs is not None:
        return Samples(values, np.arange(values.size) / positive("fs", fs), "s")
    t = own_times(y) if t is None else t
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


def check_rows(n_modes: int, count: int) -> None:
    """Refuse, before it is allocated, a result of `n_modes` rows of `count` samples that is too large."""
    if int(n_modes) * count > MAX_VALUES:
        raise ValueError(
            f"n_modes is {n_modes:,}, which for {count:,} samples is past the limit of {MAX_VALUES:,} "
            "values; ask for fewer"
        )


def bad_errors(errors: Array, y: Array) -> Array:
    """The places at which `y` is observed, but has no standard error that is finite and above zero."""
    return np.flatnonzero(~np.isnan(y) & ~(np.isfinite(errors) & (errors > 0)))


def read_errors(noise: Any, samples: Samples) -> Array:
    """The standard error (m,) of each sample."""
    if isinstance(noise, pd.Series):
        noise = noise.to_numpy(na_value=np.nan) if noise.dtype.kind in "fO" else noise
    array = np.asarray(filled(noise))
    if array.size != samples.y.size or max(array.shape) != array.size:
        raise ValueError(
            f"noise has shape {array.shape} but y has {samples.y.size} values; "
            "give one standard error for each sample, or one number for all"
        )
    errors = real("noise", array.ravel())
    if (bad := bad_errors(errors, samples.y)).size:
        raise ValueError(
            f"noise[{bad[0]}] is {errors[bad[0]]}, but must be finite and above zero where y is observed; "
            "to leave a sample out, make its y NaN"
        )
    return errors


def typical_spacing(x: Array) -> float:
    """The step of sorted times: the grid's if they lie on one, else the mean outside long gaps."""
    steps = np.diff(x)
    steps = steps[steps > 0]
    median = float(np.median(steps))
    regular = np.abs(steps - median) < 0.12 * median  # wide enough for calendar months
    if regular.mean() > 0.45:
        return float(steps[regular].mean())
    return float(steps[steps < 20 * np.quantile(steps, 0.9)].mean())


def _check_size(y: Any) -> None:
    if hasattr(y, "__len__") and getattr(y, "ndim", 1) > 0:
        size = max(getattr(y, "shape", None) or (len(y),))
        if size > MAX_SAMPLES:
            raise ValueError(
                f"y has {size:,} samples, past the limit of {MAX_SAMPLES:,}; "
                "downsample it, or decompose it in pieces"
            )


def read_values(y: Any) -> Array:
    """A new vector of floats, with NaN for every kind of missing value."""
    y = filled(as_pandas(y))
    if isinstance(y, pd.Series | pd.DataFrame) and np.asarray(y).dtype == object:
        y = y.to_numpy(object, na_value=np.nan)
    try:
        array = np.asarray(y)
    except ValueError:
        raise ValueError("y has rows of different lengths; give one signal, a 1-D array of numbers") from None
    values = real("y", vector("y", array))
    if (bad := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(f"y[{bad[0]}] is infinite ({values[bad[0]]}); mark unobserved samples with NaN")
    return values
