"""Files of named arrays: NumPy, MATLAB and HDF5. But for MATLAB's, only what is used is loaded."""

import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from srmd._readers import attributes, matlab
from srmd._readers.netcdf import CF_ATTRIBUTES, read_netcdf
from srmd._readers.opening import scratch_file
from srmd._readers.source import MAX_COLUMNS, Column, Contents, InputError, Options, check_bytes


def read_npy(path: Path, options: Options, stack: ExitStack) -> Contents:
    return _from_variables({"column": np.load(path, mmap_mode="r", allow_pickle=False)})


def read_npz(path: Path, options: Options, stack: ExitStack) -> Contents:
    archive = stack.enter_context(zipfile.ZipFile(path))
    return _from_variables({name.removesuffix(".npy"): _Member(archive, name) for name in archive.namelist()})


def read_mat(path: Path, options: Options, stack: ExitStack) -> Contents:
    return _from_variables(matlab.variables(path))


def read_hdf5(path: Path, options: Options, stack: ExitStack) -> Contents:
    import h5py

    file = stack.enter_context(h5py.File(path, "r"))
    found: dict[str, Any] = {}
    file.visititems(lambda name, item: found.update({name: item} if isinstance(item, h5py.Dataset) else {}))
    if any("MATLAB_class" in getattr(file.get(name), "attrs", ()) for name in file):
        return _from_variables(*matlab.hdf5_variables(found))
    if "_NCProperties" in file.attrs or any(map(_is_netcdf, found.values())):
        is_plain = all(map(_suits_netcdf, found.values()))
        return read_netcdf(path if is_plain else _plain_copy(found, stack), options, stack)
    if "strain/Strain" in found and "Xspacing" in (strain := found["strain/Strain"]).attrs:
        source = _from_variables({"strain": strain})
        source.log.notes.append(f"times count from GPS {strain.attrs.get('Xstart', 0)}")
        return source
    return _from_variables({name: item for name, item in found.items() if not name.startswith("#")})


def _is_netcdf(dataset: Any) -> bool:
    """Whether it follows the conventions for packed values, gaps or dates."""
    marks = {"_Netcdf4Dimid", "_FillValue", "missing_value", "scale_factor", "add_offset"}
    return bool(marks & set(dataset.attrs)) or " since " in str(dataset.attrs.get("units"))


def _suits_netcdf(dataset: Any) -> bool:
    """netCDF4 knows neither h5py's own compression, nor half precision, nor a matrix as an attribute."""
    sides = [len(dataset.attrs.get_id(name).shape or ()) for name in dataset.attrs]
    return dataset.compression != "lzf" and dataset.dtype != np.float16 and max(sides, default=0) < 2


def _plain_copy(datasets: dict[str, Any], stack: ExitStack) -> Path:
    """A scratch file with the arrays of numbers, and none of those things."""
    import h5py

    def widened(value: Any) -> Any:
        return value.astype(np.float32) if getattr(value, "dtype", None) == np.float16 else value

    numbers = {name: each for name, each in datasets.items() if each.dtype.kind in "iuf" and each.shape}
    check_bytes(sum(each.nbytes for each in numbers.values()))
    with h5py.File(path := scratch_file(stack), "w") as copy:
        for name, each in numbers.items():
            copy[name] = widened(each[()])
            copy[name].attrs.update(
                {key: widened(each.attrs[key]) for key in CF_ATTRIBUTES if key in each.attrs}
            )
    return path


class _Member:
    """An array in an npz, which is unpacked when it is first indexed."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.archive, self.name = archive, name
        with archive.open(name) as file:
            is_first = np.lib.format.read_magic(file) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
            self.shape, _, self.dtype = header(file)

    @cached_property
    def whole(self) -> Any:
        check_bytes(int(np.prod(self.shape, dtype=object)) * self.dtype.itemsize)
        with self.archive.open(self.name) as file:
            return np.lib.format.read_array(file)

    def __getitem__(self, index: Any) -> Any:
        return self.whole[index]


def _from_variables(variables: Mapping[str, Any], too_large: Sequence[str] = ()) -> Contents:
    arrays = {name: each for name, each in variables.items() if each.shape is not None}
    scalars = {name: each for name, each in arrays.items() if np.prod(each.shape) == 1}
    columns, faults = [], list(too_large)
    for name, array in arrays.items():
        if name in scalars or (array.dtype.kind not in "biufcMm" and not array.dtype.names):
            continue
        sides = [side for side in array.shape if side != 1]
        if len(sides) > 2 or (len(sides) == 2 and min(sides) > MAX_COLUMNS):
            faults.append(f"{name!r} has shape {array.shape}; give a vector, or up to {MAX_COLUMNS} columns")
            continue
        unit, rate = getattr(array, "attrs", {}).get("units", ""), attributes.rate_of(name, array, scalars)
        for column in _columns(name, array):
            column.unit, column.axis = attributes.text_of(unit), rate
            columns.append(column)
    if not columns:
        raise InputError(faults[0] if faults else "it holds no array of numbers")
    source = Contents(columns)
    source.log.doubts += [f"left aside: {fault}" for fault in faults]
    return source


def _columns(name: str, array: Any) -> Iterator[Column]:
    """Time runs along the longest side."""
    along = int(np.argmax(array.shape))
    across = [side if axis != along else 1 for axis, side in enumerate(array.shape)]
    for k, index in enumerate(np.ndindex(*across), 1):
        for field in array.dtype.names or [None]:
            kind = (array.dtype[field] if field else array.dtype).kind

            def load(rows: slice, index: Any = index, field: Any = field) -> Any:
                values = array[(*index[:along], rows, *index[along + 1 :])]
                return values[field] if field else values

            label = field if field and name == "column" else f"{name}.{field}" if field else name
            if kind in "biufcMm":
                yield Column(
                    f"{label} {k}" if np.prod(across) > 1 else label,
                    "date" if kind == "M" else "clock" if kind == "m" else "number",
                    load,
                    array.shape[along],
                )
