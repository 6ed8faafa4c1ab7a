"""The results that the claims are judged by."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.common import runs
from experiments.common.signal import Array
from experiments.comparison import scores
from experiments.paper import synthetic

BASELINES = ("emd", "eemd", "ceemdan", "ewt", "vmd")


class MissingError(Exception):
    """A method or a recording that a claim needs was left out."""


class Evidence:
    def __init__(self, inputs: Any) -> None:
        paths = defaultdict(list)
        for path in inputs.modes:
            paths[Path(path).parents[1].name].append(path)
        self._saved = {case: synthetic.by_method(own) for case, own in paths.items()}
        self._scores = scores.read(inputs.scores)
        self._tables = [Path(path) for path in (*inputs.music, *inputs.gravitational)]
        self.sensitivity = scores.read(inputs.sensitivity)
        self.transforms = pd.read_json(inputs.transforms, typ="series")

    def runs(self, case: str, method: str = "classic") -> list[synthetic.Run]:
        if method not in self._saved[case]:
            raise MissingError(method)
        return self._saved[case][method]

    def scores(self, case: str, method: str = "classic") -> pd.DataFrame:
        """Its rows of the table of scores, whose `error` is the blind one."""
        self.runs(case, method)
        return self._scores.query("suite == @case and method == @method")

    def errors(self, case: str, method: str = "classic", mode: int | None = None) -> Array:
        """Of each run under the paper's score: the mean over the modes, or that of one, counted from 1."""
        errors = synthetic.paper_errors(self.runs(case, method))
        return errors[:, 1:].mean(axis=1) if mode is None else errors[:, mode]

    def best_baseline(self, case: str, mode: int | None = None, but: str = "") -> tuple[str, Array]:
        """The name and the errors of the paper's baseline that has the least mean error."""
        names = [name for name in BASELINES if name in self._saved[case] and name != but]
        if not names:
            raise MissingError("every baseline")
        best = min(names, key=lambda name: self.errors(case, name, mode).mean())
        return best.upper(), self.errors(case, best, mode)

    def table(self, name: str) -> dict[str, dict[str, Array]]:
        """The runs of each cell of a recording's table, by the row's first cell and by the column."""
        if not (paths := [path for path in self._tables if path.name == f"{name}.csv"]):
            raise MissingError(f"the {name} data")
        frame, cells = pd.read_csv(paths[0], index_col=0), runs.load(paths[1])
        return {
            label: {
                column: cells[k, column].values if (k, column) in cells else np.array([value])
                for column, value in row.items()
            }
            for k, (label, row) in enumerate(frame.iterrows())
        }
