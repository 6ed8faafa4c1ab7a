"""The Kalman filter's kernels.

Each term's state is a complex number. A state holds all the real parts and then all the imaginary ones, each
padded with zeros to whole lanes. A `envelopes` has a row of that padded length for each sample, or one for
all. Samples share the rows of `gain` and of `turns` while those stay the same: `rows` (m, 2) has each one's
two.
"""

from typing import Any

import numpy as np

from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, SKEW
from srmd._base.compiled import Array, index, inline, kernel
from srmd._base.lanes import WIDTH, clip, column, cos_sin, fma, lane, load, repeated, store, total

_SETTLED = 1e-11  # Relative change of the gain below which, at even times, the filter has stopped changing.
_LOOKS = 8  # Samples between two looks at that.
BLOCK = 2 * WIDTH  # Rows that are filtered side by side.
_GAIN, _TURN = range(2)


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


@inline
def transition(terms: Array, step: float, turn: Array) -> None:
    """What a step multiplies the state by."""
    for j in range(0, turn.size, WIDTH):
        store(turn, j, repeated(0.0))
    for k in range(terms.shape[0]):
        fade = np.exp(-terms[k, DECAY] * step)
        cosine, sine = cos_sin(terms[k, FREQUENCY] * step)
        turn[k], turn[turn.size // 2 + k] = fade * cosine, fade * sine


@inline
def carry(state: Array, turn: Array) -> None:
    """Take the state a step on."""
    half = state.size // 2
    for j in range(0, half, WIDTH):
        a, b, cosine, sine = load(state, j), load(state, half + j), load(turn, j), load(turn, half + j)
        store(state, j, cosine * a - sine * b)
        store(state, half + j, sine * a + cosine * b)


@inline
def advance(
    terms: Array, known: Array, turn: Array, envelopes: Array, last: Array, weight: float, gain: Array
) -> float:
    """known ← T (known + weight·last·lastᵀ) Tᵀ, where `known` is the covariance of the predicted state.

    Writes the state's covariance with the next innovation into `gain`, and returns the terms' part of that
    innovation's variance.
    """
    size, half, variance = turn.size, turn.size // 2, 0.0
    for j in range(0, half, WIDTH):
        cosines, sines, real, imag = load(turn, j), load(turn, half + j), load(last, j), load(last, half + j)
        seen_real = seen_imag = repeated(0.0)
        for k in range(terms.shape[0]):
            upper, lower = k * size + j, (half + k) * size + j
            cosine, sine, p, q = turn[k], turn[half + k], weight * last[k], weight * last[half + k]
            a, b = load(known, upper) + p * real, load(known, upper + half) + p * imag
            c, d = load(known, lower) + q * real, load(known, lower + half) + q * imag
            a, b, c, d = (
                cosine * a - sine * c,
                cosine * b - sine * d,
                sine * a + cosine * c,
                sine * b + cosine * d,
            )
            a, b = cosines * a - sines * b, sines * a + cosines * b
            store(known, upper, a)
            store(known, upper + half, b)
            store(known, lower, cosines * c - sines * d)
            store(known, lower + half, sines * c + cosines * d)
            seen_real, seen_imag = seen_real - envelopes[k] * a, seen_imag - envelopes[k] * b
        store(gain, j, seen_real)
        store(gain, half + j, seen_imag)
    for k in range(terms.shape[0]):
        gain[k] += terms[k, POWER] * envelopes[k]
        gain[half + k] -= terms[k, SKEW] * terms[k, POWER] * envelopes[k]
        variance += gain[k] * envelopes[k]
    return variance


@kernel
def factor(
    x: Array,
    terms: Array,
    white: Array,
    known: Array,
    variance: Array,
    envelopes: Array,
    gain: Array,
    turns: Array,
    rows: Array,
) -> bool:
    """Writes each sample's `variance`, its row of `gain`, and that of the `turns` which lead to the next.

    Row 0 of both is zero. `white` has a variance for each sample, or one for all.
    Returns False if `gain` has too few rows.
    """
    row, turn, step, settled, now = index(0), index(0), -1.0, False, white[0]
    for n in range(x.size):
        if not settled:
            if row + 1 == len(gain):
                return False
            last, new, row = gain[row], gain[row + 1], row + 1
            added = advance(terms, known, turns[turn], envelopes[n * (len(envelopes) > 1)], last, now, new)
            now = white[n * (white.size > 1)] + clip(added, 0, np.inf)  # Only rounding could be below.
            for j in range(0, new.size, WIDTH):
                store(new, j, load(new, j) * (1 / now))
            settled = row % _LOOKS == 0 and len(envelopes) == 1 and white.size == 1
            for j in range(new.size * settled):
                settled &= abs(new[j] - last[j]) <= _SETTLED * abs(new[j])
        if n + 1 < x.size and x[n + 1] - x[n] != step:
            turn, step, settled = turn + 1, x[n + 1] - x[n], False
            transition(terms, step, turns[turn])
        rows[n, _GAIN], rows[n, _TURN], variance[n] = row, turn, now
    return True


@kernel
def innovations(
    envelopes: Array, gain: Array, turns: Array, rows: Array, y: Array, state: Array, errors: Array
) -> None:
    """Writes the `errors` of predicting each of `y` from those before. The `state` starts as zeros."""
    half, error = envelopes.shape[1], y[0]
    for n in range(y.size):
        own, turn = 2 * half * rows[n, _GAIN], 2 * half * rows[n, _TURN]
        # The state and the gain are turned apart, so that the next error need not wait for that.
        carried, corrected, ahead = repeated(0.0), repeated(0.0), (n + 1) * half * (n + 1 < len(envelopes))
        for j in range(0, half, WIDTH):
            cosine, sine, seen = (
                load(turns, turn + j),
                load(turns, turn + half + j),
                load(envelopes, ahead + j),
            )
            a, b, c, d = (
                load(state, j),
                load(state, half + j),
                load(gain, own + j),
                load(gain, own + half + j),
            )
            a, b = fma(cosine, a, (0 - sine) * b), fma(sine, a, cosine * b)
            c, d = fma(cosine, c, (0 - sine) * d), fma(sine, c, cosine * d)
            store(state, j, fma(c, error, a))
            store(state, half + j, fma(d, error, b))
            carried, corrected = fma(a, seen, carried), fma(c, seen, corrected)
        errors[n], error = error, fma(-total(corrected), error, y[n + (n + 1 < y.size)] - total(carried))


@kernel
def innovations_of_rows(
    envelopes: Array,
    gain: Array,
    turns: Array,
    rows: Array,
    scale: Array,
    room: Array,
    y: Array,
    errors: Array,
) -> None:
    """The same for each row of `y`, times the `scale` (m,). `room` has two blocks for each term."""
    half, m = envelopes.shape[1], y.shape[1]
    for first in range(0, len(y), BLOCK):
        count, low, high = min(len(y) - first, BLOCK), repeated(0.0), repeated(0.0)
        for j in range(0, room.size, WIDTH):
            store(room, j, low)
        for n in range(m):
            place, own, turn = first * m + n, gain[rows[n, _GAIN]], turns[rows[n, _TURN]]
            one = column(y, place, m, y.size) - low
            two = column(y, place + WIDTH * m, m, y.size) - high if count > WIDTH else one
            low, high, ahead = repeated(0.0), repeated(0.0), envelopes[(n + 1) * (n + 1 < len(envelopes))]
            for k in range(len(room)):
                weights = own[k], own[half + k], turn[k], turn[half + k]
                low = fma(_carried(room, 2 * BLOCK * k, one, weights), ahead[k], low)
                if count > WIDTH:
                    high = fma(_carried(room, 2 * BLOCK * k + BLOCK, two, weights), ahead[k], high)
            one, two = one * scale[n], two * scale[n]
            for r in range(WIDTH):
                if r < count:
                    errors[first + r, n] = lane(one, r)
                if WIDTH + r < count:
                    errors[first + WIDTH + r, n] = lane(two, r)


@inline
def _carried(room: Array, place: int, error: Any, weights: tuple[float, float, float, float]) -> Any:
    """Corrects one term's state in some lanes by a gain, and turns it. Returns its new real part."""
    real, imag, cosine, sine = weights
    a, b = fma(error, real, load(room, place)), fma(error, imag, load(room, place + WIDTH))
    turned = fma(a, cosine, b * -sine)
    store(room, place, turned)
    store(room, place + WIDTH, fma(a, sine, b * cosine))
    return turned


@kernel
def backward(envelopes: Array, gain: Array, turns: Array, rows: Array, state: Array, y: Array) -> None:
    """The transpose of `innovations`, in place."""
    half, later = envelopes.shape[1], repeated(0.0)
    for n in range(y.size - 1, 0, -1):
        y[n] = value = y[n] - total(later)
        own, turn = 2 * half * rows[n - 1, _GAIN], 2 * half * rows[n - 1, _TURN]
        later, first = repeated(0.0), n * half * (len(envelopes) > 1)
        for j in range(0, half, WIDTH):
            a, b = fma(load(envelopes, first + j), value, load(state, j)), load(state, half + j)
            cosine, sine = load(turns, turn + j), load(turns, turn + half + j)
            a, b = fma(cosine, a, sine * b), fma(0 - sine, a, cosine * b)
            store(state, j, a)
            store(state, half + j, b)
            later += fma(a, load(gain, own + j), b * load(gain, own + half + j))
    y[0] -= total(later)


@kernel
def convolve(x: Array, term: Array, weights: Array, t: Array, values: Array) -> None:
    """Adds Σᵢ covariance(t − xᵢ)·weightsᵢ: one sweep for the earlier samples, and one for the later."""
    for way in (1, -1):
        i, j = (x.size - 1) * (way < 0), (t.size - 1) * (way < 0)
        real, imag, now, step, cosine, sine = 0.0, 0.0, x[i], 0.0, 1.0, 0.0
        while 0 <= j < t.size:
            is_sample = 0 <= i < x.size and (x[i] <= t[j]) == (way > 0)
            then = x[i] if is_sample else t[j]
            if way * (then - now) > 0:
                if way * (then - now) != step:
                    step = way * (then - now)
                    fade, (cosine, sine) = np.exp(-term[DECAY] * step), cos_sin(term[FREQUENCY] * step)
                    cosine, sine = fade * cosine, fade * sine
                real, imag, now = cosine * real - sine * imag, sine * real + cosine * imag, then
            if is_sample:
                real, i = real + weights[i], i + way
            else:
                values[j] += term[POWER] * (real + term[SKEW] * imag)
                j += way
