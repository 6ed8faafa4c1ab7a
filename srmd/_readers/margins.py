"""Warnings about where a table was taken to start and stop, by the form of the rows there."""

import re
from collections.abc import Sequence
from statistics import median

from srmd._readers import header, runs, units
from srmd._readers.header import Header
from srmd._readers.rows import TYPED, WIDEST, Fit, Pattern, Row, cells_at, kind_of
from srmd._readers.runs import Run
from srmd._readers.source import Log
from srmd._samples import MIN_SAMPLES

CUT_SHORT = "has too few values, so it may be cut short, or be no data"
_FEW = 2 * MIN_SAMPLES  # Rows. If more are written otherwise, the instrument has changed.
_ALL_DIGITS = 14  # Decimals of a float that is written whole. Then even 0 has a point.
# A code for a gap has its own decimals. So has a number with an exponent, as those follow its size.
_OWN_FORM = re.compile(r"999|\d[eE][-+]?\d")
_SPOILT = re.compile(r"^#|\d[.,]\d|^\d+$")
_TOTAL = re.compile(r"((grand )?totals?|summe?|mean|average|min(imum)?|max(imum)?):?", re.I)


def _is_near(row: Row, neighbour: Row, pattern: Pattern) -> bool:
    """Whether a row that touches the table could be one of its own, gone wrong."""
    if abs(row.line - neighbour.line) > 1 or any(map(_TOTAL.fullmatch, row.cells[: pattern.typed[0] + 1])):
        return False
    if pattern.width == 1:
        return len(" ".join(row.cells).split()) == 1 and any(map(str.isalnum, row.cells[0]))
    return pattern.fit(row.cells) is not Fit.UNLIKE


def doubt_rows_above(above: Sequence[Row], first: Row, pattern: Pattern, top: Header, log: Log) -> None:
    rest = [row for row in above if row not in top.rows and not header.is_numbered(row.cells)]
    twins = [row for row in rest if pattern.is_twin(row.cells)]
    if above and above[-1] in rest and len(above[-1].cells) > 1 and _is_near(above[-1], first, pattern):
        twins.append(above[-1])
    # A first row with words for its time, and values that are no whole numbers, is a doubtful header.
    for row in top.rows:
        values = [cell for cell in row.cells[: pattern.reach] if kind_of(cell) in TYPED]
        is_timed = any(map(units.may_be_time, row.cells)) or header.times_across(row.cells)
        if not all(map(str.isdecimal, values)) and not is_timed:
            twins.append(row)
    # Over one column, a bad first value looks like a name under a title.
    twins += [row for row in top.rows[1:] if pattern.width == 1 and _SPOILT.search(row.cells[0])]
    if twins and len(twins) < MIN_SAMPLES:
        log.doubt(
            f"line {twins[0].line} looks like data, but was taken for a part of the header; if it is data, "
            f"correct line {above[-1].line}; if not, --skip N passes over the first N lines"
        )
    elif twins and not any(run.is_table for run in runs.find(twins, pattern.missing)):
        log.doubt(f"{len(twins)} lines from {twins[0].line} on look like data, but were left out")


def _last_odd(rows: Sequence[Row], pattern: Pattern) -> Row | None:
    """The end of a first stretch in which most rows have a bad cell, or too few or too many numbers."""
    found, count = None, 0
    for k, row in enumerate(rows[: len(rows) // 2], 1):
        has_remark = len(row.cells) >= pattern.reach and "number" not in map(
            kind_of, row.cells[pattern.width :]
        )
        if (fit := pattern.fit(row.cells)) is Fit.FAULTY or (fit is Fit.RAGGED and not has_remark):
            count += 1
            found = row if 2 * count >= k else found
    return found or _last_miswritten(rows, pattern)


def _last_miswritten(rows: Sequence[Row], pattern: Pattern) -> Row | None:
    """The last of the first few rows that lacks the fixed decimals with which a program wrote the rest."""
    rest, tests = rows[min(_FEW, len(rows) // 3) :][: 4 * _FEW], {}
    for k in pattern.typed[:WIDEST] if len(rest) > _FEW else ():
        written = [_decimals(cell) for cell in cells_at(rest, k) if kind_of(cell) == "number"]
        lengths = set(map(len, written))
        if len(lengths) == 1 and any(each.endswith("0") for each in written):
            tests[k] = lengths
        elif written and median(map(len, written)) >= _ALL_DIGITS and 0 not in lengths:
            tests[k] = set(range(1, 2 * _ALL_DIGITS))

    def is_odd(row: Row) -> bool:
        cells = {k: row.cells[k] for k in tests if k < len(row.cells) and not _OWN_FORM.search(row.cells[k])}
        odd = [k for k, cell in cells.items() if kind_of(cell) and len(_decimals(cell)) not in tests[k]]
        return 2 * len(odd) > len(tests)

    return (
        next(filter(is_odd, reversed(rows[: min(_FEW, len(rows) // 3)])), None) if is_odd(rows[0]) else None
    )


def _decimals(cell: str) -> str:
    return found[1] if (found := re.search(r"[.,](\d+)(?![\d.,])", cell)) else ""


def doubt_first_rows(
    body: Sequence[Row], comments: Sequence[Row], pattern: Pattern, top: Header, log: Log
) -> None:
    inner = [row for row in comments if body[0].line < row.line < body[len(body) // 2].line]
    known = [row.cells for row in top.rows]
    if names := [row for row in inner if header.are_names(row.cells, pattern) and row.cells not in known]:
        line = names[0].line
        log.doubt(f"line {line} may be a header; if the rows above it are no data, give --skip {line - 1}")
    elif odd := _last_odd(body, pattern):
        log.doubt(
            f"what stands down to line {odd.line} is written unlike the rest; "
            f"if it is no data, give --skip {odd.line}"
        )


def doubt_table(run: Run, log: Log) -> None:
    if not any(doubt.startswith("another table") for doubt in log.doubts):
        log.doubt(
            f"another table, at lines {run.rows[0].line} to {run.rows[-1].line}, was left out; "
            "--skip N reads the first one after line N"
        )


def doubt_last_rows(body: Sequence[Row], pattern: Pattern, log: Log) -> None:
    if (odd := _last_odd(body[::-1], pattern)) is None:
        return
    if odd is body[-1] and len(odd.cells) < pattern.reach:
        log.doubt(f"line {odd.line} {CUT_SHORT}")
    else:
        log.doubt(
            f"what stands from line {odd.line} on is written unlike the rest; if it is no data, remove it"
        )


def doubt_rows_below(below: Sequence[Row], last: Row, count: int, pattern: Pattern, log: Log) -> None:
    """The table has at least `count` rows."""
    is_doubtful = _is_near(below[0], last, pattern) or len(below) > count
    if tables := [run for run in runs.find(below, pattern.missing) if run.is_table]:
        doubt_table(tables[0], log)
    elif near := [row for row in below if pattern.is_twin(row.cells)] or below[: int(is_doubtful)]:
        log.doubt(
            f"the table was taken to end at line {last.line}, though line {near[0].line} may be data; "
            f"if it is, correct or remove line {below[0].line}"
        )
