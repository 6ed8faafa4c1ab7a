"""A rhythm that is no mode, and shows only in the size of another, as breathing does in a pulse."""

import numpy as np
from scipy import ndimage

from srmd._base.compiled import TAU, Array
from srmd._fit.model import SIZE, TIME

_FEWEST_EVENTS, _MOST_EVENTS = 20, 2000
_FEWEST_CYCLES = 4  # In the record. Fewer are a drift.
_MOST_CYCLES = 300  # That are sought in a track.
_OVERSAMPLED = 4
_WIDTH = 0.1  # Of its frequency: how far such a rhythm may wander.
_SHARE, _DEPTH = 0.4, 0.02  # Of the sizes' variance, what it must hold; and its least swing, of their mean.
_CLEAR = 4.0  # Times the mean power at the other frequencies.


def rate(events: Array, track: tuple[Array, Array] | None) -> float:
    """Its frequency, or NaN: in the sizes of `events` (n, 4), or else in a `track`'s at its times."""
    if len(events) >= _FEWEST_EVENTS:
        times, sizes = events[:_MOST_EVENTS, TIME], events[:_MOST_EVENTS, SIZE]
    elif track is not None and not len(events):
        times, sizes = track
    else:
        return np.nan
    span, swings = np.ptp(times), sizes / (sizes.mean() or 1.0) - 1
    if not span:
        return np.nan
    swings = swings - np.polynomial.Chebyshev.fit(times, swings, 2)(times)
    cycles = np.arange(_OVERSAMPLED, _OVERSAMPLED * min(times.size / 2, _MOST_CYCLES)) / _OVERSAMPLED
    power = np.abs(np.exp(-1j * TAU * np.outer(cycles, (times - times[0]) / span)) @ swings) ** 2
    best = cycles[np.argmax(ndimage.uniform_filter1d(power, _OVERSAMPLED + 1))]
    near = np.abs(cycles - best) <= max(_WIDTH * best, 1)
    held = power[near].sum() / (power.sum() + 1e-300)
    is_plain = held > _SHARE and power[near].mean() > _CLEAR * power[~near].mean()
    is_rhythm = is_plain and best >= _FEWEST_CYCLES and np.sqrt(2 * held * swings.var()) > _DEPTH
    return float(np.average(cycles[near], weights=power[near]) / span) if is_rhythm else np.nan
