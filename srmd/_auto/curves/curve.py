"""P-splines: smooth curves whose flexibility is chosen from the data.

A curve is a cubic spline on even knots with a difference penalty. `smooth` tries polynomials, then ever
finer knots, and keeps the fit with the least squared error + penalty × degrees of freedom.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srmd._base.compiled import Array, index, inline, kernel
from srmd._base.lanes import (
    WIDTH,
    clip,
    cut,
    fma,
    lane,
    load,
    load_to,
    repeated,
    store,
    store_to,
    total,
)

# Order of the difference, and its weight relative to the data's per knot. The first two halve the
# degrees of freedom, with a soft and a sharp cut-off; the last suits curves far above the noise.
_PENALTIES = (2, 0.1), (4, 0.03), (4, 0.001)
_RIGID = 1e6  # A penalty this heavy leaves a polynomial.
_RUNG = 1.35  # Ratio of knot counts from one try to the next.
RICH = 60  # Degrees of freedom from which a fit is costly, and sure enough to be stopped early.
MAX_KNOTS = 500_000
_BAND = 5  # Diagonals of a penalised system, the main one included.
# The four cubic B-splines on a segment: a row for each power of the place in it.
_BASIS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# The normal equations have a row for each coefficient: where its products and its right side lie.
_PRODUCTS, _RIGHT, _GRAM_ROW = 3, 7, 8
_SOLUTION, _ROW = _BAND * WIDTH, (_BAND + 1) * WIDTH  # Likewise for the factors, in lanes.
# The search ends at this many times the best fit's knots, if that is rich; or where their penalty alone is
# this many times its cost.
_PAST, _HOPELESS = 1.7, 2.2


def _bands(penalties: Sequence[tuple[int, float]]) -> Array:
    """A row of the penalty's band, for each count of coefficients before and after it, and each penalty."""
    table = np.zeros((_BAND, _BAND, _BAND, WIDTH))
    for k in range(WIDTH):
        order, stiffness = penalties[min(k, len(penalties) - 1)]
        difference = np.diff(np.eye(order + 1), order, axis=0)[0]
        for place in range(order + 1):
            table[place:, order - place :, : order + 1 - place, k] += (
                stiffness * difference[place] * difference[place:]
            )
    table[:, :, 0] += 1e-9
    return table


# For each least degree: the polynomials' penalties, and then the splines'.
_TABLES = [
    np.array([_bands([(order, _RIGID) for order in range(degree + 1, _BAND)]), _bands(_PENALTIES)])
    for degree in range(2)
]


class Curve(NamedTuple):
    start: float
    spacing: float
    coefficients: Array
    dof: float
    reach: int  # Degree of the Taylor polynomial that continues the curve past its ends.

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls(0.0, 1.0, np.full(4, value), 1.0, 0)

    def times(self, factor: float) -> "Curve":
        return Curve(self.start, self.spacing, self.coefficients * factor, self.dof, self.reach)

    def __call__(self, x: Array) -> Array:
        """Values at the sorted `x`."""
        values = np.empty(x.size)
        evaluate(
            self.start, self.spacing, self.coefficients, self.reach, False, np.ascontiguousarray(x), values
        )
        return values

    def slope(self, x: Array) -> Array:
        values = np.empty(x.size)
        evaluate(
            self.start, self.spacing, self.coefficients, self.reach, True, np.ascontiguousarray(x), values
        )
        return values


class Bins(NamedTuple):
    """Weighted observations of a curve, at sorted places."""

    x: Array
    weight: Array
    value: Array

    def error(self, values: Array) -> float:
        misses = self.value - values
        return float(misses.dot(self.weight * misses))


def smooth(
    bins: Bins,
    ends: tuple[float, float],
    detail: float,
    penalty: float,
    degree: int = 0,
    reach: int = 0,
    dof: float = 0.0,
) -> Curve:
    """The best curve between `ends`: knots no closer than `detail`, and at least a polynomial of `degree`.

    Given the `dof` of an earlier fit, it skips the splines that are far stiffer than that one.
    """
    start, length = ends[0], max(ends[1] - ends[0], 1e-6)
    most = min(int(length / detail), MAX_KNOTS)
    size = max(most, 1) + 3
    best, scratch = (
        np.empty(size),
        np.empty(bins.x.size * (WIDTH + 2) + (size + 8) * (_GRAM_ROW + _ROW) + 8 * _ROW),
    )
    count, dof = _select(
        *bins, start, length, int(0.6 * dof), most, penalty, degree, _TABLES[degree], best, scratch
    )
    return Curve(start, length / (count - 3), best[:count].copy(), dof, reach)


def bin_count(length: float, detail: float) -> int:
    """Enough bins for `smooth` to treat each as one point."""
    return int(min(max(48, 2 * length / detail), 2.5 * MAX_KNOTS))


