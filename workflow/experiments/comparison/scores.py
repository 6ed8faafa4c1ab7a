"""A study's long table of scores, and the modes that its runs saved."""

from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.signal import Array
from experiments.common.text import as_text

_TEXT = ("suite", "case", "method", "family", "label", "by_mode", "setting", "shedding", "failure")


def read(path: str | Path) -> pd.DataFrame:
    """A name such as "001" or "NA" stays text."""
    return pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])


def by_mode(scores: pd.DataFrame) -> Array:
    """The errors (runs, K) of rows that have as many true modes each."""
    return np.array([text.split() for text in scores["by_mode"]], float)


def saved_runs(path: str) -> list[SimpleNamespace]:
    """Each case's `t`, `y`, `truth`, `modes` as they came, `paired` blind with the truth, and any `atoms`."""
    runs: dict[str, dict[str, Array]] = defaultdict(dict)
    with np.load(path) as file:
        for key, array in file.items():
            case, _, name = key.rpartition("/")
            runs[case][name] = array
    return [SimpleNamespace(**run) for run in runs.values()]


def gather(job: Any) -> None:
    scores = pd.concat(map(read, job.input), ignore_index=True)
    for method, failures in scores.groupby("method", sort=False)["failure"]:
        if failures.notna().all():
            raise ValueError(
                f"{method} failed on every case, first with {failures.iloc[0]}. The tracebacks are in "
                f"{Path(job.log[0]).parent / 'runs'}"
            )
    scores.map(as_text).to_csv(job.output[0], index=False)
