"""The rows of a noise that keeps a beat, and which rows of events keep the same one."""

import numpy as np

from srmd._auto import rhythm
from srmd._auto.modes.mode import Mode
from srmd._auto.noise import bands
from srmd._auto.noise.bands import Band
from srmd._auto.noise.process import Beat, Process
from srmd._auto.noise.terms import POWER
from srmd._auto.pulses import FEWEST_EVENTS
from srmd._base.compiled import Array
from srmd._fit import events as measuring
from srmd._fit.atoms import analytic, join
from srmd._fit.model import NO_EVENTS, TIME

_DEEP = 4.0  # A term's power at a knock over its least. With less, the beat only modulates it.
_CONTRAST = 2.0  # A row's power at a knock over that just before it, from which it is heard there.


def _knocked(beat: Beat) -> Array:
    return beat.terms[beat.depths > _DEEP]


def unpitched(process: Process, found: list[Band], top: float) -> list[Band]:
    """For each beat, the knocked terms that are in none of the bands `found`, as one broad band."""
    broad = []
    for beat in process.beats:
        if (rows := np.setdiff1d(_knocked(beat), [row for band in found for row in band.terms])).size:
            broad.append(bands.broad(process, rows))
    return [band for band in broad if band.frequency <= top]


def mark(rows: list[Mode], process: Process) -> None:
    """Those `rows` that are mostly a beat's knocked terms become one source of the kind `events`."""
    for beat in process.beats:
        votes = process.terms[:, POWER] * np.where(np.isin(range(len(process.terms)), _knocked(beat)), 1, -1)
        if own := [row for row in rows if votes[list(row.parts[0].terms)].sum() > 0]:
            _join(own, own[0], beat.rate, measured(join([row.atoms for row in own]), beat, process.x))
            for row in own:
                row.beat = beat


def measured(atoms: Array, beat: Beat, x: Array) -> Array:
    """The time, start, stop and size (n, 4) of each knock, by the envelope of the `atoms`."""
    size = np.abs(analytic(atoms, _whole(x)))
    places = _around(beat.times, beat.rate, size)
    return measuring.measured(places, size[places])


def join_by_beat(modes: list[Mode], x: Array) -> None:
    """A row of regular events has their rate. It takes in the others that are heard at its times `x`."""
    rows = sorted((mode for mode in modes if mode.kind == "events"), key=lambda m: (not m.claims, -m.energy))
    loose = {m: None for m in modes if not (m.claims or m.is_line) and (m.source is m or m.beat)}
    for leader in rows:
        if not (leader.claims or leader in loose):
            continue
        events = np.unique(np.vstack([NO_EVENTS, *(part.events for part in leader.parts)]), axis=0)
        rate = leader.fundamental if leader.claims or leader.beat else rhythm.rate(events[:, TIME])
        if len(events) < FEWEST_EVENTS or not rate > 0:
            continue
        times, t = events[:, TIME], _whole(x)
        own = [row for row in loose if row.source is leader.source or _keeps(row, times, rate, t)]
        own = [row for row in loose if any(row.source is each.source for each in own)]
        _join(own, leader.source, rate, events)
        loose = {row: None for row in loose if row not in own}


def _join(own: list[Mode], source: object, rate: float, events: Array) -> None:
    for mode in own:
        mode.kind, mode.source, mode.fundamental = "events", source, rate
        mode.parts = [part._replace(events=events) for part in mode.parts]


def _whole(x: Array) -> Array:
    return np.arange(x[-1] + 1.0)


def _around(times: Array, rate: float, t: Array) -> Array:
    """The places (n, k) among the whole times `t` of one interval around each of the `times`."""
    half = int(0.5 / rate)
    return np.clip(np.round(times).astype(int)[:, None] + np.arange(-half, half + 1), 0, t.size - 1)


def _keeps(mode: Mode, times: Array, rate: float, t: Array) -> bool:
    """Whether it is heard at plainly more than half of the `times`. One of two that take turns is not."""
    power = np.abs(analytic(mode.atoms, t))[_around(times, rate, t)] ** 2
    before, at, _ = (third.mean(axis=1) for third in np.array_split(power, 3, axis=1))
    return bool(np.count_nonzero(at > _CONTRAST * before) > (times.size + np.sqrt(times.size)) / 2)
