"""The stop band of a filter that a recording has been through."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from srmd._auto.noise.periodogram import Periodogram, StepPenalties
from srmd._base.compiled import Array
from srmd._base.dsp import mean_square, tukey

_BROAD, _PER_OCTAVE = 1.3, 24  # The octaves that a broad part of a spectrum spans, and the points in each.
# Of a broad part's level: the least below it, and at the start of its fall above it.
_LOWER_SKIRT, _UPPER_SKIRT = 0.3, 1.0
_STOP_BAND = 25.0  # A run of bins is stopped if it falls this far below the skirts. A resonance leaves less.
_FEWEST_DOF = 10  # That must lie so low. Fewer can by chance.
_NEARBY = 9  # Bins, whose median a peak must pass, and which are kept with it.
_PEAK = 40.0  # Noise variances in one bin beyond that median. Noise gives less once in millions.
# Of the record. Its own ends would else fill the stop band; and a longer taper would miss what happens there.
_TAPERED = 0.2
_STEPS = WeakKeyDictionary[Periodogram, tuple[Array, Array, Array, Array]]()


def filling(bins: Periodogram, power: Array) -> Array:
    """What to add to a periodogram so that its broad parts fall no faster than a broad term's skirts.

    A filter's stop band would otherwise draw a fence of narrow terms, which would pass for modes.
    """
    broad, skirts = _broad_levels(bins, power, 4.0)
    if bins.dof @ (is_deep := skirts > _STOP_BAND * broad) < _FEWEST_DOF:
        return np.zeros(power.size)
    runs = ndimage.label(skirts > broad * (1 + 1e-9))[0]
    deep = np.bincount(runs, bins.dof * is_deep) >= _FEWEST_DOF
    return np.where(deep[runs], np.maximum(skirts - broad, 0), 0)


class StopBand(NamedTuple):
    passed: Array  # the degrees of freedom in each bin: none in the stop band
    cost: float  # of the data's own spectrum there, by Whittle's likelihood


def stop_band(bins: Periodogram, y: Array, power: Array, least: float) -> StopBand | None:
    """The bins where the `power` of `y` (m,) is near no peak, and far below what an abrupt end would leak.

    No noise has a variance below the `least`.
    """
    around = ndimage.convolve1d(power, np.full(_NEARBY, 1 / _NEARBY), mode="nearest")
    stopped = _broad_levels(bins, power, 2.0)[1] > _STOP_BAND * around
    if bins.dof @ stopped < _FEWEST_DOF:
        return None
    ratio = power / (ndimage.median_filter(power, _NEARBY, mode="nearest") + 1e-300)
    is_peak = (ratio > 2) & (bins.dof * (ratio - 1 - np.log(ratio + 1e-300)) > _PEAK)
    if not (dof := bins.dof * (stopped & ~ndimage.maximum_filter1d(is_peak, _NEARBY))).any():
        return None
    taper = tukey(y.size, _TAPERED)
    tapered = bins(y * taper) / mean_square(taper)
    cost = bins.piecewise_constant(tapered, np.full(power.size, least), StepPenalties.of_cost(y.size), dof)[1]
    return StopBand(bins.dof - dof, cost)


def _broad_levels(bins: Periodogram, power: Array, steepness: float) -> tuple[Array, Array]:
    """In each bin: the level of the broad parts, and of skirts that fall with this `steepness`."""
    octaves, even, ends, dof = _steps(bins)
    means = np.add.reduceat(np.append(power * bins.dof, 0), ends)[::2] / dof
    broad = np.interp(octaves, even, ndimage.median_filter(means, int(_BROAD * _PER_OCTAVE), mode="mirror"))
    fall = bins.sine_squared ** -(steepness / 2)
    above = _UPPER_SKIRT * np.maximum.accumulate(broad / fall) * fall
    below = _LOWER_SKIRT * np.maximum.accumulate(broad[::-1])[::-1]
    return broad, np.maximum(above, below)


def _steps(bins: Periodogram) -> tuple[Array, Array, Array, Array]:
    """The octave of each bin and of even points; the two ends of each point's bins, and their weight."""
    if bins not in _STEPS:
        octaves, weight = np.log2(bins.frequency), np.cumsum(bins.dof)
        even = np.arange(octaves[0], octaves[-1] + 1 / _PER_OCTAVE, 1 / _PER_OCTAVE)
        # A step to each side of each point, or enough degrees of freedom.
        middle = np.interp(even, octaves, weight)
        reach = np.maximum(np.gradient(middle), _FEWEST_DOF)
        ends = np.searchsorted(weight, [middle - reach, middle + reach])
        ends = np.clip(ends, [[0], [1]], [[weight.size - 1], [weight.size]]).T.ravel()
        _STEPS[bins] = octaves, even, ends, np.add.reduceat(np.append(bins.dof, 0), ends)[::2]
    return _STEPS[bins]
