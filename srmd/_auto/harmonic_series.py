"""Which harmonics a wave has. Steady waves and wandering ones choose them by this one rule."""

import numpy as np

from srmd._base.compiled import Array

WAVE = 8.0  # For having harmonics at all.
_ORDER, _GAP = 0.8, 1.2  # For each order up to the highest, and more for each that is absent.
FAINT = 5.0  # Noise variances. A weaker harmonic is left out: its row would be mostly noise.


def penalty(orders: tuple[int, ...], having: float = WAVE) -> float:
    """For the length of a series and its gaps, and for `having` one."""
    return having + _ORDER * (orders[-1] - 1) + _GAP * (orders[-1] - len(orders))


def saving(gains: Array) -> Array:
    """What it saves to have a partial that explains so many noise variances, rather than a gap."""
    return np.maximum(gains - 2 * (1 + np.log1p(gains / 2)) + _GAP, 0)


def chosen(orders: Array, gains: Array, having: float = WAVE, faintest: float = FAINT) -> Array:
    """Those of the rising `orders` (n,) that make the cheapest series, given their `gains` (n,)."""
    saved = np.zeros(orders[-1])
    saved[orders - 1] = saving(gains) * (gains > faintest)
    total = np.cumsum(saved - _GAP - _ORDER)
    total[1:] -= having
    return np.flatnonzero(saved[: np.argmax(total) + 1]) + 1
