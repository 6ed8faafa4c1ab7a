"""A train of events in evenly spaced samples: a few shapes, mixed anew at each event's own time.

    y(n) = Σ_events Σ_shapes weight[event, shape] · shape(n − time[event]) + coloured noise

The shapes, and then the weights and times, are fitted in turn by generalised least squares.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg, ndimage

from srmd._auto.kinds.trains.rhythm import NODES, path
from srmd._auto.noise.whitener import Whitener
from srmd._auto.pulses import FEWEST_EVENTS, SHORTEST
from srmd._base import dsp
from srmd._base.compiled import Array

_BEFORE = 0.33  # Of an event's length, the part ahead of its peak. A heartbeat has about this much.
_LONGEST = 800  # Samples in a shape. Solving for one costs the cube of this.
MOST_SHAPES = 4
_TAPS = np.arange(-7, 9)  # Of the interpolation between samples, good to 0.4 cycles per sample.
# Of a shape's prior: the blur of its envelope and the reach of its correlation, as shares of its length;
# the least power, as a share of the peak; and the share of it that is white.
_BLUR, _MEMORY, _SILENT, _ROUGHNESS = 0.02, 0.15, 1e-4, 0.1
_HEARD = 25.0  # Noise variances that an event must explain.
_EXPECTED = 1.0  # And one that the beat has foretold.
_ODD = 0.15, 3.0  # Of the usual weight, the least spread of the weights; and the most that an odd one pays.
_DISTINCT = 0.1  # Of an event's energy: what is taken to be its own, however like another train's it is.
_FAINT = 0.25  # Of the usual weight. Anything weaker is not taken for a missed event.
_CLOSEST = 0.35  # Of a shape's length: the least distance of a missed event from the others.
_SCATTER = 0.01  # Of the weights' mean square: their least variance, or equal ones could never part.
_RIM = 0.1  # Of an event's peak, at its start and its stop.
_EDGE = 2.0  # Times the largest squared singular value of noise: what a further shape must explain.


class Train:
    """Events at `times`, in `size` samples. It starts with one shape, which is zero.

    With a `period` they keep to that beat, which tells even a faint one from noise and from other pulses.
    """

    def __init__(self, times: Array, size: int, period: float | None = None) -> None:
        self.period, self.most_shapes = period, MOST_SHAPES
        self.size, self.length = size, int(np.clip(np.median(np.diff(times)), SHORTEST, _LONGEST))
        self.starts = times - int(_BEFORE * self.length)  # of each event's first sample; fractional
        self.weights, self.shapes = np.ones((times.size, 1)), np.zeros((1, self.length))
        self.rim = 2 * self.length + _TAPS.size
        self.padded = fft.next_fast_len(size + 2 * self.rim, real=True)
        self.shape_dof = np.zeros(1)
        self.values = np.zeros(size)

    @property
    def dof(self) -> float:
        return float(self.shape_dof.sum() + self.weights.size + self.starts.size)

    def keep_shapes(self, count: int) -> None:
        """Up to so many, from now on."""
        self.most_shapes = count
        self.shapes, self.weights, self.shape_dof = (
            self.shapes[:count],
            self.weights[:, :count],
            self.shape_dof[:count],
        )
        self._synthesise(self._trains())

    def events(self) -> Array:
        """For each (events, 4): the time of its peak, its start and its stop, and the size of that peak.

        The peak is sought where the usual event has its own, so that the times keep step with the shapes.
        """
        sizes = np.abs(self.weights @ self.shapes)
        peak = int(np.argmax(np.mean(sizes**2, axis=0)))
        loud = sizes >= _RIM * sizes.max(axis=1, keepdims=True)
        first, last = loud.argmax(axis=1), self.length - 1 - loud[:, ::-1].argmax(axis=1)
        lags = np.array([np.full(first.size, peak), np.minimum(first, peak), np.maximum(last, peak)])
        found = np.column_stack([*(self.starts + lags), sizes.max(axis=1)])[np.argsort(self.starts)]
        return found[found[:, -1] > _FAINT * np.median(found[:, -1])]

    def refit(self, target: Array, explore: bool, others: Sequence["Train"] = ()) -> bool:
        """One round, which may `explore` for missed events and a further shape. False if too few remain.

        `others` are trains that have been taken out of the `target`.
        """
        noise = Whitener(target - self.values)
        precision = np.abs(fft.rfft(noise.taps, self.padded)) ** 2
        if explore:
            self._add_shape(noise.whiten(target - self.values))
        trains = self._trains()
        for k, train in enumerate(trains):
            self._fit_shape(k, train, self._pull(target, noise), precision)
            self._synthesise(trains)
        weighting = linalg.toeplitz(fft.irfft(precision, self.padded)[: self.length])
        if explore and self.period:
            self._keep_step(self._pull(target, noise), weighting, noise, self.period, others)
        elif explore:
            self._add_missed(self._pull(target, noise), weighting)
        self._fit_events(self._pull(target, noise), weighting)
        if self.starts.size < FEWEST_EVENTS:
            return False
        self._synthesise(self._trains())
        return True

    def _pull(self, target: Array, noise: Whitener) -> Array:
        """K⁻¹·residual, on the padded samples."""
        pull = noise.solve(target - self.values)
        return np.pad(pull, (self.rim, self.padded - self.size - self.rim))

    def _kernels(self) -> tuple[Array, Array]:
        """For each event, the padded samples that share its start, and the share of each."""
        whole = np.floor(self.starts).astype(np.int64)
        distance = _TAPS - (self.starts - whole)[:, None]
        window = np.cos(np.pi * distance / _TAPS.size) ** 2
        return whole[:, None] + _TAPS + self.rim, np.sinc(distance) * window

    def _trains(self) -> Array:
        """For each shape, the spectrum of its impulses."""
        places, shares = self._kernels()
        impulses = [
            np.bincount(places.ravel(), (shares * w[:, None]).ravel(), self.padded) for w in self.weights.T
        ]
        return fft.rfft(impulses)

    def _synthesise(self, trains: Array) -> None:
        spectrum = np.sum(trains * fft.rfft(self.shapes, self.padded), axis=0)
        self.values = fft.irfft(spectrum, self.padded)[self.rim : self.rim + self.size]

    def _stretches(self, padded: Array) -> Array:
        """The values (events, length) from each start on."""
        places, shares = self._kernels()
        windows = np.lib.stride_tricks.sliding_window_view(padded, self.length)
        parts = (shares[:, k, None] * windows[places[:, k]] for k in range(_TAPS.size))
        return sum(parts, np.zeros(self.length))

    def _fit_shape(self, k: int, train: Array, pull: Array, precision: Array) -> None:
        """The prior has the last fit's envelope and spectrum, so that silent stretches stay so."""
        column = fft.irfft(np.abs(train) ** 2 * precision, self.padded)[: self.length]
        gram, shape = linalg.toeplitz(column), self.shapes[k]
        right = gram @ shape + fft.irfft(train.conj() * fft.rfft(pull), self.padded)[: self.length]
        if not shape.any():
            shape = linalg.solve(gram + 1e-6 * column[0] * np.eye(self.length), right, assume_a="pos")
            shape -= np.median(shape)  # A level cannot be told from the trend, so a shape rests at zero.
        size = ndimage.gaussian_filter1d(shape**2, max(_BLUR * self.length, 1.5))
        size = np.sqrt(size + _SILENT * size.max() + 1e-300)
        likeness = dsp.correlation(shape / size, shape / size)
        likeness *= np.exp(-0.5 * (np.arange(self.length) / (_MEMORY * self.length)) ** 2) / (
            likeness[0] + 1e-300
        )
        likeness[0] += _ROUGHNESS
        prior = size[:, None] * linalg.toeplitz(likeness) * size
        self.shapes[k] = prior @ np.linalg.solve(gram @ prior + np.eye(self.length), right)
        self.shape_dof[k] = np.sum(size**2 * column[0] / (1 + size**2 * column[0]))

    def _fit_events(self, pull: Array, weighting: Array) -> None:
        """Gauss–Newton on each event's weights and time. Events that explain too little are dropped."""
        count, spectrum = len(self.shapes), fft.rfft(self.shapes, 2 * self.length)
        slopes = -fft.irfft(spectrum * 2j * np.pi * fft.rfftfreq(2 * self.length))[:, : self.length]
        basis = np.vstack([self.shapes, slopes])
        mix = np.zeros((self.starts.size, count + 1, 2 * count))  # each event's own columns, from the basis
        mix[:, :count, :count], mix[:, count, count:] = np.eye(count), self.weights
        gram = mix @ (basis @ weighting @ basis.T) @ mix.transpose(0, 2, 1)
        right = np.einsum("eij,ej->ei", mix, self._stretches(pull) @ basis.T)
        # Weights are drawn toward their mean, and a time is not expected to move by more than a sample.
        mean, spread = self.weights.mean(axis=0), self.weights.var(axis=0)
        spread += _SCATTER * np.mean(self.weights**2, axis=0) + 1e-300
        right[:, :count] += (mean - self.weights) / spread
        step = np.linalg.solve(gram + np.diag(np.append(1 / spread, 1.0)), right[..., None])[..., 0]
        weights, starts = self.weights + step[:, :count], self.starts + np.clip(step[:, count], -1, 1)
        heard = np.einsum("ei,ij,ej->e", weights, gram[0, :count, :count], weights) > (
            _EXPECTED if self.period else _HEARD / 2
        )
        heard &= (starts > -self.length) & (starts < self.size)
        self.weights, self.starts = weights[heard], starts[heard]

    def _add_missed(self, pull: Array, weighting: Array) -> None:
        shape, energy = self.shapes[0], self.shapes[0] @ weighting @ self.shapes[0] + 1e-300
        weight = dsp.correlation(pull, shape)[: 1 - self.length] / energy
        least = max(_FAINT * np.median(self.weights[:, 0]), np.sqrt(_HEARD / energy))
        peaks = dsp.peaks(weight, least, _CLOSEST * self.length)
        starts = np.sort(self.starts)
        after = np.clip(np.searchsorted(starts, peaks - self.rim), 1, starts.size - 1)
        apart = np.abs(peaks - self.rim - starts[[after - 1, after]]).min(axis=0) > _CLOSEST * self.length
        peaks = peaks[apart & (peaks > self.rim - self.length) & (peaks < self.rim + self.size)]
        # With no weight yet, they leave the values as they are; the next step gives them one.
        self.starts = np.append(self.starts, peaks - self.rim)
        self.weights = np.vstack([self.weights, np.zeros((peaks.size, len(self.shapes)))])
        self.weights[self.starts.size - peaks.size :, 0] = weight[peaks]
        self._synthesise(self._trains())

    def _keep_step(
        self, pull: Array, weighting: Array, noise: Whitener, period: float, others: Sequence["Train"]
    ) -> None:
        """Choose the events anew, by their likeness to the first shape, their size and their intervals."""
        energy = self.shapes[0] @ weighting @ self.shapes[0] + 1e-300
        pull = pull + self._pull(2 * self.values, noise)
        sums, energies = self._matched(pull, noise, others, energy)
        weight = sums / energies
        peaks = dsp.peaks(sums / np.sqrt(energies), np.sqrt(_EXPECTED), period / NODES)
        peaks = peaks[(peaks > self.rim - self.length) & (peaks < self.rim + self.size)]
        usual = np.median(self.weights[:, 0])
        spread = max(1.48 * np.median(np.abs(self.weights[:, 0] - usual)), _ODD[0] * usual) ** 2 + 1 / energy
        gains = np.log(weight[peaks] * sums[peaks]) - np.minimum(
            (weight[peaks] - usual) ** 2 / spread / 2, _ODD[1]
        )
        peaks = peaks[path(peaks, gains, period)]
        if peaks.size < FEWEST_EVENTS:
            return
        nearest = _nearest(self.starts, peaks - self.rim)
        is_old = np.abs(self.starts[nearest] - (peaks - self.rim)) < 1.5
        self.starts = np.where(is_old, self.starts[nearest], peaks - self.rim)
        self.weights = self.weights[nearest] * is_old[:, None]
        self.weights[~is_old, 0] = weight[peaks[~is_old]]
        self._synthesise(self._trains())

    def _matched(
        self, pull: Array, noise: Whitener, others: Sequence["Train"], energy: float
    ) -> tuple[Array, Array]:
        """For each start: the first shape's product with the `pull`, and its own `energy`.

        Both are less what an event of the `others` could take over, by changing its size or its time.
        """
        sums = dsp.correlation(pull, self.shapes[0])[: 1 - self.length]
        energies, precision = np.full(sums.size, energy), np.convolve(noise.taps, noise.taps[::-1])
        for other in others:
            starts = np.round(other.starts).astype(int) + self.rim
            for row in other.shapes[0], np.gradient(other.shapes[0]):
                weighted = np.convolve(row, precision)[noise.taps.size - 1 :][: row.size]
                cross, size = np.correlate(weighted, self.shapes[0], "full"), row @ weighted + 1e-300
                for start in starts[(starts >= self.length) & (starts + row.size <= sums.size)]:
                    near = slice(start - self.length + 1, start + row.size)
                    sums[near] -= cross * (row @ pull[start : start + row.size]) / size
                    energies[near] -= cross**2 / size
        return sums, np.maximum(energies, _DISTINCT * energy)

    def _add_shape(self, whitened: Array) -> None:
        """If the whitened residuals of the events have a common form, their shares of it are new weights."""
        if len(self.shapes) >= min(self.most_shapes, self.starts.size // FEWEST_EVENTS):
            return
        stretches = self._stretches(np.pad(whitened, (self.rim, self.padded - self.size - self.rim)))
        left, values, _ = linalg.svd(stretches, full_matrices=False)
        edge = np.mean(stretches**2) * np.sum(np.sqrt(stretches.shape)) ** 2
        if values[0] ** 2 > _EDGE * edge:
            self.weights = np.column_stack([self.weights, left[:, 0] * np.sqrt(self.starts.size)])
            self.shapes = np.vstack([self.shapes, np.zeros(self.length)])
            self.shape_dof = np.append(self.shape_dof, 0.0)


def _nearest(known: Array, times: Array) -> Array:
    """For each of the `times`, the place of the nearest that is `known`."""
    order = np.argsort(known)
    return order[np.searchsorted((known[order][1:] + known[order][:-1]) / 2, times)]
