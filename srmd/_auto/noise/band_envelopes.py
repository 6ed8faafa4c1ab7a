"""Bands whose power comes and goes, as spindles and the alpha rhythm do."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from srmd._auto.noise import bands
from srmd._auto.noise.bands import Band
from srmd._auto.noise.envelope import Envelope
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, densities, resonance
from srmd._auto.noise.whittle import penalty
from srmd._base.compiled import TAU, Array

# Of a degree of freedom of a variance envelope. A steady band's chance swings save less than half of it.
PENALTY = 3.0
SEARCH_PENALTY = 15.0  # For having an envelope at all, at one of the scales.
_SCALES = (0.2, 0.5, 1.5)  # Of the smoothing, over the band's width: from one burst's length to several.
_ROUNDS, _WORTHWHILE = 5, 1e-3  # More rounds must promise this gain for each sample.
_ALL_ROUNDS = 10  # Broad terms overlap, so they take longer to share out the power than bands do.
QUIETEST = 1e-4  # Of the band's mean power.
_POWERS = np.geomspace(QUIETEST, 1e3, 30)
# Of the penalty, where the band is silent: what following chance humps of the noise gains there.
_SILENCE = 0.3
# The most that all the rounds gain: a part, and times what the first one promises.
_MAX_GAIN, _MAX_GAIN_FACTOR = 200.0, 5.0
_NEARLY = 0.75  # Of the best promise.
_CELLS = 3  # Per standard deviation of the smoothing.


def with_band_envelopes(
    process: Process,
    y: Array,
    top: float,
    near: Sequence[float] | None = None,
    faintest: float = 0.0,
    needed: float = 0.0,
) -> Process:
    """The process, with a power that varies in time for those bands of `y` (m,) where that lowers the cost.

    Only bands stronger than the `faintest` are tried; and only those `near` some frequencies, if given.
    Nothing is tried that has no chance of gaining what is `needed`.
    """

    def tried(each: Process) -> list[Band]:
        found = bands.find(each, top)[0]
        # A few bursts make a peak that is not clear until its power varies.
        found += [
            peak
            for peak in bands.peaks(each)
            if peak.is_narrow
            and any(map(peak.holds, near or ()))
            and not any(peak.terms[0] in band.terms for band in found)
        ]
        return [band for band in found if each.terms[band.terms, POWER].sum() > faintest]

    def with_envelopes(each: Process) -> tuple[float, Process]:
        found = [band for band in tried(each) if near is None or any(map(band.holds, near))]
        cost, best = _with_envelopes(each, found, y, needed)
        return cost + penalty(each.terms, y.size), best

    if not len(process.terms):
        return process
    least, best = with_envelopes(process)
    # A few bursts of one rhythm interfere, and break its peak up into fringes.
    for fringes in bands.close_runs(tried(process)):
        if len(fringes) > 1 and (near is None or any(fringes[0].low < f < fringes[-1].high for f in near)):
            cost, trial = with_envelopes(_joined(best, fringes))
            least, best = (cost, trial) if cost < least else (least, best)
    return best


def with_all_envelopes(process: Process, y: Array) -> Process:
    """With every term free to vary in power in `y` (m,), however broad. No term is a band just for that."""
    steady = process.having(process.white, process.terms)
    each = [bands.broad(steady, np.array([row])) for row in range(len(steady.terms))]
    best = _with_envelopes(steady, [band for band in each if band.frequency > 0], y, 0.0, _ALL_ROUNDS)[1]
    peaks = {row: each.peak for each in process.envelopes for row in each.rows}
    envelopes = (each._replace(peak=peaks.get(each.rows[0], np.nan)) for each in best.envelopes)
    return steady.having(best.white, best.terms, envelopes)


def with_envelopes_of(process: Process, other: Process, top: float) -> Process:
    """A steady process, whose bands vary as those of the `other` do. That is far quicker than a fit."""
    if not (known := [each for each in other.envelopes if each.peak > 0]):
        return process
    owners: dict[int, int] = {}
    for band in (*bands.peaks(process), *bands.find(process, top)[0]):
        if band.is_narrow and any(map(band.holds, other.envelope_peaks)):
            nearest = int(np.argmin(np.abs(np.array(other.envelope_peaks) - band.frequency)))
            owners |= dict.fromkeys(band.terms.tolist(), nearest)
    envelopes = [
        known[k]._replace(rows=tuple(row for row in owners if owners[row] == k)) for k in set(owners.values())
    ]
    return process.having(process.white, process.terms, envelopes) if envelopes else process


def _joined(process: Process, fringes: list[Band]) -> Process:
    """With one term in place of all those among the fringes."""
    terms = process.terms
    inside = (terms[:, FREQUENCY] > fringes[0].low) & (terms[:, FREQUENCY] < fringes[-1].high)
    inside &= terms[:, DECAY] < terms[:, FREQUENCY]
    if not inside.any():
        return process
    power, decay, frequency, _ = terms[inside].T
    centre = np.average(frequency, weights=power)
    spread = np.average(decay + TAU * np.abs(frequency - centre), weights=power)
    return process.having(process.white, np.vstack([terms[~inside], resonance(power.sum(), spread, centre)]))


def _with_envelopes(
    process: Process, found: list[Band], y: Array, needed: float, rounds: int = _ROUNDS
) -> tuple[float, Process]:
    """The cheapest process with envelopes for some of the bands `found`, after its cost."""
    solved = process.solve(y) if found else y
    powers = [_finest([_BandPower(process, band, scale, solved) for scale in _SCALES]) for band in found]
    powers = [power for power in powers if power.promise > 0]
    powers = powers if _MAX_GAIN + _MAX_GAIN_FACTOR * sum(power.promise for power in powers) > needed else []
    best, least, before = process, process.cost(y) + process.surcharge, np.inf
    for left in reversed(range(rounds if powers else 0)):
        trial = process.having(process.white, process.terms, (power.envelope(process.x) for power in powers))
        if (cost := trial.cost(y) + trial.surcharge) < least:
            best, least = trial.unfactored(), cost
        # The gains shrink from round to round, so the last one bounds what is still to be had.
        gain, before = before - cost, cost
        if not left or cost - gain * left > least - _WORTHWHILE * y.size:
            break
        solved = trial.solve(y)
        for power in powers:
            power.update(trial, solved)
    return least, best


def _finest(powers: list["_BandPower"]) -> "_BandPower":
    """Of those that promise nearly the most. The first round shows less of what a finer one will gain."""
    most = max(power.promise for power in powers)
    return next(power for power in powers if power.promise >= min(_NEARLY * most, most))


class _BandPower:
    """One band's power over time, relative to its steady power."""

    def __init__(self, process: Process, band: Band, scale: float, solved: Array) -> None:
        x, width = process.x, max(band.high - band.low, 1 / process.x[-1])
        step = max(scale / width, 0.7 / band.frequency, x[-1] / x.size) / _CELLS
        self.band, self.cell = band, (x / step).astype(np.int64)
        self.time = (np.arange(self.cell[-1] + 1) + 0.5) * step
        self.samples = self._smoothed(np.ones(x.size))
        # For each power: the mean square of the posterior mean, and the share of the peak that it keeps.
        frequency = np.linspace(max(band.low - 10 * width, 0), min(band.high + 10 * width, 0.5), 200)
        own = densities(process.terms[band.terms], frequency).sum(axis=0)
        rest = process.density(frequency) - own
        kept = _POWERS[:, None] * own / (_POWERS[:, None] * own + rest)
        self.expected = 2 * np.trapezoid(kept * own * _POWERS[:, None], frequency)
        self.passband = kept.max(axis=1)
        self.power = np.ones(self.time.size)
        self.update(process, solved)
        # What a stationary noise of the band's width would gain by this much variation.
        gain = 2 * np.pi * width * self.samples @ (self.power - 1 - np.log(self.power))
        self.promise = float(gain - PENALTY * self.dof)

    def _smoothed(self, values: Array) -> Array:
        return ndimage.gaussian_filter1d(np.bincount(self.cell, values), _CELLS)

    @property
    def dof(self) -> float:
        """Stretches in which the band is silent cost little: there is nothing to say of them."""
        visible = np.interp(self.power, _POWERS, self.passband) * (self.samples > 0)
        return float(np.sum(_SILENCE + (1 - _SILENCE) * visible) / (2 * np.sqrt(np.pi) * _CELLS))

    def envelope(self, x: Array) -> Envelope:
        gain, rows = np.sqrt(np.interp(x, self.time, self.power)), tuple(self.band.terms.tolist())
        return Envelope(gain, PENALTY * self.dof + SEARCH_PENALTY, rows, self.band.frequency)

    def update(self, process: Process, solved: Array) -> None:
        """Scale the power by how far the posterior mean exceeds what that power leads one to expect."""
        mean = process.steadied(process.mean(solved, self.band.terms, process.x))
        expected = np.exp(np.interp(np.log(self.power), np.log(_POWERS), np.log(self.expected)))
        prior = 0.01 * self.samples.mean()  # Keeps the power as it is inside a gap.
        ratio = (self._smoothed(mean**2 / expected[self.cell]) + prior) / (self.samples + prior)
        self.power = np.clip(self.power * ratio, QUIETEST, _POWERS[-1])
