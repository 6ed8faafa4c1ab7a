"""A regular tremolo or vibrato is cheapest as a row of spectral lines, but is one mode."""

from collections.abc import Iterator

import numpy as np

from srmd._auto.curves.track import Track
from srmd._base.compiled import Array

_WIDEST = 0.3  # Line spacing over the carrier's frequency. Harmonics are locked in phase too, but lie wider.
_MISMATCH = 0.3  # Relative difference allowed between a side band and its partner's mirror image.
# Less is allowed to lines: a part for a sensor's response, and a part for each cycle of their standard error.
_SENSOR_MISMATCH, _MISMATCH_PER_CYCLE = 0.1, 15.0
_LASTING = 0.05  # Relative difference allowed between the durations of lines.
_NEAR = 0.8  # Of the carrier's frequency: where side bands are sought.
_ROW = 4  # Lines that matter, from which a steady envelope is no chance.
_UNBEATING = 0.25  # Of the variance that the power of lines with unrelated phases has.
_GOLDEN = 0.618034  # Its multiples keep step with no beat.
_CROWD = 5.0  # Times a side band's distance from the carrier: where other lines make it doubtful.
_FAINT = 0.2  # Of the strongest side band's energy.
# Of the envelope's peak: its least in a vibrato; below zero in a full tremolo.
_STEADY, _OVERSHOOT = 0.4, 0.05


def families(tracks: list[Track]) -> Iterator[list[int]]:
    """The sorted places in `tracks` of each carrier and its side bands."""
    if len(tracks) < 3:
        return
    frequency, energy = np.array([(track.frequency, track.energy) for track in tracks]).T
    taken: set[int] = set()
    found = [_family(tracks, centre, frequency - frequency[centre], energy) for centre in range(len(tracks))]
    for family in sorted(found, key=len, reverse=True):
        if family and not family & taken:
            taken |= family
            yield sorted(family)


def vibratos(tracks: list[Track]) -> Iterator[list[int]]:
    """The sorted places of each even row of lines with a steady envelope. Its carrier may be silent."""
    free = [k for k, track in enumerate(tracks) if track.is_line and track.duration > track.length / 2]
    while len(free) >= _ROW:
        strongest, lines = tracks[free[0]], [tracks[k] for k in free]
        offset = np.array([line.frequency for line in lines]) - strongest.frequency
        steps = [step for step in np.sort(np.abs(offset))[1:3] if step < _WIDEST * strongest.frequency]
        rows = (_row(lines, offset, step / parts) for step in steps for parts in (1, 2))
        if len(row := max(rows, key=len, default=[])):
            yield [free[k] for k in row]
        free = [place for k, place in enumerate(free) if k and k not in row]


def _row(lines: list[Track], offset: Array, step: float) -> list[int]:
    """Those at multiples of about that `step` from the first, if they are many and of a steady envelope."""
    orders, resolution = np.round(offset / step), 0.5 / lines[0].duration
    is_on = np.abs(offset - orders * step) < resolution * np.maximum(np.abs(orders) / 2, 1)
    row = np.flatnonzero(is_on & (np.abs(offset) < _NEAR * lines[0].frequency))
    ladder = np.sort(orders[row])
    rungs = next(run for run in np.split(ladder, np.flatnonzero(np.diff(ladder) > 2) + 1) if 0 in run)
    row = row[np.isin(orders[row], rungs)]
    shares = np.array([lines[k].energy for k in row]) / sum(lines[k].energy for k in row)
    if np.count_nonzero(shares > _FAINT**2) < _ROW:
        return []
    for wave in {lines[k].parent for k in row}:  # A few harmonics of many are no vibrato.
        if wave and sum(lines[k].energy for k in row if lines[k].parent is wave) < (1 - _FAINT) * wave.energy:
            return []
    time = np.sort(np.arange(500) * _GOLDEN % 1) * lines[0].length + lines[0].ends[0]
    power = np.abs(np.sum([lines[k].analytic(time) for k in row], axis=0)) ** 2
    return row.tolist() if power.var() < _UNBEATING * (1 - shares @ shares) * power.mean() ** 2 else []


def _family(tracks: list[Track], centre: int, offset: Array, energy: Array) -> set[int]:
    carrier = tracks[centre]
    time, resolution = np.linspace(*carrier.ends, 500), 0.5 / carrier.duration
    near = np.abs(offset) < _NEAR * carrier.frequency
    if carrier.is_line:  # Side bands decay with their carrier.
        near &= [not t.is_line or abs(np.log(t.duration / carrier.duration)) < _LASTING for t in tracks]
    above, below = np.flatnonzero(near & (offset > 0)), np.flatnonzero(near & (offset < 0))
    pairs = _may_mirror(offset, energy, above, below, resolution)
    paired = above[pairs.any(axis=1)]
    if offset[paired].min(initial=np.inf) > _WIDEST * carrier.frequency + resolution:
        return set()
    bands, reference = [], np.exp(-1j * np.angle(carrier.analytic(time)))
    for i, j in np.argwhere(pairs):
        upper, lower = (_relative(tracks[k], reference, time) for k in (above[i], below[j]))
        # Amplitude modulation mirrors the side bands; phase modulation also turns every other one over.
        mismatch = min(np.linalg.norm(upper + s * lower.conj()) for s in (1, -1))
        # Each stranger gives chance more pairs to try, whose frequency, size and phase must all match.
        strangers = _strangers(offset, energy, int(above[i]), resolution)
        if mismatch < _allowed(tracks[above[i]]) * np.linalg.norm(upper) / (1 + strangers) ** (2 / 3):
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


def _allowed(band: Track) -> float:
    """The mismatch of a side band with its partner. A line states how well it is known."""
    tolerance = _SENSOR_MISMATCH + _MISMATCH_PER_CYCLE * band.part.frequency_error * band.duration
    return min(tolerance, _MISMATCH) if band.is_line and tolerance >= 0 else _MISMATCH


def _strangers(offset: Array, energy: Array, band: int, resolution: float) -> int:
    """How many tracks have no partner, of those about as near the carrier and as strong as that `band`."""
    is_rival = (np.abs(offset) < _CROWD * offset[band]) & (energy > _FAINT * energy[band])
    pairs = _may_mirror(offset, energy, is_rival, np.arange(offset.size), resolution)
    return int(np.count_nonzero(~pairs.any(axis=1)))


def _may_mirror(offset: Array, energy: Array, some: Array, others: Array, resolution: float) -> Array:
    """For each pair (some, others), whether they lie opposite each other and are about as strong."""
    opposite = np.abs(offset[some, None] + offset[others]) < resolution
    return opposite & (np.abs(np.log(energy[some, None] / energy[others])) < 2 * _MISMATCH)


def _relative(track: Track, reference: Array, time: Array) -> Array:
    """The track's complex amplitude, seen from the carrier's phase."""
    return ((time >= track.ends[0]) & (time <= track.ends[1])) * track.analytic(time) * reference
