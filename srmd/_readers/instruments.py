"""Formats that describe their own channels: audio, Parquet, EDF, BDF and TDMS."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from srmd._base.cautions import held_back
from srmd._base.compiled import Array
from srmd._readers import stated, table
from srmd._readers.rows import kind_of_most
from srmd._readers.source import HEAD, Axis, Column, InputError, Kind, Options, Source, check_length

_BLOCK = 1 << 18  # Frames of audio that are read at once.
_UNKNOWN_LENGTH = 1 << 62  # libsndfile's count of frames, for a stream that does not state one, is above it.
_ONSET = re.compile(rb"(\+\d+(?:\.\d+)?(?:e-?\d+)?)\x14\x14")  # of a record in EDF+
_HEADER = "the file's header"


def read_audio(path: Path, options: Options, stack: ExitStack) -> Source:
    import soundfile

    class Stream(soundfile.SoundFile):
        """Read straight through. A seek changes an MP3's samples, and fails in a FLAC of unknown length."""

        def seekable(self) -> bool:
            return False

    def blocks() -> Iterator[Array]:
        with Stream(path) as sound:
            while len(block := sound.read(_BLOCK, always_2d=True)):
                yield block

    def load(channel: int, rows: slice) -> Any:
        some = islice(blocks(), None if rows.stop is None else rows.stop // _BLOCK + 1)
        return np.concatenate([np.zeros(0), *(block[:, channel].copy() for block in some)])[rows]

    with soundfile.SoundFile(path) as sound:
        count, rate, channels = sound.frames, float(sound.samplerate), sound.channels
        is_cut = "(should be" in sound.extra_info
    if count >= _UNKNOWN_LENGTH:
        count = 0
        for block in blocks():
            check_length(count := count + len(block))
    check_length(count)
    axis = Axis(fs=rate, origin=_HEADER)
    columns = [
        Column(f"channel {k + 1}", "number", partial(load, k), count, axis=axis) for k in range(channels)
    ]
    source = Source(columns, audio=True)
    source.log.doubts += ["its header gives another length, so it may be truncated"] * is_cut
    return source


def read_parquet(path: Path, options: Options, stack: ExitStack) -> Source:
    import pyarrow.parquet

    file = stack.enter_context(pyarrow.parquet.ParquetFile(path))
    check_length(file.metadata.num_rows)
    if (head := next(file.iter_batches(HEAD), None)) is None:
        raise InputError("it holds no rows of data")

    def whole(name: str) -> Any:
        return file.read([name], use_threads=False).column(0)

    def load(name: str, kind: Kind, rows: slice) -> Any:
        values = (whole(name) if rows.stop is None else head[name])[rows]
        if kind == "number":
            return values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if pa.types.is_date(values.type):
            values = values.cast(pa.timestamp("us"))
        return pd.Index(values.to_pandas())

    def scan(name: str, positions: Any) -> Any:
        start = 1
        for chunk in whole(name).cast(pa.string()).fill_null("").chunks:
            yield np.arange(start, start := start + len(chunk)), [chunk]

    columns: list[Column] = []
    for name, held in zip(head.schema.names, head.schema.types, strict=True):
        label, is_a = "index" if name.startswith("__index_level") else name, pa.types
        if is_a.is_integer(held) or is_a.is_floating(held) or is_a.is_decimal(held):
            columns.append(Column(label, "number", partial(load, name, "number")))
        elif is_a.is_timestamp(held) or is_a.is_date(held) or is_a.is_duration(held):
            kind: Kind = "clock" if is_a.is_duration(held) else "date"
            columns.append(Column(label, kind, partial(load, name, kind)))
        elif not is_a.is_nested(held) and not is_a.is_binary(held):
            first = head[name].cast(pa.string()).fill_null("").to_pylist()
            cells = table.Cells(partial(scan, name), "row")
            columns.append(table.TextColumn(label, kind_of_most(first) or "text", first, cells, 0, options))
    return Source(columns)


def read_edf(path: Path, options: Options, stack: ExitStack) -> Source:
    import edfio

    with path.open("rb") as file, held_back() as caught:
        record = (edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf)(
            path, header_encoding="latin-1"
        )
    if _has_pauses(path, record):
        raise InputError("its recording has pauses (EDF+D); export each stretch, or a table with times")

    def load(signal: Any, rows: slice) -> Any:
        if rows.stop is None:
            return signal.data
        return signal.get_data_slice(0, min(record.duration, rows.stop / signal.sampling_frequency))

    source = Source([])
    source.log.doubts += caught
    for signal in record.signals:
        size = signal.samples_per_data_record * record.num_data_records
        column = Column(signal.label, "number", partial(load, signal), size, signal.physical_dimension)
        column.axis = Axis(fs=signal.sampling_frequency, origin=_HEADER)
        if not _is_calibrated(signal):
            column.load, column.unit = partial(_counts, signal), ""
            column.log.doubt(
                f"{signal.label!r} has an empty or malformed range in the header, so its values are raw "
                f"counts, not {signal.physical_dimension or 'physical ones'}"
            )
        source.columns.append(column)
    return source


def _counts(signal: Any, rows: slice) -> Any:
    return signal.digital[rows]


def _is_calibrated(signal: Any) -> bool:
    try:
        spans = signal.physical_max - signal.physical_min, signal.digital_max - signal.digital_min
    except ValueError:
        return False
    return all(0 < abs(span) < np.inf for span in spans)


def _has_pauses(path: Path, record: Any) -> bool:
    """Whether the last record starts later than the others' lengths allow. The library allows no rounding."""
    if record.is_continuous:
        return False
    size = (path.stat().st_size - record.bytes_in_header_record) // record.num_data_records
    with path.open("rb") as file:
        file.seek(record.bytes_in_header_record)
        first = _ONSET.findall(file.read(size))[:1]
        file.seek(-2 * size, os.SEEK_END)
        last = _ONSET.findall(file.read())
    span = record.duration - record.data_record_duration
    step = 1 / max(signal.sampling_frequency for signal in record.signals)
    return not any(abs(float(b) - float(a) - span) < step / 2 for a in first for b in last)


def read_tdms(path: Path, options: Options, stack: ExitStack) -> Source:
    from nptdms import TdmsFile

    file = stack.enter_context(TdmsFile.open(stack.enter_context(path.open("rb"))))
    channels = [(group, channel) for group in file.groups() for channel in group.channels()]
    stamps = [channel.properties.get("wf_start_time") for _, channel in channels]
    zero = next((stamp for stamp in stamps if isinstance(stamp, np.datetime64)), None)
    source = Source([])
    for group, channel in channels:
        if len(channel) < 2 or channel.dtype.kind not in "biufcM":
            continue
        name = f"{group.name}/{channel.name}" if len(file.groups()) > 1 else channel.name
        kind: Kind = "date" if channel.dtype.kind == "M" else "number"
        unit, axis = str(channel.properties.get("unit_string", "")), _waveform_axis(channel.properties, zero)
        source.columns.append(Column(name, kind, channel.__getitem__, len(channel), unit, axis))
    if file.file_status.incomplete_final_segment:
        source.log.doubts.append("its last segment is incomplete, so it may be truncated")
    return source


def _waveform_axis(properties: Mapping[str, Any], zero: Any) -> Axis | None:
    """Its start counts from the date `zero`."""
    if not (step := properties.get("wf_increment")):
        return None
    unit = str(properties.get("wf_xunit_string", "")).strip()
    words = f"'wf_increment' = {step:g} {unit}".strip()
    if (fs := stated.in_hertz(step, unit, is_rate=False)) is None:
        return Axis(doubt=f"{words} is no step of time, so frequencies are in cycles per sample")
    start, stamp = properties.get("wf_start_offset", 0.0) / (step * fs), properties.get("wf_start_time")
    start += (stamp - zero) / np.timedelta64(1, "s") if isinstance(stamp, np.datetime64) else 0.0
    return Axis(fs=fs, origin=words, start=start)
