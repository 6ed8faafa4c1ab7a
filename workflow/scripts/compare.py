"""compare.py REFERENCE FOUND: fail if a table in the second folder differs from its namesake in the first."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

# Another processor rounds differently, which can tip a run from one clustering or one track to another.
# One such run moves a standard deviation at will, so those are not compared.
ABSOLUTE = {"gravitational": 0.01, "co2": 0.001, "triharmonic_frequencies": 0.02, "music": 1.0}
PERCENTAGE_POINTS, RELATIVE = 0.5, 0.03  # for all other tables
SEARCH = 4  # Times as much, for the columns of decompose, where one tipped run in 50 is worth a point.


def differences(reference: Path, found: Path) -> Iterator[str]:
    if not found.exists():
        yield f"{found} is missing"
        return
    expected, actual = pd.read_csv(reference), pd.read_csv(found)
    if list(expected) != list(actual) or len(expected) != len(actual):
        yield f"{found} has other rows or columns than {reference}"
        return
    absolute = ABSOLUTE.get(found.stem, PERCENTAGE_POINTS)
    relative = 0 if found.stem in ABSOLUTE else RELATIVE
    for column, values in expected.items():
        if column.endswith(" sd"):
            continue
        same = values == actual[column]
        if values.dtype.kind in "if" and actual[column].dtype.kind in "if":
            slack = absolute * (SEARCH if column.startswith("decompose") else 1)
            same = np.isclose(actual[column], values, relative, slack, equal_nan=True)
        for row in np.flatnonzero(~same):
            yield f"{found}, line {row + 2}, {column}: {actual[column][row]}, not {values[row]}"


def main(reference: Path, found: Path) -> int:
    """The gallery is compared only if it was built, and real data only if it could be had."""
    tables = sorted(reference.glob("*.csv"))
    optional = ("gallery", "music", "gravitational")
    absent = [t.name for t in tables if t.name.startswith(optional) and not (found / t.name).exists()]
    faults = [line for t in tables if t.name not in absent for line in differences(t, found / t.name)]
    faults += [] if tables else [f"{reference} holds no tables"]
    print(f"Compared {len(tables) - len(absent)} tables. Not built: {', '.join(absent) or 'none'}.")
    print("\n".join(faults) or "They agree.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
