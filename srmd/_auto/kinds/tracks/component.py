"""A track, as a component of the model."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from srmd._auto.component import Continuing, Spectrum
from srmd._auto.curves.chain import AMPLITUDE
from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import Track, refit
from srmd._auto.data import Data
from srmd._auto.kinds.tracks.easing import ramp
from srmd._auto.noise.periodogram import BRIEF_RATIO, LONG_RECORD
from srmd._auto.noise.process import Process
from srmd._base.cached import cached
from srmd._base.compiled import Array

LOOK_ELSEWHERE = 15.0  # Past ln m: what the best of all tracks in noise alone can gain.
# What the best of its forms gains on a line that it stands in for; a track costs that in full from this share
# of the variance. A faint one, whose only rival is the noise, is penalised for it in that.
_FORM, _FORM_SHARE = 8.0, 0.3
_LONG = 300_000  # Samples, from which a track keeps only its values: a quarter of its memory.
_MEMORY = 500  # Samples to each side of a brief track, beyond which the noise says little of it.
_FULL_VOICE = 0.4  # Of its peak. A track that starts fainter stands in for no line.


@dataclass(frozen=True, eq=False)
class TrackComponent(Continuing):
    data: Data
    track: Track
    is_settled: bool = False  # Whether it comes from a draft that was refined to the end.
    eased: tuple[int, ...] = ()  # Which of its first and last has a ramp. Its row ends in the middle of that.
    tried: frozenset[Hashable] = frozenset()  # The rearrangements that its draft has tried already.

    def __post_init__(self) -> None:
        if self.data.x.size > _LONG:
            self.track.lighten()

    @cached
    def ramps(self) -> list[tuple[slice, Array]]:
        """What its eased ends add to the track, and at which samples."""
        return [ramp(self.track, end, self.data.x) for end in self.eased]

    @cached
    def where(self) -> slice:
        parts = [self.track.where, *(near for near, _ in self.ramps)]
        return slice(min(part.start for part in parts), max(part.stop for part in parts))

    @cached
    def values(self) -> Array:
        own = self.data.unweighted(self.track.values, self.track.where)
        if not self.eased:
            return own
        values = np.zeros(self.where.stop - self.where.start)
        for near, added in (self.track.where, own), *self.ramps:
            values[near.start - self.where.start :][: added.size] += added
        return values

    @cached
    def energy(self) -> float:
        return float(self.values @ self.values)

    @property
    def dof(self) -> float:
        return self.track.dof

    @cached
    def search_penalty(self) -> float:
        size, sizes = self.data.x.size, self.track.chain[:, AMPLITUDE]
        may_be_a_line = sizes[0] > _FULL_VOICE * sizes.max()
        form = _FORM * min(self.energy / size / _FORM_SHARE, 1) * may_be_a_line
        return float(np.log(size) + LOOK_ELSEWHERE + form)

    def continues(self, others: Sequence["TrackComponent"]) -> bool:
        return self.track.continues(each.track for each in others)

    @cached
    def spectrum(self) -> Spectrum:
        bins = self.data.bins
        return Spectrum(bins.frequency, bins.of_stretch(self.values, self.where), bins.dof)

    @property
    def frequency(self) -> float:
        return self.track.frequency

    @property
    def fundamental(self) -> float:
        return self.track.frequency if self.track.partials else np.nan

    def at(self, x: Array) -> Array:
        ends = [border(self.data.x, index) for index in (self.track.first, self.track.last)]
        values, inside = np.zeros(x.size), slice(*np.searchsorted(x, ends))
        values[inside] = self.track.bridged()(x[inside]).real
        for near, added in (ramp(self.track, end, x) for end in self.eased):
            values[near] += added
        return values

    def refit(self, target: Array, noise: Process) -> "TrackComponent":
        """The residual is weighted by the noise's colour, so that loud noise elsewhere does not leak in."""
        level, own, first = float(noise.density(np.array([self.frequency]))[0]), self.track.where, 0
        if self.values.size * BRIEF_RATIO < target.size > LONG_RECORD:
            around = slice(first := max(self.where.start - _MEMORY, 0), self.where.stop + _MEMORY)
            target, noise = target[around], noise.within(around)
        rest = target.copy()
        rest[self.where.start - first : self.where.stop - first] -= self.values
        score_vector = self.data.unweighted(
            level * noise.solve(rest)[own.start - first : own.stop - first], own
        )
        track = refit(self.track, self.track.values + score_vector, level, 1)
        return replace(self, track=track) if track.is_sound(self.data.top) else self

    def rows(self, noise: float) -> list:
        return [self.track if self.track.root is None else self.track.but(root=None)]
