"""Time and peak memory. Each measurement has a fresh process on one thread, and a warm-up."""

import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.benchmarks import files, races, waits
from experiments.benchmarks.signals import modulated
from experiments.common import tables
from experiments.common.methods import METHODS
from experiments.common.scoring import error, pair_blind
from experiments.common.signal import Signal
from experiments.paper import music
from experiments.paper.signals import SIGNALS
from experiments.yardsticks import gallery, rough

_REPEAT_FOR = 15.0  # Seconds. A quicker call is repeated, and the median taken.
_LEAST_REPEATS = 5  # Of `decompose`, however long it takes.
_LONG_KINDS = ("resonances", "wandering")  # Rough kinds that go on alike at any length.
# A tolerance a little above the noise, and a radius that parts the modes at any length.
_LONG_SETTINGS: dict[str, dict[str, Any]] = {
    "classic": {"tolerance": 0.15, "eps": 300, "frequency_scale": 1e4}
}
Task = Callable[[], dict[str, Any]]


def _timed(call: Callable[[], Any], least: int = 1) -> tuple[dict[str, Any], Any]:
    times: list[float] = []
    while len(times) < least or (sum(times) < _REPEAT_FOR and len(times) < 25):
        result, start = None, perf_counter()
        result = call()
        times.append(perf_counter() - start)
    return {"seconds": float(np.median(times))}, result


def _warm_up(method: str, **settings: Any) -> None:
    for uneven in (False, True):
        t, y, _ = modulated(np.random.default_rng(1), 300, uneven)
        METHODS[method].run(t, y, 3, 0, **settings)


def _paper(case: str, solver: str, params: dict[str, Any]) -> dict[str, Any]:
    _warm_up("classic", solver=solver, tolerance=0.3)
    if case.startswith("music"):
        t, y, _ = music.load(params["recording"])
        call = partial(music.fit, t, y, case.removeprefix("music_"), params["music"], params["seed"])
    else:
        t, y, _ = SIGNALS[case](np.random.default_rng(params["seed"]))
        call = partial(srmd.classic, y, t, **params["synthetic"][case]["methods"]["classic"]["settings"])
    timing, result = _timed(partial(call, solver=solver))
    return timing | {"l1_norm": result.atoms["amplitude"].sum(), "residual": np.linalg.norm(result.residual)}


def _signals(method: str, make: Callable[[], list[Signal]]) -> dict[str, Any]:
    """The median time and the mean blind error over some signals."""
    _warm_up(method, **({"trials": 2} if method == "ceemdan" else {}))
    times, errors, signals = [], [], make()
    for t, y, truth in signals:
        call = partial(METHODS[method].run, t, y, len(truth), 0, **_LONG_SETTINGS.get(method, {}))
        start = perf_counter()
        least = _LEAST_REPEATS if method == "decompose" else 1
        timing, (modes, _) = _timed(call, least) if len(signals) == 1 else ({}, call())
        times.append(timing.get("seconds", perf_counter() - start))
        errors.append(error(pair_blind(METHODS[method].reduce(modes, len(truth)), truth), truth).mean())
    return {"seconds": float(np.median(times)), "error": float(np.mean(errors))}


def _long(length: int, uneven: bool, seed: int) -> list[Signal]:
    return [modulated(np.random.default_rng(seed), length, uneven)]


def _long_rough(kind: str, length: int, seed: int) -> list[Signal]:
    return [Signal(*(part[..., :length] for part in rough.draw(kind, seed, length=round(1.06 * length))))]


def _gallery(families: list[str], seed: int) -> list[Signal]:
    return [gallery.draw(family, 10_000 * seed, snr_db) for family in families for snr_db in (25, 10)]


def _whole_clip(params: dict[str, Any]) -> dict[str, Any]:
    _warm_up("decompose")
    t, y, truth = music.load(params["recording"])
    timing, modes = _timed(lambda: music.instruments(srmd.decompose(y, t), params["music"]["split"], t))
    return timing | {"error": error(modes, truth).max()}


def _evaluate(length: int) -> dict[str, Any]:
    import tracemalloc

    t, y, _ = modulated(np.random.default_rng(0), 10_000)
    result, times = srmd.decompose(y, t), np.linspace(t[0], t[-1], length)
    timing, values = _timed(lambda: result.evaluate(times))
    tracemalloc.start()
    result.evaluate(times)
    return timing | {"allocated_over_output": tracemalloc.get_traced_memory()[1] / values.nbytes}


