"""Wandering rhythms traced as wholes: ridge by ridge, and tried both ways wherever two of them meet.

A path has a frequency for each frame of a spectrogram, and zero before and after its rhythm.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from srmd._auto.curves.chain import FREQUENCY, TIME
from srmd._auto.curves.track import Track
from srmd._auto.kinds.tracks import ridge
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.envelopes import Strand, tracks_along
from srmd._auto.kinds.tracks.growth import CAUTION
from srmd._auto.kinds.tracks.pursuit import Pursuit
from srmd._base.compiled import Array

_MOST_RHYTHMS, _MOST_MEETINGS = 3, 3  # Rhythms, and meetings of two.
_MEET = 0.5  # Cycles per window, within which two ridges are one.
_NEAR, _LOOKS = 1.5, 200  # The ratio of frequencies within which tracks may be mixed up; at so many times.
_BOUNCE = 50.0  # The penalty of two paths that meet and do not cross. Chance tips a plain fit by about this.
_DOUBT = 60.0  # By which the rough cost may err. The model's own decides.
_REACH = 2  # Frames beyond its end, within which a path may meet another.
_GUIDES = 8  # The lowest partials, which correct a phase.


class _Traced(NamedTuple):
    paths: list[Array]
    tracks: list[Track | None]  # along each, if it is sound
    draft: Draft
    cost: float


def traced(bare: Draft, centre: float, rng: np.random.Generator) -> list[Track]:
    """In the residual of a draft with no tracks, around the frequency `centre`."""
    tracer = _Tracer(bare, centre, rng)
    best = _Traced([], [], bare, bare.rough_cost())
    for _ in range(_MOST_RHYTHMS):
        if (more := tracer.extended(best)) is None or more.cost > best.cost + _DOUBT:
            break
        best = more
        Pursuit(best.draft, rng).listen()
        bare.floor = best.draft.floor
    # The first may have run along a harmonic of a later one.
    if len(best.paths) > 1 and (again := tracer.extended(tracer.fitted(best.paths[1:], best))):
        best = min(best, again, key=lambda each: each.cost)
    return best.draft.tracks


def are_apart(tracks: list[Track]) -> bool:
    """Whether they are few, and no two meet or face each other. Tracing would then find the same."""
    return len(tracks) <= _MOST_RHYTHMS and not any(_come_near(*pair) for pair in combinations(tracks, 2))


def _come_near(a: Track, b: Track) -> bool:
    """Where both sound, or else across the pause between them."""
    times = np.linspace(max(a.ends[0], b.ends[0]), min(a.ends[1], b.ends[1]), _LOOKS)
    low, high = np.sort([np.abs(np.interp(times, *t.chain[:, [TIME, FREQUENCY]].T)) for t in (a, b)], axis=0)
    return bool(np.any(high < _NEAR * low))


class _Tracer:
    def __init__(self, bare: Draft, centre: float, rng: np.random.Generator) -> None:
        self.bare, self.centre, self.window, self.times = bare, centre, ridge.CYCLES / centre, np.zeros(0)
        (pursuit := Pursuit(bare, rng)).listen()
        self.survey = pursuit.survey

    def extended(self, known: _Traced) -> _Traced | None:
        """With the clearest ridge that the `known` leave, going the cheaper way wherever it meets them."""
        seen = self.survey.at_window(self.bare.data.weighted(known.draft.residual), self.window)
        if (path := ridge.clearest(seen, self.centre, self.bare.floor)) is None:
            return None
        self.times = seen.times
        best = self.fitted([*known.paths, path], known)
        for k, old in enumerate(known.paths):
            for zone in islice(_meetings(old, best.paths[-1], self.window), _MOST_MEETINGS):
                best = self._through(best, k, zone)
        return best

    def _through(self, known: _Traced, k: int, zone: slice) -> _Traced:
        """The cheapest way for the path `k` and the last one to go through the `zone` in which they meet."""
        (*before, b), a = known.paths, known.paths[k]
        closest = zone.start + int(np.argmin(np.where(a * b > 0, np.abs(a - b), np.inf)[zone]))
        middle = slice(max(closest - 1, zone.start), min(closest + 2, zone.stop))
        rivals = [known]
        for tails, cut in ((b, a), zone), ((a, b), zone), ((b, a), middle):
            p, q = _bridged(a, tails[0], cut), _bridged(b, tails[1], cut)
            if min(map(np.count_nonzero, (p, q))) >= ridge.FEWEST_FRAMES:
                rivals.append(self.fitted([*before[:k], p, *before[k + 1 :], q], known))
        return min(
            rivals, key=lambda each: each.cost + _BOUNCE * _bounce(each.paths[k], each.paths[-1], zone)
        )

    def fitted(self, paths: list[Array], known: _Traced) -> _Traced:
        """A path that is not `known` is fitted as a sinusoid at first, and then with its harmonics."""
        tracks = {id(path): track for path, track in zip(known.paths, known.tracks, strict=True)}
        before = [tracks.get(id(path)) for path in paths]
        first = self._along(paths, before)
        is_richer = any(
            new and new.partials and not old for old, new in zip(before, first.tracks, strict=True)
        )
        return (
            min(first, self._along(paths, first.tracks), key=lambda each: each.cost) if is_richer else first
        )

    def _along(self, paths: list[Array], guides: list[Track | None]) -> _Traced:
        draft = self.bare.without([])
        strands = list(map(self._strand, paths, guides))
        rates = [np.ptp(each.turns[each.where]) / np.ptp(draft.x[each.where]) for each in strands]
        noise = float(np.mean(draft.floor(np.array(rates))))
        guesses = tracks_along(draft.data, draft.residual, strands, self.window, noise)
        tracks: dict[Track, Track | None] = dict.fromkeys(guesses)
        for guess in guesses:
            draft.put(guess)
        for guess in sorted(guesses, key=lambda track: -track.energy):
            draft.flexible, noise = bool(guess.partials), draft.ambient(guess)
            draft.take(guess)
            track = draft.with_harmonics(draft.fitted(guess, noise, 2, CAUTION), CAUTION, 2)
            if track.is_sound(draft.top):
                draft.put(track)
                tracks[guess] = track
        return _Traced(paths, list(tracks.values()), draft, draft.rough_cost())

    def _strand(self, path: Array, guide: Track | None) -> Strand:
        x, active = self.bare.x, self.times[path > 0]
        if guide:
            return Strand(
                guide.phase(x), guide.where, tuple(p.order for p in guide.partials[:_GUIDES]) or (1,)
            )
        return Strand.along(x, active, path[path > 0], self.times[1] - self.times[0])


def _meetings(a: Array, b: Array, window: float) -> Iterator[slice]:
    """The runs of frames in which two paths, or their ends, are too close to be told apart.

    One of them at least must come from before it, and one must go on.
    """
    wide = [np.where(path > 0, path, ndimage.maximum_filter1d(path, 2 * _REACH + 1)) for path in (a, b)]
    is_close = (np.abs(wide[0] - wide[1]) * window < _MEET) & (wide[0] > 0) & (wide[1] > 0)
    for (zone,) in ndimage.find_objects(ndimage.label(ndimage.maximum_filter1d(is_close, 3))[0]):
        if (a + b)[: zone.start].any() and (a + b)[zone.stop :].any():
            yield zone


def _bridged(head: Array, tail: Array, zone: slice) -> Array:
    """The one path before the `zone`, the other after it, and a straight line between."""
    frames = np.arange(head.size)
    if not head[: zone.start].any():
        return tail * (frames >= zone.start)
    if not tail[zone.stop :].any():
        return head * (frames < zone.stop)
    path = np.concatenate([head[: zone.start], 0 * head[zone], tail[zone.stop :]])
    return np.interp(frames, frames[path > 0], path[path > 0], 0, 0)


def _bounce(a: Array, b: Array, zone: slice) -> bool:
    """Whether two paths that come together in the `zone` leave it on the sides that they came from."""
    ends = [zone.start - 1, zone.stop]
    return bool(a[ends].all() and b[ends].all() and np.prod(a[ends] - b[ends]) > 0)
