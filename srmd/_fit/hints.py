"""What to tell a user whose signal gave little, or left a doubt."""

import numpy as np
from scipy import ndimage

from srmd._base.compiled import Array
from srmd._fit.model import FittedModel
from srmd._samples import Samples, typical_spacing

_MOST = 0.5  # Of the variance.
_AUDIBLE = 0.01  # Of the variance. Pulses in a weaker residual are the modes' own small errors.
# Samples in a stretch, and how many times the usual power makes it loud. Even red noise seldom has so much.
_STRETCHES = (5, 16.0), (40, 8.0)
_BESIDE, _PLAIN = 21, 0.25  # The stretches that tell the usual power; and the share that loud ones must hold.
_UNEVEN = 0.2  # The share of steps that are under half the typical one, from which times are truly uneven.


def hints(samples: Samples, kinds: Array, residual: Array) -> list[str]:
    """Sentences that say what is amiss and what to try; none if all is well."""
    unit = np.nanmax(np.abs(samples.y)) or 1.0
    left = np.nanvar(residual / unit) / (np.nanvar(samples.y / unit) or 1.0)
    if (kinds != "trend").any():
        if left <= _MOST:
            return _leftover(samples, residual / unit) if left > _AUDIBLE else []
        found = [f"The modes leave {left:.0%} of the variance: noise, or oscillations too broad to part."]
    else:
        found = ["No oscillation stands out from the noise."]
    found += _leftover(samples, residual / unit)
    x = samples.observed()[0]
    if np.mean(np.diff(x) < typical_spacing(x) / 2) > _UNEVEN:
        found.append("The times are uneven, so they allow a higher max_frequency: try one.")
    found.append("If it has spikes, try remove_outliers. For a fixed number of bands, use complete(n).")
    return found


def _leftover(samples: Samples, residual: Array) -> list[str]:
    """A sentence, if much of the residual lies in brief stretches that are far louder than the rest."""
    rest = residual[samples.in_order()]
    squares = (rest - np.median(rest)) ** 2
    for width, least in _STRETCHES:
        power = ndimage.uniform_filter1d(squares, width)
        is_loud = (
            power
            > least
            * ndimage.median_filter(power[::width], _BESIDE, mode="mirror").repeat(width)[: power.size]
        )
        if (share := squares[is_loud].sum() / (squares.sum() + 1e-300)) > _PLAIN:
            count = ndimage.label(is_loud)[1]
            what = "a pulse or burst" if count == 1 else f"about {count} pulses or bursts"
            return [f"The residual still holds {what}, with {share:.0%} of its energy."]
    return []


def aliases(model: FittedModel | None, atoms: Array) -> list[str]:
    """A sentence for each line or wave that would fit nearly as well at another frequency."""
    if model is None:
        return []
    parts = [model.parts[k] for k in np.unique(atoms["part"])]
    pairs = {(part.frequency / max(part.order, 1), part.alias): None for part in parts if part.alias > 0}
    said = {
        f"The frequency {own / model.step:.6g} (period {model.step / own:.6g}) may be an alias: "
        f"{other / model.step:.6g} (period {model.step / other:.6g}) fits these times nearly as well.": None
        for own, other in pairs
    }
    return list(said)
