"""Fitting terms to a binned periodogram, by Whittle's likelihood."""

import math
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.terms import (
    DECAY,
    FREQUENCY,
    POWER,
    SKEW,
    densities_at,
    relaxation,
    resonance,
    write_densities,
)
from srmd._base.compiled import TAU, Array, first_at, kernel
from srmd._base.lanes import WIDTH, clip, load_to, repeated, store_to
from srmd._base.optimise import State, levenberg_marquardt

_FASTEST_DECAY = 2.5  # Per sample. A term that forgets faster is white.
_LEAST_TURN = 0.3  # Radians while a resonance decays by e. With less, it is critically damped all the same.
_NUDGE = 1e-5  # The step of the numerical derivatives.
_STRIDE = 1.5  # The longest step: in the logarithm of a power or a decay, or in half-widths of a peak.
_STEPS, _CONVERGED = 30, 0.2  # Of the scoring, and a gain in cost too small to decide anything.
_DAMPING = 1e-2  # Of its first step.
_FLANK = 3.0  # Half-widths from a peak, where another would first show as a peak of its own.
# Of a term's penalty. A box in the periodogram shows about this much of what it would gain.
_WORTH_A_TRY = 0.5


class Spectrum(NamedTuple):
    white: float
    terms: Array


def penalty(terms: Array, count: int) -> float:
    """What the terms cost with `count` samples.

    Noise saves the penalty of a resonance once in some hundred records.
    """
    return (2 * len(terms) - terms[:, FREQUENCY].tolist().count(0.0)) * (math.log(count) + 3)


def scored(
    start: State,
    cost: Callable[[State], float],
    score: Callable[[State], tuple[Array, Array]],
    moved: Callable[[State, Array], State],
    steps: int,
    is_costly: bool = False,
) -> State:
    """Fisher's scoring on the logarithms of a noise's numbers. `score` gives the information and gradient."""
    return levenberg_marquardt(
        start,
        cost,
        score,
        lambda state, step: moved(state, np.minimum(np.maximum(step, -_STRIDE), _STRIDE)),
        steps=steps,
        tolerance=lambda _: _CONVERGED,
        damping=_DAMPING,
        ridge=1.0,
        is_costly=is_costly,
    )


class Whittle:
    """The fit to one binned periodogram `power`, with a white level of at least `least`."""

    def __init__(self, bins: Periodogram, power: Array, least: float, dof: Array) -> None:
        self.dof = dof  # The weight of each bin.
        self.bins, self.power, self.least = bins, np.maximum(power, 0), least
        self.narrowest, self.root = np.pi * bins.widths / bins.length, np.sqrt(dof)
        self._costs: dict[tuple[float, bytes], float] = {}

    def _total(self, spectrum: Spectrum) -> Array:
        return spectrum.white + densities_at(spectrum.terms, self.bins.sine_squared).sum(axis=0)

    def cost(self, spectrum: Spectrum) -> float:
        if (key := (spectrum.white, spectrum.terms.tobytes())) not in self._costs:
            terms, bins = np.ascontiguousarray(spectrum.terms), self.bins
            rows = np.empty((len(terms), self.dof.size))
            fit = _misfit(terms, float(spectrum.white), bins.sine_squared, self.power, self.dof, rows)
            self._costs[key] = fit + penalty(terms, bins.x.size)
        return self._costs[key]

    def refined(self, spectrum: Spectrum) -> Spectrum:
        return scored(spectrum, self.cost, self._score, self._moved, _STEPS)

    def _score(self, spectrum: Spectrum) -> tuple[Array, Array]:
        """The information and the gradient, for the white level and then each of the terms' three numbers."""
        nudged = np.concatenate([spectrum.terms] * 3)
        rows = np.empty((2 + len(nudged), self.dof.size))
        shift(nudged, _nudges(len(spectrum.terms)))
        _slopes(nudged, float(spectrum.white), self.bins.sine_squared, self.power, self.root, rows)
        products = rows @ rows.T
        return products[1:, 1:], products[0, 1:]

    def _moved(self, spectrum: Spectrum, step: Array) -> Spectrum:
        terms = spectrum.terms.copy()
        shift(terms, step[1:].reshape(3, -1))
        return Spectrum(max(spectrum.white * math.exp(step[0]), self.least), self._bounded(terms))

    def _bounded(self, terms: Array) -> Array:
        """No peak is narrower than a bin, or lies past the last. It changes `terms`."""
        _bound(terms, self.bins.frequency, self.narrowest)
        return terms

    def grown(self, spectrum: Spectrum, peaks: bool = True) -> Spectrum | None:
        """With one more term, where the periodogram most exceeds the spectrum, if that lowers the cost."""
        trials = [
            self.refined(spectrum._replace(terms=self._bounded(np.vstack([spectrum.terms, term]))))
            for term in self._guesses(spectrum, peaks)
        ]
        best = min([spectrum, *trials], key=self.cost) if trials else spectrum
        return None if best is spectrum else best

    def parted(self, spectrum: Spectrum, row: int) -> Spectrum:
        """With a second peak on a flank of the term in `row`, if that lowers the cost."""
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

    def peaked(self, spectrum: Spectrum) -> Spectrum:
        """With a narrow peak where the periodogram exceeds it by the most power, if that lowers the cost."""
        excess = (self.power - self._total(spectrum)) * self.dof / self.bins.x.size
        k = int(np.argmax(excess))
        peak = resonance(max(2 * excess[k], self.least), self.narrowest[k], self.bins.frequency[k])
        trial = self.refined(spectrum._replace(terms=self._bounded(np.vstack([spectrum.terms, peak]))))
        return min(spectrum, trial, key=self.cost)

    def pruned(self, spectrum: Spectrum) -> Spectrum:
        """Without the terms that others have made needless."""
        while len(spectrum.terms) > 1:
            # Wald's estimate of what the loss of each would cost, after the others made up for it.
            information, count = self._score(spectrum)[0], len(spectrum.terms)
            variances = np.linalg.inv(information + np.eye(len(information)) * 1e-6).diagonal()[1 : 1 + count]
            fewer = self.refined(
                spectrum._replace(terms=np.delete(spectrum.terms, np.argmax(variances), axis=0))
            )
            if self.cost(fewer) > self.cost(spectrum):
                break
            spectrum = fewer
        return spectrum

    def _guesses(self, spectrum: Spectrum, peaks: bool) -> Iterator[Array]:
        """Terms for the box of bins where the periodogram stands out most; from zero on, unless `peaks`."""
        bins, total = self.bins, self._total(spectrum)
        sums = np.zeros((2, total.size + 1))
        self.dof.cumsum(out=sums[0, 1:])
        (self.dof * self.power / total).cumsum(out=sums[1, 1:])
        gain, first, last = _loudest_box(sums[0], sums[1], _widths(total.size), peaks)
        if gain < _WORTH_A_TRY * penalty(relaxation(1, 1)[None], bins.x.size):
            return
        low, high = (bins.edges[[first, last]] - 0.5) / bins.length
        extra = np.maximum(self.power - total, 0)[first:last] @ bins.dof[first:last] / bins.x.size
        if high > 4 * low or not peaks:  # Two octaves are no peak: it may as well reach down to zero.
            yield relaxation(extra, np.pi * high)
        if peaks:
            yield resonance(extra, np.pi * (high - low) / 2, (low + high) / 2)


