"""What is known of each mode beyond its atoms: a structured array with a row per mode."""

from collections.abc import Sequence

import numpy as np

from srmd._base.compiled import Array

# Modes with the same `source` are harmonics of one wave. `fundamental` is that wave's frequency, or the
# rate of a train of events, or NaN.
FACTS = np.dtype([("kind", "U6"), ("source", "i8"), ("fundamental", "f8")])


def make_facts(kinds: Sequence[str], sources: Sequence[int], fundamentals: Sequence[float]) -> Array:
    return np.array(list(zip(kinds, sources, fundamentals, strict=True)), FACTS)


def plain_facts(atoms: Array) -> Array:
    """For atoms that came with no facts: each mode is a track or a trend, and its own source."""
    oscillating = np.bincount(atoms["mode"], atoms["frequency"] != 0)
    kinds = ["track" if count else "trend" for count in oscillating]
    return make_facts(kinds, range(len(kinds)), [np.nan] * len(kinds))


def inherited(facts: Array, atoms: Array, labels: Array, modes: Array) -> Array:
    """The facts of new modes, whose `atoms` get `labels`: those of the largest mode of the largest kind.

    The old `modes` (K, m) tell the sizes. Their atoms cannot, since they overlap and may cancel.
    """
    unit = max(modes.max(initial=0), -modes.min(initial=0)) or 1.0
    energies = np.array([np.sum((mode / unit) ** 2) for mode in modes])
    weight = energies[atoms["mode"]] / np.bincount(atoms["mode"])[atoms["mode"]]
    weight *= np.where(atoms["frequency"], 1, 1e-9)  # A level, however large, does not name an oscillation.
    shares = np.zeros((labels.max(initial=-1) + 1, facts.size))
    np.add.at(shares, (labels, atoms["mode"]), weight + 1e-300)
    of_kind = shares @ (facts["kind"][:, None] == facts["kind"])
    shares *= np.isclose(of_kind, of_kind.max(axis=1, keepdims=True, initial=0), atol=0)
    return facts[shares.argmax(axis=1)] if shares.size else facts[:0]
