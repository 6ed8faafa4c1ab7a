"""A source that has its own form in each channel, as a train has."""

import numpy as np

from srmd._auto.channels.emitter import Emitter, received
from srmd._base.compiled import Array
from srmd._base.dsp import likeness
from srmd._fit.atoms import analytic
from srmd._fit.model import Part

_COPY = 0.9  # The correlation from which one channel's shape is another's, and a small delay means anything.


def hand_over(source: Emitter, fits: list[tuple[Array, Part]], lead: int, x: Array, shifts: Array) -> None:
    """`fits` has the atoms and the part of each channel, moved earlier by its shift.

    The channel `lead` gives the time course, and each one's gain is its size and phase beside that.
    """
    lag, forms = source.delays[lead] - shifts[lead], []
    course = analytic(fits[lead][0], x + lag)
    for c, (atoms, part) in enumerate(fits):
        if not atoms.size:
            source.gains[c] = 0
            forms.append((received(fits[lead][0], 1.0, -lag), [part]))
            continue
        z = analytic(atoms, x + source.delays[c] - shifts[c])
        if not shifts[c] and likeness(course, z) < _COPY:
            source.delays[c], z = lag, analytic(atoms, x + lag)
        size = (np.linalg.norm(z) + 1e-150) / (np.linalg.norm(course) + 1e-150)
        source.gains[c], late = size * np.exp(1j * np.angle(np.vdot(course, z))), shifts[c] - source.delays[c]
        stated = part._replace(energy=float(z.real @ z.real)).later(late, 1 / size)
        forms.append((received(atoms, 1 / source.gains[c], late), [stated]))
    source.take(*forms[lead], forms)
