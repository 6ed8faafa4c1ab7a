"""A model of the data: a trend, some components and a noise. It never changes; a change makes a new one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from srmd._auto.component import Baseline, Component, Continuing
from srmd._auto.cost import Misfit, misfit, orders, size_penalty
from srmd._auto.data import QUIETEST, Data
from srmd._auto.noise import fitting
from srmd._auto.noise.process import Process
from srmd._auto.pulses import detected
from srmd._base.cached import cached
from srmd._base.compiled import Array

# Of the energy of some components. In coloured noise, nothing weaker is proposed beside them.
FAINTEST = 5e-5
# The most that a variance envelope of the noise regains of each degree of freedom that a change removes.
ENVELOPE_GAIN = 3.5


_Term = TypeVar("_Term")
_Noise = TypeVar("_Noise")


class Change(NamedTuple, Generic[_Term, _Noise]):
    """What a kind proposes. Only the search keeps or rejects it."""

    removed: Sequence[_Term] = ()
    added: Sequence[_Term] = ()
    trend: Baseline | None = None
    noise: _Noise | None = None
    # The most that refitting the noise could gain. A change further behind is spared that.
    max_gain: float = 0.0
    # Richer rivals to it, which are worked out only if a change that adds the same kind has been kept.
    further: Callable[[], Iterable["Change"]] = tuple


@dataclass(frozen=True, eq=False)
class Model:
    data: Data
    trend: Baseline
    components: tuple[Component, ...]
    noise: Process

    @cached
    def residual(self) -> Array:
        """What the trend and the components leave (m,)."""
        return self.data.y - summed(self.data, (self.trend, *self.components))

    @property
    def has_jumps(self) -> bool:
        return len(self.trend.pieces) > 1

    @cached
    def misfit(self) -> Misfit:
        return misfit(self.data, self.noise, self.noise.whiten(self.residual), self.has_jumps)

    @cached
    def rough_noise(self) -> Process:
        """That of its residual, by `fitting.rough`."""
        return fitting.rough(self.data.bins, self.residual, self.data.quietest)

    @cached
    def solved(self) -> Array:
        """K⁻¹·residual (m,), where K is the noise's covariance."""
        return self.noise.solve(self.residual)

    def expected(self, terms: Array) -> Array:
        """The posterior mean (m,) of the sum of the noise's terms with those numbers."""
        return self.noise.mean(self.solved, terms, self.data.x) if len(terms) else np.zeros(self.data.x.size)

    @cached
    def pulses(self) -> tuple[Array, Array] | None:
        """What `pulses.detected` finds in the residual."""
        return detected(self.data.bins, self.noise, self.residual)

    @cached
    def _levels(self) -> Array:
        return self.noise.shape(self.data.bins) * self.misfit.correction

    def level(self, frequency: Any) -> Any:
        """The variance of the white noise that would look like the residual at each frequency."""
        bins = self.data.bins.frequency
        return self._levels if frequency is bins else np.interp(frequency, bins, self._levels)

    @cached
    def optional(self) -> tuple[Component, ...]:
        """The components whose place another may take: all that have energy, but for the given cycles."""
        return tuple(
            each for each in self.components if each.energy and each.frequency not in self.data.given
        )

    def faintest(self, kind: type) -> float:
        """The energy below which a new component of that `kind` would be the others' own irregularity."""
        others = sum(each.energy for each in self.components if not isinstance(each, kind))
        return max(
            FAINTEST * others * bool(len(self.noise.terms)), QUIETEST**2 * sum(map(energy, self.components))
        )

    def penalty(self, component: Component) -> float:
        spectrum, is_sought = component.spectrum, component not in self._continuations
        size = size_penalty(component.dof, spectrum, self.level(spectrum.frequency))
        return size + component.search_penalty * is_sought

    @cached
    def _continuations(self) -> list[Component]:
        """Those that go on where another breaks off, and so needed no search."""
        own = [each for each in self.components if isinstance(each, Continuing)]
        return [each for each in own if each.continues(own)]

    def _orders(self, but: Component | None = None) -> float:
        return orders(each for each in self.components if each is not but and each not in self._continuations)

    def last_penalty(self, component: Component) -> float:
        """What the penalties rise by if it is added last."""
        return self.penalty(component) - self._orders() + self._orders(component)

    @cached
    def cost(self) -> float:
        """A model that lacks a cycle which is known to be there has no chance."""
        if sum(each.frequency in self.data.given for each in self.components) < len(self.data.given):
            return np.inf
        return self.misfit.cost + sum(map(self.penalty, (self.trend, *self.components))) - self._orders()

    def without(self, components: Iterable[Component]) -> Array:
        """The residual (m,) with these components put back."""
        return self.residual + summed(self.data, components)

    def changed(self, change: Change) -> "Model":
        """With the change made, and the trend settled under it."""
        kept = [each for each in self.components if each not in change.removed]
        target = self.without([*change.removed, self.trend]) - summed(self.data, change.added)
        noise = change.noise or self.noise
        trend, white = (change.trend or self.trend).settled(target, noise)
        model = Model(self.data, trend, (*kept, *change.added), noise)
        model.__dict__.update(
            residual=target - trend.values, misfit=misfit(self.data, noise, white, model.has_jumps)
        )
        return model

    def at(self, x: Array) -> Array:
        """The fit at any sorted times, with what the noise expects there."""
        expected = self.noise.mean(self.solved, np.arange(len(self.noise.terms)), x)
        return sum((each.at(x) for each in (self.trend, *self.components)), expected)


def summed(data: Data, components: Iterable[Component]) -> Array:
    """At all the samples (m,)."""
    total = np.zeros(data.x.size)
    for component in components:
        total[component.where] += component.values
    return total


def energy(component: Component) -> float:
    return component.energy
