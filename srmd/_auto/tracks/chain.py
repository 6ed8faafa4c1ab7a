"""Chains: features of one width, each continuing the frequency and the slope of the one before."""

import numpy as np

from srmd._auto.tracks.chirplet import Chirplet, project
from srmd._base.compiled import TAU, Array, cos_sin, dot, exp, first_at, kernel

# A chain is an array with a row per feature, in order of time, and these columns.
TIME, FREQUENCY, CHIRP, AMPLITUDE, TURN = range(5)

# A link is sought on a lattice of corrections to the predicted frequency and chirp rate, in cycles per
# window and per window². The samples are first demodulated and summed in bins, three windows to each side.
_BINS = 24
_PLACES = (np.arange(_BINS) + 0.5) / _BINS * 6 - 3
_SHIFTS, _BENDS = np.linspace(-0.3, 0.3, 13), np.linspace(-0.35, 0.35, 11)
_ANGLES = TAU * (_SHIFTS[:, None, None] * _PLACES + _BENDS[:, None] * _PLACES**2 / 2).reshape(-1, _BINS)
_LATTICE = np.ascontiguousarray(np.stack([np.cos(_ANGLES).T, np.sin(_ANGLES).T]))
_USUAL = (
    0.25,
    0.6,
)  # Corrections of this size count for 0.6 of none, so that a link goes straight at a crossing.
_PRIOR = np.exp(
    -0.5 * (((_SHIFTS[:, None] - _BENDS / 2) / _USUAL[0]) ** 2 + (_BENDS / _USUAL[1]) ** 2)
).ravel()

_HEARD = 10.0  # Noise variances that a link must explain.
_FADE, _FAINT = 0.15, 0.04  # A link is lost below these shares of the recent and the largest amplitude.
_SLIP = 0.15  # Turns. A link whose phase is further from the last one's has hopped to another mode.
_PATIENCE = 3  # Lost links in a row that end a chain.
_WAVER = 3.0  # In a beat, the frequency strays about as fast as the log amplitude changes, over 2π.
_BETTER = (1.15, 1.03)  # What a shorter window must gain: to leave the seed's own, and from then on.
_SHRINK, _MOST_WINDOWS = 1.7, 4  # The ratio of the windows tried, and how many are traced.
_SHORTEST = 2.5, 0.5  # Of a window, in samples and in cycles. A shorter one hears its own mirror image.
_SLOWEST = 0.15  # Cycles per window. A slower link is a level, and no oscillation.
_AUDIBLE = 1.5  # Times what one link must explain: what a window's weaker links need, for it to be judged.
_HIDDEN = 3.0  # The most by which a shorter window can raise the amplitude of a wavering mode.
_PLACES_PROBED, _LINKS_PROBED = 7, 4  # Along a seed, at most; and to each side of a place.
_OFF_CENTRE = 0.02  # Of its energy: what a link loses for each window from its place, to break ties.
_FORGETTING = 0.8  # Of the recent amplitude, at each link.
_LONGEST_LEAP = 12, 0.2  # Over a gap: in windows, plus a share of the record.
_COVERED = 0.25  # A link whose samples lie mostly in the window's tails is in a gap; even ones give 0.71.


def of_chirplet(seed: Chirplet, x: Array) -> Array:
    """The chain that one feature stands for."""
    u = np.linspace(max(-3 * seed.window, x[0] - seed.time), min(3 * seed.window, x[-1] - seed.time), 13)
    amplitude = seed.amplitude * np.exp(-0.5 * (u / seed.window) ** 2)
    turn = seed.turn + u * (seed.frequency + seed.chirp * u / 2)
    return np.column_stack(
        [seed.time + u, seed.frequency + seed.chirp * u, seed.chirp + 0 * u, amplitude, turn]
    )


def follow(x: Array, y: Array, seed: Chirplet, noise: float) -> list[tuple[Array, float]]:
    """The chain through `seed`, and its window: the longest that loses none of the amplitude.

    A window too long for a wavering mode sees one of its spectral lines, and so a low amplitude. One too
    short to part two modes sees them beat, and the lower quartile of a beat is below its stronger part.
    """
    window = seed.window / 2
    best, start, _ = _probe(x, y, seed, window)
    starts = [(start, window)]
    shortest = max(_SHORTEST[0], _SHORTEST[1] / (seed.frequency + 1e-300))
    while (window := window / _SHRINK) > shortest and len(starts) < _MOST_WINDOWS:
        score, start, wavers = _probe(x, y, seed, window)
        if score**2 * window < _AUDIBLE * _HEARD * noise:
            if window * (_HIDDEN * best) ** 2 < _HEARD * noise:
                break
        elif wavers and score > _BETTER[len(starts) > 1] * best:
            best = score
            starts.append((start, window))
    found = [(trace(x, y, start, window, noise), window) for start, window in starts]
    return [(chain, window) for chain, window in found if len(chain) > 2]


