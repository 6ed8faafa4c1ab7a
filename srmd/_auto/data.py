"""What the engine is given."""

from dataclasses import dataclass

import numpy as np

from srmd._auto.noise import fitting
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.stop_band import is_stopped
from srmd._auto.times import Times
from srmd._base.cached import cached
from srmd._base.compiled import Array

FEWEST_PERIODS = 2.0  # Of a wave, in the record.
_DAYS = 1.0, 7.0, 365.25
# Even steps that come without dates are often quarters, days, months or hours.
_COUNTS = 4, 7, 12, 24, 168, 365.25
_QUIETEST = 1e-3  # The noise is taken to be at least this share of the detrended signal.


@dataclass(frozen=True, eq=False)
class Data:
    """The values `y` (m,), of order 1, at the sorted times `x`, which start at 0 and are about 1 apart."""

    x: Array
    y: Array
    limit: float | None = None  # on frequencies
    noise: float | None = None  # the standard deviation of white noise that is known to be there
    day: float | None = None  # its length, if the times are dates

    @property
    def span(self) -> float:
        return float(self.x[-1])

    @cached
    def times(self) -> Times:
        return Times(self.x, self.limit)

    @cached
    def calendar(self) -> tuple[float, ...]:
        """The periods that are likelier than others, of those that the record can show."""
        if self.day:
            periods = [self.day * days for days in _DAYS]
        else:
            periods = [self.times.step * count for count in _COUNTS] if self.times.step else []
        return tuple(p for p in periods if 1 / self.times.ceiling <= p <= self.span / FEWEST_PERIODS)

    @property
    def may_fold(self) -> bool:
        """Whether a wave may have harmonics above half the rate, as a sawtooth has. They show as aliases."""
        return self.limit is None and self.times.lattice is not None

    @cached
    def narrow_times(self) -> Times:
        """The same with a ceiling of at most `top`, under which a periodogram is quick."""
        return Times(self.x, self.top) if self.times.ceiling > 2 * self.top else self.times

    @cached
    def bins(self) -> Periodogram:
        return Periodogram(self.x)

    @property
    def top(self) -> float:
        """The highest frequency of anything but a line, which alone can be told from its aliases."""
        top = self.limit or 0.5
        return min(top, 0.5) if self.bins.on_grid else top

    @cached
    def _detrended(self) -> Array:
        return self.y - np.polynomial.Chebyshev.fit(self.x, self.y, 2)(self.x)

    @cached
    def least(self) -> float:
        """The least variance of the noise."""
        return max(_QUIETEST**2 * float(np.var(self._detrended)) + 1e-13, (self.noise or 0.0) ** 2)

    @cached
    def heard(self) -> Array:
        """The degrees of freedom that count in each of the `bins`: none in a filter's stop band.

        Any abrupt end of a component leaks there, as it could not through the filter.
        """
        rough = fitting.rough(self.bins, self._detrended, self.least)
        power = rough.density(self.bins.frequency) * self.bins(rough.whiten(self._detrended))
        return self.bins.dof * ~is_stopped(self.bins, power)
