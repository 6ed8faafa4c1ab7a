"""Whether the sources stay the same under changes that should not matter."""

from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import datasets, tables
from experiments.common.scoring import blind_errors
from experiments.common.seeds import REPORTED, SEEDS
from experiments.common.signal import Array
from experiments.yardsticks import rough
from experiments.yardsticks.recordings import RECORDINGS

RERUNS = ("another seed", "first sample dropped", "noise added")
_NOISE = 0.001  # Of the signal's standard deviation.
_NOTABLE = 0.02  # Of the signal's variance.
_KEPT = 20  # Percent of a source, about its mean.


def is_kept(before: Array, after: Array, y: Array) -> bool:
    """Whether each notable source of `y` in `before` (K, m) has a match of its own in `after`."""
    before, after = (rows - rows.mean(axis=1, keepdims=True) for rows in (before, after))
    notable = before[before.var(axis=1) >= _NOTABLE * y.var()]
    return not len(notable) or bool(blind_errors(after, notable).max() <= _KEPT)


def reruns(t: Array, y: Array, seed: int) -> dict[str, bool]:
    """For each rerun, whether it keeps the sources."""

    def sources(values: Array, times: Array, seed: int) -> Array:
        return srmd.decompose(values, times, seed=seed).sources().modes

    first, noise = sources(y, t, seed), np.random.default_rng(seed).normal(0, _NOISE * y.std(), y.size)
    kept = (
        is_kept(first, sources(y, t, seed + 1), y),
        is_kept(first[:, 1:], sources(y[1:], t[1:], seed), y),
        is_kept(first, sources(y + noise, t, seed), y),
    )
    return dict(zip(RERUNS, kept, strict=True))


def of_recording(job: Any) -> None:
    recording = RECORDINGS[name := job.wildcards.recording]
    t, y = recording.load(datasets.only(job.input))
    row = {"Signals": "recordings", "case": name} | reruns(t, y, job.params.seed)
    pd.DataFrame([row]).to_csv(job.output[0], index=False)


def of_rough(job: Any) -> None:
    seed, rows = SEEDS * job.params.seed + REPORTED + int(job.wildcards.draw), []
    for kind in job.params.signals["kinds"]:
        t, y, _ = rough.draw(kind, seed, job.params.signals["snr_db"])
        rows.append({"Signals": "rough", "case": kind} | reruns(t, y, seed))
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def table(job: Any) -> None:
    cases = pd.concat(map(pd.read_csv, [*job.input.recordings, *job.input.rough]))
    groups = pd.concat([cases, cases.assign(Signals="all")]).groupby("Signals", sort=False)
    frame = groups[list(RERUNS)].sum()
    frame["Kept (%)"] = 100 * frame.mean(axis=1) / groups.size()
    frame.insert(0, "Cases", groups.size())
    changed = cases.loc[(cases["Signals"] == "recordings") & ~cases[list(RERUNS)].all(axis=1), "case"]
    caption = (
        f"Reruns that keep every source with {_NOTABLE:.0%} of the variance to within {_KEPT} %. The added "
        f"noise is {_NOISE:.1%} of the signal. The rough cases were never studied; the recordings were. "
        f"Recordings that changed: {', '.join(changed) or 'none'}."
    )
    tables.write(frame.reset_index(), job.output, tables.with_omissions(caption, job.input.left_out))
