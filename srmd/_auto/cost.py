"""The one cost of a model, which approximates −2 ln of its evidence.

cost = −2 ln likelihood(residual | noise) + price(noise) + Σ price(component)
"""

from typing import NamedTuple

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.data import Data
from srmd._auto.noise import whittle
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array

# The price of a stair: a part, and a part of ln m. Two cost more than a resonance, which should win a tie.
_STAIR = 3.0, 1.5
_RISE = 15.0  # For each factor of e by which the stairs rise. A peak belongs among the terms, as a band.
_NARROWEST = 16.0  # Degrees of freedom in a stair. A narrower one would stand in for a line.
_FEW = 4  # Times the cells that matter. Among more, it is quicker to pick those before sorting.


class Misfit(NamedTuple):
    cost: float  # of the residual and the noise
    stairs: Array  # in each bin, the residual's spectrum over that of the noise


def misfit(data: Data, noise: Process, residual: Array) -> Misfit:
    """The noise whitens the residual (m,) exactly, and a staircase takes up any colour that is left."""
    bins, shape = data.bins, noise.shape(data.bins)
    stair = _STAIR[0] + _STAIR[1] * np.log(residual.size)
    stairs, cost = bins.staircase(
        bins.exact(noise.whiten(residual)), data.least / shape, stair, _NARROWEST, data.heard
    )
    cost += _RISE * np.maximum(np.diff(np.log(stairs)), 0).sum()
    cost += noise.log_determinant - (bins.dof - data.heard) @ noise.log_shape(bins) - stair
    cost += noise.loudness.price if noise.loudness else 0.0
    return Misfit(cost + noise.surcharge + whittle.price(noise.terms, residual.size), stairs)


def size_price(dof: float, spectrum: Spectrum, noise: Array) -> float:
    """Each degree of freedom pays 1 + ln(1 + its signal-to-noise ratio), given the `noise` in each cell.

    They fill the loudest cells, and share out the whole energy as those cells do.
    """
    ratio = spectrum.power / noise
    if ratio.size <= dof and dof >= spectrum.room.sum():
        return float(dof + spectrum.room @ np.log1p(ratio))
    most = int(dof / spectrum.room.min()) + 1  # Cells that they can fill.
    order = np.argpartition(-ratio, most)[:most] if _FEW * most < ratio.size else np.arange(ratio.size)
    order = order[np.argsort(-ratio[order], kind="stable")]
    filled = np.minimum(np.cumsum(spectrum.room[order]), dof)
    filled[1:] -= filled[:-1].copy()
    each = ratio[order] * ((spectrum.room @ ratio) / (filled @ ratio[order] + 1e-300))
    return float(dof + filled @ np.log1p(each))
