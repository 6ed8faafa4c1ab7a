"""Tables that set `decompose` beside its tuned peers, from a study's table of scores."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.common import tables
from experiments.common.runs import Runs
from experiments.common.scoring import blind_errors, wiener_masks
from experiments.comparison import scores, suites

MASKS = "masks from the truth"
_TUNED = (
    "For each case, a peer is told the number of modes, and has the best of its grid and of five ways to "
    "shed surplus modes, chosen with the truth."
)
_MASKS = f'"{MASKS}" is a limit and no method: Wiener masks made from the true sources, at their best window.'


def by_family(cases: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Means for each noise level and family, and over all the families."""
    rows = []
    for snr_db, some in cases.groupby("snr_db", sort=False):
        for family, own in [*some.groupby("family", sort=False), ("all", some)]:
            known = {column: own[column].dropna().to_numpy() for column in columns}
            cells = {column: Runs(values) if values.size else np.nan for column, values in known.items()}
            rows.append({"SNR (dB)": snr_db, "Family": family} | cells)
    return pd.DataFrame(rows)


def of_suite(path: str, suite: str) -> pd.DataFrame:
    found = scores.read(path).query("suite == @suite")
    return found.assign(snr_db=pd.to_numeric(found["snr_db"], downcast="integer"))


def masks(job: Any) -> None:
    rows = [
        (case.name, blind_errors(wiener_masks(case.y, case.truth), case.truth).mean())
        for seed in job.params.seeds
        for case in suites.rough(seed, **job.params.signals, even_only=True)
        if case.truth is not None
    ]
    pd.DataFrame(rows, columns=["case", MASKS]).to_csv(job.output[0], index=False)


def _side_by_side(cases: pd.DataFrame, job: Any) -> pd.DataFrame:
    """A row for each case and a column for each method, and for the masks if the job has them."""
    wide = cases.set_index(["snr_db", "family", "seed", "case", "label"])["error"].unstack(sort=False)
    limits = job.input.get("masks")
    return wide.reset_index().merge(pd.read_csv(limits), "left") if limits else wide.reset_index()


def _grids(cases: pd.DataFrame, grids: dict[str, Any]) -> str:
    labels = cases.groupby("method")["label"].first()
    return f"\n\nGrids: {'; '.join(f'{labels[name]} {dict(grid)}' for name, grid in grids.items())}."


def with_peers(job: Any) -> None:
    """The gallery, or the rough signals."""
    cases = of_suite(job.input.scores, job.params.suite)
    wide, methods = _side_by_side(cases, job), list(cases["label"].unique())
    peers = [method for method in methods if method != "decompose"]
    wide["best peer"] = wide[peers].min(axis=1)
    lost = wide.assign(to=wide[peers].idxmin(axis=1))[wide["best peer"] < wide["decompose"]]
    losses = "; ".join(f"{c.family} at {c.snr_db:g} dB, seed {c.seed}, to {c.to}" for c in lost.itertuples())
    told = f"nothing. {_MASKS}" if MASKS in wide else "the number of modes."
    caption = (
        f"Mean blind error (%), {cases['seed'].nunique()} case(s) a family. {_TUNED} decompose has its "
        f"defaults, and is told {told} decompose loses {len(lost)} of {len(wide)} cases"
        f"{': ' * bool(losses)}{losses}.{_grids(cases, job.params.grids)}"
    )
    frame = by_family(wide, ["decompose", *[MASKS] * (MASKS in wide), *peers, "best peer"])
    tables.write(frame, job.output, caption, best=tables.least(frame[methods]))


def rough(job: Any) -> None:
    cases = of_suite(job.input.scores, "rough")
    more = cases[["case", "reconstruction", "surplus"]].set_axis(["case", "fit", "surplus rows"], axis=1)
    caption = (
        f"Rough signals, {cases['seed'].nunique()} cases a kind, on seeds that were never studied. "
        "decompose is told nothing. Its column is the mean blind error (%) of sources(), and the fit is "
        "the error of denoise(): where only the first is large, the grouping is at fault. Rows beyond the "
        f"true number are counted, and not scored. {_MASKS} They need even times."
    )
    frame = by_family(_side_by_side(cases, job).merge(more), ["decompose", "fit", MASKS, "surplus rows"])
    tables.write(frame, job.output, caption)


def paper(job: Any) -> None:
    cases, rows = of_suite(job.input.scores, "paper"), []
    for family, some in cases.groupby("family", sort=False):
        for label, runs in some.groupby("label", sort=False):
            by_mode = {f"Mode {k + 1}": Runs(errors) for k, errors in enumerate(scores.by_mode(runs).T)}
            rows.append({"Signal": family, "Method": label, "Mean": Runs(runs["error"]), **by_mode})
    means = cases.groupby(["family", "label"], sort=False)["error"].mean().unstack(sort=False)
    caption = (
        f"Mean blind error (%) on the paper's signals, over {cases['seed'].nunique()} seeds, each with new "
        f"noise where there is any. The CSV has each mode's. {_TUNED}{_grids(cases, job.params.grids)}"
    )
    shown = tables.formatted(means.rename_axis("Signal").reset_index(), 1)
    tables.write(pd.DataFrame(rows), job.output, caption, shown=shown, best=tables.least(means))
