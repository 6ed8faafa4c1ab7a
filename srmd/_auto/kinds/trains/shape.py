"""One shape of a train in one channel, by generalised least squares under a prior from its last fit."""

import numpy as np
from scipy import linalg, ndimage
from scipy.linalg import lapack

from srmd._base import dsp
from srmd._base.compiled import Array, kernel

# The blur of its envelope and the reach of its correlation, as shares of its length; the least power, as a
# share of the peak; and the share of it that is white.
_BLUR, _MEMORY, _SILENT, _ROUGHNESS = 0.02, 0.15, 1e-4, 0.1


def refitted(shape: Array, column: Array, score_vector: Array) -> tuple[Array, float, float]:
    """With its degrees of freedom, and the share of its energy that a usual one holds.

    The prior keeps its envelope and its spectrum, so that silent stretches stay so.
    The normal equations have the first `column` of a Toeplitz matrix, and the residual's `score_vector` on
    it.
    """
    gram, length = linalg.toeplitz(column), shape.size
    right = gram @ shape + score_vector
    if not shape.any():
        shape = linalg.solve_toeplitz(np.append(column[0] * (1 + 1e-6), column[1:]), right)
        shape -= np.median(shape)  # A level cannot be told from the trend, so a shape rests at zero.
    size = ndimage.gaussian_filter1d(shape**2, max(_BLUR * length, 1.5))
    size = np.sqrt(size + _SILENT * size.max() + 1e-300)
    likeness = dsp.correlation(level := shape / size, level)
    likeness *= np.exp(-0.5 * (np.arange(length) / (_MEMORY * length)) ** 2) / (likeness[0] + 1e-300)
    likeness[0] += _ROUGHNESS
    _add_inverse(linalg.solve_toeplitz(likeness, np.eye(1, length)[0]), size, gram)
    *_, scaled, has_failed = lapack.dposv(gram.T, size * right, lower=True, overwrite_a=True)
    scaled = level if has_failed else scaled  # With no noise at all, rounding can outweigh the prior.
    dof = size**2 * column[0] / (1 + size**2 * column[0]) + 1e-300
    return (
        size * scaled,
        float(dof.sum()),
        float(np.exp(np.average(np.log(size**2), weights=dof)) / (size @ size)),
    )


@kernel
def _add_inverse(first: Array, size: Array, gram: Array) -> None:
    """Scales the upper half of `gram` by `size` on both sides, and adds the inverse of a Toeplitz matrix.

    That follows from its `first` column, along each diagonal, by Trench's recursion.
    """
    count = first.size
    for lag in range(count):
        entry = first[lag]
        for i in range(count - lag):
            j = i + lag
            if i:
                entry += (first[i] * first[j] - first[count - i] * first[count - j]) / first[0]
            gram[i, j] = size[i] * gram[i, j] * size[j] + entry
