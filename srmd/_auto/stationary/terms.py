"""A term is one damped oscillator. Terms are rows of an array, with the columns below.

Its covariance at a lag τ is  power · exp(−decay·|τ|) · (cos 2πfτ + skew · sin 2πf|τ|).
"""

import numpy as np

from srmd._base.compiled import TAU, Array, kernel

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
    return _densities(np.ascontiguousarray(terms), np.sin(np.pi * frequency) ** 2)


@kernel
def _densities(terms: Array, sine_squared: Array) -> Array:
    values = np.empty((terms.shape[0], sine_squared.size))
    for k in range(terms.shape[0]):
        pole = np.exp(complex(-terms[k, DECAY], TAU * terms[k, FREQUENCY]))
        top = terms[k, POWER] * complex(1, -terms[k, SKEW]) * (1 - pole * pole)
        level, slope, row = (1 - pole) * (1 - pole), 4 * pole, values[k]
        for i in range(row.size):
            real, imag = level.real + slope.real * sine_squared[i], level.imag + slope.imag * sine_squared[i]
            row[i] = max((top.real * real + top.imag * imag) / (real * real + imag * imag), 0.0)
    return values
