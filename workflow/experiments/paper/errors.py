"""A table of errors on one of the paper's signals."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.common import runs, tables
from experiments.common.runs import Runs
from experiments.common.scoring import FAILED
from experiments.common.signal import Array
from experiments.comparison import scores as score_files
from experiments.paper import published, synthetic


def _cells(errors: Array, averaged: Array | None = None) -> pd.DataFrame:
    """The value and the spread of each quantity, from the errors (runs, 1 + K)."""
    names = ["Reconstruction", *(f"Mode {k}" for k in range(1, errors.shape[1]))]
    cells: dict[str, tuple[Any, Any]] = {
        name: (Runs(errors[:, k]), Runs(errors[:, k], "sd")) if averaged is None else (averaged[k], np.nan)
        for k, name in enumerate(names)
    }
    means = errors[:, 1:].mean(axis=1)
    cells["Median run"] = Runs(means, "median"), np.nan
    cells["Failed runs (%)"] = Runs(100.0 * (means > FAILED)), np.nan
    return pd.DataFrame.from_dict(cells, "index", columns=["value", "sd"]).rename_axis("quantity")


def table(job: Any) -> None:
    """Methods in columns, with the paper's value beside ours."""
    case, saved = job.params.case, synthetic.by_method(job.input.modes)
    scores = score_files.read(job.input.scores).query("suite == @case")
    theirs, columns, words, notes = published.ERRORS.get(case, {}), {}, {}, []
    for (method, label), own in scores.groupby(["method", "label"], sort=False):
        averaged = synthetic.averaged_errors(saved[method]) if job.params.average else None
        parts = {
            "paper": _cells(synthetic.paper_errors(saved[method]), averaged),
            "blind": _cells(np.column_stack([own["reconstruction"], score_files.by_mode(own)])),
        }
        cells = pd.concat(parts, names=["score"])
        value, spread = (column for _, column in runs.numbers(cells).items())
        columns[label] = cells["value"]
        columns |= {f"{label} sd": cells["sd"]} if spread.notna().any() else {}
        words[label] = value.map("{:.1f}".format) + spread.map(" ± {:.1f}".format, "ignore").fillna("")
        if label in theirs:
            paper = pd.Series(theirs[label], cells.index[: len(theirs[label])], float).reindex(cells.index)
            differs = (value - paper).abs() > published.DISAGREEMENT
            columns[f"{label} paper"] = paper
            words[label] += paper.map(" ({:g})".format, "ignore").fillna("")
            words[label] += differs.map({True: " †", False: ""})
            if differs.any():
                notes.append(f"† {label}: {published.REASONS.get((case, label), published.UNKNOWN_REASON)}")
    if "EEMD" in columns:
        notes.append(published.EEMD_NOTE)
    counts = ", ".join(f"{label} {n}" for label, n in scores.groupby("label", sort=False).size().items())
    caption = (
        f"Relative ℓ2 error (%) on the {case} signal"
        + ", with the paper's value in brackets" * bool(theirs)
        + ". The paper's score merges SRMD's clusters by looking at the truth; the blind score does not. "
        f"Runs: {counts}. A cell with ± is their mean and standard deviation"
        + "; under the paper's score, a mode's error is that of its average over the runs"
        * job.params.average
        + f". A run's error is the mean over its modes, and above {FAILED} % it has failed."
    )
    frame, shown = (pd.DataFrame(each).reset_index() for each in (columns, words))
    best = tables.least(runs.numbers(frame[list(words)]).round(1))
    tables.write(frame, job.output, "\n\n".join([caption, *notes]), shown=shown, best=best)
