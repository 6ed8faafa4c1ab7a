"""The process that makes a residual white.

Whittle's likelihood is quick, but leakage biases it, badly so on uneven times. So it is applied to the
periodogram of the innovations, times the current spectrum, until they are white; and each step must lower
the exact cost.
"""

from typing import NamedTuple

import numpy as np

from srmd._auto.noise import exact
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import MOST_TERMS, Process
from srmd._auto.noise.stop_band import filling
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, relaxation
from srmd._auto.noise.whittle import Spectrum, Whittle, penalty
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._base.dsp import mean_square

_MOST_PARTED = 3  # Peaks.
# Of one relaxation fitted to 1/f noise: the power and decay of the best two.
_PAIR = (0.6, 2.5), (0.65, 0.07)
_HISS = 0.1  # Of the spectrum at half the mean rate. A white level below this may have been lost.
_FAINTLY = 0.01  # The weight of a bin in the stop band. It keeps the spectrum there from running wild.
_HUGE, _EXCERPT = 300_000, 1 << 17  # Samples, from which so many suffice for a rough colour.
_ROUNDS, _SCORINGS = 4, 8  # Of refining with the same terms; and of fitting white noise alone.
# A gain in cost that decides nothing: a fixed part, and a part per sample.
_NEGLIGIBLE, _NEGLIGIBLE_PER_SAMPLE = 2.0, 2e-4


def plain(y: Array, least: Process) -> Process:
    """The white noise that suits `y` (m,), by Fisher's scoring where the samples differ."""
    y = least.steadied(y)
    if least.excess is None:
        return least.having(max(mean_square(y), least.white))
    white = least.white
    for _ in range(_SCORINGS):
        variances = white + least.excess
        white = max(white + float(np.average(y**2 - variances, weights=variances**-2)), least.white)
    return least.having(white)


