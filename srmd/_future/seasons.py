"""A season that the model holds steady may have changed of late. Its last cycles say by how much."""

import numpy as np

from srmd._auto.data import CALENDAR_COUNTS
from srmd._auto.noise.terms import NO_TERMS, POWER, relaxation
from srmd._base.compiled import Array
from srmd._future.drift import Change, Course
from srmd._future.lines import Onward

# In samples. A longer one has too many harmonics for the filter.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 3.5, 25.0
_RECENT, _MEMORY = 10, 15.0  # Cycles: that tell how much it wanders, and for which a change lasts.
# A season of the calendar's may change by as much as its noise. So many samples rule out half of that.
_SHORT = 400
_WALK = 1e-3  # The decay of a walk that stands in for the trend meanwhile.


def wandering(x: Array, rest: Array, lines: list[tuple[int, Onward]], own: Array) -> tuple[int, Array]:
    """The row of the strongest of the `lines` with a whole period, and a term at each of its harmonics.

    `rest` (m,) is what the lines leave at the times `x`, and `own` has the terms of the other parts.
    """
    energies, rows = dict[float, float](), dict[float, int]()
    for row, (part, *_) in lines:
        pitch = part.frequency / max(part.order, 1)
        is_whole = (
            _SHORTEST_PERIOD < 1 / pitch < _LONGEST_PERIOD and abs(pitch - 1 / round(1 / pitch)) * x[-1] < 0.5
        )
        if is_whole and not part.decay:
            key = round(pitch, 6)
            energies[key] = energies.get(key, 0.0) + part.energy
            rows.setdefault(key, row)
    if not rows:
        return 0, NO_TERMS
    pitch = max(energies, key=energies.__getitem__)
    recent, orders = slice(-int(_RECENT / pitch), None), np.arange(1, int(0.5 / pitch + 0.05) + 1)
    whole, noise = (np.var(np.diff(each)) / 2 + 1e-12 for each in (rest, rest[recent]))
    terms = np.array([[noise / 8 / orders.size, pitch / _MEMORY, min(k * pitch, 0.5), 0] for k in orders])
    start = np.vstack([terms, own, relaxation(noise / 4 / _WALK, _WALK)])
    changes = [Change(list(range(orders.size))), Change([-1]), Change([], white=1)]
    tuned = Course(x[recent], rest[recent] - rest[recent].mean(), start, noise / 2, 0.0).tuned(changes)
    terms = tuned.terms[: orders.size]
    terms[:, POWER] *= min(whole / noise, 1)  # The other terms are those of the whole record.
    if round(1 / pitch) in CALENDAR_COUNTS:
        terms[:, POWER] += min(whole, noise) / orders.size / (1 + (x.size / _SHORT) ** 2)
    return rows[pitch], terms
