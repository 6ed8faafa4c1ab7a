"""The Kalman filter of a sum of terms, a sample at a time."""

import numpy as np

from srmd._auto.stationary.process import advance, transition
from srmd._auto.stationary.terms import DECAY, FREQUENCY, POWER, SKEW
from srmd._base.compiled import TAU, Array, kernel


class Filter:
    """What the samples so far say of each term. It starts from the terms' own distribution."""

    def __init__(self, terms: Array, white: float) -> None:
        self.terms, self.white, size = np.ascontiguousarray(terms), white, 2 * len(terms)
        self.state, self.known = np.zeros(size), np.zeros((size, size))  # `known`: the state's own covariance

    def run(self, steps: Array, y: Array) -> Array:
        """Each term's mean (n, terms) just after each sample, which is a step after the last. NaN: a gap."""
        return _run(
            self.terms, self.white, np.array(steps, float), np.array(y, float), self.state, self.known
        )

    def ahead(self, lags: Array) -> tuple[Array, Array]:
        """Each term's mean (terms, n), and the variance (n,) of a new sample, so long after the last."""
        terms = self.terms
        turn = np.exp(np.outer(-terms[:, DECAY] + 1j * TAU * terms[:, FREQUENCY], lags))
        reading = np.stack([turn.real, -turn.imag], axis=1).reshape(self.state.size, -1)
        explained = np.einsum("in,in->n", reading, self.known @ reading)
        means = (reading * self.state[:, None]).reshape(len(terms), 2, -1).sum(axis=1)
        return means, self.white + np.maximum(terms[:, POWER].sum() - explained, 0)


@kernel
def _run(terms: Array, white: float, steps: Array, y: Array, state: Array, known: Array) -> Array:
    means, turn, gain = np.empty((y.size, terms.shape[0])), np.zeros(state.size), np.zeros(state.size)
    for n in range(y.size):
        transition(terms, steps[n], turn)
        advance(known, gain, 0.0, turn)
        error, variance = y[n], white
        for k in range(terms.shape[0]):
            a, b = state[2 * k], state[2 * k + 1]
            state[2 * k], state[2 * k + 1] = (
                turn[2 * k] * a - turn[2 * k + 1] * b,
                turn[2 * k + 1] * a + turn[2 * k] * b,
            )
            error -= state[2 * k]
            gain[2 * k], gain[2 * k + 1] = terms[k, POWER], -terms[k, SKEW] * terms[k, POWER]
        if not np.isnan(error):
            for k in range(terms.shape[0]):
                for i in range(state.size):
                    gain[i] -= known[2 * k, i]
            for k in range(terms.shape[0]):
                variance += gain[2 * k]
            variance = max(variance, white)
            for i in range(state.size):
                state[i] += gain[i] * error / variance
                for j in range(state.size):
                    known[i, j] += gain[i] * gain[j] / variance
        for k in range(terms.shape[0]):
            means[n, k] = state[2 * k]
    return means
