"""The result of both methods."""

import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from srmd._base.compiled import Array
from srmd._fit import Fit
from srmd._result import storage
from srmd._samples.checks import whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from srmd._future.forecast import Forecast, Forecaster


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Fit):
    """K modes of a signal of m samples, each a sum of atoms. Immutable.

    Made by `decompose`, `classic` or `load`. Frequencies are in cycles per unit of `t`: Hz with
    `fs` or dates, and cycles per sample with neither `t` nor `fs`.
    """

    @cached_property
    def _sources(self) -> tuple[Array, Array]:
        if self._has_sources:
            return super()._sources
        from srmd._result import sources

        return sources.find(self)

    def shifts(self) -> pd.DataFrame:
        """A row for each jump in the trend's level: its `time`, and its `size` with one standard error.

        The time lies midway between the last sample before the jump and the first after it.
        """
        from srmd._result import shifts

        times, sizes, errors = shifts.find(self._model, self._atoms, *self._observed)
        return pd.DataFrame({"time": self._samples.times_at(times), "size": sizes, "size_error": errors})

    def forecast(self, t: Any, level: float = 0.95) -> "Forecast":
        """What to expect at the times `t` (n,), of the same kind as `self.t`, from the last sample on.

        Returns `mean`, `lower` and `upper` (n,), between which a new observation should lie with the chance
        `level`, and `modes` (K, n). A steady cycle goes on, a random rhythm fades, and a walk stays level.
        """
        return self._forecaster(t, level)

    @cached_property
    def _forecaster(self) -> "Forecaster":
        from srmd._future.forecast import Forecaster

        return Forecaster(self)

    def plot(self, *, max_modes: int = 12) -> "Figure":
        """Draw the signal and its fit, the `max_modes` strongest sources, the residual, and the spectra."""
        from srmd._display.figure import draw
        from srmd._display.overview import Overview

        return draw(Overview(self), whole("max_modes", max_modes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file that `srmd.load` reads back, in this and every later release."""
        storage.write(path, self)

    def _repr_html_(self) -> str:
        from srmd._display.figure import notebook_html

        return notebook_html(self)


def warn_if_fewer(result: Decomposition, n_modes: int | None, advice: str) -> None:
    """Tell the caller of a method when it found fewer modes than were asked for."""
    if n_modes is not None and (found := result.frequencies.size) < n_modes:
        warnings.warn(f"n_modes is {n_modes}, but only {found} were found; {advice}", stacklevel=5)
