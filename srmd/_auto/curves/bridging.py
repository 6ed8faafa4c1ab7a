"""Keeping a curve tame where no sample holds it: in gaps, and beyond its ends."""

from collections.abc import Callable

import numpy as np

from srmd._base.compiled import Array

Function = Callable[[Array], Array]

_GAP = 2.0  # Steps. Between closer samples a curve cannot stray.
_MARGIN = 0.25  # Of its range at the samples, by which a curve may pass that range.
_POINTS = np.linspace(0, 1, 18)[1:-1]  # At which a gap is looked at.
_ROUNDING = 1e-9  # Of a constant.


def bridged(curve: Function, x: Array) -> Function:
    """The `curve`, which was fitted at the sorted `x`, as a function of sorted times.

    Where it leaves its range in a gap, the samples say nothing of it, and a straight line takes its place.
    Beyond its ends it goes on only as far as that range.
    """
    known, gaps = curve(x), np.flatnonzero(np.diff(x) > _GAP)
    margin = _MARGIN * np.ptp(known) + _ROUNDING * np.abs(known).max()
    low, high = known.min() - margin, known.max() + margin
    inside = curve((x[gaps, None] + _POINTS * np.diff(x)[gaps, None]).ravel()).reshape(-1, _POINTS.size)
    wild = 1 + gaps[~((inside >= low) & (inside <= high)).all(axis=1)]

    def tame(t: Array) -> Array:
        values = np.clip(curve(t), low, high)
        if wild.size:
            is_wild = np.isin(np.searchsorted(x, t), wild)
            values[is_wild] = np.interp(t[is_wild], x, known)
        return values

    return tame
