"""What a result's model expects after its last sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER
from srmd._base.compiled import Array, interruptible
from srmd._base.threads import serial_blas
from srmd._future import structure
from srmd._future.filter import Filter
from srmd._result import Decomposition, frozen
from srmd._samples.checks import positive

_RECENT = 0.15, 50  # The share of the samples, and the fewest, whose surprises scale the band.
# Samples, and stretches as long as the lag, that give the variance one degree of freedom.
_PER_SAMPLE, _PER_STRETCH, _FEWEST_DOF = 4, 2, 3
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


class Forecaster:
    """Fitted once for a result."""

    @interruptible()
    @serial_blas()
    def __init__(self, result: Decomposition) -> None:
        self.model = model = structure.build(result, is_causal=False)
        self.samples, self.kinds = result._samples, result._facts["kind"]
        if not model.scale:
            return
        self.filter = Filter(model.terms, model.white)
        self.filter.run(np.diff(model.x, prepend=0), model.y)
        # A record may have grown louder or quieter. The first surprises are only those of finding the level.
        squares = Process(model.x, model.white, model.terms).whiten(model.y)[model.x.size // 4 :] ** 2
        recent = squares[-max(int(_RECENT[0] * model.x.size), _RECENT[1]) :]
        self.loudness = max(float(recent.mean()), np.sqrt(squares.mean() * recent.mean()))

    def __call__(self, t: Any, level: float) -> Forecast:
        if positive("level", level) >= 1:
            raise ValueError(f"level must be below 1, but got {level}; for 95 %, give 0.95")
        model = self.model
        lags = (self.samples.offsets_of(t) - model.origin) / model.step - model.x[-1]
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
        """The mean of each part (K + 2, n), and the variance (n,) of a new sample."""
        model, parts = self.model, np.zeros((self.kinds.size + 2, lags.size))
        means, spread = self.filter.ahead(lags)
        np.add.at(parts, model.owners, means)
        variance = self.loudness * spread + self._drift_of_phase(lags)
        for row, continued in model.continued.items():
            mean, error = continued(lags)
            parts[row] += mean
            variance += error
        return parts, variance

    def _dof(self, lags: Array, variance: Array) -> Array:
        """Of the variance. What still grows at a lag is known only from stretches of that length."""
        growing = np.clip(2 * (1 - self._expected(lags / 2)[1] / variance), 0, 1)
        doubt = _PER_SAMPLE / self.model.x.size + growing**2 * _PER_STRETCH * lags / self.model.x[-1]
        return np.maximum(1 / doubt, _FEWEST_DOF)

    def _drift_of_phase(self, lags: Array) -> Array:
        """A steady cycle's frequency is known only so well, so its error grows away from the middle."""
        model = self.model
        is_steady = model.terms[:, DECAY] == 0
        cycles = model.terms[is_steady & (model.terms[:, FREQUENCY] > 0)]
        # A cycle's own slow change is in the filter's variance already.
        others = ~is_steady & ~np.isin(model.terms[:, FREQUENCY], cycles[:, FREQUENCY])
        noise = Process(model.x, model.white, model.terms[others]).density(cycles[:, FREQUENCY])
        growth = 12 * (lags / model.x[-1] + 0.5) ** 2 / model.x.size
        return np.minimum(np.outer(noise, growth), 2 * cycles[:, POWER, None]).sum(axis=0)
