"""From a file's columns and the user's options to the signals that are meant, each with its times."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from srmd._readers import codes, edges, error_bars, moments, repeats, timing, units
from srmd._readers.source import (
    HEAD,
    MAX_BYTES,
    Axis,
    Column,
    Contents,
    InputError,
    Log,
    Options,
    check_length,
    find,
    listing,
)
from srmd._readers.timing import Parts
from srmd._samples import MAX_SAMPLES, MIN_SAMPLES
from srmd._samples.recording import Recording

_UNEVEN = 0.2  # Of the usual step.
_MOST_GROUPS = 1000
_IN_STEP = 0.001  # Of a step. Channels that start closer together differ by under 0.2° in any phase.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

Purpose = Literal["each", "stack", "joint"]  # Signals by themselves, as the rows of one, or for one fit.


def choose(source: Contents, options: Options, purpose: Purpose) -> list[Recording]:
    """The signals asked for, or the only one that can be meant."""
    if options.time is not None and options.fs is not None:
        raise InputError("got both --time and --fs; give the times or the rate, not both")
    chosen = list(dict.fromkeys(find(source, key, "--column") for key in options.columns))
    group = _group(source, options.group)
    asked = None if options.errors in (None, "none") else find(source, str(options.errors), "--noise")
    if asked in chosen:
        raise InputError(f"--noise and --column both name {options.errors!r}; give two different columns")
    free = [column for column in source.columns if column not in (*chosen, group, asked)]
    # Arrays of one length share their times, unless those that were chosen lie in different folders.
    key = _shelf if chosen else lambda column: (column.size, "")
    times = {
        shelf: _time_parts(source, [c for c in free if c.size == shelf[0]], shelf[1], chosen, options)
        for shelf in dict.fromkeys(map(key, chosen or free))
    }
    used = [column for parts in times.values() for column in parts.values()]
    by_size = {size: parts for (size, _), parts in times.items()}
    numbers = [c for c in source.columns if c.kind == "number" and c not in (*used, group, asked)]
    bars = {} if source.audio else error_bars.pairs(numbers)
    spoken_for = [*used, *(() if options.all_columns and purpose != "joint" else bars.values())]
    chosen = chosen or _guess_signals(source, [c for c in free if c not in spoken_for], by_size, options)
    bars = {c: bar for c in chosen if (bar := asked or bars.get(c)) and options.errors != "none"}
    _check_together(chosen, purpose, options)
    source.fetch([*chosen, *used, *bars.values(), *filter(None, [group])])
    found: dict[Column, list[Recording]] = {}
    for shelf in dict.fromkeys(map(key, chosen)):
        signals, parts = [column for column in chosen if key(column) == shelf], times[shelf]
        others = [c for c in free if c.size == shelf[0] and c not in signals and c not in used]
        for label, rows, axis, log in _series(source, parts, group, others, signals[0], options):
            for column in signals:
                found.setdefault(column, []).append(
                    _recording(source, column, bars.get(column), label, rows, axis, log.copy(), options)
                )
    return [recording for column in chosen for recording in found[column]]


def _shelf(column: Column) -> tuple[int | None, str]:
    """Its length, and the struct or group that holds it."""
    return column.size, column.name[: max(map(column.name.rfind, "./")) + 1] if column.size else ""


def _check_together(chosen: list[Column], purpose: Purpose, options: Options) -> None:
    """Before any is loaded, as a small file may declare a great many values."""
    check_length(max(column.size or 0 for column in chosen))
    most = MAX_SAMPLES if purpose == "joint" else MAX_BYTES // np.dtype(float).itemsize
    if (count := sum(column.size or 0 for column in chosen)) > most and options.group is None:
        raise InputError(
            f"the {len(chosen)} signals hold {count:,} values, past the limit of {most:,} for all together; "
            "choose fewer with --column, or cut them"
        )
    first = chosen[0].axis or Axis()
    for column in chosen if purpose != "each" and first.fs else ():
        if column.axis and abs(lag := column.axis.start - first.start) * (first.fs or 0) > _IN_STEP:
            raise InputError(
                f"{column.name!r} starts {abs(lag):g} s {'after' if lag > 0 else 'before'} "
                f"{chosen[0].name!r}, so their phases would be false; choose ones that start together"
            )


def _group(source: Contents, key: str | None) -> Column | None:
    return None if key in (None, "none") else find(source, str(key).partition("=")[0], "--group")


def _time_parts(
    source: Contents, free: list[Column], folder: str, chosen: list[Column], options: Options
) -> Parts:
    if options.time is not None:
        parts = timing.given(options.time, source, free)
        for column in parts.values():
            if column in chosen:
                raise InputError(f"--time and --column both name {column.name!r}; give two different columns")
        return parts
    usable = [column for column in free if column.kind != "text"]
    is_timed = any(column.axis and column.axis.t is not None for column in source.columns)
    if source.audio or is_timed or len(usable) < (1 if chosen else 2):
        return {}
    if folder:  # Of the times in several structs or groups, those beside the signal.
        beside = [column for column in free if column.name.startswith(folder)]
        is_list = any(column.name.startswith(f"{folder}column ") for column in beside)  # of pairs, in JSON
        if is_list or any(column.kind == "date" or units.may_be_time(column.name) for column in beside):
            own = [column for column in source.columns if column.name.startswith(folder)]
            free, source = beside, replace(source, columns=own)
    try:
        return timing.guessed(
            free, source, bool(source.fs or any(c.axis and c.axis.fs for c in chosen or usable))
        )
    except InputError:
        if options.fs is None:
            raise
        return {}


def _guess_signals(
    source: Contents, free: list[Column], times: dict[int | None, Parts], options: Options
) -> list[Column]:
    found = [column for column in free if column.kind == "number"]
    found = [column for column in found if not column.is_index] or found
    found = [column for column in found if (column.size or MIN_SAMPLES) >= MIN_SAMPLES] or found
    is_timed = any(times.values())
    for column in list(found) if is_timed or source.fs else ():
        is_first = column is source.columns[0]
        if (
            len(found) > 1
            and (is_first or not options.all_columns)
            and _only_counts(column, times.get(column.size, {}))
        ):
            source.log.notes.append(f"{column.name!r} only numbers the rows")
            found.remove(column)
    if not found:
        raise InputError(f"it has no column of numbers to decompose:{listing(source.columns)}")
    if (
        len(found) == 1
        and not is_timed
        and units.may_be_time(found[0].name)
        and np.all(np.diff(found[0].head()) > 0)
    ):
        raise InputError(f"its only numbers, {found[0].name!r}, look like times; if not, give --column")
    if len(found) == 1 or options.all_columns:
        return found
    if source.audio:
        source.log.notes.append(
            f"the {len(found)} channels were mixed; --column 1 picks one, --all-columns takes each"
        )
        return [
            replace(found[0], name="mix", load=lambda rows: sum(c.load(rows) for c in found) / len(found))
        ]
    raise InputError(
        "several columns could be the signal; choose with --column (and --time), by name or position:"
        + listing(source.columns)
    )


def _only_counts(column: Column, parts: Parts) -> bool:
    """A row's number, or the decimal year beside a date in parts."""
    values = column.head()
    is_year = "year" in parts and np.array_equal(np.floor(values), parts["year"].head())
    return timing.is_counter(values) or is_year


