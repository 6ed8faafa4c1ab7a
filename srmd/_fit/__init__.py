"""A finished fit, and all that is read from its atoms and its model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._base.threads import parallel_map
from srmd._fit import completion, events, modulation, statements
from srmd._fit.atoms import analytic_sums, chosen, mean_frequency, waveform
from srmd._fit.facts import inherited, plain_facts
from srmd._fit.hints import aliases, hints
from srmd._fit.model import NO_EVENTS, SIZE, START, STOP, TIME, FittedModel
from srmd._fit.statements import Stated
from srmd._samples import Samples, check_rows
from srmd._samples.checks import positive, whole

_ACTIVE = 0.1  # A mode is active while its envelope is above this share of its peak.


def frozen(array: Array) -> Array:
    """A view of `array` that cannot be made writable."""
    array.setflags(write=False)
    view = array.view()
    view.setflags(write=False)
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A `Decomposition` but for forecasts, figures and files, which are made from this."""

    _samples: Samples
    _atoms: Array  # times are offsets from the samples' origin; modes are numbered in their final order
    _settings: dict[str, Any]
    _given: Array | None = None  # the facts of each mode, if the method knows any
    _filled: Array | None = None  # what its model expects at each NaN, likewise
    _model: FittedModel | None = None  # `classic` has none
    _has_sources: bool = False  # Whether the facts tell them. Otherwise they are found from the modes.

    @classmethod
    def _assemble(
        cls,
        samples: Samples,
        atoms: Array,
        settings: dict[str, Any],
        facts: Array | None = None,
        filled: Array | None = None,
        model: FittedModel | None = None,
        has_sources: bool = False,
    ) -> Self:
        """From atoms with any labels, and facts in the labels' order: put the highest frequency first.

        The `atoms` become the result's own, and are changed in place: there may be millions.
        """
        atoms["mode"] = np.searchsorted(np.unique(atoms["mode"]), atoms["mode"])
        frequencies, modes = cls(samples, atoms, settings)._at_samples
        order = np.argsort(-frequencies, kind="stable")
        atoms["mode"] = np.argsort(order)[atoms["mode"]]
        places = np.argsort(atoms["mode"], kind="stable")
        for name in atoms.dtype.names or ():
            atoms[name] = atoms[name][places]
        result = cls(
            samples, atoms, settings, None if facts is None else facts[order], filled, model, has_sources
        )
        result.__dict__["_at_samples"] = frozen(frequencies[order]), frozen(modes[order])
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def _with(self, **changes: Any) -> Self:
        """With other facts or another model. The modes need not be worked out again."""
        other = replace(self, **changes)
        other.__dict__["_at_samples"] = self._at_samples
        return other

    @cached_property
    def _facts(self) -> Array:
        return plain_facts(self._atoms) if self._given is None else self._given

    @cached_property
    def _sources(self) -> tuple[Array, Array]:
        """For each mode, the label of its source and that source's fundamental."""
        return self._facts["source"], self._facts["fundamental"]

    @property
    def t(self) -> Array:
        """Sample times (m,), in the order given. Dates are datetime64, in UTC if they had a zone."""
        return frozen(self._samples.t)

    @property
    def y(self) -> Array:
        """The input (m,), with NaN where it was not observed."""
        return frozen(self._samples.y)

    @cached_property
    def _at_samples(self) -> tuple[Array, Array]:
        """The frequencies and the modes, from one pass over the atoms."""
        x, labels = self._samples.offsets, self._atoms["mode"]
        modes = np.empty((labels.max(initial=-1) + 1, x.size))
        frequencies = parallel_map(
            lambda k: mean_frequency(chosen(self._atoms, labels == k), x, modes[k]), range(len(modes)), x.size
        )
        return frozen(np.array(frequencies)), frozen(modes)

    @property
    def modes(self) -> Array:
        """The modes (K, m), highest frequency first. They are defined in gaps too."""
        return self._at_samples[1]

    @cached_property
    def residual(self) -> Array:
        """The input minus the sum of the modes (m,); NaN where the input is."""
        return frozen(self.y - self.modes.sum(axis=0))

    @property
    def frequencies(self) -> Array:
        """Each mode's mean instantaneous frequency, weighted by its energy (K,)."""
        return self._at_samples[0]

    @property
    def settings(self) -> Mapping[str, Any]:
        """The method, the values that it ran with, and its diagnostics."""
        return MappingProxyType(self._settings)

    @property
    def atoms(self) -> pd.DataFrame:
        """A new table, a row per atom; `mode` is its row in `modes`.

        With u = t − time, and for start ≤ t < stop, an atom is
        amplitude·exp(−u²/2·window²)·cos(2π·frequency·u + π·chirp·u² + phase).
        """
        times = {name: self._samples.times_at(self._atoms[name]) for name in ("time", "start", "stop")}
        return pd.DataFrame(self._atoms, copy=True).drop(columns="part").assign(**times)

    def evaluate(self, t: Any) -> Array:
        """The modes at any times, of the same kind as `self.t`: an array (K, len(t))."""
        x = self._samples.offsets_of(t)
        groups = list(self._groups())
        values = np.empty((len(groups), x.size))

        def fill(k: int) -> None:
            values[k] = waveform(groups[k], x)

        parallel_map(fill, range(len(groups)), x.size)
        return values

    def envelope(self, t: Any = None) -> Array:
        """Each mode's amplitude (K, len(t)), in the unit of `y`, at `t` or at the samples."""
        x = self._offsets(t)
        values = np.empty((self.frequencies.size, x.size))
        for row, atoms in zip(values, self._groups(), strict=True):
            for where, sums in analytic_sums(atoms, x):
                row[where] = np.hypot(sums[0], sums[1])
        return values

    def instantaneous_frequency(self, t: Any = None) -> Array:
        """Each mode's frequency (K, len(t)), at `t` or at the samples; its mean where it is silent."""
        x = self._offsets(t)
        values = np.repeat(self.frequencies[:, None], x.size, axis=1)
        for row, atoms in zip(values, self._groups(), strict=True):
            silence = max(1e-8 * atoms["amplitude"].max(), np.finfo(float).tiny)
            for where, sums in analytic_sums(atoms, x):
                z, rate = sums[::2] + 1j * sums[1::2]
                row[where] = np.divide(rate, z, out=row[where] + 0j, where=np.abs(z) > silence).real
        return values

    def rate(self, t: Any = None) -> Array:
        """How often each row repeats (K, len(t)), per unit of time, at `t` or at the samples.

        That is the fundamental of a wave, for each of its harmonics; or one over the interval between two
        events. It is NaN where the row is silent, and for a trend.
        """
        x, kinds, fundamentals = self._offsets(t), self._facts["kind"], self._sources[1]
        values = np.empty((kinds.size, x.size))
        for k, atoms in enumerate(self._groups()):
            values[k] = statements.rate(self._model, atoms, kinds[k], fundamentals[k], x)
        return values

    def events(self) -> pd.DataFrame:
        """A row for each pulse or burst, in order of time. It is empty for a result with no model.

        `source` is its row in `sources()`, from 0. `time` is that of its peak, whose size is `amplitude`.
        `start` and `stop` are the first and last times with a tenth of that. `sign` is +1 for a peak, −1 for
        a dip, and 0 for an oscillating burst.
        """
        joined = self.sources()
        return joined._event_table([np.array([row]) for row in range(joined.frequencies.size)])

    def _events(self, rows: Array) -> Array:
        """The offsets of the time, start and stop, and the size (n, 4), of the events of a source's rows."""
        return events.of_source(
            self._model, self._atoms_of(rows), self._sources[1][rows[0]], self._observed[0]
        )

    def _event_table(self, groups: list[Array]) -> pd.DataFrame:
        """`source` is a position among the `groups` of rows."""
        found = [self._events(rows) for rows in groups]
        signs = [events.signs(own, self._atoms_of(rows)) for own, rows in zip(found, groups, strict=True)]
        rows, table = np.repeat(np.arange(len(found)), list(map(len, found))), np.vstack([NO_EVENTS, *found])
        order = np.argsort(table[:, TIME], kind="stable")
        columns = {"time": TIME, "start": START, "stop": STOP}
        times = {name: self._samples.times_at(table[order, k]) for name, k in columns.items()}
        sign = np.concatenate([np.zeros(0, int), *signs])[order]
        return pd.DataFrame({"source": rows[order], **times, "amplitude": table[order, SIZE], "sign": sign})

    def denoise(self, t: Any = None) -> Array:
        """The sum of the modes (len(t),): the signal without its noise, at the samples or at new times."""
        return self.modes.sum(axis=0) if t is None else waveform(self._atoms, self._samples.offsets_of(t))

    def fill_gaps(self) -> Array:
        """The input (m,), with what the model expects in place of each NaN.

        That is the sum of the modes, and for `decompose` what the noise's own memory adds.
        """
        filled, missing = self.y.copy(), np.isnan(self.y)
        filled[missing] = self.denoise()[missing] if self._filled is None else self._filled
        return filled

    def merge(self, *modes: Any) -> Self:
        """Join modes, given by their rows in `modes`: `merge(0, 2)`, or `merge([0, 2], [1, 3])`."""
        count = self.frequencies.size
        labels = np.arange(count)
        for group in [modes] if all(np.ndim(mode) == 0 for mode in modes) else modes:
            rows = [whole("a mode to merge", row, -count) for row in np.ravel(group)]
            if not rows or max(rows) >= count:
                raise ValueError(f"cannot merge modes {rows}; give rows from 0 to {count - 1}")
            labels[np.isin(labels, labels[rows])] = labels[rows[0]]
        return self._regrouped(self._atoms, labels[self._atoms["mode"]])

    def sources(self) -> Self:
        """A result with one row for each physical source: the harmonics of one wave are joined.

        The `fundamental` in its `summary()` is the wave's frequency, or the rate of regular events.
        """
        labels, fundamentals = self._sources
        facts = self._facts.copy()
        facts["source"], facts["fundamental"] = labels, fundamentals
        marked = replace(self, _settings=self._settings | {"sources": True}, _given=facts)
        return marked._regrouped(self._atoms, labels[self._atoms["mode"]])

    def _as_sources(self, groups: list[Array], mains: list[int]) -> Self:
        """With a row for each of the `groups` of rows in turn, which has the facts of its main one."""
        labels, facts, atoms = np.zeros(self.frequencies.size, int), self._facts[mains], self._atoms.copy()
        for label, rows in enumerate(groups):
            labels[rows] = label
        atoms["mode"], facts["source"] = labels[atoms["mode"]], range(len(groups))
        facts["fundamental"] = self._sources[1][mains]
        atoms, settings = atoms[np.argsort(atoms["mode"], kind="stable")], self._settings | {"sources": True}
        return replace(self, _atoms=atoms, _settings=settings, _given=facts, _has_sources=True)

    def complete(self, n_modes: int) -> Array:
        """Exactly `n_modes` rows (n_modes, m), highest frequency first, that sum to `fill_gaps()`.

        With more modes than that, the weakest are merged, harmonics first, and each row takes the
        residual near its own frequency. With fewer, the residual is split into bands.
        """
        if whole("n_modes", n_modes) > self.t.size:
            raise ValueError(f"n_modes is {n_modes}, but there are only {self.t.size} samples; ask for fewer")
        check_rows(n_modes, self.t.size)
        order = np.argsort(self._samples.offsets, kind="stable")
        rest = self.fill_gaps() - self.denoise()
        rows = completion.complete(self.modes[:, order], self._sources[0], rest[order], int(n_modes))
        return rows[:, np.argsort(order)]

    def split_at(self, frequency: Any) -> Self:
        """Regroup all atoms into the bands above and below one frequency, or between several.

        A band with no atoms gives no mode.
        """
        edges = sorted(positive("frequency", edge) for edge in np.ravel(frequency))
        return self._regrouped(self._atoms, np.digitize(self._atoms["frequency"], edges))

    def keep_largest(self, share: float) -> Self:
        """Keep the `share` (0 to 1) of the atoms with the largest amplitudes; the rest become residual."""
        if positive("share", share) > 1:
            raise ValueError(f"share must be at most 1, but got {share}; for 5 %, give 0.05")
        largest = np.argsort(-self._atoms["amplitude"], kind="stable")
        atoms = self._atoms[np.sort(largest[: max(1, round(share * largest.size))])]
        return self._regrouped(atoms, atoms["mode"])

    def summary(self) -> pd.DataFrame:
        """A row per mode: its frequency with its range and error, its size, its decay, and when it is active.

        `frequency` is a source's `fundamental` where it has one, a resonance's peak, and otherwise the
        `mean_frequency`. `kind` is "track", "band", "events" or "trend". Every error is one standard error.
        What does not apply, or is not known, is NaN. docs/reference.md defines each column. If anything is
        amiss, the table's `attrs["hints"]` says so, and what to try. `attrs["noise_period"]` is the period of
        a rhythm in the size of the residual, or NaN.
        """
        x, seen = self._samples.offsets, ~np.isnan(self.y)
        envelope = self.envelope()
        peak = envelope.max(axis=1)
        active = [x[row >= _ACTIVE * top] for row, top in zip(envelope, peak, strict=True)]
        unit = np.nanmax(np.abs(self.y)) or 1.0
        energy = np.array([np.var(row[seen] / unit) for row in (*self.modes, self.residual)])
        figures = [self._stated(np.array([row])) for row in range(self.frequencies.size)]
        stated = dict(zip(Stated._fields, np.reshape(figures, (-1, len(Stated._fields))).T, strict=True))
        with np.errstate(divide="ignore"):
            period = 1 / stated["frequency"]
        columns = {
            "frequency": stated.pop("frequency"),
            "period": period,
            "amplitude": peak,
            "energy_share": energy[:-1] / (energy.sum() or 1.0),
            "start": self._samples.times_at(np.array([times.min() for times in active])),
            "stop": self._samples.times_at(np.array([times.max() for times in active])),
            "n_atoms": np.bincount(self._atoms["mode"]),
            "kind": self._facts["kind"].astype(object),
        }
        if self._settings.get("sources"):
            columns["fundamental"] = self._facts["fundamental"]
        rms = unit * np.array([np.sqrt(np.mean((row[seen] / unit) ** 2)) for row in self.modes])
        columns |= {"frequency_error": stated.pop("frequency_error"), "rms": rms}
        columns |= {name: stated.pop(name) for name in ("phase", "damping", "damping_error", "evidence")}
        columns |= {"mean_frequency": self.frequencies, **stated}
        table = pd.DataFrame(columns, index=pd.Index(self._names(), name="mode"))
        table.attrs |= {"hints": self._hints(), "noise_period": 1 / self._noise_rate}
        return table

    def _stated(self, rows: Array) -> Stated:
        """Of one row, or of the sum of a source's rows with the strongest first."""
        (labels, fundamentals), main = self._sources, rows[0]
        is_source = bool(np.count_nonzero(labels == labels[main]) <= rows.size)
        facts = self._facts["kind"][main], self.frequencies[main], fundamentals[main], is_source
        return statements.of_row(statements.Row(self._model, self._atoms_of(rows), *facts, *self._observed))

    @cached_property
    def _observed(self) -> tuple[Array, Array]:
        """The offsets of the observed samples, sorted, and the residual at each."""
        order = self._samples.distinct()
        return self._samples.offsets[order], self.residual[order]

    @cached_property
    def _noise_rate(self) -> float:
        return modulation.of_noise(*self._observed)

    def _atoms_of(self, rows: Array) -> Array:
        return chosen(self._atoms, np.isin(self._atoms["mode"], rows))

    def to_frame(self) -> pd.DataFrame:
        """A row per sample, with the columns `time`, `mode_1` … `mode_K` and `residual`."""
        modes = dict(zip(self._names(), self.modes, strict=True))
        return pd.DataFrame({"time": self._samples.localised(self.t), **modes, "residual": self.residual})

    def __repr__(self) -> str:
        counts = f"{self.frequencies.size} modes, {self._atoms.size} atoms, {self.t.size} samples"
        return f"<Decomposition: {'. '.join([counts, *self._hints()[:1]])}>"

    def _hints(self) -> list[str]:
        return hints(self._samples, self._facts["kind"], self.residual) + aliases(self._model, self._atoms)

    def _names(self) -> list[str]:
        return [f"mode_{k + 1}" for k in range(self.frequencies.size)]

    def _groups(self) -> Iterator[Array]:
        for k in range(self._atoms["mode"].max(initial=-1) + 1):
            yield chosen(self._atoms, self._atoms["mode"] == k)

    def _offsets(self, t: Any) -> Array:
        return self._samples.offsets if t is None else self._samples.offsets_of(t)

    def _regrouped(self, atoms: Array, labels: Array) -> Self:
        labels = np.unique(labels, return_inverse=True)[1]
        facts = inherited(self._facts, atoms, labels, self.modes)
        atoms = atoms.copy()
        atoms["mode"] = labels
        filled = self._filled if atoms.size == self._atoms.size else None
        # Once a part has lost atoms, or lies in two rows, the model no longer speaks for the rows.
        is_whole = np.unique(atoms["part"] * labels.size + labels).size == np.unique(atoms["part"]).size
        model = self._model if is_whole and atoms.size == self._atoms.size else None
        return self._assemble(self._samples, atoms, self._settings, facts, filled, model, self._has_sources)
