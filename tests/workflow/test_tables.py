"""Tables in their three forms, and the verdicts on the paper's claims."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from experiments.common import tables
from experiments.common.intervals import Interval
from experiments.paper.claims.check import Check, overall


@pytest.fixture
def paths(tmp_path):
    frame = pd.DataFrame(
        {"Name": ["[a]_b & c|d", r"\input{x} ~^<#$%"], "A": [-1.0, 120.26], "B": [3.0, np.nan]}
    )
    shown = tables.formatted(frame, 1).assign(B=["3.0 ± 0.1 (4) †", "–"])
    paths = [tmp_path / f"my_table.{suffix}" for suffix in ("csv", "md", "tex")]
    tables.write(
        frame, paths, "ℓ2 (%), 1·2 − 3 × 4° Cramér–Rao {}", shown=shown, best=tables.least(frame[["A", "B"]])
    )
    return paths


def test_numbers_are_aligned_and_the_best_is_bold(paths):
    markdown, latex = (path.read_text("utf-8") for path in paths[1:])
    assert r"\label{tab:my_table}" in latex
    assert r"\begin{tabular}{lrr@{\,}l}" in latex
    assert r"& \textbf{$-$1.0} & 3.0 & $\pm$ 0.1 (4)" in latex
    assert r"& \textbf{120.3} & -- &" in latex
    assert markdown.count("**") == 4
    assert r"c\|d" in markdown


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex, with booktabs")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_the_latex_compiles(paths, tmp_path, packages):
    body = r"\begin{document}\input{my_table}\ref{tab:my_table}\end{document}"
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\usepackage{{{packages}}}{body}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "tab:my_table" in (tmp_path / "paper.aux").read_text()


def test_a_verdict_needs_the_whole_interval():
    ends = [(4, 9), (8, 12), (11, 15), (np.nan, np.nan)]
    holds, open_, fails, one_run = (Check("", Interval(12, *each, 5), high=10) for each in ends)
    verdicts = [check.verdict() for check in (holds, open_, fails, one_run)]
    assert verdicts == ["holds", "undecided", "does not hold", "does not hold"]
    assert overall([holds, holds]) == "holds"
    assert overall([holds, open_]) == overall([holds, fails]) == "holds in part"
    assert overall([open_, fails]) == "does not hold"
