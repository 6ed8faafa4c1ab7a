"""The waveform of a line: size(x) · Σ Re weightₖ·exp(2πi·k·frequency·x), over its orders k."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from srmd._auto.curves.curve import Curve
from srmd._auto.curves.pieces import border
from srmd._auto.curves.waves import harmonics
from srmd._auto.data import Data
from srmd._base.cached import altered, cached
from srmd._base.compiled import TAU, Array

_KEPT = 100_000  # Samples, up to which the values of all lines take under 64 MB.


@dataclass(frozen=True, eq=False)
class Sinusoids:
    data: Data
    frequency: float
    orders: tuple[int, ...] = (1,)
    weights: Array = field(default_factory=lambda: np.zeros(1, complex))  # at the onset
    onset: int = 0  # Its first sample.
    decay: float | None = None  # With one, the size is exp(−decay·time since the onset).
    profile: Curve | None = None  # With one, the size is 1 + growth·profile: it follows the trend.
    growth: float = 0.0
    is_locked: bool = False  # Whether its period is a whole number of steps, or one of the calendar's.

    @cached
    def where(self) -> slice:
        return slice(self.onset, self.data.x.size)

    @cached
    def free(self) -> tuple[str, ...]:
        """The names of the numbers that are fitted, beside the weights."""
        is_free = not self.is_locked, self.decay is not None, self.profile is not None
        return tuple(
            name for name, each in zip(("frequency", "decay", "growth"), is_free, strict=True) if each
        )

    @property
    def is_given(self) -> bool:
        """Whether its period is one of those that are known to be there."""
        return self.is_locked and self.frequency in self.data.given

    @property
    def is_steady(self) -> bool:
        return self.decay is None and self.profile is None

    def size(self, x: Array) -> Array | float:
        """At sorted times from the onset on."""
        if self.decay is not None:
            return np.exp(-self.decay * np.maximum(x - self.data.x[self.onset], 0))
        return 1.0 if self.profile is None else 1 + self.growth * self.profile(x)

    def carriers(self, x: Array) -> Array:
        """Rows (2·orders, len(x)) for the real and the imaginary part of each weight, at a size of 1."""
        return harmonics(self.frequency * (x - self.data.x[self.onset]), self.orders)

    def at(self, x: Array) -> Array:
        values = self.weights.view(float) @ self.carriers(x)
        values = values if self.is_steady else values * self.size(x)
        return values * (x >= border(self.data.x, self.onset)) if self.onset else values

    @property
    def values(self) -> Array:
        """Not kept in a long record, which may have many lines."""
        return self._values if self.data.x.size <= _KEPT else self.at(self.data.x[self.where])

    @cached
    def _values(self) -> Array:
        return self.at(self.data.x[self.where])

    def slopes(self, carriers: Array) -> list[Array]:
        """The derivative of its values by each of the `free` numbers, given the `carriers` at its samples."""
        x = self.data.x[self.where]
        since, size, weights = x - x[0], self.size(x), self.weights
        by = {
            "frequency": lambda: (1j * TAU * weights * self.orders).view(float) @ carriers * since * size,
            "decay": lambda: weights.view(float) @ carriers * -since * size,
            "growth": lambda: weights.view(float) @ carriers * (self.profile or np.zeros_like)(x),
        }
        return [by[name]() for name in self.free]

    def from_onset(self, onset: int) -> Self:
        """The same values, from another first sample on."""
        lag = self.data.x[onset] - self.data.x[self.onset]
        turn = np.exp((1j * TAU * self.frequency * np.array(self.orders) - (self.decay or 0.0)) * lag)
        return self.but(onset=onset, weights=self.weights * turn)

    def but(self, **changes: object) -> Self:
        return altered(self, changes)

    @cached
    def energies(self) -> Array:
        """Of each partial."""
        x = self.data.x[self.where]
        held = x.size if self.is_steady else np.vdot(size := self.size(x), size)
        return np.abs(self.weights) ** 2 * (held / 2) + 1e-300

    @cached
    def energy(self) -> float:
        return float(self.energies.sum())

    @property
    def width(self) -> float:
        """The frequencies within which another line cannot be told from it."""
        return 1 / self.data.span + (self.decay or 0.0) / np.pi

    @cached
    def partials(self) -> Array:
        """Their frequencies, as the samples show them."""
        return self.data.times.folded(self.frequency * np.array(self.orders))
