"""Tracks and trend as atoms, which are what a result holds."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded

from srmd._auto.curves.curve import Curve
from srmd._auto.curves.pieces import Piece, border
from srmd._auto.curves.track import Track
from srmd._auto.curves.waves import quadrature
from srmd._auto.modes.mode import SPACING
from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import FLAT, constant_atom, join, make_atoms, waveform

_NEAR = 4  # Atoms to each side that matter at a point, and so the number centred beyond each end.
_POINTS = 3  # Fitted in each interval between atoms.
_PARABOLA = np.linalg.pinv(np.vander(np.linspace(-1, 1, 33), 3))
_RIM = 0.5  # Steps beyond the end samples, from which a trend is held. No rounding of times reaches so far.
_OVERHANG = 2.0  # Times the largest atom between the ends: the most for one beyond them.
_FINEST = 1e-4  # Relative error that is always close enough.


def track_atoms(track: Track, noise: float) -> Array:
    """Atoms whose sum is the track, to well within its statistical error."""
    tolerance = max(_FINEST, 0.1 * np.sqrt(noise * track.dof / (track.energy + 1e-300)))
    target, reach = track.bridged(), _reach(track.x, track.first, track.last)
    atoms = _single_atom(track, target, reach, tolerance)
    if atoms is None:
        spacing = min(track.level.spacing, track.phase.spacing)
        atoms = _row_of_atoms(target, track.phase, reach, 1.5 * spacing, tolerance)
    return _gated(atoms, track.x, track.first, track.last)


def trend_atoms(x: Array, pieces: list[Piece], noise: float) -> Array:
    """Atoms of frequency zero whose sum is the trend."""
    parts = []
    for piece in pieces:
        first, last, curve, _ = piece
        level = float(curve.coefficients.mean())
        atoms = constant_atom(level, float(x[-1]))
        if curve.dof > 1.5:
            shape = curve._replace(coefficients=curve.coefficients - level, reach=2)
            energy = (last - first) * np.mean(shape.coefficients**2) + 1e-300
            tolerance = max(1e-6, 0.1 * np.sqrt(noise * curve.dof / energy))
            still = Curve(0.0, 1.0, np.zeros(4), 0.0, 0)
            target = piece._replace(curve=shape).bridged(x)
            atoms = join(
                [atoms, _row_of_atoms(target, still, _reach(x, first, last), curve.spacing, tolerance)]
            )
        parts.append(_gated(atoms, x, first, last))
    return join(parts)


def _reach(x: Array, first: int, last: int) -> tuple[float, float]:
    """From one border to the other, or to the record's end. Within a step, the atoms go on by themselves."""
    borders = np.clip([border(x, first), border(x, last)], x[0], x[-1])
    start, stop = np.where(np.abs(borders - x[[first, last - 1]]) > 1, borders, x[[first, last - 1]])
    return float(start), float(stop)


def held_at_the_ends(atoms: Array, x: Array) -> Array:
    """A trend's atoms, and for before and after the samples `x` the level that it has there."""
    if not np.any(atoms["window"] < FLAT * x[-1] / 2):
        return atoms
    start, stop = x[0] - _RIM, x[-1] + _RIM
    before, after = (constant_atom(level, float(x[-1])) for level in waveform(atoms, np.array([start, stop])))
    before["stop"], after["start"] = start, stop
    atoms["start"], atoms["stop"] = np.maximum(atoms["start"], start), np.minimum(atoms["stop"], stop)
    return join([atoms, before, after])


def _gated(atoms: Array, x: Array, first: int, last: int) -> Array:
    atoms["start"], atoms["stop"] = border(x, first), border(x, last)
    return atoms


