"""The layout of a table: where its rows start and stop, and each column's kind, name and unit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from srmd._readers import edges, header, margins, runs, stated
from srmd._readers.rows import TYPED, Fit, Pattern, Row, cells_at, is_padding, kind_of, kind_of_most
from srmd._readers.runs import Run
from srmd._readers.source import HEAD, Axis, InputError, Kind, Log, Options
from srmd._samples import MIN_SAMPLES

LONGEST_HEAD = 16 * HEAD  # Lines, if the first HEAD end with no table under way.
_SIDE_ROWS = 200  # Beside which an oscilloscope may write its settings.


class Layout(NamedTuple):
    body: Sequence[Row]  # The first rows of data.
    is_whole: bool  # Whether they are all.
    stop: int | None  # The first line after the table, if that has been seen.
    pattern: Pattern
    heads: list[Row]  # The header's rows, which a logger writes again when it restarts.
    names: list[str]  # There may be more than most rows have cells.
    units: list[str]
    kinds: list[Kind | None]  # None if all cells so far are empty
    about: list[tuple[int, str]]  # Lines over the table, each with its number.
    rate: Axis  # that they state
    codes: dict[str, int]  # of gaps, that a line under the table gives
    is_named: bool
    log: Log


def sniff(
    rows: Sequence[Row],
    chosen: Run | None,
    found: Sequence[Run],
    is_whole: bool,
    options: Options,
    is_spaced: bool = False,
) -> Layout:
    """From the first `rows`, comments among them. The table is the `chosen` one of the runs `found` there."""
    plain, log = [row for row in rows if not row.is_comment], Log()
    if not plain:
        raise InputError("it holds no data; give a file with a column of numbers")
    if chosen is None:
        raise InputError(f"it has no column of numbers (line {plain[-1].line}: {plain[-1].cells[0][:40]!r})")
    late = chosen.rows[len(chosen.rows) // 2 :]
    names_at, across = header.row_of_times(plain[: plain.index(late[0]) + 1])
    pattern = Pattern(late, options.missing, is_spaced, across)
    if not pattern.typed:
        pattern = Pattern(late[-1:], (), is_spaced)
    anchor = plain.index(next((row for row in late if pattern.fit(row.cells) is Fit.LIKE), late[0]))
    start = names_at + 1 if across else runs.start(plain, anchor, pattern)
    start += header.is_numbered(plain[start].cells) and start < anchor
    above = [row for row in rows if row.line < plain[start].line]
    top = header.find(above, plain[start : anchor + 1], pattern)
    heads = [row for row in top.rows if not row.is_comment]
    stop = runs.stop(plain, anchor, pattern, heads)
    body = [row for row in plain[start:stop] if all(row.cells != head.cells for head in heads)]
    for row in body:
        runs.check(row, pattern)
    about, rate = _about(above, body, pattern), None
    if options.skip is None:
        margins.doubt_rows_above(plain[:start], body[0], pattern, top, log)
        if not top.names:
            body, rate = edges.without_numeric_header(plain[:start], body, log)
        margins.doubt_first_rows(body, [row for row in rows if row.is_comment], pattern, top, log)
    for run in found:
        if run.is_table and (run.rows[-1].line < plain[start].line or run.rows[0].line > body[-1].line):
            margins.doubt_table(run, log)
    named = f"the names are from {top.lines}" if top.names else "no line names the columns"
    log.notes.append(f"{named}, and the data start at line {body[0].line}")
    count, side = max(pattern.width, len(top.names)), _side(body, pattern)
    kinds = [
        "text" if k < side else kind if kind in TYPED else kind_of_most(cells_at(body, k), options.missing)
        for k, kind in enumerate([*pattern.kinds, *[None] * (count - pattern.width)])
    ]
    names = [name or f"column {k + 1}" for k, name in enumerate(_padded(top.names, count))]
    measures = [unit.strip("()[]") for unit in _padded(top.units, count)]
    rate = rate or stated.header_rate(about)
    is_seen = is_whole and len(body) <= HEAD
    shape = Layout(
        body[:HEAD],
        is_seen,
        None,
        pattern,
        heads,
        names,
        measures,
        kinds,
        about,
        rate,
        {},
        bool(top.names),
        log,
    )
    if not is_whole and len(plain) - stop < MIN_SAMPLES:  # It may go on after a slip.
        return shape
    if not is_whole:
        log.doubt(
            f"the table ends at line {body[-1].line}; to read one further on, give --skip {body[-1].line}"
        )
    return shape._replace(stop=closing(plain[anchor:], shape))


def closing(rows: Sequence[Row], found: Layout) -> int | None:
    """The first line after the table, among a file's last `rows`. None if the table runs to the end."""
    pattern, log = found.pattern, found.log
    anchor = next((k for k, row in enumerate(rows) if pattern.fit(row.cells) is Fit.LIKE), None)
    if anchor is None:
        return None
    stop = runs.stop(rows, anchor, pattern, found.heads)
    margins.doubt_last_rows(rows[anchor:stop], pattern, log)
    if not (left := rows[stop:]):
        return None
    log.note(f"the lines from {left[0].line} on are no part of the table")
    rest = [row for k, row in enumerate(left) if not is_padding(left, k)]
    if rest and pattern.width > 2 and (code := stated.lone_code(rest[0].cells)):
        found.codes[code] = rest.pop(0).line
    if rest:
        margins.doubt_rows_below(rest, rows[stop - 1], len(found.body), pattern, log)
    return left[0].line


def _padded(cells: Sequence[str], count: int) -> list[str]:
    return [*cells, *[""] * count][:count]


def _side(body: Sequence[Row], pattern: Pattern) -> int:
    """The columns in which an oscilloscope writes settings beside the first rows, and then nothing."""
    count = next(k for k, kind in enumerate(pattern.kinds) if kind)
    return count if count > 1 and kind_of(body[0].cells[0]) == "text" else 0


def _about(above: Sequence[Row], body: Sequence[Row], pattern: Pattern) -> list[tuple[int, str]]:
    about = [(row.line, row.text or "\t".join(row.cells)) for row in above]
    for upper, lower in pairwise(above):  # a setting's name over its value
        pairs = zip(upper.cells, lower.cells, strict=False)
        about += [(lower.line, f"{key} {value}") for key, value in pairs if kind_of(value) == "number"]
    side = _side(body, pattern)
    return about + [(row.line, " ".join(row.cells[:side])) for row in body[:_SIDE_ROWS] if side]
