"""`decompose`: from one signal to the engine's data, and from its model to a result."""

from typing import Any

import numpy as np

from srmd._auto import gaps
from srmd._auto.data import Data
from srmd._auto.model import Model
from srmd._auto.modes import assembly
from srmd._auto.modes.mode import Mode
from srmd._auto.outliers import fit_without_outliers
from srmd._auto.search import search
from srmd._base.compiled import Array, interruptible
from srmd._base.progress import reporter
from srmd._base.threads import serial_blas
from srmd._result import Decomposition, warn_if_fewer
from srmd._result.atoms import constant_atom, join, rescaled
from srmd._result.facts import make_facts
from srmd._samples import read_errors, read_samples, typical_spacing
from srmd._samples.checks import optional_positive, optional_whole, whole

_ERRORS = (
    1e-6,
    1e6,
)  # Of the signal. A sample is no surer than its rounding, and past this counts for nothing.


@interruptible()
@serial_blas()
def decompose(
    y: Any,
    t: Any = None,
    *,
    fs: float | None = None,
    n_modes: int | None = None,
    max_frequency: float | None = None,
    noise: Any = None,
    remove_outliers: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> Decomposition:
    """Split a signal into oscillating modes, a trend if it has one, and a residual.

    Parameters
    ----------
    y
        The signal (m,). NaN or a mask means not observed. A pandas Series with a date or float
        index, or a gwpy TimeSeries, brings its own times.
    t
        Sample times (m,), numbers or dates, in any order and at any spacing.
    fs
        The sampling rate in Hz, instead of `t`. With neither, frequencies are in cycles per sample.
    n_modes
        How many modes to return, the trend included. Default: as many as stand out from the noise.
    max_frequency
        Look no higher, in cycles per unit of `t`. Default: half the sampling rate; on truly uneven
        times, steady lines are sought far above that, up to `settings["ceiling"]`.
    noise
        The standard deviation of white noise, in the unit of `y`. Or each sample's standard error (m,), on
        top of which the fit may find more. Default: estimated at each frequency.
    remove_outliers
        Leave spikes out of the fit. They stay in the residual.
    seed
        Fixes the random features.
    progress
        Show progress on standard error.

    Returns
    -------
    Decomposition
        With `modes` (K, m), highest frequency first.
    """
    samples = read_samples(y, t, fs)
    n_modes, seed = optional_whole("n_modes", n_modes), whole("seed", seed, 0)
    max_frequency = optional_positive("max_frequency", max_frequency)
    errors = read_errors(noise, samples) if np.ndim(noise) else None
    noise = optional_positive("noise", noise, or_zero=True) if errors is None else float(np.median(errors))
    settings = {"method": "decompose", "n_modes": n_modes, "max_frequency": max_frequency, "noise": noise}
    settings |= {"remove_outliers": bool(remove_outliers), "seed": seed}

    x, values = samples.observed()
    if np.ptp(values) == 0:
        atoms = constant_atom(values[0], x[-1] - x[0])[: int(values[0] != 0)]
        facts = filled = None
        settings |= {"cost": 0.0, "ceiling": 0.0}
    else:
        step, peak = typical_spacing(x), np.abs(values).max()
        mean, scale = peak * np.mean(values / peak), peak * np.std(values / peak)
        top = None if max_frequency is None else max_frequency * step

        day = 86_400 / step if samples.t.dtype.kind == "M" else None

        # Rounding away the last digits lets no change of unit tip a close decision.
        grid, target = np.round((x - x[0]) / step, 6), np.round((values - mean) / scale, 9)
        level = noise / scale if noise is not None and errors is None else None
        errors = None if errors is None else np.round(np.clip(errors / scale, *_ERRORS), 12)

        def fit(kept: Array | slice) -> Model:
            data = Data(grid[kept], target[kept], top, level, day, None if errors is None else errors[kept])
            return search(data, seed, report)

        with reporter(progress) as report:
            model = fit_without_outliers(grid, target, errors, fit) if remove_outliers else fit(slice(None))
            if remove_outliers:
                settings["n_outliers"] = int(x.size - model.data.x.size)
            modes = assembly.modes(model, mean / scale, n_modes)
            holes = np.round((samples.offsets[np.isnan(samples.y)] - x[0]) / step, 6)
            times, back = np.unique(holes, return_inverse=True)
            filled = mean + scale * gaps.expected(model, times)[back] if holes.size else None
        settings |= {"cost": model.cost, "ceiling": model.data.times.ceiling / step}
        for label, mode in enumerate(modes):
            mode.atoms = rescaled(mode.atoms, step=step, origin=x[0], gain=scale)
            mode.atoms["mode"] = label
        atoms = join([mode.atoms for mode in modes])
        facts = _facts(modes, step)
        modes.clear()
    result = Decomposition._assemble(samples, atoms, settings, facts, filled)
    warn_if_fewer(result, n_modes, "no other stands out from the noise")
    return result


def _facts(modes: list[Mode], step: float) -> Array:
    sources = [mode if mode.source is None else mode.source for mode in modes]
    return make_facts(
        [mode.kind for mode in modes],
        [sources.index(source) for source in sources],
        [mode.fundamental / step for mode in modes],
    )
