"""Proposals of decaying lines: all those of a ring-down at once, by the matrix pencil; or one by itself."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from srmd._auto.curves.pieces import TrendFit, knot_spacing
from srmd._auto.curves.track import PENALTY
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.least_squares import is_possible
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.prewhitening import retimed, room, settle
from srmd._auto.kinds.lines.scan import impact_onset
from srmd._auto.model import Change, Model
from srmd._auto.noise import fitting
from srmd._base.compiled import TAU, Array
from srmd._base.pencil import Pencil

_FEWEST = 40  # Samples after the impact.
# Of so many parts of a record that rings down, the first has this many times the power of the last; and
# though lines beat, none has this many times that of an earlier one.
_PARTS, _FADED, _BEATING = 8, 4.0, 2.5
_SAMPLES, _LAGS = 4000, 500  # At most. The work grows as the first, times the square of the second.
# An eigenvalue counts from so many times the median, and this share of the largest.
_OVER_MEDIAN, _OF_LARGEST = 5.0, 1e-7
_EARLY = 0.4  # Of their length. Values whose energy has its middle before this fade.
_MOST_POLES = 80
_CONTACT = 12  # Samples after an impact within the record, in which the hammer may still be at work.


def rung(base: Model) -> Model | None:
    """What decays without oscillating is left to the trend."""
    data, model = base.data, base.changed(Change(base.optional))
    onset, y = impact_onset(data.y), model.without([model.trend])
    if not data.bins.is_even or y.size - onset < _FEWEST:
        return None
    powers = np.array([part.var() for part in np.array_split(np.diff(y[onset:]), _PARTS)])
    if powers[0] <= _FADED * powers[-1] or np.any(powers[1:] > _BEATING * np.minimum.accumulate(powers)[:-1]):
        return None
    start = onset + _CONTACT * bool(onset)
    rates, weights = _exponentials(y[start : start + _SAMPLES])
    lines = [
        Line(data, rate.imag / TAU, (1,), np.array([2 * weight]), start, -rate.real).from_onset(onset)
        for rate, weight in zip(rates, weights, strict=True)
    ]
    if not (lines := list(filter(is_possible, lines))):
        return None
    rest = y - sum(line.at(data.x) for line in lines)
    hiss = float(powers[-1] / 2)
    fit = TrendFit(
        data.x, rest, knot_spacing(data.span, min(line.frequency for line in lines)), PENALTY * hiss
    )
    model = model.changed(Change(trend=model.trend.with_pieces([fit.piece(0, y.size)])))
    draft = Draft(model, noise=data.quietest.having(max(hiss, data.least)))
    lines = sorted(lines, key=lambda line: -line.energy)[: room(draft)]
    draft.swap(lines, [])
    retimed(draft)
    for _ in range(2):
        settle(draft, [line for line in draft.lines if not line.is_given])
    draft.noise = fitting.rough(data.bins, draft.residual, data.quietest)
    return model.changed(draft.change())


def as_decay(draft: Draft, where: slice, values: Array, frequency: float) -> Iterator[Change]:
    """A line for `values` at those samples, if they fade: from the record's start, or from their own."""
    data, x = draft.data, draft.data.x[where]
    lag = float(np.average(x - x[0], weights=values**2 + 1e-300))
    for onset in {0, where.start or 0} if lag < _EARLY * (x[-1] - x[0]) else ():
        line, new = Line(data, frequency, onset=onset, decay=0.5 / (lag + 1)), draft.copy()
        if x[0] - data.x[onset] <= 2 * lag and new.put([line], rounds=8):
            retimed(new)
            yield new.change()


def _exponentials(y: Array) -> tuple[Array, Array]:
    """The complex rates and weights of those that stand above the noise in `y`."""
    pencil = Pencil(y, min(y.size // 3, _LAGS))
    count = np.count_nonzero(
        pencil.powers > max(_OVER_MEDIAN * np.median(pencil.powers), _OF_LARGEST * pencil.powers[0])
    )
    rates = pencil.rates(max(min(int(count), _MOST_POLES), 1))
    rates = np.minimum(rates.real, 0) + 1j * rates.imag
    return rates, linalg.lstsq(np.exp(np.outer(np.arange(y.size), rates)), y + 0j)[0]
