"""Changes of kind: between tracks or a trend, and the random process. The criterion decides each."""

from itertools import pairwise

import numpy as np

from srmd._auto import bands
from srmd._auto.criterion import LUCK, Part
from srmd._auto.mode import NEGLIGIBLE
from srmd._auto.model import Model
from srmd._auto.stationary import fitting
from srmd._auto.stationary.process import Process
from srmd._auto.stationary.terms import POWER, corners
from srmd._auto.swell import with_swells
from srmd._auto.tracks.demodulation import whole_track
from srmd._auto.tracks.track import PLAIN_DOF, Track
from srmd._auto.trend import Piece, trend_dof, trend_values
from srmd._base.compiled import Array

# A part is safe if it gains this much without the process being refitted: a fixed part, and a part for each
# degree of freedom. Refitting saves the stairs of one peak, its leakage, and what a swell can describe.
_SAFE = 25.0, 3.5
_FEW_CYCLES = 30  # In the record. A track with more is out of reach of the trend.
_MAIN = 0.2  # Of the signal's variance.
_PROMISING = 0.7, 30  # Tracks that hold this share of the variance with fewer degrees of freedom than this.
_VIBRATO = 1.5  # Ratio of the extreme frequencies of one.
_COMB = 1.3, 3  # The ratio of neighbouring frequencies in one, at most; and its fewest lines.
_FAR_BELOW = 2.5  # Ratio of frequencies past which a term takes next to nothing of a track.
_HOPELESS = 120.0  # A loss that no refitting of the process makes up for, with 1 for each degree of freedom.
_WIDTHS = 3  # Of a band, to each side of its peak: where a track that stands for it is sought.


