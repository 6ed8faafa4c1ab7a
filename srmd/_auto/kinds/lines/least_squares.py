"""Fitting lines jointly: generalised least squares for the weights, and Gauss–Newton for the rest."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Generic, TypeVar

import numpy as np
from scipy.linalg import lapack

from srmd._auto.curves.track import FEWEST_CYCLES
from srmd._auto.kinds.lines.sinusoids import Sinusoids
from srmd._auto.noise.process import Process
from srmd._base.cached import cached
from srmd._base.compiled import Array, kernel
from srmd._base.optimise import levenberg_marquardt

Line = TypeVar("Line", bound=Sinusoids)

_ALIKE = 0.5  # The share of their energy that two lines may have in common. With more, they could cancel.
# Where the samples see one phase of a partial this much less than the other, it is set to zero.
_BLIND = 0.05
_STRIDE = 0.4  # The longest step: in widths of the line for its frequency, and as a share of its decay.
_SETTLED = 0.1  # Noise variances. A step that promises less is not taken.
_MOST_DOF = 0.6  # For each sample.
_RINGING = 4.0  # The fastest decay, for each cycle: a damping ratio of 0.54. A faster one is a pulse.
_SEEN = 0.4  # Of a decay's size: what some sample must show. Even the fastest peaks at 0.44 of it.
_DAMPING = 1e-4  # Of the first step. The problem is nearly linear.
_RIDGE = 1e-11


class Solution(Generic[Line]):
    """The best weights for `lines` as they are, beside the whitened `basis`, for the whitened `target`."""

    def __init__(self, lines: Sequence[Line], target: Array, noise: Process, basis: Array) -> None:
        self.noise, x = noise, noise.x
        self.carriers = [line.carriers(x[line.where]) for line in lines]
        ends = [0, *accumulate(map(len, self.carriers))]
        self.rows = rows = np.empty((ends[-1] + len(basis), x.size))
        for line, carriers, first in zip(lines, self.carriers, ends, strict=False):
            rows[first : first + len(carriers), : line.onset] = 0
            np.multiply(carriers, line.size(x[line.where]), rows[first : first + len(carriers), line.where])
        noise.whiten_rows(rows[: ends[-1]], rows[: ends[-1]])
        rows[ends[-1] :] = basis
        self.gram = rows @ rows.T
        self.is_distinct = len(lines) == 1 or _most_alike(self.gram, lines) < _ALIKE
        _blind(self.gram, ends[-1])
        *self.factors, self.coefficients, _ = lapack.dgesv(self.gram.T, rows @ target)
        self.errors = target - self.coefficients @ rows
        self.squares, self.baseline = float(self.errors @ self.errors), self.coefficients[ends[-1] :]
        self.lines: list[Line] = [
            line.but(weights=self.coefficients[first:last].view(complex))
            for line, (first, last) in zip(lines, pairwise(ends), strict=True)
        ]

    @property
    def variance(self) -> float:
        """Of the whitened noise."""
        return self.squares / max(self.errors.size - len(self.rows), 1) + 1e-300

    def slopes(self) -> Array:
        """The whitened derivatives (n, m) of the fit by each line's free numbers in turn."""
        slopes, count = np.zeros((sum(len(line.free) for line in self.lines), self.errors.size)), 0
        for line, carriers in zip(self.lines, self.carriers, strict=True):
            for slope in line.slopes(carriers):
                slopes[count, line.where], count = slope, count + 1
        self.noise.whiten_rows(slopes, slopes)
        return slopes

    @cached
    def normal(self) -> tuple[Array, Array]:
        """The Gauss–Newton matrix of the free numbers, with the weights eliminated; and the gradient."""
        slopes = self.slopes()
        cross = self.rows @ slopes.T
        return slopes @ slopes.T - cross.T @ lapack.dgetrs(*self.factors, cross)[0], slopes @ self.errors

    def explained(self) -> Array:
        """For each partial in turn, the whitened energy that would be lost without it."""
        count = (len(self.rows) - self.baseline.size) // 2
        pairs = np.arange(2 * count).reshape(-1, 2)
        covariances, weights = (
            np.linalg.inv(self.gram)[pairs[:, :, None], pairs[:, None]],
            self.coefficients[pairs],
        )
        return np.sum(weights * np.linalg.solve(covariances, weights[..., None])[..., 0], axis=1)


