"""`decompose` as a scikit-learn regressor of a signal on its times."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from srmd._base.compiled import Array
from srmd._decompose.single import decompose
from srmd._samples import MIN_SAMPLES


class SRMDRegressor(RegressorMixin, BaseEstimator):
    """Predicts the sum of a signal's modes at any times. It interpolates; it is no forecaster.

    Parameters
    ----------
    n_modes, max_frequency, noise, remove_outliers, seed
        As for `decompose`.

    Attributes
    ----------
    decomposition_ : Decomposition
        The result of `fit`.
    """

    def __init__(
        self,
        n_modes: int | None = None,
        *,
        max_frequency: float | None = None,
        noise: Any = None,
        remove_outliers: bool = False,
        seed: int = 0,
    ) -> None:
        self.n_modes = n_modes
        self.max_frequency = max_frequency
        self.noise = noise
        self.remove_outliers = remove_outliers
        self.seed = seed

    def fit(self, X: Any, y: Any) -> "SRMDRegressor":
        """Fit the values `y` (m,) at the times `X`, of shape (m,) or (m, 1): numbers or dates."""
        times, y = validate_data(
            self, _column(X), y, dtype=_dtype(X), y_numeric=True, ensure_min_samples=MIN_SAMPLES
        )
        if times.shape[1] != 1:
            raise ValueError(f"X has {times.shape[1]} features, but SRMDRegressor takes one: the time")
        self.decomposition_ = decompose(y, times[:, 0], **self.get_params())
        return self

    def predict(self, X: Any) -> Array:
        """The denoised signal (n,), in the unit of `y`, at the times `X`, of shape (n,) or (n, 1)."""
        check_is_fitted(self)
        times = validate_data(self, _column(X), dtype=_dtype(X), reset=False)
        return self.decomposition_.denoise(times[:, 0])


def _column(times: Any) -> Any:
    flat = not hasattr(times, "tocsr") and np.asarray(times).ndim == 1
    return np.asarray(times)[:, None] if flat else times


def _dtype(times: Any) -> Any:
    values = np.asarray(times)
    dated = values.dtype.kind in "Mm" or (values.size > 0 and hasattr(values.flat[0], "tzinfo"))
    return None if dated else float
