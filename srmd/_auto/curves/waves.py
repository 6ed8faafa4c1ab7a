"""Kernels that turn a phase into a waveform."""

from collections.abc import Sequence

import numpy as np

from srmd._auto.curves.curve import Curve, evaluate
from srmd._base.compiled import Array, index, kernel
from srmd._base.lanes import (
    WIDTH,
    clip,
    cos_sin,
    cut,
    exp,
    fma,
    load,
    load_to,
    repeated,
    store,
    store_to,
    total,
)

_BLOCK = 512  # Samples whose rows all stay in the nearest cache.


def quadrature(turns: Array, order: float = 1.0) -> tuple[Array, Array]:
    """The cosine and the sine of `order` times a phase."""
    cosine, sine = np.empty(turns.size), np.empty(turns.size)
    _quadrature(turns, float(order), cosine, sine)
    return cosine, sine


@kernel
def _quadrature(turns: Array, order: float, cosine: Array, sine: Array) -> None:
    for i in range(turns.size):
        cosine[i], sine[i] = cos_sin(order * turns[i])


@kernel
def projected(turns: Array, order: float, values: Array) -> float:
    """|Σ values·exp(2πi·order·turns)|²."""
    reals = imags = repeated(0.0)
    for i in range(0, turns.size, WIDTH):
        cosine, sine = cos_sin(order * load_to(turns, i, turns.size))
        each = cut(load_to(values, i, turns.size), i, turns.size)
        reals, imags = fma(cosine, each, reals), fma(sine, each, imags)
    return total(reals) * total(reals) + total(imags) * total(imags)


def exponential(logarithm: Array) -> Array:
    """Within bounds that a signal of order 1 never reaches, and a wild extrapolation does."""
    values = np.empty(logarithm.size)
    _exponential(logarithm, values)
    return values


@kernel
def _exponential(logarithm: Array, values: Array) -> None:
    for i in range(values.size):
        values[i] = exp(clip(logarithm[i], -40, 10))


def harmonics(turns: Array, orders: Sequence[int]) -> Array:
    """Rows (2·orders, m): the cosine, and minus the sine, of each multiple of a phase."""
    rows = np.empty((2 * len(orders), turns.size))
    _harmonics(turns, np.array(orders, float), rows)
    return rows


@kernel
def _harmonics(turns: Array, orders: Array, rows: Array) -> None:
    """An order that follows another is that one, turned once more by the first."""
    m = turns.size
    for k in range(orders.size):
        real, imag, is_next = rows[2 * k], rows[2 * k + 1], k > 0 and orders[k] == orders[k - 1] + orders[0]
        for i in range(0, m, WIDTH):
            if is_next:
                a, b = load_to(rows[0], i, m), load_to(rows[1], i, m)
                c, d = load_to(rows[2 * k - 2], i, m), load_to(rows[2 * k - 1], i, m)
                cosine, sine = a * c - b * d, a * d + b * c
            else:
                cosine, sine = cos_sin(-orders[k] * load_to(turns, i, m))
            store_to(real, i, m, cosine)
            store_to(imag, i, m, sine)


def less(target: Array, amplitude: Array, carrier: Array, out: Array | None = None) -> Array:
    """target − amplitude·carrier, in one pass."""
    out = np.empty(target.size) if out is None else out
    _less(target, amplitude, carrier, out)
    return out


@kernel
def _less(target: Array, amplitude: Array, carrier: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = target[i] - amplitude[i] * carrier[i]


def wave(partials: Sequence[tuple[int, Curve, Curve]], x: Array, turns: Array) -> tuple[Array, Array]:
    """The sum of the partials at the sorted `x`, and minus its slope per radian of the phase `turns`."""
    gains = [(order, gain) for order, *both in partials for gain in both]
    table = np.array([(order, gain.start, gain.spacing, gain.coefficients.size) for order, gain in gains])
    coefficients, sums = (
        np.concatenate([gain.coefficients for _, gain in gains]),
        np.zeros((2, x.size + WIDTH)),
    )
    _wave(table, coefficients, np.ascontiguousarray(x), turns, np.zeros((6, _BLOCK)), sums[0], sums[1])
    return sums[0, : x.size], sums[1, : x.size]


@kernel
def _wave(
    table: Array, coefficients: Array, x: Array, turns: Array, room: Array, along: Array, across: Array
) -> None:
    """Each partial is the one before, turned once more. The gains are level beyond their ends."""
    cosine, sine, real, imag = room[0], room[1], room[2], room[3]
    for first in range(0, x.size, _BLOCK):
        times, used, order = x[first : first + _BLOCK], 0, 0.0
        _quadrature(turns[first : first + _BLOCK], np.float64(1), cosine, sine)
        for k in range(0, len(table), 2):
            for j in range(2):
                size = index(table[k + j, 3])
                own, used = coefficients[used : used + size], used + size
                evaluate(table[k + j, 1], table[k + j, 2], own, index(0), np.bool_(False), times, room[4 + j])
            is_next, order = k > 0 and table[k, 0] == order + 1, table[k, 0]
            if not is_next:
                _quadrature(turns[first : first + _BLOCK], order - 1, real, imag)
            for i in range(0, times.size, WIDTH):
                c = load(real, i) * load(cosine, i) - load(imag, i) * load(sine, i)
                s = load(imag, i) * load(cosine, i) + load(real, i) * load(sine, i)
                a, b = load(room, 4 * _BLOCK + i), load(room, 5 * _BLOCK + i)
                store(real, i, c)
                store(imag, i, s)
                store(along, first + i, fma(a, c, fma(b, s, load(along, first + i))))
                store(across, first + i, fma(order, a * s - b * c, load(across, first + i)))
