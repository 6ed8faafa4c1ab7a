"""Whether a signal has pulses, and first guesses at their times."""

import numpy as np
from scipy import fft

from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.whitener import Whitener
from srmd._base import dsp
from srmd._base.compiled import Array

FEWEST_EVENTS = 8  # Fewer are no basis for a common shape, and are left to tracks.
SHORTEST = 16  # Samples from one event to the next.
_SPARSEST = 0.4  # Samples per step of the span. With fewer, most of each event would be guessed.
_DEPTH = 5  # Halvings of the spectrum in search of the band where events stand out most.
_IMPULSIVE = 3.5  # The kurtosis of an envelope. Gaussian noise has 2, and a tone 1.
_FAINT = 0.05  # Of a typical event's power. A weaker peak is a part of some event, or noise.
_REFRACTORY = 0.4  # Of the usual interval. Peaks closer than this belong to one event.
_STRONG = 3  # A typical event has at most this many times the power of one that sets the interval.
_USUAL = 0.6  # The quantile of the intervals taken as usual: above the median, as an event may peak twice.
_TAPERED = 0.3  # Of a band. Sharper edges would ring, and each ring pass for an event.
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
    audible = noise * np.log(whitened.size)
    peaks = dsp.peaks(envelope, audible, max(SHORTEST / 2, 2 / width))
    if peaks.size < FEWEST_EVENTS:
        return None
    # The height of the peak that holds the median share of the energy is safe from a crowd of faint ones.
    heights = np.sort(np.sqrt(envelope[peaks]))
    typical = heights[np.searchsorted(np.cumsum(heights), heights.sum() / 2)] ** 2
    strong = peaks[envelope[peaks] > typical / _STRONG]
    if strong.size < FEWEST_EVENTS / 2:
        return None
    interval = np.quantile(np.diff(strong), _USUAL)
    height = max(audible, _FAINT * typical)
    peaks = dsp.peaks(envelope, height, max(_REFRACTORY * interval, SHORTEST / 2))
    return peaks if peaks.size >= FEWEST_EVENTS and np.median(np.diff(peaks)) >= SHORTEST else None


def _most_impulsive(whitened: Array, taps: Array) -> tuple[Array | None, float]:
    """The squared envelope in the band where spikes hold the most energy, and the band's width."""
    size = fft.next_fast_len(whitened.size)
    spectrum = fft.rfft(whitened, size)
    loudness = -2 * np.log(np.abs(fft.rfft(taps, size)))
    best, chosen = 0.0, None
    for depth in range(_DEPTH):
        count = spectrum.size >> depth
        if count < 4 * FEWEST_EVENTS:
            break
        taper = dsp.tukey(count, _TAPERED)
        pieces = np.lib.stride_tricks.sliding_window_view(spectrum, count)[:: count // 2] * taper
        power = np.abs(fft.ifft(pieces, fft.next_fast_len(count))) ** 2
        # The few largest values are capped, so that a click or an onset does not pass for a train.
        rank = power.shape[1] - FEWEST_EVENTS
        power = np.minimum(power, np.partition(power, rank, axis=1)[:, rank, None])
        kurtosis = np.mean(power**2, axis=1) / (np.mean(power, axis=1) ** 2 + 1e-300)
        if kurtosis.max() <= _IMPULSIVE:
            continue
        levels = np.exp(np.lib.stride_tricks.sliding_window_view(loudness, count)[:: count // 2].mean(axis=1))
        spiky = 1 - np.median(power, axis=1) / (np.log(2) * power.mean(axis=1) + 1e-300)
        energy = np.where(kurtosis > _IMPULSIVE, count * levels * spiky * np.log(kurtosis + 1e-300), 0)
        if energy.max() > best:
            best, chosen = energy.max(), pieces[np.argmax(energy)]
    if chosen is None:
        return None, 0.0
    return np.abs(fft.ifft(chosen, size)[: whitened.size]) ** 2, chosen.size / size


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
