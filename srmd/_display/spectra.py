"""The spectrogram behind the instantaneous frequencies, and the spectra of the input and the residual."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from srmd._base import nufft
from srmd._base.compiled import Array
from srmd._display.overview import Overview, SourceView
from srmd._samples import Samples, typical_spacing

_ROWS, _COLUMNS, _POINTS = 200, 800, 1200  # of the spectrogram, and of a spectrum
_DEPTH = 4.5  # Decades of power from black to white.
_LOGARITHMIC = 40  # Ratio of the sources' frequencies, past which a linear axis would crush the low ones.
# The top edge: over the fastest mode, and at least so many in the record.
_HEADROOM, _FEWEST_CYCLES = 1.3, 40
_FAINT = 1e-3  # Of the oscillations. A fainter source does not call for a logarithmic axis.
_FADE = 0.05  # Of the span, at each end: keeps the ends' step from hiding a weak line.


class Spectrogram(NamedTuple):
    shade: Array  # (rows, columns), from 0 to 1, with the lowest frequency first
    low: float
    high: float
    is_logarithmic: bool


def _transform(
    samples: Samples, values: Array, highest: float = 0.0, padding: float = 1.0
) -> tuple[Array, float]:
    """Fourier coefficients up to half the rate, or the `highest` if that is more; and their step."""
    seen = ~np.isnan(values)
    x, values = samples.offsets[seen], values[seen]
    step = max(min(typical_spacing(np.sort(x)), 0.5 / (highest or 1e-300)), np.ptp(x) / (8 * x.size + 1e6))
    size = fft.next_fast_len(int(padding * (x.max() / step + 1)) + 1, real=True)
    return nufft.Transform(x / (step * size), size // 2 + 1)(values), 1 / (step * size)


def spectrogram(view: Overview, curves: list[tuple[SourceView, Array]]) -> Spectrogram:
    """Of the signal without its trend, over the range of the instantaneous frequencies `curves`."""
    result, span = view.result, view.grid[-1]
    values = result.y - sum(view.values(source.rows) for source in view.sources if source.kind == "trend")
    values = (values - np.nanmean(values)) / (np.nanmax(np.abs(values)) or 1.0)
    fastest = result.frequencies.max(initial=0)
    spectrum, step = _transform(view.samples, values, _HEADROOM * fastest * _is_uneven(view), padding=1.25)
    top = step * (spectrum.size - 1)
    ranges = np.array(
        [np.nanquantile(np.abs(curve), [0.5, 0.98]) for _, curve in curves] or [np.full(2, top)]
    )
    high = min(max(_HEADROOM * ranges[:, 1].max(), _FEWEST_CYCLES / span), top)
    present = ranges[[source.weight > _FAINT for source, _ in curves] or [True], 0]
    lowest = max(present.min(initial=high), 1 / span)
    is_logarithmic = bool(high > _LOGARITHMIC * _HEADROOM * lowest)
    low = lowest / 2 if is_logarithmic else 0.0
    edges = (np.geomspace if is_logarithmic else np.linspace)(low, high, _ROWS + 1)
    power = np.empty((_ROWS, _COLUMNS))
    for row, centre, height in zip(power, (edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True):
        # As sharp in frequency as in time, on the page, but no sharper than a row.
        width = max(0.5 * height, 0.25 * np.sqrt((2 * centre if is_logarithmic else high) / span)) / step
        bins = np.arange(
            max(int(centre / step - 4 * width), 0), min(int(centre / step + 4 * width) + 1, spectrum.size)
        )
        count = fft.next_fast_len(max(bins.size, 2 * _COLUMNS))
        size = np.abs(
            fft.ifft(
                spectrum[bins] * np.exp(-0.5 * ((bins - centre / step) / width) ** 2), count, norm="forward"
            )
        )
        row[:] = np.diff(
            np.interp(np.linspace(0, span * step * count, _COLUMNS + 1), np.arange(count), np.cumsum(size**2))
        )
    level = np.log10(np.maximum(power, 0) / (power.max() or 1.0) + 1e-30)
    floor = np.clip(np.quantile(level, 0.3), -_DEPTH, -1.0)
    return Spectrogram(np.clip(1 - level / floor, 0, 1), low, high, is_logarithmic)


def densities(view: Overview) -> tuple[Array, Array]:
    """Frequencies (n,), and log₁₀ of the one-sided power spectral densities (2, n) of input and residual."""
    result, x = view.result, view.samples.offsets
    fade = np.sin(np.pi / 2 * np.clip(np.minimum(x, x.max() - x) / (_FADE * x.max()), 0, 1)) ** 2
    unit, rows = float(np.nanmax(np.abs(result.y))) or 1.0, []
    filled = result.fill_gaps()  # Gaps left empty would smear the strong lines over the weak.
    for values in (filled, filled - result.denoise()):
        values = values / unit - np.mean(values / unit)
        highest = _HEADROOM * result.frequencies.max(initial=0) * _is_uneven(view)
        spectrum, step = _transform(view.samples, fade * values, highest)
        edges = np.unique(np.geomspace(1, spectrum.size, _POINTS).astype(int))
        power = np.add.reduceat(np.abs(spectrum) ** 2, edges[:-1]) / np.diff(edges)
        rows.append(np.log10(2 * power * x.max() / (x.size * fade @ fade) + 1e-40) + 2 * np.log10(unit))
    levels = np.array(rows)
    return step * (edges[:-1] + edges[1:] - 1) / 2, np.maximum(levels, levels.max() - 16)


def _is_uneven(view: Overview) -> bool:
    """Whether a mode lies past half the mean rate, as only uneven times allow."""
    return bool(
        view.result.frequencies.max(initial=0) > 0.55 / typical_spacing(np.sort(view.samples.offsets))
    )