@kernel
def evaluate(
    start: float,
    spacing: float,
    coefficients: Array,
    reach: int,
    is_slope: bool | np.bool_,
    x: Array,
    values: Array,
) -> None:
    """The curve or its slope, run by run of the sorted `x`, each under one polynomial."""
    segments, rate, first, usual = coefficients.size - 3, 1 / spacing, index(0), index(1)
    while first < x.size:
        run = index(clip(np.floor((x[first] - start) * rate), -1, segments))
        last = x.size if run == segments else _run_end(x, first, usual, start + (run + 1) * spacing)
        k = run + (run < 0) - (run == segments)
        a, b, c, d = coefficients[k], coefficients[k + 1], coefficients[k + 2], coefficients[k + 3]
        linear, square, cube = (c - a) * 0.5, (a + c) * 0.5 - b, (d - a) * (1 / 6) + (b - c) * 0.5
        level, origin = b + square * (1 / 3), start + k * spacing
        if run == segments:
            level, origin = level + linear + square + cube, origin + spacing
            linear, square = linear + 2 * square + 3 * cube, square + 3 * cube
        if run != k:
            linear, square, cube = linear * (reach > 0), square * (reach > 1), 0.0
        if is_slope:
            level, linear, square, cube = linear * rate, 2 * square * rate, 3 * cube * rate, 0.0
        for i in range(first, last, WIDTH):  # What spills over, the next run writes again.
            u = (load_to(x, i, x.size) - origin) * rate
            store_to(values, i, x.size, fma(fma(fma(u, cube, square), u, linear), u, level))
        first, usual = last, last - first


@inline
def _run_end(x: Array, first: int, usual: int, edge: float) -> int:
    """The first index after `first` at which `x` reaches `edge`. Most runs have about the `usual` length."""
    last = first + usual if first + usual < x.size else x.size
    if x[-1] < edge:
        return x.size
    while last + 32 < x.size and x[last + 32] < edge:
        last += 32
    while last < x.size and x[last] < edge:
        last += 1
    while last > first + 1 and x[last - 1] >= edge:
        last -= 1
    return last


@kernel
def _select(
    times: Array,
    weight: Array,
    value: Array,
    start: float,
    length: float,
    fewest: int,
    most: int,
    penalty: float,
    degree: int,
    tables: Array,
    best: Array,
    scratch: Array,
) -> tuple[int, float]:
    """Writes the coefficients into `best`. Returns their number, and their degrees of freedom."""
    m, rows = times.size, best.size + 8
    x, errors, basis, rest = scratch[:m], scratch[m : 2 * m], scratch[2 * m : 6 * m], scratch[6 * m :]
    gram, band, inverse = (
        rest[: rows * _GRAM_ROW],
        rest[rows * _GRAM_ROW :],
        rest[rows * (_GRAM_ROW + _ROW) :],
    )
    # Fitting the departure from the weighted straight line keeps a long phase precise.
    mass, centre, level, moment = 1e-300, 0.0, 0.0, 0.0
    for i in range(m):
        x[i] = clip((times[i] - start) / length, 0, 1)
        mass, centre, level = mass + weight[i], centre + weight[i] * x[i], level + weight[i] * value[i]
    centre, level, spread = centre / mass, level / mass, 1e-12 * mass
    for i in range(m):
        moment += weight[i] * (x[i] - centre) * (value[i] - level)
        spread += weight[i] * (x[i] - centre) * (x[i] - centre)
    tilt = moment / spread * (degree > 0)
    level -= tilt * centre
    for i in range(m):
        errors[i] = value[i] - level - tilt * x[i]
    count, least, best_dof, segments = index(4), np.inf, 0.0, index(1)
    store(best, 0, repeated(0.0))
    while True:
        _normal_equations(x, weight, errors, segments, basis, gram)
        dof = _solve(gram, segments + 3, tables[index(segments > 1)], mass / segments, band, inverse)
        cost = penalty * dof + _errors(x, weight, errors, segments, basis, band)
        for option in range(WIDTH):
            if lane(cost, option) < least:
                count, least, best_dof = segments + 3, lane(cost, option), lane(dof, option)
                for k in range(count):
                    best[k] = band[k * _ROW + _SOLUTION + option] + level + tilt * (k - 1) / segments
        # Many degrees of freedom show the curve's spectrum well enough to trust a rise in the cost.
        settled = best_dof > RICH and segments > _PAST * count and segments > _PAST * fewest
        if segments >= most or penalty * segments > _HOPELESS * least or settled:
            return count, best_dof
        segments = index(clip(clip(segments * _RUNG, segments + 1, np.inf), fewest, most))


@inline
def _normal_equations(
    x: Array, weight: Array, value: Array, segments: int, basis: Array, gram: Array
) -> None:
    """Also keeps the `basis` at each place."""
    for i in range(0, (segments + 4) * _GRAM_ROW, WIDTH):
        store(gram, i, repeated(0.0))
    first = 0
    while first < x.size:
        k = index(clip(x[first] * segments, 0, segments - 1))
        a = b = c = d = right = repeated(0.0)
        while first < x.size and (x[first] * segments < k + 1 or k == segments - 1):
            u = x[first] * segments - k
            here = fma(fma(fma(load(_BASIS, 12), u, load(_BASIS, 8)), u, load(_BASIS, 4)), u, load(_BASIS, 0))
            store(basis, WIDTH * first, here)
            heavy = here * weight[first]
            a, b = fma(heavy, lane(here, 0), a), fma(heavy, lane(here, 1), b)
            c, d = fma(heavy, lane(here, 2), c), fma(heavy, lane(here, 3), d)
            right, first = fma(heavy, value[first], right), first + 1
        for j, products in enumerate((a, b, c, d)):
            row = (k + j) * _GRAM_ROW
            store(gram, row + _PRODUCTS - j, load(gram, row + _PRODUCTS - j) + products)
            gram[row + _RIGHT] += lane(right, j)


