"""`decompose`: from one signal to the engine's data, and from its model to a result."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from srmd._auto import gaps
from srmd._auto.data import Data, scaled_errors
from srmd._auto.kinds import outliers
from srmd._auto.model import Model
from srmd._auto.modes import assembly
from srmd._auto.modes.mode import Mode, gathered
from srmd._auto.modes.parts import saving
from srmd._auto.search import families, search, uncertainties
from srmd._auto.times import Times
from srmd._base.compiled import Array, interruptible
from srmd._base.progress import reporter
from srmd._base.threads import parallel_map, serial_blas
from srmd._fit.atoms import constant_atom, rescaled, waveform
from srmd._fit.facts import make_facts
from srmd._fit.model import FittedModel
from srmd._result import Decomposition, warn_if_fewer
from srmd._samples import SECONDS, Samples, read_errors, read_samples, typical_spacing
from srmd._samples.checks import optional_positive, optional_whole, some_of, whole
from srmd._samples.clock import on_even_clock
from srmd._samples.containers import in_unit_of
from srmd._samples.periods import read_periods
from srmd._samples.recording import Recording
from srmd._samples.replicates import Pooled, pooled

_WILD = 5.0  # Times the signal's range. A larger spike would swamp the arithmetic.
_JITTERED = 10.0  # The penalty of an even clock in place of the stamps: odds of about 1 to 150.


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
    components: Any = None,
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
    components
        Any of "lines", "tracks" and "pulses": seek only those, besides the trend and the noise. Default: all.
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
    if (errors := read_errors(noise, samples) if np.ndim(noise) else None) is None:
        noise = optional_positive("noise", noise, or_zero=True)
    else:
        noise = float(np.median(errors[~np.isnan(samples.y)]))
    settings: dict[str, Any] = {
        "method": "decompose",
        "n_modes": n_modes,
        "max_frequency": max_frequency,
        "noise": noise,
    }
    settings |= {"remove_outliers": bool(remove_outliers), "seed": seed}

    if components is not None:
        settings["components"] = some_of("components", components, families())
    if periods is not None:
        if "lines" not in settings.get("components", ["lines"]):
            raise ValueError('periods gives lines, but components leaves them out; add "lines" to it')
        settings["periods"] = read_periods(periods, samples, _highest(samples, max_frequency))

    seen = pooled(samples, errors, noise)
    if np.ptp(seen.y) == 0:
        atoms = constant_atom(seen.y[0], seen.x[-1] - seen.x[0])[: int(seen.y[0] != 0)]
        result = Decomposition._assemble(samples, atoms, settings | {"cost": 0.0, "ceiling": 0.0})
    else:
        with reporter(progress) as report:
            found = _searched(samples, seen, settings, report)
            if clock := _rival_clock(samples, seen, settings):
                rival = _searched(clock, pooled(clock, errors, noise), settings, report)
                found = rival if rival.model.cost + _JITTERED < found.model.cost else found
            result = _result(found, settings)
    warn_if_fewer(result, n_modes, "no other stands out from the noise")
    return result


class _Found(NamedTuple):
    """A model of the values less their `mean`. `held` has its units and its noise, but no parts yet."""

    samples: Samples
    places: Array  # of a sample at each of the model's times
    model: Model
    mean: float
    held: FittedModel


def _grid(x: Array) -> tuple[Array, float]:
    """Sorted offsets in steps from the first, and that step."""
    step = typical_spacing(x)
    # Rounding away the last digits lets no change of unit tip a close decision.
    return np.round((x - x[0]) / step, 6), step


def _highest(samples: Samples, limit: float | None) -> float:
    """The highest frequency that their times can tell."""
    grid, step = _grid(samples.observed()[0])
    return Times(grid, limit and limit * step).highest / step


def _rival_clock(samples: Samples, seen: Pooled, settings: dict[str, Any]) -> Samples | None:
    """The samples on an even clock, if that may be theirs. Both costs must be of the same values."""
    if seen.x.size < np.count_nonzero(~np.isnan(samples.y)) or not (clock := on_even_clock(samples)):
        return None
    shortest = min(settings.get("periods", ()), default=np.inf)
    return clock if 1 / shortest <= _highest(clock, settings["max_frequency"]) else None


def _searched(
    samples: Samples, seen: Pooled, settings: dict[str, Any], report: Callable[[str], None]
) -> _Found:
    (grid, step), limit, noise = _grid(seen.x), settings["max_frequency"], settings["noise"]
    values, usual = _tamed(seen.y) if settings["remove_outliers"] else (seen.y, seen.y)
    peak = np.abs(usual).max()
    mean, scale = peak * np.mean(usual / peak), peak * np.std(usual / peak)
    data = Data(
        grid,
        np.round((values - mean) / scale, 9),
        limit=limit and limit * step,
        noise=noise / scale if noise is not None and seen.errors is None else None,
        day=SECONDS["day"] / step if samples.dated else None,
        errors=None if seen.errors is None else scaled_errors(seen.errors, scale),
        given=tuple(float(f"{step / period:.14g}") for period in settings.get("periods", ())),
        has_outliers=settings["remove_outliers"],
        families=tuple(settings["components"]) if "components" in settings else None,
    )
    model = search(data, settings["seed"], report)
    white = model.noise.white + float(seen.scatter / scale) ** 2  # That of one sample, and not of a mean.
    held = FittedModel(float(seen.x[0]), step, float(scale), (), white, model.noise.terms)
    return _Found(samples, seen.places, model, mean, held)


def _tamed(values: Array) -> tuple[Array, Array]:
    """With wild samples clipped: to where they are still outliers, and to the signal's own range."""
    low, high = outliers.usual_range(values)
    if not (reach := _WILD * (high - low)):
        return values, values
    return np.clip(values, low - reach, high + reach), np.clip(values, low, high)


def _result(found: _Found, settings: dict[str, Any]) -> Decomposition:
    samples, seen, model, mean, held = found
    settings = settings | {"cost": model.cost, "ceiling": model.data.times.ceiling / held.step}
    if settings["remove_outliers"]:
        settings["n_outliers"] = outliers.places_in(model).size
    modes = assembly.modes(model, mean / held.scale, settings["n_modes"], uncertainties(model))
    holes = np.round(held.times(samples.offsets[np.isnan(samples.y)]), 6)
    times, back = np.unique(holes, return_inverse=True)
    filled = mean + held.scale * gaps.expected(model, times)[back] if holes.size else None
    for label, mode in enumerate(modes):
        mode.atoms["mode"] = label
    facts, (atoms, parts) = _facts(modes, held.step), gathered(modes)
    atoms = rescaled(atoms, step=held.step, origin=held.origin, gain=held.scale, copy=False)
    result = Decomposition._assemble(samples, atoms, settings, facts, filled, has_sources=True)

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
