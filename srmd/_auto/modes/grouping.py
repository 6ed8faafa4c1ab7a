"""Tracks into modes."""

from collections.abc import Callable

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.modes import clustering
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.parts import is_burst, of_tracks
from srmd._auto.modes.pieces import CORRECTION, FAR, Pieces
from srmd._auto.modes.rules import Level, log, rules
from srmd._base.compiled import Array

_FEWEST_BURSTS = 2  # In a mode of the kind "events".


def modes(tracks: list[Track], noise: Callable[[Track], float], wanted: int | None) -> list[Mode]:
    """A mode for each partial, and for each group of tracks. Groups are parted to make up `wanted` modes."""
    pieces = Pieces(tracks)
    distances = _distances(pieces)
    hosts = clustering.hosts(np.tril(1 / (distances + 1e-300), -1))
    if wanted is not None:
        is_linked = hosts != np.arange(hosts.size)
        stakes = [
            row.energy * distances[k, hosts[k]] if is_linked[k] else 0 for k, row in enumerate(pieces.rows)
        ]
        parted = np.argsort(-np.array(stakes), kind="stable")[: max(wanted - np.count_nonzero(~is_linked), 0)]
        hosts[parted] = parted
    groups = clustering.clusters(hosts)
    found = [_mode(pieces, places, noise) for places in groups]
    for mode, own in zip(found, groups, strict=True):
        apart = np.array(
            [distances[own[0], places].min() if places is not own else np.inf for places in groups]
        )
        mode.neighbours = [found[k] for k in np.argsort(apart, kind="stable") if apart[k] < FAR]
    return found


def _distances(pieces: Pieces) -> Array:
    """The least (n, n) that any rule gives. Each is one over an affinity."""
    distances = np.full((len(pieces.rows),) * 2, np.inf)
    for name, rule in rules(Level.TRACKS).items():
        for k, j, distance in rule.apply(pieces):
            if distance < min(distances[k, j], FAR):
                distances[k, j] = distances[j, k] = distance
                log.debug("%s: two tracks lie %.2f apart", name, distance)
    given = [k for k, row in enumerate(pieces.rows) if row.part.is_given]  # These keep their exact frequency.
    distances[given] = distances[:, given] = np.inf
    return distances


def _mode(pieces: Pieces, places: Array, noise: Callable[[Track], float]) -> Mode:
    members = [pieces.rows[k] for k in places]
    main = members[0]
    # A plain track that goes on with a wave's partial is more of that wave, even if it is the stronger.
    led = [each for each in members if each.is_led and each.energy > CORRECTION * main.energy]
    wave = led[0].parent if led and led[0].parent and not main.parent else pieces.waves[places[0]]
    are_bursts = sum(map(is_burst, members)) >= _FEWEST_BURSTS and is_burst(main) and not wave.is_rich
    (atoms, parts), energy = of_tracks(members, noise), sum(track.energy for track in members)
    kind = "events" if are_bursts else "track"
    mode = Mode(atoms, kind, energy, main.frequency, tracks=members, is_line=wave.is_line, parts=parts)
    # The side bands of a vibrato can lie on the multiples of their spacing by chance.
    is_vibrato = wave.is_line and sum(each.parent is wave for each in members) > 1
    if (leader := pieces.leaders.get(wave, wave)).partials and not is_vibrato:
        mode.source, mode.fundamental = leader, leader.frequency
    return mode
