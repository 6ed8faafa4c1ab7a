"""The delays with which a source reaches the channels, by cross-correlation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.evidence import noise_around
from srmd._auto.channels.model import JointModel
from srmd._auto.model import Change
from srmd._auto.proposal import Rng
from srmd._base.compiled import Array

# Of a source's duration, and of the record. Past that, it is likely another source.
_OF_DURATION, _OF_RECORD = 1.0, 0.1
_PENALTY = 6.0  # Noise variances, beyond what the best of so many lags gains by chance.
_TONE_DOF = 3.5  # A steady tone has fewer.
_SPARSEST = 8  # Whole times for each sample.


def delayed(model: JointModel, _: Rng) -> Iterator[Change]:
    """Each source with other delays, where one explains much more than a phase does."""
    for source in filter(_has_bandwidth, model.components if model.sensors.bins.on_grid else ()):
        if ((delays := _delays(model, source)) != source.delays).any():
            yield Change([source], [replace(source, delays=delays, drifts={})])


def _has_bandwidth(source: Emitter) -> bool:
    """Whether a delay could be told from a phase, as it cannot for a line with no onset."""
    if source.forms or all(part.form == "line" and np.isnan(part.onset) for part in source.mode.parts):
        return False
    is_brief = source.mode.kind == "events" and not source.is_band
    return is_brief or any(track.level.dof + track.phase.dof > _TONE_DOF for track in source.own_tracks)


def _delays(model: JointModel, source: Emitter) -> Array:
    """The strongest channel keeps its own."""
    x, together, delays = model.sensors.x, model.sensors.together, source.delays.copy()
    places, wave = np.round(x).astype(np.int64), source.wave()
    power = np.abs(wave) ** 2
    reach = int(min(_OF_DURATION * power.sum() ** 2 / (power @ power + 1e-300), _OF_RECORD * x[-1]))
    if reach < 2 or places[-1] > _SPARSEST * x.size:
        return delays
    targets, noises = model.weighting.score_vectors(model.residual, source.frequency)
    targets, noises = targets + model.values(source), noises * noise_around(model, source).ratios
    size = fft.next_fast_len(int(places[-1]) + reach + 2)
    course = fft.fft(np.bincount(places, wave.real) + 1j * np.bincount(places, wave.imag), size).conj()
    lags, strongest = np.arange(-reach, reach + 1), np.argmax(np.abs(model.gains(source)) ** 2 / noises)
    for c in np.delete(np.arange(len(targets)).reshape(-1, together), strongest // together, axis=0):
        sums = fft.ifft(fft.fft([np.bincount(places, row) for row in targets[c]], size) * course)[:, lags]
        explained = (2 / noises[c]) @ np.abs(sums) ** 2 / power.sum()
        best = 1 + int(np.argmax(explained[1:-1]))
        left, middle, right = explained[best - 1 : best + 2]
        least = np.interp(delays[strongest], lags, explained) + _PENALTY + 2 * np.log(lags.size)
        shift = (left - right) / (2 * (left + right - 2 * middle) - 1e-300)
        delays[c] = lags[best] + shift if middle >= max(left, right) and middle > least else delays[strongest]
    return delays
