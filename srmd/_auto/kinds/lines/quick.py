"""A few lines that may be all there is in a short record, and the signs that there is more."""

from collections.abc import Iterator

import numpy as np

from srmd._auto import harmonic_series
from srmd._auto.kinds.lines import penalties
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.revisions import locked
from srmd._auto.kinds.lines.scan import Scan
from srmd._auto.model import Change, Model
from srmd._auto.noise import bands, fitting
from srmd._auto.proposal import Rng
from srmd._base.dsp import mean_square

_MOST_LINES = 4
# What each explains at least: in noise variances, and of all that is left.
_PLAIN_GAIN, _PLAIN_SHARE = 40.0, 0.15
_FEWEST_CYCLES = 3.0  # In the record. A slower line may be a trend.
_APART = 1.25  # Ratio of their frequencies. Closer lines may be one track.
_ROUNDS = 6  # Of fitting, since nothing refits a quick fit.
# Noise variances from which the moves are tried: at any frequency, and at one of the calendar's. Each is
# about two thirds of what would lower the cost.
_SUSPECT, _SUSPECT_SEASON = 16.0, 9.0
_ORDERS = np.arange(1, 9)


def few(model: Model, _: Rng) -> Iterator[Change]:
    """The lines that stand out plainly, if they are few and far apart."""
    draft, data = Draft(model), model.data
    while (scan := Scan(draft)).steady.max() > _PLAIN_GAIN:
        peaks = [
            line for _, line in scan.peaks(_PLAIN_GAIN, 1) if line.frequency * data.span > _FEWEST_CYCLES
        ]
        if not peaks or len(draft.lines) == _MOST_LINES or scan.gain(peaks[0]) < _PLAIN_SHARE * data.x.size:
            return
        if len(bands.close_runs([*draft.lines, *peaks], _APART)) <= len(draft.lines):
            return
        if not draft.put(peaks, rounds=_ROUNDS):
            return
        draft.noise = fitting.plain(draft.residual, data.quietest)
    if draft.lines:
        yield draft.change()._replace(max_gain=0.0)


def locking(model: Model, _: Rng) -> Iterator[Change]:
    """Each line at a whole period, if it is near one."""
    for line in model.components:
        if isinstance(line, Line) and not line.is_locked:
            for form in locked(model, line):
                if found := Draft(model).solve([form], [line]):
                    yield Change([line], found.lines)


def may_be_incomplete(model: Model) -> bool:
    """Whether the residual hints at another line, a harmonic or a decay. Several lines may be one wave."""
    draft, data = Draft(model), model.data
    if len(draft.lines) != 1:
        return True
    line, frequency = draft.lines[0], data.times.frequency
    gains = data.times.power(draft.white) * (2 / (data.x.size * mean_square(draft.white)))
    seasons = np.interp([1 / period for period in data.calendar], frequency, gains)
    if gains.max() > _SUSPECT or seasons.max(initial=0) > _SUSPECT_SEASON:
        return True
    own = np.interp(line.frequency * _ORDERS, frequency, gains, right=0)
    having = penalties.having_harmonics(data, line.is_season)
    has_harmonics = bool((harmonic_series.chosen(_ORDERS, own, having, 0.0) > 1).any())
    return has_harmonics or draft.promises(line, line.but(decay=0.0), "decay")
