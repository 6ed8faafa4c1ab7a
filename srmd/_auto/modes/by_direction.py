"""The rule of grouping for modes that different beams have found, and that so have gains."""

import numpy as np

from srmd._auto.curves.chain import FREQUENCY
from srmd._auto.curves.track import Track
from srmd._auto.modes.source import Links, Source
from srmd._auto.modes.voices import SAME_PITCH
from srmd._fit.model import TIME

# A track runs along another within this share of that one's wandering, and of its finest detail. Two that
# wander on their own about one pitch come so near for a quarter of the time.
_NEAR = 0.5
_ONE_SIDED = 0.85  # Its mean lead over its mean distance. With more, it keeps beside the other, as its own.
_MOSTLY = 0.5  # Of its energy, for which it must run along.


def another_path(host: Source, others: list[Source]) -> Links:
    """What runs along a stronger source's frequency is more of it, which has come by another path."""
    loud = _energies(host)
    for guest in others if loud else ():
        if guest.energy < host.energy and (own := _energies(guest)):
            shares = [_along([other for other in loud if loud[other] > own[track]], track) for track in own]
            if np.average(shares, weights=list(own.values())) > _MOSTLY:
                yield guest, host.fundamental


def _energies(source: Source) -> dict[Track, float]:
    """Of each of its tracks, over all the channels."""
    return {
        track: float(np.sum(np.abs(mode.gains) ** 2)) * track.energy + 1e-300
        for mode in source.modes
        if mode.gains is not None
        for track in mode.tracks
    }


def _along(others: list[Track], track: Track) -> float:
    time, frequency = track.chain[:, [TIME, FREQUENCY]].T
    is_on = np.zeros(time.size, bool)
    for other in others:
        times, pitches = other.chain[:, [TIME, FREQUENCY]].T
        wandering = float(np.sqrt(np.cov(pitches, aweights=other.shares, bias=True)))
        detail = other.phase.dof / other.length
        apart = frequency - np.interp(time, times, pitches, np.inf, np.inf)
        is_near = np.abs(apart) < min(SAME_PITCH * other.frequency, _NEAR * min(wandering, detail))
        leads = apart[is_near] * track.shares[is_near]
        is_on |= is_near & (abs(leads.sum()) <= _ONE_SIDED * np.abs(leads).sum())
    return float(track.shares @ is_on)
