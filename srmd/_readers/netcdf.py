"""NetCDF 3 and 4, by the CF conventions. netCDF4 unpacks the values, and masks the invalid ones."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._readers import cf_time, units
from srmd._readers.source import MAX_COLUMNS, Axis, Column, Contents, InputError, Log, Options, check_length
from srmd._samples import MIN_SAMPLES

_LIMITS = "valid_range", "valid_min", "valid_max"
_PACKING = "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"
CF_ATTRIBUTES = *_LIMITS, *_PACKING, "units", "calendar", "standard_name"
_ONE_AT_A_TIME = threading.Lock()  # The C library is not safe in several threads.


def read_netcdf(path: Path, options: Options, stack: ExitStack) -> Contents:
    import netCDF4

    with path.open("rb") as file:
        if file.read(3) == b"CDF" and not _is_sound(path):
            raise InputError("it is NetCDF, but empty, truncated or damaged; fetch it again")
    stack.enter_context(_ONE_AT_A_TIME)
    root = stack.enter_context(netCDF4.Dataset(path.absolute()))
    source, axis_of = Contents([]), cache(_axis)
    for groups in _lineages([root]):
        for variable in _data_variables(groups[0]):
            label, time = f"{groups[0].path}/{variable.name}".lstrip("/"), _time(variable, groups)
            if time is None:
                _add(source, label, variable, int(np.argmax(variable.shape)), None)
            elif not (units.is_plain_time(variable.name) or _is_dated(variable)):
                _add(source, label, variable, variable.dimensions.index(time.dimensions[0]), axis_of(time))
    axes = [column.axis.t for column in source.columns if column.axis]
    if axes and isinstance(axes[0], pd.DatetimeIndex):  # so that --time can name it
        source.columns.append(Column.of("time", axes[0], size=axes[0].size))
    if not source.columns:
        fault, *_ = *source.log.doubts, "it holds no array of numbers"
        raise InputError(fault.removeprefix("left aside: "))
    return source


def _is_sound(path: Path) -> bool:
    """Of version 3, where netCDF4 makes up zeros for what is cut off, and can crash on a damaged header.

    SciPy notices both, and only maps the values.
    """
    from scipy.io import netcdf_file

    with suppress(ValueError, IndexError, KeyError, TypeError), netcdf_file(path, mmap=True) as file:
        return bool(file.variables)  # It finds none if their count is absurd, on which netCDF4 hangs.
    return False


def _lineages(groups: list[Any]) -> Iterator[list[Any]]:
    """Each group, followed by those above it."""
    yield groups
    for child in groups[0].groups.values():
        yield from _lineages([child, *groups])


def _data_variables(group: Any) -> Iterator[Any]:
    """Those that are no coordinates, nor their bounds."""
    named = [_text(each, key) for each in group.variables.values() for key in ("coordinates", "bounds")]
    labels = " ".join(named).split()
    for name, variable in group.variables.items():
        is_label = name in (*labels, *variable.dimensions) or name.endswith(("_bnds", "_bounds"))
        if _is_numeric(variable) and math.prod(variable.shape) > 1 and not is_label:
            yield variable


def _add(source: Contents, name: str, variable: Any, along: int, axis: Axis | None) -> None:
    """A column for each place of a variable."""
    places = variable.shape[:along] + variable.shape[along + 1 :]
    if math.prod(places) > MAX_COLUMNS:
        source.log.doubts.append(f"left aside: {name!r} has over {MAX_COLUMNS} places; cut some out")
        return

    def load(place: tuple[int, ...], log: Log, rows: slice) -> Array:
        values = _masked(variable, (*place[:along], rows, *place[along:]))
        if rows.stop is None and (count := np.ma.count_masked(values)):
            log.note(f"{count:,} values that the file marks as missing or invalid are gaps")
        return values.astype(float).filled(np.nan)

    for k, place in enumerate(np.ndindex(*places), 1):
        label, log = name + f" {k}" * (math.prod(places) > 1), Log()
        size, unit = variable.shape[along], _text(variable, "units")
        source.columns.append(Column(label, "number", partial(load, place, log), size, unit, axis, log))


def _masked(variable: Any, index: Any) -> Any:
    """Unpacked, as a masked array."""
    values = np.ma.asarray(variable[index])
    kinds = {np.asarray(getattr(variable, name)).dtype for name in _LIMITS if hasattr(variable, name)}
    if kinds <= {variable.dtype} or any(each.kind not in "iuf" for each in kinds):
        return values
    # Against the conventions, the limits are not of the stored type. netCDF4 then ignores them, or holds
    # limits of the unpacked values against the stored ones, which masks nearly all.
    variable.set_auto_maskandscale(False)
    stored = variable[index]
    variable.set_auto_scale(True)
    plain = variable[index]
    variable.set_auto_mask(True)
    ends = np.ravel(getattr(variable, "valid_range", ()))
    if ends.size != 2:
        ends = np.hstack([getattr(variable, "valid_min", -np.inf), getattr(variable, "valid_max", np.inf)])
    low, high = ends.tolist()  # Python's numbers take the precision of the values.
    is_unsigned = _text(variable, "_Unsigned").lower() == "true"
    counts = stored.view(stored.dtype.str.replace("i", "u")) if is_unsigned else stored
    outside, unpacked_outside = ((each < low) | (each > high) for each in (counts, plain))
    may_be_unpacked = stored.dtype.kind != "f" and any(each.kind == "f" for each in kinds)
    if not may_be_unpacked or outside.sum() <= unpacked_outside.sum():
        return np.ma.masked_where(outside, values)
    codes = np.hstack([getattr(variable, name, []) for name in ("_FillValue", "missing_value")])
    return np.ma.masked_where(unpacked_outside | np.isin(stored, codes), plain)


def _text(variable: Any, attribute: str) -> str:
    return str(getattr(variable, attribute, ""))


def _is_numeric(variable: Any) -> bool:
    is_flag = "dtype" in variable.ncattrs() and variable.getncattr("dtype") == "bool"  # as xarray marks one
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf" and not is_flag


def _is_dated(variable: Any) -> bool:
    return cf_time.is_dated(_text(variable, "units"))


def _time(variable: Any, groups: list[Any]) -> Any:
    """The variable that holds its times, or None. `groups` are its own, and then those above it."""

    def rank(line: Any) -> tuple[bool, ...]:
        is_named = units.is_plain_time(line.name) or _text(line, "standard_name") == "time"
        is_own = line.dimensions == (line.name,) and (_is_dated(line) or is_named)
        return is_own and _is_dated(line), is_own, _is_dated(line) and is_named, _is_dated(line), is_named

    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    lines = [line for group in groups for line in group.variables.values() if line.ndim == 1]
    lines = [line for line in lines if sizes.get(line.dimensions[0]) == len(line) and _is_numeric(line)]
    lines = [line for line in lines if any(rank(line))]
    return max(lines, key=lambda line: (len(line) >= MIN_SAMPLES, rank(line), len(line)), default=None)


def _axis(time: Any) -> Axis:
    check_length(len(time))
    values = _masked(time, slice(None))
    values = values.astype(float).filled(np.nan) if np.ma.is_masked(values) else values.data
    axis = cf_time.decoded(values, _text(time, "units"), _text(time, "calendar").lower() or "standard")
    return axis._replace(origin=f"the variable {time.name!r}")
