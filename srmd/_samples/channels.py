"""The door for several channels, which may be complex."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._samples import MAX_SAMPLES, MIN_SAMPLES, Samples, read_errors, read_samples
from srmd._samples.recording import Recording

MAX_CHANNELS = 512
_AXES = "time runs along the second axis of (C, m), or down the rows of a DataFrame"


class Channels(NamedTuple):
    parts: list[Samples]  # One for each channel; if they are complex, its real and then its imaginary part.
    names: tuple[str, ...]

    @property
    def is_complex(self) -> bool:
        return len(self.parts) > len(self.names)


def read_channels(y: Any, t: Any, fs: Any) -> Channels:
    """Check the channels and their times, and copy them."""
    names, rows = _rows(y)
    is_complex = any(np.iscomplexobj(row) for row in rows)
    parts = []
    for name, row in zip(names, rows, strict=True):
        for part in _real_parts(row) if is_complex else [row]:
            try:
                parts.append(read_samples(replace(y, y=part) if isinstance(y, Recording) else part, t, fs))
            except (TypeError, ValueError) as error:
                advice = f"; {_AXES}" * ("one time per sample" in str(error))
                raise type(error)(f"channel {name!r}: {error}{advice}") from None
    return Channels([replace(part, t=parts[0].t) for part in parts], names)


def read_channel_errors(noise: Any, channels: Channels) -> Array:
    """Standard errors (parts, m), in the order given: from one for each sample, each time, or all."""
    shape = len(channels.names), channels.parts[0].y.size
    array = noise.T if isinstance(noise, pd.DataFrame) else noise
    array = array if np.ma.isMaskedArray(array) else np.asarray(array)
    if array.shape not in (shape, shape[1:], ()):
        raise ValueError(
            f"noise has shape {np.shape(noise)} but y has {shape[0]} channels of {shape[1]} samples; "
            "give one standard error for each sample, laid out like y, or one number for all"
        )
    count, errors = len(channels.parts) // shape[0], np.full((len(channels.parts), shape[1]), np.nan)
    for k, part in enumerate(channels.parts):
        own = array[k // count] if array.ndim == 2 else array if array.ndim else np.full(shape[1], array)
        try:
            errors[k, part.in_order()] = read_errors(own, part) / np.sqrt(count)
        except (TypeError, ValueError) as error:
            raise type(error)(f"channel {channels.names[k // count]!r}: {error}") from None
    return errors


def _real_parts(row: Any) -> list[Any]:
    values: Any = np.ma.filled(np.ma.asarray(row, complex), np.nan)
    parts = [np.where(np.isnan(values), np.nan, part) for part in (values.real, values.imag)]
    return [pd.Series(part, row.index) for part in parts] if isinstance(row, pd.Series) else parts


def _check_size(shape: tuple[int, ...]) -> None:
    if (count := math.prod(shape)) > MAX_SAMPLES:
        raise ValueError(f"y has {count:,} values, past the limit of {MAX_SAMPLES:,}; cut it")


def _rows(y: Any) -> tuple[tuple[str, ...], list[Any]]:
    names: Any = None
    if isinstance(y, pd.Series):
        y = y.to_frame()
    if isinstance(y, pd.DataFrame):
        names, shape = y.columns, y.shape[::-1]
    else:
        names, y = (y.channels or [y.name], y.y) if isinstance(y, Recording) else (None, y)
        _check_size(getattr(y, "shape", ()))  # before a data set on disk is loaded
        try:
            y = np.atleast_2d(y if np.ma.isMaskedArray(y) else np.asarray(y))
        except ValueError:
            raise ValueError(
                f"y has channels of different lengths; pad them with NaN. In y, {_AXES}"
            ) from None
        shape = y.shape
    if len(shape) != 2 or not 0 < shape[0] <= min(shape[1], MAX_CHANNELS) or shape[1] < MIN_SAMPLES:
        raise ValueError(
            f"y has shape {y.shape}, but needs up to {MAX_CHANNELS} channels and more samples than channels, "
            f"at least {MIN_SAMPLES}; {_AXES}, so perhaps give y.T"
        )
    _check_size(shape)
    rows = [y.iloc[:, k] for k in range(shape[0])] if isinstance(y, pd.DataFrame) else list(y)
    return tuple(map(str, range(shape[0]) if names is None else names)), rows
