"""The report: one HTML file that works offline.

It carries the atoms and the residual, and the browser sums the atoms. So its size does not grow with
the number of modes, and zooming shows every sample. uPlot draws the charts.
"""

import base64
from collections.abc import Sequence
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader

from srmd import __version__
from srmd._base.compiled import Array
from srmd._display import spectra, words
from srmd._display.overview import COLOURS, GREY, Overview
from srmd._fit.atoms import waveform
from srmd._samples import typical_spacing

if TYPE_CHECKING:
    from srmd._future.forecast import Forecast

_MOST_SAMPLES = 1_000_000
_ROOM, _PER_SAMPLE, _PER_ATOM = 9_000_000, 7, 70  # Bytes of the page.
_GAP_STEPS, _GAP_SHARE = 10, 0.005  # No line is drawn across so many steps, and this share of the span.
_MOST_CURVES = 40
_MOST_AHEAD, _BEFORE = 1500, 3  # Points of a forecast that are drawn, beside so many times its span before.
_FEWEST_BEFORE = 50
_GAP = -32768  # Stands for NaN among the 16-bit values.


class About(NamedTuple):
    """What the page says of the input. All of it is shown as text."""

    title: str
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    unit: str = ""
    audio_rate: float | None = None


def render(view: Overview, about: About, future: "tuple[Array, Forecast] | None" = None, **more: Any) -> str:
    """`future` is a forecast with its offsets. `more` is, for several channels, what joint.html shows."""
    result, samples, notes = view.result, view.samples, list(about.notes)
    stride = -(-result.t.size // _MOST_SAMPLES)
    order = np.argsort(samples.offsets, kind="stable")[::stride]
    x, atoms, residual = samples.offsets[order], result._atoms, result.residual[order]
    if stride > 1:
        notes.append(f"this page draws one sample in {stride}; modes.csv has them all")
    if atoms.size > (most := (_ROOM - _PER_SAMPLE * x.size) // _PER_ATOM):
        rank = np.argsort(-atoms["amplitude"], kind="stable")
        atoms, residual = atoms[rank[:most]], residual + waveform(atoms[rank[most:]], x)
        notes.append(f"this page draws the {most:,} largest atoms, and counts the rest as residual")
    scale = float(np.nanmax(np.abs(residual), initial=0)) / 32767 or 1.0
    size = float(atoms["amplitude"].max(initial=0)) or 1.0
    origin = (samples.origin.astype("M8[us]").astype(np.int64) / 1e6) if samples.dated else samples.origin
    precise = [atoms[name] for name in ("time", "frequency", "start", "stop")]
    bend = atoms["chirp"] * atoms["window"] ** 2
    rough = [atoms["window"], atoms["phase"], bend, atoms["amplitude"] / size, atoms["mode"]]
    data = {
        **_times(x),
        **_frequencies(view),
        "origin": float(origin),
        "dated": samples.dated,
        "timeLabel": words.time_label(samples),
        "residual": _packed(np.nan_to_num(np.round(residual / scale), nan=_GAP), "<i2"),
        "scale": scale,
        "size": size,
        "precise": _packed(np.column_stack(precise), "<f8"),
        "rough": _packed(np.column_stack(rough), "<f4"),
        "unit": about.unit,
        "rate": about.audio_rate and about.audio_rate / stride,
        "events": {
            each.number: _packed(each.events[:, 0], "<f8") for each in view.sources if len(each.events)
        },
        "folded": _folded(view),
        "forecast": future and _forecast(view, *future),
    }
    library = files("srmd._display") / "uplot"
    environment = Environment(loader=PackageLoader("srmd._display", "."), autoescape=True)
    environment.filters["percent"] = words.percent
    return environment.get_template("report.html").render(
        **more,
        version=__version__,
        view=view,
        about=about._replace(notes=notes),
        data=data,
        grey=GREY,
        settings={name: value for name, value in result.settings.items() if value is not None},
        library=[
            (library / name).read_text("utf-8") for name in ("uPlot.min.css", "uPlot.iife.min.js", "LICENSE")
        ],
    )


def _frequencies(view: Overview) -> dict[str, Any]:
    unit, factor = words.frequency_unit(view.samples)
    curves = view.curves(_MOST_CURVES)
    shade, low, high, is_logarithmic = spectra.spectrogram(view, curves)
    frequency, levels = spectra.densities(view)
    return {
        "frequencyUnit": unit,
        "shade": _packed(np.round(255 * shade[::-1]), "u1"),
        "shadeRows": len(shade),
        "band": [low * factor, high * factor],
        "logarithmic": is_logarithmic,
        "curves": [
            [each.colour, f"Source {each.number}", _packed(pitch * factor, "<f4")] for each, pitch in curves
        ],
        "spectra": [(frequency * factor).tolist(), *(10 * (levels - np.log10(factor))).round(1).tolist()],
        "accent": COLOURS[1],
    }


def _folded(view: Overview) -> dict[int, list[list[float | None]]]:
    """For each strong source that is drawn so: columns of phases, of the samples, and of the source."""
    found = {}
    for source in view.sources:
        if not source.is_weak and (folded := view.folded(source)):
            seen, values, phases, curve = (each.tolist() for each in folded)
            rows = [*((a, b, None) for a, b in zip(seen, values, strict=True))]
            rows += [(a, None, b) for a, b in zip(phases, curve, strict=True)]
            found[source.number] = list(map(list, zip(*sorted(rows, key=lambda row: row[0]), strict=True)))
    return found


def _forecast(view: Overview, later: Array, forecast: "Forecast") -> list[list[float | None]]:
    """Columns of offsets, and of the samples, the mean and the band's edges, with None where one is not."""
    x, y = view.samples.observed()
    first = min(np.searchsorted(x, x[-1] - _BEFORE * (later[-1] - x[-1])), max(x.size - _FEWEST_BEFORE, 0))
    stride = -(-later.size // _MOST_AHEAD)
    past = np.arange(x.size - 1, first - 1, -max(stride, (x.size - first) // (_BEFORE * _MOST_AHEAD)))[::-1]
    ahead = [each[::stride].tolist() for each in (later, forecast.mean, forecast.lower, forecast.upper)]
    return [
        x[past].tolist() + ahead[0],
        y[past].tolist() + [None] * len(ahead[0]),
        *([None] * past.size + each for each in ahead[1:]),
    ]


def _times(x: Array) -> dict[str, Any]:
    """Even times take no room; others are whole multiples of a small share of the span."""
    found: dict[str, Any] = {"count": x.size, "span": float(x[-1]), "timeBytes": 0}
    found["longGap"] = max(_GAP_STEPS * typical_spacing(x), _GAP_SHARE * x[-1])
    if np.abs(x - np.linspace(0, x[-1], x.size)).max() > 1e-3 * x[-1] / x.size:
        width = 6 if x.size <= 400_000 else 3
        whole = np.round(x / x[-1] * (256.0**width - 1)).astype("<u8")
        found |= {"timeBytes": width, "times": _packed(whole.view("u1").reshape(-1, 8)[:, :width], "u1")}
    return found


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
