"""The main loop: survey the residual, grow a track from each feature that stands out, tidy, repeat."""

from collections.abc import Callable

import numpy as np

from srmd._auto.model import Model
from srmd._auto.tracks.demodulation import whole_track
from srmd._auto.tracks.floor import Floor, estimate_floor
from srmd._auto.tracks.growth import CAUTION, PROMISING, Grower
from srmd._auto.tracks.moves import Mover, clusters, harmonise
from srmd._auto.tracks.survey import Spectrogram, Survey, candidates
from srmd._auto.tracks.track import PLAIN_DOF, SEVERAL, Track
from srmd._auto.trend import trend_dof, trend_values
from srmd._base.compiled import Array

_REACHES = 1 / 2, 1 / 7  # Of a frequency: for a fundamental that wanders far, and for a higher partial.
_HARMONISED = 2  # The strongest tracks are tried as waves in every pass, as their phase improves.
_MAX_PASSES = 14
_EFFORT = 20e6, 100  # No pass starts after this much work: a fixed part, and a part per sample.
_OVERTIME, _PAYING = 3, 0.8  # So many times that is allowed, while each pass leaves less than this share.
# Noise variance over the strongest track's energy: about 10 and 5 dB on 1000 samples. In such noise a
# track cannot afford the detail with which it would hide a wrong turn.
_BLURS = (3e-4, 1e-3)
# Samples in the record, since each restart surveys all of it; and tracks, since more are no patched mistake.
_RESTART_UP_TO = 6000, 24
_LONG = 100_000  # Samples. From here on, a pass that found only faint tracks is not worth another survey.
_OVERRUN = 1.3, 2  # Of the budget of work: allowed for finishing, and for restarts.
_MOST_TRACKS = 40, 400  # A fixed number, and one for so many samples.
_PROGRESS, _STALLED = 0.9, 0.99  # Of the residual's energy, left by a pass: worth another; and not worth one.
_FINISHING_ROUNDS, _QUIETER = 6, 0.8  # After a round that leaves this share, the floor is measured again.
_LONG_WINDOWS, _LOUDEST = 6, 8  # The spectrograms in which a probe looks, and the peaks that it keeps.
_PROBED = 300  # Noise variances: a probe is followed as if its seed were at least this strong.
_CONVINCING = 1.5  # The significance at which a probe's track stays.
# Signs of a patched mistake: a track below this share of the strongest; more than so many tracks that touch;
# and more degrees of freedom than these in an amplitude, or in a trend or in two tracks.
_PATCH, _MOST_CROSSING, _PLAIN_LEVEL, _INTRICATE = 0.02, 3, 4.5, 12


