"""Rules of grouping by frequency: harmonics, seasons and side bands."""

from itertools import compress

import numpy as np

from srmd._auto.modes.mode import Mode
from srmd._auto.modes.source import Links, Source
from srmd._base.compiled import Array

# A harmonic's mean frequency may miss by this share, but by less than so many orders.
_MISTUNED, _MOST_MISTUNED = 0.03, 0.25
_SEASON_MISTUNED = 0.02  # Orders by which a part of a season may miss, for each order and one more.
_SKIPS = 3  # A harmonic's order exceeds the highest so far by at most this: a day is no harmonic of a week.
_FAINT = 0.02  # Of a source's energy. A weaker mode on one of its harmonics is the scatter of that harmonic.
# Cycles per record by which a part of a steady wave may miss its harmonic: a line, and anything else.
_LINE_UNRESOLVED, _UNRESOLVED = 0.7, 1.2
# A harmonic of this order or higher, with so many times the energy of those beside it, is the fundamental of
# a cycle within the cycle, as a day is in a week. A year of months has no such order.
_INNER_ORDER, _INNER_ENERGY = 7, 5.0
_SIDE_BANDS = 4  # At one distance from the harmonics. Three can be chance among many faint tracks.
_SIDE_BAND = 0.25  # Of a wave's energy: what one side band has where its size swings down to nothing.
_MIRRORED = 2.0  # The ratio of the energies of a pair of side bands, at most.
_SLOW = 0.1  # Of a wave's frequency. A quicker rhythm is no mere change in its size.
# Of a wave's energy. With less between the multiples of one harmonic, those are the wave.
_NEGLIGIBLE = 0.005
# The coherence, from 0 to 1, of a mode with a multiple of another's phase: what always joins them; and what
# does if it is also so many times that with the best steady tone, which any near ratio could reach.
_EXACT, _LOCKED, _TELLING = 0.995, 0.4, 1.3
# The least likeness of two envelopes, from 0 to 1, for their modes to sound at the same time.
_TOGETHER = 0.3


def seasons(host: Source, others: list[Source]) -> Links:
    """A season that changes over the years is no one wave, but each of its parts stays on a harmonic."""
    for pitch in (1 / period for period in host.data.calendar):
        if _season_order(host, pitch) == 1:
            parts = [guest for guest in others if _season_order(guest, pitch)]
            if host.energy > _NEGLIGIBLE * sum(guest.energy for guest in parts):
                yield from ((guest, pitch) for guest in parts)


def _season_order(source: Source, pitch: float) -> int:
    """Of the harmonic that it lies on, or 0."""
    order = round(own := source.pitch / pitch)
    is_on = abs(own - order) * pitch * source.data.span < _resolution(source.lowest)
    is_on &= abs(own - order) < _SEASON_MISTUNED * (1 + order)
    return order if is_on and order < _INNER_ORDER and not source.trains else 0


def _resolution(mode: Mode) -> float:
    return _LINE_UNRESOLVED if mode.is_line else _UNRESOLVED


def harmonics(host: Source, others: list[Source]) -> Links:
    """Those that the fit has not tied to it. Two waves can share a partial, so only the lowest one counts."""
    if host.pitch > 0 and not host.is_struck:
        yield from ((guest, host.pitch) for guest in others if _is_harmonic(host, guest))


def _is_harmonic(host: Source, guest: Source) -> bool:
    base, other, pitch, count = host.lowest, guest.lowest, host.pitch, len(host.modes)
    order = round(other.frequency / pitch)
    miss = abs(other.frequency / pitch - order)
    if order < 1 or miss > min(_MISTUNED * order, _MOST_MISTUNED):
        return False
    if order > host.modes[-1].frequency / pitch + _SKIPS + 0.5 or guest.is_struck:
        return False
    if (
        base.is_line
        and order >= _INNER_ORDER
        and (len(guest.modes) > 1 or other.energy > _FAINT * base.energy)
    ):
        return False
    is_on = miss * pitch * min(host.data.span, host.data.x.size) < _resolution(other)
    if base.is_line and other.is_line:  # The fit would have tied them, but for a harmonic's own slow change.
        return is_on and count > 1 and any(abs(mode.frequency / pitch - order) < 0.5 for mode in host.modes)
    if count > 2 and guest.energy < _FAINT * host.energy:
        return True
    if len(guest.modes) > 2 and count == 1:  # A whole wave is no harmonic of a lone, slower rhythm.
        return False
    if base.is_line and count > 1 and is_on:
        return True
    lowest = max(round(base.frequency / pitch), 1)
    return order > lowest and _is_phase_locked(host.lowest_analytic, guest.lowest_analytic, order / lowest)


