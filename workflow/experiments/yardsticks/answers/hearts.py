"""The scores of the tasks on hearts: the times of beats, mains hum, and rates that change."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage, signal

from experiments.common.signal import Array
from experiments.yardsticks.answers.case import Case, of_kind

Rates = Callable[[Any], Array]  # From a result, the rate (K, m) of each row.
_ADULT, _FETUS = (5, 25), (15, 60)  # Hz: where a QRS complex has its energy.
_APART = 0.25  # Seconds between two beats, at least.
_RIM = 0.5  # Seconds at each end in which beats do not count.
_GHOST = 0.02  # Of a lead's power in the fetal band. A source with less is no heart.
PPGS = 2  # The first channels of a runner. The rest are the accelerometer's.
_MOTION = 0.1  # Of a mode's share in the PPGs. With more in the accelerometer, it is the runner's motion.


def _in_band(y: Array, band: tuple[float, float], fs: float) -> Array:
    return signal.sosfiltfilt(signal.butter(2, band, "bandpass", fs=fs, output="sos"), y)


def _beat_times(y: Array, band: tuple[float, float], fs: float) -> Array:
    """In seconds: the peaks of the running amplitude in the band that reach 0.3 of a usual one."""
    size = np.abs(ndimage.uniform_filter1d(_in_band(y, band, fs) ** 2, int(0.3 * _APART * fs))) ** 0.5
    least = 0.3 * np.median(ndimage.maximum_filter1d(size, int(6 * _APART * fs))) + 1e-12
    return signal.find_peaks(size, least, distance=_APART * fs)[0] / fs


def f1(found: Array, case: Case, tolerance: float) -> float:
    """Each true beat in turn claims the nearest free one."""
    truth, duration = case["beats"], case["y"].shape[-1] / case["fs"]
    is_free, is_hit = np.ones(found.size, bool), np.zeros(truth.size, bool)
    for k, time in enumerate(truth):
        apart = np.where(is_free, np.abs(found - time), np.inf)
        if apart.min(initial=np.inf) <= tolerance:
            is_hit[k], is_free[np.argmin(apart)] = True, False
    hits, misses, extras = (
        np.count_nonzero((times > _RIM) & (times < duration - _RIM))
        for times in (truth[is_hit], truth[~is_hit], found[is_free])
    )
    return 2 * hits / (2 * hits + misses + extras)


def beats(case: Case) -> float:
    """F1 within 150 ms, of the events; or with none, of the waves at a heart's rate."""
    sources = case.fit().sources()
    if not (rows := of_kind(sources, "events")).any():
        rows = sources.summary()["fundamental"].between(0.6, 3.5).to_numpy()
    return f1(_beat_times(sources.modes[rows].sum(axis=0), _ADULT, case["fs"]), case, 0.15)


def _fetal(case: Case, leads: list[Any]) -> float:
    """F1 within 50 ms, of the most regular source that beats 110 to 180 times a minute."""
    fs, hearts = case["fs"], []
    for lead in leads:
        for source in lead.sources().modes:
            if _in_band(source, _FETUS, fs).var() > _GHOST * _in_band(lead.y, _FETUS, fs).var():
                times = _beat_times(source, _FETUS, fs)
                hearts += [times] if 110 < 60 * fs * times.size / source.size < 180 else []
    return f1(min(hearts, key=lambda times: np.diff(times).std()), case, 0.05) if hearts else 0.0


def fetal(case: Case) -> float:
    result = case.fit()
    return _fetal(case, [result.channel(lead) for lead in range(len(case["y"]))])


def fetal_one_lead(case: Case) -> float:
    return _fetal(case, [case.fit(3)])


def hum(case: Case) -> float:
    """The largest error (µV) once the modes at the mains' first three harmonics are taken out."""
    result, second = case.fit(), int(case["fs"])
    order = np.clip(np.round(result.frequencies / 50), 1, 3)
    rows = (np.abs(result.frequencies - 50 * order) < 1) & ~of_kind(result, "events")
    error = case["y"] - result.modes[rows].sum(axis=0) - case["clean"]
    return float(1000 * np.abs(error[second:-second]).max())


def _frequencies(result: Any) -> Array:
    return result.instantaneous_frequency()


def _rate_error(case: Case, result: Any, rows: Array, rates: Rates, low: float, high: float) -> float:
    """The mean error, a minute, of the strongest of the `rows` in each window that is within the range.

    A window with none counts as an answer of zero.
    """
    rate, answers = 60 * rates(result)[rows], []
    energy = result.envelope()[rows] ** 2 * (rate != 0)
    for first, last in (case["windows"] * case["fs"]).astype(int):
        power = energy[:, first:last].mean(axis=1) + 1e-300
        mean = (energy * rate)[:, first:last].mean(axis=1) / power
        present = (low < mean) & (mean < high) & (power > 1e-200)
        answers.append(mean[present][np.argmax(power[present])] if present.any() else 0.0)
    return float(np.abs(answers - case["rate"]).mean())


def running(case: Case, rates: Rates = _frequencies) -> float:
    result = case.fit(0)
    return _rate_error(case, result, np.arange(len(result.modes)), rates, 50, 200)


def unmoved(modes: Array, y: Array, is_ppg: Array) -> Array:
    """Which of the `modes` (K, C, m) of `y` (C, m) are not the runner's motion, by any other channels."""
    shares = modes.var(axis=2) / y.var(axis=1)
    motion = shares[:, ~is_ppg].sum(axis=1) / max(np.count_nonzero(~is_ppg), 1)
    return motion < _MOTION * shares[:, is_ppg].mean(axis=1)


def running_accel(case: Case, rates: Rates = _frequencies) -> float:
    result, y = case.fit(), case["y"]
    rows = unmoved(result.modes, y, np.arange(len(y)) < PPGS)
    return _rate_error(case, result.channel(0), rows, rates, 50, 200)


def breathing(case: Case, rates: Rates = _frequencies) -> float:
    result = case.fit()
    return _rate_error(case, result, of_kind(result, "track", "band"), rates, 5, 40)
