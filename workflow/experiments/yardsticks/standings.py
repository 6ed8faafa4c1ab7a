"""Tables that set `decompose` beside its tuned peers."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.common import tables
from experiments.common.methods import METHODS
from experiments.yardsticks.contest import MASKS

_TUNED = (
    "For each case, a peer is told the number of modes, and has the best of its grid and of five ways to "
    "shed surplus modes, chosen with the truth."
)
_MASKS = f'"{MASKS}" is a limit and no method: Wiener masks made from the true sources, at their best window.'


def by_family(cases: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Means for each noise level and family, and over all the families."""
    means = [
        pd.concat([some, some.assign(family="all")]).groupby(["snr_db", "family"], sort=False)[columns].mean()
        for _, some in cases.groupby("snr_db", sort=False)
    ]
    return pd.concat(means).reset_index().rename(columns={"snr_db": "SNR (dB)", "family": "Family"})


def _read(job: Any) -> pd.DataFrame:
    return pd.concat(pd.read_csv(path, dtype={"by_mode": str}) for path in job.input)


def _side_by_side(cases: pd.DataFrame) -> pd.DataFrame:
    return cases.set_index(["snr_db", "family", "seed", "method"])["error"].unstack(sort=False).reset_index()


def _grids(job: Any) -> str:
    grids = (f"{METHODS[name].label} {dict(grid)}" for name, grid in job.params.grids.items())
    return f"\n\nGrids: {'; '.join(grids)}."


def with_peers(job: Any) -> None:
    """The gallery, or the rough signals."""
    cases = _read(job)
    wide, methods = _side_by_side(cases), list(cases["method"].unique())
    peers = [method for method in methods if method not in ("decompose", MASKS)]
    wide = wide.dropna(subset=peers)  # No peer takes uneven times.
    wide["best peer"] = wide[peers].min(axis=1)
    lost = wide.assign(to=wide[peers].idxmin(axis=1))[wide["best peer"] < wide["decompose"]]
    losses = "; ".join(f"{c.family} at {c.snr_db:g} dB, seed {c.seed}, to {c.to}" for c in lost.itertuples())
    told = f"nothing. {_MASKS}" if MASKS in methods else "the number of modes."
    caption = (
        f"Mean blind error (%), {cases['seed'].nunique()} case(s) a family. {_TUNED} decompose has its "
        f"defaults, and is told {told} decompose loses {len(lost)} of {len(wide)} cases"
        f"{': ' * bool(losses)}{losses}.{_grids(job)}"
    )
    tables.write(by_family(wide, [*methods, "best peer"]), job.output, caption)


def rough(job: Any) -> None:
    cases = _read(job)
    ours = cases[cases["method"] == "decompose"].rename(columns={"surplus": "surplus rows"})
    wide = _side_by_side(cases).merge(ours[["snr_db", "family", "seed", "fit", "surplus rows"]])
    caption = (
        f"Rough signals, {cases['seed'].nunique()} cases a kind, on seeds that were never studied. "
        "decompose is told nothing. Its column is the mean blind error (%) of sources(), and the fit is "
        "the error of denoise(): where only the first is large, the grouping is at fault. Rows beyond the "
        f"true number are counted, and not scored. {_MASKS} They need even times."
    )
    tables.write(by_family(wide, ["decompose", "fit", MASKS, "surplus rows"]), job.output, caption)


def paper(job: Any) -> None:
    rows = []
    for family, cases in _read(job).groupby("family", sort=False):
        for method, runs in cases.groupby("method", sort=False):
            errors = np.mean([np.array(text.split(), float) for text in runs["by_mode"]], axis=0)
            by_mode = {f"Mode {k + 1}": error for k, error in enumerate(errors)}
            rows.append({"Signal": family, "Method": method, "Mean": errors.mean(), **by_mode})
    caption = (
        f"Blind error (%) on the paper's signals: means over {job.params.cases} draws of the noise, where "
        f"there is any. {_TUNED}{_grids(job)}"
    )
    tables.write(pd.DataFrame(rows), job.output, caption)
