"""The page of verdicts, and the same as CSV."""

from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common import tables
from experiments.common.scoring import FAILED
from experiments.paper.claims import measures
from experiments.paper.claims.check import NOT_MEASURED, Check, overall
from experiments.paper.claims.evidence import Evidence, MissingError
from experiments.paper.claims.items import ITEMS, Item

_INTRODUCTION = f"""# The paper's claims

Every figure and table of Richardson, Schaeffer and Tran (arXiv:2204.06108), beside our runs of the
published method.

Each claim is put as a range for a figure that we measure. It **holds** if our whole 95 % interval lies in the
range, **does not hold** if none of it does, and is otherwise **undecided**. The intervals are over runs, each
with new features and new noise: bootstrap intervals, or Wilson's for a share of the runs.

Errors are relative ℓ2 errors in percent, under the paper's score unless they are called blind. Where the
paper has only words, the ranges are ours:

- A good mode has an error of at most {measures.CLOSE} %.
- A run above {FAILED} % has failed. A method that works fails in at most {measures.RARELY} % of its runs.
- Comparable errors are within a factor of {measures.COMPARABLE}.
- A published error is reproduced by one of up to {measures.MARGIN} times its size."""


def _measured(item: Item, found: Evidence) -> tuple[list[Check], str]:
    """Its checks, and what was left out if they could not all be made."""
    checks: list[Check] = []
    try:
        checks.extend(item.checks(found))
    except MissingError as error:
        return checks, str(error)
    return checks, ""


def _section(item: Item, checks: list[Check], missing: str, outputs: list[str]) -> list[str]:
    rows = [(c.measure, c.claimed(), c.measured(), str(c.ours.runs), c.verdict()) for c in checks]
    shown = pd.DataFrame(rows, columns=["Measure", "Claimed", "Ours [95 % interval]", "Runs", "Verdict"])
    lines = [
        f"## {item.number}",
        f"**The claim.** {item.claim}",
        tables.as_markdown(shown) if checks else "",
        f"Not all was measured: this run left out {missing}." if missing else "",
        item.note,
        *(f"{'!' * path.endswith('.png')}[{path}]({path})" for path in outputs),
    ]
    return [line for line in lines if line]


def write(job: Any) -> None:
    found, folder = Evidence(job.input), Path(job.output.page).parent
    built = {Path(path) for path in job.input}
    index, sections, rows = (
        ["| In the paper | Our output | The claim | Verdict |", "|---|---|---|---|"],
        [],
        [],
    )
    for item in ITEMS:
        checks, missing = _measured(item, found)
        outputs = [path for path in item.outputs if folder / path in built]
        links = ", ".join(f"[{Path(path).name}]({path})" for path in outputs) or "not built"
        anchor = item.number.lower().replace(" ", "-")
        verdict = NOT_MEASURED if missing else overall(checks)
        index.append(f"| [{item.number}](#{anchor}) | {links} | {item.claim} | {verdict} |")
        sections += _section(item, checks, missing, outputs)
        rows += [(item.number, c.measure, c.low, c.high, *c.ours, c.verdict()) for c in checks]
    Path(job.output.page).write_text(
        "\n\n".join([_INTRODUCTION, "\n".join(index), *sections]) + "\n", "utf-8"
    )
    columns = ["item", "measure", "claimed_low", "claimed_high", "ours", "low", "high", "runs", "verdict"]
    pd.DataFrame(rows, columns=columns).round(4).to_csv(job.output.table, index=False)
