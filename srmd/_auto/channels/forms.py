"""A source that has its own form in each channel, as a train has."""

import numpy as np

from srmd._auto.channels.emitter import Emitter, Forms, received
from srmd._base.compiled import Array
from srmd._base.dsp import likeness
from srmd._fit.atoms import analytic
from srmd._fit.model import Part

_COPY = 0.9  # The correlation from which one channel's shape is another's, and a small delay means anything.


def with_forms(
    source: Emitter, fits: list[tuple[Array, Part]], lead: int, shifts: Array, explained: Array
) -> Emitter:
    """`fits` has the atoms and the part of each channel, moved earlier by its shift.

    The channel `lead` gives the time course, and each one's gain is its size and phase beside that.
    """
    x, delays, gains = source.x, source.delays.copy(), np.zeros(len(fits), complex)
    lag, forms = delays[lead] - shifts[lead], []
    course = analytic(fits[lead][0], x + lag)
    for c, (atoms, part) in enumerate(fits):
        if not atoms.size:
            forms.append((received(fits[lead][0], 1.0, -lag), [part]))
            continue
        z = analytic(atoms, x + delays[c] - shifts[c])
        if not shifts[c] and likeness(course, z) < _COPY:
            delays[c], z = lag, analytic(atoms, x + lag)
        size = (np.linalg.norm(z) + 1e-150) / (np.linalg.norm(course) + 1e-150)
        gains[c], late = size * np.exp(1j * np.angle(np.vdot(course, z))), shifts[c] - delays[c]
        stated = part._replace(energy=float(z.real @ z.real)).later(late, 1 / size)
        forms.append((received(atoms, 1 / gains[c], late), [stated]))
    return source.having(*forms[lead], delays=delays, forms=Forms(forms, gains, explained))
