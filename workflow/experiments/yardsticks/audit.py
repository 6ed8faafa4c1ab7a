"""Checks that need no truth on real series, made by their folder's own `audit.py`."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common import tables
from experiments.comparison.loading import load

_SCRIPT, _CORPUS = "audit.py", "corpus.npz"


def series(folder: Path) -> list[str]:
    with np.load(folder / _CORPUS) as corpus:
        return sorted({key.partition("/")[0] for key in corpus})


def passes(folder: Path, name: str) -> dict[str, bool]:
    """Whether a series passes each check that applies to it."""
    checks = list(load(f"{folder / _SCRIPT}:CHECKS"))
    faults, _ = load(f"{folder / _SCRIPT}:audit")(folder / _CORPUS, checks, name)
    return {check: not found for check, found in faults.items() if found is not None}


def table(job: Any) -> None:
    """Run the script, and keep the table that it prints."""
    folder, settings = Path(job.params.folder), job.params.settings
    command = [sys.executable, "-B", folder / _SCRIPT, folder / _CORPUS, f"--failures={job.output.failures}"]
    command += [f"--jobs={job.threads}", f"--every={settings['every']}"]
    command += ["--checks", *settings["checks"]] if settings["checks"] else []
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    print(done.stdout, done.stderr)
    done.check_returncode()
    lines = done.stdout.splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line[:1] == "|")
    frame = pd.DataFrame(rows, columns=header).astype({"Applies to": int, "Pass": int})
    frame["Rate"] = 100 * frame["Pass"] / frame["Applies to"]
    notes = " ".join(line for line in lines if line and not line.startswith(("|", "Processor")))
    causes = "; ".join(f"{row[0]}: {row[-1]}" for row in rows if row[-1])
    caption = (
        "Real series with no known answer that pass each check of their folder's audit.py; the rate is in "
        "percent. The checks measure consistency, which finding less can raise. The series may be studied "
        f"during development. {notes}\n\nSeries that fail, by cause: {causes or 'none'}."
    )
    tables.write(frame.iloc[:, :-1], job.output.table, caption)
