"""The one criterion by which kinds of mode compete.

    cost = −2 ln likelihood(residual) + Σ price(part)

The likelihood is Gaussian. A process whitens the residual exactly, and a staircase through the periodogram
of the innovations accounts for whatever colour the process has missed.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from srmd._auto.stationary.periodogram import Periodogram
from srmd._auto.stationary.process import Process
from srmd._auto.stationary.whittle import price as price_of_terms
from srmd._base.compiled import Array

# Of the noise that a part lies in. Quieter stretches of the spectrum count as this loud: else the stop band
# of a filter, which has most of the bins and none of the signal, would decide.
_DEAFNESS = 0.25
LUCK = 15.0  # The advantage that the best of all tracks in noise alone can have.


class Fitted(Protocol):
    """What every kind of fitted component offers the criterion."""

    @property
    def where(self) -> slice: ...
    @property
    def values(self) -> Array: ...
    @property
    def dof(self) -> float: ...


class Part(NamedTuple):
    """Some components taken together."""

    values: Array  # (m,)
    dof: float
    places: int  # the number of components

    @classmethod
    def of(cls, size: int, components: Iterable[Fitted]) -> "Part":
        values, dof, count = np.zeros(size), 0.0, 0
        for component in components:
            values[component.where] += component.values
            dof, count = dof + component.dof, count + 1
        return cls(values, dof, count)


class Criterion:
    """For residuals at the times `x`, whose noise has a variance of at least `least`."""

    def __init__(self, x: Array, least: float) -> None:
        self.bins, self.least = Periodogram(x), least
        self.process = Process(x, 1.0)  # The best known for the current residual.

    def levels(self, residual: Array) -> Array:
        """The residual's spectrum in each bin."""
        shape = self.process.density(self.bins.frequency)
        return shape * self.bins.staircase(self._power(self.process, residual), self.least / shape)[0]

    def gain(self, target: Array, part: Part) -> float:
        """By how much the cost falls if `part` is taken out of `target` (m,)."""
        nothing = Part(np.zeros(target.size), 0.0, 0)
        return self.advantage(target, (part, self.process), (nothing, self.process))

    def advantage(self, target: Array, first: tuple[Part, Process], second: tuple[Part, Process]) -> float:
        """How much more cheaply `target` is described by the first part and process than by the second."""
        part = max(first[0], second[0], key=lambda each: each.values @ each.values)
        weight = self.bins.dof * self.bins(part.values) + 1e-300
        hiss = _DEAFNESS * np.exp(np.average(np.log(self.levels(target - part.values)), weights=weight))
        return self._cost(target, *second, hiss) - self._cost(target, *first, hiss)

    def _cost(self, target: Array, part: Part, process: Process, hiss: float) -> float:
        shape = process.density(self.bins.frequency)
        power = self._power(process, target - part.values) + hiss / shape
        levels, cost = self.bins.staircase(power, self.least / shape)
        cost += process.log_determinant + process.surcharge + price_of_terms(process.terms, target.size)
        if part.places:
            cost += price(part, self._power(process, part.values) / levels, self.bins.dof)
        return cost

    def _power(self, process: Process, values: Array) -> Array:
        """The innovations' periodogram, scaled to their exact energy."""
        innovations = process.whiten(values)
        power = self.bins(innovations)
        return power * (innovations @ innovations / (self.bins.dof @ power + 1e-300))


def price(part: Part, ratio: Array, room: Array) -> float:
    """An approximation of the evidence, for a part that is `ratio` times the noise in bins of `room` values.

    Each degree of freedom pays 1 + ln(1 + its signal-to-noise ratio), and each component ln m for its place.
    The degrees of freedom fill the loudest bins, and share out the part's whole energy as those bins do.
    """
    order = np.argsort(-ratio, kind="stable")
    filled = np.diff(np.minimum(np.cumsum(room[order]), part.dof), prepend=0)
    each = ratio[order] * (room @ ratio) / (filled @ ratio[order] + 1e-300)
    return float(part.dof + filled @ np.log1p(each) + np.log(part.values.size) * part.places)
