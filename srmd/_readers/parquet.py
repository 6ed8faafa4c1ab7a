"""Parquet, with the index and the periods that pandas describes in its metadata."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from srmd._readers import folds, table
from srmd._readers.rows import kind_of_most
from srmd._readers.source import HEAD, Column, Contents, InputError, Options, check_length


def read_parquet(path: Path, options: Options, stack: ExitStack) -> Contents:
    import pyarrow.parquet

    file = stack.enter_context(pyarrow.parquet.ParquetFile(path))
    check_length(count := file.metadata.num_rows)
    if (head := next(file.iter_batches(HEAD), None)) is None:
        raise InputError("it holds no rows of data")
    about = file.schema_arrow.pandas_metadata or {}
    indexes = about.get("index_columns", [])
    dtypes = {each.get("field_name"): str(each.get("numpy_type")) for each in about.get("columns", [])}

    def cells(name: str, rows: slice) -> Any:
        return (file.read([name], use_threads=False).column(0) if rows.stop is None else head[name])[rows]

    def numbers(name: str, rows: slice) -> Any:
        values = cells(name, rows)
        values = values if pa.types.is_integer(values.type) else values.cast(pa.float64(), safe=False)
        return values.to_numpy(zero_copy_only=False)

    def times(name: str, rows: slice) -> Any:
        values = cells(name, rows)
        values = values.cast(pa.timestamp("us")) if pa.types.is_date(values.type) else values
        return pd.Index(values.to_pandas())

    def periods(name: str, rows: slice) -> Any:
        ordinals = cells(name, rows).cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
        return pd.PeriodIndex.from_ordinals(ordinals, freq=pd.PeriodDtype(dtypes[name]).freq).to_timestamp()

    def scan(name: str, positions: Any) -> Any:
        start = 1
        for chunk in cells(name, slice(None)).cast(pa.string()).fill_null("").chunks:
            yield np.arange(start, start := start + len(chunk)), [chunk]

    columns: list[Column] = []
    for name, held in zip(head.schema.names, head.schema.types, strict=True):
        label, is_a = "index" if name.startswith("__index_level") else name, pa.types
        if dtypes.get(name, "").startswith("period["):
            column = Column(label, "date", partial(periods, name))
        elif is_a.is_integer(held) or is_a.is_floating(held) or is_a.is_decimal(held):
            column = Column(label, "number", partial(numbers, name))
        elif is_a.is_timestamp(held) or is_a.is_date(held) or is_a.is_duration(held):
            column = Column(label, "clock" if is_a.is_duration(held) else "date", partial(times, name))
        elif is_a.is_nested(getattr(held, "storage_type", held)) or is_a.is_binary(held):
            continue
        else:
            first = head[name].cast(pa.string()).fill_null("").to_pylist()
            store = table.Cells(partial(scan, name), "row")
            column = table.TextColumn(label, kind_of_most(first) or "text", first, store, 0, options)
        column.is_index = indexes == [name]
        columns.append(column)
    # A range is described, and not stored.
    for index in (each for each in indexes if isinstance(each, dict)):
        span = range(index["start"], index["stop"], index["step"])
        if len(span) == count and (index["name"] is not None or span.step != 1):
            values = span.start + span.step * np.arange(count)
            columns.append(Column.of(str(index["name"] or "index"), values, is_index=True))
    folds.stack_rows(source := Contents(columns), options.date_order)
    return source
