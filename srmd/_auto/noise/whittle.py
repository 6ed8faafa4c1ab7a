"""Fitting terms to a binned periodogram, by Whittle's likelihood."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, SKEW, densities_at, relaxation, resonance
from srmd._base.compiled import TAU, Array, kernel
from srmd._base.lanes import clip

_FASTEST_DECAY = 2.5  # Per sample. A term that forgets faster is white.
_LEAST_TURN = 0.3  # Radians while a resonance decays by e. With less, it is critically damped all the same.
_NUDGE = 1e-5  # The step of the numerical derivatives.
_STRIDE = 1.5  # The longest step: in the logarithm of a power or a decay, or in half-widths of a peak.
_STEPS, _CONVERGED = 30, 0.2  # Of the scoring, and a gain in cost too small to decide anything.
_FLANK = 3.0  # Half-widths from a peak, where another would first show as a peak of its own.
_SILENT = np.array([relaxation(0.0, 1.0)] * 2)
_WORTH_A_TRY = 0.5  # Of a term's price. A box in the periodogram shows about this much of what it would gain.


class Spectrum(NamedTuple):
    white: float
    terms: Array


def price(terms: Array, count: int) -> float:
    """What the terms cost with `count` samples. Noise repays a resonance once in some hundred records."""
    oscillating = np.count_nonzero(terms[:, FREQUENCY])
    return float(oscillating * (2 * np.log(count) + 6) + (len(terms) - oscillating) * (np.log(count) + 3))


class Whittle:
    """The fit to one binned periodogram `power`, with a white level of at least `least`."""

    def __init__(self, bins: Periodogram, power: Array, least: float, dof: Array) -> None:
        self.dof = dof  # The weight of each bin.
        self.bins, self.power, self.least = bins, np.maximum(power, 0), least
        self.narrowest, self.root = np.pi * bins.widths / bins.length, np.sqrt(dof)

    def _total(self, spectrum: Spectrum) -> Array:
        return spectrum.white + densities_at(spectrum.terms, self.bins.sine_squared).sum(axis=0)

    def cost(self, spectrum: Spectrum) -> float:
        total = self._total(spectrum)
        fit = self.dof @ (np.log(total) + self.power / total)
        return float(fit) + price(spectrum.terms, self.bins.x.size)

    def refined(self, spectrum: Spectrum) -> Spectrum:
        """Fisher's scoring, damped as by Levenberg and Marquardt."""
        cost, damping = self.cost(spectrum), 1e-2
        information, gradient = self._score(spectrum)
        for _ in range(_STEPS):
            ridge = np.diag(damping * (information.diagonal() + 1))
            step = np.clip(np.linalg.solve(information + ridge, gradient), -_STRIDE, _STRIDE)
            trial = self._moved(spectrum, step)
            if (gain := cost - self.cost(trial)) > 0:
                spectrum, cost, damping = trial, cost - gain, damping / 4
                if gain < _CONVERGED:
                    break
                information, gradient = self._score(spectrum)
            elif gain > -_CONVERGED / 10:
                break
            else:
                damping = max(8 * damping, 0.1)
        return spectrum

    def _score(self, spectrum: Spectrum) -> tuple[Array, Array]:
        """The information and the gradient, for the white level and then each of the terms' three numbers."""
        count, nudges = len(spectrum.terms), np.zeros((3, 3, len(spectrum.terms)))
        nudges[1, DECAY] = nudges[2, FREQUENCY] = _NUDGE
        nudged = np.concatenate([spectrum.terms] * 3)
        _shift(nudged, nudges.transpose(1, 0, 2).reshape(3, -1))
        # Two rows of no power make room for the white level and the departure from the fit.
        rows = densities_at(np.concatenate([_SILENT, nudged]), self.bins.sine_squared)
        slopes, each = rows[2 + count :].reshape(2, count, rows.shape[1]), rows[2 : 2 + count]
        total = spectrum.white + each.sum(axis=0)
        slopes -= each
        rows[0], rows[1] = self.power - total, spectrum.white
        rows *= self.root / total
        scale = np.where(np.arange(len(rows)) < 2 + count, 1, 1 / _NUDGE)
        products = rows @ rows.T * scale * scale[:, None]
        return products[1:, 1:], products[0, 1:]

    def _moved(self, spectrum: Spectrum, step: Array) -> Spectrum:
        terms = spectrum.terms.copy()
        _shift(terms, step[1:].reshape(3, -1))
        return Spectrum(max(spectrum.white * np.exp(step[0]), self.least), self._bounded(terms))

    def _bounded(self, terms: Array) -> Array:
        """No peak is narrower than a bin, or lies past the last. It changes `terms`."""
        narrowest = self.narrowest.take(self.bins.frequency.searchsorted(terms[:, FREQUENCY]), mode="clip")
        _bound(terms, narrowest, narrowest.max(initial=_FASTEST_DECAY))
        return terms

    def grown(self, spectrum: Spectrum, peaks: bool = True) -> Spectrum | None:
        """With one more term, where the periodogram most exceeds the spectrum, if that pays."""
        trials = [
            self.refined(spectrum._replace(terms=self._bounded(np.vstack([spectrum.terms, term]))))
            for term in self._guesses(spectrum, peaks)
        ]
        best = min([spectrum, *trials], key=self.cost)
        return None if best is spectrum else best

    def parted(self, spectrum: Spectrum, row: int) -> Spectrum:
        """With a second peak on a flank of the term in `row`, if that pays."""
        power, decay, frequency, _ = spectrum.terms[row]
        trials = [spectrum]
        for way in (-1, 1):
            twin = resonance(
                power / 10, decay / 2, max(frequency + way * _FLANK * decay / TAU, frequency / 2)
            )
            trials.append(
                self.refined(spectrum._replace(terms=self._bounded(np.vstack([spectrum.terms, twin]))))
            )
        return min(trials, key=self.cost)

    def pruned(self, spectrum: Spectrum) -> Spectrum:
        """Without the terms that others have made needless."""
        while len(spectrum.terms) > 1:
            # Wald's estimate of what the loss of each would cost, after the others made up for it.
            information, count = self._score(spectrum)[0], len(spectrum.terms)
            doubt = np.linalg.inv(information + np.eye(len(information)) * 1e-6).diagonal()[1 : 1 + count]
            fewer = self.refined(spectrum._replace(terms=np.delete(spectrum.terms, np.argmax(doubt), axis=0)))
            if self.cost(fewer) > self.cost(spectrum):
                break
            spectrum = fewer
        return spectrum

    def _guesses(self, spectrum: Spectrum, peaks: bool) -> Iterator[Array]:
        """Terms for the box of bins where the periodogram stands out most; from zero on, unless `peaks`."""
        bins, total = self.bins, self._total(spectrum)
        dof, excess = (np.concatenate([[0], np.cumsum(self.dof * v)]) for v in (1, self.power / total))
        boxes = []
        for width in np.unique(np.geomspace(1, total.size, 2 * total.size.bit_length()).astype(int)):
            count = dof[width:] - dof[:-width]
            ratio = np.maximum((excess[width:] - excess[:-width]) / count, 1)
            gain = count * (ratio - 1 - np.log(ratio))
            first = int(np.argmax(gain)) * peaks
            boxes.append((gain[first], first, first + width))
        gain, first, last = max(boxes)
        if gain < _WORTH_A_TRY * price(relaxation(1, 1)[None], bins.x.size):
            return
        low, high = (bins.edges[[first, last]] - 0.5) / bins.length
        extra = np.maximum(self.power - total, 0)[first:last] @ bins.dof[first:last] / bins.x.size
        if high > 4 * low or not peaks:  # Two octaves are no peak: it may as well reach down to zero.
            yield relaxation(extra, np.pi * high)
        if peaks:
            yield resonance(extra, np.pi * (high - low) / 2, (low + high) / 2)


@kernel
def _shift(terms: Array, steps: Array) -> None:
    """By `steps` (3, terms): in the logarithms of the power and the decay, and in half-widths of the peak."""
    for k in range(terms.shape[0]):
        term = terms[k]
        term[FREQUENCY] += steps[FREQUENCY, k] * term[DECAY] / TAU * (term[SKEW] > 0)
        term[POWER] *= np.exp(steps[POWER, k])
        term[DECAY] *= np.exp(steps[DECAY, k])
        term[SKEW] = (term[SKEW] > 0) * term[DECAY] / (TAU * abs(term[FREQUENCY]) + 1e-300)


@kernel
def _bound(terms: Array, narrowest: Array, widest: float) -> None:
    for k in range(terms.shape[0]):
        term = terms[k]
        term[DECAY] = clip(term[DECAY], narrowest[k], widest)
        term[FREQUENCY] = clip(term[FREQUENCY], _LEAST_TURN * term[DECAY] / TAU, 0.5) * (term[SKEW] > 0)
        term[SKEW] = (term[SKEW] > 0) * term[DECAY] / (TAU * term[FREQUENCY] + 1e-300)
