"""Figures of the synthetic signals."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from experiments.common import panels
from experiments.common.methods import METHODS
from experiments.common.scoring import error
from experiments.common.signal import Array
from experiments.paper.signals import true_frequencies
from experiments.paper.synthetic import load_runs, pair


def _true_lines(ax: Axes, name: str, t: Array) -> None:
    for k, frequency in enumerate(true_frequencies(name, t)):
        ax.plot(t, frequency, color="black", linewidth=0.7, zorder=0, label=None if k else "True")


def case(job: Any) -> None:
    signal, truth = np.load(job.input.signal), np.load(job.input.truth)["truth"]
    t, paths = signal["t"], {Path(path).stem: path for path in job.input.fits}
    first = {method: load_runs(path)[0] for method, path in paths.items()}
    names = [f"Mode {k + 1}" for k in range(len(truth))]

    figure = panels.page(13, 7.2)
    top, bottom = figure.subfigures(2, height_ratios=(3, 4))
    left, middle, right = top.subplots(1, 3)
    left.plot(t, signal["y"][0], color="C1", linewidth=0.8, label="Input")
    left.plot(t, truth.sum(axis=0), color="black", linewidth=0.6, label="Without noise")
    left.set(title=f"The {job.wildcards.case} signal", xlabel=panels.TIME, ylabel="Amplitude")
    left.legend()
    atoms = load_runs(paths["classic"], "atoms")[0]
    for ax in (middle, right):
        _true_lines(ax, job.wildcards.case, t)
    panels.weights(middle, atoms)
    panels.clusters(right, atoms)
    panels.fit_and_errors(bottom, t, truth, pair("classic", first["classic"], truth, "paper"), names)
    figure.savefig(job.output.srmd)

    figure = panels.page(13, 1.45 * len(first) + 0.6)
    axes = figure.subplots(len(first), len(truth) + 1, sharex=True, squeeze=False)
    for row, (method, modes) in zip(axes, first.items(), strict=True):
        found = [modes.sum(axis=0), *pair(method, modes, truth, "paper")]
        for ax, name, target, mode in zip(row, ["Sum", *names], panels.with_total(truth), found, strict=True):
            panels.overlay(ax, t, target, mode, f"{name}: {error(mode, target):.1f} %")
        row[0].set_ylabel(METHODS[method].label, fontweight="bold")
    figure.supxlabel(panels.TIME)
    figure.supylabel("Amplitude")
    panels.shared_legend(figure, axes[0, 0])
    figure.savefig(job.output.comparison)


def intersecting(job: Any) -> None:
    from ssqueezepy import ssq_cwt, ssq_stft

    signal = np.load(job.input.signal)
    t, y = signal["t"], signal["y"][0]
    rate, size = 1 / (t[1] - t[0]), 1024
    window = np.exp(-0.5 * ((np.arange(size) - size // 2) / (job.params.window * rate)) ** 2)
    squeezed, stft, hertz, *_ = ssq_stft(y, window, n_fft=2 * size, win_len=size, fs=rate)
    squeezed_cwt, cwt, cwt_hertz, *_ = ssq_cwt(y, ("morlet", {"mu": 6}), scales="log", fs=rate)
    pictures = {
        "STFT": (hertz, stft),
        "CWT (Morlet)": (cwt_hertz, cwt),
        "Synchrosqueezed STFT": (hertz, squeezed),
        "Synchrosqueezed CWT": (cwt_hertz, squeezed_cwt),
    }
    figure = panels.page(13, 6.5)
    axes = figure.subplots(2, 3, sharex=True, sharey=True)
    for ax, (title, (frequency, values)) in zip(axes[:, 1:].flat, pictures.items(), strict=True):
        magnitude = np.abs(values[frequency < 4.5])
        mesh = ax.pcolormesh(t, frequency[frequency < 4.5], magnitude / magnitude.max(), cmap="Blues")
        figure.colorbar(mesh, label="Relative magnitude")
        ax.set(title=title, xlabel=panels.TIME, ylim=(0, 4), xlim=(t[0], t[-1]))
    atoms, modes = load_runs(job.input.fit, "atoms")[0], load_runs(job.input.fit)[0]
    for ax in axes[:, 0]:
        _true_lines(ax, "intersecting", t)
    panels.weights(axes[0, 0], atoms, "SRMD weights")
    panels.clusters(axes[1, 0], atoms, title="SRMD clusters")
    figure.savefig(job.output.transforms)

    figure = panels.page(8, 1.3 * len(modes) + 0.5)
    for k, ax in enumerate(figure.subplots(len(modes), sharex=True, sharey=True, squeeze=False).flat):
        ax.plot(t, modes[k], color=f"C{k % 10}", linewidth=0.9)
        ax.set(title=f"Cluster {k + 1}", ylabel="Amplitude")
    figure.supxlabel(panels.TIME)
    figure.savefig(job.output.clusters)


def sensitivity(job: Any) -> None:
    signal, truth = np.load(job.input.signal), np.load(job.input.truth)["truth"]
    for name, values in job.params.tried.items():
        figure = panels.page(14, 2.5 * len(values) + 0.3)
        axes = figure.subplots(len(values), 1 + len(truth), width_ratios=(1.3, 1, 1, 1), squeeze=False)
        for (plane, *row), value in zip(axes, values, strict=True):
            settings = job.params.settings | {name: value}
            modes, result = METHODS["classic"].run(
                signal["t"], signal["y"][0], len(truth), job.params.seed, **settings
            )
            _true_lines(plane, "discontinuous", signal["t"])
            panels.clusters(plane, result.atoms, title=f"{name} = {value:g} s: clusters")
            for k, (ax, mode) in enumerate(zip(row, pair("classic", modes, truth, "blind"), strict=True)):
                panels.overlay(
                    ax, signal["t"], truth[k], mode, f"Mode {k + 1}: {error(mode, truth[k]):.0f} % (blind)"
                )
                ax.set(xlabel=panels.TIME, ylabel="Amplitude")
        panels.shared_legend(figure, axes[0, 1])
        figure.savefig(job.output[name])
