"""`decompose` on the field recordings: what it finds, and how well it fills gaps."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

import srmd
from experiments.common import datasets, panels, tables
from experiments.common.scoring import error
from experiments.common.signal import Array
from experiments.yardsticks import gaps
from experiments.yardsticks.recordings import RECORDINGS, Recording

# An added tone is 20 dB above the mean of the 60 bins of the periodogram around it, or 55 dB below the whole.
_ABOVE, _AROUND, _FAINTEST = 100, 60, 10**-5.5
_LISTED = 3  # of the strongest rows


def gap_errors(recording: Recording, t: Array, y: Array, seeds: range) -> dict[str, float]:
    """Each way's root mean square error at the hidden samples, in percent of the signal's deviation."""
    squares: dict[str, list[float]] = {}
    for seed in seeds:
        hidden = gaps.hide(y.size, seed)
        holed = np.where(hidden, np.nan, y)
        result = srmd.decompose(holed, t, max_frequency=recording.max_frequency, seed=seed)
        filled = {"fill_gaps": result.fill_gaps(), "line": gaps.by_line(t, holed)}
        if recording.rate:
            filled["autoregression"] = gaps.by_autoregression(holed)
        for way, values in filled.items():
            squares.setdefault(way, []).append(np.mean((values - y)[hidden] ** 2))
    return {way: float(100 * np.sqrt(np.mean(each)) / y.std()) for way, each in squares.items()}


def finds_added_tone(t: Array, y: Array, seed: int) -> tuple[bool, float]:
    """Whether a faint tone at a random frequency is found, and its level (dB) beside the whole."""
    frequency, power = signal.periodogram(y, window="hann")
    pitch = np.random.default_rng([seed, y.size]).uniform(0.02, 0.45)
    around = power[np.argsort(np.abs(frequency - pitch))[:_AROUND]].mean() / y.size
    level = max(_ABOVE * around, _FAINTEST * np.var(y))
    tone = np.sqrt(2 * level) * np.cos(2 * np.pi * pitch * np.arange(y.size))
    modes = srmd.decompose(y + tone, t, seed=seed).modes
    return bool(error(modes, tone).min(initial=100) < 50), float(10 * np.log10(level / np.var(y)))


def _in_words(source: Any, unit: str) -> str:
    frequency = source.frequency if np.isnan(source.fundamental) else source.fundamental
    return f"{source.kind}{f' at {frequency:.5g}/{unit}' * bool(frequency)} ({source.energy_share:.1%})"


def examine(job: Any) -> None:
    recording, seed, draws = RECORDINGS[job.wildcards.recording], job.params.seed, job.params.draws
    t, y = recording.load(datasets.only(job.input))
    result = srmd.decompose(y, t, max_frequency=recording.max_frequency, seed=seed)
    sources = result.sources()
    figure = result.plot(max_modes=6)
    figure.suptitle(f"{job.wildcards.recording}: {recording.known}. Unit of time: {recording.time_unit}")
    panels.save(figure, job.output.figure)
    strongest = sources.summary().nlargest(_LISTED, "energy_share")
    facts = {
        "Recording": job.wildcards.recording,
        "Samples": y.size,
        "Modes": len(result.modes),
        "Sources": len(sources.modes),
        "Explained (%)": 100 * (1 - np.var(result.residual) / np.var(y)),
        "Strongest sources": "; ".join(_in_words(row, recording.time_unit) for row in strongest.itertuples()),
        "Known": recording.known,
    }
    if recording.rate:
        is_found, decibels = finds_added_tone(t, y, seed)
        facts |= {"Added tone (dB)": decibels, "Tone found": "yes" if is_found else "no"}
    errors = gap_errors(recording, t, y, range(seed * draws, (seed + 1) * draws))
    Path(job.output.facts).write_text(json.dumps({"facts": facts, "gaps": errors}), "utf-8")


def summarise(job: Any) -> None:
    found = [json.loads(Path(path).read_text("utf-8")) for path in job.input.facts]
    facts = pd.DataFrame(each["facts"] for each in found)
    caption = (
        "decompose on real recordings, all seen during its development. The star has max_frequency=24. "
        "The added tone is 20 dB above the periodogram around it, but no more than 55 dB below the whole."
    )
    tables.write(facts, job.output.facts, tables.with_omissions(caption, job.input.left_out))

    errors = pd.DataFrame([each["gaps"] for each in found], facts["Recording"])
    errors["ratio"] = errors["fill_gaps"] / errors.drop(columns="fill_gaps").min(axis=1)
    errors.loc["geometric mean", "ratio"] = np.exp(np.log(errors["ratio"]).mean())
    caption = (
        f"Error at hidden samples, in percent of the recording's standard deviation: {gaps.HIDDEN_SHARE:.0%} "
        f"of them in runs of 1 to {gaps.LONGEST_RUN}, {job.params.draws} draw(s). The ratio is of fill_gaps "
        "to the better rival. The autoregression needs even times."
    )
    tables.write(
        errors.reset_index(), job.output.gaps, caption, digits=2, best=tables.least(errors.iloc[:, :-1])
    )
