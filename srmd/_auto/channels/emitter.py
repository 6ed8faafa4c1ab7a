"""A source: one time course, which reaches each channel with a gain, a phase and perhaps a delay."""

from copy import deepcopy

import numpy as np
from scipy import fft

from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import Track
from srmd._auto.kinds.trains.events import Events
from srmd._auto.kinds.trains.train import Train
from srmd._auto.modes.mode import Mode
from srmd._auto.noise.periodogram import Periodogram
from srmd._base.compiled import TAU, Array
from srmd._base.dsp import likeness
from srmd._fit.atoms import analytic
from srmd._fit.model import Part

Form = tuple[Array, list[Part]]  # Atoms, and the parts that they name.
Drift = tuple[Array, float]  # Atoms, and the degrees of freedom that they add.

# The correlation of two views of one source; and if either is a band, which is blurred.
_SAME, _SAME_AS_BAND = 0.5, 0.25
_MISTUNED = 0.03  # Of its frequency: by how much two views of the narrowest resonance can differ.
# Of a source's duration, and of the record. Past that, it is likely another source.
_DELAY_OF_DURATION, _DELAY_OF_RECORD = 1.0, 0.1
_DELAY_PENALTY = 6.0  # Noise variances, beyond what the best of so many lags gains by chance.


class Emitter:
    """In channel c it is Re[gains[c]·z(t − delays[c])], where z is the sum of its mode's complex atoms.

    A train or an impact cycle has its own `forms` of z, one for each channel. A track has its `drifts`, in
    those channels in which its gain changes. The mode's times are `start` behind the times `x`.
    """

    def __init__(self, mode: Mode, x: Array, count: int, start: float = 0.0) -> None:
        self.mode, self.forms = mode.shifted(start), list[Form]()
        self.tracks = [_at_times(track, x) for track in mode.tracks]
        self.gains, self.delays = np.zeros(count, complex), np.zeros(count)
        self.exposure = np.zeros(count)  # Noise variances that a gain of 1 explains, beyond the others.
        self.own = np.ones(count)  # The share that this is of what it would explain alone.
        self.explained = np.zeros(count)  # What its own form explains, beyond its penalty.
        self._waves: dict[tuple[int, float], Array] = {}
        self.drifts: dict[int, Drift] = {}
        self.penalty = 0.0  # Of a band's time course, once it has been fitted to all channels.
        self.train: Train | None = None
        if isinstance(mode.train, Events):
            self.train = deepcopy(mode.train.train)
            self.train.starts += start

    def take(self, atoms: Array, parts: list[Part], forms: list[Form] | None = None) -> None:
        """A new time course."""
        self.mode.atoms, self.mode.parts, self.forms, self._waves = atoms, parts, forms or [], {}
        self.drifts = {}

    def set_drifts(self, drifts: dict[int, Drift]) -> None:
        if drifts or self.drifts:
            self.drifts, self._waves = drifts, {}

    @property
    def drift_dof(self) -> float:
        return sum(dof for _, dof in self.drifts.values())

    def form(self, channel: int | None) -> Form:
        if channel in self.drifts:
            return self.drifts[channel][0], self.mode.parts
        return (
            self.forms[channel] if self.forms and channel is not None else (self.mode.atoms, self.mode.parts)
        )

    def wave(self, x: Array, channel: int | None = None) -> Array:
        """z (m,) at the times `x`, which are always the same, as a channel receives it."""
        atoms, delay = self.form(channel)[0], 0.0 if channel is None else float(self.delays[channel])
        if (key := (id(atoms), delay)) not in self._waves:
            self._waves[key] = analytic(atoms, x - delay)
        return self._waves[key]

    @property
    def strength(self) -> float:
        """The squares of its gains."""
        return float(np.sum(np.abs(self.gains) ** 2))

    @property
    def is_band(self) -> bool:
        """Whether it is a share of the noise that keeps no impact cycle of its own."""
        return self.mode.parts[0].form == "band" and self.mode.impact_cycle is None

    @property
    def is_line(self) -> bool:
        return all(part.form == "line" for part in self.mode.parts)

    @property
    def own_tracks(self) -> list[Track]:
        """Its tracks, unless they mostly follow the curves of a wave."""
        return [] if any(track.is_led for track in self.tracks) else self.tracks

    def is_a_view_of(self, other: "Emitter", bins: Periodogram) -> bool:
        """Whether two time courses, from two beams, are of one source.

        A band takes in some of its neighbour through its skirts, so two bands must also peak together.
        """
        if self.train and other.train:
            return self.train.explains(other.train.starts)
        if self.mode.impact_cycle and other.mode.impact_cycle:
            return self.mode.impact_cycle.is_like(other.mode.impact_cycle)
        waves = [each.wave(bins.x) for each in (self, other)]
        bands = [each.is_band for each in (self, other)]
        if likeness(*waves) <= (_SAME_AS_BAND if any(bands) else _SAME):
            return False
        if not all(bands):
            return True
        reach = max(min(self._width(bins), other._width(bins)), _MISTUNED * self.mode.frequency)
        return abs(self.mode.frequency - other.mode.frequency) < reach

    def _width(self, bins: Periodogram) -> float:
        """The range of frequencies that holds the middle half of its power: the width of a resonance."""
        power = bins(self.wave(bins.x).real)
        low, high = np.interp([0.25, 0.75], np.cumsum(power * bins.dof) / (power @ bins.dof), bins.frequency)
        return float(high - low)

    def find_delays(self, x: Array, targets: Array, noises: Array, together: int) -> None:
        """From the channels (C, m) with only this source left in them. The times `x` are whole numbers.

        The strongest channel keeps its delay. Another has one if that explains much more than a phase does.
        So many rows `together` are one channel.
        """
        places, wave = np.round(x).astype(np.int64), self.wave(x)
        power = np.abs(wave) ** 2
        reach = int(
            min(_DELAY_OF_DURATION * power.sum() ** 2 / (power @ power + 1e-300), _DELAY_OF_RECORD * x[-1])
        )
        if reach < 2 or places[-1] > 8 * x.size:
            return
        size = fft.next_fast_len(int(places[-1]) + reach + 2)
        course = fft.fft(np.bincount(places, wave.real) + 1j * np.bincount(places, wave.imag), size).conj()
        lags, strongest = np.arange(-reach, reach + 1), np.argmax(np.abs(self.gains) ** 2 / noises)
        for c in np.delete(np.arange(len(targets)).reshape(-1, together), strongest // together, axis=0):
            sums = fft.ifft(fft.fft([np.bincount(places, row) for row in targets[c]], size) * course)[:, lags]
            explained = (2 / noises[c]) @ np.abs(sums) ** 2 / power.sum()
            best = 1 + int(np.argmax(explained[1:-1]))
            left, middle, right = explained[best - 1 : best + 2]
            is_peak = middle >= max(left, right) and middle > np.interp(
                self.delays[strongest], lags, explained
            ) + _DELAY_PENALTY + 2 * np.log(lags.size)
            shift = (left - right) / (2 * (left + right - 2 * middle) - 1e-300)
            self.delays[c] = lags[best] + shift if is_peak else self.delays[strongest]
        self._waves = {}

    def gains_after(self, delays: Array) -> Array:
        """Its gains (C,) in channels that have been moved earlier by `delays`."""
        return self.gains * np.exp(1j * TAU * self.mode.frequency * (delays - self.delays))

    @property
    def has_bandwidth(self) -> bool:
        """Whether a delay could be told from a phase, as it cannot for a line with no onset."""
        if self.forms or all(part.form == "line" and np.isnan(part.onset) for part in self.mode.parts):
            return False
        is_brief = self.mode.kind == "events" and self.mode.parts[0].form != "band"
        return is_brief or any(t.level.dof + t.phase.dof > 3.5 for t in self.own_tracks)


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
