"""The Kalman filter of a sum of terms, a sample at a time."""

import numpy as np

from srmd._auto.noise.kalman import advance, carry, padded, transition
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER
from srmd._base.compiled import TAU, Array, kernel


class Filter:
    """What the samples so far say of each term. It starts from the terms' own distribution."""

    def __init__(self, terms: Array, white: float) -> None:
        self.terms, self.white, size = np.ascontiguousarray(terms), white, 2 * padded(len(terms))
        self.state, self.known = np.zeros(size), np.zeros((size, size))
        # The state's own covariance is known + weight·gain·gainᵀ. The weight is the last in its row.
        self.gain = np.zeros(size + 1)

    def run(self, steps: Array, y: Array) -> Array:
        """Each term's mean (n, terms) just after each sample, which is a step after the last. NaN: a gap."""
        means, room = np.empty((len(y), len(self.terms))), np.zeros((3, self.state.size))
        room[2] = 1
        arrays = np.array(steps, float), np.array(y, float), self.state, self.known, self.gain
        _run(self.terms, float(self.white), *arrays, room, means)
        return means

    def ahead(self, lags: Array) -> tuple[Array, Array]:
        """Each term's mean (terms, n), and the variance (n,) of a new sample, so long after the last."""
        terms = self.terms
        turn = np.exp(np.outer(-terms[:, DECAY] + 1j * TAU * terms[:, FREQUENCY], lags))
        reading: Array = np.zeros((2, self.state.size // 2, lags.size))
        reading[:, : len(terms)] = turn.real, -turn.imag
        means = np.einsum("pkn,pk->kn", reading, self.state.reshape(2, -1))[: len(terms)]
        reading, gain, weight = reading.reshape(self.state.size, -1), self.gain[:-1], self.gain[-1]
        explained = np.einsum("in,in->n", reading, self.known @ reading) + weight * (gain @ reading) ** 2
        return means, self.white + np.maximum(terms[:, POWER].sum() - explained, 0)


@kernel
def _run(
    terms: Array,
    white: float,
    steps: Array,
    y: Array,
    state: Array,
    known: Array,
    gain: Array,
    room: Array,
    means: Array,
) -> None:
    turn, new, steady = room[0], room[1], room[2]
    for n in range(y.size):
        transition(terms, steps[n], turn)
        carry(state, turn)
        variance = white + max(advance(terms, known, turn, steady, gain, gain[-1], new), 0.0)
        error, gain[-1] = y[n], variance
        for k in range(terms.shape[0]):
            error -= state[k]
        if np.isnan(error):
            error = gain[-1] = 0.0
        for i in range(state.size):
            gain[i] = new[i] / variance
            state[i] += gain[i] * error
        for k in range(terms.shape[0]):
            means[n, k] = state[k]
