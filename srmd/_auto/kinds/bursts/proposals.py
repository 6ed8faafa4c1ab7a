"""What the bursts propose: to take the place of a peak of the noise, and of brief components near it."""

from collections.abc import Iterator

import numpy as np

from srmd._auto.component import Component
from srmd._auto.curves.waves import quadrature
from srmd._auto.data import Data
from srmd._auto.kinds.bursts.bursts import Bursts, time_penalty
from srmd._auto.model import Change, Model, energy
from srmd._auto.noise import bands
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER
from srmd._auto.proposal import Kind, Rng
from srmd._base import dsp
from srmd._base.compiled import TAU, Array
from srmd._base.fourier import power

_FEWEST = 4  # Bursts. Fewer say too little of one another, and are left to tracks.
_BURST_DOF = 6  # About those of a track that is one burst.
_SINUSOID = 1.5  # Its kurtosis.
_RHYTHMS = 2  # The strongest, which alone are tried.
_ALIKE = 1.2  # The ratio of frequencies within which bursts are of one rhythm.
_WINDOWS = 0.7 * 1.5 ** np.arange(9)  # In cycles.
_OFFSETS = np.linspace(-0.4, 0.4, 5)  # In cycles per window, of the frequencies that are tried.
_CELLS = 4  # In a window, at least. A burst's time is then found to within an eighth of it.
_APART = 2.5  # Windows between two bursts.
_SHAPE = 16.0  # About what a burst's five numbers cost, beyond what they gain on noise.
_DUTY = 0.4  # Of the record: the most that bursts may fill. With more they are a band, or a track.
_ROUNDS, _MAX_GAIN = 4, 100.0  # Of fitting; and what refitting the noise without them can gain.


def gathered(model: Model, _: Rng) -> Iterator[Change]:
    data, noise = model.data, model.noise
    brief = [each for each in model.optional if _is_brief(each, data.x.size)]
    rhythms = [
        (noise.terms[band.terms[0], POWER] * data.x.size, band.frequency) for band in bands.peaks(noise)
    ]
    rhythms += [
        (sum(map(energy, run)), float(np.median([each.frequency for each in run])))
        for run in bands.close_runs(brief)
        if len(run) >= _FEWEST or sum(each.dof for each in run) > _FEWEST * _BURST_DOF
    ]
    known = [each.frequency for each in model.components if isinstance(each, Bursts)]
    for strength, frequency in sorted(rhythms, reverse=True)[:_RHYTHMS]:
        is_new = not any(_is_near(other, frequency) for other in known)
        if frequency < data.top and is_new and strength > model.faintest(Bursts):
            known.append(frequency)
            yield from _in_place(
                model, [each for each in brief if _is_near(each.frequency, frequency)], frequency
            )


def _is_brief(component: Component, size: int) -> bool:
    """Whether it is loud for a small part of so many samples. One track can run through several bursts."""
    if (squares := component.values**2).size == size:
        return False
    return bool(_SINUSOID * squares.sum() ** 2 < size / _FEWEST * (squares @ squares))


def _is_near(frequency: Array | float, other: float) -> Array:
    return np.abs(np.log(frequency / other + 1e-300)) < np.log(_ALIKE)


def _in_place(model: Model, old: list[Component], frequency: float) -> Iterator[Change]:
    """Of the `old` components, and of the noise's peaks near that frequency."""
    data, noise, target = model.data, model.noise, model.without(old)
    is_peak = _is_near(noise.terms[:, FREQUENCY], frequency) & (noise.terms[:, DECAY] < np.pi * frequency)
    noise = noise.without(np.flatnonzero(is_peak))
    level = float(noise.density(np.array([frequency]))[0])
    if (table := _first_guess(data, level * noise.solve(target), frequency, level)) is None:
        return
    bursts = Bursts(data, table)
    for _ in range(_ROUNDS):
        bursts = bursts.refit(target, noise)
    yield Change(old, [bursts], noise=noise, max_gain=_MAX_GAIN)


def _first_guess(data: Data, y: Array, frequency: float, level: float) -> Array | None:
    """The table of the bursts in `y` (m,) that stand out from noise of that `level`, at the best width."""
    if data.span * frequency > data.x.size:
        return None
    cell = (data.x * (2 * frequency)).astype(np.int64)  # Half a cycle, over which the mirror image cancels.
    cosine, sine = quadrature(data.x, -frequency)
    halves = np.bincount(cell, y * cosine) + 1j * np.bincount(cell, y * sine)
    samples, best, table = np.bincount(cell) * 1.0, 0.0, None
    for cycles in _WINDOWS[_DUTY * halves.size / 2 > _WINDOWS * _APART * _FEWEST]:
        starts = np.arange(0, halves.size, hop := max(int(2 * cycles / _CELLS), 1))
        z, counts = np.add.reduceat(halves, starts), np.add.reduceat(samples, starts)
        times, window, cells = (starts + hop / 2) / (2 * frequency), cycles / frequency, 2 * cycles / hop
        taper = np.exp(-0.5 * (np.arange(-int(3.5 * cells), int(3.5 * cells) + 1) / cells) ** 2)
        norms, sums, pitches = _blurred(counts, taper**2) + 1, np.zeros(z.size, complex), np.zeros(z.size)
        for offset in (_OFFSETS / window).tolist():
            cosine, sine = quadrature(times, -offset)
            turned = z * (cosine + 1j * sine)
            own = _blurred(turned.real, taper) + 1j * _blurred(turned.imag, taper)
            is_best = power(own) > power(sums)
            sums, pitches = np.where(is_best, own, sums), np.where(is_best, frequency + offset, pitches)
        heights = 2 * power(sums) / (norms * level)
        peaks = dsp.peaks(heights, _SHAPE, _APART * cells)
        peaks = peaks[heights[peaks] > _SHAPE + time_penalty(data, max(peaks.size, 1), window)]
        saved = heights[peaks].sum() - peaks.size * (_SHAPE + time_penalty(data, max(peaks.size, 1), window))
        if saved > best:
            sums, pitches, times = sums[peaks], pitches[peaks], times[peaks]
            weights = 2 * sums / norms[peaks] * np.exp(1j * TAU * pitches * times)
            columns = weights.real, weights.imag, times, pitches, np.full(peaks.size, np.log(window))
            is_sparse = _FEWEST <= peaks.size < _DUTY * data.span / (_APART * window)
            best, table = saved, np.column_stack(columns) if is_sparse else None
    return table


def _blurred(values: Array, taper: Array) -> Array:
    """Smoothed by the symmetric `taper`, with zeros beyond their ends."""
    rim = np.zeros(taper.size // 2)
    return dsp.filtered(np.concatenate([rim, values, rim]), taper)


KIND = Kind(Bursts, family="pulses")