def fitted(
    lines: Sequence[Line], target: Array, noise: Process, basis: Array, rounds: int
) -> Solution[Line] | None:
    """The lines fitted to `target` (m,), beside a mixture of the trend's `basis`. None if they cannot be."""
    if (
        not all(map(is_possible, lines))
        or sum(2 * len(each.orders) for each in lines) > _MOST_DOF * target.size
    ):
        return None
    target, basis = noise.whiten(target), noise.whiten_basis(basis)

    def moved(solution: Solution[Line], steps: Array) -> Solution[Line]:
        each = iter(steps.tolist())
        lines = [_stepped(line, {name: next(each) for name in line.free}) for line in solution.lines]
        trial = Solution(lines, target, noise, basis)
        trial.squares = trial.squares if trial.is_distinct >= solution.is_distinct else np.inf
        return trial

    best = levenberg_marquardt(
        Solution(lines, target, noise, basis),
        lambda solution: solution.squares,
        lambda solution: solution.normal,
        moved,
        steps=rounds * any(line.free for line in lines),
        tolerance=lambda solution: _SETTLED * solution.variance,
        damping=_DAMPING,
        is_costly=True,
    )
    return best if best.is_distinct and all(map(_is_seen, best.lines)) else None


def _is_seen(line: Line) -> bool:
    """A gap can hide all but the first samples of a decay, which then fit it at any size."""
    return line.decay is None or np.abs(line.values).max() >= _SEEN * np.abs(line.weights).max()


def is_possible(line: Sinusoids) -> bool:
    """Whether it oscillates, and stays within what the times can tell."""
    data, slack = line.data, 0.1 / line.data.span
    length = data.span - data.x[line.onset]
    return bool(
        (line.frequency * length >= FEWEST_CYCLES or line.is_given)
        and line.frequency <= data.times.ceiling + slack
        and (data.may_fold or line.frequency * line.orders[-1] <= data.times.highest + slack)
        and (line.decay or 0.0) <= _RINGING * line.frequency
    )


def _stepped(line: Line, steps: dict[str, float]) -> Line:
    """A line that would leave its bounds stays where it is."""
    longest = {
        "frequency": _STRIDE * line.width,
        "decay": _STRIDE * (line.decay or 0.0) + 0.5 / line.data.span,
        "growth": _STRIDE,
    }
    moved = {
        name: getattr(line, name) + min(max(step, -longest[name]), longest[name])
        for name, step in steps.items()
    }
    if "decay" in moved:
        moved["decay"] = max(moved["decay"], 0.0)
    return other if is_possible(other := line.but(**moved)) else line


def _most_alike(gram: Array, lines: Sequence[Sinusoids]) -> float:
    """The greatest share of energy that partials of two lines have in common, unless both were given."""
    owners = [-1 if line.is_given else k for k, line in enumerate(lines) for _ in line.orders]
    return _most_shared(gram, np.array(owners))


@kernel
def _most_shared(gram: Array, owners: Array) -> float:
    most = 0.0
    for i in range(0, 2 * owners.size, 2):
        for j in range(0, i, 2):
            a, b, c, d = gram[i, j], gram[i, j + 1], gram[i + 1, j], gram[i + 1, j + 1]
            sizes = (gram[i, i] + gram[i + 1, i + 1]) * (gram[j, j] + gram[j + 1, j + 1]) + 1e-300
            shared = 2 * (a * a + b * b + c * c + d * d) / sizes
            most = shared if shared > most and owners[i // 2] != owners[j // 2] else most
    return most


@kernel
def _blind(gram: Array, count: int) -> None:
    """Pin each phase that the samples hardly see, as at half their rate. It changes `gram`."""
    for k in range(len(gram)):
        gram[k, k] += _RIDGE * gram[k, k] + 1e-30
    for k in range(0, count, 2):
        a, b, c = gram[k, k], gram[k, k + 1], gram[k + 1, k + 1]
        if a * c - b * b < _BLIND * (a + c) * (a + c):
            # The projection on the weaker eigenvector, in closed form.
            gap = np.sqrt((a - c) * (a - c) + 4 * b * b) + 1e-300
            pin = 1e4 * (a + c) / (2 * gap)
            gram[k, k], gram[k + 1, k + 1] = a + pin * (gap - a + c), c + pin * (gap + a - c)
            gram[k, k + 1] = gram[k + 1, k] = b - 2 * pin * b
