"""The matplotlib figure, and its place in a notebook."""

import base64
import io
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from srmd._base.compiled import Array
from srmd._display import views

if TYPE_CHECKING:
    from srmd._result import Decomposition

_CONSTANT = 1e-9  # A line that varies less than this share is drawn flat, not scaled up to its rounding.
_POINTS = 4000  # A longer line is drawn through the extremes of this many stretches.


def draw(result: "Decomposition", max_modes: int, figure: Figure | None = None) -> Figure:
    """Fill `figure`, or a new pyplot one."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    samples, shown = result._samples, views.strongest(result, max_modes)
    heights = [1.3, 2.2, *[1] * shown.size, 1, 1.3]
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

    hidden = result.frequencies.size - shown.size
    line(timed[0], result.y, "Signal" + f" ({hidden} weaker modes are not drawn)" * bool(hidden), "0.15")
    _draw_atoms(timed[1], result)
    for ax, k in zip(timed[2:], shown, strict=False):
        title = f"Mode {k + 1}: {views.pace(result.frequencies[k], samples)}"
        line(ax, result.modes[k], title, views.COLOURS[k % len(views.COLOURS)])
    line(timed[-1], result.residual, "Residual", "0.45")
    timed[-1].set(xlabel=views.time_label(samples), xlim=(result.t.min(), result.t.max()))

    unit, factor = views.frequency_unit(samples)
    frequency, density = views.residual_spectrum(result)
    spectrum.plot(frequency * factor, density / factor, color="0.45", linewidth=0.8)
    spectrum.set(xlabel=f"Frequency ({unit})", yscale="log" if density.any() else "linear", xmargin=0)
    spectrum.set_title("Power spectral density of the residual", loc="left", fontsize=9, pad=2)
    return figure


def notebook_html(result: "Decomposition") -> str:
    """The table, and the figure as an image."""
    image = io.BytesIO()
    draw(result, 8, Figure()).savefig(image, format="png", dpi=80)
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    hints = "".join(f"<p>{hint}</p>" for hint in result._hints())
    table = views.table(result).to_html(index=False)
    return f'{table}{hints}<img alt="The signal and its modes" src="{source}">'


def _draw_atoms(ax: Axes, result: "Decomposition") -> None:
    samples, lines = result._samples, views.strokes(result)
    unit, factor = views.frequency_unit(samples)
    times = (
        date2num(samples.origin) + lines[:, [1, 3]] / 86400
        if samples.dated
        else samples.origin + lines[:, [1, 3]]
    )
    colours = to_rgba_array(views.COLOURS)[lines[:, 0].astype(int) % len(views.COLOURS)]
    colours[:, 3] = 0.1 + 0.9 * lines[:, 5]
    segments = np.stack([times, lines[:, [2, 4]] * factor], axis=-1)
    ax.add_collection(LineCollection(list(segments), colors=colours, linewidths=2), autolim=False)
    top = views.top_frequency(lines) * factor or 1.0
    ax.set(ylim=(-0.03 * top, top), ylabel=unit)
    ax.set_title("Atoms, coloured by mode", loc="left", fontsize=9, pad=2)


def _extremes(values: Array) -> Array:
    size = values.size // _POINTS
    if size < 10:
        return np.arange(values.size)
    rows = np.pad(values, (0, -values.size % size), mode="edge").reshape(-1, size)
    picks = [np.where(np.isnan(rows), -np.inf, sign * rows).argmax(axis=1) for sign in (1, -1)]
    return np.minimum(np.sort(picks, axis=0) + size * np.arange(len(rows)), values.size - 1).T.ravel()
