"""From a file's columns and the user's options to the signals that are meant, each with its times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srmd._readers import codes, repeats, timing, units
from srmd._readers.source import Axis, Column, InputError, Log, Options, Source, find, listing
from srmd._readers.timing import Parts
from srmd._samples import MIN_SAMPLES
from srmd._samples.recording import Recording

_UNEVEN = 0.2  # Of the usual step.
_MOST_GROUPS = 1000


def choose(source: Source, options: Options) -> list[Recording]:
    """The signals asked for, or the only one that can be meant."""
    if options.time is not None and options.fs is not None:
        raise InputError("got both --time and --fs; give the times or the rate, not both")
    chosen = list(dict.fromkeys(find(source.columns, key, "--column") for key in options.columns))
    group = _group(source, options.group)
    free = [column for column in source.columns if column not in chosen and column is not group]
    # Arrays of one length share their times.
    sizes = dict.fromkeys(column.size for column in chosen or free)
    times = {
        size: _time_parts(source, [c for c in free if c.size == size], chosen, options) for size in sizes
    }
    used = [column for parts in times.values() for column in parts.values()]
    chosen = chosen or _guess_signals(source, [c for c in free if c not in used], times, options)
    source.fetch([*chosen, *used, *filter(None, [group])])
    found: dict[Column, list[Recording]] = {}
    for size in dict.fromkeys(column.size for column in chosen):
        signals, parts = [column for column in chosen if column.size == size], times[size]
        others = [c for c in free if c.size == size and c not in signals and c not in used]
        for label, rows, axis, log in _series(source, parts, group, others, signals[0], options):
            for column in signals:
                found.setdefault(column, []).append(
                    _recording(source, column, label, rows, axis, log.copy(), options)
                )
    return [recording for column in chosen for recording in found[column]]


def _group(source: Source, key: str | None) -> Column | None:
    return None if key in (None, "none") else find(source.columns, str(key).partition("=")[0], "--group")


def _time_parts(source: Source, free: list[Column], chosen: list[Column], options: Options) -> Parts:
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
    if chosen and chosen[0].size:  # Of the times in several structs or groups, those beside the signal.
        folder = chosen[0].name[: max(map(chosen[0].name.rfind, "./")) + 1]
        beside = [column for column in free if column.name.startswith(folder)]
        free = beside if any(units.may_be_time(column.name) for column in beside) else free
    try:
        return timing.guessed(
            free, source, bool(source.fs or any(column.axis for column in chosen or usable))
        )
    except InputError:
        if options.fs is None:
            raise
        return {}


def _guess_signals(
    source: Source, free: list[Column], times: dict[int | None, Parts], options: Options
) -> list[Column]:
    found = [column for column in free if column.kind == "number"]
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
    source: Source, parts: Parts, group: Column | None, others: list[Column], signal: Column, options: Options
) -> Iterator[tuple[str, slice | np.ndarray, Axis | None, Log]]:
    """For each group of rows: its name, the rows, their times if columns give any, and how they were read."""
    log, names = source.log.copy(), " and ".join(repr(column.name) for column in parts.values())
    axis = None
    try:
        axis = timing.read(parts, source.fs, log) if parts else None
    except InputError:
        if options.fs is None:
            raise
    if axis and signal.size not in (None, len(axis.t)):
        raise InputError(f"{names} has {len(axis.t):,} values, but {signal.name!r} has {signal.size:,}")
    if axis and options.group is None and repeats.count(axis.t) > repeats.MANY * len(axis.t):
        repeats.refuse_groups(axis.t, source, others, names)
    for label, rows in _groups(group, options.group or ""):
        own = log.copy()
        if options.fs is not None:
            own.notes += [f"--fs replaces the times in {names}"] * bool(parts)
            steps = np.diff(repeats.as_numbers(axis.t[rows]).astype(float)) if axis else np.zeros(0)
            if steps.size and not np.allclose(steps, abs(np.median(steps)), rtol=_UNEVEN, atol=0):
                own.doubts.append(
                    f"--fs takes the rows as even and in order, but the times in {names} are not"
                )
            yield label, rows, None, own
        elif axis:
            own.notes.append(f"times are from {names}")
            is_given = options.time is not None or options.group == "none"
            yield (
                label,
                rows,
                repeats.resolved(axis._replace(t=axis.t[rows]), names, source.fs, is_given, own),
                own,
            )
        else:
            yield label, rows, None, own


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
    source: Source,
    column: Column,
    label: str,
    rows: slice | np.ndarray,
    axis: Axis | None,
    log: Log,
    options: Options,
) -> Recording:
    y, own = column.values()[rows], column.axis or Axis(fs=source.fs)
    if not source.audio or options.missing:
        y = codes.blanked(y, column.name, options.missing, log)
    if options.fs is not None and own.fs not in (None, options.fs):
        log.notes.append(f"--fs replaces the file's rate of {own.fs:g} Hz")
    axis = Axis(fs=options.fs) if options.fs is not None else axis or own
    if axis.t is None and (skipped := source.skipped()):
        log.doubts.append(f"{skipped} empty or comment lines were skipped; write NaN to mark a gap")
    log.notes += [f"the times are in the unit {axis.unit!r}"] * bool(axis.unit)
    notes, doubts = tuple(log.notes), tuple(log.doubts)
    return Recording(column.name + label, y, *axis, column.unit, source.audio, notes, doubts)
