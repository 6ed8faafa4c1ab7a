"""The scores of the tasks from astronomy, geophysics and engineering."""

import numpy as np

from experiments.common.scoring import match
from experiments.common.signal import Array
from experiments.yardsticks.answers.case import Case, oscillating, pitches

# By which an amplitude may be off: a share of it, or centimetres.
_TIDAL_SHARE, _TIDAL_CENTIMETRES = 0.1, 1.5
_WEATHER = 25  # Hours in the running mean that stands for it.
_OBLIQUITY, _LAGS = (35, 50), range(13)  # Thousands of years: the cycle's period, and the ice's delay.
_MISTUNED, _MISDAMPED = 0.002, 0.2
_DECAY_FROM, _DECAY_TO = 0.8, 0.1  # Of an envelope's peak: the part of its fall that gives the rate.


def _distances(wanted: Array, found: Array) -> Array:
    """From each of `wanted` to the nearest of `found`."""
    return np.abs(np.subtract.outer(wanted, found)).min(axis=1, initial=np.inf)


def _frequencies(case: Case) -> Array:
    result = case.fit()
    return result.frequencies[oscillating(result)]


def planets(case: Case) -> float:
    """The share of the periods that are found to half a cycle over the record."""
    return float(np.mean(_distances(1 / case["period"], _frequencies(case)) <= 0.5 / np.ptp(case["t"])))


def rrlyrae(case: Case) -> float:
    """The share of the stars whose strongest source has their period, as closely."""
    right = 0
    for star, period in enumerate(case["period"]):
        own = case["star"] == star
        sources = case.fit(own).sources()
        if (rows := np.flatnonzero(oscillating(sources))).size:
            strongest = rows[np.argmax(sources.summary()["energy_share"].to_numpy()[rows])]
            right += abs(pitches(sources)[strongest] - 1 / period) <= 0.5 / np.ptp(case["t"][own])
    return right / case["period"].size


def tides(case: Case, amplitudes: Array | None = None) -> float:
    """The share of the constituents whose nearest mode has their frequency and their amplitude."""
    result = case.fit()
    if not (rows := oscillating(result)).any():
        return 0.0
    apart = np.abs(np.subtract.outer(case["frequency"], result.frequencies[rows]))
    sizes = (result.envelope().mean(axis=1) if amplitudes is None else amplitudes)[rows][apart.argmin(axis=1)]
    slack = np.maximum(_TIDAL_SHARE * case["amplitude"], _TIDAL_CENTIMETRES)
    is_tuned = apart.min(axis=1) <= 0.5 / np.ptp(case["t"])
    return float(np.mean(is_tuned & (np.abs(sizes - case["amplitude"]) <= slack)))


def tidetable(case: Case) -> float:
    """The forecast's error over UTide's, both without the weather."""

    def miss(forecast: Array) -> float:
        error = forecast - case["y_next"]
        weather = np.lib.stride_tricks.sliding_window_view(error, _WEATHER).mean(axis=1)
        return float(np.std(error[_WEATHER // 2 : -(_WEATHER // 2)] - weather))

    return miss(case.fit().forecast(case["t_next"]).mean) / miss(case["y_next_utide"])


def obliquity(case: Case) -> float:
    """The correlation of the modes in its band with the computed obliquity, at the best lag."""
    result = case.fit()
    cycles = np.outer(_OBLIQUITY, result.frequencies)
    if not (rows := oscillating(result) & (cycles[0] < 1) & (cycles[1] > 1)).any():
        return 0.0
    tilts = [np.interp(case["t"] + lag, case["age"], case["obliquity"]) for lag in _LAGS]
    return float(np.corrcoef(case["sign"] * result.modes[rows].sum(axis=0), tilts)[0, 1:].max())


def wobble(case: Case) -> float:
    """The larger error (%) of the periods of the two strongest modes."""
    result = case.fit()
    if (rows := np.flatnonzero(oscillating(result))).size < 2:
        return 100.0
    power = result.modes[rows].reshape(rows.size, -1).var(axis=1)
    periods = np.sort(1 / result.frequencies[rows[np.argsort(power)[-2:]]])
    return float(100 * min(np.abs(periods / np.sort(case["period"]) - 1).max(), 1))


def _decay(envelope: Array) -> float:
    """Per sample, by a line through the logarithm; NaN if the fall is too short for one."""
    fall = envelope[np.argmax(envelope) :] / envelope.max()
    first = int(np.argmax(fall < _DECAY_FROM))
    last = int(np.argmax(fall < _DECAY_TO)) or fall.size
    return (
        -np.polyfit(np.arange(last - first), np.log(fall[first:last]), 1)[0] if last > first + 3 else np.nan
    )


def hammer(case: Case, dampings: Array | None = None) -> float:
    """The share of the resonances whose strongest mode has their frequency and their damping."""
    result, right = case.fit(), 0
    envelopes, power = result.envelope(), result.modes.var(axis=1)
    for frequency, damping in zip(case["frequency"], case["damping"], strict=True):
        tuned = oscillating(result) & (np.abs(result.frequencies / frequency - 1) <= _MISTUNED)
        if tuned.any():
            row = np.argmax(np.where(tuned, power, -1))
            found = _decay(envelopes[row]) * case["fs"] / (2 * np.pi * result.frequencies[row])
            found = found if dampings is None else dampings[row]
            right += abs(found / damping - 1) <= _MISDAMPED
    return right / case["frequency"].size


def mrs(case: Case) -> float:
    """The share of the lines that have a mode within the file's tolerance."""
    return float(np.mean(_distances(case["frequency"], _frequencies(case)) <= case["tolerance"]))


def bearing(case: Case) -> float:
    """The least error (%) of a stated fundamental."""
    rates = case.fit().sources().summary()["fundamental"].dropna().to_numpy()
    return float(100 * np.abs(rates / case["rate"] - 1).min(initial=1))


def chirp(case: Case) -> float:
    """The overlap of the best mode with the template, over both detectors."""
    return max([0.0] + [match(mode.ravel(), case["template"].ravel()) for mode in case.fit().modes])
