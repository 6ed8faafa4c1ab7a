"""The rows of a cyclostationary noise: one that is loud at each of some regular impacts."""

import numpy as np

from srmd._auto.modes.mode import Mode
from srmd._auto.noise import bands
from srmd._auto.noise.bands import Band
from srmd._auto.noise.envelope import ImpactCycle
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import POWER
from srmd._base.compiled import Array
from srmd._fit import events as measuring
from srmd._fit.atoms import analytic, join

_DEEP = 4.0  # A term's power at an impact over its least. With less, the impact cycle only modulates it.
_CONTRAST = 2.0  # A row's power at an impact over that just before it, from which it is loud there.


def _impact_terms(process: Process, impact_cycle: ImpactCycle) -> list[int]:
    return [
        row
        for each in process.envelopes
        if each.impact_cycle is impact_cycle and each.depth > _DEEP
        for row in each.rows
    ]


def unpitched(process: Process, found: list[Band], top: float) -> list[Band]:
    """For each impact cycle, the terms with impacts that are in none of the bands `found`, as one
    broad band.
    """
    broad = []
    for impact_cycle in process.impact_cycles:
        if (
            rows := np.setdiff1d(
                _impact_terms(process, impact_cycle), [row for band in found for row in band.terms]
            )
        ).size:
            broad.append(bands.broad(process, rows))
    return [band for band in broad if band.frequency <= top]


def mark(rows: list[Mode], process: Process) -> None:
    """Those `rows` that are mostly an impact cycle's terms with impacts become one source of the
    kind `events`.
    """
    for impact_cycle in process.impact_cycles:
        votes = process.terms[:, POWER] * np.where(
            np.isin(range(len(process.terms)), _impact_terms(process, impact_cycle)), 1, -1
        )
        if own := [row for row in rows if votes[list(row.parts[0].terms)].sum() > 0]:
            events = measured(join([row.atoms for row in own]), impact_cycle, process.x)
            for row in own:
                row.kind, row.source, row.fundamental, row.impact_cycle = (
                    "events",
                    own[0],
                    impact_cycle.rate,
                    impact_cycle,
                )
                row.parts = [part._replace(events=events) for part in row.parts]


def measured(atoms: Array, impact_cycle: ImpactCycle, x: Array) -> Array:
    """The time, start, stop and size (n, 4) of each impact, by the envelope of the `atoms`."""
    size = np.abs(analytic(atoms, _whole(x)))
    places = _around(impact_cycle.times, impact_cycle.rate, size)
    return measuring.measured(places, size[places])


def _whole(x: Array) -> Array:
    return np.arange(x[-1] + 1.0)


def _around(times: Array, rate: float, t: Array) -> Array:
    """The places (n, k) among the whole times `t` of one interval around each of the `times`."""
    half = int(0.5 / rate)
    return np.clip(np.round(times).astype(int)[:, None] + np.arange(-half, half + 1), 0, t.size - 1)


def is_loud_at(mode: Mode, times: Array, rate: float, x: Array) -> bool:
    """Whether it is loud at plainly more than half of the `times`. One of two that take turns is not."""
    power = np.abs(analytic(mode.atoms, t := _whole(x)))[_around(times, rate, t)] ** 2
    before, at, _ = (third.mean(axis=1) for third in np.array_split(power, 3, axis=1))
    return bool(np.count_nonzero(at > _CONTRAST * before) > (times.size + np.sqrt(times.size)) / 2)
