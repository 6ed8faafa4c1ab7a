"""The three forms of the sparse fit, and what a solver returns."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from srmd._base.compiled import Array


@dataclass(frozen=True)
class Problem:
    """One of

    tolerance:  minimise ‖c‖₁ subject to ‖Ac − y‖₂ ≤ bound
    l1_radius:  minimise ½‖Ac − y‖₂² subject to ‖c‖₁ ≤ bound
    penalty:    minimise ½‖Ac − y‖₂² + bound·‖c‖₁
    """

    form: Literal["tolerance", "l1_radius", "penalty"]
    bound: float

    def duality_gap(self, y: Array, residual: Array, l1_norm: float, largest: float) -> float:
        """The gap relative to the objective, given `largest` = ‖Aᵀ·residual‖∞. Zero at the optimum."""
        energy, overlap = float(residual @ residual), float(y @ residual)
        if l1_norm == 0 or largest == 0:
            return 0.0
        if self.form == "tolerance":
            return 1 - (overlap - self.bound * np.sqrt(energy)) / largest / l1_norm
        if self.form == "l1_radius":
            return (energy - overlap + self.bound * largest) / (energy / 2)
        shrink = min(1.0, self.bound / largest)
        return 1 - (shrink * overlap - shrink**2 * energy / 2) / (energy / 2 + self.bound * l1_norm)


@dataclass(frozen=True)
class Solution:
    index: Array  # of the features with a weight
    weights: Array
    converged: bool
    details: dict[str, Any]
