"""Modes into sources: a table of their affinities, clustered until no two sources are alike."""

from typing import NamedTuple

import numpy as np

from srmd._auto.data import Data
from srmd._auto.modes import clustering
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.rules import RULES, Level, log, rules
from srmd._auto.modes.source import Source
from srmd._base.compiled import Array


class _Link(NamedTuple):
    rule: str
    fundamental: float


def join_sources(modes: list[Mode], data: Data) -> None:
    """Give each oscillation its `source` and `fundamental`, whatever the order of the `modes`."""
    units: dict[object, list[Mode]] = {}
    for mode in (mode for mode in modes if mode.kind != "trend"):
        units.setdefault(mode.source or mode, []).append(mode)
    sources = [
        Source(own, max(own, key=lambda mode: mode.energy).fundamental, data) for own in units.values()
    ]
    sources = _revised(sources, Level.BEFORE)
    while len(fewer := _joined(sources)) < len(sources):
        sources = fewer
    for source in _revised(sources, Level.AFTER):
        label = object()
        for mode in source.modes:
            mode.source, mode.fundamental = label, source.fundamental


def _revised(sources: list[Source], level: Level) -> list[Source]:
    for name, rule in rules(level).items():
        before, kinds = sources, [mode.kind for source in sources for mode in source.modes]
        sources = [each for source in sources for each in rule.apply(source)]
        if sources != before or kinds != [mode.kind for source in sources for mode in source.modes]:
            log.debug("%s: a source is restated", name)
    return sources


def _affinities(sources: list[Source]) -> tuple[Array, dict[tuple[int, int], _Link]]:
    """Of each guest with each host (n, n), by the surest rule that links them; and those links."""
    table, links = np.zeros((len(sources),) * 2), dict[tuple[int, int], _Link]()
    places, listed = {source: k for k, source in enumerate(sources)}, rules(Level.SOURCES)
    for j, host in enumerate(sources if len(sources) > 1 else ()):
        others = [*sources[:j], *sources[j + 1 :]]
        for rank, (name, rule) in enumerate(listed.items()):
            for guest, fundamental in rule.apply(host, others):
                if (pair := (places[guest], j)) not in links:
                    table[pair], links[pair] = 1 + len(listed) - rank, _Link(name, fundamental)
    return table, links


def _joined(sources: list[Source]) -> list[Source]:
    """One round. The strongest host wins a tie."""
    sources = sorted(sources, key=lambda source: (-source.energy, source.pitch))
    table, links = _affinities(sources)
    # One that more surely belongs to another takes in nothing, until it has been judged as part of that.
    hosts, surest, joined = clustering.hosts(table), table.max(axis=1, initial=0), []
    hosts = np.where(surest < surest[hosts], np.arange(hosts.size), hosts)
    for places in clustering.clusters(hosts):
        pairs = [(k, hosts[k]) for k in places.tolist() if hosts[k] != k]
        if not pairs:
            joined.append(sources[places[0]])
            continue
        for k, j in pairs:
            log.debug("%s: two sources are joined", name := links[k, j].rule)
            if restate := RULES[name].restate:
                restate(sources[j], sources[k])
        # The fundamental comes from a host that is no guest, if there is one, and by its surest rule.
        main = min(
            pairs, key=lambda p: (hosts[p[1]] != p[1], np.isnan(links[p].fundamental), -table[p], p[1])
        )
        modes = [mode for k in places for mode in sources[k].modes]
        joined.append(Source(modes, links[main].fundamental, sources[0].data))
    return joined
