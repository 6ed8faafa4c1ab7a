"""What is measured on a row's own waveform, where its model states nothing."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage, special

from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import analytic_sums

_MOST_POINTS = 100_000  # At which a row is looked at. A longer record is thinned.
_LOUD = 0.3  # Of the peak: where a row's frequency is trusted.
_TAIL = 0.01  # Of those times. The range is extrapolated over this much, as a phase slip is no frequency.
_FADED = 0.1  # Of the peak: where a decay has ended.
# A decay falls to this share or less, rises in under this share of its fall's time, and has so straight a
# logarithm, as a correlation. A Gaussian burst fails the second test, and a tremolo the third.
_FALLEN, _SUDDEN, _STRAIGHT = 0.75, 0.4, 0.9
_MOST = 0.7  # Of its energy: what the decay of a row without events must hold.
_BLOCKS = 8  # Enough for their scatter to mean something, and long enough to see slow wandering.
_FEWEST_BLOCKS = 3  # A line through their phases then leaves one degree of freedom.
_BATCHES = 24  # The noise is then known to a fifth, from within a dozen widths of a line.
_FEWEST_IN_A_BLOCK = 1.0, 4  # Cycles, and samples.
_CHANCE = 0.02  # That noise alone scatters the blocks so much that an error is raised.
_SWEEP = 0.5  # Cycles over the record. A steady change of frequency past this is a sweep, and no doubt.
_PADDING = 4  # Of a spectrum.


class Waveform:
    """Of some atoms, at the sorted sample times `x`."""

    def __init__(self, atoms: Array, x: Array) -> None:
        self.atoms, self.x = atoms, x
        self.unit = float(atoms["amplitude"].max(initial=0)) or 1.0

    def _sums(self, x: Array) -> tuple[Array, Array]:
        """The complex signal z over `unit`, and ż/2πi."""
        sums = np.empty((4, x.size))
        for where, part in analytic_sums(self.atoms, x):
            sums[:, where] = part / self.unit
        return sums[0] + 1j * sums[1], sums[2] + 1j * sums[3]

    @cached_property
    def _at_samples(self) -> tuple[Array, Array]:
        return self._sums(self.x)

    @cached_property
    def power(self) -> Array:
        """At the samples, over `unit`²."""
        return np.abs(self._at_samples[0]) ** 2 + 1e-300

    @property
    def amplitude(self) -> float:
        """The peak of its envelope."""
        return self.unit * float(np.sqrt(self.power.max()))

    @cached_property
    def pitch(self) -> Array:
        """The instantaneous frequency at the samples."""
        z, turning = self._at_samples
        return (turning * z.conj()).real / self.power

    @cached_property
    def spread(self) -> float:
        """The standard deviation of its energy's time."""
        return float(np.sqrt(np.cov(self.x / self.x[-1], aweights=self.power, bias=True)) * self.x[-1])

    def range(self, pitch: Array) -> tuple[float, float]:
        """The lowest and the highest of the `pitch` (m,) while it is loud."""
        loud = pitch[(self.power >= _LOUD**2 * self.power.max()) & np.isfinite(pitch)]
        if not loud.size:
            return np.nan, np.nan
        outer, inner = np.quantile(loud, [[_TAIL, 1 - _TAIL], [2 * _TAIL, 1 - 2 * _TAIL]])
        low, high = np.clip(2 * outer - inner, loud.min(), loud.max())
        return float(low), float(high)

    def peak(self, mean: float) -> tuple[float, float, float]:
        """The peak of its spectrum, and the half-power edges. The smoothing follows the peak's own width."""
        t = np.linspace(self.x[0], self.x[-1], min(self.x.size, _MOST_POINTS))
        size = fft.next_fast_len(_PADDING * t.size)
        power = np.abs(fft.fftshift(fft.fft(self._sums(t)[0] * np.exp(-1j * TAU * mean * t), size))) ** 2
        frequency = mean + fft.fftshift(fft.fftfreq(size, t[1] - t[0]))
        quartiles = np.searchsorted(np.cumsum(power), np.array([0.25, 0.75]) * power.sum())
        power = ndimage.gaussian_filter1d(power, min(np.ptp(quartiles) / 4 + 0.5, size / 100))
        top = int(np.argmax(power))
        weak = np.concatenate([[0], np.flatnonzero(power < power[top] / 2), [size - 1]])
        low, high = weak[weak <= top].max(), weak[weak >= top].min()
        centre = np.average(frequency[low : high + 1], weights=power[low : high + 1] + 1e-300)
        return float(centre), float(frequency[low]), float(frequency[high])

    def decay(self, has_events: bool) -> tuple[float, float]:
        """The rate at which the envelope falls from its peak, and its error; NaN if it does not.

        Of a row with events, that is the fall of the strongest.
        """
        top = int(np.argmax(self.power))
        faded = np.flatnonzero(self.power < _FADED**2 * self.power[top])
        first, last = faded[faded < top].max(initial=-1) + 1, faded[faded > top].min(initial=self.x.size)
        t, power = self.x[top:last] - self.x[top], self.power[top:last]
        is_all = has_events or self.power[first:last].sum() >= _MOST * self.power.sum()
        if t.size < 4 or not is_all or self.x[top] - self.x[first] >= _SUDDEN * t[-1]:
            return np.nan, np.nan
        (squares, cross), (_, total) = np.cov(t / t[-1], np.log(power) / 2, aweights=power, bias=True)
        if not (cross < -_STRAIGHT * np.sqrt(squares * total) and cross / squares < np.log(_FALLEN)):
            return np.nan, np.nan
        # A curve that is not quite exponential has no one rate: its departure from the line is the error.
        return -cross / squares / t[-1], np.sqrt(max(total / squares - (cross / squares) ** 2, 0)) / t[-1]

    def error_of_size(self, residual: Array) -> float:
        """As a share, by the method of batch means on the demodulated `residual` (m,)."""
        count = min(_BATCHES, self.x.size // 2)
        batches = np.arange(count) * self.x.size // count
        sums = np.add.reduceat(residual / self.unit * self._at_samples[0], batches)
        return float(np.sqrt(2 * count / (count - 1 or 1)) * np.linalg.norm(sums) / self.power.sum())

    def change_of_size(self, residual: Array) -> tuple[float, float]:
        """The rate of decay that the `residual` (m,) adds, by one step of Gauss–Newton, and its scatter."""
        values = self._at_samples[0].real
        slope = values * (self.x - np.average(self.x, weights=values**2 + 1e-300)) / self.x[-1]
        each = -(residual / self.unit) * slope / (slope @ slope + 1e-300) / self.x[-1]
        return float(each.sum()), float(np.linalg.norm(each))

    def wandering(self, residual: Array, frequency: float, error: float) -> float:
        """What must be added in quadrature to the `error` of its mean frequency, which counts only noise.

        The record is cut into blocks. The row's own frequency may drift, and swing about that, and the
        `residual` (m,) may turn its phase in each block by more than noise would. That is taken as a random
        walk of phase.
        """
        least_cycles, least_samples = _FEWEST_IN_A_BLOCK
        cycles = frequency * np.sqrt(12) * self.spread
        if (count := int(min(_BLOCKS, cycles / least_cycles, self.x.size / least_samples))) < _FEWEST_BLOCKS:
            return 0.0
        z, total = self._at_samples[0], np.cumsum(self.power)
        block = np.minimum((total - self.power / 2) / total[-1] * count, count - 1).astype(int)
        if not (energy := np.bincount(block, self.power, count)).all():
            return 0.0
        times, own = (np.bincount(block, self.power * each) / energy for each in (self.x, self.pitch))
        across = np.bincount(block, z.imag**2) + 1e-300
        pushes = -residual / self.unit * z.imag / across[block] / TAU
        times = (times - times.mean()) / self.x[-1]
        misses, swings = (
            each - each.mean() - times * (times @ each) / (times @ times + 1e-300)
            for each in (np.bincount(block, pushes), own / frequency)
        )
        # The samples count alike here, so where their errors differ they scatter more than the fit's.
        noise = max((error * self.x[-1]) ** 2 * (times @ times), pushes @ pushes / count)
        noise *= special.chdtri(count - 2, _CHANCE)
        # About its best line, a walk has a mean square of a fifteenth of its variance from end to end.
        walk = 15 * max(misses @ misses - noise, 0) / count
        span = np.ptp(times) * self.x[-1] * count / (count - 1)
        drift = min(np.std(own - swings * frequency), _SWEEP / span)  # It does not average out.
        swing = np.std(swings, ddof=2) * frequency / np.sqrt(count)
        return float(np.linalg.norm([drift, swing, np.sqrt(walk) / span]))
