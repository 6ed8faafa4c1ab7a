"""What every kind of component offers the model, the cost and the search."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self

from srmd._auto.curves.pieces import Piece
from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.modes.mode import Mode
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array


class Spectrum(NamedTuple):
    """Where a component has its energy, in cells."""

    frequency: Array
    power: Array  # the energy for each degree of freedom
    room: Array  # the degrees of freedom that fit in

    @classmethod
    def of(cls, data: Data, values: Array) -> "Spectrum":
        """The periodogram of `values` (m,)."""
        return cls(data.bins.frequency, data.bins(values), data.bins.dof)


class Component(Protocol):
    """One fitted part of the signal. It never changes. Its units are those of the `Data`."""

    @property
    def where(self) -> slice:
        """The samples outside which it is zero."""

    @property
    def values(self) -> Array:
        """At those samples."""

    @property
    def energy(self) -> float:
        """At the samples, about its mean."""

    @property
    def dof(self) -> float: ...

    @property
    def search_penalty(self) -> float:
        """−2 ln of the chance of guessing it: the penalty of having been searched for."""

    @property
    def spectrum(self) -> Spectrum: ...

    @property
    def frequency(self) -> float:
        """Its mean; for a wave, the fundamental."""

    @property
    def fundamental(self) -> float:
        """How often it repeats, if it is a wave or a regular train; else NaN."""

    def at(self, x: Array) -> Array:
        """Values at any sorted times."""

    def refit(self, target: Array, noise: Process) -> Self:
        """Fitted again to `target` (m,), which holds it and the noise."""

    def rows(self, noise: float) -> list[Mode | Track]:
        """Finished modes, or tracks that may yet be grouped. `noise` is the variance at its frequency."""


class Continuing(ABC):
    """A kind of component that may go on where another of its kind breaks off."""

    @abstractmethod
    def continues(self, others: Sequence[Any]) -> bool: ...


class Baseline(Component, Protocol):
    """The trend, of which a model has exactly one."""

    @property
    def pieces(self) -> tuple[Piece, ...]: ...

    @property
    def basis(self) -> Array:
        """The rows (n, m) of which `refit` adds a mixture."""

    def settled(self, target: Array, noise: Process) -> tuple[Self, Array]:
        """As `refit`, and with what it leaves of the target, whitened (m,)."""

    def with_pieces(self, pieces: list[Piece]) -> Self: ...

    def flattened(self) -> Self:
        """A mere level, for a change whose components take over what the trend held."""
