"""Many channels at once, on the engine of `decompose`. docs/channels.md describes it."""

import warnings
from typing import Any

import numpy as np

from srmd._auto.channels.search import JointSearch
from srmd._auto.channels.sensors import shrinkage
from srmd._auto.channels.source import Source, received
from srmd._auto.channels.turning import stands_out
from srmd._auto.data import Data
from srmd._auto.modes import assembly
from srmd._auto.search import search as search_one
from srmd._auto.times import Times
from srmd._base.compiled import Array, interruptible
from srmd._base.progress import reporter
from srmd._base.threads import serial_blas
from srmd._result import Decomposition
from srmd._result.atoms import constant_atom, join, mean_frequency, rescaled, waveform
from srmd._result.channels import ChannelDecomposition
from srmd._result.facts import make_facts
from srmd._samples import typical_spacing
from srmd._samples.channels import Channels, read_channels
from srmd._samples.checks import optional_positive, optional_whole, whole

_QUIETEST = 1e-4  # Of a channel. What the sources leave below this is their own error, and no trend.
_SPARE_SIDE = 3.0  # Of what noise would give: the least that the weaker sense of turning must explain.
_BOTH_WAYS = 0.5  # Of the stronger sense. With as much in the other, a source plainly swings to and fro.


@interruptible()
@serial_blas()
def decompose_channels(
    y: Any,
    t: Any = None,
    *,
    fs: float | None = None,
    n_modes: int | None = None,
    max_frequency: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> ChannelDecomposition:
    """Split channels that record the same sources into modes that line up across them.

    A source has one time course. Each channel has its own gain and phase for it, and its own trend and noise.

    Parameters
    ----------
    y
        The channels (C, m), with time along the second axis; or a DataFrame with a column for each channel.
        They may have different units and different NaNs. Complex values give complex modes with signed
        frequencies. One signal (m,) is one channel.
    t, fs
        The times (m,) that the channels share, or their rate in Hz, as for `decompose`.
    n_modes
        How many modes to return, the trend included. Default: as many as stand out from the noise.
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
    }

    values, offsets = np.array([part.y for part in channels.parts]), channels.parts[0].offsets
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

    settings["ceiling"] = Times(x, max_frequency and max_frequency * step).ceiling / step
    rows: list[_Row] = []
    trends = [constant_atom(mean, x[-1])[: int(mean != 0)] for mean in means]
    if alive.size:
        with reporter(progress) as report:
            search = JointSearch(x, target, max_frequency and max_frequency * step, seed).run(report)
            rows = [
                row for source in search.sources for row in _rows(search, source, alive, scales, channels)
            ]
            report("fitting the trends")
            for k, c in enumerate(alive):
                rest = target[k] - sum(
                    (row.gains[c] / scales[c] * row.source.wave(x, k)).real for row in rows
                )
                trends[c] = _trend(x, rest, means[c] / scales[c], seed)
                trends[c]["amplitude"] *= scales[c]
    has_trend = any(trend.size for trend in trends)
    rows = sorted(rows, key=lambda row: -row.evidence)[: n_modes or assembly.MOST_MODES - has_trend]
    if has_trend and len(rows) == n_modes:
        has_trend = _outweighs([trends[c] for c in alive], rows[-1], x, alive, scales)
        rows = rows[: len(rows) - has_trend]
    if n_modes is not None and (found := len(rows) + has_trend) < n_modes:
        warnings.warn(f"n_modes is {n_modes}, but only {found} were found; no other stands out", stacklevel=4)
    return _result(channels, rows, trends if has_trend else [], x, step, origin, settings)


class _Row:
    """A source in the channels' own units; of complex channels, its part that turns one way."""

    def __init__(self, source: Source, gains: Array, delays: Array, sign: int, evidence: float) -> None:
        self.source, self.gains, self.delays, self.sign, self.evidence = source, gains, delays, sign, evidence


def _rows(search: JointSearch, source: Source, alive: Array, scales: Array, channels: Channels) -> list[_Row]:
    gains, errors, delays = np.zeros(scales.size, complex), np.zeros(scales.size), np.zeros(scales.size)
    scores = search.sensors.scores(source)
    gains[alive], delays[alive] = source.gains * scales[alive], source.delays
    errors[alive] = np.abs(gains[alive]) / (np.abs(scores) + 1e-300)
    if not channels.is_complex:
        gains[alive] *= shrinkage(scores)
        return [_Row(source, gains, delays, 1, search.sensors.evidence(source))]
    # Re(a·z) + i·Re(b·z) is (a + ib)/2 times z, plus the conjugate of (a − ib)/2 times z.
    sides, error = {}, np.hypot(errors[::2], errors[1::2]) / 2 + 1e-300
    for sign in (1, -1):
        side = (gains[::2] + sign * 1j * gains[1::2]) / 2
        turning = np.outer(side * shrinkage(side / error), [1, -sign * 1j]).ravel()
        sides[sign] = _Row(
            source, turning, np.repeat(delays[::2], 2), sign, np.sum(np.abs(side / error) ** 2)
        )
    strong, weak = sorted(sides.values(), key=lambda row: -row.evidence)
    if weak.evidence < max(_SPARE_SIDE * (scales.size + 4), 1e-6 * strong.evidence):
        return [strong]
    if weak.evidence > _BOTH_WAYS * strong.evidence:
        return [strong, weak]
    rests, wave = np.zeros((scales.size, search.x.size)), source.wave(search.x)
    rests[alive] = search.sensors.residual * scales[alive, None]
    rests = rests[::2] + weak.sign * 1j * rests[1::2]
    return [strong, weak] if stands_out(search.sensors.bins, rests, weak.gains[::2], wave) else [strong]


def _trend(x: Array, rest: Array, offset: float, seed: int) -> Array:
    """The atoms of one channel's trend, from what the sources leave of it."""
    seen = ~np.isnan(rest)
    model = search_one(Data(x[seen] - x[seen][0], rest[seen], noise=_QUIETEST), seed, kinds=())
    return received(assembly.trend(model, offset).atoms, 1.0, x[seen][0])


def _outweighs(trends: list[Array], row: _Row, x: Array, alive: Array, scales: Array) -> bool:
    """Whether the `alive` channels' trends vary more than a row does. An offset counts for nothing."""
    slow = [np.var(waveform(atoms, x) / scale) for atoms, scale in zip(trends, scales[alive], strict=True)]
    fast = [np.var((row.gains[c] / scales[c] * row.source.wave(x, k)).real) for k, c in enumerate(alive)]
    return bool(sum(slow) > sum(fast))


def _result(
    channels: Channels,
    rows: list[_Row],
    trends: list[Array],
    x: Array,
    step: float,
    origin: float,
    settings: dict[str, Any],
) -> ChannelDecomposition:
    """With the rows in order of signed frequency, and each time course scaled to a mean square of 1."""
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
        groups = [received(row.source.mode.atoms, row.gains[c], row.delays[c]) for row in rows]
        groups += [trends[c] if trends[c].size else constant_atom(0.0, x[-1])] if trends else []
        for label, atoms in zip(rank, groups, strict=True):
            atoms["mode"] = label
        atoms = rescaled(join([groups[k] for k in order]), step=step, origin=origin, gain=1.0)
        parts.append(Decomposition(samples, atoms, settings, facts))
    each = slice(None, None, 2 if channels.is_complex else 1)
    shapes, delays = np.zeros((2, frequencies.size, len(channels.names)), complex)
    for k, row in enumerate(rows):
        gains = row.gains[each] * np.sqrt(np.mean(np.abs(row.source.wave(x)) ** 2))
        gains, strongest = gains if row.sign > 0 else gains.conj(), np.argmax(np.abs(gains))
        shapes[k] = gains * np.exp(-1j * np.angle(gains[strongest]))
        delays[k] = step * (row.delays[each] - row.delays[each][strongest])
    if trends:
        sizes = np.array([np.linalg.norm(waveform(atoms, x)) for atoms in trends]) / np.sqrt(x.size)
        shapes[-1] = np.linalg.norm(sizes.reshape(len(channels.names), -1), axis=1)
    return ChannelDecomposition(
        tuple(parts), channels.names, frequencies[order], shapes[order], delays.real[order]
    )
