"""The published method: random features, an ℓ1 fit, then DBSCAN."""

import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from srmd._base.compiled import Array, interruptible
from srmd._base.threads import serial_blas
from srmd._classic.clustering import cluster, merge_weakest
from srmd._classic.features import Features
from srmd._classic.native import solve_native
from srmd._classic.problem import Problem, Solution
from srmd._fit.atoms import constant_atom, join, rescaled, waveform
from srmd._result import Decomposition, warn_if_fewer
from srmd._samples import read_samples, typical_spacing
from srmd._samples.checks import optional_positive, optional_whole, positive, whole

MAX_FEATURES = 20_000_000
_TOLERANCE = 0.06  # the paper's
_LONGEST_WINDOW = 64  # Samples. Capping the default keeps the cost linear in the length.
_OFFSET = 3  # Standard deviations. A larger mean would use up the tolerance, so it is fitted apart.


@interruptible()
@serial_blas()
def classic(
    y: Any,
    t: Any = None,
    *,
    fs: float | None = None,
    n_features: int | None = None,
    window: float | None = None,
    max_frequency: float | None = None,
    tolerance: float | None = _TOLERANCE,
    l1_radius: float | None = None,
    penalty: float | None = None,
    eps: float | None = None,
    min_samples: int = 4,
    frequency_scale: float | None = None,
    n_modes: int | None = None,
    mirror: bool = False,
    solver: Literal["native", "spgl1"] = "native",
    seed: int = 0,
) -> Decomposition:
    """Decompose a signal by the published algorithm (Richardson, Schaeffer and Tran).

    Parameters
    ----------
    y, t, fs
        The signal (m,), and its times (m,) or its rate in Hz, as for `decompose`.
    n_features
        How many features to draw. Default: ten for each sample fitted.
    window
        The Gaussian's standard deviation, in the unit of `t`. Default: √m samples, or the longest gap if
        that is longer, but at most 64 samples.
    max_frequency
        Features are drawn up to here, in cycles per unit of `t`. Default: half the sampling rate.
    tolerance
        Minimise ‖c‖₁ subject to ‖Ac − y‖₂ ≤ tolerance·‖y‖₂.
    l1_radius
        Instead, minimise ‖Ac − y‖₂ subject to ‖c‖₁ ≤ l1_radius, in the unit of `y`.
    penalty
        Instead, minimise ‖Ac − y‖₂²/2m + penalty·‖c‖₁, with penalty in the unit of `y`.
    eps, min_samples
        DBSCAN's radius in the unit of `t` (default: a fifth of the span), and its core size.
    frequency_scale
        Multiplies frequencies before clustering. Default: the span over `max_frequency`.
    n_modes
        Keep the n_modes − 1 largest clusters, and join the rest into the last mode.
    mirror
        Reflect the signal about both ends before fitting, which triples the samples.
    solver
        "native" is exact and matrix-free; "spgl1" is the published one, on the dense matrix.
    seed
        Fixes the features, which are the same for both solvers.

    Returns
    -------
    Decomposition
        Its `settings` hold the values used, and the solver's relative duality gap.
    """
    samples = read_samples(y, t, fs)
    form, bound = _choose_form(tolerance, l1_radius, penalty)
    if solver not in ("native", "spgl1"):
        raise ValueError(f"solver must be 'native' or 'spgl1', but got {solver!r}")
    x, values = samples.observed()
    span, step = float(x[-1] - x[0]), typical_spacing(x)
    n_features = optional_whole("n_features", n_features) or 10 * x.size * (3 if mirror else 1)
    if n_features > MAX_FEATURES:
        raise ValueError(
            f"n_features is {n_features:,}, past the limit of {MAX_FEATURES:,}; "
            "give fewer, or use decompose, which draws only what it needs"
        )
    window = optional_positive("window", window) or _default_window(x, step)
    max_frequency = optional_positive("max_frequency", max_frequency) or 0.5 / step
    eps = optional_positive("eps", eps) or 0.2 * span
    frequency_scale = optional_positive("frequency_scale", frequency_scale) or span / max_frequency
    min_samples, seed = whole("min_samples", min_samples), whole("seed", seed, 0)
    n_modes = optional_whole("n_modes", n_modes)
    settings = {"method": "classic", "n_features": n_features, "window": window, form: bound}
    settings |= {"max_frequency": max_frequency, "eps": eps, "min_samples": min_samples, "n_modes": n_modes}
    settings |= {"frequency_scale": frequency_scale, "mirror": bool(mirror), "solver": solver, "seed": seed}

    offset = _dominant_offset(values)
    grid, target = (x - x[0]) / step, values - offset
    if mirror:
        grid = np.concatenate([-grid[:0:-1], grid, 2 * grid[-1] - grid[-2::-1]])
        target = np.concatenate([target[:0:-1], target, target[-2::-1]])
    features = Features.draw(grid, n_features, window / step, max_frequency * step, seed)
    solution = _solve(features, target, Problem(form, bound), solver)
    atoms = rescaled(features.atoms(solution.index, solution.weights), step=step, origin=x[0], gain=1.0)
    atoms["mode"] = cluster(atoms, eps, min_samples, frequency_scale)
    if offset:
        atoms["mode"] += 1
        atoms = join([constant_atom(offset, span), atoms])
    if n_modes is not None:
        atoms["mode"] = merge_weakest(atoms, atoms["mode"], x, n_modes)
    result = Decomposition._assemble(samples, atoms, settings | solution.details)
    warn_if_fewer(result, n_modes, "a smaller eps gives more clusters")
    return result