def _series(
    source: Contents,
    parts: Parts,
    group: Column | None,
    others: list[Column],
    signal: Column,
    options: Options,
) -> Iterator[tuple[str, slice | np.ndarray, Axis | None, Log]]:
    """For each group of rows: its name, the rows, their times if columns give any, and how they were read."""
    log, quoted = source.log.copy(), [repr(column.name) for column in parts.values()]
    names = " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
    axis = None
    try:
        axis = moments.read(parts, source.fs, log) if parts else None
    except InputError:
        if options.fs is None:
            raise
    if axis and signal.size not in (None, len(axis.t)):
        raise InputError(f"{names} has {len(axis.t):,} values, but {signal.name!r} has {signal.size:,}")
    groups = list(_groups(group, options.group or ""))
    is_settled = options.group == "none" or (group is not None and (options.time or options.fs))
    if axis and not is_settled and any(repeats.are_many(axis.t[rows]) for _, rows in groups):
        repeats.refuse_groups(axis.t, source, others, names)
    for label, rows in groups:
        own = log.copy()
        if options.fs is not None:
            own.notes += [f"--fs replaces the times in {names}"] * bool(parts)
            steps = np.diff(repeats.elapsed(axis.t[rows])) if axis else np.zeros(0)
            if steps.size and not np.allclose(steps, abs(np.median(steps)), rtol=_UNEVEN, atol=0):
                own.doubts.append(
                    f"--fs takes the rows as even and in order, but the times in {names} are not"
                )
            yield label, rows, None, own
        elif axis:
            roles = ", ".join(parts) if len(parts) > 1 and "moment" not in parts else ""
            own.notes.append(f"times are from {names}" + f" ({roles})" * bool(roles))
            is_given = options.time is not None or options.group == "none"
            found = repeats.resolved(axis._replace(t=axis.t[rows]), names, source.axis, is_given, own)
            if found.t is not None:
                t = repeats.elapsed(found.t)
                edges.doubt_order(t, names, _of_rows(next(iter(parts.values())).place, rows), own)
                if source.line:
                    edges.doubt_times(t, names, _of_rows(source.line, rows), options.skip is not None, own)
            yield label, rows, found, own
        else:
            unread = next(filter(_may_be_unread_time, others), None)
            if unread and not (signal.axis or source.fs):
                own.doubts.append(
                    f"times like {unread.example()[:40]!r} in {unread.name!r} are not understood, so the "
                    "rows were taken as even; if they are, give --fs"
                )
            yield label, rows, None, own


