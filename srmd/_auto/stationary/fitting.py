"""The process that makes a residual white.

Whittle's likelihood is quick, but leakage biases it, badly so on uneven times. So it is applied to the
periodogram of the innovations, times the current spectrum, until they are white; and each step must lower
the exact cost.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from srmd._auto.stationary.periodogram import Periodogram
from srmd._auto.stationary.process import Process
from srmd._auto.stationary.whittle import Spectrum, Whittle, price
from srmd._base.compiled import Array

MOST_TERMS = 14  # The filter's cost grows as the square of their number.
_BROAD, _PER_OCTAVE = 1.3, 24  # The octaves that a broad part of a spectrum spans, and the points in each.
_SKIRTS = 0.3, 1.0  # Of a broad part's level: the least below it, and at the start of its fall above it.
_STOP_BAND = 25.0  # A run of bins is filled if it falls this far below the skirts. A resonance leaves less.
_FEWEST_DOF = 10  # That must lie so low. Fewer can by chance.
_MOST_PARTED = 3  # Peaks.
_ROUNDS = 4  # Of refining with the same terms.
_NEGLIGIBLE = 2.0, 2e-4  # A gain in cost that decides nothing: a fixed part, and a part per sample.


def rough(bins: Periodogram, y: Array, least: float) -> Process:
    """White noise and at most one relaxation: enough to stop a red spectrum from leaking."""
    state = _State(_Data(bins, y, least, 0.0), Process(bins.x, max(float(np.mean(y**2)), least)))
    if (larger := state.whittle.grown(state.spectrum, peaks=False)) is not None:
        state = min(state, state.at(larger).settled(), key=lambda each: each.cost)
    return state.process


def fit(bins: Periodogram, y: Array, least: float, start: Process) -> Process:
    """A process for `y` (m,) with a white level of at least `least`, from `start` or afresh."""
    start = Process(bins.x, start.white, start.terms)
    data = _Data(bins, y, least, _filling(bins, start.density(bins.frequency) * bins(start.whiten(y))))
    state = _State(data, Process(bins.x, max(float(np.mean(y**2)), least)))
    if len(start.terms):
        state = min(state, _State(data, start).settled(), key=lambda each: each.cost)
    while len(state.process.terms) < MOST_TERMS:
        spectrum = state.spectrum
        # On even times leakage is mild once the first term is in, so several can be added in one go.
        for _ in range(MOST_TERMS - len(spectrum.terms) if bins.is_even and len(spectrum.terms) else 1):
            if (larger := state.whittle.grown(spectrum)) is None:
                break
            spectrum = larger
        if len(spectrum.terms) == len(state.process.terms):
            break
        if (trial := state.at(state.whittle.pruned(spectrum)).settled()).cost > state.cost - _NEGLIGIBLE[0]:
            break
        state = trial
    if len(fewer := state.whittle.pruned(state.spectrum).terms) < len(state.process.terms):
        trial = state.at(state.whittle.refined(Spectrum(state.process.white, fewer)))
        state = trial if trial.cost < state.cost else state
    return state.process


def resolved(bins: Periodogram, y: Array, least: float, start: Process) -> Process:
    """A process that ran out of terms, with a few more that part its strongest peaks.

    The likelihood spends terms on wide ripples first, however faint they are, and a user cares for the loud.
    """
    if len(start.terms) < MOST_TERMS - 1:
        return start
    state = _State(_Data(bins, y, least, 0.0), start)
    power, decay, frequency, _ = start.terms.T
    for row in np.argsort(-power * (decay < frequency), kind="stable")[:_MOST_PARTED]:
        state = min(state, state.at(state.whittle.parted(state.spectrum, row)), key=lambda each: each.cost)
    return state.process


def _filling(bins: Periodogram, power: Array) -> Array:
    """What to add to a periodogram so that its broad parts fall no faster than a broad term's skirts.

    A filter's stop band would otherwise draw a fence of narrow terms, which would pass for modes.
    """
    octaves, weight = np.log2(bins.frequency), np.cumsum(bins.dof)
    even = np.arange(octaves[0], octaves[-1] + 1 / _PER_OCTAVE, 1 / _PER_OCTAVE)
    # Means over a step to each side of each point, or over enough degrees of freedom.
    middle = np.interp(even, octaves, weight)
    reach = np.maximum(np.gradient(middle), _FEWEST_DOF)
    ends = np.clip(
        np.searchsorted(weight, [middle - reach, middle + reach]),
        [[0], [1]],
        [[weight.size - 1], [weight.size]],
    )
    sums = np.add.reduceat(np.append(power * bins.dof, 0), ends.T.ravel())[::2]
    means = sums / np.add.reduceat(np.append(bins.dof, 0), ends.T.ravel())[::2]
    broad = np.interp(octaves, even, ndimage.median_filter(means, int(_BROAD * _PER_OCTAVE), mode="mirror"))
    fall = np.sin(np.pi * bins.frequency) ** -4.0
    above = _SKIRTS[1] * np.maximum.accumulate(broad / fall) * fall
    below = _SKIRTS[0] * np.maximum.accumulate(broad[::-1])[::-1]
    skirts = np.maximum(above, below)
    runs = ndimage.label(skirts > broad * (1 + 1e-9))[0]
    deep = np.bincount(runs, bins.dof * (skirts > _STOP_BAND * broad)) >= _FEWEST_DOF
    return np.where(deep[runs], np.maximum(skirts - broad, 0), 0)


class _Data(NamedTuple):
    bins: Periodogram
    y: Array
    least: float
    filling: Array | float


class _State:
    """A process, its exact cost, and the periodogram that its innovations imply."""

    def __init__(self, data: _Data, process: Process) -> None:
        bins, y, least, filling = self.data = data
        self.process, self.spectrum = process, Spectrum(process.white, process.terms)
        innovations, density = process.whiten(y), process.density(bins.frequency)
        self.cost = process.log_determinant + innovations @ innovations + price(process.terms, y.size)
        self.cost += bins.dof @ (filling / density)
        self.whittle = Whittle(bins, density * bins(innovations) + filling, least)

    def at(self, spectrum: Spectrum) -> "_State":
        return _State(self.data, Process(self.process.x, *spectrum))

    def settled(self) -> "_State":
        state, negligible = self, _NEGLIGIBLE[0] + _NEGLIGIBLE[1] * self.data.y.size
        for _ in range(_ROUNDS):
            refined = state.whittle.refined(state.spectrum)
            if state.whittle.cost(state.spectrum) - state.whittle.cost(refined) < negligible:
                break
            if (trial := state.at(refined)).cost > state.cost:
                break
            state = trial
        return state
