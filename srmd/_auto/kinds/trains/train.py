"""A train of events in evenly spaced samples: a few shapes, mixed anew at each event's own time.

    y(channel, n) = Σ_events Σ_shapes weight[event, shape] · shape(channel, n − time[event]) + coloured noise

The shapes, and then the weights and times, are fitted in turn by generalised least squares.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg

from srmd._auto.kinds.trains import shape
from srmd._auto.kinds.trains.placing import TAPS, Placing
from srmd._auto.noise.whitener import ORDER, Whitener
from srmd._auto.pulses import FEWEST_EVENTS, SHORTEST
from srmd._auto.rhythm import NODES, path
from srmd._base import dsp
from srmd._base.compiled import Array
from srmd._fit.events import measured
from srmd._fit.model import SIZE

_BEFORE = 0.33  # Of an event's length, the part ahead of its peak. A heartbeat has about this much.
_LONGEST = 800  # Samples in a shape. Solving for one costs the cube of this.
MOST_SHAPES = 4
_DETECTABLE = 25.0  # Noise variances that an event must explain.
_EXPECTED = 1.0  # And one that the beat has foretold.
# Of the usual weight, the least spread of the weights; and the most that an odd one costs.
_LEAST_SPREAD, _ODD_PENALTY = 0.15, 3.0
_DISTINCT = 0.1  # Of an event's energy: what is taken to be its own, however like another train's it is.
_FAINT = 0.25  # Of the usual weight. Anything weaker is not taken for a missed event.
_CLOSEST = 0.35  # Of a shape's length: the least distance of a missed event from the others.
_SCATTER = 0.01  # Of the weights' mean square: their least variance, or equal ones could never part.
_MISFIT_WIDTH, _MISFIT_SHARE = 0.2, 0.5  # Within this share of an event's length, so many of its misfits lie.
_EDGE = 2.0  # Times the largest squared singular value of noise: what a further shape must explain.


class Train:
    """Events at `times`, in `size` samples of one channel. It starts with one shape, which is zero.

    With a `period` they keep to that beat, which tells even a faint one from noise and from other pulses.
    """

    def __init__(self, times: Array, size: int, period: float | None = None) -> None:
        self.period, self.most_shapes = period, MOST_SHAPES
        self.length = int(np.clip(np.median(np.diff(times)), SHORTEST, _LONGEST))
        # Of each event's first sample; fractional.
        self.starts = np.clip(times - int(_BEFORE * self.length), -self.length, size)
        self.weights, self.rim = np.ones((times.size, 1)), self.length + ORDER + TAPS.size
        self.clear(1, size)

    def clear(self, channels: int, size: int) -> None:
        """The same events in so many channels of that size, with shapes of zero."""
        self.size, self.padded = size, size + 2 * self.rim
        self.placing = Placing(self.starts + self.rim)
        self.shapes = np.zeros((channels, self.weights.shape[1], self.length))
        self.shape_dof, self.values = np.zeros(self.shapes.shape[:2]), np.zeros((channels, size))
        self.shares = np.zeros(MOST_SHAPES)  # of each shape's energy, in a usual degree of freedom
        self.explained = np.zeros(channels)  # noise variances

    @property
    def dof(self) -> float:
        return float(self.shape_dof.sum() + self.weights.size + self.starts.size)

    def keep_shapes(self, count: int) -> None:
        """Up to so many, from now on."""
        self.most_shapes = count
        self.shapes, self.weights, self.shape_dof = (
            each[:, :count] for each in (self.shapes, self.weights, self.shape_dof)
        )
        self._synthesise()

    def explains(self, times: Array) -> bool:
        """Whether pulses at these times are mostly at one place in its events, and so only their misfit."""
        starts = np.sort(self.starts)
        lags = np.sort(times - starts[np.maximum(np.searchsorted(starts, times) - 1, 0)])
        within = np.searchsorted(lags, lags + _MISFIT_WIDTH * self.length) - np.arange(lags.size)
        return bool(within.max() > _MISFIT_SHARE * lags.size)

    def events(self) -> Array:
        """For each (channels, events, 4): the time of its peak, its start and its stop, and its peak there.

        The peak is sought where the usual event has its own, so that the times keep step with the shapes.
        """
        own = np.abs(self.weights @ self.shapes)
        sizes = np.linalg.norm(own, axis=0)
        peak = int(np.argmax(np.mean(sizes**2, axis=0)))
        found = measured(self.starts[:, None] + np.arange(self.length), sizes, peak)
        order, heights = np.argsort(self.starts), found[:, SIZE]
        kept = order[heights[order] > _FAINT * np.median(heights)]
        return np.array([np.column_stack([found[:, :SIZE], each.max(axis=1)])[kept] for each in own])

    def refit(self, targets: Array, explore: bool, others: Sequence["Train"] = ()) -> bool:
        """One round, which may `explore` for missed events and a further shape. False if too few remain.

        `others` are trains that have been taken out of the `targets` (channels, size).
        """
        noises = [Whitener(rest) for rest in targets - self.values]
        if explore:
            self._add_shape(
                [each.whiten(rest) for each, rest in zip(noises, targets - self.values, strict=True)]
            )
        for k in range(self.weights.shape[1]):
            self._fit_shape(k, self._score_vectors(targets - self.values, noises), noises)
        if explore and self.period:
            self._keep_step(self._score_vectors(targets, noises), noises, self.period, others)
        elif explore:
            self._add_missed(self._score_vectors(targets - self.values, noises), noises)
        self._fit_events(self._score_vectors(targets - self.values, noises), noises)
        return self.starts.size >= FEWEST_EVENTS

    def _score_vectors(self, rests: Array, noises: list[Whitener]) -> Array:
        """K⁻¹·rest for each channel, on the padded samples."""
        return self._padded([noise.solve(rest) for noise, rest in zip(noises, rests, strict=True)])

    def _padded(self, rows: list[Array]) -> Array:
        padded = np.zeros((len(rows), self.padded))
        padded[:, self.rim : self.rim + self.size] = rows
        return padded

    def _move(self, starts: Array, weights: Array) -> None:
        self.starts, self.weights, self.placing = starts, weights, Placing(starts + self.rim)
        self._synthesise()

    def _synthesise(self) -> None:
        rows = [self.placing.written(self.weights @ own, self.padded) for own in self.shapes]
        self.values = np.array([row[self.rim : self.rim + self.size] for row in rows])

    def _fit_shape(self, k: int, score_vectors: Array, noises: list[Whitener]) -> None:
        weights, length = self.weights[:, k], self.length
        likeness = self.placing.read_sum(
            self.placing.written(weights[:, None], self.padded), length + ORDER, weights
        )
        for c, (own, noise) in enumerate(zip(self.shapes, noises, strict=True)):
            sums = (
                noise.weighted_lags(likeness)[:length],
                self.placing.read_sum(score_vectors[c], length, weights),
            )
            own[k], self.shape_dof[c, k], self.shares[k] = shape.refitted(own[k], *sums)
        self._synthesise()

    def _fit_events(self, score_vectors: Array, noises: list[Whitener]) -> None:
        """Gauss–Newton on each event's weights and time. Events that explain too little are dropped."""
        count, spectra = self.weights.shape[1], fft.rfft(self.shapes, 2 * self.length)
        slopes = -fft.irfft(spectra * 2j * np.pi * fft.rfftfreq(2 * self.length))[..., : self.length]
        bases = np.concatenate([self.shapes, slopes], axis=1)
        mix = np.zeros((self.starts.size, count + 1, 2 * count))  # each event's own columns, from a basis
        mix[:, :count, :count], mix[:, count, count:] = np.eye(count), self.weights
        products = _products(bases, noises)
        gram = mix @ products.sum(axis=0) @ mix.transpose(0, 2, 1)
        sums = sum(
            self.placing.read(score_vector, self.length) @ basis.T
            for score_vector, basis in zip(score_vectors, bases, strict=True)
        )
        right = np.einsum("eij,ej->ei", mix, sums)
        # Weights are drawn toward their mean, and a time is not expected to move by more than a sample.
        mean, spread = self.weights.mean(axis=0), self.weights.var(axis=0)
        spread += _SCATTER * np.mean(self.weights**2, axis=0) + 1e-300
        right[:, :count] += (mean - self.weights) / spread
        step = np.linalg.solve(gram + np.diag(np.append(1 / spread, 1.0)), right[..., None])[..., 0]
        weights, starts = self.weights + step[:, :count], self.starts + np.clip(step[:, count], -1, 1)
        is_detected = np.einsum("ei,ij,ej->e", weights, gram[0, :count, :count], weights) > (
            _EXPECTED if self.period else _DETECTABLE / 2
        )
        is_detected &= (starts > -self.length) & (starts < self.size)
        self._move(starts[is_detected], weights[is_detected])
        self.explained = np.einsum("cij,ij->c", products[:, :count, :count], self.weights.T @ self.weights)

    def _add_missed(self, score_vectors: Array, noises: list[Whitener]) -> None:
        sums, _, energy = self._matched(score_vectors, noises, ())
        weight = sums / energy
        least = max(_FAINT * np.median(self.weights[:, 0]), np.sqrt(_DETECTABLE / energy))
        peaks = dsp.peaks(weight, least, _CLOSEST * self.length)
        apart = np.abs(peaks - self.rim - self.starts[_nearest(self.starts, peaks - self.rim)])
        peaks = self._inside(peaks[apart > _CLOSEST * self.length])
        more = np.outer(weight[peaks], np.eye(self.weights.shape[1])[0])
        self._move(np.append(self.starts, peaks - self.rim), np.vstack([self.weights, more]))

    def _inside(self, peaks: Array) -> Array:
        """The padded samples at which an event could start and still be seen."""
        return peaks[(peaks > self.rim - self.length) & (peaks < self.rim + self.size)]

    def _keep_step(
        self, score_vectors: Array, noises: list[Whitener], period: float, others: Sequence["Train"]
    ) -> None:
        """Choose the events anew, by their likeness to the first shape, their size and their intervals."""
        sums, energies, energy = self._matched(score_vectors, noises, others)
        weight = sums / energies
        peaks = self._inside(dsp.peaks(sums / np.sqrt(energies), np.sqrt(_EXPECTED), period / NODES))
        usual = np.median(self.weights[:, 0])
        spread = (
            max(1.48 * np.median(np.abs(self.weights[:, 0] - usual)), _LEAST_SPREAD * usual) ** 2 + 1 / energy
        )
        gains = np.log(weight[peaks] * sums[peaks]) - np.minimum(
            (weight[peaks] - usual) ** 2 / spread / 2, _ODD_PENALTY
        )
        peaks = peaks[path(peaks, gains, period)]
        if peaks.size < FEWEST_EVENTS:
            return
        nearest = _nearest(self.starts, peaks - self.rim)
        is_old = np.abs(self.starts[nearest] - (peaks - self.rim)) < 1.5
        weights = self.weights[nearest] * is_old[:, None]
        weights[~is_old, 0] = weight[peaks[~is_old]]
        if not (is_used := weights.any(axis=0)).all():  # Further shapes go with the events that had them.
            self.shapes, self.shape_dof, weights = (
                each[:, is_used] for each in (self.shapes, self.shape_dof, weights)
            )
        self._move(np.where(is_old, self.starts[nearest], peaks - self.rim), weights)

    def _matched(
        self, score_vectors: Array, noises: list[Whitener], others: Sequence["Train"]
    ) -> tuple[Array, Array, float]:
        """For each start: the first shape's product with the `score_vectors`, and its energy; then that
        whole.

        The first two are less what an event of the `others` could take over, by its size or its time.
        """
        own, energy = self.shapes[:, 0], float(_products(self.shapes[:, :1], noises).sum()) + 1e-300
        sums = np.sum([dsp.correlation(*pair) for pair in zip(score_vectors, own, strict=True)], axis=0)[
            : 1 - self.length
        ]
        energies = np.full(sums.size, energy)
        for other in others:
            starts = np.round(other.starts).astype(np.intp) + self.rim
            starts = starts[(starts >= self.length) & (starts + other.length <= sums.size)]
            seen = np.lib.stride_tricks.sliding_window_view(score_vectors, other.length, axis=1)[:, starts]
            for rows in other.shapes[:, 0], np.gradient(other.shapes[:, 0], axis=1):
                weighted = np.array([noise.weighted(row) for noise, row in zip(noises, rows, strict=True)])
                cross = np.sum(
                    [np.correlate(*pair, "full") for pair in zip(weighted, own, strict=True)], axis=0
                )
                size = np.vdot(rows, weighted) + 1e-300
                shares, places = np.sum(seen @ rows[..., None], axis=0) / size, starts - self.length + 1
                dsp.add_filtered(cross, 0 * starts, -shares, sums, places, cross.size)
                dsp.add_filtered(cross**2, 0 * starts, 0 * shares - 1 / size, energies, places, cross.size)
        return sums, np.maximum(energies, _DISTINCT * energy), energy

    def _add_shape(self, whitened: list[Array]) -> None:
        """If the whitened residuals of the events have a common form, their shares of it are new weights."""
        if self.weights.shape[1] >= min(self.most_shapes, self.starts.size // FEWEST_EVENTS):
            return
        stretches = np.hstack([self.placing.read(row, self.length) for row in self._padded(whitened)])
        edge = dsp.mean_square(stretches.ravel()) * np.sum(np.sqrt(stretches.shape)) ** 2
        energy, shares = _strongest_form(stretches)
        if energy > _EDGE * edge:
            self.weights = np.column_stack([self.weights, shares * np.sqrt(self.starts.size)])
            self.shapes = np.pad(self.shapes, ((0, 0), (0, 1), (0, 0)))
            self.shape_dof = np.pad(self.shape_dof, ((0, 0), (0, 1)))


def _strongest_form(rows: Array) -> tuple[float, Array]:
    """The square of the largest singular value of the `rows` (n, k), and its left vector (n,)."""
    wide = rows if len(rows) <= rows.shape[1] else rows.T
    values, vectors = linalg.eigh(wide @ wide.T, subset_by_index=[len(wide) - 1] * 2, check_finite=False)
    left = vectors[:, 0] if wide is rows else rows @ vectors[:, 0]
    return float(values[0]), left / (np.linalg.norm(left) + 1e-300)


def _products(rows: Array, noises: list[Whitener]) -> Array:
    """Of the `rows` (channels, n, length) with one another (channels, n, n), each in its own noise."""
    each = [
        own @ np.transpose([noise.weighted(row) for row in own])
        for own, noise in zip(rows, noises, strict=True)
    ]
    return np.array(each)


def _nearest(known: Array, times: Array) -> Array:
    """For each of the `times`, the place of the nearest that is `known`."""
    order = np.argsort(known)
    return order[np.searchsorted((known[order][1:] + known[order][:-1]) / 2, times)]
