"""Audio, NumPy, MATLAB and HDF5 files."""

from pathlib import Path
from typing import Any

import numpy as np

from srmd._base.compiled import Array
from srmd._readers.source import Column, InputError, Options, Source, check_length

_RATE_NAMES = ("fs", "sr", "rate", "sample_rate", "samplerate", "sampling_rate")
_MOST_COLUMNS = 512


def read_audio(path: Path, options: Options) -> Source:
    import soundfile

    with path.open("rb") as file, soundfile.SoundFile(file) as sound:
        check_length(sound.frames)
        channels = sound.read(sound.frames, always_2d=True).T
        columns = [Column.of(f"channel {k}", channel) for k, channel in enumerate(channels, 1)]
        source = Source(columns, float(sound.samplerate), audio=True)
        if "(should be" in sound.extra_info:
            source.notes.append("its header gives another length, so it may be truncated")
        return source


def read_npy(path: Path, options: Options) -> Source:
    return Source(_columns("column", np.load(path, mmap_mode="r", allow_pickle=False)))


def read_mat(path: Path, options: Options) -> Source:
    from scipy.io import loadmat, whosmat

    for _, shape, _ in whosmat(path):
        check_length(max(shape))
    variables = loadmat(path).items()
    return _from_variables({name: value for name, value in variables if isinstance(value, np.ndarray)})


def read_hdf5(path: Path, options: Options) -> Source:
    import h5py

    with h5py.File(path, "r") as file:
        if isinstance(strain := file.get("strain/Strain"), h5py.Dataset) and "Xspacing" in strain.attrs:
            note = f"times count from GPS {strain.attrs.get('Xstart', 0)}"
            return Source(_columns("strain", strain), 1 / float(strain.attrs["Xspacing"]), notes=[note])
        found: dict[str, Any] = {}
        file.visititems(
            lambda name, item: found.update({name: item} if isinstance(item, h5py.Dataset) else {})
        )
        source = _from_variables(found)
        for item in (file, *found.values()):
            rates = [value for name, value in item.attrs.items() if name.lower() in _RATE_NAMES]
            rates += [1 / item.attrs["dx"]] if "dx" in item.attrs else []  # as gwpy writes it
            source.fs = source.fs or next((float(np.ravel(rate)[0]) for rate in rates), None)
        return source


def _from_variables(variables: dict[str, Any]) -> Source:
    source = Source([])
    for name, value in variables.items():
        if value.dtype.kind not in "biufc":
            continue
        if value.size > 1:
            source.columns += _columns(name, value)
        elif value.size == 1 and name.rpartition("/")[2].lower() in _RATE_NAMES:
            source.fs = float(np.ravel(value)[0])
    return source


def _columns(name: str, array: Any) -> list[Column]:
    """Time runs along the longer side of a matrix."""
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"{name!r} holds {array.dtype} values; give real numbers, one part at a time if complex"
        )
    if array.ndim not in (1, 2) or (array.ndim == 2 and min(array.shape) > _MOST_COLUMNS):
        raise InputError(f"{name!r} has shape {array.shape}; give a vector, or up to {_MOST_COLUMNS} columns")
    check_length(max(array.shape))
    values: Array = np.array(array, dtype=float)
    if values.ndim == 1 or min(values.shape) <= 1:
        return [Column.of(name, values.ravel())]
    rows = values.T if values.shape[0] >= values.shape[1] else values
    return [Column.of(f"{name} {k}", row) for k, row in enumerate(rows, 1)]
