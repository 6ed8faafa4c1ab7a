"""compare.py REFERENCE FOUND: fail if a table in the second folder differs from its namesake in the first."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

# A cell may differ by the first number, plus the second as a share of its value. Another processor rounds
# differently, which can tip a run from one clustering to another; one such run moves a standard deviation
# at will, so those are not compared.
PEERS = (0.5, 0.03)
OURS = (0.05, 0.05)  # The errors of decompose, some of which are 0.0 %.
TABLES = {
    "gravitational": (0.01, 0.0),
    "gravitational_together": (0.02, 0.05),
    "co2": (0.001, 0.0),
    "triharmonic_frequencies": (0.02, 0.0),
    "music": (0.5, 0.0),
    "gallery": OURS,
    "gallery_noise": (1.0, 0.0),  # one case in a hundred
    "gallery_ensemble": (0.1, 0.01),
    "rough": OURS,
    "field_gaps": OURS,
}
# Slow tables that `make check` does not build.
OPT_IN = (
    "peers",
    "gallery_peers",
    "rough_peers",
    "denoising",
    "field",
    "channels",
    "forecast",
    "answers",
    "calibration",
    "seasons",
    "stability",
)
NEED_DATA = ("music", "gravitational")


def differences(reference: Path, found: Path) -> Iterator[str]:
    if not found.exists():
        yield f"{found} is missing"
        return
    expected, actual = pd.read_csv(reference), pd.read_csv(found)
    if list(expected) != list(actual) or len(expected) != len(actual):
        yield f"{found} has other rows or columns than {reference}"
        return
    for column, values in expected.items():
        if column.endswith(" sd"):
            continue
        same = (values == actual[column]) | (values.isna() & actual[column].isna())
        if values.dtype.kind in "if" and actual[column].dtype.kind in "if":
            absolute, relative = TABLES.get(found.stem, OURS if column == "decompose" else PEERS)
            same = np.isclose(actual[column], values, relative, absolute, equal_nan=True)
        for row in np.flatnonzero(~same):
            yield f"{found}, line {row + 2}, {column}: {actual[column][row]}, not {values[row]}"


def main(reference: Path, found: Path) -> int:
    """An opt-in target is compared only if it was built, and real data only if it could be had."""
    tables = sorted(reference.glob("*.csv"))
    optional = (*OPT_IN, *NEED_DATA)
    absent = [t.name for t in tables if t.name.startswith(optional) and not (found / t.name).exists()]
    faults = [line for t in tables if t.name not in absent for line in differences(t, found / t.name)]
    faults += [] if tables else [f"{reference} holds no tables"]
    print(f"Compared {len(tables) - len(absent)} tables. Not built: {', '.join(absent) or 'none'}.")
    print("\n".join(faults) or "They agree.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
