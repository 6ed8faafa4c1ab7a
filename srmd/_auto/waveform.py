"""A base for a kind of component, which works out most of `Component` from its waveform alone."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import fft

from srmd._auto.component import Spectrum
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.track import Track, steady_partials
from srmd._auto.data import Data
from srmd._auto.harmonic_series import FAINT
from srmd._auto.modes.mode import Grid, Mode
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._base.dsp import variance
from srmd._fit.model import Part

# Points in a cycle, and its highest harmonic. A square wave has 0.2 % of its energy beyond that.
_POINTS, _MOST_ORDERS = 8192, 180
_SLACK = 0.05  # Of a component's statistical error: what is allowed to its atoms.


@dataclass(frozen=True, eq=False)
class WaveformComponent(ABC):
    """A subclass adds its parameters as fields, and gives `at`, `dof`, `search_penalty` and `refit`.

    If it repeats it also gives its `fundamental`, and has a mean of zero over a cycle.
    """

    data: Data

    @abstractmethod
    def at(self, x: Array) -> Array:
        """Values at any sorted times."""

    @property
    @abstractmethod
    def dof(self) -> float: ...

    @property
    def fundamental(self) -> float:
        return np.nan

    @property
    def where(self) -> slice:
        return slice(None)

    @cached
    def values(self) -> Array:
        return self.at(self.data.x)

    @cached
    def energy(self) -> float:
        return self.values.size * variance(self.values)

    @cached
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.data, self.values)

    @cached
    def frequency(self) -> float:
        frequency, power, room = self.spectrum
        return (
            self.fundamental
            if self.fundamental > 0
            else float(np.average(frequency, weights=power * room + 1e-300))
        )

    def rows(self, noise: float) -> list[Mode | Track]:
        """If it repeats, a steady wave, whose harmonics are one source. Else one mode of the kind `track`."""
        if self.fundamental > 0:
            return [self._as_wave(noise)]
        grid = Grid(self.data.x)
        atoms = grid.atoms(self.at(grid.t), _SLACK * noise * self.dof / grid.t.size)
        return [
            Mode(atoms, "track", self.energy, self.frequency, parts=[Part("track", frequency=self.frequency)])
        ]

    def _as_wave(self, noise: float) -> Track:
        """By the Fourier series of one cycle, less the harmonics that are lost in the `noise` or too high."""
        cycle = self.at(np.arange(_POINTS) / (_POINTS * self.fundamental))
        gains = fft.rfft(cycle)[1 : _MOST_ORDERS + 1] * (2 / _POINTS)
        energies, orders = self.data.x.size * np.abs(gains) ** 2 / 2, np.arange(1, gains.size + 1)
        is_kept = (energies > FAINT * noise) & (orders * self.fundamental <= (self.data.limit or np.inf))
        is_kept[energies.argmax()] = True
        x, span = self.data.x, self.data.span
        level = Curve(0.0, span, np.ones(4), 1.0, 0)
        phase = Curve(0.0, span, self.fundamental * span * np.arange(-1.0, 3), 2.0, 2)
        partials, part = (
            steady_partials(orders[is_kept].tolist(), gains[is_kept]),
            Part("line", frequency=self.fundamental, decay=0.0),
        )
        return Track(x, 0, x.size, level, False, phase, (span, span), partials, part)
