"""`walk_forward` as a scikit-learn transformer."""

from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from srmd._base.compiled import Array
from srmd._samples.containers import filled
from srmd._stream import ModeStream

_CHANGES = 3  # Of value. Rows that match with fewer, as a night of zeros does, may match by chance.


class WalkForwardModes(TransformerMixin, BaseEstimator):
    """Turns each column, whose rows are consecutive samples, into `n_modes` features that see only the past.

    Rows that are transformed after `fit` are taken to follow the training rows, as under `TimeSeriesSplit`.
    If they repeat the training rows from some row on, only those before it are their past. A row with too
    little past has its value in the last feature and zeros in the others, so that any model can take it.

    Parameters
    ----------
    n_modes, window, seed
        As for `walk_forward`.
    """

    def __init__(self, n_modes: int = 3, *, window: int = 256, seed: int = 0) -> None:
        self.n_modes = n_modes
        self.window = window
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> "WalkForwardModes":
        """Remember the rows `X`, (m,) or (m, columns), as the past."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None, **_: Any) -> Array:
        """Like `fit`, and returns the features (m, columns × n_modes)."""
        self.past_ = self._checked(X, reset=True).copy()
        self.streams_ = self._new_streams()
        return _features(self.streams_, self.past_)

    def transform(self, X: Any) -> Array:
        """The features (n, columns × n_modes) of the rows `X`. The transformer stays as it is."""
        check_is_fitted(self)
        rows = self._checked(X, reset=False)
        if (start := _place(rows, self.past_)) is None:
            return _features(deepcopy(self.streams_), rows)
        return _features(self._new_streams(), np.vstack([self.past_[:start], rows]))[start:]

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Such as "x0_mode_1"."""
        check_is_fitted(self)
        known = getattr(self, "feature_names_in_", [f"x{k}" for k in range(self.n_features_in_)])
        names = known if input_features is None else input_features
        return np.array([f"{name}_mode_{k + 1}" for name in names for k in range(self.n_modes)], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: Any, reset: bool) -> Array:
        X = filled(X)
        column = np.asarray(X)[:, None] if np.ndim(X) == 1 else X
        return validate_data(self, column, reset=reset, dtype=float, ensure_all_finite="allow-nan")

    def _new_streams(self) -> list[ModeStream]:
        return [ModeStream(**self.get_params()) for _ in range(self.n_features_in_)]


def _place(rows: Array, past: Array) -> int | None:
    """Where `rows` start in `past`, if their whole overlap is the same. The latest place has most context."""
    rows, past = (np.nan_to_num(each, nan=np.inf) for each in (rows, past))  # so that gaps are equal
    if np.array_equal(rows[: len(past)], past):
        return 0
    changes = 1 + np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1))[:_CHANGES]
    if changes.size < _CHANGES:
        return None
    starts = np.arange(len(past) - changes[-1])
    for row in changes:
        starts = starts[(past[starts + row] == rows[row]).all(axis=1)]
    for start in starts[::-1]:
        if np.array_equal(past[start : start + len(rows)], rows[: len(past) - start]):
            return int(start)
    return None


def _features(streams: list[ModeStream], rows: Array) -> Array:
    blocks = []
    for stream, values in zip(streams, rows.T, strict=True):
        blocks.append(modes := stream.update(values))
        early = np.isnan(modes[0])
        modes[:, early] = 0
        modes[-1, early] = np.nan_to_num(values[early])
    return np.vstack(blocks).T
