"""Screening: the energy that features of every width would explain, by FFT.

Widths lie on a log scale and centres on a lattice; both are shifted at random in every pass.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from srmd._auto.curves.track import FEWEST_CYCLES
from srmd._auto.noise.periodogram import is_on_grid
from srmd._base.compiled import Array, kernel
from srmd._base.gridding import MARGIN, frames, roll_off, spread
from srmd._base.threads import parallel_map

_HALF = 3.3  # Windows kept to each side of a centre.
_HOP = 1.5  # Windows between centres.
_LONGEST = 8192  # Grid steps. Longer windows see only a decimated grid, which keeps the cost linear.
_MAX_GRID = 100_000_000
_BATCH = 1 << 16
LENGTH = 3.5  # Windows in a feature's effective length.
_SHORTEST = 0.9  # Cycles of the highest frequency in the shortest window.
_PEAKS = 24, 8  # Kept from one spectrogram: a fixed number, and one for so many times.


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
        self.top = min(top, 0.5) if self.on_grid else top
        if self.span / self.step > _MAX_GRID:
            raise ValueError(
                f"t spans {self.span * self.top:.3g} cycles of the highest frequency, past the limit of "
                f"{_MAX_GRID // 4:,}; give a lower max_frequency, or decompose each run of samples by itself"
            )
        self.position = (np.round(x) if self.on_grid else x) / self.step + MARGIN
        self.density = np.bincount(np.round(self.position).astype(np.int64)).astype(np.float32)
        if self.on_grid:
            self.position = self.position.astype(np.int64)
        # Independent values per unit of frequency: gaps hold none.
        self.cells = min(self.span, float(x.size))

    def __call__(self, residual: Array, rng: np.random.Generator) -> list[Spectrogram]:
        grid = self._gridded(residual)
        shortest = min(_SHORTEST / self.top, self.span / 4) * 2 ** rng.uniform(0, 0.7)
        windows = shortest * 2.0 ** np.arange(max(1, np.log2(0.9 * self.span / shortest)))
        jobs = zip(windows, rng.random(windows.size), strict=True)
        return parallel_map(lambda job: self._spectrogram(grid, *job), jobs, self.size)

    def at_window(self, residual: Array, window: float) -> Spectrogram:
        return self._spectrogram(self._gridded(residual), window, 0.0)

    def _gridded(self, residual: Array) -> Array:
        if self.on_grid:
            return np.bincount(self.position, residual)
        return spread(self.position, residual, self.density.size + MARGIN + 1)

    def _spectrogram(self, grid: Array, window: float, shift: float) -> Spectrogram:
        factor = int(window / self.step / _LONGEST) + 1
        step, density = self.step * factor, self.density
        if factor > 1:
            grid, density = (np.add.reduceat(a, np.arange(0, a.size, factor)) for a in (grid, density))
        extent = int(self.span / step)
        hop = max(1, min(int(_HOP * window / step), extent))
        first, half = int(shift * hop), min(int(_HALF * window / step), extent) + 1
        count = (extent - first) // hop + 1
        taper = np.exp(-0.5 * (np.arange(-half, half + 1) * step / window) ** 2).astype(np.float32)
        stretches, counts = (frames(a, first + MARGIN // factor, hop, count, half) for a in (grid, density))
        norms = np.einsum("ij,j->i", counts, taper**2)
        full = np.sort(norms[norms > 0.1 * norms.max()])
        rows = np.flatnonzero(norms > min(0.5 * full[full.size // 2], full[-1] / 4))
        length = fft.next_fast_len(2 * half + 1, real=True)
        top = self.top if factor == 1 else min(self.top, 0.25 / step)
        frequency = np.arange(int(top * step * length) + 1) / length
        gain = np.full(frequency.size, 2.0) if self.on_grid else 2 / roll_off(frequency / factor) ** 2
        power, batch = np.empty((rows.size, frequency.size), np.float32), max(1, _BATCH // length)
        for begin in range(0, rows.size, batch):
            some = rows[begin : begin + batch]
            padded = np.zeros((some.size, length), np.float32)
            is_run = some[-1] - some[0] == some.size - 1
            chosen = stretches[some[0] : some[-1] + 1] if is_run else stretches[some]
            np.multiply(chosen, taper, out=padded[:, : taper.size])
            spectra = fft.rfft(padded, overwrite_x=True)
            _power(spectra, gain.astype(np.float32), norms[some], power[begin : begin + batch])
        return Spectrogram(window, (first + hop * rows) * step, 1 / (length * step), top, power)


def candidates(spectrograms: Sequence[Spectrogram], span: float, least: Callable[[Array], Array]) -> Array:
    """Rows (energy, time, frequency, window) of the peaks above `least(frequency)`, strongest first."""
    found = []
    for each in spectrograms:
        frequency = np.arange(each.power.shape[1]) * each.resolution
        slow = frequency * min(LENGTH * each.window, span) < FEWEST_CYCLES
        peaks = np.empty((each.power.size // 2 + len(each.power), 3))
        peaks = peaks[: _peaks(each.power, np.where(slow, np.inf, least(frequency)), peaks)]
        if len(peaks) > (room := _PEAKS[0] + each.times.size // _PEAKS[1]):
            peaks = peaks[np.argpartition(-peaks[:, 0], room)[:room]]
        time, window = each.times[peaks[:, 1].astype(np.int64)], np.full(len(peaks), each.window)
        found.append(np.column_stack([peaks[:, 0], time, peaks[:, 2] * each.resolution, window]))
    table = np.concatenate(found)
    return table[np.argsort(-table[:, 0], kind="stable")]


@kernel
def _power(spectra: Array, gain: Array, norms: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        row, target, scale = spectra[i], out[i], np.float32(1 / norms[i])
        for k in range(target.size):
            target[k] = (row[k].real * row[k].real + row[k].imag * row[k].imag) * gain[k] * scale


@kernel
def _peaks(power: Array, least: Array, found: Array) -> int:
    """Writes rows (energy, row, fractional column) of the maxima along frequency, and returns how many."""
    count = 0
    for i in range(power.shape[0]):
        row = power[i]
        for k in range(1, row.size):
            if row[k] > least[k]:
                before, after = row[k - 1], row[k + 1 if k + 1 < row.size else k - 1]
                if row[k] > before and row[k] >= after:
                    left, right = np.log(row[k] / (before + 1e-30)), np.log(row[k] / (after + 1e-30))
                    found[count, 0], found[count, 1] = row[k], i
                    found[count, 2] = k + 0.5 * (left - right) / (left + right + 1e-9)
                    count += 1
    return count
