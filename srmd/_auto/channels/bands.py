"""Bands fitted to all channels at once, which parts those that any one beam would blend.

At each frequency the channels are gains·bands + noise. Each band has the spectrum of a resonance, and the
noise has any covariance that is level over half an octave. That is fitted by expectation and maximisation.
"""

from itertools import combinations, pairwise

import numpy as np
from scipy import fft, ndimage

from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.sensors import Sensors
from srmd._auto.modes.mode import Grid
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.terms import DECAY, FREQUENCY, NO_TERMS, densities_at, resonance
from srmd._auto.noise.whittle import Spectrum, Whittle
from srmd._base.compiled import TAU, Array
from srmd._base.gridding import roll_off, spread
from srmd._fit.atoms import analytic

_RANGE = 3.0  # The ratio of frequencies, beyond the lowest and the highest band, that the fit sees.
_BLOCK, _PER_CHANNEL = 2**0.5, 20  # Of the noise: its ratio of frequencies, and its least degrees of freedom.
_ROUNDS, _TRIAL_ROUNDS = 12, 4  # Of the fit; and of one that is tried without a band.
_PENALTY = 6.0  # Of each of a band's numbers.
_MISFIT = 0.1  # For each degree of freedom: what a band can gain by making up for the shapes of the others.
_LOADING = 1e-6  # Of the noise, so that two copies of one channel leave its covariance regular.
_SAME = 0.9  # The share of one band that another's beam gathers, if at one frequency they are one.
_BURSTY = 3.5  # The kurtosis of an envelope from which a band comes and goes. Gaussian noise has 2.
_STRIDE, _STEADY = (
    0.3,
    0.2,
)  # Of turning two bands apart: the longest step, and what damps it if they are alike.
_SLACK = 0.05  # Of a band's own error: what is allowed to its atoms.


