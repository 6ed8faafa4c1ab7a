"""The exact likelihood and the posterior means of a sum of terms, by a Kalman filter: O(m) on any times."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from srmd._auto.noise import kalman
from srmd._auto.noise.envelope import Envelope, ImpactCycle
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.terms import NO_TERMS, densities, densities_at
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._base.optimise import damped_step

MOST_TERMS = 14  # The filter's cost grows as the square of their number.
_SETTLING = 8000  # Samples. Within so many, the gain of a steady process at even times has mostly settled.
# Samples times terms, from which a filter takes 32 MB or more. Only the latest two such are kept.
_BULK = 2_000_000
_BULKY: "WeakKeyDictionary[Process, bool]" = WeakKeyDictionary()
_HETEROSCEDASTIC = 0.7  # The spread of the logarithm of an overall envelope: a factor of two.
_MOMENTS = 64  # At which a variance envelope is read.


class Process:
    """White noise of variance `white`, plus `terms`, at the sorted times `x`.

    `envelopes` multiply some of the terms at each time, and a `overall_envelope` multiplies it all. `excess`
    (m,), if given, is by how much each sample's white variance differs from the usual.
    """

    def __init__(
        self,
        x: Array,
        white: float,
        terms: Array = NO_TERMS,
        envelopes: Iterable[Envelope] = (),
        excess: Array | None = None,
        overall_envelope: Envelope | None = None,
    ) -> None:
        self.x, self.white, self.terms, self.excess = x, white, np.ascontiguousarray(terms), excess
        self.envelopes, self.overall_envelope, self._basis = (
            tuple(envelopes),
            overall_envelope,
            np.zeros((0, x.size)),
        )

    def having(self, white: float, terms: Array = NO_TERMS, envelopes: Iterable[Envelope] = ()) -> "Process":
        """Another process of the same samples, with the same overall envelope."""
        return Process(self.x, white, terms, envelopes, self.excess, self.overall_envelope)

    def without(self, rows: Array) -> "Process":
        """Less the terms with those numbers. The others keep their envelopes."""
        if not len(rows):
            return self
        places = {row: k for k, row in enumerate(np.delete(np.arange(len(self.terms)), rows).tolist())}
        kept = (
            e._replace(rows=tuple(places[row] for row in e.rows if row in places)) for e in self.envelopes
        )
        return self.having(self.white, self.terms[list(places)], (each for each in kept if each.rows))

    def with_overall_envelope(self, overall_envelope: Envelope | None) -> "Process":
        """The same but for that, and with no other envelope."""
        return Process(self.x, self.white, self.terms, excess=self.excess, overall_envelope=overall_envelope)

    def within(self, where: slice) -> "Process":
        """The same at those samples alone."""
        envelopes = (each._replace(gain=each.gain[where]) for each in self.envelopes)
        overall_envelope = self.overall_envelope and self.overall_envelope._replace(
            gain=self.overall_envelope.gain[where]
        )
        excess = None if self.excess is None else self.excess[where]
        return Process(self.x[where], self.white, self.terms, envelopes, excess, overall_envelope)

    @cached
    def gains(self) -> dict[int, Array]:
        """(m,) for each term that has an envelope, by its row."""
        return {row: each.gain for each in self.envelopes for row in each.rows}

    def _gains_at(self, where: slice, width: int) -> Array:
        """Those of all the terms at some samples, and ones up to the `width`: (n, width)."""
        table = np.ones((self.x[where].size, width))
        for row, gain in self.gains.items():
            table[:, row] = gain[where]
        return table

    @cached
    def impact_cycles(self) -> list[ImpactCycle]:
        return list(dict.fromkeys(each.impact_cycle for each in self.envelopes if each.impact_cycle))

    @cached
    def envelope_peaks(self) -> list[float]:
        """The frequencies of the bands that have an envelope."""
        return [each.peak for each in self.envelopes if each.peak > 0]

    @property
    def surcharge(self) -> float:
        """The penalty of all its envelopes."""
        own = sum(each.penalty for each in self.envelopes) + sum(
            impact_cycle.penalty for impact_cycle in self.impact_cycles
        )
        return own + (self.overall_envelope.penalty if self.overall_envelope else 0.0)

    @property
    def is_full(self) -> bool:
        """Whether it has run out of terms. The last one may have been pruned."""
        return len(self.terms) >= MOST_TERMS - 1

    @property
    def is_heteroscedastic(self) -> bool:
        """Whether it is coloured and comes and goes, as what is left of a source that pauses does."""
        return bool(
            self.overall_envelope
            and len(self.terms) > 1
            and np.log(self.overall_envelope.gain).std() > _HETEROSCEDASTIC
        )

    def steadied(self, y: Array) -> Array:
        """Values (…, m) over the overall envelope."""
        return y if self.overall_envelope is None else y / self.overall_envelope.gain

    @cached
    def variances(self) -> Array | float:
        """Of the white noise: one for each sample (m,), or one for all."""
        return self.white if self.excess is None else self.white + self.excess

    def unfactored(self) -> "Process":
        """The same, without the filter's rows, which can take 200 bytes a sample until they are needed."""
        return self.having(self.white, self.terms, self.envelopes)

    def lighten(self) -> None:
        """Forget those rows, if they are bulky."""
        if _BULKY.pop(self, False):
            vars(self).pop("_filter", None)

    def density(self, frequency: Array) -> Array:
        """The variance of the white noise that would look the same at each frequency."""
        return self.white + densities(self.terms, frequency).sum(axis=0)

    def shape(self, bins: Periodogram) -> Array:
        """The `density` in each bin of the periodogram of its own times."""
        if "_shape" not in self.__dict__:
            self._shape = self.white + densities_at(self.terms, bins.sine_squared).sum(axis=0)
        return self._shape

    def log_shape(self, bins: Periodogram) -> Array:
        """The logarithm of the `shape`; where its power varies, the mean of that over time."""
        if "_log_shape" not in self.__dict__:
            if not self.envelopes:
                return np.log(self.shape(bins))
            powers = self._gains_at(slice(None, None, self.x.size // _MOMENTS + 1), len(self.terms)) ** 2
            shapes = self.white + powers @ densities_at(self.terms, bins.sine_squared)
            self._log_shape = np.log(shapes).mean(axis=0)
        return self._log_shape

    @cached
    def _filter(self) -> tuple[tuple[Array, Array, Array, Array], Array]:
        """What the kernels need, and the standard deviation of each innovation (m,)."""
        m, half = self.x.size, kalman.padded(len(self.terms))
        for earlier in _BULKY.keyrefs()[:-1] if m * half > _BULK else ():
            if other := earlier():
                other.lighten()
        envelope = self._gains_at(slice(m if self.envelopes else 1), half)
        white, variance = np.array(self.variances, float, ndmin=1), np.empty(m)
        rows, steps = np.empty((m, 2), np.int32), self.x[1:] - self.x[:-1]
        turns = np.zeros((np.count_nonzero(steps[1:] != steps[:-1]) + 2, 2 * half))
        may_settle = len(turns) == 2 and len(envelope) == white.size == 1 and m > _SETTLING
        for count in (_SETTLING, m)[not may_settle :]:
            gain, known = np.empty((count + 1, 2 * half)), np.zeros((2 * half, 2 * half))
            gain[0] = 0
            if kalman.factor(self.x, self.terms, white, known, variance, envelope, gain, turns, rows):
                break
        if len(gain) * half > _BULK:
            _BULKY[self] = True
        return (envelope, gain, turns, rows), np.sqrt(variance, out=variance)

    @property
    def deviations(self) -> Array:
        """The standard deviation of each innovation (m,), before the overall envelope."""
        return self._filter[1]

    @cached
    def log_determinant(self) -> float:
        if not len(self.terms):
            return float(np.log(self.variances).sum()) * (self.x.size if self.excess is None else 1)
        return 2 * float(np.log(self._filter[1]).sum())

    def whiten(self, y: Array) -> Array:
        """The innovations of `y` (m,): independent and of unit variance, if `y` comes from this process."""
        y = self.steadied(y)
        if not len(self.terms):
            return y * self.variances**-0.5
        (arrays, deviation), errors = self._filter, np.empty(y.size)
        kalman.innovations(*arrays, np.ascontiguousarray(y), self._room(), errors)
        return np.divide(errors, deviation, out=errors)

    def whiten_rows(self, rows: Array, out: Array | None = None) -> Array:
        """The same for each of the rows (n, m). `out` may be those."""
        out = np.empty(rows.shape) if out is None else out
        rows = rows if self.overall_envelope is None else np.divide(rows, self.overall_envelope.gain, out)
        if not len(self.terms):
            return np.multiply(rows, self.variances**-0.5, out)
        (arrays, deviation), room = self._filter, np.empty((len(self.terms), 2 * kalman.BLOCK))
        kalman.innovations_of_rows(*arrays, 1 / deviation, room, np.ascontiguousarray(rows), out)
        return out

    def whiten_basis(self, basis: Array) -> Array:
        """The same for the first rows of one table that never changes. They are kept for the next time."""
        if len(known := self._basis) < len(basis):
            known = self._basis = np.concatenate([known, self.whiten_rows(basis[len(known) :])])
        return known[: len(basis)]

    def whiten_fit(self, y: Array, basis: Array) -> tuple[Array, Array]:
        """The mixture (n,) of such a `basis` (n, m) that fits `y` (m,) best, and what it leaves, whitened."""
        rows, white = self.whiten_basis(basis), self.whiten(y)
        weights = damped_step(rows @ rows.T, rows @ white, 1e-10, 0.0)
        return weights, white - weights @ rows

    def _room(self) -> Array:
        return np.zeros(2 * kalman.padded(len(self.terms)))

    def cost(self, y: Array) -> float:
        """−2 ln likelihood, less m·ln 2π."""
        innovations = self.whiten(y)
        return self.log_determinant + float(innovations.dot(innovations))

    def surprises(self, y: Array) -> Array:
        """Each sample's part (m,) of the cost."""
        return 2 * np.log(self._filter[1]) + self.whiten(y) ** 2

    def solve(self, y: Array) -> Array:
        """K⁻¹y (m,), where K is the covariance of the samples."""
        if not len(self.terms):
            return self.steadied(self.steadied(y)) / self.variances
        solved = self.whiten(y) / self._filter[1]
        kalman.backward(*self._filter[0], self._room(), solved)
        return self.steadied(solved)

    def levelled(self, y: Array) -> Array:
        """`y` (m,), with each sample that is noisier than usual drawn toward what the others expect."""
        return y if self.excess is None else y - np.maximum(self.excess, 0) * self.solve(y)

    def mean(self, solved: Array, which: Array, t: Array) -> Array:
        """The posterior mean of the sum of the terms numbered `which`, at the sorted times `t`.

        `solved` is from `solve`.
        """
        total = np.zeros(t.size)
        solved = solved if self.overall_envelope is None else solved * self.overall_envelope.gain
        for k in which:
            if k in self.gains:
                envelope, plain = self.gains[k], np.zeros(t.size)
                kalman.convolve(self.x, self.terms[k], envelope * solved, t, plain)
                total += plain * (envelope if t is self.x else np.interp(t, self.x, envelope))
            else:
                kalman.convolve(self.x, self.terms[k], solved, t, total)
        return (
            total
            if self.overall_envelope is None
            else total * np.interp(t, self.x, self.overall_envelope.gain)
        )
