"""The matplotlib figure, and its place in a notebook."""

import base64
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from srmd._base.compiled import Array
from srmd._display import spectra, words
from srmd._display.overview import COLOURS, GREY, Overview
from srmd._fit import Fit

_CONSTANT = 1e-9  # A line that varies less than this share is drawn flat, not scaled up to its rounding.
_POINTS = 4000  # A longer line is drawn through the extremes of this many stretches.
_MOST_CURVES = 60


def draw(view: Overview, most: int, figure: Figure | None = None) -> Figure:
    """Fill `figure`, or a new pyplot one, with up to `most` sources."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    result, samples, shown = view.result, view.samples, view.sources[:most]
    heights = [1.5, *[1] * len(shown), 1, 2.2, 1.6]
    figure.set_size_inches(9, 0.85 * sum(heights) + 1.2)
    figure.set_layout_engine("constrained")
    *timed, spectrum = figure.subplots(len(heights), height_ratios=heights)
    for ax in timed[:-1]:
        ax.sharex(timed[-1])
        ax.tick_params(labelbottom=False)
    order = np.argsort(samples.offsets, kind="stable")

    def line(ax: Axes, values: Array, title: str, colour: str) -> None:
        kept = order[_extremes(values[order])]
        ax.plot(result.t[kept], values[kept], color=colour, linewidth=0.8)
        ax.set_title(title, loc="left", fontsize=9, pad=2)
        if np.ptp(values) < _CONSTANT * (size := abs(values[0])):
            ax.set_ylim(values[0] - size / 10, values[0] + size / 10)

    hidden = len(view.sources) - len(shown)
    line(timed[0], result.y, "", "0.7")
    title = f"The signal and the fit. {view.headline}" + f" The weakest {hidden} are not drawn." * bool(
        hidden
    )
    line(timed[0], result.denoise(), title, "0.1")
    for ax, source in zip(timed[1:], shown, strict=False):
        title = f"Source {source.number}: {source.name}, {words.percent(source.share)}"
        line(ax, view.values(source.rows), title, source.colour)
        if len(source.events):
            marks = _times(view, source.events[:, 0])
            ax.plot(marks, np.full(marks.size, 0.95), "|", color="0.1", transform=ax.get_xaxis_transform())
    line(timed[-2], result.residual, "Residual", GREY)
    _draw_frequencies(timed[-1], view)
    timed[-1].set(xlabel=words.time_label(samples), xlim=(result.t.min(), result.t.max()))

    unit, factor = words.frequency_unit(samples)
    frequency, levels = spectra.densities(view)
    for level, label, colour in zip(levels, ("Input", "Residual"), ("0.1", COLOURS[1]), strict=True):
        spectrum.semilogx(
            frequency * factor, 10 * (level - np.log10(factor)), color=colour, lw=0.8, label=label
        )
    spectrum.set(xlabel=f"Frequency ({unit})", ylabel="dB", xmargin=0)
    spectrum.set_title("Power spectral density", loc="left", fontsize=9, pad=2)
    spectrum.legend(fontsize=8, ncols=2)
    return figure


def notebook_html(result: Fit) -> str:
    """The table, and the figure as an image."""
    image, view = io.BytesIO(), Overview(result)
    draw(view, 8, Figure()).savefig(image, format="png", dpi=80)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    hints = "".join(f"<p>{hint}</p>" for hint in result._hints())
    return f'{view.table().to_html(index=False)}{hints}<img alt="The signal and its sources" src="{source}">'


def _times(view: Overview, offsets: Array) -> Array:
    return view.samples.origin + ((offsets * 1e6).astype("m8[us]") if view.samples.dated else offsets)


def _draw_frequencies(ax: Axes, view: Overview) -> None:
    samples, curves = view.samples, view.curves(_MOST_CURVES)
    unit, factor = words.frequency_unit(samples)
    shade, low, high, is_logarithmic = spectra.spectrogram(view, curves)
    edges = (np.geomspace if is_logarithmic else np.linspace)(low, high, len(shade) + 1) * factor
    across = _times(view, np.linspace(0, view.grid[-1], shade.shape[1] + 1))
    ax.pcolormesh(across, edges, shade, cmap="Greys", vmin=0, vmax=1.6, rasterized=True)
    for source, curve in curves:
        ax.plot(_times(view, view.grid), curve * factor, ".", color=source.colour, markersize=1.2)
    ax.set(yscale="log" if is_logarithmic else "linear", ylim=edges[[0, -1]], ylabel=unit)
    ax.set_title("Instantaneous frequencies over the spectrogram", loc="left", fontsize=9, pad=2)


def _extremes(values: Array) -> Array:
    size = values.size // _POINTS
    if size < 10:
        return np.arange(values.size)
    rows = np.pad(values, (0, -values.size % size), mode="edge").reshape(-1, size)
    picks = [np.where(np.isnan(rows), -np.inf, sign * rows).argmax(axis=1) for sign in (1, -1)]
    return np.minimum(np.sort(picks, axis=0) + size * np.arange(len(rows)), values.size - 1).T.ravel()
