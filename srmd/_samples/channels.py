"""The door for several channels, which may be complex."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._samples import MAX_SAMPLES, MIN_SAMPLES, Samples, read_errors, read_samples
from srmd._samples.containers import as_pandas, filled, in_unit_of
from srmd._samples.recording import Recording
from srmd._samples.times import own_times, time_dimension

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
    is_timed = t is not None or fs is not None or isinstance(y, Recording)
    times = [t if is_timed else own_times(row) for row in rows]
    shared = next((each for each in times if each is not None), None)
    parts: list[Samples] = []
    for name, row, own in zip(names, rows, times, strict=True):
        for part in _real_parts(row) if is_complex else [row]:
            try:
                part = replace(y, y=part) if isinstance(y, Recording) else part
                parts.append(read_samples(part, shared if own is None else own, fs))
            except (TypeError, ValueError) as error:
                advice = f"; {_AXES}" * ("one time per sample" in str(error))
                raise type(error)(f"channel {name!r}: {error}{advice}") from None
        if parts[-1].dated != parts[0].dated or not np.array_equal(parts[-1].t, parts[0].t):
            raise ValueError(
                f"channels {names[0]!r} and {name!r} have different times; align them first, as "
                "pandas.concat(y, axis=1) does, or give the times that they share as t"
            )
    return Channels([replace(part, t=parts[0].t) for part in parts], names)


def read_channel_errors(noise: Any, y: Any, channels: Channels) -> Array:
    """Standard errors (parts, m), in the order given: from one for each sample, each time, or all."""
    shape, given = (len(channels.names), channels.parts[0].y.size), np.shape(noise)
    rows = _split(noise)[1] if len(given) == 2 else [noise] * shape[0]
    if (len(rows), *np.shape(rows[0] if rows else ())) not in (shape, shape[:1]):
        raise ValueError(
            f"noise has shape {given} but y has {shape[0]} channels of {shape[1]} samples; "
            "give one standard error for each sample, laid out like y, or one number for all"
        )
    signals = _rows(y)[1]
    count, errors = len(channels.parts) // shape[0], np.full((len(channels.parts), shape[1]), np.nan)
    for k, part in enumerate(channels.parts):
        try:
            own = in_unit_of(signals[k // count], rows[k // count])
            own = own if np.ndim(own) else np.full(shape[1], own)
            errors[k, part.in_order()] = read_errors(own, part)[part.in_order()] / np.sqrt(count)
        except (TypeError, ValueError) as error:
            raise type(error)(f"channel {channels.names[k // count]!r}: {error}") from None
    return errors


def _real_parts(row: Any) -> list[Any]:
    values = np.asarray(filled(row), complex)
    return [np.where(np.isnan(values), np.nan, part) for part in (values.real, values.imag)]


def _check_size(shape: tuple[int, ...]) -> None:
    if (count := math.prod(shape)) > MAX_SAMPLES:
        raise ValueError(f"y has {count:,} values, past the limit of {MAX_SAMPLES:,}; cut it")


def _rows(y: Any) -> tuple[tuple[str, ...], list[Any]]:
    """The channels' names, and each in the container that holds its times, mask and unit."""
    names, y = (y.channels or [y.name], y.y) if isinstance(y, Recording) else (None, as_pandas(y))
    is_list = isinstance(y, list | tuple) and len(y) > 0 and np.ndim(y[0]) > 0
    if is_list and len({np.shape(row) for row in y}) > 1:
        raise ValueError(
            "y has channels of different lengths; pad them with NaN, or align Series by "
            f"pandas.concat(y, axis=1). In y, {_AXES}"
        )
    given = (len(y), *np.shape(y[0])) if is_list else np.shape(y)
    _check_size(given)  # before a data set on disk is loaded
    shape = (1, *given) if len(given) == 1 else given[:: -1 if _runs_down(y) else 1]
    if len(shape) != 2 or not 0 < shape[0] <= min(shape[1], MAX_CHANNELS) or shape[1] < MIN_SAMPLES:
        raise ValueError(
            f"y has shape {given}, but needs up to {MAX_CHANNELS} channels and more samples than channels, "
            f"at least {MIN_SAMPLES}; {_AXES}, so perhaps give y.T"
        )
    if len(given) == 1:
        y = y.to_frame() if isinstance(y, pd.Series) else [y]
    own, rows = _split(y)
    return tuple(map(str, names or own)), rows


def _runs_down(y: Any) -> bool:
    """Whether time runs along the first axis."""
    if hasattr(y, "get_index"):  # xarray's DataArray
        return y.ndim == 2 and time_dimension(y) == y.dims[0]
    return isinstance(y, pd.DataFrame)


def _split(y: Any) -> tuple[list[Any], list[Any]]:
    """The labels and the rows of anything that is laid out like the channels."""
    y = as_pandas(y)
    if isinstance(y, pd.DataFrame):
        return list(y.columns), [y.iloc[:, k] for k in range(y.shape[1])]
    y = y.T if _runs_down(y) else np.asarray(y) if isinstance(y, np.matrix) else y
    rows = list(y)
    labels = (
        y.get_index(y.dims[0]) if hasattr(y, "get_index") else [getattr(row, "name", None) for row in rows]
    )
    is_labelled = all(label is not None for label in labels) and len(set(map(str, labels))) == len(rows)
    return list(labels if is_labelled else range(len(rows))), rows
