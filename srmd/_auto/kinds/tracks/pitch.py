"""Waves whose pitch glides and pauses, from the lag at which each stretch of the signal repeats."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from srmd._auto.curves.track import Track, steady_partials
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.envelopes import Strand, tracks_along
from srmd._auto.kinds.tracks.partials import MOST_PARTIALS
from srmd._auto.noise.envelope import Envelope
from srmd._base.compiled import Array
from srmd._base.dsp import variance
from srmd._base.viterbi import through_frames

_FRAMES = 2 ** np.arange(6, 13)  # Samples, in which the usual pitch is sought.
_MOMENTS, _LOUD = 200, 0.6  # The most frames that are looked at, and the quantile from which one counts.
_NEARLY = 0.9  # Of the best likeness. The first lag with as much is the period, and later ones are multiples.
_RANGE, _LAGS = 0.75, 96  # Octaves to each side of the usual pitch, and the lags tried in them.
_WINDOW = 3.0  # Usual periods over which a lag is judged. Frames are one apart.
_VOICED = 0.5  # The likeness from which a frame repeats.
_QUIET = 1e-3  # Of the usual loud frame's power. A fainter one counts for less.
# Penalties in likeness: of an octave between two frames, of a start or a stop, and of an octave's lower
# pitch.
_JUMP, _SWITCH, _LOWER = 3.0, 0.5, 0.06
_FEWEST_CYCLES, _SHORTEST_PERIOD = 4, 8
_SMOOTHING = 1.2  # Cycles, of the overall envelope.
_GUIDES, _SPACING = 4, 1.5  # The harmonics that correct the phase, and the cycles between their knots.
_SLIGHT = 0.01  # Of a stretch's variance: the noise of a first guess.
_DETAIL = 3.0  # Cycles between the closest knots of a wave's curves.
_ROUNDS = 2


def usual_pitch(y: Array) -> float | None:
    """Of the loud stretches of the evenly spaced `y` (m,), in the frames in which they repeat best."""
    best, pitch = _VOICED, None
    for size in _FRAMES[y.size > _FRAMES * _FEWEST_CYCLES].tolist():
        frames = np.lib.stride_tricks.sliding_window_view(y, size)[:: max(size // 2, y.size // _MOMENTS)]
        frames = frames - frames.mean(axis=1, keepdims=True)
        frames = frames[frames.var(axis=1) >= np.quantile(frames.var(axis=1), _LOUD)]
        products = fft.irfft(np.abs(fft.rfft(frames, 2 * size)) ** 2)[:, : size // 2]
        early, late = (
            np.cumsum(each**2, axis=1)[:, : size // 2 - 1 : -1] for each in (frames, frames[:, ::-1])
        )
        likeness = products / (np.sqrt(early * late) + 1e-300)
        likeness *= np.minimum.accumulate(likeness, axis=1) < 0  # It must first have become unlike itself.
        peaks = likeness.max(axis=1, keepdims=True)
        lags = np.argmax((likeness[:, :-1] >= _NEARLY * peaks) & (np.diff(likeness) < 0), axis=1)
        if np.median(peaks) > best and np.median(lags):
            best, pitch = np.median(peaks), float(1 / np.median(lags))
    return pitch


def overall_envelope(y: Array, usual: float) -> Envelope:
    """That of `y` (m,) itself. What such a wave leaves is its own irregularity, and grows with it."""
    hop = max(int(1 / (4 * usual)), 1)
    power = np.add.reduceat(y**2, starts := np.arange(0, y.size, hop)) / np.diff(starts, append=y.size)
    power = ndimage.gaussian_filter1d(power, _SMOOTHING / (usual * hop))
    gain = np.sqrt(np.interp(np.arange(y.size), starts + (hop - 1) / 2, power) + _QUIET * np.mean(y**2))
    return Envelope(gain / np.exp(np.mean(np.log(gain))), 0.0)


def waves(draft: Draft, usual: float) -> Iterator[Track]:
    """One for each stretch of the residual that repeats near the `usual` frequency. Times are even."""
    if not _SHORTEST_PERIOD < 1 / usual < draft.span / (4 * _FEWEST_CYCLES):
        return
    y = draft.data.unweighted(draft.residual)
    y = y - ndimage.uniform_filter1d(y, int(2 / usual))
    times, lags, likeness = _likeness(y, 1 / usual)
    path = _path(likeness, np.log2(lags))
    for (run,) in ndimage.find_objects(ndimage.label(path >= 0)[0]):
        if run.stop - run.start >= _FEWEST_CYCLES and (
            track := _wave(draft, y, times[run], 1 / lags[path[run]])
        ):
            yield track


def _likeness(y: Array, period: float) -> tuple[Array, Array, Array]:
    """The frames' times, the lags, and the correlation (frames, lags) of the signal with itself."""
    lags = np.unique(np.round(period * 2 ** np.linspace(-_RANGE, _RANGE, _LAGS)).astype(int))
    times, half = np.arange(period / 2, y.size, period), _WINDOW * period / 2
    energies, found = np.append(0, np.cumsum(y**2)), np.empty((times.size, lags.size))
    frames = np.diff(energies[np.clip(times + np.array([[-half], [half]]), 0, y.size).astype(int)], axis=0)
    least = _QUIET * np.quantile(frames, 0.9) + 1e-300
    for k, lag in enumerate(lags):
        products = np.append(0, np.cumsum(y[lag:] * y[:-lag]))
        low, high = np.clip(times - lag / 2 + np.array([[-half], [half]]), 0, y.size - lag).astype(int)
        power = (energies[high] - energies[low]) * (energies[high + lag] - energies[low + lag])
        found[:, k] = (products[high] - products[low]) / (np.sqrt(np.abs(power)) + least)
    return times, lags, found


def _path(likeness: Array, octaves: Array) -> Array:
    """For each frame, the place of its lag on the best path, or −1 where nothing repeats."""
    gains = np.column_stack([likeness - _LOWER * (octaves - octaves.mean()), np.full(len(likeness), _VOICED)])
    penalties = np.full((octaves.size + 1,) * 2, _SWITCH)
    penalties[:-1, :-1], penalties[-1, -1] = _JUMP * np.abs(octaves[:, None] - octaves), 0.0
    path = through_frames(gains, penalties, True)[1]
    return np.where(path < octaves.size, path, -1)


def _wave(draft: Draft, y: Array, times: Array, pitches: Array) -> Track | None:
    """Along those pitches, with a phase that its first harmonics have corrected."""
    period = times[1] - times[0]
    strand = Strand.along(draft.x, times, ndimage.gaussian_filter1d(pitches, 1.0, mode="nearest"), period)
    # The stretch repeats as a whole, so whatever lies on a harmonic is its own, however that changes.
    every = range(1, min(int(draft.top / pitches.mean()), MOST_PARTIALS) + 1)
    strand, y = strand._replace(orders=tuple(every[:_GUIDES])), draft.data.weighted(y)
    (track,) = tracks_along(draft.data, y, [strand], _SPACING * period, _SLIGHT * variance(y[strand.where]))
    rest = steady_partials(every[_GUIDES:], np.zeros(len(every[_GUIDES:]), complex))
    track = track.but(partials=(*track.partials, *rest), detail=(_DETAIL * period, _DETAIL * period))
    for _ in range(_ROUNDS):
        track = draft.with_harmonics(track, None)
    return track if track.is_sound(draft.top) else None
