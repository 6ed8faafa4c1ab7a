"""`decompose` as a scikit-learn regressor of a signal on its times."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from srmd._base.compiled import Array
from srmd._decompose.single import decompose
from srmd._samples import MIN_SAMPLES
from srmd._samples.containers import in_unit_of, mask_of
from srmd._samples.times import has_time_unit


class SRMDRegressor(RegressorMixin, BaseEstimator):
    """Predicts the sum of a signal's modes at any times. After the last sample it gives their forecast.

    Parameters
    ----------
    n_modes, max_frequency, noise, components, remove_outliers, seed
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
        components: Any = None,
        remove_outliers: bool = False,
        seed: int = 0,
    ) -> None:
        self.n_modes = n_modes
        self.max_frequency = max_frequency
        self.noise = noise
        self.components = components
        self.remove_outliers = remove_outliers
        self.seed = seed

    def fit(self, X: Any, y: Any) -> "SRMDRegressor":
        """Fit the values `y` (m,) at the times `X`, (m,) or (m, 1): numbers or dates, as for `decompose`."""
        options = self.get_params() | {"noise": in_unit_of(y, self.noise)}
        mask, is_own = mask_of(y), _needs_own_reader(X)
        # Whatever lies under a mask is no value, and is not checked.
        known = np.where(mask, 0.0, np.asarray(y)) if mask.any() else y
        times, values = validate_data(
            self, _numbers(X, is_own), known, y_numeric=True, ensure_min_samples=MIN_SAMPLES
        )
        if times.shape[1] != 1:
            raise ValueError(f"X has {times.shape[1]} features, but SRMDRegressor takes one: the time")
        values = np.where(mask.ravel(), np.nan, values)
        self.decomposition_ = decompose(values, X if is_own else times, **options)
        return self

    def predict(self, X: Any) -> Array:
        """The denoised signal (n,), in the unit of `y`, at the times `X`, of shape (n,) or (n, 1)."""
        check_is_fitted(self)
        is_own = _needs_own_reader(X)
        times = validate_data(self, _numbers(X, is_own), reset=False)
        result, times = self.decomposition_, X if is_own else times[:, 0]
        values, offsets = result.denoise(times), result._samples.offsets_of(times)
        if (is_later := offsets > result._observed[0][-1]).any():
            values[is_later] = result._forecaster.at(offsets[is_later]).mean
        return values


def _needs_own_reader(times: Any) -> bool:
    """Whether scikit-learn would refuse them, or drop their zone, unit or mask."""
    return has_time_unit(times) or bool(mask_of(times).any())


def _numbers(times: Any, is_own: bool) -> Any:
    """A column for scikit-learn to check: the times, or zeros with their count and name."""
    if is_own:
        zeros = np.zeros((len(times), 1))
        return pd.DataFrame(zeros, columns=list(times.columns)) if hasattr(times, "columns") else zeros
    flat = not hasattr(times, "tocsr") and np.asarray(times).ndim == 1
    return np.asarray(times)[:, None] if flat else times
