"""Reading and writing a long table, beside pandas."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srmd
from srmd._cli import tables

ROWS = 1_000_000
# How each table is written: its times, the number of columns beside them, and what pandas is told of it.
FORMS: dict[str, tuple[str | None, int, dict[str, Any]]] = {
    "numbers": (None, 1, {}),
    "iso_dates": ("%Y-%m-%d %H:%M:%S", 1, {}),
    "european": ("%d.%m.%Y %H:%M:%S", 1, {"sep": ";", "decimal": ","}),
    "spaces": (None, 1, {"sep": " "}),
    "one_of_20": (None, 20, {}),
}


def write_table(form: str, folder: str) -> None:
    pattern, count, dialect = FORMS[form]
    t = pd.date_range("2020-01-13", periods=ROWS, freq="s") if pattern else np.arange(ROWS) / 1000
    columns = {
        f"v{k}": values
        for k, values in enumerate(np.random.default_rng(0).normal(size=(count, ROWS)).round(6))
    }
    pd.DataFrame({"time": t, **columns}).to_csv(
        Path(folder, form), index=False, date_format=pattern, **dialect
    )


def reader(form: str, folder: str, method: str) -> Callable[[], Any]:
    """pandas is told the dialect and the columns, and the form of the dates."""
    pattern, _, dialect = FORMS[form]
    if method == "pandas":
        dates = {"parse_dates": ["time"], "date_format": pattern} if pattern else {}
        return partial(pd.read_csv, Path(folder, form), usecols=["time", "v0"], **dialect, **dates)
    return partial(srmd.read, Path(folder, form), "v0")


def writer(method: str) -> Callable[[], Any]:
    values = np.random.default_rng(0).normal(size=(4, ROWS))
    columns = {"time": np.arange(ROWS) / 1000} | {f"mode_{k}": row for k, row in enumerate(values)}

    def write() -> None:
        with tempfile.TemporaryDirectory() as folder:
            if method == "pandas":
                pd.DataFrame(columns).to_csv(Path(folder, "table.csv"), index=False)
            else:
                tables.write({Path(folder, "table.csv"): columns})

    return write
