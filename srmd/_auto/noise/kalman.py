"""The Kalman filter's kernels.

Each term's state is a complex number. A state holds all the real parts and then all the imaginary ones, each
padded with zeros to whole lanes. A `swell` has a row of that padded length for each sample, or one for all.
"""

import numpy as np

from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, SKEW
from srmd._base.compiled import Array, index, inline, kernel
from srmd._base.lanes import WIDTH, clip, column, cos_sin, load, repeated, store, total

_SETTLED = 1e-11  # Relative change of the gain below which, at even times, the filter has stopped changing.
BLOCK = 8  # Rows that are filtered side by side.
_LOOKS = 8  # Samples between two looks at that.


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


@inline
def transition(terms: Array, step: float, turn: Array) -> None:
    """What a step multiplies the state by."""
    for k in range(terms.shape[0]):
        fade = np.exp(-terms[k, DECAY] * step)
        cosine, sine = cos_sin(terms[k, FREQUENCY] * step)
        turn[k], turn[turn.size // 2 + k] = fade * cosine, fade * sine


@inline
def carry(state: Array, turn: Array, gain: Array, row: int, error: float) -> None:
    """Correct the state by that row of `gain`, and take it a step on."""
    half = state.size // 2
    for j in range(0, half, WIDTH):
        a = load(state, j) + load(gain, row * state.size + j) * error
        b = load(state, half + j) + load(gain, row * state.size + half + j) * error
        cosine, sine = load(turn, j), load(turn, half + j)
        store(state, j, cosine * a - sine * b)
        store(state, half + j, sine * a + cosine * b)


@inline
def advance(
    terms: Array, known: Array, turn: Array, swell: Array, last: Array, weight: float, gain: Array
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
            seen_real, seen_imag = seen_real - swell[k] * a, seen_imag - swell[k] * b
        store(gain, j, seen_real)
        store(gain, half + j, seen_imag)
    for k in range(terms.shape[0]):
        gain[k] += terms[k, POWER] * swell[k]
        gain[half + k] -= terms[k, SKEW] * terms[k, POWER] * swell[k]
        variance += gain[k] * swell[k]
    return variance


@kernel
def factor(
    x: Array,
    terms: Array,
    swell: Array,
    white: Array,
    known: Array,
    gain: Array,
    rows: Array,
    variance: Array,
) -> None:
    """Writes each sample's `variance`, and its row of `gain`. Row 0 is zero, and `known` has a spare row.

    `white` has a variance for each sample, or one for all.
    """
    turn, row, step, settled, now = known[-1], index(0), -1.0, False, white[0]
    for n in range(x.size):
        if n > 0 and x[n] - x[n - 1] != step:
            step, settled = x[n] - x[n - 1], False
            transition(terms, step, turn)
        if not settled:
            last, new, row = gain[row], gain[row + 1], row + 1
            added = advance(terms, known, turn, swell[n * (len(swell) > 1)], last, now, new)
            now = white[n * (white.size > 1)] + clip(added, 0, np.inf)  # Only rounding could be below.
            for j in range(0, new.size, WIDTH):
                store(new, j, load(new, j) * (1 / now))
            settled = row % _LOOKS == 0 and len(swell) == 1 and white.size == 1
            for j in range(new.size * settled):
                settled &= abs(new[j] - last[j]) <= _SETTLED * abs(new[j])
        rows[n], variance[n] = row, now


@kernel
def innovations(
    x: Array, terms: Array, swell: Array, gain: Array, rows: Array, y: Array, room: Array, errors: Array
) -> None:
    """Writes the `errors` of predicting each of `y` from those before. `room` has two rows of zeros."""
    state, turn, step, half = room[0], room[1], -1.0, swell.shape[1]
    for n in range(x.size):
        expected, first = repeated(0.0), n * half * (len(swell) > 1)
        for j in range(0, half, WIDTH):
            expected += load(state, j) * load(swell, first + j)
        errors[n] = error = y[n] - total(expected)
        if n + 1 < x.size and x[n + 1] - x[n] != step:
            step = x[n + 1] - x[n]
            transition(terms, step, turn)
        carry(state, turn, gain, rows[n], error)


@kernel
def innovations_of_rows(
    x: Array, terms: Array, swell: Array, gain: Array, rows: Array, y: Array, room: Array, errors: Array
) -> None:
    """The same for each row of `y`, a block of them at a time. `room` has a row for each number of the state,
    and two more; each is as long as the state, and as a block."""
    half, turn, error = swell.shape[1], room[-2, : 2 * swell.shape[1]], room[-1]
    for first in range(0, len(y), BLOCK):
        count, step = BLOCK if first + BLOCK < len(y) else len(y) - first, -1.0
        for j in range(0, room.size, WIDTH):
            store(room, j, repeated(0.0))
        for n in range(x.size):
            if n + 1 < x.size and x[n + 1] - x[n] != step:
                step = x[n + 1] - x[n]
                transition(terms, step, turn)
            for r in range(0, count, WIDTH):
                expected = repeated(0.0)
                for k in range(len(terms)):
                    expected += load(room[k], r) * swell[n * (len(swell) > 1), k]
                seen = column(y, (first + r) * x.size + n, x.size, y.size) - expected
                store(error, r, seen)
                for k in range(len(terms)):
                    a = load(room[k], r) + seen * gain[rows[n], k]
                    b = load(room[half + k], r) + seen * gain[rows[n], half + k]
                    store(room[k], r, turn[k] * a - turn[half + k] * b)
                    store(room[half + k], r, turn[half + k] * a + turn[k] * b)
            for r in range(count):
                errors[first + r, n] = error[r]


@kernel
def backward(x: Array, terms: Array, swell: Array, gain: Array, rows: Array, room: Array, y: Array) -> None:
    """The transpose of `innovations`, in place."""
    state, turn, step, half = room[0], room[1], -1.0, swell.shape[1]
    for n in range(x.size - 1, -1, -1):
        later, first = repeated(0.0), n * half * (len(swell) > 1)
        for j in range(0, state.size, WIDTH):
            later += load(state, j) * load(gain, rows[n] * state.size + j)
        y[n] = value = y[n] - total(later)
        if n > 0 and x[n] - x[n - 1] != step:
            step = x[n] - x[n - 1]
            transition(terms, step, turn)
        for j in range(0, half, WIDTH):
            a, b = load(state, j) + value * load(swell, first + j), load(state, half + j)
            cosine, sine = load(turn, j), load(turn, half + j)
            store(state, j, cosine * a + sine * b)
            store(state, half + j, cosine * b - sine * a)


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
