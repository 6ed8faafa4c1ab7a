"""Rules of grouping by timing: shared events, impacts and pauses."""

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.modes.impacts import is_loud_at
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.source import Links, Source
from srmd._auto.modes.voices import COMPASS
from srmd._auto.pulses import FEWEST_EVENTS
from srmd._base.compiled import Array
from srmd._fit import repeats
from srmd._fit.model import START, STOP, TIME

_SHARED = 0.75  # Of the events of each of two sources. Unrelated trains meet now and then.
_TOGETHER = 0.15  # Of the usual interval, at most, by which the same event may differ between them.
_FEWEST = 3  # Events.
_FEWEST_IN_STEP = 8  # Events. Fewer can keep a lag by chance more than once in a thousand.
_FAINT = 0.02  # Of a source's energy. Weaker events that keep its step are the errors of its own.
# A wave comes and goes if it starts or stops so often, and pauses for this share of the record.
_FEWEST_SWITCHES, _PAUSES = 3, 0.05
_SOUNDS = 0.1  # Of its mean power: from which it is active.
_LEADS = 0.2  # Of the energy of a source with no pitch: what a wave needs, to lend it its own.
_RUN_IN = 3  # Cycles by which its ends are in doubt.
# A pulse is out of step with a wave by this many cycles; from this share of such, they are two sources.
_IN_STEP, _RIVAL = 0.15, 0.3
# The power in its pauses over that beside them, of a source that comes and goes with it; and of one that has
# a pitch of its own, and may only have faded.
_HUSHED, _HUSHED_WITH_PITCH = 0.5, 0.15


def repeating_events(source: Source) -> list[Source]:
    """Events that repeat have that rate, even among outliers, or with several in a cycle."""
    if source.fundamental > 0 or all(mode.kind != "events" for mode in source.modes):
        return [source]
    rate = 1 / repeats.period(source.events[:, TIME])
    return [Source(source.modes, rate, source.data) if rate > 0 else source]


def ringing(host: Source, others: list[Source]) -> Links:
    """A train takes in the lone modes that are more of its events."""
    for train in (mode.train for mode in host.modes if mode.train):
        for guest in others:
            if len(guest.modes) == 1 and not guest.trains and train.rings_at(guest.lowest):
                yield guest, host.fundamental


def shared_impacts(host: Source, others: list[Source]) -> Links:
    """Regular events take in what is loud at their times."""
    if not (rate := host.fundamental) > 0 or len(host.impacts) < FEWEST_EVENTS:
        return
    for guest in others:
        if guest.trains or any(mode.is_line for mode in guest.modes):
            continue
        is_free = (
            bool(host.trains) or guest.energy < host.energy if guest.is_struck else len(guest.modes) == 1
        )
        if is_free and any(
            is_loud_at(mode, host.impacts[:, TIME], rate, host.data.x) for mode in guest.modes
        ):
            yield guest, rate


def as_impacts(host: Source, guest: Source) -> None:
    """The `guest` gets the `host`'s events."""
    for mode in guest.modes:
        mode.kind, mode.parts = "events", [part._replace(events=host.impacts) for part in mode.parts]


def own_cycles(host: Source, others: list[Source]) -> Links:
    """A train, and the wandering waves whose cycles its pulses are."""
    for train in host.trains:
        for guest in others:
            if any(_are_cycles(train, wave) for wave in guest.waves):
                is_surer = train.fundamental > 0 and train.energy > max(mode.energy for mode in guest.modes)
                yield guest, (host if is_surer else guest).fundamental


def _are_cycles(train: Mode, wave: Track) -> bool:
    """Whether its pulses take turns with the wave at about its rate, or keep its step."""
    if (times := train.parts[0].events[:, TIME]).size < FEWEST_EVENTS:
        return False
    rate, turns = 1 / np.median(np.diff(times)), wave.phase(times[slice(*times.searchsorted(wave.ends))])
    others = np.count_nonzero(np.abs(np.diff(turns) - 1) > _IN_STEP)
    if 1 / COMPASS < wave.frequency / rate < COMPASS and others < _RIVAL * wave.length * rate:
        return True
    if turns.size < FEWEST_EVENTS or train.fundamental > 0:
        return False
    # A cycle may hold several.
    later = turns[turns.searchsorted(turns + 1 - _IN_STEP).clip(max=turns.size - 1)]
    return bool(np.mean(np.abs(later - turns - 1) > _IN_STEP) < _RIVAL)


def shared_pauses(host: Source, others: list[Source]) -> Links:
    """A wave that comes and goes takes in what comes and goes with it, unless that is a stronger wave."""
    if not (host.waves and others):
        return
    pitch = host.fundamental if host.fundamental > 0 else max(host.waves, key=lambda t: t.energy).frequency
    is_on = _is_active(host, _RUN_IN / pitch)
    # Two sources may well start together, as a stride and a quicker pulse do. Only pauses between say more.
    inner = slice(int(np.argmax(is_on)), is_on.size - int(np.argmax(is_on[::-1])))
    if np.count_nonzero(np.diff(is_on)) < _FEWEST_SWITCHES or is_on[inner].mean() > 1 - _PAUSES:
        return
    for guest in others:
        has_pitch = guest.fundamental > 0
        if guest.energy < (host.energy if has_pitch else host.energy / _LEADS):
            loudest = max(np.mean(guest.power[~is_on]), np.mean(guest.power[inner][~is_on[inner]]))
            if loudest < (_HUSHED_WITH_PITCH if has_pitch else _HUSHED) * np.mean(guest.power[is_on]):
                yield guest, pitch


def as_tracks(host: Source, guest: Source) -> None:
    """Their events are only pieces of a wave."""
    for mode in (*host.modes, *guest.modes):
        mode.kind = "track" if mode.kind == "events" else mode.kind


def brief_tracks(source: Source) -> list[Source]:
    """Brief tracks within a wandering wave are more of that wave, and no bursts."""
    for mode in source.modes if source.waves else ():
        mode.kind = "track" if mode.kind == "events" and not mode.train else mode.kind
    return [source]


def _is_active(voice: Source, reach: float) -> Array:
    """At each of its times: whether one of its waves goes on within `reach`, or it is loud there."""
    x, is_on = voice.x, voice.power > _SOUNDS * voice.power.mean()
    for wave in voice.waves:
        is_on[slice(*x.searchsorted(wave.ends))] = True
    times = x[is_on]
    return times.searchsorted(x + reach) > times.searchsorted(x - reach)


def shared_events(host: Source, others: list[Source]) -> Links:
    """An event belongs to one source."""
    for guest in (each for each in others if each.energy < host.energy and len(each.events)):
        is_faint = guest.energy < _FAINT * host.energy
        if len(host.events) >= _FEWEST and _belong_to(guest.events, host.events, is_faint):
            yield guest, host.fundamental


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
