"""How sure a decomposition is, judged without the truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import linear_sum_assignment

from srmd._base.compiled import Array
from srmd._base.progress import reporter
from srmd._decompose.single import decompose
from srmd._fit import frozen
from srmd._result import Decomposition
from srmd._samples.checks import positive, whole
from srmd._samples.containers import in_unit_of
from srmd._samples.recording import Recording


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A decomposition with a stability score and a pointwise band for each of its K modes."""

    decomposition: Decomposition
    stability: Array
    """(K,), from 0 to 1: the mean of 1 − relative error between the mode and its match in each run."""
    lower: Array
    """(K, m), in the unit of `y`."""
    upper: Array
    """(K, m), in the unit of `y`."""


def ensemble(
    y: Any,
    t: Any = None,
    *,
    n_runs: int = 20,
    level: float = 0.95,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Ensemble:
    """Decompose a signal, then repeat the fit over new random features and resampled noise.

    Parameters
    ----------
    y, t
        The signal (m,) and its times (m,), as for `decompose`.
    n_runs
        Repeats, each of which costs one decomposition.
    level
        The share of the samples at which a band is meant to hold the true mode.
    seed, progress, **options
        As for `decompose`.

    Returns
    -------
    Ensemble
        Its `decomposition` is the one that `decompose` gives with the same arguments.
    """
    n_runs = whole("n_runs", n_runs, 2)
    if positive("level", level) >= 1:
        raise ValueError(f"level must be below 1, but got {level}; for 95 %, give 0.95")
    result = decompose(y, t, seed=seed, **options)
    options.pop("fs", None)
    noise = options.get("noise")
    options["noise"] = y.errors if noise is None and isinstance(y, Recording) else in_unit_of(y, noise)
    options["periods"] = result.settings.get("periods")
    sizes = np.ravel(options["noise"]).astype(float) if np.ndim(options["noise"]) else 1.0
    rng, unit = np.random.default_rng(seed), np.nanmax(np.abs(result.y)) or 1.0
    modes = result.modes / unit
    squares, stability = np.zeros(modes.shape), np.zeros(len(modes))
    with reporter(progress) as report:
        for run in range(n_runs if len(modes) else 0):
            report(f"run {run + 1} of {n_runs}")
            signal = result.denoise() + sizes * _resampled(result, result.residual / sizes, rng)
            again = decompose(signal, result.t, seed=int(rng.integers(2**31)), **options)
            errors = _matched(again.modes / unit, modes) - modes
            squares += errors**2
            stability += np.maximum(1 - np.linalg.norm(errors, axis=1) / np.linalg.norm(modes, axis=1), 0)
    variance = np.maximum(squares / n_runs, _unresolved(result, unit)[:, None])
    half = unit * stats.t.ppf((1 + level) / 2, n_runs) * np.sqrt(variance)
    return Ensemble(
        result, frozen(stability / n_runs), frozen(result.modes - half), frozen(result.modes + half)
    )


def _unresolved(result: Decomposition, unit: float) -> Array:
    """The posterior variance (K,) of each random mode, over `unit`²: no refit can show it.

    A posterior mean takes the share S/(S + R) of the spectrum S + R. Its variance, ∫ SR/(S + R), is then its
    covariance with all the rest.
    """
    seen = ~np.isnan(result.y)
    y, modes = result.y[seen] / unit, result.modes[:, seen] / unit
    shared = np.array([np.cov(mode, y - mode)[0, 1] for mode in modes])
    parts = result._model.parts if result._model else ()
    has_impacts = [bool(parts) and parts[own["part"].min()].form == "band" for own in result._groups()]
    return np.maximum(shared, 0) * (np.isin(result._facts["kind"], ("band", "trend")) | has_impacts)


def _resampled(result: Decomposition, residual: Array, rng: np.random.Generator) -> Array:
    """New noise with the `residual`'s spectrum, and NaN in the same places.

    The fit has emptied the spectrum right at the modes' frequencies, so it is smoothed before use.
    """
    seen = np.flatnonzero(~np.isnan(residual))
    seen = seen[np.argsort(result._samples.offsets[seen], kind="stable")]
    unit = np.abs(residual[seen]).max() or 1.0
    power = np.abs(np.fft.rfft(residual[seen] / unit)) ** 2 / seen.size
    bins, total = np.arange(power.size), np.concatenate([[0], np.cumsum(power)])
    reach = np.maximum(bins // 3, 24)
    low, high = np.maximum(bins - reach, 0), np.minimum(bins + reach + 1, power.size)
    colour = np.sqrt(np.maximum(total[high] - total[low], 0) / (high - low))
    noise = np.full(residual.size, np.nan)
    noise[seen] = unit * np.fft.irfft(colour * np.fft.rfft(rng.normal(size=seen.size)), seen.size)
    return noise


def _matched(found: Array, modes: Array) -> Array:
    """The row of `found` that goes with each of `modes`, one to one; zero where none resembles it."""
    gain = 2 * modes @ found.T - np.sum(found**2, axis=1)
    rows, columns = linear_sum_assignment(np.maximum(gain, 0), maximize=True)
    paired, alike = np.zeros(modes.shape), gain[rows, columns] > 0
    paired[rows[alike]] = found[columns[alike]]
    return paired
