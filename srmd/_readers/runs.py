"""Runs of like rows. The longest is the table, and its ends are sought from there."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from srmd._readers import header
from srmd._readers.rows import TYPED, WIDEST, Fit, Pattern, Row, is_padding, kinds_of
from srmd._readers.source import SKIP_HINT, InputError, Kind, Options
from srmd._samples import MIN_SAMPLES

_STRANGE = (Fit.LABELLED, Fit.UNLIKE)
_BAD_VALUE = re.compile(r"(?!end|eo[fd]|stop)[\w#]\S*", re.I)  # Under one column, and no closing line.
_COUNTED = 4  # Rows. Samples seldom step by exactly 1 from each of so many to the next.
_SETTING = 0.1  # What a row like "Gain, 5" counts for, as a preamble may have ten for each row of the table.


class Run(NamedTuple):
    rows: Sequence[Row]
    weight: float  # Its rows, each counted by the share of its cells that are no text.
    is_table: bool  # It is long enough for a signal, and is no list of settings.


def find(rows: Sequence[Row], missing: Sequence[str]) -> list[Run]:
    found: list[tuple[list[Row], list[float]]] = []
    last: list[Kind | None] = []
    for row in (row for k, row in enumerate(rows) if not is_padding(rows, k)):
        kinds = kinds_of(row.cells[:WIDEST] + row.cells[WIDEST:][-WIDEST:], missing)
        if typed := sum(kind in TYPED for kind in kinds):
            found += [] if _are_alike(kinds, last) else [([], [])]
            found[-1][0].append(row)
            found[-1][1].append(typed / (typed + kinds.count("text")))
        if typed or "text" in kinds:
            last = kinds
    runs = []
    for members, shares in found:
        labels = {row.cells[0] for row in members if kinds_of(row.cells[:1], missing) == ["text"]}
        is_settings = len(labels) > len(members) / 2
        weight = sum(shares) * (_SETTING if is_settings else 1)
        runs.append(Run(members, weight, len(members) >= MIN_SAMPLES and not is_settings))
    return runs


def _are_alike(one: list[Kind | None], other: list[Kind | None]) -> bool:
    """Whether they agree in more cells than they differ in. The first counts most."""
    if other and (one[0] == "text") != (other[0] == "text") and one[0] and other[0]:
        return False
    pairs = [(a, b) for a, b in zip(one, other, strict=False) if a and b and (a, b) != ("text", "text")]
    agreed = sum(a == b for a, b in pairs)
    return agreed + (bool(agreed) and one[0] == other[0] in TYPED) > len(pairs) - agreed


def best(runs: Sequence[Run], options: Options) -> Run | None:
    """The longest, or with --skip the first table. Of equals it is the last, as preambles come first."""
    if options.skip is not None and (tables := [run for run in runs if run.is_table]):
        heaviest = max(run.weight for run in tables)
        first = min(run.rows[-1].line for run in tables if run.weight >= min(heaviest, MIN_SAMPLES / 2))
        runs = [run for run in tables if run.rows[0].line <= first]
    return max(runs, key=lambda run: (run.weight, run.rows[0].line), default=None)


def is_under_way(runs: Sequence[Run], end: int, options: Options) -> bool:
    """Whether the best run is a table that goes on to the line `end`. If not, a longer one may follow."""
    chosen = best(runs, options)
    return chosen is not None and chosen.is_table and chosen.rows[-1].line >= end - MIN_SAMPLES


def start(rows: Sequence[Row], anchor: int, pattern: Pattern) -> int:
    """Where the table begins that holds `rows[anchor]`."""
    fits = [pattern.fit(row.cells) for row in rows[: anchor + 1]]
    while (step := _next_block(fits, anchor, -1)) is not None:
        between, block = [rows[k] for k in step[0] if fits[k] in _STRANGE], step[1]
        if names := [row for row in between if header.are_names(row.cells, pattern)]:
            if all(row.cells != names[-1].cells for row in rows[: block[-1]]):
                break  # What stands above is another table, unless it has the same header.
        elif between and len(block) < MIN_SAMPLES and len(step[0]) > 1:
            break
        anchor = block[-1]
    top = anchor
    while top and fits[top - 1] in (Fit.GAPS, Fit.RAGGED, Fit.FAULTY):
        top -= 1
    if top and header.are_names(rows[top - 1].cells, pattern, is_lone=True):
        return top
    while anchor > top and (fits[anchor - 1] is Fit.GAPS or _has_key(rows[anchor - 1].cells, pattern)):
        anchor -= 1
    return anchor


def stop(rows: Sequence[Row], anchor: int, pattern: Pattern, heads: Sequence[Row]) -> int:
    """Just past the end of the table that holds `rows[anchor]`. The rows that `heads` it may come again."""
    fits, again = [pattern.fit(row.cells) for row in rows], [row.cells for row in heads]
    given = anchor
    while (step := _next_block(fits, anchor, 1)) is not None:
        between = [rows[k] for k in step[0] if fits[k] in _STRANGE and rows[k].cells not in again]
        if any(header.are_names(row.cells, pattern) for row in between):
            break
        if (
            between
            and fits[anchor + 1 :].count(Fit.LIKE) < MIN_SAMPLES
            and not pattern.width == len(step[0]) == 1
        ):
            break
        anchor = step[1][-1]
    for row, fit in zip(rows[anchor + 1 :], fits[anchor + 1 :], strict=True):
        is_stump = len(row.cells) < pattern.reach and (pattern.is_spaced or len(row.cells) == 1)
        is_wrapped = pattern.may_wrap and len(rows[anchor].cells) == pattern.width
        is_stump &= not is_wrapped or _breaks_count(rows, anchor + 1)
        is_apart = row.line > rows[anchor].line + 1 and fit is not Fit.GAPS
        if pattern.width == 1 and _BAD_VALUE.fullmatch(row.cells[0]):
            fit = Fit.FAULTY
        if fit in _STRANGE or ((is_stump or is_apart) and not _has_key(row.cells, pattern, is_sure=True)):
            break
        anchor += 1
    while anchor > given and is_padding(rows, anchor):
        anchor -= 1
    return anchor + 1


def check(row: Row, pattern: Pattern) -> None:
    """Refuse a remark amid the table, as it would pass for gaps, or hide that another table follows."""
    if pattern.width > 1 and pattern.fit(row.cells) in _STRANGE:
        texts = [k for k in pattern.typed if kinds_of(row.cells[k : k + 1], pattern.missing) == ["text"]]
        if texts:
            raise InputError(
                f"line {row.line}: {row.cells[texts[0]][:40]!r} is unlike the rows around it; remove the "
                f"line, give the word to --missing if it marks a gap, or {SKIP_HINT}"
            )


def _next_block(fits: Sequence[Fit], at: int, way: int) -> tuple[range, range] | None:
    """Going one `way` from `at`: the rows before the next like one, and the like rows from there on."""
    end = len(fits) if way > 0 else -1
    if (first := next((k for k in range(at + way, end, way) if fits[k] is Fit.LIKE), None)) is None:
        return None
    past = next((k for k in range(first, end, way) if fits[k] not in (Fit.LIKE, Fit.GAPS)), end)
    while fits[past - way] is not Fit.LIKE:
        past -= way
    return range(at + way, first, way), range(first, past, way)


def _breaks_count(rows: Sequence[Row], at: int) -> bool:
    """Whether the first cells count up to this row, as years do, and its own is not the next number."""
    *before, own = (row.cells[0] for row in rows[max(at - _COUNTED, 0) : at + 1])
    if len(before) < _COUNTED or not re.fullmatch(r"\d{1,9}", before[0]):
        return False
    *counted, following = (str(int(before[0]) + k) for k in range(_COUNTED + 1))
    return before == counted and own != following


def _has_key(cells: list[str], pattern: Pattern, is_sure: bool = False) -> bool:
    """Whether a row that is not quite like the others starts as they do: with a date, or in full width."""
    key = pattern.typed[0]
    if kinds_of(cells[key : key + 1], ()) != [pattern.kinds[key]]:
        return False
    if pattern.kinds[key] == "number":
        return not is_sure and len(cells) == pattern.width
    return len(cells) >= (pattern.reach if pattern.is_spaced else 2)
