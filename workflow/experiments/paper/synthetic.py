"""The steps of an experiment on a synthetic signal: generate, fit, score."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common import scoring, tables
from experiments.common.methods import METHODS
from experiments.common.signal import Array
from experiments.paper import published
from experiments.paper.signals import SIGNALS

_DRAWS = 1000  # Of the noise. Run k of every method sees draw k.


def generate(job: Any) -> None:
    settings = dict(job.params.signal)
    make = SIGNALS[settings.pop("name")]
    draws = [make(np.random.default_rng([job.params.seed, k]), **settings) for k in range(_DRAWS)]
    noisy = not np.array_equal(draws[0].y, draws[1].y)
    inputs = [draw.y for draw in (draws if noisy else draws[:1])]
    np.savez(job.output.signal, t=draws[0].t, y=inputs, count=len(draws[0].truth))
    np.savez(job.output.truth, t=draws[0].t, truth=draws[0].truth)


def fit(job: Any) -> None:
    """Saves each run's modes as they come, and for our methods its atoms."""
    signal, method = dict(np.load(job.input.signal)), METHODS[job.wildcards.method]
    runs, settings = job.params.method["runs"], job.params.method.get("settings", {})
    saved: dict[str, Any] = {"runs": runs}
    for k in range(runs):
        y, seed = signal["y"][k % len(signal["y"])], job.params.seed * _DRAWS + k
        saved[f"modes_{k}"], result = method.run(signal["t"], y, int(signal["count"]), seed, **settings)
        if result is not None:
            saved[f"atoms_{k}"] = result.atoms.to_records(index=False)
    np.savez(job.output[0], **saved)


def load_runs(path: str, what: str = "modes") -> list[Array]:
    with np.load(path) as saved:
        return [saved[f"{what}_{k}"] for k in range(saved["runs"])]


def pair(method: str, modes: Array, truth: Array, score: str) -> Array:
    """A method's modes in the order of the true ones, under the "paper" or the "blind" score.

    The paper merges only SRMD's clusters with the truth, so for any other method the two are the same.
    """
    if score == "paper" and method == "classic":
        return scoring.pair_as_paper(modes, truth)
    return scoring.pair_blind(METHODS[method].reduce(modes, len(truth)), truth)


def score(job: Any) -> None:
    """One evaluator for every method. With `average`, the paper's score is of the runs' mean modes."""
    truth, rows = np.load(job.input.truth)["truth"], []
    names = ["Reconstruction", *(f"Mode {k + 1}" for k in range(len(truth)))]
    targets = np.vstack([truth.sum(axis=0), truth])
    for path in job.input.fits:
        method, runs = Path(path).stem, load_runs(path)
        for kind in ("paper", "blind"):
            found = np.array([[modes.sum(axis=0), *pair(method, modes, truth, kind)] for modes in runs])
            if job.params.average and kind == "paper":
                found = found.mean(axis=0, keepdims=True)
            for errors in scoring.error(found, targets):
                rows += [
                    (METHODS[method].label, len(runs), kind, *cell)
                    for cell in zip(names, errors, strict=True)
                ]
    pd.DataFrame(rows, columns=["method", "runs", "score", "quantity", "error"]).to_csv(
        job.output[0], index=False
    )


def frequencies(job: Any) -> None:
    found = []
    for modes, atoms in zip(load_runs(job.input[0]), load_runs(job.input[0], "atoms"), strict=True):
        medians = pd.DataFrame(atoms).groupby("mode")["frequency"].median().to_numpy()
        if len(modes) >= 3:
            found.append(np.sort(medians[np.argsort(-np.linalg.norm(modes, axis=1))[:3]]))
    ours = np.median(found, axis=0) if found else np.nan
    frame = pd.DataFrame({"Mode": [1, 2, 3], "SRMD (Hz)": ours, "Paper (Hz)": published.FREQUENCIES})
    caption = (
        "Triharmonic signal: the median frequency of the atoms in each of the three largest clusters; "
        f"median over the {len(found)} runs that have three."
    )
    tables.write(frame, job.output, caption, digits=2)
