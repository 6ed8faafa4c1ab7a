"""Questions from other fields, scored by their folder's own `score.py`."""

from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common import tables
from experiments.common.seeds import SEEDS
from experiments.comparison.loading import load
from experiments.yardsticks import passes


def all_tasks(folder: Path) -> list[str]:
    return list(load(f"{folder / 'score.py'}:TASKS"))


def scored(folder: Path, tasks: list[str], seed: int) -> list[dict[str, Any]]:
    """A row for each case, with its `task`, `case`, `score`, `passes`, `rows` and `cpu`."""
    if unknown := [task for task in tasks if task not in all_tasks(folder)]:
        raise ValueError(f"there is no task {unknown[0]!r}; choose from {', '.join(all_tasks(folder))}")
    return load(f"{folder / 'score.py'}:run")(folder, seed, tasks)


def score(job: Any) -> None:
    seed = SEEDS * job.params.seed + int(job.wildcards.draw)
    rows = scored(Path(job.params.folder), job.params.tasks, seed)
    pd.DataFrame(rows).assign(seed=seed).to_csv(job.output[0], index=False)


def table(job: Any) -> None:
    frame = passes.by_task(pd.concat(map(pd.read_csv, job.input)), Path(job.params.folder))
    caption = (
        "Questions from other fields: the cases that decompose passes, told nothing, by the recordings' own "
        "score.py; and from their README, those that each field's own tool passes, told what its user would "
        "know. The recordings may be studied during development. Some of their truth is model-labelled."
    )
    tables.write(frame.reset_index(), job.output, caption, best=passes.most(frame))
