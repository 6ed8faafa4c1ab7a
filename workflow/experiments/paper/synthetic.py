"""The saved runs on the paper's synthetic signals, under the paper's score."""

from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from experiments.common import scoring, tables
from experiments.common.runs import Runs
from experiments.common.scoring import with_total
from experiments.common.signal import Array
from experiments.comparison.scores import saved_runs
from experiments.paper import published

Run = SimpleNamespace


def by_method(paths: Iterable[str]) -> dict[str, list[Run]]:
    """Each run gains `as_paper`, its modes (K, m) under the paper's score.

    The paper merges only SRMD's clusters with the truth, so for any other method those are `paired`.
    """
    found = {Path(path).parent.name: saved_runs(path) for path in paths}
    for method, runs in found.items():
        for run in runs:
            run.as_paper = scoring.pair_as_paper(run.modes, run.truth) if method == "classic" else run.paired
    return found


def paper_errors(runs: list[Run]) -> Array:
    """Of each run (runs, 1 + K): the error of its reconstruction, and of each mode."""
    return np.array([scoring.error(_found(run), with_total(run.truth)) for run in runs])


def averaged_errors(runs: Iterable[Run]) -> Array:
    """The same (1 + K,) of the runs' mean modes, against their mean truth."""
    found, truth = np.mean([(_found(run), with_total(run.truth)) for run in runs], axis=0)
    return scoring.error(found, truth)


def _found(run: Run) -> Array:
    return np.vstack([run.modes.sum(axis=0), run.as_paper])


def median_run(runs: list[Run], modes: str = "as_paper") -> Run:
    """The one that a figure shows: half of the others have a larger mean error."""
    errors = [scoring.error(getattr(run, modes), run.truth).mean() for run in runs]
    return runs[np.argsort(errors, kind="stable")[len(runs) // 2]]


def cluster_frequencies(runs: list[Run], count: int) -> Array:
    """The median frequencies (runs, count) of the largest clusters, in order; NaN in a run with too few."""
    found = np.full((len(runs), count), np.nan)
    for row, run in zip(found, runs, strict=True):
        if len(run.modes) >= count:
            medians = pd.DataFrame(run.atoms).groupby("mode")["frequency"].median().to_numpy()
            row[:] = np.sort(medians[np.argsort(-np.linalg.norm(run.modes, axis=1))[:count]])
    return found


def frequencies(job: Any) -> None:
    found = cluster_frequencies(saved_runs(job.input[0]), len(published.FREQUENCIES))
    complete = np.count_nonzero(~np.isnan(found[:, 0]))
    ours = [Runs(each, "median") for each in found.T] if complete else np.nan
    frame = pd.DataFrame({"Mode": [1, 2, 3], "SRMD (Hz)": ours, "Paper (Hz)": published.FREQUENCIES})
    caption = (
        "Triharmonic signal: the median frequency of the atoms in each of the three largest clusters; "
        f"median over the {complete} runs that have three."
    )
    tables.write(frame, job.output, caption, digits=2)
