"""Whether a source that pauses, fades or crosses another stays one, in random excerpts of the recordings."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import tables
from experiments.common.seeds import REPORTED, SEEDS
from experiments.yardsticks.answers import tasks
from experiments.yardsticks.answers.case import Case, oscillating
from experiments.yardsticks.answers.hearts import PPGS, unmoved

WHOLE = 0.8  # The share that one source must hold.
_SHORTEST = 0.5  # Of a recording.
_ON_THE_PULSE = 5  # Beats a minute: the pass mark of the runners' tasks.
_HEARD = 0.01  # Of the energy of the strongest mode at that rate.
_SENSORS = [0, 1], [0, 2, 3, 4], [1, 2, 3, 4], [0, 1, 2, 3, 4]  # Two PPGs come first, then the accelerometer.


def _part(case: Case, rng: np.random.Generator) -> slice:
    size = case["y"].shape[-1]
    length = int(rng.uniform(_SHORTEST, 1) * size)
    first = int(rng.integers(size - length + 1))
    return slice(first, first + length)


def voice(case: Case, rng: np.random.Generator) -> float:
    """The strongest source's share of the energy of all but the trend; none, unless it is a track."""
    sources = srmd.decompose(case["y"][_part(case, rng)], fs=case["fs"], seed=case.seed).sources()
    summary = sources.summary()[oscillating(sources)]
    held = summary["energy_share"].where(summary["kind"] == "track", 0)
    return float(held.max() / summary["energy_share"].sum())


def pulse(case: Case, rng: np.random.Generator) -> float:
    part = _part(case, rng)
    result = srmd.decompose(case["y"][rng.integers(PPGS), part], fs=case["fs"], seed=case.seed)
    return _held(case, part, result, np.ones(len(result.modes), bool))


def pulse_in_channels(case: Case, rng: np.random.Generator) -> float:
    part, rows = _part(case, rng), np.array(_SENSORS[rng.integers(len(_SENSORS))])
    result = srmd.decompose_channels(y := case["y"][rows, part], fs=case["fs"], seed=case.seed)
    return _held(case, part, result.channel(0), unmoved(result.modes, y, rows < PPGS))


def _held(case: Case, part: slice, result: Any, rows: Any) -> float:
    """Of the windows in which one of the `rows` has the ECG's rate: the most in which one source does.

    The stride may have that rate too for a while, so a window can count for several. With none, zero.
    """
    power, rate = result.envelope() ** 2, 60 * result.instantaneous_frequency()
    is_member = np.linalg.lstsq(result.modes.T, result.sources().modes.T, rcond=None)[0] > 0.5
    windows, holders = (case["windows"] * case["fs"]).astype(int) - part.start, []
    for (first, last), truth in zip(windows, case["rate"], strict=True):
        if first >= 0 and last <= power.shape[1]:
            energy = power[:, first:last].sum(axis=1)
            mean = (power * rate)[:, first:last].sum(axis=1) / (energy + 1e-300)
            energy *= rows & (np.abs(mean - truth) < _ON_THE_PULSE)
            if energy.any():
                holders.append(is_member[energy > _HEARD * energy.max()].any(axis=0))
    return float(np.mean(holders, axis=0).max()) if holders else 0.0


KINDS: dict[str, tuple[Callable[[Case, np.random.Generator], float], list[str]]] = {
    "A voice": (voice, ["speech_pitch", "singing_pitch"]),
    "A runner's pulse": (pulse, ["running"]),
    "A runner's pulse, in 2 to 5 channels": (pulse_in_channels, ["running_accel"]),
}


def table(job: Any) -> None:
    seeds, rows = SEEDS * job.params.seed + REPORTED + np.arange(job.params.excerpts), []
    for kind, (measure, own) in KINDS.items():
        wanted = [task for task in own if task in (job.params.tasks or own)]
        paths = [path for task in wanted for path in tasks.files(Path(job.params.folder), task)]
        with warnings.catch_warnings(action="ignore"):
            shares = np.array(
                [
                    measure(Case(path, seed), np.random.default_rng([seed, k]))
                    for k, path in enumerate(paths)
                    for seed in seeds.tolist()
                ]
            )
        if shares.size:
            rows.append([kind, shares.size, np.count_nonzero(shares >= WHOLE), 100 * shares.mean()])
    caption = (
        f"Random excerpts, each at least {_SHORTEST:.0%} of a recording. One source holds a share "
        "of a voice's energy, or of the windows in which a mode has the pulse's rate. With "
        f"{WHOLE:.0%} it is whole. The recordings were studied during development; these excerpts were not."
    )
    tables.write(pd.DataFrame(rows, columns=["Source", "Excerpts", "Whole", "Held (%)"]), job.output, caption)
