"""Cyclostationary noise: impacts that set resonances ringing, each time in a new way.

At a lag after the impact j, a term's power is  floor + size[j]·(profile(lag) − floor).  Each term has its own
profile, and those of one impact cycle share the times and the sizes. That takes far fewer numbers than a free
variance envelope.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from srmd._auto import rhythm
from srmd._auto.noise import bands
from srmd._auto.noise.band_envelopes import PENALTY, QUIETEST, SEARCH_PENALTY
from srmd._auto.noise.envelope import Envelope, ImpactCycle
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, corners, densities
from srmd._base.compiled import TAU, Array

_BEFORE = 1 / 3  # Of an interval: the part that belongs to the impact which ends it.
# Of a profile: at most, and the fewest samples in each. It is smoothed over one.
_MOST_CELLS, _SAMPLES_PER_CELL = 32, 2
_FASTER = 2.0  # Times the rate. A slower term has too few cycles between two impacts to follow them.
# Parts of an interval; and the F ratio from which a term's level depends on them. Chance gives about 1.
_PARTS, _REPEATS = 8, 6.0
_TRIAL_ROUNDS, _ROUNDS = 2, 8  # After which the steady terms are left out; and in all.
_STRIDE = 1.5  # The power of a profile's factors. At 1 a deep floor takes many more rounds.
_DRIFT = 3.0  # Impacts over which the impact cycle is smoothed. What is quicker is their jitter.
# Where the spectra are summed: all over, and at so many half-widths from each peak.
_FREQUENCIES, _AROUND = np.linspace(0, 0.5, 129), np.array([-6, -3, -1.5, -0.7, 0, 0.7, 1.5, 3, 6])


def with_impact_cycles(
    process: Process, y: Array, guesses: Sequence[Sequence[Array]], least: float
) -> Process | None:
    """With those terms of `y` (m,) that gain by it following a cycle of impacts, and no other variance
    envelope; or None.

    For each impact cycle, `guesses` has rivals for the sorted times of its impacts. The white noise may fall
    to the `least`.
    """
    steady = process.having(process.white, process.terms) if process.envelopes else process
    drafts, white = _assigned(steady, y, guesses), steady.white
    for count in range(1, _ROUNDS + 1):
        if not drafts:
            break
        trial = _with_envelopes(steady, white, drafts)
        solved = trial.solve(y)
        hiss = white * np.mean((solved * (trial.overall_envelope.gain if trial.overall_envelope else 1)) ** 2)
        white = max(white * hiss / np.mean([draft.white_share(white) for draft in drafts]), least)
        for draft in drafts:
            draft.update(trial, solved)
            if count in (_TRIAL_ROUNDS, _ROUNDS):
                draft.drop_steady(white)
        drafts = [draft for draft in drafts if draft.rows.size]
    return _with_envelopes(steady, white, drafts) if drafts else None


def _assigned(steady: Process, y: Array, guesses: Sequence[Sequence[Array]]) -> list["_Impacts"]:
    """Each term goes to the impact cycle at which it repeats most plainly, if at any."""
    regular = [[_Impacts(steady, times) for times in each if rhythm.rate(times) > 0] for each in guesses]
    if not (drafts := [draft for each in regular for draft in each]):
        return []
    solved, ratios = steady.solve(y), {draft: np.zeros(len(steady.terms)) for draft in drafts}
    for row, corner in enumerate(corners(steady.terms)):
        squares = steady.mean(solved, np.array([row]), steady.x) ** 2
        for draft in drafts:
            ratios[draft][row] = draft.repetition(squares) if corner > _FASTER / draft.period else 0.0
    drafts = [max(each, key=lambda draft: ratios[draft].sum()) for each in regular if each]
    best = np.argmax([np.full(len(steady.terms), _REPEATS), *(ratios[draft] for draft in drafts)], axis=0)
    for k, draft in enumerate(drafts, 1):
        draft.rows = np.flatnonzero(best == k)
        draft.profiles = np.ones((draft.rows.size, draft.count))
    return [draft for draft in drafts if draft.rows.size]


def _with_envelopes(steady: Process, white: float, drafts: list["_Impacts"]) -> Process:
    peaks = {peak.terms[0]: peak.frequency for peak in bands.peaks(steady)}
    return steady.having(white, steady.terms, (each for draft in drafts for each in draft.envelopes(peaks)))


class _Impacts:
    """A draft of one impact cycle, for the terms `rows` of a `steady` process."""

    def __init__(self, steady: Process, times: Array) -> None:
        self.x, self.period = steady.x, 1 / rhythm.rate(times)
        self.count = max(int(min(_MOST_CELLS, self.period / _SAMPLES_PER_CELL)), _PARTS)
        self.rows, self.profiles = np.zeros(0, int), np.zeros((0, self.count))
        self.sizes, self.impacts_penalty = np.ones(times.size), 0.0
        self.profile_penalty = PENALTY * self.count / (2 * np.sqrt(np.pi))
        near = steady.terms[:, FREQUENCY, None] + steady.terms[:, DECAY, None] * _AROUND / TAU
        frequency = np.union1d(_FREQUENCIES, np.clip(near, 0, 0.5))
        self.densities, self.steps = densities(steady.terms, frequency), 2 * np.gradient(frequency)
        self._place(times)

    def _place(self, times: Array) -> None:
        starts = times - _BEFORE * self.period
        self.times, self.impact = times, np.maximum(np.searchsorted(starts, self.x) - 1, 0)
        lag = (self.x - starts[self.impact]) * (self.count / self.period)
        self.lag = np.where(
            lag < self.count, np.maximum(lag, 0), 0
        )  # A pause is as the time before an impact.
        self.cell = self.lag.astype(np.int64)
        self.samples = np.bincount(self.cell, minlength=self.count)

    def envelopes(self, peaks: dict[int, float]) -> Iterator[Envelope]:
        """One for each of its terms. `peaks` has the frequencies of those that have one, by row."""
        rate = own if (own := rhythm.rate(self.times)) > 0 else 1 / self.period
        impact_cycle, centres = (
            ImpactCycle(self.times, rate, SEARCH_PENALTY + self.impacts_penalty),
            np.arange(self.count) + 0.5,
        )
        for row, profile in zip(self.rows.tolist(), self.profiles, strict=True):
            above = np.interp(self.lag, centres, profile - profile.min(), period=self.count)
            gain, depth = (
                np.sqrt(profile.min() + self.sizes[self.impact] * above),
                profile.max() / profile.min(),
            )
            yield Envelope(gain, self.profile_penalty, (row,), peaks.get(row, np.nan), impact_cycle, depth)

    def repetition(self, squares: Array) -> float:
        """How alike the `squares` (m,) vary from impact to impact.

        A few loud spells would save a profile's penalty.
        """
        place, size = _PARTS * self.impact + _PARTS * self.cell // self.count, _PARTS * self.times.size
        sums, counts = (np.bincount(place, each, size).reshape(-1, _PARTS) for each in (squares, None))
        if np.count_nonzero(is_whole := counts.all(axis=1)) < 2:
            return 0.0
        levels = np.log(sums[is_whole] / counts[is_whole] + 1e-300)
        levels -= levels.mean(axis=1, keepdims=True)
        return float((len(levels) - 1) * levels.mean(axis=0).var() / (levels.var(axis=0).mean() + 1e-300))

    def _spectra(self, white: float) -> tuple[Array, Array]:
        """In each cell: those of its terms (k, n, frequencies), and that of all the noise."""
        own = self.profiles[..., None] * self.densities[self.rows, None]
        return own, white + np.delete(self.densities, self.rows, axis=0).sum(axis=0) + own.sum(axis=0)

    def white_share(self, white: float) -> float:
        """The share of the spectrum that is white, in the mean over times and frequencies."""
        return float(np.average(white / self._spectra(white)[1] @ self.steps, weights=self.samples))

    def update(self, process: Process, solved: Array) -> None:
        """Scale each power by how far its posterior mean exceeds what it leads one to expect."""
        shares, sums = np.divide(*self._spectra(process.white)), np.zeros((4, self.times.size))
        freedom, kept = shares**2 @ self.steps, (shares * self.densities[self.rows, None]) @ self.steps
        for k, row in enumerate(self.rows):
            power, floor = process.gains[row] ** 2, self.profiles[k].min()
            ratio = process.steadied(process.mean(solved, self.rows[k : k + 1], self.x)) ** 2
            ratio /= power * kept[k, self.cell] + 1e-300
            seen = np.array([np.bincount(self.cell, ratio, self.count), self.samples])
            factors = np.divide(*ndimage.gaussian_filter1d(seen + 1e-9, 1.0, mode="wrap"))
            self.profiles[k] = np.maximum(self.profiles[k] * factors**_STRIDE, QUIETEST)
            ratio /= factors[self.cell]
            loud = freedom[k, self.cell] * np.maximum(1 - floor / power, 0)
            slope = np.gradient(np.log(self.profiles[k]))[self.cell]
            for total, each in zip(sums, (ratio, 1, slope * (1 - ratio), slope**2), strict=True):
                total += np.bincount(self.impact, loud * each, total.size)
        self._update_impacts(*sums + 1e-9)

    def _update_impacts(self, observed: Array, due: Array, score_vector: Array, firmness: Array) -> None:
        """By Fisher's scoring, given their sums. A time moves by a cell at most."""
        sizes, penalty = _shrunk(np.log(self.sizes * observed / due), due / 2)
        cell, steps = self.period / self.count, np.round(np.diff(self.times, prepend=0) / self.period)
        times, usual = (
            self.times + cell * np.clip(score_vector / firmness, -1, 1),
            self.period * np.cumsum(steps),
        )
        usual += ndimage.gaussian_filter1d(times - usual, _DRIFT, mode="nearest")
        jitter, timing = _shrunk(times - usual, firmness / (2 * cell**2))
        drift = PENALTY * times.size / (2 * np.sqrt(np.pi) * _DRIFT)
        self.sizes, self.impacts_penalty = np.exp(sizes), penalty + timing + drift
        self._place(np.sort(usual + jitter))

    def drop_steady(self, white: float) -> None:
        """Those terms whose profile gains less than its penalty."""
        ratios = self.profiles / np.average(self.profiles, 1, self.samples, keepdims=True)
        freedom = np.divide(*self._spectra(white)) ** 2 @ self.steps
        is_worthwhile = (freedom * (ratios - 1 - np.log(ratios))) @ self.samples > self.profile_penalty
        self.rows, self.profiles = self.rows[is_worthwhile], self.profiles[is_worthwhile]


def _shrunk(values: Array, sureness: Array) -> tuple[Array, float]:
    """Drawn toward zero, as far as their scatter is only their error; and their penalty.

    `sureness` is one over the variance of each one's error.
    """
    scatter = max(sureness @ (values**2 - 1 / sureness) / sureness.sum(), 0.0)
    kept = 1 - 1 / (1 + scatter * sureness)
    return kept * values, float(
        np.sum(kept * (1 - kept) * sureness * values**2 + np.log1p(scatter * sureness))
    )
