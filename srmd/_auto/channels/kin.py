"""Which modes are one source, although different beams found them."""

import numpy as np

from srmd._auto.channels.source import Source
from srmd._auto.curves.chain import FREQUENCY, TIME
from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.modes.sources import join_sources

# A track runs along another within this share of that one's wandering, and of its finest detail. Two that
# wander on their own about one pitch come so near for a quarter of the time.
_NEAR = 0.5
_ONE_SIDED = 0.85  # Its mean lead over its mean distance. With more, it keeps beside the other, as its own.
_MOSTLY = 0.5  # Of its energy, for which it must.


def join_across_beams(sources: list[Source], data: Data) -> None:
    """As in one signal. Also, what runs along a stronger source's pitch is more of it, by another path."""
    for source in sources:
        source.mode.energy = source.strength * float(np.sum(source.wave(data.x).real ** 2))
    join_sources(modes := [source.mode for source in sources], data)
    kin: dict[object, list[Source]] = {}
    for source in (source for source in sources if source.tracks):
        kin.setdefault(source.mode.source, []).append(source)
    ranked = sorted(kin.values(), key=lambda own: -sum(each.mode.energy for each in own))
    for k, weak in enumerate(ranked[1:], 1):
        shares = [_share_along(strong, weak) for strong in ranked[:k]]
        if max(shares) > _MOSTLY:
            host, old = ranked[int(np.argmax(shares))][0].mode, weak[0].mode.source
            for mode in (mode for mode in modes if mode.source is old):
                mode.source, mode.fundamental = host.source, host.fundamental


def _share_along(strong: list[Source], weak: list[Source]) -> float:
    """Of the energy of the `weak`, that which runs along some track of the `strong`."""
    theirs = [track for each in strong for track in each.tracks]
    shares = [_along(theirs, track) for each in weak for track in each.tracks]
    energies = [each.strength * track.energy + 1e-300 for each in weak for track in each.tracks]
    return float(np.average(shares, weights=energies))


def _along(others: list[Track], track: Track) -> float:
    time, frequency = track.chain[:, [TIME, FREQUENCY]].T
    is_on = np.zeros(time.size, bool)
    for other in others:
        times, pitches = other.chain[:, [TIME, FREQUENCY]].T
        wandering = float(np.sqrt(np.cov(pitches, aweights=other.shares, bias=True)))
        apart = frequency - np.interp(time, times, pitches, np.inf, np.inf)
        is_near = np.abs(apart) < _NEAR * min(wandering, other.phase.dof / other.length)
        apart = (apart * track.shares)[is_near]
        is_on |= is_near & (abs(apart.sum()) <= _ONE_SIDED * np.abs(apart).sum())
    return float(track.shares @ is_on)
