"""What the terminal, the figure and the report all show."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import signal

from srmd._base.compiled import Array
from srmd._base.gridding import MARGIN, roll_off, spread
from srmd._samples import Samples, typical_spacing

if TYPE_CHECKING:
    from srmd._result import Decomposition

# Paul Tol's "vibrant" and "muted" schemes, which colour-blind readers can tell apart.
COLOURS = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#999933", "#33bbee", "#882255", "#332288")
_PERIODS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1))


def frequency_unit(samples: Samples) -> tuple[str, float]:
    """The name of a unit that suits the record, and what to multiply frequencies by."""
    if samples.unit != "s":
        return f"cycles per {samples.unit or 'unit of time'}", 1.0
    step = typical_spacing(np.sort(samples.offsets))
    if step < 60:
        return "Hz", 1.0
    return ("cycles per day", 86400.0) if step < 86400 else ("cycles per year", _PERIODS[0][1])


def time_label(samples: Samples) -> str:
    if samples.dated:
        return "Date (UTC)" if samples.zone else "Date"
    return {"s": "Time (s)", "sample": "Time (samples)"}.get(samples.unit, "Time")


def duration(seconds: float) -> str:
    """In the largest unit of which it is about one or more."""
    name, size = next((pair for pair in _PERIODS if seconds >= 0.95 * pair[1]), _PERIODS[-1])
    count = f"{seconds / size:.5g}"
    return f"{count} {name[:-1] if count == '1' and name != 's' else name}"


def pace(frequency: float, samples: Samples) -> str:
    """A frequency as people would say it."""
    if frequency * np.ptp(samples.offsets) < 0.5:
        return "trend"
    if samples.unit == "s":
        return f"{frequency:.6g} Hz" if frequency >= 0.5 else f"period {duration(1 / frequency)}"
    if samples.unit == "sample":
        return f"{frequency:.5g} per sample (period {1 / frequency:.5g})"
    return f"{frequency:.5g} per unit (period {1 / frequency:.5g})"


def table(result: "Decomposition") -> pd.DataFrame:
    """The summary, in words."""
    samples, summary = result._samples, result.summary()
    span = np.ptp(samples.offsets)

    def moment(time: Any) -> str:
        if samples.dated:
            return str(time.strftime("%Y-%m-%d" if span > 60 * 86400 else "%Y-%m-%d %H:%M:%S"))
        return f"{time:.{max(0, 3 - int(np.floor(np.log10(span))))}f}" + " s" * (samples.unit == "s")

    lengths = samples.offsets_of(summary["stop"]) - samples.offsets_of(summary["start"])
    active = zip(summary["start"], summary["stop"], lengths > 0.98 * span, strict=True)
    columns = {
        "Mode": np.arange(1, len(summary) + 1),
        "Kind": summary["kind"].tolist(),
        "Frequency or period": [pace(frequency, samples) for frequency in summary["frequency"]],
        "Peak": [f"{peak:.4g}" for peak in summary["amplitude"]],
        "Energy": [f"{100 * share:.3g} %" for share in summary["energy_share"]],
        "Active": ["throughout" if always else f"{moment(a)} to {moment(b)}" for a, b, always in active],
    }
    return pd.DataFrame(columns)


def strongest(result: "Decomposition", count: int) -> Array:
    """The rows of the `count` modes with the most energy, in their own order."""
    return np.sort(np.argsort(-np.linalg.norm(result.modes, axis=1), kind="stable")[:count])


def strokes(result: "Decomposition") -> Array:
    """Rows (mode, start, its frequency, end, its frequency, weight): each atom over its central stretch.

    The weight runs from 0 to 1 with the amplitude, relative to the oscillating atoms.
    """
    atoms = result._atoms
    start = np.maximum(np.maximum(atoms["time"] - atoms["window"], atoms["start"]), 0)
    end = np.minimum(
        np.minimum(atoms["time"] + atoms["window"], atoms["stop"]), result._samples.offsets.max()
    )
    pitches = [atoms["frequency"] + atoms["chirp"] * (time - atoms["time"]) for time in (start, end)]
    seen = end > start
    peak = atoms["amplitude"][seen & (atoms["frequency"] != 0)].max(initial=0) or 1.0
    weight = np.minimum(atoms["amplitude"] / peak, 1) ** 0.5
    return np.column_stack([atoms["mode"], start, pitches[0], end, pitches[1], weight])[seen]


def top_frequency(lines: Array) -> float:
    """The upper edge of a plot of `strokes`."""
    visible = lines[lines[:, 5] > 0.1]
    return 1.15 * float(visible[:, [2, 4]].max(initial=0))


def residual_spectrum(result: "Decomposition") -> tuple[Array, Array]:
    """Frequencies, and the residual's one-sided power spectral density by Welch's method."""
    seen = ~np.isnan(result.residual)
    x, residual = result._samples.offsets[seen], result.residual[seen]
    step = max(typical_spacing(np.sort(x)), np.ptp(x) / (8 * x.size))
    position = 2 * (x - x.min()) / step + MARGIN
    grid = spread(position, residual, int(position.max()) + MARGIN + 1)
    frequency, power = signal.welch(grid, nperseg=int(np.clip(grid.size // 4, 16, 4096)), detrend=False)
    shown = (frequency > 0) & (frequency <= 0.25)
    density = power[shown] / roll_off(frequency[shown]) ** 2 * grid.size / x.size * step
    return 2 * frequency[shown] / step, density
