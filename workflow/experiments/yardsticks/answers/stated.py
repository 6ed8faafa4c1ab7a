"""The answers as a result states them, for the tasks whose own rule works them out from the waveforms."""

from typing import Any

import numpy as np

from experiments.common.signal import Array
from experiments.yardsticks.answers import hearts, science, sounds
from experiments.yardsticks.answers.case import Case
from srmd._display.overview import Overview

_ADULT, _FETUS = (36, 210), (110, 180)  # Beats a minute.


def tides(case: Case) -> float:
    return science.tides(case, np.sqrt(2) * case.fit().summary()["rms"].to_numpy())


def hammer(case: Case) -> float:
    return science.hammer(case, case.fit().summary()["damping"].to_numpy())


def _hearts(result: Any, rates: tuple[int, int], duration: float) -> list[tuple[float, Array]]:
    """For each source with so many events a minute: its share of the energy, and their times."""
    shares = result.sources().summary()["energy_share"].to_numpy()
    found = [(shares[row], own["time"].to_numpy()) for row, own in result.events().groupby("source")]
    return [(share, times) for share, times in found if rates[0] < 60 * times.size / duration < rates[1]]


def _strongest_heart(case: Case, leads: list[Any], rates: tuple[int, int], tolerance: float) -> float:
    found = [each for lead in leads for each in _hearts(lead, rates, lead.y.size / case["fs"])]
    return hearts.f1(max(found, key=lambda each: each[0])[1], case, tolerance) if found else 0.0


def beats(case: Case) -> float:
    return _strongest_heart(case, [case.fit()], _ADULT, 0.15)


def fetal(case: Case) -> float:
    return _strongest_heart(case, [case.fit().channel(lead) for lead in range(len(case["y"]))], _FETUS, 0.05)


def fetal_one_lead(case: Case) -> float:
    return _strongest_heart(case, [case.fit(3)], _FETUS, 0.05)


def _rates(result: Any, t: Any = None) -> Array:
    """Where a row is silent, its rate is in no range."""
    return np.nan_to_num(result.rate(t))


def running(case: Case) -> float:
    return hearts.running(case, _rates)


def running_accel(case: Case) -> float:
    return hearts.running_accel(case, _rates)


def breathing(case: Case) -> float:
    """By the rhythm in the size of the strongest source that states one; or else by a mode of its own."""
    swings = [60 * source.swing for source in Overview(case.fit()).sources if 5 < 60 * source.swing < 40]
    return float(np.abs(swings[0] - case["rate"]).mean()) if swings else hearts.breathing(case, _rates)


def _pitch(case: Case, tolerance: float) -> float:
    """The share of the voiced frames in which the loudest wave in a voice's range has the pitch."""
    sources, voiced = case.fit().sources(), case["f0"] > 0
    size, rate = sources.envelope(case["times"][voiced]), _rates(sources, case["times"][voiced])
    is_wave = sources.summary()["fundamental"].notna().to_numpy()
    size = size * (is_wave[:, None] & (rate > sounds.LOWEST_VOICE) & (rate < sounds.HIGHEST_VOICE))
    if not size.any():
        return 0.0
    found = np.take_along_axis(rate, size.argmax(axis=0)[None], 0)[0] * size.any(axis=0)
    return float(np.mean(np.abs(found / case["f0"][voiced] - 1) <= tolerance))


def speech_pitch(case: Case) -> float:
    return _pitch(case, 0.2)


def singing_pitch(case: Case) -> float:
    return _pitch(case, 0.03)
