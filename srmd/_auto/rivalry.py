"""Changes of kind: between tracks or a trend, and the random process. The criterion decides each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from srmd._auto import bands
from srmd._auto.criterion import Part
from srmd._auto.mode import NEGLIGIBLE
from srmd._auto.model import Model
from srmd._auto.stationary import fitting
from srmd._auto.stationary.process import Process
from srmd._auto.stationary.terms import DECAY, FREQUENCY, POWER, corners
from srmd._auto.swell import with_swells
from srmd._auto.tracks import lines
from srmd._auto.tracks.chain import FREQUENCY as PITCH
from srmd._auto.tracks.demodulation import whole_track
from srmd._auto.tracks.track import PLAIN_DOF, Track
from srmd._auto.trend import Piece, trend_values
from srmd._base.compiled import TAU, Array

# A part is safe if it gains this much without the process being refitted: a fixed part, and a part for each
# degree of freedom. Refitting saves the stairs of one peak, its leakage, and what a swell can describe.
_SAFE = 25.0, 3.5
_LUCK = 15.0  # The advantage that the best of all tracks in noise alone can have.
_FEW_CYCLES = 30  # In the record. A track with more is out of reach of the trend.
_VIBRATO = 1.5  # Ratio of the extreme frequencies of one.
_SAME_PEAK = 1.12  # Ratio of the frequencies of tracks that may be pieces of one resonance.
# The advantage that a tone needs in place of a narrow band, where it has passed a test of its own already;
# and beside one, where it may be only the band's strongest frequency.
_BENEFIT_OF_DOUBT, _BESIDE_A_BAND = -5.0, 15.0
_FAR_BELOW = 2.5  # Ratio of frequencies past which a term takes next to nothing of a track.
_STEADY = 20  # Cycles by which a track may drift over its length and still be the alias of a tone.
_MOST_CONTESTS = 4  # Between a tone and a band, in one go: each refits the process.
_MOST_RETUNED = 3
_HOPELESS = 120.0  # A loss that no refitting of the process makes up for, with 1 for each degree of freedom.
_WIDTHS = 3  # Of a band, to each side of its peak: where a track that stands for it is sought.


def demote(model: Model, spare_overshadowed: bool) -> list[Track]:
    """Leave to the process each group of tracks, and the trend's detail, that it describes more cheaply.

    Tracks that were fitted under louder, slower noise cannot be judged fairly. Returns those that were spared for that reason.
    """
    spared: list[Track] = []
    doubtful = [track for track in model.tracks if not track.is_rich or track.length < model.span / 2]
    sequels = [
        track for track in doubtful if model.is_sequel(track)
    ]  # They stand or fall with their leaders.
    doubtful = [track for track in doubtful if track not in sequels]
    # A spline and a few slow tracks can share a random walk between them, and each then seems needed.
    slow = [track for track in doubtful if track.frequency * model.span < _FEW_CYCLES]
    if slow and (trend := _trend_part(model, model.trend)).count and len(model.criterion.process.terms):
        part = model.part(slow)
        if _is_cheaper_as_noise(
            model, Part(part.values + trend.values, part.dof + trend.dof, part.count + trend.count)
        ):
            for track in slow:
                model.take(track)
                doubtful.remove(track)
            _flatten_trend(model)
    for tracks in _by_frequency(doubtful):
        part, frequency, process = (
            model.part(tracks),
            tracks[len(tracks) // 2].frequency,
            model.criterion.process,
        )
        if spare_overshadowed and process.terms[_below(process, frequency), POWER].sum() > np.var(
            part.values
        ):
            spared += tracks
        elif _is_cheaper_as_noise(model, part, frequency):
            for track in tracks:
                model.take(track)
    doubtful += [track for track in sequels if not model.is_sequel(track)]
    for track in sorted(
        (t for t in doubtful if t in model.tracks and t not in spared), key=lambda track: track.energy
    ):
        part = model.part([track])
        if (
            len(model.criterion.process.terms)
            and model.criterion.gain(model.residual + part.values, part) < 0
        ):
            model.take(track)
    trend = _trend_part(model, model.trend)
    if trend.count and _is_cheaper_as_noise(model, trend):
        _flatten_trend(model)
    return spared


def _flatten_trend(model: Model) -> None:
    level = np.mean(trend_values(model.x, model.trend) + model.residual)
    model.set_trend([Piece.flat(model.x.size, float(level))])


def add_jumps(model: Model, most: float = np.inf) -> None:
    """Jumps make the noise look red, and red noise would hide them. So try them at the price of white noise.

    Nothing is done if there are more than `most`.
    """
    criterion = model.criterion
    if not len(criterion.process.terms):
        return
    pieces = model.best_trend(0.0, jump_price=0.0)
    if len(model.trend) < len(pieces) <= most + 1:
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
    return Part(trend_values(model.x, pieces) - level, dof, len(pieces) * (dof > 0.5))


def hum(model: Model, frequency: float) -> Array:
    """The posterior mean (m,) of the terms far below `frequency`. Least squares would let it leak into a track."""
    process = model.criterion.process
    if not (rows := _below(process, frequency)).size:
        return np.zeros(model.x.size)
    return process.mean(process.solve(model.residual), rows, model.x)


def _below(process: Process, frequency: float) -> Array:
    return np.flatnonzero(corners(process.terms) < frequency / _FAR_BELOW)


def promote(model: Model) -> None:
    """Try each band with a steady envelope, together with the tracks in it, as one track."""
    found = bands.find(model.criterion.process, model.top)[0]
    places = [(band.frequency, _WIDTHS * max(band.high - band.low, 2 / model.span)) for band in found]
    # A vibrato lingers at its two extremes, and shows there as two bands.
    places += [
        ((a.low + b.high) / 2, b.high - a.low) for a, b in pairwise(found) if b.low < _VIBRATO * a.high
    ]
    for centre, reach in places:
        reach = min(reach, centre / 2)
        _try_as_one(model, [t for t in model.tracks if abs(t.frequency - centre) < reach], centre, reach)
    for pieces in _by_frequency(model.tracks):
        main, *others = sorted(pieces, key=lambda piece: -piece.energy)
        is_whole = sum(piece.energy for piece in others) < NEGLIGIBLE * main.energy
        if not is_whole and max(piece.dof for piece in pieces) > PLAIN_DOF:
            centre = float(np.average([t.frequency for t in pieces], weights=[t.energy for t in pieces]))
            _try_as_one(model, pieces, centre, centre / 3)


def prefers_a_wave(model: Model, pulses: Part, rate: float) -> bool:
    """Whether a harmonic wave describes regular events more cheaply. If so, it has taken their place."""
    rest, process = model.without([]), model.criterion.process
    rest.residual += pulses.values
    target = rest.residual.copy()
    rest.residual -= target.mean()
    wave = whole_track(rest, rate, rate / 2)
    if wave is None or not wave.is_rich:
        return False
    if model.criterion.advantage(target, (_with_level(model, wave, target), process), (pulses, process)) < 0:
        return False
    model.residual += pulses.values
    _put_with_level(model, wave)
    return True


def add_lines(model: Model, tones: Sequence[Track]) -> bool:
    """Add the tones, but for those that are better seen as a part of a narrow band. Returns whether any was."""
    criterion, before, nothing = model.criterion, len(model.tracks), model.part([])
    contests = 0
    for tone in tones:
        process, part = criterion.process, _with_level(model, tone, model.residual)
        if (hiding := _around(process, tone) & bands.is_line_like(process)).any():
            if (contests := contests + 1) > _MOST_CONTESTS:
                continue
            start = Process(model.x, process.white, process.terms[~hiding])
            rival = fitting.fit(criterion.bins, model.residual - part.values, criterion.least, start)
            margin = _BESIDE_A_BAND if _around(rival, tone).any() else _BENEFIT_OF_DOUBT
            if criterion.advantage(model.residual, (part, rival), (nothing, process)) < margin:
                continue
            criterion.process = rival
        _put_with_level(model, tone)
    if len(model.tracks) > before and len(criterion.process.terms):
        criterion.process = refitted(model, model.residual)
    return len(model.tracks) > before


def add_loudest_tone(model: Model) -> None:
    """In a short record a tone hides in its own leakage, and the process takes it for noise."""
    criterion, white = model.criterion, Process(model.x, 1.0)
    peak = criterion.bins.frequency[np.argmax(criterion.bins(model.residual))]
    tones = [lines.tone_near(white, model.residual, peak + shift / model.span) for shift in (-0.3, 0.3)]
    tone = min(tones, key=lambda tone: np.var(model.residual - tone.values))
    part = _with_level(model, tone, model.residual)
    rival = fitting.fit(criterion.bins, model.residual - part.values, criterion.least, white)
    gain = criterion.advantage(model.residual, (part, rival), (model.part([]), criterion.process))
    if tone.is_sound(model.top) and gain > _LUCK / 2:
        _put_with_level(model, tone)
        criterion.process = rival


def _around(process: Process, tone: Track) -> Array:
    """For each term, whether it is a peak that holds the tone."""
    decay, frequency = process.terms[:, DECAY], process.terms[:, FREQUENCY]
    return (np.abs(frequency - tone.frequency) < decay) & (TAU * frequency > decay)


def _with_level(model: Model, tone: Track, target: Array) -> Part:
    """The tone, and the change of level that goes with it."""
    part = model.part([tone])
    return part._replace(values=part.values + np.mean(target - part.values))


def _put_with_level(model: Model, tone: Track) -> None:
    """The trend's level takes up the residual's mean, which the tone has changed."""
    model.put(tone)
    model.set_trend([piece.raised(float(np.mean(model.residual))) for piece in model.trend])


def retune(model: Model) -> None:
    """Try a plain tone for each steady track, where least squares can go astray.

    On uneven times it may have found an alias, and in a short record it may have taken in the level.
    """
    criterion, is_short = model.criterion, model.x.size < lines.SHORT
    if criterion.bins.is_even and not is_short:
        return
    steady = [t for t in model.tracks if not t.partials and np.ptp(t.chain[:, PITCH]) * t.length < _STEADY]
    for track in sorted(steady, key=lambda track: -track.energy)[:_MOST_RETUNED]:
        old, process = model.part([track]), criterion.process
        target, broad = model.residual + old.values, bands.without_peaks(process)
        tones = [lines.tone_near(broad, target, track.frequency)] if is_short else []
        for tone in lines.find(broad, target, model.top, criterion.least, most=1) or tones:
            differs = is_short or abs(tone.frequency - track.frequency) * model.span > _STEADY / 4
            new = _with_level(model, tone, target)
            if differs and criterion.advantage(target, (new, process), (old, process)) > 0:
                model.take(track)
                _put_with_level(model, tone)


def refitted(model: Model, residual: Array) -> Process:
    criterion = model.criterion
    return fitting.fit(criterion.bins, residual, criterion.least, criterion.process)


def _is_cheaper_as_noise(model: Model, part: Part, frequency: float = 0.0) -> bool:
    """If so, the process is brought up to date, and the caller must put the part back into the residual."""
    criterion, target = model.criterion, model.residual + part.values
    if criterion.gain(target, part) > _SAFE[0] + _SAFE[1] * part.dof:
        return False
    process = refitted(model, target)
    rival = with_swells(process, target, model.top, frequency)
    if criterion.advantage(target, (part, criterion.process), (model.part([]), rival)) > _LUCK:
        return False
    criterion.process = process
    return True


def _by_frequency(tracks: Sequence[Track]) -> list[list[Track]]:
    groups: list[list[Track]] = []
    for track in sorted(tracks, key=lambda track: track.frequency):
        if groups and track.frequency < _SAME_PEAK * groups[-1][-1].frequency:
            groups[-1].append(track)
        else:
            groups.append([track])
    return groups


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
