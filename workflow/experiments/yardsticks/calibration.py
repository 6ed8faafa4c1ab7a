"""Whether the stated errors of lines are true: on synthetic ones, and on real tides and planets."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import tables
from experiments.common.seeds import REPORTED, SEEDS
from experiments.common.signal import Array
from experiments.yardsticks.answers import tasks
from experiments.yardsticks.answers.case import Case, oscillating

FORMS, NOISES, TIMES = ("steady", "damped"), ("white", "red"), ("even", "uneven")
# Each one's values at a phase in cycles, and the amplitude of its fundamental.
WAVES = {
    "square": (lambda phase: np.sign(0.5 - phase), 4 / np.pi),
    "saw": (lambda phase: 2 * phase - 1, 2 / np.pi),
}
_PERIODS, _WAVE_NOISE = (10, 40), 0.05  # Of a wave: in samples, and beside its peak of 1.
_FIGURES = "frequency", "damping", "amplitude"
_SAMPLES = 300
_MEMORY, _HISS = 10.0, 0.1  # Of red noise: in steps, and the share of it that is white.
_LEAST_DECIBELS, _MOST_DECIBELS = 23, 35  # The energy that a line explains, in variances of the noise.
_DECAYS = 2, 5  # In the record.
_Z = 1.96


def draw(form: str, noise: str, times: str, seed: int) -> tuple[Array, Array, Array, Array]:
    """Times and values (m,) of a line in noise; its `_FIGURES`, and their Cramér–Rao bounds."""
    rng = np.random.default_rng([600, FORMS.index(form), NOISES.index(noise), TIMES.index(times), seed])
    t = np.arange(float(_SAMPLES)) if times == "even" else np.sort(rng.uniform(0, _SAMPLES, _SAMPLES))
    covariance = np.eye(t.size)
    if noise == "red":
        covariance = _HISS * covariance + (1 - _HISS) * np.exp(-np.abs(t - t[:, None]) / _MEMORY)
    root, frequency = np.linalg.cholesky(covariance), rng.uniform(0.05, 0.45)
    decay = rng.uniform(*_DECAYS) / _SAMPLES * (form == "damped")
    z = np.exp((2j * np.pi * frequency - decay) * t + 2j * np.pi * rng.random())
    z *= 10 ** (rng.uniform(_LEAST_DECIBELS, _MOST_DECIBELS) / 20) / np.linalg.norm(
        np.linalg.solve(root, z.real)
    )
    columns = [-2 * np.pi * t * z.imag, (t[0] - t) * z.real, z.real, z.imag, np.ones(t.size)]
    slopes = np.linalg.solve(root, np.transpose(columns if decay else [columns[0], *columns[2:]]))
    variances, size = np.linalg.inv(slopes.T @ slopes).diagonal(), abs(z[0])
    bounds = np.sqrt(variances[[0, 1, -3]]) * [1, 1 / (2 * np.pi * frequency), size]
    return (
        t,
        z.real + root @ rng.normal(size=t.size),
        np.array([frequency, decay / (2 * np.pi * frequency), size]),
        bounds,
    )


def draw_wave(form: str, seed: int) -> tuple[Array, Array, Array, Array]:
    """As `draw`, for the fundamental of a wave with jumps. No bound applies."""
    rng, (shape, amplitude) = np.random.default_rng([601, list(WAVES).index(form), seed]), WAVES[form]
    t, frequency = np.arange(2.0 * _SAMPLES), 1 / rng.uniform(*_PERIODS)
    y = shape((frequency * t + rng.random()) % 1) + _WAVE_NOISE * rng.normal(size=t.size)
    return t, y, np.array([frequency, 0.0, amplitude]), np.full(3, np.nan)


def trial(form: str, noise: str, times: str, seed: int) -> dict[str, Any]:
    """For each figure of the strongest oscillation: whether its interval holds, its miss and its error."""
    t, y, truths, bounds = draw_wave(form, seed) if form in WAVES else draw(form, noise, times, seed)
    summary = srmd.decompose(y, t, seed=seed).summary().query("kind != 'trend'")
    row = summary.nlargest(1, "rms" if form in WAVES else "evidence").reset_index().reindex([0]).iloc[0]
    found: dict[str, Any] = {"Line": form, "Noise": noise, "Times": times}
    for name, truth, bound in zip(_FIGURES, truths, bounds, strict=True):
        miss, error = abs(row[name] - truth), row[f"{name}_error"]
        # A harmonic whose size varies states no error of it.
        if truth and not (name == "amplitude" and form in WAVES and np.isnan(error)):
            found[f"{name} covered"] = 100.0 * (miss <= _Z * error)
            found |= {f"{name} miss": miss / bound, f"{name} error": error / bound}
    return found


def synthetic(job: Any) -> None:
    form, seeds = job.wildcards.form, SEEDS * job.params.seed + REPORTED + np.arange(job.params.cases)
    settings = [(NOISES[0], TIMES[0])] if form in WAVES else product(NOISES, TIMES)
    cases = [trial(form, *setting, seed) for setting in settings for seed in seeds.tolist()]
    pd.DataFrame(cases).to_csv(job.output[0], index=False)


def _summary(cases: pd.DataFrame) -> pd.Series:
    found = {"Cases": len(cases)}
    for name in _FIGURES:
        covered, miss, error = (cases[f"{name} {each}"] for each in ("covered", "miss", "error"))
        found[f"Covered, {name} (%)"] = covered.mean()
        found[f"Scatter over the bound, {name}"] = np.sqrt((miss**2).mean())
        found[f"Error over the bound, {name}"] = error.mean()
    return pd.Series(found, dtype=object)


def table(job: Any) -> None:
    cases = pd.concat(map(pd.read_csv, job.input), ignore_index=True)
    groups = [*cases.groupby(["Line", "Noise", "Times"], sort=False), (("all", "", ""), cases)]
    rows = [
        dict(zip(("Line", "Noise", "Times"), key, strict=True)) | dict(_summary(own)) for key, own in groups
    ]
    caption = (
        f"One line in {_SAMPLES} samples, {_LEAST_DECIBELS} to {_MOST_DECIBELS} dB above the noise "
        "in all, on "
        "seeds never studied; or a wave with jumps in twice as many. How often 1.96 stated errors hold the "
        "truth, with a line that is missed or states none counted as not held; "
        "and the root mean square miss and the mean stated error, "
        "over the Cramér–Rao bound."
    )
    tables.write(pd.DataFrame(rows), job.output, caption, digits=2)


def real(job: Any) -> None:
    rows = []
    for task in ("tides", "planets"):
        known, held = 0, list[bool]()
        for path in tasks.files(Path(job.params.folder), task):
            case = Case(path, job.params.seed)
            summary = case.fit().summary()[oscillating(case.fit())]
            for truth in np.atleast_1d(case["frequency"] if task == "tides" else 1 / case["period"]):
                misses, known = np.abs(summary["frequency"] - truth), known + 1
                if len(misses) and misses.min() <= 0.5 / np.ptp(case["t"]):
                    held.append(misses.min() <= _Z * summary["frequency_error"][misses.idxmin()])
        rows.append({"Records": task, "Known lines": known, "Found": len(held), "Covered": sum(held)})
    caption = (
        "Of the known frequencies that are found, those within 1.96 stated errors. A tide's is exact, but "
        "a year cannot part it from its satellites. A planet's is a published fit, with an error of its own."
    )
    tables.write(pd.DataFrame(rows), job.output, caption)
