"""A signal whose modes are known."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Signal(NamedTuple):
    t: Array  # (m,)
    y: Array  # (m,): what a method sees
    truth: Array  # (K, m): what only a score sees

    @classmethod
    def of(cls, t: Array, modes: Any, noise: Any = 0.0) -> "Signal":
        truth = np.array(modes)
        return cls(t, truth.sum(axis=0) + noise, truth)
