"""An exact working-set solver that never builds the m × N matrix.

All three forms are solved by the ℓ1-penalised fit at some penalty λ. Each round screens all the
features, lets in those whose product with the residual exceeds λ, and solves on that small set.
"""

import numpy as np

from srmd._base.compiled import Array, allocating
from srmd._classic.active_set import DESCENT, improve
from srmd._classic.features import Features
from srmd._classic.problem import Problem, Solution
from srmd._classic.screen import Screen
from srmd._classic.working_set import WorkingSet

_OPTIMAL = 1e-6  # Done when no product exceeds λ by more than this share.
# Once λ/‖residual‖ is this share of its first value, the residual is all but orthogonal to the features:
# only huge weights that cancel could lower it, so the bound counts as out of reach.
_SMALLEST = 1e-5
# Windows, and cycles per window. One feature a cell joins in a round.
_CELL_WINDOWS, _CELL_CYCLES = 1.5, 0.25
_LAG = 5  # λ waits while a product exceeds it by this factor, or it would outrun the working set.
_MAX_ROUNDS = 400


def solve_native(features: Features, y: Array, problem: Problem) -> Solution:
    """Solve `problem` for the samples `y` (m,)."""
    screen, members, cells = Screen(features), WorkingSet(features), _cells(features)
    residual = y
    products, slack = screen(y, 0.0)
    start = _largest_product(features, y, products, slack)
    if start == 0 or _met_by_zero(problem, y, start):
        met = _met_by_zero(problem, y, start)
        return Solution(members.index, members.weights, met, {"duality_gap": 0.0, "rounds": 0})

    penalty = problem.bound if problem.form == "penalty" else 0.0
    penalty, on_target, converged, rounds = max(penalty, DESCENT * start), False, False, 0
    least = _SMALLEST * start / np.linalg.norm(y)
    while rounds < _MAX_ROUNDS and penalty > max(least * np.linalg.norm(residual), 1e-8 * start):
        index, excess = _violators(members, residual, products, slack, penalty, cells)
        if index.size == 0 and on_target and _stationary(members, residual, penalty):
            converged = True
            break
        members.renew(index, np.sign(excess))
        lowest = penalty if np.any(np.abs(excess) > _LAG * penalty) else DESCENT * penalty
        penalty, on_target = improve(members, residual, problem, penalty, lowest)
        residual = y - members.apply(members.weights)
        products, slack = screen(residual, penalty)
        rounds += 1

    used = members.weights > 0
    largest = _largest_product(features, residual, products, slack)
    gap = problem.duality_gap(y, residual, float(members.weights.sum()), largest)
    details = {"duality_gap": float(gap), "rounds": rounds}
    return Solution(members.index[used], (members.sign * members.weights)[used], converged, details)


def _met_by_zero(problem: Problem, y: Array, largest: float) -> bool:
    if problem.form == "tolerance":
        return bool(np.linalg.norm(y) <= problem.bound)
    return largest <= (problem.bound if problem.form == "penalty" else 0)


def _largest_product(features: Features, residual: Array, products: Array, slack: Array) -> float:
    size = np.abs(products)
    near = np.flatnonzero(size + slack >= np.max(size - slack))
    return float(np.abs(features.correlate(near, residual)).max())


def _cells(features: Features) -> Array:
    """The time–frequency cell of each feature, numbered from 0."""
    span = features.x[-1] - features.x[0]
    column = (features.time - features.x[0]) // (_CELL_WINDOWS * features.window)
    row = features.frequency * min(features.window, span) // _CELL_CYCLES
    cells = column * (row.max() + 1) + row
    return cells.astype(np.int64) if cells.max() < cells.size else np.unique(cells, return_inverse=True)[1]


def _violators(
    members: WorkingSet, residual: Array, products: Array, slack: Array, level: float, cells: Array
) -> tuple[Array, Array]:
    """The outsider of each cell whose product most exceeds `level`, and that product."""
    size = np.abs(products)
    size[members.index[members.weights > 0]] = -np.inf
    near = np.flatnonzero(size + slack > level)
    # Only the features that might be their cell's best need exact products.
    assured = _cell_maxima(cells[near], size[near] - slack[near])
    near = near[size[near] + slack[near] >= assured]
    exact = members.features.correlate(near, residual)
    size = np.abs(exact)
    best = (size > level * (1 + _OPTIMAL)) & (size >= _cell_maxima(cells[near], size))
    # Leakage from strong features that are still missing makes many weak violators; those can wait.
    features = members.features
    room = np.count_nonzero(members.weights) + 16 + int(2 * np.ptp(features.x) / features.window)
    chosen = np.flatnonzero(best)[np.argsort(-size[best])[:room]]
    return near[chosen], exact[chosen]


@allocating
def _cell_maxima(cells: Array, values: Array) -> Array:
    """For each value, the largest in its cell."""
    count = 0
    for cell in cells:
        count = max(count, cell + 1)
    largest, result = np.full(count, -np.inf), np.empty(values.size)
    for i in range(values.size):
        largest[cells[i]] = max(largest[cells[i]], values[i])
    for i in range(values.size):
        result[i] = largest[cells[i]]
    return result


def _stationary(members: WorkingSet, residual: Array, penalty: float) -> bool:
    products = members.adjoint(residual)[members.weights > 0]
    return bool(np.all(np.abs(products - penalty) <= _OPTIMAL * penalty))
