"""Tracks as parts of the result's model, and what each mode takes off the cost."""

from collections.abc import Callable, Sequence

import numpy as np

from srmd._auto.cost import misfit, uncorrected
from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.curves.track import Track
from srmd._auto.model import Model
from srmd._auto.modes.synthesis import track_atoms
from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import join
from srmd._fit.events import measured
from srmd._fit.model import NO_EVENTS, Part

_BURST = 0.1  # Of the record: a track that is shorter is a burst.


def is_burst(track: Track) -> bool:
    return track.duration < _BURST * track.x[-1]


def of_tracks(tracks: Sequence[Track], noise: Callable[[Track], float]) -> tuple[Array, list[Part]]:
    """Their atoms, and a part for each. `noise` gives the variance of that around a track."""
    groups = [track_atoms(track, noise(track)) for track in tracks]
    for k, atoms in enumerate(groups):
        atoms["part"] = k
    return join(groups), [_part(track, noise(track)) for track in tracks]


def _part(track: Track, noise: float) -> Part:
    """Errors that its component has not stated are those of the track by itself, in white noise."""
    part = track.part._replace(energy=track.energy)
    if part.frequency_error >= 0:
        return part
    time, frequency, size = track.chain[:, [TIME, FREQUENCY, AMPLITUDE]].T
    spreads = np.sqrt(np.cov([time, frequency], aweights=size**2 + 1e-300, bias=True).diagonal())
    share = np.sqrt(noise / (track.energy + 1e-300))
    least = share / (spreads[0] + 1e-300)  # The Cramér–Rao bound of a line's angular frequency and decay.
    part = part._replace(frequency=track.frequency)
    if (decay := _decay(track)) >= 0:
        onset = track.ends[0] if track.first else np.nan
        uncertainties = {"frequency_error": least / TAU, "decay_error": least * (decay > 0)}
        return part._replace(form="line", decay=decay, onset=onset, **uncertainties)
    # A free phase is less sure at its ends; and an error in the amplitude moves the mean of a sweep.
    error = np.hypot(
        least / TAU * np.sqrt(track.phase.dof / 2), 2 * share * spreads[1] * (track.level.dof > 1.5)
    )
    events = measured(time[None], size[None]) if is_burst(track) and not track.partials else NO_EVENTS
    return part._replace(form="track", frequency_error=error, decay=np.nan, grows=False, events=events)


def _decay(track: Track) -> float:
    """If its curves have come out as those of a line that is no mere burst; else NaN."""
    is_free = any(partial.cosine.dof + partial.sine.dof > 2.5 for partial in track.partials)
    if track.phase.dof > 2.5 or track.level.dof > 1.5 + track.logarithmic or is_free:
        return np.nan
    if not track.logarithmic:
        return np.nan if is_burst(track) else 0.0
    return float(-np.diff(track.level(np.array(track.ends)))[0] / track.length)


def saving(model: Model, parts: Sequence[Part], values: Array) -> float:
    """By how much the residual would cost more without the mode that has these `parts` and `values` (m,).

    Those are of its components alone, without the trend and without any posterior mean of the noise.
    """
    is_trend = any(part.form == "trend" for part in parts)
    values = values + model.trend.values * is_trend
    noise = model.noise.without(np.array([row for part in parts for row in part.terms], int))
    residual = model.residual + values - values.mean()
    saved = misfit(model.data, noise, noise.whiten(residual), model.has_jumps).cost - model.misfit.cost
    if is_trend and saved < 0:  # A step in place of its slow noise would be the same trend.
        return uncorrected(noise, residual) - uncorrected(model.noise, model.residual)
    return saved
