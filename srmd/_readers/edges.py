"""Rows at a table's ends whose values show that they may be no data, such as a header of numbers."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._readers import units
from srmd._readers.rows import WIDEST, Row, cells_at, kind_of
from srmd._readers.source import HEAD, Axis, Log
from srmd._samples import MIN_SAMPLES

_FAR = 2.0  # Times the range of the other values: how far outside it a stray one lies.
_OFF_STEP = 0.25  # Of a step. In a table of even times, one that is so far off belongs to no sample.
_EVEN = 0.01  # Of a step.
_LONGEST_HEADER = 3  # Rows of numbers. More that lie far out are likely the ringing of a blow.
_FEW = 0.1  # Of the steps. Times that turn back more often were never meant to be in order.


def without_numeric_header(above: Sequence[Row], body: list[Row], log: Log) -> tuple[list[Row], Axis | None]:
    """The rows of a table that has no names, less any first ones that cannot be data; and their rate."""
    axis = None
    if len(body) < MIN_SAMPLES + 2:
        return body, axis
    values = np.array([_numbers(cells_at(body[:HEAD], k)) for k in range(min(len(body[-1].cells), WIDEST))])
    far = [_far(column) for column in values]
    is_dated = bool(above) and all(kind_of(cell) == "date" and ":" in cell for cell in above[-1].cells)
    is_stamped = min(far) > 0 and np.ptp(values[:, 0]) == 0 and units.is_epoch(values[0, 0])
    rate = values[:, int(is_stamped)]
    # A wristband writes its start, and then its rate, over each column.
    is_rate = rate[0] > 0 and rate[0] % 1 == 0 and np.ptp(rate) == 0
    if is_rate and (is_stamped or (is_dated and (len(far) > 1 or far[0] or np.mean(values % 1 == 0) < 0.5))):
        axis = Axis(fs=float(rate[0]), origin=f"line {body[int(is_stamped)].line}, under the start time")
        count = 1 + int(is_stamped)
    elif (
        len(far) > 2 and list(values[:, 0] - values[0, 0]) == list(range(len(far))) and values[0, 0] in (0, 1)
    ):
        count = int(all(map(str.isdecimal, body[0].cells)) and "." in "".join(body[1].cells))
    else:
        is_broken = len(far) > 1 and (any(far[1:]) or np.isnan(values[1:, 0]).all())
        count = far[0] if (is_broken or is_stamped) and far[0] <= _LONGEST_HEADER else 0
    if count:
        lines = (
            f"line {body[0].line} was"
            if count == 1
            else f"lines {body[0].line} to {body[count - 1].line} were"
        )
        log.doubt(
            f"{lines} taken for a header of numbers, unlike the rest; to fit every row, "
            f"give --skip {body[0].line - 1}"
        )
    return body[count:], axis


def doubt_values(y: Array, name: str, line: Callable[[int], int], is_placed: bool, log: Log) -> None:
    """Warn of first or last values far from the rest. Of the last only if it `is_placed` by --skip."""
    _doubt_ends(_far, y, f"{name!r} lies far from the rest", line, is_placed, log)


def doubt_times(t: Array, names: str, line: Callable[[int], int], is_placed: bool, log: Log) -> None:
    """The same of times, which may also be out of step."""
    words = f"the time in {names} is out of step with the rest"
    _doubt_ends(lambda x: _far(x) or _off_step(x), t, words, line, is_placed, log)


def doubt_order(t: Array, names: str, place: Callable[[int], str], log: Log) -> None:
    """Warn of times that turn back, as where two tables meet, or a typical year takes months from several."""
    steps = np.diff(t)
    back = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
    if 0 < back.size <= max(1, _FEW * steps.size):
        log.doubt(
            f"{place(back[0] + 1)}: the times in {names} turn back, and each row was fitted at its own; "
            "if the rows are even and in order, give --fs"
        )


def _doubt_ends(
    count: Callable[[Array], int],
    values: Array,
    words: str,
    line: Callable[[int], int],
    is_placed: bool,
    log: Log,
) -> None:
    if not is_placed and (first := count(values)):
        at = line(first - 1)
        log.doubt(f"line {at}: {words}, and was fitted; if it is no data, give --skip {at}")
    if last := count(values[::-1]):
        log.doubt(f"line {line(values.size - last)}: {words}, and was fitted; if it is no data, remove it")


def _numbers(cells: list[str]) -> Array:
    return pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce").to_numpy(float)


def _edge(size: int) -> int:
    """Rows that may be strays. More would be a table of their own."""
    return min(MIN_SAMPLES - 1, size // 5)


def _far(values: Array) -> int:
    """How many first values to drop, so that the last of them lies far outside the range of what follows."""
    edge = _edge(values.size)
    middle = values[edge : values.size - edge]
    if not edge or not np.isfinite(middle).any():
        return 0
    low, high, count = np.nanmin(middle), np.nanmax(middle), 0
    for k in reversed(range(edge)):
        if max(low - values[k], values[k] - high) > _FAR * ((high - low) or abs(high) or np.inf):
            count = count or k + 1
        elif not count:
            low, high = np.fmin(low, values[k]), np.fmax(high, values[k])
    return count


def _off_step(t: Array) -> int:
    """How many first times to drop, so that those of an otherwise even table are all even."""
    edge, steps = _edge(t.size), np.diff(t)
    middle = steps[edge : steps.size - edge]
    if not edge or not middle.size or not np.ptp(middle) <= _EVEN * abs(middle[0]):
        return 0
    ratios = steps[:edge] / middle[0]
    # A whole number of steps is a gap, unless it is longer than the rest of the record.
    off = np.flatnonzero((ratios < 1 - _OFF_STEP) | (np.abs(ratios - np.round(ratios)) > _OFF_STEP))
    return int(off[-1]) + 1 if off.size else 0
