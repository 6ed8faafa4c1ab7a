"""The report: one HTML file that works offline.

It carries the atoms and the residual, and the browser sums the atoms. So its size does not grow with
the number of modes, and zooming shows every sample.
"""

import base64
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, PackageLoader

from srmd import __version__
from srmd._base.compiled import Array
from srmd._display import views
from srmd._result.atoms import waveform

if TYPE_CHECKING:
    from srmd._result import Decomposition

_MOST_SAMPLES = 1_000_000
_MOST_ATOMS = 36_000
_MOST_MODES = 60
_GAP = -32768  # Stands for NaN among the 16-bit values.


def render(
    result: "Decomposition", title: str, notes: Sequence[str] = (), audio_rate: float | None = None
) -> str:
    """The page. `title` and `notes` are shown as text."""
    samples, notes = result._samples, list(notes)
    stride = -(-result.t.size // _MOST_SAMPLES)
    order = np.argsort(samples.offsets, kind="stable")[::stride]
    x, atoms, residual = samples.offsets[order], result._atoms, result.residual[order]
    if stride > 1:
        notes.append(f"this page draws one sample in {stride}; modes.csv has them all")
    if atoms.size > _MOST_ATOMS:
        rank = np.argsort(-atoms["amplitude"], kind="stable")
        atoms, residual = atoms[rank[:_MOST_ATOMS]], residual + waveform(atoms[rank[_MOST_ATOMS:]], x)
        notes.append(f"this page draws the {_MOST_ATOMS:,} largest atoms, and counts the rest as residual")
    shown = views.strongest(result, _MOST_MODES)
    if hidden := result.frequencies.size - shown.size:
        notes.append(f"{hidden} weaker modes are not drawn")
    unit, factor = views.frequency_unit(samples)
    frequency, density = views.residual_spectrum(result)
    scale = float(np.nanmax(np.abs(residual), initial=0)) / 32767 or 1.0
    origin = (
        (samples.origin - np.datetime64(0, "s")) / np.timedelta64(1, "s") if samples.dated else samples.origin
    )
    precise = [atoms[name] for name in ("time", "frequency", "start", "stop")]
    bend = atoms["chirp"] * atoms["window"] ** 2
    rough = [atoms["window"], atoms["phase"], bend, atoms["amplitude"] / scale, atoms["mode"]]
    data = {
        **_times(x),
        "origin": float(origin),
        "dated": samples.dated,
        "residual": _packed(np.nan_to_num(np.round(residual / scale), nan=_GAP), "<i2"),
        "scale": scale,
        "precise": _packed(np.column_stack(precise), "<f8"),
        "rough": _packed(np.column_stack(rough), "<f4"),
        "top": views.top_frequency(views.strokes(result)),
        "factor": factor,
        "spectrum": [(frequency * factor).tolist(), np.log10(density / factor + 1e-300).round(3).tolist()],
        "colours": views.COLOURS,
        "rate": audio_rate and audio_rate / stride,
    }
    template = Environment(loader=PackageLoader("srmd._display", "."), autoescape=True).get_template(
        "report.html"
    )
    return template.render(
        title=title,
        notes=notes,
        table=views.table(result),
        shown=shown.tolist(),
        data=data,
        frequency_unit=unit,
        time_label=views.time_label(samples),
        settings={name: value for name, value in result.settings.items() if value is not None},
        version=__version__,
    )


def _times(x: Array) -> dict[str, Any]:
    """Even times take no room; others are whole multiples of a small share of the span."""
    found: dict[str, Any] = {"count": x.size, "span": float(x[-1]), "timeBytes": 0}
    if np.abs(x - np.linspace(0, x[-1], x.size)).max() > 1e-3 * x[-1] / x.size:
        width = 6 if x.size <= 400_000 else 3
        whole = np.round(x / x[-1] * (256.0**width - 1)).astype("<u8")
        found |= {"timeBytes": width, "times": _packed(whole.view("u1").reshape(-1, 8)[:, :width], "u1")}
    return found


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
