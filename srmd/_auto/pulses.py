"""Whether a signal has pulses, and first guesses at their times."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from srmd._auto.filter_bank import FilterBank, squared_envelopes
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.whitener import Whitener
from srmd._base import dsp, fourier
from srmd._base.compiled import Array
from srmd._base.threads import parallel_map

FEWEST_EVENTS = 8  # Fewer are no basis for a common shape, and are left to tracks.
SHORTEST = 16  # Samples from one event to the next.
_SPARSEST = 0.4  # Samples per step of the span. With fewer, most of each event would be guessed.
_DEPTH = 5  # Halvings of the spectrum in search of the band where events stand out most.
_IMPULSIVE = 3.5  # The kurtosis of an envelope. Gaussian noise has 2, and a tone 1.
_FAINT = 0.05  # Of a typical event's power. A weaker peak is a part of some event, or noise.
_REFRACTORY = 0.4  # Of the usual interval. Peaks closer than this belong to one event.
_STRONG = 3  # A typical event has at most this many times the power of one that sets the interval.
_USUAL = 0.6  # The quantile of the intervals taken as usual: above the median, as an event may peak twice.
_FINE = 8  # Steps per sample in aligning.


def detected(bins: Periodogram, process: Process, target: Array) -> tuple[Array, Array] | None:
    """If `target` (m,) is impulsive: its whitened values at even times, and the places of their peaks."""
    if not are_visible(bins):
        return None
    values, taps = whitened(bins, process, target)
    return None if (peaks := _peaks(values, taps)) is None else (values, peaks)


def are_visible(bins: Periodogram) -> bool:
    return bool(bins.x.size >= _SPARSEST * bins.x[-1])


def whitened(bins: Periodogram, process: Process, target: Array) -> tuple[Array, Array]:
    """At even times; and the taps that have made it so."""
    even = evened(bins, process, target)
    noise = Whitener(even)
    return noise.whiten(even), noise.taps


def evened(bins: Periodogram, process: Process, values: Array) -> Array:
    """The values at every whole time: what the process expects there, and a line through the rest."""
    if bins.is_even:
        return process.levelled(values)
    t, solved = np.arange(int(bins.x[-1] + 1.5), dtype=float), process.solve(values)
    rest = np.minimum(process.white, process.variances) * solved
    return process.mean(solved, np.arange(len(process.terms)), t) + np.interp(t, bins.x, rest)


def _peaks(whitened: Array, taps: Array) -> Array | None:
    """The places of the peaks of a signal whitened by `taps`, if it is impulsive and they are enough."""
    envelope, width = _most_impulsive(whitened, taps)
    if envelope is None:
        return None
    noise = dsp.median(envelope) / np.log(2)
    detectable = noise * np.log(whitened.size)
    peaks = dsp.peaks(envelope, detectable, max(SHORTEST / 2, 2 / width))
    if peaks.size < FEWEST_EVENTS:
        return None
    # The height of the peak that holds the median share of the energy is safe from a crowd of faint ones.
    heights = np.sort(np.sqrt(envelope[peaks]))
    typical = heights[np.searchsorted(np.cumsum(heights), heights.sum() / 2)] ** 2
    strong = peaks[envelope[peaks] > typical / _STRONG]
    if strong.size < FEWEST_EVENTS / 2:
        return None
    interval = np.quantile(np.diff(strong), _USUAL)
    height = max(detectable, _FAINT * typical)
    peaks = dsp.peaks(envelope, height, max(_REFRACTORY * interval, SHORTEST / 2))
    return peaks if peaks.size >= FEWEST_EVENTS and dsp.median(np.diff(peaks)) >= SHORTEST else None


def _most_impulsive(whitened: Array, taps: Array) -> tuple[Array | None, float]:
    """The squared envelope in the band where spikes hold the most energy, and its width: a kurtogram."""
    bank = FilterBank(whitened)
    depths = [depth for depth in range(_DEPTH) if bank.spectrum.size >> depth >= 4 * FEWEST_EVENTS]
    found = parallel_map(partial(_spikiest, bank, taps), depths, bank.size)
    energy, band = max(found, key=lambda pair: pair[0], default=(0.0, bank.spectrum))
    if energy <= 0:
        return None, 0.0
    return squared_envelopes(band[None], bank.size)[0, : whitened.size].astype(float), band.size / bank.size


def _spikiest(bank: FilterBank, taps: Array, depth: int) -> tuple[float, Array]:
    """Of the bands at one `depth`: its spikes' energy, and its spectrum."""
    pieces = bank.bands(depth)
    power, count, size = squared_envelopes(pieces).astype(float), pieces.shape[1], bank.size
    if _kurtosis(power).max() <= _IMPULSIVE:
        return 0.0, pieces[0]
    # The few largest values are capped, so that a click or an onset does not pass for a train.
    power.sort()
    power[:, -FEWEST_EVENTS:] = power[:, -FEWEST_EVENTS, None]
    kurtosis, overall_envelope = (
        _kurtosis(power),
        -np.log(fourier.power(fourier.spectrum(taps, size)) + 1e-30),
    )
    levels = np.exp(sliding_window_view(overall_envelope, count)[:: count // 2].mean(axis=1))
    spiky = 1 - power[:, power.shape[1] // 2] / (np.log(2) * power.mean(axis=1) + 1e-300)
    energy = np.where(kurtosis > _IMPULSIVE, count * levels * spiky * np.log(kurtosis + 1e-300), 0)
    return float(energy.max()), pieces[np.argmax(energy)]


def _kurtosis(power: Array) -> Array:
    """Of each envelope, given its squares (n, k)."""
    return power.shape[1] * np.vecdot(power, power) / (power.sum(axis=1) ** 2 + 1e-300)


def aligned(whitened: Array, peaks: Array, reach: int) -> Array:
    """The peaks, moved by up to `reach` samples to where each event is most like the others."""
    lags = np.arange(-2 * reach, 2 * reach)
    stretches = np.pad(whitened, 2 * reach)[peaks[:, None] + lags + 2 * reach] * dsp.tukey(lags.size)
    spectra, turn = fft.rfft(stretches), 2j * np.pi * fft.rfftfreq(lags.size)
    likeness = np.abs(spectra) @ np.abs(spectra).mean(axis=0) / (np.linalg.norm(spectra, axis=1) + 1e-300)
    common = spectra[np.argmax(likeness)]
    for _ in range(3):
        match = np.roll(fft.irfft(spectra * common.conj(), _FINE * lags.size), _FINE * reach, axis=1)
        shifts = match[:, : 2 * _FINE * reach].argmax(axis=1) / _FINE - reach
        common = np.mean(spectra * np.exp(turn * shifts[:, None]), axis=0)
    return peaks + shifts - np.median(shifts)
