"""`decompose_channels`: from the channels to the joint search, and from its sources to a result."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.channels.assembly import with_sources
from srmd._auto.channels.emitter import Emitter, received
from srmd._auto.channels.evidence import scores, shrinkage
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.search import joint_search
from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.turning import Turning
from srmd._auto.data import Data, scaled_errors
from srmd._auto.modes import assembly
from srmd._auto.modes.parts import saving
from srmd._auto.noise.terms import NO_TERMS, resonance
from srmd._auto.search import search_trend
from srmd._auto.times import Times
from srmd._base.compiled import Array, interruptible
from srmd._base.progress import reporter
from srmd._base.threads import serial_blas
from srmd._fit.atoms import constant_atom, join, mean_frequency, rescaled, waveform
from srmd._fit.facts import make_facts
from srmd._fit.model import FittedModel, Part
from srmd._result import Decomposition
from srmd._result.channels import ChannelDecomposition
from srmd._samples import typical_spacing
from srmd._samples.channels import Channels, read_channel_errors, read_channels
from srmd._samples.checks import optional_positive, optional_whole, whole
from srmd._samples.recording import Recording

_QUIETEST = 1e-4  # Of a channel. What the sources leave below this is their own error, and no trend.


@interruptible()
@serial_blas()
def decompose_channels(
    y: Any,
    t: Any = None,
    *,
    fs: float | None = None,
    n_modes: int | None = None,
    max_frequency: float | None = None,
    noise: Any = None,
    seed: int = 0,
    progress: bool = False,
) -> ChannelDecomposition:
    """Split channels that record the same sources into modes that line up across them.

    A source has one time course. Each channel has its own gain and phase for it, and its own trend and noise.

    Parameters
    ----------
    y
        The channels (C, m), with time along the second axis; or a DataFrame with a column for each channel.
        A DataFrame, an xarray DataArray or a list of Series brings its own times and names.
        They may have different units and different NaNs. Complex values give complex modes with signed
        frequencies. One signal (m,) is one channel.
    t, fs
        The times (m,) that the channels share, or their rate in Hz, as for `decompose`.
    n_modes
        How many modes to return, the trend included. Default: as many as stand out from the noise.
    noise
        Each sample's standard error, laid out like `y`, or one for all. The fit may find more noise on top.
    max_frequency, seed, progress
        As for `decompose`.

    Returns
    -------
    ChannelDecomposition
        With `modes` (K, C, m), highest frequency first.
    """
    channels = read_channels(y, t, fs)
    n_modes, seed = optional_whole("n_modes", n_modes), whole("seed", seed, 0)
    max_frequency = optional_positive("max_frequency", max_frequency)
    settings: dict[str, Any] = {
        "method": "decompose_channels",
        "n_modes": n_modes,
        "max_frequency": max_frequency,
        "seed": seed,
        "cost": 0.0,
    }

    values, offsets = np.array([part.y for part in channels.parts]), channels.parts[0].offsets
    noise = y.errors if noise is None and isinstance(y, Recording) else noise
    errors = None if noise is None else read_channel_errors(noise, y, channels)
    order = np.argsort(offsets, kind="stable")
    order = order[~np.isnan(values[:, order]).all(axis=0)]
    origin, step = offsets[order[0]], typical_spacing(offsets[order])
    x = np.round((offsets[order] - origin) / step, 6)
    peaks = np.nanmax(np.abs(values), axis=1, keepdims=True)
    values = values[:, order] / np.where(peaks, peaks, 1)
    means, scales = np.nanmean(values, axis=1), np.nanstd(values, axis=1)
    alive = np.flatnonzero(np.nanmax(values, axis=1) > np.nanmin(values, axis=1))
    target = np.round((values[alive] - means[alive, None]) / scales[alive, None], 9)
    means, scales = means * peaks[:, 0], scales * peaks[:, 0]

    settings["ceiling"] = Times(x, top := max_frequency and max_frequency * step).ceiling / step
    rows: list[_Row] = []
    trends = [constant_atom(mean, x[-1])[: int(mean != 0)] for mean in means]
    models = [FittedModel(origin, step, scale or 1.0, (Part("trend"),), 0.0, NO_TERMS) for scale in scales]
    errors = None if errors is None else scaled_errors(errors[alive][:, order], scales[alive, None])
    together = 1 + (channels.is_complex and alive.size == means.size)
    if alive.size:
        with reporter(progress) as report:
            model = joint_search(Sensors(x, target, errors, together, channels.is_complex, top), seed, report)
            settings["cost"] = model.cost
            rows = (_turning_rows if channels.is_complex else _rows)(with_sources(model), alive, scales)
            report("fitting the trends")
            for k, c in enumerate(alive):
                rest = target[k] - sum((row.gains[c] / scales[c] * row.source.wave(k)).real for row in rows)
                own = None if errors is None else errors[k]
                trends[c], models[c] = _trend(x, rest, own, means[c] / scales[c], seed, models[c])
                trends[c]["amplitude"] *= scales[c]
    has_trend = any(trend.size for trend in trends)
    rows = sorted(rows, key=lambda row: -row.evidence)[: n_modes or assembly.MOST_MODES - has_trend]
    if has_trend and len(rows) == n_modes:
        has_trend = _outweighs([trends[c] for c in alive], rows[-1], x, alive, scales)
        rows = rows[: len(rows) - has_trend]
    if n_modes is not None and (found := len(rows) + has_trend) < n_modes:
        warnings.warn(f"n_modes is {n_modes}, but only {found} were found; no other stands out", stacklevel=4)
    return _result(channels, rows, trends if has_trend else [], models, x, settings)


class _Row(NamedTuple):
    """A source in the channels' own units; of complex channels, its part that turns one way."""

    source: Emitter
    gains: Array
    delays: Array
    sign: int
    evidence: float
    penalty: float
    places: dict[int, int]  # of each channel that varies, among those of the search


