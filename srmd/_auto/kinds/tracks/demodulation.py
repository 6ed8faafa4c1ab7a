"""A track in a band or along a ridge, for a rhythm that wanders too much to be followed link by link."""

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.envelopes import Strand, envelopes, tracks_along
from srmd._auto.kinds.tracks.growth import CAUTION
from srmd._base.compiled import Array
from srmd._base.dsp import median

# The mean of ln power, less the ln of its mean, is −0.58 for noise and 0 for a steady envelope.
_STEADY = -0.45
# The spacing of knots times the reach, which lets a swing that wide pass; and its least, in samples.
_PER_REACH, _CLOSEST = 0.14, 3.0
_LEVEL_DETAIL, _PHASE_DETAIL = 2.4, 1.65  # Its closest knots, in those. With finer ones it follows the noise.
_FEWEST_KNOTS, _SEEN = 7, 1 / 3  # In the record; and of the usual weight, which a knot in a gap lacks.
_SLIGHT = 1e-3  # Of its power: the noise of a first guess, which so keeps all its detail.
_ROUNDS = 3  # Of fitting, each with the noise that the last one left.


def in_band(data: Data, residual: Array, centre: float, reach: float) -> Track | None:
    """A first guess at what the weighted `residual` (m,) holds within `reach` of the frequency `centre`.

    None if its envelope is as unsteady as that of noise.
    """
    strand, spacing = Strand(centre * data.x, slice(0, data.x.size)), max(_PER_REACH / reach, _CLOSEST)
    if not _FEWEST_KNOTS < data.span / spacing < data.x.size:
        return None
    _, (z,), (weight,) = envelopes(data, residual, [strand], spacing)
    power = np.abs(z[weight > _SEEN * median(weight[weight > 0])]) ** 2 + 1e-300
    if np.mean(np.log(power)) - np.log(power.mean()) < _STEADY:
        return None
    (track,) = tracks_along(data, residual, [strand], spacing, _SLIGHT * power.mean(), rounds=2)
    return track.but(detail=(_LEVEL_DETAIL * spacing, _PHASE_DETAIL * spacing))


def along_ridge(draft: Draft, times: Array, frequency: Array, window: float) -> Track | None:
    """The track near a `frequency` that changes over those `times`, as seen through that `window`."""
    strand, noise = Strand.along(draft.x, times, frequency), float(np.mean(draft.floor(frequency)))
    return fitted(draft, tracks_along(draft.data, draft.residual, [strand], window, noise)[0])


def fitted(draft: Draft, track: Track, only_waves: bool = False) -> Track | None:
    """A first guess fitted to the draft's residual, with its harmonics."""
    for count in range(_ROUNDS):
        if count == 1 and only_waves and not draft.with_harmonics(track, None, fewest=2).partials:
            return None
        noise = draft.ambient(track, draft.residual[track.where] - track.values)
        track = draft.fitted(track, noise, 2, CAUTION)
    track = draft.with_harmonics(track, CAUTION)
    return track if track.is_sound(draft.top) else None
