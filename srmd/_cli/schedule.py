"""How a record's dates would go on, by the calendar and the clock on the wall."""

from typing import Any

import numpy as np
import pandas as pd

from srmd._base.cautions import held_back

_DAY = pd.Timedelta(days=1)
_MONTH = 365.25 / 12  # days
_USUAL = 0.8  # The share of the dates that must keep to a schedule. Holidays and slips are the rest.
_SHIFT = pd.Timedelta(hours=1)  # By which a time of day changes in UTC, when the clocks do.
_FEWEST_WEEKS = 3  # In fewer, a weekday may be absent by chance.


def continued(recent: Any, span: Any) -> Any:
    """The dates after the sorted `recent` ones, up to `span` later. None if they keep to no schedule."""
    wall = recent.tz_localize(None)
    # Whole days from the last, so that an hour more or less changes no date.
    days = pd.DatetimeIndex(wall.values[-1] + np.round((wall - wall[-1]) / _DAY).to_numpy().astype("m8[D]"))
    if days.is_unique and np.mean(abs(days - wall) <= _SHIFT) >= _USUAL:
        later = _monthly(days, days[-1] + span)
        later = _daily(days, days[-1] + span) if later is None else later
    elif (step := _usual_step(wall)) and _share(wall, step) > _share(recent, step):
        later = pd.date_range(wall[-1], wall[-1] + span, freq=step)
    else:
        return _otherwise(recent, span)
    if later is None:
        return _otherwise(recent, span)
    later = later[later > wall[-1]]
    return later.tz_localize(recent.tz, ambiguous=np.ones(len(later), bool), nonexistent="shift_forward")


def _usual_step(dates: Any) -> Any:
    return pd.Series(dates).diff().mode().iloc[0]


def _share(dates: Any, step: Any) -> float:
    """Of the steps that are whole multiples of `step`, if at least half are just that."""
    steps = dates[1:] - dates[:-1]
    return float(np.mean(steps % step == pd.Timedelta(0))) if np.mean(steps == step) >= 0.5 else 0.0


def _monthly(days: Any, end: Any) -> Any:
    """Every so many months: on one day, or on the first or last day or working day."""
    months, lengths = np.diff(12 * days.year + days.month), np.diff(days) / _DAY
    if months.min() < 1 or np.ptp(lengths) == 0 or np.median(np.abs(lengths - _MONTH * months)) > 2:
        return None
    apart, last = int(np.bincount(months).argmax()), days[-1]
    firsts = pd.date_range(last.replace(day=1), end, freq=pd.DateOffset(months=apart))[1:]
    usual = int(np.bincount(days.day).argmax())
    rules = [
        lambda first: first.replace(day=min(usual, first.days_in_month)),
        *(rule.rollforward for rule in (pd.offsets.MonthEnd(), pd.offsets.BMonthEnd(), pd.offsets.BDay())),
    ]
    hits = [np.mean([rule(day.replace(day=1)) == day for day in days]) for rule in rules]
    if max(hits) < _USUAL and _pattern(days):  # such as the third Friday
        return None
    later = pd.DatetimeIndex([rules[int(np.argmax(hits))](first) for first in firsts])
    return later[later <= end]


def _daily(days: Any, end: Any) -> Any:
    """On some days of each week, or every so many days."""
    every = pd.date_range(days[0], days[-1])
    filled = np.bincount(days.day_of_week, minlength=7) / np.maximum(
        np.bincount(every.day_of_week, minlength=7), 1
    )
    is_kept = (filled > filled.max() / 2) & (filled.max() >= _USUAL)
    if len(every) >= 7 * _FEWEST_WEEKS and np.mean(is_kept[days.day_of_week]) >= _USUAL:
        later = pd.date_range(days[-1], end)
        # A weekly date that a holiday has moved stands for its week.
        is_moved = is_kept.sum() == 1 and not is_kept[days[-1].day_of_week]
        return later[is_kept[later.day_of_week] & (later > days[-1] + 3 * is_moved * _DAY)]
    step = _usual_step(days)
    return pd.date_range(days[-1], end, freq=step) if _share(days, step) >= _USUAL else None


def _pattern(dates: Any) -> Any:
    with held_back():  # A warning of the type of the answer; either will do.
        return pd.infer_freq(dates)


def _otherwise(recent: Any, span: Any) -> Any:
    """By a pattern that pandas knows, such as working hours, or by an exact step with some dates missing."""
    step = _usual_step(recent)
    if pattern := _pattern(recent) or (step if _share(recent, step) >= _USUAL else None):
        return pd.date_range(recent[-1], recent[-1] + span, freq=pattern)[1:]
    return None
