"""One method on some draws of a suite, at every setting of its grid. Every method is treated alike."""

import inspect
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.common import scoring
from experiments.common.methods import REDUCTIONS, Method, keep_all
from experiments.common.signal import Array
from experiments.comparison.case import Case
from experiments.comparison.loading import load

_WARM_UP = 400  # Samples of the first case, fitted untimed so that imports and compilation are not counted.


class Attempt(NamedTuple):
    """One setting on one case. A method that raises has no modes, and so an error of 100 %."""

    setting: dict[str, Any]
    seconds: float
    modes: Array  # (K, m)
    result: Any = None
    failure: str = ""


def run(job: Any) -> None:
    spec = job.params.spec
    suite, entry, rows = spec["suite"], spec["entry"], list[dict[str, Any]]()
    method, draw, saved = _method(entry, job.wildcards.method), load(suite["address"]), dict[str, Any]()
    for seed in spec["seeds"]:
        for case in draw(seed, **suite["options"]):
            settings = _settings(entry, case)
            if not rows:
                _warm_up(method, case, settings[0])
            attempts = [_attempt(method, case, seed, setting) for setting in settings]
            scores, arrays = _scored(attempts, _reductions(method, entry["shedding"]), case)
            names = {"suite": job.wildcards.suite, "case": case.name, "method": job.wildcards.method}
            rows.append(names | {"seed": seed, **scores, "label": method.label})
            if suite["keeps_modes"]:
                saved |= {f"{case.name}/{key}": value for key, value in arrays.items() if value is not None}
    pd.DataFrame(rows).to_csv(job.output.scores, index=False)
    np.savez(job.output.modes, **saved)


def _method(entry: dict[str, Any], name: str) -> Method:
    found = load(entry["address"])
    if isinstance(found, Method):
        return found._replace(label=entry["label"] or found.label)
    try:
        inspect.signature(found).bind("t", "y", "n_modes", "seed", **entry["grid"])
    except TypeError as error:
        call = ", ".join(["t, y, n_modes, seed", *(f"{key}=..." for key in entry["grid"])])
        raise ValueError(f"{entry['address']} cannot be called with ({call}): {error}") from None
    return Method(name, found, needs_regular_input=False)


def _settings(entry: dict[str, Any], case: Case) -> list[dict[str, Any]]:
    if case.truth is None:
        return [entry["untuned"] or {}]
    grid = (entry["grids_by_family"] or {}).get(case.family, entry["grid"])
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _warm_up(method: Method, case: Case, setting: dict[str, Any]) -> None:
    if method.prepare:
        method.prepare()
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # The timed run reports any fault.
        method.run(case.t[:_WARM_UP].copy(), case.y[:_WARM_UP].copy(), case.n_modes, 0, **setting)


def _attempt(method: Method, case: Case, seed: int, setting: dict[str, Any]) -> Attempt:
    t, y, start = case.t.copy(), case.y.copy(), perf_counter()  # A method may write into its arguments.
    try:
        modes, result = method.run(t, y, case.n_modes, seed, **setting)
    except Exception as error:
        seconds = perf_counter() - start
        print(f"{method.label} failed on {case.name} with {setting}:\n{traceback.format_exc()}")
        return Attempt(setting, seconds, np.zeros((0, y.size)), failure=f"{type(error).__name__}: {error}")
    seconds, modes = perf_counter() - start, np.asarray(modes)
    rows = np.atleast_2d(modes) if modes.size else np.zeros((0, y.size))
    if rows.shape[1:] != y.shape or rows.dtype.kind not in "fiu":
        raise ValueError(
            f"{method.label} returned {modes.dtype} values of shape {modes.shape} for {case.name}; "
            f"return real modes of shape (K, {y.size})"
        )
    return Attempt(setting, seconds, np.where(np.isfinite(rows), rows, 0.0), result)


def _reductions(method: Method, shedding: str) -> tuple[Callable[[Array, int], Array], ...]:
    return {"best": REDUCTIONS, "own": (method.reduce,), "none": (keep_all,)}[shedding]


def _pairings(attempts: list[Attempt], reductions: Any, truth: Array) -> Iterator[tuple[Attempt, Array, str]]:
    for attempt, reduce in product(attempts, reductions):
        yield attempt, scoring.pair_blind(reduce(attempt.modes, len(truth)), truth), reduce.__name__


def _scored(attempts: list[Attempt], reductions: Any, case: Case) -> tuple[dict[str, Any], dict[str, Any]]:
    """The row and the arrays of the setting, and the way of shedding surplus modes, that score best."""
    best, paired, shedding, truth = attempts[0], None, "", case.truth
    row: dict[str, Any] = dict.fromkeys(("error", "seconds", "by_mode", "reconstruction", "noise"))
    if truth is not None:
        pairings = _pairings([each for each in attempts if not each.failure] or attempts, reductions, truth)
        best, paired, shedding = min(pairings, key=lambda each: scoring.error(each[1], truth).mean())
        errors, clean = scoring.error(paired, truth), truth.sum(axis=0)
        row |= {"error": errors.mean(), "by_mode": " ".join(f"{each:.4f}" for each in errors)}
        row["reconstruction"], row["noise"] = scoring.error(np.array([best.modes.sum(axis=0), case.y]), clean)
    row |= {
        "seconds": best.seconds,
        "residual": scoring.error(best.modes.sum(axis=0), case.y),
        "surplus": len(best.modes) - case.n_modes,
        "family": case.family,
        "snr_db": case.snr_db,
        "setting": best.setting,
        "shedding": shedding,
        "settings_tried": len(attempts),
        "search_seconds": sum(each.seconds for each in attempts),
        "failure": best.failure,
    }
    atoms = getattr(best.result, "atoms", None)
    arrays = {"t": case.t, "y": case.y, "truth": truth, "modes": best.modes, "paired": paired}
    return row, arrays | {"atoms": None if atoms is None else atoms.to_records(index=False)}
