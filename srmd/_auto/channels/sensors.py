"""What the joint search is given: channels, each with its own gaps."""

from dataclasses import dataclass

import numpy as np

from srmd._auto.data import Data
from srmd._auto.noise.periodogram import Periodogram
from srmd._base.cached import cached
from srmd._base.compiled import Array


@dataclass(frozen=True, eq=False)
class Sensors:
    """The `values` (C, m), of order 1 with NaN in their gaps, at the sorted times `x`, about 1 apart."""

    x: Array
    values: Array
    errors: Array | None = None  # (C, m): each sample's standard error
    together: int = 1  # So many rows are one channel, as the two parts of a complex one are.
    is_complex: bool = False
    limit: float | None = None  # on frequencies

    def __len__(self) -> int:
        return len(self.values)

    @cached
    def seen(self) -> Array:
        return ~np.isnan(self.values)

    @cached
    def y(self) -> Array:
        """The values, and zero in the gaps."""
        return np.nan_to_num(self.values)

    @cached
    def bins(self) -> Periodogram:
        return Periodogram(self.x)

    @cached
    def channels(self) -> list[Data]:
        """Each by itself, with times that start at its own first sample."""
        found = []
        for c, seen in enumerate(self.seen):
            errors = None if self.errors is None else self.errors[c, seen]
            found.append(data := Data(self.x[seen] - self.x[seen][0], self.y[c, seen], errors=errors))
            if seen.all():
                vars(data)["bins"] = self.bins
        return found

    @cached
    def weights(self) -> Array | float:
        """Of the samples (C, m), where a plain sum stands for a fit."""
        if self.errors is None:
            return 1.0
        return self.spread([data.weighted(np.ones(data.x.size)) ** 2 for data in self.channels])

    @cached
    def passband(self) -> Array:
        """The places of the Fourier frequencies above zero that lie in no channel's stop band."""
        frequency = np.arange(self.bins.length // 2 + 1) / self.bins.length
        is_passed = [
            np.interp(frequency, data.bins.frequency, data.passband > 0) == 1 for data in self.channels
        ]
        return np.flatnonzero(np.all(is_passed, axis=0) & (frequency > 0))

    @property
    def has_forms(self) -> bool:
        """Whether a source may look different in each. A complex channel's parts share one form."""
        return not self.is_complex and len(self) > 1

    def spread(self, rows: list[Array], gap: float = 0.0) -> Array:
        """Values at each channel's own samples as one array (C, m), with `gap` elsewhere."""
        whole = np.full(self.values.shape, gap)
        whole[self.seen] = np.concatenate(rows)
        return whole

    def spectra(self, rows: list[Array]) -> Array:
        """The Fourier coefficients (C, n) of values at each channel's own samples, whatever its gaps."""
        shares = np.sqrt(self.seen.mean(axis=1, keepdims=True))
        return np.array([self.bins.transform(row) for row in self.spread(rows) / shares])
