"""`decompose`: from one signal to the engine's data, and from its model to a result."""

from typing import Any

import numpy as np

from srmd._auto import gaps
from srmd._auto.data import Data, scaled_errors
from srmd._auto.kinds import outliers
from srmd._auto.model import Model
from srmd._auto.modes import assembly
from srmd._auto.modes.mode import Mode, gathered
from srmd._auto.modes.parts import saving
from srmd._auto.search import search, uncertainties
from srmd._auto.times import Times
from srmd._base.compiled import Array, interruptible
from srmd._base.progress import reporter
from srmd._base.threads import parallel_map, serial_blas
from srmd._fit.atoms import constant_atom, rescaled, waveform
from srmd._fit.facts import make_facts
from srmd._fit.model import FittedModel
from srmd._result import Decomposition, warn_if_fewer
from srmd._samples import Samples, read_errors, read_samples, typical_spacing
from srmd._samples.checks import optional_positive, optional_whole, whole
from srmd._samples.containers import in_unit_of
from srmd._samples.periods import read_periods
from srmd._samples.recording import Recording

_WILD = 5.0  # Times the signal's range. A larger spike would swamp the arithmetic.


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
    periods: Any = None,
    remove_outliers: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> Decomposition:
    """Split a signal into oscillating modes, a trend if it has one, and a residual.

    Parameters
    ----------
    y
        The signal (m,). NaN or a mask means not observed. A pandas Series with a date or float
        index, an xarray DataArray or a gwpy TimeSeries brings its own times.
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
    periods
        Cycles that are known to be there, in the unit of `t`; with dates also spans such as "7D" or "1year".
        Each gives a mode at exactly that frequency, with the harmonics that it has. Others are still sought.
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
    noise = y.errors if noise is None and isinstance(y, Recording) else in_unit_of(y, noise)
    errors = read_errors(noise, samples) if np.ndim(noise) else None
    noise = optional_positive("noise", noise, or_zero=True) if errors is None else float(np.median(errors))
    settings = {"method": "decompose", "n_modes": n_modes, "max_frequency": max_frequency, "noise": noise}
    settings |= {"remove_outliers": bool(remove_outliers), "seed": seed}

    x, values = samples.observed()
    step = typical_spacing(x)
    # Rounding away the last digits lets no change of unit tip a close decision.
    grid, top = np.round((x - x[0]) / step, 6), None if max_frequency is None else max_frequency * step
    given: tuple[float, ...] = ()
    if periods is not None:
        settings["periods"] = read_periods(periods, samples, Times(grid, top).highest / step)
        given = tuple(float(f"{step / period:.14g}") for period in settings["periods"])
    if np.ptp(values) == 0:
        atoms = constant_atom(values[0], x[-1] - x[0])[: int(values[0] != 0)]
        result = Decomposition._assemble(samples, atoms, settings | {"cost": 0.0, "ceiling": 0.0})
    else:
        values, usual = _tamed(values) if remove_outliers else (values, values)
        peak = np.abs(usual).max()
        mean, scale = peak * np.mean(usual / peak), peak * np.std(usual / peak)
        day = 86_400 / step if samples.t.dtype.kind == "M" else None
        target = np.round((values - mean) / scale, 9)
        level = noise / scale if noise is not None and errors is None else None
        errors = None if errors is None else scaled_errors(errors, scale)

        with reporter(progress) as report:
            model = search(
                Data(grid, target, top, level, day, errors, given, bool(remove_outliers)), seed, report
            )
            if remove_outliers:
                settings["n_outliers"] = outliers.places_in(model).size
            modes = assembly.modes(model, mean / scale, n_modes, uncertainties(model))
            holes = np.round((samples.offsets[np.isnan(samples.y)] - x[0]) / step, 6)
            times, back = np.unique(holes, return_inverse=True)
            filled = mean + scale * gaps.expected(model, times)[back] if holes.size else None
        settings |= {"cost": model.cost, "ceiling": model.data.times.ceiling / step}
        held = FittedModel(float(x[0]), step, float(scale), (), model.noise.white, model.noise.terms)
        result = _result(samples, settings, model, held, modes, filled)
    warn_if_fewer(result, n_modes, "no other stands out from the noise")
    return result


def _tamed(values: Array) -> tuple[Array, Array]:
    """With wild samples clipped: to where they are still outliers, and to the signal's own range."""
    low, high = outliers.usual_range(values)
    if not (reach := _WILD * (high - low)):
        return values, values
    return np.clip(values, low - reach, high + reach), np.clip(values, low, high)


def _result(
    samples: Samples,
    settings: dict[str, Any],
    model: Model,
    held: FittedModel,
    modes: list[Mode],
    filled: Array | None,
) -> Decomposition:
    """`held` still lacks its parts. The `modes` lose their atoms, to free the memory."""
    for label, mode in enumerate(modes):
        mode.atoms["mode"] = label
    facts, (atoms, parts) = _facts(modes, held.step), gathered(modes)
    atoms = rescaled(atoms, step=held.step, origin=held.origin, gain=held.scale, copy=False)
    result, seen = (
        Decomposition._assemble(samples, atoms, settings, facts, filled, has_sources=True),
        samples.in_order(),
    )

    def saved(row: Array, own: Array) -> tuple[int, float]:
        """The mode's first part, and what the mode takes off the cost."""
        first, *_ = places = np.flatnonzero(np.bincount(own["part"]))
        is_fitted = np.array([part.form not in ("band", "trend") for part in parts])[own["part"]]
        is_row = is_fitted.all()
        values = row[seen] if is_row else waveform(own[is_fitted], held.offsets(model.data.x))
        return int(first), saving(model, [parts[k] for k in places], values / held.scale)

    rows = zip(result.modes, result._groups(), strict=True)
    firsts, amounts = np.reshape(parallel_map(lambda pair: saved(*pair), rows, seen.size), (-1, 2)).T
    # A source has one penalty, so its modes share that as they share what it saves.
    penalties = np.array([sum(parts[k].penalty for k in np.unique(own["part"])) for own in result._groups()])
    labels, weights = result._facts["source"], np.maximum(amounts, 0) + 1e-9
    shares = weights / np.bincount(labels, weights)[labels] * np.bincount(labels, penalties)[labels]
    parts = [part._replace(penalty=0.0) for part in parts]
    for first, amount, penalty in zip(firsts.astype(int), amounts.tolist(), shares.tolist(), strict=True):
        parts[first] = parts[first]._replace(saving=amount, penalty=penalty)
    return result._with(_model=held._replace(parts=tuple(parts)))


def _facts(modes: list[Mode], step: float) -> Array:
    sources = [mode if mode.source is None else mode.source for mode in modes]
    return make_facts(
        [mode.kind for mode in modes],
        [sources.index(source) for source in sources],
        [mode.fundamental / step for mode in modes],
    )
