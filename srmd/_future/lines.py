"""Lines go on as they are, and fade as fast as their frequency is in doubt."""

from typing import NamedTuple

import numpy as np

from srmd._base.compiled import TAU, Array
from srmd._fit.model import Part

_FLAT = 0.003  # Of the signal's variance. A trend with less is not what the line has followed.
_SMALLEST = 0.2  # Of its last size: how far a line that follows the trend may shrink.


class Onward(NamedTuple):
    """A line from the last sample on."""

    part: Part
    last: complex  # its value there
    middle: float  # how long before that its frequency's error leaves its phase untouched
    variance: float  # of its values in the middle
    growth: float  # Its relative change of size, for each unit that the trend rises.

    @classmethod
    def of(cls, part: Part, x: Array, z: Array, trend: Array, noise: float) -> "Onward":
        """From its complex values `z` and the trend at the times `x`, in `noise` of that variance."""
        size = np.abs(z)
        middle = float(np.average(x[-1] - x, weights=size**2 + 1e-300))
        variance = 2 * noise * size[-1] ** 2 / (size @ size + 1e-300)
        growth = 0.0
        if part.grows and size[-1]:
            growth = np.cov(size, trend, bias=True)[0, 1] / ((np.var(trend) + _FLAT) * size[-1])
        return cls(part, complex(z[-1]), middle, float(variance), float(growth))

    def __call__(self, lags: Array, rise: Array) -> tuple[Array, Array]:
        """The mean and the variance (n,), so long after the last sample, where the trend has so risen."""
        part = self.part
        size = np.exp(-part.decay * lags) * np.maximum(1 + self.growth * rise, _SMALLEST)
        kept = np.exp(-((TAU * part.frequency_error * (lags + self.middle)) ** 2))
        mean = (self.last * np.exp(1j * TAU * part.frequency * lags)).real * size
        first = np.exp(-((TAU * part.frequency_error * self.middle) ** 2))
        variance = (abs(self.last) ** 2 / 2 * (1 - kept) + self.variance) * size**2
        return mean * np.sqrt(kept / (first + 1e-300)), variance
