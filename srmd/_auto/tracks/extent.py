"""How far a track reaches: in time, by its ends, and in frequency, by the detail it is allowed."""

import numpy as np
from scipy import fft

from srmd._auto.tracks.track import END_DOF, FEWEST_SAMPLES, PRICE, Track
from srmd._base.compiled import Array

_DEPTH = 4000  # Samples by which an end of a long track may retreat at once.
_WIDEST = 0.12  # Of the carrier's frequency. What lies further off is left to tracks of its own.
_KNOTS_PER_CYCLE = 7  # That a spline needs to follow a modulation.
_DEEPEST = 0.6  # Of the track's energy: full amplitude modulation has 0.5 in its side bands.
_ROOM = 3, 8.0  # By which an end may advance at once: in windows, and in samples at least.
_DYING = (
    0.5,
    1e-3,
)  # A track fades if it falls to this share over that room, from this share of its peak or more.
_NEAR_NYQUIST = 0.1  # The room for side bands that a carrier is granted, however close to half the rate.
_BANDS_PER_OCTAVE = 3
_MARGIN = 1.5  # Noise variances that each freed degree of freedom is expected to take from noise alone.
_ENOUGH = 0.98  # Of the most that closer knots can gain. The widest knots that gain this much are taken.


def move_ends(track: Track, target: Array, noise: float) -> Track:
    """Put the onset and the offset where the track, continued or cut, fits `target` (m,) best."""
    x = track.x
    room = min(max(_ROOM[0] * track.window, _ROOM[1]), track.length)
    depth = min((track.last - track.first) // 2, max(_DEPTH, int(3 * room)))
    ends = []
    for way, end in ((-1, track.ends[0]), (1, track.ends[1])):
        outer = int(np.searchsorted(x, end + way * room))
        where = slice(outer, track.first + depth) if way < 0 else slice(track.last - depth, outer)
        values = track.at(x[where])[::way]
        gain = np.concatenate([[0], np.cumsum(values * (2 * target[where][::way] - values))])
        if where.start == 0 or where.stop == x.size or _fades(track, end + way * room):
            # Modes not yet fitted can cancel this one for a few samples, so they count as noise here.
            rest = target[where][::way] - values * (np.arange(values.size) < np.argmax(gain))
            left = np.mean(rest[-int(2 * room) :] ** 2)
            gain[-1] += END_DOF * PRICE * max(noise, 2 * left)
        reach = int(np.argmax(gain))
        if gain[reach] < gain[depth] + noise:
            reach = depth
        ends.append(where.stop - reach if way < 0 else where.start + reach)
    first, last = ends
    if (first, last) == (track.first, track.last) or last - first < FEWEST_SAMPLES or x[last - 1] == x[first]:
        return track
    return track.but(first=first, last=last)


def _fades(track: Track, time: float) -> bool:
    """Whether a burst or a decay, audible at its end, dies away by `time` with no need of an offset."""
    if not track.logarithmic:
        return False
    peak = track.amplitude(np.linspace(*track.ends, 16)).max()
    there, here = (track.amplitude(np.array([at]))[0] for at in (time, np.clip(time, *track.ends)))
    return bool(there < _DYING[0] * here and _DYING[1] * peak < here)


def release(track: Track, residual: Array, noise: float, caution: float) -> Track:
    """Allow closer knots where the residual holds more of the track's own modulation.

    Demodulated by the track, its own amplitude modulation is all in phase and its own phase modulation
    all in quadrature, while another mode shows equally in both. `caution` weighs that shared part.
    """
    x = track.x[track.where]
    highest = _WIDEST * min(track.frequency, max(0.5 - track.frequency, _NEAR_NYQUIST))
    count = fft.next_fast_len(int(min(4 * highest * track.length, 2 * x.size)) + 8, real=True)
    place = ((x - x[0]) * (count / track.length * (1 - 1e-9))).astype(np.int64)
    edges = np.unique(np.geomspace(1, count / 2, int(_BANDS_PER_OCTAVE * np.log2(count))).astype(np.int64))
    energies = []
    for carrier in track.carriers:
        weighted = carrier * np.sqrt(np.abs(track.sizes))
        spectrum = np.abs(fft.rfft(np.bincount(place, weighted * residual, count), 2 * count)[: edges[-1]])
        energies.append(np.add.reduceat(spectrum**2, edges[:-1]) / (weighted @ weighted + 1e-300))
    dof = np.diff(edges)
    shared = np.maximum(np.minimum(*energies) - noise * dof, 0)
    detail = list(track.detail)
    for k, energy in enumerate(energies):
        worth = np.cumsum(energy - caution * shared - _MARGIN * noise * dof)
        worth[np.cumsum(energy - noise * dof) > _DEEPEST * track.energy] = -np.inf
        best = int(np.argmax(worth >= _ENOUGH * worth.max())) if worth.size else 0
        if worth.size and worth[best] > 2 * PRICE * noise:
            frequency = edges[best + 1] / (2 * track.length)
            detail[k] = min(detail[k], max(1 / (_KNOTS_PER_CYCLE * frequency), track.finest))
    return track if tuple(detail) == track.detail else track.but(detail=tuple(detail))
