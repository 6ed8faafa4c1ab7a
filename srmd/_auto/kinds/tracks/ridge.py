"""Ridge extraction by Viterbi's algorithm: a track's way on where it fades, and the clearest ridge."""

import numpy as np
from scipy import ndimage

from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.curves.track import LOUD, Track
from srmd._auto.kinds.tracks.survey import Spectrogram
from srmd._auto.noise.floor import Floor
from srmd._base.compiled import Array
from srmd._base.viterbi import through_frames

CYCLES = 5.0  # In the spectrogram's window. Fewer would not part rhythms that are a fifth apart.
_RANGE = 2.5  # The ratio by which the frequency may leave the track's own.
# Cycles per window: the usual change of frequency between two frames; and with no track to hold on to.
_GUIDED_STEP, _FREE_STEP = 0.25, 0.2
_DETECTABLE = 1.7  # What a frame must gain. The best of the cells in reach gains about 1.4 in noise.
_CLEAR, FEWEST_FRAMES = 8.0, 4  # What a ridge must gain beyond that, and over how many.
_OFF = 5.0  # The penalty of a frame off the track, where that is loud.
_ON = 0.25  # Cycles per window within which a frequency lies on the ridge.


def ridge(spectrogram: Spectrogram, track: Track) -> Array:
    """The frequency at each of the spectrogram's times."""
    (frequency, power), times = _near(spectrogram, track.frequency), spectrogram.times
    own, size = (
        np.interp(times, track.chain[:, TIME], track.chain[:, k], 0, 0) for k in (FREQUENCY, AMPLITUDE)
    )
    is_off = (size > LOUD * size.max())[:, None] * (
        np.abs(frequency - own[:, None]) * spectrogram.window > _ON
    )
    gains = _gains(power)
    gains -= _OFF * is_off
    return _smoothed(
        frequency[through_frames(gains, _penalties(frequency, spectrogram, _GUIDED_STEP), True)[1]]
    )


def clearest(spectrogram: Spectrogram, centre: float, floor: Floor) -> Array | None:
    """The stretch of ridge near `centre` that stands out most: its frequency at each time, and else zero."""
    frequency, power = _near(spectrogram, centre)
    gains, penalties = (
        _gains(power / floor(frequency)) - _DETECTABLE,
        _penalties(frequency, spectrogram, _FREE_STEP),
    )
    (frames, columns), path = through_frames(gains, penalties, False), np.zeros(len(gains))
    path[frames] = _smoothed(frequency[columns])
    total = gains[frames, columns].sum() - penalties[columns[1:], columns[:-1]].sum()
    return path if total > _CLEAR and frames.size >= FEWEST_FRAMES else None


def _near(spectrogram: Spectrogram, centre: float) -> tuple[Array, Array]:
    """The frequencies (k,) within range of the `centre`, and the power (n, k) there."""
    first, last = (int(each / spectrogram.resolution) for each in (centre / _RANGE, centre * _RANGE))
    power = spectrogram.power[:, first : last + 1]
    return spectrogram.resolution * (first + np.arange(power.shape[1])), power


def _gains(power: Array) -> Array:
    """Each frame counts alike, however loud."""
    return np.log1p(power / (np.median(power, axis=1, keepdims=True) + 1e-30))


def _penalties(frequency: Array, spectrogram: Spectrogram, step: float) -> Array:
    return 0.5 * ((frequency[:, None] - frequency) * spectrogram.window / step) ** 2


def _smoothed(frequency: Array) -> Array:
    return ndimage.gaussian_filter1d(frequency, 1.0, mode="nearest")


def lies_on(track: Track, times: Array, frequency: Array, window: float) -> bool:
    """Whether most of its energy lies on the ridge that has that `frequency` at those `times`."""
    time, own, size = track.chain[:, [TIME, FREQUENCY, AMPLITUDE]].T
    is_on = np.abs(own - np.interp(time, times, frequency)) * window < _ON
    return bool(np.average(is_on, weights=size**2 + 1e-300) > 0.5)
