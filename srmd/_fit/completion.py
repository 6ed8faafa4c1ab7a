"""A fixed number of rows that sum to the signal, as users of EMD and VMD expect."""

import numpy as np
from scipy import fft

from srmd._base.compiled import Array

_ROUNDING = 1e-12  # Of the signal's size. A smaller residual has nothing in it to split.


def complete(modes: Array, labels: Array, rest: Array, count: int) -> Array:
    """`count` rows, highest frequency first, from `modes` (K, m) and the `rest` (m,), both in order of time.

    Modes with equal `labels` are one source, and are the first to be merged.
    """
    rows, sources = list(modes), labels.tolist()
    while len(rows) > count:
        _merge_one(rows, sources)
    size = max(np.abs(modes).max(initial=0), np.abs(rest).max())
    if len(rows) < count and np.abs(rest).max() <= _ROUNDING * size:
        rows, rest = [], rest + np.sum(modes, axis=0)
    if len(rows) < count:
        rows += _bands(rest, _even_edges(rest, count - len(rows)))
    else:  # Each row takes the part of the rest that is nearest to it in frequency.
        rows.sort(key=_centre)
        centres = np.array([_centre(row) for row in rows])
        edges = np.ceil((centres[1:] + centres[:-1]) / 2).astype(int)
        rows = [row + band for row, band in zip(rows, _bands(rest, edges), strict=True)]
    return np.array(sorted(rows, key=_centre, reverse=True))


def _power(row: Array) -> Array:
    return fft.dct(row / (np.abs(row).max() or 1.0), norm="ortho") ** 2


def _centre(row: Array) -> float:
    """The mean frequency, in steps of the cosine transform."""
    return float(np.average(np.arange(row.size), weights=_power(row) + 1e-300))


def _merge_one(rows: list[Array], labels: list[int]) -> None:
    """The weakest row joins the nearest; within a source, if any source has several."""
    unit = max(np.abs(row).max() for row in rows) or 1.0
    weakest = min(range(len(rows)), key=lambda k: (labels.count(labels[k]) == 1, np.std(rows[k] / unit)))
    row, label = rows.pop(weakest), labels.pop(weakest)
    hosts = [k for k in range(len(rows)) if labels[k] == label] or [
        k for k in (weakest - 1, weakest) if 0 <= k < len(rows)
    ]
    centre = _centre(row) + 1
    host = min(hosts, key=lambda k: abs(np.log((_centre(rows[k]) + 1) / centre)))
    rows[host] = rows[host] + row


def _even_edges(rest: Array, count: int) -> Array:
    """Between `count` bands, none of them empty, with equal shares of the amplitude spectrum.

    Equal shares of the power would crowd a red spectrum's bands into its lowest frequencies.
    """
    total = np.cumsum(np.sqrt(_power(rest)))
    edges, steps = np.searchsorted(total, total[-1] * np.arange(1, count) / count) + 1, np.arange(1, count)
    return np.minimum(np.maximum.accumulate(edges - steps) + steps, rest.size - count + steps)


def _bands(rest: Array, edges: Array) -> list[Array]:
    spectrum, band = fft.dct(rest, norm="ortho"), np.searchsorted(edges, np.arange(rest.size), "right")
    return [fft.idct(spectrum * (band == k), norm="ortho") for k in range(len(edges) + 1)]
