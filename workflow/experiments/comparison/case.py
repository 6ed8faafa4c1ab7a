"""One signal that every method is given."""

from typing import Any, NamedTuple

import numpy as np

from experiments.common.signal import Array


class Case(NamedTuple):
    name: str
    family: str
    t: Array  # (m,)
    y: Array  # (m,)
    truth: Array | None  # (K, m): what only a score sees
    n_modes: int
    snr_db: float | None = None


def checked(name: str, family: str, t: Any, y: Any, truth: Any, n_modes: int = 0) -> Case:
    """A case from a user's arrays, in order of time and without its missing samples."""
    if any(np.iscomplexobj(each) for each in (t, y, truth)):
        raise ValueError(f"{name} is complex; give real values")
    t, y = np.asarray(t, float), np.asarray(y, float)
    if y.ndim != 1 or t.shape != y.shape:
        raise ValueError(f"{name} has t of shape {t.shape} and y of shape {y.shape}; give both as (m,)")
    kept = np.flatnonzero(np.isfinite(t) & np.isfinite(y))
    kept = kept[np.argsort(t[kept], kind="stable")]
    if np.unique(t[kept]).size < 2:
        raise ValueError(f"{name} has fewer than two samples at different times")
    if truth is None:
        return Case(name, family, t[kept], y[kept], None, n_modes)
    truth = np.atleast_2d(np.asarray(truth, float))
    if truth.shape[1:] != y.shape:
        raise ValueError(f"{name} has true modes of shape {truth.shape}; give them as (K, {y.size})")
    if not (np.isfinite(truth[:, kept]).all() and truth[:, kept].any(axis=1).all()):
        raise ValueError(f"a true mode of {name} is zero or not finite, so it has no relative error")
    return Case(name, family, t[kept], y[kept], truth[:, kept], len(truth))
