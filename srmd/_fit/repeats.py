"""How often events repeat: the period of a sequence of them, its error, and the rate at each time."""

import numpy as np
from scipy import special

from srmd._base.compiled import Array
from srmd._fit.events import PAUSE

_FEWEST = 6  # Events. Fewer can hardly be told from chance.
_IN_A_CYCLE = 4  # Events at most, spurious ones included.
_JITTERS = 0.01, 0.03, 0.1  # Of the period: how far one cycle may differ from it, from a clock to a heart.
_MOST_TRIED = 200  # Periods, and five times as many events.
_REPEATED = 0.6  # The share of the events that must come again a period later.
_CHANCE = 1e-3  # That random events are given a period.
_AS_GOOD = 0.8  # Of the best share. A multiple of the period does as well as the period itself.
_NEXT_CYCLE = 0.3  # Of the period, by which an event's successor may miss its time.
_SPOILT = 6.0  # Median deviations from the usual cycle, which are four standard ones.
_PATTERNS = np.arange(1, 9)  # Periods after which the samples may repeat. Longer patterns add little.
_SEVERAL = 0.75  # Of the period. If the usual interval is shorter, a cycle has several events.


def _misses(times: Array, period: Array | float) -> Array:
    """By how much the nearest event misses the time a period after each."""
    wanted = times + period
    return times[np.searchsorted((times[1:] + times[:-1]) / 2, wanted)] - wanted


def period(times: Array) -> float:
    """The shortest lag after which most of the sorted `times` come again, or NaN.

    It is a peak of the events' autocorrelation, so spurious events and several in a cycle do no harm.
    """
    if times.size < _FEWEST:
        return np.nan
    times = times[: 5 * _MOST_TRIED]
    lags = np.unique(np.concatenate([times[k:] - times[:-k] for k in range(1, _IN_A_CYCLE + 1)]))
    lags = lags[(lags > 0) & (lags < np.ptp(times) / (_FEWEST - 2))]
    lags = lags[:: lags.size // _MOST_TRIED + 1, None]
    misses, has_room = np.abs(_misses(times, lags)) / lags, times + lags <= times[-1]
    # Events may crowd into part of the record, so chance is judged by their usual interval.
    density, tried = 1 / np.median(np.diff(times)), has_room.sum(axis=1)
    for jitter in reversed(_JITTERS):
        hits = ((misses <= jitter) & has_room).sum(axis=1)
        by_chance = -np.expm1(-2 * jitter * lags[:, 0] * density)
        # One hit is the pair that gave the lag.
        is_sure = special.bdtrc(hits - 2, tried - 1, by_chance) < _CHANCE / (len(_JITTERS) * lags.size + 1)
        shares = hits / tried * is_sure
        if shares.max(initial=0) >= _REPEATED:
            lag = float(lags[np.argmax(shares >= _AS_GOOD * shares.max()), 0])
            own = _misses(times, lag)
            return lag + float(np.median(own[np.abs(own) <= 2 * jitter * lag]))
    return np.nan


def timing_error(rate: float, count: float, step: float) -> float:
    """Of a `rate` that rests on `count` jumps or pulses, each of which lies anywhere between two samples.

    Those errors average out, except as far as a few periods make a whole number of steps.
    """
    steps = _PATTERNS / (rate * step)
    shared = np.sinc(count * (steps - np.round(steps)) / 2) ** 2 / _PATTERNS**2
    return float(rate**2 * step / count * np.sqrt(shared.sum() / 3))


def cycles(times: Array, rate: float) -> Array:
    """The length (n − 1,) of the cycle that starts at each event but the last; NaN in a pause.

    That is the interval to the next event, unless a cycle at the `rate` has several.
    """
    lengths = np.diff(times)
    if np.median(lengths) * rate < _SEVERAL:
        misses = _misses(times, 1 / rate)[:-1]
        return np.where(np.abs(misses) * rate < _NEXT_CYCLE, 1 / rate + misses, np.nan)
    return np.where((lengths > PAUSE * np.median(lengths)) | (lengths <= 0), np.nan, lengths)


def rate_at(times: Array, rate: float, x: Array) -> Array:
    """One over the cycle that each time lies in. The first and the last hold for their length beyond."""
    lengths = cycles(times, rate)
    own = lengths[np.clip(np.searchsorted(times, x) - 1, 0, lengths.size - 1)]
    return np.where((x >= times[0] - own) & (x <= times[-1] + own), 1 / own, np.nan)


def regular_cycles(times: Array, rate: float) -> Array:
    """The lengths of the cycles, without those that a missed or a spurious event has spoilt."""
    lengths = cycles(times, rate)
    lengths = lengths[np.abs(lengths * rate - 1) < _NEXT_CYCLE]
    if not lengths.size:
        return lengths
    misses = np.abs(lengths - np.median(lengths))
    return lengths[misses <= max(_SPOILT * np.median(misses), min(_JITTERS) / rate)]
