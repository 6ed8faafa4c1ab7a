"""What their events tell of the sources: that two are one, and how often one repeats."""

from typing import TypeVar

import numpy as np

from srmd._base.compiled import Array
from srmd._fit import Fit, repeats
from srmd._fit.model import START, STOP, TIME

AnyFit = TypeVar("AnyFit", bound=Fit)

_SHARED = 0.75  # Of the events of each of two sources. Unrelated trains meet now and then.
_TOGETHER = 0.15  # Of the usual interval, at most, by which the same event may differ between them.
_FEWEST = 3  # Events.


def with_event_sources(fit: AnyFit) -> AnyFit:
    """Sources that have the same events are joined, and one whose events repeat gets that rate."""
    facts = fit._facts.copy()
    if "events" not in facts["kind"]:
        return fit
    labels = facts["source"]
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    groups.sort(key=lambda rows: -np.abs(fit.modes[rows].sum(axis=0)).max())
    leaders: list[tuple[Array, Array]] = []
    for rows in groups:
        if len(own := fit._events(rows)) < _FEWEST:
            continue
        if host := [each for each, theirs in leaders if _are_the_same(own, theirs)]:
            for name in ("source", "fundamental"):
                facts[name][rows] = facts[name][host[0][0]]
            continue
        leaders.append((rows, own))
        if np.isnan(facts["fundamental"][rows[0]]) and "events" in facts["kind"][rows]:
            facts["fundamental"][rows] = 1 / repeats.period(own[:, TIME])
    return fit._with(_given=facts)


def _are_the_same(a: Array, b: Array) -> bool:
    """Whether most of the events (n, 4) of each peak within one of the other's."""
    slack = _TOGETHER * np.median(np.diff(b[:, TIME]))
    nearest = b[np.searchsorted((b[1:, TIME] + b[:-1, TIME]) / 2, a[:, TIME])]
    is_within = (nearest[:, START] <= a[:, STOP]) & (a[:, START] <= nearest[:, STOP])
    shared = np.count_nonzero(is_within & (np.abs(nearest[:, TIME] - a[:, TIME]) <= slack))
    return bool(shared >= _SHARED * max(len(a), len(b)))
