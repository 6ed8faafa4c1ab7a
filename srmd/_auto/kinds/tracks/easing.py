"""Eased ends. In steep noise, a step at a track's end costs far more than all that the track gains."""

import numpy as np

from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array

_REACH = 1 / 6  # Of a cycle, to each side of an end. The ramp is then no steeper than the wave itself.
_STEEP = 30.0  # The noise at a track's frequency over that at a usual one, from which a step matters.
_MEMORY = 16  # Samples to each side of a ramp, over which it is judged.


def ramp(track: Track, end: int, x: Array) -> tuple[slice, Array]:
    """What a ramp adds at some of the sorted times `x`, in place of the step before the sample `end`."""
    time, reach = border(track.x, end), min(_REACH / track.frequency, track.length / 2)
    near = slice(*x.searchsorted([time - reach, time + reach]))
    gate = (1 + np.sin(np.pi / 2 * (x[near] - time) / reach)) / 2 - (x[near] >= time)
    return near, track.at(x[near]) * (gate if end == track.first else -gate)


def ends_to_ease(track: Track, data: Data, residual: Array, noise: Process) -> tuple[int, ...]:
    """Those at which a ramp makes the `residual` (m,) likelier in that `noise`."""
    own, elsewhere = noise.density(np.array([track.frequency, data.usual_frequency]))

    def is_likelier(end: int) -> bool:
        near, added = ramp(track, end, data.x)
        around = slice(max(near.start - _MEMORY, 0), near.stop + _MEMORY)
        local, rest = Process(data.x[around], noise.white, noise.terms), residual[around].copy()
        before = local.cost(rest)
        rest[near.start - around.start :][: added.size] -= added
        return local.cost(rest) < before

    inner = [end for end in (track.first, track.last) if 0 < end < data.x.size]
    return tuple(filter(is_likelier, inner)) if own > _STEEP * elsewhere else ()
