"""Gains that drift: a wandering source whose path to a channel changes, as a sensor's does when it moves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srmd._auto.channels.emitter import Drift, Emitter, received
from srmd._auto.channels.evidence import noise_around
from srmd._auto.channels.model import JointModel
from srmd._auto.curves.curve import Curve, bin_count, gather, smooth
from srmd._auto.curves.track import PENALTY
from srmd._auto.kinds.tracks.component import LOOK_ELSEWHERE
from srmd._auto.model import Change
from srmd._auto.proposal import Rng
from srmd._base.compiled import Array
from srmd._fit.atoms import analytic

# The closest knots of a gain: in its atoms' windows, so that each atom has one gain; and in cycles, since a
# faster gain could follow another rhythm. The noise is also measured over so many cycles.
_WINDOWS, _CYCLES = 3.0, 6.0
_FEWEST = 4  # Knots.
_SURE = 8  # Stretches, from which their scatter tells the noise.


def drifting(model: JointModel, _: Rng | None = None) -> Iterator[Change]:
    """Each track whose gains are steady, with gains that drift in those channels which show it."""
    for source in sorted(model.components, key=model.energy, reverse=True):
        if source.tracks and not source.is_line and not source.drifts and (drifts := _drifts(model, source)):
            yield (change := Change([source], [replace(source, drifts=drifts)]))
            model = model.changed(change)


def _drifts(model: JointModel, source: Emitter) -> dict[int, Drift]:
    sensors, noise, drifts = model.sensors, model.weighting, dict[int, Drift]()
    ends = min(t.ends[0] for t in source.tracks), max(t.ends[1] for t in source.tracks)
    stretch = _CYCLES / source.frequency
    detail = max(_WINDOWS * float(np.median(source.mode.atoms["window"])), stretch)
    if ends[1] - ends[0] < _FEWEST * detail:
        return drifts
    score_vectors, levels = noise.score_vectors(model.residual, source.frequency)
    for c, level in enumerate(levels * noise_around(model, source).ratios):
        x = sensors.x - source.delays[c]
        if not (used := sensors.seen[c] & (x >= ends[0]) & (x <= ends[1])).any():
            continue
        course, rest = (
            (each / noise.overall_envelope[c])[used] for each in (source.wave(c), score_vectors[c])
        )
        level = min(level, _scatter(x[used], course, rest, stretch))
        if curves := _curves(x[used], course, rest, ends, detail, level):
            drifts[c] = _modulated(source.mode.atoms, model.gains(source)[c], curves, x)
    return drifts


def _scatter(x: Array, course: Array, rest: Array, stretch: float) -> float:
    """The noise, by how a gain jumps from one `stretch` to the next. The spectrum counts a drift as noise."""
    _, weight, gain = gather(x, course.real.copy(), rest, int(np.ptp(x) / stretch) + 2)
    if gain.size <= _SURE:
        return np.inf
    return float(np.mean(np.diff(gain) ** 2 / (1 / weight[1:] + 1 / weight[:-1]))) + 1e-300


def _curves(
    x: Array, course: Array, rest: Array, ends: tuple[float, float], detail: float, noise: float
) -> list[Curve]:
    """The real and the imaginary part of what the gain of the `course` lacks; none unless they
    lower the cost.
    """
    curves, saved = [], -LOOK_ELSEWHERE
    for carrier in course.real.copy(), -course.imag:
        if (bins := gather(x, carrier, rest, bin_count(ends[1] - ends[0], detail))).x.size < 2 * _FEWEST:
            return []
        curves.append(curve := smooth(bins, ends, detail, PENALTY * noise))
        steady = np.average(bins.value, weights=bins.weight)
        saved += (bins.error(steady) - bins.error(curve(bins.x))) / noise - PENALTY * (curve.dof - 1)
    return curves if saved > 0 else []


def _modulated(atoms: Array, steady: complex, curves: list[Curve], x: Array) -> Drift:
    """Scaled so that the channel's gain is the root mean square of the drifting one, with its mean phase."""
    course, (times, back) = analytic(atoms, x), np.unique(atoms["time"], return_inverse=True)
    atoms = received(atoms, steady + (curves[0](times) + 1j * curves[1](times))[back], 0.0)
    z = analytic(atoms, x)
    gain = np.linalg.norm(z) / np.linalg.norm(course) * np.exp(1j * np.angle(np.vdot(course, z)))
    return Drift(received(atoms, 1 / gain, 0.0), sum(each.dof - 1 for each in curves))
