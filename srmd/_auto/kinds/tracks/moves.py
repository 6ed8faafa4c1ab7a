"""Rearrangements that greedy growth cannot make. Each is kept only if the draft gets cheaper."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from srmd._auto.curves.chain import AMPLITUDE, FREQUENCY, TIME, of_chirplet
from srmd._auto.curves.chirplet import Chirplet, refine
from srmd._auto.curves.track import LOUD, PENALTY, Track, separated
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.partials import divided
from srmd._auto.kinds.tracks.resolution import exponentials
from srmd._base.compiled import Array
from srmd._base.dsp import median

Proposal = tuple[list[Track], list[Track | None]]

# For all moves: a fixed part, and a part per sample. A round may use a third of what is left.
_EFFORT, _EFFORT_PER_SAMPLE = 10e6, 60
_INTRICATE = 8  # Degrees of freedom. Two tones need 6, and two decays 8.
_MOST_DRIFT = 100  # Cycles. The swerves of beats stay below this; a sweep does not.
_HIGHEST_SKIP, _MISTUNED = 3, 0.02  # Of a harmonic: orders past the highest known, and its relative error.
_NEGLIGIBLE = 1e-4  # Of the strongest track's energy. Weaker tracks are only ever merged.
_SPLIT_STEPS, _SPLIT_SLACK = 15, 0.03  # Of the joint fit of two features, and the energy that they may miss.
_CANCELLING = 1.5  # Their energies over that of their sum. More would fit the samples and ruin the modes.
_SPLIT_UP_TO = 20_000  # Samples. In a longer track, two modes have beaten often enough to be found apart.
_ROUNDS = 3
_FEWEST = 8  # Samples in what is left of a track.
_UNRESOLVED, _WIDEST = 0.5, 0.2  # Two frequencies touch within these cycles per window, and this share.
# A join: the overlap as a share of the shorter, the gap in windows, and the step in cycles per window.
_MOST_OVERLAP, _WIDEST_GAP, _WIDEST_STEP = 0.8, 3, 1.5
# A fusion: its window in beats, its knots for each degree of freedom saved, and the size with no phase.
_PER_BEAT, _MOST_KNOTS, _SILENT = 0.2, 4, 0.03
_CROSSES, _DRIFT = 0.01, 0.7  # A crossing: the weaker one's least share, and the cycles apart that end it.
# Degrees of freedom below which there is nothing to repair: in an amplitude, a track, and two tracks.
_SHAPED, _WAVERING, _WAVERING_PAIR = 2.5, 9, 11
# A wave is tried as separate tracks with so many partials at most, if one slips so far.
_MOST_UNTIED, _SLIPPED = 4, 0.75
_RISEN = 0.25  # Of the peak: where a fade has begun.
# Of the size just after that: an end below the first is moved to the second.
_BELOW_SHOULDER, _ON_SHOULDER = 0.45, 0.7
_RESUMED, _ABRUPT = 0.6, 6  # A cut: the share of the rim that ends a silence, and a step over the usual one.
# A split: the share of a track that it takes in; its cycles per window.
_CORRECTION, _LEAST_SPLIT = 0.4, 0.15


class Mover:
    """Tries each move once on each arrangement of tracks."""

    def __init__(self, draft: Draft, rng: np.random.Generator, share: float) -> None:
        self.draft, self.rng = draft, rng
        self.allowance = share * (_EFFORT + _EFFORT_PER_SAMPLE * draft.x.size)

    def __call__(self, caution: float) -> bool:
        """One round, in which a track changes at most once. Returns whether any did."""
        draft, changed = self.draft, False
        limit, start = draft.effort + self.allowance / _ROUNDS, draft.effort
        for move, tracks in self._candidates():
            if draft.effort > limit:
                break
            key = (move.__name__, *map(self._likeness, tracks))
            if key in draft.tried or any(track not in draft.tracks for track in tracks):
                continue
            draft.tried.add(key)
            changed |= any(draft.attempt(old, new, caution) for old, new in move(*tracks))
        self.allowance -= draft.effort - start
        return changed

    def _likeness(self, track: Track) -> tuple[int, ...]:
        """Equal for a track and its slight refits."""
        steps = (
            3 * math.log(track.energy + 1e-300),
            2 * math.log(track.dof),
            math.log(self.draft.noise(track)) / 2,
        )
        places = (*(end / (2 * track.window) for end in track.ends), track.frequency * track.window)
        return tuple(round(value) for value in (*steps, *places))

    def _candidates(self) -> Iterator[tuple[Any, tuple[Track, ...]]]:
        tracks = sorted(self.draft.tracks, key=lambda track: -track.energy)
        pairs = list(neighbours(tracks))
        for cluster in connected(tracks, pairs):
            if sum(track.dof for track in cluster) > _INTRICATE:
                yield self.resolve, tuple(cluster)
        yield from ((self.join, pair) for pair in pairs)
        tracks = [track for track in tracks if track.energy > _NEGLIGIBLE * tracks[0].energy]
        for track in tracks:
            yield self.split, (track, *[b for a, b in pairs if a is track][:3])
            yield self.sharpen, (track,)
            yield self.untie, (track,)
        for pair in pairs:
            yield self.fuse, pair
            if pair[1].energy > _CROSSES * pair[0].energy:
                yield self.cross, pair
        yield from ((self.cut, (track,)) for track in tracks)

    def resolve(self, *tracks: Track) -> Iterator[Proposal]:
        """The tracks are a few tones or decays that lie close together."""
        main = tracks[0]
        if not main.partials and np.ptp(main.chain[:, FREQUENCY]) * main.length < _MOST_DRIFT:
            target = self.draft.without(tracks).residual
            strong = [track for track in tracks if track.energy > main.energy / 10]
            where = slice(min(track.first for track in strong), max(track.last for track in strong))
            yield from (
                (list(tracks), new) for new in exponentials(main.x, target, where, main.frequency, main.root)
            )

    def join(self, strong: Track, weak: Track) -> Iterator[Proposal]:
        """One track continues the other."""
        a, b = sorted((strong, weak), key=lambda track: sum(track.ends))
        overlap = a.ends[1] - b.ends[0]
        if overlap > _MOST_OVERLAP * min(a.length, b.length) or -overlap > _WIDEST_GAP * max(
            a.window, b.window
        ):
            return
        window = min(a.window, b.window)
        time = (a.ends[1] + b.ends[0]) / 2
        if overlap > 0:
            times = np.linspace(b.ends[0], a.ends[1], 16)
            lead = np.cumsum(a.amplitude(times) ** 2 - b.amplitude(times) ** 2)
            time = times[np.argmax(lead)]
        head, tail = _before(a, time - window / 2), _after(b, time + window / 2)
        if len(head) and len(tail) and abs(head[-1, FREQUENCY] - tail[0, FREQUENCY]) * window < _WIDEST_STEP:
            yield (
                [a, b],
                [self.draft.along(np.concatenate([head, tail]), window, (a.ends[0], b.ends[1]))],
            )

    def fuse(self, *tracks: Track) -> Iterator[Proposal]:
        """The tracks are parts of one modulated mode: a carrier and its side bands, or its corrections."""
        main = tracks[0]
        if any(_overlap(main, other) <= 0 for other in tracks[1:]) and len(tracks) == 2:
            return
        ends = min(track.ends[0] for track in tracks), max(track.ends[1] for track in tracks)
        beats = [
            np.abs(_separation(main, other)[1]).mean() for other in tracks[1:] if _overlap(main, other) > 0
        ]
        window = max(min(main.window, *(_PER_BEAT / (beat + 1e-12) for beat in beats), np.inf), main.finest)
        if (ends[1] - ends[0]) / window > _MOST_KNOTS * sum(track.dof + 2 for track in tracks):
            return
        time = np.linspace(*ends, int(4 * (ends[1] - ends[0]) / window) + 16)
        total, rate = np.zeros((2, time.size), complex)
        for track in tracks:
            inside = slice(*np.searchsorted(time, np.add(track.ends, (-0.5, 0.5))))
            part = track.amplitude(time[inside]) * np.exp(2j * np.pi * track.phase(time[inside]))
            total[inside] += part
            rate[inside] += part * track.phase.slope(time[inside])
        loud = np.abs(total) > _SILENT * np.abs(total).max()
        time, total, frequency = time[loud], total[loud], (rate[loud] / total[loud]).real
        chain = np.column_stack([time, frequency, 0 * time, np.abs(total), np.angle(total) / (2 * np.pi)])
        yield list(tracks), [self.draft.along(chain, window, ends)]

    def cross(self, a: Track, b: Track) -> Iterator[Proposal]:
        """Where two tracks meet, forget what lies between, and rejoin the ends one way or the other."""
        if _overlap(a, b) <= 0 or a.level.dof + a.phase.dof + b.level.dof + b.phase.dof < _WAVERING_PAIR:
            return
        times, apart = _separation(a, b)
        window, closest = min(a.window, b.window), int(np.argmin(np.abs(apart)))
        if abs(apart[closest]) * window > _UNRESOLVED:
            return
        # Two modes cannot be told apart until they have drifted about a cycle.
        drift = np.cumsum(np.abs(apart)) * (times[1] - times[0])
        near = times[np.abs(drift - drift[closest]) <= _DRIFT]
        low, high = min(near[0], times[closest] - window / 2), max(near[-1], times[closest] + window / 2)
        for p, q in ((b, a), (a, b)):
            chains = [
                np.concatenate([_before(head, low), _after(tail, high)]) for head, tail in ((a, p), (b, q))
            ]
            windows = min(a.window, p.window), min(b.window, q.window)
            yield [a, b], [self._along(*pair) for pair in zip(chains, windows, strict=True)]

    def sharpen(self, track: Track) -> Iterator[Proposal]:
        """What looks like a fade at an end is a switch."""
        if track.level.dof < _SHAPED:
            return
        time, amplitude = track.chain[:, TIME], track.chain[:, AMPLITUDE]
        ends = []
        for way in (1, -1):
            size = amplitude[::way]
            rise = int(np.argmax(size > _RISEN * size.max()))
            shoulder = size[rise : rise + max(3, int(2 * track.window / (time[1] - time[0])))].max()
            ends.append(
                time[::way][
                    np.argmax(size > _ON_SHOULDER * shoulder) if size[0] < _BELOW_SHOULDER * shoulder else 0
                ]
            )
        first, last = np.searchsorted(track.x, ends[0]), np.searchsorted(track.x, ends[1], side="right")
        for pair in dict.fromkeys([(first, last), (first, track.last), (track.first, last)]):
            if pair != (track.first, track.last) and pair[1] - pair[0] > _FEWEST:
                yield [track], [track.but(first=int(pair[0]), last=int(pair[1]))]

    def untie(self, track: Track) -> Iterator[Proposal]:
        """The partials are not quite in tune, as those of a bell are not: a gain turns round and round."""
        if not 1 < len(track.partials) <= _MOST_UNTIED:
            return
        time, parts = track.chain[:, TIME], separated(track)
        gains = [each.partials[0].cosine(time) - 1j * each.partials[0].sine(time) for each in parts]
        slips = np.unwrap(np.angle(gains)) / (2 * np.pi)
        if np.abs(slips[:, -1] - slips[:, 0]).max() < _SLIPPED:
            return
        chains = []
        for each, gain, slip in zip(parts, gains, slips, strict=True):
            size, turns = each.amplitude(time) * np.abs(gain), each.phase(time) + slip
            chains.append(np.column_stack([time, np.gradient(turns, time), 0 * time, size, turns]))
        yield [track], [self._along(chain, track.window) for chain in chains]

    def cut(self, track: Track) -> Iterator[Proposal]:
        """The track is two: with a silence between them, or a step in amplitude or frequency."""
        if track.level.dof + track.phase.dof < _WAVERING or track.last - track.first > _SPLIT_UP_TO:
            return
        time, frequency, amplitude = (track.chain[:, column] for column in (TIME, FREQUENCY, AMPLITUDE))
        rim = np.minimum(np.maximum.accumulate(amplitude), np.maximum.accumulate(amplitude[::-1])[::-1])
        valley = int(np.argmax(rim - amplitude))
        if amplitude[valley] < LOUD * rim[valley] and rim[valley] > LOUD * amplitude.max():
            loud = np.flatnonzero(amplitude > _RESUMED * rim[valley])
            low, high = time[loud[loud < valley][-1]], time[loud[loud > valley][0]]
        else:
            change = (
                np.abs(np.diff(amplitude)) + track.window * 6 * np.abs(np.diff(frequency)) * amplitude[1:]
            )
            k = int(np.argmax(change))
            if change[k] < _ABRUPT * median(change):
                return
            low, high = time[k] - track.window / 2, time[k + 1] + track.window / 2
        first, last = np.searchsorted(track.x, [high, low])
        if min(last - track.first, track.last - first) > _FEWEST:
            yield [track], [track.but(last=int(last)), track.but(first=int(first))]

    def split(self, *tracks: Track) -> Iterator[Proposal]:
        """The tracks are two features side by side, which were taken for one and its corrections."""
        main = tracks[0]
        tracks = tuple(track for track in tracks if track is main or track.energy < _CORRECTION * main.energy)
        if (
            sum(track.dof for track in tracks) < _WAVERING
            or main.level.dof < _SHAPED
            or main.values.size > _SPLIT_UP_TO
        ):
            return
        whole = _as_chirplet(tracks)
        slope = np.diff(main.chain[:, AMPLITUDE]) / np.diff(main.chain[:, TIME])
        beat = np.sqrt(np.mean(slope**2) / np.mean(main.chain[:, AMPLITUDE] ** 2)) / (2 * np.pi)
        offset = max(beat, _LEAST_SPLIT / whole.window) * self.rng.uniform(0.9, 1.1)
        guesses = [whole._replace(frequency=whole.frequency + way * offset) for way in (-1, 1)]
        draft, target = self.draft, self.draft.without(tracks).residual
        to_beat = target @ target - draft.left
        pair, explained = refine(*draft.data.telling(target), guesses, steps=_SPLIT_STEPS)
        allowance = (
            PENALTY * draft.noise(main) * sum(track.dof for track in tracks) + _SPLIT_SLACK * main.energy
        )
        if explained > to_beat - allowance and sum(each.energy for each in pair) < _CANCELLING * explained:
            yield list(tracks), [draft.along(of_chirplet(c, draft.x), c.window / 2) for c in pair]

    def _along(self, chain: Array, window: float) -> Track | None:
        return self.draft.along(chain, window, (chain[0, TIME], chain[-1, TIME])) if len(chain) else None


def harmonise(draft: Draft, most: int | None = None, fewest: int = 2) -> None:
    """Give each of the `most` strongest tracks the tracks and the faint partials that share its phase.

    It must end up with the `fewest` partials or more.
    """
    for track in sorted(draft.tracks, key=lambda track: -track.energy)[:most]:
        followers = [other for other in draft.tracks if other is not track and _in_tune(track, other)]
        groups = [[track, *followers]] * bool(followers) + [[track]] * (not track.is_rich)
        for group in groups if track in draft.tracks else ():
            # Where a weaker wave lies below, this one may be no more than its even harmonics.
            lowest = min((each.frequency for each in group if each.is_rich), default=track.frequency)
            divisor = round(track.frequency / lowest) if track.is_rich else 1
            seed = divided(track, divisor) if divisor > 1 else track
            wave = draft.without(group).with_harmonics(seed, None, fewest)
            grew = len(wave.partials) > len(track.partials) or (wave.partials and len(group) > 1)
            if grew and draft.attempt(group, [wave]):
                break


def _in_tune(a: Track, b: Track) -> bool:
    """Whether, while it is loud, the frequency of `b` is a whole multiple or part of that of `a`."""
    if b.energy > a.energy or _overlap(a, b) < b.length / 2:
        return False
    times = np.linspace(max(a.ends[0], b.ends[0]), min(a.ends[1], b.ends[1]), 16)
    sizes = np.abs(b.amplitude(times))
    times = times[sizes >= LOUD * sizes.max()]
    ratio = np.abs(b.phase.slope(times) / (a.phase.slope(times) + 1e-300)) + 1e-300
    ratio = ratio if median(ratio) > 1 else 1 / ratio
    order, highest = round(median(ratio)), a.partials[-1].order if a.partials else 1
    if not ((order > 1 or a.partials) and order <= highest + _HIGHEST_SKIP):
        return False
    return median(np.abs(ratio / order - 1)) < _MISTUNED


def neighbours(tracks: list[Track]) -> Iterator[tuple[Track, Track]]:
    """Pairs, in the order given, that come close in both time and frequency."""
    if len(tracks) < 2:
        return
    boxes = np.empty((len(tracks), 4))
    for box, track in zip(boxes, tracks, strict=True):
        amplitude = track.chain[:, AMPLITUDE]
        frequency = track.chain[amplitude >= LOUD * amplitude.max(), FREQUENCY]
        margin = _margin(track)
        box[:2] = track.ends[0] - 1.5 * track.window, track.ends[1] + 1.5 * track.window
        box[2:] = frequency.min() - margin, frequency.max() + margin
    for i, box in enumerate(boxes):
        later = boxes[i + 1 :]
        touching = np.all((later[:, ::2] <= box[1::2]) & (later[:, 1::2] >= box[::2]), axis=1)
        for j in np.flatnonzero(touching):
            a, b = tracks[i], tracks[i + 1 + j]
            if _overlap(a, b) <= 0 or np.abs(_separation(a, b)[1]).min() < _margin(a) + _margin(b):
                yield a, b


def _margin(track: Track) -> float:
    return min(_UNRESOLVED / track.window, _WIDEST * track.frequency)


def clusters(tracks: list[Track]) -> list[list[Track]]:
    """The sets of tracks that are connected through neighbours, each with its strongest first."""
    tracks = sorted(tracks, key=lambda track: -track.energy)
    return connected(tracks, neighbours(tracks))


def connected(tracks: list[Track], pairs: Iterable[tuple[Track, Track]]) -> list[list[Track]]:
    labels = {track: k for k, track in enumerate(tracks)}
    for a, b in pairs:
        old, new = labels[b], labels[a]
        labels = {track: new if label == old else label for track, label in labels.items()}
    found: dict[int, list[Track]] = {}
    for track, label in labels.items():
        found.setdefault(label, []).append(track)
    return list(found.values())


def _as_chirplet(tracks: Sequence[Track]) -> Chirplet:
    """The feature with the tracks' centre, spread and slope."""
    chain = np.concatenate([track.chain for track in tracks])
    weight = np.concatenate([t.chain[:, AMPLITUDE] ** 2 * t.length / len(t.chain) for t in tracks])
    weight /= weight.sum()
    lags = chain[:, TIME] - (time := weight @ chain[:, TIME])
    window = np.sqrt(2 * weight @ lags**2)
    chirp = 2 * (weight * lags) @ chain[:, FREQUENCY] / (window**2 + 1e-300)
    return Chirplet(time, weight @ chain[:, FREQUENCY], window, chirp)


def _before(track: Track, time: float) -> Array:
    return track.chain[track.chain[:, TIME] < time]


def _after(track: Track, time: float) -> Array:
    return track.chain[track.chain[:, TIME] > time]


def _overlap(a: Track, b: Track) -> float:
    return min(a.ends[1], b.ends[1]) - max(a.ends[0], b.ends[0])


def _separation(a: Track, b: Track) -> tuple[Array, Array]:
    """Times that two tracks share, and the difference of their frequencies there."""
    times = np.linspace(
        max(a.ends[0], b.ends[0]), min(a.ends[1], b.ends[1]), max(len(a.chain), len(b.chain), 100)
    )
    return times, a.phase.slope(times) - b.phase.slope(times)
