"""TDMS. Each segment of a waveform may state its own start and step."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from srmd._base.compiled import Array
from srmd._readers import stated
from srmd._readers.source import Axis, Column, Contents, Kind, Options
from srmd._samples import MAX_SAMPLES

_SAME_STEP = 1e-6  # Relative. A step that was stored in single precision differs by less.

Changes = dict[int, dict[str, Any]]  # A channel's properties, by the sample from which they hold.


class _Stretch(NamedTuple):
    """Even samples."""

    first: int
    start: float  # seconds
    fs: float

    def time_of(self, sample: Any) -> Any:
        return self.start + (sample - self.first) / self.fs


def read_tdms(path: Path, options: Options, stack: ExitStack) -> Contents:
    from nptdms import TdmsFile

    file = stack.enter_context(TdmsFile.open(stack.enter_context(path.open("rb"))))
    history, times = _history(stack.enter_context(path.open("rb"))), cache(_times)
    stamps = (each.get("wf_start_time") for changes in history.values() for each in changes.values())
    zero = next((stamp for stamp in stamps if isinstance(stamp, np.datetime64)), None)
    source = Contents([])
    for channel in (each for group in file.groups() for each in group.channels()):
        if (size := len(channel)) < 2 or channel.dtype.kind not in "biufcM":
            continue
        name = f"{channel.group_name}/{channel.name}" if len(file.groups()) > 1 else channel.name
        kind: Kind = "date" if channel.dtype.kind == "M" else "number"
        changes = {first: each for first, each in history.get(channel.path, {}).items() if first < size}
        axis, stretches = _waveform(changes, channel.properties, zero)
        if axis and len(stretches) > 1 and size <= MAX_SAMPLES:
            origin = f"the starts and steps of {len(stretches):,} stretches"
            axis = Axis(times(tuple(stretches), size), None, "s", origin, axis.doubt)
        unit = str(channel.properties.get("unit_string", ""))
        source.columns.append(Column(name, kind, channel.__getitem__, size, unit, axis))
    if file.file_status.incomplete_final_segment:
        source.log.doubts.append("its last segment is incomplete, so it may be truncated")
    return source


def _history(file: IO[bytes]) -> dict[str, Changes]:
    """For each channel. npTDMS shows only the last value of a property, so we listen as it reads them."""
    from nptdms.reader import TdmsReader

    history: dict[str, Changes] = {}

    class Reader(TdmsReader):
        def _read_segment_metadata(self, *arguments: Any) -> Any:
            segment, properties = super()._read_segment_metadata(*arguments)
            for path, pairs in (properties or {}).items():
                first = getattr(self.object_metadata.get(path), "num_values", 0)
                history.setdefault(path, {}).setdefault(first, {}).update(
                    (name, value.as_datetime64() if hasattr(value, "as_datetime64") else value)
                    for name, value in pairs
                    if name.startswith("wf_")
                )
            return segment, properties

    Reader(file).read_metadata()
    return history


def _waveform(changes: Changes, last: Mapping[str, Any], zero: Any) -> tuple[Axis | None, list[_Stretch]]:
    """The first segment's rate and start, counted from the date `zero`; and the stretches."""
    now = dict(last)  # What is stated late holds from the start.
    for each in reversed(changes.values()):
        now |= each
    if len(changes) > 1:  # An offset does not.
        now["wf_start_offset"] = changes.get(0, {}).get("wf_start_offset", 0.0)
    axis = _axis(now, zero)
    if axis is None or axis.fs is None:
        return axis, []
    stretches, stated_start = [_Stretch(0, axis.start, axis.fs)], axis.start
    for first, each in changes.items():
        now |= each
        if (own := _axis(now, zero)) is None or own.fs is None:
            return own, []
        before = stretches[-1]
        start = before.time_of(first)
        # A start that is written again unchanged is still the first segment's.
        pause, stated_start = (own.start - start) * (own.start != stated_start), own.start
        if pause * before.fs < -0.5:
            axis = axis._replace(doubt="some segments start before the last has ended, and were put after it")
        if (is_late := pause * before.fs > 0.5) or abs(own.fs / before.fs - 1) > _SAME_STEP:
            stretches.append(_Stretch(first, own.start if is_late else start, own.fs))
    return axis, stretches


def _times(stretches: tuple[_Stretch, ...], size: int) -> Array:
    stops = [*(each.first for each in stretches[1:]), size]
    return np.concatenate(
        [each.time_of(np.arange(each.first, stop)) for each, stop in zip(stretches, stops, strict=True)]
    )


def _axis(properties: Mapping[str, Any], zero: Any) -> Axis | None:
    if not (step := properties.get("wf_increment")):
        return None
    unit = str(properties.get("wf_xunit_string", "")).strip()
    words = f"'wf_increment' = {step:g} {unit}".strip()
    if (fs := stated.in_hertz(step, unit, is_rate=False)) is None:
        return Axis(doubt=f"{words} is no step of time, so frequencies are in cycles per sample")
    start, stamp = properties.get("wf_start_offset", 0.0) / (step * fs), properties.get("wf_start_time")
    start += (stamp - zero) / np.timedelta64(1, "s") if isinstance(stamp, np.datetime64) else 0.0
    return Axis(fs=fs, origin=words, start=start)
