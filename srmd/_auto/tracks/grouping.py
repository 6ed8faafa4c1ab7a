"""Tracks into modes."""

import numpy as np

from srmd._auto.tracks.chain import AMPLITUDE, FREQUENCY, TIME
from srmd._auto.tracks.sidebands import families
from srmd._auto.tracks.track import Track

MOST_MODES = 60
_SAME_PITCH = 0.04  # Relative difference of frequency up to which a later track resumes an earlier one.
_CORRECTION = 0.05  # Of a track's energy: anything weaker and unresolved from it is part of it.
_SEQUEL = 2.0  # After a step in pitch, a track is a mode of its own, but the first to be merged.
_FAR = 4.0  # A surplus group further than this from all others is left in the residual.


def group(
    tracks: list[Track], trend_energy: float | None, n_modes: int | None
) -> tuple[list[list[Track]], bool]:
    """The tracks of each oscillating mode, and whether the trend is a mode too.

    `trend_energy` is the trend's energy about its mean, or None if there is no trend.
    """
    tracks = sorted(tracks, key=lambda track: -track.energy)
    # Each track hangs on one stronger track at most, so that no weak one can bridge two modes.
    distances = [[_distance(strong, weak) for strong in tracks[:k]] for k, weak in enumerate(tracks)]
    for strongest, *others in families(tracks):
        for k in others:
            distances[k][strongest] = min(distances[k][strongest], 0.9)
    nearest = np.array([min(row, default=np.inf) for row in distances])
    trend, linked = trend_energy is not None, nearest < 1
    if n_modes is not None:
        missing = n_modes - trend - np.count_nonzero(~linked)
        energy = np.array([track.energy for track in tracks])
        linked[np.argsort(-energy * np.where(linked, nearest, 0), kind="stable")[: max(missing, 0)]] = False
    groups: dict[int, list[int]] = {}
    root = list(range(len(tracks)))
    for k in range(len(tracks)):
        root[k] = root[int(np.argmin(distances[k]))] if linked[k] else k
        groups.setdefault(root[k], []).append(k)

    def energy_of(key: int) -> float:
        return sum(tracks[k].energy for k in groups[key])

    while groups and len(groups) + trend > (n_modes or MOST_MODES):
        weakest = min(groups, key=energy_of)
        if n_modes and trend and (trend_energy or 0.0) < energy_of(weakest):
            trend = False
            continue
        members = groups.pop(weakest)
        apart = {
            key: min(distances[max(k, weakest)][min(k, weakest)] for k in group)
            for key, group in groups.items()
        }
        if apart and min(apart.values()) < (_FAR if n_modes else np.inf):
            groups[min(apart, key=apart.__getitem__)] += members
    return [[tracks[k] for k in members] for members in groups.values()], trend


def _distance(strong: Track, weak: Track) -> float:
    """Below 1 if the weak track resumes or corrects the strong one."""
    ratio = max(strong.frequency, weak.frequency) / (min(strong.frequency, weak.frequency) + 1e-300)
    if ratio > 8:
        return 10 * ratio
    time, weight = weak.chain[:, TIME], weak.chain[:, AMPLITUDE] ** 2 + 1e-300
    weight = weight / weight.sum()
    loud = strong.chain[strong.chain[:, AMPLITUDE] >= 0.2 * strong.chain[:, AMPLITUDE].max()]
    theirs = np.interp(time, loud[:, TIME], loud[:, FREQUENCY])
    apart = np.abs(weak.chain[:, FREQUENCY] - theirs)
    duration = weak.duration
    beside = np.interp(time, strong.chain[:, TIME], strong.chain[:, AMPLITUDE], left=0, right=0)
    if weight @ (beside > 0.3 * np.minimum(weak.chain[:, AMPLITUDE], loud[:, AMPLITUDE].max())) < 0.3:
        audible = np.flatnonzero(weight > 0.04 * weight.max())
        facing = audible[0] if time.mean() > loud[:, TIME].mean() else audible[-1]
        resolution = 0.5 / min(duration, strong.length)
        distance = min(
            float(apart[facing] / (_SAME_PITCH * abs(theirs[facing]) + resolution)),
            abs(weak.frequency - strong.frequency) / (_SAME_PITCH * strong.frequency + resolution),
        )
        return min(distance, _SEQUEL) if weak.takes_over_from(strong) else distance
    # The weaker it is, the further out a correction may lie.
    share = weak.energy / (strong.energy + 1e-300)
    resolution = 1.5 / duration + 0.2 / strong.window
    reach = resolution * (_CORRECTION / share) ** 0.25 if share < _CORRECTION else resolution
    louder = weak.chain[:, AMPLITUDE].max() / strong.chain[:, AMPLITUDE].max()
    return float(max(weight @ apart / reach, (share / _CORRECTION) ** 0.5, louder / 0.6))
