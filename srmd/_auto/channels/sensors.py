"""The channels, each with its own gaps and noise, and the least squares that gives sources their gains."""

import numpy as np
from scipy import ndimage

from srmd._auto.channels.emitter import Emitter
from srmd._auto.data import Data
from srmd._auto.noise import fitting, overall_envelope
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array

_QUIETEST = 1e-8  # Of a channel's variance: the least noise.
_AROUND = 12  # Frequencies to each side of a source's, from which the noise there is known to about a fifth.
_ALIKE = 1.6  # Noise around a source within this factor of the usual is taken as the usual, which is surer.
_FLOOR = 2.0  # Times the noise at the slowest source.
_STOPPED = 0.2  # Of the mean noise around a source.
# Frequencies that a wide band's correlation counts as. With fewer, chance inflates the evidence.
_PER_CHANNEL = 6
# That band has so many frequencies for each channel, or one in so many of all. Over the whole spectrum the
# correlation differs, as where shared red noise gives way to each sensor's own hiss.
_WIDE_PER_CHANNEL, _WIDE_DIVISOR = 20, 4
_RIDGE = 1e-6  # Keeps apart the gains of two sources that are nearly one.
_PRESENCES = np.array([1.0, 0.75, 0.5, 0.25, 0.1])  # Shares of the channels that may hold a source.


