"""The paper's synthetic signals."""

from collections.abc import Callable

import numpy as np

from experiments.common.signal import Array, Signal


def discontinuous(rng: np.random.Generator) -> Signal:
    """A ramp and a tone that both stop at 1.25 s, and a chirp that starts at 1 s."""
    t = np.linspace(0, 2, 320)
    phase = 4 / 3 * ((2 * np.pi * t - 10) ** 3 - (2 * np.pi - 10) ** 3) + 20 * np.pi * (t - 1)
    return Signal.of(
        t, [np.pi * t * (t < 1.25), np.cos(40 * np.pi * t) * (t < 1.25), np.cos(phase) * (t > 1)]
    )


def intersecting(rng: np.random.Generator) -> Signal:
    """A chirp whose frequency crosses a tone's at 3.38 s."""
    t = np.linspace(0, 10, 1600)
    return Signal.of(t, [np.cos(t**2 + t + np.cos(t)), np.cos(8 * t)])


def triharmonic(rng: np.random.Generator) -> Signal:
    """Tones at 2, 24 and 288 Hz; the last is weaker than the noise."""
    t = np.linspace(0, 1, 1000)
    modes = [np.cos(2 * np.pi * hertz * t) / 4**k for k, hertz in enumerate((2, 24, 288))]
    return Signal.of(t, modes, rng.normal(0, 0.1, t.size))


def overlapping(rng: np.random.Generator, noise: float) -> Signal:
    """Wave packets at 16 and 20 Hz, with noise of that share of their norm."""
    m = 160
    k = np.arange(m)
    bumps = [np.exp(-9 * (k - hertz) ** 2 / 32) - np.exp(-9 * (k + hertz) ** 2 / 32) for hertz in (16, 20)]
    modes = np.fft.ifft(m * (-1.0) ** k * np.array(bumps)).real
    return Signal.of(k / m, modes, rng.normal(0, noise * np.linalg.norm(modes.sum(axis=0)) / m**0.5, m))


def true_frequencies(name: str, t: Array) -> list[Array]:
    """Instantaneous frequencies in Hz, NaN where a mode is off, for the signals whose figures show them."""
    if name == "discontinuous":
        return [np.where(t < 1.25, 20, np.nan), np.where(t > 1, 4 * (2 * np.pi * t - 10) ** 2 + 10, np.nan)]
    if name == "intersecting":
        return [(2 * t + 1 - np.sin(t)) / (2 * np.pi), np.full(t.size, 8 / (2 * np.pi))]
    return []


def distance_to_truth(name: str, t: Array, frequency: Array, magnitude: Array) -> float:
    """The mean distance (Hz) of a time–frequency picture's energy from the nearest true frequency."""
    distance = np.nanmin([np.abs(frequency - line) for line in true_frequencies(name, t)], axis=0)
    return float(np.average(distance, weights=magnitude**2))


SIGNALS: dict[str, Callable[..., Signal]] = {
    function.__name__: function for function in (discontinuous, intersecting, triharmonic, overlapping)
}
