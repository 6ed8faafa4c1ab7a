"""Initial models made of tracks. Each declines unless the best model so far hints that it may win."""

import numpy as np
from scipy import ndimage

from srmd._auto.kinds.tracks import pitch
from srmd._auto.kinds.tracks.component import TrackComponent
from srmd._auto.kinds.tracks.drafting import (
    FAIR_SHARE,
    LATER,
    SHORT,
    change_to,
    own_components,
    own_tracks,
    pursuit_of,
    slow_noise,
    wanders,
    weighted_draft,
)
from srmd._auto.kinds.tracks.pursuit import Pursuit, is_doubtful
from srmd._auto.kinds.tracks.tracing import are_apart, traced
from srmd._auto.model import Change, Model, energy
from srmd._auto.noise import bands
from srmd._auto.noise.terms import POWER
from srmd._auto.proposal import Rng
from srmd._base.dsp import variance

_MOST_TRACKS = 24  # More are no patched mistake.
_PASSED = 0.6  # Of the spectrum: the most that such a filter lets through.
_LEADING = 0.3  # Of the variance: what one's strongest track must hold. Each draw favours a false, weak one.
_FEW = 8  # Tracks. So few in white noise are worth settling before the cost judges them.
# Brief tracks that suggest a gliding wave: where restarts are made, and in a longer record.
_MANY, _MANY_IN_LONG = 10, 4
_INTRICATE = 300  # Degrees of freedom, from which one component does as much.
_UNVOICED = 0.4  # Of the variance: the most that such waves may leave.
# Cycles in a record that is traced: enough for ridges, and too few for many meetings; and its most samples.
_FEWEST_CYCLES, _MOST_CYCLES, _MOST_SAMPLES = 80, 2000, 50_000
# Times the best model's residual, and a share of the variance: the most that traced rhythms may leave.
_UNTRACED, _UNTRACED_SHARE = 1.5, 0.05
_BELOW = 0.8  # Cycles. Smoothing over so many leaves 4 % at half the frequency.


def by_pursuit(base: Model, best: Model, rng: Rng) -> Model:
    """A track from every feature that stands out. The first of a few close ones gains little by itself."""
    pursuit = pursuit_of(base, rng)
    pursuit.build()
    if is_plain := len(pursuit.draft.tracks) <= _FEW and pursuit.draft.floor.is_white:
        pursuit.finish()
    return base.changed(change_to(base, pursuit.draft, is_plain))


def by_pitch(base: Model, best: Model, rng: Rng) -> Model | None:
    """Where many brief tracks, a heteroscedastic noise, or pulses may be a wave that glides.

    Such pulses are irregular, or come at the rate of a track, which is then their fundamental.
    """
    data = best.data
    brief = [track for track in own_tracks(best) if track.duration < data.span / 2]
    others = [each for each in base.optional if not isinstance(each, TrackComponent)]
    are_many = len(brief) >= (_MANY_IN_LONG if data.x.size > SHORT else _MANY)
    low, high = np.reshape([track.compass for track in own_tracks(best) if wanders(track)], (-1, 2)).T
    held = sum(
        each.energy
        for each in others
        if (each.dof > _INTRICATE and (are_many or np.isnan(each.fundamental)))
        or np.any((low < each.fundamental) & (each.fundamental < high))
    )
    held += sum(track.energy for track in brief) * are_many
    if not data.bins.is_even or (held < FAIR_SHARE * data.x.size and not best.noise.is_heteroscedastic):
        return None
    bare = base.changed(Change(base.optional))
    if (usual := pitch.usual_pitch(bare.residual)) is None:
        return None
    draft = weighted_draft(bare, bare.residual, pitch.overall_envelope(bare.residual, usual))
    Pursuit(draft, rng).listen()
    for wave in pitch.waves(draft, usual):
        draft.put(wave)
    model = bare.changed(Change(added=[TrackComponent(data, t.but(root=data.root)) for t in draft.tracks]))
    if variance(model.residual) > _UNVOICED * variance(bare.residual):
        return None
    pursuit = pursuit_of(model, rng, share=LATER)
    pursuit.build()
    return model.changed(change_to(model, pursuit.draft))


def along_ridges(base: Model, best: Model, rng: Rng) -> Model | None:
    """Where wandering rhythms are in pieces, lie among others, or have been left to the noise."""
    data, noise, size = best.data, best.noise, best.data.x.size
    found = [(track.energy, track.frequency) for track in own_tracks(best) if wanders(track)]
    peaks = [(size * noise.terms[b.terms[0], POWER], b.frequency) for b in bands.peaks(noise) if b.is_narrow]
    energies, frequencies = np.reshape(found + peaks, (-1, 2)).T
    is_whole = not peaks and are_apart(own_tracks(best))
    if is_whole or energies.sum() < FAIR_SHARE * size or size < data.span / 2:
        return None
    centre = float(np.exp(np.average(np.log(frequencies), weights=energies)))
    if not _FEWEST_CYCLES < centre * data.span < _MOST_CYCLES or size > _MOST_SAMPLES:
        return None
    bare = best.changed(Change(best.optional))
    # The posterior mean of slow noise also holds the noise at the rhythms, which must stay to set their
    # penalties.
    rest = bare.residual - ndimage.gaussian_filter1d(slow_noise(best, centre), _BELOW / centre)
    tracks = traced(weighted_draft(bare, rest, noise.overall_envelope), centre, rng)
    added = [TrackComponent(data, track.but(root=data.root)) for track in tracks]
    model = bare.changed(Change(added=added))
    most = _UNTRACED * variance(best.residual) + _UNTRACED_SHARE
    return model if added and variance(model.residual) < most else None


def from_other_features(base: Model, best: Model, rng: Rng) -> Model | None:
    """From other random features: where leakage may have misled the first.

    It comes from the edges of a filter that loud noise has been through; at uneven times, from every track.
    """
    data = best.data
    is_noisy = variance(best.residual) > FAIR_SHARE and best.misfit.dof.sum() < _PASSED * data.x.size
    if data.x.size > SHORT or not (is_noisy or (not data.bins.on_grid and _is_patched(best))):
        return None
    model = by_pursuit(base, best, rng)
    return model if max(map(energy, model.components), default=0.0) > _LEADING * data.x.size else None


def annealed(blur: float, base: Model, best: Model, rng: Rng) -> Model | None:
    """Where an early mistake may have been patched over: anew, and at first as if in more noise.

    That noise's variance is `blur` times the strongest track's energy. In it, a track cannot afford the
    detail with which it would hide a wrong turn.
    """
    if best.data.x.size > SHORT or not _is_patched(best):
        return None
    bare = best.changed(Change(own_components(best), trend=base.trend))
    pursuit = pursuit_of(bare, rng)
    pursuit.rebuild(blur * max(track.energy for track in own_tracks(best)))
    return bare.changed(change_to(bare, pursuit.draft))


def _is_patched(best: Model) -> bool:
    """Whether its tracks may hide an early mistake, and are no mere pieces of a band or of a slow noise."""
    tracks, noise = own_tracks(best), best.noise
    if len(tracks) > _MOST_TRACKS or not is_doubtful(tracks, best.trend.pieces):
        return False
    in_bands = sum(noise.terms[band.terms, POWER].sum() for band in bands.find(noise, best.data.top)[0])
    lowest = min(track.frequency for track in tracks)
    return bool(in_bands <= FAIR_SHARE and variance(slow_noise(best, lowest)) <= FAIR_SHARE / 10)