class Sensors:
    """`y` (C, m), of order 1 with NaN in its gaps, at the sorted times `x`, which are about 1 apart."""

    def __init__(self, x: Array, y: Array, errors: Array | None = None) -> None:
        self.x, self.seen = x, ~np.isnan(y)
        self.errors = None if errors is None else np.where(self.seen, errors, 0)
        self.y, self.bins = np.nan_to_num(y), Periodogram(x)
        self._own = [self.bins if seen.all() else Periodogram(x[seen] - x[seen][0]) for seen in self.seen]
        self._quietest = [Process(bins.x, _QUIETEST) for bins in self._own]
        self.weights: Array | float = 1.0  # Of the samples (C, m), where a plain sum stands for a fit.
        if errors is not None:
            self.weights = np.zeros(y.shape)
            for c, (bins, seen) in enumerate(zip(self._own, self.seen, strict=True)):
                data = Data(bins.x, y[c, seen], errors=errors[c, seen])
                self._quietest[c], self.weights[c, seen] = (
                    data.quietest,
                    data.weighted(np.ones(seen.sum())) ** 2,
                )
        self.processes = [each.having(each.white if errors is not None else 1.0) for each in self._quietest]
        self.residual, self._line = self.y.copy(), 1 + 1j * (x / x[-1] - 0.5)  # a level and a slope
        self.overall_envelope = np.ones(y.shape)  # By which the noise of each sample is multiplied.
        self._rows: list[dict[int, tuple[Array, list[Array]]]] = [{} for _ in y]
        self.solve([])

    def learn_noise(self, sources: list[Emitter]) -> None:
        """The rough colour of the rest: enough to keep noise far below the sources from leaking into them.

        Above the slowest source it is taken as white. Else a filter's stop band would decide the gains.
        """
        slowest = np.array([min((source.mode.frequency for source in sources), default=0.5)])
        for c, (bins, seen) in enumerate(zip(self._own, self.seen, strict=True)):
            rough = fitting.rough(bins, rest := self.residual[c, seen], self._quietest[c])
            if self.errors is None and (least := overall_envelope.refitted(rough, rest, self._quietest[c])):
                rough = fitting.rough(bins, rest, least)
            self.overall_envelope[c, seen] = rough.overall_envelope.gain if rough.overall_envelope else 1.0
            colour = rough.density(slowest)[0] - rough.white
            self.processes[c] = rough.having(max(rough.white, _FLOOR * colour), rough.terms)
            self._rows[c] = {}

    def solve(self, sources: list[Emitter]) -> None:
        """Set the sources' gains and the residual, by generalised least squares in each channel.

        A source with its own form in each has been fitted there already, in a noise that suits it better.
        """
        y = self.y - sum(self.values(source) for source in sources if source.forms)
        sources = [source for source in sources if not source.forms]
        for c, (seen, process) in enumerate(zip(self.seen, self.processes, strict=True)):
            waves = [*(source.wave(self.x, c) for source in sources), self._line]
            white = self._whitened(c, waves)
            gram = white @ white.T
            gram += np.diag(_RIDGE * gram.diagonal() * (np.arange(len(gram)) < 2 * len(sources)) + 1e-9)
            weights = np.linalg.solve(gram, white @ process.whiten(y[c, seen]))
            fitted = sum(gain * wave for gain, wave in zip(weights.view(complex), waves, strict=True))
            self.residual[c] = (y[c] - np.real(fitted)) * seen
            variances = np.linalg.inv(gram).diagonal()
            for k, source in enumerate(sources):
                source.gains[c] = complex(weights[2 * k], weights[2 * k + 1])
                source.exposure[c] = np.mean(1 / variances[pair := slice(2 * k, 2 * k + 2)])
                source.own[c] = source.exposure[c] / np.mean(gram.diagonal()[pair])
        self._spectra: Array | None = None

    def _whitened(self, c: int, waves: list[Array]) -> Array:
        """Two rows for each complex wave. Few waves change between two fits, so the last rows are kept."""
        known, seen, process = self._rows[c], self.seen[c], self.processes[c]
        self._rows[c] = {
            id(wave): known.get(id(wave))
            or (wave, [process.whiten(part[seen]) for part in (wave.real, -wave.imag)])
            for wave in waves
        }
        return np.array([row for wave in waves for row in self._rows[c][id(wave)][1]])

    def values(self, source: Emitter) -> Array:
        """A source in each channel (C, m), and zero in the gaps."""
        return (
            np.array([(gain * source.wave(self.x, c)).real for c, gain in enumerate(source.gains)])
            * self.seen
        )

    def score_vector(self, frequency: float) -> tuple[Array, Array]:
        """The residual (C, m) as a source near `frequency` feels it, and the noise variances (C,) there."""
        score_vectors, levels = np.zeros(self.y.shape), np.empty(len(self.y))
        for c, (seen, process) in enumerate(zip(self.seen, self.processes, strict=True)):
            levels[c] = process.density(np.array([frequency]))[0]
            rest = self.residual[c, seen]
            if process.excess is not None:
                levels[c] += 1 / np.mean(1 / process.variances) - process.white
            score_vectors[c, seen] = levels[c] * process.solve(rest) * self.overall_envelope[c, seen] ** 2
        return score_vectors, levels

    def noise(self, source: Emitter) -> tuple[Array, Array]:
        """Around a source's frequencies: each channel's noise (C,) over what its process says, and their
        correlation (C, C)."""
        if self._spectra is None:
            white = np.zeros(self.y.shape)
            for row, rest, seen, process in zip(white, self.residual, self.seen, self.processes, strict=True):
                row[seen] = process.whiten(rest[seen]) / np.sqrt(seen.mean())
            self._spectra = np.array([self.bins.transform(row) for row in white])
        power = np.abs(self.bins.transform(source.wave(self.x).real)) ** 2
        # The fit has emptied the source's own frequencies, so their neighbours speak for them.
        weight = np.maximum(ndimage.uniform_filter1d(power, 2 * _AROUND + 1, mode="mirror"), 1e-300)
        # A stop band beside a source would make it seem louder than it is.
        around = ndimage.uniform_filter1d(np.mean(np.abs(self._spectra) ** 2, axis=0), _AROUND // 2)
        is_passed = (weight > 1e-4 * weight.max()) & (around >= _STOPPED * np.average(around, weights=weight))
        weight = weight * is_passed + 1e-100
        spectra = self._spectra[:, is_passed] * np.sqrt(weight[is_passed] / weight[is_passed].sum())
        cross = spectra @ spectra.conj().T
        level = cross.diagonal().real + 1e-12
        # Few frequencies say little of many channels, so their correlation is drawn toward a wide band's.
        wide = self._spectra[
            :, _nearest(power, max(_WIDE_PER_CHANNEL * len(level), power.size // _WIDE_DIVISOR))
        ]
        prior = _correlation(wide @ wide.conj().T, wide.shape[1], np.eye(len(level)), 1)
        correlation = _correlation(cross, weight.sum() ** 2 / (weight @ weight), prior, _PER_CHANNEL)
        # Along the source's own direction they do say enough, and the noise there may be far louder.
        ratios = np.where((level < _ALIKE) & (level > 1 / _ALIKE), 1.0, level)
        along = np.linalg.solve(correlation, source.gains * np.sqrt(source.exposure / ratios))
        found = np.vdot(along, cross / np.sqrt(np.outer(ratios, ratios)) @ along).real
        return ratios, correlation * max(found / (np.vdot(along, correlation @ along).real + 1e-300), 1.0)

    def scores(self, source: Emitter) -> Array:
        """The gains (C,) in standard errors. Where the source is absent, the square is χ² with 2 degrees."""
        if source.forms:
            return np.sqrt(np.maximum(source.explained, 0))
        return source.gains * np.sqrt(source.exposure / self.noise(source)[0])

    def evidence(self, source: Emitter) -> float:
        """The noise variances that a source explains over all channels, however their noise is correlated."""
        scores = self.scores(source)
        correlation = np.eye(scores.size) if source.forms else self.noise(source)[1]
        return float(np.vdot(scores, np.linalg.solve(correlation, scores)).real)


def _nearest(power: Array, count: int) -> Array:
    """The places of the `count` frequencies nearest the centre of a periodogram."""
    places = np.arange(power.size)
    return np.argsort(np.abs(places - np.average(places, weights=power + 1e-300)), kind="stable")[:count]


def _correlation(cross: Array, count: float, prior: Array, per_channel: float) -> Array:
    """From a sum over `count` frequencies, and a `prior` that counts as so many for each channel."""
    size, trust = np.sqrt(cross.diagonal().real + 1e-300), count / (count + per_channel * len(cross))
    return trust * cross / np.outer(size, size) + (1 - trust) * prior


def shrinkage(scores: Array) -> Array:
    """The factors that make gains their posterior means, if a source may be absent from some channels."""
    energy = np.abs(scores) ** 2 / 2
    spread = np.maximum(energy.mean() - 1, 0.1) / _PRESENCES[:, None]
    present = np.log(_PRESENCES[:, None] / (1 + spread)) + energy * spread / (1 + spread)
    either = np.logaddexp(present, np.log(1 - _PRESENCES[:, None] + 1e-300))
    best = np.argmax(either.sum(axis=1))
    return np.exp(present[best] - either[best]) * spread[best] / (1 + spread[best])
