"""Lomb–Scargle periodograms of a draft's residual, in units of the noise around each frequency."""

from typing import Any

import numpy as np

from srmd._auto.curves.track import FEWEST_CYCLES
from srmd._auto.curves.waves import harmonics, projected
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.line import Line
from srmd._auto.noise import floor
from srmd._base import dsp
from srmd._base.cached import cached
from srmd._base.compiled import Array

_TAPER = dsp.tukey(65, 0.4)
_QUARTILE = 0.575  # Of what noise alone gives a line, in its variances.
FEW = 400  # Samples. With more, only single lines are sought above half their mean rate, to save time.
_PROBES = 16  # Frequencies at which the noise is tried on uneven times.
_BLOCK = 64  # Cycles per record in one median of the floor, which is then known to about a fifth.
_MOST_BLOCKS = 400
_DECAYS = 2.0 * 3.0 ** np.arange(8)  # Per record.
_FEWEST = 12  # Samples while a line decays by e.
_PLAIN = 80.0  # Noise variances. A peak so high is no mere irregularity of other components, however faint.
_FADING = 1.3  # The power just after an onset over that at the end, from which decays are sought.
# Of the peak: the first sample that is so loud marks an impact, if all before it was under the second.
_LOUD, _QUIET = 0.5, 0.1
# Cycles per record around a harmonic; and times the floor, from which their level counts.
_BESIDE_CYCLES, _RAISED = 12, 3.0


