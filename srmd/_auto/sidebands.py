"""A regular tremolo or vibrato is cheapest as a row of spectral lines, but is one mode."""

from collections.abc import Iterator

import numpy as np

from srmd._auto.track import Track
from srmd._compiled import TAU, Array

_WIDEST = 0.35  # Of the carrier's frequency. Harmonics, which are locked in phase too, lie further apart.
_MISMATCH = 0.3  # Relative difference allowed between a side band and its partner's mirror image.


def families(tracks: list[Track]) -> Iterator[list[int]]:
    """The sorted places in `tracks` of each carrier and its side bands."""
    frequency, energy = np.array([(track.frequency, track.energy) for track in tracks]).reshape(-1, 2).T
    taken: set[int] = set()
    for centre, carrier in enumerate(tracks):
        offset = frequency - carrier.frequency
        above, below = (
            np.flatnonzero((way * offset > 0) & (way * offset < _WIDEST * carrier.frequency))
            for way in (1, -1)
        )
        opposite = np.abs(offset[above, None] + offset[below]) * carrier.duration < 0.5
        alike = np.abs(np.log(energy[above, None] / energy[below])) < 2 * _MISMATCH
        time = np.linspace(*carrier.ends, 500)
        family = {centre}
        for i, j in np.argwhere(opposite & alike):
            upper, lower = (_relative(tracks[k], carrier, time) for k in (above[i], below[j]))
            # Amplitude modulation mirrors the side bands; phase modulation also turns every other one over.
            mismatch = min(np.linalg.norm(upper + sign * lower.conj()) for sign in (1, -1))
            if mismatch < _MISMATCH * np.linalg.norm(upper):
                family |= {int(above[i]), int(below[j])}
        if len(family) > 1 and not family & taken:
            total = np.sum([_relative(tracks[k], carrier, time) for k in family], axis=0)
            # Tones that merely beat drive the envelope through zero.
            if np.abs(total).min() > 0.4 * np.abs(total).max() or total.real.min() > -0.05 * total.real.max():
                taken |= family
                yield sorted(family)


def _relative(track: Track, carrier: Track, time: Array) -> Array:
    """The track's complex amplitude, seen from the carrier's phase."""
    size = track.amplitude(time) * (time >= track.ends[0]) * (time <= track.ends[1])
    turns = track.phase(time) - carrier.phase(time)
    return size * np.sign(carrier.amplitude(time)) * np.exp(1j * TAU * turns)
