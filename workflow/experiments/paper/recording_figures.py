"""Figures of the music and the gravitational wave."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import ShortTimeFFT, windows

import srmd
from experiments.common import panels
from experiments.common.scoring import match, with_total
from experiments.common.signal import Array
from experiments.paper import gravitational as strain
from experiments.paper import music as clip

_STRETCH = (1.0, 1.012)  # seconds
_EPOCH = "Seconds after 2015-09-14 09:50:45 UTC"


def music(job: Any) -> None:
    t, y, truth = clip.load(job.input.recording)
    fits = [srmd.load(path) for path in (job.input.even, job.input.random, job.input.whole)]
    near, names = slice(*np.searchsorted(t, _STRETCH)), ("Flute", "Guitar")

    figure = panels.page(10, 3)
    ax = figure.subplots()
    ax.plot(t[near], y[near], color="black", linewidth=1, label="44.1 kHz")
    ax.plot(fits[0].t, fits[0].y, "o", fillstyle="none", label="Even samples")
    ax.plot(fits[1].t, fits[1].y, "^", label="Random samples")
    ax.set(
        xlim=_STRETCH,
        ylim=1.15 * np.abs(y[near]).max() * np.array([-1, 1]),
        xlabel=panels.TIME,
        ylabel="Amplitude",
    )
    panels.shared_legend(figure, ax)
    panels.save(figure, job.output.sampling)

    figure = panels.page(13, 6)
    axes = figure.subplots(3, 3, sharex=True, sharey="row")
    for column, label, fit in zip(axes.T, clip.LABELS, fits, strict=True):
        found = with_total(clip.instruments(fit, job.params.split, t[near]))
        for ax, name, target, mode in zip(column, ("Mixture", *names), (y, *truth), found, strict=True):
            panels.overlay(ax, t[near], target[near], mode, f"{name}: {label}")
    figure.supxlabel(panels.TIME)
    figure.supylabel("Amplitude")
    panels.shared_legend(figure, axes[0, 0])
    panels.save(figure, job.output.zoom)

    figure = panels.page(13, 7.5)
    top, bottom = figure.subfigures(2)
    left, right = top.subplots(1, 2)
    panels.weights(left, fits[1].atoms, size=5)
    panels.clusters(
        right, fits[1].split_at(job.params.split).atoms, names, f"Split at {job.params.split:g} Hz", 5
    )
    panels.fit_and_errors(bottom, t, truth, clip.instruments(fits[1], job.params.split, t), names)
    panels.save(figure, job.output.srmd)


def gravitational(job: Any) -> None:
    loaded, shares = strain.load(job), job.params.shares
    _, (t, y, curve), result, _ = loaded[0]
    rate = 1 / (t[1] - t[0])
    transform = ShortTimeFFT(windows.gaussian(1024, 0.006 * rate), 16, rate, mfft=4096)
    low = transform.f <= 500
    picture = np.abs(transform.stft(y))[low]
    figure = panels.page(12, 3.2 * len(shares))
    for (plane, wave), share in zip(figure.subplots(len(shares), 2, squeeze=False), shares, strict=True):
        largest = result.keep_largest(share)
        plane.pcolormesh(
            t[0] + transform.t(y.size),
            transform.f[low],
            picture,
            cmap="Greys",
            vmax=1.5 * picture.max(),
            rasterized=True,
        )
        panels.weights(
            plane, largest.atoms, f"Largest {100 * share:g} % of the weights, over the STFT (grey)"
        )
        plane.set(xlim=(t[0], t[-1]), ylim=(0, 500), xlabel=_EPOCH)
        _waves(wave, t, y, curve, largest.denoise(t), "SRMD", "Strain × 1e21")
    panels.shared_legend(figure, wave)
    panels.save(figure, job.output.srmd)

    figure = panels.page(12, 8)
    for (left, right), (label, (t, y, curve), result, sums) in zip(
        figure.subplots(3, 2), loaded, strict=True
    ):
        unit = "Strain × 1e21" if "published" in label else "Whitened strain"
        # The curve is in strain, so it is scaled to a whitened series by least squares.
        curve = curve if "published" in label else curve * abs(y @ curve) / (curve @ curve)
        found = result.keep_largest(shares[-1]).denoise(t)
        _waves(left, t, y, curve, found, f"{label}: SRMD, largest {100 * shares[-1]:g} %", unit)
        _waves(right, t, y, curve, sums["decompose"][0], f"{label}: decompose", unit)
    panels.shared_legend(figure, left)
    panels.save(figure, job.output.detectors)


def _waves(ax: Axes, t: Array, y: Array, curve: Array, found: Array, title: str, unit: str) -> None:
    """`found` is at the scale of the fits, where the input's peak is 1."""
    ax.plot(t, y, color="0.8", linewidth=1, label="Input")
    ax.plot(t, curve, color="black", linewidth=1.2, label="Numerical relativity")
    ax.plot(t, found * np.abs(y).max(), color="C0", linewidth=1.2, label="Found")
    ax.set(title=f"{title}; match {match(found, curve):.3f}", xlabel=_EPOCH, ylabel=unit)
