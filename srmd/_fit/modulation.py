"""A rhythm that shows only in the size of a source, as breathing does in a pulse, or in that of the noise."""

import numpy as np
from scipy import fft, ndimage

from srmd._base.compiled import TAU, Array
from srmd._fit.model import SIZE, TIME
from srmd._samples import typical_spacing

_FEWEST_EVENTS, _MOST_EVENTS = 20, 2000
_FEWEST_CYCLES = 4  # In the record. Fewer are a drift.
_MOST_CYCLES = 300  # That are sought in a track.
_OVERSAMPLED = 4
_WIDTH = 0.1  # Of its frequency: how far such a rhythm may wander.
_SHARE, _DEPTH = 0.4, 0.02  # Of the sizes' variance, what it must hold; and its least swing, of their mean.
_CLEAR = 4.0  # Times the mean power at the other frequencies.
_MOST_CELLS = 1 << 16  # In which the noise's size is averaged.
_CLIPPED = 0.01  # The share of the largest sizes that are cut down, so that a few spikes decide nothing.
_BESIDE = 41  # Cycles in the record, over which the floor under a peak is taken: to about a quarter.
# A peak passes the floor by ln(frequencies) and this. Chance then gives one in about 500 records, though the
# floor is itself in doubt.
_MARGIN = 12.0


def of_noise(x: Array, residual: Array) -> float:
    """The frequency at which the size of the `residual` (m,) at the sorted `x` swings, or NaN.

    It is the highest peak that stands out in the periodogram of that size, as in an envelope spectrum.
    """
    size = np.abs(residual - np.median(residual))
    if x.size < 2 * _BESIDE or not size.any():
        return np.nan
    size = np.minimum(size / size.max(), np.quantile(size / size.max(), 1 - _CLIPPED))
    step = max(typical_spacing(x), np.ptp(x) / _MOST_CELLS)
    cells = np.bincount(np.round((x - x[0]) / step).astype(int), size - size.mean())
    power = np.abs(fft.rfft(cells, _OVERSAMPLED * cells.size)) ** 2
    floor = ndimage.median_filter(power[::_OVERSAMPLED], _BESIDE, mode="mirror") / np.log(2)
    is_clear = power > (np.log(cells.size / 2) + _MARGIN) * floor.repeat(_OVERSAMPLED)[: power.size]
    if (peak := int(np.argmax(power * is_clear))) < _OVERSAMPLED * _FEWEST_CYCLES:
        return np.nan
    return peak / (_OVERSAMPLED * cells.size * step)


def rate(events: Array, track: tuple[Array, Array] | None) -> float:
    """Its frequency, or NaN: in the sizes of `events` (n, 4), or else in a `track`'s at its times."""
    if len(events) >= _FEWEST_EVENTS:
        times, sizes = events[:_MOST_EVENTS, TIME], events[:_MOST_EVENTS, SIZE]
    elif track is not None and not len(events):
        times, sizes = track
    else:
        return np.nan
    span, swings = np.ptp(times), sizes / (sizes.mean() or 1.0) - 1
    if not span or np.ptp(swings) < _DEPTH:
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
