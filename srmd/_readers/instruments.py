"""Formats that describe their own channels: audio, Parquet, NetCDF, EDF, BDF and TDMS."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from srmd._base.cautions import held_back
from srmd._readers import layout, table, units
from srmd._readers.source import HEAD, Axis, Column, InputError, Kind, Options, Source, check_length

_BLOCK = 1 << 18  # Frames of audio that are read at once.
_MOST_COLUMNS = 512  # Places or levels of one variable.


def read_audio(path: Path, options: Options, stack: ExitStack) -> Source:
    import soundfile

    with soundfile.SoundFile(path) as sound:
        check_length(count := sound.frames)
        rate, channels, is_cut = float(sound.samplerate), sound.channels, "(should be" in sound.extra_info

    def load(channel: int, rows: slice) -> Any:
        # Seeking in an MP3 changes the samples after that point, so it is read in one go.
        with soundfile.SoundFile(path) as sound:
            left, parts = min(rows.stop or count, count), [np.zeros(0)]
            size = left if sound.format == "MP3" else _BLOCK
            while left and len(block := sound.read(min(left, size), always_2d=True)):
                parts.append(block[:, channel].copy())
                left -= len(block)
        return np.concatenate(parts)

    axis = Axis(fs=rate)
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
            columns.append(
                table.TextColumn(label, layout.kind_of_most(first) or "text", first, cells, 0, options)
            )
    return Source(columns)


def read_netcdf(path: Path, options: Options, stack: ExitStack) -> Source:
    import xarray

    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    raw: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    if is_classic:
        groups = {"/": xarray.open_dataset(path, engine="scipy", **raw)}
    else:
        groups = xarray.open_groups(path, engine="h5netcdf", phony_dims="sort", **raw)
    source = Source([])
    for folder, data in groups.items():
        stack.callback(data.close)
        for name, variable in data.data_vars.items():
            if (
                variable.dtype.kind not in "iuf"
                or variable.size < 2
                or str(name).endswith(("_bnds", "_bounds"))
            ):
                continue
            along, axis = _netcdf_time(variable, data)
            if axis and (units.is_plain_time(str(name)) or " since " in str(variable.attrs.get("units"))):
                continue
            others = {side: size for side, size in variable.sizes.items() if side != along}
            if variable.size // variable.sizes[along] > _MOST_COLUMNS:
                source.log.doubts.append(
                    f"left aside: {name!r} has over {_MOST_COLUMNS} places; cut some out"
                )
                continue
            for k, index in enumerate(np.ndindex(*others.values()), 1):
                series = variable.isel(dict(zip(others, index, strict=True)))
                label = f"{folder}/{name}".lstrip("/") + f" {k}" * (series.size < variable.size)
                unit = str(variable.attrs.get("units", ""))
                source.columns.append(
                    Column(label, "number", partial(_unpacked, series), series.size, unit, axis)
                )
    axes = [column.axis.t for column in source.columns if column.axis]
    if axes and isinstance(axes[0], pd.DatetimeIndex):  # so that --time can name it
        source.columns.append(Column.of("time", axes[0], size=axes[0].size))
    if not source.columns and source.log.doubts:
        raise InputError(source.log.doubts[0].removeprefix("left aside: "))
    return source


def _unpacked(series: Any, rows: slice) -> Any:
    """Cells that were never written hold the format's own code, which needs no attribute."""
    values = series[rows].to_numpy()
    return np.where(np.isclose(values, 9.96921e36), np.nan, values)


def _netcdf_time(variable: Any, data: Any) -> tuple[Any, Axis | None]:
    """The dimension along which time runs, and its times: dates, if the calendar is the usual one."""
    import xarray

    lines = [
        data[name] for name in data.variables if data[name].ndim == 1 and data[name].dims[0] in variable.dims
    ]
    timed = [line for line in lines if " since " in str(line.attrs.get("units"))]
    timed = timed or [line for line in lines if units.is_plain_time(str(line.name))]
    if not timed:
        return max(variable.sizes, key=variable.sizes.get), None
    time = max(timed, key=lambda line: line.size)
    check_length(time.size)
    try:
        decoder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="us")
        t = decoder.decode(time.variable).to_numpy()
    except (ValueError, OverflowError):
        t = time.to_numpy()
    if t.dtype.kind == "M":
        return time.dims[0], Axis(pd.DatetimeIndex(t))
    return time.dims[0], Axis(t.astype(float), unit=units.as_time_unit(str(time.attrs.get("units", ""))))


def read_edf(path: Path, options: Options, stack: ExitStack) -> Source:
    import edfio

    with path.open("rb") as file, held_back() as caught:
        record = (edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf)(
            path, header_encoding="latin-1"
        )
    if not record.is_continuous:
        raise InputError("its recording has pauses (EDF+D); export each stretch, or a table with times")

    def load(signal: Any, rows: slice) -> Any:
        if rows.stop is None:
            return signal.data
        return signal.get_data_slice(0, min(record.duration, rows.stop / signal.sampling_frequency))

    source = Source([])
    source.log.doubts += caught
    for signal in record.signals:
        size, axis = (
            signal.samples_per_data_record * record.num_data_records,
            Axis(fs=signal.sampling_frequency),
        )
        source.columns.append(
            Column(signal.label, "number", partial(load, signal), size, signal.physical_dimension, axis)
        )
    return source


def read_tdms(path: Path, options: Options, stack: ExitStack) -> Source:
    from nptdms import TdmsFile

    file = stack.enter_context(TdmsFile.open(stack.enter_context(path.open("rb"))))
    source = Source([])
    for group in file.groups():
        for channel in group.channels():
            if len(channel) < 2 or channel.dtype.kind not in "biufcM":
                continue
            name = f"{group.name}/{channel.name}" if len(file.groups()) > 1 else channel.name
            step, unit = (
                channel.properties.get("wf_increment"),
                str(channel.properties.get("unit_string", "")),
            )
            kind: Kind = "date" if channel.dtype.kind == "M" else "number"
            axis = Axis(fs=1 / step) if step else None
            source.columns.append(Column(name, kind, channel.__getitem__, len(channel), unit, axis))
    if file.file_status.incomplete_final_segment:
        source.log.doubts.append("its last segment is incomplete, so it may be truncated")
    return source
