"""MATLAB files of version 5 to 7, with their structs and cells laid flat."""

import io
import struct
import zlib
from collections.abc import Iterator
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


def variables(path: Path) -> dict[str, Any]:
    """Arrays by names like `rec.y`. Those outside any struct come first."""
    from scipy.io import loadmat

    raw = path.read_bytes()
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
    loaded = {name: each for name, each in loadmat(io.BytesIO(raw)).items() if not name.startswith("__")}
    flat = dict(pair for name, value in loaded.items() for pair in _flattened(name, value))
    return dict(sorted(flat.items(), key=lambda pair: pair[0] not in loaded))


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
