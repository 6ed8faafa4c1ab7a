"""compare.py REFERENCE FOUND: fail if a table in the second folder differs from its namesake in the first.

Another processor rounds differently. Most runs then come out the same, a few tip into another fit, and on a
hard recording every run moves as with another seed. So a cell is compared through the runs that it sums up.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))
from experiments.common import runs
from experiments.common.runs import Runs


class Allowance(NamedTuple):
    """What any cell may differ by, and the share of its runs that rounding tips one way."""

    absolute: float
    relative: float = 0.0
    tip_rate: float = 0.005  # docs/workflow.md has the measurement.


PEERS = Allowance(0.5, 0.03)
OURS = Allowance(0.03, 0.02)  # The errors of decompose, some of which are 0.0 %.
TABLES = {
    "gravitational": Allowance(0.01),
    "gravitational_together": Allowance(0.005, 0.01),
    "co2": Allowance(0.001),
    "triharmonic_frequencies": Allowance(0.02),
    "music": Allowance(0.5, tip_rate=0.1),
    "gallery": OURS,
    "gallery_noise": Allowance(0.1),
    "gallery_ensemble": Allowance(0.1, 0.01),
    "rough": OURS,
    "field_gaps": Allowance(0.05, 0.05),
}
RARE = 0.001  # The chance that more runs of a cell tip than are allowed for.
MOST_TIPPED = 0.4  # Of a cell's runs, so that a cell of few can still fail.
STANDARD_ERRORS = 4  # Several hundred cells are compared, so three would fail by chance.

# Slow tables that `make check` does not build.
OPT_IN = (
    *("peers", "gallery_peers", "rough_peers", "denoising", "field", "channels", "forecast"),
    *("answers", "audit", "calibration", "seasons", "stability", "ablation"),
)
NEED_DATA = ("music", "gravitational")


def scatter(before: Runs, after: Runs, tip_rate: float) -> float:
    """How far rounding can have moved a cell: by the few runs that moved most, and by the scatter of all."""
    count, shift = len(before.values), float(after) - float(before)
    moves = np.nan_to_num(after.values - before.values)
    tips = int(min(stats.binom.isf(RARE, count, tip_rate), MOST_TIPPED * count))
    tipped = np.argsort(-np.sign(shift) * moves)[:tips]
    restored = np.where(np.isin(np.arange(count), tipped), before.values, after.values)
    by_tips = abs(float(after) - float(Runs(restored, after.statistic)))
    # The median deviation is zero unless most runs moved, and by unlike amounts.
    return by_tips + STANDARD_ERRORS * stats.median_abs_deviation(moves, scale="normal") / np.sqrt(count)


def differences(reference: Path, found: Path) -> Iterator[str]:
    if not found.exists():
        yield f"{found} is missing"
        return
    expected, actual = pd.read_csv(reference), pd.read_csv(found)
    before, after = (runs.load(path.parent / "runs" / path.name) for path in (reference, found))
    if list(expected) != list(actual) or len(expected) != len(actual):
        yield f"{found} has other rows or columns than {reference}"
        return
    paired = before.keys() & after.keys()
    if any(len(before[cell].values) != len(after[cell].values) for cell in paired):
        yield f"{found} sums up other numbers of runs than {reference}"
        return
    for column, values in expected.items():
        own = TABLES.get(found.stem, OURS if column == "decompose" else PEERS)
        is_numeric = values.dtype.kind in "if" and actual[column].dtype.kind in "if"
        for row, (old, new) in enumerate(zip(values, actual[column], strict=True)):
            if old == new or (pd.isna(old) and pd.isna(new)):
                continue
            allowed = own.absolute + own.relative * abs(old) if is_numeric else 0.0
            if (row, column) in paired:
                allowed += scatter(before[row, column], after[row, column], own.tip_rate)
            if not (is_numeric and abs(new - old) <= allowed):
                yield f"{found}, line {row + 2}, {column}: {new}, not {old} ± {allowed:.3g}"


def main(reference: Path, found: Path) -> int:
    """An opt-in table is compared only if it was built. One that needs data may be absent, except in CI."""
    tables = sorted(reference.glob("*.csv"))
    absent = [table.name for table in tables if not (found / table.name).exists()]
    no_data = [name for name in absent if name.startswith(NEED_DATA)]
    is_ci = os.environ.get("CI", "").lower() not in ("", "0", "false")
    skipped = [name for name in absent if name.startswith(OPT_IN) or (name in no_data and not is_ci)]
    faults = [line for t in tables if t.name not in skipped for line in differences(t, found / t.name)]
    faults += [] if tables else [f"{reference} holds no tables"]
    count = len(tables) - len(skipped)
    print("\n".join(faults) or f"{count} of the {len(tables)} reference tables were built, and those agree.")
    if no_data:
        print(f"NOT CHECKED, for want of their data (see data/README.md): {', '.join(no_data)}.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
