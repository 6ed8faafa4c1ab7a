"""The exact likelihood and the posterior means of a sum of terms, by a Kalman filter: O(m) on any times."""

from functools import cached_property

import numpy as np

from srmd._auto.stationary.terms import DECAY, FREQUENCY, NO_TERMS, POWER, SKEW, densities
from srmd._base.compiled import Array, cos_sin, kernel

_SETTLED = 1e-11  # Relative change of the gain below which, at even times, the filter has stopped changing.


class Process:
    """White noise of variance `white`, plus `terms`, at the sorted times `x`.

    `swell` (terms, m), if given, multiplies each term at each time; `surcharge` is its price.
    """

    def __init__(
        self,
        x: Array,
        white: float,
        terms: Array = NO_TERMS,
        swell: Array | None = None,
        surcharge: float = 0.0,
    ) -> None:
        self.surcharge = surcharge
        self.x, self.white, self.terms = x, white, np.ascontiguousarray(terms)
        self.swell = np.zeros((0, 0)) if swell is None else swell

    def density(self, frequency: Array) -> Array:
        """The variance of the white noise that would look the same at each frequency."""
        return self.white + densities(self.terms, frequency).sum(axis=0)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The filter's gain (m, 2·terms), and the variance of each innovation (m,)."""
        return _factor(self.x, self.terms, self.swell, self.white)

    @cached_property
    def log_determinant(self) -> float:
        return float(np.log(self._factors[1]).sum())

    def whiten(self, y: Array) -> Array:
        """The innovations of `y` (m,): independent and of unit variance, if `y` comes from this process."""
        if not len(self.terms):
            return y / np.sqrt(self.white)
        return _innovations(self.x, self.terms, self.swell, self._factors[0], y) / np.sqrt(self._factors[1])

    def cost(self, y: Array) -> float:
        """−2 ln likelihood, less m·ln 2π."""
        innovations = self.whiten(y)
        return self.log_determinant + float(innovations @ innovations)

    def surprises(self, y: Array) -> Array:
        """Each sample's part (m,) of the cost."""
        return np.log(self._factors[1]) + self.whiten(y) ** 2

    def solve(self, y: Array) -> Array:
        """K⁻¹y (m,), where K is the covariance of the samples."""
        gain, variance = self._factors
        scaled = _innovations(self.x, self.terms, self.swell, gain, y) / variance
        return _backward(self.x, self.terms, self.swell, gain, scaled)

    def mean(self, solved: Array, which: Array, t: Array) -> Array:
        """The posterior mean of the sum of the terms numbered `which`, at the sorted times `t`.

        `solved` is from `solve`.
        """
        total = np.zeros(t.size)
        for k in which:
            if self.swell.size:
                swell = self.swell[k]
                total += np.interp(t, self.x, swell) * _convolve(self.x, self.terms[k], swell * solved, t)
            else:
                total += _convolve(self.x, self.terms[k], solved, t)
        return total


@kernel
def transition(terms: Array, step: float, turn: Array) -> None:
    """Each term's state is a complex number, which a step multiplies by turn[2k] + i·turn[2k + 1]."""
    for k in range(terms.shape[0]):
        fade = np.exp(-terms[k, DECAY] * step)
        cosine, sine = cos_sin(terms[k, FREQUENCY] * step)
        turn[2 * k], turn[2 * k + 1] = fade * cosine, fade * sine


@kernel
def _factor(x: Array, terms: Array, swell: Array, white: float) -> tuple[Array, Array]:
    size = 2 * terms.shape[0]
    gain, variance = np.empty((x.size, size)), np.empty(x.size)
    known, turn = np.zeros((size, size)), np.zeros(size)  # `known`: the covariance of the predicted state
    step, settled = -1.0, False
    for n in range(x.size):
        if n > 0 and x[n] - x[n - 1] != step:
            step, settled = x[n] - x[n - 1], False
            transition(terms, step, turn)
        if settled:
            variance[n] = variance[n - 1]
            for i in range(size):
                gain[n, i] = gain[n - 1, i]
            continue
        if n > 0:
            advance(known, gain[n - 1], variance[n - 1], turn)
        total, now = white, gain[n]
        for k in range(terms.shape[0]):
            now[2 * k] = terms[k, POWER] * (swell[k, n] if swell.size else 1.0)
            now[2 * k + 1] = -terms[k, SKEW] * now[2 * k]
        for k in range(terms.shape[0]):
            scale = swell[k, n] if swell.size else 1.0
            for i in range(size):
                now[i] -= scale * known[2 * k, i]
        for k in range(terms.shape[0]):
            total += now[2 * k] * (swell[k, n] if swell.size else 1.0)
        variance[n] = max(total, white)  # Only rounding could take it lower.
        settled = n > 0 and swell.size == 0
        for i in range(size):
            now[i] /= variance[n]
            settled = settled and abs(now[i] - gain[n - 1, i]) <= _SETTLED * abs(now[i])
    return gain, variance


