"""The fitted model, as a result holds and saves it.

Its parts are the components, a harmonic at a time, and the shares of the noise that are modes. Each atom
names its part, so the atoms give a part's values, and the rows of a result are only a grouping of the parts.
"""

from typing import NamedTuple

import numpy as np

from srmd._base.compiled import Array

NO_EVENTS = np.zeros((0, 4))
TIME, START, STOP, SIZE = range(4)


class Part(NamedTuple):
    """In the units of its model. What does not apply to its form is NaN."""

    form: str = "track"  # or "line", "train", "band", "trend" or "other"
    energy: float = 0.0  # at the samples
    frequency: float = np.nan
    frequency_error: float = np.nan
    decay: float = np.nan  # of a line's amplitude, or of a band's covariance
    decay_error: float = np.nan
    onset: float = np.nan  # of a line that starts within the record
    order: int = 0  # among the harmonics of a wave, if it is one
    grows: bool = False  # Whether it is a line whose size follows the trend.
    is_given: bool = False  # Whether its period was.
    alias: float = np.nan  # a frequency at which it would be nearly as cheap
    penalty: float = 0.0  # what it adds to the cost
    saving: float = 0.0  # What its mode takes off the cost of the residual. One part holds that for all.
    terms: tuple[int, ...] = ()  # the rows of the noise whose posterior mean it includes
    events: Array = NO_EVENTS  # (n, 4): each one's time, start, stop and size

    def later(self, delay: float, gain: float = 1.0) -> "Part":
        """As a channel receives it."""
        events = (self.events + np.array([delay, delay, delay, 0])) * np.array([1, 1, 1, gain])
        return self._replace(energy=self.energy * gain**2, onset=self.onset + delay, events=events)


class FittedModel(NamedTuple):
    """Its times are offsets less `origin`, over `step`. Its values are over `scale`."""

    origin: float
    step: float
    scale: float
    parts: tuple[Part, ...]
    white: float  # the variance of the white noise
    terms: Array  # (n, 4): the rest of the noise, as in `noise/terms.py`

    def offsets(self, x: Array) -> Array:
        return self.origin + self.step * x

    def times(self, offsets: Array) -> Array:
        return (offsets - self.origin) / self.step
