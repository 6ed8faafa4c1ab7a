"""From the model to modes: which pieces belong together, and how many rows there are."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from srmd._auto.component import Component
from srmd._auto.curves.pieces import Piece
from srmd._auto.curves.track import PLAIN_DOF, Track
from srmd._auto.model import Model, energy
from srmd._auto.modes import grouping, impacts
from srmd._auto.modes.mode import NEGLIGIBLE, Grid, Mode
from srmd._auto.modes.sources import join_sources
from srmd._auto.modes.synthesis import held_at_the_ends, trend_atoms
from srmd._auto.noise import bands
from srmd._auto.noise.terms import POWER, corners
from srmd._base.compiled import Array
from srmd._fit.atoms import join, waveform
from srmd._fit.model import Part

MOST_MODES = 60
# Of the record. A longer track that is also plain is a line, and no burst of the band around it.
_BRIEF = 0.3
_NARROW = 0.2  # Degrees of freedom for each cycle of a band's width. Following the band takes about 2.
_SCATTER = 0.25  # Of the tracks in a band. A weaker band is their irregularity; a stronger one takes them in.
_KIN = 0.1  # Joining a harmonic to its source loses this share of what dropping it would.
_NEAR = 1.15  # Ratio of frequencies within which a surplus mode joins another, rather than the residual.
_OWN_MEAN = 0.01  # Of the events' energy. Regular events cannot tell their mean from a constant this small.
# Harmonics, from which a wave may be a train of pulses, and from which it is one.
_MAYBE_PULSED, _SURELY_PULSED = 8, 24
# A constant is a wave's own if their sum is mostly within this share of it from zero; in so many samples.
_AT_REST, _LOOKED_AT = 0.3, 20_000
_BRIEF_PULSES = 0.15  # Of a wave's energy: the most that its mean has, if it is at rest most of the time.
_AS_WEAK = 30.0  # Times a surplus line's energy: the strongest harmonic that may take it in.
_FAINTEST = 1e-4  # Of the components' energy. Fainter wandering is their own error, and no trend.
# Of the signal's variance: what each main mode holds, and all together.
_MAIN_EACH, _MAIN_TOGETHER = 0.1, 0.5
_ATOMS_NOISE = 10.0  # Times the quietest noise. Atoms that were coarser would show in the residual there.
_LEVEL = 10.0  # Noise variances that a constant must explain, to count as a trend.


def modes(
    model: Model,
    offset: float,
    n_modes: int | None,
    uncertainties: Mapping[Component, Mapping[str, Any]],
    with_scatter: bool = True,
) -> list[Mode]:
    """The modes of a signal from which `offset` was subtracted: at most `n_modes`.

    `uncertainties` has more fields for the parts of some components. `with_scatter`, a track takes in a weak
    band around it, as its own irregularity.
    """
    data, process = model.data, model.noise
    grid, solved = Grid(data.x), model.solved
    found, slow = bands.find(process, data.top)
    found = bands.confirmed(found, process, data.bins, model.residual)
    quietest = float(model.level(data.bins.frequency).min())
    process.lighten()
    parts = [
        _stated(row, penalty=model.last_penalty(each), **uncertainties.get(each, {}))
        for each in model.components
        for row in each.rows(min(quietest, process.white))
    ]
    tracks, given = [p for p in parts if isinstance(p, Track)], [p for p in parts if isinstance(p, Mode)]
    others, scatter, kept = [], [], []
    means = [bands.mode(process, solved, band, grid) for band in found]
    total = sum(each.energy for each in (*means, *parts))

    def noise(track: Track) -> float:
        return min(float(model.level(track.frequency)), _ATOMS_NOISE * quietest)

    for band, mean in zip(found, means, strict=True):
        if mean.energy < NEGLIGIBLE * total and not bands.is_sharp(band, process):
            continue
        kept.append(band)
        inside = [t for t in tracks if band.holds(t.frequency) and not _is_line(t, band) and not t.partials]
        if mean.energy < _SCATTER * sum(track.energy for track in inside):
            scatter.append((mean, max(inside, key=lambda track: track.energy).frequency))
            continue
        for piece in grouping.modes(inside, noise, None):
            mean.absorb(piece)
        others.append(mean)
        tracks = [track for track in tracks if track not in inside]
    for band in impacts.unpitched(process, found, data.top):
        if (mean := bands.mode(process, solved, band, grid)).energy > NEGLIGIBLE * total:
            others, slow = [*others, mean], np.setdiff1d(slow, band.terms)
            kept.append(band)
    impacts.mark(others := [mode for mode in others if mode.atoms.size], process)
    others += [mode for mode in given if mode.atoms.size]
    slow_part = _trend(model, solved, _wandering(model, slow), grid, offset)
    level = slow_part.atoms["amplitude"].sum() ** 2 * data.x.size
    trains = [mode for mode in given if mode.kind == "events" and level < _OWN_MEAN * mode.energy]
    if trains and slow_part.atoms.size == 1:
        trains[0].absorb(slow_part)
    elif slow_part.atoms.size:
        others.append(slow_part)
    wanted = None if n_modes is None else n_modes - len(others)
    rows = grouping.modes(tracks, noise, wanted)
    for band in bands.peaks(process):
        hosts = [row for row in rows if _is_scatter_of(band, row)]
        if hosts and not any(band.terms[0] in each.terms for each in kept):
            mean = bands.mode(process, solved, band, grid)
            host = min(hosts, key=lambda row: abs(row.frequency - mean.frequency))
            scatter += [(mean, host.frequency)] * (mean.energy < _SCATTER * max(row.energy for row in hosts))
    for mean, frequency in scatter if with_scatter else ():
        min(rows, key=lambda row: (row.is_given, abs(row.frequency - frequency))).absorb(mean)
    join_sources([*rows, *others], data)
    if slow_part.atoms.size == 1 and slow_part in others:
        _join_own_mean(slow_part, level, rows, data.x)
    return _reduced([*rows, *others], n_modes)


def _stated(row: Mode | Track, **fields: Any) -> Mode | Track:
    if isinstance(row, Track):
        return row.but(part=row.part._replace(**fields))
    row.parts[0] = row.parts[0]._replace(energy=row.energy, **fields)
    return row


def _join_own_mean(constant: Mode, energy: float, rows: list[Mode], x: Array) -> None:
    """A wave of many harmonics is a train of pulses too, which need not have a mean of zero."""
    for source in dict.fromkeys(row.source for row in rows):
        if len(wave := [row for row in rows if row.source is source]) < _MAYBE_PULSED:
            continue
        if (share := energy / sum(row.energy for row in wave)) > _BRIEF_PULSES:
            continue
        is_slight = len(wave) > _SURELY_PULSED and share < _OWN_MEAN
        values = waveform(join([row.atoms for row in (*wave, constant)]), x[:_LOOKED_AT])
        if is_slight or x.size * (np.median(np.abs(values)) / _AT_REST) ** 2 < energy:
            constant.source, constant.fundamental = source, wave[0].fundamental
            return


def trend(model: Model, offset: float) -> Mode:
    """The trend alone, of a signal from which `offset` was subtracted."""
    slow = bands.find(model.noise, model.data.top)[1]
    return _trend(model, model.solved, slow, Grid(model.data.x), offset)


def _is_scatter_of(band: bands.Band, row: Mode) -> bool:
    """Whether a peak of the noise lies within a track's own modulation."""
    reach = max([0.5 * track.dof / track.length for track in row.tracks], default=0.0)
    return (
        not (row.is_line or any(track.is_led for track in row.tracks))
        and band.high - band.low < reach
        and band.low - reach < row.frequency < band.high + reach
    )


