"""From a model to a draft of its tracks, and from that draft back to a change."""

from dataclasses import replace

import numpy as np

from srmd._auto.curves.track import PLAIN_DOF, Track
from srmd._auto.kinds.tracks.component import TrackComponent
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.easing import ends_to_ease
from srmd._auto.kinds.tracks.pursuit import Pursuit
from srmd._auto.model import Change, Model
from srmd._auto.noise import fitting
from srmd._auto.noise.envelope import Envelope
from srmd._auto.noise.terms import corners
from srmd._auto.proposal import Rng
from srmd._base.compiled import Array

SHORT = 6000  # Samples, up to which the pursuit is restarted: each restart surveys all of them.
FAIR_SHARE = 0.1  # Of the variance. With this much in bands, no rearranging of tracks will remove them.
FAR_BELOW = 2.5  # Ratio of frequencies past which a term takes next to nothing of a track.
LATER = 0.3  # Of the first draft's budget of work: what a later one may do.
MAX_GAIN = 120.0  # The most that refitting the noise makes up for, with 1 more for each degree of freedom.
RINGING = 8  # Times their rate. Events of a higher frequency ring a resonance, and are no wave.
_LONG_CYCLES, _LONG_SHARE = 30, 0.15  # A long track has so many cycles, and lasts this share of the record.


def own_components(model: Model) -> list[TrackComponent]:
    return [each for each in model.components if isinstance(each, TrackComponent)]


def own_tracks(model: Model) -> list[Track]:
    return [each.track for each in own_components(model)]


def pursuit_of(model: Model, rng: Rng, aside: Array | float = 0.0, share: float = 1.0) -> Pursuit:
    """On a draft of the model's tracks and trend. What is set `aside` is kept out of its residual."""
    data, residual = model.data, model.residual - aside
    noise = fitting.rough(data.bins, residual, data.quietest) if np.any(aside) else model.rough_noise
    for near, added in (
        pair for each in own_components(model) for pair in each.ramps
    ):  # A draft knows no ramps.
        residual[near] += added
    draft = Draft(data, residual, noise, own_tracks(model), list(model.trend.pieces))
    draft.tried.update(*{each.tried for each in own_components(model)})
    return Pursuit(draft, rng, share)


def change_to(model: Model, draft: Draft, is_settled: bool = False) -> Change:
    """To the draft's tracks."""
    own = own_components(model)
    known, data = {each.track for each in own}, model.data
    left, tried = (data.unweighted(draft.residual), draft.screen.noise), frozenset(draft.tried)
    added = [
        TrackComponent(data, t, is_settled, ends_to_ease(t, data, *left), tried)
        for t in draft.tracks
        if t not in known
    ]
    removed = [each for each in own if each.track not in draft.tracks]
    return Change(
        removed, added, model.trend.with_pieces(draft.trend), max_gain=MAX_GAIN * bool(added or removed)
    )


def slow_noise(model: Model, frequency: float) -> Array:
    """The posterior mean (m,) of the terms far below `frequency`, which would leak into a track there."""
    return model.expected(np.flatnonzero(corners(model.noise.terms) < frequency / FAR_BELOW))


def wanders(track: Track) -> bool:
    is_long = track.frequency * track.duration > _LONG_CYCLES and track.length / track.x[-1] > _LONG_SHARE
    return is_long and track.phase.dof > PLAIN_DOF / 2


def weighted_draft(model: Model, residual: Array, overall_envelope: Envelope | None) -> Draft:
    """An empty draft, whose samples count for less where the noise is louder, unless that is known."""
    data, overall_envelope = model.data, None if model.data.is_noise_known else overall_envelope
    noise = fitting.rough(data.bins, residual, data.quietest.with_overall_envelope(overall_envelope))
    data = replace(data, errors=overall_envelope.gain * np.sqrt(data.least)) if overall_envelope else data
    draft = Draft(data, residual, noise, [], list(model.trend.pieces))
    draft.flexible = True
    return draft
