"""Periodograms of samples at any times, in bins, and the cheapest staircase through one."""

import numpy as np
from scipy import fft

from srmd._base.compiled import Array, kernel
from srmd._base.gridding import MARGIN, roll_off, spread

BIN_WIDTH = 0.005  # Of a bin's frequency: several bins lie across a resonance with a damping of 1 %.
_MOST_PER_SAMPLE = 4  # Grid steps. A longer span is folded, which only coarsens the frequencies.
ON_GRID = 0.02  # Steps by which a time may miss the grid: a phase error under 4° at any frequency.
_STAIR = 8.0  # The price of a stair's height and place. Noise seldom repays it.
_STAIR_GROWTH = 1.5  # Ratio of the lengths tried for a stair.


def is_on_grid(x: Array) -> bool:
    """Whether the times are whole numbers, as they are for even samples with or without gaps."""
    return bool(np.abs(x - np.round(x)).max() < ON_GRID)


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
        self.dof = np.diff(self.edges) * (x.size / last)  # the independent real values in each bin

    def transform(self, values: Array) -> Array:
        """Fourier coefficients from frequency 0 on, whose mean square is the variance for white noise."""
        if self.on_grid:
            grid = np.bincount(np.round(self.x).astype(np.int64) % self.length, values, self.length)
            return fft.rfft(grid) / np.sqrt(self.x.size)
        size = 2 * self.length
        grid = spread(2 * (self.x % self.length) + MARGIN, values, size + 2 * MARGIN + 1)
        kept = np.arange(self.length // 2 + 1)
        folded = np.bincount(np.arange(grid.size) % size, grid)
        return fft.rfft(folded)[: kept.size] / (roll_off(kept / size) * np.sqrt(self.x.size))

    def binned(self, coefficients: Array) -> Array:
        """The mean square of the coefficients in each bin."""
        power = coefficients.real**2 + coefficients.imag**2
        return np.add.reduceat(power, self.edges[:-1]) / np.diff(self.edges)

    def __call__(self, values: Array) -> Array:
        return self.binned(self.transform(values))

    def staircase(self, power: Array, least: Array) -> tuple[Array, float]:
        """The level in each bin, no lower than `least`, and its cost by Whittle's likelihood."""
        return _staircase(power, least, self.dof)


@kernel
def _staircase(power: Array, least: Array, dof: Array) -> tuple[Array, float]:
    sums, best = np.zeros((3, power.size + 1)), np.zeros(power.size + 1)
    start, height = np.zeros(power.size + 1, np.int64), np.zeros(power.size + 1)
    for end in range(1, power.size + 1):
        sums[0, end] = sums[0, end - 1] + dof[end - 1]
        sums[1, end] = sums[1, end - 1] + dof[end - 1] * power[end - 1]
        sums[2, end] = sums[2, end - 1] + dof[end - 1] * least[end - 1]
        best[end], length, first = np.inf, 1, end
        while first > 0:
            first = max(end - length, 0)
            count, total = sums[0, end] - sums[0, first], sums[1, end] - sums[1, first]
            level = max(total, sums[2, end] - sums[2, first], 1e-300) / count
            cost = best[first] + count * np.log(level) + total / level + _STAIR
            if cost < best[end]:
                best[end], start[end], height[end] = cost, first, level
            length = max(length + 1, int(length * _STAIR_GROWTH))
    levels, end = np.empty(power.size), power.size
    while end > 0:
        for k in range(start[end], end):
            levels[k] = height[end]
        end = start[end]
    return levels, best[-1]
