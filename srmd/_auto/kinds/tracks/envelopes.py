"""Tracks along given phases, from the slow complex envelopes of all their partials, fitted at once.

Where two lie at one frequency, only the smoothness of their envelopes parts them (Vold and Kalman's filter).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from srmd._auto.curves.curve import Bins, smooth
from srmd._auto.curves.track import PENALTY, Track, steady_partials
from srmd._auto.curves.waves import harmonics
from srmd._auto.kinds.tracks.draft import Draft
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


def tracks_along(draft: Draft, strands: Sequence[Strand], window: float) -> list[Track]:
    """Of the draft's residual. The envelopes have knots a `window` apart."""
    x, strands = draft.x, list(strands)
    knots = window * np.arange(int(draft.span / window) + 2)
    cuts = np.cumsum([len(strand.orders) for strand in strands])
    rates = [np.ptp(each.turns[each.where]) / np.ptp(x[each.where]) for each in strands]
    noise = float(np.mean(draft.floor(np.array(rates))))
    stiffness = np.full(cuts[-1], _LEAST)
    for _ in range(_ROUNDS):
        z, weights = _envelopes(draft, strands, knots, stiffness)
        powers = np.sum(weights * np.abs(z) ** 2, axis=1) / np.maximum(np.count_nonzero(weights, axis=1), 1)
        stiffness = np.maximum(noise / (_STEP**2 * powers + 1e-300), _LEAST)
        found = zip(strands, np.split(z, cuts[:-1]), weights[cuts - 1], strict=True)
        tracks = [_track(draft, knots, noise, *each) for each in found]
        strands = [
            strand._replace(turns=track.phase(x)) for strand, track in zip(strands, tracks, strict=True)
        ]
    return tracks


def _envelopes(draft: Draft, strands: list[Strand], knots: Array, stiffness: Array) -> tuple[Array, Array]:
    """Those of each partial (n, knots), which are linear between the knots; and the samples' weight there."""
    x, size, first = draft.x, 2 * stiffness.size, 0
    rows = np.zeros((size, x.size))
    for turns, where, orders in strands:
        rows[first : (first := first + 2 * len(orders)), where] = harmonics(turns[where], orders)
    rows, edges = draft.data.weighted(rows), x.searchsorted(knots)
    blocks, (sums, weights) = np.zeros((knots.size - 1, 2 * size, 2 * size)), np.zeros((2, knots.size, size))
    for k, near in enumerate(map(slice, edges[:-1], edges[1:])):
        late = (x[near] - knots[k]) / knots[1]
        columns = np.vstack([rows[:, near] * (1 - late), rows[:, near] * late])
        blocks[k] = columns @ columns.T
        sums[k : k + 2] += (columns @ draft.residual[near]).reshape(2, size)
        weights[k : k + 2] += (blocks[k].diagonal() + np.tile(blocks[k].diagonal(size), 2)).reshape(2, size)
    usual = weights.sum(axis=0) / np.maximum(np.count_nonzero(weights, axis=0), 1) + 1e-9
    blocks += np.kron([[1 + 1e-6, -1], [-1, 1 + 1e-6]], np.diag(usual * np.repeat(stiffness, 2)))
    banded, (i, j) = np.zeros((2 * size, knots.size * size)), np.tril_indices(2 * size)
    for parity in (0, 1):  # Neighbouring blocks overlap.
        banded[i - j, size * np.arange(len(blocks))[parity::2, None] + j] += blocks[parity::2, i, j]
    solved = linalg.solveh_banded(banded, sums.ravel(), lower=True).reshape(sums.shape).T
    return solved[::2] + 1j * solved[1::2], (weights.T[::2] + weights.T[1::2]) / 2


def slips(z: Array, orders: Sequence[int], faint: float = 0.0) -> Array:
    """The turns by which the envelopes `z` (n, knots) have gone ahead. They count less below `faint`."""
    steps, order = z[:, 1:] * z[:, :-1].conj(), np.array(orders)[:, None]
    weights = np.abs(steps).sum(axis=0)
    leads = np.sum(np.abs(steps) * np.angle(steps) / order, axis=0)
    return np.append(0, np.cumsum(leads / (weights + faint * weights.mean() + 1e-300))) / TAU


def _track(draft: Draft, knots: Array, noise: float, strand: Strand, z: Array, weight: Array) -> Track:
    """One of constant shape, with the smooth curves that the envelopes `z` (n, knots) support."""
    x, (turns, where, orders), seen = draft.x, strand, weight > 0
    slip = slips(z, orders, _FAINT)
    turns, z = turns + np.interp(x, knots, slip), z * np.exp(-1j * TAU * np.outer(orders, slip))
    gains = z @ weight
    gains /= np.linalg.norm(gains) + 1e-300
    size, ends, penalty = (gains.conj() @ z).real, (float(x[where][0]), float(x[where][-1])), PENALTY * noise
    if orders == (1,):
        turns = turns + np.angle(gains[0]) / TAU
    time, detail = np.clip(knots[seen], *ends), float(knots[1])
    level = smooth(Bins(time, weight[seen], size[seen]), ends, _COARSER * detail, penalty)
    firm = weight * ((TAU * size) ** 2 + 1e-300) * np.sum(np.abs(gains * orders) ** 2)
    phase = smooth(
        Bins(time, firm[seen], np.interp(time, x, turns)), ends, detail, penalty, degree=1, reach=2
    )
    partials = () if orders == (1,) else steady_partials(orders, gains)
    return Track(
        x,
        where.start,
        where.stop,
        level,
        False,
        phase,
        (detail, detail),
        partials,
        root=draft.data.root,
    )
