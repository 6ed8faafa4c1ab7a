"""JSON: each list of values is a column, named by its path. A list of records gives one for each field."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from srmd._readers import attributes, dialect, table, text
from srmd._readers.rows import TYPED, kind_of
from srmd._readers.source import InputError, Options, Source, check_length
from srmd._samples import MIN_SAMPLES

_MOST_BYTES = 200_000_000  # It is loaded whole, at about ten times its size.
_MOST_COLUMNS = 512
_VISIBLE = re.compile(r"\S")


def read_json(path: Path, options: Options, stack: ExitStack) -> Source:
    if options.skip:
        return text.read_text(path, options, stack)
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    is_cut, whole = (
        len(content) > _MOST_BYTES,
        content.decode(dialect.encoding_of(content[:100_000]), "replace"),
    )
    documents, end, fault = _documents(whole)
    if end < len(whole) or is_cut:
        # A table may have a header in JSON, or be a row in brackets.
        is_headed = len(documents) == 1 and whole[end : end + 1] not in "{[,"
        if is_headed or re.match(r'\s*\[\s*[^\s"{\[]', whole):
            return text.read_text(path, options, stack)
        raise InputError(
            f"it is JSON of over {_MOST_BYTES:,} bytes; export it as CSV"
            if is_cut
            else f"it is JSON, but damaged or cut short ({fault}); export it again"
        )
    found = dict(_flattened("", documents[0] if len(documents) == 1 else documents))
    scalars = {name: np.array(value) for name, value in found.items() if not isinstance(value, list)}
    source = Source([])
    for name, values in found.items():
        if isinstance(values, list) and len(values) >= MIN_SAMPLES:
            check_length(len(values))
            column = table.single(
                name or "values", pa.array(map(_text, values), pa.string()), options, "item"
            )
            column.size, column.usual, column.axis = len(values), ".", attributes.rate_of(name, None, scalars)
            source.columns.append(column)
    if not any(column.kind == "number" for column in source.columns):
        raise InputError(f"it is JSON with no list of {MIN_SAMPLES} numbers or more; export it as CSV")
    return source


def _documents(whole: str) -> tuple[list[Any], int, str]:
    """One, or one to a line; where the first thing that is none starts; and what is wrong with it."""
    documents: list[Any] = []
    decoder, at = json.JSONDecoder(), 0
    while start := _VISIBLE.search(whole, at):
        try:
            document, at = decoder.raw_decode(whole, start.start())
        except (ValueError, RecursionError) as error:
            return documents, start.start(), str(error)
        if not isinstance(document, dict | list):
            return documents, start.start(), "a value stands alone"
        documents.append(document)
    return documents, len(whole), ""


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Single values, and lists of them."""
    prefix = f"{name}." * bool(name)
    if isinstance(value, dict):
        if len(value) >= MIN_SAMPLES and all(kind_of(key) in TYPED for key in value):  # values by their times
            yield f"{prefix}time", list(value)
            yield from _fields(name, list(value.values()), "value")
        else:
            for key, each in value.items():
                yield from _flattened(prefix + key, each)
    elif not isinstance(value, list):
        yield name, value
    elif len(value) >= max(MIN_SAMPLES, *(len(each) for each in value if isinstance(each, list)), 0):
        yield from _fields(name, value)
    else:
        for k, each in enumerate(value[:_MOST_COLUMNS], 1):
            yield from _flattened(f"{name}({k})" if len(value) > 1 else name, each)


def _fields(name: str, items: list[Any], bare: str = "") -> Iterator[tuple[str, list[Any]]]:
    """A list for each field of the `items`, with None where one lacks it."""
    prefix = f"{name}." * bool(name)
    keys = dict.fromkeys(key for item in items if isinstance(item, dict) for key in item)
    width = max((len(item) for item in items if isinstance(item, list)), default=0)
    if len(keys) + width > _MOST_COLUMNS:
        raise InputError(f"it is JSON whose records have over {_MOST_COLUMNS} fields; export it as CSV")
    for key in keys:
        yield from _fields(
            prefix + key, [item.get(key) if isinstance(item, dict) else None for item in items]
        )
    for k in range(width):
        cells = [item[k] if isinstance(item, list) and k < len(item) else None for item in items]
        yield from _fields(f"{prefix}column {k + 1}", cells)
    if not keys and not width:
        yield (prefix + bare if bare else name), items


def _text(value: Any) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode()
