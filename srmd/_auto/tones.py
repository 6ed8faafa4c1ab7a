"""Steady tones against the process and against other tracks. The criterion decides each."""

from collections.abc import Sequence

import numpy as np

from srmd._auto import bands
from srmd._auto.criterion import LUCK
from srmd._auto.model import Model
from srmd._auto.rivalry import put_with_level, refitted, with_level
from srmd._auto.stationary import fitting
from srmd._auto.stationary.process import Process
from srmd._auto.stationary.terms import DECAY, FREQUENCY
from srmd._auto.tracks import lines
from srmd._auto.tracks.chain import FREQUENCY as PITCH
from srmd._auto.tracks.track import Track
from srmd._base.compiled import TAU, Array

# The advantage that a tone needs in place of a narrow band, where it has passed a test of its own already;
# and beside one, where it may be only the band's strongest frequency.
_BENEFIT_OF_DOUBT, _BESIDE_A_BAND = -5.0, 15.0
_STEADY = 20  # Cycles by which a track may drift over its length and still be the alias of a tone.
_MOST_CONTESTS = 4  # Between a tone and a band, in one go: each refits the process.
_MOST_RETUNED = 3


def add_lines(model: Model, tones: Sequence[Track]) -> bool:
    """Add the tones, but for those that are better seen as part of a band. Returns whether any was."""
    criterion, before, nothing = model.criterion, len(model.tracks), model.part([])
    contests = 0
    for tone in tones:
        process, part = criterion.process, with_level(model, tone, model.residual)
        if (hiding := _around(process, tone) & bands.is_line_like(process)).any():
            if (contests := contests + 1) > _MOST_CONTESTS:
                continue
            start = Process(model.x, process.white, process.terms[~hiding])
            rival = fitting.fit(criterion.bins, model.residual - part.values, criterion.least, start)
            margin = _BESIDE_A_BAND if _around(rival, tone).any() else _BENEFIT_OF_DOUBT
            if criterion.advantage(model.residual, (part, rival), (nothing, process)) < margin:
                continue
            criterion.process = rival
        put_with_level(model, tone)
    if len(model.tracks) > before and len(criterion.process.terms):
        criterion.process = refitted(model, model.residual)
    return len(model.tracks) > before


def add_loudest_tone(model: Model) -> None:
    """In a short record a tone hides in its own leakage, and the process takes it for noise."""
    criterion, white = model.criterion, Process(model.x, 1.0)
    peak = criterion.bins.frequency[np.argmax(criterion.bins(model.residual))]
    tones = [lines.tone_near(white, model.residual, peak + shift / model.span) for shift in (-0.3, 0.3)]
    tone = min(tones, key=lambda tone: np.var(model.residual - tone.values))
    part = with_level(model, tone, model.residual)
    rival = fitting.fit(criterion.bins, model.residual - part.values, criterion.least, white)
    gain = criterion.advantage(model.residual, (part, rival), (model.part([]), criterion.process))
    if tone.is_sound(model.top) and gain > LUCK / 2:
        put_with_level(model, tone)
        criterion.process = rival


def _around(process: Process, tone: Track) -> Array:
    """For each term, whether it is a peak that holds the tone."""
    decay, frequency = process.terms[:, DECAY], process.terms[:, FREQUENCY]
    return (np.abs(frequency - tone.frequency) < decay) & (TAU * frequency > decay)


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
            new = with_level(model, tone, target)
            if differs and criterion.advantage(target, (new, process), (old, process)) > 0:
                model.take(track)
                put_with_level(model, tone)
