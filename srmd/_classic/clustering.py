"""The paper's grouping: DBSCAN on the time–frequency plane."""

import numpy as np
from scipy.spatial import KDTree
from sklearn.cluster import DBSCAN

from srmd._base.compiled import Array
from srmd._fit.atoms import waveform

_CROWDED = 20_000_000  # Neighbour pairs. DBSCAN lists them all, at 8 bytes each.
_CELLS_PER_EPS = 16


def cluster(atoms: Array, eps: float, min_samples: int, frequency_scale: float) -> Array:
    """A label from 0 for each atom. An atom left as noise joins the cluster of its nearest neighbour."""
    if atoms.size == 0:
        return np.zeros(0, np.int64)
    points = np.column_stack([atoms["time"], frequency_scale * atoms["frequency"]]) / eps
    labels = _dbscan(points, min_samples)
    noise = labels < 0
    if noise.all():
        return np.zeros(atoms.size, np.int64)
    if noise.any():
        labels[noise] = labels[~noise][KDTree(points[~noise]).query(points[noise])[1]]
    return labels


def _dbscan(points: Array, min_samples: int) -> Array:
    if len(points) ** 2 > _CROWDED:
        tree = KDTree(points)
        if tree.count_neighbors(tree, 1.0) > _CROWDED:
            # Points that share a small cell count as one weighted point, which bounds the memory.
            cells, cell, count = np.unique(
                np.round(points * _CELLS_PER_EPS), axis=0, return_inverse=True, return_counts=True
            )
            return (
                DBSCAN(_CELLS_PER_EPS, min_samples=min_samples).fit(cells, sample_weight=count).labels_[cell]
            )
    return DBSCAN(1.0, min_samples=min_samples).fit(points).labels_


def merge_weakest(atoms: Array, labels: Array, x: Array, count: int) -> Array:
    """The paper's rule without the truth: keep the count − 1 largest clusters, and join the rest."""
    found = int(labels.max(initial=-1)) + 1
    if found <= count:
        return labels
    norms = np.array([np.linalg.norm(waveform(atoms[labels == k], x)) for k in range(found)])
    rank = np.argsort(np.argsort(-norms))
    return np.minimum(rank, count - 1)[labels]
