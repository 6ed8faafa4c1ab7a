"""Times and frequencies in the user's terms."""

from typing import Any

import numpy as np

from srmd._samples import SECONDS, Samples, typical_spacing

# A unit's name, and the seconds in it. Each is used from two of it on: a year is known as 365 days.
_DURATIONS = (("year", SECONDS["year"]), ("day", 86400.0), ("hour", 3600.0), ("minute", 60.0))
_PREFIXES = ("G", 1e9, 1e9), ("M", 1e6, 1e6), ("k", 1e3, 1e5), ("", 1.0, 0.0)  # And from where each is used.
_SEASONS = (
    ("yearly season", SECONDS["year"]),
    ("weekly cycle", SECONDS["week"]),
    ("daily cycle", SECONDS["day"]),
)
_OFF_SEASON = 0.01  # Of its frequency, at most. The tide of 23.93 hours must miss it by its own error.
_SLIP = 0.03  # Cycles over the record, by which a season may come earlier or later.
_FINEST = 1e-7  # Of a value. No smaller error is shown.
_COUNTED = 5.0  # Events a second, up to which they are counted by the minute, as a pulse is.
_HEARD = 20.0  # Hz, from which the pulses of a wave are heard as its pitch.
_SLOWEST_IN_HERTZ = 0.5
_RANGE_STEPS, _MOST_FIGURES = 3, 8  # The last figure of a range is at most a third of its width.
_FEW_CYCLES = 50  # In the record. With fewer, a fourth figure of the frequency means nothing.


def number(value: float, figures: int = 4) -> str:
    """With no exponent for a size that people write out."""
    text = f"{value:.{figures}g}"
    return f"{float(text):.0f}" if 10 <= abs(value) < 1e7 and "e" in text else text


def figures(value: float, error: float, most: int) -> int:
    """The significant figures that reach the first of the `error`, if that is known; up to the `most`."""
    if not (error > 0 and abs(value) > 0):
        return most
    return int(np.clip(np.floor(np.log10(abs(value))) - np.floor(np.log10(error / 0.95)) + 1, 1, most))


def percent(share: float) -> str:
    return f"{100 * share:.{3 if share >= 0.1 else 2}g} %" if share > 1e-6 else "0 %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float, most: int = 4, share: float = np.nan) -> str:
    """With up to the `most` figures, as far as a relative error of `share` supports them."""
    for name, size in _DURATIONS:
        if seconds >= 2 * size:
            return f"{_rounded(seconds / size, share, most)} {name}s"
    return f"{_rounded(seconds, share, most)} s"


def step(seconds: float) -> str:
    """Like `duration`, but a step of one day is no 24 hours."""
    whole = (f"1 {name}" for name, size in _DURATIONS if abs(seconds / size - 1) < 0.01)
    return next(whole, duration(seconds))


def _prefix(hertz: float) -> tuple[str, float]:
    return next((name, size) for name, size, least in _PREFIXES if hertz >= least)


def pace(frequency: float, samples: Samples, error: float = np.nan, most: int | None = None) -> str:
    """Such as "247 Hz" or "period 365 days", with no more figures than the `error` supports."""
    most = most or (3 if frequency * samples.offsets.max() < _FEW_CYCLES else 4)
    share = error / frequency
    if samples.seconds is None:
        rate, period = (_rounded(each, share, most) for each in (frequency, 1 / frequency))
        return f"{rate} per {samples.unit or 'unit'} (period {period})"
    if (hertz := frequency / samples.seconds) < _SLOWEST_IN_HERTZ:
        return f"period {duration(1 / hertz, most, share)}"
    prefix, size = _prefix(hertz)
    return f"{_rounded(hertz / size, share, most)} {prefix}Hz"


def _rounded(value: float, share: float, most: int) -> str:
    """`share` is its relative error."""
    return number(value, figures(value, share * value, most))


def measured(value: float, error: float) -> str:
    """Such as "12.4206 ± 0.0001": the error to its first figure."""
    if not 0 < error < abs(value):
        return number(value, figures(value, error, 6 if error == 0 else 4))
    error = max(error, _FINEST * abs(value))
    digits = -int(np.floor(np.log10(error / 0.95)))
    if not -3 < digits < 10:
        return f"{value:.{int(np.log10(abs(value) / error)) + 1}e} ± {error:.0e}"
    return f"{round(value, digits):.{max(digits, 0)}f} ± {round(error, digits):.{max(digits, 0)}f}"


def exact_pace(frequency: float, error: float, samples: Samples) -> str:
    """Such as "247.03 ± 0.02 Hz" or "period 12.4206 ± 0.0001 hours"."""
    if not error >= 0:
        return pace(frequency, samples)
    share = error / frequency
    if samples.seconds is None:
        period = measured(1 / frequency, share / frequency)
        return f"{_rounded(frequency, share, 4)} per {samples.unit or 'unit'} (period {period})"
    if (rate := frequency / samples.seconds) >= _SLOWEST_IN_HERTZ:
        prefix, size = _prefix(rate)
        return f"{measured(rate / size, share * rate / size)} {prefix}Hz"
    name, size = next(((f"{name}s", size) for name, size in _DURATIONS if 1 / rate >= 2 * size), ("s", 1.0))
    return f"period {measured(1 / (rate * size), share / (rate * size))} {name}"


def season(frequency: float, error: float, samples: Samples) -> str | None:
    """Such as "yearly season", if the frequency is the calendar's as far as its error tells."""
    for name, seconds in _SEASONS if samples.seconds and error >= 0 else ():
        cycles = frequency / (samples.seconds or 1.0) * seconds
        slack = max(3 * error, _SLIP / samples.offsets.max()) / frequency
        if abs(cycles - 1) < min(slack, _OFF_SEASON):
            return name
    return None


def is_pitch(frequency: float, samples: Samples) -> bool:
    return samples.seconds is not None and frequency / samples.seconds > _HEARD


def count_rate(frequency: float, samples: Samples, error: float = np.nan) -> str:
    """Such as "72 events a minute"."""
    share = error / frequency
    if samples.seconds is None:
        return f"an event every {_rounded(1 / frequency, share, 4)} {samples.unit or 'unit'}s"
    rate = frequency / samples.seconds
    if rate * 60 < 2:
        return f"an event every {duration(1 / rate, 4, share)}"
    if rate < _COUNTED:
        return f"{_rounded(60 * rate, share, 3)} events a minute"
    return f"{_rounded(rate, share, 4)} events a second"


def paces(first: float, last: float, samples: Samples, word: str) -> str:
    """Such as "10 to 90 Hz", with `word` between, and with the figures that tell the two apart."""
    unit, factor = frequency_unit(samples)
    top = max(first, last)
    most = max(3, figures(top * factor, abs(first - last) * factor / _RANGE_STEPS, _MOST_FIGURES))
    if samples.seconds and top / samples.seconds < _SLOWEST_IN_HERTZ:
        a, b = (pace(each, samples, most=most) for each in (first, last))
        return f"{a} {word} {b.removeprefix('period ')}"
    digits = most - 1 - int(np.floor(np.log10(top * factor)))
    a, b = (number(round(each * factor, digits), max(most, 4)) for each in (first, last))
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
