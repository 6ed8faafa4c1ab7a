"""A cell of a table that sums up several runs. It keeps them, so that builds can be compared run by run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common.signal import Array

STATISTICS: dict[str, Callable[[Array], Any]] = {
    "mean": np.mean,
    "median": np.nanmedian,
    "min": np.min,
    "sd": lambda values: np.std(values, ddof=1) if len(values) > 1 else np.nan,
}


@dataclass(frozen=True, eq=False)
class Runs:
    values: Any  # (runs,), in an order that is the same in every build
    statistic: str = "mean"

    def __float__(self) -> float:
        return float(STATISTICS[self.statistic](np.asarray(self.values, float)))


def numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with each cell of runs as its statistic."""
    return frame.map(lambda cell: float(cell) if isinstance(cell, Runs) else cell)


def save(frame: pd.DataFrame, path: str | Path) -> None:
    """A line for each cell that has several runs. `row` counts from 0."""
    lines = [
        (row, column, cell.statistic, " ".join(f"{value:.4g}" for value in cell.values))
        for column, cells in frame.items()
        for row, cell in enumerate(cells)
        if isinstance(cell, Runs) and len(cell.values) > 1 and np.isfinite(float(cell))
    ]
    pd.DataFrame(lines, columns=["row", "column", "statistic", "values"]).to_csv(path, index=False)


def load(path: Path) -> dict[tuple[int, str], Runs]:
    """By row and column. A table may have no such file."""
    lines = pd.read_csv(path).itertuples(index=False) if path.exists() else ()
    return {(row, column): Runs(np.array(text.split(), float), name) for row, column, name, text in lines}
