"""`decompose` against the fastest peers, in turns within one process, on one thread and on two."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, signal

import srmd
from experiments.benchmarks.signals import modulated
from experiments.common import datasets, tables
from experiments.common.methods import modewise, vmd
from experiments.common.seeds import SEEDS
from experiments.common.signal import Array
from experiments.yardsticks import rough
from experiments.yardsticks.recordings import RECORDINGS

THREAD_LIMITS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")]
_ROUNDS, _DRAWS = 3, 3  # Timings of each call, of which the median counts; cases of each rough kind.
_BRIEF, _SHORT, _LONG = 144, 4096, 100_000
_PERIODS = (37.3, 64, 211.7)  # Samples. Only the middle one divides the length, and has no aliases.
_TOLERANCE = 1e-7  # vmdpy's own example. modewise has its default.


def _awkward(rng: np.random.Generator) -> Iterator[tuple[str, Array]]:
    """Signals with corners, or with nothing to find."""
    n, noise = np.arange(_SHORT), rng.normal(size=_SHORT)
    for period in _PERIODS:
        for wave in (signal.square, signal.sawtooth):
            yield f"{wave.__name__} {period:g}", wave(2 * np.pi * (n + 0.5) / period) + 0.02 * noise
    yield "white noise", noise
    yield "random walk", np.cumsum(noise)


def _seconds(calls: dict[str, Callable[[], Any]]) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(_ROUNDS):
        for name, call in calls.items():
            start = perf_counter()
            call()
            times[name].append(perf_counter() - start)
    return {name: float(np.median(each)) for name, each in times.items()}


def _race(t: Array, y: Array, counts: dict[str, int], **options: Any) -> dict[str, float]:
    """Seconds for `decompose`, for each peer that has a count of modes, and for one FFT."""
    peers: dict[str, Any] = {
        "vmdpy": partial(vmd, tol=_TOLERANCE),
        "modewise": modewise,
        "modewise, sources": modewise,
    }
    unit = (y - y.mean()) / np.abs(y - y.mean()).max()
    calls: dict[str, Callable[[], Any]] = {"decompose": partial(srmd.decompose, y, t, **options)}
    calls |= {name: partial(peers[name], t, unit, count, 0) for name, count in counts.items()}
    transform = partial(fft.rfft, y, fft.next_fast_len(y.size, real=True))
    return _seconds(calls) | {"FFT": min(_seconds({"FFT": transform})["FFT"] for _ in range(_ROUNDS))}


def _all(kinds: list[str], paths: dict[str, Any], seed: int) -> list[dict[str, Any]]:
    rows = []

    def enter(group: str, case: str, t: Array, y: Array, counts: dict[str, int], **options: Any) -> None:
        rows.append({"group": group, "case": case, "samples": y.size} | _race(t, y, counts, **options))
        print(rows[-1], flush=True)

    for kind in (kind for kind in kinds if kind not in rough.SPARSE):
        for draw in range(_DRAWS):
            t, y, truth = rough.draw(kind, SEEDS * seed + draw)
            enter("rough", kind, t, y, dict.fromkeys(("vmdpy", "modewise"), len(truth)))
    for name, y in _awkward(np.random.default_rng(seed)):
        enter("awkward", name, np.arange(float(y.size)), y, {})
    for name, path in paths.items():
        recording = RECORDINGS[name]
        t, y = recording.load(path)
        found = srmd.decompose(y, t, max_frequency=recording.max_frequency)
        counts = {"modewise": len(found.modes), "modewise, sources": len(found.sources().modes)}
        enter("recordings", name, t, y, counts, max_frequency=recording.max_frequency)
        rows[-1]["duration"] = np.ptp(t)
    n = np.arange(float(_BRIEF))
    for period in _PERIODS:
        noise = np.random.default_rng(seed).normal(0, 0.1, n.size)
        enter("tone", f"tone {period / 5:g}", n, np.sin(2 * np.pi * n * 5 / period) + noise, {"vmdpy": 1})
    t, y, truth = modulated(np.random.default_rng(seed), _LONG)
    enter("long", "smooth", t, y, dict.fromkeys(("vmdpy", "modewise"), len(truth)))
    return rows


def measure(job: Any) -> None:
    import __main__

    vars(__main__).pop("__file__", None)  # or each new process would run the rule's script again
    here = datasets.by_name(job.input)
    files = {name: datasets.FIELD_FILES.get(name, "") for name in job.params.recordings}
    paths = {name: here.get(file) for name, file in files.items() if not file or file in here}
    frames = []
    for threads in (1, 2):
        os.environ.update(dict.fromkeys(THREAD_LIMITS, str(threads)))
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows = pool.submit(_all, list(job.params.kinds), paths, job.params.seed).result()
        frames.append(pd.DataFrame(rows).assign(threads=threads))
    pd.concat(frames).to_csv(job.output[0], index=False)


def _figures(runs: pd.DataFrame) -> dict[str, float]:
    cases, real, long = (runs[runs["group"] == group] for group in ("rough", "recordings", "long"))
    short, violin = runs[runs["group"].isin(["rough", "awkward"])], real[real["case"] == "violin"]

    def total(some: pd.DataFrame, peer: str) -> float:
        return some["decompose"].sum() / some[peer].sum()

    def typical(some: pd.DataFrame, peer: str) -> float:
        return float(np.exp(np.log(some["decompose"] / some[peer]).mean()))

    return {
        "One tone in 144 samples: median time (ms)": 1e3
        * runs[runs["group"] == "tone"]["decompose"].median(),
        "Rough signals: mean time (s)": cases["decompose"].mean(),
        "Rough signals over vmdpy, in total": total(cases, "vmdpy"),
        "Rough signals over vmdpy, geometric mean": typical(cases, "vmdpy"),
        "Rough signals over modewise, in total": total(cases, "modewise"),
        "Recordings over modewise with as many modes, geometric mean": typical(real, "modewise"),
        "Recordings over modewise with a mode a source, geometric mean": typical(real, "modewise, sources"),
        "About 4096 samples: the slowest over the median": short["decompose"].max()
        / short["decompose"].median(),
        "100,000 samples over vmdpy": total(long, "vmdpy"),
        "100,000 samples over modewise": total(long, "modewise"),
        "The violin over its duration": typical(violin, "duration"),
        "Rough signals in FFTs, geometric mean": typical(cases, "FFT"),
        "Recordings in FFTs, geometric mean": typical(real, "FFT"),
        "100,000 samples in FFTs": total(long, "FFT"),
    }


def summarise(job: Any) -> None:
    by_threads = pd.read_csv(job.input[0]).groupby("threads")
    columns = {f"{threads} thread(s)": _figures(runs) for threads, runs in by_threads}
    caption = (
        f"The time of decompose, told nothing, over that of a peer told the number of modes: medians of "
        f"{_ROUNDS} turns in one process. On a recording, that number is what decompose finds."
    )
    tables.write(pd.DataFrame(columns).rename_axis("Measure").reset_index(), job.output, caption, digits=2)
