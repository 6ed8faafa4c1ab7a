"""The workflow's steps: score every case at one seed, and sum the seeds up by task."""

from pathlib import Path
from typing import Any

import pandas as pd

import srmd
from experiments.common import tables
from experiments.common.seeds import SEEDS
from experiments.yardsticks import passes
from experiments.yardsticks.answers.tasks import TASKS, files, scored


def score(job: Any) -> None:
    folder, seed = Path(job.params.folder), SEEDS * job.params.seed + int(job.wildcards.draw)
    srmd.precompile()
    rows = [
        {"task": task, "case": path.stem, "seed": seed} | scored(task, path, seed)
        for task in job.params.tasks or TASKS
        for path in files(folder, task)
    ]
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def table(job: Any) -> None:
    cases = pd.concat(map(pd.read_csv, job.input))
    frame = passes.by_task(cases, Path(job.params.folder))
    seconds = cases.groupby("task")["seconds"].sum() / cases["seed"].nunique()
    caption = (
        "Real questions with known answers: the cases that decompose passes, told nothing, and those that "
        "each field's own tool passes, told what its user would know. The latter are from the recordings' "
        "README. An answer is read from what the result states; by rule, it is worked out as by their "
        "score.py. All the recordings may be studied during development."
    )
    tables.write(frame.reset_index(), job.output.passes, caption, best=passes.most(frame))
    seconds["all"] = seconds.sum()
    shown = frame.assign(**{"Our time (s)": seconds}).reset_index()
    tables.write(shown, job.output.timed, f"{caption} The time is processor time for the fits at one seed.")