def trace(x: Array, y: Array, start: Array, window: float, noise: float) -> Array:
    """The chain that runs both ways from the link `start`."""
    before, after = (_trace(x, y, start, window, way, _HEARD * noise) for way in (-1.0, 1.0))
    return np.concatenate([before[:0:-1], after])


def interpolate(chain: Array, x: Array) -> tuple[Array, Array]:
    """The amplitude and the unwrapped phase, in turns, along a chain at the sorted times `x`."""
    time, frequency, chirp, amplitude, turn = chain.T
    steps = np.diff(time)
    advance = steps * (frequency[1:] + frequency[:-1]) / 2 - steps**2 * np.diff(chirp) / 12
    turn = turn + np.concatenate([[0], np.cumsum(np.round(advance - np.diff(turn)))])
    k = np.clip(np.searchsorted(time, x) - 1, 0, time.size - 2)
    share = np.clip((x - time[k]) / np.maximum(steps[k], 1e-9), 0, 1)
    share = share**2 * (3 - 2 * share)
    before, after = (
        turn[j] + (x - time[j]) * (frequency[j] + chirp[j] * (x - time[j]) / 2) for j in (k, k + 1)
    )
    return np.interp(x, time, amplitude), before + share * (after - before)


def _probe(x: Array, y: Array, seed: Chirplet, window: float) -> tuple[float, Array, bool]:
    """Short chains spread along the seed: their amplitude's lower quartile, a link to start from, and
    whether their frequency strays from the seed's by more than beats would explain."""
    count = int(min(_PLACES_PROBED, max(1, seed.window / (3 * window))))
    places = seed.time + seed.window * (2 * (np.arange(count) + 0.5) / count - 1)
    links = _excerpts(x, y, places, seed.time, seed.frequency, seed.chirp, seed.window, window)
    if len(links) == 0:
        return 0.0, np.array([seed.time, seed.frequency, seed.chirp, seed.amplitude, seed.turn]), False
    time, frequency, _, amplitude, _ = links[np.argsort(links[:, TIME])].T
    stray = np.mean(np.abs(frequency - seed.frequency - seed.chirp * (time - seed.time)))
    adjacent = np.abs(np.diff(time) / window - 1) < 0.01
    beating = (
        np.abs(np.diff(np.log(amplitude + 1e-300)))[adjacent].sum() / max(adjacent.sum(), 1) / (TAU * window)
    )
    order = np.argsort(links[:, AMPLITUDE])
    quartile = float(links[order[order.size // 4], AMPLITUDE])
    return quartile, links[order[2 * order.size // 3]], bool(stray > _WAVER * beating)


@kernel
def _excerpts(
    x: Array,
    y: Array,
    places: Array,
    time: float,
    frequency: float,
    chirp: float,
    extent: float,
    window: float,
) -> Array:
    links, count = np.empty((places.size * 3 * _LINKS_PROBED, 5)), 0
    for place in places:
        reach = min(_LINKS_PROBED, int(extent / window + 1e-6))
        best, best_k = -1.0, 0
        for k in range(-reach, reach + 1):
            at = place + k * window
            if x[0] <= at <= x[-1]:
                energy = project(x, y, at, frequency + chirp * (at - time), window, chirp)[0]
                energy *= 1 - _OFF_CENTRE * abs(k)
                if energy > best:
                    best, best_k = energy, k
        at = place + best_k * window
        origin = links[count]
        origin[TIME], origin[FREQUENCY], origin[CHIRP] = at, frequency + chirp * (at - time), chirp
        for _ in range(2):
            best = _link(x, y, origin, 0.0, window, origin)
        if best < 0:
            continue
        count += 1
        for way in (-1, 1):
            last = origin
            for _ in range(reach - way * best_k):
                if _link(x, y, last, way * window, window, links[count]) < 0:
                    break
                last = links[count]
                count += 1
    return links[:count]


@kernel
def _trace(x: Array, y: Array, start: Array, window: float, way: float, least: float) -> Array:
    room = (x[-1] - start[TIME]) if way > 0 else (start[TIME] - x[0])
    links = np.empty((min(int(max(room, 0) / window), 4 * x.size) + 3, 5))
    for column in range(5):
        links[0, column] = start[column]
    count, lost, step = 1, 0, 0.0
    recent = largest = start[AMPLITUDE]
    leap = _LONGEST_LEAP[0] * window + _LONGEST_LEAP[1] * (x[-1] - x[0])
    while lost < _PATIENCE and count < len(links) and step < leap:
        step += window
        if not x[0] <= links[count - 1, TIME] + way * step <= x[-1]:
            break
        energy = _link(x, y, links[count - 1], way * step, window, links[count])
        amplitude = links[count, AMPLITUDE]
        pitch = (links[count - 1, FREQUENCY] + links[count, FREQUENCY]) / 2
        slip = links[count, TURN] - links[count - 1, TURN] - way * step * pitch
        in_step = step > window or abs(slip - np.floor(slip + 0.5)) < _SLIP
        if energy > least and amplitude > max(_FADE * recent, _FAINT * largest) and in_step:
            count, lost, step = count + 1, 0, 0.0
            recent, largest = max(amplitude, _FORGETTING * recent), max(amplitude, largest)
        elif energy >= 0:
            lost += 1
    return links[:count]


@kernel
def _link(x: Array, y: Array, last: Array, step: float, window: float, out: Array) -> float:
    """Write the link `step` after `last` into `out`. Returns its energy, or −1 in a gap."""
    time, frequency, chirp = last[TIME] + step, last[FREQUENCY] + last[CHIRP] * step, last[CHIRP]
    first, end = first_at(x, time - 3 * window), first_at(x, time + 3 * window)
    times, values, sums = x[first:end], y[first:end], np.zeros((2, _BINS))
    rows, fall = np.empty((4, times.size)), -0.25 / window**2
    real, imag, root, taper = rows[0], rows[1], rows[2], rows[3]
    for i in range(times.size):
        root[i] = exp(fall * (times[i] - time) ** 2)
        taper[i] = root[i] * root[i]
    for i in range(times.size):
        u = times[i] - time
        cosine, sine = cos_sin(u * (frequency + 0.5 * chirp * u))
        real[i], imag[i] = values[i] * taper[i] * cosine, -values[i] * taper[i] * sine
    mass, norm = dot(root, root), dot(taper, taper)
    if norm < 1.0 or norm < _COVERED * mass or not x[0] - window <= time <= x[-1] + window:
        return -1.0
    for i in range(times.size):
        place = np.uint64(min(max(((times[i] - time) / window + 3) * (_BINS / 6), 0.0), _BINS - 1.0))
        sums[0, place] += real[i]
        sums[1, place] += imag[i]
    shift, bend = _best_correction(sums)
    total = 0j
    for k in range(_BINS):
        cosine, sine = cos_sin(_PLACES[k] * (shift + bend * _PLACES[k] / 2))
        total += complex(sums[0, k], sums[1, k]) * complex(cosine, -sine)
    out[TIME], out[FREQUENCY], out[CHIRP] = time, frequency + shift / window, chirp + bend / window**2
    out[AMPLITUDE], out[TURN] = 2 * abs(total) / mass, np.arctan2(total.imag, total.real) / TAU
    return 2 * abs(total) ** 2 / norm if out[FREQUENCY] * window > _SLOWEST else 0.0


@kernel
def _best_correction(sums: Array) -> tuple[float, float]:
    real, imag = np.zeros(_PRIOR.size), np.zeros(_PRIOR.size)
    for k in range(_BINS):
        a, b, cosine, sine = sums[0, k], sums[1, k], _LATTICE[0, k], _LATTICE[1, k]
        for j in range(_PRIOR.size):
            real[j] += a * cosine[j] + b * sine[j]
            imag[j] += b * cosine[j] - a * sine[j]
    score, best = real, 0
    for j in range(_PRIOR.size):
        score[j] = (real[j] ** 2 + imag[j] ** 2) * _PRIOR[j]
        if score[j] > score[best]:
            best = j
    row, column = divmod(best, _BENDS.size)
    shift, bend = _SHIFTS[row], _BENDS[column]
    if 0 < row < _SHIFTS.size - 1:
        left, right = score[best] - score[best - _BENDS.size], score[best] - score[best + _BENDS.size]
        shift += (_SHIFTS[1] - _SHIFTS[0]) * (left - right) / (2 * (left + right) + 1e-300)
    if 0 < column < _BENDS.size - 1:
        left, right = score[best] - score[best - 1], score[best] - score[best + 1]
        bend += (_BENDS[1] - _BENDS[0]) * (left - right) / (2 * (left + right) + 1e-300)
    return shift, bend
