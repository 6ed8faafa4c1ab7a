"""What the engine is given."""

from dataclasses import dataclass

import numpy as np

from srmd._auto.noise import fitting
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.stop_band import StopBand, stop_band
from srmd._auto.times import Times
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._base.dsp import variance
from srmd._base.optimise import damped_step

FEWEST_PERIODS = 2.0  # Of a wave, in the record.
_DAYS = 1.0, 7.0, 365.25
# Even steps that come without dates are often quarters, days, months or hours.
CALENDAR_COUNTS = 4, 7, 12, 24, 168, 365.25
QUIETEST = 1e-3  # The noise is taken to be at least this share of the detrended signal.
# A draft adds this quantile of the stated variances to each, lest a few very precise samples decide all.
_TEMPERED = 0.25
_TELLING = 0.1  # Of the mean weight. Samples with less hold under a tenth of what is known.
# Of the signal. A sample is no surer than its rounding, and past this counts for nothing.
_LEAST_ERROR, _LARGEST_ERROR = 1e-6, 1e6
_LEGENDRE_NORMS = np.array([3.0, 5.0, 7.0])  # One over their mean squares.


def scaled_errors(errors: Array, scale: Array | float) -> Array:
    """Standard errors, for values that were divided by `scale`."""
    return np.round(np.clip(errors / scale, _LEAST_ERROR, _LARGEST_ERROR), 12)


@dataclass(frozen=True, eq=False)
class Data:
    """The values `y` (m,), of order 1, at the sorted times `x`, which start at 0 and are about 1 apart."""

    x: Array
    y: Array
    limit: float | None = None  # on frequencies
    noise: float | None = None  # the standard deviation of white noise that is known to be there
    day: float | None = None  # its length, if the times are dates
    errors: Array | None = None  # (m,): each sample's standard error, as far as it is known
    given: tuple[float, ...] = ()  # the frequencies of cycles that are known to be there
    has_outliers: bool = False  # Whether some are expected.
    families: tuple[str, ...] | None = None  # of the kinds that it may hold, if that is known

    @cached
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
            periods = [self.times.step * count for count in CALENDAR_COUNTS] if self.times.step else []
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
    def polynomials(self) -> Array:
        """Legendre's, up to the cubic, at the samples (4, m)."""
        u = 2 * self.x / self.span - 1
        return np.array([np.ones(u.size), u, 1.5 * u * u - 0.5, u * (2.5 * u * u - 1.5)])

    def slow_gains(self, rows: Array) -> Array:
        """The energy (…, 3) that each polynomial but the level explains of `rows` (…, m) at even times."""
        return (rows @ self.polynomials[1:].T) ** 2 * _LEGENDRE_NORMS / self.x.size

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
        rows = self.weighted(self.polynomials[:3])
        return (
            self.y
            - damped_step(rows @ rows.T, rows @ self.weighted(self.y), 1e-13, 0.0) @ self.polynomials[:3]
        )

    @cached
    def least(self) -> float:
        """The least variance of the noise; where the samples differ, of a usual one."""
        known = (self.noise or 0.0) ** 2 if self.errors is None else 1 / float(np.mean(self.errors**-2))
        return max(QUIETEST**2 * variance(self._detrended) + 1e-13, known)

    @property
    def is_noise_known(self) -> bool:
        """Whether some is, which a fit must not make quieter anywhere."""
        return bool(self.noise) or self.errors is not None

    @cached
    def quietest(self) -> Process:
        """The noise that is known to be there. The fit may find more on top."""
        if self.errors is None:
            return Process(self.x, self.least)
        return Process(self.x, self.least, excess=self.errors**2 - 1 / np.mean(self.errors**-2))

    @cached
    def root(self) -> Array | None:
        """The root of each sample's weight (m,) in a draft, of mean square 1; None if all are alike."""
        if self.errors is None:
            return None
        weights = 1 / (self.errors**2 + np.quantile(self.errors**2, _TEMPERED))
        return np.sqrt(weights / weights.mean())

    def weighted(self, values: Array, where: slice = slice(None)) -> Array:
        """Values at those samples, times their `root`: plain least squares on these are weighted ones."""
        return values if self.root is None else values * self.root[where]

    def telling(self, weighted: Array) -> tuple[Array, Array]:
        """Times and values for a fit that knows no weights: its sums of products with them are weighted.

        Samples of little weight are left out, since it would take them for silence.
        """
        if self.root is None:
            return self.x, weighted
        root = self.root[kept := self.root**2 > _TELLING]
        return self.x[kept], weighted[kept] * root / np.sqrt(np.mean(root**2))

    def unweighted(self, values: Array, where: slice = slice(None)) -> Array:
        return values if self.root is None else values / self.root[where]

    @cached
    def stop_band(self) -> StopBand | None:
        """Of a filter that the recording may have been through."""
        rough = fitting.rough(self.bins, self._detrended, self.quietest)  # Prewhitening lessens the leakage.
        power = rough.density(self.bins.frequency) * self.bins(rough.whiten(self._detrended))
        return stop_band(self.bins, self._detrended, power, self.least)

    @property
    def passband(self) -> Array:
        """The degrees of freedom in each of the `bins`, but none in the `stop_band`."""
        return self.stop_band.passed if self.stop_band else self.bins.dof

    @cached
    def usual_frequency(self) -> float:
        """The median of those in the passband."""
        below = np.cumsum(self.passband)
        return float(self.bins.frequency[below.searchsorted(below[-1] / 2)])
