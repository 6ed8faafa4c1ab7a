"""Which sources are one because they wander as one, although their mean pitches are in no whole ratio.

The search may fit a wave's odd and even harmonics apart, and each may be loud at other times.
"""

from itertools import permutations

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.modes.mode import Mode, unite
from srmd._base.compiled import TAU, Array
from srmd._fit.sources import keeps_step

_MOSTLY = 0.5  # Of a track's duration: for how long it must keep step.
_HIGHEST = 3  # The ratio of two such pitches. A higher one multiplies the lower's errors beyond telling.


def join_locked(modes: list[Mode], x: Array) -> None:
    """A source whose main track keeps step with a harmonic of another, at the times `x`, joins that one."""
    homes: dict[Track, Mode] = {}  # Two waves can have a partial in common, so each is at its strongest.
    for mode in sorted(modes, key=lambda mode: -mode.energy):
        for track in (track for track in mode.tracks if not track.is_line):
            homes.setdefault(track.parent or track, mode)
    pieces: dict[object, list[Track]] = {}
    for track, mode in homes.items():
        pieces.setdefault(mode.source, []).append(track)
    for own, theirs in permutations(pieces.values(), 2):
        base, other = homes[own[0]], homes[theirs[0]]
        main = max(theirs, key=lambda track: track.energy)
        if base.source is not other.source and any(_is_locked(low, main, x) for low in own):
            pitch = float(np.fmin(base.fundamental, own[0].frequency))
            unite(modes, [base.source, other.source], base.source, pitch)


def _is_locked(low: Track, high: Track, x: Array) -> bool:
    x = x[slice(*x.searchsorted([max(low.ends[0], high.ends[0]), min(low.ends[1], high.ends[1])]))]
    if not (low.is_rich or high.is_rich) or x.size < 2 or np.ptp(x) < _MOSTLY * high.duration:
        return False
    slow, fast = low.phase(x), high.phase(x)
    order = round(np.ptp(fast) / (np.ptp(slow) + 1e-300))
    return 1 <= order <= _HIGHEST and keeps_step(
        low.amplitude(x) * np.exp(1j * TAU * slow), high.amplitude(x) * np.exp(1j * TAU * fast), order
    )
