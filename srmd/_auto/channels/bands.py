"""Bands fitted to all channels at once, which parts those that any one beam would blend.

At each frequency the channels are gains·bands + noise. Each band has the spectrum of a resonance, and the
noise has any covariance that is level over half an octave. That is fitted by expectation and maximisation.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import fft, ndimage

from srmd._auto.channels.emitter import Emitter, Whitening
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.noise import blocks
from srmd._auto.model import Change
from srmd._auto.modes.mode import Grid
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.terms import DECAY, FREQUENCY, NO_TERMS, densities_at, resonance
from srmd._auto.noise.whittle import Spectrum, Whittle
from srmd._auto.proposal import Rng
from srmd._base import nufft
from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import analytic

_RANGE = 3.0  # The ratio of frequencies, beyond the lowest and the highest band, that the fit sees.
_ROUNDS, _TRIAL_ROUNDS = 12, 4  # Of the fit; and of one that is tried without a band.
_PENALTY = 6.0  # Of each of a band's numbers.
_MISFIT = 0.1  # For each degree of freedom: what a band can gain by making up for the shapes of the others.
_LOADING = 1e-6  # Of the noise, so that two copies of one channel leave its covariance regular.
_SAME = 0.9  # The share of one band that another's beam gathers, if at one frequency they are one.
_BURSTY = 3.5  # The kurtosis of an envelope from which a band comes and goes. Gaussian noise has 2.
# Of turning two bands apart: the longest step, and what damps it if they are alike.
_STRIDE, _STEADY = 0.3, 0.2
_SLACK = 0.05  # Of a band's own error: what is allowed to its atoms.


class _Mixture:
    """For the mean cross-spectra (bins, C, C) of the channels in the bins `used`."""

    def __init__(self, bins: Periodogram, used: Array, cross: Array, gains: Array, terms: Array) -> None:
        self.bins, self.used, self.cross, self.gains, self.terms = bins, used, cross, gains, terms
        self.dof = bins.dof[used]
        self.blocks = blocks(bins.frequency[used], self.dof, len(gains))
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
        self.facings, filters, covariances, self.cost = (
            [],
            [],
            [],
            _PENALTY * (2 * self.gains.size + len(self.terms)),
        )
        for block, noise in zip(self.blocks, self.noises, strict=True):
            precision = np.linalg.inv(noise := noise + _LOADING * np.diag(noise.diagonal().real + 1e-12))
            facing, spectra, cross = self.gains.conj().T @ precision, self.spectra[block], self.cross[block]
            covariances.append(np.linalg.inv(facing @ self.gains + np.eye(len(facing)) / spectra[..., None]))
            filters.append(covariances[-1] @ facing)
            self.facings.append(facing)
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

    def whitening(self) -> tuple[Array, Array]:
        """Each bin's filter (B, C) for what must go of each band, so that the channels are like the noise.

        And each band's part (B,) of the log-determinant of that change. A Wiener filter takes away more.
        """
        filters, total = [], 0.0
        for block, facing in zip(self.blocks, self.facings, strict=True):
            roots = np.sqrt(self.spectra[block])[..., None]
            ratios, vectors = np.linalg.eigh(roots * (facing @ self.gains) * roots.mT)
            raised, vectors = 1 + np.maximum(ratios, 0), roots * vectors
            filters.append(vectors / (raised + np.sqrt(raised))[:, None] @ vectors.conj().mT @ facing)
            total += self.dof[block] @ np.log(raised).sum(axis=1)
        alone = np.array([-self.dof @ np.log(self.unknown(band)) for band in range(len(self.terms))])
        return np.concatenate(filters), total * alone / (alone.sum() + 1e-300)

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


def refitted(model: JointModel, _: Rng | None = None) -> Iterator[Change]:
    """All the bands, less any that the mixture's own penalised likelihood can do without."""
    if not (bands := [each for each in model.components if each.is_band]):
        return
    score_vectors = model.weighting.score_vectors(model.residual, min(each.frequency for each in bands))[0]
    mixture, kept = _started(model, bands, score_vectors).fitted(_ROUNDS), list(bands)
    for band in sorted(bands, key=model.energy):
        trial = mixture.without(k := kept.index(band)).fitted(_TRIAL_ROUNDS)
        if trial.cost < mixture.cost + _MISFIT * mixture.dof @ (1 - mixture.unknown(k)) or mixture.is_twin(k):
            mixture, kept = trial.fitted(_TRIAL_ROUNDS), [each for each in kept if each is not band]
    grid = Grid(model.sensors.x)
    spectra, (filters, shares) = _spectra(model, bands, score_vectors, grid), mixture.whitening()
    found = []
    for k, band in enumerate(kept):
        taken = _at_samples(
            _filtered(spectra, filters[:, k], mixture, grid), grid, band.x, mixture.terms[k, FREQUENCY]
        )
        whitening = Whitening(np.outer(mixture.gains[:, k], taken).real, float(shares[k]))
        found.append(replace(_posterior_mean(band, mixture, k, spectra, grid), whitening=whitening))
    yield Change(bands, [each for each in found if each.mode.atoms.size])


