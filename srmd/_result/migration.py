"""Saved files of earlier formats, brought up to the current one. No other code knows of those formats."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from srmd._fit.atoms import ATOM
from srmd._fit.facts import plain_facts
from srmd._result import model_tables

Members = dict[str, Any]


def _from_1(members: Members) -> Members:
    """Format 2 added the table of modes, and the values expected in gaps."""
    return members | {"modes": plain_facts(members["atoms"]), "filled": np.zeros(0)}


def _from_2(members: Members) -> Members:
    """Format 3 added the model, and each atom's part of it."""
    old, atoms = members["atoms"], np.zeros(members["atoms"].size, ATOM)
    if old.dtype.names != (ATOM.names or ())[:-1]:
        raise ValueError("its arrays do not fit together")
    for name in old.dtype.names:
        atoms[name] = old[name]
    return members | model_tables.packed([]) | {"atoms": atoms}


def _from_3(members: Members) -> Members:
    """Format 4 says whether the sources are still to be found from the modes.

    They are for `classic`, and for a fit of the first two formats, which has no model and no cost.
    """
    has_sources = members["model"].size or "cost" in json.loads(str(members["settings"]))
    return members | {"has_sources": np.array(bool(has_sources))}


_STEPS: tuple[Callable[[Members], Members], ...] = (_from_1, _from_2, _from_3)
FORMAT_VERSION = len(_STEPS) + 1


def migrate(members: Members) -> Members:
    """The members of a file of any format up to `FORMAT_VERSION`, as that one has them."""
    if (version := int(members["format_version"])) < 1:
        raise ValueError(f"its format version is {version}")
    for step in _STEPS[version - 1 :]:
        members = step(members)
    return members
