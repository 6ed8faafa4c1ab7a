"""The one cost of a model, which approximates −2 ln of its evidence.

cost = −2 ln likelihood(residual | noise) + penalty(noise) + Σ penalty(component) − orders(components)
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.data import Data
from srmd._auto.noise import whittle
from srmd._auto.noise.periodogram import StepPenalties
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array, dot, index, kernel

# The search penalties suit a few components: they imply a Poisson count, under which dozens never occur.
# A count that is open, as under a geometric law, costs this instead, and so wins from seven on.
_MANY = 15.0


class Misfit(NamedTuple):
    cost: float  # of the residual and the noise
    correction: Array  # in each bin, the residual's spectrum over that of the noise
    dof: Array  # of each bin in which the model answers for the data


def misfit(
    data: Data, noise: Process, white: Array, has_jumps: bool = False, gain: Array | float = 1.0
) -> Misfit:
    """Of a residual that the noise has whitened (m,), and whose power is then multiplied by a `gain` in each
    bin. A piecewise-constant correction takes up any colour that is left.

    Where the data have a stop band, the model may have been through that filter too. It then leaves the stop
    band as it is, however its components' ends leak there. Either way all the bins count, on one scale.
    A trend that `has_jumps` has been through no filter.
    """
    bins, penalties = data.bins, StepPenalties.of_cost(white.size)
    power, least = bins.exact(white) * gain, data.least / noise.shape(bins)
    shared = (
        noise.log_determinant - penalties.penalty + noise.surcharge + whittle.penalty(noise.terms, white.size)
    )

    def over(dof: Array, rest: float) -> Misfit:
        correction, cost = bins.piecewise_constant(power, least, penalties, dof)
        return Misfit(cost + shared + rest, correction, dof)

    whole = over(bins.dof, 0.0)
    if has_jumps or not (band := data.stop_band):
        return whole
    filtered = over(band.passed, band.cost - (bins.dof - band.passed).dot(noise.log_shape(bins)))
    return filtered if filtered.cost < whole.cost else whole


def uncorrected(noise: Process, residual: Array) -> float:
    """The misfit of a `residual` (m,) with a free scale in place of the spectral correction, up to a
    constant.

    It tells whether the data need a term's power at all, where a step could stand in for that term.
    """
    white = noise.whiten(residual)
    likelihood = white.size * math.log(white @ white + 1e-300) + noise.log_determinant
    return likelihood + noise.surcharge + whittle.penalty(noise.terms, white.size)


def orders(components: Iterable[Any]) -> float:
    """What it saves that the k of one kind could have been guessed in any of k! orders, if k is open."""
    counts = Counter(type(each) for each in components if each.search_penalty)
    return sum(map(orders_of, counts.values()))


def orders_of(count: int) -> float:
    return max(2 * math.lgamma(count + 1) - _MANY, 0.0)


def size_penalty(dof: float, spectrum: Spectrum, noise: Array) -> float:
    """Each degree of freedom costs 1 + ln(1 + its signal-to-noise ratio), given the `noise` in each cell.

    They fill the loudest cells, and share out the whole energy as those cells do.
    """
    return dof + _filled(spectrum.power / noise, np.array(spectrum.room, float), float(dof))


@kernel
def _filled(ratio: Array, room: Array, dof: float) -> float:
    """Σ ln(1 + ratio) over those degrees of freedom. Hoare's selection brings their cells to the front."""
    whole, low, high = dot(room, ratio), index(0), ratio.size
    while low < high and dof > 0:
        middle, last, held = (low + high) // 2, low, 0.0
        ratio[middle], ratio[low], room[middle], room[low] = (
            ratio[low],
            ratio[middle],
            room[low],
            room[middle],
        )
        for k in range(low + 1, high):
            if ratio[k] > ratio[low]:
                last, held = last + 1, held + room[k]
                ratio[k], ratio[last], room[k], room[last] = ratio[last], ratio[k], room[last], room[k]
        ratio[low], ratio[last], room[low], room[last] = ratio[last], ratio[low], room[last], room[low]
        if held >= dof:
            high = last
        else:
            room[last] = min(room[last], dof - held)
            low, dof = last + 1, dof - held - room[last]
    share, penalty = whole / (dot(room[:low], ratio) + 1e-300), 0.0
    for k in range(low):
        penalty += room[k] * np.log1p(ratio[k] * share)
    return penalty