def rough(bins: Periodogram, y: Array, least: Process) -> Process:
    """White noise and at most one relaxation: enough to stop a red spectrum from leaking."""
    if y.size > _HUGE:
        some = slice((y.size - _EXCERPT) // 2, (y.size + _EXCERPT) // 2)
        found = rough(Periodogram(bins.x[some] - bins.x[some.start]), y[some], least.within(some))
        return least.having(found.white, found.terms)
    state = _State(_Data(bins, y, least, 0.0), plain(y, least))
    if (larger := state.whittle.grown(state.spectrum, peaks=False)) is not None:
        state = min(state, state.at(larger).settled(), key=lambda each: each.cost)
    return _with_hiss(state).process


def fit(
    bins: Periodogram, y: Array, least: Process, start: Process, passband: Array | None = None
) -> Process:
    """A process for `y` (m,) that is no quieter than the `least`, from `start` or afresh.

    `passband`, if given, has the degrees of freedom that count in each bin.
    """
    if start.envelopes or start.overall_envelope is not least.overall_envelope:
        start = least.having(start.white, start.terms)
    known = _State(_Data(bins, y, least, 0.0, passband), start if len(start.terms) else plain(y, least))
    if (filled := filling(bins, known.periodogram)).any():
        known = _State(known.data._replace(filling=filled), known.process)
    state = known
    if len(start.terms):
        state = min(_State(known.data, plain(y, least)), known.settled(), key=lambda each: each.cost)
    while len(state.process.terms) < MOST_TERMS:
        spectrum = state.spectrum
        # On even times leakage is mild once the first term is in, so several can be added in one go.
        for _ in range(MOST_TERMS - len(spectrum.terms) if bins.is_even and len(spectrum.terms) else 1):
            if (larger := state.whittle.grown(spectrum)) is None:
                break
            spectrum = larger
        if len(spectrum.terms) == len(state.process.terms):
            break
        if (trial := state.at(state.whittle.pruned(spectrum)).settled()).cost > state.cost - _NEGLIGIBLE:
            break
        state = trial
    state = _with_hiss(_spread(state))
    if len(fewer := state.whittle.pruned(state.spectrum).terms) < len(state.process.terms):
        trial = state.at(state.whittle.refined(Spectrum(state.process.white, fewer)))
        state = trial if trial.cost < state.cost else state
    return state.process if bins.on_grid else exact.refitted(state.process, y, least.white)


def _spread(state: "_State") -> "_State":
    """With a lone relaxation as a slower and a faster one, if that lowers the cost, as it does for 1/f noise.

    Gaps hide the need for them from the periodogram, and slow lines would stand in. A lone hump may
    likewise cover a narrow peak.
    """
    white, terms = state.spectrum
    if len(terms) != 1:
        return state
    if terms[0, FREQUENCY]:
        return state.peaked()
    pair = np.array([relaxation(terms[0, POWER] * share, terms[0, DECAY] * pace) for share, pace in _PAIR])
    trial = state.at(Spectrum(max(white / 2, state.data.least.white), pair))
    if trial.cost > state.cost + penalty(pair, state.data.y.size):
        return state
    return min(state, trial.settled(), key=lambda each: each.cost)


def _with_hiss(state: "_State") -> "_State":
    """With white noise in place of some of the fastest term, if the fit has lost it and that lowers the cost.

    Off a grid the periodogram confuses the two, though close samples do not, and fast lines would stand in.
    """
    (white, terms), bins = state.spectrum, state.data.bins
    if bins.on_grid or white > _HISS * (highest := float(state.process.shape(bins)[-1])):
        return state
    terms, fastest = terms.copy(), np.argmax(terms[:, DECAY])
    terms[fastest, POWER] = max(terms[fastest, POWER] - highest / 2, terms[fastest, POWER] / 4)
    trial = state.at(Spectrum(white + highest / 2, terms))
    return trial.settled() if trial.cost < state.cost else state


def resolved(bins: Periodogram, y: Array, least: Process, start: Process, passband: Array) -> Process:
    """A process that ran out of terms, with a few more that part its strongest peaks, or add loud ones.

    The likelihood spends terms on wide ripples first, however faint they are, and a user cares for the loud.
    """
    if not start.is_full:
        return start
    state = _State(_Data(bins, y, least, 0.0, passband), start)
    power, decay, frequency, _ = start.terms.T
    for row in np.argsort(-power * (decay < frequency), kind="stable")[:_MOST_PARTED]:
        state = min(state, state.at(state.whittle.parted(state.spectrum, row)), key=lambda each: each.cost)
    for _ in range(_MOST_PARTED):
        state = state.peaked()
    return state.process


class _Data(NamedTuple):
    bins: Periodogram
    y: Array
    least: Process
    filling: Array | float
    passband: Array | None = None


class _State:
    """A process, its exact cost, and the periodogram that its innovations imply."""

    def __init__(self, data: _Data, process: Process) -> None:
        bins, y, _, filled, passband = self.data = data
        self.dof = (
            bins.dof
            if passband is None or passband is bins.dof
            else np.maximum(passband, _FAINTLY * bins.dof)
        )
        self.process, self.spectrum = process, Spectrum(process.white, process.terms)
        self._innovations = white = process.whiten(y)
        self.cost = process.log_determinant + white.dot(white) + penalty(process.terms, y.size)
        if isinstance(filled, np.ndarray):
            self.cost += self.dof.dot(filled / process.shape(bins))
        if self.dof is not bins.dof:
            density = process.shape(bins)
            self.cost -= (bins.dof - self.dof).dot(np.log(density) + self.periodogram / density)

    @cached
    def periodogram(self) -> Array:
        return self.process.shape(self.data.bins) * self.data.bins(self._innovations)

    @cached
    def whittle(self) -> Whittle:
        return Whittle(self.data.bins, self.periodogram + self.data.filling, self.data.least.white, self.dof)

    def at(self, spectrum: Spectrum) -> "_State":
        return _State(self.data, self.process.having(*spectrum))

    def peaked(self) -> "_State":
        larger = self.whittle.peaked(self.spectrum)
        return self if larger is self.spectrum else min(self, self.at(larger), key=lambda each: each.cost)

    def settled(self) -> "_State":
        state, negligible = self, _NEGLIGIBLE + _NEGLIGIBLE_PER_SAMPLE * self.data.y.size
        for _ in range(_ROUNDS):
            refined = state.whittle.refined(state.spectrum)
            if state.whittle.cost(state.spectrum) - state.whittle.cost(refined) < negligible:
                break
            if (trial := state.at(refined)).cost > state.cost:
                break
            state = trial
        return state
