"""Screening: the energy that features of every width would explain, by FFT.

Widths lie on a log scale and centres on a lattice; both are shifted at random in every pass.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from srmd._auto.curves.track import FEWEST_CYCLES
from srmd._auto.noise import floor
from srmd._auto.noise.periodogram import is_on_grid
from srmd._base import fourier
from srmd._base.compiled import Array, kernel
from srmd._base.gridding import MARGIN, frames, roll_off, spread
from srmd._base.threads import parallel_map

_HALF = 3.3  # Windows kept to each side of a centre.
_HOP = 1.5  # Windows between centres.
_LONGEST = 8192  # Grid steps. Longer windows see only a decimated grid, which keeps the cost linear.
_MAX_GRID = 100_000_000
_BATCH = 1 << 14  # Values in each of the rows that are transformed abreast.
_BLOCK = 64  # Frequencies that are passed over at once, if none is loud.
_STRETCH = 4096  # Samples. Shorter ones would blur the frequencies, and longer ones sum more noise.
# Cycles per window and per stretch, within which a feature has its energy.
_SPREAD_PER_WINDOW, _SPREAD_PER_STRETCH = 0.6, 4
_REDUNDANCY = 2  # About the values in a spectrogram for each sample.
LENGTH = 3.5  # Windows in a feature's effective length.
_SHORTEST = 0.9  # Cycles of the highest frequency in the shortest window.
_PEAKS, _TIMES_PER_PEAK = 24, 8  # Kept from one spectrogram: a fixed number, and one for so many times.
_FEWEST_CELLS, _MOST_VALUES = 24, 6000  # Behind one median: independent values; and as many as could matter.


class Spectrogram(NamedTuple):
    window: float
    times: Array
    resolution: float  # frequency step between columns
    top: float
    power: Array  # (times, frequencies): the energy explained; twice the variance, on average, for noise


class Survey:
    """Takes spectrograms of residuals that share the sorted sample times `x`, which start at 0."""

    def __init__(self, x: Array, top: float) -> None:
        self.span, self.size = float(x[-1]), x.size
        self.on_grid = is_on_grid(x)
        self.step = 1.0 if self.on_grid else 1 / (4 * top)
        self.top = float(min(top, 0.5) if self.on_grid else top)
        if self.span / self.step > _MAX_GRID:
            raise ValueError(
                f"t spans {self.span * self.top:.3g} cycles of the highest frequency, past the limit of "
                f"{_MAX_GRID // 4:,}; give a lower max_frequency, or decompose each run of samples by itself"
            )
        self.position = (np.round(x) if self.on_grid else x) / self.step + MARGIN
        self.density = np.bincount(np.round(self.position).astype(np.int64)).astype(np.float32)
        if self.on_grid:
            self.position = self.position.astype(np.int64)
        self.is_even = self.on_grid and bool(np.all(self.density[MARGIN:] == 1))
        # Independent values per unit of frequency: gaps hold none.
        self.cells = min(self.span, float(x.size))

    def __call__(self, residual: Array, rng: np.random.Generator) -> list[Spectrogram]:
        grid = self._gridded(residual)
        shortest = min(_SHORTEST / self.top, self.span / 4) * 2 ** rng.uniform(0, 0.7)
        windows = shortest * 2.0 ** np.arange(max(1, np.log2(0.9 * self.span / shortest)))
        jobs = zip(windows.tolist(), rng.random(windows.size).tolist(), strict=True)
        return parallel_map(lambda job: self._spectrogram(grid, *job), jobs, self.size)

    def noise_floor(self, spectrograms: Sequence[Spectrogram], least: float) -> floor.Floor:
        """Of the residual that has these `spectrograms`, and no lower than the `least`."""
        bands = floor.octave_bands(_FEWEST_CELLS / self.cells, self.top)
        medians = np.maximum([_level(spectrograms, low, high) for low, high in bands.tolist()], least)
        return floor.of_bands(bands, medians, self.cells, margin=1.0)

    def at_window(self, residual: Array, window: float) -> Spectrogram:
        return self._spectrogram(self._gridded(residual), float(window), 0.0)

    def _gridded(self, residual: Array) -> Array:
        if self.on_grid:
            return np.bincount(self.position, residual).astype(np.float32)
        return spread(self.position, residual, self.density.size + MARGIN + 1).astype(np.float32)

    def _spectrogram(self, grid: Array, window: float, shift: float) -> Spectrogram:
        factor = int(window / self.step / _LONGEST) + 1
        step = self.step * factor
        extent = int(self.span / step)
        hop = max(1, min(int(_HOP * window / step), extent))
        half = min(int(_HALF * window / step), extent) + 1
        lags = np.arange(-half, half + 1, dtype=np.float32)
        taper = np.exp(np.square(lags) * float(-0.5 * (step / window) ** 2))
        centres, norms = self._covered(np.arange(int(shift * hop), extent + 1, hop), hop, taper, factor)
        length = fft.next_fast_len(2 * half + 1, real=True)
        top = self.top if factor == 1 else min(self.top, 0.25 / step)
        gain = np.empty(int(top * step * length) + 1, np.float32)
        gain[:] = 2.0 if self.on_grid else 2 / roll_off(np.arange(gain.size) / (length * factor)) ** 2
        power, batch = (
            np.empty((centres.size, gain.size), np.float32),
            fourier.ABREAST * (_BATCH // length + 1),
        )
        grid, firsts = _decimated(grid, factor), centres + (MARGIN // factor - half)
        for begin in range(0, centres.size, batch):
            some = firsts[begin : begin + batch]
            padded = np.zeros((fourier.abreast(some.size), length), np.float32)
            _taper(grid, some, taper, padded)
            _power(fft.rfft(padded, overwrite_x=True), gain, norms[begin:], power[begin : begin + batch])
        return Spectrogram(window, centres * step, 1 / (length * step), top, power)

    def _covered(self, centres: Array, hop: int, taper: Array, factor: int) -> tuple[Array, Array]:
        """Those of the `centres` around which the `taper` has enough samples, and its energy on them."""
        half = taper.size // 2
        if self.is_even and factor == 1:
            sums = np.square(taper, dtype=float).cumsum()
            lost = sums.take(half - 1 - centres, mode="clip")
            return centres, sums.take(half + self.size - 1 - centres, mode="clip") - lost
        density = _decimated(self.density, factor)
        counts = frames(density, centres[0] + MARGIN // factor, hop, centres.size, half)
        norms = np.einsum("ij,j->i", counts, taper**2).astype(float)
        full = np.sort(norms[norms > 0.1 * norms.max()])
        is_covered = norms > min(0.5 * full[full.size // 2], full[-1] / 4)
        return centres[is_covered], norms[is_covered]


def _decimated(grid: Array, factor: int) -> Array:
    """Sums around every `factor`th value, under a triangle: a box would let loud tones fold down."""
    if factor == 1:
        return grid
    whole, rise = grid.size - grid.size % factor, np.arange(factor, dtype=grid.dtype) / factor
    rows = grid[:whole].reshape(-1, factor)
    return np.append(rows @ (1 - rise), grid[whole:].sum()) + np.append(grid.dtype.type(0), rows @ rise)


def candidates(spectrograms: Sequence[Spectrogram], span: float, least: Callable[[Array], Array]) -> Array:
    """Rows (energy, time, frequency, window) of the peaks above `least(frequency)`, strongest first."""

    def strongest(each: Spectrogram) -> Array:
        levels = least(np.arange(each.power.shape[1]) * each.resolution).astype(np.float32)
        levels[: math.ceil(FEWEST_CYCLES / (each.resolution * min(LENGTH * each.window, span)))] = np.inf
        peaks = np.empty((each.power.size // 2 + len(each.power), 7))
        peaks = peaks[: _peaks(each.power, levels, each.times, each.resolution, each.window, peaks)]
        room = _PEAKS + each.times.size // _TIMES_PER_PEAK
        return peaks[(-peaks[:, 0]).argpartition(room)[:room]] if len(peaks) > room else peaks.copy()

    table = np.concatenate(parallel_map(strongest, spectrograms, spectrograms[0].power.size // _REDUNDANCY))
    left, right = np.log(table[:, :1] / (table[:, 4:6] + 1e-30)).T
    table[:, 2] += table[:, 6] * 0.5 * (left - right) / (left + right + 1e-9)
    return table[(-table[:, 0]).argsort(kind="stable"), :4]


def most_energies(peaks: Array, residual: Array) -> Array:
    """What each of the `candidates` could at most explain of another `residual` (m,) at even times.

    That is its energy near their frequency, in the stretches that they reach.
    """
    (_, time, frequency, window), ways = peaks.T, np.array([[-1], [1]])
    stretches = np.append(residual, np.zeros(-residual.size % _STRETCH)).reshape(-1, _STRETCH)
    sums = np.zeros((len(stretches) + 1, _STRETCH // 2 + 2))
    sums[1:, 1:] = fourier.power(fourier.of_rows(fft.rfft, stretches, _STRETCH)) * (2 / _STRETCH)
    sums = sums.cumsum(axis=1).cumsum(axis=0)
    ends = (time + ways * LENGTH * window) // _STRETCH + (ways > 0)
    edges = frequency * _STRETCH + ways * (_SPREAD_PER_WINDOW / window * _STRETCH + _SPREAD_PER_STRETCH) + 1
    first, last = np.clip(ends, 0, len(stretches)).astype(int)
    low, high = np.clip(edges, 0, _STRETCH // 2 + 1).astype(int)
    return sums[last, high] - sums[last, low] - sums[first, high] + sums[first, low]


@kernel
def _taper(grid: Array, firsts: Array, taper: Array, out: Array) -> None:
    """Writes the stretch from each of the `firsts` on, times the `taper`, as far as it lies on the `grid`."""
    for i in range(firsts.size):
        skipped = -firsts[i] * (firsts[i] < 0)
        values, own, row = grid[firsts[i] + skipped :], taper[skipped:], out[i, skipped:]
        for k in range(own.size if own.size < values.size else values.size):
            row[k] = values[k] * own[k]


@kernel
def _power(spectra: Array, gain: Array, norms: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        row, target, scale = spectra[i], out[i], np.float32(1 / norms[i])
        for k in range(target.size):
            target[k] = (row[k].real * row[k].real + row[k].imag * row[k].imag) * gain[k] * scale


@kernel
def _peaks(power: Array, least: Array, times: Array, resolution: float, window: float, found: Array) -> int:
    """For each maximum along frequency, writes a row of `candidates`, its two neighbours and their distance.

    Returns how many there are.
    """
    count = 0
    for i in range(power.shape[0]):
        row = power[i]
        for first in range(0, row.size, _BLOCK):
            some, levels, loud = row[first : first + _BLOCK], least[first:], 0
            for k in range(some.size):
                loud += some[k] > levels[k]
            for k in range(first, first + some.size * (loud > 0)):
                before, after = row[k - 1], row[k + 1 if k + 1 < row.size else k - 1]
                if row[k] > least[k] and row[k] > before and row[k] >= after:
                    own, count = found[count], count + 1
                    own[0], own[1], own[2], own[3] = row[k], times[i], k * resolution, window
                    own[4], own[5], own[6] = before, after, resolution
    return count


def _level(spectrograms: Sequence[Spectrogram], low: float, high: float) -> float:
    """The band's median power, at whichever of a short, a middling and a long window shows the least."""
    sharp = [each for each in spectrograms if each.window * (high - low) > 0.7 and each.top >= high * 0.999]
    medians = []
    for each in (sharp or spectrograms[-1:])[:5:2]:
        values = each.power[:, int(low / each.resolution) + 1 : int(high / each.resolution) + 1]
        values = values[:: values.size // _MOST_VALUES + 1].flatten()
        values.partition(values.size // 2)
        medians.append(values[values.size // 2])
    return float(min(medians)) / floor.CHI2_MEDIAN
