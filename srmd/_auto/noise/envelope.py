"""A variance that changes with time: a gain on some of the noise's terms, or on all of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srmd._base.compiled import Array

_IN_STEP = 0.7  # The mean of such places on a circle. Chance gives 0.35 on eight impacts, and less on more.


@dataclass(frozen=True, eq=False)
class ImpactCycle:
    """Impacts, which the envelopes of several terms may follow."""

    times: Array  # (n,), sorted
    rate: float
    penalty: float  # of their times and sizes

    def is_like(self, other: "ImpactCycle") -> bool:
        """Whether the `other`'s impacts keep one place between its own."""
        turns = np.interp(other.times, self.times, np.arange(self.times.size))
        return bool(abs(np.mean(np.exp(2j * np.pi * turns))) > _IN_STEP)

    def later(self, delay: float) -> "ImpactCycle":
        return ImpactCycle(self.times + delay, self.rate, self.penalty)


class Envelope(NamedTuple):
    """`overall_envelope.py`, `band_envelopes.py` and `cyclostationary.py` each propose some."""

    gain: Array  # (m,). That of the whole noise has a geometric mean of 1.
    penalty: float
    rows: tuple[int, ...] = ()  # of the terms that it multiplies; none if it multiplies the whole noise
    peak: float = np.nan  # the frequency of the band that those terms make, if they do
    impact_cycle: ImpactCycle | None = None  # if it follows one
    depth: float = 1.0  # then its power at a usual impact, over its least
