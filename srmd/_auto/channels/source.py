"""A source: one time course, which reaches each channel with a gain, a phase and perhaps a delay."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from srmd._auto.curves.curve import Curve
from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import FEWEST_SAMPLES, PRICE, Track, refit
from srmd._auto.curves.waves import quadrature
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.parts import of_tracks
from srmd._auto.noise.periodogram import Periodogram
from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import analytic

_SAME = 0.5, 0.25  # The correlation of two views of one source; and if either is a band, which is blurred.
_DRIFT = 0.03  # Of its frequency: by how much two views of the narrowest resonance can differ.
_BLURRED = 1.5  # Ratio of widths. Two clean views of one resonance differ by less.
_FAINT = 1e-3  # Of a source's energy over the noise. A channel with less says nothing of its time course.
# Of a source's duration, and of the record. Past that, it is likely another source.
_LONGEST_DELAY = 1.0, 0.1
_FREEDOM = 20.0  # Noise variances that a line must gain to become a track: the luck of its best form.
_DELAY_PRICE = 6.0  # Noise variances, beyond what the best of so many lags gains by chance.


@dataclass(frozen=True, eq=False)
class _Shared(Track):
    """A track over the samples of all channels at once. Each sample has its channel's complex gain."""

    gains: Array = field(default_factory=lambda: np.zeros(0))

    def shape(self, x: Array, turns: Array) -> tuple[Array, Array]:
        cosine, sine = quadrature(turns)
        real, imag = self.gains.real, self.gains.imag
        return real * cosine - imag * sine, real * sine + imag * cosine


class Source:
    """In channel c it is Re[gains[c]·z(t − delays[c])], where z is the sum of its mode's complex atoms."""

    def __init__(self, mode: Mode, x: Array, count: int) -> None:
        self.mode = mode
        self.tracks = [_at_times(track, x) for track in mode.tracks]
        self.gains, self.delays = np.zeros(count, complex), np.zeros(count)
        self.exposure = np.zeros(count)  # What a gain of 1 would explain in each channel, in noise variances.
        self._waves: dict[float, Array] = {}

    def wave(self, x: Array, channel: int | None = None) -> Array:
        """z (m,) at the times `x`, which are always the same, as a channel receives it."""
        delay = 0.0 if channel is None else float(self.delays[channel])
        if delay not in self._waves:
            self._waves[delay] = analytic(self.mode.atoms, x - delay)
        return self._waves[delay]

    def is_a_view_of(self, other: "Source", bins: Periodogram) -> bool:
        """Whether two time courses, from two beams, are of one source.

        A band takes in some of its neighbour through its skirts, so two bands must also peak together.
        """
        waves = [each.wave(bins.x) for each in (self, other)]
        bands = [each.mode.kind == "band" for each in (self, other)]
        if _likeness(*waves) <= _SAME[any(bands)]:
            return False
        if not all(bands):
            return True
        reach = max(min(self._width(bins), other._width(bins)), _DRIFT * self.mode.frequency)
        return abs(self.mode.frequency - other.mode.frequency) < reach

    def blurs(self, other: "Source", bins: Periodogram) -> bool:
        """Whether it is a much wider band over another. It explains more only by holding a neighbour too."""
        if not self.mode.kind == other.mode.kind == "band":
            return False
        apart = abs(self.mode.frequency - other.mode.frequency)
        return self._width(bins) > max(_BLURRED * other._width(bins), apart)

    def _width(self, bins: Periodogram) -> float:
        """The range of frequencies that holds the middle half of its power: the width of a resonance."""
        power = bins(self.wave(bins.x).real)
        low, high = np.interp([0.25, 0.75], np.cumsum(power * bins.dof) / (power @ bins.dof), bins.frequency)
        return float(high - low)

    def refit(self, x: Array, seen: Array, pulls: Array, noises: Array, excess: float, top: float) -> None:
        """Fit its tracks to all channels, given their residuals `pulls` (C, m) and noise variances (C,).

        `excess` is by how much their correlation raises the noise that they share.
        """
        gains = self.gains / np.sqrt(noises)
        heard = np.abs(gains) ** 2 > _FAINT * np.sum(np.abs(gains) ** 2)
        channel, sample = np.nonzero(seen & heard[:, None])
        order = np.argsort(times := x[sample] - self.delays[channel], kind="stable")
        channel, sample, times = channel[order], sample[order], times[order]
        rest = pulls[channel, sample] / np.sqrt(noises[channel])
        for k, track in enumerate(self.tracks):
            where = slice(*np.searchsorted(times, [border(x, track.first), border(x, track.last)]))
            if (count := where.stop - where.start) < FEWEST_SAMPLES:
                continue
            curves = track.level, track.logarithmic, track.phase, track.detail
            old = _Shared(times[where], 0, count, *curves, gains=gains[channel[where]])
            new = refit(old, target := rest[where] + old.values, excess)
            if track.is_line and not track.part.grows:
                plain = _retuned(old, rest[where])
                costs = [
                    np.sum((target - each.values) ** 2) / excess + PRICE * each.dof for each in (plain, new)
                ]
                new = plain if costs[0] < costs[1] + _FREEDOM else new
            better = track.but(level=new.level, logarithmic=new.logarithmic, phase=new.phase)
            if new.dof > old.dof + 0.5:
                better = better.but(part=better.part._replace(form="track"))
            if better.is_sound(top):
                self.tracks[k] = better
                rest[where] += old.values - new.values
        noise = excess / (np.sum(np.abs(gains) ** 2) + 1e-300)
        (self.mode.atoms, self.mode.parts), self._waves = of_tracks(self.tracks, lambda _: noise), {}

    def find_delays(self, x: Array, targets: Array, noises: Array, together: int) -> None:
        """From the channels (C, m) with only this source left in them. The times `x` are whole numbers.

        The strongest channel keeps its delay. Another has one if that explains much more than a phase does.
        So many rows `together` are one channel.
        """
        places, wave = np.round(x).astype(np.int64), self.wave(x)
        power = np.abs(wave) ** 2
        reach = int(
            min(_LONGEST_DELAY[0] * power.sum() ** 2 / (power @ power + 1e-300), _LONGEST_DELAY[1] * x[-1])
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
            ) + _DELAY_PRICE + 2 * np.log(lags.size)
            shift = (left - right) / (2 * (left + right - 2 * middle) - 1e-300)
            self.delays[c] = lags[best] + shift if is_peak else self.delays[strongest]
        self._waves = {}

    def gains_after(self, delays: Array) -> Array:
        """Its gains (C,) in channels that have been moved earlier by `delays`."""
        return self.gains * np.exp(1j * TAU * self.mode.frequency * (delays - self.delays))

    @property
    def has_bandwidth(self) -> bool:
        """Whether a delay could be told from a phase, as it cannot for a line with no onset."""
        if all(part.form == "line" and np.isnan(part.onset) for part in self.mode.parts):
            return False
        return self.mode.kind == "events" or any(t.level.dof + t.phase.dof > 3.5 for t in self.tracks)


