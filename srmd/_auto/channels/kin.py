"""Which modes are one source, although different beams found them."""

import numpy as np

from srmd._auto.channels.source import Source, likeness
from srmd._auto.curves.chain import FREQUENCY, TIME
from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.sources import join_sources
from srmd._auto.modes.voices import SAME_PITCH, voices

_FACING = 0.85  # The likeness of the gains of two pieces that come from one place.
# A track runs along another within this share of that one's wandering, and of its finest detail. Two that
# wander on their own about one pitch come so near for a quarter of the time.
_NEAR = 0.5
_ONE_SIDED = 0.85  # Its mean lead over its mean distance. With more, it keeps beside the other, as its own.
_MOSTLY = 0.5  # Of its energy, for which it must run along.


def join_across_beams(sources: list[Source], data: Data) -> None:
    """As in one signal. Also, what runs along a stronger source's pitch is more of it, by another path."""
    for source in sources:
        source.mode.energy = source.strength * float(np.sum(source.wave(data.x).real ** 2))
    modes = [source.mode for source in sources]
    tracked = sorted((source for source in sources if source.tracks), key=lambda each: -each.mode.energy)
    wholes = {track.parent or track: source for source in tracked[::-1] for track in source.tracks}
    for piece, leader in voices(list(wholes)).items():
        if likeness(wholes[piece].gains, wholes[leader].gains) > _FACING:
            _join(modes, wholes[leader].mode, wholes[piece].mode)
    join_sources(modes, data)
    kin: dict[object, list[Source]] = {}
    for source in tracked:
        kin.setdefault(source.mode.source, []).append(source)
    ranked = sorted(kin.values(), key=lambda own: -sum(each.mode.energy for each in own))
    for k, weak in enumerate(ranked[1:], 1):
        shares = [_share_along(strong, weak) for strong in ranked[:k]]
        if max(shares) > _MOSTLY:
            _join(modes, ranked[int(np.argmax(shares))][0].mode, weak[0].mode)


def _join(modes: list[Mode], host: Mode, guest: Mode) -> None:
    for mode in [mode for mode in modes if (mode.source or mode) is (guest.source or guest)]:
        mode.source, mode.fundamental = host.source or host, host.fundamental


def _share_along(strong: list[Source], weak: list[Source]) -> float:
    """Of the energy of the `weak`, that which runs along some louder track of the `strong`."""
    theirs, own = (
        {track: row.strength * track.energy + 1e-300 for row in rows for track in row.tracks}
        for rows in (strong, weak)
    )
    shares = [_along([other for other in theirs if theirs[other] > own[track]], track) for track in own]
    return float(np.average(shares, weights=list(own.values())))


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
