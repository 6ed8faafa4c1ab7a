"""What the terminal, the figure and the report all show: the sources, strongest first, in words."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._display import words
from srmd._fit import Fit, modulation
from srmd._fit.atoms import analytic, waveform
from srmd._fit.statements import Stated

# Paul Tol's "vibrant" and "muted" schemes, which colour-blind readers can tell apart. The rest are grey.
COLOURS = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#999933", "#33bbee", "#882255", "#332288")
GREY = "#777777"
_POINTS = 1200  # Times at which each mode's envelope and frequency are taken.
_AUDIBLE, _LOUD = 0.1, 0.3  # Of the peak: where a mode is active, and where its frequency is trusted.
# A frequency is no one number if its range has this ratio, or so many cycles over the record.
_WIDE, _WANDERS = 1.15, 1.0
_STEADILY = 0.9  # The correlation of time and frequency, by rank, in a sweep.
_WEAK, _ALWAYS_SHOWN = 0.01, 4  # Sources with a lower share fold away, but for the first few.
_PER_CYCLE, _MOST_FOLDED = 10, 20_000  # Samples: with fewer a cycle, and in all, a source is drawn folded.
_MAINLY = 0.9  # Of a source's energy. The amplitude of a line with more speaks for it.
_ALL_ALONG = 0.95  # Of the span.


@dataclass(frozen=True)
class SourceView:
    number: int  # from 1, strongest first
    rows: Array  # of its modes, lowest frequency first
    kind: str
    name: str
    share: float
    peak: float
    active: str
    stated: Stated
    weight: float  # its share over that of all the oscillations
    events: Array  # (n, 4): the offsets of each one's time, start and stop, and its size
    is_periodic: bool  # Whether it is a line or a steady wave.
    swing: float  # the frequency of a rhythm in its size, or NaN

    @property
    def frequency(self) -> float:
        """Its fundamental, if it has one."""
        return self.stated.frequency

    @property
    def colour(self) -> str:
        return COLOURS[self.number - 1] if self.number <= len(COLOURS) else GREY

    @property
    def is_weak(self) -> bool:
        return self.number > len(COLOURS) or (self.weight < _WEAK and self.number > _ALWAYS_SHOWN)

    @property
    def modes(self) -> str:
        """Their numbers in modes.csv, such as "1–3, 7"."""
        numbers = np.sort(self.rows) + 1
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        return ", ".join(f"{run[0]}–{run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs)


class Overview:
    """Of one result. Given `groups` of its modes' rows, those are the sources, in that order."""

    def __init__(self, result: Fit, groups: list[Array] | None = None, unit: str = "") -> None:
        self.result, self.samples, self.unit = result, result._samples, unit
        self.grid = np.linspace(0, self.samples.offsets.max(), _POINTS)
        times = self.samples.times_at(self.grid)
        self.envelopes, self.pitches = result.envelope(times), result.instantaneous_frequency(times)
        self._seen, self._unit = ~np.isnan(result.y), float(np.nanmax(np.abs(result.y))) or 1.0
        labels = result._sources[0]
        found = groups or [np.flatnonzero(labels == label)[::-1] for label in np.unique(labels)]
        measures = [(self._variance(values), np.abs(values).max()) for values in map(self.values, found)]
        total = sum(variance for variance, _ in measures) + self._variance(result.residual) or 1.0
        order = range(len(found)) if groups else sorted(range(len(found)), key=lambda k: -measures[k][0])
        self.sources = [
            self._source(number, found[k], measures[k][0] / total, measures[k][1])
            for number, k in enumerate(order, 1)
        ]
        swaying = sum(source.share for source in self.sources if source.kind != "trend") or 1.0
        self.sources = [replace(source, weight=source.share / swaying) for source in self.sources]

    def values(self, rows: Array) -> Array:
        """The sum (m,) of some modes."""
        return sum((self.result.modes[row] for row in rows[1:]), self.result.modes[rows[0]])

    @cached_property
    def headline(self) -> str:
        if (rate := self.result._noise_rate) > 0:
            return f"{self._explained()} The size of the noise swings, {words.pace(rate, self.samples)}."
        return self._explained()

    def _explained(self) -> str:
        if not (whole := self._variance(self.result.y)):
            return "The signal is constant."
        share = max(1 - self._variance(self.result.residual) / whole, 0)
        if not (count := sum(not source.name.startswith("level") for source in self.sources)):
            return "No mode stands out from the noise."
        verb = "explains" if count == 1 else "explain"
        return f"{words.counted(count, 'source')} {verb} {words.percent(share)} of the variance."

    def table(self) -> pd.DataFrame:
        rows = [
            (s.number, s.name, words.percent(s.share), f"{s.peak:.3g}", s.active, s.modes)
            for s in self.sources
        ]
        return pd.DataFrame(rows, columns=["Source", "What it is", "Share", "Peak", "Active", "Modes"])

    def events(self) -> pd.DataFrame:
        """As the result's `events()`, but a `source` is its number here."""
        table = self.result._event_table([source.rows for source in self.sources])
        return table.assign(source=table["source"] + 1)

    def mode_name(self, row: int) -> str:
        frequency = self.result.frequencies[row]
        return words.pace(frequency, self.samples) if frequency * self.grid[-1] >= 0.5 else "trend"

    def curves(self, most: int) -> list[tuple[SourceView, Array]]:
        """The instantaneous frequencies of the strongest modes on `grid`; NaN where one is quiet."""
        found = []
        for source in self.sources:
            for row in source.rows if source.kind != "trend" else ():
                size, kind = self.envelopes[row], self.result._facts["kind"][row]
                least = (_AUDIBLE if kind == "track" else _LOUD) * size.max()
                if size.max() > 0.01 * self.envelopes[source.rows].max():
                    found.append((size.max(), source, np.where(size > least, self.pitches[row], np.nan)))
        return [(source, pitch) for _, source, pitch in sorted(found, key=lambda each: -each[0])[:most]]

    def _variance(self, values: Array) -> float:
        return float(np.var((values if self._seen.all() else values[self._seen]) / self._unit))

    def _source(self, number: int, rows: Array, share: float, peak: float) -> SourceView:
        result, sizes = self.result, np.linalg.norm(self.envelopes[rows] / self._unit, axis=1)
        main, fundamental = rows[np.argmax(sizes)], result._sources[1][rows[0]]
        events = result._events(rows)
        has_events = "events" in result._facts["kind"][rows] and (len(events) or result._model is None)
        kind = "events" if has_events else str(result._facts["kind"][main])
        kind = "trend" if result.frequencies[main] * self.grid[-1] < 0.5 else kind
        stated = result._stated(rows[np.argsort(-sizes, kind="stable")])
        is_line = bool(stated.damping == 0 and np.isfinite(stated.phase))
        around = rows[np.abs(result.frequencies[rows] - result.frequencies[main]) < stated.frequency / 2]
        swing = modulation.rate(events, self._sizes(result._atoms_of(around), kind, stated.damping))
        name = self._name(kind, main, stated, fundamental > 0, len(events))
        pitch, damping = (fundamental, stated.damping) if kind in ("track", "band") else (np.nan, np.nan)
        name += self._details(rows, sizes, pitch, stated._replace(damping=damping), swing)
        active = "throughout" if kind == "trend" else self._active(rows)
        return SourceView(
            number, rows, kind, name, share, float(peak), active, stated, share, events, is_line, swing
        )

    def _active(self, rows: Array) -> str:
        size = self.envelopes[rows].sum(axis=0)
        start, stop = self.grid[size >= _AUDIBLE * size.max()][[0, -1]]
        if stop - start > _ALL_ALONG * self.grid[-1]:
            return "throughout"
        return f"{words.moment(start, self.samples)} to {words.moment(stop, self.samples)}"

    def _details(self, rows: Array, sizes: Array, pitch: float, stated: Stated, swing: float) -> str:
        """What follows a source's name. Its `rows` have those `sizes`."""
        count = np.unique(np.round(self.result.frequencies[rows] / pitch)).size if pitch > 0 else 1
        text = f" with {count} harmonics" * (count > 1)
        if stated.damping > 0:
            figures = words.figures(stated.damping, stated.damping_error, 2)
            text += f", damping {words.number(100 * stated.damping, figures)} %"
        elif stated.damping == 0 and sizes.max() ** 2 > _MAINLY * (sizes @ sizes):
            own = self.envelopes[rows[np.argmax(sizes)]]
            size = own[own > 0].mean()
            figures = words.figures(size, stated.amplitude_error, 3)
            text += f", amplitude {words.number(size, figures)} {self.unit}".rstrip()
        return f"{text}; its size swings, {words.pace(swing, self.samples)}" if swing > 0 else text

    def _sizes(self, atoms: Array, kind: str, damping: float) -> tuple[Array, Array] | None:
        """Even times, and the size of a track there; None if it decays or is random."""
        if kind != "track" or damping > 0:
            return None
        present = self.grid[(size := np.abs(analytic(atoms, self.grid))) > _AUDIBLE * size.max()]
        return (times := np.linspace(present[0], present[-1], _POINTS)), np.abs(analytic(atoms, times))

    def folded(self, source: SourceView) -> tuple[Array, Array, Array, Array] | None:
        """Where too few samples fall in a cycle to show it: their phases, in cycles, and their values without
        the other sources; and the source's own phases and values over one cycle."""
        x, seen = self.samples.offsets, self._seen
        if not source.is_periodic or source.frequency * x.max() * _PER_CYCLE < seen.sum():
            return None
        if np.ptp(steps := np.diff(np.sort(x[seen]))) < np.median(steps) or seen.sum() > _MOST_FOLDED:
            return None
        values, phases = self.values(source.rows) + self.result.residual, np.linspace(0, 1, _POINTS // 4)
        middle = np.round(np.median(x[seen]) * source.frequency)
        curve = waveform(self.result._atoms_of(source.rows), (middle + phases) / source.frequency)
        return x[seen] * source.frequency % 1, values[seen], phases, curve

    def _name(self, kind: str, main: int, stated: Stated, is_regular: bool, count: int) -> str:
        samples, values = self.samples, self.result.modes[main]
        if kind == "trend":
            return "trend" if np.ptp(values) > 1e-9 * abs(values[0]) else f"level {words.number(values[0])}"
        frequency, error, low, high, *_ = stated
        pace = words.pace(frequency, samples, error)
        if is_regular and (kind == "events" or (count and not words.is_pitch(frequency, samples))):
            return words.count_rate(frequency, samples, error)
        if kind == "events":
            return f"{count or ''} irregular events, each near {pace}".lstrip()
        if kind == "band":
            return f"irregular rhythm near {pace}"
        is_wide = high > _WIDE * low
        if not is_wide and (season := words.season(frequency, error, samples)):
            return season
        if not (is_wide or (high - low) * self.grid[-1] > _WANDERS):
            return words.exact_pace(frequency, error, samples)
        loud = self.envelopes[main] >= _LOUD * self.envelopes[main].max()
        pitch, low = np.abs(self.pitches[main, loud]), max(low, 1e-3 * high)
        # By rank, so that a sweep need not be straight.
        way = np.corrcoef(np.argsort(np.argsort(pitch)), np.arange(pitch.size))[0, 1] if pitch.size > 2 else 0
        if abs(way) > _STEADILY:
            first, last = (low, high) if way > 0 else (high, low)
            return f"sweeps from {words.paces(first, last, samples, 'to')}"
        return f"varies between {words.paces(low, high, samples, 'and')}"
