"""The cases that `decompose` passes at each seed, by task, beside each field's own tool."""

from pathlib import Path

import pandas as pd

from experiments.yardsticks.folders import specialists


def by_task(cases: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """From a row for each `task`, `case` and `seed`, with `passes` and perhaps `passes by rule`."""
    theirs = specialists(folder)
    passes = cases.set_index(["task", "case", "seed"])["passes"].unstack(sort=False)
    frame = passes.groupby("task", sort=False).sum().add_prefix("Passed at seed ")
    frame.insert(0, "Cases", passes.groupby("task").size())
    frame["Turned by the seed"] = (passes.nunique(axis=1) > 1).groupby("task").sum()
    if "passes by rule" in cases:
        by_rule = cases.groupby(["task", "seed"], sort=False)["passes by rule"].sum().unstack(sort=False)
        frame = frame.join(by_rule.add_prefix("By rule at seed "))
    for task, count in frame["Cases"].items():
        if task not in theirs or theirs[task][2] != count:
            raise ValueError(f"the README in {folder} has no row for the {count} cases of {task}")
    frame["Specialist passes"] = [theirs[task][1] for task in frame.index]
    frame.loc["all"] = frame.sum()
    frame["Specialist"] = [theirs[task][0] if task in theirs else "" for task in frame.index]
    return frame.rename_axis("Task").rename_axis(columns=None)


def most(frame: pd.DataFrame) -> pd.DataFrame:
    """Marks the most passes in each row."""
    counts = frame.filter(regex="^Passed|Specialist passes")
    return counts.eq(counts.max(axis=1), axis=0)
