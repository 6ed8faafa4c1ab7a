"""`decompose` by itself on the gallery and on noise, under the blind score."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import tables
from experiments.common.runs import Runs
from experiments.common.scoring import blind_errors, error, pair_blind
from experiments.common.seeds import SEEDS
from experiments.common.signal import Signal
from experiments.yardsticks import gallery
from experiments.yardsticks.standings import by_family

COLOURS = ("white", "pink", "red", "brown", "band")
TIMES = {
    "even": np.arange(1000),
    "weekdays": np.flatnonzero(np.arange(700) % 7 < 5),
    "nights": np.flatnonzero(np.arange(1680) % 24 < 8),
}


def _seeds(job: Any) -> range:
    return range(SEEDS * job.params.seed, SEEDS * job.params.seed + job.params.cases)


def _cases(job: Any, families: list[str]) -> Iterator[tuple[dict[str, Any], Signal]]:
    for family, snr_db, seed in product(families, job.params.snr_db, _seeds(job)):
        yield {"family": family, "snr_db": snr_db, "seed": seed}, gallery.draw(family, seed, snr_db)


def ours(job: Any) -> None:
    rows = []
    for case, even in _cases(job, [job.wildcards.family]):
        row = dict(case)
        for name, (t, y, truth) in (("even", even), ("uneven", gallery.draw(**case, uneven=True))):
            modes = srmd.decompose(y, t, n_modes=len(truth), seed=case["seed"]).modes
            row[name] = blind_errors(modes, truth).mean()
        if case["snr_db"] == max(job.params.snr_db):
            row["right count"] = 100 * (
                len(srmd.decompose(even.y, seed=case["seed"]).modes) == len(even.truth)
            )
        rows.append(row)
    pd.DataFrame(rows).to_csv(job.output[0], index=False)


def is_quiet(colour: str, times: str, seed: int) -> bool:
    """Whether `decompose` finds no oscillation in noise alone."""
    t = TIMES[times]
    return not srmd.decompose(gallery.pure_noise(colour, seed, t[-1] + 1)[t], t, seed=seed).frequencies.any()


def noise(job: Any) -> None:
    rows = []
    for colour in COLOURS:
        row: dict[str, Any] = {"Noise": colour}
        for times in TIMES:
            if colour != "band" or times == "even":
                row[times] = Runs([100 * is_quiet(colour, times, seed) for seed in _seeds(job)])
        rows.append(row)
    caption = (
        f"Noise alone: the share (%) of {job.params.cases} cases with no oscillating mode. The times are "
        "1000 even ones, 500 weekdays, or 8 hours in each of 70 nights. Red is autoregressive with "
        "coefficient 0.9; band runs from 0.05 to 0.2 cycles per sample."
    )
    tables.write(pd.DataFrame(rows), job.output, caption)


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
    means = [
        {columns[0]: snr_db} | {name: Runs(own[name]) for name in columns[1:]} | {"Modes": len(own)}
        for snr_db, own in pd.DataFrame(rows, columns=columns).groupby(columns[0], sort=False)
    ]
    caption = (
        "How often the ensemble's 95 % bands (20 runs) hold the true mode, at the samples where that is "
        "above 1 % of its peak; and the error that the stability score suggests, beside the true one. "
        "Means over modes."
    )
    tables.write(pd.DataFrame(means), job.output, caption)


def summarise(job: Any) -> None:
    cases = pd.concat(map(pd.read_csv, job.input))
    caption = (
        "decompose on the gallery: mean blind error (%) with n_modes given, at even and at uniformly random "
        f"times, and the share (%) of right counts without it. {cases['seed'].nunique()} cases a family."
    )
    tables.write(by_family(cases, ["even", "uneven", "right count"]), job.output, caption)
