"""The noise floor: a smooth function of frequency, from medians that modes barely move."""

from typing import Any, NamedTuple

import numpy as np

from srmd._base import dsp
from srmd._base.compiled import Array, first_at, kernel

CHI2_MEDIAN = 2 * np.log(2)
_STEEPEST = 2.2  # Exponent of the power law that continues the floor to low frequencies: a random walk's.
_LOWEST = 5  # Bands, which give that exponent.
# Of its logarithm, over the root of the cells; more would make any slight tilt a colour.
_MEDIAN_ERROR, _MOST_CELLS = 1.3, 1000
_POOLED = 0.7  # The error of the usual level, over that of the surest band.
_FEWEST_BLOCKS = 3  # With fewer, none could be told to be unusual.
_AGREE = 3  # Standard errors within which a band may have the usual level.


class Floor(NamedTuple):
    """The variance of the white noise that would look the same at each frequency."""

    centres: Array
    levels: Array
    slope: float = 0.0
    lowest: float = 1e-12

    @classmethod
    def white(cls, variance: float) -> "Floor":
        return cls(np.ones(1), np.array([variance]))

    @property
    def is_white(self) -> bool:
        return self.levels.size == 1

    @property
    def quietest(self) -> float:
        return min(self.levels.tolist())

    def interpolated(self, frequency: Array) -> Array | float:
        """At many frequencies, with no steps between the bands."""
        return float(self.levels[0]) if self.is_white else np.interp(frequency, self.centres, self.levels)

    def __call__(self, frequency: Any) -> Any:
        if self.is_white:
            return self.levels[0] + 0 * frequency
        frequencies = np.array(frequency, float, ndmin=1)
        _look_up(self.centres, self.levels, float(self.slope), self.lowest, frequencies)
        return frequencies if isinstance(frequency, np.ndarray) else frequencies[0]


@kernel
def _look_up(centres: Array, levels: Array, slope: float, lowest: float, values: Array) -> None:
    """Turns frequencies into levels. Between two bands the higher holds, so a band's edge is no mode."""
    for i in range(values.size):
        above = first_at(centres, values[i])
        level = max(levels[above - (above == centres.size)], levels[above - (above > 0)])
        values[i] = level if above else level * max(centres[0] / max(values[i], lowest), 1.0) ** slope


def of_bands(bands: Array, medians: Array, cells: float, margin: float = 0.0) -> Floor:
    """From the edges (n, 2) and the median levels (n,) of bands with `cells` independent values a unit.

    Each level is raised by a `margin` of its standard errors. With none, a band that may have the usual level
    gets that, which is surer.
    """
    error = _MEDIAN_ERROR / np.sqrt(np.minimum((bands[:, 1] - bands[:, 0]) * cells, _MOST_CELLS))
    logs, weights = np.log(medians), error**-2
    order = logs.argsort()
    middle = logs[order[np.cumsum(weights[order]).searchsorted(weights.sum() / 2)]]
    weights *= np.abs(logs - middle) < _AGREE * error
    usual = weights.dot(logs) / weights.sum()
    if (is_usual := np.abs(logs - usual) < _AGREE * error).all():
        return Floor.white(float(np.exp(usual) * (1 + _POOLED * margin * error.min())))
    centres = (bands[:, 0] + bands[:, 1]) / 2
    octaves = np.log(centres[:_LOWEST])
    octaves -= octaves.sum() / octaves.size
    slope = -float(octaves.dot(logs[:_LOWEST]) / (octaves.dot(octaves) + 1e-300))
    levels = medians * (1 + margin * error) if margin else np.where(is_usual, np.exp(usual), medians)
    return Floor(centres, levels, min(max(slope, 0.0), _STEEPEST), 1 / cells)


def of_periodogram(power: Array, least: float, block: int) -> Floor:
    """From independent values (n,) at the frequencies 1, 2, …, in blocks of so many."""
    block = block if power.size >= _FEWEST_BLOCKS * block else power.size
    medians = dsp.medians(power[: power.size - power.size % block].reshape(-1, block))
    edges = 0.5 + block * (np.arange(medians.size)[:, None] + np.array([0, 1]))
    return of_bands(edges, np.maximum(medians, least, dtype=float), 1.0)


def octave_bands(narrowest: float, top: float, widest: float = np.inf) -> Array:
    """Overlapping bands (n, 2) an octave wide: a narrower hump in the spectrum is a mode."""
    bands, high = [], top
    while high > 1.25 * narrowest:
        width = max(min(high / 2, widest), narrowest)
        bands.append((high - width, high))
        high -= 0.55 * width
    return np.array([(0.0, min(narrowest, top)), *reversed(bands)])
