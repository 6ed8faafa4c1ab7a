"""Stretches of a signal that start between its samples: reading them, and adding them in."""

import numpy as np

from srmd._base import dsp
from srmd._base.compiled import Array

TAPS = np.arange(-7, 9)  # Of the interpolation between samples, good to 0.4 cycles per sample.


class Placing:
    """For stretches from the fractional `starts` (n,) on. Each must lie inside the signal, with its taps."""

    def __init__(self, starts: Array) -> None:
        whole = np.floor(starts).astype(np.intp)
        distance = TAPS - (starts - whole)[:, None]
        self.firsts = whole + TAPS[0]
        self.shares = np.sinc(distance) * np.cos(np.pi * distance / TAPS.size) ** 2

    def read(self, values: Array, length: int) -> Array:
        """The stretches (n, length)."""
        found = np.zeros((self.firsts.size, length))
        dsp.add_filtered(values, self.firsts, self.shares, found, length * np.arange(len(found)), length)
        return found

    def read_sum(self, values: Array, length: int, weights: Array) -> Array:
        """Their sum (length,), with those `weights` (n,)."""
        found = np.zeros(length)
        dsp.add_filtered(values, self.firsts, self.shares * weights[:, None], found, 0 * self.firsts, length)
        return found

    def written(self, stretches: Array, size: int) -> Array:
        """The signal (size,) that is the sum of these `stretches` (n, length)."""
        (count, length), rim = stretches.shape, TAPS.size - 1
        padded, values = np.zeros((count + 1, rim + length)), np.zeros(size)
        padded[:-1, rim:] = stretches
        rows = (rim + length) * np.arange(count)
        dsp.add_filtered(padded, rows, self.shares[:, ::-1], values, self.firsts, rim + length)
        return values
