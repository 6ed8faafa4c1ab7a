"""Rules of grouping for tracks: which are pieces of one mode. Below a distance of 1, two are."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.curves.track import LOUD, PLAIN_DOF, Track, separated
from srmd._auto.modes import sidebands
from srmd._auto.modes.parts import is_burst
from srmd._auto.modes.voices import SAME_PITCH, voices

CORRECTION = 0.05  # Of a track's energy: anything weaker and unresolved from it is part of it.
_CONTINUATION = 2.0  # After a step in pitch, a track is a mode of its own, but the first to be merged.
_SIDE_BAND = 0.9  # The distance of a side band from its carrier: joined, but the first to be parted.
_ON_A_PARTIAL = 0.2  # Cycles per window. An intricate track this near to a partial makes up for its errors.
_RESTRUCK = 25  # Degrees of freedom. An amplitude with more follows strikes, which it may share with another.
FAR = 4.0  # A surplus mode further than this from all others is left in the residual.
_BURST_PITCH = 0.2  # Relative difference of frequency up to which bursts are alike. Spindles vary this much.
_UNRELATED = 8  # Ratio of mean frequencies past which no sweep brings two tracks together.
_TOGETHER = 0.3  # A track sounds with another if this share of it lies where that has this share of its size.
_WIDTH, _REACH = 1.5, 0.2  # Of a track's spectrum: in cycles per duration, and in cycles per window.
_FARTHEST = 1 / 3  # Of its frequency. However brief a track is, further off it corrects nothing.
_FLEETING = 0.1  # Of a track's window. Away from its ends, it makes no error so brief at another frequency.
_LINE_WIDTH = 0.8  # Cycles per length. Steady lines any further apart are resolved.
_STEADY_DOF = 3.5  # A track with fewer is a steady line too.
_OWN = 12.0  # Cycles per duration from a harmonic, past which a steady line is no mere change in it.
_QUIETER = 0.6  # Of a track's peak amplitude. Anything louder is no correction to it.

Distances = Iterator[tuple[int, int, float]]  # Each after the places of a weaker and a stronger piece.


class Pieces:
    """`rows` has each partial of some `tracks`, the strongest first, and `waves` the track of each."""

    def __init__(self, tracks: list[Track]) -> None:
        pairs = [(row, track) for track in tracks for row in separated(track)]
        pairs.sort(key=lambda pair: (-pair[0].energy, pair[0].frequency))
        self.rows, self.waves = [row for row, _ in pairs], [wave for _, wave in pairs]
        self.leaders = voices(tracks)

    def pairs(self) -> Iterator[tuple[int, int]]:
        return ((k, j) for k in range(len(self.rows)) for j in range(k))

    def are_one_voice(self, k: int, j: int) -> bool:
        return self.waves[k] in self.leaders and self.leaders[self.waves[k]] is self.leaders.get(
            self.waves[j]
        )

    def are_bursts(self, k: int, j: int) -> bool:
        """Whether the weaker is one of a rhythm's bursts, and the stronger is no other burst."""
        strong = self.rows[j]
        return self.rows[k].part.form == "burst" and (strong.part.form == "burst" or not is_burst(strong))


def one_voice(pieces: Pieces) -> Distances:
    """The same partial of the pieces of a source that pauses."""
    orders = [max(row.part.order, 1) for row in pieces.rows]
    pairs = pieces.pairs() if pieces.leaders else ()
    return ((k, j, _SIDE_BAND) for k, j in pairs if orders[k] == orders[j] and pieces.are_one_voice(k, j))


def one_rhythm(pieces: Pieces) -> Distances:
    """Bursts that the fit has made one rhythm."""
    for k, j in pieces.pairs():
        if pieces.are_bursts(k, j) and pieces.rows[k].part.frequency == pieces.rows[j].part.frequency:
            yield k, j, _SIDE_BAND


def corrections(pieces: Pieces) -> Distances:
    """A track that resumes a stronger one, or corrects it."""
    rows, waves = pieces.rows, pieces.waves
    for k, j in pieces.pairs():
        if not (pieces.are_one_voice(k, j) or pieces.are_bursts(k, j) or _stay_apart(waves[j], waves[k])):
            yield k, j, _distance(rows[j], rows[k])


def mirrored_lines(pieces: Pieces) -> Distances:
    """A carrier and its side bands."""
    for family in sidebands.families(pieces.rows):
        if not any(_stay_apart(pieces.waves[j], pieces.waves[k]) for j, k in combinations(family, 2)):
            yield from ((k, family[0], _SIDE_BAND) for k in family[1:])


def vibratos(pieces: Pieces) -> Distances:
    """An even row of lines with a steady envelope."""
    return ((k, row[0], _SIDE_BAND) for row in sidebands.vibratos(pieces.rows) for k in row[1:])


