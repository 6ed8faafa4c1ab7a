"""Gaussian chirplets, moved off the lattice to fit the samples as they are."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from srmd._base.compiled import TAU, Array, dot, first_at, kernel
from srmd._base.lanes import (
    WIDTH,
    clip,
    cos_sin,
    cut,
    exp,
    fma,
    load,
    load_to,
    repeated,
    store,
    total,
)
from srmd._base.optimise import levenberg_marquardt

_REACH = 4.0  # Windows of samples that a fit sees.
_DRAWS = 16  # Random widths and chirp rates tried around a peak of the survey.
_DRAWN_UP_TO = 4000  # Window, in samples. Longer peaks are strong enough to find their chirp by descent.
_WIDER = 1.3  # Octaves by which a draw's window may exceed the peak's: the survey sees a chirp in short ones.
_STEEPEST = 0.25  # Cycles per window², to each side. A steeper chirp peaks in a shorter window.
_PROJECTED = 3.3  # Windows of samples that a projection sees. Beyond them lies 3e-6 of a feature's energy.
_SEEN = 2.7  # Windows of a fitted feature that must lie among the samples seen, or it is fitted again.
_CONVERGED = 2e-3  # A step that gains less of the feature's energy, or of the residual's, is the last.
_BLOCK = 256  # Samples whose Jacobian fits in the nearest cache.
_PLACES = 200  # At which a fit's moments are taken.
_DAMPING, _RIDGE = 1e-3, 1e-9  # Of the first step; and what keeps it finite for a feature of no size.
_HIGHEST = np.array([np.inf, np.inf, np.inf, np.inf, 0.0, np.inf])  # No envelope bends upward.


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
) -> tuple[float, float, float]:
    """The energy that one feature explains, and its complex amplitude's parts, less its mirror image."""
    first, last = first_at(x, time - _PROJECTED * window), first_at(x, time + _PROJECTED * window)
    reals = imags = norms = repeated(0.0)
    for i in range(first, last, WIDTH):
        u = load_to(x, i, last) - time
        taper = cut(exp(-0.5 / (window * window) * u * u), i, last)
        cosine, sine = cos_sin(u * (frequency + 0.5 * chirp * u))
        values = taper * load_to(y, i, last)
        reals, imags, norms = fma(values, cosine, reals), fma(values, sine, imags), fma(taper, taper, norms)
    real, imag, norm = total(reals), -total(imags), total(norms) + 1e-9
    return 2 * (real * real + imag * imag) / norm, 2 * real / norm, 2 * imag / norm


def best_draw(x: Array, y: Array, peak: Chirplet, rng: np.random.Generator) -> Chirplet:
    """The best of the peak's own feature and some random wider, chirped ones at the same place."""
    if peak.window > _DRAWN_UP_TO:
        return peak
    windows = peak.window * 2 ** rng.uniform(0, _WIDER, _DRAWS)
    chirps = (np.arange(_DRAWS) + rng.random(_DRAWS) - _DRAWS / 2) / _DRAWS * 2 * _STEEPEST / peak.window**2
    draws = [peak[2:4], *zip(windows.tolist(), chirps.tolist(), strict=True)]
    return Chirplet(*peak[:2], *max(draws, key=lambda draw: project(x, y, *peak[:2], *draw)[0]))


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
    first = x.searchsorted(min(guess.time - _REACH * guess.window for guess in guesses))
    last = x.searchsorted(max(guess.time + _REACH * guess.window for guess in guesses))
    x, y = x[first:last], y[first:last]
    if x.size < 4:
        return guesses, 0.0
    p = np.array([_exponents(x, y, guess) for guess in guesses])
    room, highest = np.empty((p.size + 1, _BLOCK)), np.tile(_HIGHEST, len(p))

    def at(exponents: Array) -> tuple[Array, Array]:
        system = np.empty((p.size + 1, p.size + 1))
        _gram(x, y, frame, exponents, room, system)
        return exponents, system

    best, system = levenberg_marquardt(
        at(p.ravel()),
        lambda state: state[1][-1, -1],
        lambda state: (state[1][:-1, :-1], state[1][-1, :-1]),
        lambda state, step: at(np.minimum(state[0] + step, highest)),
        steps=steps,
        tolerance=lambda state: _CONVERGED * min(state[1][0, 0], state[1][-1, -1]),
        damping=_DAMPING,
        ridge=_RIDGE,
    )
    p, own = best.reshape(p.shape), system.diagonal().tolist()
    fitted = [
        _describe(x, guesses[k].time, guesses[k].window, p[k].tolist(), own[6 * k]) for k in range(len(p))
    ]
    return fitted, float(y @ y - own[-1])


