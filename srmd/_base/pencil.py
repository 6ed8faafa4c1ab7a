"""The matrix pencil method (Hua and Sarkar): evenly spaced values as a sum of complex exponentials."""

import numpy as np
from scipy import linalg

from srmd._base.compiled import Array


class Pencil:
    """Of real or complex `values` (m,), through their Hankel matrix with so many `lags`.

    `powers` has its squared singular values, the largest first. They tell how many exponentials there are.
    """

    def __init__(self, values: Array, lags: int) -> None:
        rows = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(values, lags))
        powers, vectors = linalg.eigh(rows.T @ rows.conj(), check_finite=False)
        self.powers, self._vectors = np.abs(powers[::-1]), vectors[:, ::-1]

    def rates(self, count: int) -> Array:
        """The complex rates (count,) of the strongest exponentials, for each step."""
        vectors = self._vectors[:, :count]
        return np.log(linalg.eigvals(linalg.lstsq(vectors[:-1], vectors[1:])[0]) + 1e-300)
