"""Tones and decays too close to be found one at a time, found together by the matrix pencil."""

from collections.abc import Iterator

import numpy as np

from srmd._auto.curves.track import Track, from_chain
from srmd._auto.curves.waves import quadrature
from srmd._base.compiled import TAU, Array
from srmd._base.pencil import Pencil

_BINS = 60  # Over the stretch, so that tones up to about 20 cycles from the centre are seen.
_MOST = 5  # Exponentials.
_GAP = 4.0  # Ratio of singular values that parts the exponentials from what is left.
# Their summed energies over that of their sum. More would fit the samples and ruin the modes.
_CANCELLING = 2.5
_LINKS = np.linspace(0, 1, 25)


def exponentials(
    x: Array, target: Array, where: slice, frequency: float, root: Array | None = None
) -> Iterator[list[Track | None]]:
    """Sets of tracks that make up `target` (m,) on the samples `where`, near `frequency`.

    The target is already multiplied by the `root` (m,) of each sample's weight.
    """
    times, roots = x[where], np.ones(x.size)[where] if root is None else root[where]
    length, count = times[-1] - times[0], min(_BINS, times.size // 3)
    if count < 3 * _MOST:
        return
    place = np.minimum(((times - times[0]) * (count / length)).astype(np.int64), count - 1)
    weight = np.bincount(place, roots**2, count)
    if not weight.all():
        return
    real, imag = (
        np.bincount(place, target[where] * roots * each) for each in quadrature(times - times[0], -frequency)
    )
    pencil = Pencil((real + 1j * imag) / weight, count // 2)
    for order in range(_MOST, 1, -1):
        if pencil.powers[order - 1] > _GAP**2 * pencil.powers[order]:
            rates = pencil.rates(order) * count / length + 1j * TAU * frequency
            if tracks := _tracks(x, target, where, rates, root):
                yield tracks


def _tracks(x: Array, target: Array, where: slice, rates: Array, root: Array | None) -> list[Track | None]:
    """With the amplitudes and phases that fit best, given the complex `rates`."""
    times, y = x[where], target[where]
    length = times[-1] - times[0]
    if np.abs(rates.real).max() * length > _BINS / 2:
        return []
    waves = np.exp(np.outer(times - times[0], rates)) * (1 if root is None else root[where, None])
    a, b = np.split(np.linalg.lstsq(np.hstack([waves.real, -waves.imag]), y)[0], 2)
    parts = (waves * (a + 1j * b)).real
    if np.sum(parts**2) > _CANCELLING * np.sum(parts.sum(axis=1) ** 2):
        return []
    u, tracks = length * _LINKS, []
    for rate, weight in zip(rates, a + 1j * b, strict=True):
        size, turns = abs(weight) * np.exp(rate.real * u), (np.angle(weight) + rate.imag * u) / TAU
        chain = np.column_stack([times[0] + u, np.full(u.size, rate.imag / TAU), 0 * u, size, turns])
        tracks.append(from_chain(x, chain, length / 8, (times[0], times[-1]), root))
    return tracks
