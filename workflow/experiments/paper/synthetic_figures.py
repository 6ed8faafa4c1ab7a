"""Figures of the synthetic signals. Each shows a method's median run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.common import panels
from experiments.common.scoring import FAILED, error, owners_as_paper, with_total
from experiments.common.signal import Array
from experiments.comparison import scores
from experiments.paper.signals import distance_to_truth, true_frequencies
from experiments.paper.synthetic import Run, by_method, median_run, paper_errors

_STFT_SECONDS = 6.4  # The paper's 512 samples, at the 80 Hz at which its window of 0.75 s is 60 samples.
_HIGHEST = 4  # Hz, as in the paper's Figure 3.


def _true_lines(ax: Axes, name: str, t: Array) -> None:
    for k, frequency in enumerate(true_frequencies(name, t)):
        ax.plot(t, frequency, color="black", linewidth=0.7, zorder=0, label=None if k else "True")


def _which(runs: list[Run]) -> str:
    failed = np.count_nonzero(paper_errors(runs)[:, 1:].mean(axis=1) > FAILED)
    return f"median of {len(runs)} runs; {failed} fail" if len(runs) > 1 else "one run"


def case(job: Any) -> None:
    saved, name = by_method(job.input.modes), job.wildcards.case
    _published_method(saved["classic"], name, job.output.srmd)
    labels = scores.read(job.input.scores).groupby("method")["label"].first()
    count = len(saved["classic"][0].truth)
    figure = panels.page(13, 1.6 * len(saved) + 0.6)
    axes = figure.subplots(len(saved), count + 1, sharex=True, squeeze=False)
    for row, (method, runs) in zip(axes, saved.items(), strict=True):
        run = median_run(runs)
        names, found = ["Sum", *_mode_names(run)], [run.modes.sum(axis=0), *run.as_paper]
        for ax, title, target, mode in zip(row, names, with_total(run.truth), found, strict=True):
            panels.overlay(ax, run.t, target, mode, f"{title}: {error(mode, target):.1f} %")
        row[0].set_title(f"{row[0].get_title()} ({_which(runs)})")
        row[0].set_ylabel(labels[method], fontweight="bold")
    figure.supxlabel(panels.TIME)
    figure.supylabel("Amplitude")
    panels.shared_legend(figure, axes[0, 0])
    panels.save(figure, job.output.comparison)


def _mode_names(run: Run) -> list[str]:
    return [f"Mode {k + 1}" for k in range(len(run.truth))]


def _published_method(runs: list[Run], name: str, paths: list[str]) -> None:
    run, figure = median_run(runs), panels.page(15, 7.2)
    figure.suptitle(f"SRMD on the {name} signal: {_which(runs)}")
    top, bottom = figure.subfigures(2, height_ratios=(3, 4))
    wave, weights, clusters, merged = top.subplots(1, 4)
    wave.plot(run.t, run.y, color="C1", linewidth=0.8, label="Input")
    wave.plot(run.t, run.truth.sum(axis=0), color="black", linewidth=0.6, label="Without noise")
    wave.set(title="The signal", xlabel=panels.TIME, ylabel="Amplitude")
    wave.legend()
    for ax in (weights, clusters, merged):
        _true_lines(ax, name, run.t)
    panels.weights(weights, run.atoms)
    panels.clusters(clusters, run.atoms, title="DBSCAN's clusters")
    atoms = run.atoms.copy()
    atoms["mode"] = owners_as_paper(run.modes, run.truth)[atoms["mode"]]
    panels.clusters(merged, atoms, _mode_names(run), "After the paper's merge")
    panels.fit_and_errors(bottom, run.t, run.truth, run.as_paper, _mode_names(run))
    panels.save(figure, paths)


def _transforms(t: Array, y: Array, width: float) -> dict[str, tuple[Array, Array]]:
    """The frequencies (F,) and the magnitudes (F, m) of each."""
    from ssqueezepy import ssq_cwt, ssq_stft

    rate = 1 / (t[1] - t[0])
    size = 2 ** round(np.log2(_STFT_SECONDS * rate))
    window = np.exp(-0.5 * ((np.arange(size) - size // 2) / (width * rate)) ** 2)
    squeezed, stft, hertz, *_ = ssq_stft(y, window, n_fft=size, win_len=size, fs=rate)
    squeezed_cwt, cwt, cwt_hertz, *_ = ssq_cwt(y, ("morlet", {"mu": 6}), scales="log", fs=rate)
    pictures = {
        "STFT": (hertz, stft),
        "CWT (Morlet)": (cwt_hertz, cwt),
        "Synchrosqueezed STFT": (hertz, squeezed),
        "Synchrosqueezed CWT": (cwt_hertz, squeezed_cwt),
    }
    return {name: (f[f <= _HIGHEST], np.abs(values[f <= _HIGHEST])) for name, (f, values) in pictures.items()}


def intersecting(job: Any) -> None:
    run = median_run(by_method(job.input)["classic"])
    t, distances = run.t, {}
    figure = panels.page(13, 6.5)
    axes = figure.subplots(2, 3, sharex=True, sharey=True)
    pictures = _transforms(t, run.y, job.params.window).items()
    for ax, (title, (frequency, magnitude)) in zip(axes[:, 1:].flat, pictures, strict=True):
        mesh = ax.pcolormesh(t, frequency, magnitude / magnitude.max(), cmap="Blues", rasterized=True)
        figure.colorbar(mesh, label="Relative magnitude")
        ax.set(title=title, xlabel=panels.TIME, ylim=(0, _HIGHEST), xlim=(t[0], t[-1]))
        distances[title] = distance_to_truth("intersecting", t, frequency[:, None], magnitude)
    pd.Series(distances).to_json(job.output.distances)
    for ax in axes[:, 0]:
        _true_lines(ax, "intersecting", t)
    panels.weights(axes[0, 0], run.atoms, "SRMD weights")
    panels.clusters(axes[1, 0], run.atoms, title="SRMD clusters")
    panels.save(figure, job.output.transforms)

    figure = panels.page(8, 1.3 * len(run.modes) + 0.5)
    for k, ax in enumerate(figure.subplots(len(run.modes), sharex=True, sharey=True, squeeze=False).flat):
        ax.plot(t, run.modes[k], color=f"C{k % 10}", linewidth=0.9)
        ax.set(title=f"Cluster {k + 1}", ylabel="Amplitude")
    figure.supxlabel(panels.TIME)
    panels.save(figure, job.output.clusters)


def sensitivity(job: Any) -> None:
    saved = by_method(job.input)
    for name, values in job.params.tried.items():
        figure = panels.page(14, 2.5 * len(values) + 0.3)
        axes = figure.subplots(len(values), 4, width_ratios=(1.3, 1, 1, 1), squeeze=False)
        for (plane, *row), value in zip(axes, values, strict=True):
            run = median_run(saved[f"{name}_{value}"], "paired")
            _true_lines(plane, "discontinuous", run.t)
            panels.clusters(plane, run.atoms, title=f"{name} = {value:g} s: clusters")
            for ax, title, target, mode in zip(row, _mode_names(run), run.truth, run.paired, strict=True):
                panels.overlay(ax, run.t, target, mode, f"{title}: {error(mode, target):.0f} % (blind)")
                ax.set(xlabel=panels.TIME, ylabel="Amplitude")
        panels.shared_legend(figure, axes[0, 1])
        panels.save(figure, job.output[name])
