"""The noise that events lie in, as a short autoregression."""

import numpy as np
from scipy.linalg import lapack

from srmd._base import dsp
from srmd._base.compiled import Array

ORDER = 24  # Enough to notch tones, and too few to notch the comb of a regular train.
_HISS = 1e-4  # Of the variance. Without it, detail far below the signal would decide the events' times.
_LAGS = np.abs(np.arange(ORDER + 1)[:, None] - np.arange(ORDER + 1))


class Whitener:
    """Fitted to the evenly spaced `y` (m,). It ignores the mean of whatever it is given."""

    def __init__(self, y: Array) -> None:
        order = min(ORDER, y.size // 8)
        tapered = np.zeros(y.size + order)
        np.multiply(y - y.sum() / y.size, dsp.tukey(y.size, 0.2), tapered[: y.size])
        covariance = np.correlate(tapered, tapered[: y.size]) / y.size
        covariance[0] = covariance[0] * (1 + _HISS) + 1e-30
        # Row k whitens sample k from those before it; the last row serves for all later samples.
        factor = lapack.dpotrf(covariance[_LAGS[: order + 1, : order + 1]], lower=True)[0]
        self.head = lapack.dtrtri(factor, lower=True)[0]
        self.taps = self.head[-1, ::-1]

    def whiten(self, y: Array) -> Array:
        y, order = y - y.sum() / y.size, self.taps.size - 1
        return np.concatenate([self.head[:order, :order] @ y[:order], dsp.filtered(y, self.taps[::-1])])

    def solve(self, y: Array) -> Array:
        """K⁻¹y."""
        whitened, order = self.whiten(y), self.taps.size - 1
        rim = np.zeros(order)
        solved = dsp.filtered(np.concatenate([rim, whitened[order:], rim]), self.taps)
        solved[:order] += whitened[:order] @ self.head[:order, :order]
        return solved

    def weighted_lags(self, likeness: Array) -> Array:
        """The same for an autocorrelation, given from lag 0 on. It loses as many lags as the order."""
        order = self.taps.size - 1
        mirrored = np.concatenate([likeness[order:0:-1], likeness])
        return np.correlate(mirrored, np.correlate(self.taps, self.taps, "full"), "valid")

    def weighted(self, pulse: Array) -> Array:
        """The same for a pulse that lies far from the ends, on its own samples."""
        return np.correlate(np.convolve(pulse, self.taps), self.taps, "valid")
