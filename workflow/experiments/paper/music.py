"""Separating a flute from a guitar."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import soundfile

import srmd
from experiments.common import datasets, tables
from experiments.common.scoring import error, pair_blind
from experiments.common.signal import Array, Signal

LABELS = ("SRMD, even samples", "SRMD, random samples", "decompose, all samples")


def read(paths: dict[str, Path]) -> Signal:
    y, rate = soundfile.read(paths["flute_and_guitar.wav"])
    stems = [soundfile.read(paths[f"only_{name}.wav"])[0] for name in ("flute", "guitar")]
    return Signal(np.arange(y.size) / rate, y, np.array(stems))


def fetch(job: Any) -> None:
    np.savez(job.output[0], **read(datasets.obtain(job.params.files))._asdict())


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


def separate(job: Any) -> None:
    t, y, _ = load(job.input[0])
    result = fit(t, y, job.wildcards.sampling, job.params.settings, job.params.seed)
    result.save(job.output.fit)
    for path, sound in zip(job.output[1:], instruments(result, job.params.settings["split"], t), strict=True):
        soundfile.write(path, sound.clip(-1, 1), round(1 / t[1]), subtype="PCM_16")


def table(job: Any) -> None:
    t, y, truth = load(job.input.recording)
    found = {
        name: instruments(srmd.load(path), job.params.split, t)
        for name, path in zip(LABELS, job.input.fits, strict=True)
    }
    sources = srmd.load(job.input.fits[-1]).sources().modes
    found["decompose, the nearest of its sources, no split"] = pair_blind(sources, truth)
    high = np.fft.irfft(np.fft.rfft(y) * (np.fft.rfftfreq(y.size, t[1]) >= job.params.split), y.size)
    found["Ideal filter, all samples"] = np.array([high, y - high])
    rows = [(name, error(modes.sum(axis=0), y), *error(modes, truth)) for name, modes in found.items()]
    caption = (
        f"Relative ℓ2 error (%) at 44.1 kHz after a split at {job.params.split:g} Hz. No fit sees the stems."
    )
    tables.write(pd.DataFrame(rows, columns=["Method", "Mixture", "Flute", "Guitar"]), job.output, caption)
