"""The noise floor: a smooth function of frequency, from medians that modes barely move."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.kinds.tracks.survey import Spectrogram
from srmd._base.compiled import Array, first_at, kernel
from srmd._base.lanes import clip

_FEWEST_CELLS = 24  # Independent values behind one median.
_MOST_VALUES = 6000  # More would not change it.
_CHI2_MEDIAN = 2 * np.log(2)
_STEEPEST = 2.2  # Exponent of the power law that continues the floor to low frequencies: a random walk's.
_LOWEST = 5  # Bands, which give that exponent.
# Of its logarithm, over the root of the cells; more would make any slight tilt a colour.
_MEDIAN_ERROR, _MOST_CELLS = 1.3, 1000
_AGREE = 3  # Standard errors within which all bands must lie for the noise to be white.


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
        level = clip(levels[above - (above == centres.size)], levels[above - (above > 0)], np.inf)
        values[i] = (
            level if above else level * clip(centres[0] / clip(values[i], lowest, np.inf), 1, np.inf) ** slope
        )


def estimate_floor(spectrograms: Sequence[Spectrogram], cells: float, top: float, least: float) -> Floor:
    """From the spectrograms of a residual with `cells` independent values per unit frequency up to `top`."""
    bands = _bands(_FEWEST_CELLS / cells, top)
    levels = np.maximum([_level(spectrograms, low, high) for low, high in bands.tolist()], least)
    error = _MEDIAN_ERROR / np.sqrt(np.minimum((bands[:, 1] - bands[:, 0]) * cells, _MOST_CELLS))
    logs, weights = np.log(levels), error**-2
    pooled = weights.dot(logs) / weights.sum()
    if (np.abs(logs - pooled) < _AGREE * error).all():
        return Floor.white(max(least, float(np.exp(pooled) * (1 + 0.7 * error.min()))))
    centres = (bands[:, 0] + bands[:, 1]) / 2
    octaves = np.log(centres[:_LOWEST])
    octaves -= octaves.sum() / octaves.size
    slope = -float(octaves.dot(logs[:_LOWEST]) / (octaves.dot(octaves) + 1e-300))
    return Floor(centres, levels * (1 + error), min(max(slope, 0.0), _STEEPEST), 1 / cells)


def _bands(narrowest: float, top: float) -> Array:
    """Overlapping bands an octave wide: a narrower hump in the spectrum is a mode."""
    bands, high = [], top
    while high > 1.25 * narrowest:
        width = max(high / 2, narrowest)
        bands.append((high - width, high))
        high -= 0.55 * width
    return np.array([(0.0, min(narrowest, top)), *reversed(bands)])


def _level(spectrograms: Sequence[Spectrogram], low: float, high: float) -> float:
    """The band's median power, at whichever of a short, a middling and a long window shows the least."""
    sharp = [each for each in spectrograms if each.window * (high - low) > 0.7 and each.top >= high * 0.999]
    medians = []
    for each in (sharp or spectrograms[-1:])[:5:2]:
        values = each.power[:, int(low / each.resolution) + 1 : int(high / each.resolution) + 1]
        values = values[:: values.size // _MOST_VALUES + 1].flatten()
        values.partition(values.size // 2)
        medians.append(values[values.size // 2])
    return float(min(medians)) / _CHI2_MEDIAN
