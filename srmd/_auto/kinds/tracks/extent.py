"""How far a track reaches: in time, by its ends, and in frequency, by the detail it is allowed."""

from functools import lru_cache

import numpy as np
from scipy import fft

from srmd._auto.curves.track import END_DOF, FEWEST_SAMPLES, PRICE, Track
from srmd._base.compiled import Array, kernel

_DEPTH = 4000  # Samples by which an end of a long track may retreat at once.
_WIDEST = 0.12  # Of the carrier's frequency. What lies further off is left to tracks of its own.
_KNOTS_PER_CYCLE = 7  # That a spline needs to follow a modulation.
_DEEPEST = 0.6  # Of the track's energy: full amplitude modulation has 0.5 in its side bands.
_ROOM = 3, 8.0  # By which an end may advance at once: in windows, and in samples at least.
# A track fades if it falls to this share over that room, from this share of its peak or more.
_DYING = 0.5, 1e-3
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
        outer = int(x.searchsorted(end + way * room))
        where = slice(outer, track.first + depth) if way < 0 else slice(track.last - depth, outer)
        beyond = slice(outer, track.first) if way < 0 else slice(track.last, outer)
        values = track.values[::way][track.values.size - depth :]
        if beyond.start < beyond.stop:
            values = np.concatenate([values, track.weighted(track.at(x[beyond]), beyond)[::way]])
        values = values[: where.stop - where.start]
        gain, seen = np.zeros(values.size + 1), target[where][::way]
        (values * (2 * seen - values)).cumsum(out=gain[1:])
        if where.start == 0 or where.stop == x.size or _fades(track, end + way * room):
            # Modes not yet fitted can cancel this one for a few samples, so they count as noise here.
            first = max(values.size - int(2 * room), 0)
            rest, kept = seen[first:].copy(), values[first : gain.argmax()]
            rest[: kept.size] -= kept
            gain[-1] += END_DOF * PRICE * max(noise, 2 * (rest @ rest) / rest.size)
        reach = int(gain.argmax())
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
    sizes = track.sizes
    peak, here = sizes[:: sizes.size // 16 + 1].max(), sizes[-1 if time > track.ends[1] else 0]
    there = track.amplitude(np.array([time]))[0]
    return bool(there < _DYING[0] * here and _DYING[1] * peak < here)


def release(track: Track, residual: Array, noise: float, caution: float) -> Track:
    """Allow closer knots where the residual holds more of the track's own modulation.

    Demodulated by the track, its own amplitude modulation is all in phase and its own phase modulation
    all in quadrature, while another mode shows equally in both. `caution` weighs that shared part.
    """
    x = track.x[track.where]
    highest = _WIDEST * min(track.frequency, max(0.5 - track.frequency, _NEAR_NYQUIST))
    count = fft.next_fast_len(int(min(4 * highest * track.length, 2 * x.size)) + 8, real=True)
    edges, sums = _octaves(count), np.zeros((2, 2 * count))
    norms = _demodulate(x, count / track.length * (1 - 1e-9), track.sizes, *track.carriers, residual, sums)
    spectra = fft.rfft(sums, overwrite_x=True)[:, : edges[-1]]
    energies = (
        np.add.reduceat(spectra.real**2 + spectra.imag**2, edges[:-1], axis=1) / np.array(norms)[:, None]
    )
    dof = edges[1:] - edges[:-1]
    shared = np.maximum(np.minimum(*energies) - noise * dof, 0)
    detail = list(track.detail)
    for k, energy in enumerate(energies):
        worth = (energy - caution * shared - _MARGIN * noise * dof).cumsum()
        worth[(energy - noise * dof).cumsum() > _DEEPEST * track.energy] = -np.inf
        most = worth.max(initial=0)
        if most > 0 and worth[best := (worth >= _ENOUGH * most).argmax()] > 2 * PRICE * noise:
            frequency = edges[best + 1] / (2 * track.length)
            detail[k] = min(detail[k], max(1 / (_KNOTS_PER_CYCLE * frequency), track.finest))
    return track if tuple(detail) == track.detail else track.but(detail=tuple(detail))


@lru_cache(256)
def _octaves(count: int) -> Array:
    return np.unique(np.geomspace(1, count / 2, int(_BANDS_PER_OCTAVE * np.log2(count))).astype(np.int64))


@kernel
def _demodulate(
    x: Array, rate: float, sizes: Array, cosine: Array, sine: Array, residual: Array, sums: Array
) -> tuple[float, float]:
    """Sums the residual times each weighted carrier in even bins. Returns those carriers' energies."""
    along = across = 1e-300
    for i in range(x.size):
        place, root = np.uintp((x[i] - x[0]) * rate), np.sqrt(abs(sizes[i]))
        a, b = root * cosine[i], root * sine[i]
        sums[0, place] += a * residual[i]
        sums[1, place] += b * residual[i]
        along, across = along + a * a, across + b * b
    return along, across
