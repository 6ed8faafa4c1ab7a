"""Spans of time as users write them, and the periods that they know."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from srmd._samples import SECONDS, Samples

_LONG_UNITS = re.compile(r"([\d.]+) *(?:(?P<month>mo|months?)|(?P<year>y|years?)|(?P<week>weeks?))", re.I)
_LEAST_CYCLES = 0.5  # Of a given period, in the record. Less cannot be told from a slope.
_SLACK = 0.1  # Cycles in the record by which one may pass the ceiling, as two months of unequal length do.


def in_unit(span: Any, samples: Samples) -> float:
    """A number as it is, and a duration such as "6h" in the unit of time. NaN if it is neither."""
    try:
        if not isinstance(span, timedelta | np.timedelta64):
            return np.nan if isinstance(span, bool | np.bool_) else float(span)
    except (TypeError, ValueError):
        if not isinstance(span, str):
            return np.nan
    try:
        if isinstance(span, str) and (long := _LONG_UNITS.fullmatch(span.strip())):
            seconds = float(long[1]) * SECONDS[str(long.lastgroup)]
        else:
            seconds = pd.Timedelta(
                re.sub(r"d\b", "D", span) if isinstance(span, str) else span
            ).total_seconds()
    except ValueError:
        return np.nan
    return seconds / (samples.seconds or np.nan)


def read_periods(periods: Any, samples: Samples, ceiling: float) -> list[float]:
    """Each once, in the unit of time. None may lie above the frequency `ceiling`."""
    span, found = float(np.ptp(samples.observed()[0])), list[float]()
    for given in [periods] if np.ndim(periods) == 0 else list(periods):
        period, shown = in_unit(given, samples), repr(given) if isinstance(given, str) else str(given)
        if not 0 < period < np.inf:
            spans = 'or a span such as "7D" or "1year"' if samples.seconds else "since t has no known unit"
            raise ValueError(f"periods has {shown}, which is no period; give a number above zero, {spans}")
        unit = " seconds" if samples.unit == "s" else ""
        if 1 / period > ceiling + _SLACK / span:
            raise ValueError(
                f"periods has {shown}, whose frequency is above the ceiling that the times and max_frequency "
                f"allow; give {1 / ceiling:.6g}{unit} or more" + ', or a span such as "7D"' * samples.dated
            )
        if span < _LEAST_CYCLES * period:
            raise ValueError(
                f"periods has {shown}, but the record spans only {span:.6g}{unit}; it needs half a cycle"
            )
        found += [] if np.isclose(found, period, 1e-9, 0).any() else [period]
    return found
