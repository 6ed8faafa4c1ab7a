"""A line, or a periodic wave, as a component of the model."""

from dataclasses import dataclass

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.track import Track, steady_partials
from srmd._auto.kinds.lines import penalties
from srmd._auto.kinds.lines.least_squares import fitted
from srmd._auto.kinds.lines.sinusoids import Sinusoids
from srmd._auto.noise.process import Process
from srmd._base.cached import cached
from srmd._base.compiled import TAU, Array
from srmd._fit.model import Part


@dataclass(frozen=True, eq=False)
class Line(Sinusoids):
    @cached
    def spectrum(self) -> Spectrum:
        return penalties.cells(self.data, self.partials, np.array(self.orders), self.energies, self.free)

    @cached
    def dof(self) -> float:
        return float(self.spectrum.room.sum())

    @cached
    def search_penalty(self) -> float:
        chance = penalties.locked if self.is_locked else penalties.free
        penalty = 0.0 if self.is_given else chance(self.data, self.frequency)
        penalty += penalties.OPTION * (not self.is_steady)
        if len(self.orders) > 1:
            penalty += penalties.folded(self.data, self.frequency * np.array(self.orders), self.energies)
        return (
            penalty
            + penalties.series(self.data, self.orders, self.energies, self.is_season)
            + bool(self.onset) * np.log(self.data.x.size)
        )

    @property
    def fundamental(self) -> float:
        return self.frequency if len(self.orders) > 1 else np.nan

    def refit(self, target: Array, noise: Process) -> "Line":
        found = fitted([self], target, noise, self.data.polynomials[:1], 1)
        return found.lines[0] if found else self

    def rows(self, noise: float) -> list:
        return [self._as_track()]

    def _as_track(self) -> Track:
        """Its curves hold the line exactly."""
        x = self.data.x
        start, length, knots = float(x[self.onset]), float(x[-1] - x[self.onset]), np.arange(4.0) - 1
        first = complex(self.weights[np.argmax(np.abs(self.weights))]) or 1e-300
        is_plain = len(self.orders) == 1
        phase = Curve(
            start, length, self.frequency * length * knots + is_plain * np.angle(first) / TAU, 2.0, 2
        )
        if self.decay is not None:
            level = Curve(start, length, np.log(abs(first)) - self.decay * length * knots, 2.0, 2)
        elif self.profile is None:
            level = Curve(start, length, np.full(4, abs(first)), 1.0, 0)
        else:
            level = self.profile._replace(
                coefficients=abs(first) * (1 + self.growth * self.profile.coefficients)
            )
        partials = steady_partials(self.orders, self.weights / abs(first))
        logarithmic, detail = self.decay is not None, (length, length)
        part = Part(
            "line",
            frequency=self.frequency,
            decay=self.decay or 0.0,
            onset=start if self.onset else np.nan,
            grows=self.profile is not None,
            is_given=self.is_given,
        )
        return Track(
            x, self.onset, x.size, level, logarithmic, phase, detail, () if is_plain else partials, part
        )

    @property
    def is_season(self) -> bool:
        return self.is_given or (self.is_locked and penalties.is_calendars(self.data, self.frequency))