def _started(model: JointModel, bands: list[Emitter], score_vectors: Array) -> _Mixture:
    bins, frequencies = model.sensors.bins, [each.frequency for each in bands]
    spectra = np.array([bins.transform(row) for row in sum(map(model.values, bands), score_vectors)])
    used = np.flatnonzero(
        (bins.frequency > min(frequencies) / _RANGE) & (bins.frequency < max(frequencies) * _RANGE)
    )
    cross = np.array(
        [(own := spectra[:, slice(*bins.edges[k : k + 2])]) @ own.conj().T / own.shape[1] for k in used]
    )
    terms = [
        resonance(np.var(each.wave().real), each.mode.parts[0].decay, each.mode.frequency) for each in bands
    ]
    return _Mixture(bins, used, cross, np.transpose(list(map(model.gains, bands))), np.array(terms))


def _spectra(model: JointModel, bands: list[Emitter], score_vectors: Array, grid: Grid) -> Array:
    """Of the residual and the bands on the `grid` (C, frequencies). In the gaps, the bands are alone."""
    transform = nufft.Transform(
        (model.sensors.x - grid.t[0]) / (grid.t.size * grid.step), grid.t.size // 2 + 1
    )
    spectra = np.array(list(map(transform, score_vectors))) / grid.step
    return spectra + fft.rfft(
        sum(np.outer(model.gains(each), analytic(each.mode.atoms, grid.t)).real for each in bands)
    )


def _filtered(spectra: Array, filters: Array, mixture: _Mixture, grid: Grid) -> Array:
    """The analytic signal on the `grid` that `filters` (bins, C) make of the channels' `spectra`."""
    frequency, known = fft.rfftfreq(grid.t.size, grid.step), mixture.bins.frequency[mixture.used]
    response = np.array([np.interp(frequency, known, each, 0, 0) for each in filters.T])
    return 2 * fft.ifft(np.sum(response * spectra, axis=0), grid.t.size)


def _at_samples(z: Array, grid: Grid, x: Array, frequency: float) -> Array:
    """An analytic signal near that `frequency`, interpolated at the times `x` by way of its baseband."""
    return np.interp(x, grid.t, z * np.exp(-1j * TAU * frequency * grid.t)) * np.exp(1j * TAU * frequency * x)


def _posterior_mean(band: Emitter, mixture: _Mixture, k: int, spectra: Array, grid: Grid) -> Emitter:
    decay, centre = mixture.terms[k, [DECAY, FREQUENCY]].tolist()
    unknown = mixture.unknown(k)
    errors = mixture.dof * unknown * mixture.spectra[:, k] / band.x.size
    z = _filtered(spectra, mixture.filters[:, k], mixture, grid)
    values = _hushed(z, 2 * errors @ (1 - unknown), 1 / (decay * grid.step))
    atoms = grid.atoms(values, _SLACK * min(errors.sum(), _SLACK * values.var()))
    energy, error = float(values.var() * band.x.size), float(np.sqrt(decay / band.x[-1]))
    part = band.mode.parts[0]._replace(energy=energy, frequency=centre, decay=decay)
    parts = [part._replace(frequency_error=error / TAU, decay_error=error)]
    mode = replace(band.mode, atoms=atoms, parts=parts, energy=energy, frequency=centre)
    return replace(band, mode=mode, tracks=(), delays=0 * band.delays)


def _hushed(z: Array, hiss: float, memory: float) -> Array:
    """The real part. If it comes in bursts, it is quiet where its power over that `memory` is only `hiss`."""
    power = np.abs(z) ** 2 + 1e-300
    if np.mean(power**2) < _BURSTY * power.mean() ** 2 or hiss > power.mean() / 2:
        return z.real
    local = ndimage.uniform_filter1d(ndimage.uniform_filter1d(power, int(memory) + 1), int(memory) + 1)
    return z.real * np.maximum(1 - hiss / np.maximum(local, 1e-300), 0) / (1 - hiss / power.mean())
