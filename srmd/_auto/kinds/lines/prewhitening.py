"""Prewhitening: take out the strongest lines, refit those that overlap, and look again."""

from itertools import product

import numpy as np

from srmd._auto.data import Data
from srmd._auto.kinds.lines.draft import Draft, apart
from srmd._auto.kinds.lines.least_squares import is_possible
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.scan import Scan, impact_onset
from srmd._auto.model import energy

# In a model; and times the samples, which bounds the work; but never fewer.
_MOST_LINES, _LINES_WORK, _ALWAYS_ALLOWED = 80, 6e6, 8
_PASSES, _AT_ONCE = 12, 24
_SURE = 10.0  # Noise variances beyond what the highest of so many peaks has by chance.
_DEPTH = 0.01  # A pass goes down to this share of its strongest peak.
_STILL_THERE = 0.5  # Of a peak. With less left, it was the side lobe or the alias of a line now taken out.
# Widths: between two lines of one pass, and from those of earlier passes.
_APART_IN_PASS, _APART_FROM_KNOWN = 1.5, 0.6
_SHIFT = 24  # Samples by which an onset may move at once.
_TRIED_DECAYING = 2  # The strongest new lines of a pass, where none decays yet.
_PLAINLY = 0.2  # Of the residual: what a decay must promise then. The beats of close lines give less.
_CLUSTER = 12  # Lines refitted at once, beside their neighbours.


def most_lines(data: Data) -> int:
    return int(min(_MOST_LINES, max(_LINES_WORK / data.x.size, _ALWAYS_ALLOWED), data.x.size / 8))


def room(draft: Draft) -> int:
    """How many more lines it may have."""
    return most_lines(draft.data) - len(draft.lines)


def prewhiten(
    draft: Draft,
    most: int,
    band: tuple[float, float] = (0, np.inf),
    onset: int | None = None,
    passes: int = _PASSES,
) -> int:
    """Add up to `most` lines that stand out from the floor within the `band`. Returns how many."""
    data, before = draft.data, len(draft.lines)
    least = 2 * np.log(data.times.ceiling * data.span + 2) + _SURE
    if onset is None:
        onset = next(
            (line.onset for line in draft.lines if line.decay is not None),
            impact_onset(data.weighted(draft.residual)),
        )
    for _ in range(passes):
        if (left := min(before + most - len(draft.lines), room(draft), _AT_ONCE)) < 1:
            break
        scan, known = Scan(draft, is_wide=band[1] > data.top), list(draft.lines)
        peaks = scan.peaks(least, 3 * left, band) + scan.decays(least, left, band, onset)
        peaks = sorted(
            ((scan.gain(line), line) for _, line in peaks if is_possible(line)), key=lambda p: -p[0]
        )
        for gain, line in peaks:
            new = draft.lines[len(known) :]
            if gain < _DEPTH * peaks[0][0] or len(new) >= left or (new and scan.times.is_sparse):
                break
            if any(
                apart(line, other) < (_APART_FROM_KNOWN if other in known else _APART_IN_PASS)
                for other in draft.lines
            ):
                continue
            if not new or scan.gain(line) > _STILL_THERE * gain:
                draft.put([line], rounds=2, alone=True)
        if not (new := draft.lines[len(known) :]):
            break
        settle(draft, new)
        _let_decay(draft, known, onset)
        if retimed(draft):
            onset = next((line.onset for line in draft.lines if line.onset), onset)
    return len(draft.lines) - before


def _let_decay(draft: Draft, known: list[Line], onset: int) -> None:
    """A new line may only have seemed steady. Side lines would soon make up for that."""
    new = sorted((line for line in draft.lines if line.decay is None and line not in known), key=energy)
    rings = any(line.decay for line in draft.lines)
    for line in new if rings else new[-_TRIED_DECAYING:]:
        if line in draft.lines and draft.promises(line, line.but(decay=0.0), "decay", _PLAINLY * (not rings)):
            draft.put([line.but(decay=1 / draft.data.span, onset=onset, is_locked=line.is_given)], [line])


def retimed(draft: Draft) -> bool:
    """Move the onset that decaying lines share to where they fit best. Returns whether it has moved."""
    x, onsets = draft.data.x, [line.onset for line in draft.lines if line.onset]
    if not onsets:
        return False
    onset = max(set(onsets), key=onsets.count)
    lines = [line for line in draft.lines if line.onset == onset]
    # Lines that hardly decay may have been there all along, and only cancelled at first.
    back = 1 / (max(line.decay or 0.0 for line in lines) + 1e-9)
    first, last = (
        min(int(x.searchsorted(x[onset] - back)), max(onset - _SHIFT, 0)),
        min(onset + _SHIFT, (onset + x.size) // 2),
    )
    ringing = np.sum([line.from_onset(first).at(x[first:last]) for line in lines], axis=0)
    target = draft.residual[first:last] + ringing * (np.arange(first, last) >= onset)
    target, ringing = (draft.data.weighted(each, slice(first, last)) for each in (target, ringing))
    best = first + int(np.argmin(np.cumsum(np.append(0, target**2 - (target - ringing) ** 2))))
    if best != onset:
        moved = [line.from_onset(best) for line in lines]
        draft.swap(moved, lines)
        settle(draft, moved)
    return best != onset


def settle(draft: Draft, lines: list[Line]) -> None:
    """Refit these lines, each cluster with its neighbours. One that cannot be told from those is dropped."""
    for line in sorted(lines, key=lambda each: each.frequency):
        if line in draft.lines:
            cluster = [line, *(each for each in draft.neighbours([line], [line]) if each in lines)][:_CLUSTER]
            if not draft.put(cluster, cluster):
                alike = max(product(cluster, draft.lines), key=lambda pair: _overlap(*pair))
                pair = [each for each in alike if each in cluster]
                draft.put([], [min(pair, key=lambda each: (each.is_given, each.energy))], alone=True)


def _overlap(a: Line, b: Line) -> float:
    """About the share of their energy that two lines have in common, as Lorentzian peaks. Of one line, 0."""
    distance = apart(a, b) * max(a.width, b.width)
    return 4 * a.width * b.width / ((a.width + b.width) ** 2 + 4 * distance**2) * (a is not b)
