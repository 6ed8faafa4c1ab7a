"""A seeded generator of rough signals, like those that people record. Time is in samples.

Each kind returns its sources: a whole harmonic wave, or a whole train of impacts, is one row.
"""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from experiments.common.signal import Array, Signal
from experiments.yardsticks.gallery import Rng, pitches, wave

SNR_DB = 20
_RUN_IN = 3000  # Samples after which a resonance has forgotten its start at rest.


def _scaled(rng: Rng, rows: list[Array]) -> list[Array]:
    """Standard deviations from 0.6 to 1."""
    return [rng.uniform(0.6, 1) * row / row.std() for row in rows]


def _drift(rng: Rng, m: int, memory: float) -> Array:
    """Smooth noise of unit variance that forgets its past in about `memory` samples."""
    frequency = np.fft.rfftfreq(2 * m)
    gain = 1 / (1 + (2 * np.pi * memory * frequency) ** 2)
    drift = np.fft.irfft(gain * np.fft.rfft(rng.normal(size=2 * m)))[:m]
    return (drift - drift.mean()) / drift.std()


def _resonance(rng: Rng, m: int, frequency: float, quality: float) -> Array:
    radius = np.exp(-np.pi * frequency / quality)
    poles = [1, -2 * radius * np.cos(2 * np.pi * frequency), radius**2]
    return lfilter([1], poles, rng.normal(size=m + _RUN_IN))[_RUN_IN:]


def _turns(rng: Rng, m: int, frequency: float, wander: float, cycles: float) -> Array:
    """A phase whose rate strays by the share `wander`, with a memory of so many `cycles`."""
    return np.cumsum(frequency * (1 + wander * _drift(rng, m, cycles / frequency)))


def _harmonics(rng: Rng, turns: Array, count: int, fall: float) -> Array:
    return np.sum([rng.uniform(0.6, 1) * wave(rng, h * turns) / h**fall for h in range(1, count + 1)], axis=0)


def _ring(since: Array, frequency: float, decay: float) -> Array:
    return np.exp(-np.abs(since) / decay) * np.sin(2 * np.pi * frequency * since) * (since >= 0)


def resonances(rng: Rng, t: Array) -> list[Array]:
    """Three resonances driven by noise, as in a building."""
    centres = pitches(rng, 3, 0.05, low=0.03)
    return _scaled(rng, [_resonance(rng, t.size, f, rng.uniform(10, 40)) for f in centres])


def wandering(rng: Rng, t: Array) -> list[Array]:
    """Two rhythms whose amplitude and frequency wander at random."""
    slow, rows = rng.uniform(0.015, 0.04), []
    for f in (slow, slow * rng.uniform(2.4, 4.6)):
        size = np.exp(rng.uniform(0.2, 0.4) * _drift(rng, t.size, rng.uniform(3, 8) / f))
        rows.append(size * wave(rng, _turns(rng, t.size, f, rng.uniform(0.04, 0.1), rng.uniform(3, 8))))
    return _scaled(rng, rows)


def bursts_on_rhythm(rng: Rng, t: Array) -> list[Array]:
    """Spindles of unlike length, size and pitch, over a slow random rhythm."""
    count, f, spindles = int(rng.integers(5, 11)), rng.uniform(0.06, 0.15), np.zeros(t.size)
    for centre in (np.arange(count) + rng.uniform(0.2, 0.8, count)) * t.size / count:
        shape = np.exp(-0.5 * ((t - centre) * f / rng.uniform(1.5, 4)) ** 2)
        spindles += rng.uniform(0.5, 1) * shape * wave(rng, f * rng.uniform(0.93, 1.07) * t)
    slow = _resonance(rng, t.size, rng.uniform(0.005, 0.012), rng.uniform(3, 8))
    return [rng.uniform(0.3, 0.6) * spindles / spindles.std(), slow / slow.std()]


def cycle_on_walk(rng: Rng, t: Array) -> list[Array]:
    """A random cycle on a random walk, as in economic series."""
    walk = np.cumsum(rng.normal(size=t.size))
    cycle = _resonance(rng, t.size, rng.uniform(0.015, 0.06), rng.uniform(8, 25))
    return [(walk - walk.mean()) / walk.std(), rng.uniform(0.4, 0.8) * cycle / cycle.std()]


def pulse_wave(rng: Rng, t: Array) -> list[Array]:
    """A pulse with a second bump and a wandering rate, over breathing."""
    f = rng.uniform(0.008, 0.02)
    breath = wave(rng, _turns(rng, t.size, f * rng.uniform(0.2, 0.3), 0.05, 4))
    turns = _turns(rng, t.size, f, rng.uniform(0.02, 0.06), rng.uniform(3, 6))
    bumps = ((1, 0, rng.uniform(4, 10)), (rng.uniform(0.3, 0.6), rng.uniform(0.25, 0.4), rng.uniform(2, 5)))
    pulse = np.sum([a * np.exp(k * (np.cos(2 * np.pi * (turns - lag)) - 1)) for a, lag, k in bumps], axis=0)
    return _scaled(rng, [(pulse - pulse.mean()) * (1 + 0.1 * _drift(rng, t.size, 6 / f)), breath])


