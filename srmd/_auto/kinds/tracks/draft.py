"""A draft: tracks and a trend that change in place, while a proposal is being worked out."""

import math
from collections.abc import Hashable, Sequence
from copy import copy

import numpy as np

from srmd._auto.curves import chain as chains
from srmd._auto.curves.curve import gather
from srmd._auto.curves.pieces import Piece, TrendFit, knot_spacing, trend_dof, trend_values
from srmd._auto.curves.track import PENALTY, PLAIN_DOF, SEVERAL, Track, from_chain, refit
from srmd._auto.data import Data
from srmd._auto.kinds.tracks.component import LOOK_ELSEWHERE
from srmd._auto.kinds.tracks.extent import move_ends, release
from srmd._auto.kinds.tracks.partials import with_partials
from srmd._auto.kinds.tracks.screen import Screen
from srmd._auto.noise import fitting
from srmd._auto.noise.floor import Floor
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array
from srmd._base.dsp import variance

_OVERHEAD, _PER_KNOT = 8000, 100  # The cost of a refit, and of each of its knots, in samples.
_CONTINUATION = 0.4  # Of the threshold. Noise has far fewer chances at one given place than anywhere at all.
_ALONE = 0.25  # Of a wave's variance. With less left over, there is no other source for it to poach from.
_HARMONIC_ROUNDS, _GROWING = 6, 1.1  # Another round follows while the partials grow by this factor.
_TRACK_DOF = 2.0  # What one more track counts for, beyond its own parameters.
_BINS_PER_CYCLE, _FEWEST_BINS = 1.3, 16  # Per cycle, which spans half an octave to each side; and at least.
_END_ROUNDS = 4  # Of moving the ends and refitting in turn.
_WORTHWHILE = 0.1  # Noise variances that a refit must gain.
# Over the tracks of a proposal. It is given up if so many more like the last would not do.
_SWEEPS, _MORE_SWEEPS = 6, 3
# Times the penalty of the old tracks. Of the proposals that win, one in 200 starts further behind.
_FAR_OFF = 5
_RISING = 4  # Times the lowest frequencies' noise: what the trend must stay below is a hump this high.
_GIVEN_WAY = 2.0  # Times the residual's energy. A trend that leaves so much more has made the noise red.
_TO_ONE = np.linspace(1, 0, 40)  # The powers of a frequency that lead from it to 1.
_DOF_PER_CYCLE = 4  # That a spline needs to take in the slowest oscillation.


