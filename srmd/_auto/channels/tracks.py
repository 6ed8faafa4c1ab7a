"""Tracks fitted to all channels. A wave has one phase and one envelope, and its own shape in each."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from srmd._auto.acceptance import improved
from srmd._auto.channels.drifts import drifting
from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.evidence import noise_around
from srmd._auto.channels.model import JointModel
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import END_DOF, FEWEST_SAMPLES, PENALTY, Track, refit
from srmd._auto.curves.waves import quadrature
from srmd._auto.model import Change
from srmd._auto.modes.parts import of_tracks
from srmd._auto.proposal import Rng
from srmd._base.compiled import TAU, Array

Member = tuple[Emitter, int]  # A source, and the place of one of its tracks.

_FAINT = 1e-3  # Of a wave's energy over the noise. A channel with less says nothing of its time course.
_LEEWAY = 1.1  # Times its frequency, to which a line above the ceiling of tracks may move.
_FREEDOM = 20.0  # Noise variances that a line must gain to become a track, as its best form can by chance.


@dataclass(frozen=True, eq=False)
class _Shared(Track):
    """A wave over the samples of all channels at once."""

    harmonics: tuple[Track, ...] = ()
    gains: Array = field(default_factory=lambda: np.zeros(0))  # (harmonics, C)
    channel: Array = field(default_factory=lambda: np.zeros(0))  # of each sample

    def shape(self, x: Array, turns: Array) -> tuple[Array, Array]:
        along, across = np.zeros((2, x.size))
        for track, gains in zip(self.harmonics, self.gains, strict=True):
            (cosine, sine), gain = quadrature(turns, _order(track)), gains[self.channel[self.where]]
            for partial in track.partials:
                gain *= partial.cosine(x) - 1j * partial.sine(x)
            along += gain.real * cosine - gain.imag * sine
            across += _order(track) * (gain.real * sine + gain.imag * cosine)
        return along, across


def refitted(model: JointModel, _: Rng) -> Iterator[Change]:
    """Each wave, with all its harmonics together. Gains that drifted are let drift anew."""
    steady = model.replaced({each: replace(each, drifts={}) for each in model.components if each.drifts})
    trial = (sweep := _Sweep(steady)).run()
    trial = trial if steady is model else improved(trial, drifting(trial))
    for labels in dict.fromkeys(frozenset(each.label for each, _ in own) for own in sweep.waves.values()):
        old, new = ([each for each in own.components if each.label in labels] for own in (model, trial))
        yield Change(old, new)


class _Sweep:
    """Backfitting: each wave is fitted to what the others leave by then."""

    def __init__(self, model: JointModel) -> None:
        self.model, self.residual = model, model.residual.copy()
        self.tracks = {each: list(each.tracks) for each in model.components if each.tracks}
        self.waves: dict[object, list[Member]] = {}
        for source, tracks in self.tracks.items():
            for k, track in enumerate(tracks):
                self.waves.setdefault((track.parent or track, *source.delays), []).append((source, k))

    def run(self) -> JointModel:
        model, errors = self.model, dict[Emitter, float]()
        for members in self.waves.values():
            members.sort(key=lambda each: -each[0].tracks[each[1]].energy * model.strength(each[0]))
            lead = members[0][0]
            score_vectors, levels = model.weighting.score_vectors(self.residual, lead.frequency)
            ratios, correlation = noise_around(model, lead)
            scores = model.gains(lead) / np.sqrt(levels := levels * ratios)
            # By so much does their correlation raise the noise that the channels share.
            excess = max(
                np.vdot(scores, correlation @ scores).real / (np.vdot(scores, scores).real + 1e-300), 1.0
            )
            self._refit(members, score_vectors, levels, excess)
            errors |= {
                each: excess / (np.abs(model.gains(each)) ** 2 @ (1 / levels) + 1e-300) for each, _ in members
            }
        return model.replaced(
            {each: _having(each, self.tracks[each], error) for each, error in errors.items()}
        )

    def _refit(self, members: list[Member], score_vectors: Array, levels: Array, excess: float) -> None:
        """One wave, whose strongest harmonic comes first."""
        model, tracks = self.model, tuple(self.tracks[source][k] for source, k in members)
        x, lead, delays = model.sensors.x, tracks[0], members[0][0].delays
        sizes = [float(np.linalg.norm(each.sizes) / (np.linalg.norm(lead.sizes) + 1e-300)) for each in tracks]
        gains = np.array(
            [model.gains(source) * size for (source, _), size in zip(members, sizes, strict=True)]
        )
        strengths, roots = np.sum(np.abs(gains) ** 2, axis=0) / levels, np.sqrt(levels)
        channel, sample = np.nonzero(model.sensors.seen & (strengths > _FAINT * strengths.sum())[:, None])
        order = np.argsort(times := x[sample] - delays[channel], kind="stable")
        channel, sample, times = channel[order], sample[order], times[order]
        root = 1 / model.noise.overall_envelope[channel, sample]
        first, last = times.searchsorted([border(x, lead.first), border(x, lead.last)]).tolist()
        if last - first < FEWEST_SAMPLES:
            return
        curves = lead.level, lead.logarithmic, lead.phase.times(1 / _order(lead)), lead.detail
        old = _Shared(
            times, first, last, *curves, root=root, harmonics=tracks, gains=gains / roots, channel=channel
        )
        target = score_vectors[channel, sample] * root / roots[channel]
        target[old.where] += old.values
        moved = old if lead.is_line else _with_best_ends(old, target, excess)
        new = _fitted(moved, target[moved.where], excess, lead.is_line and not lead.part.grows)
        ends = {
            "first": lead.first if new.first == first else _place(x, times, new.first),
            "last": lead.last if new.last == last else _place(x, times, new.last),
        }
        better = [
            _following(track, new, size, new.dof > moved.dof + 0.5).but(**ends)
            for track, size in zip(tracks, sizes, strict=True)
        ]
        if better[0].is_sound(max(model.sensors.limit or 0.5, _LEEWAY * members[0][0].frequency)):
            for sign, track in (1, old), (-1, new):
                own = track.where
                self.residual[channel[own], sample[own]] += (
                    sign * track.values * roots[channel[own]] / root[own]
                )
            for (source, k), track in zip(members, better, strict=True):
                self.tracks[source][k] = track


def _having(source: Emitter, tracks: list[Track], noise: float) -> Emitter:
    return source.having(*of_tracks(tracks, lambda _: noise), tracks=tuple(tracks))


def _with_best_ends(track: Track, target: Array, noise: float) -> Track:
    """With each end moved, by up to a window, to where it explains most of the `target` (n,).

    One beam places an end less well than all the channels do, and errs most near the ends of the record.
    """
    x, size = track.x, track.x.size
    if track.first == 0 and track.last == size:
        return track
    reach = min(track.window, track.length / 3)
    first, early, late, last = x.searchsorted(np.add.outer(track.ends, [-reach, reach]).ravel()).tolist()
    values = track.but(first=first, last=last).values
    sums = np.append(0, np.cumsum(values * (2 * target[first:last] - values))) / noise
    places = np.arange(first, last + 1)
    # An end lies between two times. It costs nothing at an end of the record, or where it is now.
    is_between = np.diff(x, prepend=-np.inf, append=np.inf)[places] > 0
    is_free = np.isin(places, [0, size, track.first, track.last])
    penalties = np.where(is_between | is_free, END_DOF * PENALTY * ~is_free, np.inf)
    start, stop = (sums + penalties)[: early - first + 1], (penalties - sums)[late - first :]
    return track.but(first=first + int(start.argmin()), last=late + int(stop.argmin()))


def _place(x: Array, times: Array, place: int) -> int:
    """Among the samples `x`, the end that has this `place` among the `times` of all the channels."""
    return {0: 0, times.size: x.size}.get(place, int(x.searchsorted(times[min(place, times.size - 1)])))


def _order(track: Track) -> int:
    return track.part.order or 1


def _following(track: Track, wave: Track, size: float, is_freed: bool) -> Track:
    """One harmonic, with the curves of the `wave` at that `size`."""
    raised = wave.level._replace(coefficients=wave.level.coefficients + np.log(size + 1e-300))
    return track.but(
        level=raised if wave.logarithmic else wave.level.times(size),
        logarithmic=wave.logarithmic,
        phase=wave.phase.times(_order(track)),
        part=track.part._replace(form="track") if is_freed else track.part,
    )


def _fitted(old: Track, target: Array, noise: float, is_line: bool) -> Track:
    """To the `target` at its samples. A line stays one unless that is plainly dearer."""
    new = refit(old, target, noise)
    if not is_line:
        return new
    plain = _retuned(old, target - old.values)
    costs = [np.sum((target - each.values) ** 2) / noise + PENALTY * each.dof for each in (plain, new)]
    return plain if costs[0] < costs[1] + _FREEDOM else new


def _retuned(line: Track, rest: Array) -> Track:
    """One step of Gauss–Newton on its frequency, and on any decay, given the residual at its samples."""
    x = line.x[line.where]
    (cosine, sine), since = line.carriers, (x - x.mean()) / line.length
    columns = line.sizes * np.array([sine, since * sine, cosine, since * cosine][: 3 + line.logarithmic])
    steps = np.append(np.linalg.lstsq(columns.T, rest)[0], 0)

    def moved(curve: Curve, offset: float, slope: float) -> Curve:
        knots = curve.start + curve.spacing * (np.arange(curve.coefficients.size) - 1)
        return curve._replace(
            coefficients=curve.coefficients + offset + slope * (knots - x.mean()) / line.length
        )

    level = moved(line.level, *steps[2:4]) if line.logarithmic else line.level.times(1 + steps[2])
    return line.but(level=level, phase=moved(line.phase, *-steps[:2] / TAU))
