"""What the trains propose."""

from collections.abc import Iterator

import numpy as np

from srmd._auto import pulses
from srmd._auto.curves.waves import harmonics
from srmd._auto.kinds.trains import events
from srmd._auto.model import Change, Kind, Model, Move, energy
from srmd._auto.noise import fitting
from srmd._base.compiled import Array

_FAINTEST = 1e-3  # Of the components' energy. Pulses in a weaker residual are their own irregularity.
_LOW_HARMONICS = 0.6, 0.05  # Of a wave's energy: in its first three harmonics, and in two of them each.
_HOPE = 100.0  # What refitting the noise without the pulses can gain.


def _added(model: Model, _: np.random.Generator) -> Iterator[Change]:
    """One train, if the residual is impulsive and the model has none."""
    data, noise, residual = model.data, model.noise, model.residual
    if any(isinstance(each, events.Events) for each in model.components):
        return
    if residual @ residual < _FAINTEST * sum(map(energy, model.components)):
        return
    if not pulses.detected(data.bins, noise, residual):
        return
    if not data.bins.is_even:  # The gaps must be bridged, which takes more than a rough colour.
        noise = fitting.fit(data.bins, residual, data.quietest, noise)
    found = events.propose(data, noise, residual)
    if found and found.frequency <= data.top and not _are_corners(found, residual):
        yield Change(added=[found], hope=_HOPE)


def _are_corners(found: events.Events, target: Array) -> bool:
    """Whether the pulses only mark the cycles of a wave that is never at rest, such as a sawtooth."""
    starts = np.sort(found.train.starts)
    turns = np.interp(found.data.x, starts, np.arange(starts.size), 0, 0)
    shares = np.sum((harmonics(turns, (1, 2, 3)) @ target).reshape(3, 2) ** 2, axis=1)
    shares *= 2 / (target.size * (target @ target))
    return bool(shares.sum() > _LOW_HARMONICS[0] and np.sort(shares)[1] > _LOW_HARMONICS[1])


TRAINS = Kind(events.Events, moves=(Move(_added),), openings=(Move(_added),))
