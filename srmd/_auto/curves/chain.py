"""Chains: features of one width, each continuing the frequency and the slope of the one before."""

import numpy as np

from srmd._auto.curves.chirplet import Chirplet, project
from srmd._base.compiled import TAU, Array, first_at, inline, kernel
from srmd._base.lanes import (
    WIDTH,
    clip,
    cos_sin,
    cut,
    exp,
    fma,
    lane,
    load,
    load_to,
    repeated,
    store,
    total,
)
from srmd._base.threads import parallel_map

# A chain is an array with a row per feature, in order of time, and these columns.
TIME, FREQUENCY, CHIRP, AMPLITUDE, TURN = range(5)

# A link is sought on a lattice of corrections to the predicted frequency and chirp rate, in cycles per
# window and per window². The samples are first demodulated and summed in bins, three windows to each side.
_BINS = 24
_PLACES = (np.arange(_BINS) + 0.5) / _BINS * 6 - 3
_SHIFTS, _SHIFT_STEP = np.linspace(-0.3, 0.3, 13, retstep=True)
_BENDS, _BEND_STEP = np.linspace(-0.35, 0.35, 11, retstep=True)
_ANGLES = TAU * (_SHIFTS[:, None, None] * _PLACES + _BENDS[:, None] * _PLACES**2 / 2).reshape(-1, _BINS)
_POINTS = -(-len(_ANGLES) // WIDTH) * WIDTH  # With some that stay empty.
_LATTICE = np.zeros((_BINS, 2, _POINTS))
_LATTICE[..., : len(_ANGLES)] = np.stack([np.cos(_ANGLES).T, np.sin(_ANGLES).T], axis=1)
# Corrections of this size count for 0.6 of none, so that a link goes straight at a crossing.
_USUAL_SHIFT, _USUAL_BEND = 0.25, 0.6
_PRIOR = np.exp(
    -0.5 * (((_SHIFTS[:, None] - _BENDS / 2) / _USUAL_SHIFT) ** 2 + (_BENDS / _USUAL_BEND) ** 2)
).ravel()

_DETECTABLE = 10.0  # Noise variances that a link must explain.
_FADE, _FAINT = 0.15, 0.04  # A link is lost below these shares of the recent and the largest amplitude.
_SLIP = 0.15  # Turns. A link whose phase is further from the last one's has hopped to another mode.
_PATIENCE = 3  # Lost links in a row that end a chain.
_WAVER = 3.0  # In a beat, the frequency strays about as fast as the log amplitude changes, over 2π.
# What a shorter window must gain: to leave the seed's own, and from then on.
_BETTER_THAN_SEED, _BETTER_AGAIN = 1.15, 1.03
_SHRINK, _MOST_WINDOWS = 1.7, 4  # The ratio of the windows tried, and how many are traced.
# Of a window, in samples and in cycles. A shorter one picks up its own mirror image.
_FEWEST_SAMPLES, _FEWEST_CYCLES = 2.5, 0.5
_SLOWEST = 0.15  # Cycles per window. A slower link is a level, and no oscillation.
_AUDIBLE = 1.5  # Times what one link must explain: what a window's weaker links need, for it to be judged.
_HIDDEN = 3.0  # The most by which a shorter window can raise the amplitude of a wavering mode.
_PLACES_PROBED, _LINKS_PROBED = 7, 4  # Along a seed, at most; and to each side of a place.
_OFF_CENTRE = 0.02  # Of its energy: what a link loses for each window from its place, to break ties.
_FORGETTING = 0.8  # Of the recent amplitude, at each link.
_LEAP_WINDOWS, _LEAP_SHARE = 12, 0.2  # Over a gap: in windows, plus a share of the record.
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
    shortest = max(_FEWEST_SAMPLES, _FEWEST_CYCLES / (seed.frequency + 1e-300))
    while (window := window / _SHRINK) > shortest and len(starts) < _MOST_WINDOWS:
        score, start, wavers = _probe(x, y, seed, window)
        if score**2 * window < _AUDIBLE * _DETECTABLE * noise:
            if window * (_HIDDEN * best) ** 2 < _DETECTABLE * noise:
                break
        elif wavers and score > (_BETTER_AGAIN if len(starts) > 1 else _BETTER_THAN_SEED) * best:
            best = score
            starts.append((start, window))
    jobs = [(start, window, way) for start, window in starts for way in (-1.0, 1.0)]
    halves = parallel_map(lambda job: _half(x, y, *job, noise), jobs, x.size)
    found = [np.concatenate([back[:0:-1], on]) for back, on in zip(halves[::2], halves[1::2], strict=True)]
    return [(chain, window) for chain, (_, window) in zip(found, starts, strict=True) if len(chain) > 2]


def _half(x: Array, y: Array, start: Array, window: float, way: float, noise: float) -> Array:
    """The chain that runs that `way` from the link `start`."""
    reach = max(way * (x[-1 if way > 0 else 0] - start[TIME]), 0)
    links = np.empty((min(int(reach / window), 4 * x.size) + 3, 5))
    links[0] = start
    return links[: _trace(x, y, window, way, _DETECTABLE * noise, _LATTICE, _room(), links)]


def _room() -> Array:
    """For `_link`: the sums in each bin, and the score at each point of the lattice."""
    return np.empty(2 * _BINS + _POINTS)


def interpolate(chain: Array, x: Array) -> tuple[Array, Array]:
    """The amplitude and the unwrapped phase, in turns, along a chain at the sorted times `x`."""
    both = np.empty((2, x.size))
    _interpolate(np.ascontiguousarray(chain), x, both)
    return both[0], both[1]


@kernel
def _interpolate(chain: Array, x: Array, out: Array) -> None:
    """Between two links the phase is a smooth blend of theirs. Whole turns are added to keep them in step."""
    k, whole, more = 0, 0.0, _missed_turns(chain[0], chain[1])
    for i in range(x.size):
        while k + 2 < len(chain) and chain[k + 1, TIME] < x[i]:
            k, whole, more = k + 1, whole + more, _missed_turns(chain[k + 1], chain[k + 2])
        a, b, u, v = chain[k], chain[k + 1], x[i] - chain[k, TIME], x[i] - chain[k + 1, TIME]
        share = clip(u / clip(u - v, 1e-9, np.inf), 0, 1)
        before = whole + a[TURN] + u * (a[FREQUENCY] + a[CHIRP] * u / 2)
        after = whole + more + b[TURN] + v * (b[FREQUENCY] + b[CHIRP] * v / 2)
        out[0, i] = a[AMPLITUDE] + share * (b[AMPLITUDE] - a[AMPLITUDE])
        out[1, i] = before + share * share * (3 - 2 * share) * (after - before)


@inline
def _missed_turns(a: Array, b: Array) -> float:
    step = b[TIME] - a[TIME]
    advance = step * (a[FREQUENCY] + b[FREQUENCY]) / 2 - step * step * (b[CHIRP] - a[CHIRP]) / 12
    return np.floor(advance - (b[TURN] - a[TURN]) + 0.5)


def _probe(x: Array, y: Array, seed: Chirplet, window: float) -> tuple[float, Array, bool]:
    """Short chains spread along the seed: their amplitude's lower quartile, a link to start from, and
    whether their frequency strays from the seed's by more than beats would explain."""
    count = int(min(_PLACES_PROBED, max(1, seed.window / (3 * window))))
    places = seed.time + seed.window * (2 * (np.arange(count) + 0.5) / count - 1)
    links, reach = (
        np.empty((count * 3 * _LINKS_PROBED, 5)),
        min(_LINKS_PROBED, int(seed.window / window + 1e-6)),
    )
    links = links[
        : _excerpts(
            x, y, places, seed.time, seed.frequency, seed.chirp, reach, window, _LATTICE, _room(), links
        )
    ]
    if len(links) == 0:
        return 0.0, np.array([seed.time, seed.frequency, seed.chirp, seed.amplitude, seed.turn]), False
    deviation, beating = _wavering(
        links[links[:, TIME].argsort()], seed.time, seed.frequency, seed.chirp, window
    )
    order = links[:, AMPLITUDE].argsort()
    quartile = float(links[order[order.size // 4], AMPLITUDE])
    return quartile, links[order[2 * order.size // 3]], deviation > _WAVER * beating


@kernel
def _wavering(
    links: Array, time: float, frequency: float, chirp: float, window: float
) -> tuple[float, float]:
    """Of links in order: their mean distance from that chirp, and rate of log amplitude over 2π."""
    deviation, change, adjacent = 0.0, 0.0, 1e-9
    for k in range(len(links)):
        deviation += abs(links[k, FREQUENCY] - frequency - chirp * (links[k, TIME] - time))
        if k and abs((links[k, TIME] - links[k - 1, TIME]) / window - 1) < 0.01:
            change += abs(np.log((links[k, AMPLITUDE] + 1e-300) / (links[k - 1, AMPLITUDE] + 1e-300)))
            adjacent += 1
    return deviation / len(links), change / (adjacent * TAU * window)


@kernel
def _excerpts(
    x: Array,
    y: Array,
    places: Array,
    time: float,
    frequency: float,
    chirp: float,
    reach: int,
    window: float,
    lattice: Array,
    room: Array,
    links: Array,
) -> int:
    """Writes the `links`, and returns their number."""
    count = 0
    for place in places:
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
            best = _link(x, y, origin, 0.0, window, lattice, room, origin)
        if best < 0:
            continue
        count += 1
        for way in (-1, 1):
            last = origin
            for _ in range(reach - way * best_k):
                if _link(x, y, last, way * window, window, lattice, room, links[count]) < 0:
                    break
                last = links[count]
                count += 1
    return count


@kernel
def _trace(
    x: Array, y: Array, window: float, way: float, least: float, lattice: Array, room: Array, links: Array
) -> int:
    """Writes the `links` after the first, and returns the number of all."""
    count, lost, step = 1, 0, 0.0
    recent = largest = links[0, AMPLITUDE]
    leap = _LEAP_WINDOWS * window + _LEAP_SHARE * (x[-1] - x[0])
    while lost < _PATIENCE and count < len(links) and step < leap:
        step += window
        if not x[0] <= links[count - 1, TIME] + way * step <= x[-1]:
            break
        energy = _link(x, y, links[count - 1], way * step, window, lattice, room, links[count])
        amplitude = links[count, AMPLITUDE]
        pitch = (links[count - 1, FREQUENCY] + links[count, FREQUENCY]) / 2
        slip = links[count, TURN] - links[count - 1, TURN] - way * step * pitch
        in_step = step > window or abs(slip - np.floor(slip + 0.5)) < _SLIP
        if energy > least and amplitude > max(_FADE * recent, _FAINT * largest) and in_step:
            count, lost, step = count + 1, 0, 0.0
            recent, largest = max(amplitude, _FORGETTING * recent), max(amplitude, largest)
        elif energy >= 0:
            lost += 1
    return count


@kernel
def _link(
    x: Array, y: Array, last: Array, step: float, window: float, lattice: Array, room: Array, out: Array
) -> float:
    """Write the link `step` after `last` into `out`. Returns its energy, or −1 in a gap."""
    time, frequency, chirp = last[TIME] + step, last[FREQUENCY] + last[CHIRP] * step, last[CHIRP]
    first, end = first_at(x, time - 3 * window), first_at(x, time + 3 * window)
    masses = norms = repeated(0.0)
    for k in range(0, 2 * _BINS, WIDTH):
        store(room, k, masses)
    for i in range(first, end, WIDTH):
        u = load_to(x, i, end) - time
        taper = cut(exp(-0.5 / (window * window) * u * u), i, end)
        cosine, sine = cos_sin(u * (frequency + 0.5 * chirp * u))
        masses, norms, values = masses + taper, fma(taper, taper, norms), taper * load_to(y, i, end)
        places, cosine, sine = (
            clip(u * (_BINS / 6 / window) + _BINS / 2, 0, _BINS - 1),
            cosine * values,
            sine * values,
        )
        for k in range(WIDTH):
            place = np.uintp(2) * np.uintp(lane(places, k))
            room[place] += lane(cosine, k)
            room[place + np.uintp(1)] -= lane(sine, k)
    mass, norm = total(masses), total(norms)
    if norm < 1.0 or norm < _COVERED * mass or not x[0] - window <= time <= x[-1] + window:
        return -1.0
    shift, bend = _best_correction(lattice, room, room[2 * _BINS :])
    real = imag = 0.0
    for k in range(_BINS):
        cosine_k, sine_k = cos_sin(_PLACES[k] * (shift + bend * _PLACES[k] / 2))
        real += room[2 * k] * cosine_k + room[2 * k + 1] * sine_k
        imag += room[2 * k + 1] * cosine_k - room[2 * k] * sine_k
    power = real * real + imag * imag
    out[TIME], out[FREQUENCY], out[CHIRP] = time, frequency + shift / window, chirp + bend / (window * window)
    out[AMPLITUDE], out[TURN] = 2 * np.sqrt(power) / mass, np.arctan2(imag, real) / TAU
    return 2 * power / norm if out[FREQUENCY] * window > _SLOWEST else 0.0


@inline
def _best_correction(lattice: Array, sums: Array, score: Array) -> tuple[float, float]:
    for j in range(0, _POINTS, WIDTH):
        real = imag = repeated(0.0)
        for k in range(_BINS):
            cosine, sine = load(lattice, 2 * k * _POINTS + j), load(lattice, (2 * k + 1) * _POINTS + j)
            real += fma(sums[2 * k], cosine, sums[2 * k + 1] * sine)
            imag += fma(sums[2 * k + 1], cosine, -sums[2 * k] * sine)
        store(score, j, real * real + imag * imag)
    best = 0
    for j in range(_PRIOR.size):
        score[j] *= _PRIOR[j]
        if score[j] > score[best]:
            best = j
    row, column = best // _BENDS.size, best % _BENDS.size
    shift, bend = _SHIFTS[row], _BENDS[column]
    if 0 < row < _SHIFTS.size - 1:
        left, right = score[best] - score[best - _BENDS.size], score[best] - score[best + _BENDS.size]
        shift += _SHIFT_STEP * (left - right) / (2 * (left + right) + 1e-300)
    if 0 < column < _BENDS.size - 1:
        left, right = score[best] - score[best - 1], score[best] - score[best + 1]
        bend += _BEND_STEP * (left - right) / (2 * (left + right) + 1e-300)
    return shift, bend
