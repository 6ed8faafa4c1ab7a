"""The jobs: one suite under every switch, and the table of them all."""

from typing import Any

import numpy as np
import pandas as pd

import srmd
from experiments.common import tables
from experiments.yardsticks.ablation.switches import RESEEDED, TABLES, Runner, switches
from experiments.yardsticks.development.cases import SENSES, YARDSTICKS, Case, rows

# Those of each suite that are shown. The audit's is the mean of its checks.
_MEASURES = {
    "audit": ["checks"],
    "fields": ["passes"],
    "answers": ["passes"],
    "rough": ["error"],
    "gallery": ["error"],
    "seasons": ["one source", "MASE"],
    "channels": ["error"],
    "paper": ["error", "match"],
    "stability": ["kept"],
    "gaps": ["ratio"],
    "forecast": ["error"],
    "noise": ["quiet"],
}
_IN_PERCENT = "MASE", "match", "ratio"  # Of a size near 1, so their changes are shown in hundredths.


def _scores(suite: str, case: Case) -> list[tuple[str, float]]:
    found = [
        (measure, value) for *_, measure, value in rows(case) if measure not in ("seconds", "every check")
    ]
    found = [("checks", value) for _, value in found] if suite == "audit" else found
    return [
        (measure, value) for measure, value in found if measure in _MEASURES[suite] and np.isfinite(value)
    ]


def _totals(scores: list[tuple[str, float]], means: dict[str, float] | None = None) -> pd.Series:
    """The sum of each measure; or with `means`, of its departures from those."""
    frame = pd.DataFrame(scores, columns=["measure", "value"]).astype({"value": float})
    return (frame["value"] - frame["measure"].map(means or {}).fillna(0)).groupby(frame["measure"]).sum()


def of_suite(job: Any) -> None:
    """A row for each case and switch. Of the cases that a switch affects, the first few are run again."""
    suite, listed, found = job.wildcards.suite, switches(), []
    cases = list(YARDSTICKS[suite](job.params.settings))[:: job.params.every]
    reruns = dict.fromkeys(listed, 0)
    srmd.precompile()
    for place in np.random.default_rng(job.params.seed).permutation(len(cases)):
        case, runner = cases[place], Runner()
        before, record = runner.run(lambda case=case: _scores(suite, case))  # type: ignore[misc]
        means = (
            pd.DataFrame(before, columns=["measure", "value"]).groupby("measure")["value"].mean().to_dict()
        )
        counts = {f"count of {measure}": sum(each == measure for each, _ in before) for measure in means}
        for name, off in listed.items():
            row = {"suite": suite, "case": f"{case.group} {case.name}", "switch": name, **counts}
            row |= {"is_affected": record.is_changed_by(off), "seconds": record.seconds}
            if not row["is_affected"]:
                row |= {"more seconds": -record.saved_by(off)} | dict.fromkeys(means, 0.0)
            elif reruns[name] < job.params.cases:
                after, again = runner.run(lambda case=case: _scores(suite, case), off)  # type: ignore[misc]
                row |= {"more seconds": again.seconds - record.seconds} | dict.fromkeys(means, 0.0)
                row |= _totals(after, means).to_dict()
                reruns[name] += 1
            found.append(row)
    pd.DataFrame(found, columns=None if found else ["suite"]).to_csv(job.output[0], index=False)


def _change(cases: pd.DataFrame, column: str) -> float:
    """In all. An affected case that was not run again counts as the mean of those that were."""
    affected = cases.loc[cases["is_affected"], column]
    return float(
        cases.loc[~cases["is_affected"], column].sum() + np.nan_to_num(affected.mean()) * affected.size
    )


def _row(name: str, cases: pd.DataFrame) -> dict[str, Any]:
    table = next((key for key, steps in TABLES.items() if name in steps), "" if name == RESEEDED else "group")
    row = {"Off": name, "Table": table, "Affected (%)": 100 * cases["is_affected"].mean()}
    suites = dict(list(cases.groupby("suite")))
    for suite, measure in ((s, m) for s in _MEASURES if s in suites for m in _MEASURES[s]):
        if (count := f"count of {measure}") in cases and len(own := suites[suite].dropna(subset=count)):
            scale = SENSES.get(measure, 1) * (100 if measure in _IN_PERCENT else 1)
            row[f"{suite}, {measure}"] = scale * _change(own, measure) / own[count].sum() + 0.0
    shares = [_change(own, "more seconds") / own["seconds"].sum() for own in suites.values()]
    return row | {"Time (%)": 100 * float(np.mean(shares))}


def table(job: Any) -> None:
    cases = pd.concat([frame for frame in map(pd.read_csv, job.input) if len(frame)], ignore_index=True)
    frame = pd.DataFrame([_row(str(name), own) for name, own in cases.groupby("switch", sort=False)])
    caption = (
        "The change in each suite's mean score with a step switched off, on the cases for development. Below "
        "zero is worse, so there the step helps. Scores are in percent, or in hundredths. Of the cases in "
        f"which a step has an effect, up to {job.params.cases} of each suite are run again, and stand for "
        "the rest, so a step that affects many is judged only roughly. "
        "The first row shows the scatter. The time is the mean change over the suites."
    )
    tables.write(frame, job.output, caption, digits=1)
