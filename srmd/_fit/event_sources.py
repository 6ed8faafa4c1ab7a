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
_FEWEST_IN_STEP = 8  # Events. Fewer can keep a lag by chance more than once in a thousand.
_FAINT = 0.02  # Of a source's energy. Weaker events that keep its step are the errors of its own.


def with_event_sources(fit: AnyFit) -> AnyFit:
    """Sources that have the same events are joined, and one whose events repeat gets that rate."""
    facts = fit._facts.copy()
    labels = facts["source"]
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    groups.sort(key=lambda rows: -np.ptp(fit.modes[rows].sum(axis=0)))
    unit = np.nanmax(np.abs(fit.y))
    leaders: list[tuple[int, Array, float]] = []
    for rows in groups:
        if not len(own := fit._events(rows)):
            continue
        energy = float(np.var(fit.modes[rows].sum(axis=0) / unit))
        hosts = [row for row, theirs, most in leaders if _belong_to(own, theirs, energy < _FAINT * most)]
        if hosts:
            for name in ("source", "fundamental"):
                facts[name][rows] = facts[name][hosts[0]]
        elif len(own) >= _FEWEST:
            leaders.append((rows[0], own, energy))
            if np.isnan(facts["fundamental"][rows[0]]) and "events" in facts["kind"][rows]:
                facts["fundamental"][rows] = 1 / repeats.period(own[:, TIME])
    return fit._with(_given=facts)


def _belong_to(a: Array, b: Array, is_faint: bool) -> bool:
    """Whether most of the events (n, 4) of each peak within one of the other's.

    If `a` is faint, it need not have all of the other's events, and may keep a fixed lag from them.
    """
    slack = _TOGETHER * np.median(np.diff(b[:, TIME]))
    nearest = b[np.searchsorted((b[1:, TIME] + b[:-1, TIME]) / 2, a[:, TIME])]
    lags = a[:, TIME] - nearest[:, TIME]
    if is_faint and len(a) >= _FEWEST_IN_STEP:
        return bool(np.mean(np.abs(lags - np.median(lags)) <= slack / 2) >= _SHARED)
    is_within = (nearest[:, START] <= a[:, STOP]) & (a[:, START] <= nearest[:, STOP])
    shared = np.count_nonzero(is_within & (np.abs(lags) <= slack))
    return bool(shared >= _SHARED * (len(a) if is_faint else max(len(a), len(b))))
