"""The scores of the tasks on voices and notes."""

import numpy as np

from experiments.common.signal import Array
from experiments.yardsticks.answers.case import Case, of_kind

LOWEST_VOICE, HIGHEST_VOICE = 60, 500  # Hz
_AUDIBLE = 0.1  # Of the loudest mode's amplitude.


def _pitch(case: Case, tolerance: float) -> float:
    """The share of voiced frames in which the lowest audible tonal mode in a voice's range has the pitch."""
    result, voiced = case.fit(), case["f0"] > 0
    times = case["times"][voiced]
    size, frequency = result.envelope(times), result.instantaneous_frequency(times)
    present = size > _AUDIBLE * size.max(axis=0, initial=0)
    present &= (
        of_kind(result, "track", "events")[:, None] & (frequency > LOWEST_VOICE) & (frequency < HIGHEST_VOICE)
    )
    lowest = frequency.min(axis=0, where=present, initial=np.inf)
    return float(np.mean(np.abs(lowest / case["f0"][voiced] - 1) <= tolerance))


def speech_pitch(case: Case) -> float:
    return _pitch(case, 0.2)


def singing_pitch(case: Case) -> float:
    return _pitch(case, 0.03)


def _decibels(found: Array, truth: Array) -> Array:
    """Signal over distortion, along the last axis."""
    return 10 * np.log10(truth.var(axis=-1) / (found - truth).var(axis=-1))


def two_notes(case: Case) -> float:
    """Of the worse note, with the two strongest sources matched to the notes in the better way."""
    sources = np.pad(case.fit().sources().modes, ((0, 2), (0, 0)))
    pair = sources[np.argsort(-sources.var(axis=1))[:2]]
    return float(max(_decibels(each, case["notes"]).min() for each in (pair, pair[::-1])))


def voice_in_noise(case: Case) -> float:
    """The gain of `denoise`."""
    return float(_decibels(case.fit().denoise(), case["clean"]) - _decibels(case["y"], case["clean"]))
