"""The one atom type of both methods, and its evaluation at any times."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srmd._base.compiled import TAU, Array, dot, first_at, kernel
from srmd._base.lanes import (
    cos_sin,
    exp,
)

# An atom is, with u = t − time, and for start ≤ t < stop,
#     amplitude · exp(−u² / 2·window²) · cos(2π·frequency·u + π·chirp·u² + phase).
# `mode` is its row in a result, and `part` its place among the parts of the result's model.
ATOM = np.dtype(
    [(name, "f8") for name in ("time", "frequency", "window", "phase", "amplitude", "chirp", "start", "stop")]
    + [("mode", "i8"), ("part", "i8")]
)

REACH = 6.5  # Windows. The Gaussian is 7e-10 here, and is taken as zero beyond.
FLAT = 1e6  # A window this many times the record's length is constant over it, to 1e-12.
_CHUNK = 1 << 16  # Times evaluated at once: bounds the scratch memory and the wait for Ctrl-C.


def make_atoms(time: Any, frequency: Any, window: Any, weight: Any, **more: Any) -> Array:
    """Atoms from their complex weights, amplitude·exp(i·phase). Arguments are broadcast."""
    fields = {"time": time, "frequency": frequency, "window": window, "start": -np.inf, "stop": np.inf}
    fields |= {"amplitude": np.abs(weight), "phase": np.angle(weight), **more}
    atoms = np.zeros(np.size(weight), ATOM)
    for name, value in fields.items():
        atoms[name] = value
    return atoms


def constant_atom(level: float, span: float) -> Array:
    """One atom that equals `level` all over a record of length `span`."""
    return make_atoms(span / 2, 0.0, FLAT * span, level)


def join(parts: Sequence[Array]) -> Array:
    """Concatenate any number of arrays of atoms."""
    return np.concatenate([np.zeros(0, ATOM), *parts])


def chosen(atoms: Array, is_chosen: Array) -> Array:
    """Those atoms, to be read only. Where they are a run, as a mode's are, they are not copied."""
    places = np.flatnonzero(is_chosen)
    is_run = places.size and places[-1] - places[0] == places.size - 1
    found = atoms[places[0] : places[-1] + 1] if is_run else atoms[places]
    found.setflags(write=False)
    return found


def by_part(atoms: Array) -> Iterator[tuple[int, Array]]:
    """Each part that the atoms name, with its own."""
    atoms = atoms[np.argsort(atoms["part"], kind="stable")]
    parts, firsts = np.unique(atoms["part"], return_index=True)
    return zip(parts.tolist(), np.split(atoms, firsts[1:]), strict=False)


def rescaled(atoms: Array, *, step: float, origin: float, gain: float, copy: bool = True) -> Array:
    """The same atoms after t → origin + step·t and y → gain·y."""
    atoms = atoms.copy() if copy else atoms
    for name in ("time", "start", "stop"):
        atoms[name] = origin + step * atoms[name]
    atoms["window"] *= step
    atoms["frequency"] /= step
    atoms["chirp"] /= step**2
    atoms["amplitude"] *= gain
    return atoms


def analytic_sums(atoms: Array, x: Array) -> Iterator[tuple[Any, Array]]:
    """Yield, piece by piece, where in `x` and four rows: the real and imaginary parts of z, then of ż/2πi.

    z is the sum of the atoms as complex exponentials.
    """
    order = np.argsort(x, kind="stable") if np.any(x[1:] < x[:-1]) else None
    low = np.maximum(atoms["time"] - REACH * atoms["window"], atoms["start"])
    high = np.minimum(atoms["time"] + REACH * atoms["window"], atoms["stop"])
    columns = [low, high, *(atoms[name] for name in (ATOM.names or ())[:6])]
    for begin in range(0, x.size, _CHUNK):
        where = slice(begin, begin + _CHUNK) if order is None else order[begin : begin + _CHUNK]
        times = np.array(x[where])
        sums = np.zeros((4, times.size))
        near = np.flatnonzero((high >= times[0]) & (low <= times[-1]))
        _accumulate(np.column_stack([each[near] for each in columns]), times, sums)
        yield where, sums


def waveform(atoms: Array, x: Array) -> Array:
    """The sum of the atoms at the times `x`."""
    values = np.empty(x.size)
    for where, sums in analytic_sums(atoms, x):
        values[where] = sums[0]
    return values


def analytic(atoms: Array, x: Array) -> Array:
    """The sum of the atoms as complex exponentials, at the times `x`."""
    z = np.empty(x.size, complex)
    for where, sums in analytic_sums(atoms, x):
        z[where] = sums[0] + 1j * sums[1]
    return z


def mean_frequency(atoms: Array, x: Array, values: Array) -> float:
    """Of the sum of the atoms at `x`, weighted by its energy. That sum is written into `values`."""
    unit, weighted, energy = atoms["amplitude"].max() or 1.0, 0.0, 0.0
    for where, sums in analytic_sums(atoms, x):
        values[where] = sums[0]
        sums /= unit
        weighted += dot(sums[0], sums[2]) + dot(sums[1], sums[3])
        energy += dot(sums[0], sums[0]) + dot(sums[1], sums[1])
    oscillates = energy and atoms["frequency"].any()
    return abs(weighted / energy) if oscillates else float(atoms["frequency"].mean())


@kernel
def _accumulate(table: Array, x: Array, sums: Array) -> None:
    for j in range(table.shape[0]):
        first, last = first_at(x, table[j, 0]), first_at(x, table[j, 1])
        time, frequency, rate = table[j, 2], table[j, 3], 1 / table[j, 4]
        turn, amplitude, chirp = table[j, 5] / TAU, table[j, 6], table[j, 7]
        times, real, imag = x[first:last], sums[0, first:last], sums[1, first:last]
        rate_real, rate_imag = sums[2, first:last], sums[3, first:last]
        for i in range(times.size):
            u = times[i] - time
            size = amplitude * exp(-0.5 * (u * rate) ** 2)
            cosine, sine = cos_sin(turn + u * (frequency + 0.5 * chirp * u))
            pitch, fade = frequency + chirp * u, u * rate * rate / TAU
            real[i] += size * cosine
            imag[i] += size * sine
            rate_real[i] += size * (cosine * pitch - sine * fade)
            rate_imag[i] += size * (sine * pitch + cosine * fade)


def jumps(atoms: Array, x: Array) -> tuple[Array, Array]:
    """The offsets and the sizes of the steps in the sum of the `atoms`, within the sorted `x`."""
    borders = np.unique([*atoms["start"], *atoms["stop"]])
    borders = borders[(borders > x[0]) & (borders < x[-1])]
    return borders, waveform(atoms, borders) - waveform(atoms, np.nextafter(borders, -np.inf))
