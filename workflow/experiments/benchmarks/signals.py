"""The smooth signal that is timed at every length."""

import numpy as np

from experiments.common.signal import Signal


def modulated(rng: np.random.Generator, m: int, uneven: bool = False) -> Signal:
    """Three modes of any length that waver in amplitude and frequency, at 20 dB. Time is in samples."""
    t = np.sort(rng.uniform(0, m, m)) if uneven else np.arange(float(m))
    modes = []
    for frequency, size, period in ((0.03, 1.0, 3100), (0.11, 0.8, 1900), (0.27, 0.6, 1300)):
        a, b, c = rng.uniform(0, 2 * np.pi, 3)
        wobble = 0.004 * period * np.sin(2 * np.pi * t / period + a)
        wobble += 0.004 * period * np.sin(2 * np.pi * t / (2.618 * period) + b)
        amplitude = size * (1 + 0.3 * np.sin(2 * np.pi * t / (1.37 * period) + c))
        modes.append(amplitude * np.cos(2 * np.pi * frequency * t + wobble))
    return Signal.of(t, modes, rng.normal(0, 0.1 * np.sum(modes, axis=0).std(), m))