class _Mixture:
    """For the mean cross-spectra (bins, C, C) of the channels in the bins `used`."""

    def __init__(self, bins: Periodogram, used: Array, cross: Array, gains: Array, terms: Array) -> None:
        self.bins, self.used, self.cross, self.gains, self.terms = bins, used, cross, gains, terms
        self.dof = bins.dof[used]
        self.blocks = _blocks(bins.frequency[used], self.dof, _PER_CHANNEL * len(gains))
        # At first the noise is that of the quieter bins, in which the bands have little.
        levels = np.trace(cross, axis1=1, axis2=2).real
        self.noises = [
            _mean(cross[block], self.dof[block] * (levels[block] <= np.median(levels[block])))
            for block in self.blocks
        ]
        self._expect()

    def without(self, band: int) -> "_Mixture":
        return _Mixture(
            self.bins, self.used, self.cross, np.delete(self.gains, band, 1), np.delete(self.terms, band, 0)
        )

    def fitted(self, rounds: int) -> "_Mixture":
        for _ in range(rounds):
            self._maximise()
            self._expect()
        return self

    def _expect(self) -> None:
        """Sets each bin's Wiener filter (B, C), the covariance of its error (B, B), and the cost."""
        self.spectra = densities_at(self.terms, self.bins.sine_squared[self.used]).T + 1e-100
        filters, covariances, self.cost = [], [], _PENALTY * (2 * self.gains.size + len(self.terms))
        for block, noise in zip(self.blocks, self.noises, strict=True):
            precision = np.linalg.inv(noise := noise + _LOADING * np.diag(noise.diagonal().real + 1e-12))
            facing, spectra, cross = self.gains.conj().T @ precision, self.spectra[block], self.cross[block]
            covariances.append(np.linalg.inv(facing @ self.gains + np.eye(len(facing)) / spectra[..., None]))
            filters.append(covariances[-1] @ facing)
            left = np.einsum("ij,nji->n", precision, cross) - np.einsum(
                "nij,ij->n", filters[-1] @ cross, facing.conj()
            )
            sizes = (
                np.linalg.slogdet(noise)[1]
                + np.log(spectra).sum(axis=1)
                - np.linalg.slogdet(covariances[-1])[1]
            )
            self.cost += self.dof[block] @ (sizes + left.real)
        self.filters, self.covariances = np.concatenate(filters), np.concatenate(covariances)

    def _maximise(self) -> None:
        shared = self.cross @ self.filters.conj().mT
        own, weights = self.filters @ shared + self.covariances, self.dof.copy()
        for block, noise in zip(self.blocks, self.noises, strict=True):
            weights[block] /= np.exp(np.mean(np.log(noise.diagonal().real + 1e-12)))
        gains = self.gains = _mean(shared, weights) @ np.linalg.inv(_mean(own, weights))
        for k, block in enumerate(self.blocks):
            whole, seen, bands = (_mean(each[block], self.dof[block]) for each in (self.cross, shared, own))
            seen = seen @ gains.conj().T
            self.noises[k] = whole - seen - seen.conj().T + gains @ bands @ gains.conj().T
        unmixing = np.linalg.inv(mixing := self._mixing(own))
        self.gains, powers = gains @ mixing, np.einsum("ij,njk,ik->in", unmixing, own, unmixing.conj()).real
        self.terms = np.vstack([NO_TERMS, *map(self._term, self.terms, powers)])

    def _mixing(self, own: Array) -> Array:
        """What the bands still hold of one another, by a step of Pham's. Gains alone would creep there."""
        mixing = np.eye(len(self.terms), dtype=complex)
        for a, b in combinations(range(len(self.terms)), 2):
            first, second = self.spectra[:, a], self.spectra[:, b]
            score_vectors = [_mean(own[:, a, b] / each, self.dof) for each in (first, second)]
            ratios = _mean(np.transpose([second / first, first / second]), self.dof) * (1 + _STEADY)
            step = np.linalg.solve([[ratios[0], 1], [1, ratios[1]]], score_vectors)
            step /= max(np.abs(step * np.sqrt(ratios)).max() / _STRIDE, 1)
            mixing[a, b], mixing[b, a] = step[0], step[1].conj()
        return mixing

    def _term(self, term: Array, power: Array) -> Array:
        whole, dof = np.zeros((2, self.bins.dof.size))
        whole[self.used], dof[self.used] = power, self.dof
        return Whittle(self.bins, whole, 1e-100, dof).refined(Spectrum(1e-100, term[None])).terms[0]

    def unknown(self, band: int) -> Array:
        """The share of it that the channels leave in doubt, in each bin."""
        return self.covariances[:, band, band].real / self.spectra[:, band]

    def is_twin(self, band: int) -> bool:
        """Whether another has its shape, and a frequency within the width of either."""
        white = np.linalg.solve(np.linalg.cholesky(self._whole()), self.gains)
        white /= np.linalg.norm(white, axis=0)
        reach = np.maximum(self.terms[:, DECAY], self.terms[band, DECAY]) / np.pi
        is_near = np.abs(self.terms[:, FREQUENCY] - self.terms[band, FREQUENCY]) < reach
        return bool(np.sum(is_near & (np.abs(white[:, band].conj() @ white) ** 2 > _SAME)) > 1)

    def _whole(self) -> Array:
        return np.diag(_mean(self.cross, self.dof).diagonal().real + 1e-12)


def _mean(values: Array, weights: Array) -> Array:
    return np.tensordot(weights, values, 1) / weights.sum()


def _blocks(frequency: Array, dof: Array, least: float) -> list[slice]:
    edges, total = [0], np.cumsum(dof)
    for k in range(1, dof.size):
        is_full = total[k] - total[edges[-1]] >= least and total[-1] - total[k] >= least
        edges += [k] * bool(is_full and frequency[k] > _BLOCK * frequency[edges[-1]])
    return [slice(*ends) for ends in pairwise([*edges, dof.size])]


def refit_bands(sources: list[Emitter], sensors: Sensors) -> list[Emitter]:
    """The `sources` with their bands refitted, less any band that the others have made needless."""
    bands = [each for each in sources if each.is_band and not each.delays.any()]
    if not bands or len(sensors.y) == 1:
        return sources
    score_vectors = sensors.score_vector(min(each.mode.frequency for each in bands))[0]
    mixture, kept = _started(bands, sensors, score_vectors).fitted(_ROUNDS), list(bands)
    for band in sorted(bands, key=lambda each: each.strength * each.mode.energy):
        trial = mixture.without(k := kept.index(band)).fitted(_TRIAL_ROUNDS)
        if trial.cost < mixture.cost + _MISFIT * mixture.dof @ (1 - mixture.unknown(k)) or mixture.is_twin(k):
            mixture, kept = trial.fitted(_TRIAL_ROUNDS), [each for each in kept if each is not band]
    grid = Grid(sensors.x)
    spectra = _spectra(bands, sensors.x, score_vectors, grid)
    for k, band in enumerate(kept):
        _hand_over(band, mixture, k, spectra, grid)
    return [each for each in sources if each in kept or each not in bands]