def _single_atom(
    track: Track, target: Callable[[Array], Array], reach: tuple[float, float], tolerance: float
) -> Array | None:
    """A tone, a linear chirp or a Gaussian burst is one atom."""
    if track.phase.dof > 3.5 or track.level.dof > (3.5 if track.logarithmic else 1.5):
        return None
    x = np.linspace(*reach, _PARABOLA.shape[1])
    time, window = float(x[x.size // 2]), FLAT * float(track.x[-1])
    if track.logarithmic:
        bend, slope = _parabola(x, track.level(x), time)
        if bend >= 0 or abs(slope / (2 * bend)) > track.length / 2:
            return None
        time, window = time - slope / (2 * bend), np.sqrt(-0.5 / bend)
    bend, frequency = _parabola(x, track.phase(x), time)
    u, values = x - time, target(x)
    shape = np.exp(-0.5 * (u / window) ** 2 + 1j * TAU * u * (frequency + bend * u))
    weight = np.vdot(shape, values) / np.vdot(shape, shape)
    if np.linalg.norm(values - weight * shape) > tolerance * np.linalg.norm(values):
        return None
    return make_atoms(time, frequency, window, weight, chirp=2 * bend)


def _parabola(x: Array, values: Array, time: float) -> tuple[float, float]:
    """Of the best one through `values` at the even `x`: its term of degree 2, and its slope at `time`."""
    half = (x[-1] - x[0]) / 2 + 1e-150
    bend, slope, _ = _PARABOLA @ (values - values[0]) / (half**2, half, 1)
    return bend, slope + 2 * bend * (time - x[0] - half)


def _row_of_atoms(
    target: Callable[[Array], Array],
    phase: Curve,
    ends: tuple[float, float],
    spacing: float,
    tolerance: float,
) -> Array:
    """Evenly spaced atoms that follow `phase`, made closer until they fit `target`."""
    length = max(ends[1] - ends[0], 1.0)
    count = max(10, int(length / spacing))
    while True:
        atoms, error = _least_squares(target, phase, ends[0], length / count, count)
        sizes = atoms["amplitude"]
        # Wide atoms beyond an end can carry a steep curve far past what the target allows there.
        if max(sizes[:_NEAR].max(), sizes[-_NEAR:].max()) > _OVERHANG * sizes[_NEAR:-_NEAR].max():
            error = max(error, 2**4 * tolerance)
        if error < tolerance or count > length / 2:
            return atoms
        count = int(count * np.clip((error / tolerance) ** 0.25, 1.25, 2.5))


def _least_squares(
    target: Callable[[Array], Array], phase: Curve, start: float, spacing: float, count: int
) -> tuple[Array, float]:
    """Atoms at `count` intervals from `start` on, and their relative error."""
    time, window = start + spacing * np.arange(-_NEAR, count + _NEAR + 1), spacing / SPACING
    frequency = phase.slope(time)
    chirp = (phase.slope(time + window) - phase.slope(time - window)) / (2 * window)
    offsets = spacing * (np.arange(_POINTS) + 0.5) / _POINTS
    values = target((time[_NEAR : _NEAR + count, None] + offsets).ravel()).reshape(count, _POINTS)
    width = 2 * _NEAR + 2
    near = [slice(k, k + count) for k in range(width)]  # the k-th atom that each interval sees
    shapes = np.empty((width, count, _POINTS), complex)
    for k, some in enumerate(near):
        u = offsets + spacing * (_NEAR - k)
        cosine, sine = quadrature((u * (frequency[some, None] + chirp[some, None] * (u / 2))).ravel())
        size = np.exp(-0.5 * (u / window) ** 2)
        shapes[k].real, shapes[k].imag = cosine.reshape(count, -1) * size, sine.reshape(count, -1) * size
    mirrored = shapes.conj()
    band, right = np.zeros((width, time.size), complex), np.zeros(time.size, complex)
    for k, some in enumerate(near):
        right[some] += np.einsum("ij,ij->i", mirrored[k], values)
        band[: width - k, some] += np.einsum("kij,ij->ki", mirrored[k:], shapes[k])
    # The ridge pulls the atoms beyond the ends toward the curve's own continuation, so none grows large.
    ridge = 1e-6
    prior = target(time) * SPACING / np.sqrt(TAU)
    prior *= np.minimum(1, np.abs(values).max() / (np.abs(prior) + 1e-300))
    band[0] += ridge
    weight = solveh_banded(band, right + ridge * prior, lower=True)
    fitted = sum(shape * weight[some, None] for shape, some in zip(shapes, near, strict=True))
    error = np.linalg.norm(values - fitted) / (np.linalg.norm(values) + 1e-300)
    return make_atoms(time, frequency, window, weight, chirp=chirp), float(error)