def _choose_form(tolerance: Any, l1_radius: Any, penalty: Any) -> tuple[Any, float]:
    given = {"l1_radius": l1_radius, "penalty": penalty}
    given = {name: value for name, value in given.items() if value is not None}
    if not given or tolerance not in (None, _TOLERANCE):
        given["tolerance"] = _TOLERANCE if tolerance is None else tolerance
    if len(given) > 1:
        raise ValueError(f"got {' and '.join(given)}; give only one of tolerance, l1_radius and penalty")
    ((form, bound),) = given.items()
    bound = positive(form, bound)
    if form == "tolerance" and bound >= 1:
        raise ValueError(f"tolerance is a share of the signal's norm and must be below 1, but got {bound}")
    return form, bound


def _default_window(x: Array, step: float) -> float:
    bridging = min(np.diff(x).max(), (x[-1] - x[0]) / 10)
    return float(min(max(step * x.size**0.5, bridging), step * _LONGEST_WINDOW))


def _dominant_offset(values: Array) -> float:
    if np.ptp(values) == 0:
        return float(values[0])
    peak = np.abs(values).max()
    return float(values.mean()) if abs((values / peak).mean()) > _OFFSET * (values / peak).std() else 0.0


def _solve(features: Features, y: Array, problem: Problem, solver: str) -> Solution:
    """Solve at unit peak, and warn of any answer that is not the one asked for."""
    peak = float(np.abs(y).max())
    if peak == 0:
        return Solution(np.zeros(0, np.int64), np.zeros(0), True, {"duality_gap": 0.0})
    y = y / peak
    unit = {"tolerance": float(np.linalg.norm(y)), "l1_radius": 1 / peak, "penalty": y.size / peak}
    scaled = replace(problem, bound=problem.bound * unit[problem.form])
    if solver == "native":
        solution = solve_native(features, y, scaled)
    else:
        from srmd._classic.published import solve_spgl1

        solution = solve_spgl1(features, y, scaled)
    if not solution.converged or solution.index.size == 0:
        residual = y - waveform(features.atoms(solution.index, solution.weights), features.x)
        cause = "no feature has a weight" if solution.converged else "the solver stopped short"
        warnings.warn(
            f"{cause} at {problem.form}={problem.bound:g}: the residual reached is "
            f"{np.linalg.norm(residual) / np.linalg.norm(y):.3g} of the signal; "
            f"try another {problem.form}, more features or a higher max_frequency",
            stacklevel=5,
        )
    return replace(solution, weights=solution.weights * peak)
