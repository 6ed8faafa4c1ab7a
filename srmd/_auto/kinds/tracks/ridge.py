"""A track's way on through the whole record, where it fades or is drowned: the best path of a spectrogram."""

import numpy as np
from scipy import ndimage

from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.curves.track import LOUD, Track
from srmd._auto.kinds.tracks.survey import Spectrogram
from srmd._base.compiled import Array

CYCLES = 5.0  # In the spectrogram's window. Fewer would not part rhythms that are a fifth apart.
_RANGE = 2.5  # The ratio by which the frequency may leave the track's own.
_STEP = 0.25  # Cycles per window: the usual change of frequency between two frames.
_OFF = 5.0  # The price of a frame off the track, where that is loud.
_ON = 0.25  # Cycles per window within which a frequency lies on the ridge.


def ridge(spectrogram: Spectrogram, track: Track) -> Array:
    """The frequency at each of the spectrogram's times. Each frame counts alike, however loud."""
    window, times, step = spectrogram.window, spectrogram.times, spectrogram.resolution
    first = int(track.frequency / _RANGE / step)
    power = spectrogram.power[:, first : int(track.frequency * _RANGE / step) + 1]
    frequency = step * (first + np.arange(power.shape[1]))
    gains = np.log1p(power / (np.median(power, axis=1, keepdims=True) + 1e-30))
    own, size = (
        np.interp(times, track.chain[:, TIME], track.chain[:, k], 0, 0) for k in (FREQUENCY, AMPLITUDE)
    )
    gains -= _OFF * (size > LOUD * size.max())[:, None] * (np.abs(frequency - own[:, None]) * window > _ON)
    prices = 0.5 * ((frequency[:, None] - frequency) * window / _STEP) ** 2
    return ndimage.gaussian_filter1d(frequency[best_path(gains, prices)], 1.0, mode="nearest")


def lies_on(track: Track, times: Array, frequency: Array, window: float) -> bool:
    """Whether most of its energy lies on the ridge that has that `frequency` at those `times`."""
    time, own, size = track.chain[:, [TIME, FREQUENCY, AMPLITUDE]].T
    is_on = np.abs(own - np.interp(time, times, frequency)) * window < _ON
    return bool(np.average(is_on, weights=size**2 + 1e-300) > 0.5)


def best_path(gains: Array, prices: Array) -> Array:
    """By Viterbi: a column for each row of `gains` (n, k), less the `prices` (k, k) of going between them."""
    total, before = np.zeros(gains.shape[1]), np.empty(gains.shape, np.intp)
    for frame, gain in enumerate(gains):
        reached = total - prices
        before[frame], total = reached.argmax(axis=1), reached.max(axis=1) + gain
    path = np.full(len(gains), np.argmax(total))
    for frame in range(len(gains) - 1, 0, -1):
        path[frame - 1] = before[frame, path[frame]]
    return path
