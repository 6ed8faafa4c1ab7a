"""Figures of the gallery, the rough signals and the benchmark."""

from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import panels
from experiments.common.methods import METHODS
from experiments.common.scoring import error, pair_blind
from experiments.common.seeds import DEVELOPMENT, SEEDS
from experiments.yardsticks.gallery import draw
from experiments.yardsticks.rough import SPARSE
from experiments.yardsticks.rough import draw as draw_rough
from experiments.yardsticks.standings import of_suite


def gallery(job: Any) -> None:
    families = job.params.families
    figure = panels.page(13, 3.2 * -(-len(families) // 4))
    for part, family in zip(figure.subfigures(-(-len(families) // 4), 4).flat, families, strict=False):
        t, y, _ = draw(family, SEEDS * job.params.seed, 10)
        result, (top, bottom) = srmd.decompose(y, t), part.subplots(2, sharex=True, height_ratios=(1, 2))
        top.plot(t, y, color="black", linewidth=0.4)
        top.set(title=family.replace("_", " "), ylabel="Input")
        for k, (frequency, size) in enumerate(
            zip(result.instantaneous_frequency(), result.envelope(), strict=True)
        ):
            bottom.plot(t, np.where(size > 0.1 * size.max(), frequency, np.nan), label=f"Mode {k + 1}")
        bottom.set(xlabel="Time (samples)", ylabel="Cycles per sample", ylim=(-0.02, 0.45))
        bottom.legend(ncols=3, fontsize=7, handlelength=1, columnspacing=0.8, loc="upper center")
    panels.save(figure, job.output)


def rough(job: Any) -> None:
    """One case of each kind: the input, and its first two sources with what was found of each."""
    kinds, seed = job.params.signals["kinds"], SEEDS * job.params.seed + DEVELOPMENT
    figure = panels.page(14, 3.4 * (rows := -(-len(kinds) // 3)))
    for part, kind in zip(figure.subfigures(rows, 3).flat, kinds, strict=False):
        t, y, truth = draw_rough(kind, seed, job.params.signals["snr_db"])
        found, (top, *others) = (
            pair_blind(srmd.decompose(y, t).sources().modes, truth),
            part.subplots(3, sharex=True),
        )
        style = "." if kind in SPARSE else "-"
        top.plot(t, y, style, color="black", linewidth=0.3, markersize=2)
        top.set(title=kind.replace("_", " "), ylabel="Input")
        for k, ax in enumerate(others):
            ax.plot(t, truth[k], style, color="0.6", linewidth=0.3, markersize=2, label="True source")
            ax.plot(
                t, found[k] - truth[k], style, color="C3", linewidth=0.3, markersize=2, label="Found − true"
            )
            ax.set_ylabel(f"Source {k + 1}\nerror {error(found[k], truth[k]):.0f} %")
        others[-1].set_xlabel("Time (days)" if kind in SPARSE else "Time (samples)")
    panels.shared_legend(figure, others[0])
    panels.save(figure, job.output)


def peers(job: Any) -> None:
    """The error and the time of each method on each case."""
    cases = of_suite(job.input[0], "gallery")
    labels = list(cases["label"].unique())
    figure = panels.page(11, 4.2)
    axes = figure.subplots(1, 2, sharey=True)
    for ax, column, title in zip(axes, ("error", "seconds"), ("Blind error (%)", "Time (s)"), strict=True):
        for k, (snr_db, some) in enumerate(cases.groupby("snr_db", sort=False)):
            height = some["label"].map(labels.index) + 0.25 * (k - 0.5)
            ax.scatter(some[column], height, 16, f"C{k}", alpha=0.7, label=f"One case at {snr_db:g} dB")
        medians = cases.groupby("label")[column].median()[labels]
        ax.scatter(medians, range(len(labels)), 200, "black", marker="|", label="Median")
        ax.set(xscale="log", xlabel=title, yticks=range(len(labels)), yticklabels=labels, xmargin=0.05)
        ax.grid(alpha=0.3)
    axes[0].invert_yaxis()
    panels.shared_legend(figure, axes[0])
    panels.save(figure, job.output)


def trade_off(job: Any) -> None:
    """Each method's mean error against its median time: at its best setting, and with the search for that."""
    figure = panels.page(11, 4.4)
    suites = {"Smooth signals of 1000 samples": "gallery", "Rough signals of 4000": "rough"}
    for ax, (title, suite) in zip(figure.subplots(1, 2, sharey=True), suites.items(), strict=True):
        cases = of_suite(job.input[suite], suite)
        points = cases.groupby("label").agg({"seconds": "median", "error": "mean"}).sort_values("seconds")
        searches = cases.groupby("label")["search_seconds"].median().drop("decompose")
        peers = points.loc[searches.index]
        ax.hlines(peers["error"], peers["seconds"], searches, "C0", linewidth=0.5)
        ax.scatter(searches, peers["error"], 36, "white", edgecolors="C0", zorder=2, label="With its search")
        places = np.log(points.to_numpy())
        for place, (label, point) in zip(places, points.iterrows(), strict=True):
            colour = "C3" if label == "decompose" else "C0"
            nearest = places[np.argsort(np.hypot(*(places - place).T))[1]]
            offset = 0, -13 if nearest[1] > place[1] else 6  # away from the nearest other point
            ax.scatter(*point, 36, colour)
            ax.annotate(label, point, offset, textcoords="offset points", ha="center", color=colour)
        ax.set(title=title, xscale="log", yscale="log", xlabel="Median time (s)", xmargin=0.12, ylim=(2, 120))
        ax.set_yticks(ticks := (2, 5, 10, 20, 50, 100), map(str, ticks))
        ax.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower left")
    figure.axes[0].set_ylabel("Mean blind error (%)")
    panels.save(figure, job.output)


def scaling(found: pd.DataFrame, paths: list[str]) -> None:
    """Time and memory against length."""
    runs = found.join(found["case"].str.extract(r"^(?P<spacing>even|uneven)_(?P<length>\d+)$")).dropna(
        subset="length"
    )
    figure = panels.page(10, 3.8)
    axes = figure.subplots(1, 2)
    for ax, column, title in zip(axes, ("seconds", "peak_mb"), ("Time (s)", "Peak memory (MB)"), strict=True):
        for (method, spacing), some in runs.groupby(["method", "spacing"], sort=False):
            label = METHODS[method].label + ", uneven times" * (spacing == "uneven")
            ax.loglog(
                some["length"].astype(int), some[column], "o--" if spacing == "uneven" else "o-", label=label
            )
        ax.set(xlabel="Samples", ylabel=title, xmargin=0.05)
        ax.grid(alpha=0.3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    panels.save(figure, paths)
