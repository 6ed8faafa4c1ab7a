"""Which modes are one source, beyond those that are one component."""

from itertools import compress

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.modes.knocks import join_by_beat
from srmd._auto.modes.mode import Mode, unite
from srmd._auto.modes.voices import COMPASS
from srmd._auto.pulses import FEWEST_EVENTS
from srmd._base.compiled import Array
from srmd._fit.atoms import analytic
from srmd._fit.model import TIME
from srmd._fit.sources import keeps_step

_POINTS = 20_000  # Times at which modes are compared.
_MISTUNED = 0.03, 0.25  # A harmonic's mean frequency may miss by this share, but by less than so many orders.
_SKIPS = 3  # A harmonic's order exceeds the highest so far by at most this: a day is no harmonic of a week.
_FAINT = 0.02  # Of a source's energy. A weaker mode on one of its harmonics is the scatter of that harmonic.
# Cycles per record by which a part of a steady wave may miss its harmonic: a line, and anything else.
_UNRESOLVED = 0.7, 1.2
# A harmonic of the first order or higher, with the second number times the energy of those beside it, is the
# fundamental of a cycle within the cycle, as a day is in a week. A year of months has no such order.
_INNER = 7, 5.0
# A wave comes and goes if it starts or stops so often, and pauses for this share of the record.
_FEWEST_SWITCHES, _PAUSES = 3, 0.05
_SOUNDS = 0.1  # Of its mean power: from which it is heard.
_LEADS = 0.2  # Of the energy of a source with no pitch: what a wave needs, to lend it its own.
_RUN_IN = 3  # Cycles by which its ends are in doubt.
# A pulse is out of step with a wave by this many cycles; from this share of such, they are two sources.
_IN_STEP, _RIVAL = 0.15, 0.3
# The power in its pauses over that beside them, of a source that comes and goes with it; and of one that has
# a pitch of its own, and may only have faded.
_HUSHED = 0.5, 0.15
_SIDE_BANDS = 4  # At one distance from the harmonics. Three can be chance among many faint tracks.
_SIDE_BAND = 0.25  # Of a wave's energy: what one side band has where its size swings down to nothing.
_MIRRORED = 2.0  # The ratio of the energies of a pair of side bands, at most.
_SLOW = 0.1  # Of a wave's frequency. A quicker rhythm is no mere change in its size.
_STRAY = 0.005  # Of a wave's energy. With less between the multiples of one harmonic, those are the wave.


