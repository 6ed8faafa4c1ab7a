"""What the whole model, background included, expects where nothing was observed."""

import numpy as np
from scipy import linalg, ndimage

from srmd._auto.model import Model
from srmd._auto.noise.periodogram import ON_GRID
from srmd._base.compiled import Array

_ORDERS = (2, 4, 8, 16, 32, 64, 128)
# Stretches seen whole: the fewest for a fit, and the most worth using.
_ROWS_PER_TAP, _MOST_ROWS = 20, 30_000
_SPARSEST = 0.5  # Samples per step of the span, for an autoregression to be tried.
_HISS = 1e-9  # Of the variance: keeps the fit to a noise-free residual well posed.


def expected(model: Model, t: Array) -> Array:
    """The expected signal at the sorted times `t`.

    A few terms cannot follow every fold of a real spectrum, such as a filter's edge. So on a grid, short
    gaps in the random part are bridged by an autoregression instead, if that predicts better.
    """
    data, process, values = model.data, model.noise, model.at(t)
    on_grid = np.abs(t - np.round(t)) < ON_GRID
    inside = on_grid & (t > 0) & (t < data.span)
    if not data.bins.on_grid or data.x.size < _SPARSEST * data.span or not inside.any():
        return values
    steps, seen = np.arange(int(data.span + 1.5), dtype=float), np.round(data.x).astype(np.int64)
    random = process.mean(model.solved, np.arange(len(process.terms)), steps)
    series, surprise = np.full((2, steps.size), np.nan)
    series[seen], surprise[seen] = process.levelled(model.residual), process.surprises(model.residual)
    if (taps := _autoregression(series, surprise)) is not None:
        where = np.round(t[inside]).astype(np.int64)
        missing = np.isnan(series)
        long = ndimage.binary_opening(missing, np.ones(2 * taps.size, bool))
        values[inside] += (_bridged(np.where(long, random, series), taps) - random)[where] * missing[where]
    return values


def _autoregression(series: Array, surprise: Array) -> Array | None:
    """The whitening filter that Akaike's criterion prefers, or None if it prefers the process."""
    gaps = np.concatenate([[0], np.cumsum(np.isnan(series))])
    for most in reversed(_ORDERS):
        ends = np.flatnonzero(gaps[most + 1 :] == gaps[: -most - 1]) + most
        if ends.size >= _ROWS_PER_TAP * most:
            break
    else:
        return None
    ends = ends[:: ends.size // _MOST_ROWS + 1]
    rows = series[ends[:, None] - np.arange(most + 1)]
    gram = rows.T @ rows
    gram += (_HISS * gram[0, 0] + 1e-300) * np.eye(most + 1)
    best, least = None, float(surprise[ends].sum())
    for order in (order for order in _ORDERS if order <= most):
        taps = np.append(
            1, -linalg.solve(gram[1 : order + 1, 1 : order + 1], gram[0, 1 : order + 1], assume_a="pos")
        )
        cost = ends.size * (1 + np.log(gram[0, : order + 1] @ taps / ends.size)) + 2 * order
        if cost < least:
            best, least = taps, cost
    return best


def _bridged(series: Array, taps: Array) -> Array:
    """`series` with its NaNs, and what lies past its ends, set so that the filter's output is least."""
    order = taps.size - 1
    padded = np.pad(series, 2 * order, constant_values=np.nan)
    unknown, padded = np.flatnonzero(np.isnan(padded)), np.nan_to_num(padded)
    precision = np.correlate(taps, taps, "full")
    lags = np.append(precision[order:], 0)
    band = np.zeros((order + 1, unknown.size))
    for k, row in enumerate(band):
        row[: unknown.size - k] = lags[np.minimum(unknown[k:] - unknown[: unknown.size - k], order + 1)]
    band[0] *= 1 + 1e-12
    score_vector = np.convolve(padded, precision, "same")[unknown]
    padded[unknown] = -linalg.solveh_banded(band, score_vector, lower=True)
    return padded[2 * order : -2 * order]