def interleaved(rng: Rng, t: Array) -> list[Array]:
    """Two harmonic waves whose partials lie between one another's."""
    low = rng.uniform(0.015, 0.03)
    phases = [_turns(rng, t.size, f, 0.015, 12) for f in (low, low * rng.uniform(1.15, 1.85))]
    return _scaled(rng, [_harmonics(rng, turns, int(rng.integers(4, 8)), 1) for turns in phases])


def run_up(rng: Rng, t: Array) -> list[Array]:
    """A shaft's orders as it speeds up and grows louder, and a steady hum that they cross."""
    u, start = t / t.size, rng.uniform(0.008, 0.02)
    speed = start * (1 + rng.uniform(1.5, 3) * u ** rng.uniform(1, 1.6))
    shaft = (0.5 + u) * _harmonics(rng, np.cumsum(speed), int(rng.integers(3, 6)), 0.7)
    return _scaled(rng, [shaft, wave(rng, rng.uniform(0.05, 0.15) * t)])


def impacts(rng: Rng, t: Array) -> list[Array]:
    """Nearly regular impacts of unlike strength that ring one resonance, and a shaft's tone."""
    period, f = rng.uniform(60, 160), rng.uniform(0.15, 0.35)
    times = np.cumsum(period * (1 + 0.02 * rng.normal(size=int(t.size / period) + 2))) - period
    decay = period * rng.uniform(0.06, 0.15)
    train = np.sum([rng.uniform(0.6, 1) * _ring(t - time, f, decay) for time in times], axis=0)
    return _scaled(rng, [train, wave(rng, rng.uniform(0.01, 0.05) * t)])


def ring_downs(rng: Rng, t: Array) -> list[Array]:
    """Three resonances of a structure that is struck a few times."""
    count = int(rng.integers(2, 5))
    strikes = (np.arange(count) + rng.uniform(0.05, 0.5, count)) * t.size / count
    rows = []
    for f in pitches(rng, 3, 0.03, low=0.03):
        decay = rng.uniform(60, 300)
        rows.append(np.sum([rng.uniform(0.4, 1) * _ring(t - time, f, decay) for time in strikes], axis=0))
    return _scaled(rng, rows)


def dispersive(rng: Rng, t: Array) -> list[Array]:
    """Two broad pulses whose frequencies travel at different speeds, as in a wave guide."""
    f, rows = np.fft.rfftfreq(t.size), []
    for arrival in (rng.uniform(0.1, 0.25), rng.uniform(0.35, 0.5)):
        centre = rng.uniform(0.08, 0.2)
        spectrum = np.exp(-0.5 * ((f - centre) / (0.3 * centre)) ** 2)
        delay = t.size * (arrival + rng.uniform(0.2, 0.4) / (1 + (f / centre) ** 2))
        rows.append(np.fft.irfft(spectrum * np.exp(-2j * np.pi * np.cumsum(delay) / t.size), t.size))
    return _scaled(rng, rows)


def many_tones(rng: Rng, t: Array) -> list[Array]:
    """Ten to twenty unrelated tones, the weakest down to a fifth of the strongest."""
    count = int(rng.integers(10, 21))
    return [rng.uniform(0.2, 1) * wave(rng, f * t) for f in pitches(rng, count, 0.004, high=0.45)]


def close_tones(rng: Rng, t: Array) -> list[Array]:
    """Three tones that drift only 1.5 to 5 cycles apart over the record."""
    frequencies = rng.uniform(0.03, 0.3) + np.cumsum(rng.uniform(1.5, 5, 3)) / t.size
    return _scaled(rng, [wave(rng, f * t) for f in frequencies])


KINDS: dict[str, Callable[[Rng, Array], list[Array]]] = {
    kind.__name__: kind
    for kind in (
        *(resonances, wandering, bursts_on_rhythm, cycle_on_walk, pulse_wave, interleaved),
        *(run_up, impacts, ring_downs, dispersive, many_tones, close_tones),
    )
}


def draw(kind: str, seed: int, snr_db: float = SNR_DB, length: int = 4000) -> Signal:
    """One case, whose length is within 5 % of `length`."""
    shape, noise = np.random.default_rng([100 + list(KINDS).index(kind), seed]).spawn(2)
    t = np.arange(float(shape.integers(int(0.95 * length), int(1.05 * length))))
    sources = KINDS[kind](shape, t)
    return Signal.of(
        t, sources, noise.normal(0, np.std(np.sum(sources, axis=0)) * 10 ** (-snr_db / 20), t.size)
    )
