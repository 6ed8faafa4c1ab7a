"""A source: one time course, which reaches each channel with a gain, a phase and perhaps a delay."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import Track
from srmd._auto.kinds.tracks.component import LOOK_ELSEWHERE
from srmd._auto.kinds.trains.events import Events
from srmd._auto.kinds.trains.train import Train
from srmd._auto.modes.mode import Mode
from srmd._auto.noise.periodogram import Periodogram
from srmd._base.cached import cached
from srmd._base.compiled import TAU, Array
from srmd._base.dsp import likeness
from srmd._fit.atoms import analytic
from srmd._fit.model import Part

Form = tuple[Array, list[Part]]  # Atoms, and the parts that they name.

# The correlation of two views of one source; and if either is a band, which is blurred.
_SAME, _SAME_AS_BAND = 0.5, 0.25
_MISTUNED = 0.03  # Of its frequency: by how much two views of the narrowest resonance can differ.
_IN_GAINS = 2  # Degrees of freedom of a time course that its gains repeat: a size and a phase.
_BAND_DOF = 2  # A frequency and a width.


class Forms(NamedTuple):
    """Of a source that looks different in each channel, as a train does."""

    each: list[Form]
    gains: Array  # (C,)
    explained: Array  # (C,): noise variances


class Drift(NamedTuple):
    """A time course as one channel receives it, whose gain changes."""

    atoms: Array
    dof: float  # that this adds


class Whitening(NamedTuple):
    """Of a band: the filter that takes the channels' spectrum down to the noise beneath it."""

    values: Array  # (C, m): what it takes away
    log_determinant: float


@dataclass(frozen=True, eq=False)
class Emitter:
    """In channel c it is Re[gain[c]·z(t − delays[c])], where z is the sum of its mode's complex atoms."""

    x: Array
    mode: Mode
    delays: Array
    tracks: tuple[Track, ...] = ()
    train: Train | None = None  # which is never refitted in place
    forms: Forms | None = None
    drifts: Mapping[int, Drift] = field(default_factory=dict)  # by channel
    whitening: Whitening | None = None
    label: object = field(default_factory=object)  # It stays the same through every refit.
    _waves: dict[tuple[int, float], Array] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, mode: Mode, x: Array, delays: Array, start: float = 0.0) -> "Emitter":
        """From a mode of one beam, whose times are `start` behind the times `x`."""
        mode, train = mode.shifted(start), None
        if isinstance(mode.train, Events):
            train = deepcopy(mode.train.train)
            train.starts += start
        return cls(x, mode, delays, tuple(_at_times(track, x) for track in mode.tracks), train)

    def having(self, atoms: Array, parts: list[Part], **fields: Any) -> "Emitter":
        """With a new time course."""
        return replace(self, mode=replace(self.mode, atoms=atoms, parts=parts), drifts={}, **fields)

    def form(self, channel: int | None) -> Form:
        if channel is not None and channel in self.drifts:
            return self.drifts[channel].atoms, self.mode.parts
        return (
            self.forms.each[channel]
            if self.forms and channel is not None
            else (self.mode.atoms, self.mode.parts)
        )

    def wave(self, channel: int | None = None) -> Array:
        """z (m,), as a channel receives it."""
        atoms, delay = self.form(channel)[0], 0.0 if channel is None else float(self.delays[channel])
        if (key := (id(atoms), delay)) not in self._waves:
            self._waves[key] = analytic(atoms, self.x - delay)
        return self._waves[key]

    def values(self, gains: Array) -> Array:
        """In each channel (C, m)."""
        return np.array([(gain * self.wave(c)).real for c, gain in enumerate(gains)])

    def power(self, bins: Periodogram) -> Array:
        """At each Fourier frequency."""
        return np.abs(bins.transform(self.wave().real)) ** 2

    @property
    def frequency(self) -> float:
        return self.mode.frequency

    @cached
    def energy(self) -> float:
        """With a gain of 1."""
        return float(np.sum(self.wave().real ** 2))

    @cached
    def dof(self) -> float:
        """Of its time course and its gains."""
        if self.train and self.forms:
            return self.train.dof
        course = self.train.dof if self.train else sum(map(_own_dof, self.tracks))
        course = _BAND_DOF if self.is_band else max(course - _IN_GAINS, 0)
        drifts = sum(each.dof for each in self.drifts.values())
        return course + 2 * self.delays.size + np.count_nonzero(self.delays) + drifts

    @property
    def search_penalty(self) -> float:
        return float(np.log(self.x.size) + LOOK_ELSEWHERE)

    @property
    def is_band(self) -> bool:
        """Whether it is a share of the noise that keeps no impact cycle of its own."""
        return self.mode.parts[0].form == "band" and self.mode.impact_cycle is None

    @property
    def is_line(self) -> bool:
        return all(part.form == "line" for part in self.mode.parts)

    @property
    def own_tracks(self) -> tuple[Track, ...]:
        """Its tracks, unless they mostly follow the curves of a wave."""
        return () if any(track.is_led for track in self.tracks) else self.tracks

    def is_a_view_of(self, other: "Emitter", bins: Periodogram) -> bool:
        """Whether two time courses, from two beams, are of one source.

        A band takes in some of its neighbour through its skirts, so two bands must also peak together.
        """
        if self.train and other.train:
            return self.train.explains(other.train.starts)
        if self.mode.impact_cycle and other.mode.impact_cycle:
            return self.mode.impact_cycle.is_like(other.mode.impact_cycle)
        waves = [each.wave() for each in (self, other)]
        bands = [each.is_band for each in (self, other)]
        if likeness(*waves) <= (_SAME_AS_BAND if any(bands) else _SAME):
            return False
        if not all(bands):
            return True
        reach = max(min(self._width(bins), other._width(bins)), _MISTUNED * self.mode.frequency)
        return abs(self.frequency - other.frequency) < reach

    def _width(self, bins: Periodogram) -> float:
        """The range of frequencies that holds the middle half of its power: the width of a resonance."""
        power = bins(self.wave().real)
        low, high = np.interp([0.25, 0.75], np.cumsum(power * bins.dof) / (power @ bins.dof), bins.frequency)
        return float(high - low)


def _own_dof(track: Track) -> float:
    """The partials of a wave share those of its envelope and its phase."""
    shared = max(track.level.dof + track.phase.dof - _IN_GAINS, 0)
    return track.dof - shared * (1 - 1 / len(track.parent.partials)) if track.parent else track.dof


def _at_times(track: Track, x: Array) -> Track:
    first, last = np.searchsorted(x, [border(track.x, track.first), border(track.x, track.last)])
    return track.but(x=x, first=int(first), last=int(last))


def received(atoms: Array, gain: complex | Array, delay: float) -> Array:
    """Atoms as a channel receives them, with one gain or with a gain for each."""
    atoms = atoms.copy()
    atoms["amplitude"] *= abs(gain)
    atoms["phase"] = (atoms["phase"] + np.angle(gain) + np.pi) % TAU - np.pi
    for name in ("time", "start", "stop"):
        atoms[name] += delay
    return atoms