def _started(bands: list[Emitter], sensors: Sensors, score_vectors: Array) -> _Mixture:
    bins, frequencies = sensors.bins, [each.mode.frequency for each in bands]
    spectra = np.array([bins.transform(row) for row in sum(map(sensors.values, bands), score_vectors)])
    used = np.flatnonzero(
        (bins.frequency > min(frequencies) / _RANGE) & (bins.frequency < max(frequencies) * _RANGE)
    )
    cross = np.array(
        [(own := spectra[:, slice(*bins.edges[k : k + 2])]) @ own.conj().T / own.shape[1] for k in used]
    )
    terms = [
        resonance(np.var(each.wave(sensors.x).real), each.mode.parts[0].decay, each.mode.frequency)
        for each in bands
    ]
    return _Mixture(bins, used, cross, np.transpose([each.gains for each in bands]), np.array(terms))


def _spectra(bands: list[Emitter], x: Array, score_vectors: Array, grid: Grid) -> Array:
    """Of the residual and the bands on the `grid` (C, frequencies). In the gaps, the bands are alone."""
    size, places = grid.t.size, 2 * (x - grid.t[0]) / grid.step
    spectra = fft.rfft([spread(places, row, 2 * size) for row in score_vectors])[:, : size // 2 + 1]
    spectra /= grid.step * roll_off(np.arange(size // 2 + 1) / (2 * size))
    return spectra + fft.rfft(
        sum(np.outer(each.gains, analytic(each.mode.atoms, grid.t)).real for each in bands)
    )


def _hand_over(band: Emitter, mixture: _Mixture, k: int, spectra: Array, grid: Grid) -> None:
    """Its posterior mean becomes its time course."""
    frequency, known = fft.rfftfreq(grid.t.size, grid.step), mixture.bins.frequency[mixture.used]
    filters = np.array([np.interp(frequency, known, each, 0, 0) for each in mixture.filters[:, k].T])
    decay, centre = mixture.terms[k, [DECAY, FREQUENCY]].tolist()
    unknown = mixture.unknown(k)
    errors = mixture.dof * unknown * mixture.spectra[:, k] / mixture.bins.x.size
    error, hiss, band.penalty = (
        errors.sum(),
        errors @ (1 - unknown),
        mixture.dof @ (1 - unknown - np.log(unknown)),
    )
    values = _hushed(
        2 * fft.ifft(np.sum(filters * spectra, axis=0), grid.t.size), 2 * hiss, 1 / (decay * grid.step)
    )
    if not (atoms := grid.atoms(values, _SLACK * min(error, _SLACK * values.var()))).size:
        return
    band.mode.energy, band.mode.frequency = float(values.var() * mixture.bins.x.size), centre
    doubt = float(np.sqrt(decay / mixture.bins.x[-1]))
    part = band.mode.parts[0]._replace(energy=band.mode.energy, frequency=centre, decay=decay)
    band.take(atoms, [part._replace(frequency_error=doubt / TAU, decay_error=doubt)])
    band.gains[:] = mixture.gains[:, k]


def _hushed(z: Array, hiss: float, memory: float) -> Array:
    """The real part. If it comes in bursts, it is quiet where its power over that `memory` is only `hiss`."""
    power = np.abs(z) ** 2 + 1e-300
    if np.mean(power**2) < _BURSTY * power.mean() ** 2 or hiss > power.mean() / 2:
        return z.real
    local = ndimage.uniform_filter1d(ndimage.uniform_filter1d(power, int(memory) + 1), int(memory) + 1)
    return z.real * np.maximum(1 - hiss / np.maximum(local, 1e-300), 0) / (1 - hiss / power.mean())
