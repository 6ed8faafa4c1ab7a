"""A model of several channels: some sources and a noise. It never changes; a change makes a new one.

Its cost is that of `cost.py`. The gains, and each channel's level and slope, follow by least squares.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.noise import JointNoise
from srmd._auto.channels.sensors import Sensors
from srmd._auto.component import Spectrum
from srmd._auto.cost import orders, size_penalty
from srmd._auto.model import Change
from srmd._base.cached import cached
from srmd._base.compiled import Array

_RIDGE = 1e-6  # Keeps apart the gains of two sources that are nearly one.


class Reception(NamedTuple):
    """Of one source, by each channel (C,)."""

    gains: Array
    exposure: Array  # Noise variances that a gain of 1 explains, beyond the other sources.
    own: Array  # The share that this is of what it would explain alone.


@dataclass(frozen=True, eq=False)
class JointModel:
    sensors: Sensors
    components: tuple[Emitter, ...]
    noise: JointNoise

    def changed(self, change: Change) -> "JointModel":
        kept = [each for each in self.components if each not in change.removed]
        return JointModel(self.sensors, (*kept, *change.added), change.noise or self.noise)

    def replaced(self, new: Mapping[Emitter, Emitter]) -> "JointModel":
        return self.changed(Change(list(new), list(new.values()))) if new else self

    def change_to(self, other: "JointModel") -> Change:
        return Change(self.components, other.components, noise=other.noise)

    @cached
    def weighting(self) -> JointNoise:
        """The noise in which its sources are fitted."""
        return self.noise.flat_above(min((each.frequency for each in self.components), default=0.5))

    @cached
    def _solution(self) -> tuple[dict[Emitter, Reception], Array]:
        """By generalised least squares in each channel. A source with its own forms has its gains already."""
        sensors, noise, x = self.sensors, self.weighting, self.sensors.x
        free, count = [each for each in self.components if not each.forms], len(sensors)
        found = {
            each: Reception(each.forms.gains, *np.ones((2, count))) for each in self.components if each.forms
        }
        residual = sensors.y - sum(each.values(own.gains) for each, own in found.items())
        found |= {each: Reception(np.zeros(count, complex), *np.zeros((2, count))) for each in free}
        line, rows = np.array([np.ones(x.size), x / x[-1] - 0.5]), list(map(noise.whitened, free))
        for c, (seen, process) in enumerate(zip(sensors.seen, noise.processes, strict=True)):
            white = np.vstack([*(own[c] for own in rows), process.whiten_basis(line[:, seen])])
            gram = white @ white.T
            gram += np.diag(_RIDGE * gram.diagonal() * (np.arange(len(gram)) < 2 * len(free)) + 1e-9)
            inverse = np.linalg.inv(gram)
            weights = inverse @ (white @ process.whiten(residual[c, seen]))
            exposures, wholes = (
                each.reshape(-1, 2).mean(axis=1) for each in (1 / inverse.diagonal(), gram.diagonal())
            )
            residual[c] -= weights[-2:] @ line
            for k, (source, gain) in enumerate(zip(free, weights[:-2].view(complex), strict=True)):
                residual[c] -= (gain * source.wave(c)).real
                own = found[source]
                own.gains[c], own.exposure[c], own.own[c] = gain, exposures[k], exposures[k] / wholes[k]
        return found, residual * sensors.seen

    @property
    def residual(self) -> Array:
        """What the sources leave (C, m), and zero in the gaps."""
        return self._solution[1]

    def reception(self, source: Emitter) -> Reception:
        return self._solution[0][source]

    def gains(self, source: Emitter) -> Array:
        return self.reception(source).gains

    def values(self, source: Emitter) -> Array:
        """A source in each channel (C, m), and zero in the gaps."""
        return source.values(self.gains(source)) * self.sensors.seen

    def strength(self, source: Emitter) -> float:
        """The squares of its gains."""
        return float(np.sum(np.abs(self.gains(source)) ** 2))

    def energy(self, source: Emitter) -> float:
        """Over all the channels."""
        return self.strength(source) * source.energy

    @cached
    def spectra(self) -> Array:
        """The Fourier coefficients (C, n) of the residual, whitened by the `weighting`."""
        return self.sensors.spectra(self.weighting.whiten(self.residual))

    @cached
    def unexplained(self) -> Array:
        """What the noise must account for (C, m).

        A band is a part of the noise, so it is whitened and not removed: that would leave a notch.
        """
        bands = [each for each in self.components if each.whitening]
        whitened = sum(each.whitening.values for each in bands if each.whitening) * self.sensors.seen
        return sum(map(self.values, bands), self.residual) - whitened

    @cached
    def _misfit(self) -> tuple[float, list[Array]]:
        return self.noise.misfit(self.unexplained)

    def penalty(self, source: Emitter) -> float:
        """Its gains are taken to be no fainter than what can be detected, as noise may be far quieter in some
        mixtures of the channels than in any one.
        """
        pairs = zip(self.sensors.channels, self._misfit[1], strict=True)
        levels = np.array([np.interp(source.frequency, data.bins.frequency, own) for data, own in pairs])
        energy = source.energy * float(np.abs(self.gains(source)) ** 2 @ (1 / levels))
        dof, search = source.dof, source.search_penalty
        by_chance = 2 * np.sqrt(dof * search) + search  # After Laurent and Massart's bound on the tail of χ².
        cell = Spectrum(
            np.array([source.frequency]), np.array([max(energy - dof, by_chance) / dof]), np.array([dof])
        )
        whitening = source.whitening.log_determinant if source.whitening else 0.0
        return size_penalty(dof, cell, np.ones(1)) + search + whitening

    @cached
    def cost(self) -> float:
        return self._misfit[0] + sum(map(self.penalty, self.components)) - orders(self.components)
