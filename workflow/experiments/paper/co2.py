"""Weekly CO2 at Mauna Loa, from statsmodels' copy: a real signal that needs no network."""

from typing import Any

import pandas as pd
from statsmodels.datasets import co2

import srmd
from experiments.common import panels, tables

_YEAR = 365.25 * 86400  # seconds


def run(job: Any) -> None:
    series = co2.load_pandas().data["co2"]
    result = srmd.decompose(series, seed=job.params.seed)
    columns = {
        "Mode": range(1, len(result.modes) + 1),
        "Cycles per year": result.frequencies * _YEAR,
        "Mean amplitude (ppm)": result.envelope().mean(axis=1),
    }
    caption = f"decompose on {series.size} weeks of Mauna Loa CO2, {series.isna().sum()} of them missing."
    tables.write(pd.DataFrame(columns), job.output.tables, caption, digits=4)
    figure = result.plot()
    for ax in figure.axes[:-2]:
        ax.set_ylabel("ppm")
    panels.save(figure, job.output.figure)
