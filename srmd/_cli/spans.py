"""The times that --resample and --forecast ask for."""

from typing import Any

import numpy as np
import pandas as pd

from srmd._cli import schedule
from srmd._readers import InputError
from srmd._samples import MAX_SAMPLES, Samples, typical_spacing
from srmd._samples.periods import in_unit

_PATTERN = 120  # The last so many dates show whether they are months, or working days.
_LEEWAY = 0.2  # Of a step. Calendar months differ from the mean one by less.


def span_of(samples: Samples, text: str, option: str) -> float:
    """In the unit of time, from a number or a duration like 6h."""
    if not 0 < (size := in_unit(text, samples)) < np.inf:
        raise InputError(
            f"{option} {text!r} is no step or span of time; give a positive number, or for dates the like "
            "of 6h, 1D or 3months"
        )
    return size


def new_times(samples: Samples, step: str) -> Any:
    """Even times over the record, `step` apart."""
    size = span_of(samples, step, "--resample")
    if (count := samples.offsets.max() / size + 1 + 1e-9) > MAX_SAMPLES:
        raise InputError(
            f"--resample {step} gives {count:,.0f} rows, past {MAX_SAMPLES:,}; give a larger step"
        )
    return samples.times_at(size * np.arange(int(count)))


def later_times(samples: Samples, span: str) -> Any:
    """The times after the record's last, up to `span` later, as the record would have gone on."""
    size, offsets = span_of(samples, span, "--forecast"), np.unique(samples.offsets)
    step = typical_spacing(offsets)
    if (count := size / step + _LEEWAY) > MAX_SAMPLES:
        raise InputError(f"--forecast {span} gives {count:,.0f} rows, past {MAX_SAMPLES:,}; give less")
    times = samples.times_at(offsets[-1] + step * np.arange(1, int(count) + 1))
    if samples.dated:
        recent = pd.DatetimeIndex(samples.localised(np.unique(samples.t)[-_PATTERN:]))
        if (dates := schedule.continued(recent, pd.Timedelta(seconds=size + _LEEWAY * step))) is not None:
            times = dates if samples.zone else dates.to_numpy()
    if not len(times):
        unit = " seconds" if samples.dated else ""
        raise InputError(
            f"--forecast {span} is less than the step between samples, {step:.6g}{unit}; give a longer span"
            + ", such as 30D or 24months" * samples.dated
        )
    return times
