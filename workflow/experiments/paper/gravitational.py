"""GW150914: the published Hanford series, and our own from the raw strain of both detectors."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import datasets, tables
from experiments.common.runs import Runs
from experiments.common.scoring import match
from experiments.common.seeds import SEEDS
from experiments.common.signal import Array

LABELS = {
    "published": "Hanford, published",
    "hanford": "Hanford, whitened here",
    "livingston": "Livingston, whitened here",
}
_EPOCH = 1126259462  # GPS seconds: 14 September 2015, 09:50:45 UTC, the published series' origin.
# The wave reached Livingston this much sooner, and its arms lie nearly opposite (Abbott et al. 2016).
_LEAD, _SIGN = 0.0069, -1
_CLASSIC_RUNS = 5  # At most. SPGL1 takes some seconds a run.


def read(paths: dict[str, Path], band: list[float]) -> dict[str, Any]:
    """Rows (time, strain, numerical-relativity curve) for each series, at 4096 Hz or more."""
    from gwpy.timeseries import TimeSeries

    t, strain = np.loadtxt(paths["fig1-observed-H.txt"]).T
    curve = np.loadtxt(paths["fig1-waveform-H.txt"]).T
    series = {"published": [t, strain, np.interp(t, *curve)]}
    for name, site, lead, sign in (("hanford", "H-H1", 0.0, 1), ("livingston", "L-L1", _LEAD, _SIGN)):
        raw = TimeSeries.read(paths[f"{site}_LOSC_4_V2-1126259446-32.hdf5"], format="hdf5.gwosc")
        # Whitening spoils a second at each end, so the crop comes last.
        clean = raw.whiten(4, 2).bandpass(*band).crop(_EPOCH + t[0], _EPOCH + t[-1])
        times = clean.t0.value - _EPOCH + np.arange(clean.size) * clean.dt.value
        series[name] = [times, clean.value, sign * np.interp(times + lead, *curve)]
    return series


def prepare(job: Any) -> None:
    np.savez(job.output[0], **read(datasets.by_name(job.input), job.params.band))


def fit(job: Any) -> None:
    """Saves the published method's first fit, and the denoised series (runs, m) of each method."""
    settings = job.params.settings
    seeds = range(SEEDS * job.params.seed, SEEDS * job.params.seed + settings["runs"])
    t, y, _ = np.load(job.input[0])[job.wildcards.series]
    y = y / np.abs(y).max()
    some = slice(None, None, settings["one_in"] if job.wildcards.series == "published" else 1)
    options = settings["classic"] | {"n_features": settings["features_per_sample"] * y[some].size}
    fits = [srmd.classic(y[some], t[some], seed=seed, **options) for seed in seeds[:_CLASSIC_RUNS]]
    fits[0].save(job.output.classic)
    sums: dict[str, Any] = {"SRMD, all": [each.denoise(t) for each in fits]}
    for share in settings["shares"]:
        sums[f"SRMD, largest {100 * share:g} %"] = [each.keep_largest(share).denoise(t) for each in fits]
    sums["decompose"] = [srmd.decompose(y, t, seed=seed).denoise() for seed in seeds]
    np.savez(job.output.sums, **sums)


def load(job: Any) -> list[tuple[str, Array, srmd.Decomposition, dict[str, Array]]]:
    """For each series: its label, its rows, the published method's first fit, and each method's sums."""
    series = np.load(job.input.series)
    fits = zip(LABELS, job.input.classic, job.input.sums, strict=True)
    return [(LABELS[name], series[name], srmd.load(a), dict(np.load(b))) for name, a, b in fits]


def _matches(sums: Array, curve: Array) -> list[float]:
    return [match(total, curve) for total in sums]


def table(job: Any) -> None:
    rows, loaded = [], load(job)
    for label, (t, y, curve), _, sums in loaded:
        row: dict[str, Any] = {"Series": label, "Input": match(y, curve)}
        row |= {method: Runs(_matches(totals, curve)) for method, totals in sums.items()}
        row["decompose, worst"] = Runs(row["decompose"].values, "min")
        theirs = np.interp(t, *loaded[0][1][:2])
        rows.append(row | {"Input against published": match(y, theirs) if "Hanford" in label else np.nan})
    caption = (
        "Normalised inner product with the numerical-relativity curve, which no fit sees. For Livingston, "
        f"Hanford's curve is inverted and moved {1000 * _LEAD:g} ms earlier. Means over "
        f"{len(sums['SRMD, all'])} seeds of SRMD and {len(sums['decompose'])} of decompose. The last column "
        "compares the input with the published Hanford series."
    )
    frame = pd.DataFrame(rows)
    tables.write(frame, job.output, caption, digits=3, best=tables.greatest(frame[["Input", *sums]]))


def together(job: Any) -> None:
    """Both detectors in one fit, beside each alone."""
    series, runs = np.load(job.input.series), []
    (t, *hanford), (_, *livingston) = series["hanford"], series["livingston"]
    strains, curves = np.stack([hanford, livingston], axis=1)
    for k in range(job.params.runs):
        found = srmd.decompose_channels(strains, t, seed=SEEDS * job.params.seed + k)
        row = int(np.argmax(found.summary()["energy_share"])) if len(found.modes) else None
        lag = np.nan if row is None else 1000 * np.diff(found.delays[row])[0]
        turn = np.nan if row is None else abs(np.angle(found.shapes[row, 1] / found.shapes[row, 0], deg=True))
        runs.append([*map(match, found.modes.sum(axis=0), curves), lag, turn])
    *together, lags, turns = np.transpose(runs)
    rows = [
        {
            "Series": LABELS[name],
            "Alone": Runs(_matches(np.load(job.input.sums[k + 1])["decompose"], curves[k])),
            "Together": Runs(together[k]),
            "Together, worst": Runs(together[k], "min"),
            "Delay (ms)": Runs(lags, "median") if k else 0.0,
            "Phase (°)": Runs(turns, "median") if k else 0.0,
        }
        for k, name in enumerate(("hanford", "livingston"))
    ]
    caption = (
        f"Match with the numerical-relativity curve: means over {len(runs)} seeds. The delay and phase are "
        "the medians for the strongest mode of decompose_channels, which is told neither. Published: "
        f"{-1000 * _LEAD:g} ms, and opposite sign."
    )
    frame = pd.DataFrame(rows)
    tables.write(frame, job.output, caption, digits=3, best=tables.greatest(frame[["Alone", "Together"]]))
