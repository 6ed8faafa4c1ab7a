"""Every rule of grouping: of tracks into modes, and of modes into sources.

To switch one off, take it out of the table. The target `ablation` does so, and shows what each is for.
"""

import logging
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

from srmd._auto.modes import by_direction, by_frequency, by_timing, pieces
from srmd._auto.modes.source import Source

log = logging.getLogger(__name__)  # At the level DEBUG, it names each rule that has an effect.


class Level(Enum):
    """What a rule is given, and what it gives."""

    TRACKS = auto()  # `Pieces`; their `Distances`.
    BEFORE = auto()  # A source as its component has it; the sources that it is taken for.
    SOURCES = auto()  # A host and all the other sources; its `Links`. An earlier rule is the surer.
    AFTER = auto()  # As before, for a source that has been grouped.


class Rule(NamedTuple):
    apply: Callable[..., Any]
    level: Level
    restate: Callable[[Source, Source], None] | None = None  # Changes the kinds of two sources that it joins.


RULES = {
    "pieces of a voice": Rule(pieces.one_voice, Level.TRACKS),
    "bursts of a rhythm": Rule(pieces.one_rhythm, Level.TRACKS),
    "corrections": Rule(pieces.corrections, Level.TRACKS),
    "mirrored lines": Rule(pieces.mirrored_lines, Level.TRACKS),
    "vibratos": Rule(pieces.vibratos, Level.TRACKS),
    "inner cycle": Rule(by_frequency.inner_cycle, Level.BEFORE),
    "ringing of a train": Rule(by_timing.ringing, Level.SOURCES),
    "shared impacts": Rule(by_timing.shared_impacts, Level.SOURCES, by_timing.as_impacts),
    "seasons": Rule(by_frequency.seasons, Level.SOURCES),
    "harmonics": Rule(by_frequency.harmonics, Level.SOURCES),
    "cycles of a wave": Rule(by_timing.own_cycles, Level.SOURCES),
    "shared pauses": Rule(by_timing.shared_pauses, Level.SOURCES, by_timing.as_tracks),
    "side bands": Rule(by_frequency.side_bands, Level.SOURCES),
    "another path": Rule(by_direction.another_path, Level.SOURCES),
    "shared events": Rule(by_timing.shared_events, Level.SOURCES),
    "brief tracks of a wave": Rule(by_timing.brief_tracks, Level.AFTER),
    "aliased harmonics": Rule(by_frequency.without_aliases, Level.AFTER),
    "repeating events": Rule(by_timing.repeating_events, Level.AFTER),
}


def rules(level: Level) -> dict[str, Rule]:
    return {name: rule for name, rule in RULES.items() if rule.level is level}
