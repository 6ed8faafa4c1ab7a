"""A seeded generator of random two- and three-mode signals. Time is in samples."""

from collections.abc import Callable

import numpy as np

from experiments.common.signal import Array, Signal

Rng = np.random.Generator


def wave(rng: Rng, turns: Array) -> Array:
    return np.cos(2 * np.pi * (turns + rng.random()))


def pitches(rng: Rng, count: int, apart: float, low: float = 0.02, high: float = 0.3) -> Array:
    """Frequencies in cycles per sample, at least `apart` from one another, in random order."""
    spare = np.sort(rng.uniform(0, high - low - apart * (count - 1), count))
    return rng.permutation(low + spare + apart * np.arange(count))


def _sizes(rng: Rng, count: int) -> Array:
    return rng.uniform(0.6, 1.0, count)


def tones(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """Steady tones, the weakest down to a fifth of the strongest."""
    sizes = [1.0, *rng.uniform(0.2, 0.7, count - 1)]
    return [a * wave(rng, f * t) for a, f in zip(sizes, pitches(rng, count, 0.006), strict=True)]


def parallel_chirps(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """Curved sweeps, far wider than the distance between them."""
    u = t / m if rng.random() < 0.5 else 1 - t / m
    start, sweep, bend = rng.uniform(0.02, 0.08), rng.uniform(0.1, 0.2), rng.uniform(-0.4, 0.4)
    shared = m * sweep * ((1 - bend) * u**2 / 2 + bend * u**3 / 3)
    starts = start + np.cumsum([0, *rng.uniform(0.02, 0.05, count - 1)])
    return [a * wave(rng, m * f * u + shared) for a, f in zip(_sizes(rng, count), starts, strict=True)]


def crossing_chirps(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """A rising and a falling sweep, both curved; a third mode is a tone that crosses them."""
    u, centre = t / m - rng.uniform(0.35, 0.65), rng.uniform(0.15, 0.25)
    modes = []
    for way in (1, -1):
        slope, bend = way * rng.uniform(0.06, 0.18), rng.uniform(-0.05, 0.05)
        modes.append(wave(rng, m * (centre * u + slope * u**2 / 2 + bend * u**3 / 3)))
    modes.append(wave(rng, (centre + rng.uniform(-0.03, 0.03)) * t))
    return [a * mode for a, mode in zip(_sizes(rng, count), modes, strict=False)]


def am_fm(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """Tremolo and vibrato together, at unrelated rates."""
    modes = []
    for size, f in zip(_sizes(rng, count), pitches(rng, count, 0.06, low=0.05), strict=True):
        tremolo = 1 + rng.uniform(0.2, 0.6) * wave(rng, rng.uniform(1, 4) * t / m)
        rate, deviation = rng.uniform(1.5, 5) / m, rng.uniform(0.004, 0.02)
        vibrato = deviation / (2 * np.pi * rate) * wave(rng, rate * t)
        modes.append(size * tremolo * wave(rng, f * t + vibrato))
    return modes


def bursts(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """Gaussian bursts, and decays with a sudden onset."""
    modes = []
    for size, f in zip(_sizes(rng, count), pitches(rng, count, 0.03, low=0.04), strict=True):
        if rng.random() < 0.5:
            shape = np.exp(-0.5 * ((t / m - rng.uniform(0.2, 0.8)) / rng.uniform(0.03, 0.12)) ** 2)
        else:
            since = t / m - rng.uniform(0.05, 0.6)
            shape = np.exp(-np.abs(since) / rng.uniform(0.08, 0.3)) * (since >= 0)
        modes.append(size * shape * wave(rng, f * t))
    return modes


def trend_seasons(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """A trend that is no polynomial, a season that slowly grows or shrinks, and its second harmonic."""
    u, f = t / m, rng.uniform(0.01, 0.06)
    trend = rng.uniform(0.5, 1.2) * np.expm1(rng.uniform(0.3, 1) * u) * rng.choice([-1, 1])
    trend += rng.uniform(-0.8, 0.8) * np.tanh((u - rng.uniform(0.3, 0.7)) / rng.uniform(0.15, 0.4))
    season = (1 + rng.uniform(-0.3, 0.3) * u) * wave(rng, f * t)
    return [trend + rng.uniform(-0.5, 0.5), season, rng.uniform(0.3, 0.6) * wave(rng, 2 * f * t)][:count]


def gated_tones(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """Tones that switch on and off."""
    modes = []
    for size, f in zip(_sizes(rng, count), pitches(rng, count, 0.025, low=0.03), strict=True):
        length = rng.uniform(0.25, 0.7)
        start = rng.uniform(-0.05, 1.05 - length)
        modes.append(size * wave(rng, f * t) * (t / m >= start) * (t / m < start + length))
    return modes


def harmonic_stack(rng: Rng, t: Array, m: int, count: int) -> list[Array]:
    """Harmonics of a fundamental that glides and wavers."""
    u, f = t / m, rng.uniform(0.03, 0.09)
    rate = rng.uniform(1, 3)
    turns = m * f * (u + rng.uniform(-0.12, 0.12) * u**2)
    turns += m * f * rng.uniform(0, 0.04) / (2 * np.pi * rate) * wave(rng, rate * u)
    fall = rng.uniform(0.55, 0.85)
    return [fall**k * wave(rng, (k + 1) * turns) for k in range(count)]


FAMILIES: dict[str, Callable[[Rng, Array, int, int], list[Array]]] = {
    family.__name__: family
    for family in (
        tones,
        parallel_chirps,
        crossing_chirps,
        am_fm,
        bursts,
        trend_seasons,
        gated_tones,
        harmonic_stack,
    )
}


def draw(family: str, seed: int, snr_db: float, uneven: bool = False) -> Signal:
    """One case. A seed gives the same modes at every noise level, and at even and uneven times."""
    shape, times, noise = np.random.default_rng([list(FAMILIES).index(family), seed]).spawn(3)
    m, count = int(shape.integers(900, 1101)), int(shape.integers(2, 4))
    t = np.sort(times.uniform(0, m - 1, m)) if uneven else np.arange(float(m))
    modes = FAMILIES[family](shape, t, m, count)
    level = np.sqrt(np.mean(np.sum(modes, axis=0) ** 2)) * 10 ** (-snr_db / 20)
    return Signal.of(t, modes, noise.normal(0, level, m))


def pure_noise(colour: str, seed: int, m: int = 1000) -> Array:
    """Noise with no mode in it: white, pink, brown, red (autoregressive, 0.9) or band (0.05 to 0.2)."""
    f = np.maximum(np.fft.rfftfreq(8 * m), 1 / (8 * m))
    gain = {
        "white": np.ones(f.size),
        "pink": f**-0.5,
        "brown": 1 / f,
        "red": 1 / np.abs(1 - 0.9 * np.exp(2j * np.pi * f)),
        "band": 1 / np.sqrt((1 + (0.05 / f) ** 12) * (1 + (f / 0.2) ** 12)),
    }[colour]
    return np.fft.irfft(gain * np.fft.rfft(np.random.default_rng(seed).normal(size=8 * m)))[:m]
