"""The result for several channels."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._fit import frozen
from srmd._result import Decomposition, storage

_FIRST = ("frequency", "kind", "energy_share", "strongest")
_OF_ONE_CHANNEL = ("amplitude", "amplitude_error", "rms", "phase", "n_atoms")
_PARTS = ("real", "imag")


@dataclass(frozen=True, eq=False, repr=False)
class ChannelDecomposition:
    """K modes that line up across C channels of m samples. Immutable. Made by `decompose_channels` or `load`.

    Mode k in channel c is shapes[k, c]·z(t − delays[k, c]), or its real part if the channels are real. The
    time course z is complex, with a mean square of 1. The trend is each channel's own. Where a gain drifts,
    or a train has its own shape in each channel, `shapes` has the root mean square and the mean phase.
    """

    _parts: tuple[Decomposition, ...]  # One for each channel; if they are complex, for its two parts.
    _names: tuple[str, ...]
    _frequencies: Array
    _shapes: Array
    _delays: Array

    @property
    def names(self) -> tuple[str, ...]:
        """The C channels' names: a DataFrame's columns, or else their positions from "0"."""
        return self._names

    @property
    def t(self) -> Array:
        """Sample times (m,), in the order given."""
        return self._parts[0].t

    @cached_property
    def y(self) -> Array:
        """The input (C, m), with NaN where it was not observed."""
        return self._joined([part.y for part in self._parts])

    @cached_property
    def modes(self) -> Array:
        """The modes (K, C, m), highest frequency first. They are defined in gaps too."""
        return self._joined([part.modes for part in self._parts]).swapaxes(0, 1)

    @cached_property
    def residual(self) -> Array:
        """The input minus the sum of the modes (C, m); NaN where the input is."""
        return frozen(self.y - self.modes.sum(axis=0))

    @property
    def frequencies(self) -> Array:
        """Each mode's mean frequency (K,), in cycles per unit of `t`. Of complex channels, it has a sign."""
        return frozen(self._frequencies)

    @property
    def shapes(self) -> Array:
        """Complex (K, C): each mode's amplitude in each channel's unit, and its phase ahead of the largest.

        For the trend it is the root mean square.
        """
        return frozen(self._shapes)

    @property
    def delays(self) -> Array:
        """(K, C), in the unit of `t`: how much later a mode reaches each channel; 0 where a phase will do."""
        return frozen(self._delays)

    @property
    def settings(self) -> Mapping[str, Any]:
        """The method, and the values that it ran with."""
        return self._parts[0].settings

    def channel(self, c: int | str, part: Literal["real", "imag"] | None = None) -> Decomposition:
        """One channel, by position or name, with the same K rows. Of a complex one, choose a `part`."""
        count = len(self._names)
        if isinstance(c, str) and self._names.count(c) == 1:
            c = self._names.index(c)
        if isinstance(c, bool) or not isinstance(c, int | np.integer) or not -count <= c < count:
            raise ValueError(
                f"there is no channel {c!r}; give a position from 0 to {count - 1}, or one of `names`"
            )
        if not self._is_complex and part is None:
            return self._parts[c]
        if not self._is_complex or part not in _PARTS:
            raise ValueError(
                'a Decomposition is real: give part="real" or "imag" if, and only if, y is complex'
            )
        return self._parts[2 * c + (part == "imag")]

    def evaluate(self, t: Any) -> Array:
        """The modes (K, C, len(t)) at any times, of the same kind as `self.t`."""
        return self._joined([part.evaluate(t) for part in self._parts]).swapaxes(0, 1).copy()

    def summary(self) -> pd.DataFrame:
        """A row per mode: `frequency`, `kind`, its `energy_share` over all channels, and its `strongest`.

        A channel's shares are of its own energy, so units do not count; `strongest` has the largest. The
        other columns are those of that channel's `summary()` that have no unit of `y`. Of a row that turns
        backward, the frequencies are negative.
        """
        shares, owners = self._shares, self._owners
        tables = {c: self._parts[c].summary() for c in np.unique(owners)} or {0: self._parts[0].summary()}
        rows = [tables[c].iloc[[k]] for k, c in enumerate(owners)]
        table = pd.concat(rows or tables.values()).drop(columns=list(_OF_ONE_CHANNEL))
        signed, is_backward = ["frequency", "frequency_low", "frequency_high"], self.frequencies < 0
        table.loc[is_backward, signed] = -table.loc[is_backward, [signed[0], *signed[:0:-1]]].to_numpy()
        table = table.assign(
            mean_frequency=self.frequencies,
            energy_share=shares.mean(axis=1),
            strongest=[self._names[c] for c in shares.argmax(axis=1)],
        )
        table.attrs.clear()
        return table[[*_FIRST, *table.columns.drop(list(_FIRST))]]

    def sources(self) -> "ChannelDecomposition":
        """A result with one row for each physical source: the harmonics of one wave are joined.

        A joined row has the phases and the delays of its strongest mode.
        """
        groups, weights = self._source_rows, self._shares.sum(axis=1) + 1e-300
        mains = [rows[np.argmax(weights[rows])] for rows in groups]
        sizes = np.reshape(
            [np.linalg.norm(self._shapes[rows], axis=0) for rows in groups], (-1, len(self._names))
        )
        shapes = sizes * np.exp(1j * np.angle(self._shapes[mains]))
        frequencies = np.array([self._mean_frequency(rows) for rows in groups])
        parts = tuple(part._as_sources(groups, mains) for part in self._parts)
        return ChannelDecomposition(parts, self._names, frequencies, shapes, self._delays[mains])

    def events(self) -> pd.DataFrame:
        """As for one channel, with each source's events as its strongest `channel` has them."""
        joined, none = self.sources(), self._parts[0]._event_table([]).assign(channel="")
        step = len(self._parts) // len(self._names)
        found = [
            joined._parts[c]._event_table([np.array([k])]).assign(source=k, channel=self._names[c // step])
            for k, c in enumerate(joined._owners)
        ]
        return pd.concat([none, *found]).sort_values("time", kind="stable", ignore_index=True)

    def shifts(self) -> pd.DataFrame:
        """The jumps in each `channel`'s own trend, in order of time. Of complex channels, with the `part`."""
        found = []
        for c, part in enumerate(self._parts):
            where = {"channel": self._names[c // 2 if self._is_complex else c]}
            found.append(
                part.shifts().assign(**where, **({"part": _PARTS[c % 2]} if self._is_complex else {}))
            )
        return pd.concat(found).sort_values("time", kind="stable", ignore_index=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file that `srmd.load` reads back, in this and every later release."""
        arrays = {"frequencies": self._frequencies, "shapes": self._shapes, "delays": self._delays}
        storage.write_channels(path, self._parts, self._names, arrays)

    def __repr__(self) -> str:
        return "<ChannelDecomposition: {} modes, {} channels, {} samples>".format(
            *self._shapes.shape, self.t.size
        )

    @property
    def _is_complex(self) -> bool:
        return len(self._parts) > len(self._names)

    @cached_property
    def _shares(self) -> Array:
        """(K, C): of each channel's summed energies of modes and residual."""
        shares = np.empty(self._shapes.shape)
        for c, y in enumerate(self.y):
            seen, unit = ~np.isnan(y), np.nanmax(np.abs(y)) or 1.0
            energy = np.array([np.var(row[seen] / unit) for row in (*self.modes[:, c], self.residual[c])])
            shares[:, c] = energy[:-1] / (energy.sum() or 1.0)
        return shares

    @property
    def _owners(self) -> Array:
        """For each row (K,), the place among the parts of its strongest channel."""
        strongest = self._shares.argmax(axis=1)
        if not self._is_complex:
            return strongest
        modes = self.modes[np.arange(strongest.size), strongest]
        return 2 * strongest + (np.ptp(modes.imag, axis=1) > 2 * np.ptp(modes.real, axis=1))

    @property
    def _source_rows(self) -> list[Array]:
        """The rows of each source, highest mean frequency first."""
        labels = self._parts[0]._sources[0]
        groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        return sorted(groups, key=lambda rows: -self._mean_frequency(rows))

    def _mean_frequency(self, rows: Array) -> float:
        return float(np.average(self._frequencies[rows], weights=self._shares[rows].sum(axis=1) + 1e-300))

    def _joined(self, parts: list[Array]) -> Array:
        values = np.array(parts)
        return frozen(values[::2] + 1j * values[1::2] if self._is_complex else values)
