"""The features in play: their columns, and their banded Gram matrix."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from srmd._base.compiled import Array, allocating, dot
from srmd._classic.features import Features
from srmd._fit.atoms import REACH

_BAND = 9.0  # Windows. Features further apart have a product below 2e-9 of their norms.
_RIDGE = 2e-9  # Keeps the cut Gram matrix definite. It only damps steps: gradients are exact.
_MAX_ENTRIES = 400_000_000  # Of the columns, or of the band: 3.2 GB.


class Cholesky(NamedTuple):
    band: Array

    def solve(self, right: Array) -> Array:
        return lapack.dpbtrs(self.band.T, right, lower=1)[0]

    def decouple(self, k: int) -> None:
        """Make row and column `k` those of the identity: far cheaper than factorising without them."""
        _decouple(self.band, k)


class WorkingSet:
    """Features sorted by time, each signed so that its weight is positive.

    `gram[i, d]` is the product of members i and i + d, which is LAPACK's lower band storage.
    """

    def __init__(self, features: Features) -> None:
        self.features = features
        x = features.x
        width = np.max(np.searchsorted(x, x + 2 * REACH * features.window, side="right") - np.arange(x.size))
        self.pool = np.empty((0, int(width) + 1))
        self.index = self.rows = self.first = self.last = np.zeros(0, np.int64)
        self.sign = self.weights = np.zeros(0)
        self.gram = np.zeros((0, 1))

    def renew(self, index: Array, sign: Array) -> None:
        """Drop the members of weight zero, and add new ones at weight zero."""
        kept = np.flatnonzero(self.weights > 0)
        merged = np.concatenate([self.index[kept], index])
        order = np.argsort(merged)
        self.index = merged[order]
        bandwidth = self._bandwidth(self.index)
        if merged.size * max(bandwidth, self.pool.shape[1]) > _MAX_ENTRIES:
            raise ValueError(
                f"the fit needs {merged.size:,} overlapping features at once, past the memory limit; "
                "use a shorter window or a larger tolerance"
            )
        rows = self._free_rows(self.rows[kept], index.size)
        self.features.write_columns(index, sign, rows, self.pool)
        self.rows = np.concatenate([self.rows[kept], rows])[order]
        self.sign = np.concatenate([self.sign[kept], sign])[order]
        self.weights = np.concatenate([self.weights[kept], np.zeros(index.size)])[order]
        self.first, self.last = self.features.support(self.index)
        before = np.concatenate([kept, np.full(index.size, -1)])[order]
        ends = self._band_ends(self.index)
        self.gram = _gram(self.pool, self.rows, self.first, self.last, ends, before, self.gram, bandwidth)

    def apply(self, weights: Array) -> Array:
        """A·weights, of shape (m,)."""
        return _apply(self.pool, self.rows, self.first, self.last, weights, self.features.x.size)

    def adjoint(self, values: Array) -> Array:
        """Aᵀ·values, one product a member."""
        return _adjoint(self.pool, self.rows, self.first, self.last, values)

    def gram_times(self, weights: Array) -> Array:
        """AᵀA·weights, from the band."""
        return _band_times(self.gram, weights)

    def factor(self, free: Array) -> "Cholesky":
        """Factorise the Gram matrix of the members `free`."""
        ridge = 0.0
        while True:
            band = _sub_band(self.gram, free, self._bandwidth(self.index[free]))
            band[:, 0] += ridge
            factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
            if not failed:
                return Cholesky(factor.T)
            ridge = max(100 * ridge, _RIDGE * self.gram[:, 0].max())

    def _band_ends(self, index: Array) -> Array:
        time = self.features.time[index]
        return np.searchsorted(time, time + _BAND * self.features.window, side="right")

    def _bandwidth(self, index: Array) -> int:
        return int(np.max(self._band_ends(index) - np.arange(index.size), initial=1))

    def _free_rows(self, used: Array, count: int) -> Array:
        if (needed := used.size + count) > len(self.pool):
            grown = np.empty((int(1.5 * needed), self.pool.shape[1]))
            grown[: len(self.pool)] = self.pool
            self.pool = grown
        free = np.ones(len(self.pool), bool)
        free[used] = False
        return np.flatnonzero(free)[:count]


@allocating
def _gram(
    pool: Array,
    rows: Array,
    first: Array,
    last: Array,
    ends: Array,
    before: Array,
    old: Array,
    bandwidth: int,
) -> Array:
    gram = np.zeros((rows.size, bandwidth))
    for i in range(rows.size):
        for j in range(i, ends[i]):
            if before[i] >= 0 and before[j] >= 0:
                gram[i, j - i] = old[before[i], before[j] - before[i]]
            elif last[i] > first[j]:
                shared = pool[rows[i], first[j] - first[i] : last[i] - first[i]]
                gram[i, j - i] = dot(shared, pool[rows[j]]) * (1 + _RIDGE * (i == j))
    return gram


@allocating
def _sub_band(gram: Array, free: Array, bandwidth: int) -> Array:
    band = np.zeros((free.size, bandwidth))
    for i in range(free.size):
        source, target, later = gram[free[i]], band[i], free[i : i + bandwidth]
        for d in range(later.size):
            offset = np.uint64(later[d] - later[0])
            if offset >= source.size:
                break
            target[d] = source[offset]
    return band


@allocating
def _decouple(band: Array, k: int) -> None:
    """Givens rotations fold column `k` into the later columns."""
    size, width = band.shape
    spill = np.zeros(size + width)
    for d in range(1, width):
        spill[k + d], band[k, d] = band[k, d], 0.0
        if d <= k:
            band[k - d, d] = 0.0
    band[k, 0] = 1.0
    for j in range(k + 1, size):
        column, part = band[j], spill[j : j + width]
        length = np.sqrt(column[0] ** 2 + part[0] ** 2)
        cosine, sine = column[0] / length, part[0] / length
        for d in range(min(width, size - j)):
            column[d], part[d] = cosine * column[d] + sine * part[d], cosine * part[d] - sine * column[d]


@allocating
def _band_times(gram: Array, weights: Array) -> Array:
    product = np.zeros(weights.size)
    for i in range(weights.size):
        later, row = product[i + 1 : i + gram.shape[1]], gram[i, 1:]
        product[i] += dot(weights[i : i + gram.shape[1]], gram[i])
        for d in range(later.size):
            later[d] += row[d] * weights[i]
    return product


@allocating
def _apply(pool: Array, rows: Array, first: Array, last: Array, weights: Array, size: int) -> Array:
    values = np.zeros(size)
    for j in range(rows.size):
        near, column, weight = values[first[j] : last[j]], pool[rows[j]], weights[j]
        for i in range(near.size):
            near[i] += weight * column[i]
    return values


@allocating
def _adjoint(pool: Array, rows: Array, first: Array, last: Array, values: Array) -> Array:
    products = np.empty(rows.size)
    for j in range(rows.size):
        products[j] = dot(values[first[j] : last[j]], pool[rows[j]])
    return products