@kernel
def advance(known: Array, gain: Array, variance: float, turn: Array) -> None:
    """known ← T (known + variance·gain·gainᵀ) Tᵀ, by blocks of two."""
    for i in range(0, gain.size, 2):
        for j in range(i, gain.size, 2):
            a = known[i, j] + variance * gain[i] * gain[j]
            b = known[i, j + 1] + variance * gain[i] * gain[j + 1]
            c = known[i + 1, j] + variance * gain[i + 1] * gain[j]
            d = known[i + 1, j + 1] + variance * gain[i + 1] * gain[j + 1]
            a, c = turn[i] * a - turn[i + 1] * c, turn[i + 1] * a + turn[i] * c
            b, d = turn[i] * b - turn[i + 1] * d, turn[i + 1] * b + turn[i] * d
            known[i, j] = known[j, i] = turn[j] * a - turn[j + 1] * b
            known[i, j + 1] = known[j + 1, i] = turn[j + 1] * a + turn[j] * b
            known[i + 1, j] = known[j, i + 1] = turn[j] * c - turn[j + 1] * d
            known[i + 1, j + 1] = known[j + 1, i + 1] = turn[j + 1] * c + turn[j] * d


@kernel
def _innovations(x: Array, terms: Array, swell: Array, gain: Array, y: Array) -> Array:
    errors, state, turn, step = np.empty(x.size), np.zeros(gain.shape[1]), np.zeros(gain.shape[1]), -1.0
    for n in range(x.size):
        error = y[n]
        for k in range(terms.shape[0]):
            error -= state[2 * k] * (swell[k, n] if swell.size else 1.0)
        errors[n] = error
        if n + 1 < x.size and x[n + 1] - x[n] != step:
            step = x[n + 1] - x[n]
            transition(terms, step, turn)
        for i in range(0, state.size, 2):
            a, b = state[i] + gain[n, i] * error, state[i + 1] + gain[n, i + 1] * error
            state[i], state[i + 1] = turn[i] * a - turn[i + 1] * b, turn[i + 1] * a + turn[i] * b
    return errors


@kernel
def _backward(x: Array, terms: Array, swell: Array, gain: Array, scaled: Array) -> Array:
    solved, state, turn, step = np.empty(x.size), np.zeros(gain.shape[1]), np.zeros(gain.shape[1]), -1.0
    for n in range(x.size - 1, -1, -1):
        value = scaled[n]
        for i in range(state.size):
            value -= gain[n, i] * state[i]
        solved[n] = value
        if n > 0 and x[n] - x[n - 1] != step:
            step = x[n] - x[n - 1]
            transition(terms, step, turn)
        for i in range(0, state.size, 2):
            a, b = state[i] + value * (swell[i // 2, n] if swell.size else 1.0), state[i + 1]
            state[i], state[i + 1] = turn[i] * a + turn[i + 1] * b, turn[i] * b - turn[i + 1] * a
    return solved


@kernel
def _convolve(x: Array, term: Array, weights: Array, t: Array) -> Array:
    """Σᵢ covariance(t − xᵢ)·weightsᵢ: one sweep for the earlier samples, and one for the later."""
    values, terms, turn = np.zeros(t.size), term.reshape(1, 4), np.zeros(2)
    for way in (1, -1):
        i, j = (0, 0) if way > 0 else (x.size - 1, t.size - 1)
        real, imag, now, step = 0.0, 0.0, x[i], -1.0
        while 0 <= j < t.size:
            is_sample = 0 <= i < x.size and (x[i] <= t[j] if way > 0 else x[i] > t[j])
            then = x[i] if is_sample else t[j]
            if way * (then - now) > 0:
                if way * (then - now) != step:
                    step = way * (then - now)
                    transition(terms, step, turn)
                real, imag, now = turn[0] * real - turn[1] * imag, turn[1] * real + turn[0] * imag, then
            if is_sample:
                real, i = real + weights[i], i + way
            else:
                values[j] += term[POWER] * (real + term[SKEW] * imag)
                j += way
    return values
