"""JSON: each list of values is a column, named by its path. A list of records gives one for each field."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from srmd._readers import attributes, table, text, units
from srmd._readers.rows import TYPED, kind_of
from srmd._readers.source import MAX_COLUMNS, Contents, InputError, Log, Options, check_length
from srmd._samples import MIN_SAMPLES

_MOST_BYTES = 200_000_000  # It is loaded whole, at about ten times its size.
_VISIBLE = re.compile(r"\S")


def read_json(path: Path, options: Options, stack: ExitStack) -> Contents:
    if options.skip:
        return text.read_text(path, options, stack)
    with text.opened(path, encoding := text.encoding_in(path, options), 0) as file:
        whole, is_cut = file.read(_MOST_BYTES), path.stat().st_size > _MOST_BYTES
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
    source = Contents([], log=Log([text.encoding_note(encoding, options)]))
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
        if _is_by_time(value):
            yield f"{prefix}time", list(value)
            yield from _fields(name, list(value.values()), "value")
        else:
            for key, each in value.items():
                yield from _flattened(prefix + key, each)
    elif not isinstance(value, list):
        yield name, value
    elif _are_series(value):
        yield from _each(name, value)
        yield from _fields(name, [{k: v for k, v in each.items() if not _holds_signal(v)} for each in value])
    elif len(value) >= max(MIN_SAMPLES, *(len(each) for each in value if isinstance(each, list)), 0):
        yield from _fields(name, value)
    else:
        yield from _each(name, value)


def _each(name: str, items: list[Any]) -> Iterator[tuple[str, Any]]:
    for k, each in enumerate(items[:MAX_COLUMNS], 1):
        yield from _flattened(f"{name}({k})" if len(items) > 1 else name, each)


def _are_series(items: list[Any]) -> bool:
    """Whether many records are a signal each, and not the samples of one: they have lists, and no time."""
    if len(items) < MIN_SAMPLES or not all(isinstance(each, dict) for each in items):
        return False
    is_timed = any(
        units.may_be_time(key) and not isinstance(each, list | dict) for key, each in items[0].items()
    )
    return not is_timed and any(map(_holds_signal, items[:MAX_COLUMNS]))


def _holds_signal(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_by_time(value) or any(map(_holds_signal, value.values()))
    return isinstance(value, list) and len(value) >= MIN_SAMPLES


def _is_by_time(value: dict[str, Any]) -> bool:
    return len(value) >= MIN_SAMPLES and all(kind_of(key) in TYPED for key in value)


def _fields(name: str, items: list[Any], bare: str = "") -> Iterator[tuple[str, list[Any]]]:
    """A list for each field of the `items`, with None where one lacks it."""
    prefix = f"{name}." * bool(name)
    keys = dict.fromkeys(key for item in items if isinstance(item, dict) for key in item)
    width = max((len(item) for item in items if isinstance(item, list)), default=0)
    if len(keys) + width > MAX_COLUMNS:
        raise InputError(f"it is JSON whose records have over {MAX_COLUMNS} fields; export it as CSV")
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