class Draft:
    """`residual` (m,) is what its tracks, its trend and any other components leave.

    It is held `Data.weighted`, as the tracks' values are, so that every sum of squares is a weighted one.
    """

    def __init__(
        self, data: Data, residual: Array, noise: Process, tracks: list[Track], trend: list[Piece]
    ) -> None:
        self.data, self.x, self.top, self.span, self.least = data, data.x, data.top, data.span, data.least
        self.residual, self.tracks, self.trend, self.may_jump = (
            data.weighted(residual).copy(),
            tracks,
            trend,
            True,
        )
        self.effort = 0  # Samples refitted so far: a measure of time that is the same on every machine.
        self.screen, self.tried = Screen(data, noise), set[Hashable]()  # See `Mover`.
        self.aside = 0.0  # The energy of slow noise that is out of the residual. The trend waits for it.
        # Whether partials' gains may vary. Until all sources are in, they would poach.
        self.flexible = any(track.is_rich for track in tracks)
        self.floor = Floor.white(variance(residual) + 1e-20)
        # The best of all features explains up to about this many variances of pure noise.
        self.threshold = 3.6 * math.log(data.x.size) + 9

    @property
    def samples(self) -> tuple[Array, Array]:
        """The times and the residual in which features are sought."""
        return self.data.telling(self.residual)

    @property
    def left(self) -> float:
        """The residual's energy."""
        return float(self.residual.dot(self.residual))

    def along(self, chain: Array, window: float, ends: tuple[float, float] | None = None) -> Track | None:
        """The track along a chain, before any fit."""
        return from_chain(self.x, chain, window, ends, self.data.root)

    def noise(self, track: Track) -> float:
        """The noise variance that a track sees, over the frequencies that it passes through."""
        if self.floor.is_white:
            return float(self.floor.levels[0])
        return float(track.shares.dot(self.floor(np.abs(track.chain[:, chains.FREQUENCY]))))

    def ambient(self, track: Track, rest: Array | None = None) -> float:
        """The noise variance that scales the penalty of a track's detail: that of the `rest` within half an
        octave of it.

        Modes not yet fitted count as noise here. That keeps a track stiff until they are out of the way.
        """
        x, rest = self.x[track.where], self.residual[track.where] if rest is None else rest
        count = int(min(max(_BINS_PER_CYCLE * track.frequency * track.length, _FEWEST_BINS), x.size / 4)) + 1
        energy = bins = 0.0
        for carrier in track.carriers:
            _, weight, step = gather(x, carrier, rest, count)
            energy, bins = energy + weight.dot(step * step), bins + weight.size
        least = self.floor.levels[0] if self.floor.is_white else max(self.least, 0.5 * self.floor.quietest)
        return float(max(energy / max(bins - track.dof, 0.5 * bins, 1), least))

    def put(self, track: Track) -> float:
        """Add a track. Returns the change in the residual's energy."""
        self.tracks.append(track)
        near = self.residual[track.where]
        near -= track.values
        return -float(2 * track.values.dot(near)) - track.energy

    def take(self, track: Track) -> float:
        """Remove a track. Returns the change in the residual's energy."""
        self.tracks.remove(track)
        near = self.residual[track.where]
        near += track.values
        return float(2 * track.values.dot(near)) - track.energy

    def fitted(self, track: Track, noise: float, rounds: int = 2, caution: float | None = None) -> Track:
        """A track that is not in the draft, refitted to the residual. `caution` is for `release`."""
        track = self._refit(track, noise, rounds)
        for _ in range(_END_ROUNDS):
            moved = move_ends(track, self.residual, noise)
            if caution is not None:
                moved = release(moved, self.residual[moved.where] - moved.values, noise, caution)
            if moved is track:
                break
            track = self._refit(moved, noise, 2)
        return track

    def with_harmonics(self, track: Track, caution: float | None, fewest: int = SEVERAL) -> Track:
        """A track that is not in the draft, with its partials if it has the `fewest` or had some before.

        Each one found sharpens the phase for more.
        """
        plain = track
        for _ in range(_HARMONIC_ROUNDS):
            before = track
            target = self.residual[track.where]
            flexible = self.flexible or variance(target - track.values) < _ALONE * variance(track.values)
            track = with_partials(track, target, self.top, self.floor, bool(flexible))
            self.effort += len(track.partials) * (target.size + _OVERHEAD)
            if track is before:
                break
            noise = self.ambient(track, self.residual[track.where] - track.values)
            track = self.fitted(track, noise, 2, caution)
            if len(track.partials) <= len(before.partials) * _GROWING:
                break
        return track if plain.partials or len(track.partials) >= fewest else plain

    def _refit(self, track: Track, noise: float, rounds: int) -> Track:
        self.effort += rounds * (
            (track.last - track.first) * (1 + len(track.partials) // 4)
            + _OVERHEAD
            + int(_PER_KNOT * track.length / min(track.detail))
        )
        return refit(track, self.residual[track.where], noise, rounds)

    def polish(self, track: Track, caution: float | None = None) -> Track:
        """Refit a track of the draft. It stays as it is unless that gains."""
        noise = self.ambient(track)
        self.take(track)
        better = self.fitted(track, noise, 1, caution)
        if track.partials:
            better = self.with_harmonics(better, caution)
        if self.cost(better, noise) > self.cost(track, noise) - _WORTHWHILE * noise or not better.is_sound(
            self.top
        ):
            better = track
        self.put(better)
        return better

    def attempt(
        self, old: Sequence[Track], new: Sequence[Track | None], caution: float | None = None
    ) -> bool:
        """Put `new` in the place of `old`, if after fitting it describes the signal more cheaply."""
        tracks = [track for track in new if track is not None]
        noise = self.ambient(max(old, key=lambda track: (track.is_rich * track.dof, track.energy)))
        before = sum(track.dof + _TRACK_DOF for track in old) * PENALTY * noise
        original, energy = list(self.tracks), 0.0
        for track in old:
            energy += self.take(track)
        for track in tracks:
            energy += self.put(track)
        excess = np.inf
        for sweep in range(_SWEEPS):
            for k, track in enumerate(tracks):
                energy += self.take(track)
                tracks[k] = self.fitted(track, noise, 1, caution if sweep else None)
                if any(each.partials for each in old) and (sweep == 0 or not tracks[k].is_rich):
                    tracks[k] = self.with_harmonics(tracks[k], caution)
                energy += self.put(tracks[k])
            after = sum(track.dof + _TRACK_DOF for track in tracks) * PENALTY * noise
            previous, excess = excess, energy + after - before
            if excess < -PENALTY * noise and all(track.is_sound(self.top) for track in tracks):
                return True
            if excess > min(_MORE_SWEEPS * (previous - excess), _FAR_OFF * before):
                break
        for track in tracks:
            self.take(track)
        for track in old:
            self.put(track)
        self.tracks = original
        return False

    def significance(self, track: Track, strict: bool = False) -> float:
        """The energy that a track of the draft explains, over the most that noise would give it."""
        explained = track.energy + 2 * track.values.dot(self.residual[track.where])
        noise = self.noise(track)
        if strict and not self.floor.is_white:
            noise = max(noise, self.ambient(track))
        threshold = self.threshold * (_CONTINUATION if track.continues(self.tracks) else 1.0)
        return float(explained / noise / (threshold + 2 * PENALTY * max(track.dof - PLAIN_DOF, 0)))

    def stands_out(self, track: Track, strict: bool) -> bool:
        """Whether a track of the draft is clear of the floor, or else of a coloured noise."""
        if track.is_rich or self.significance(track, strict) >= 1:
            return True
        return (
            not self.floor.is_white
            and self.screen.gain(self.without([track]).residual, track) > LOOK_ELSEWHERE
        )

    def rough_cost(self) -> float:
        """About that of the model that it would make, in noise of any colour."""
        sizes = sum(t.dof * (1 + np.log1p(t.energy / (t.dof * self.noise(t)))) for t in self.tracks)
        return self.screen.cost(self.residual) + float(
            sizes + len(self.tracks) * (np.log(self.x.size) + LOOK_ELSEWHERE)
        )

    @property
    def spare(self) -> float:
        """The share of the noise that the fit leaves in the residual."""
        return max(1 - self.dof / self.x.size, 0.05)

    @property
    def dof(self) -> float:
        return sum(track.dof + _TRACK_DOF for track in self.tracks) + trend_dof(self.trend)

    def without(self, tracks: Sequence[Track]) -> "Draft":
        """An empty draft of what `tracks` and the residual hold together."""
        other = copy(self)
        other.tracks, other.residual, other.effort = list(tracks), self.residual.copy(), 0
        for track in tracks:
            other.take(track)
        return other

    def fit_trend(self, rival: float) -> None:
        """Refit the trend, but not so freely that it could take in an oscillation of energy `rival`."""
        if self.aside:
            return
        data, pieces, before = self.data, self._best_trend(rival), self.left
        self.residual += data.weighted(trend_values(self.x, self.trend) - trend_values(self.x, pieces))
        self.trend = pieces
        if self.left > _GIVEN_WAY * before:
            self.screen = Screen(
                data, fitting.rough(data.bins, data.unweighted(self.residual), data.quietest)
            )

    def _best_trend(self, rival: float) -> list[Piece]:
        span = self.span
        # The trend stays below every track, and below any frequency where the noise rises.
        noise, frequency = float(self.floor(3 / span)), (3 / span) ** _TO_ONE
        rising = frequency[self.floor(frequency) > _RISING * noise]
        lowest = min([1.0, *rising, *(track.frequency for track in self.tracks)])
        detail = knot_spacing(span, lowest)
        target = self.data.unweighted(self.residual) + trend_values(self.x, self.trend)
        penalty = max(PENALTY * noise, rival / _DOF_PER_CYCLE)
        fit = TrendFit(self.x, target, detail, penalty, root=self.data.root)
        if not self.may_jump:
            return [fit.piece(0, self.x.size)]
        return fit([piece.first for piece in self.trend[1:]], stay=rival > 0)

    def cost(self, track: Track, noise: float) -> float:
        shared = track.values.dot(self.residual[track.where])
        return float(track.energy - 2 * shared + PENALTY * noise * track.dof)
