"""The small problem of one round: non-negative least squares on the working set, and the next λ.

With the support and its signs fixed, the weights are u − λv, where Gu = Aᵀy and Gv = 1, so the λ
that meets a tolerance or a radius has a closed form.
"""

import numpy as np

from srmd._base.compiled import Array, allocating, dot
from srmd._classic.problem import Problem
from srmd._classic.working_set import WorkingSet

DESCENT = 0.5  # λ keeps at least this share of itself each round, so that the support grows gradually.
_SWEEPS = 3  # Of coordinate descent: enough to show which newcomers only repeat one another.
_COUPLED = 0.2  # Correlation above which two members may be negative for the same reason.


def improve(
    members: WorkingSet, residual: Array, problem: Problem, penalty: float, lowest: float
) -> tuple[float, bool]:
    """Improve the weights at `penalty`.

    Returns the next λ, no less than `lowest`, and whether they now meet the bound at it.
    """
    old, products = members.weights, members.adjoint(residual)
    start = old + _coordinate_descent(members.gram, old, products - penalty, _SWEEPS)
    free, careful = np.flatnonzero(start > 0), None
    while True:
        # Solving for the change from the old weights keeps its precision near the optimum.
        dropped = old.copy()
        dropped[free] = 0
        coupling = members.gram_times(dropped)
        right = (products + coupling)[free]
        weights = old - dropped
        if free.size:
            u, v = members.factor(free).solve(np.column_stack([right, np.ones(free.size)])).T
            weights[free] += u - penalty * v
        if np.all(weights[free] > 0) and free.size:
            change = weights - old
            rise = change @ (members.gram_times(change) / 2 - products + penalty)
            if careful is not None or rise <= 1e-13 * penalty * old.sum():
                break
        if careful is not None:
            members.weights = careful
            return penalty, False
        if np.any(weights[free] <= 0):
            free = free[~_first_to_vanish(members.gram, free, start, weights)]
        else:
            careful = _lawson_hanson(members, start, products - penalty)
            free = np.flatnonzero(careful > 0)

    least_energy = residual @ residual + dropped @ (2 * products + coupling) - right @ u
    wanted = _wanted_penalty(problem, least_energy, old[free].sum() + u.sum(), v.sum())
    following = float(np.clip(wanted, lowest, penalty / DESCENT))
    moved = weights[free] + (penalty - following) * v
    if feasible := bool(np.all(moved > 0)):
        weights[free] = moved
    members.weights = weights
    return following, feasible and following == wanted


def _wanted_penalty(problem: Problem, least_energy: float, l1_at_zero: float, slope: float) -> float:
    """On a fixed support, ‖r‖² = least_energy + λ²·slope and ‖c‖₁ = l1_at_zero − λ·slope."""
    if problem.form == "tolerance":
        return float(np.sqrt(max(problem.bound**2 - least_energy, 0.0) / slope))
    return (l1_at_zero - problem.bound) / slope if problem.form == "l1_radius" else problem.bound


def _lawson_hanson(members: WorkingSet, start: Array, downhill: Array) -> Array:
    """Their inner loop: slower than dropping many members at once, but it always descends."""
    weights, free = np.zeros(start.size), np.flatnonzero(start > 0)
    if free.size == 0:
        return weights
    factor, values = members.factor(free), start[free]
    right = (downhill - members.gram_times(start - members.weights))[free]
    while True:
        direction = factor.solve(right)
        room = np.divide(values, -direction, out=np.full(free.size, np.inf), where=direction < 0)
        length = min(1.0, room.min())
        values = np.where(room > length, values + length * direction, 0.0)
        if length == 1:
            weights[free] = values
            return weights
        right *= 1 - length
        for k in np.flatnonzero(room <= length):
            factor.decouple(int(k))
            right[k] = 0


@allocating
def _coordinate_descent(gram: Array, weights: Array, downhill: Array, sweeps: int) -> Array:
    """The change in the weights after some Gauss–Seidel sweeps."""
    change = np.zeros(weights.size)
    for _ in range(sweeps):
        earlier = np.zeros(weights.size)
        for i in range(weights.size):
            slope = downhill[i] - earlier[i] - dot(change[i : i + gram.shape[1]], gram[i])
            change[i] = max(change[i] + slope / gram[i, 0], -weights[i])
            later, row = earlier[i + 1 : i + gram.shape[1]], gram[i, 1:]
            for d in range(later.size):
                later[d] += row[d] * change[i]
    return change


@allocating
def _first_to_vanish(gram: Array, free: Array, start: Array, end: Array) -> Array:
    """Of the free members that reach zero between `start` and `end`, those that do before any coupled one."""
    drop, negative, count = np.zeros(free.size, np.bool_), np.empty(free.size, np.int64), 0
    for k in range(free.size):
        if end[free[k]] <= 0:
            drop[k], negative[count] = True, k
            count += 1
    for a in range(count):
        for b in range(a + 1, count):
            i, j = free[negative[a]], free[negative[b]]
            if j - i >= gram.shape[1]:
                break
            if gram[i, j - i] ** 2 > _COUPLED**2 * gram[i, 0] * gram[j, 0]:
                sooner = end[i] / start[i] <= end[j] / start[j]
                drop[negative[b] if sooner else negative[a]] = False
    return drop
