"""Single features, moved off the lattice to fit the samples as they are."""

from typing import NamedTuple

import numpy as np

from srmd._base.compiled import TAU, Array, cos_sin, dot, exp, first_at, kernel

_REACH = 4.0  # Windows of samples that a fit sees.
_DRAWS = 16  # Random widths and chirp rates tried around a peak of the survey.
_DRAWN_UP_TO = 4000  # Window, in samples. Longer peaks are strong enough to find their chirp by descent.
_WIDER = 1.3  # Octaves by which a draw's window may exceed the peak's: the survey sees a chirp in short ones.
_STEEPEST = 0.25  # Cycles per window², to each side. A steeper chirp peaks in a shorter window.
_PROJECTED = 3.3  # Windows of samples that a projection sees. Beyond them lies 3e-6 of a feature's energy.
_SEEN = 2.7  # Windows of a fitted feature that must lie among the samples seen, or it is fitted again.
_CONVERGED = 2e-3  # A step that gains less of the feature's energy, or of the residual's, is the last.
_BLOCK = 8192  # Samples whose Jacobian fits in the cache.


class Chirplet(NamedTuple):
    """amplitude·exp(−u²/2·window²)·cos(2π(turn + frequency·u + chirp·u²/2)), u = x − time."""

    time: float
    frequency: float
    window: float
    chirp: float = 0.0
    amplitude: float = 0.0
    turn: float = 0.0
    energy: float = 0.0  # that it explains


@kernel
def project(
    x: Array, y: Array, time: float, frequency: float, window: float, chirp: float
) -> tuple[float, complex]:
    """The energy that one feature explains, and its complex amplitude, leaving out its mirror image."""
    first, last = first_at(x, time - _PROJECTED * window), first_at(x, time + _PROJECTED * window)
    times, values = x[first:last], y[first:last]
    rows, bend = np.empty((2, times.size)), -0.5 / window**2
    in_phase, across = rows[0], rows[1]
    for i in range(times.size):
        u = times[i] - time
        taper = exp(bend * u * u)
        cosine, sine = cos_sin(u * (frequency + 0.5 * chirp * u))
        in_phase[i], across[i] = taper * cosine, taper * sine
    real, imag = dot(in_phase, values), -dot(across, values)
    norm = dot(in_phase, in_phase) + dot(across, across) + 1e-9
    return 2 * (real * real + imag * imag) / norm, complex(2 * real / norm, 2 * imag / norm)


def best_draw(x: Array, y: Array, peak: Chirplet, rng: np.random.Generator) -> Chirplet:
    """The best of the peak's own feature and some random wider, chirped ones at the same place."""
    if peak.window > _DRAWN_UP_TO:
        return peak
    windows = peak.window * 2 ** rng.uniform(0, _WIDER, _DRAWS)
    chirps = (np.arange(_DRAWS) + rng.random(_DRAWS) - _DRAWS / 2) / _DRAWS * 2 * _STEEPEST / peak.window**2
    draws = [peak, *(peak._replace(window=w, chirp=c) for w, c in zip(windows, chirps, strict=True))]
    return max(draws, key=lambda draw: project(x, y, *draw[:4])[0])


def refine(x: Array, y: Array, guesses: list[Chirplet], steps: int = 10) -> tuple[list[Chirplet], float]:
    """Fit all parameters of a few features together. Returns them, and the energy that they explain."""
    for _ in range(3):
        fitted, explained = _descend(x, y, guesses, steps)
        pairs = zip(guesses, fitted, strict=True)
        moved = any(abs(new.time - old.time) + _SEEN * new.window > _REACH * old.window for old, new in pairs)
        guesses = fitted
        if not moved:
            break
    return guesses, explained


