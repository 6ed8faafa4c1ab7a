"""Separating a flute from a guitar."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import soundfile

import srmd
from experiments.common import datasets, tables
from experiments.common.runs import Runs
from experiments.common.scoring import error, pair_blind
from experiments.common.seeds import SEEDS
from experiments.common.signal import Array, Signal

LABELS = ("SRMD, even samples", "SRMD, random samples", "decompose, all samples")
_NEAREST = "decompose, the nearest of its sources, no split"
_PARTS = ["Mixture", "Flute", "Guitar"]


def read(paths: dict[str, Path]) -> Signal:
    y, rate = soundfile.read(paths["flute_and_guitar.wav"])
    stems = [soundfile.read(paths[f"only_{name}.wav"])[0] for name in ("flute", "guitar")]
    return Signal(np.arange(y.size) / rate, y, np.array(stems))


def fetch(job: Any) -> None:
    np.savez(job.output[0], **read(datasets.by_name(job.input))._asdict())


def load(path: str) -> Signal:
    return Signal(**np.load(path))


def fit(
    t: Array, y: Array, sampling: str, settings: dict[str, Any], seed: int, **more: Any
) -> srmd.Decomposition:
    """`sampling` is "even" or "random" for the published method, or "all" for decompose."""
    if sampling == "all":
        return srmd.decompose(y, t, seed=seed)
    kept = np.arange(0, y.size, settings["one_in"])
    if sampling == "random":
        kept = np.sort(np.random.default_rng(seed).choice(y.size, kept.size, replace=False))
    top = settings["max_frequency"][sampling]
    return srmd.classic(y[kept], t[kept], max_frequency=top, seed=seed, **(settings["classic"] | more))


def instruments(result: srmd.Decomposition, split: float, t: Array) -> Array:
    """The flute and the guitar (2, len(t)): the atoms above and below the split."""
    bands = result.split_at(split).evaluate(t)
    if len(bands) != 2:
        raise ValueError(f"every atom lies on one side of {split} Hz; change music.split")
    return bands


def _row(method: str, samples: int, modes: Array, clip: Signal) -> dict[str, Any]:
    errors = error(modes.sum(axis=0), clip.y), *error(modes, clip.truth)
    return {"Method": method, "Samples": samples} | dict(zip(_PARTS, errors, strict=True))


def separate(job: Any) -> None:
    """Saves the first run with its sounds, and the errors of every run."""
    clip, settings, sampling = load(job.input[0]), job.params.settings, job.wildcards.sampling
    label, rows = dict(zip(("even", "random", "all"), LABELS, strict=True))[sampling], []
    for run in range(settings["runs"]):
        result = fit(clip.t, clip.y, sampling, settings, SEEDS * job.params.seed + run)
        sounds = instruments(result, settings["split"], clip.t)
        rows.append(_row(label, result.y.size, sounds, clip))
        if sampling == "all":
            rows.append(_row(_NEAREST, result.y.size, pair_blind(result.sources().modes, clip.truth), clip))
        if run == 0:
            result.save(job.output.fit)
            for path, sound in zip((job.output.flute, job.output.guitar), sounds, strict=True):
                soundfile.write(path, sound.clip(-1, 1), round(1 / clip.t[1]), subtype="PCM_16")
    pd.DataFrame(rows).to_csv(job.output.errors, index=False)


def table(job: Any) -> None:
    clip, split = load(job.input.recording), job.params.split
    runs = pd.concat(map(pd.read_csv, job.input.errors)).groupby(["Method", "Samples"], sort=False)
    rows = [{"Method": a, "Samples": b} | {part: Runs(own[part]) for part in _PARTS} for (a, b), own in runs]
    high = np.fft.irfft(np.fft.rfft(clip.y) * (np.fft.rfftfreq(clip.y.size, clip.t[1]) >= split), clip.y.size)
    rows.append(_row("Ideal filter, all samples", clip.y.size, np.array([high, clip.y - high]), clip))
    caption = (
        f"Relative ℓ2 error (%) at 44.1 kHz after a split at {split:g} Hz: means of {runs.size().max()} "
        "seeds. No fit sees the stems."
    )
    frame = pd.DataFrame(rows)
    tables.write(frame, job.output, caption, best=tables.least(frame[_PARTS], axis=0))
