"""Times that repeat. Many repeats mean a misreading: several signals, a counter, or stamps too coarse."""

from typing import Any

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._readers import timing
from srmd._readers.source import Axis, Column, Contents, InputError, Log
from srmd._samples import MIN_SAMPLES, SECONDS
from srmd._samples.times import difference

MANY = 0.1  # Of the samples. Fewer repeats are a logger's slips, or the hour when clocks go back.
_MOST_TRIED, _MOST_LABELS = 12, 100  # Columns that may name the signals, and numbers that one may use.
_COARSEST = 60.0  # Seconds. Rows that share an hour or a day are more likely several signals than a fast one.
_EVEN_RUNS = 0.25  # By which the count of rows under one stamp may vary.


def as_numbers(t: Any) -> Array:
    return t.asi8 if isinstance(t, pd.Index) else t


def elapsed(t: Any) -> Array:
    """Floats from the first, in the times' own ticks."""
    return difference(numbers := as_numbers(t), numbers[0])


def count(t: Any) -> int:
    """The samples whose time an earlier one has too."""
    steps = np.diff(as_numbers(t))
    return int(np.sum((steps if (steps >= 0).all() else np.diff(np.sort(as_numbers(t)))) == 0))


def are_many(t: Any) -> bool:
    return count(t) > MANY * len(t)


def refuse_groups(t: Any, source: Contents, others: list[Column], names: str) -> None:
    """Ask, if the values of one of the `others` tell the rows of each time apart."""

    def may_label(column: Column) -> bool:
        if column.kind != "number":
            return column.kind == "text"
        return not (column.head() % 1).any() and np.unique(column.head()).size <= _MOST_LABELS

    source.fetch(tried := list(filter(may_label, others))[:_MOST_TRIED])
    rank = pd.factorize(as_numbers(t))[0]
    for column in sorted(tried, key=lambda column: column.kind != "text"):
        codes, labels = column.labels()
        if 1 < len(labels) <= len(t) / MIN_SAMPLES and count(rank * len(labels) + codes) < MANY * count(t):
            raise InputError(
                f"the times in {names} repeat, once for each {column.name!r} "
                f"({', '.join(map(repr, labels[:5]))}{', …' * (len(labels) > 5)}); "
                f"give --group {column.name + '=' + labels[0]!r} for one, --group {column.name!r} for each, "
                "or --group none to fit them as one signal"
            )


def resolved(axis: Axis, names: str, header: Axis, is_given: bool, log: Log) -> Axis:
    """The `header` may give a rate. If the column `is_given` by the user, repeats are not refused."""
    t, repeated = axis.t, count(axis.t)
    if repeated > MANY * len(t):
        if not isinstance(t, pd.Index) and timing.is_counter(t):
            log.notes.append(f"{names} only counts the rows, and starts again")
            return header
        if header.fs:
            log.notes.append(f"the times in {names} repeat, so the header's rate is used")
            return header
        if (spread := _spread(axis, names, log)) is not None:
            return axis._replace(t=spread)
        if not is_given:
            raise InputError(
                f"{repeated:,} of the {len(t):,} times in {names} repeat. If the time has more parts, list "
                "them, as in --time date,hour; if the rows are even, give --fs; to fit them as they are, "
                "name the column with --time"
            )
    if repeated:
        log.doubts.append(f"{repeated:,} of the times in {names} repeat")
    return axis


def _spread(axis: Axis, names: str, log: Log) -> Any:
    """Even times within each stamp, if a logger wrote about as many rows under each. Else None."""
    t = axis.t
    x = (t - t[0]).total_seconds().to_numpy() if isinstance(t, pd.Index) else elapsed(t)
    starts = np.flatnonzero(np.diff(x, prepend=-np.inf))
    runs, steps = np.diff(starts, append=x.size), np.diff(x[starts])
    if runs.size < 4 or steps.min() < 0:
        return None
    usual, tick = float(np.mean(runs[1:-1])), float(np.median(steps))
    seconds = 1.0 if isinstance(t, pd.Index) else SECONDS.get(axis.unit)
    is_coarse = tick * seconds <= _COARSEST if seconds else tick == 1
    if not is_coarse or np.abs(runs[1:-1] - usual).max() > max(1, _EVEN_RUNS * usual):
        return None
    # The first and last stamps may be cut short.
    full = np.concatenate([[max(runs[0], round(usual))], runs[1:-1], [max(runs[-1], round(usual))]])
    within = np.arange(x.size) - np.repeat(starts, runs)
    within[: runs[0]] += full[0] - runs[0]
    shift = tick * within / np.repeat(full, runs)
    if (
        np.ptp(runs[1:-1]) and np.ptp(steps) < 1e-6 * tick
    ):  # The rate is steady, but no multiple of the ticks'.
        shift = np.polyval(np.polyfit(np.arange(x.size), x + shift, 1), np.arange(x.size)) - x
    log.doubts.append(
        f"about {usual:.3g} rows share each time in {names}, and were spread evenly over its step"
    )
    return t + (pd.to_timedelta(shift, "s") if isinstance(t, pd.Index) else shift)
