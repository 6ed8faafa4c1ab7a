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


def _knocks(rng: Rng, t: Array) -> tuple[Array, float]:
    """Nearly regular impacts of unlike strength that ring one resonance; and their period."""
    period, f = rng.uniform(60, 160), rng.uniform(0.15, 0.35)
    times = np.cumsum(period * (1 + 0.02 * rng.normal(size=int(t.size / period) + 2))) - period
    decay = period * rng.uniform(0.06, 0.15)
    return np.sum([rng.uniform(0.6, 1) * _ring(t - time, f, decay) for time in times], axis=0), period


def impacts(rng: Rng, t: Array) -> list[Array]:
    """Impacts, and a shaft's tone."""
    return _scaled(rng, [_knocks(rng, t)[0], wave(rng, rng.uniform(0.01, 0.05) * t)])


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


def day_and_week(rng: Rng, t: Array) -> list[Array]:
    """A daily profile, and a level for each day of the week, which is lowest at the weekend."""
    day = rng.choice([12, 24, 48])
    levels = rng.normal(0, 0.15, 7) - (np.arange(7) >= 5)
    week = (levels - levels.mean())[((t + rng.integers(7 * day)) // day).astype(int) % 7]
    return _scaled(rng, [_harmonics(rng, t / day, int(rng.integers(2, 6)), 1), week])


def impacts_beside_tone(rng: Rng, t: Array) -> list[Array]:
    """Impacts, and an unrelated tone that misses a multiple of their rate by at most a twentieth of it."""
    train, period = _knocks(rng, t)
    return _scaled(rng, [train, wave(rng, (rng.integers(1, 7) + rng.uniform(-0.05, 0.05)) * t / period)])


def _cluster(rng: Rng, m: int, apart: tuple[float, float]) -> Array:
    """Five to fifteen frequencies, each so many cycles of the record `apart` from the last."""
    return rng.uniform(0.03, 0.3) + np.cumsum(rng.uniform(*apart, int(rng.integers(5, 16)))) / m


def close_lines(rng: Rng, t: Array) -> list[Array]:
    """A cluster of steady lines, as in the tides."""
    return [rng.uniform(0.2, 1) * wave(rng, f * t) for f in _cluster(rng, t.size, (1.2, 6))]


def damped_lines(rng: Rng, t: Array) -> list[Array]:
    """A cluster of lines that decay from one onset and lie a few widths apart, as after a hammer's blow."""
    since = t - rng.choice([0, np.round(rng.uniform(0.02, 0.1) * t.size)])
    frequencies = _cluster(rng, t.size, (5, 20))
    sizes = np.exp(-np.outer(rng.uniform(3, 12, frequencies.size), np.abs(since)) / t.size) * (since >= 0)
    return [rng.uniform(0.3, 1) * size * wave(rng, f * t) for f, size in zip(frequencies, sizes, strict=True)]


def two_trains(rng: Rng, t: Array) -> list[Array]:
    """Broad pulses, and quicker, narrower and weaker ones of another shape, as of a mother and her fetus."""
    slow, width, rows = rng.uniform(140, 220), rng.uniform(3, 5), []
    quick = slow / rng.uniform(1.4, 2.3), width * rng.uniform(0.4, 0.6)
    for (period, spread), is_odd in zip(((slow, width), quick), rng.permutation(2), strict=True):
        steps = period * rng.uniform(0.95, 1.05, int(t.size / period) + 3)
        u = (t - np.cumsum(steps)[:, None] + period * rng.uniform(1, 2)) / spread
        pulses = (u if is_odd else 1 - u**2) * np.exp(-0.5 * u**2)
        rows.append(rng.uniform(0.85, 1.15, steps.size) @ pulses)
    return [rows[0] / rows[0].std(), rng.uniform(0.3, 0.6) * rows[1] / rows[1].std()]


def bursts_on_steep_noise(rng: Rng, t: Array) -> list[Array]:
    """Bursts of one rhythm, which hold a few percent of the variance, and the 1/f² noise that they ride."""
    frequency = np.fft.rfftfreq(2 * t.size)
    gain = np.maximum(frequency, rng.uniform(2, 6) / t.size) ** -rng.uniform(0.9, 1.2)
    steep = np.fft.irfft(gain * np.fft.rfft(rng.normal(size=2 * t.size)))[: t.size]
    count, f, bursts = int(rng.integers(4, 9)), rng.uniform(0.05, 0.12), np.zeros(t.size)
    for centre in (np.arange(count) + rng.uniform(0.2, 0.8, count)) * t.size / count:
        shape = np.exp(-0.5 * ((t - centre) * f / rng.uniform(2, 3.5)) ** 2)
        bursts += rng.uniform(0.7, 1) * shape * wave(rng, f * rng.uniform(0.93, 1.07) * t)
    return [rng.uniform(0.12, 0.25) * bursts / bursts.std(), (steep - steep.mean()) / steep.std()]


def sparse_lines(rng: Rng, t: Array) -> list[Array]:
    """Two to four lines with periods from 8 hours to 200 days, as of planets or a star's pulsations."""
    octaves = pitches(rng, int(rng.integers(2, 5)), 0.3, low=np.log2(1 / 200), high=np.log2(3))
    return [rng.uniform(0.3, 1) * wave(rng, 2**octave * t) for octave in octaves]


def nightly_times(rng: Rng) -> Array:
    """In days: some hours of 100 to 250 nights, in the eight months of each of 3 to 8 years."""
    nights = np.flatnonzero(np.arange(365 * rng.integers(3, 9)) % 365 < 240)
    chosen = rng.choice(nights, int(rng.integers(100, 251)), replace=False)
    return np.sort(chosen + rng.uniform(-0.15, 0.15, chosen.size))


KINDS: dict[str, Callable[[Rng, Array], list[Array]]] = {
    kind.__name__: kind
    for kind in (
        *(resonances, wandering, bursts_on_rhythm, cycle_on_walk, pulse_wave, interleaved),
        *(run_up, impacts, ring_downs, dispersive, many_tones, close_tones),
        *(day_and_week, impacts_beside_tone, close_lines, damped_lines, two_trains),
        *(bursts_on_steep_noise, sparse_lines),
    )
}
SPARSE = ("sparse_lines",)  # These have nightly times, which no peer and no mask can take.


def draw(kind: str, seed: int, snr_db: float = SNR_DB, length: int = 4000) -> Signal:
    """One case, whose length is within 5 % of `length` if its times are even."""
    shape, noise = np.random.default_rng([100 + list(KINDS).index(kind), seed]).spawn(2)
    t = np.arange(float(shape.integers(int(0.95 * length), int(1.05 * length))))
    t = nightly_times(shape) if kind in SPARSE else t
    sources = KINDS[kind](shape, t)
    return Signal.of(
        t, sources, noise.normal(0, np.std(np.sum(sources, axis=0)) * 10 ** (-snr_db / 20), t.size)
    )
