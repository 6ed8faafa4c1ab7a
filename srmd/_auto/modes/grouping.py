"""Tracks into modes."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.curves.track import LOUD, PLAIN_DOF, Track, separated
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.parts import is_burst, of_tracks
from srmd._auto.modes.sidebands import families, vibratos
from srmd._auto.modes.voices import SAME_PITCH, voices
from srmd._base.compiled import Array

_CORRECTION = 0.05  # Of a track's energy: anything weaker and unresolved from it is part of it.
_CONTINUATION = 2.0  # After a step in pitch, a track is a mode of its own, but the first to be merged.
_SIDE_BAND = 0.9  # The distance of a side band from its carrier: joined, but the first to be parted.
_ON_A_PARTIAL = 0.2  # Cycles per window. An intricate track this near to a partial makes up for its errors.
_RESTRUCK = 25  # Degrees of freedom. An amplitude with more follows strikes, which it may share with another.
_FAR = 4.0  # A surplus mode further than this from all others is left in the residual.
_BURST_PITCH = 0.2  # Relative difference of frequency up to which bursts are alike. Spindles vary this much.
_FEWEST_BURSTS = 2  # In a mode of the kind "events".
_UNRELATED = 8  # Ratio of mean frequencies past which no sweep brings two tracks together.
_TOGETHER = 0.3  # A track sounds with another if this share of it lies where that has this share of its size.
_WIDTH, _REACH = 1.5, 0.2  # Of a track's spectrum: in cycles per duration, and in cycles per window.
_FARTHEST = 1 / 3  # Of its frequency. However brief a track is, further off it corrects nothing.
_FLEETING = 0.1  # Of a track's window. Away from its ends, it makes no error so brief at another frequency.
_LINE_WIDTH = 0.8  # Cycles per length. Steady lines any further apart are resolved.
_STEADY_DOF = 3.5  # A track with fewer is a steady line too.
_OWN = 12.0  # Cycles per duration from a harmonic, past which a steady line is no mere change in it.
_QUIETER = 0.6  # Of a track's peak amplitude. Anything louder is no correction to it.


def modes(tracks: list[Track], noise: Callable[[Track], float], wanted: int | None) -> list[Mode]:
    """A mode for each partial, and for each group of tracks. Groups are parted to make up `wanted` modes."""
    pairs = [(row, track) for track in tracks for row in separated(track)]
    pairs.sort(key=lambda pair: -pair[0].energy)
    rows = [row for row, _ in pairs]
    leaders = voices(tracks)
    distances = _distances(rows, [wave for _, wave in pairs], leaders)
    # Each track hangs on one stronger track at most, so that no weak one can bridge two modes.
    nearest = np.array([distances[k, :k].min(initial=np.inf) for k in range(len(rows))])
    linked = nearest < 1
    if wanted is not None:
        stake = np.array([row.energy for row in rows]) * np.where(linked, nearest, 0)
        linked[np.argsort(-stake, kind="stable")[: max(wanted - np.count_nonzero(~linked), 0)]] = False
    root = np.arange(len(rows))
    for k in np.flatnonzero(linked):
        root[k] = root[np.argmin(distances[k, :k])]
    found = {}
    for key in np.unique(root):
        members = [rows[k] for k in np.flatnonzero(root == key)]
        # A plain track that goes on with a wave's partial is more of that wave, even if it is the stronger.
        led = [each for each in members if each.is_led and each.energy > _CORRECTION * members[0].energy]
        wave = led[0].parent if led and led[0].parent and not members[0].parent else pairs[key][1]
        atoms, parts = of_tracks(members, noise)
        kind = "events" if sum(map(is_burst, members)) >= _FEWEST_BURSTS and is_burst(members[0]) else "track"
        found[key] = Mode(
            atoms, kind, sum(track.energy for track in members), members[0].frequency, parts=parts
        )
        found[key].kind = "track" if wave.is_rich else kind
        found[key].tracks, found[key].is_line = members, wave.is_line
        # The side bands of a vibrato can lie on the multiples of their spacing by chance.
        is_vibrato, wave = (
            wave.is_line and sum(each.parent is wave for each in members) > 1,
            leaders.get(wave, wave),
        )
        if wave.partials and not is_vibrato:
            found[key].source, found[key].fundamental = wave, wave.frequency
    for key, mode in found.items():
        apart = {other: distances[key, root == other].min() for other in found if other != key}
        mode.neighbours = [
            found[other] for other in sorted(apart, key=apart.__getitem__) if apart[other] < _FAR
        ]
    return list(found.values())


def _distances(rows: list[Track], waves: list[Track], leaders: dict[Track, Track]) -> Array:
    """Between rows of `waves` that are sorted by energy, strongest first. Below 1, two belong to one mode."""
    distances = np.full((len(rows), len(rows)), np.inf)
    for k, weak in enumerate(rows):
        for j, strong in enumerate(rows[:k]):
            if waves[k] in leaders and leaders[waves[k]] is leaders.get(waves[j]):
                if max(weak.part.order, 1) == max(strong.part.order, 1):
                    distances[k, j] = distances[j, k] = _SIDE_BAND
            elif weak.part.form == "burst" and (strong.part.form == "burst" or not is_burst(strong)):
                if weak.part.frequency == strong.part.frequency:  # The fit has made them one rhythm.
                    distances[k, j] = distances[j, k] = _SIDE_BAND
            elif not _stay_apart(waves[j], waves[k]):
                distances[k, j] = distances[j, k] = _distance(strong, weak)
    joined = [
        family
        for family in families(rows)
        if not any(_stay_apart(waves[j], waves[k]) for j, k in combinations(family, 2))
    ]
    for strongest, *others in (*joined, *vibratos(rows)):
        distances[others, strongest] = np.minimum(distances[others, strongest], _SIDE_BAND)
    given = [k for k, row in enumerate(rows) if row.part.is_given]  # Such a mode has exactly its frequency.
    distances[given] = distances[:, given] = np.inf
    return distances


def _stay_apart(a: Track, b: Track) -> bool:
    """The partials of one wave do; and so do those of two unlike waves, however close they happen to lie."""
    if not (a.is_rich and b.is_rich) or min(a.energy, b.energy) < _CORRECTION * max(a.energy, b.energy):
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
    return max(apart, (weak.energy / (_CORRECTION * strong.energy + 1e-300)) ** 0.5)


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
    farther = max(_CORRECTION / (share + 1e-300), 1) ** 0.25
    gap = max(weak.compass[0] - strong.compass[1], strong.compass[0] - weak.compass[1])
    widest = _WIDTH / min(weak.duration, strong.duration) + _REACH / strong.window
    is_beyond = gap > _FAR * (SAME_PITCH * strong.compass[1] + widest * farther)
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
        audible = np.flatnonzero(weight > LOUD**2 * weight.max())
        facing = audible[0] if time.mean() > loud[:, TIME].mean() else audible[-1]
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
    return float(max(weight @ apart / reach, (share / _CORRECTION) ** 0.5, louder / _QUIETER))