def join_sources(modes: list[Mode], data: Data) -> None:
    """Give each oscillation a `source`: a train's ringing goes to it, and a loose harmonic to its wave."""
    modes = sorted((mode for mode in modes if mode.kind != "trend"), key=lambda mode: mode.frequency)
    for train in (mode for mode in modes if mode.claims):
        for mode in modes:
            if mode.source is None and train.claims and train.claims(mode):
                mode.source, mode.fundamental = train.source, train.fundamental
    for mode in modes:
        mode.source = mode.source or mode
    join_by_beat(modes, data.x)
    for source in dict.fromkeys(mode.source for mode in modes if mode.is_line):
        _part_inner_cycle([mode for mode in modes if mode.source is source], data)
    for pitch in (1 / period for period in data.calendar[::-1]):
        _join_season(modes, pitch, data.span)
    for base in modes:
        own = [mode for mode in modes if mode.source is base.source]
        if base is not own[0] or any(map(_is_struck, own)):
            continue
        pitch = base.frequency if np.isnan(base.fundamental) else base.fundamental
        for other in modes if pitch else ():
            theirs = [mode for mode in modes if mode.source is other.source]
            # Two waves can have a partial in common. Only its fundamental speaks for a wave.
            if other is theirs[0] and other not in own and _is_harmonic(own, theirs, pitch, data.x):
                own += theirs
                for mode in own:
                    mode.source, mode.fundamental = base.source, pitch
    for train in (mode for mode in modes if mode.claims):
        _join_own_cycles(modes, train)
    for source in dict.fromkeys(mode.source for mode in sorted(modes, key=lambda mode: -mode.energy)):
        own = [mode for mode in modes if mode.source is source]
        _join_in_step(modes, own, data.x[:: data.x.size // _POINTS + 1])
        _join_side_bands(modes, own, data)
        _unfold(own, data)
    waves = {mode.source for mode in modes if any(track.is_led for track in mode.tracks)}
    for mode in modes:  # Brief tracks within a wandering wave are more of that wave, and no bursts.
        if mode.kind == "events" and mode.source in waves and not mode.claims:
            mode.kind = "track"


def _is_struck(mode: Mode) -> bool:
    """Whether it is a train, or keeps a beat. Its fundamental is then no pitch."""
    return bool(mode.claims or (mode.kind == "events" and mode.fundamental > 0 and len(mode.parts[0].events)))


def _join_own_cycles(modes: list[Mode], train: Mode) -> None:
    """A train and the wandering waves whose cycles its pulses are."""
    same = [
        mode
        for mode in modes
        if any(
            track.is_led and track.parent and _are_cycles(train, track.parent) for track in mode.tracks[:1]
        )
    ]
    if same:
        leader = max(same, key=lambda mode: mode.energy)
        is_surer = train.fundamental > 0 and train.energy > leader.energy
        pitch = (train if is_surer else leader).fundamental
        unite(modes, [mode.source for mode in (train, *same)], leader.source, pitch)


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


def _join_side_bands(modes: list[Mode], wave: list[Mode], data: Data) -> None:
    """A rhythm in the size or the shape of a wave leaves weaker tracks beside its harmonics.

    They come in mirrored pairs, or a longer season away; or, of a wandering wave, many at one distance.
    """
    if not (wave and (pitch := wave[0].fundamental) > 0):
        return
    total = sum(mode.energy for mode in wave)
    others = [m for m in modes if m not in wave and m.kind == "track" and m.energy < _SIDE_BAND * total]
    frequencies, energies = np.reshape([(mode.frequency, mode.energy) for mode in others], (-1, 2)).T
    orders = np.maximum(np.round(frequencies / pitch), 1)
    offsets, resolution = frequencies - pitch * orders, _UNRESOLVED[0] / data.span
    apart = np.abs(offsets)
    is_mirror = (orders[:, None] == orders) & (np.abs(offsets[:, None] + offsets) < resolution / 2)
    is_mirror &= np.abs(np.log(energies[:, None] / energies)) < np.log(_MIRRORED)
    is_seasonal = np.abs(apart[:, None] - 1 / np.array(data.calendar)) < resolution
    is_side = is_mirror.any(axis=1) | (is_seasonal.any(axis=1) & _is_season(pitch, data))
    is_side &= (apart > resolution) & (apart < _SLOW * pitch)
    if any(track.is_led for mode in wave for track in mode.tracks):
        is_faint = (energies < _FAINT * total) & (apart < pitch / 2)
        is_side |= is_faint & ((np.abs(apart[:, None] - apart) < resolution) @ (1 * is_faint) >= _SIDE_BANDS)
    for source in dict.fromkeys(mode.source for mode in compress(others, is_side)):
        if all(mode in others for mode in modes if mode.source is source):
            unite(modes, [source], wave[0].source, pitch)


def _join_in_step(modes: list[Mode], voice: list[Mode], x: Array) -> None:
    """A wave that comes and goes takes in what comes and goes with it, unless that is a stronger wave."""
    waves = [track.parent for mode in voice for track in mode.tracks if track.is_led and track.parent]
    if not waves:
        return
    pitch = voice[0].fundamental if voice[0].fundamental > 0 else max(waves, key=lambda t: t.energy).frequency
    is_on = _is_heard(voice, waves, x, _RUN_IN / pitch)
    # Two sources may well start together, as a stride and a quicker pulse do. Only pauses between say more.
    inner = slice(int(np.argmax(is_on)), is_on.size - int(np.argmax(is_on[::-1])))
    if np.count_nonzero(np.diff(is_on)) < _FEWEST_SWITCHES or is_on[inner].mean() > 1 - _PAUSES:
        return
    energy, sources = sum(mode.energy for mode in voice), [voice[0].source]
    for source in dict.fromkeys(mode.source for mode in modes if mode not in voice):
        theirs = [mode for mode in modes if mode.source is source]
        has_pitch = bool(theirs[0].fundamental > 0)
        if sum(mode.energy for mode in theirs) < (energy if has_pitch else energy / _LEADS):
            power = _power(theirs, x)
            loudest = max(np.mean(power[~is_on]), np.mean(power[inner][~is_on[inner]]))
            sources += [source] * bool(loudest < _HUSHED[has_pitch] * np.mean(power[is_on]))
    for mode in unite(modes, sources, voice[0].source, pitch):
        mode.kind = "track" if mode.kind == "events" else mode.kind


def _is_heard(voice: list[Mode], waves: list[Track], x: Array, reach: float) -> Array:
    """At each of the times `x`: whether one of its `waves` goes on within `reach`, or it is loud there."""
    power = _power(voice, x)
    is_on = power > _SOUNDS * power.mean()
    for wave in waves:
        is_on[slice(*x.searchsorted(wave.ends))] = True
    times = x[is_on]
    return times.searchsorted(x + reach) > times.searchsorted(x - reach)


def _power(modes: list[Mode], x: Array) -> Array:
    return np.sum([np.abs(analytic(mode.atoms, x)) ** 2 for mode in modes], axis=0)


def _join_season(modes: list[Mode], pitch: float, span: float) -> None:
    """A season that changes over the years is no one wave, but each of its parts stays on a harmonic."""

    def order(mode: Mode) -> int:
        own = (mode.frequency if np.isnan(mode.fundamental) else mode.fundamental) / pitch
        is_on = abs(own - round(own)) * pitch * span < _UNRESOLVED[not mode.is_line] and not mode.claims
        is_on &= abs(own - round(own)) < _MISTUNED[0] * (1 + round(own)) / 1.5
        return round(own) if is_on and own < _INNER[0] - 0.5 else 0

    parts = [mode for mode in modes if order(mode)]
    first, total = (sum(mode.energy for mode in parts if order(mode) <= most) for most in (1, _INNER[0]))
    if first > _STRAY * total and len({mode.source for mode in parts}) > 1:
        for mode in parts:
            mode.source, mode.fundamental = parts[0], pitch


def _unfold(wave: list[Mode], data: Data) -> None:
    """A wave's fundamental is its loudest partial, if those off that one's multiples are aliases.

    An alias comes from past half the rate, so it is no louder than the last multiples below that.
    """
    if not (wave and data.may_fold and (pitch := wave[0].fundamental) > 0) or _is_season(pitch, data):
        return
    if any(map(_is_struck, wave)):
        return
    frequencies, energies = np.array([(mode.frequency, mode.energy) for mode in wave]).T
    orders = np.round(frequencies / pitch)
    if (order := orders[np.argmax(energies)]) < 2 or 2 * energies.max() < energies.sum():
        return
    is_multiple = orders % order == 0
    late = energies[is_multiple & (frequencies > data.times.highest / 2)]
    if energies[~is_multiple].max(initial=0) < late.max(initial=0):
        for mode in wave:
            mode.fundamental = order * pitch


def _is_season(pitch: float, data: Data) -> bool:
    return pitch in data.given or bool(np.isclose(pitch * np.array(data.calendar), 1, _MISTUNED[0]).any())


def _part_inner_cycle(wave: list[Mode], data: Data) -> None:
    if not (pitch := wave[0].fundamental) > 0 or any(mode.claims for mode in wave):
        return
    energies = {round(mode.frequency / pitch): mode.energy for mode in wave}
    total = sum(energies.values())
    for order, energy in energies.items():
        beside = max(energies.get(order + step, 0.0) for step in (-2, -1, 1, 2))
        others = sum(each for k, each in energies.items() if k % max(order, 1))
        is_all = order > 1 and others < _STRAY * total and not _is_season(pitch, data)
        if is_all or (order >= _INNER[0] and energy > _INNER[1] * max(beside, _FAINT * total / 10)):
            inner = [mode for mode in wave if round(mode.frequency / pitch) % order == 0]
            for mode in inner:
                mode.source, mode.fundamental = inner[0], order * pitch
            return


def _is_harmonic(own: list[Mode], theirs: list[Mode], pitch: float, x: Array) -> bool:
    base, other = own[0], theirs[0]
    order = round(other.frequency / pitch)
    miss = abs(other.frequency / pitch - order)
    if order < 1 or miss > min(_MISTUNED[0] * order, _MISTUNED[1]) or _is_struck(other):
        return False
    if base.is_line and order >= _INNER[0] and (len(theirs) > 1 or other.energy > _FAINT * base.energy):
        return False
    if order > max(mode.frequency for mode in own) / pitch + _SKIPS + 0.5:
        return False
    is_on = miss * pitch * min(x[-1], x.size) < _UNRESOLVED[not other.is_line]
    if base.is_line and other.is_line:  # The fit would have tied them, but for a harmonic's own slow change.
        return is_on and len(own) > 1 and any(abs(mode.frequency / pitch - order) < 0.5 for mode in own)
    if len(own) > 2 and sum(mode.energy for mode in theirs) < _FAINT * sum(mode.energy for mode in own):
        return True
    if len(theirs) > 2 and len(own) == 1:  # A whole wave is no harmonic of a lone, slower rhythm.
        return False
    if base.is_line and len(own) > 1 and is_on:
        return True
    lowest, x = max(round(base.frequency / pitch), 1), x[:: x.size // _POINTS + 1]
    return order > lowest and keeps_step(analytic(base.atoms, x), analytic(other.atoms, x), order / lowest)