def _descend(x: Array, y: Array, guesses: list[Chirplet], steps: int) -> tuple[list[Chirplet], float]:
    """Levenberg–Marquardt on exp(p₀ + p₁u + p₂u²), with complex p: tones and decays are no special case."""
    frame = np.array([(guess.time, guess.window) for guess in guesses])
    first = np.searchsorted(x, np.min(frame[:, 0] - _REACH * frame[:, 1]))
    last = np.searchsorted(x, np.max(frame[:, 0] + _REACH * frame[:, 1]))
    x, y = x[first:last], y[first:last]
    if x.size < 4:
        return guesses, 0.0
    p = np.array([_exponents(x, y, guess) for guess in guesses])
    system = _linearise(x, y, frame, p)
    damping = 1e-3
    for _ in range(steps):
        matrix = system[:-1, :-1] + np.diag(
            damping * system.diagonal()[:-1] + 1e-12 * system[-1, -1] + 1e-300
        )
        trial = p + np.linalg.solve(matrix, system[:-1, -1]).reshape(p.shape)
        trial[:, 4] = np.minimum(trial[:, 4], 0)
        tried = _linearise(x, y, frame, trial)
        gain = system[-1, -1] - tried[-1, -1]
        if gain > 0:
            p, system, damping = trial, tried, damping / 5
        else:
            damping = max(10 * damping, 0.1)
        if abs(gain) < _CONVERGED * min(system[0, 0], system[-1, -1]):
            break
    fitted = [_describe(x, frame[k, 0], frame[k, 1], p[k], system[6 * k, 6 * k]) for k in range(len(p))]
    return fitted, float(y @ y - system[-1, -1])


def _exponents(x: Array, y: Array, guess: Chirplet) -> list[float]:
    weight, window = project(x, y, *guess[:4])[1], guess.window
    size, angle = np.log(abs(weight) + 1e-12), np.angle(weight)
    return [size, angle, 0, TAU * guess.frequency * window, -0.5, np.pi * guess.chirp * window**2]


def _describe(x: Array, centre: float, scale: float, p: Array, energy: float) -> Chirplet:
    """The feature whose time and window are the moments of the fit over the record."""
    u = (np.linspace(x[0], x[-1], 200) - centre) / scale
    level = 2 * u * (p[2] + p[4] * u)
    weight = np.exp(level - level.max())
    mean = float(weight @ u / weight.sum())
    window = max(scale * np.sqrt(2 * (weight @ (u - mean) ** 2) / weight.sum()), 0.1 * scale)
    frequency, chirp = (p[3] + 2 * p[5] * mean) / (TAU * scale), p[5] / (np.pi * scale**2)
    amplitude = np.exp(min(p[0] + mean * (p[2] + mean * p[4]), 20))
    turn = (p[1] + mean * (p[3] + mean * p[5])) / TAU
    sign = -1.0 if frequency < 0 else 1.0
    return Chirplet(
        centre + scale * mean, sign * frequency, window, sign * chirp, amplitude, sign * turn, energy
    )


def _linearise(x: Array, y: Array, frame: Array, p: Array) -> Array:
    """The Gram matrix of the Jacobian's columns and the residual."""
    system = np.zeros((p.size + 1, p.size + 1))
    for begin in range(0, x.size, _BLOCK):
        rows = _jacobian(x[begin : begin + _BLOCK], y[begin : begin + _BLOCK], frame, p)
        system += rows @ rows.T
    return system


@kernel
def _jacobian(x: Array, y: Array, frame: Array, p: Array) -> Array:
    rows = np.empty((p.size + 1, x.size))
    residual, u = rows[p.size], np.empty(x.size)
    for i in range(x.size):
        residual[i] = y[i]
    for k in range(p.shape[0]):
        real, imag, centre, scale = rows[6 * k], rows[6 * k + 1], frame[k, 0], frame[k, 1]
        a0, b0, a1, b1, a2, b2 = p[k, 0], p[k, 1], p[k, 2], p[k, 3], p[k, 4], p[k, 5]
        for i in range(x.size):
            u[i] = (x[i] - centre) / scale
            size = exp(a0 + u[i] * (a1 + u[i] * a2))
            cosine, sine = cos_sin((b0 + u[i] * (b1 + u[i] * b2)) / TAU)
            real[i], imag[i] = size * cosine, -size * sine
            residual[i] -= size * cosine
        for row in range(6 * k + 2, 6 * k + 6):
            source, target = rows[row - 2], rows[row]
            for i in range(x.size):
                target[i] = source[i] * u[i]
    return rows
