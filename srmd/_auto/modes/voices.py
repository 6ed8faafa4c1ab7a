"""Which tracks are one source that pauses or fades: they take turns, at a pitch that carries on."""

from itertools import permutations

import numpy as np

from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.curves.track import LOUD, Track
from srmd._auto.modes.parts import is_burst

SAME_PITCH = 0.04  # Relative difference of frequency up to which a later track resumes an earlier one.
_TOGETHER = 0.3  # A track sounds with another if they share this much of it.
# Ratios of frequencies: the least within a track that is no steady note, and the most between two of a voice.
_GLIDES, COMPASS = 1.02, 1.6
_LONGEST_PAUSE = 1.5  # Times the shorter of the pieces beside it. Over more, a slope says nothing.
_UNSURE = 0.5  # Of the step that the slopes foretell.
_LOOKED_AT = 0.3  # Of a piece: the least over which its slope is taken.


def voices(tracks: list[Track]) -> dict[Track, Track]:
    """For each track that is a piece of such a source: its strongest wave, or else its strongest piece."""
    gliding = [t for t in tracks if not t.is_line and t.compass[1] > _GLIDES * t.compass[0]]
    found = _glides([t for t in gliding if not is_burst(t)])
    found += [[t] for t in gliding if is_burst(t)]
    joined: list[list[Track]] = []
    for pieces in sorted(found, key=lambda pieces: -sum(t.energy for t in pieces)):
        if voice := next((voice for voice in joined if _take_turns(voice, pieces)), None):
            voice += pieces
        else:
            joined.append(pieces)
    return {
        piece: max(voice, key=lambda t: (bool(t.partials), t.energy))
        for voice in joined
        for piece in voice
        if len(voice) > 1
    }


def _take_turns(voice: list[Track], pieces: list[Track]) -> bool:
    """Whether both are waves, at about one pitch, and seldom sound together."""
    a, b = (max(each, key=lambda t: t.energy) for each in (voice, pieces))
    voice, pieces = ([t for t in each if t.is_rich] for each in (voice, pieces))
    shared = sum(max(min(p.ends[1], o.ends[1]) - max(p.ends[0], o.ends[0]), 0) for o in voice for p in pieces)
    is_near = 1 / COMPASS < a.frequency / b.frequency < COMPASS
    return a.is_rich and b.is_rich and is_near and shared < _TOGETHER * sum(p.length for p in pieces)


def _glides(tracks: list[Track]) -> list[list[Track]]:
    """The tracks in runs, in which each goes on where the last was heading. The best fits come first."""
    runs = [[track] for track in tracks]
    for miss, early, late in sorted(
        ((_miss(*pair), *pair) for pair in permutations(tracks, 2)), key=lambda m: m[0]
    ):
        head, tail = (next((run for run in runs if run[k] is t), None) for k, t in ((-1, early), (0, late)))
        if miss < 1 and head and tail and head is not tail:
            head += tail
            runs.remove(tail)
    return runs


def _miss(early: Track, late: Track) -> float:
    """Below 1 if the pitch has moved over the pause as it does beside it."""
    a, b = (t.chain[t.chain[:, AMPLITUDE] >= LOUD * t.chain[:, AMPLITUDE].max()] for t in (early, late))
    pause, shorter = b[0, TIME] - a[-1, TIME], min(np.ptp(a[:, TIME]), np.ptp(b[:, TIME]))
    if not -_TOGETHER * shorter < pause < _LONGEST_PAUSE * shorter:
        return np.inf
    lines = []
    for chain, end in (a, a[-1, TIME]), (b, b[0, TIME]):
        near = chain[np.abs(chain[:, TIME] - end) <= max(abs(pause), _LOOKED_AT * shorter)]
        if len(near) < 2:
            return np.inf
        lines.append(np.polyfit(near[:, TIME] - end, near[:, FREQUENCY], 1, w=near[:, AMPLITUDE]))
    slopes, pitches = np.transpose(lines)
    step = pitches[1] - pitches[0]
    tolerance = SAME_PITCH * abs(pitches.mean()) + _UNSURE * abs(slopes.mean() * pause)
    return float(abs(step - slopes.mean() * pause) / (tolerance + 1e-300))
