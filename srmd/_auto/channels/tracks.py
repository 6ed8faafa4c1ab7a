"""Tracks fitted to all channels. A wave has one phase and one envelope, and its own shape in each."""

from dataclasses import dataclass, field

import numpy as np

from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.sensors import Sensors
from srmd._auto.curves.curve import Curve
from srmd._auto.curves.pieces import border
from srmd._auto.curves.track import FEWEST_SAMPLES, PENALTY, Track, refit
from srmd._auto.curves.waves import quadrature
from srmd._auto.modes.parts import of_tracks
from srmd._base.compiled import TAU, Array

Member = tuple[Emitter, int]  # A source, and the place of one of its tracks.

_FAINT = 1e-3  # Of a wave's energy over the noise. A channel with less says nothing of its time course.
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


def refit_tracks(sources: list[Emitter], sensors: Sensors, top: float) -> None:
    """Those of the `sources`, each wave's harmonics together. Frequencies stay below about `top`."""
    waves: dict[object, list[Member]] = {}
    for source in sources:
        for k, track in enumerate(source.tracks):
            waves.setdefault((track.parent or track, *source.delays), []).append((source, k))
    noises = {source: sensors.noise(source) for source in sources if source.tracks}
    errors: dict[Emitter, float] = {}
    for members in waves.values():
        members.sort(key=lambda each: -each[0].tracks[each[1]].energy * each[0].strength)
        lead = members[0][0]
        (score_vectors, levels), (ratios, correlation) = (
            sensors.score_vector(lead.mode.frequency),
            noises[lead],
        )
        scores = lead.gains / np.sqrt(levels := levels * ratios)
        # By so much does their correlation raise the noise that the channels share.
        excess = max(
            np.vdot(scores, correlation @ scores).real / (np.vdot(scores, scores).real + 1e-300), 1.0
        )
        _refit(members, sensors, score_vectors, levels, excess, max(top, 1.1 * lead.mode.frequency))
        errors |= {each: excess / (np.abs(each.gains) ** 2 @ (1 / levels) + 1e-300) for each, _ in members}
    for source, error in errors.items():
        source.take(*of_tracks(source.tracks, lambda _, error=error: error))  # type: ignore[misc]


def _refit(
    members: list[Member], sensors: Sensors, score_vectors: Array, levels: Array, excess: float, top: float
) -> None:
    """One wave, whose strongest harmonic comes first. It updates the residual of the `sensors`."""
    x, tracks = sensors.x, tuple(source.tracks[k] for source, k in members)
    lead, delays = tracks[0], members[0][0].delays
    sizes = [float(np.linalg.norm(each.sizes) / (np.linalg.norm(lead.sizes) + 1e-300)) for each in tracks]
    gains = np.array([source.gains * size for (source, _), size in zip(members, sizes, strict=True)])
    strengths = np.sum(np.abs(gains) ** 2, axis=0) / levels
    channel, sample = np.nonzero(sensors.seen & (strengths > _FAINT * strengths.sum())[:, None])
    order = np.argsort(times := x[sample] - delays[channel], kind="stable")
    order = order[slice(*np.searchsorted(times[order], [border(x, lead.first), border(x, lead.last)]))]
    if order.size < FEWEST_SAMPLES:
        return
    channel, sample, roots = channel[order], sample[order], np.sqrt(levels)
    curves = lead.level, lead.logarithmic, lead.phase.times(1 / _order(lead)), lead.detail
    root = 1 / sensors.overall_envelope[channel, sample]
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
    new = _fitted(old, score_vectors[channel, sample] / scale, excess, lead.is_line and not lead.part.grows)
    better = [
        _following(track, new, size, new.dof > old.dof + 0.5)
        for track, size in zip(tracks, sizes, strict=True)
    ]
    if better[0].is_sound(top):
        sensors.residual[channel, sample] += (old.values - new.values) * scale
        for (source, k), track in zip(members, better, strict=True):
            source.tracks[k] = track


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
