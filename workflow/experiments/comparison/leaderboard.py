"""The tables and the figure of a comparison, all from its table of scores."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.common import panels, tables
from experiments.common.intervals import bootstrap
from experiments.common.scoring import FAILED
from experiments.comparison import scores as score_files

_PROTOCOL = (
    "Every method is told the number of modes. For each case it has the best of its grid and of five ways "
    "to shed surplus modes, chosen with the truth."
)
_COLUMNS = [
    *("suite", "method", "cases", "error", "error_low", "error_high", "median", "failed"),
    *("difference", "difference_low", "difference_high", "seconds", "settings", "search_seconds"),
]


def standings(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each suite and method, from the least mean error to the greatest, and then by name."""
    suites = [_of_suite(some).assign(suite=name) for name, some in scores.groupby("suite", sort=False)]
    return pd.concat(suites, ignore_index=True).reindex(columns=_COLUMNS)


def _of_suite(scores: pd.DataFrame) -> pd.DataFrame:
    errors = scores.pivot(index=["case", "seed"], columns="method", values="error").dropna()
    rows = []
    for method, runs in scores.groupby("method"):
        row = {"method": method, "cases": len(errors), "settings": runs["settings_tried"].max()}
        row |= runs[["seconds", "search_seconds"]].median().to_dict()
        if len(errors):
            own, best = errors[method], errors[errors.mean().idxmin()]
            for name, values in (("error", own), ("difference", own - best)):
                found = bootstrap(np.mean, values)
                row |= {name: found.value, f"{name}_low": found.low, f"{name}_high": found.high}
            row |= {"median": own.median(), "failed": 100 * (own > FAILED).mean()}
        rows.append(row)
    return pd.DataFrame(rows).sort_values(["error", "method"] if len(errors) else "method")


def _with_interval(board: pd.DataFrame, name: str) -> list[str]:
    cells = board[[name, f"{name}_low", f"{name}_high"]].to_numpy(float)
    return [
        tables.number(value, 1) + (f" [{low:.1f}, {high:.1f}]" if np.isfinite(low) else "")
        for value, low, high in cells
    ]


def write(job: Any) -> None:
    scores = score_files.read(job.input[0])
    board = standings(scores)
    shown = pd.DataFrame(
        {
            "Suite": board["suite"],
            "Method": board["method"],
            "Cases": board["cases"],
            "Error (%)": _with_interval(board, "error"),
            "Less the best": _with_interval(board, "difference"),
            "Median (%)": board["median"],
            "Failed (%)": board["failed"],
            "Time (ms)": 1000 * board["seconds"],
            "Settings": board["settings"],
            "Search (ms)": 1000 * board["search_seconds"],
        }
    )
    crashes = scores.dropna(subset="failure").groupby("method").size()
    caption = (
        "Mean blind error, and the mean difference from the best method on the same cases, with 95 % "
        f"bootstrap intervals. {_PROTOCOL} A case with an error over {FAILED} % has failed. Times are "
        "medians, of the chosen setting and of the search over all. Only cases with true modes are counted."
    )
    caption += "".join(f" {name} raised on {n} case(s), which count 100 %." for name, n in crashes.items())
    is_best = (board["error"] == board.groupby("suite")["error"].transform("min")).to_frame("Error (%)")
    tables.write(board, job.output.board, caption, digits=4, shown=tables.formatted(shown, 1), best=is_best)
    _by_family(scores, job.output.families)
    _draw(board, job.output.figure)


def _by_family(scores: pd.DataFrame, paths: list[str]) -> None:
    means = scores.groupby(["suite", "family", "method"], sort=False)["error"].mean()
    methods = sorted(scores["method"].unique())
    frame = means.unstack(sort=False)[methods].rename_axis(["Suite", "Family"]).reset_index()
    caption = f"Mean blind error (%) on each family of signals, or each recording. {_PROTOCOL}"
    tables.write(frame, paths, caption, best=tables.least(frame[methods]))


def _draw(board: pd.DataFrame, paths: list[str]) -> None:
    suites = board.groupby("suite", sort=False)
    figure = panels.page(10, 0.3 + len(suites) * (0.9 + 0.25 * board["method"].nunique()))
    grid = figure.subplots(len(suites), 2, sharey="row", sharex="col", squeeze=False)
    for (left, right), (suite, rows) in zip(grid, suites, strict=True):
        place = np.arange(len(rows))
        left.hlines(place, rows["error_low"], rows["error_high"], "C0", label="95 % interval")
        left.plot(rows["error"], place, "o", color="C0", label="Mean")
        left.plot(rows["median"], place, "|", color="black", markersize=10, label="Median")
        title = f"{suite}: {cases} case(s)" if (cases := rows["cases"].iloc[0]) else f"{suite}: no true modes"
        left.set(title=title, yticks=place, yticklabels=rows["method"], ylim=(len(rows) - 0.5, -0.5))
        right.plot(rows["search_seconds"], place, "o", color="C1", fillstyle="none", label="With its search")
        right.plot(rows["seconds"], place, "o", color="C1", label="Chosen setting")
        right.set_xscale("log")
        for ax in (left, right):
            ax.set_xmargin(0.05)
            ax.grid(alpha=0.3)
    left.set_xlabel("Blind error (%)")
    right.set_xlabel("Median time (s)")
    panels.shared_legend(figure, left, right)
    panels.save(figure, paths)
