"""A track in a band or along a ridge, for a rhythm that wanders too much to be followed link by link."""

import numpy as np

from srmd._auto.curves.track import FINER_PHASE, Track, from_chain
from srmd._auto.curves.waves import quadrature
from srmd._auto.data import Data
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.envelopes import Strand, tracks_along
from srmd._auto.kinds.tracks.growth import CAUTION
from srmd._base.compiled import TAU, Array
from srmd._base.dsp import median

# The mean of ln power, less the ln of its mean, is −0.58 for noise and 0 for a steady envelope.
_STEADY = -0.45
_WINDOW_PER_REACH, _SHORTEST = 0.33, 4.0  # The window times the reach; and its fewest samples.
_BINS_PER_WINDOW = 4
_TAPER = np.exp(-0.5 * (np.arange(-8, 9) / 2) ** 2)  # In bins. It passes what lies within the reach.
_SEEN = 1 / 3  # Of the usual weight, which a bin in a gap lacks.
_ROUNDS = 3  # Of fitting, each with the noise that the last one left.


def in_band(data: Data, residual: Array, centre: float, reach: float) -> Track | None:
    """A first guess at what the weighted `residual` (m,) holds within `reach` of the frequency `centre`.

    It is the band's analytic signal, whose phase may turn far faster than `envelopes.py` can follow.
    None if its envelope is as unsteady as that of noise.
    """
    x, span, turns, window = data.x, data.span, centre * data.x, max(_WINDOW_PER_REACH / reach, _SHORTEST)
    count = int(_BINS_PER_WINDOW * span / window)
    if not _TAPER.size < count < _BINS_PER_WINDOW * x.size:
        return None
    place = np.minimum((x * (count / span)).astype(np.int64), count - 1)
    cosine, sine = quadrature(turns, -1)
    score_vector, weights = data.weighted(residual), None if data.root is None else data.root**2
    sums = [np.bincount(place, each, count) for each in (score_vector * cosine, score_vector * sine, weights)]
    real, imag, weight = (np.convolve(row, _TAPER, "same") for row in sums)
    seen = weight > _SEEN * median(weight[weight > 0])
    time, z = ((np.arange(count) + 0.5) * span / count)[seen], 2 * (real + 1j * imag)[seen] / weight[seen]
    power = np.abs(z) ** 2 + 1e-300
    if time.size < _TAPER.size or np.mean(np.log(power)) - np.log(power.mean()) < _STEADY:
        return None
    turns = np.interp(time, x, turns) + np.unwrap(np.angle(z)) / TAU
    chain = np.column_stack([time, np.gradient(turns, time), 0 * time, np.abs(z), turns])
    return from_chain(x, chain, window, (0.0, span), data.root)


def along_ridge(draft: Draft, times: Array, frequency: Array, window: float) -> Track | None:
    """The track near a `frequency` that changes over those `times`, as seen through that `window`."""
    strand, noise = Strand.along(draft.x, times, frequency), float(np.mean(draft.floor(frequency)))
    (track,) = tracks_along(draft.data, draft.residual, [strand], window, noise)
    return fitted(draft, track.but(detail=(window, FINER_PHASE * window)))


def fitted(draft: Draft, track: Track, only_waves: bool = False) -> Track | None:
    """A first guess fitted to the draft's residual, with its harmonics."""
    for count in range(_ROUNDS):
        if count == 1 and only_waves and not draft.with_harmonics(track, None, fewest=2).partials:
            return None
        noise = draft.ambient(track, draft.residual[track.where] - track.values)
        track = draft.fitted(track, noise, 2, CAUTION)
    track = draft.with_harmonics(track, CAUTION)
    return track if track.is_sound(draft.top) else None
