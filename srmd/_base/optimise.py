"""The Levenberg–Marquardt method, for least squares and for Fisher's scoring."""

from collections.abc import Callable
from typing import TypeVar

from srmd._base.compiled import Array, kernel
from srmd._base.lanes import WIDTH, load_to, store_to

State = TypeVar("State")

_RELAXED, _TIGHTENED = 5.0, 10.0  # The factors of the damping, after a step that gains and one that does not.
_CAUTIOUS = 0.1  # The least damping after a step that fails. Less would hardly shorten it.


def levenberg_marquardt(
    state: State,
    cost: Callable[[State], float],
    normal: Callable[[State], tuple[Array, Array]],
    moved: Callable[[State, Array], State],
    *,
    steps: int,
    tolerance: Callable[[State], float],
    damping: float,
    ridge: float = 0.0,
    is_costly: bool = False,
) -> State:
    """The `state` after at most so many `steps` that lower its `cost`.

    `normal` gives the Gauss–Newton matrix (n, n) and the direction of descent (n,). The matrix's diagonal is
    raised by the `damping` times itself plus the `ridge`. It ends once a step changes the cost by less than
    the `tolerance`; or if a step `is_costly`, once one promises so little.
    """
    least, equations = cost(state), None
    for _ in range(steps):
        matrix, descent = equations = equations or normal(state)
        step = damped_step(matrix, descent, damping, damping * ridge + 1e-30)
        if is_costly and not step @ descent > tolerance(state):
            break
        if (gain := least - cost(trial := moved(state, step))) > 0:
            state, least, damping, equations = trial, least - gain, damping / _RELAXED, None
        else:
            damping = max(_TIGHTENED * damping, _CAUTIOUS)
        if abs(gain) < tolerance(state):
            break
    return state


def damped_step(matrix: Array, gradient: Array, share: float, least: float) -> Array:
    """Levenberg and Marquardt's, with the symmetric `matrix`'s diagonal raised by a `share` and a `least`."""
    step = gradient.copy()
    solve_damped(matrix.copy(), step, float(share), float(least))
    return step


@kernel
def solve_damped(matrix: Array, step: Array, share: float, least: float) -> None:
    """The same in place, in the upper triangle. `step` holds the gradient, and may be the shorter."""
    size = step.size
    for i in range(size):
        matrix[i, i] += share * matrix[i, i] + least
    for i in range(size):
        pivot = matrix[i]
        for j in range(i + 1, size):
            factor, row = pivot[j] / pivot[i], matrix[j]
            step[j] -= factor * step[i]
            for k in range(j, size, WIDTH):
                store_to(row, k, size, load_to(row, k, size) - factor * load_to(pivot, k, size))
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= matrix[i, j] * step[j]
        step[i] /= matrix[i, i]