def _rows(model: JointModel, alive: Array, scales: Array) -> list[_Row]:
    rows, places = [], {c: k for k, c in enumerate(alive.tolist())}
    for source in model.components:
        gains, delays = np.zeros(scales.size, complex), np.zeros(scales.size)
        each, evidence = scores(model, source)
        gains[alive] = model.gains(source) * scales[alive] * shrinkage(each)
        delays[alive] = source.delays
        rows.append(_Row(source, gains, delays, 1, evidence, model.penalty(source), places))
    return rows


def _turning_rows(model: JointModel, alive: Array, scales: Array) -> list[_Row]:
    """Of complex channels. A source has a second row only if it also turns the other way."""
    parts, (live, first) = (
        np.zeros((scales.size, model.sensors.x.size)),
        np.unique(alive // 2, return_index=True),
    )
    parts[alive] = model.sensors.y * scales[alive, None]
    y, units = (parts[::2] + 1j * parts[1::2])[live], np.maximum(scales[::2], scales[1::2])[live]
    turning = Turning(y / units[:, None], first.tolist(), model).chosen()
    rows = []
    for place, own, each in zip(turning.kept, *(each.T for each in turning.solved()), strict=False):
        source, sign = model.components[place // 2], 1 - 2 * (place % 2)
        gains, delays = np.zeros(scales.size // 2, complex), np.zeros(scales.size // 2)
        gains[live], delays[live] = (
            (own if sign > 0 else own.conj()) * units * shrinkage(each),
            source.delays[first],
        )
        both, evidence = np.outer(gains, [1, -sign * 1j]).ravel(), float(each @ each)
        rows.append(_Row(source, both, np.repeat(delays, 2), sign, evidence, model.penalty(source), {}))
    return rows


def _trend(
    x: Array, rest: Array, errors: Array | None, offset: float, seed: int, held: FittedModel
) -> tuple[Array, FittedModel]:
    """From what the sources leave of one channel: its trend's atoms, and `held` with that and its noise."""
    seen = ~np.isnan(rest)
    errors = None if errors is None else errors[seen]
    model = search_trend(Data(x[seen] - x[seen][0], rest[seen], noise=_QUIETEST, errors=errors), seed)
    trend = assembly.trend(model, offset)
    saved = saving(model, trend.parts, np.zeros(model.data.x.size))
    parts = (trend.parts[0]._replace(saving=saved),)
    held = held._replace(parts=parts, white=model.noise.white, terms=model.noise.terms)
    return received(trend.atoms, 1.0, x[seen][0]), held


def _with_row(model: FittedModel, row: _Row, c: int, size: int) -> tuple[Array, FittedModel]:
    """A row's atoms in the channel `c` of `size` samples, and that channel's model with the row's parts."""
    (atoms, own), terms, parts = row.source.form(row.places.get(c)), model.terms, list(model.parts)
    atoms = received(atoms, row.gains[c], row.delays[c])
    atoms["part"] += len(parts)
    for k, part in enumerate(own):
        part = part.later(row.delays[c], abs(row.gains[c]) / model.scale)._replace(penalty=0.0, terms=())
        if k == atoms["part"].min() - len(model.parts):
            part = part._replace(saving=row.evidence, penalty=row.penalty)
        if part.form == "band":
            term = resonance(part.energy / size, part.decay, part.frequency)
            part, terms = part._replace(terms=(len(terms),)), np.vstack([terms, term])
        parts.append(part)
    return atoms, model._replace(parts=tuple(parts), terms=terms)


def _outweighs(trends: list[Array], row: _Row, x: Array, alive: Array, scales: Array) -> bool:
    """Whether the `alive` channels' trends vary more than a row does. An offset counts for nothing."""
    slow = [np.var(waveform(atoms, x) / scale) for atoms, scale in zip(trends, scales[alive], strict=True)]
    fast = [np.var((row.gains[c] / scales[c] * row.source.wave(k)).real) for k, c in enumerate(alive)]
    return bool(sum(slow) > sum(fast))


def _result(
    channels: Channels,
    rows: list[_Row],
    trends: list[Array],
    models: list[FittedModel],
    x: Array,
    settings: dict[str, Any],
) -> ChannelDecomposition:
    """With the rows in order of signed frequency, and each time course scaled to a mean square of 1."""
    origin, step = models[0].origin, models[0].step
    frequencies = np.array(
        [row.sign * mean_frequency(row.source.mode.atoms, x, np.empty(x.size)) / step for row in rows]
        + [0.0] * bool(trends)
    )
    rank = np.argsort(np.argsort(-frequencies, kind="stable"))
    order, modes = np.argsort(rank), [row.source.mode for row in rows]
    waves = [(id(mode.source or mode), row.sign) for mode, row in zip(modes, rows, strict=True)]
    facts = make_facts(
        [mode.kind for mode in modes] + ["trend"] * bool(trends),
        [waves.index(wave) for wave in waves] + [len(rows)] * bool(trends),
        [mode.fundamental / step for mode in modes] + [np.nan] * bool(trends),
    )[order]
    parts = []
    for c, samples in enumerate(channels.parts):
        groups, model = [], models[c]
        for row in rows:
            atoms, model = _with_row(model, row, c, x.size)
            groups.append(atoms)
        groups += [trends[c] if trends[c].size else constant_atom(0.0, x[-1])] if trends else []
        for label, atoms in zip(rank, groups, strict=True):
            atoms["mode"] = label
        atoms = rescaled(join([groups[k] for k in order]), step=step, origin=origin, gain=1.0)
        parts.append(Decomposition(samples, atoms, settings, facts, None, model, True))
    each = slice(None, None, 2 if channels.is_complex else 1)
    shapes, delays = np.zeros((2, frequencies.size, len(channels.names)), complex)
    for k, row in enumerate(rows):
        gains = row.gains[each] * np.sqrt(np.mean(np.abs(row.source.wave()) ** 2))
        gains, strongest = gains if row.sign > 0 else gains.conj(), np.argmax(np.abs(gains))
        shapes[k] = gains * np.exp(-1j * np.angle(gains[strongest]))
        delays[k] = step * (row.delays[each] - row.delays[each][strongest])
    if trends:
        sizes = np.array([np.linalg.norm(waveform(atoms, x)) for atoms in trends]) / np.sqrt(x.size)
        shapes[-1] = np.linalg.norm(sizes.reshape(len(channels.names), -1), axis=1)
    return ChannelDecomposition(
        tuple(parts), channels.names, frequencies[order], shapes[order], delays.real[order]
    )
