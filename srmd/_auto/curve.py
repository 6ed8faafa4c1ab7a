"""Smooth curves whose flexibility is chosen from the data.

A curve is a cubic spline on even knots with a difference penalty. `smooth` tries polynomials, then ever
finer knots, and keeps the fit with the least squared error + price × degrees of freedom.
"""

from typing import NamedTuple

import numpy as np

from srmd._base.compiled import Array, inline, kernel

_DIFFERENCES = np.array(
    [[0, 0, 0, 0, 0], [-1, 1, 0, 0, 0], [1, -2, 1, 0, 0], [-1, 3, -3, 1, 0], [1, -4, 6, -4, 1]], float
)
# Order of the difference, and its weight relative to the data's per knot. The first two halve the
# degrees of freedom, with a soft and a sharp cut-off; the last suits curves far above the noise.
_PENALTIES = np.array([[2, 0.1], [4, 0.03], [4, 0.001]])
_RIGID = 1e6  # A penalty this heavy leaves a polynomial.
_RUNG = 1.35  # Ratio of knot counts from one try to the next.
RICH = 60  # Degrees of freedom from which a fit is costly, and sure enough to be stopped early.
MAX_KNOTS = 500_000


class Curve(NamedTuple):
    start: float
    spacing: float
    coefficients: Array
    dof: float
    reach: int  # Degree of the Taylor polynomial that continues the curve past its ends.

    def __call__(self, x: Array) -> Array:
        """Values at the sorted `x`."""
        return _evaluate(self.start, self.spacing, self.coefficients, self.reach, x)

    def slope(self, x: Array) -> Array:
        step = 1e-3 * self.spacing
        return (self(x + step) - self(x - step)) / (2 * step)


class Bins(NamedTuple):
    """Weighted observations of a curve, at sorted places."""

    x: Array
    weight: Array
    value: Array

    def error(self, values: Array) -> float:
        return float(self.weight @ (self.value - values) ** 2)


def smooth(
    bins: Bins,
    ends: tuple[float, float],
    detail: float,
    price: float,
    degree: int = 0,
    reach: int = 0,
    dof: float = 0.0,
) -> Curve:
    """The best curve between `ends`: knots no closer than `detail`, and at least a polynomial of `degree`.

    Given the `dof` of an earlier fit, it skips the splines that are far stiffer than that one.
    """
    start, length = ends[0], max(ends[1] - ends[0], 1e-6)
    most = min(int(length / detail), MAX_KNOTS)
    places, fewest = (bins.x - start) / length, int(0.6 * dof)
    coefficients, dof = _select(places, bins.weight, bins.value, fewest, most, price, degree)
    return Curve(start, length / (coefficients.size - 3), coefficients, dof, reach)


def bin_count(length: float, detail: float) -> int:
    """Enough bins for `smooth` to treat each as one point."""
    return int(min(max(48, 2 * length / detail), 2.5 * MAX_KNOTS))


@inline
def _basis(u: float) -> tuple[float, float, float, float]:
    v = 1 - u
    return v * v * v * (1 / 6), 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u * u * u * (1 / 6)


@kernel
def _evaluate(start: float, spacing: float, coefficients: Array, reach: int, x: Array) -> Array:
    """Run by run of the sorted `x`, each under one polynomial, so that the inner loop vectorises."""
    values, segments, first = np.empty(x.size), coefficients.size - 3, 0
    while first < x.size:
        run = int(min(max(np.floor((x[first] - start) / spacing), -1.0), float(segments)))
        last = x.size if run == segments else _run_end(x, first, start + (run + 1) * spacing)
        k = min(max(run, 0), segments - 1)
        a, b, c, d = coefficients[k], coefficients[k + 1], coefficients[k + 2], coefficients[k + 3]
        linear, square, cube = (c - a) / 2, (a + c) / 2 - b, (d - a) / 6 + (b - c) / 2
        level, origin = b + square / 3, start + k * spacing
        if run == segments:
            level, origin = level + linear + square + cube, origin + spacing
            linear, square = linear + 2 * square + 3 * cube, square + 3 * cube
        if run != k:
            linear, square, cube = linear * (reach > 0), square * (reach > 1), 0.0
        times, out = x[first:last], values[first:last]
        for i in range(times.size):
            u = (times[i] - origin) * (1 / spacing)
            out[i] = level + u * (linear + u * (square + u * cube))
        first = last
    return values


@inline
def _run_end(x: Array, first: int, edge: float) -> int:
    """The first index after `first` at which `x` reaches `edge`."""
    last = first + 1
    while last + 16 < x.size and x[last + 16] < edge:
        last += 16
    while last < x.size and x[last] < edge:
        last += 1
    return last


