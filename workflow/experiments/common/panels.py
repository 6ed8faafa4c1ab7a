"""Panels that several figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.common.scoring import error, with_total
from experiments.common.signal import Array

rcParams.update(
    {"font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8, "savefig.dpi": 110, "axes.xmargin": 0}
)
rcParams["pdf.fonttype"] = 42  # TrueType. Publishers refuse the default, Type 3.
TIME = "Time (s)"
_PRINT_DPI = 200  # Of the images within a PDF.


def page(width: float, height: float) -> Any:
    return Figure((width, height), layout="constrained")


def save(figure: Any, paths: Sequence[str]) -> None:
    """As PNG and as PDF. The PDF has no date, so that the same figure gives the same bytes."""
    png, pdf = paths
    figure.savefig(png)
    figure.savefig(pdf, dpi=_PRINT_DPI, metadata={"CreationDate": None})


def weights(ax: Axes, atoms: Any, title: str = "Non-zero weights", size: float = 14) -> None:
    order = np.argsort(np.asarray(atoms["amplitude"]))
    time, frequency, amplitude = (
        np.asarray(atoms[name])[order] for name in ("time", "frequency", "amplitude")
    )
    dots = ax.scatter(time, frequency, size, amplitude, cmap="viridis_r")
    ax.figure.colorbar(dots, ax=ax, label="Weight")
    ax.set(title=title, xlabel=TIME, ylabel="Frequency (Hz)", xmargin=0.03)


def clusters(
    ax: Axes, atoms: Any, names: Sequence[str] = (), title: str = "Clusters", size: float = 14
) -> None:
    labels = np.unique(atoms["mode"])
    for k in labels:
        members = atoms[atoms["mode"] == k]
        marker, label = "os^vD"[k // 10 % 5], names[k] if names else str(k + 1)
        ax.scatter(members["time"], members["frequency"], size, f"C{k % 10}", marker=marker, label=label)
    ax.set(title=f"{title} ({labels.size})", xlabel=TIME, ylabel="Frequency (Hz)", xmargin=0.03)
    ax.legend(
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + labels.size // 11,
        fontsize=7,
        columnspacing=0.3,
        handletextpad=0.3,
    )


def overlay(ax: Axes, t: Array, truth: Array, found: Array, title: str) -> None:
    ax.plot(t, truth, color="black", linewidth=1.3, label="Truth")
    ax.plot(t, found, color="C0", linewidth=0.8, label="Found")
    ax.set_title(title)


def shared_legend(figure: Any, *axes: Axes) -> None:
    handles = [handle for ax in axes for handle in ax.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside upper right", ncols=5)


def fit_and_errors(figure: Any, t: Array, truth: Array, modes: Array, names: Sequence[str]) -> None:
    """A row of the sum and each mode over the truth, and a row of their errors."""
    axes = figure.subplots(2, len(truth) + 1, sharex=True, height_ratios=(3, 2))
    for (top, bottom), name, target, found in zip(
        axes.T, ["Sum", *names], with_total(truth), with_total(modes), strict=True
    ):
        overlay(top, t, target, found, name)
        bottom.plot(t, found - target, color="C3", linewidth=0.6)
        bottom.set(title=f"Error: {error(found, target):.1f} %", xlabel=TIME)
    axes[0, 0].set_ylabel("Amplitude")
    axes[1, 0].set_ylabel("Found − truth")
    shared_legend(figure, axes[0, 0])