def _retuned(line: Track, rest: Array) -> Track:
    """One step of Gauss–Newton on its frequency, and on any decay, given the residual at its samples."""
    (cosine, sine), since = line.carriers, (line.x - line.x.mean()) / line.length
    columns = line.sizes * np.array([sine, since * sine, cosine, since * cosine][: 3 + line.logarithmic])
    steps = np.append(np.linalg.lstsq(columns.T, rest)[0], 0)

    def moved(curve: Curve, offset: float, slope: float) -> Curve:
        knots = curve.start + curve.spacing * (np.arange(curve.coefficients.size) - 1)
        return curve._replace(
            coefficients=curve.coefficients + offset + slope * (knots - line.x.mean()) / line.length
        )

    level = moved(line.level, *steps[2:4]) if line.logarithmic else line.level.times(1 + steps[2])
    return line.but(level=level, phase=moved(line.phase, *-steps[:2] / TAU))


def _at_times(track: Track, x: Array) -> Track:
    first, last = np.searchsorted(x, [border(track.x, track.first), border(track.x, track.last)])
    return track.but(x=x, first=int(first), last=int(last))


def _likeness(a: Array, b: Array) -> float:
    return float(abs(np.vdot(a, b)) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))


def received(atoms: Array, gain: complex, delay: float) -> Array:
    """Atoms as a channel receives them."""
    atoms = atoms.copy()
    atoms["amplitude"] *= abs(gain)
    atoms["phase"] = (atoms["phase"] + np.angle(gain) + np.pi) % TAU - np.pi
    for name in ("time", "start", "stop"):
        atoms[name] += delay
    return atoms
