"""Times and frequencies in the user's terms."""

from typing import Any

import numpy as np

from srmd._samples import SECONDS, Samples, typical_spacing

# A unit's name, and the seconds in it. Each is used from two of it on: a year is known as 365 days.
_DURATIONS = (("year", SECONDS["year"]), ("day", 86400.0), ("hour", 3600.0), ("minute", 60.0))
_SLOWEST_IN_HERTZ = 0.5
_FEW_CYCLES = 50  # In the record. With fewer, a fourth figure of the frequency means nothing.


def number(value: float, figures: int = 4) -> str:
    """With no exponent for a size that people write out."""
    text = f"{value:.{figures}g}"
    return f"{float(text):.0f}" if 100 <= abs(value) < 1e7 and "e" in text else text


def percent(share: float) -> str:
    return f"{100 * share:.{3 if share >= 0.1 else 2}g} %" if share > 1e-6 else "0 %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float, figures: int = 4) -> str:
    for name, size in _DURATIONS:
        if seconds >= 2 * size:
            return f"{number(seconds / size, figures)} {name}s"
    return f"{number(seconds, figures)} s"


def step(seconds: float) -> str:
    """Like `duration`, but a step of one day is no 24 hours."""
    whole = (f"1 {name}" for name, size in _DURATIONS if abs(seconds / size - 1) < 0.01)
    return next(whole, duration(seconds))


def hertz(value: float, figures: int) -> str:
    prefix, size = next(pair for pair in (("G", 1e9), ("M", 1e6), ("k", 1e5), ("", 0)) if value >= pair[1])
    return f"{number(value / (1e3 if prefix == 'k' else size or 1), figures)} {prefix}Hz"


def pace(frequency: float, samples: Samples) -> str:
    """Such as "247 Hz" or "period 365 days"."""
    figures = 3 if frequency * samples.offsets.max() < _FEW_CYCLES else 4
    if samples.seconds is None:
        unit = samples.unit or "unit"
        return f"{number(frequency, figures)} per {unit} (period {number(1 / frequency, figures)})"
    rate = frequency / samples.seconds
    return hertz(rate, figures) if rate >= _SLOWEST_IN_HERTZ else f"period {duration(1 / rate, figures)}"


def paces(first: float, last: float, samples: Samples, word: str) -> str:
    """Such as "10 to 90 Hz", with `word` between."""
    unit, factor = frequency_unit(samples)
    if samples.seconds and max(first, last) / samples.seconds < _SLOWEST_IN_HERTZ:
        return f"{pace(first, samples)} {word} {pace(last, samples).removeprefix('period ')}"
    digits = 2 - int(np.floor(np.log10(max(first, last) * factor)))
    a, b = (number(round(each * factor, digits)) for each in (first, last))
    return f"{a} {word} {b} {unit.removeprefix('cycles ')}"


def frequency_unit(samples: Samples) -> tuple[str, float]:
    """The name of a unit that suits the record, and what to multiply frequencies by."""
    if samples.seconds is None:
        return f"cycles per {samples.unit or 'unit'}", 1.0
    spacing = typical_spacing(np.sort(samples.offsets)) * samples.seconds
    if spacing < SECONDS["min"]:
        return "Hz", 1 / samples.seconds
    name = "day" if spacing < 0.9 * SECONDS["day"] else "year"
    return f"cycles per {name}", SECONDS[name] / samples.seconds


def time_label(samples: Samples) -> str:
    if samples.dated:
        return "Date (UTC)" if samples.zone else "Date"
    return f"Time ({samples.unit.replace('sample', 'samples')})" if samples.unit else "Time"


def moment(offset: float, samples: Samples) -> str:
    span, time = float(samples.offsets.max()), samples.times_at(np.array([offset]))[0]
    if samples.dated:
        date: Any = str(time).replace("T", " ")
        return date[: 10 if span > 60 * SECONDS["day"] else 16 if span > SECONDS["h"] else 19]
    unit = f" {samples.unit}" if samples.seconds and samples.unit != "year" else ""
    return f"{time:.{max(0, 2 - int(np.floor(np.log10(span))))}f}{unit}"
