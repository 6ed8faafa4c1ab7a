"""A folder of a user's recordings as a suite. docs/comparison.md has the forms of file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common.signal import Array
from experiments.comparison.case import Case, checked

_MODES = ".modes"  # `a.modes.csv` holds the true modes of `a.wav`.


def cases(seed: int, folder: str, files: Iterable[str], n_modes: int) -> Iterator[Case]:
    """`n_modes` is what the methods are told of a recording that has no true modes."""
    paths = [path for path in map(Path, files) if path.suffix != ".md" and path.stem.upper() != "README"]
    truths = {path.stem.removesuffix(_MODES): path for path in paths if path.stem.endswith(_MODES)}
    signals = [path for path in paths if not path.stem.endswith(_MODES)]
    stems = [path.stem for path in signals]
    if not signals:
        raise ValueError(f"the folder {folder} holds no recordings")
    if orphans := [path.name for stem, path in truths.items() if stem not in stems]:
        raise ValueError(f"{folder} has {orphans[0]}, but no recording of that name")
    for path in signals:
        t, y, truth = _read(path)
        if path.stem in truths:
            truth = _true_modes(truths[path.stem], len(y))
        name = path.stem if stems.count(path.stem) == 1 else path.name
        yield checked(name, name, t, y, truth, n_modes)


def _read(path: Path) -> tuple[Array, Array, Array | None]:
    if path.suffix == ".npz":
        with np.load(path) as file:
            if "y" in file:
                y = file["y"]
                return _times(file.get("t"), file.get("fs"), len(y)), y, file.get("modes", file.get("truth"))
    found = srmd.read(path)
    for doubt in found.doubts:
        print(f"{path.name}: {doubt}")
    return _times(found.t, found.fs, len(found.y)), found.y, None


def _times(t: Any, fs: Any, count: int) -> Array:
    """Dates become seconds from the first."""
    if t is None:
        return np.arange(count) / (1.0 if fs is None else float(fs))
    if pd.api.types.is_numeric_dtype(times := pd.Index(t)):
        return times.to_numpy(float)
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    return (times - times.min()).total_seconds().to_numpy()


def _true_modes(path: Path, count: int) -> Array:
    """From rows or columns, whichever are as long as the recording."""
    if path.suffix == ".npy":
        modes = np.load(path)
    else:
        modes = np.genfromtxt(path, delimiter=",", encoding="utf-8-sig", ndmin=2)
        modes = modes[1:] if len(modes) == count + 1 else modes  # a line of names
    return modes.T if len(modes) == count else modes
