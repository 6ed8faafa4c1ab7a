"""How far a track reaches: in time, by its ends, and in frequency, by the detail it is allowed."""

from functools import lru_cache

import numpy as np
from scipy import fft

from srmd._auto.curves.track import END_DOF, FEWEST_SAMPLES, PENALTY, Track
from srmd._base.compiled import Array, index, inline, kernel

_NOTHING = np.zeros(0)
_DEPTH = 4000  # Samples by which an end of a long track may retreat at once.
_WIDEST = 0.12  # Of the carrier's frequency. What lies further off is left to tracks of its own.
_KNOTS_PER_CYCLE = 7  # That a spline needs to follow a modulation.
_DEEPEST = 0.6  # Of the track's energy: full amplitude modulation has 0.5 in its side bands.
# By which an end may advance at once: in windows, and in samples at least.
_ROOM_WINDOWS, _ROOM_SAMPLES = 3, 8.0
# A track fades if it falls to this share over that room, from this share of its peak or more.
_DYING, _STILL_THERE = 0.5, 1e-3
_NEAR_NYQUIST = 0.1  # The room for side bands that a carrier is granted, however close to half the rate.
_BANDS_PER_OCTAVE = 3
_MARGIN = 1.5  # Noise variances that each freed degree of freedom is expected to take from noise alone.
_ENOUGH = 0.98  # Of the most that closer knots can gain. The widest knots that gain this much are taken.


def move_ends(track: Track, target: Array, noise: float) -> Track:
    """Put the onset and the offset where the track, continued or cut, fits `target` (m,) best."""
    x = track.x
    room = min(max(_ROOM_WINDOWS * track.window, _ROOM_SAMPLES), track.length)
    depth = min((track.last - track.first) // 2, max(_DEPTH, int(3 * room)))
    ends = []
    for way, end, edge in (-1, track.ends[0], track.first), (1, track.ends[1], track.last):
        outer = int(x.searchsorted(end + way * room))
        beyond = slice(outer, edge) if way < 0 else slice(edge, outer)
        more = track.weighted(track.at(x[beyond]), beyond) if outer != edge else _NOTHING
        is_free = outer in (0, x.size) or _fades(track, end + way * room)
        bonus = END_DOF * PENALTY * is_free
        reach = _best_reach(track.values, more, target, edge, way, depth, int(2 * room), bonus, float(noise))
        ends.append(edge + way * reach)
    first, last = ends
    if (first, last) == (track.first, track.last) or last - first < FEWEST_SAMPLES or x[last - 1] == x[first]:
        return track
    return track.but(first=first, last=last)


@kernel
def _best_reach(
    inside: Array,
    beyond: Array,
    target: Array,
    edge: int,
    way: int,
    depth: int,
    tail: int,
    bonus: float,
    noise: float,
) -> int:
    """By how many samples an end at the `edge` should move that `way`: from −`depth` to all those `beyond`.

    Going all the way earns so many noise variances as a `bonus`. Modes not yet fitted can cancel this one
    for a few samples, so what is left of the last `tail` of them counts as noise there.
    """
    gain, most, best, staying, first = 0.0, 0.0, -depth, 0.0, max(beyond.size - tail, -depth)
    squares = before_tail = 0.0
    for k in range(-depth, beyond.size):
        if k < 0:
            value = inside[inside.size + k if way > 0 else -1 - k]
        else:
            value = beyond[k if way > 0 else beyond.size - 1 - k]
        seen = target[edge + k if way > 0 else edge - 1 - k]
        before_tail, squares = (gain, seen * seen) if k <= first else (before_tail, squares + seen * seen)
        gain += value * (2 * seen - value)
        most, best = (gain, k + 1) if gain > most else (most, best)
        staying = gain if k < 0 else staying
    left = (squares - (most - before_tail) * (best > first)) / (beyond.size - first)
    whole = gain + bonus * max(2 * left, noise)
    if max(whole, most) < staying + noise:
        return 0
    return beyond.size if whole > most else best


def _fades(track: Track, time: float) -> bool:
    """Whether a burst or a decay, detectable at its end, dies away by `time` with no need of an offset."""
    if not track.logarithmic:
        return False
    sizes = track.sizes
    peak, here = sizes[:: sizes.size // 16 + 1].max(), sizes[-1 if time > track.ends[1] else 0]
    there = track.amplitude(np.array([time]))[0]
    return bool(there < _DYING * here and _STILL_THERE * peak < here)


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
    bands, detail = np.empty((2, edges.size - 1)), list(track.detail)
    limits = float(noise), float(caution), _DEEPEST * track.energy
    for k, edge in enumerate(_modulations(fft.rfft(sums, overwrite_x=True), *norms, edges, *limits, bands)):
        if edge:
            detail[k] = min(detail[k], max(2 * track.length / (_KNOTS_PER_CYCLE * edge), track.finest))
    return track if tuple(detail) == track.detail else track.but(detail=tuple(detail))


@kernel
def _modulations(
    spectra: Array,
    along: float,
    across: float,
    edges: Array,
    noise: float,
    caution: float,
    most: float,
    bands: Array,
) -> tuple[int, int]:
    """For each of the two `spectra`, the one of the `edges` up to which it is better to follow it, or 0."""
    for k in range(2):
        for j in range(edges.size - 1):
            energy = 0.0
            for i in range(edges[j], edges[j + 1]):
                energy += spectra[k, i].real * spectra[k, i].real + spectra[k, i].imag * spectra[k, i].imag
            bands[k, j] = energy / (across if k else along) - noise * (edges[j + 1] - edges[j])
    return _worth_following(bands, index(0), edges, noise, caution, most), _worth_following(
        bands, index(1), edges, noise, caution, most
    )


@inline
def _worth_following(bands: Array, k: int, edges: Array, noise: float, caution: float, most: float) -> int:
    """Given each band's energy above the noise in both spectra. The `k`th may hold the `most` in all."""
    best = 0.0
    for has_best in range(2):
        worth = excess = 0.0
        for j in range(edges.size - 1):
            shared = max(min(bands[0, j], bands[1, j]), 0.0)
            worth += bands[k, j] - caution * shared - (_MARGIN - 1) * noise * (edges[j + 1] - edges[j])
            excess += bands[k, j]
            if excess <= most and has_best and worth >= _ENOUGH * best:
                return edges[j + 1] * (worth > 2 * PENALTY * noise)
            best = worth if excess <= most and worth > best else best
    return 0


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
