"""All N products with a residual at once, read off one short-time Fourier transform."""

import numpy as np
from scipy import fft

from srmd._base.compiled import Array, allocating, inline
from srmd._base.gridding import BLUR, MARGIN, frames, roll_off, spread
from srmd._base.lanes import (
    cos_sin,
)
from srmd._classic.features import Features

_HOP = 1 / 3  # Windows between frames, and
_LENGTH = 20  # windows in an FFT: cubic interpolation is then good to about 2e-3.
_HALF = 4.5  # Windows kept to each side of a frame's centre.
_SLACK = 0.005  # Of the transform's local size: several times the error that the tests see.
_LEAK = 1e-4  # Of the residual's size: what the cut window and the grid let in from other frequencies.
_OVERSHOOT = 1.1  # A peak between the nodes exceeds them by about 2 %.
_BATCH = 1 << 19  # FFT points at a time, to stay in cache.


class Screen:
    """Approximates Aᵀr, with a bound on the error. Where exact products are cheaper, it gives those."""

    def __init__(self, features: Features) -> None:
        self.features = features
        x, span = features.x, features.x[-1] - features.x[0]
        scale = min(features.window, span)
        self.step = 1 / (4 * (features.frequency.max() + 1 / scale))
        self.hop = max(1, int(_HOP * scale / self.step))
        self.half = int(min(_HALF * features.window, 2 * span) / self.step) + MARGIN
        self.length = fft.next_fast_len(int(_LENGTH * scale / self.step), real=True)
        self.count = int((span / self.step + MARGIN) / self.hop) + 5
        self.coverage = x.size * min(1.0, 2.5 * features.window / span)
        self.direct = features.time.size * self.coverage < self.count * self.length
        if self.direct:
            return
        self.position = (x - x[0]) / self.step + MARGIN
        # A Gaussian blur turns one modulated Gaussian into another; these undo that exactly.
        window = features.window / self.step
        narrow = np.sqrt(window**2 - BLUR**2)
        frequency = features.frequency * self.step * (window / narrow) ** 2
        self.taper = np.exp(-0.5 * (np.arange(-self.half, self.half + 1) / narrow) ** 2).astype(np.float32)
        self.gain = window / narrow / roll_off(frequency * narrow / window)
        self.frame = ((features.time - x[0]) / self.step + MARGIN) / self.hop + 1
        self.bin = frequency * self.length
        self.bins = int(self.bin.max()) + 3
        self.cell = self.frame.astype(np.int64) * self.bins + self.bin.astype(np.int64) + 1
        self.overshoot = _OVERSHOOT * self.gain

    def __call__(self, residual: Array, floor: float) -> tuple[Array, Array]:
        """Each feature's product with `residual` (m,), and how far off it may be; both (N,).

        A product that is surely below `floor` is given as zero, with its bound.
        """
        if self.direct:
            products = self.features.correlate(np.arange(self.features.time.size), residual)
            return products, np.zeros(products.size)
        transform = self._transform(residual)
        size = np.abs(transform)
        size = np.maximum(size[1:], size[:-1])
        bound = np.maximum(size[:, 1:], size[:, :-1]).ravel()[self.cell] * self.overshoot
        near = np.flatnonzero(bound >= floor)
        products, turn = np.zeros(bound.size), self.features.turn[near]
        values = _read(transform, self.frame[near], self.bin[near], turn, self.hop / self.length)
        products[near] = values * self.gain[near]
        bound[near] = _SLACK * (bound[near] + floor)
        return products, bound + _LEAK * np.abs(residual).mean() * self.coverage

    def _transform(self, residual: Array) -> Array:
        """Rows are frames from −1 on, columns are bins from −1 on; phases refer to the frames' centres."""
        grid = spread(self.position, residual, int(self.position[-1]) + MARGIN + 1)
        stretches = frames(grid, -self.hop, self.hop, self.count, self.half)
        centring = np.exp(2j * np.pi * self.half / self.length * np.arange(self.bins)).astype(np.complex64)
        transform = np.empty((self.count, self.bins + 1), np.complex64)
        rows = max(1, _BATCH // self.length)
        for begin in range(0, self.count, rows):
            spectra = fft.rfft(stretches[begin : begin + rows] * self.taper, self.length)
            transform[begin : begin + rows, 1:] = spectra[:, : self.bins] * centring
        transform[:, 0] = transform[:, 2].conj()
        return transform


@inline
def _cubic(u: float) -> tuple[float, float, float, float]:
    """Lagrange weights of the nodes −1, 0, 1, 2 at u."""
    inner, outer = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    return -inner * (u - 2), outer * (u - 1), -outer * u, inner * (u + 1)


@allocating
def _read(transform: Array, frame: Array, bin_: Array, turn: Array, turns_per_hop: float) -> Array:
    count = frame.size
    rotation = np.empty((4, count))
    for j in range(count):
        advance = bin_[j] * turns_per_hop
        rotation[0, j], rotation[1, j] = cos_sin(advance * (frame[j] - np.floor(frame[j]) + 1) - turn[j])
        rotation[2, j], rotation[3, j] = cos_sin(-advance)
    products = np.empty(count)
    for j in range(count):
        row, column = int(frame[j]), int(bin_[j])
        along, across = _cubic(frame[j] - row), _cubic(bin_[j] - column)
        phasor, step = complex(rotation[0, j], rotation[1, j]), complex(rotation[2, j], rotation[3, j])
        total = 0.0
        for k in range(4):
            real = imag = 0.0
            for i in range(4):
                value = transform[np.uint64(row + k - 1), np.uint64(column + i)]
                real += across[i] * value.real
                imag += across[i] * value.imag
            total += along[k] * (real * phasor.real - imag * phasor.imag)
            phasor *= step
        products[j] = total
    return products