class Pursuit:
    """Fits tracks and a trend to the residual of `model`. A restart may put another model in its place."""

    def __init__(self, model: Model, survey: Survey, noise: float | None, rng: np.random.Generator) -> None:
        self.model, self.survey, self.rng = model, survey, rng
        self.known_noise = noise
        self.budget = _EFFORT[0] + _EFFORT[1] * model.x.size
        self.loudest = np.zeros((0, 4))
        self.outline = model.trend  # The trend before there were tracks, with any jumps that were plain then.
        self.mover, self.ceded = Mover(model, rng), list[float]()

    def trial(self, tries: int) -> list[Track]:
        """The strongest few tracks, as whole waves if they are. The model stays as it is."""
        peaks, model, tried = self._survey(self.model), self.model.without([]), list[float]()
        for frequency in np.concatenate([self.loudest, peaks])[:, 2]:
            if len(tried) < tries and all(abs(frequency / other - 1) > 1 / 3 for other in tried):
                tried.append(frequency)
                wholes = (
                    whole_track(model, frequency, share * frequency, only_waves=True) for share in _REACHES
                )
                track = next((each for each in wholes if each and each.partials), None)
                if track and model.criterion.gain(model.residual, model.part([track])) > 0:
                    model.put(track)
        if not model.tracks:
            Grower(model, self.rng).grow(peaks, most=tries)
        return model.tracks

    def build(self, report: Callable[[str], None]) -> None:
        """Add tracks, pass by pass, until no more stand out."""
        self.outline = self.outline if self.model.tracks else self.model.trend
        self._build(self.mover, report)

    def finish(self, report: Callable[[str], None]) -> None:
        """Refit and rearrange the tracks until they settle."""
        report(f"refining {len(self.model.tracks)} tracks")
        self._finish(self.mover)
        if Grower(self.model, self.rng).sequels():
            self._finish(self.mover)

    def restart(self, report: Callable[[str], None]) -> None:
        """Fit a complicated model of a short record anew, and keep the cheapest."""
        is_small = self.model.x.size <= _RESTART_UP_TO[0] and len(self.model.tracks) <= _RESTART_UP_TO[1]
        for blur in _BLURS if is_small else ():
            if not _doubtful(self.model) or self.model.effort > _OVERRUN[1] * self.budget:
                break
            self._start_again(blur, report)

    def _start_again(self, blur: float, report: Callable[[str], None]) -> None:
        """Fit the whole signal anew. The outline comes first: as if in more noise, and with no new jumps."""
        first = self.model
        y = first.without(first.tracks).residual + trend_values(first.x, first.trend)
        model = self.model = Model(first.x, y, first.top, first.criterion)
        mover = Mover(model, self.rng)
        model.least, model.may_jump = blur * max(track.energy for track in first.tracks), False
        if len(self.outline) > 1:
            model.may_jump = True
            model.set_trend(self.outline)
        else:
            model.fit_trend(rival=float(y @ y))
        self._build(mover, report)
        self._finish(mover)
        model.least, model.may_jump = first.least, True
        self._build(mover, report)
        self._finish(mover)
        if Grower(model, self.rng).sequels():
            self._finish(mover)
        second = self.model
        self.model = second if _cheaper(second, first) else first
        self.model.effort = first.effort + second.effort

    def _build(self, mover: Mover, report: Callable[[str], None]) -> None:
        model, grower = self.model, Grower(self.model, self.rng)
        on_trial, may_probe, grower.ceded = None, True, self.ceded
        for count in range(1, _MAX_PASSES + 1):
            report(f"pass {count}: {len(model.tracks)} tracks")
            peaks = self._survey(model)
            if on_trial is not None and model.significance(on_trial, strict=True) < _CONVINCING:
                model.take(on_trial)
                may_probe, peaks = False, self._survey(model)
            before, on_trial = float(model.residual @ model.residual), None
            _tidy(mover, CAUTION)
            if not model.floor.is_white:
                harmonise(model, _HARMONISED, SEVERAL)
            strongest = next(grower.seeds(peaks, model.threshold), None)
            model.fit_trend(rival=strongest.energy if strongest else 0.0)
            grown = strongest is not None and grower.grow(
                peaks, most=_MOST_TRACKS[0] + model.x.size // _MOST_TRACKS[1]
            )
            model.flexible = True
            left = float(model.residual @ model.residual) / (before + 1e-300)
            if model.effort > self.budget * (_OVERTIME if left < _PAYING else 1):
                return
            if model.x.size >= _LONG and left > _STALLED and model.floor.is_white:
                return
            if grown or left <= _PROGRESS:
                continue
            if model.floor.is_white or not may_probe or (on_trial := self._probe()) is None:
                return

    def _finish(self, mover: Mover) -> None:
        model = self.model
        for _ in range(_FINISHING_ROUNDS):
            before = float(model.residual @ model.residual)
            changed = _tidy(mover, 0.0)
            model.fit_trend(rival=0.0)
            if model.effort > _OVERRUN[0] * self.budget:
                return
            if model.residual @ model.residual < _QUIETER * before:
                self._survey(model)
            elif not changed:
                return

    def _survey(self, model: Model) -> Array:
        """Update the noise floor, and return the residual's peaks."""
        survey = self.survey
        spectrograms = survey(model.residual, self.rng)
        if self.known_noise is None:
            floor = estimate_floor(spectrograms, survey.cells, survey.top, model.least)
            model.floor = floor._replace(levels=floor.levels / model.spare)
        else:
            model.floor = Floor.white(max(self.known_noise**2, model.least))
        if not model.floor.is_white:
            self.loudest = self._peaks(spectrograms[-_LONG_WINDOWS:], Floor.white(model.floor.levels.min()))[
                :_LOUDEST
            ]
        return self._peaks(spectrograms, model.floor)

    def _peaks(self, spectrograms: list[Spectrogram], floor: Floor) -> Array:
        level = PROMISING * self.model.threshold
        return candidates(spectrograms, self.survey.span, lambda frequency: level * floor(frequency))

    def _probe(self) -> Track | None:
        """Take out the loudest feature on trial: a mode can raise the very floor that hides it."""
        model, grower = self.model, Grower(self.model, self.rng)
        seed = next(grower.seeds(self.loudest, 0.0), None)
        track = seed and grower.track(seed, min(float(model.floor(seed.frequency)), seed.energy / _PROBED))
        trusted = grower.may_trust(seed.frequency) if seed else False
        if (
            not track
            or model.criterion.gain(model.residual, model.part([track])) < -model.threshold * trusted
        ):
            return None
        model.put(track)
        return track


def _energy(track: Track) -> float:
    return track.energy


def _tidy(mover: Mover, caution: float) -> bool:
    """Refit every track, drop those that no longer stand out, and rearrange the rest."""
    model = mover.model
    for track in sorted(model.tracks, key=lambda track: -track.energy):
        track = model.polish(track, caution)
        if not (track.is_sound(model.top) and model.stands_out(track, strict=caution == 0)):
            model.take(track)
    return mover(caution)


def _cheaper(rival: Model, model: Model) -> bool:
    if not rival.tracks:
        return False
    ambient = min(each.ambient(max(each.tracks, key=_energy)) for each in (model, rival))
    noise = max(min(each.noise(max(each.tracks, key=_energy)) for each in (model, rival)), ambient)
    return rival.total_cost(noise) < model.total_cost(noise)


def _doubtful(model: Model) -> bool:
    """Whether an early mistake may have been patched over with detail."""
    if not model.tracks:
        return False
    energies = [track.energy for track in model.tracks]
    patched = min(energies) < _PATCH * max(energies) or trend_dof(model.trend) > _INTRICATE
    return patched or any(map(_tangled, clusters(model.tracks)))


def _tangled(tracks: list[Track]) -> bool:
    if all(track.is_rich for track in tracks):
        return False
    if len(tracks) == 1:
        return min(tracks[0].level.dof, tracks[0].phase.dof) > 2 * PLAIN_DOF
    return (
        len(tracks) > _MOST_CROSSING
        or max(track.level.dof for track in tracks) > _PLAIN_LEVEL
        or sum(t.dof > _INTRICATE for t in tracks) > 1
    )
