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
from srmd._base.compiled import TAU, Array

_SPARSEST = 0.4  # Samples per step of the span. With fewer, most of each event would be guessed.
_ROUNDS = 8  # Of fitting. Every other one explores.
_CLICK = 0.85  # Of a shape's energy. With this much in one sample, the events are outliers and no mode.
_REGULAR = 0.2, 0.75  # A train has a rate if within this much of whole steps lie this share of the intervals.
_ONE_STEP = 0.3  # The quantile of the intervals taken for one step: a missed event makes one of two.
_MOST_STEPS = 3  # In one interval. A longer one is a pause.
_SEARCH = 8, 4  # An event is aligned within the usual interval over this, or within so many samples.
_LOUDER = 3.0  # Than a mode, within their rate of its frequency.
_IN_STEP = 9.0  # A train's power at a frequency, over its mean. Chance gives this once in 8000 times.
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
        steps = intervals / np.quantile(intervals, _ONE_STEP)
        whole = np.round(steps)
        usual = (np.abs(steps - whole) < _REGULAR[0]) & (whole >= 1) & (whole <= _MOST_STEPS)
        return whole[usual].sum() / intervals[usual].sum() if usual.mean() > _REGULAR[1] else np.nan

    @property
    def frequency(self) -> float:
        """The mean, weighted by energy."""
        power = np.abs(fft.rfft(self.train.values)) ** 2
        return float(np.average(fft.rfftfreq(self.train.size), weights=power))

    def rings_at(self, mode: Mode) -> bool:
        """Whether another mode is more of these events: they are far louder at its frequency, or a steady
        one lies on a line of their own train, such as a side band of their rate."""
        train, interval = self.train, np.median(np.diff(np.sort(self.train.starts)))
        power = 2 * np.abs(fft.rfft(train.values)) ** 2 / train.size
        near = np.abs(fft.rfftfreq(train.size) - mode.frequency) < 1 / interval
        lines = np.abs(np.exp(-1j * TAU * mode.frequency * train.starts) @ train.weights) ** 2
        in_step = np.max(lines / np.sum(train.weights**2, axis=0)) > _IN_STEP
        return bool(power[near].sum() > _LOUDER * mode.energy or in_step)

    def mode(self, grid: Grid, noise: float) -> Mode:
        """As atoms, where the residual has the variance `noise`."""
        values = np.zeros(grid.t.size)
        values[grid.rim : grid.rim + self.train.size] = self.train.values
        atoms = grid.atoms(values, _SLACK * noise * self.dof / values.size)
        return Mode(
            atoms, "events", self.values.size * float(np.var(self.values)), self.frequency, self, self.rate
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
    reach = max(int(np.median(np.diff(peaks)) / _SEARCH[0]), _SEARCH[1])
    train = Train(aligned(whitened, peaks, reach), whitened.size)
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
