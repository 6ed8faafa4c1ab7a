"""What got better and what got worse, between two tables with a row for each measure of each case."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.yardsticks.development.cases import SENSES

KEYS = ["yardstick", "group", "case", "measure"]
# A change is told if it passes this share of the value, plus this much.
_NOTABLE_SHARE, _NOTABLE = 0.05, 0.01
_NAMED = 3  # Cases, of those that moved most each way.


def _is_notable(before: pd.Series, after: pd.Series) -> pd.Series:
    return np.abs(after - before) > _NOTABLE_SHARE * np.abs(before) + _NOTABLE


def _movers(cases: pd.DataFrame, sense: int) -> str:
    gain, moved = sense * (cases["after"] - cases["before"]), _is_notable(cases["before"], cases["after"])
    parts = []
    for word, size in (("better", gain), ("worse", -gain)):
        if len(most := size[moved & (size > 0)].nlargest(len(size))):
            rows = cases.loc[most.index[:_NAMED]].itertuples()
            named = ", ".join(f"{row.case} {row.before:.3g}→{row.after:.3g}" for row in rows)
            parts.append(f"{len(most)} {word}: {named}")
    return "; ".join(parts)


def changes(reference: pd.DataFrame, found: pd.DataFrame) -> Iterator[str]:
    """Lines of text: each yardstick's means, and then the groups that got better and those that got worse."""
    both = reference.rename(columns={"value": "before"}).merge(
        found.rename(columns={"value": "after"}), "right", KEYS
    )
    for row in both[both["after"].isna() & both["before"].notna()].itertuples():
        yield f"FAILED  {row.yardstick} {row.group} {row.case}: no {row.measure}"
    for yardstick, rows in both.groupby("yardstick", sort=False):
        means = (
            rows[rows["measure"] != rows["group"]].groupby("measure", sort=False)[["before", "after"]].mean()
        )
        yield f"{yardstick:10}" + ", ".join(f"{m} {a:.4g} → {b:.4g}" for m, a, b in means.itertuples())
    lines: dict[bool, list[str]] = {True: [], False: []}
    is_check = (both["yardstick"] == "audit") & (both["measure"] != "seconds")
    scores = both[both["measure"].isin(SENSES) | is_check].dropna()
    for (yardstick, group, measure), cases in scores.groupby(["yardstick", "group", "measure"], sort=False):
        before, after, sense = cases["before"].mean(), cases["after"].mean(), SENSES.get(measure, 1)
        # One series is a small share of the audit, but is worth a look.
        if _is_notable(before, after) or (yardstick == "audit" and before != after):
            title = f"{yardstick}, {group}, {'score' if measure == group else measure}"
            line = f"  {title}: {before:.4g} → {after:.4g}  ({_movers(cases, sense)})"
            lines[bool(sense * (after - before) > 0)].append(line)
    for title, is_better in (("Better:", True), ("Worse:", False)):
        yield from [title, *(lines[is_better] or ["  nothing"])]