def _once(make: Callable[[], Callable[[], Any]]) -> dict[str, Any]:
    return _timed(make())[0]


def _file_tasks(folder: str) -> Iterator[tuple[str, str, Task]]:
    for method in ("srmd", "pandas"):
        yield "write", method, partial(_once, partial(files.writer, method))
    for form in files.FORMS:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # A child's peak starts at its parent's.
            pool.submit(files.write_table, form, folder).result()
        for method in ("srmd", "pandas"):
            yield f"read_{form}", method, partial(_once, partial(files.reader, form, folder, method))


def _tasks(params: dict[str, Any]) -> Iterator[tuple[str, str, Task]]:
    settings, seed, clip = params["settings"], params["seed"], params["recording"]
    cases = ["discontinuous", "intersecting", "triharmonic"] + ["music_even", "music_random"] * bool(clip)
    for case in cases:
        for solver in ["native", *["spgl1"] * (case in settings["published"])]:
            yield case, solver, partial(_paper, case, solver, params)
    if clip:
        yield "music_all", "decompose", partial(_whole_clip, params)
    for method in ("decompose", "ceemdan", "vmd", "modewise", "emd"):
        yield "gallery", method, partial(_signals, method, partial(_gallery, params["families"], seed))
    for length in settings["lengths"]:
        uneven = partial(_long, length, True, seed)
        yield f"uneven_{length}", "decompose", partial(_signals, "decompose", uneven)
        for kind in _LONG_KINDS:
            yield (
                f"{kind}_{length}",
                "decompose",
                partial(_signals, "decompose", partial(_long_rough, kind, length, seed)),
            )
        for method in ["decompose", *(name for name, most in settings["longest"].items() if length <= most)]:
            yield f"even_{length}", method, partial(_signals, method, partial(_long, length, False, seed))
    yield "evaluate_1000000", "decompose", partial(_evaluate, 1_000_000)


def _with_memory(task: Task) -> dict[str, Any]:
    import resource  # Unix only, so the rest of the workflow does without it.

    found = task()
    unit = 1 if platform.system() == "Darwin" else 1024
    return found | {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6}


def measure_all(job: Any) -> None:
    import __main__

    os.environ.update(dict.fromkeys(races.THREAD_LIMITS, "1"))
    vars(__main__).pop("__file__", None)  # or each new process would run the rule's script again
    params, rows = dict(job.params.items()) | {"recording": job.input.get("recording") or None}, []
    with tempfile.TemporaryDirectory() as folder:
        for case, method, task in chain(_tasks(params), _file_tasks(folder)):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                rows.append({"case": case, "method": method} | pool.submit(_with_memory, task).result())
            print(rows[-1], flush=True)
    rows += [dict(zip(("case", "method", "seconds"), row, strict=True)) for row in waits.measure()]
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def summarise(job: Any) -> None:
    from experiments.yardsticks.figures import scaling

    found = pd.read_csv(job.input[0])
    runs = found.set_index(["case", "method"])
    pairs = [((case, "spgl1"), (case, "native")) for case in found["case"].unique()]
    pairs += [(("music_even", "spgl1"), ("music_all", "decompose"))]
    pairs += [
        ((case, peer), (case, "decompose"))
        for case in ("gallery", "even_100000")
        for peer in ("ceemdan", "vmd", "modewise", "emd")
    ]
    pairs += [
        ((f"{kind}_1000000", "decompose"), (f"{kind}_100000", "decompose"))
        for kind in ("even", "uneven", *_LONG_KINDS)
    ]
    pairs += [(("even_100000", "classic"), ("even_10000", "classic"))]
    pairs += [((case, "srmd"), (case, "pandas")) for case in found["case"].unique()]
    pairs += [((case, "command"), (case, "python")) for case in found["case"].unique()]
    rows = []
    for a, b in pairs:
        if a in runs.index and b in runs.index:
            row = {
                "A": " ".join(a),
                "B": " ".join(b),
                "Time A / B": runs.at[a, "seconds"] / runs.at[b, "seconds"],
            }
            for column, unit in (("seconds", "s"), ("peak_mb", "MB"), ("error", "error %")):
                row |= {f"A ({unit})": runs.at[a, column], f"B ({unit})": runs.at[b, column]}
            rows.append(row)
    caption = "Warm, on one thread, in one run. Memory is the whole process's peak; error is the blind score."
    tables.write(pd.DataFrame(rows), job.output.tables, caption, digits=2)
    scaling(found, job.output.figure)
