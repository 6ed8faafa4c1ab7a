"""From the finished search to modes: which pieces belong together, and how many rows there are."""

import numpy as np

from srmd._auto import bands
from srmd._auto.mode import NEGLIGIBLE, Grid, Mode
from srmd._auto.search import Search
from srmd._auto.stationary.terms import corners
from srmd._auto.tracks import grouping
from srmd._auto.tracks.synthesis import trend_atoms
from srmd._auto.tracks.track import PLAIN_DOF, Track
from srmd._auto.trend import Piece, trend_values
from srmd._base.compiled import Array
from srmd._result.atoms import join

MOST_MODES = 60
# Of the record. A longer track that is also plain is a line, and no burst of the band around it.
_BRIEF = 0.3
_SCATTER = 0.25  # Of the tracks in a band. A weaker band is their irregularity; a stronger one takes them in.
_KIN = 0.1  # Joining a harmonic to its source loses this share of what dropping it would.
_NEAR = 1.15  # Ratio of frequencies within which a surplus mode joins another, rather than the residual.
_OWN_MEAN = 0.01  # Of the events' energy. Regular events cannot tell their mean from a constant this small.
_MAIN = 0.1, 0.5  # Of the signal's variance: what each main mode holds, and all together.
_LEVEL = 10.0  # Noise variances that a constant must explain, to count as a trend.


def modes(search: Search, offset: float, n_modes: int | None) -> list[Mode]:
    """The modes of a signal from which `offset` was subtracted: at most `n_modes`."""
    model, process = search.model, search.process
    grid, solved = Grid(model.x), process.solve(model.residual)
    found, slow = bands.find(process, model.top)
    found = bands.confirmed(found, process, search.criterion.bins, model.residual)
    others, scatter, tracks = [], [], list(model.tracks)
    means = [bands.mode(process, solved, band, grid) for band in found]
    total = sum(mean.energy for mean in means) + sum(track.energy for track in tracks)
    total += float(search.events.values @ search.events.values) if search.events else 0.0
    for band, mean in zip(found, means, strict=True):
        if mean.energy < NEGLIGIBLE * total:
            continue
        inside = [t for t in tracks if band.holds(t.frequency) and not _is_line(t) and not t.partials]
        if mean.energy < _SCATTER * sum(track.energy for track in inside):
            scatter.append(mean)
            continue
        for piece in grouping.modes(inside, model.noise, None):
            mean.absorb(piece)
        others.append(mean)
        tracks = [track for track in tracks if track not in inside]
    if search.events:
        others.append(search.events.mode(grid, process.white))
    slow_part = _trend(search, solved, _wandering(search, slow), grid, offset)
    level = slow_part.atoms["amplitude"].sum() ** 2 * model.x.size
    if search.events and slow_part.atoms.size == 1 and level < _OWN_MEAN * others[-1].energy:
        others[-1].absorb(slow_part)
    else:
        others.append(slow_part)
    others = [mode for mode in others if mode.atoms.size]
    wanted = None if n_modes is None else n_modes - len(others)
    rows = grouping.modes(tracks, model.noise, wanted)
    for mean in scatter:
        min(rows, key=lambda row: abs(row.frequency - mean.frequency)).absorb(mean)
    for mode in (*rows, *others):
        if search.events and mode.source is None and mode.kind != "trend" and search.events.rings_at(mode):
            mode.source, mode.fundamental = search.events, search.events.rate
    return _reduced([*rows, *others], n_modes)


def trend(search: Search, offset: float) -> Mode:
    """The trend alone, of a signal from which `offset` was subtracted."""
    model, process = search.model, search.process
    return _trend(
        search, process.solve(model.residual), bands.find(process, model.top)[1], Grid(model.x), offset
    )


def _is_line(track: Track) -> bool:
    return track.duration >= _BRIEF * track.x[-1] and track.dof <= 2 * PLAIN_DOF


def _wandering(search: Search, slow: Array) -> Array:
    """Those of the `slow` terms that are a trend. One that reaches past the main modes is their noise."""
    tracks, size = search.model.tracks, search.model.x.size
    main = [track for track in tracks if track.energy > _MAIN[0] * size]
    if sum(track.energy for track in main) < _MAIN[1] * size:
        return slow
    return slow[corners(search.process.terms[slow]) < min(track.frequency for track in main)]


def _trend(search: Search, solved: Array, slow: Array, grid: Grid, offset: float) -> Mode:
    """The spline, and the slow part of the process. A constant that could be zero is left out."""
    model, process = search.model, search.process
    noise = float(process.density(np.array([0.5 / model.span]))[0])
    pieces: list[Piece] = []
    for piece in (piece.raised(offset) for piece in model.trend):
        values = piece.curve(model.x[piece.first : piece.last])
        # With no noise, a trend can be fitted to the tracks' own small errors.
        audible = np.mean(values**2) > min(model.least, process.white)
        if slow.size or (audible and (piece.curve.dof > 1.5 or values @ values > _LEVEL * noise)):
            pieces.append(piece)
    atoms, values = (
        trend_atoms(model.x, pieces, float(model.floor.levels.min())),
        trend_values(model.x, model.trend),
    )
    if slow.size:
        atoms = join([atoms, bands.wandering_atoms(process, solved, slow, grid)])
        values = values + process.mean(solved, slow, model.x)
    return Mode(atoms, "trend", model.x.size * float(np.var(values)), 0.0)


def _reduced(found: list[Mode], n_modes: int | None) -> list[Mode]:
    """Until few enough are left, the mode that matters least joins another, or else the residual."""

    def kin(mode: Mode) -> list[Mode]:
        return [m for m in found if m is not mode and mode.source is not None and m.source is mode.source]

    while len(found) > (n_modes or MOST_MODES):
        weakest = min(found, key=lambda mode: mode.energy * (_KIN if kin(mode) else 1.0))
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
        hosts = kin(weakest) or near or ([] if n_modes else found)
        if hosts:
            min(hosts, key=lambda mode: abs(mode.frequency - weakest.frequency)).absorb(weakest)
    return found