def _stay_apart(a: Track, b: Track) -> bool:
    """The partials of one wave do; and so do those of two unlike waves, however close they happen to lie."""
    if not (a.is_rich and b.is_rich) or min(a.energy, b.energy) < CORRECTION * max(a.energy, b.energy):
        return a is b
    early, late = sorted((a, b), key=lambda wave: wave.ends)
    pitches = [(a.frequency, b.frequency)]
    if late.takes_over_from(early):  # A sweep in two pieces has one pitch where they meet.
        pitches.append((early.chain[-1, FREQUENCY], late.chain[0, FREQUENCY]))
    return a is b or all(abs(one - other) > SAME_PITCH * other for one, other in pitches)


def _between_lines(strong: Track, weak: Track) -> float:
    """A much weaker line within the width of a stronger one is a part of its shape."""
    width = _LINE_WIDTH / strong.length + strong.part.decay / np.pi
    apart = abs(strong.frequency - weak.frequency) / width
    return max(apart, (weak.energy / (CORRECTION * strong.energy + 1e-300)) ** 0.5)


def _distance(strong: Track, weak: Track) -> float:
    """Below 1 if the weak track resumes or corrects the strong one."""
    if strong.is_line and weak.is_line:
        return _between_lines(strong, weak)
    for line, harmonic in (strong, weak), (weak, strong):
        is_own = abs(line.frequency - harmonic.frequency) * line.duration > _OWN
        if (line.is_line or line.dof < _STEADY_DOF) and harmonic.partials and is_own:
            return np.inf
    ratio = max(strong.frequency, weak.frequency) / (min(strong.frequency, weak.frequency) + 1e-300)
    share = weak.energy / (strong.energy + 1e-300)
    # The weaker it is, the further out a correction may lie.
    farther = max(CORRECTION / (share + 1e-300), 1) ** 0.25
    gap = max(weak.compass[0] - strong.compass[1], strong.compass[0] - weak.compass[1])
    widest = _WIDTH / min(weak.duration, strong.duration) + _REACH / strong.window
    is_beyond = gap > FAR * (SAME_PITCH * strong.compass[1] + widest * farther)
    if ratio > _UNRELATED or (is_beyond and not weak.takes_over_from(strong)):
        return np.inf
    time, weight = weak.chain[:, TIME], weak.chain[:, AMPLITUDE] ** 2 + 1e-300
    weight = weight / weight.sum()
    is_partial = (strong.partials or weak.partials) and max(strong.dof, weak.dof) > 2 * PLAIN_DOF
    if is_partial or max(strong.level.dof, weak.level.dof) > _RESTRUCK:
        exact = np.interp(time, strong.chain[:, TIME], strong.chain[:, FREQUENCY])
        close = min(SAME_PITCH * weak.frequency, _ON_A_PARTIAL / min(strong.window, weak.window))
        if weight @ np.abs(weak.chain[:, FREQUENCY] - exact) < close:
            return _SIDE_BAND
    loud = strong.chain[strong.chain[:, AMPLITUDE] >= LOUD * strong.chain[:, AMPLITUDE].max()]
    theirs = np.interp(time, loud[:, TIME], loud[:, FREQUENCY])
    apart = np.abs(weak.chain[:, FREQUENCY] - theirs)
    duration = weak.duration
    beside = np.interp(time, strong.chain[:, TIME], strong.chain[:, AMPLITUDE], left=0, right=0)
    if (
        weight @ (beside > _TOGETHER * np.minimum(weak.chain[:, AMPLITUDE], loud[:, AMPLITUDE].max()))
        < _TOGETHER
    ):
        loud_links = np.flatnonzero(weight > LOUD**2 * weight.max())
        facing = loud_links[0] if time.mean() > loud[:, TIME].mean() else loud_links[-1]
        resolution = 0.5 / min(duration, strong.length)
        if is_burst(weak) and is_burst(strong):  # Alike if their spectra overlap, and their pitch is close.
            resolution = max(
                resolution, min(_WIDTH / min(duration, strong.duration), _BURST_PITCH * strong.frequency)
            )
        distance = min(
            float(apart[facing] / (SAME_PITCH * abs(theirs[facing]) + resolution)),
            abs(weak.frequency - strong.frequency) / (SAME_PITCH * strong.frequency + resolution),
        )
        return min(distance, _CONTINUATION) if weak.takes_over_from(strong) else distance
    is_inside = min(weak.ends[0] - strong.ends[0], strong.ends[1] - weak.ends[1]) > duration
    if is_inside and duration < _FLEETING * strong.window and weight @ apart * duration > _ON_A_PARTIAL:
        return np.inf
    reach = min((_WIDTH / duration + _REACH / strong.window) * farther, _FARTHEST * strong.frequency)
    louder = weak.chain[:, AMPLITUDE].max() / strong.chain[:, AMPLITUDE].max()
    return float(max(weight @ apart / reach, (share / CORRECTION) ** 0.5, louder / _QUIETER))