class Scan:
    """The noise variances that a line would explain at each frequency."""

    def __init__(self, draft: Draft, is_wide: bool = True) -> None:
        """Up to the ceiling if it `is_wide`, and else up to half the mean rate."""
        self.draft, self.data = draft, draft.data
        self.times = self.data.times if is_wide else self.data.narrow_times
        self.frequency, self.solved, self._known = self.times.frequency, draft.solved, draft.known

    def tapered(self) -> Array:
        """Like `steady`, but without the side lobes of strong lines, or the humps of what wanders."""
        power = self._windowed(np.interp(self.data.x, np.linspace(0, self.data.span, _TAPER.size), _TAPER))
        ratio, block = self._in_noise(power), int(_BESIDE_CYCLES / (self.frequency[1] * self.data.span))
        if not self.data.bins.is_even or self.data.x.size < FEW or (count := ratio.size // block) < 2:
            return ratio
        # The lower quartile lies between the teeth of a comb, however dense.
        lows = (
            np.partition(ratio[: count * block].reshape(count, block), block // 4)[:, block // 4] / _QUARTILE
        )
        if lows.max() <= _RAISED:
            return ratio
        lows = np.interp(np.arange(ratio.size), (np.arange(count) + 0.5) * block, lows)
        return ratio / np.where(lows > _RAISED, lows, 1)

    def _in_noise(self, power: Array) -> Array:
        """Over its floor, and zero where a line would be too faint to propose."""
        faintest = self.draft.model.faintest(Line) if not self.draft.removed else 0.0
        ratio = power / self._floor(power)
        if not faintest:
            return ratio
        return ratio * ((ratio > _PLAIN) | (power >= 2 * faintest / self.data.x.size * self._weight))

    @cached
    def _weight(self) -> Array | float:
        """The energy of a whitened sinusoid."""
        noise, x = self.draft.noise, self.data.x
        if not len(noise.terms):
            return x.size / (2 * noise.white)
        lowest, count = 1 / self.data.span, 400 if self.data.bins.is_even else _PROBES
        probes = lowest * (self.frequency[-1] / lowest) ** np.linspace(0, 1, count)
        if self.data.bins.is_even:
            weights = x.size / (2 * noise.density(probes))
        else:
            weights = [np.sum(noise.whiten_rows(harmonics(f * x, (1,))) ** 2) / 2 for f in probes]
        return np.interp(self.frequency, probes, weights).astype(np.float32)

    @property
    def steady(self) -> Array:
        if self.times not in self._known:
            self._known[self.times] = self._in_noise(self.times.power(self.solved) / self._weight)
        return self._known[self.times]

    def _floor(self, power: Array) -> Array | float:
        """The noise variance, from medians that lines barely move."""
        least = self.data.least / float(self.draft.noise.density(np.zeros(1) + 0.5)[0])
        per_cycle = 1 / (self.frequency[1] * self.data.span)
        stride, block = max(int(per_cycle), 1), max(_BLOCK, int(power.size / per_cycle / _MOST_BLOCKS))
        coarse = (power[stride::stride] if power.size > stride else power) / floor.CHI2_MEDIAN
        found = floor.of_periodogram(coarse, least, coarse.size if self.times.is_sparse else block)
        return found.levels[0] if found.is_white else found.interpolated(np.arange(power.size) / stride)

    def peaks(
        self, least: float, most: int, band: tuple[float, float] = (0, np.inf)
    ) -> list[tuple[float, Line]]:
        """The strongest steady lines in the `band` that pass the `least`, each after what it explains."""
        return self._peaks(self.steady, least, most, band)

    def _peaks(
        self, power: Array, least: float, most: int, band: tuple[float, float], **form: Any
    ) -> list[tuple[float, Line]]:
        frequency = self.frequency
        places = dsp.peaks(np.append(power, power.dtype.type(0)), least)
        places = places[frequency[places] > max(band[0], FEWEST_CYCLES / self.data.span)]
        places = places[frequency[places] <= band[1]]
        places = places[dsp.largest(power[places], most)]
        left, right = (
            np.log(power[places] / (power.take(places + side, mode="clip") + 1e-30)) for side in (-1, 1)
        )
        shifts = np.where(places < power.size - 1, 0.5 * (left - right) / (left + right + 1e-9), 0)
        return [
            (float(power[place]), Line(self.data, float((place + shift) * frequency[1]), **form))
            for place, shift in zip(places, shifts, strict=True)
        ]

    def decays(
        self, least: float, most: int, band: tuple[float, float], onset: int
    ) -> list[tuple[float, Line]]:
        """The same for lines that decay from the sample `onset`. The noise is read from the record's end."""
        data, x = self.data, self.data.x
        squares = np.array_split(self.draft.white[onset:] ** 2, 4)
        if (
            data.times.is_sparse
            or squares[-1].size < _FEWEST
            or squares[0].mean() < _FADING * squares[-1].mean()
        ):
            return []
        late = np.sin(2 * np.pi * np.maximum(x / data.span - 0.5, 0)) ** 2
        level, since = self._floor(self._windowed(late)), x - x[onset]
        found = []
        for decay in (_DECAYS / data.span)[x.size > _DECAYS * _FEWEST]:
            power = self._windowed(np.exp(-decay * np.abs(since)) * (since >= 0)) / level
            found += self._peaks(power, least, most, band, decay=float(decay), onset=onset)
        return found

    def gain(self, line: Line) -> float:
        """The whitened energy that it would explain as it is, of what the draft now leaves."""
        x, draft = self.data.x[line.where], self.draft
        if self.times.is_sparse:  # The weight then varies too fast for its probes.
            rows = np.pad(line.carriers(x) * line.size(x), ((0, 0), (line.onset, 0)))
            whole = np.sum(draft.noise.whiten_rows(rows) ** 2) / 2
            return float(np.sum((rows @ draft.solved) ** 2) / (whole + 1e-300))
        score_vector, weight, share = draft.solved[line.where], self._weight, x.size / self.data.x.size
        if isinstance(size := line.size(x), np.ndarray):
            score_vector, share = score_vector * size, share * dsp.mean_square(size)
        if isinstance(weight, np.ndarray):
            weight = weight[min(round(line.frequency / self.frequency[1]), weight.size - 1)]
        return float(projected(x, line.frequency, score_vector) / (share * weight + 1e-300))

    def _windowed(self, window: Array) -> Array:
        return self.times.power(self.solved * window) / (self._weight * dsp.mean_square(window) + 1e-30)


def impact_onset(values: Array) -> int:
    """The sample at which ringing would have begun: 0, unless a quiet stretch comes first."""
    size = np.abs(values - dsp.median(values))
    first = int(np.argmax(size > _LOUD * size.max()))
    squares = np.cumsum(size[: first + _FEWEST] ** 2) + 1e-12 * size.max() ** 2 + 1e-300
    counts = np.arange(1, min(first + 1, squares.size))
    if not counts.size:
        return 0
    # The likeliest step in the variance. Lines may cancel at first, so it can come long before they are loud.
    quiet, loud = squares[counts - 1] / counts, (squares[-1] - squares[counts - 1]) / (squares.size - counts)
    best = np.argmin(counts * np.log(quiet) + (squares.size - counts) * np.log(loud + 1e-300))
    is_impact = counts[best] >= _FEWEST and quiet[best] < (_QUIET * size.max()) ** 2
    return int(counts[best]) if is_impact else 0