def demote(model: Model, is_early: bool) -> list[Track]:
    """Leave to the process each group of tracks, and the trend's detail, that it describes more cheaply.

    If it `is_early`, tracks that may yet be improved are spared: a promising few, those that leave only
    white noise, and those that were fitted under louder, slower noise. Returns the last.
    """
    if is_early and (not len(model.criterion.process.terms) or _is_promising(model.part(model.tracks))):
        return []
    # A spline and a few slow tracks can share a random walk between them, and each then seems needed.
    if slow := [track for track in _doubtful(model) if track.frequency * model.span < _FEW_CYCLES]:
        _demote_trend(model, slow)
    spared: list[Track] = []
    for tracks in bands.close_runs(_doubtful(model)):
        part, frequency, process = (
            model.part(tracks),
            tracks[len(tracks) // 2].frequency,
            model.criterion.process,
        )
        if is_early and process.terms[_below(process, frequency), POWER].sum() > np.var(part.values):
            spared += tracks
        elif not _is_safe(model, part) and _is_cheaper_as_noise(model, part, frequency):
            for track in tracks:
                model.take(track)
    _demote_trend(model, [])
    return spared


def _is_promising(tracks: Part) -> bool:
    return bool(np.var(tracks.values) > _PROMISING[0] and tracks.dof < _PROMISING[1])


def _doubtful(model: Model) -> list[Track]:
    """All but whole waves, and sequels, which stand or fall with their leaders."""
    return [t for t in model.tracks if not (model.is_sequel(t) or (t.is_rich and t.length > model.span / 2))]


def _demote_trend(model: Model, tracks: list[Track]) -> None:
    """The trend's detail, together with `tracks`. Under a white residual, it is safe if it gains plainly."""
    trend, more = _trend_part(model, model.trend), model.part(tracks)
    part = Part(trend.values + more.values, trend.dof + more.dof, trend.places + more.places)
    if not trend.places or (not len(model.criterion.process.terms) and (tracks or _is_safe(model, part))):
        return
    if _is_cheaper_as_noise(model, part, 0.0):
        for track in tracks:
            model.take(track)
        level = np.mean(trend_values(model.x, model.trend) + model.residual)
        model.set_trend([Piece.flat(model.x.size, float(level))])


def add_jumps(model: Model, most_dof: float = np.inf) -> None:
    """Jumps make the noise look red, which hides them. So propose them freely, and then judge."""
    criterion = model.criterion
    if not len(criterion.process.terms):
        return
    pieces = model.best_trend(0.0, jump_price=0.0)
    if len(pieces) > len(model.trend) and trend_dof(pieces) <= most_dof:
        old, new = _trend_part(model, model.trend), _trend_part(model, pieces)
        target = model.residual + old.values
        process = refitted(model, target - new.values)
        if criterion.advantage(target, (new, process), (old, criterion.process)) > 0:
            model.set_trend(pieces)
            criterion.process = process


def _trend_part(model: Model, pieces: list[Piece]) -> Part:
    """The trend about the signal's level, which is free."""
    level = np.mean(trend_values(model.x, model.trend) + model.residual)
    dof = sum(piece.curve.dof for piece in pieces) + len(pieces) - 2
    return Part(trend_values(model.x, pieces) - level, dof, len(pieces) * (round(dof) > 0))


def hum(model: Model, frequency: float) -> Array:
    """The posterior mean (m,) of the terms far below `frequency`, which would leak into a track there."""
    process = model.criterion.process
    if not (rows := _below(process, frequency)).size:
        return np.zeros(model.x.size)
    return process.mean(process.solve(model.residual), rows, model.x)


def _below(process: Process, frequency: float) -> Array:
    return np.flatnonzero(corners(process.terms) < frequency / _FAR_BELOW)


def promote(model: Model, least_power: float) -> None:
    """Try each band of `least_power` or more, together with the tracks in it, as one track."""
    process = model.criterion.process
    found = bands.find(process, model.top)[0]
    found = [b for b in found if process.terms[b.terms, POWER].sum() > least_power]
    places = [(band.frequency, _WIDTHS * max(band.high - band.low, 2 / model.span)) for band in found]
    # A vibrato lingers at its two extremes, and shows there as two bands.
    places += [
        ((a.low + b.high) / 2, b.high - a.low) for a, b in pairwise(found) if b.low < _VIBRATO * a.high
    ]
    for centre, reach in places:
        reach = min(reach, centre / 2)
        _try_as_one(model, [t for t in model.tracks if abs(t.frequency - centre) < reach], centre, reach)
    for pieces in bands.close_runs(model.tracks):
        main, *others = sorted(pieces, key=lambda piece: -piece.energy)
        is_whole = sum(piece.energy for piece in others) < NEGLIGIBLE * main.energy
        if not is_whole and max(piece.dof for piece in pieces) > PLAIN_DOF:
            _try_as_one(model, pieces, centre := _centre(pieces), centre / 3)
    # A deep vibrato is also a comb of steady lines.
    for pieces in bands.close_runs([t for t in model.tracks if t.length > model.span / 2], _COMB[0]):
        if len(pieces) >= _COMB[1]:
            _try_as_one(model, pieces, centre := _centre(pieces), centre / 2)


def _centre(pieces: list[Track]) -> float:
    return float(np.average([t.frequency for t in pieces], weights=[t.energy for t in pieces]))


def prefers_a_wave(model: Model, pulses: Part, rate: float) -> bool:
    """Whether a harmonic wave describes regular events more cheaply. If so, it has taken their place."""
    rest, process = model.without([]), model.criterion.process
    rest.residual += pulses.values
    target = rest.residual.copy()
    rest.residual -= target.mean()
    wave = whole_track(rest, rate, rate / 2)
    if wave is None or not wave.is_rich:
        return False
    if model.criterion.advantage(target, (with_level(model, wave, target), process), (pulses, process)) < 0:
        return False
    model.residual += pulses.values
    put_with_level(model, wave)
    return True


def refitted(model: Model, residual: Array) -> Process:
    criterion = model.criterion
    return fitting.fit(criterion.bins, residual, criterion.least, criterion.process)


def _is_safe(model: Model, part: Part) -> bool:
    return model.merit(part) > _SAFE[0] + _SAFE[1] * part.dof


def _is_cheaper_as_noise(model: Model, part: Part, frequency: float) -> bool:
    """If so, the process is brought up to date, and the caller must put the part back into the residual."""
    criterion, target = model.criterion, model.residual + part.values
    process = refitted(model, target)
    if frequency and _would_vanish(model, part, frequency, process):
        return False

    def loses_to(rival: Process) -> bool:
        return criterion.advantage(target, (part, criterion.process), (model.part([]), rival)) <= LUCK

    if not loses_to(process):
        swollen = with_swells(process, target, model.top, frequency)
        if swollen is process or not loses_to(swollen):
            return False
    criterion.process = process
    return True


def _would_vanish(model: Model, part: Part, frequency: float, process: Process) -> bool:
    """Whether a main mode that stands out from flat noise would be left to that noise, and not to a band.

    Two processes that fit a filtered spectrum loosely can differ by more than such a mode gains.
    """
    if np.var(part.values) < _MAIN or any(b.holds(frequency) for b in bands.find(process, model.top)[0]):
        return False
    terms = process.terms
    is_flat = len(terms) > 0 and corners(terms)[np.argmax(terms[:, POWER])] > frequency
    return bool(is_flat and model.merit(part) > LUCK)


def _try_as_one(model: Model, pieces: list[Track], centre: float, reach: float) -> None:
    if any(piece.is_rich for piece in pieces):
        return
    criterion, old = model.criterion, model.part(pieces)
    rest = model.without(pieces)
    rest.residual -= (slow := hum(model, centre))
    if (track := whole_track(rest, centre, reach)) is None:
        return
    rest.residual += slow
    new, current = model.part([track]), criterion.process
    if criterion.advantage(rest.residual, (new, current), (old, current)) < -_HOPELESS - new.dof:
        return
    process = refitted(model, rest.residual - new.values)
    if criterion.advantage(rest.residual, (new, process), (old, current)) > 0:
        for piece in pieces:
            model.take(piece)
        model.put(track)
        criterion.process = process


def with_level(model: Model, tone: Track, target: Array) -> Part:
    """The tone, and the change of level that goes with it."""
    part = model.part([tone])
    return part._replace(values=part.values + np.mean(target - part.values))


def put_with_level(model: Model, tone: Track) -> None:
    """The trend's level takes up the residual's mean, which the tone has changed."""
    model.put(tone)
    model.set_trend([piece.raised(float(np.mean(model.residual))) for piece in model.trend])
