"""A track that keeps its beat, as steady lines and a slow random departure from them."""

import numpy as np
from scipy import fft

from srmd._base.compiled import TAU, Array

_COHERENT = 0.4  # Of a track's energy. If steady lines hold less, its frequency wanders or sweeps.
_LINE = 0.3  # Of what is left: the share that a plain line holds.
_LITTLE, _ALL_BUT = 2e-3, 0.05  # Of the track. With less left, no line is sought; lines describe it all.
_MOST_LINES, _APART = 24, 2.8  # Cycles per record between two. Closer ones are one line's slow change.
_PRESENT = 0.02  # Of the mean envelope.
_LATE, _EARLY = 0.1, 0.08  # A cycle may lack these shares of the record's two ends,
_MISSED, _SLIVER = 2, 0.01  # but at its close no more than so many periods, or this share.
_PADDING = 8  # Of a spectrum, so that Newton's steps start on the peak.


def as_terms(z: Array, grid: Array, frequency: float, carrier: float | None) -> tuple[Array, Array] | None:
    """For a track `z` at the even times `grid`: terms that never decay, and one that does or none.

    None if it does not keep its beat. A harmonic's `carrier` is known from its wave.
    """
    size = np.abs(z)
    present = np.flatnonzero(size > _PRESENT * size.mean())
    if not present.size:
        return None
    # A fit can stop short of the last few samples, and so little does not show that a long cycle has ended.
    lead, tail = present[0] / size.size, 1 - present[-1] / size.size
    if lead > _LATE or tail > _EARLY or (tail * grid[-1] * frequency > _MISSED and tail > _SLIVER):
        return None
    z, grid = z[present[0] : present[-1] + 1], grid[present[0] : present[-1] + 1]
    whole = np.mean(np.abs(z) ** 2)
    # A regular vibrato is many lines, none of them large. Short of that, only plain lines count.
    rest, lines = _lines(z, grid, carrier, 0.0)
    if np.mean(np.abs(rest) ** 2) > _ALL_BUT * whole:
        rest, lines = _lines(z, grid, carrier, _LINE)
    left = np.mean(np.abs(rest) ** 2)
    if left > (1 - _COHERENT) * whole and not carrier:
        return None
    steady = np.abs(lines)
    if left < 1e-6 * whole:
        return steady, np.zeros((0, 4))
    power = np.abs(fft.fft(rest * np.exp(-1j * TAU * lines[0][2] * grid), 2 * grid.size)) ** 2
    memory = np.argmax(fft.ifft(power).real < power.mean() / np.e) * (grid[1] - grid[0])
    return steady, np.array([[left / 2, 1 / max(memory, 1.0), abs(lines[0][2]), 0.0]])


def as_noise(values: Array, step: float) -> Array:
    """One term with the power, the mean frequency and the spread of `values`, which are a `step` apart."""
    power = np.abs(fft.rfft(values)) ** 2 + 1e-300
    low, middle, high = np.searchsorted(np.cumsum(power), np.array([0.25, 0.5, 0.75]) * power.sum())
    return np.array([[values.var(), np.pi * (high - low + 1), middle, 0.0]]) / [
        1,
        *[values.size * step] * 2,
        1,
    ]


def _lines(z: Array, grid: Array, carrier: float | None, least: float) -> tuple[Array, list[list[float]]]:
    """What is left of `z` by lines that each hold the `least` share of the rest, and those lines as terms."""
    rest, found, span = z.copy(), list[tuple[float, complex]](), grid[-1] - grid[0]

    def strongest(is_first: bool) -> tuple[float, complex]:
        frequency = carrier if carrier and is_first else _strongest(rest, grid)
        return frequency, np.vdot(np.exp(1j * TAU * frequency * grid), rest) / grid.size

    def values(frequency: float, weight: complex) -> Array:
        return weight * np.exp(1j * TAU * frequency * grid)

    while len(found) < _MOST_LINES and (left := np.mean(np.abs(rest) ** 2)) > _LITTLE * np.mean(
        np.abs(z) ** 2
    ):
        frequency, weight = line = strongest(not found)
        if found and (
            abs(weight) ** 2 < least * left or min(abs(frequency - f) for f, _ in found) * span < _APART
        ):
            break
        found.append(line)
        rest -= values(*line)
    for k in range(len(found) if len(found) > 1 else 0):  # Each again, without the leakage of the others.
        rest += values(*found[k])
        found[k] = strongest(k == 0)
        rest -= values(*found[k])
    return rest, [[abs(weight) ** 2 / 2, 0.0, frequency, 0.0] for frequency, weight in found]


def _strongest(z: Array, grid: Array) -> float:
    """The frequency of the highest peak, which may pass half the rate of `grid` by up to a half."""
    size, step = fft.next_fast_len(_PADDING * grid.size), grid[1] - grid[0]
    frequency = (np.argmax(np.abs(fft.fft(z, size))) / size + 0.25) % 1 / step - 0.25 / step
    u = TAU * (grid - grid.mean())
    for _ in range(2):  # Newton's steps on the peak's height.
        turned = z * np.exp(-1j * frequency * u)
        turned *= np.conj(turned.sum())
        frequency += np.clip(
            (u @ turned.imag) / (u**2 @ turned.real + 1e-300), -1 / size / step, 1 / size / step
        )
    return float(frequency)