@cache
def _nudges(count: int) -> Array:
    """For `shift`: three copies of so many terms stay, move in decay, and move in frequency."""
    return np.repeat(np.diag([0.0, _NUDGE, _NUDGE]), count, axis=1)


@lru_cache(64)
def _widths(count: int) -> Array:
    """Of the boxes that are tried among so many bins."""
    return np.unique(np.geomspace(1, count, 2 * count.bit_length()).astype(np.intp))


@kernel
def _misfit(terms: Array, white: float, sine_squared: Array, power: Array, dof: Array, rows: Array) -> float:
    """Whittle's −2 ln likelihood. `rows` has room for each term's density."""
    write_densities(terms, sine_squared, rows)
    cost = 0.0
    for i in range(power.size):
        level = white
        for k in range(len(rows)):
            level += rows[k, i]
        cost += dof[i] * (np.log(level) + power[i] / level)
    return cost


@kernel
def _slopes(nudged: Array, white: float, sine_squared: Array, power: Array, root: Array, rows: Array) -> None:
    """From the terms and two `nudged` copies, writes `rows` of the misfit and then of each slope."""
    write_densities(nudged, sine_squared, rows[2:])
    count, size = len(nudged) // 3, power.size
    for i in range(0, size, WIDTH):
        level = repeated(white)
        for k in range(2, 2 + count):
            level += load_to(rows[k], i, size)
        weight = load_to(root, i, size) * (1 / level)
        store_to(rows[0], i, size, (load_to(power, i, size) - level) * weight)
        store_to(rows[1], i, size, white * weight)
        for k in range(2, 2 + count):
            own = load_to(rows[k], i, size)
            for other in (k + count, k + 2 * count):
                store_to(rows[other], i, size, (load_to(rows[other], i, size) - own) * weight * (1 / _NUDGE))
            store_to(rows[k], i, size, own * weight)


@kernel
def _loudest_box(dof: Array, excess: Array, widths: Array, anywhere: bool) -> tuple[float, int, int]:
    """From running sums: what a level of its own would gain on the best run of bins, and that run's ends."""
    best, first, last = 0.0, 0, 1
    for width in widths:
        for i in range(dof.size - width if anywhere else 1):
            count = dof[i + width] - dof[i]
            rise = (excess[i + width] - excess[i]) / count - 1
            if rise > 0 and count * rise * rise > 2 * best:  # This bound spares most logarithms.
                gain = count * (rise - np.log1p(rise))
                if gain > best:
                    best, first, last = gain, i, i + width
    return best, first, last


@kernel
def shift(terms: Array, steps: Array) -> None:
    """By `steps` (3, terms): in the logarithms of the power and the decay, and in half-widths of the peak."""
    for k in range(terms.shape[0]):
        term = terms[k]
        term[FREQUENCY] += steps[FREQUENCY, k] * term[DECAY] / TAU * (term[SKEW] > 0)
        term[POWER] *= np.exp(steps[POWER, k])
        term[DECAY] *= np.exp(steps[DECAY, k])
        term[SKEW] = (term[SKEW] > 0) * term[DECAY] / (TAU * abs(term[FREQUENCY]) + 1e-300)


@kernel
def _bound(terms: Array, frequency: Array, narrowest: Array) -> None:
    for k in range(terms.shape[0]):
        term = terms[k]
        least = narrowest[first_at(frequency[:-1], term[FREQUENCY])]
        term[DECAY] = clip(term[DECAY], least, clip(least, _FASTEST_DECAY, np.inf))
        term[FREQUENCY] = clip(term[FREQUENCY], _LEAST_TURN * term[DECAY] / TAU, 0.5) * (term[SKEW] > 0)
        term[SKEW] = (term[SKEW] > 0) * term[DECAY] / (TAU * term[FREQUENCY] + 1e-300)
