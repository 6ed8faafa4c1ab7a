"""Gaussian bursts whose frequencies and widths scatter about common ones, as a component of the model."""

from dataclasses import dataclass

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.track import FEWEST_SAMPLES, Track
from srmd._auto.curves.waves import quadrature
from srmd._auto.data import Data
from srmd._auto.noise.process import Process
from srmd._base.cached import cached
from srmd._base.compiled import TAU, Array
from srmd._fit.model import Part

# The columns of a row for each burst. Its weight is that of a cosine, and of minus a sine, about its time.
REAL, IMAG, TIME, FREQUENCY, LOG_WINDOW = range(5)
_REACH = 4.5  # Windows to each side, past which a burst is zero.
_RHYTHM = 15.0  # Past ln m: the penalty of its frequency and its width, which is that of one track.
# The least scatter: of the frequencies, in cycles per window; and of the windows' logarithms.
_SCATTER = 0.05, 0.1
_STRIDES = 0.5, 0.1, 0.25  # The longest steps: in windows, in cycles per window, and in that logarithm.


@dataclass(frozen=True, eq=False)
class Bursts:
    data: Data
    table: Array  # (n, 5)

    where, fundamental = slice(None), np.nan

    @cached
    def values(self) -> Array:
        return self._stretches.summed(self.data.x.size)

    def at(self, x: Array) -> Array:
        return _Stretches(self.table, x).summed(x.size)

    @cached
    def _stretches(self) -> "_Stretches":
        return _Stretches(self.table, self.data.x)

    @cached
    def energy(self) -> float:
        return float(self.values @ self.values)

    @cached
    def energies(self) -> Array:
        """Of each burst by itself."""
        return self._stretches.sums(self._stretches.z.real**2)

    @property
    def dof(self) -> float:
        return float(self.table.size)

    @property
    def frequency(self) -> float:
        return float(self.table[:, FREQUENCY].mean())

    @property
    def window(self) -> float:
        return float(np.exp(self.table[:, LOG_WINDOW].mean()))

    @cached
    def scatter(self) -> Array:
        """Of the frequencies, and of the windows' logarithms."""
        least = np.array(_SCATTER) / [self.window, 1]
        return np.hypot(self.table[:, FREQUENCY:].std(axis=0), least)

    @property
    def search_penalty(self) -> float:
        count = len(self.table)
        return float(np.log(self.data.x.size) + _RHYTHM + count * time_penalty(self.data, count, self.window))

    @cached
    def spectrum(self) -> Spectrum:
        """A cell for each number, with the energy that would be lost if it were off by its scatter."""
        shares = (
            np.array([1, 1, 1, (TAU * self.window * self.scatter[0]) ** 2, 1.5 * self.scatter[1] ** 2]) / 2
        )
        power = np.outer(self.energies, shares).ravel()
        return Spectrum(np.repeat(self.table[:, FREQUENCY], shares.size), power, np.ones(power.size))

    def refit(self, target: Array, noise: Process) -> "Bursts":
        """A step of Gauss–Newton for each, which also draws it toward the others' frequency and width."""
        table, own = self.table.copy(), self._stretches
        level = float(noise.density(np.array([self.frequency]))[0])
        score_vector, columns = level * noise.solve(target - self.values)[own.places], own.columns()
        windows, prior = np.exp(table[:, LOG_WINDOW]), np.full(table.shape, 1e-6 * level)
        prior[:, TIME], prior[:, FREQUENCY:] = level / windows**2, level / self.scatter**2
        toward = (table.mean(axis=0) - table) * (np.arange(table.shape[1]) >= FREQUENCY)
        parts = np.split(columns, own.firsts[1:], axis=1)
        grams = np.array([part @ part.T for part in parts]) + prior[:, None] * np.eye(table.shape[1])
        score_vectors = np.transpose([own.sums(column * score_vector) for column in columns]) + prior * toward
        steps = np.linalg.solve(grams, score_vectors[..., None])[..., 0]
        longest = np.array(_STRIDES) * windows[:, None] ** np.array([1, -1, 0])
        steps /= np.maximum(np.abs(steps[:, TIME:] / longest).max(axis=1, keepdims=True), 1)
        table += steps
        turned = (table[:, REAL] + 1j * table[:, IMAG]) * np.exp(
            1j * TAU * table[:, FREQUENCY] * steps[:, TIME]
        )
        table[:, REAL], table[:, IMAG] = turned.real, turned.imag
        is_sound = (table[:, FREQUENCY] > 0).all() and (table[:, FREQUENCY] <= self.data.top).all()
        return Bursts(self.data, table) if is_sound else self

    def rows(self, noise: float) -> list:
        part = Part("burst", frequency=self.frequency)
        return [track.but(part=part) for burst in self.table if (track := _as_track(burst, self.data.x))]


def time_penalty(data: Data, count: int, window: float) -> float:
    """For the stretch in which one of so many bursts lies.

    Its cell has a penalty for the rest of its time.
    """
    return float(2 * np.log(max(min(data.span, data.x.size) / (count * np.sqrt(TAU) * window), 1)))


class _Stretches:
    """The samples of all the bursts in a `table`, end to end, and the complex values `z` there."""

    def __init__(self, table: Array, x: Array) -> None:
        windows = np.exp(table[:, LOG_WINDOW])
        starts, stops = x.searchsorted(table[:, TIME] + np.outer([-_REACH, _REACH], windows))
        self.count, self.firsts = len(table), np.cumsum(stops - starts) - (stops - starts)
        self.owners = owners = np.repeat(np.arange(len(table)), stops - starts)
        self.places = np.arange(owners.size) + (starts - self.firsts)[owners]
        self.lag, self.window = x[self.places] - table[owners, TIME], windows[owners]
        cosine, sine = quadrature(table[owners, FREQUENCY] * self.lag)
        self.wave = np.exp(-0.5 * (self.lag / self.window) ** 2) * (cosine + 1j * sine)
        self.z = (table[:, REAL] + 1j * table[:, IMAG])[owners] * self.wave

    def summed(self, size: int) -> Array:
        return np.bincount(self.places, self.z.real, size)

    def sums(self, values: Array) -> Array:
        """Over each burst's samples."""
        return np.bincount(self.owners, values, self.count)

    def columns(self) -> Array:
        """The slope by each of a burst's numbers. The time moves its envelope alone."""
        u, real = self.lag / self.window, self.z.real
        return np.array(
            [
                self.wave.real,
                -self.wave.imag,
                real * u / self.window,
                -TAU * self.z.imag * self.lag,
                real * u**2,
            ]
        )


def _as_track(burst: Array, x: Array) -> Track | None:
    window, weight = np.exp(burst[LOG_WINDOW]), complex(*burst[:TIME])
    where = slice(*x.searchsorted(burst[TIME] + window * np.array([-_REACH, _REACH])))
    if where.stop - where.start < FEWEST_SAMPLES:
        return None
    start, length = burst[TIME] - _REACH * window, 2 * _REACH * window
    knots = length * (np.arange(4) - 1.5)  # From its time. The spline of a parabola passes inside them.
    logarithm = np.log(abs(weight) + 1e-300) - (knots**2 - length**2 / 3) / (2 * window**2)
    level = Curve(start, length, logarithm, 3.0, 2)
    phase = Curve(start, length, np.angle(weight) / TAU + burst[FREQUENCY] * knots, 2.0, 2)
    return Track(x, int(where.start), int(where.stop), level, True, phase, (length, length))
