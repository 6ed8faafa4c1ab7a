"""The penalties of a line: −2 ln of the prior chance of its frequency, and of its series of harmonics."""

import numpy as np

from srmd._auto import harmonic_series
from srmd._auto.component import Spectrum
from srmd._auto.data import Data
from srmd._base.compiled import Array

OPTION = 4.0  # For a decay or a growth, which about one line in eight has.
_LINE = 4.5  # For there being one more line. With it, noise alone gives one in about 200 records.
_SLOW = 6.0  # Cycles per record below which no frequency is likelier than another: red noise abounds there.
_DOUBT = 14.0  # Over the root of the cycles. The noise under a slow line is known from few frequencies.
_LOCKED = 4.0  # For the period being a whole number, as that of about one line in twelve is.
_CALENDAR = 4.0  # A period of the calendar's has the chance of so many over the number of samples.
# A season costs less for having harmonics: the chance is so many over the number of samples, and at most the
# second number.
_SEASON_SAMPLES, _SEASON_CHANCE = 70.0, 0.5
# For each factor of e by which the fundamental is weaker than the strongest; and of a season.
_WEAK, _WEAK_OF_SEASON = 2.0, 1.5
# A rate is chosen to resolve its signal, so a wave has a penalty for each share of its energy that folds,
# past the second number: what a sawtooth with four samples a cycle has.
_FOLDED, _FREELY_FOLDED = 80.0, 0.25
_FAINT = 1e-3  # Of a wave's energy. A weaker fundamental costs no more.


def folded(data: Data, frequencies: Array, energies: Array) -> float:
    """For the share of a wave's energy that lies above half the rate."""
    share = energies[frequencies > data.times.highest + 0.1 / data.span].sum() / energies.sum()
    return float(_FOLDED * max(share - _FREELY_FOLDED, 0)) if data.may_fold else 0.0


def free(data: Data, frequency: float) -> float:
    """The chance is spread evenly in thirds: up to half the mean rate, up to the ceiling, and by octaves."""
    cycles, top = frequency * data.span, data.times.ceiling * data.span
    usual = min(top, 0.5 * data.span + 1)
    chance = (cycles <= usual) / usual + 1 / top + 1 / ((cycles + _SLOW) * np.log1p(top / _SLOW))
    return float(_LINE - 2 * np.log(chance / 3) + _DOUBT / np.sqrt(cycles))


def is_calendars(data: Data, frequency: float) -> bool:
    return any(abs(frequency * period - 1) < 1e-9 for period in data.calendar)


def locked(data: Data, frequency: float) -> float:
    """Each octave of whole periods is as likely as the next."""
    if is_calendars(data, frequency):
        return float(2 * np.log(data.x.size / _CALENDAR))
    return float(
        _LINE + _LOCKED + 2 * np.log(np.log(data.span) / frequency) + _DOUBT / np.sqrt(frequency * data.span)
    )


def having_harmonics(data: Data, is_season: bool) -> float:
    return (
        float(min(harmonic_series.WAVE, -2 * np.log(min(_SEASON_SAMPLES / data.x.size, _SEASON_CHANCE))))
        if is_season
        else harmonic_series.WAVE
    )


def series(data: Data, orders: tuple[int, ...], energies: Array, is_season: bool) -> float:
    """For its length and its gaps, and for a weak fundamental."""
    if len(orders) == 1:
        return 0.0
    penalty = harmonic_series.penalty(orders, having_harmonics(data, is_season))
    penalty += (_WEAK_OF_SEASON if is_season else _WEAK) * np.log(
        energies.max() / (energies[0] + _FAINT * energies.max()) + _FAINT
    )
    return float(penalty)


def cells(data: Data, partials: Array, orders: Array, energies: Array, free: tuple[str, ...]) -> Spectrum:
    """A cell for each partial, and one for each free number, with the energy that fixes it."""
    # At half the sampling rate a partial has no phase.
    room = np.where(np.abs(partials - data.times.highest) * data.span < 0.1, 1.0, 2.0)
    sharpest = int(np.argmax(sharpness := orders**2 * energies))
    extra = [(sharpness if name == "frequency" else energies).sum() * _SHARE[name] for name in free]
    return Spectrum(
        np.append(partials, [partials[sharpest]] * len(free)),
        np.append(energies / room, extra),
        np.append(room, np.ones(len(free))),
    )


# Of a line's energy: what a typical error of each number would lose.
_SHARE = {"frequency": 0.1, "decay": 0.1, "growth": 0.03}