def _is_phase_locked(low: Array, high: Array, ratio: float) -> bool:
    """Whether the phase of `high` is `ratio` times that of `low`, where both are loud."""
    low, high = (z / (np.abs(z).max() or 1.0) for z in (low, high))
    angle = np.angle(low) if ratio == round(ratio) else np.unwrap(np.angle(low))
    product = high * np.abs(low) * np.exp(-1j * ratio * angle)
    if not (total := np.abs(product).sum()) > _TOGETHER * np.linalg.norm(low) * np.linalg.norm(high):
        return False
    coherence = abs(product.sum()) / total
    steadiness = np.abs(np.fft.fft(high * np.abs(low), 2 * high.size)).max() / total
    return bool(coherence > _EXACT or coherence > max(_LOCKED, _TELLING * steadiness))


def side_bands(host: Source, others: list[Source]) -> Links:
    """A rhythm in the size or the shape of a wave leaves weaker tracks beside its harmonics.

    They come in mirrored pairs, or a longer season away; or, of a wandering wave, many at one distance.
    """
    if not (pitch := host.fundamental) > 0:
        return
    most = _SIDE_BAND * host.energy
    weak = [each for each in others if all(m.kind == "track" and m.energy < most for m in each.modes)]
    rows = [(mode.frequency, mode.energy + 1e-300) for guest in weak for mode in guest.modes]
    frequencies, energies = np.reshape(rows, (-1, 2)).T
    orders = np.maximum(np.round(frequencies / pitch), 1)
    offsets, resolution = frequencies - pitch * orders, _LINE_UNRESOLVED / host.data.span
    apart = np.abs(offsets)
    is_mirror = (orders[:, None] == orders) & (np.abs(offsets[:, None] + offsets) < resolution / 2)
    is_mirror &= np.abs(np.log(energies[:, None] / energies)) < np.log(_MIRRORED)
    is_seasonal = np.abs(apart[:, None] - 1 / np.array(host.data.calendar)) < resolution
    is_side = is_mirror.any(axis=1) | (is_seasonal.any(axis=1) & host.is_season)
    is_side &= (apart > resolution) & (apart < _SLOW * pitch)
    if host.waves:
        is_faint = (energies < _FAINT * host.energy) & (apart < pitch / 2)
        is_side |= is_faint & ((np.abs(apart[:, None] - apart) < resolution) @ (1 * is_faint) >= _SIDE_BANDS)
    yield from ((guest, pitch) for guest in compress((each for each in weak for _ in each.modes), is_side))


def inner_cycle(wave: Source) -> list[Source]:
    """The multiples of one harmonic of a steady wave, apart from the rest, if they are their own cycle."""
    if not ((pitch := wave.fundamental) > 0 and any(mode.is_line for mode in wave.modes)) or wave.trains:
        return [wave]
    energies = {round(mode.frequency / pitch): mode.energy for mode in wave.modes}
    total = sum(energies.values())
    for order, energy in energies.items():
        beside = max(energies.get(order + step, 0.0) for step in (-2, -1, 1, 2))
        others = sum(each for k, each in energies.items() if k % max(order, 1))
        is_all = order > 1 and others < _NEGLIGIBLE * total and not wave.is_season
        if is_all or (order >= _INNER_ORDER and energy > _INNER_ENERGY * max(beside, _FAINT * total / 10)):
            inner = [mode for mode in wave.modes if round(mode.frequency / pitch) % order == 0]
            groups = (inner, order * pitch), ([mode for mode in wave.modes if mode not in inner], pitch)
            return [Source(modes, fundamental, wave.data) for modes, fundamental in groups if modes]
    return [wave]


def without_aliases(wave: Source) -> list[Source]:
    """A wave's fundamental is its loudest partial, if those off that one's multiples are aliases.

    An alias comes from past half the rate, so it is no louder than the last multiples below that.
    """
    if not (wave.data.may_fold and (pitch := wave.fundamental) > 0) or wave.is_season or wave.is_struck:
        return [wave]
    frequencies, energies = np.array([(mode.frequency, mode.energy) for mode in wave.modes]).T
    orders = np.round(frequencies / pitch)
    if (order := orders[np.argmax(energies)]) < 2 or 2 * energies.max() < energies.sum():
        return [wave]
    is_multiple = orders % order == 0
    late = energies[is_multiple & (frequencies > wave.data.times.highest / 2)]
    is_aliased = energies[~is_multiple].max(initial=0) < late.max(initial=0)
    return [Source(wave.modes, order * pitch, wave.data) if is_aliased else wave]
