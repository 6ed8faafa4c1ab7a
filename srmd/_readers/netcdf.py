"""NetCDF 3 and 4, by the CF conventions."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from srmd._readers import units
from srmd._readers.source import Axis, Column, InputError, Log, Options, Source, check_length
from srmd._samples import MIN_SAMPLES

_MOST_COLUMNS = 512  # Places or levels of one variable.
# The format's own codes, by type, for cells that were never written. Bytes have none.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": 1 - 2**31, "u4": 2**32 - 1, "i8": 2 - 2**63, "u8": 2**64 - 2}
_UNWRITTEN_FLOAT = 9.96921e36


def read_netcdf(path: Path, options: Options, stack: ExitStack) -> Source:
    import xarray

    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    raw: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "mask_and_scale": False}
    if is_classic:
        groups = {"/": xarray.open_dataset(path, engine="scipy", **raw)}
    else:
        groups = xarray.open_groups(path, engine="h5netcdf", phony_dims="sort", **raw)
    source = Source([])
    for folder, data in groups.items():
        stack.callback(data.close)
        above = [groups[str(parent)] for parent in PurePosixPath(folder).parents if str(parent) in groups]
        for name, variable in data.data_vars.items():
            is_bounds = str(name).endswith(("_bnds", "_bounds"))
            if variable.dtype.kind in "iuf" and variable.size > 1 and not is_bounds:
                _add(source, f"{folder}/{name}".lstrip("/"), variable.variable, [data, *above])
    axes = [column.axis.t for column in source.columns if column.axis]
    if axes and isinstance(axes[0], pd.DatetimeIndex):  # so that --time can name it
        source.columns.append(Column.of("time", axes[0], size=axes[0].size))
    if not source.columns and source.log.doubts:
        raise InputError(source.log.doubts[0].removeprefix("left aside: "))
    return source


def _add(source: Source, name: str, variable: Any, groups: list[Any]) -> None:
    """A column for each place of a variable. `groups` are its own, and then those above it."""
    along, axis = _time(variable, groups)
    if axis and (units.is_plain_time(name) or _is_dated(variable)):
        return
    others = {side: size for side, size in variable.sizes.items() if side != along}
    if variable.size // variable.sizes[along] > _MOST_COLUMNS:
        source.log.doubts.append(f"left aside: {name!r} has over {_MOST_COLUMNS} places; cut some out")
        return
    for k, index in enumerate(np.ndindex(*others.values()), 1):
        series, log = variable.isel(dict(zip(others, index, strict=True))), Log()
        label, unit = name + f" {k}" * (series.size < variable.size), str(variable.attrs.get("units", ""))
        source.columns.append(
            Column(label, "number", partial(_values, series, log), series.size, unit, axis, log)
        )


def _is_dated(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units"))


def _unpacked(variable: Any) -> Any:
    """With its scale and offset applied, and NaN for its stated codes."""
    import xarray

    alone = xarray.Dataset({"values": variable.to_base_variable()})
    return xarray.decode_cf(alone, decode_times=False, decode_timedelta=False, decode_coords=False)[
        "values"
    ].variable


def _values(series: Any, log: Log, rows: slice) -> Any:
    part = series[rows].load()
    stored, values = part.to_numpy(), _unpacked(part).to_numpy().astype(float)
    if stored.dtype.kind == "f":
        values[np.isclose(stored, _UNWRITTEN_FLOAT)] = np.nan
    elif "_FillValue" not in part.attrs and (code := _UNWRITTEN.get(stored.dtype.str[1:])):
        values[stored == code] = np.nan
    invalid = _is_invalid(stored, values, part.attrs) & ~np.isnan(values)
    if invalid.any() and rows.stop is None:
        log.note(f"{invalid.sum():,} values outside the file's valid range are gaps")
    return np.where(invalid, np.nan, values)


def _is_invalid(stored: Any, values: Any, attrs: dict[str, Any]) -> Any:
    """The limits are of the stored numbers. Some makers give those of the values, as floats."""
    limits: list[Any] = [attrs.get("valid_min"), attrs.get("valid_max")]
    limits = list(np.ravel(attrs["valid_range"])) if np.size(attrs.get("valid_range", ())) == 2 else limits
    limits = [np.ravel(limit)[0] if np.asarray(limit).dtype.kind in "iuf" else None for limit in limits]
    if str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        unsigned = stored.dtype.str.replace("i", "u")
        stored = stored.astype(unsigned)
        limits = [each.astype(unsigned) if isinstance(each, np.integer) else each for each in limits]
    low, high = (-np.inf if limits[0] is None else limits[0]), (np.inf if limits[1] is None else limits[1])
    if stored.dtype.kind == "f":  # A limit in double precision must not shut out its own single.
        low, high = stored.dtype.type(low), stored.dtype.type(high)
    outside = (stored < low) | (stored > high)
    may_be_of_values = stored.dtype.kind != "f" and any(isinstance(each, np.floating) for each in limits)
    return min(outside, (values < low) | (values > high), key=np.sum) if may_be_of_values else outside


def _time(variable: Any, groups: list[Any]) -> tuple[Any, Axis | None]:
    """The dimension along which time runs, and its times: dates, if the calendar is the usual one."""
    import xarray

    def rank(name: str, line: Any) -> tuple[bool, ...]:
        is_named = units.is_plain_time(name) or line.attrs.get("standard_name") == "time"
        is_named &= line.dtype.kind in "iuf"
        is_own = line.dims == (name,) and (_is_dated(line) or is_named)
        return is_own and _is_dated(line), is_own, _is_dated(line) and is_named, _is_dated(line), is_named

    lines = [
        (str(name), line)
        for data in groups
        for name, line in data.variables.items()
        if line.ndim == 1 and variable.sizes.get(line.dims[0]) == line.size and any(rank(str(name), line))
    ]
    if not lines:
        return max(variable.sizes, key=variable.sizes.get), None
    name, time = max(lines, key=lambda pair: (pair[1].size >= MIN_SAMPLES, rank(*pair), pair[1].size))
    check_length(time.size)
    time, origin = _unpacked(time), f"the variable {name!r}"
    try:
        t = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="us").decode(time).to_numpy()
    except (ValueError, OverflowError):
        t = time.to_numpy()
    if t.dtype.kind == "M":
        return time.dims[0], Axis(pd.DatetimeIndex(t), origin=origin)
    unit = units.as_time_unit(str(time.attrs.get("units", "")))
    return time.dims[0], Axis(t.astype(float), unit=unit, origin=origin)
