"""A quick estimate of what a track would gain over noise of any colour. It only steers drafts."""

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.cost import size_penalty
from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.noise.periodogram import StepPenalties
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array
from srmd._base.threads import parallel_map

_STEP_PENALTIES = StepPenalties(8.0)  # Cheaper than the cost's, since here they also stand in for resonances.
# Of the noise that a track lies in. Quieter stretches of the spectrum count as this loud, since a track that
# is not yet refined leaks into them.
_QUIETEST = 0.25


class Screen:
    """For weighted residuals of the `data`, which the `noise` whitens roughly."""

    def __init__(self, data: Data, noise: Process) -> None:
        self.data, self.bins, self.least, self.noise = data, data.bins, data.least, noise

    def levels(self, residual: Array) -> Array:
        """The residual's spectrum in each bin."""
        return self.noise.shape(self.bins) * self._correction(self.bins.exact(self._white(residual)))[0]

    def cost(self, residual: Array) -> float:
        """−2 ln likelihood, but for a constant."""
        return self._correction(self.bins.exact(self._white(residual)), self.data.passband)[1]

    def gain(self, target: Array, track: Track) -> float:
        """By how much the cost would fall if `track` were taken out of `target` (m,)."""
        bins, shape, values = self.bins, self.noise.shape(self.bins), np.zeros(target.size)
        values[track.where] = track.values
        both = parallel_map(self._transformed, (target, values), target.size)
        (whole, own), spectra = zip(*both, strict=True)
        before, power = self.bins.exact(whole, spectra[0]), self.bins.exact(own, spectra[1])
        rest = self.bins.exact(whole - own, spectra[0] - spectra[1])
        weight = bins.dof * power * shape + 1e-300
        hiss = _QUIETEST * np.exp(weight @ np.log(shape * self._correction(rest)[0]) / weight.sum()) / shape
        levels, after = self._correction(rest + hiss)
        penalty = size_penalty(track.dof, Spectrum(bins.frequency, power, bins.dof), levels) + np.log(
            target.size
        )
        return float(self._correction(before + hiss)[1] - after - penalty)

    def is_real(self, target: Array, track: Track) -> bool:
        """Whether `target` (m,) holds it when whitened too. Slow noise that leaks through gaps does not."""
        if self.bins.is_even:
            return True
        values = np.zeros(target.size)
        values[track.where] = track.values
        own, whole = self._white(values), self._white(target)
        return bool(2 * own @ whole > own @ own)

    def _white(self, values: Array) -> Array:
        return self.noise.whiten(self.data.unweighted(values))

    def _transformed(self, values: Array) -> tuple[Array, Array]:
        """Whitened, and the transform of that."""
        return (white := self._white(values)), self.bins.transform(white)

    def _correction(self, power: Array, dof: Array | None = None) -> tuple[Array, float]:
        return self.bins.piecewise_constant(
            power, self.least / self.noise.shape(self.bins), _STEP_PENALTIES, dof
        )
