"""Periodograms of samples at any times, in bins, and the best piecewise-constant fit through one."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from srmd._base import fourier, nufft
from srmd._base.cached import cached
from srmd._base.compiled import Array, index, kernel

BIN_WIDTH = 0.005  # Of a bin's frequency: several bins lie across a resonance with a damping of 1 %.
_MOST_PER_SAMPLE = 4  # Grid steps. A longer span is folded, which only coarsens the frequencies.
ON_GRID = 0.02  # Steps by which a time may miss the grid: a phase error under 4° at any frequency.
# A stretch is worked on by itself if the record is so many times as long, and has so many.
BRIEF_RATIO, LONG_RECORD = 16, 8000
_OVERSAMPLED = 4  # Its transform, so that the power changes little from one point to the next.
# The penalty of a step, and for each unit of ln m. Two cost more than a resonance, which should win a tie.
_STEP, _STEP_PER_LOG = 3.0, 1.5
# For each factor of e by which the spectral correction rises. A peak belongs among the terms, as a band.
_RISE = 15.0
_NARROWEST = 16.0  # Degrees of freedom in a step. A narrower one would stand in for a line.
_place = np.uintp  # An index that a kernel need not check for its sign.


def is_on_grid(x: Array) -> bool:
    """Whether the times are whole numbers, as they are for even samples with or without gaps."""
    return bool(np.abs(x - np.round(x)).max() < ON_GRID)


class StepPenalties(NamedTuple):
    penalty: float  # of each
    rise: float = 0.0  # the penalty of each factor of e by which one lies above the one before
    narrowest: float = 0.0  # Each has more degrees of freedom than this.

    @classmethod
    def of_cost(cls, count: int) -> "StepPenalties":
        """Those of the cost of `count` samples."""
        return cls(_STEP + _STEP_PER_LOG * math.log(count), _RISE, _NARROWEST)


class Periodogram:
    """For values at the sorted times `x`, which start at 0 and are about 1 apart. It ends at 0.5."""

    def __init__(self, x: Array) -> None:
        self.x, self.on_grid = x, is_on_grid(x)
        self.is_even = self.on_grid and bool(np.all(np.abs(np.diff(x) - 1) < 0.5))
        self.length = fft.next_fast_len(int(min(x[-1] + 1.5, _MOST_PER_SAMPLE * x.size)), real=True)
        last = self.length // 2
        narrow = int(1 / BIN_WIDTH)
        wide = narrow * np.exp(np.arange(0, max(np.log(last / narrow), 0), BIN_WIDTH))
        self.edges = np.unique(
            np.concatenate([np.arange(1, min(narrow, last + 1)), wide, [last + 1]]).astype(int)
        )
        self.frequency = (self.edges[:-1] + self.edges[1:] - 1) / (2 * self.length)
        self.widths, self.sine_squared = np.diff(self.edges), np.sin(np.pi * self.frequency) ** 2
        self.dof = self.widths * (x.size / last)  # the independent real values in each bin

    def transform(self, values: Array) -> Array:
        """Fourier coefficients from frequency 0 on, whose mean square is the variance for white noise."""
        if self.is_even and self.length >= values.size:
            return fourier.spectrum(values * self.x.size**-0.5, self.length)
        if self.on_grid:
            grid = np.bincount(self._places, values, self.length)
            return fourier.spectrum(grid, self.length) * self.x.size**-0.5
        return self._nonuniform(values * self.x.size**-0.5)

    @cached
    def _places(self) -> Array:
        """Of samples on a grid, folded onto that of the transform."""
        return np.round(self.x).astype(np.int64) % self.length

    @cached
    def _nonuniform(self) -> nufft.Transform:
        return nufft.Transform(self.x / self.length, self.length // 2 + 1)

    def binned(self, coefficients: Array) -> Array:
        """The mean square of the coefficients in each bin."""
        power = fourier.power(coefficients)
        power[-1] /= 2 - self.length % 2  # Half the rate has no mirror image.
        return np.add.reduceat(power, self.edges[:-1]) / self.widths

    def __call__(self, values: Array) -> Array:
        return self.binned(self.transform(values))

    def of_stretch(self, values: Array, where: slice) -> Array:
        """Of `values` at those samples and zero elsewhere. A brief stretch needs no long transform."""
        if not (self.is_even and values.size * BRIEF_RATIO < self.x.size > LONG_RECORD):
            whole = np.zeros(self.x.size)
            whole[where] = values
            return self(whole)
        size = fft.next_fast_len(_OVERSAMPLED * values.size + 2, real=True)
        sums = np.append(0, np.cumsum(fourier.power(fft.rfft(values, size))))
        below = np.interp((self.edges - 0.5) * (size / self.length) + 0.5, np.arange(sums.size), sums)
        return np.diff(below) * (self.length / size / self.x.size) / self.widths

    def exact(self, values: Array, coefficients: Array | None = None) -> Array:
        """The periodogram, scaled to the exact energy of the values. Their `transform` may be known."""
        power = self(values) if coefficients is None else self.binned(coefficients)
        return power * (values.dot(values) / (self.dof.dot(power) + 1e-300))

    def piecewise_constant(
        self, power: Array, least: Array, penalties: StepPenalties, dof: Array | None = None
    ) -> tuple[Array, float]:
        """The level in each bin, no lower than `least`, and its cost by Whittle's likelihood.

        Each bin has `dof` degrees of freedom.
        """
        table, levels = np.zeros((7, power.size + 1)), np.empty(power.size)
        dof = self.dof if dof is None else dof
        penalty, rise, narrowest = map(float, penalties)
        return levels, _piecewise_constant(dof, power, least, penalty, rise, narrowest, table, levels)


@kernel
def _piecewise_constant(
    dof: Array,
    power: Array,
    least: Array,
    penalty: float,
    rise: float,
    narrowest: float,
    table: Array,
    levels: Array,
) -> float:
    """A step that ends at a bin is the best one so far made longer, or has one of a few lengths."""
    counts, sums, floors = table[0], table[1], table[2]
    best, start, height, logs = table[3], table[4], table[5], table[6]
    for end in range(1, levels.size + 1):
        weight, is_last = dof[end - 1], end == levels.size
        counted, total = counts[end - 1] + weight, sums[end - 1] + weight * power[end - 1]
        counts[end], sums[end], floors[end] = counted, total, floors[end - 1] + weight * least[end - 1]
        cheapest, first, length, chosen, top, log = np.inf, _place(start[end - 1]), 0, _place(0), 0.0, 0.0
        while True:
            count, summed = counted - counts[first], total - sums[first]
            lead = cheapest - best[first] - penalty
            # As ln r ≥ 1 − 1/r, the level of the best so far bounds the cost with no logarithm.
            is_hopeless = summed * (count * (log + 2) - lead) > count * count * top
            if not is_hopeless and (count > narrowest + 1e-9 or (first == 0 and is_last)):
                level = max(summed, floors[end] - floors[first] + 1e-300) / count
                own = np.log(level)
                cost = count * own + summed / level + rise * max(own - logs[first], 0.0) * (first > 0)
                if cost < lead:
                    cheapest, chosen, top, log = best[first] + cost + penalty, first, level, own
            if length >= end:
                break
            length += (length >> 1) + (length < 2)  # Half as long again.
            first = _place(end - length if length < end else 0)
        best[end], start[end], height[end], logs[end] = cheapest, chosen, top, log
    end = levels.size
    while end > 0:
        for k in range(index(start[end]), end):
            levels[k] = height[end]
        end = index(start[end])
    return best[levels.size]
