"""Events: short pulses of like shape at their own times, such as impacts and heartbeats."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from srmd._auto.events.detection import aligned, detect
from srmd._auto.events.train import Train
from srmd._auto.events.whitener import Whitener
from srmd._auto.mode import Grid, Mode
from srmd._auto.stationary.periodogram import Periodogram
from srmd._auto.stationary.process import Process
from srmd._base.compiled import Array

_SPARSEST = 0.4  # Samples per step of the span. With fewer, most of each event would be guessed.
_ROUNDS = 8  # Of fitting. Every other one explores.
_CLICK = 0.85  # Of a shape's energy. With this much in one sample, the events are outliers and no mode.
_REGULAR = 0.2, 0.75  # A train has a rate if within this much of the median lie this share of the intervals.
_SLACK = 0.05  # Of the events' statistical error: what is allowed to their atoms.
_FINE = 4  # Upsampling ahead of cubic interpolation, for an error below 0.1 %.


@dataclass(frozen=True, eq=False)
class Events:
    train: Train
    values: Array  # at the samples
    where: slice

    @property
    def dof(self) -> float:
        return self.train.dof

    @property
    def rate(self) -> float:
        """Events per step, or NaN if they are not regular."""
        intervals = np.diff(np.sort(self.train.starts))
        usual = intervals[np.abs(intervals / np.median(intervals) - 1) < _REGULAR[0]]
        return 1 / usual.mean() if usual.size > _REGULAR[1] * intervals.size else np.nan

    def mode(self, grid: Grid, noise: float) -> Mode:
        """As atoms, where the residual has the variance `noise`."""
        values = np.zeros(grid.t.size)
        values[grid.rim : grid.rim + self.train.size] = self.train.values
        atoms = grid.atoms(values, _SLACK * noise * self.dof / values.size)
        power = np.abs(fft.rfft(values)) ** 2
        frequency = np.average(fft.rfftfreq(values.size), weights=power)
        return Mode(
            atoms, "events", self.values.size * float(np.var(self.values)), frequency, self, self.rate
        )


def plausible(bins: Periodogram, process: Process, target: Array) -> bool:
    """A quick look at whether `propose` could find anything."""
    return _detected(bins, process, target) is not None


def _detected(bins: Periodogram, process: Process, target: Array) -> tuple[Array, Array] | None:
    if target.size < _SPARSEST * bins.x[-1]:
        return None
    even = _evened(bins, process, target)
    noise = Whitener(even)
    whitened = noise.whiten(even)
    return None if (peaks := detect(whitened, noise.taps)) is None else (whitened, peaks)


def propose(bins: Periodogram, process: Process, target: Array) -> Events | None:
    """The events in `target` (m,), if it has any. `process` bridges its gaps."""
    if (found := _detected(bins, process, target)) is None:
        return None
    whitened, peaks = found
    train = Train(aligned(whitened, peaks, max(int(np.median(np.diff(peaks)) / 8), 4)), whitened.size)
    return _fitted(train, bins, process, target, _ROUNDS)


def refit(events: Events, bins: Periodogram, process: Process, target: Array) -> Events | None:
    """After other modes have been taken out of `target`."""
    return _fitted(events.train, bins, process, target, _ROUNDS // 2)


def _fitted(train: Train, bins: Periodogram, process: Process, target: Array, rounds: int) -> Events | None:
    for count in range(rounds):
        even = train.values + _evened(bins, process, target - _sampled(bins, train.values))
        if not train.refit(even, explore=0 < count < rounds - 1 and count % 2 == 1):
            return None
    power = train.shapes[0] ** 2
    if power.max() > _CLICK * power.sum():
        return None
    return Events(train, _sampled(bins, train.values), slice(None))


def _evened(bins: Periodogram, process: Process, values: Array) -> Array:
    """The values at every whole time: what the process expects there, and a line through the rest."""
    if bins.is_even:
        return values
    t, solved = np.arange(int(bins.x[-1] + 1.5), dtype=float), process.solve(values)
    return process.mean(solved, np.arange(len(process.terms)), t) + np.interp(
        t, bins.x, process.white * solved
    )


def _sampled(bins: Periodogram, even: Array) -> Array:
    if bins.on_grid:
        return even[np.round(bins.x).astype(np.int64)]
    size = fft.next_fast_len(even.size + 16, real=True)
    fine = _FINE * fft.irfft(fft.rfft(even, size), _FINE * size)
    return ndimage.map_coordinates(fine, [_FINE * bins.x], mode="grid-wrap")
