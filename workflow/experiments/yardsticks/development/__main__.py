"""The command. It runs from the project's folder, with `workflow` on Python's path."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click
import pandas as pd
import yaml

import srmd
from experiments.benchmarks.races import THREAD_LIMITS
from experiments.yardsticks.development.cases import YARDSTICKS, rows
from experiments.yardsticks.development.changes import KEYS, changes

_LATEST, _REFERENCE = Path("results/development/cases.csv"), Path("results/reference/development/cases.csv")
_QUICK = 5  # One case in so many. It shares no factor with the cases of a kind, so it meets every variant.


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"case": str}) if path.exists() else pd.DataFrame(columns=[*KEYS, "value"])


def _update(path: Path, found: pd.DataFrame) -> None:
    """The cases that were not run stay as they are."""
    old = _read(path)
    rerun = pd.MultiIndex.from_frame(old[KEYS[:3]]).isin(pd.MultiIndex.from_frame(found[KEYS[:3]]))
    path.parent.mkdir(parents=True, exist_ok=True)
    merged = pd.concat([old[~rerun], found]) if len(old) else found
    merged.sort_values(KEYS).to_csv(path, index=False, float_format="%.4g")


@click.command(epilog=f"Yardsticks: {', '.join(YARDSTICKS)}.")
@click.argument("names", nargs=-1)
@click.option("--accept", is_flag=True, help="Run nothing, and make the latest scores the reference.")
@click.option("--quick", is_flag=True, help=f"Run one case in {_QUICK}.")
def main(names: tuple[str, ...], accept: bool, quick: bool) -> None:
    """Score decompose on the cases for development. NAMES are yardsticks or groups, such as rough:impacts."""
    if accept:
        _update(_REFERENCE, _read(_LATEST))
        return
    config, cases = yaml.safe_load(Path("config/config.yaml").read_text("utf-8")), []
    for yardstick, _, group in (name.partition(":") for name in names or YARDSTICKS):
        if yardstick not in YARDSTICKS:
            raise click.UsageError(
                f"there is no yardstick {yardstick!r}; choose from {', '.join(YARDSTICKS)}"
            )
        own = [(yardstick, case) for case in YARDSTICKS[yardstick](config) if case.group.startswith(group)]
        cases += own[:: _QUICK if quick else 1]
    if not cases:
        raise click.UsageError("there is no such case to run")
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=srmd.precompile) as pool:
        scored = zip(cases, pool.map(rows, [case for _, case in cases]), strict=True)
        lines = [(yardstick, *row) for (yardstick, _), own in scored for row in own]
    found = pd.DataFrame(lines, columns=[*KEYS, "value"])
    _update(_LATEST, found)
    print("\n".join(changes(_read(_REFERENCE).astype({"value": float}), found)))


if __name__ == "__main__":
    main()
