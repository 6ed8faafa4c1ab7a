"""A track along a given phase, by complex demodulation: the slow envelopes of all its partials.

Several are fitted at once. Where two lie at one frequency, only the smoothness of their envelopes parts them
(Vold and Kalman's filter).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from srmd._auto.curves.curve import Bins, smooth
from srmd._auto.curves.track import PENALTY, Track, steady_partials
from srmd._auto.curves.waves import harmonics
from srmd._auto.data import Data
from srmd._base.compiled import TAU, Array

_ROUNDS = 3  # Each corrects the phases by the envelopes. More gained nothing.
_STEP = 0.25  # Of an envelope's size: its usual change from knot to knot.
_LEAST = 0.5  # Of a knot's weight: the least penalty of such a change. With less, two that meet would cancel.
_COARSER = 1.5  # The amplitude's knots over the phase's.
_FAINT = 0.02  # Of a wave's mean power. Where it is fainter, its envelopes say little of its phase.


class Strand(NamedTuple):
    turns: Array  # (m,), of its fundamental
    where: slice
    orders: tuple[int, ...] = (1,)

    @classmethod
    def along(cls, x: Array, times: Array, frequency: Array, reach: float = np.inf) -> "Strand":
        """With that `frequency` at those `times`, and as far as the `reach` beyond them."""
        turns = np.cumsum(np.interp(x, times, frequency) * np.diff(x, prepend=0))
        return cls(turns, slice(*x.searchsorted([times[0] - reach, times[-1] + reach]).tolist()))


def tracks_along(
    data: Data,
    residual: Array,
    strands: Sequence[Strand],
    spacing: float,
    noise: float,
) -> list[Track]:
    """In the weighted `residual` (m,), with `noise` of that variance. The knots have that `spacing`."""
    strands, cuts = list(strands), np.cumsum([len(strand.orders) for strand in strands])
    stiffness = np.full(cuts[-1], _LEAST)
    for _ in range(_ROUNDS):
        knots, z, weights = _envelopes(data, residual, strands, spacing, stiffness)
        powers = np.sum(weights * np.abs(z) ** 2, axis=1) / np.maximum(np.count_nonzero(weights, axis=1), 1)
        stiffness = np.maximum(noise / (_STEP**2 * powers + 1e-300), _LEAST)
        found = zip(strands, np.split(z, cuts[:-1]), weights[cuts - 1], strict=True)
        tracks = [_track(data, knots, noise, *each) for each in found]
        strands = [
            old._replace(turns=track.phase(data.x)) for old, track in zip(strands, tracks, strict=True)
        ]
    return tracks


def _envelopes(
    data: Data, residual: Array, strands: Sequence[Strand], spacing: float, stiffness: Array
) -> tuple[Array, Array, Array]:
    """The knots; each partial's envelope (n, knots), which is linear between them; and the weights there."""
    span = slice(min(each.where.start for each in strands), max(each.where.stop for each in strands))
    x, size, first = data.x[span], 2 * sum(len(each.orders) for each in strands), 0
    knots, rows = x[0] + spacing * np.arange(int(np.ptp(x) / spacing) + 2), np.zeros((size + 1, x.size))
    for turns, where, orders in strands:
        own = slice(where.start - span.start, where.stop - span.start)
        rows[first : (first := first + 2 * len(orders)), own] = harmonics(turns[where], orders)
    rows[:-1], rows[-1] = data.weighted(rows[:-1], span), residual[span]
    blocks, sums = _normal_equations(rows, (x - x[0]) / spacing, knots.size - 1)
    diagonal = blocks.diagonal(axis1=1, axis2=2) + np.tile(blocks.diagonal(size, 1, 2), 2)
    sums, weights = (
        np.pad(a[:, :size], ((0, 1), (0, 0))) + np.pad(a[:, size:], ((1, 0), (0, 0)))
        for a in (sums, diagonal)
    )
    usual = weights.sum(axis=0) / np.maximum(np.count_nonzero(weights, axis=0), 1) + 1e-9
    penalties = usual * np.repeat(stiffness, 2)
    blocks += np.kron([[1 + 1e-6, -1], [-1, 1 + 1e-6]], np.diag(penalties))
    banded, (i, j) = np.zeros((2 * size, knots.size * size)), np.tril_indices(2 * size)
    for parity in (0, 1):  # Neighbouring blocks overlap.
        banded[i - j, size * np.arange(len(blocks))[parity::2, None] + j] += blocks[parity::2, i, j]
    solved = linalg.solveh_banded(banded, sums.ravel(), lower=True).reshape(sums.shape).T
    return knots, solved[::2] + 1j * solved[1::2], (weights.T[::2] + weights.T[1::2]) / 2


def _normal_equations(rows: Array, places: Array, count: int) -> tuple[Array, Array]:
    """For each of so many intervals: the Gram matrix of the `rows` (n + 1, m) but the last, times a falling
    and a rising ramp; and their products with the last row. `places` (m,) are in intervals.
    """
    interval = np.minimum(places.astype(np.intp), count - 1)
    late, width = places - interval, places.size // count + 2
    # The samples are dealt into runs of one width, so that one product serves them all.
    rank = np.arange(places.size) - interval.searchsorted(interval)
    run = np.cumsum(is_first := rank % width == 0) - 1
    runs = np.zeros((run[-1] + 1, width, 2 * len(rows) - 1))
    runs[run, rank % width] = np.vstack([rows[:-1] * (1 - late), rows[:-1] * late, rows[-1:]]).T
    products, (used, starts) = (
        np.zeros((count, *[runs.shape[2]] * 2)),
        np.unique(interval[is_first], return_index=True),
    )
    products[used] = np.add.reduceat(runs.mT @ runs, starts)
    return products[:, :-1, :-1], products[:, -1, :-1]


def _slips(z: Array, orders: Sequence[int]) -> Array:
    """The turns by which the envelopes `z` (n, knots) have gone ahead."""
    steps, order = z[:, 1:] * z[:, :-1].conj(), np.array(orders)[:, None]
    weights = np.abs(steps).sum(axis=0)
    leads = np.sum(np.abs(steps) * np.angle(steps) / order, axis=0)
    return np.append(0, np.cumsum(leads / (weights + _FAINT * weights.mean() + 1e-300))) / TAU


def _track(data: Data, knots: Array, noise: float, strand: Strand, z: Array, weight: Array) -> Track:
    """One of constant shape, with the smooth curves that the envelopes `z` (n, knots) support."""
    (turns, where, orders), seen, slip = strand, weight > 0, _slips(z, strand.orders)
    x, z = data.x[where], z * np.exp(-1j * TAU * np.outer(orders, slip))
    turns, gains = turns[where] + np.interp(x, knots, slip), z @ weight
    gains /= np.linalg.norm(gains) + 1e-300
    size, ends, penalty = (gains.conj() @ z).real, (float(x[0]), float(x[-1])), PENALTY * noise
    if orders == (1,):
        turns = turns + np.angle(gains[0]) / TAU
    time, detail = np.clip(knots[seen], *ends), float(knots[1] - knots[0])
    level = smooth(Bins(time, weight[seen], size[seen]), ends, _COARSER * detail, penalty)
    firm = weight * ((TAU * size) ** 2 + 1e-300) * np.sum(np.abs(gains * orders) ** 2)
    phase = smooth(
        Bins(time, firm[seen], np.interp(time, x, turns)), ends, detail, penalty, degree=1, reach=2
    )
    partials = () if orders == (1,) else steady_partials(orders, gains)
    return Track(
        data.x, where.start, where.stop, level, False, phase, (detail, detail), partials, root=data.root
    )
