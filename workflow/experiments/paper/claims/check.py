"""A claim put as a range that a measured figure must lie in."""

from typing import NamedTuple

import numpy as np

from experiments.common.intervals import Interval

HOLDS, FAILS, UNDECIDED, NOT_MEASURED = "holds", "does not hold", "undecided", "not measured"


class Check(NamedTuple):
    measure: str
    ours: Interval
    low: float = -np.inf
    high: float = np.inf
    digits: int = 1

    def verdict(self) -> str:
        """It holds if our whole interval is in the range, and fails if none of it is."""
        value, low, high, _ = self.ours
        low, high = (value, value) if np.isnan(low) else (low, high)
        if np.isnan(value):
            return NOT_MEASURED
        if self.low <= low and high <= self.high:
            return HOLDS
        return FAILS if high < self.low or self.high < low else UNDECIDED

    def claimed(self) -> str:
        low, high = (f"{round(end, self.digits + 1):g}" for end in (self.low, self.high))
        if np.isinf(self.low) or np.isinf(self.high):
            return f"at most {high}" if np.isinf(self.low) else f"at least {low}"
        return low if low == high else f"{low} to {high}"

    def measured(self) -> str:
        value, low, high = (f"{each:.{self.digits}f}" for each in self.ours[:3])
        if np.isnan(self.ours.value):
            return "–"
        return value if np.isnan(self.ours.low) else f"{value} [{low}, {high}]"


def overall(checks: list[Check]) -> str:
    verdicts = {check.verdict() for check in checks} - {NOT_MEASURED}
    if len(verdicts) < 2:
        return verdicts.pop() if verdicts else NOT_MEASURED
    return "holds in part" if HOLDS in verdicts else FAILS
