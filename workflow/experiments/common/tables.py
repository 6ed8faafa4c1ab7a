"""Tables as CSV, Markdown and LaTeX."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from experiments.common import latex, runs


def write(
    frame: pd.DataFrame,
    paths: Sequence[str],
    caption: str,
    digits: int = 1,
    shown: pd.DataFrame | None = None,
    best: pd.DataFrame | None = None,
) -> None:
    """`frame` goes to the CSV, and its cells of `Runs` to a fourth path if there is one.

    `shown`, if given, takes its place in the Markdown and the LaTeX. There, cells that `best` marks are bold.
    """
    csv, markdown, tex, *more = map(Path, paths)
    for path in more:
        runs.save(frame, path)
    frame = runs.numbers(frame)
    frame.round(digits + 2).to_csv(csv, index=False)
    shown = (formatted(frame, digits) if shown is None else shown).reset_index(drop=True)
    marks = (pd.DataFrame() if best is None else best).reset_index(drop=True)
    bold = marks.reindex(index=shown.index, columns=shown.columns, fill_value=False).astype(bool)
    markdown.write_text(f"{caption}\n\n{as_markdown(shown, bold)}\n", "utf-8")
    tex.write_text(latex.table(shown, bold, caption, tex.stem), "utf-8")


def as_markdown(shown: pd.DataFrame, bold: pd.DataFrame | None = None) -> str:
    cells = shown.map(lambda text: re.sub(r"[\\`*<|]|\](?=\()", r"\\\g<0>", " ".join(text.split())))
    cells = cells if bold is None else cells.mask(bold, "**" + cells + "**")
    return tabulate(cells.to_numpy(), list(cells), "pipe", disable_numparse=True)


def number(value: Any, digits: int) -> str:
    return "–" if pd.isna(value) else f"{value:.{digits}f}" if isinstance(value, float) else str(value)


def formatted(frame: pd.DataFrame, digits: int) -> pd.DataFrame:
    return frame.map(lambda value: number(value, digits))


def least(frame: pd.DataFrame, axis: int = 1) -> pd.DataFrame:
    """Marks the least value of each row, or with `axis=0` of each column."""
    values = runs.numbers(frame).astype(float)
    return values.eq(values.min(axis=axis), axis=1 - axis)


def greatest(frame: pd.DataFrame) -> pd.DataFrame:
    """Marks the greatest value of each row."""
    return least(np.negative(runs.numbers(frame).astype(float)))


def with_omissions(caption: str, paths: Sequence[str]) -> str:
    """The caption, and why any recording was left out. The paths are outputs of the rule `download`."""
    return "\n\n".join([caption, *(f"Left out: {Path(path).read_text('utf-8')}" for path in paths)])
