"""One recording with its truth, and the fit that a task reads its answer from."""

import warnings
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import srmd
from experiments.common.signal import Array


class Case:
    """The file's arrays, by their keys. A fit is given only the signal and its times."""

    def __init__(self, path: Path, seed: int) -> None:
        with np.load(path) as file:
            self._arrays = {key: _widened(file[key]) for key in file.files}
        self.seed, self.seconds = seed, 0.0
        self._last: tuple[Any, Any] = None, None

    def __getitem__(self, key: str) -> Any:
        return self._arrays[key]

    def fit(self, part: Any = slice(None)) -> Any:
        """Of `y[part]`: one of its channels, or some of its samples. The last fit is kept."""
        if np.ndim(part) or part != self._last[0]:
            self._last = (None if np.ndim(part) else part), self._fitted(part)
        return self._last[1]

    def _fitted(self, part: Any) -> Any:
        y, t, start = self["y"][part], self._arrays.get("t"), process_time()
        method: Any = srmd.decompose_channels if y.ndim > 1 or np.iscomplexobj(y) else srmd.decompose
        with warnings.catch_warnings(action="ignore"):
            result = method(y, t if t is None else t[part], fs=self._arrays.get("fs"), seed=self.seed)
        self.seconds += process_time() - start
        return result


def _widened(array: Array) -> Any:
    array = array.astype(float) if array.dtype == np.float32 else array
    return array if array.ndim else array.item()


def of_kind(result: Any, *kinds: str) -> Array:
    """For each row (K,), whether it is of one of the `kinds`."""
    return result.summary()["kind"].isin(kinds).to_numpy()


def oscillating(result: Any) -> Array:
    return ~of_kind(result, "trend")


def pitches(result: Any) -> Array:
    """For each row (K,) of `sources()`, its fundamental if it has one, and else its frequency."""
    table = result.summary()
    return table["fundamental"].fillna(table["frequency"]).to_numpy()
