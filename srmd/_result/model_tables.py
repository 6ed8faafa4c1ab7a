"""The models of a result's channels, as the four tables that are saved."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srmd._base.compiled import Array
from srmd._fit.model import FittedModel, Part


def _floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names]


_CHANNEL, _PART = ("channel", "i8"), ("part", "i8")
_TERM, _EVENT = ("power", "decay", "frequency", "skew"), ("time", "start", "stop", "amplitude")
_STATED = [
    ("form", "U5"),
    *_floats("energy", "frequency", "frequency_error", "decay", "decay_error", "onset"),
    *[("order", "i8"), ("grows", "?"), ("is_given", "?")],
    *_floats("alias", "price", "saving"),
]
_FIELDS = {"price": "penalty"}  # Of a `Part`, where a file's column has another name.
_TABLES = {
    "model": np.dtype(_floats("origin", "step", "scale", "white")),
    "parts": np.dtype([_CHANNEL, *_STATED]),
    "terms": np.dtype([_CHANNEL, _PART, *_floats(*_TERM)]),
    "events": np.dtype([_CHANNEL, _PART, *_floats(*_EVENT)]),
}


def packed(models: Sequence[FittedModel]) -> dict[str, Array]:
    """With no model, the tables are empty."""
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _TABLES}
    for c, model in enumerate(models):
        owners = {row: k for k, part in enumerate(model.parts) for row in part.terms}
        rows["model"].append((model.origin, model.step, model.scale, model.white))
        rows["parts"] += [
            (c, *(getattr(part, _FIELDS.get(name, name)) for name, _ in _STATED)) for part in model.parts
        ]
        rows["terms"] += [(c, owners.get(row, -1), *term) for row, term in enumerate(model.terms)]
        rows["events"] += [(c, k, *event) for k, part in enumerate(model.parts) for event in part.events]
    return {name: np.array(rows[name], dtype) for name, dtype in _TABLES.items()}


def unpacked(archive: Any, channel: int) -> FittedModel | None:
    """The model of one channel, if the file has any."""
    models, *tables = (archive[name] for name in _TABLES)
    if [table.dtype for table in (models, *tables)] != list(_TABLES.values()) or 0 < models.size <= channel:
        raise ValueError("the tables of its model do not fit together")
    if not models.size:
        return None
    stated, terms, events = (table[table["channel"] == channel] for table in tables)
    parts = tuple(
        Part(
            **{_FIELDS.get(name, name): row[name].item() for name, _ in _STATED},
            terms=tuple(np.flatnonzero(terms["part"] == k).tolist()),
            events=_matrix(events[events["part"] == k], _EVENT),
        )
        for k, row in enumerate(stated)
    )
    origin, step, scale, white = models[channel].tolist()
    return FittedModel(origin, step, scale, parts, white, _matrix(terms, _TERM))


def _matrix(table: Array, names: Sequence[str]) -> Array:
    return np.column_stack([table[name] for name in names])
