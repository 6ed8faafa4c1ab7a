"""A smooth curve that may jump, as a trend does."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.curves.bridging import Function, bridged
from srmd._auto.curves.curve import Bins, Curve, bin_count, gather, smooth
from srmd._base.compiled import Array
from srmd._base.dsp import median

_JUMP_DOF = 5.0  # What a jump's place counts for.
_OUTSTANDING = 6.0  # Robust standard deviations by which a step must stand out from its like.
SHORTEST = 12  # Samples in a piece. Anything shorter is an outlier, or stands in for a cycle of a tone.
_PLACES = 50  # At which a step is sought, in the width over which it is seen.
_MOST_JUMPS = 40
_MOST_KNOTS = 100  # Finer wandering is left to the noise.
# Of the knots, at least: in samples, and in cycles of the slowest oscillation.
_SPACING_SAMPLES, _SPACING_CYCLES = 8.0, 0.7


class Piece(NamedTuple):
    first: int
    last: int
    curve: Curve
    cost: float

    @classmethod
    def flat(cls, size: int, level: float) -> "Piece":
        return cls(0, size, Curve.constant(level), 0.0)

    def bridged(self, x: Array) -> Function:
        """Its curve, which does not run wild in a gap of the samples `x` or beyond its ends."""
        return bridged(self.curve.__call__, x[self.first : self.last])

    def raised(self, offset: Any) -> "Piece":
        curve = Curve(*self.curve[:2], self.curve.coefficients + offset, *self.curve[3:])
        return Piece(self.first, self.last, curve, self.cost)


def border(x: Array, index: int) -> float:
    """When a track or a piece switches: midway before the sample `index`, and never at the record's ends."""
    if not 0 < index < x.size:
        return np.inf if index else -np.inf
    return float(x[index - 1] + x[index]) / 2


def knot_spacing(span: float, lowest: float) -> float:
    """The closest knots of a trend that must stay below the frequency `lowest`."""
    return max(span / _MOST_KNOTS, _SPACING_SAMPLES, _SPACING_CYCLES / lowest)


def trend_values(x: Array, pieces: Sequence[Piece]) -> Array:
    return np.concatenate([piece.curve(x[piece.first : piece.last]) for piece in pieces])


def trend_dof(pieces: Sequence[Piece]) -> float:
    return _JUMP_DOF * (len(pieces) - 1) + sum(piece.curve.dof for piece in pieces)


def _cheaper(whole: Piece, halves: list[Piece], penalty: float) -> list[Piece]:
    return halves if sum(half.cost for half in halves) + _JUMP_DOF * penalty < whole.cost else [whole]


def _reach(left: Piece, right: Piece) -> tuple[int, int]:
    """The first and the last sample to which the jump between two pieces may move."""
    return (
        max(left.first + SHORTEST, (left.first + 3 * left.last) // 4),
        min(right.last - SHORTEST, (right.last + 3 * right.first) // 4),
    )


class TrendFit:
    """Fits pieces to `target`, with knots no closer than `detail`, at `penalty` a degree of freedom.

    Those of a jump cost `jump_penalty`, if it is given. `root` (m,) has the root of each sample's weight.
    """

    def __init__(
        self,
        x: Array,
        target: Array,
        detail: float,
        penalty: float,
        jump_penalty: float | None = None,
        root: Array | None = None,
    ) -> None:
        self.jump_penalty = penalty if jump_penalty is None else jump_penalty
        self.root = np.ones(x.size) if root is None else root
        self.x, self.target, self.detail, self.penalty = x, target, detail, penalty

    def __call__(self, jumps: list[int], stay: bool = False) -> list[Piece]:
        """Move or drop the `jumps` found before, given as sample numbers, unless they `stay`. Seek more."""
        pieces = [self.piece(*ends) for ends in pairwise([0, *jumps, self.x.size])]
        kept = pieces[: len(pieces) if stay else 1]
        for piece in pieces[len(kept) :]:
            left = kept.pop()
            kept += _cheaper(
                self.piece(left.first, piece.last), self._relocate(left, piece), self.jump_penalty
            )
        while len(kept) <= _MOST_JUMPS and (jump := self._find_step(kept)):
            k = next(k for k, piece in enumerate(kept) if piece.last > jump)
            first, last = kept[k][:2]
            if min(jump - first, last - jump) < SHORTEST:
                break
            halves = self._relocate(self.piece(first, jump), self.piece(jump, last))
            better = _cheaper(kept[k], halves, self.jump_penalty)
            if len(better) == 1:
                break
            kept[k : k + 1] = better
        return kept

    def piece(self, first: int, last: int) -> Piece:
        x, target = self.x[first:last], self.target[first:last]
        ends, root = (float(x[0]), float(x[-1])), self.root[first:last]
        count = 4 * bin_count(ends[1] - ends[0], self.detail)
        curve = smooth(gather(x, root, root * target, count), ends, self.detail, self.penalty, reach=1)
        # Means of bins are biased where the curve bends; a second pass over the error removes that.
        places, weight, step = gather(x, root, root * (target - curve(x)), count)
        curve = smooth(Bins(places, weight, curve(places) + step), ends, self.detail, self.penalty, reach=1)
        error = root * (target - curve(x))
        return Piece(first, last, curve, float(error @ error + self.penalty * curve.dof))

    def sharpened(self, pieces: Sequence[Piece]) -> list[Piece]:
        """With each jump at the steepest step near it. An oscillation draws least squares off that place."""
        jumps = []
        for left, right in pairwise(pieces):
            low, high = _reach(left, right)
            way = right.curve(self.x[right.first :][:1]) - left.curve(self.x[right.first :][:1])
            jumps.append(low + int(np.argmax(way * np.diff(self.target[low - 1 : high + 1]))))
        return [self.piece(*ends) for ends in pairwise([0, *jumps, self.x.size])]

    def _relocate(self, left: Piece, right: Piece) -> list[Piece]:
        low, high = _reach(left, right)
        x, target = self.x[low:high], self.target[low:high]
        gain = np.cumsum(
            ((target - right.curve(x)) ** 2 - (target - left.curve(x)) ** 2) * self.root[low:high] ** 2
        )
        jump = low + int(np.argmax(np.concatenate([[0], gain])))
        if jump == left.last:
            return [left, right]
        return [self.piece(left.first, jump), self.piece(jump, right.last)]

    def _find_step(self, pieces: list[Piece]) -> int:
        """Where the mean before and the mean after differ far more than elsewhere; 0 if nowhere."""
        total = np.concatenate([[0], np.cumsum((self.target - trend_values(self.x, pieces)) * self.root**2)])
        best, jump, width = _OUTSTANDING, 0, 4
        while 10 * width <= self.x.size:
            hop = width // _PLACES + 1
            first, middle, last = total[: -2 * width : hop], total[width:-width:hop], total[2 * width :: hop]
            contrast = np.abs(last - 2 * middle + first)
            usual = 1.48 * median(contrast[:: contrast.size // 2000 + 1])
            k = int(np.argmax(contrast))
            score = contrast[k] / max(usual, 1e-3 * np.sqrt(self.penalty * width))
            if score > best:
                best, jump = score, k * hop + width
            width *= 3
        return jump
