"""A track from the analytic signal in a band, for a rhythm that wanders too much to be followed."""

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.curves.waves import quadrature
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.growth import CAUTION
from srmd._base.compiled import TAU

# The mean of ln power, less the ln of its mean, is −0.58 for noise and 0 for a steady envelope.
_STEADY = -0.45
_BINS_PER_WINDOW = 4
_TAPER = np.exp(-0.5 * (np.arange(-8, 9) / 2) ** 2)  # In bins. It passes what lies within the reach.
_ROUNDS = 3  # Of fitting, each with the noise that the last one left.


def whole_track(draft: Draft, centre: float, reach: float, only_waves: bool = False) -> Track | None:
    """The track, with its harmonics, that the residual holds within `reach` of the frequency `centre`."""
    if (track := _outline(draft, centre, reach)) is None:
        return None
    for count in range(_ROUNDS):
        if count == 1 and only_waves and not draft.with_harmonics(track, None, fewest=2).partials:
            return None
        noise = draft.ambient(track, draft.residual[track.where] - track.values)
        track = draft.fitted(track, noise, 2, CAUTION)
    track = draft.with_harmonics(track, CAUTION)
    return track if track.is_sound(draft.top) else None


def _outline(draft: Draft, centre: float, reach: float) -> Track | None:
    """None if the envelope keeps fading out, as that of noise does."""
    x, span, window = draft.x, draft.span, max(0.33 / reach, 4.0)
    count = int(_BINS_PER_WINDOW * span / window)
    if not _TAPER.size < count < _BINS_PER_WINDOW * x.size:
        return None
    place = np.minimum((x * (count / span)).astype(np.int64), count - 1)
    cosine, sine = quadrature(x, -centre)
    pull, root = draft.data.weighted(draft.residual), draft.data.root
    weights = None if root is None else root**2
    sums = [np.bincount(place, each, count) for each in (pull * cosine, pull * sine, weights)]
    real, imag, weight = (np.convolve(row, _TAPER, "same") for row in sums)
    seen = weight > np.median(weight[weight > 0]) / 3
    time, z = ((np.arange(count) + 0.5) * span / count)[seen], 2 * (real + 1j * imag)[seen] / weight[seen]
    power = np.abs(z) ** 2 + 1e-300
    if time.size < _TAPER.size or np.mean(np.log(power)) - np.log(power.mean()) < _STEADY:
        return None
    turns = centre * time + np.unwrap(np.angle(z)) / TAU
    chain = np.column_stack([time, np.gradient(turns, time), 0 * time, np.abs(z), turns])
    return draft.along(chain, window, (0.0, span))