def _is_line(track: Track, band: bands.Band) -> bool:
    """Whether it lasts, and is plain or far narrower than the band around it."""
    most = max(2 * PLAIN_DOF, _NARROW * (band.high - band.low) * track.length)
    return track.is_line or (track.duration >= _BRIEF * track.x[-1] and track.dof <= most)


def _wandering(model: Model, slow: Array) -> Array:
    """Those of the `slow` terms that are a trend. One that reaches past the main modes is their noise."""
    size = model.data.x.size
    if size * model.noise.terms[slow, POWER].sum() < _FAINTEST * sum(map(energy, model.components)):
        return slow[:0]
    main = [each for each in model.components if energy(each) > _MAIN_EACH * size]
    if sum(map(energy, main)) < _MAIN_TOGETHER * size:
        return slow
    return slow[corners(model.noise.terms[slow]) < min(each.frequency for each in main)]


def _trend(model: Model, solved: Array, slow: Array, grid: Grid, offset: float) -> Mode:
    """The spline, and the slow part of the noise. A constant that could be zero is left out."""
    data, process = model.data, model.noise
    noise = float(process.density(np.array([0.5 / data.span]))[0])
    pieces: list[Piece] = []
    for piece in (piece.raised(offset) for piece in model.trend.pieces):
        values = piece.curve(data.x[piece.first : piece.last])
        # With no noise, a trend can be fitted to the tracks' own small errors.
        is_detectable = np.mean(values**2) > min(data.least, process.white)
        if slow.size or (is_detectable and (piece.curve.dof > 1.5 or values @ values > _LEVEL * noise)):
            pieces.append(piece)
    atoms, values = trend_atoms(data.x, pieces, process.white), model.trend.values
    if slow.size:
        atoms = join([atoms, bands.wandering_atoms(process, solved, slow, grid)])
        values = values + process.mean(solved, slow, data.x)
    energy = data.x.size * float(np.var(values))
    part = Part("trend", energy, penalty=model.penalty(model.trend), terms=tuple(slow.tolist()))
    return Mode(held_at_the_ends(atoms, data.x), "trend", energy, 0.0, parts=[part])


def _reduced(found: list[Mode], n_modes: int | None) -> list[Mode]:
    """Until few enough are left, the mode that matters least joins another, or else the residual."""

    def kin(mode: Mode) -> list[Mode]:
        return [m for m in found if m is not mode and mode.source is not None and m.source is mode.source]

    while len(found) > (n_modes or MOST_MODES):
        spare = [mode for mode in found if n_modes or mode.kind != "trend"]
        weakest = min(spare, key=lambda m: (m.is_given, m.energy * (_KIN if n_modes and kin(m) else 1.0)))
        found.remove(weakest)
        near = [
            mode
            for mode in found
            if mode in weakest.neighbours
            or (
                mode.kind != "track"
                and weakest.frequency / _NEAR < mode.frequency < weakest.frequency * _NEAR
            )
        ]
        hosts = kin(weakest) or near or ([] if n_modes else [mode for mode in spare if mode is not weakest])
        if weakest.is_line and not n_modes:  # It would pull the frequency of a strong line off its mark.
            hosts = [mode for mode in kin(weakest) if mode.energy < _AS_WEAK * weakest.energy]
        if hosts := [mode for mode in hosts if not mode.is_given]:
            min(hosts, key=lambda mode: abs(mode.frequency - weakest.frequency)).absorb(weakest)
    return found