def _may_be_unread_time(column: Column) -> bool:
    """By its name or its look, unless it is one label throughout."""
    if column.kind != "text" or len(set(column.load(slice(HEAD)))) < MIN_SAMPLES:
        return False
    return units.may_be_time(column.name) or bool(re.search(r"\d[-:/.]\d+[-:/. ]\d", column.example()))


def _of_rows(function: Callable[[int], Any], rows: slice | np.ndarray) -> Callable[[int], Any]:
    """From a function of the file's rows, one of a group's."""
    return function if isinstance(rows, slice) else lambda k: function(rows[k])


def _groups(column: Column | None, key: str) -> Iterator[tuple[str, slice | np.ndarray]]:
    if column is None:
        yield "", slice(None)
        return
    numbers, labels = column.labels()
    _, is_one, wanted = key.partition("=")
    if (is_one and wanted not in labels) or (not is_one and len(labels) > _MOST_GROUPS):
        shown = ", ".join(map(repr, labels[:20]))
        raise InputError(f"--group {key!r} must pick one of the {len(labels):,} values there: {shown}")
    for number, label in enumerate(labels):
        if not is_one or label == wanted:
            yield f" ({column.name} {label})", np.flatnonzero(numbers == number)


def _recording(
    source: Contents,
    column: Column,
    bar: Column | None,
    label: str,
    rows: slice | np.ndarray,
    axis: Axis | None,
    log: Log,
    options: Options,
) -> Recording:
    y, own = column.values(rows), column.axis or source.axis
    log = Log(log.notes + column.log.notes, log.doubts + column.log.doubts)
    if not source.audio or options.missing:
        y = codes.blanked(y, column.name, options.missing, source.codes, log)
    if source.line:
        edges.doubt_values(y, column.name, _of_rows(source.line, rows), options.skip is not None, log)
    if options.fs is not None and own.fs not in (None, options.fs):
        log.notes.append(f"--fs replaces the file's rate of {own.fs:g} Hz")
    axis = Axis(fs=options.fs, origin="--fs") if options.fs is not None else axis or own
    if axis.t is None and (skipped := source.skipped()):
        log.doubts.append(f"{skipped} empty or comment lines were skipped; write NaN to mark a gap")
    log.notes += [f"{'the rate is' if axis.t is None else 'times are'} from {axis.origin}"] * bool(
        axis.origin
    )
    log.notes += [f"the times are in the unit {axis.unit!r}"] * bool(axis.unit)
    errors = error_bars.read(bar, column, rows, y, options.errors is not None, log) if bar else None
    notes, doubts = tuple(log.notes), tuple(log.doubts + [axis.doubt] * bool(axis.doubt))
    name, unit = _escaped(column.name + label), _escaped(column.unit)
    return Recording(name, y, *axis[:3], unit, source.audio, notes, doubts, (), errors)


def _escaped(text: str) -> str:
    """With control characters spelt out, since a terminal that shows one of our files would obey them."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
