"""The sources of a result whose method has not grouped its modes, as `classic` does not."""

import numpy as np

from srmd._auto.data import Data
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.sources import join_sources
from srmd._base.compiled import Array
from srmd._fit import Fit
from srmd._fit.atoms import rescaled
from srmd._samples import SECONDS, typical_spacing


def find(fit: Fit) -> tuple[Array, Array]:
    """The label (K,) of each mode's source, and its fundamental (K,), by the rules that `decompose` has."""
    x, values = fit._samples.observed()
    step, unit = typical_spacing(x), np.abs(values).max() or 1.0
    day = SECONDS["day"] / step if fit._samples.dated else None
    modes = []
    for atoms, row, frequency, facts in zip(
        fit._groups(), fit.modes, fit.frequencies, fit._facts, strict=True
    ):
        atoms = rescaled(atoms, step=1 / step, origin=-x[0] / step, gain=1 / unit)
        atoms["part"], energy = 0, row.size * float(np.var(row / unit))
        label = ("source", facts["source"])
        modes.append(Mode(atoms, facts["kind"], energy, frequency * step, label, facts["fundamental"] * step))
    join_sources(modes, Data(np.round((x - x[0]) / step, 6), values / unit, day=day))
    labels = [mode.source for mode in modes]
    return np.array(list(map(labels.index, labels)), int), np.array(
        [mode.fundamental for mode in modes]
    ) / step
