"""`forecast` beside rivals that are told the period, and `walk_forward` beside a fresh fit at each step."""

import json
import warnings
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import datasets, tables
from experiments.common.scoring import error, pair_blind
from experiments.common.seeds import SEEDS
from experiments.common.signal import Array
from experiments.yardsticks.recordings import RECORDS, Record

_MOST_LAGS = 400  # Of the autoregression, and a quarter of the past at most.


def rivals(past: Array, periods: tuple[int, ...], horizon: int) -> dict[str, Array]:
    """They need a past without gaps, and get a line across each."""
    from statsmodels.tsa.ar_model import AutoReg
    from statsmodels.tsa.forecasting.theta import ThetaModel
    from statsmodels.tsa.holtwinters import ExponentialSmoothing
    from statsmodels.tsa.seasonal import MSTL

    past = pd.Series(past).interpolate(limit_direction="both").to_numpy()
    parts = MSTL(past, periods=periods).fit()
    seasons = parts.seasonal.reshape(past.size, -1).T
    repeated = sum(
        np.resize(season[-period:], horizon) for season, period in zip(seasons, periods, strict=True)
    )
    with warnings.catch_warnings(action="ignore"):
        fits = [
            ExponentialSmoothing(past - seasons.sum(axis=0), trend=trend).fit() for trend in (None, "add")
        ]
        return {
            "last value": np.full(horizon, past[-1]),
            "last season": np.resize(past[-periods[0] :], horizon),
            "autoregression": AutoReg(past, _order(past)).fit().forecast(horizon),
            "Theta": ThetaModel(past, period=periods[0], method="additive")
            .fit()
            .forecast(horizon)
            .to_numpy(),
            "MSTL": repeated + min(fits, key=lambda fit: fit.aic).forecast(horizon),
        }


def _order(past: Array) -> int:
    """By Akaike's criterion, with every order fitted to the same samples."""
    most = min(_MOST_LAGS, past.size // 4)
    rows = np.lib.stride_tricks.sliding_window_view(past - past.mean(), most + 1)[:, ::-1]
    table = np.column_stack([np.ones(len(rows)), rows[:, 1:], rows[:, 0]])
    projections = np.asarray(np.linalg.qr(table, "r"))[:, -1]
    squares = np.cumsum(projections[::-1] ** 2)[::-1][2:]
    return 1 + int(np.argmin(len(rows) * np.log(squares) + 2 * np.arange(1, most + 1)))


def trials(record: Record, y: Array, origins: int) -> list[tuple[Array, Array]]:
    """Pasts and their futures."""
    ends = y.size - record.horizon - record.stride * np.arange(origins)
    return [(y[max(end - record.longest, 0) : end], y[end : end + record.horizon]) for end in ends]


def of_record(job: Any) -> None:
    record, squares, covered = RECORDS[job.wildcards.recording], [], []
    y = np.asarray(record.read(datasets.only(job.input)), float)
    for past, future in trials(record, y, job.params.origins):
        ours = srmd.decompose(past, seed=job.params.seed).forecast(past.size + np.arange(future.size))
        guesses, seen = {"forecast": ours.mean} | rivals(past, record.periods, future.size), ~np.isnan(future)
        squares.append(pd.DataFrame(guesses).sub(future, axis=0) ** 2)
        covered += list(((ours.lower <= future) & (future <= ours.upper))[seen])
    errors = np.sqrt(pd.concat(squares).mean())
    row = {"Record": job.wildcards.recording, "Horizon": record.horizon, **errors}
    row |= {"Ratio": errors.iloc[0] / errors.iloc[1:].min(), "Coverage (%)": 100 * np.mean(covered)}
    Path(job.output[0]).write_text(json.dumps(row), "utf-8")


def table(job: Any) -> None:
    frame = pd.DataFrame([json.loads(Path(path).read_text("utf-8")) for path in job.input.rows])
    whole = {
        "Record": "all",
        "Ratio": np.exp(np.log(frame["Ratio"]).mean()),
        "Coverage (%)": frame["Coverage (%)"].mean(),
    }
    caption = (
        f"Root mean square error, in each record's unit, over the horizon from {job.params.origins} origins. "
        "The rivals are told the period. The ratio is to the best of them, and for all it is the geometric "
        "mean. The coverage is that of the 95 % band. All records were seen during development."
    )
    frame = pd.concat([frame, pd.DataFrame([whole])])
    best = tables.least(frame.drop(columns=["Record", "Horizon", "Ratio", "Coverage (%)"]))
    tables.write(frame, job.output, tables.with_omissions(caption, job.input.left_out), digits=2, best=best)


def three_modes(seed: int, m: int = 900) -> tuple[Array, Array]:
    """A vibrato, a season and a trend (3, m), and their sum with noise at 25 dB."""
    rng, n = np.random.default_rng([400, seed]), np.arange(m)
    sway = np.sin(2 * np.pi * (n / rng.uniform(100, 400) + rng.random()))
    vibrato = np.cos(2 * np.pi * np.cumsum(rng.uniform(0.12, 0.25) * (1 + 0.1 * sway)))
    season = np.sin(2 * np.pi * (n / rng.uniform(24, 60) + rng.random()))
    truth = np.array([vibrato, season, rng.uniform(1, 2) * n / m + 0.5 * np.sin(n / rng.uniform(120, 250))])
    return truth, truth.sum(axis=0) + rng.normal(0, truth.sum(axis=0).std() * 10 ** (-25 / 20), m)


def walking(job: Any) -> None:
    window, every, rows = 300, 20, []
    srmd.walk_forward(three_modes(1000)[1][:window], n_modes=3, window=window)  # to warm up
    for seed in SEEDS * job.params.seed + np.arange(job.params.cases):
        (truth, y), start = three_modes(seed), process_time()
        walked = srmd.walk_forward(y, n_modes=3, window=window)[:, window - 1 :]
        step, start = (process_time() - start) / walked.shape[1], process_time()
        ends = np.arange(window, y.size + 1, every)
        fits = [srmd.decompose(y[end - window : end]).complete(3) for end in ends]
        fresh = (process_time() - start) / ends.size
        lasts = [
            pair_blind(fit, truth[:, end - window : end])[:, -1] for fit, end in zip(fits, ends, strict=True)
        ]
        worst = (
            error(walked, truth[:, window - 1 :]).max(),
            error(np.transpose(lasts), truth[:, ends - 1]).max(),
        )
        rows.append([*worst, step / fresh])
    frame = pd.DataFrame([np.mean(rows, axis=0)], columns=["walk_forward", "A fresh fit", "Cost of a step"])
    caption = (
        "Error (%) of the worst of a vibrato, a season and a trend at 25 dB, with a window of "
        f"{window}: means of {len(rows)} cases. The fresh fit is made at one sample in {every}, and its "
        "rows are matched with the truth. The cost is over that of a fresh fit."
    )
    tables.write(frame, job.output, caption, digits=2)
