"""Complex channels: a source turns one way, and the other way too only where that is a peak of its own."""

import numpy as np
from scipy import special

from srmd._auto.noise.periodogram import Periodogram
from srmd._base.compiled import Array

_AROUND = 16  # Widths to each side, from which the level there is known to about a fifth.
_PER_DOF = 2.0  # About what each gains on the misfit, in the score's unit of two variances.
_CHANCE = 1e-5  # Of a false mirror image if that level were exact.


def stands_out(bins: Periodogram, rests: Array, wave: Array, dof: float) -> bool:
    """Whether the complex `wave` (m,) is louder in the `rests` (C, m) than its like is.

    Its like is the same wave at frequencies nearby. They see the misfit where the wave is loud, as at the
    start of a decay, which a noise that is the same at all times would make light of. The wave's `dof` were
    fitted to that misfit too.
    """
    power = np.abs(wave) ** 2
    reach = int(_AROUND * bins.length / bins.x[-1] * power.size * (power @ power) / power.sum() ** 2) + 1
    score = 0.0
    for rest in rests:
        turned = rest * wave.conj()
        real, imag = (bins.transform(part)[1 : reach + 1] for part in (turned.real, turned.imag))
        level = np.median(np.abs([real + 1j * imag, real - 1j * imag]) ** 2) / np.log(2)
        score += abs(turned.sum()) ** 2 / (power.size * level + 1e-300)
    return bool(score > special.gammainccinv(len(rests), _CHANCE) + _PER_DOF * dof)
