"""The one clustering, of tracks into modes and of modes into sources."""

import numpy as np

from srmd._base.compiled import Array


def hosts(affinities: Array) -> Array:
    """For each row of `affinities` (n, n): the column with the greatest, if that passes 1; or else itself.

    Each item has one host at most, so that no weak one can bridge two clusters. The first column wins a tie.
    """
    if not affinities.size:
        return np.zeros(0, int)
    return np.where(affinities.max(axis=1) > 1, affinities.argmax(axis=1), np.arange(len(affinities)))


def clusters(hosts: Array) -> list[Array]:
    """The connected components of the links from items to their hosts, in order of their first items."""
    labels = np.arange(hosts.size)
    for item, host in enumerate(hosts.tolist()):
        low, high = sorted((labels[item], labels[host]))
        labels[labels == high] = low
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
