"""Beams: weighted sums of the channels, in which the engine looks for sources.

Real weights make an exact signal on any times, and gather at least half of a source. Complex ones gather all
of it, but need a Hilbert transform, which errs at the ends. So they serve only where the noise hides that.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, special

from srmd._auto.channels.sensors import Sensors
from srmd._auto.noise import floor
from srmd._base.compiled import Array

_NARROWEST_BAND, _WIDEST_BAND = 6, 1 / 6  # For a median of the noise: in frequencies, and of them all.
# Noise this far below that quantile of its levels is a filter's stop band.
_STOP_BAND, _PASS_BAND = 1e-3, 0.9
_LOADING = 1e-4  # Added to the channels' correlation, so that two copies of one channel leave no direction.
_NOTABLE = 2.5  # Standard deviations by which a cell of the spectrogram must stand out to steer a beam.
_CHANCE = 0.05  # That noise alone has a cell so strong.
_NARROWEST, _WIDER = 16, 4  # The windows, in samples.
# Rounds of favouring the cells that face the beam, which turn it from a mixture to one source.
_PURIFYING = 6
_NOISY = 0.25  # The least share of noise in a beam that hides the Hilbert transform's errors.
# It does not hide them where so many samples at an end are so many times the usual power, as in a decay.
_END, _LOUD_END = 12, 8.0
_LEVEL_BLOCK, _FEWEST_BLOCKS = 64, 8  # Samples in a median that a pulse does not move; and such medians.
_JUMP = 10.0  # Times their usual change, which is about seven standard deviations.
_MOST_MISSING = 0.3  # Of a beam's weight, at a time that is still used.
_SWEEPS = 4  # Of filling each channel's gaps from the others.


class Field:
    """Channels (C, m), which are 0 in their gaps, as seen with the same colour taken out of each."""

    def __init__(self, sensors: Sensors, channels: Array) -> None:
        self.sensors, self.channels = sensors, channels
        spectra = np.array([sensors.bins.transform(row) for row in channels * sensors.weights])
        level = _colour(np.abs(spectra) ** 2)
        self.is_live = level > _STOP_BAND * np.quantile(level, _PASS_BAND)
        self.is_live[:2] = False
        spectra *= self.is_live / np.sqrt(level)
        covariance = (spectra @ spectra.conj().T).real / max(self.is_live.sum(), 1)
        loading = _LOADING * covariance.diagonal() + 1e-12 * covariance.max() + 1e-200
        self.root = linalg.cholesky(covariance + np.diag(loading), lower=True)
        self.spectra = linalg.solve_triangular(self.root, spectra, lower=True)

    def direction(self, gains: Array) -> Array:
        """Of a source with these complex gains (C,), where the channels are white: a unit vector."""
        white = linalg.solve_triangular(self.root, gains, lower=True)
        return white / (np.linalg.norm(white) + 1e-300)

    def brightest(self, tried: list[Array]) -> tuple[Array, bool]:
        """The gains (C,) of what stands out most and is unlike those `tried`; and whether it is no chance."""
        count, size = self.spectra.shape
        signals = fft.ifft(self.spectra, norm="ortho")
        faced = np.array([self.direction(gains) for gains in tried]).reshape(-1, count).conj()
        best, direction, is_clear = 0.0, np.ones(count, complex), False
        widths = [size // _WIDER**k for k in range(12) if k == 0 or size // _WIDER**k >= _NARROWEST]
        for width in widths:
            window = np.hanning(width + 2)[1:-1] if width < size else np.ones(size)
            frames = sliding_window_view(signals, width, axis=1)[:, :: max(width // 2, 1)]
            cells = fft.fft(frames * (window / np.linalg.norm(window)), width * (1 + (width == size)))
            power, along = np.sum(np.abs(cells) ** 2, axis=0), np.abs(np.tensordot(faced, cells, 1)) ** 2
            # A burst stands out in one cell, and a faint rhythm in the sum over time.
            for pooled in sorted({1, len(power)}):
                total, seen = (a.sum(axis=-2, keepdims=True) if pooled > 1 else a for a in (power, along))
                excess = np.maximum(total - count * pooled, 1e-9)
                novelty = np.clip(1 - (seen - pooled).max(axis=0, initial=0) / excess, 0, 1) ** 2
                score = np.maximum(excess * novelty / np.sqrt(count * pooled) - _NOTABLE, 0)
                weight = np.broadcast_to(score**2 / (total + 1e-300), power.shape)
                value, vector = _leading(cells[:, weight > 0], weight[weight > 0])
                best, direction = (value, vector) if value > best else (best, direction)
                chance = special.gammaincc(count * pooled, count * pooled + np.max(excess * novelty))
                is_clear |= chance * total.size * 2 * len(widths) < _CHANCE
        return self.root @ direction, bool(is_clear)

    def beam(self, gains: Array, channels: Array) -> tuple[Array, Array, Array | None]:
        """Toward these gains: the times (m,) with enough channels, and values and errors there.

        `channels` (C, m) are those of the field, perhaps with sources put back.
        """
        sensors, direction = self.sensors, self.direction(gains)
        real = np.linalg.eigh(np.outer(direction, direction.conj()).real)[1][:, -1]
        weights = linalg.solve_triangular(self.root.T, real)
        power = np.abs(direction.conj() @ self.spectra[:, self.is_live]) ** 2
        noise = np.median(power) / np.log(2) if power.size else 0.0
        noise *= np.var(weights @ self.channels) / (np.var(weights @ channels) + 1e-300)
        is_full = sensors.bins.on_grid and sensors.x[-1] < 2 * sensors.x.size and sensors.errors is None
        if is_complex := is_full and noise > _NOISY and not _is_abrupt(channels):
            weights = linalg.solve_triangular(self.root.T, direction)
        share = np.abs(weights) ** 2 * np.sum(self.root**2, axis=1)
        missing = share @ ~sensors.seen / share.sum()
        kept, channels = missing <= max(_MOST_MISSING, np.median(missing)), self._filled(channels)
        values = weights.real @ channels
        if is_complex:
            values += _quadrature(sensors.x, weights.imag @ channels)
        errors = (
            None if sensors.errors is None else np.sqrt(weights**2 @ np.nan_to_num(sensors.errors) ** 2)[kept]
        )
        return kept, values[kept], errors

    def _filled(self, channels: Array) -> Array:
        seen, channels = self.sensors.seen, channels.copy()
        if seen.all():
            return channels
        covariance = channels @ channels.T / np.sqrt(np.outer(seen.sum(axis=1), seen.sum(axis=1)))
        precision = np.linalg.inv(covariance + np.diag(0.01 * covariance.diagonal() + 1e-12))
        for c in np.tile(np.arange(len(channels)), _SWEEPS):
            channels[c, ~seen[c]] -= precision[c] @ channels[:, ~seen[c]] / precision[c, c]
        return channels


def _is_abrupt(channels: Array) -> bool:
    """Whether they (C, m) have a discontinuity, at which a Hilbert transform errs: a loud end, or a jump."""
    squares = np.sum((channels - np.median(channels, axis=1, keepdims=True)) ** 2, axis=0)
    if max(squares[:_END].mean(), squares[-_END:].mean()) > _LOUD_END * np.median(squares):
        return True
    if (count := squares.size // _LEVEL_BLOCK) < _FEWEST_BLOCKS:
        return False
    levels = np.median(channels[:, : count * _LEVEL_BLOCK].reshape(len(channels), count, -1), axis=2)
    steps = np.abs(np.diff(levels))
    return bool(np.any(steps.max(axis=1) > _JUMP * np.median(steps, axis=1)))


def _colour(power: Array) -> Array:
    """The level of the noise at each frequency, from the channels' periodograms (C, n)."""
    mean = np.mean(power / (power.mean(axis=1, keepdims=True) + 1e-300), axis=0) + 1e-100
    bands = floor.octave_bands(min(_NARROWEST_BAND, mean.size), mean.size, _WIDEST_BAND * mean.size)
    medians = np.array([np.median(mean[int(low) : int(high) + 1]) for low, high in bands])
    return floor.of_bands(bands, medians, len(power), margin=1.0)(np.arange(float(mean.size)))


def _leading(cells: Array, weight: Array) -> tuple[float, Array]:
    """The weighted energy of cells (C, n) along the direction that most of them share, and that direction."""
    direction, power = np.zeros(len(cells), complex), np.sum(np.abs(cells) ** 2, axis=0)
    if not weight.size:
        return 0.0, direction
    direction = np.linalg.eigh((cells * weight) @ cells.conj().T)[1][:, -1]
    for _ in range(_PURIFYING):
        along = direction.conj() @ cells
        direction = cells @ (weight * along.conj() * np.abs(along) ** 2 / power)
        direction /= np.linalg.norm(direction)
    return float(weight @ np.abs(direction.conj() @ cells) ** 2), direction


def _quadrature(x: Array, values: Array) -> Array:
    """The Hilbert transform at the whole times `x`, of the signal mirrored at its ends."""
    grid = np.interp(np.arange(round(x[-1]) + 1), x, values)
    return fft.idst(np.append(fft.dct(grid)[1:], 0))[np.round(x).astype(np.int64)]
