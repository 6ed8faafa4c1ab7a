"""A table of errors on one of the paper's signals."""

from typing import Any

import pandas as pd

from experiments.common import tables
from experiments.paper import published


def table(job: Any) -> None:
    """Methods in columns, with the paper's value beside ours."""
    case, scores = job.params.case, pd.read_csv(job.input[0])
    theirs, words, notes = published.ERRORS.get(case, {}), {}, []
    numbers: dict[str, pd.Series] = {}
    for method, runs in scores.groupby("method", sort=False):
        cells = runs.groupby(["score", "quantity"], sort=False)["error"].agg(["mean", "std"])
        numbers |= {method: cells["mean"], f"{method} sd": cells["std"]}
        spread = cells["std"].map(" ± {:.1f}".format, "ignore").fillna("")
        words[method] = cells["mean"].map("{:.1f}".format) + spread
        if method in theirs:
            paper = pd.Series(theirs[method], cells.index[: len(theirs[method])], float).reindex(cells.index)
            differs = (cells["mean"] - paper).abs() > published.DISAGREEMENT
            numbers[f"{method} paper"] = paper
            words[method] += paper.map(" ({:g})".format, "ignore").fillna("")
            words[method] += differs.map({True: " †", False: ""})
            if differs.any():
                notes.append(f"† {method}: {published.REASONS.get((case, method), published.UNKNOWN_REASON)}")
    if "EEMD" in numbers:
        notes.append(published.EEMD_NOTE)
    counts = ", ".join(
        f"{name} {count}" for name, count in scores.groupby("method", sort=False)["runs"].first().items()
    )
    caption = (
        f"Relative ℓ2 error (%) on the {case} signal"
        + ", with the paper's value in brackets" * bool(theirs)
        + ". The paper's score merges SRMD's clusters by looking at the truth; the blind score does not. "
        f"Runs: {counts}. A cell with ± is their mean and standard deviation; one without is the error of "
        "their averaged modes."
    )
    frame, shown = (
        pd.DataFrame(columns).dropna(axis=1, how="all").reset_index() for columns in (numbers, words)
    )
    tables.write(frame, job.output, "\n\n".join([caption, *notes]), shown=shown)
