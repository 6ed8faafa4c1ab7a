"""The workflow's steps: score every case at one seed, and sum the seeds up by task."""

from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common import tables
from experiments.yardsticks.answers.folder import specialists
from experiments.yardsticks.answers.tasks import TASKS, files, scored
from experiments.yardsticks.contest import SEEDS, warm_up


def score(job: Any) -> None:
    folder, seed = Path(job.params.folder), SEEDS * job.params.seed + int(job.wildcards.draw)
    warm_up()
    rows = [
        {"task": task, "file": path.stem, "seed": seed} | scored(task, path, seed)
        for task in job.params.tasks or TASKS
        for path in files(folder, task)
    ]
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def table(job: Any) -> None:
    cases, theirs = pd.concat(map(pd.read_csv, job.input)), specialists(Path(job.params.folder))
    passes = cases.set_index(["task", "file", "seed"])["passes"].unstack(sort=False)
    frame = passes.groupby("task", sort=False).sum().add_prefix("Passed at seed ")
    frame.insert(0, "Cases", passes.groupby("task").size())
    frame["Turned by the seed"] = (passes.nunique(axis=1) > 1).groupby("task").sum()
    by_rule = cases.groupby(["task", "seed"], sort=False)["passes by rule"].sum().unstack(sort=False)
    frame = frame.join(by_rule.add_prefix("By rule at seed "))
    for task, count in frame["Cases"].items():
        if task not in theirs or theirs[task][2] != count:
            raise ValueError(f"the README in {job.params.folder} has no row for the {count} cases of {task}")
    frame["Specialist passes"] = [theirs[task][1] for task in frame.index]
    frame.loc["all"] = frame.sum()
    seconds = cases.groupby("task")["seconds"].sum() / passes.shape[1]
    frame["Specialist"] = [theirs[task][0] if task in theirs else "" for task in frame.index]
    frame = frame.rename_axis("Task").rename_axis(columns=None)
    caption = (
        "Real questions with known answers: the cases that decompose passes, told nothing, and those that "
        "each field's own tool passes, told what its user would know. The latter are from the recordings' "
        "README. An answer is read from what the result states; by rule, it is worked out as by their "
        "score.py. All the recordings may be studied during development."
    )
    tables.write(frame.reset_index(), job.output.passes, caption)
    seconds["all"] = seconds.sum()
    shown = frame.assign(**{"Our time (s)": seconds}).reset_index()
    tables.write(shown, job.output.timed, f"{caption} The time is processor time for the fits at one seed.")