def _exponents(x: Array, y: Array, guess: Chirplet) -> list[float]:
    (size, angle), window = cmath.polar(complex(*project(x, y, *guess[:4])[1:])), guess.window
    return [
        math.log(size + 1e-12),
        angle,
        0,
        TAU * guess.frequency * window,
        -0.5,
        np.pi * guess.chirp * window**2,
    ]


def _describe(x: Array, centre: float, scale: float, p: list[float], energy: float) -> Chirplet:
    """The feature whose time and window are the moments of the fit over the record."""
    mean, variance = _moments((x[0] - centre) / scale, (x[-1] - centre) / scale, p[2], p[4])
    window = scale * max(math.sqrt(2 * variance), 0.1)
    frequency, chirp = (p[3] + 2 * p[5] * mean) / (TAU * scale), p[5] / (np.pi * scale**2)
    amplitude = math.exp(min(p[0] + mean * (p[2] + mean * p[4]), 20))
    turn = (p[1] + mean * (p[3] + mean * p[5])) / TAU
    sign = -1.0 if frequency < 0 else 1.0
    return Chirplet(
        centre + scale * mean, sign * frequency, window, sign * chirp, amplitude, sign * turn, energy
    )


@kernel
def _moments(first: float, last: float, slope: float, bend: float) -> tuple[float, float]:
    """The mean and the variance of u from `first` to `last`, weighted by exp(slope·u + bend·u²)²."""
    step, top, mass, mean, squares = (last - first) / (_PLACES - 1), -np.inf, 0.0, 0.0, 0.0
    for i in range(_PLACES):
        u = first + step * i
        top = clip(u * (slope + bend * u), top, np.inf)
    for i in range(_PLACES):
        u = first + step * i
        weight = exp(clip(2 * (u * (slope + bend * u) - top), -100, 0))
        mass, mean, squares = mass + weight, mean + weight * u, squares + weight * u * u
    return mean / mass, clip(squares / mass - (mean / mass) * (mean / mass), 0, np.inf)


@kernel
def _gram(x: Array, y: Array, frame: Array, p: Array, rows: Array, system: Array) -> None:
    """Writes the Gram matrix of the Jacobian's columns and the residual. `p` has six numbers a feature."""
    residual = rows[len(system) - 1]
    for first in range(0, x.size, _BLOCK):
        count = x.size - first if first + _BLOCK > x.size else _BLOCK
        for i in range(0, count, WIDTH):
            store(residual, i, load_to(y, first + i, x.size))
        for k in range(len(frame)):
            own, centre, rate = p[6 * k :], frame[k, 0], 1 / frame[k, 1]
            for i in range(0, count, WIDTH):
                u = (load_to(x, first + i, x.size) - centre) * rate
                size = exp(own[0] + u * (own[2] + u * own[4]))
                cosine, sine = cos_sin((own[1] + u * (own[3] + u * own[5])) * (1 / TAU))
                real, imag = size * cosine, 0 - size * sine
                store(residual, i, load(residual, i) - real)
                for row in range(6 * k, 6 * k + 6, 2):
                    store(rows, row * _BLOCK + i, real)
                    store(rows, (row + 1) * _BLOCK + i, imag)
                    real, imag = real * u, imag * u
        for a in range(len(system)):
            for b in range(a + 1):
                system[a, b] = system[b, a] = (system[a, b] if first else 0.0) + dot(rows[a][:count], rows[b])
