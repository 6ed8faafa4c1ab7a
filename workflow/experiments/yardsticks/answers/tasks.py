"""The tasks, their files and their pass marks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from experiments.yardsticks.answers import hearts, science, sounds, stated
from experiments.yardsticks.answers.case import Case


class Task(NamedTuple):
    prefix: str  # of its files' names
    rule: Callable[[Case], float]
    mark: float
    sense: int = 1  # 1 if a score must reach the mark, and −1 if it may not pass it


TASKS = {
    "planets": Task("planets", science.planets, 1),
    "rrlyrae": Task("rrlyrae", science.rrlyrae, 0.8),
    "tides": Task("tides", science.tides, 0.8),
    "tidetable": Task("tidetable", science.tidetable, 1.25, -1),
    "obliquity": Task("obliquity", science.obliquity, 0.8),
    "wobble": Task("wobble", science.wobble, 1, -1),
    "hammer": Task("hammer", science.hammer, 1),
    "mrs": Task("mrs", science.mrs, 1),
    "bearing": Task("bearing", science.bearing, 2, -1),
    "chirp": Task("chirp", science.chirp, 0.7),
    "beats": Task("beats", hearts.beats, 0.98),
    "noisy_beats": Task("noisybeats", hearts.beats, 0.9),
    "fetal": Task("fetal", hearts.fetal, 0.9),
    "fetal_one_lead": Task("fetal", hearts.fetal_one_lead, 0.9),
    "running": Task("running", hearts.running, 5, -1),
    "running_accel": Task("running", hearts.running_accel, 5, -1),
    "breathing": Task("breathing", hearts.breathing, 2, -1),
    "hum": Task("hum", hearts.hum, 25, -1),
    "speech_pitch": Task("speech", sounds.speech_pitch, 0.9),
    "singing_pitch": Task("singing", sounds.singing_pitch, 0.9),
    "two_notes": Task("notes", sounds.two_notes, 10),
    "voice_in_noise": Task("voice", sounds.voice_in_noise, 3),
}
# For the other tasks, the rule already reads only stated frequencies, or the rows themselves.
STATED = {
    "tides": stated.tides,
    "hammer": stated.hammer,
    "beats": stated.beats,
    "noisy_beats": stated.beats,
    "fetal": stated.fetal,
    "fetal_one_lead": stated.fetal_one_lead,
    "running": stated.running,
    "running_accel": stated.running_accel,
    "breathing": stated.breathing,
    "speech_pitch": stated.speech_pitch,
    "singing_pitch": stated.singing_pitch,
}


def files(folder: Path, task: str) -> list[Path]:
    return sorted(folder.glob(f"{TASKS[task].prefix}_*.npz"))


def scored(task: str, path: Path, seed: int) -> dict[str, Any]:
    """One case's score as the result states it, whether that passes, and whether it passes by the rule of
    the recordings' own score.py; and the processor seconds of its fits. One that raises fails."""
    case, (_, rule, mark, sense) = Case(path, seed), TASKS[task]
    try:
        by_rule = rule(case)
        score = STATED[task](case) if task in STATED else by_rule
    except Exception as error:
        print(f"{task} failed on {path.name} at seed {seed}: {error!r}")
        score = by_rule = float("nan")
    passes, passes_by_rule = (bool(sense * each >= sense * mark) for each in (score, by_rule))
    return {
        "score": score,
        "passes": passes,
        "by rule": by_rule,
        "passes by rule": passes_by_rule,
        "seconds": case.seconds,
    }
