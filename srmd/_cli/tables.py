"""CSV files with the same bytes as pandas writes, several times sooner."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from srmd._base.compiled import Array

_CELLS = 2_000_000  # Turned into text at once.
# Between these sizes, Arrow and Python write a number alike, but for the ".0" of a whole one.
_TINY, _SMALL, _LARGE = 1e-10, 1e-4, 1e10


def write(tables: Mapping[Path, Mapping[str, Any]]) -> None:
    """Each table's columns are of one length. One that is the same object in several is formatted once."""
    distinct = {id(column): column for columns in tables.values() for column in columns.values()}
    ready = {key: _dates(column) if column.dtype.kind == "M" else column for key, column in distinct.items()}
    count, step = len(next(iter(ready.values()))), _CELLS // len(ready)
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in tables]
        for file, columns in zip(files, tables.values(), strict=True):
            file.write(",".join(columns).encode() + b"\n")
        for start in range(0, count, step):
            texts = {key: _text(column[start : start + step]) for key, column in ready.items()}
            for file, columns in zip(files, tables.values(), strict=True):
                *cells, last = (texts[id(column)] for column in columns.values())
                lines = pc.binary_join_element_wise(*cells, pc.binary_join_element_wise(last, "\n", ""), ",")
                file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


def _dates(times: Any) -> Any:
    if isinstance(times, np.ndarray):
        for unit in "Ds":
            if np.array_equal(coarse := times.astype(f"M8[{unit}]"), times):
                return pa.array(coarse)
    return pa.array(pd.Series(times).astype(str).to_numpy(object), pa.string())


def _text(values: Any) -> Any:
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f":
        return pa.array(values).cast(pa.string())
    text, size = pa.array(values, from_pandas=True).cast(pa.string()).fill_null(""), np.abs(values)
    is_whole: Array = (values == np.round(values)) & (size < _LARGE)
    if is_whole.any():
        text = pc.if_else(is_whole, pc.binary_join_element_wise(text, ".0", ""), text)
    if (differs := ((size >= _TINY) & (size < _SMALL)) | (size >= _LARGE)).any():
        text = pc.replace_with_mask(text, pa.array(differs), pa.array(map(repr, values[differs].tolist())))
    return text
