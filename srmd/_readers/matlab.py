"""MATLAB files, with their structs and cells laid flat. SciPy reads versions 4 to 7, and pymatreader 7.3."""

import os
import pickle
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from srmd._readers import source
from srmd._readers.source import InputError, check_bytes

_HEADER, _TAG, _COMPRESSED = 128, 8, 15  # Bytes before the first variable and before each; and a type.
_CHUNK = 1 << 16  # Bytes, which unpack to at most a thousand times as many.
_MOST_NESTED = 64  # Elements of a struct array or a cell that are offered as columns.
# Memory for SciPy: this many bytes to start, and this many for each of the file's, as tiny cells need.
_ROOM, _ROOM_PER_BYTE = 1 << 30, 30
# SciPy trusts the types and sizes in a file, and a wrong one crashes the process. So it gets its own.
_LOADER = """
import contextlib, pickle, sys
from scipy.io import loadmat
with contextlib.suppress(ImportError, ValueError, OSError):
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[2]),) * 2)
pickle.dump(loadmat(sys.argv[1], appendmat=False), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
"""


def variables(path: Path) -> dict[str, Any]:
    """Arrays by names like `rec.y`. Those outside any struct come first."""
    room = _ROOM + _ROOM_PER_BYTE * _unpacked_size(path)
    done = subprocess.run(
        [sys.executable, "-P", "-c", _LOADER, path, str(room)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode:
        reason = "".join(f" ({line})" for line in done.stderr.decode(errors="replace").splitlines()[-1:])
        raise InputError(f"it is a MATLAB file, but truncated or damaged{reason}; save it again")
    loaded = [(name, each) for name, each in pickle.loads(done.stdout).items() if not name.startswith("__")]
    return _outer_first(dict(pair for name, value in loaded for pair in _flattened(name, value)))


def hdf5_variables(datasets: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The same of version 7.3, from all its `datasets` by path; and what was too large to load.

    pymatreader loads whole, so it gets only what is not plain numbers, and only within the limit on bytes.
    """
    from pymatreader.utils import _hdf5todict  # Its read_mat takes no field of a struct by itself.

    found, faults = {}, []
    size = in_cells = sum(each.nbytes for path, each in datasets.items() if path.startswith("#refs#"))
    for path, dataset in datasets.items():
        marks, name = {*dataset.attrs, *dataset.parent.attrs}, path.replace("/", ".")
        if path.startswith("#") or marks & {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"}:
            continue
        if dataset.dtype.kind in "iuf" and dataset.attrs.get("MATLAB_class") not in (b"char", "char"):
            found[name] = dataset
        elif (size if dataset.dtype.hasobject else size - in_cells) + dataset.nbytes > source.MAX_BYTES:
            faults.append(f"{name!r} would load past the limit of {source.MAX_BYTES:,} bytes; cut it up")
        else:
            size += dataset.nbytes
            holder, _, field = name.rpartition(".")
            loaded = _hdf5todict(dataset.parent, [field])
            # In an array of structs, a field has no class of its own.
            is_across = holder and "MATLAB_class" not in dataset.attrs
            found.update(_flattened(holder, loaded) if is_across else _flattened(name, loaded[field]))
    return _outer_first(found), faults


def _unpacked_size(path: Path) -> int:
    """Checked against the limit. No library tells it, for a compressed struct, without loading that."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if not (header := file.read(_HEADER)).startswith(b"MATLAB"):  # Version 4 is never compressed.
            return size
        while len(tag := file.read(_TAG)) == _TAG:
            kind, count = struct.unpack("<II" if header.endswith(b"IM") else ">II", tag)
            stop, unpacker = file.tell() + count, zlib.decompressobj()
            while kind == _COMPRESSED and (chunk := file.read(min(_CHUNK, stop - file.tell()))):
                check_bytes(size := size + len(unpacker.decompress(chunk)) - len(chunk))
            file.seek(stop)
    return size


def _outer_first(found: dict[str, Any]) -> dict[str, Any]:
    return dict(sorted(found.items(), key=lambda pair: not pair[0].isidentifier()))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """SciPy holds structs and cells in arrays of objects, and pymatreader in dicts and lists."""
    if isinstance(value, dict):
        counts = {len(each) if isinstance(each, list) else 1 for each in value.values()}
        if len(counts) == 1 and max(counts) > 1:  # An array of structs comes as a list for each field.
            each = zip(*value.values(), strict=True)
            yield from _elements(name, [dict(zip(value, fields, strict=True)) for fields in each])
        else:
            for field in sorted(value):
                yield from _flattened(f"{name}.{field}", value[field])
    elif isinstance(value, np.void):
        for field in value.dtype.names or ():
            yield from _flattened(f"{name}.{field}", value[field])
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype.hasobject):
        yield from _elements(name, value if isinstance(value, list) else value.ravel())
    elif isinstance(value, int | float | complex | str):
        yield name, np.array(value)
    elif type(value) is np.ndarray:
        yield name, value


def _elements(name: str, elements: Any) -> Iterator[tuple[str, Any]]:
    for k, element in enumerate(elements[:_MOST_NESTED], 1):
        yield from _flattened(f"{name}({k})" if len(elements) > 1 else name, element)
