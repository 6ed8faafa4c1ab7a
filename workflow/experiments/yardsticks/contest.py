"""One method on one draw of every signal in a suite, at every setting of its grid, under the blind score.

Times are processor times, which other jobs on the machine disturb least.
"""

from collections.abc import Iterator
from itertools import product
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.methods import METHODS, REDUCTIONS, Method
from experiments.common.scoring import blind_errors, error, wiener_masks
from experiments.common.signal import Signal
from experiments.paper.signals import SIGNALS
from experiments.yardsticks import gallery, rough

# Case k has the seed SEEDS·seed + k, and a rough one REPORTED more. Those rough cases are only ever scored:
# `decompose` is developed on the seeds from DEVELOPMENT to 1999.
SEEDS, DEVELOPMENT, REPORTED = 10_000, 500, 5000
MASKS = "masks from the truth"


def _seed(job: Any) -> int:
    return SEEDS * job.params.seed + REPORTED * (job.wildcards.suite == "rough") + int(job.wildcards.draw)


def _cases(suite: str, signals: Any, seed: int) -> Iterator[tuple[dict[str, Any], Signal]]:
    if suite == "gallery":
        for family, snr_db in product(signals["families"], signals["snr_db"]):
            yield {"family": family, "snr_db": snr_db}, gallery.draw(family, seed, snr_db)
    elif suite == "rough":
        for kind in signals["kinds"]:
            yield {"family": kind, "snr_db": signals["snr_db"]}, rough.draw(kind, seed, signals["snr_db"])
    else:
        for case, settings in signals.items():
            arguments = {name: value for name, value in settings.items() if name != "name"}
            draws = (SIGNALS[settings["name"]](np.random.default_rng([k, seed]), **arguments) for k in (0, 1))
            signal, other = draws
            if seed % SEEDS == 0 or not np.array_equal(signal.y, other.y):  # One with no noise is tried once.
                yield {"family": case}, signal._replace(t=np.arange(float(signal.t.size)))


def _attempts(method: Method, settings: list[dict[str, Any]], signal: Signal, seed: int) -> Iterator[dict]:
    t, y, truth = signal
    for setting in settings:
        start = process_time()
        try:
            modes, _ = method.run(t, y, len(truth), seed, **setting)
        except (IndexError, ValueError, np.linalg.LinAlgError) as failure:
            print(f"{method.label} failed with {setting}: {failure!r}")
            continue
        seconds, modes = process_time() - start, np.nan_to_num(modes)
        for reduce in REDUCTIONS:
            errors = blind_errors(reduce(modes, len(truth)), truth)
            yield {"errors": errors, "seconds": seconds, "setting": f"{setting} {reduce.__name__}"}


def _row(label: str, case: dict[str, Any], seed: int, errors: Any, **more: Any) -> dict[str, Any]:
    by_mode = " ".join(f"{each:.4f}" for each in errors)
    return {"method": label, **case, "seed": seed, "error": errors.mean(), "by_mode": by_mode, **more}


def tuned(job: Any) -> None:
    """For each case, the setting and the way of shedding surplus modes that score best."""
    method, grid, rows = METHODS[job.wildcards.method], job.params.grid, []
    seed = _seed(job)
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    short = gallery.draw("am_fm", 1000, 25)
    method.run(short.t[:400], short.y[:400], 2, 0, **settings[0])  # to warm up
    for case, signal in _cases(job.wildcards.suite, job.params.signals, seed):
        if case["family"] in rough.SPARSE:
            continue
        if not (tried := list(_attempts(method, settings, signal, seed))):
            raise RuntimeError(f"{method.label} failed on {case} with every setting; see the log")
        search = sum(each["seconds"] for each in tried) / len(REDUCTIONS)
        best = min(tried, key=lambda each: each["errors"].mean())
        rows.append(_row(method.label, case, seed, **best, search_seconds=search))
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def unaided_errors(signal: Signal, seed: int) -> dict[str, Any]:
    """Of `decompose`, told nothing: the errors of its sources, that of its fit, and the surplus rows."""
    import srmd

    (t, y, truth), start = signal, process_time()
    result = srmd.decompose(y, t, seed=seed)
    found = result.sources().modes
    return {
        "seconds": process_time() - start,
        "errors": blind_errors(found, truth),
        "fit": float(error(result.denoise(), truth.sum(axis=0))),
        "surplus": len(found) - len(truth),
    }


def warm_up() -> None:
    """Compile or load the kernels, so that no case is timed with them."""
    for kind in ("pulse_wave", "impacts", "resonances", "sparse_lines"):
        unaided_errors(rough.draw(kind, 1000, length=1000), 0)


def unaided(job: Any) -> None:
    """`decompose` on rough signals; and as a limit, Wiener masks made from the truth."""
    seed, rows = _seed(job), []
    warm_up()
    for case, signal in _cases("rough", job.params.signals, seed):
        rows.append(_row("decompose", case, seed, **unaided_errors(signal, seed)))
        if case["family"] not in rough.SPARSE:
            masked = wiener_masks(signal.y, signal.truth)
            rows.append(_row(MASKS, case, seed, blind_errors(masked, signal.truth)))
    pd.DataFrame(rows).to_csv(job.output[0], index=False)
