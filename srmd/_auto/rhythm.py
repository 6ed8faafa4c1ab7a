"""Events that keep a beat: their period, from the envelope; and their times, by the best path through it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from srmd._auto.filter_bank import FilterBank, squared_envelopes
from srmd._auto.pulses import FEWEST_EVENTS, SHORTEST
from srmd._base import dsp, fourier
from srmd._base.compiled import Array
from srmd._base.threads import parallel_map
from srmd._base.viterbi import best_path

FEWEST_SAMPLES = 2 * SHORTEST * FEWEST_EVENTS  # For an octave of periods.
_DEPTH = 3  # Halvings of the spectrum in search of the band whose envelope repeats most plainly.
_LAGS = 1.01  # The ratio of neighbouring periods that are tried.
_NEAR, _AROUND = 0.04, 0.3  # Of a period: the lags that count for it, and those that they must stand above.
_CLEAR = 5.5  # Standard deviations. White noise has given at most 4.3 in 300 records.
_FIRST = 0.4  # Of the best contrast. A shorter period with as much comes first: the other may be twice it.
_MULTIPLE = 0.06  # Of a period: how near a multiple of it another must be, to be no rhythm of its own.
_JITTER = 0.06  # Of the period: the usual departure of an interval from it.
# In an interval; and the penalties of a missed event and of a pause.
_MOST_STEPS, _MISSED, _PAUSE = 3, 1.0, 8.0
# A train has a rate if within this much of whole steps lie this share of the intervals.
_REGULAR_MISS, _REGULAR_SHARE = 0.2, 0.75
_ONE_STEP = 0.3  # The quantile of the intervals taken for one step: a missed event makes one of two.
NODES = 12  # Peaks in a period, at most, through which the path may go.


class Rhythm(NamedTuple):
    period: float
    score: float
    envelope: Array  # (m,), in the logarithm of noise variances


def rhythms(whitened: Array, known: list[float]) -> Iterator[Rhythm]:
    """Those in `whitened` (m,) that are no multiples of the `known` periods, the plainest first."""
    if whitened.size < FEWEST_SAMPLES:
        return
    bank, known = FilterBank(whitened), list(known)
    size, depths = bank.size, list(map(bank.bands, range(_DEPTH)))
    periods = SHORTEST * _LAGS ** np.arange(np.log(size / FEWEST_EVENTS / SHORTEST) / np.log(_LAGS))
    pieces = [piece for bands in depths for piece in bands]
    scores = np.concatenate(parallel_map(lambda bands: _scores(bands, periods / size), depths, size))
    best = scores.max(axis=0)
    peaks = dsp.peaks(best, _CLEAR, np.log1p(2 * _NEAR) / np.log(_LAGS)).tolist()
    while peaks := [k for k in peaks if not any(is_multiple(periods[k], period) for period in known)]:
        contrast = best / np.sqrt(periods)  # A longer period has more lags that count for it.
        k = next(k for k in peaks if contrast[k] > _FIRST * contrast[peaks].max())
        known.append(periods[k])
        envelope = _envelopes(pieces[np.argmax(scores[:, k])][None], size)[0]
        yield Rhythm(periods[k], best[k], envelope[: whitened.size].astype(float))


def rate(times: Array) -> float:
    """Events per step, or NaN if their sorted `times` are not regular."""
    if (intervals := np.diff(times)).size < 1:
        return np.nan
    steps = intervals / np.quantile(intervals, _ONE_STEP)
    whole = np.round(steps)
    usual = (np.abs(steps - whole) < _REGULAR_MISS) & (whole >= 1) & (whole <= _MOST_STEPS)
    return whole[usual].sum() / intervals[usual].sum() if usual.mean() > _REGULAR_SHARE else np.nan


def is_multiple(period: float, other: float) -> bool:
    ratio = max(period, other) / min(period, other)
    return bool(abs(ratio - round(ratio)) < _MULTIPLE * round(ratio) ** 0.5)


def _envelopes(bands: Array, size: int) -> Array:
    """Of each of the `bands` (n, k). The logarithm keeps a few loud events from deciding all."""
    power = squared_envelopes(bands, size)
    return np.log1p(power / (4 * dsp.medians(power)[:, None] + 1e-30))


def _scores(bands: Array, shares: Array) -> Array:
    """By how many standard deviations each band's envelope is more like itself at each lag than around it.

    The lags are those `shares` of its length.
    """
    size = fft.next_fast_len(bands.shape[1])
    envelopes, periods = _envelopes(bands, size), shares * size
    envelopes -= envelopes.mean(axis=1, keepdims=True)
    reach = int(periods.max(initial=0) * (1 + _AROUND)) + SHORTEST
    length = 2 * fft.next_fast_len((size + reach) // 2 + 1, real=True)
    spectra = fourier.power(fourier.of_rows(fft.rfft, envelopes, length))
    likeness = fourier.of_rows(fft.irfft, spectra, spectra.shape[1])[:, :reach].astype(float)
    likeness /= likeness[:, :1] + 1e-300
    total = likeness.cumsum(axis=1) - likeness

    def mean(share: float) -> tuple[Array, Array]:
        low, high = (np.round(periods * (1 + side)).astype(int) + (side > 0) for side in (-share, share))
        return (total[:, high] - total[:, low]) / (high - low), high - low

    (near, count), (around, _) = mean(_NEAR), mean(_AROUND)
    # An envelope with wide peaks has fewer independent values.
    memory = 1 + 2 * np.sum(likeness[:, 1 : SHORTEST // 2] ** 2, axis=1, keepdims=True)
    return (near - around) * np.sqrt(size * np.maximum(count / memory, 1) / memory)


def peaks_in_step(rhythm: Rhythm) -> Array:
    """The places of its events, by the envelope alone."""
    smooth = ndimage.gaussian_filter1d(rhythm.envelope, max(rhythm.period * _NEAR / 4, 1))
    peaks = dsp.peaks(smooth, np.median(smooth), rhythm.period / NODES)
    if peaks.size < FEWEST_EVENTS:
        return peaks
    sizes = smooth[peaks] - np.median(smooth[peaks])
    usual = np.quantile(sizes, 1 - min(smooth.size / rhythm.period / peaks.size, 1) / 2)
    return peaks[path(peaks, _PAUSE / 2 * np.minimum(sizes / (usual + 1e-300), 1.5), rhythm.period)]


def path(times: Array, gains: Array, period: float) -> Array:
    """Which of the sorted `times` to keep, for the most `gains` less the penalties of their intervals."""
    turns = times / period
    firsts = turns.searchsorted(turns - (_MOST_STEPS + 0.5))
    width = int(np.max(np.arange(turns.size) - firsts, initial=1))
    steps = turns[:, None] - turns.take(firsts[:, None] + np.arange(width), mode="clip")
    whole = np.maximum(np.floor(steps + 0.5), 1)
    penalties = 0.5 * ((steps - whole) / _JITTER) ** 2 / whole + _MISSED * (whole - 1)
    return best_path(gains, firsts, np.where(steps > 0.5, penalties, np.inf), _PAUSE)
