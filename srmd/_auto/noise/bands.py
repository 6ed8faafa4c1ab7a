"""Bands: the narrow peaks of the process's spectrum. The rest of it is slow wandering, or background."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from srmd._auto.curves.track import FEWEST_CYCLES
from srmd._auto.modes.mode import Grid, Mode
from srmd._auto.noise.periodogram import BIN_WIDTH, Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, corners, densities
from srmd._base import dsp
from srmd._base.compiled import TAU, Array
from srmd._fit.model import Part

_DIP = 1.25  # By which a peak must rise above the valleys on both sides. Less is a ripple on one mode.
# Two peaks are two modes if they lie this many times their summed half-widths apart. A real resonance drifts
# with load and heat by about the second number, as a share of its frequency, which adds to each half-width.
_APART, _DRIFT = 1.4, 0.01
_PROMINENCE = 2.5  # By which a band must rise above a hump beside it, and above its own shoulders.
_SHARP = 10.0  # Times the rest of the noise at its peak. Chance ripples in a short record can pass five.
_CLEAR = 14.0  # Past 2 ln m: the evidence for a band that noise gives about once in 500 records.
_CONFIRMED = 6.6  # Twice the log-likelihood ratio that two equal levels give once in 100.
_WIDEST = 1.8  # Ratio of a band's half-power frequencies. About an octave or more is background.
# Quality factors: from which a term has a peak, and up to which that is a mere hump.
_PEAKED, _HUMP = 1.2, 2.5
_PLATEAU = 1.5  # Octaves within which a hump and a peak of like height are ripples on one plateau.
_FENCE = 12  # The quality factor up to which terms serve as the posts of a plateau.
_HALF_OCTAVE = np.linspace(0, 0.5, 20)
_SLOW = 0.02  # Cycles per sample. A term that is flat to beyond this forgets too soon to be a trend.
_FASTEST_TREND = 0.1  # Cycles per sample. Finer detail of a random walk is left to the background.
_SLACK = 0.05  # Of the noise that a posterior mean lets through: the error allowed to its atoms.
_LINE_WIDTH = 12  # Cycles per record. A term that is wider than this hides no tone from the search for lines.
_SAME_PEAK = 1.12  # Ratio of the frequencies of tracks or bands that may be pieces of one resonance.
_DIMMED = 1.5  # The power of its share of the spectrum, at its peak, by which its errors grow.
_EVEN = np.linspace(0, 0.5, 501)  # The frequencies at which a broad band's power is summed.
_POINTS = 3000  # At which a spectrum is drawn, to find its peaks.


class Band(NamedTuple):
    terms: Array  # their rows in the process
    frequency: float  # of the peak
    low: float  # where its own spectrum has fallen to a half
    high: float

    @property
    def is_narrow(self) -> bool:
        return self.high < _WIDEST * self.low

    def holds(self, frequency: Any) -> Any:
        """Whether a frequency lies in the band, or within its width of it."""
        return (2 * self.low - self.high < frequency) & (frequency < 2 * self.high - self.low)


_FOUND = WeakKeyDictionary[Process, tuple[list[Band], Array]]()


class _HasFrequency(Protocol):
    @property
    def frequency(self) -> float: ...


Pitched = TypeVar("Pitched", bound=_HasFrequency)


def close_runs(parts: Iterable[Pitched], ratio: float = _SAME_PEAK) -> list[list[Pitched]]:
    """In order of frequency, and grouped where each lies within the `ratio` of the one before."""
    runs: list[list[Pitched]] = []
    for part in sorted(parts, key=lambda part: part.frequency):
        if runs and part.frequency < ratio * runs[-1][-1].frequency:
            runs[-1].append(part)
        else:
            runs.append([part])
    return runs


def peaks(process: Process) -> list[Band]:
    """Each term that has a peak, by itself, whether or not it is a mode."""
    if not len(process.terms):
        return []
    _, decay, frequency, _ = process.terms.T
    return [
        Band(np.array([k]), frequency[k], frequency[k] - decay[k] / TAU, frequency[k] + decay[k] / TAU)
        for k in np.flatnonzero(np.pi * corners(process.terms) / decay > _PEAKED)
    ]


def broad(process: Process, rows: Array) -> Band:
    """Those terms as one band, whatever their shape. It spans the middle half of their power."""
    below = np.cumsum(densities(process.terms[rows], _EVEN).sum(axis=0))
    low, middle, high = np.interp([0.25, 0.5, 0.75], below / below[-1], _EVEN).tolist()
    return Band(rows, middle, low, high)


def find(process: Process, top: float) -> tuple[list[Band], Array]:
    """The bands below the frequency `top`, and the rows of the terms that wander slowly."""
    if not len(process.terms):
        return [], np.zeros(0, int)
    found, slow = _FOUND[process] = _FOUND.get(process) or _found(process)
    return [band for band in found if band.frequency <= top], slow


@lru_cache(4)
def _frequencies(span: float) -> Array:
    return np.geomspace(0.5 / span, 0.5, _POINTS)


def _found(process: Process) -> tuple[list[Band], Array]:
    terms, span = process.terms, float(process.x[-1])
    frequency = np.union1d(_frequencies(span), np.clip(terms[:, FREQUENCY], 0.5 / span, 0.5))
    steps = np.gradient(frequency)
    each = densities(terms, frequency)
    total = process.white + each.sum(axis=0)
    peaks, basin = _basins(frequency, each, total)
    corner = corners(terms)
    quality = np.pi * corner / terms[:, DECAY]
    found = []
    for k, peak in enumerate(peaks):
        if not (rows := np.flatnonzero((quality > _PEAKED) & (basin == k))).size:
            continue
        own = each[rows].sum(axis=0)
        band = Band(rows, float(frequency[peak]), *frequency[own >= own.max() / 2][[0, -1]].tolist())
        if not (band.frequency > 2 * FEWEST_CYCLES / span and _is_narrow(band, frequency, steps, own)):
            continue
        humps = (basin != k) & (quality > _PEAKED) & (quality < _HUMP)
        humps &= np.abs(np.log2(corner / band.frequency)) < _PLATEAU
        is_ripple = own.max() < _PROMINENCE * each[humps].max(initial=0)
        fence = each[(basin != k) & (quality > _PEAKED) & (quality < _FENCE)].sum(axis=0)
        needed = (2 * np.log(process.x.size) + _CLEAR) / process.x.size
        if _has_envelope(band, process) or (
            not is_ripple and _excess(band, frequency, steps, total, total - own, fence) > needed
        ):
            found.append(band)
    # Wandering need not peak at zero: a sensor may pass no constant, and the spline takes the slowest part.
    is_lowest = (basin < 0) | (basin == 0) & (quality < _HUMP)
    is_lowest[[row for band in found for row in band.terms]] = False
    return found, np.flatnonzero(is_lowest & (corner < _SLOW))


def confirmed(found: list[Band], process: Process, bins: Periodogram, residual: Array) -> list[Band]:
    """Those bands in which the periodogram itself stands above the half octave on either side.

    Terms that make up a plateau leave ripples, and over few bins a ripple can pass for a peak. A band that
    is sharp or stands alone is no ripple, and its own skirts would count against it.
    """
    if not found:
        return found
    power, frequency = bins(residual), bins.frequency
    is_free = ~np.any([band.holds(frequency) for band in found], axis=0)

    def stands_above(band: Band, low: float, high: float) -> bool:
        inside, beside = (
            (frequency >= band.low) & (frequency <= band.high),
            is_free & (frequency > low) & (frequency < high),
        )
        inside[np.argmin(np.abs(frequency - band.frequency))] = True
        if not beside.any():
            return True
        dof = np.array([bins.dof[inside].sum(), bins.dof[beside].sum()])
        level = (
            np.array([np.average(power[each], weights=bins.dof[each]) for each in (inside, beside)]) + 1e-300
        )
        return bool(level[0] > level[1] and dof @ np.log(np.average(level, weights=dof) / level) > _CONFIRMED)

    return [
        band
        for band in found
        if _stands_alone(band, process)
        or is_sharp(band, process)
        or _has_envelope(band, process)
        or (
            stands_above(band, (2 * band.low - band.high) / np.sqrt(2), band.low)
            and stands_above(band, band.high, (2 * band.high - band.low) * np.sqrt(2))
        )
    ]


def is_sharp(band: Band, process: Process) -> bool:
    """Whether it stands far above all the other noise at its own frequency, however loud the rest is."""
    at = np.array([band.frequency])
    own = densities(process.terms[band.terms], at).sum()
    return bool(own > _SHARP * (process.density(at)[0] - own))


def _has_envelope(band: Band, process: Process) -> bool:
    """Whether it comes and goes by itself, as no ripple of the background does."""
    return any(band.low <= frequency <= band.high for frequency in process.envelope_peaks)


def _stands_alone(band: Band, process: Process) -> bool:
    """Whether it is one term, which outweighs all others for half an octave to each side."""
    each = densities(process.terms, np.append(band.low * 2**-_HALF_OCTAVE, band.high * 2**_HALF_OCTAVE))
    return band.terms.size == 1 and bool(np.all(2 * each[band.terms[0]] > each.sum(axis=0)))


def _basins(frequency: Array, each: Array, total: Array) -> tuple[list[int], Array]:
    """The places of the spectrum's distinct peaks, and each term's peak: −1 for the one at zero."""
    # Mirrored, so that a peak at half the sampling rate counts too.
    mirrored = np.log(np.append(total, total[::-1]))
    found = dsp.peaks(mirrored[: total.size + 1]).tolist()
    peaks = [peak for peak in found if dsp.prominence(mirrored, peak) >= np.log(_DIP)]
    while True:
        valleys = [a + np.argmin(total[a:b]) for a, b in zip([0, *peaks], peaks, strict=False)]
        basin = np.searchsorted(valleys, each.argmax(axis=1), "right") - 1
        reach = _DRIFT * frequency[peaks]
        for k in range(len(peaks)):
            own = each[basin == k].sum(axis=0)
            reach[k] += np.ptp(frequency[own >= own.max() / 2]) / 2
        apart = np.diff(frequency[peaks]) / (reach[1:] + reach[:-1])
        if apart.min(initial=np.inf) > _APART:
            return peaks, basin
        closest = int(np.argmin(apart))
        peaks.remove(min(peaks[closest : closest + 2], key=total.__getitem__))


def _is_narrow(band: Band, frequency: Array, steps: Array, own: Array) -> bool:
    """A plateau of several terms is judged by its shoulders, since one of them may overshoot."""
    if not band.is_narrow or band.terms.size == 1:
        return band.is_narrow
    low, high = frequency[own >= (own * own).dot(steps) / own.dot(steps) / _PROMINENCE][[0, -1]]
    return bool(high < _WIDEST * low)


def _excess(band: Band, frequency: Array, steps: Array, total: Array, others: Array, fence: Array) -> float:
    """What a sample gains, in the mean, from the band over the level of the `others` on its louder side.

    The `fence` of blunt peaks counts nearly at its height, since they and the band may be one plateau.
    """
    sides = band.low * 2**-_HALF_OCTAVE, band.high * 2**_HALF_OCTAVE
    around = max(dsp.median(np.interp(side, frequency, others)) for side in sides)
    octaves = band.low * 4**-_HALF_OCTAVE, band.high * 4**_HALF_OCTAVE
    around = max(around, *(np.quantile(np.interp(side, frequency, fence), 0.75) for side in octaves))
    near = slice(*frequency.searchsorted([2 * band.low - band.high, 2 * band.high - band.low]))
    ratio = np.maximum(total[near] / around, 1)
    return float(2 * (ratio - 1 - np.log(ratio)).dot(steps[near]))


def _slack(process: Process, rows: Array) -> float:
    frequency = np.linspace(0, 0.5, _POINTS)
    own = densities(process.terms[rows], frequency).sum(axis=0)
    passed = process.white * np.mean(own / process.density(frequency))
    return _SLACK * float(passed + process.white / process.x.size)


def mode(process: Process, solved: Array, band: Band, grid: Grid) -> Mode:
    """The band's posterior mean. `solved` is from `process.solve`."""
    atoms = grid.atoms(process.mean(solved, band.terms, grid.t), _slack(process, band.terms))
    values = process.mean(solved, band.terms, process.x)
    energy, span = float(values @ values), process.x[-1]
    decay = process.terms[band.terms[0], DECAY] if band.terms.size == 1 else np.pi * (band.high - band.low)
    # A record tells the frequency and the decay of a random rhythm equally well, and less so under noise.
    each = densities(process.terms[band.terms], at := np.array([band.frequency]))
    error = float(np.sqrt(decay / span) / (each.sum() / process.density(at)[0]) ** _DIMMED)
    # A broad peak lies off its term's own frequency, by as much as the shape of its skirts is in doubt.
    offset = band.frequency - process.terms[band.terms[np.argmax(each)], FREQUENCY]
    # A peak that reaches half the rate merges with its alias, and could lie anywhere within that overlap.
    offset = np.hypot(offset, max(band.frequency + decay / TAU - 0.5, 0))
    part = Part(
        "band",
        energy,
        band.frequency,
        float(np.hypot(error / TAU, offset)),
        decay,
        error,
        terms=tuple(band.terms.tolist()),
    )
    return Mode(atoms, "band", energy, band.frequency, parts=[part])


def wandering_atoms(process: Process, solved: Array, rows: Array, grid: Grid) -> Array:
    """The posterior mean of the slow terms, as atoms of frequency zero."""
    slack = max(_slack(process, rows), 1e-6 * process.terms[rows, POWER].sum())
    return grid.atoms(process.mean(solved, rows, grid.t), slack, False, _FASTEST_TREND)


def is_line_like(process: Process) -> Array:
    """For each term, whether it is so narrow that it might be a tone."""
    decay, frequency = process.terms[:, DECAY], process.terms[:, FREQUENCY]
    return (decay < np.pi * np.maximum(_LINE_WIDTH / process.x[-1], 2 * BIN_WIDTH * frequency)) & (
        TAU * frequency > decay
    )


def without_peaks(process: Process, near: Array | None = None) -> Process:
    """The process, less the terms that might be tones: all of them, or those `near` some frequencies."""
    if not len(process.terms):
        return process
    narrow = is_line_like(process)
    if near is not None:
        apart = np.abs(process.terms[:, FREQUENCY, None] - near).min(axis=1, initial=np.inf)
        narrow &= apart < process.terms[:, DECAY]
    return process.without(np.flatnonzero(narrow))
