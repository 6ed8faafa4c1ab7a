"""A regular tremolo or vibrato is cheapest as a row of spectral lines, but is one mode."""

from collections.abc import Iterator

import numpy as np

from srmd._auto.curves.track import Track
from srmd._base.compiled import Array

_WIDEST = 0.3  # Line spacing over the carrier's frequency. Harmonics are locked in phase too, but lie wider.
_MISMATCH = 0.3  # Relative difference allowed between a side band and its partner's mirror image.
_LASTING = 0.05  # Relative difference allowed between the durations of lines.
_NEAR = 0.8  # Of the carrier's frequency: where side bands are sought.
_CROWD = 5.0  # Times a side band's distance from the carrier: where other lines make it doubtful.
_FAINT = 0.2  # Of the strongest side band's energy.
# Of the envelope's peak: its least in a vibrato; below zero in a full tremolo.
_STEADY, _OVERSHOOT = 0.4, 0.05


def families(tracks: list[Track]) -> Iterator[list[int]]:
    """The sorted places in `tracks` of each carrier and its side bands."""
    frequency, energy = np.array([(track.frequency, track.energy) for track in tracks]).reshape(-1, 2).T
    taken: set[int] = set()
    found = [_family(tracks, centre, frequency - frequency[centre], energy) for centre in range(len(tracks))]
    for family in sorted(found, key=len, reverse=True):
        if family and not family & taken:
            taken |= family
            yield sorted(family)


def _family(tracks: list[Track], centre: int, offset: Array, energy: Array) -> set[int]:
    carrier = tracks[centre]
    time, resolution = np.linspace(*carrier.ends, 500), 0.5 / carrier.duration
    near = np.abs(offset) < _NEAR * carrier.frequency
    if carrier.is_line:  # Side bands decay with their carrier.
        near &= [not t.is_line or abs(np.log(t.duration / carrier.duration)) < _LASTING for t in tracks]
    above, below = np.flatnonzero(near & (offset > 0)), np.flatnonzero(near & (offset < 0))
    opposite = np.abs(offset[above, None] + offset[below]) < resolution
    alike = np.abs(np.log(energy[above, None] / energy[below])) < 2 * _MISMATCH
    paired = above[(opposite & alike).any(axis=1)]
    if offset[paired].min(initial=np.inf) > _WIDEST * carrier.frequency + resolution:
        return set()
    bands, reference = [], np.exp(-1j * np.angle(carrier.analytic(time)))
    for i, j in np.argwhere(opposite & alike):
        upper, lower = (_relative(tracks[k], reference, time) for k in (above[i], below[j]))
        # Amplitude modulation mirrors the side bands; phase modulation also turns every other one over.
        mismatch = min(np.linalg.norm(upper + s * lower.conj()) for s in (1, -1))
        # Each stranger gives chance more pairs to try, whose frequency, size and phase must all match.
        strangers = _strangers(offset, energy, int(above[i]), resolution)
        if mismatch < _MISMATCH * np.linalg.norm(upper) / (1 + strangers) ** (2 / 3):
            bands += [int(above[i]), int(below[j])]
    if not bands or (spacing := np.abs(offset[bands]).min()) > _WIDEST * carrier.frequency:
        return set()
    # A faint line can have lost its partner in the noise.
    in_row = np.abs(offset - spacing * np.round(offset / spacing)) < resolution
    faint = near & in_row & (energy < _FAINT * energy[bands].max())
    family = {centre, *bands, *np.flatnonzero(faint).tolist()}
    total = np.sum([_relative(tracks[k], reference, time) for k in sorted(family)], axis=0)
    # Tones that merely beat drive the envelope through zero.
    steady = np.abs(total).min() > _STEADY * np.abs(total).max()
    return family if steady or total.real.min() > -_OVERSHOOT * total.real.max() else set()


def _strangers(offset: Array, energy: Array, band: int, resolution: float) -> int:
    """The number of tracks about as near the carrier and as strong as that side `band`, which have no partner."""
    is_rival = (np.abs(offset) < _CROWD * offset[band]) & (energy > _FAINT * energy[band])
    opposite = np.abs(offset[is_rival, None] + offset) < resolution
    alike = np.abs(np.log(energy[is_rival, None] / energy)) < 2 * _MISMATCH
    return int(np.count_nonzero(~(opposite & alike).any(axis=1)))


def _relative(track: Track, reference: Array, time: Array) -> Array:
    """The track's complex amplitude, seen from the carrier's phase."""
    return ((time >= track.ends[0]) & (time <= track.ends[1])) * track.analytic(time) * reference
