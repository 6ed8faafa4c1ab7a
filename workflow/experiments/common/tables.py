"""Tables as CSV, Markdown and LaTeX."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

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


def overview(job: Any) -> None:
    lines = ["# Results", f"Built: {', '.join(job.params.built)}. See `tables/` and `figures/`."]
    lines += [f"Left out: {message}" for message in job.params.left_out.values()]
    Path(job.output[0]).write_text("\n\n".join(lines) + "\n", "utf-8")
