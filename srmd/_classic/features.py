"""The paper's random features, and exact products with them."""

from dataclasses import dataclass

import numpy as np

from srmd._base.compiled import TAU, Array, allocating, dot
from srmd._base.lanes import (
    cos_sin,
    exp,
)
from srmd._fit.atoms import REACH, make_atoms


@dataclass(frozen=True)
class Features:
    """Features exp(−u²/2·window²)·cos(2π(frequency·u + turn)), u = x − time, at the sorted samples x.

    They are sorted by time. With a uniform phase, this is the paper's family of sines.
    """

    x: Array
    window: float
    time: Array
    frequency: Array
    turn: Array

    @classmethod
    def draw(cls, x: Array, count: int, window: float, max_frequency: float, seed: int) -> "Features":
        rng = np.random.default_rng(seed)
        time = np.sort(rng.uniform(x[0], x[-1], count))
        return cls(x, window, time, rng.uniform(0, max_frequency, count), rng.random(count))

    def support(self, index: Array) -> tuple[Array, Array]:
        """The first sample of each chosen feature, and the one after its last."""
        time, reach = self.time[index], REACH * self.window
        return np.searchsorted(self.x, time - reach), np.searchsorted(self.x, time + reach)

    def write_columns(self, index: Array, sign: Array, rows: Array, out: Array) -> None:
        """Put each chosen feature's values, from its first sample on, in a row of `out`."""
        turn = self.turn[index] + (sign < 0) / 2
        _columns(
            self.x,
            self.window,
            self.time[index],
            self.frequency[index],
            turn,
            *self.support(index),
            rows,
            out,
        )

    def correlate(self, index: Array, values: Array) -> Array:
        """Exact inner products of the chosen features with `values` (m,)."""
        time, frequency, turn = self.time[index], self.frequency[index], self.turn[index]
        return _correlate(self.x, self.window, time, frequency, turn, *self.support(index), values)

    def dense(self) -> Array:
        """The whole (m, N) matrix, as the published recipe builds it."""
        matrix = np.empty((self.x.size, self.time.size))
        for row, x in zip(matrix, self.x, strict=True):
            u = x - self.time
            row[:] = np.exp(-0.5 * (u / self.window) ** 2) * np.cos(TAU * (self.frequency * u + self.turn))
        return matrix

    def atoms(self, index: Array, weights: Array) -> Array:
        """The chosen features, times their weights, as atoms."""
        weight = weights * np.exp(1j * TAU * self.turn[index])
        return make_atoms(self.time[index], self.frequency[index], self.window, weight)


@allocating
def _columns(
    x: Array,
    window: float,
    time: Array,
    frequency: Array,
    turn: Array,
    first: Array,
    last: Array,
    rows: Array,
    out: Array,
) -> None:
    bend = -0.5 / window**2
    for j in range(time.size):
        times, column = x[first[j] : last[j]], out[rows[j]]
        centre, pitch, phase = time[j], frequency[j], turn[j]
        for i in range(times.size):
            u = times[i] - centre
            column[i] = exp(bend * u * u) * cos_sin(pitch * u + phase)[0]


@allocating
def _correlate(
    x: Array,
    window: float,
    time: Array,
    frequency: Array,
    turn: Array,
    first: Array,
    last: Array,
    values: Array,
) -> Array:
    products, column, bend = np.zeros(time.size), np.empty(x.size), -0.5 / window**2
    for j in range(time.size):
        times, near = x[first[j] : last[j]], values[first[j] : last[j]]
        centre, pitch, phase = time[j], frequency[j], turn[j]
        for i in range(times.size):
            u = times[i] - centre
            column[i] = exp(bend * u * u) * cos_sin(pitch * u + phase)[0]
        products[j] = dot(near, column)
    return products
