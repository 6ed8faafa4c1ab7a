"""The noise of several channels: a process for each, and their coherence in blocks of frequencies."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.sensors import Sensors
from srmd._auto.cost import misfit
from srmd._auto.data import Data
from srmd._auto.noise import fitting, overall_envelope
from srmd._auto.noise.process import Process
from srmd._base.cached import cached
from srmd._base.compiled import Array

_SHORT = 2000  # Samples. In more, the spectral correction has steps enough to follow a filter's edges.
_FLOOR = 2.0  # Times the noise at the slowest source.
# A block of frequencies with one covariance: its least ratio, and its least degrees of freedom for a channel.
_BLOCK, _PER_CHANNEL = 2**0.5, 20


@dataclass(frozen=True, eq=False)
class JointNoise:
    sensors: Sensors
    processes: tuple[Process, ...]
    impacts: tuple[Emitter, ...] = ()  # The sources whose impact cycles the processes follow.
    _flat: dict[float, "JointNoise"] = field(default_factory=dict, init=False)
    _rows: WeakKeyDictionary[Emitter, list[Array]] = field(default_factory=WeakKeyDictionary, init=False)

    @classmethod
    def of(cls, sensors: Sensors, residual: Array) -> "JointNoise":
        """The colour and the overall envelope of each row of the `residual` (C, m)."""
        rows = zip(sensors.channels, residual, sensors.seen, strict=True)
        return cls(sensors, tuple(_of_channel(data, row[seen]) for data, row, seen in rows))

    def flat_above(self, frequency: float) -> "JointNoise":
        """The same, but white from there on: enough to keep slower noise from leaking into sources above.

        Gains are fitted in this. Else a filter's stop band would decide them.
        """
        if frequency not in self._flat:
            processes = []
            for each in self.processes:
                colour = each.density(np.array([frequency]))[0] - each.white
                processes.append(each.having(max(each.white, _FLOOR * colour), each.terms, each.envelopes))
            self._flat[frequency] = replace(self, processes=tuple(processes))
        return self._flat[frequency]

    @cached
    def overall_envelope(self) -> Array:
        """By which the noise of each sample (C, m) is multiplied."""
        return 1 / self.sensors.spread([each.steadied(np.ones(each.x.size)) for each in self.processes], 1.0)

    def whiten(self, rows: Array) -> list[Array]:
        """The innovations of `rows` (C, m), at each channel's own samples."""
        return [
            p.whiten(row[seen]) for p, row, seen in zip(self.processes, rows, self.sensors.seen, strict=True)
        ]

    def whitened(self, source: Emitter) -> list[Array]:
        """For each channel, the innovations (2, samples) of the source with a gain of 1 and of i."""
        if source not in self._rows:
            waves = [source.wave(c)[seen] for c, seen in enumerate(self.sensors.seen)]
            self._rows[source] = [
                np.array([process.whiten(wave.real), process.whiten(-wave.imag)])
                for process, wave in zip(self.processes, waves, strict=True)
            ]
        return self._rows[source]

    def score_vectors(self, residual: Array, frequency: float) -> tuple[Array, Array]:
        """The `residual` (C, m) as a source near `frequency` feels it, and the noise variances (C,) there."""
        solved, levels = [], np.empty(len(residual))
        for c, (seen, process) in enumerate(zip(self.sensors.seen, self.processes, strict=True)):
            levels[c] = process.density(np.array([frequency]))[0]
            if process.excess is not None:
                levels[c] += 1 / np.mean(1 / process.variances) - process.white
            solved.append(levels[c] * process.solve(residual[c, seen]))
        return self.sensors.spread(solved) * self.overall_envelope**2, levels

    def misfit(self, residual: Array) -> tuple[float, list[Array]]:
        """The cost of a `residual` (C, m) and of the noise; and each channel's spectrum, in its own bins.

        It is the sum of the channels' own misfits once they are decorrelated, with the Jacobian of that.
        """
        sensors, white, levels = self.sensors, self.whiten(residual), []
        spectra, bins, pairs = (
            sensors.spectra(white),
            sensors.bins,
            list(zip(sensors.channels, self.processes, strict=True)),
        )
        floors = np.array([data.least / process.shape(data.bins).min() for data, process in pairs])
        apart, total = _decorrelated(spectra, sensors.passband, sensors.x.size / (bins.length // 2), floors)
        for c, (data, process) in enumerate(pairs):
            gain = (bins.binned(apart[c]) + 1e-300) / (bins.binned(spectra[c]) + 1e-300)
            own = misfit(data, process, white[c], gain=np.interp(data.bins.frequency, bins.frequency, gain))
            total += own.cost
            levels.append(own.correction * process.shape(data.bins))
        return total, levels


def _of_channel(data: Data, rest: Array) -> Process:
    """A rough colour will do, but for a filter's edges in a short record, where it would hide a source."""

    def fitted(least: Process) -> Process:
        rough = fitting.rough(data.bins, rest, least)
        return fitting.fit(data.bins, rest, least, rough) if data.stop_band and rest.size <= _SHORT else rough

    steady = fitted(data.quietest)
    if data.is_noise_known or not (least := overall_envelope.refitted(steady, rest, data.quietest)):
        return steady
    return fitted(least)


def blocks(frequency: Array, dof: Array, count: int) -> list[slice]:
    """Of frequencies with so many degrees of freedom each, in which `count` channels have one covariance."""
    edges, total, least = [0], np.cumsum(dof), _PER_CHANNEL * count
    while dof.size:
        last = edges[-1]
        end = max(
            total.searchsorted(total[last] + least), frequency.searchsorted(_BLOCK * frequency[last], "right")
        )
        if end >= dof.size or total[-1] - total[end] < least:
            break
        edges.append(int(end))
    return [slice(*ends) for ends in pairwise([*edges, dof.size])]


def _decorrelated(spectra: Array, passband: Array, dof: float, floors: Array) -> tuple[Array, float]:
    """Coefficients (C, n) of so many `dof` each, with the same power but no correlation at the places of the
    `passband`; and the log-determinant that undoes it. Power below the `floors` (C,) has no correlation.

    It is symmetric (ZCA) whitening in each block, whose correlation is shrunk as by C more coefficients.
    """
    total, count, apart = 0.0, len(spectra), spectra.copy()
    for block in blocks(passband, np.full(passband.size, dof), count) if count > 1 and passband.size else ():
        own = spectra[:, places := passband[block]]
        cross = own @ own.conj().T / places.size
        power = cross.diagonal().real + 1e-300
        scale = np.sqrt(np.maximum(power, floors))
        correlation = cross / np.outer(scale, scale) * (places.size / (places.size + count))
        np.fill_diagonal(correlation, 1)
        values, vectors = np.linalg.eigh(correlation)
        own = (vectors / np.sqrt(values)) @ (vectors.conj().T / scale) @ own
        left = np.mean(np.abs(own) ** 2, axis=1) + 1e-300
        apart[:, places] = own * np.sqrt(power / left)[:, None]
        total += places.size * dof * np.log(values * left * scale**2 / power).sum()
    return apart, float(total)
