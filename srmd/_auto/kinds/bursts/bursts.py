"""Gaussian bursts whose frequencies and widths scatter about common ones, as a component of the model."""

from dataclasses import dataclass

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.track import FEWEST_SAMPLES, Track
from srmd._auto.data import Data
from srmd._auto.noise.process import Process
from srmd._base.cached import cached
from srmd._base.compiled import TAU, Array
from srmd._fit.model import Part

# The columns of a row for each burst. Its weight is that of a cosine, and of minus a sine, about its time.
REAL, IMAG, TIME, FREQUENCY, LOG_WINDOW = range(5)
_REACH = 4.5  # Windows to each side, past which a burst is zero.
_RHYTHM = 15.0  # Past ln m: the price of its frequency and its width, which is that of one track.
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
        return self.at(self.data.x)

    def at(self, x: Array) -> Array:
        values = np.zeros(x.size)
        for burst in self.table:
            where, columns = _columns(burst, x)
            values[where] += burst[:TIME] @ columns[:TIME]
        return values

    @cached
    def energy(self) -> float:
        return float(self.values @ self.values)

    @cached
    def energies(self) -> Array:
        """Of each burst by itself."""
        return np.array(
            [np.sum((row[:TIME] @ _columns(row, self.data.x)[1][:TIME]) ** 2) for row in self.table]
        )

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
    def place_price(self) -> float:
        count = len(self.table)
        return float(np.log(self.data.x.size) + _RHYTHM + count * time_price(self.data, count, self.window))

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
        x, table = self.data.x, self.table.copy()
        level = float(noise.density(np.array([self.frequency]))[0])
        pull, mean = level * noise.solve(target - self.values), table.mean(axis=0)
        for burst in table:
            where, columns = _columns(burst, x)
            window, before = np.exp(burst[LOG_WINDOW]), burst[:TIME] @ columns[:TIME]
            prior = level * np.array([1e-6, 1e-6, window**-2, *self.scatter**-2])
            toward = np.append(np.zeros(FREQUENCY), (mean - burst)[FREQUENCY:])
            step = np.linalg.solve(
                columns @ columns.T + np.diag(prior), columns @ pull[where] + prior * toward
            )
            longest = np.array(_STRIDES) * [window, 1 / window, 1]
            step /= max(np.abs(step[TIME:] / longest).max(), 1)
            burst += step
            turned = complex(*burst[:TIME]) * np.exp(1j * TAU * burst[FREQUENCY] * step[TIME])
            burst[:TIME] = turned.real, turned.imag
            pull[where] += before
            where, columns = _columns(burst, x)
            pull[where] -= burst[:TIME] @ columns[:TIME]
        is_sound = (table[:, FREQUENCY] > 0).all() and (table[:, FREQUENCY] <= self.data.top).all()
        return Bursts(self.data, table) if is_sound else self

    def rows(self, noise: float) -> list:
        part = Part("burst", frequency=self.frequency)
        return [track.but(part=part) for burst in self.table if (track := _as_track(burst, self.data.x))]


def time_price(data: Data, count: int, window: float) -> float:
    """For the stretch in which one of so many bursts lies. Its cell pays for the rest of its time."""
    return float(2 * np.log(max(min(data.span, data.x.size) / (count * np.sqrt(TAU) * window), 1)))


def _samples(burst: Array, x: Array) -> slice:
    return slice(*x.searchsorted(burst[TIME] + np.exp(burst[LOG_WINDOW]) * np.array([-_REACH, _REACH])))


def _columns(burst: Array, x: Array) -> tuple[slice, Array]:
    """Its samples, and the slope there by each of its numbers. The time moves its envelope alone."""
    where, window = _samples(burst, x), np.exp(burst[LOG_WINDOW])
    u = (x[where] - burst[TIME]) / window
    wave = np.exp(-0.5 * u**2 + 1j * TAU * burst[FREQUENCY] * window * u)
    z = complex(*burst[:TIME]) * wave
    return where, np.array(
        [wave.real, -wave.imag, z.real * u / window, -z.imag * TAU * window * u, z.real * u**2]
    )


def _as_track(burst: Array, x: Array) -> Track | None:
    where, window, weight = _samples(burst, x), np.exp(burst[LOG_WINDOW]), complex(*burst[:TIME])
    if where.stop - where.start < FEWEST_SAMPLES:
        return None
    start, length = burst[TIME] - _REACH * window, 2 * _REACH * window
    knots = length * (np.arange(4) - 1.5)  # From its time. The spline of a parabola passes inside them.
    logarithm = np.log(abs(weight) + 1e-300) - (knots**2 - length**2 / 3) / (2 * window**2)
    level = Curve(start, length, logarithm, 3.0, 2)
    phase = Curve(start, length, np.angle(weight) / TAU + burst[FREQUENCY] * knots, 2.0, 2)
    return Track(x, int(where.start), int(where.stop), level, True, phase, (length, length))