@kernel
def _select(
    x: Array, weight: Array, value: Array, fewest: int, most: int, price: float, degree: int
) -> tuple[Array, float]:
    total, errors = 1e-300, np.empty(x.size)
    for i in range(x.size):
        total += weight[i]
    # Fitting the departure from the weighted straight line keeps a long phase precise.
    level, tilt = _line(x, weight, value, total, degree > 0)
    for i in range(x.size):
        errors[i] = value[i] - level - tilt * x[i]
    best, best_cost, best_dof = np.zeros(4), np.inf, 0.0
    segments = 1
    while True:
        gram, right = _normal_equations(x, weight, errors, segments)
        for option in range(4 - degree if segments == 1 else len(_PENALTIES)):
            order, stiffness = degree + 1 + option, _RIGID
            if segments > 1:
                order, stiffness = int(_PENALTIES[option, 0]), _PENALTIES[option, 1]
            coefficients, dof = _solve(gram, right, order, stiffness, total / segments)
            fitted = _evaluate(0.0, 1 / segments, coefficients, order * 0, x)
            cost = price * dof
            for i in range(x.size):
                cost += weight[i] * (errors[i] - fitted[i]) ** 2
            if cost < best_cost:
                best, best_cost, best_dof = coefficients, cost, dof
        # Many degrees of freedom show the curve's spectrum well enough to trust a rise in the cost.
        settled = best_dof > RICH and segments > 1.7 * max(best.size, fewest)
        if segments >= most or price * segments > 2.2 * best_cost or settled:
            break
        segments = min(most, max(fewest, segments + 1, int(segments * _RUNG)))
    for k in range(best.size):
        best[k] += level + tilt * (k - 1) / (best.size - 3)
    return best, best_dof


@kernel
def _line(x: Array, weight: Array, value: Array, total: float, tilted: bool) -> tuple[float, float]:
    centre = level = moment = 0.0
    for i in range(x.size):
        centre += weight[i] * x[i] / total
        level += weight[i] * value[i] / total
    spread = 1e-12 * total
    for i in range(x.size):
        moment += weight[i] * (x[i] - centre) * (value[i] - level)
        spread += weight[i] * (x[i] - centre) ** 2
    tilt = moment / spread if tilted else 0.0
    return level - tilt * centre, tilt


@kernel
def _normal_equations(x: Array, weight: Array, value: Array, segments: int) -> tuple[Array, Array]:
    gram, right = np.zeros((segments + 3, 5)), np.zeros(segments + 3)
    for i in range(x.size):
        place = min(max(x[i], 0.0), 1.0) * segments
        k = min(int(place), segments - 1)
        basis = _basis(place - k)
        for a in range(4):
            right[k + a] += weight[i] * basis[a] * value[i]
            for b in range(a, 4):
                gram[k + a, b - a] += weight[i] * basis[a] * basis[b]
    return gram, right


@kernel
def _solve(gram: Array, right: Array, order: int, stiffness: float, unit: float) -> tuple[Array, float]:
    """Banded LDLᵀ. Takahashi's recursion gives the inverse's band, and so the degrees of freedom."""
    size = right.size
    band, inverse, solution = np.zeros((size + 4, 5)), np.zeros((size + 4, 5)), np.zeros(size + 4)
    for i in range(size):
        solution[i] = right[i]
        for a in range(5):
            band[i, a] += gram[i, a]
        band[i, 0] += 1e-9 * unit
        if i + order < size:
            for a in range(order + 1):
                for b in range(a, order + 1):
                    band[i + a, b - a] += stiffness * unit * _DIFFERENCES[order, a] * _DIFFERENCES[order, b]
    for i in range(size):
        for a in range(1, 5):
            factor = band[i, a] / band[i, 0]
            for b in range(a, 5):
                band[i + a, b - a] -= factor * band[i, b]
            solution[i + a] -= factor * solution[i]
            band[i, a] = factor
    dof = 0.0
    for i in range(size - 1, -1, -1):
        solution[i] /= band[i, 0]
        inverse[i, 0] = 1 / band[i, 0]
        for a in range(1, 5):
            solution[i] -= band[i, a] * solution[i + a]
            for b in range(1, 5):
                inverse[i, a] -= band[i, b] * inverse[i + min(a, b), abs(a - b)]
            inverse[i, 0] -= band[i, a] * inverse[i, a]
            dof += 2 * inverse[i, a] * gram[i, a]
        dof += inverse[i, 0] * gram[i, 0]
    return solution[:size], dof


@kernel
def gather(x: Array, slope: Array, residual: Array, count: int) -> tuple[Array, Array, Array]:
    """Regress `residual` on `slope` in even bins: each bin's centre of weight, weight and coefficient."""
    centre, weight, step = np.empty(count + 1), np.empty(count + 1), np.empty(count + 1)
    width, used, i = max(x[-1] - x[0], 1e-9) / count * (1 + 1e-9), 0, 0
    while i < x.size:
        edge = x[0] + (np.floor((x[i] - x[0]) / width) + 1) * width
        last = _run_end(x, i, edge)
        times, slopes, rest, i = x[i:last], slope[i:last], residual[i:last], last
        mass = moment = product = 0.0
        for k in range(times.size):
            mass += slopes[k] * slopes[k]
            moment += slopes[k] * slopes[k] * times[k]
            product += slopes[k] * rest[k]
        if mass > 1e-200 and used <= count:
            centre[used], weight[used], step[used] = moment / mass, mass, product / mass
            used += 1
    return centre[:used], weight[:used], step[:used]
