"""The published recipe: the dense matrix, then SPGL1."""

import numpy as np
import spgl1

from srmd._base.compiled import Array
from srmd._classic.features import Features
from srmd._classic.problem import Problem, Solution

_MAX_ENTRIES = 1_000_000_000  # 8 GB
_MAX_ITERATIONS = 9_999  # spgl1 raises IndexError at 10,000.
_OUT_OF_ITERATIONS = 5  # spgl1's exit status
_PENALTY_MATCH = 2e-3  # How closely the search over radii matches a penalty.


def solve_spgl1(features: Features, y: Array, problem: Problem) -> Solution:
    """Solve `problem` for the samples `y` (m,), which must be of order 1: SPGL1's tolerances are absolute."""
    if (entries := y.size * features.time.size) > _MAX_ENTRIES:
        raise ValueError(
            f"solver='spgl1' would build a matrix of {entries:,} entries, past the limit of "
            f"{_MAX_ENTRIES:,}; use solver='native', or fewer features"
        )
    matrix = features.dense()
    if problem.form == "penalty":
        weights, converged = _search_radius(matrix, y, problem.bound)
    else:
        solver = spgl1.spg_bpdn if problem.form == "tolerance" else spgl1.spg_lasso
        weights, _, _, info = solver(matrix, y, problem.bound, iter_lim=min(10 * y.size, _MAX_ITERATIONS))
        converged = info["stat"] != _OUT_OF_ITERATIONS
    residual = y - matrix @ weights
    if problem.form == "tolerance":
        converged = bool(np.linalg.norm(residual) <= 1.02 * problem.bound)
    gap = problem.duality_gap(y, residual, np.abs(weights).sum(), np.abs(residual @ matrix).max())
    index = np.flatnonzero(weights)
    return Solution(index, weights[index], converged, {"duality_gap": float(gap)})


def _search_radius(matrix: Array, y: Array, penalty: float) -> tuple[Array, bool]:
    """SPGL1 has no penalised form, so bisect for the ℓ1 radius whose multiplier is the penalty."""
    weights = np.zeros(matrix.shape[1])
    if np.abs(y @ matrix).max() <= penalty:
        return weights, True
    low, high = 0.0, y @ y / (4 * penalty)  # penalty·‖c‖₁ = r·(y − r) ≤ ‖y‖²/4 at the optimum
    for _ in range(40):
        radius = (low + high) / 2
        weights = spgl1.spgl1(matrix, y, tau=radius, x0=weights, iter_lim=_MAX_ITERATIONS)[0]
        fit = matrix @ weights
        multiplier = fit @ (y - fit) / np.abs(weights).sum()
        if abs(multiplier - penalty) <= _PENALTY_MATCH * penalty:
            return weights, True
        low, high = (radius, high) if multiplier > penalty else (low, radius)
    return weights, False
