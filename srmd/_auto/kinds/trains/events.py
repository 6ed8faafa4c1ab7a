"""A train of events, as a component of the model."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from srmd._auto import rhythm
from srmd._auto.component import Spectrum
from srmd._auto.data import Data
from srmd._auto.kinds.trains.train import MOST_SHAPES, Train
from srmd._auto.modes.mode import Grid, Mode
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.pulses import FEWEST_EVENTS, aligned, evened
from srmd._base.cached import cached
from srmd._base.compiled import TAU, Array
from srmd._base.dsp import variance
from srmd._fit.model import Part

_ROUNDS = 8  # Of fitting. Every other one explores.
# Of its freedom, and of what it explains. A round that explores and changes less is the last.
_SETTLED = 0.02
# Of the variance of its target, and of the target's steps, which a drift does not raise. A train with less of
# both waits until the rest is out of the way.
_FAINTEST = 2e-3
_CLICK = 0.85  # Of a shape's energy. With this much in one sample, the events are outliers and no mode.
# An event is aligned within the usual interval over this, or within so many samples.
_SEARCH_DIVISOR, _LEAST_SEARCH = 8, 4
_LOUDER = 3.0  # Than a mode, within their rate of its frequency.
_IN_STEP = 9.0  # A train's power at a frequency, over its mean. Chance gives this once in 8000 times.
_SLIGHT = 0.05  # Of a train's energy. A stronger tone is a source of its own, however near it is to a line.
_SHARES = np.array([1, 3, 5, 7]) / 8  # Of a part's energy: below the frequencies at which the noise is read.
_SLACK = 0.05  # Of the events' statistical error: what is allowed to their atoms.
_FINE = 4  # Upsampling ahead of cubic interpolation, for an error below 0.1 %.


@dataclass(frozen=True, eq=False)
class Events:
    data: Data
    train: Train  # which is never refitted in place

    where = slice(None)

    @property
    def even(self) -> Array:
        """Its values at every whole time."""
        return self.train.values[0]

    @cached
    def values(self) -> Array:
        return _sampled(self.data.bins, self.even)

    @property
    def search_penalty(self) -> float:
        return float(np.log(self.data.x.size))

    @cached
    def spectrum(self) -> Spectrum:
        """Cells for the shapes, the sizes and the times.

        The last two has a penalty only for how far they vary.
        """
        train = self.train
        spectra = np.abs(fft.rfft(train.shapes[0], size := 2 * train.length)) ** 2 * (2 / size)
        frequency, weights = fft.rfftfreq(size), train.weights
        whole, varying = np.sum(weights**2, axis=0) @ spectra, (len(weights) * weights.var(axis=0)) @ spectra
        usual = np.sum(weights**2, axis=0) * train.shape_dof[0] * train.shares[: len(spectra)]
        jitter = variance(np.diff(np.sort(train.starts)))
        parts = [
            (usual @ spectra, float(train.shape_dof.sum())),
            (varying, float(weights.size)),
            (jitter * (TAU * frequency) ** 2 * whole, float(len(weights))),
        ]
        cells = [
            (frequency[place], power.sum() / dof, dof / _SHARES.size)
            for power, dof in parts
            for place in np.searchsorted(np.cumsum(power), _SHARES * power.sum())
        ]
        return Spectrum(*np.transpose(cells))

    @cached
    def energy(self) -> float:
        return self.values.size * variance(self.values)

    def at(self, x: Array) -> Array:
        return np.interp(x, np.arange(self.train.size), self.even, 0, 0)

    def refit(self, target: Array, noise: Process) -> "Events":
        return self.refitted(target, noise, MOST_SHAPES)

    def refitted(
        self, target: Array, noise: Process, shapes: int, others: Sequence["Events"] = ()
    ) -> "Events":
        """With up to so many `shapes`. The `others` have been taken out of the `target`."""
        train = deepcopy(self.train)
        train.keep_shapes(shapes)
        return _fitted(train, self.data, noise, target, _ROUNDS // 2, others) or self

    @property
    def dof(self) -> float:
        return self.train.dof

    @cached
    def fundamental(self) -> float:
        """Events per step, or NaN if they are not regular."""
        return rhythm.rate(np.sort(self.train.starts))

    @cached
    def frequency(self) -> float:
        """The mean, weighted by energy."""
        power = np.abs(fft.rfft(self.even)) ** 2
        return float(np.average(fft.rfftfreq(self.train.size), weights=power))

    @property
    def period(self) -> float:
        """The usual interval, whether or not they are regular."""
        return (
            1 / self.fundamental
            if self.fundamental > 0
            else float(np.median(np.diff(np.sort(self.train.starts))))
        )

    def rings_at(self, mode: Mode) -> bool:
        """Whether another mode is more of these events: they are far louder at its frequency, or a steady
        one lies on a line of their own train, such as a side band of their rate."""
        train, interval = self.train, np.median(np.diff(np.sort(self.train.starts)))
        power = 2 * np.abs(fft.rfft(train.values[0])) ** 2 / train.size
        near = np.abs(fft.rfftfreq(train.size) - mode.frequency) < 1 / interval
        lines = np.abs(np.exp(-1j * TAU * mode.frequency * train.starts) @ train.weights) ** 2
        in_step = np.max(lines / np.sum(train.weights**2, axis=0)) > _IN_STEP
        is_slight = mode.energy < _SLIGHT * power.sum()
        return bool(power[near].sum() > _LOUDER * mode.energy or (in_step and is_slight))

    def rows(self, noise: float) -> list:
        atoms = atoms_of(self.data.x, self.even, noise * self.dof)
        part = Part("train", self.energy, self.frequency, events=self.train.events()[0])
        mode = Mode(atoms, "events", self.energy, self.frequency, self, self.fundamental, parts=[part])
        mode.train = self
        return [mode]


def atoms_of(x: Array, even: Array, error: float) -> Array:
    """For a train with these values at every whole time of the samples `x`, and this energy of `error`."""
    grid = Grid(x)
    values = np.zeros(grid.t.size)
    values[grid.rim : grid.rim + even.size] = even
    return grid.atoms(values, _SLACK * error / values.size)


def started(
    data: Data,
    process: Process,
    target: Array,
    whitened: Array,
    peaks: Array,
    others: list[Events],
    period: float | None = None,
) -> Events | None:
    """The events in `target` (m,) near the `peaks` of its `whitened` values, unless they are the `others`'.

    `process` bridges its gaps. With a `period` they keep to that rhythm, however weak they are.
    """
    left = target.size * variance(target)  # No train's misfit is louder than itself.
    if peaks.size < FEWEST_EVENTS or any(
        each.energy > left and each.train.explains(peaks) for each in others
    ):
        return None
    reach = max(int(np.median(np.diff(peaks)) / _SEARCH_DIVISOR), _LEAST_SEARCH)
    train = Train(aligned(whitened, peaks, reach // (2 if period else 1)), whitened.size, period)
    return _fitted(train, data, process, target, _ROUNDS)


def _fitted(
    train: Train, data: Data, process: Process, target: Array, rounds: int, others: Sequence[Events] = ()
) -> Events | None:
    bins = data.bins
    least = _FAINTEST * np.array([variance(target), variance(np.diff(target))])
    for count in range(rounds):
        explore, before = 0 < count < rounds - 1 and count % 2 == 1, (train.dof, train.explained.sum())
        even = train.values[0] + evened(bins, process, target - _sampled(bins, train.values[0]))
        if not train.refit(even[None], explore, [each.train for each in others]):
            return None
        if explore and np.all([variance(train.values[0]), variance(np.diff(train.values[0]))] < least):
            return None
        if explore and np.allclose(before, (train.dof, train.explained.sum()), _SETTLED):
            break
    power = train.shapes[0, 0] ** 2
    if power.max() > _CLICK * power.sum():
        return None
    return Events(data, train)


def _sampled(bins: Periodogram, even: Array) -> Array:
    if bins.on_grid:
        return even[np.round(bins.x).astype(np.int64)]
    size = fft.next_fast_len(even.size + 16, real=True)
    fine = _FINE * fft.irfft(fft.rfft(even, size), _FINE * size)
    return ndimage.map_coordinates(fine, [_FINE * bins.x], mode="grid-wrap")
