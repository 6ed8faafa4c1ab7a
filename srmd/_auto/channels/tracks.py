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
from srmd._auto.curves.track import FEWEST_SAMPLES, PENALTY, Track, refit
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
            (cosine, sine), gain = quadrature(turns, _order(track)), gains[self.channel]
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
        yield Change(*([each for each in own.components if each.label in labels] for own in (model, trial)))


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
        strengths = np.sum(np.abs(gains) ** 2, axis=0) / levels
        channel, sample = np.nonzero(model.sensors.seen & (strengths > _FAINT * strengths.sum())[:, None])
        order = np.argsort(times := x[sample] - delays[channel], kind="stable")
        order = order[slice(*np.searchsorted(times[order], [border(x, lead.first), border(x, lead.last)]))]
        if order.size < FEWEST_SAMPLES:
            return
        channel, sample, roots = channel[order], sample[order], np.sqrt(levels)
        curves = lead.level, lead.logarithmic, lead.phase.times(1 / _order(lead)), lead.detail
        root = 1 / model.noise.overall_envelope[channel, sample]
        old = _Shared(
            times[order],
            0,
            order.size,
            *curves,
            root=root,
            harmonics=tracks,
            gains=gains / roots,
            channel=channel,
        )
        scale = roots[channel] / root
        new = _fitted(
            old, score_vectors[channel, sample] / scale, excess, lead.is_line and not lead.part.grows
        )
        better = [
            _following(track, new, size, new.dof > old.dof + 0.5)
            for track, size in zip(tracks, sizes, strict=True)
        ]
        if better[0].is_sound(max(model.sensors.limit or 0.5, _LEEWAY * members[0][0].frequency)):
            self.residual[channel, sample] += (old.values - new.values) * scale
            for (source, k), track in zip(members, better, strict=True):
                self.tracks[source][k] = track


def _having(source: Emitter, tracks: list[Track], noise: float) -> Emitter:
    return source.having(*of_tracks(tracks, lambda _: noise), tracks=tuple(tracks))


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


def _fitted(old: Track, rest: Array, noise: float, is_line: bool) -> Track:
    """Given the residual at its samples. A line stays one unless that is plainly dearer."""
    new = refit(old, target := rest + old.values, noise)
    if not is_line:
        return new
    plain = _retuned(old, rest)
    costs = [np.sum((target - each.values) ** 2) / noise + PENALTY * each.dof for each in (plain, new)]
    return plain if costs[0] < costs[1] + _FREEDOM else new


def _retuned(line: Track, rest: Array) -> Track:
    """One step of Gauss–Newton on its frequency, and on any decay, given the residual at its samples."""
    (cosine, sine), since = line.carriers, (line.x - line.x.mean()) / line.length
    columns = line.sizes * np.array([sine, since * sine, cosine, since * cosine][: 3 + line.logarithmic])
    steps = np.append(np.linalg.lstsq(columns.T, rest)[0], 0)

    def moved(curve: Curve, offset: float, slope: float) -> Curve:
        knots = curve.start + curve.spacing * (np.arange(curve.coefficients.size) - 1)
        return curve._replace(
            coefficients=curve.coefficients + offset + slope * (knots - line.x.mean()) / line.length
        )

    level = moved(line.level, *steps[2:4]) if line.logarithmic else line.level.times(1 + steps[2])
    return line.but(level=level, phase=moved(line.phase, *-steps[:2] / TAU))
