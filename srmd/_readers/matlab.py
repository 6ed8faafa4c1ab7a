"""MATLAB files of version 4 to 7.3, with their structs and cells laid flat."""

import io
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from srmd._readers.source import InputError, check_bytes

_HEADER, _TAG = 128, 8  # bytes
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_NUMERIC, _SPARSE, _CHAR, _COMPLEX = range(6, 16), 5, 4, 0x800  # classes of a matrix, and a flag
_CHUNK = 1 << 16  # Bytes, which unpack to at most a thousand times as many.
_MOST_NESTED = 64  # Elements of a struct array or a cell that are offered as columns.
_DEEPEST, _MOST_ARRAYS = 8, 10_000  # References may run in a circle.
_LONGEST_WORD = 20  # Characters of a text that is kept, as it may be a unit.


def variables(path: Path) -> dict[str, Any]:
    """Arrays by names like `rec.y`. Those outside any struct come first."""
    from scipy.io import loadmat

    if (raw := path.read_bytes()).startswith(b"MATLAB"):  # Version 4 has no such header, and nothing nested.
        _check(raw)
    loaded = {name: each for name, each in loadmat(io.BytesIO(raw)).items() if not name.startswith("__")}
    flat = dict(pair for name, value in loaded.items() for pair in _flattened(name, value))
    return dict(sorted(flat.items(), key=lambda pair: pair[0] not in loaded))


def hdf5_variables(file: Any) -> dict[str, Any]:
    """The same of version 7.3, whose arrays are not loaded."""
    names = [name for name in file if not name.startswith("#")]
    flat = dict(
        islice((pair for name in names for pair in _hdf5_flattened(name, file[name], 0)), _MOST_ARRAYS)
    )
    return dict(sorted(flat.items(), key=lambda pair: pair[0] not in names))


class _Complex:
    """Version 7.3 stores complex numbers as pairs."""

    def __init__(self, pairs: Any) -> None:
        self.pairs, self.shape, self.dtype = pairs, pairs.shape, np.dtype(complex)

    def __getitem__(self, index: Any) -> Any:
        return (values := self.pairs[index])["real"] + 1j * values["imag"]


def _hdf5_flattened(name: str, item: Any, depth: int) -> Iterator[tuple[str, Any]]:
    import h5py

    if depth > _DEEPEST or {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"} & set(item.attrs):
        return
    if isinstance(item, h5py.Group):
        for field, member in item.items():
            # In an array of structs each field is a list of references, which has no class of its own.
            if isinstance(member, h5py.Dataset) and _refers(member) and "MATLAB_class" not in member.attrs:
                for label, element in _elements_of(name, member):
                    yield from _hdf5_flattened(f"{label}.{field}", element, depth + 1)
            else:
                yield from _hdf5_flattened(f"{name}.{field}", member, depth + 1)
    elif _refers(item):
        for label, element in _elements_of(name, item):
            yield from _hdf5_flattened(label, element, depth + 1)
    elif item.attrs.get("MATLAB_class") in (b"char", "char"):
        if item.size <= _LONGEST_WORD:
            yield name, np.array("".join(map(chr, item[()].ravel())))
    else:
        yield name, _Complex(item) if item.dtype.names == ("real", "imag") else item


def _refers(dataset: Any) -> bool:
    return bool((dataset.dtype.metadata or {}).get("ref"))


def _elements_of(name: str, references: Any) -> Iterator[tuple[str, Any]]:
    """In the order of the earlier versions. HDF5 holds the transpose."""
    first = references[(slice(_MOST_NESTED),) * references.ndim]
    for k, reference in enumerate(np.transpose(first).ravel()[:_MOST_NESTED], 1):
        yield f"{name}({k})" if references.size > 1 else name, references.file[reference]


def _check(raw: bytes) -> None:
    order = "<" if raw[_HEADER - 2 : _HEADER] == b"IM" else ">"
    elements = list(_elements(memoryview(raw)[_HEADER:], order))
    size = 0
    for part in (part for kind, body in elements if kind == _COMPRESSED for part in _inflated(body)):
        check_bytes(size := size + len(part))
    for kind, body in elements:
        inner = (
            _elements(memoryview(b"".join(_inflated(body))), order) if kind == _COMPRESSED else [(kind, body)]
        )
        for _, matrix in inner:
            _check_matrix(matrix, order)


def _inflated(body: memoryview) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    for start in range(0, len(body), _CHUNK):
        yield unpacker.decompress(body[start : start + _CHUNK])


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + _TAG <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share the tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += _TAG
            continue
        if at + _TAG + size > len(data):
            raise InputError("it is truncated or damaged; save it again")
        yield kind, data[at + _TAG : at + _TAG + size]
        at += _TAG + size + (-size % _TAG if kind != _COMPRESSED else 0)


def _check_matrix(body: memoryview, order: str) -> None:
    """SciPy trusts the codes of types and the sizes in a file, and a wrong one can crash the process."""
    if not (parts := list(_elements(body, order))):
        return
    kinds, flags = [kind for kind, _ in parts], struct.unpack_from(f"{order}I", parts[0][1])[0]
    is_sound = len(parts[0][1]) == _TAG and set(kinds) <= _DATA_TYPES | {_MATRIX}
    if flags & 0xFF in (*_NUMERIC, _SPARSE, _CHAR):
        count = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
        is_sound &= _MATRIX not in kinds and len(parts) == count and len(parts[1][1]) >= _TAG
    elif flags & 0xFF < _CHAR:  # Cells and structs hold a matrix for each element, unless they have no field.
        sides = np.frombuffer(parts[1][1], f"{order}i4")
        is_sound &= 0 <= np.prod(sides, dtype=object) <= max(len(parts), _MOST_NESTED)
    if not is_sound:
        raise InputError("it is damaged; save it again")
    for kind, part in parts:
        if kind == _MATRIX:
            _check_matrix(part, order)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if type(value) is not np.ndarray:
        return
    if not value.dtype.hasobject:
        yield name, value
        return
    for k, element in enumerate(value.ravel()[:_MOST_NESTED], 1):
        label = f"{name}({k})" if value.size > 1 else name
        for field in value.dtype.names or [None]:
            yield from _flattened(f"{label}.{field}", element[field]) if field else _flattened(label, element)
