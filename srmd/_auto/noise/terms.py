"""A term is one damped oscillator, as in celerite. Terms are rows of an array, with the columns below.

Its covariance at a lag τ is  power · exp(−decay·|τ|) · (cos 2πfτ + skew · sin 2πf|τ|).
"""

import numpy as np

from srmd._base.compiled import TAU, Array, kernel
from srmd._base.lanes import (
    WIDTH,
    clip,
    load_to,
    store_to,
)

POWER, DECAY, FREQUENCY, SKEW = range(4)
NO_TERMS = np.zeros((0, 4))


def resonance(power: float, decay: float, frequency: float) -> Array:
    """A mass on a spring, whose spectrum falls as the fourth power of the frequency above its peak."""
    return np.array([power, decay, frequency, decay / (TAU * frequency)])


def relaxation(power: float, decay: float) -> Array:
    """A walk that is pulled back to zero, whose spectrum falls as the square of the frequency."""
    return np.array([power, decay, 0.0, 0.0])


def corners(terms: Array) -> Array:
    """The frequency above which each term's spectrum falls away."""
    return np.hypot(terms[:, FREQUENCY], terms[:, DECAY] / TAU)


def densities(terms: Array, frequency: Array) -> Array:
    """The spectrum (terms, frequencies) of samples one apart, scaled so that white noise has its variance."""
    return densities_at(terms, np.sin(np.pi * frequency) ** 2)


def densities_at(terms: Array, sine_squared: Array) -> Array:
    """The same, given sin²(π·frequency)."""
    values = np.empty((len(terms), sine_squared.size))
    write_densities(np.ascontiguousarray(terms), sine_squared, values)
    return values


@kernel
def write_densities(terms: Array, sine_squared: Array, values: Array) -> None:
    """Re[power·(1 − i·skew)·(1 − p²) / ((1 − p)² + 4p·sin²)], with the pole p = a + ib."""
    size = sine_squared.size
    for k in range(terms.shape[0]):
        fade, angle = np.exp(-terms[k, DECAY]), TAU * terms[k, FREQUENCY]
        a, b, power, skew, row = (
            fade * np.cos(angle),
            fade * np.sin(angle),
            terms[k, POWER],
            terms[k, SKEW],
            values[k],
        )
        c, d = 1 - a * a + b * b, -2 * a * b
        top_real, top_imag = power * (c + skew * d), power * (d - skew * c)
        for i in range(0, size, WIDTH):
            sines = load_to(sine_squared, i, size)
            real, imag = (1 - a) * (1 - a) - b * b + 4 * a * sines, -2 * (1 - a) * b + 4 * b * sines
            value = (top_real * real + top_imag * imag) / (real * real + imag * imag)
            store_to(row, i, size, clip(value, 0, np.inf))
