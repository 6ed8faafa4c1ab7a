"""What a result's model expects after its last sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from srmd._auto.noise.process import Process
from srmd._base.compiled import Array, interruptible
from srmd._base.threads import serial_blas
from srmd._fit import Fit, frozen
from srmd._future import structure
from srmd._future.drift import Course
from srmd._future.filter import Filter
from srmd._samples.checks import positive

# The share of the samples, and the fewest, whose surprises scale the band.
_RECENT_SHARE, _FEWEST_RECENT = 0.15, 50
# Samples, and stretches as long as the lag, that give the variance one degree of freedom.
_PER_SAMPLE, _PER_STRETCH, _FEWEST_DOF = 8, 1, 3
_CHUNK = 1 << 14  # Times.


@dataclass(frozen=True, eq=False)
class Forecast:
    """For n times, in the unit of `y`."""

    mean: Array
    """(n,): the modes' sum, and what the background's memory adds."""
    lower: Array
    """(n,): of the band for a new observation."""
    upper: Array
    """(n,)."""
    modes: Array
    """(K, n), in the rows of the result's own."""


class _Run:
    """One course of the terms, filtered up to the last sample."""

    def __init__(self, model: structure.Structure, course: Course) -> None:
        self.filter, self.owners = Filter(course.terms, course.white), model.owners_of(course)
        self.filter.run(np.diff(model.x, prepend=0), model.y)
        # A record may have grown louder or quieter. The first surprises are only those of finding the level.
        squares = Process(model.x, course.white, course.terms).whiten(model.y)[model.x.size // 4 :] ** 2
        recent = squares[-max(int(_RECENT_SHARE * model.x.size), _FEWEST_RECENT) :]
        self.inflation = max(float(recent.mean()), np.sqrt(squares.mean() * recent.mean()))

    def ahead(self, lags: Array, count: int) -> tuple[Array, Array]:
        """The mean of each of `count` owners (count, n), and the variance (n,) of a new sample."""
        parts, (means, variance) = np.zeros((count, lags.size)), self.filter.ahead(lags)
        np.add.at(parts, self.owners, means)
        return parts, self.inflation * variance


class Forecaster:
    """Made once for a result."""

    @interruptible()
    @serial_blas()
    def __init__(self, fit: Fit) -> None:
        self.model = model = structure.build(fit, is_causal=False)
        self.samples, self.kinds = fit._samples, fit._facts["kind"]
        self.runs = [_Run(model, course) for course in model.courses if model.scale]

    def __call__(self, t: Any, level: float) -> Forecast:
        if positive("level", level) >= 1:
            raise ValueError(f"level must be below 1, but got {level}; for 95 %, give 0.95")
        return self.at(self.samples.offsets_of(t), level)

    def at(self, offsets: Array, level: float = 0.95) -> Forecast:
        """At those offsets from the samples' origin."""
        model = self.model
        lags = (offsets - model.origin) / model.step - model.x[-1]
        if (early := np.flatnonzero(lags < -1e-3)).size:
            raise ValueError(
                f"t[{early[0]}] lies before the last observed sample; give later times, or use denoise(t) "
                "within the record"
            )
        # Two more rows hold what belongs to the trend and to the background.
        parts, half = np.zeros((self.kinds.size + 2, lags.size)), np.zeros(lags.size)
        for start in range(0, lags.size if model.scale else 0, _CHUNK):
            some = slice(start, start + _CHUNK)
            parts[:, some], variance = self._expected(np.maximum(lags[some], 0))
            dof = self._dof(np.maximum(lags[some], 0), variance)
            half[some] = model.scale * special.stdtrit(dof, (1 + level) / 2) * np.sqrt(variance)
        parts *= model.scale
        parts[structure.TREND] += model.mean
        mean, modes = parts.sum(axis=0), parts[:-2]
        modes[np.flatnonzero(self.kinds == "trend")[:1]] += parts[structure.TREND]
        return Forecast(*map(frozen, (mean, mean - half, mean + half, modes)))

    def _expected(self, lags: Array) -> tuple[Array, Array]:
        """The mean of each owner (K + 2, n), and the variance (n,) of a new sample, over all the courses."""
        model, weights = self.model, [course.weight for course in self.model.courses]
        each, variances = zip(
            *(run.ahead(np.append(0, lags), self.kinds.size + 2) for run in self.runs), strict=True
        )
        parts = np.average(each, 0, weights)
        variance = np.average(variances + (np.sum(each, axis=1) - parts.sum(axis=0)) ** 2, 0, weights)[1:]
        rise, parts = parts[structure.TREND, 1:] - parts[structure.TREND, 0], parts[:, 1:]
        # Where a season grows with the trend, so does the noise.
        variance *= np.maximum(1 + rise * next((line.growth for _, line in model.lines), 0.0), 1) ** 2
        carried = [(row, line(lags, rise)) for row, line in model.lines]
        for row, (mean, error) in carried + [(row, continued(lags)) for row, continued in model.continued]:
            parts[row] += mean
            variance += error
        return parts, variance

    def _dof(self, lags: Array, variance: Array) -> Array:
        """Of the variance. What still grows at a lag is known only from stretches of that length."""
        growing = np.clip(2 * (1 - self._expected(lags / 2)[1] / variance), 0, 1)
        inverse = _PER_SAMPLE / self.model.x.size + growing**2 * _PER_STRETCH * lags / self.model.x[-1]
        return np.maximum(1 / inverse, _FEWEST_DOF)
