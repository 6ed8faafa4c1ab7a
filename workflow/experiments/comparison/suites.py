"""The suites that are drawn at random. Each gives the cases of one seed."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from experiments.common.signal import Signal
from experiments.comparison.case import Case, checked
from experiments.comparison.loading import load
from experiments.paper.signals import SIGNALS
from experiments.yardsticks import gallery
from experiments.yardsticks import rough as rough_signals

_USERS_STREAM = 700  # Keeps a suite's random numbers apart from those that a method draws from the same seed.


def _case(name: str, family: str, signal: Signal, snr_db: float | None = None) -> Case:
    return Case(name, family, *signal, len(signal.truth), snr_db)


def paper(seed: int, signals: dict[str, dict[str, Any]]) -> Iterator[Case]:
    for family, settings in signals.items():
        arguments = dict(settings)
        if (name := arguments.pop("name")) not in SIGNALS:
            raise ValueError(f"there is no signal {name!r}; choose from {', '.join(SIGNALS)}")
        yield _case(f"{family}_{seed}", family, SIGNALS[name](np.random.default_rng([0, seed]), **arguments))


def smooth(seed: int, families: list[str], snr_db: list[float]) -> Iterator[Case]:
    for family, level in product(families, snr_db):
        yield _case(f"{family}_{level:g}dB_{seed}", family, gallery.draw(family, seed, level), level)


def rough(seed: int, kinds: list[str], snr_db: float, even_only: bool = False) -> Iterator[Case]:
    for kind in kinds:
        if not (even_only and kind in rough_signals.SPARSE):
            yield _case(f"{kind}_{seed}", kind, rough_signals.draw(kind, seed, snr_db), snr_db)


def drawn(seed: int, name: str, function: str) -> Iterator[Case]:
    """A user's `draw(rng)`."""
    found = load(function)(np.random.default_rng([_USERS_STREAM, seed]))
    if not isinstance(found, tuple | list) or len(found) != 3 or found[2] is None:
        raise ValueError(f"{function} must return t (m,), y (m,) and the true modes (K, m)")
    yield checked(f"{name}_{seed}", name, *found)
