"""Formats that describe their own channels: audio, EDF, BDF and WFDB."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from srmd._base.cautions import held_back
from srmd._base.compiled import Array
from srmd._readers.source import Axis, Column, Contents, InputError, Options, check_length, optional

_BLOCK = 1 << 18  # Frames of audio that are read at once.
_UNKNOWN_LENGTH = 1 << 62  # libsndfile's count of frames, for a stream that does not state one, is above it.
_ONSET = re.compile(rb"(\+\d+(?:\.\d+)?(?:e-?\d+)?)\x14\x14")  # of a record in EDF+
_HEADER = "the file's header"


def read_audio(path: Path, options: Options, stack: ExitStack) -> Contents:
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
    source = Contents(columns, audio=True)
    source.log.doubts += ["its header gives another length, so it may be truncated"] * is_cut
    return source


def read_edf(path: Path, options: Options, stack: ExitStack) -> Contents:
    import edfio

    with path.open("rb") as file, held_back() as caught:
        record = (edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf)(
            path, header_encoding=options.encoding or "latin-1"
        )
    if _has_pauses(path, record):
        raise InputError("its recording has pauses (EDF+D); export each stretch, or a table with times")

    def load(signal: Any, rows: slice) -> Any:
        if rows.stop is None:
            return signal.data
        return signal.get_data_slice(0, min(record.duration, rows.stop / signal.sampling_frequency))

    source = Contents([])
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


def read_wfdb(path: Path, options: Options, stack: ExitStack) -> Contents:
    """`path` is the record's header."""
    wfdb = optional("wfdb", 7, "WFDB")
    if path.suffix != ".hea":
        raise InputError("it is a WFDB header; give it unpacked, as NAME.hea beside the record's other files")
    name = str(path.absolute())  # which the library cannot take for an address
    header = wfdb.read_header(name)
    if (frames := header.n_frames) is None:  # Only the files' sizes tell, at four bytes or fewer to a sample.
        for signal in header.signals:
            check_length((path.parent / signal.file_name).stat().st_size // (4 * header.n_signals))
    try:
        first = wfdb.read_record(name, layout="expanded", stop=frames and 1)
    except FileNotFoundError as error:
        raise InputError(f"it is a WFDB header, but a file of its record is missing ({error})") from None
    frames = frames or first.signals.n_frames

    def load(channel: int, rows: slice) -> Any:
        stop = rows.stop and min(rows.stop, frames) if header.n_frames else None
        return wfdb.read_record(name, layout="expanded", channels=[channel], stop=stop).signals.values[0][
            rows
        ]

    columns = []
    each = zip(first.metadata.signals, first.signals.samples_per_frame, strict=True)
    for k, (signal, count) in enumerate(each):
        label, axis = signal.name or f"signal {k + 1}", Axis(fs=float(header.fs * count), origin=_HEADER)
        columns.append(Column(label, "number", partial(load, k), frames * count, signal.units or "", axis))
    return Contents(columns)
