"""A score that needs no truth: hide some samples, and see how well each way fills them in."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from experiments.common.signal import Array

HIDDEN_SHARE, LONGEST_RUN = 0.1, 20
_ORDERS = (1, 2, 4, 8, 16, 32, 64)


def hide(m: int, seed: int) -> Array:
    """A mask (m,) of runs that do not touch, and spare the two ends."""
    rng, hidden = np.random.default_rng(seed), np.zeros(m, bool)
    while hidden.mean() < HIDDEN_SHARE:
        length = rng.integers(1, LONGEST_RUN + 1)
        start = rng.integers(LONGEST_RUN, m - LONGEST_RUN - length)
        if not hidden[start - 1 : start + length + 1].any():
            hidden[start : start + length] = True
    return hidden


def by_line(t: Array, y: Array) -> Array:
    """`y` (m,) with straight lines in place of its NaNs."""
    seen = ~np.isnan(y)
    return np.interp(t, t[seen], y[seen])


def by_autoregression(y: Array) -> Array:
    """Evenly spaced `y` (m,) with its NaNs set to what is likeliest, from both sides, at AIC's order."""
    hidden, level = np.isnan(y), np.nanmean(y)
    filled = y - level
    taps = _fit(filled)
    shape = (y.size - taps.size + 1, y.size)
    whiten = sparse.diags_array(list(taps), offsets=list(range(taps.size)), shape=shape).tocsc()
    whiten = sparse.vstack([whiten, whiten[::-1, ::-1]]).tocsc()  # Backwards too, for gaps near the start.
    unknown = whiten[:, hidden]
    filled[hidden] = spsolve(unknown.T @ unknown, -unknown.T @ (whiten[:, ~hidden] @ filled[~hidden]))
    return filled + level


def _fit(y: Array) -> Array:
    """The whitening filter, oldest sample first, from the stretches that were seen whole."""
    orders = [order for order in _ORDERS if order <= y.size / 20]
    rows = np.lib.stride_tricks.sliding_window_view(y, orders[-1] + 1)
    rows = rows[~np.isnan(rows).any(axis=1)]
    fits = []
    for order in orders:
        weights = np.linalg.lstsq(rows[:, -1 - order : -1], rows[:, -1])[0]
        taps = np.append(-weights, 1)
        fits.append((len(rows) * np.log(np.mean((rows[:, -1 - order :] @ taps) ** 2)) + 2 * order, taps))
    return min(fits, key=lambda fit: fit[0])[1]