@inline
def _solve(gram: Array, size: int, penalty: Array, unit: float, band: Array, inverse: Array) -> Any:
    """Banded LDLᵀ, in lanes. Takahashi's recursion gives the inverse's band, and so the degrees of freedom.

    Only the last rows of the `inverse` are kept, in a ring of eight.
    """
    zero = repeated(0.0)
    for i in range(size):
        own = ((i if i < 4 else 4) * _BAND + (size - 1 - i if i + 4 >= size else 4)) * _BAND * WIDTH
        for a in range(_BAND):
            product = gram[i * _GRAM_ROW + _PRODUCTS + a] if a < 4 else 0.0
            store(band, i * _ROW + a * WIDTH, fma(load(penalty, own + a * WIDTH), unit, product))
        store(band, i * _ROW + _SOLUTION, repeated(gram[i * _GRAM_ROW + _RIGHT]))
    for i in range(0, 4 * _ROW, WIDTH):
        store(band, size * _ROW + i, zero)
        store(inverse, i, zero)
        store(inverse, 4 * _ROW + i, zero)
    for row in range(0, size * _ROW, _ROW):
        pivot = 1 / load(band, row)
        store(band, row, pivot)
        for a in range(1, _BAND):
            factor, later = load(band, row + a * WIDTH) * pivot, row + a * _ROW
            for b in range(a, _BAND + 1):
                place = later + (_SOLUTION if b == _BAND else (b - a) * WIDTH)
                store(band, place, load(band, place) - factor * load(band, row + b * WIDTH))
            store(band, row + a * WIDTH, factor)
    dof = zero
    for i in range(size - 1, -1, -1):
        row = i * _ROW
        diagonal = load(band, row)
        solution = load(band, row + _SOLUTION) * diagonal
        for a in range(4, 0, -1):
            entry, factor = zero, load(band, row + a * WIDTH)
            for b in range(4, 0, -1):
                known = load(inverse, ((i + (a if a < b else b)) & 7) * _ROW + abs(a - b) * WIDTH)
                entry -= load(band, row + b * WIDTH) * known
            store(inverse, (i & 7) * _ROW + a * WIDTH, entry)
            solution -= factor * load(band, row + a * _ROW + _SOLUTION)
            diagonal -= factor * entry
            dof += entry * (2 * gram[i * _GRAM_ROW + _PRODUCTS + a] if a < 4 else 0.0)
        store(inverse, (i & 7) * _ROW, diagonal)
        store(band, row + _SOLUTION, solution)
        dof += diagonal * gram[i * _GRAM_ROW + _PRODUCTS]
    return dof


@inline
def _errors(x: Array, weight: Array, value: Array, segments: int, basis: Array, band: Array) -> Any:
    squares = repeated(0.0)
    for i in range(x.size):
        row, here = index(clip(x[i] * segments, 0, segments - 1)) * _ROW + _SOLUTION, load(basis, WIDTH * i)
        error = repeated(-value[i])
        for j in range(4):
            error = fma(load(band, row + j * _ROW), lane(here, j), error)
        squares = fma(error * error, weight[i], squares)
    return squares


def gather(x: Array, slope: Array, residual: Array, count: int) -> Bins:
    """Regress `residual` on `slope` in even bins: each bin's centre of weight, weight and coefficient."""
    rows = np.empty((3, count + 1))
    used = _gather(x, slope, residual, rows)
    return Bins(rows[0, :used], rows[1, :used], rows[2, :used])


@kernel
def _gather(x: Array, slope: Array, residual: Array, rows: Array) -> int:
    count, used, first = rows.shape[1] - 1, 0, index(0)
    width, usual = clip(x[-1] - x[0], 1e-9, np.inf) / count * (1 + 1e-9), x.size // count + 1
    while first < x.size:
        last = _run_end(x, first, usual, x[0] + (np.floor((x[first] - x[0]) / width) + 1) * width)
        masses = moments = products = repeated(0.0)
        for i in range(first, last, WIDTH):
            slopes = cut(load_to(slope, i, x.size), i, last)
            masses += slopes * slopes
            moments += slopes * slopes * load_to(x, i, x.size)
            products += slopes * load_to(residual, i, x.size)
        mass, first, usual = total(masses), last, last - first
        if mass > 1e-200 and used <= count:
            rows[0, used], rows[1, used], rows[2, used] = total(moments) / mass, mass, total(products) / mass
            used += 1
    return used
