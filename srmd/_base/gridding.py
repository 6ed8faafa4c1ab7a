"""Spreading scattered samples onto an even grid, so that short-time FFTs can screen features against them.

This is the first step of a non-uniform FFT, which FINUFFT does not offer with a known roll-off. It keeps the
samples' spectrum, and invents no value where there is none. For a whole transform, see `nufft.py`.
"""

import numpy as np

from srmd._base.compiled import Array, kernel
from srmd._base.lanes import exp

BLUR = 0.85  # Grid steps. Aliasing is then below 1e-3 for frequencies up to a quarter of the grid's rate.
MARGIN = 4  # Grid steps that a sample reaches to each side.


def roll_off(frequency: Array) -> Array:
    """The factor by which `spread` scales a frequency, given in cycles per grid step."""
    return np.exp(-2 * (np.pi * BLUR * frequency) ** 2)


def spread(position: Array, values: Array, size: int) -> Array:
    """Sum a small Gaussian per sample. Positions are in grid steps, at least MARGIN from both ends."""
    grid = np.zeros(size)
    _spread(position, values, grid)
    return grid


@kernel
def _spread(position: Array, values: Array, grid: Array) -> None:
    for i in range(position.size):
        first = int(position[i]) - MARGIN + 1
        near, offset = grid[first : first + 2 * MARGIN], first - position[i]
        height = values[i] / (BLUR * np.sqrt(2 * np.pi))
        for k in range(near.size):
            near[k] += height * exp(-0.5 * ((offset + k) / BLUR) ** 2)


def frames(grid: Array, first: int, hop: int, count: int, half: int) -> Array:
    """A view (count, 2·half + 1) of the stretches centred on first, first + hop, …; zero off the grid."""
    before = max(half - first, 0)
    after = max(first + (count - 1) * hop + half + 1 - grid.size, 0)
    padded = np.zeros(before + grid.size + after, np.float32)
    padded[before : before + grid.size] = grid
    size = padded.itemsize
    return np.ndarray(
        (count, 2 * half + 1), np.float32, padded, size * (first - half + before), (size * hop, size)
    )
