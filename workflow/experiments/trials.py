"""Trials on the gallery, all under the blind score.

Case k has the gallery's seed 10,000·seed + k. `decompose` was developed on the seeds 1000 to 1999.
"""

from collections.abc import Iterator
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments import gallery, tables
from experiments.methods import METHODS, REDUCTIONS
from experiments.scoring import error, pair_blind
from experiments.signals import Array, Signal


def _seeds(job: Any) -> range:
    return range(10_000 * job.params.seed, 10_000 * job.params.seed + job.params.cases)


def _cases(job: Any, families: list[str]) -> Iterator[tuple[dict[str, Any], Signal]]:
    for family, snr_db, seed in product(families, job.params.snr_db, _seeds(job)):
        yield {"family": family, "snr_db": snr_db, "seed": seed}, gallery.draw(family, seed, snr_db)


def _mean_error(modes: Array, truth: Array) -> float:
    return float(error(pair_blind(modes, truth), truth).mean())


def ours(job: Any) -> None:
    rows = []
    for case, even in _cases(job, [job.wildcards.family]):
        row = dict(case)
        for name, (t, y, truth) in (("even", even), ("uneven", gallery.draw(**case, uneven=True))):
            row[name] = _mean_error(srmd.decompose(y, t, n_modes=len(truth), seed=case["seed"]).modes, truth)
        if case["snr_db"] == max(job.params.snr_db):
            row["right count"] = 100 * (
                len(srmd.decompose(even.y, seed=case["seed"]).modes) == len(even.truth)
            )
        rows.append(row)
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def peer(job: Any) -> None:
    """For each case, the setting and the way of shedding surplus modes that score best."""
    method, grid, rows = METHODS[job.wildcards.method], job.params.grid, []
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    warm_up = gallery.draw("am_fm", 1000, 25)
    method.run(warm_up.t[:400], warm_up.y[:400], 2, 0, **settings[0])
    for case, (t, y, truth) in _cases(job, job.params.families):
        tried: list[dict[str, Any]] = []
        for setting in settings:
            start = perf_counter()
            try:
                modes, _ = method.run(t, y, len(truth), case["seed"], **setting)
            except (IndexError, ValueError, np.linalg.LinAlgError) as failure:
                print(f"{method.label} failed on {case} with {setting}: {failure!r}")
                continue
            seconds, modes = perf_counter() - start, np.nan_to_num(modes)
            for reduce in REDUCTIONS:
                score = _mean_error(reduce(modes, len(truth)), truth)
                tried.append({"error": score, "seconds": seconds, "setting": f"{setting} {reduce.__name__}"})
        if not tried:
            raise RuntimeError(f"{method.label} failed on {case} with every setting; see the log")
        rows.append({"method": method.label, **case, **min(tried, key=lambda each: each["error"])})
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def noise(job: Any) -> None:
    rows = []
    for colour in ("white", "pink", "red", "brown", "band"):
        results = (srmd.decompose(gallery.pure_noise(colour, seed), seed=seed) for seed in _seeds(job))
        rows.append((colour, 100 * float(np.mean([not result.frequencies.any() for result in results]))))
    caption = (
        f"Noise alone, {job.params.cases} cases of 1000 samples each. Red is autoregressive with coefficient "
        "0.9; band runs from 0.05 to 0.2 cycles per sample."
    )
    tables.write(pd.DataFrame(rows, columns=["Noise", "No oscillating mode (%)"]), job.output, caption)


def coverage(job: Any) -> None:
    rows = []
    for case, (t, y, truth) in _cases(job, job.params.families):
        found = srmd.ensemble(y, t, n_modes=len(truth), seed=case["seed"])
        modes = found.decomposition.modes
        for paired, target in zip(pair_blind(modes, truth), truth, strict=True):
            # Silent stretches, where zero covers zero, would flatter the bands.
            active, covered, stability = np.abs(target) > 0.01 * np.abs(target).max(), 0.0, 0.0
            for k in np.flatnonzero((modes == paired).all(axis=1))[:1]:
                covered = np.mean(((found.lower[k] <= target) & (target <= found.upper[k]))[active])
                stability = found.stability[k]
            rows.append((case["snr_db"], 100 * covered, 100 * (1 - stability), error(paired, target)))
    columns = ["SNR (dB)", "Covered (%)", "100·(1 − stability)", "True error (%)"]
    groups = pd.DataFrame(rows, columns=columns).groupby(columns[0], sort=False)
    caption = (
        "How often the ensemble's 95 % bands (20 runs) hold the true mode, at the samples where that is "
        "above 1 % of its peak; and the error that the stability score suggests, beside the true one. "
        "Means over modes."
    )
    tables.write(groups.mean().assign(Modes=groups.size()).reset_index(), job.output, caption)


def _by_family(cases: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    means = [
        pd.concat([some, some.assign(family="all")]).groupby(["snr_db", "family"], sort=False)[columns].mean()
        for _, some in cases.groupby("snr_db", sort=False)
    ]
    return pd.concat(means).reset_index().rename(columns={"snr_db": "SNR (dB)", "family": "Family"})


def summarise(job: Any) -> None:
    cases = pd.concat(map(pd.read_csv, job.input.ours))
    caption = (
        "decompose on the gallery: mean blind error (%) with n_modes given, at even and at uniformly random "
        f"times, and the share (%) of right counts without it. {cases['seed'].nunique()} cases a family."
    )
    tables.write(_by_family(cases, ["even", "uneven", "right count"]), job.output.ours, caption)

    peers = pd.concat(map(pd.read_csv, job.input.peers))
    wide = peers.set_index(["snr_db", "family", "seed", "method"])["error"].unstack(sort=False).reset_index()
    methods = list(peers["method"].unique())
    wide["best peer"] = wide[methods[1:]].min(axis=1)
    lost = wide.assign(to=wide[methods[1:]].idxmin(axis=1))[wide["best peer"] < wide["decompose"]]
    losses = "; ".join(f"{c.family} at {c.snr_db:g} dB, seed {c.seed}, to {c.to}" for c in lost.itertuples())
    grids = "; ".join(f"{METHODS[name].label} {dict(grid)}" for name, grid in job.params.grids.items())
    caption = (
        f"Mean blind error (%) on the gallery, {peers['seed'].nunique()} case(s) a family. For each case, "
        "a peer has the best of its grid and of four ways to shed surplus modes, chosen with the truth; "
        f"decompose has its defaults. It loses {len(lost)} of {len(wide)} cases{': ' * bool(losses)}{losses}."
        f"\n\nGrids: {grids}."
    )
    tables.write(_by_family(wide, [*methods, "best peer"]), job.output.peers, caption)
