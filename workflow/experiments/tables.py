"""Tables as CSV, Markdown and LaTeX."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments import published

_LATEX = {"±": r"$\pm$", "†": r"$\dagger$", "ℓ2": r"$\ell_2$", "×": r"$\times$", "–": "--"}


def write(
    frame: pd.DataFrame,
    paths: Sequence[str],
    caption: str,
    digits: int = 1,
    shown: pd.DataFrame | None = None,
) -> None:
    """`frame` goes to the CSV. `shown`, if given, takes its place in the other two."""
    csv, markdown, latex = map(Path, paths)
    frame.round(digits + 2).to_csv(csv, index=False)
    if shown is None:
        shown = frame.map(
            lambda v: "–" if pd.isna(v) else f"{v:.{digits}f}" if isinstance(v, float) else str(v)
        )
    markdown.write_text(f"{caption}\n\n{shown.to_markdown(index=False, disable_numparse=True)}\n", "utf-8")
    body = (
        shown.map(_escape)
        .rename(columns=_escape)
        .to_latex(index=False, caption=_escape(" ".join(caption.split())))
    )
    latex.write_text(body, "utf-8")


def _escape(text: str) -> str:
    text = re.sub(r"([%&_#{}$])", r"\\\1", text)
    for plain, command in _LATEX.items():
        text = text.replace(plain, command)
    return text


def errors(job: Any) -> None:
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
    write(frame, job.output, "\n\n".join([caption, *notes]), shown=shown)


def overview(job: Any) -> None:
    lines = ["# Results", f"Built: {', '.join(job.params.built)}. See `tables/` and `figures/`."]
    lines += [f"Left out: {message}" for message in job.params.left_out.values()]
    Path(job.output[0]).write_text("\n\n".join(lines) + "\n", "utf-8")
