"""Matching pursuit: survey the residual, grow a track from each feature that stands out, tidy, repeat."""

from collections.abc import Sequence

import numpy as np

from srmd._auto.curves.pieces import Piece, trend_dof
from srmd._auto.curves.track import PLAIN_DOF, SEVERAL, Track
from srmd._auto.kinds.tracks.demodulation import fitted, in_band
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.growth import CAUTION, PROMISING, Grower
from srmd._auto.kinds.tracks.moves import Mover, clusters, harmonise
from srmd._auto.kinds.tracks.survey import Spectrogram, Survey, candidates
from srmd._auto.noise.floor import Floor
from srmd._base.compiled import Array

_REACHES = 1 / 2, 1 / 7  # Of a frequency: for a fundamental that wanders far, and for a higher partial.
_HARMONISED = 2  # The strongest tracks are tried as waves in every pass, as their phase improves.
_MOST_HARMONISED = 24  # In the end.
_MAX_PASSES = 14
_NOISY = 0.1  # Of the tracks' energy. A smaller residual may be their own mistake, which later passes mend.
# No pass starts after this much work: a fixed part, and a part per sample.
_EFFORT, _EFFORT_PER_SAMPLE = 20e6, 100
_OVERTIME, _FRUITFUL = 3, 0.8  # So many times that is allowed, while each pass leaves less than this share.
_LONG = 100_000  # Samples. From here on, a pass that found next to nothing is not worth another survey.
_OVERRUN = 1.3  # Of the budget of work: allowed for finishing.
_MOST_TRACKS, _SAMPLES_PER_TRACK = 40, 400  # A fixed number, and one for so many samples.
_PROGRESS, _STALLED = 0.9, 0.99  # Of the residual's energy, left by a pass: worth another; and not worth one.
_FINISHING_ROUNDS, _QUIETER = 6, 0.8  # After a round that leaves this share, the floor is measured again.
_LONG_WINDOWS, _LOUDEST = 6, 8  # The spectrograms in which a probe looks, and the peaks that it keeps.
_PROBED = 300  # Noise variances: a probe is followed as if its seed were at least this strong.
_FLOODING = 0.02  # Of the energy near its frequency. A track with less cannot have raised the floor.
_CONVINCING = 1.5  # The significance at which a probe's track stays.
# Signs of a patched mistake: a track below this share of the strongest; more than so many tracks that touch;
# and more degrees of freedom than these in an amplitude, or in a trend or in two tracks.
_PATCH, _MOST_CROSSING, _PLAIN_LEVEL, _INTRICATE = 0.02, 3, 4.5, 12


class Pursuit:
    """Fits tracks and a trend to the residual of a draft."""

    def __init__(self, draft: Draft, rng: np.random.Generator, share: float = 1.0) -> None:
        """It may do that `share` of the usual work."""
        self.draft, self.survey, self.rng = draft, Survey(draft.x, draft.top), rng
        self.budget = share * (_EFFORT + _EFFORT_PER_SAMPLE * draft.x.size)
        self._long = list[Spectrogram]()  # Of the last look.
        self.mover, self.noise_peaks = Mover(draft, rng, share), list[float]()

    def trial(self, tries: int, loud: float) -> list[Track]:
        """The strongest few tracks; whole, if they are waves or have a `loud` energy. The draft is kept."""
        peaks, draft, tried = self.look(), self.draft.without([]), list[float]()
        for frequency in np.concatenate([self._loudest(), peaks])[:, 2]:
            if len(tried) < tries and all(abs(frequency / other - 1) > 1 / 3 for other in tried):
                tried.append(frequency)
                guesses = (in_band(draft.data, draft.residual, frequency, k * frequency) for k in _REACHES)
                wholes = (fitted(draft, each, only_waves=each.energy < loud) for each in guesses if each)
                track = next((t for t in wholes if t and (t.partials or t.energy > loud)), None)
                if track and draft.screen.gain(draft.residual, track) > 0:
                    draft.put(track)
        if not draft.tracks:
            Grower(draft, self.rng).grow(peaks, most=tries)
        return draft.tracks

    def rebuild(self, blur: float) -> None:
        """From no tracks: at first as if in noise of variance `blur`, and with no new jumps."""
        draft, least = self.draft, self.draft.least
        draft.least, draft.may_jump = blur, len(draft.trend) > 1
        self.build()
        self._settle()
        draft.least, draft.may_jump = least, True
        self.build()

    def finish(self) -> None:
        """Refit and rearrange the tracks until they settle."""
        self._settle()
        if Grower(self.draft, self.rng).continuations():
            self._settle()
        harmonise(self.draft, _MOST_HARMONISED)

    def build(self) -> None:
        """Add tracks, pass by pass, until no more stand out."""
        draft, grower, mover = self.draft, Grower(self.draft, self.rng), self.mover
        on_trial, may_probe, grower.noise_peaks, least = None, True, self.noise_peaks, np.inf
        for _ in range(_MAX_PASSES):
            floor, peaks = draft.floor, self.look()
            if on_trial is not None and draft.significance(on_trial, strict=True) < _CONVINCING:
                draft.take(on_trial)
                if draft.x.size >= _LONG:
                    draft.floor = floor
                    return
                may_probe, peaks = False, self.look()
            before, on_trial = draft.left, None
            _tidy(mover, CAUTION)
            if not draft.floor.is_white:
                harmonise(draft, _HARMONISED, SEVERAL)
            strongest = next(grower.seeds(peaks, draft.threshold), None)
            draft.fit_trend(rival=strongest.energy if strongest else 0.0)
            grown = strongest is not None and grower.grow(
                peaks, most=_MOST_TRACKS + draft.x.size // _SAMPLES_PER_TRACK
            )
            draft.flexible = True
            left = draft.left / (before + 1e-300)
            if draft.effort > self.budget * (_OVERTIME if left < _FRUITFUL else 1):
                return
            if draft.x.size >= _LONG and left > _STALLED and draft.floor.is_white:
                return
            is_noisy = left * before > _NOISY * sum(track.energy for track in draft.tracks)
            if grown and is_noisy and not draft.floor.is_white:  # There are ever more peaks that stand out.
                cost = draft.rough_cost()
                grown, least = cost < least - draft.threshold, min(cost, least)
            if grown or left <= _PROGRESS:
                continue
            if draft.floor.is_white or not may_probe or (on_trial := self._probe()) is None:
                return

    def _settle(self) -> None:
        draft, mover = self.draft, self.mover
        for _ in range(_FINISHING_ROUNDS):
            before = draft.left
            changed = _tidy(mover, 0.0)
            draft.fit_trend(rival=0.0)
            if draft.effort > _OVERRUN * self.budget:
                return
            if draft.left < _QUIETER * before:
                self.listen()
            elif not changed:
                return

    def look(self) -> Array:
        """Update the noise floor, and return the residual's peaks."""
        spectrograms = self.listen()
        self._long = [] if self.draft.floor.is_white else spectrograms[-_LONG_WINDOWS:]
        return self._peaks(spectrograms, self.draft.floor)

    def listen(self) -> list[Spectrogram]:
        """Update the noise floor."""
        draft, survey = self.draft, self.survey
        spectrograms = survey(draft.data.weighted(draft.residual), self.rng)
        if draft.data.noise is None:
            floor = survey.noise_floor(spectrograms, draft.least)
            draft.floor = floor._replace(levels=floor.levels / draft.spare)
        else:
            draft.floor = Floor.white(max(draft.data.noise**2, draft.least))
        return spectrograms

    def detects_any(self, noise: float) -> bool:
        """Whether any feature stands out from white `noise` of that variance."""
        draft = self.draft
        draft.floor = Floor.white(noise)
        peaks = self._peaks(self.survey(draft.residual, self.rng), draft.floor)
        return any(Grower(draft, self.rng).seeds(peaks, draft.threshold))

    def _loudest(self) -> Array:
        """The peaks with the most energy, even if a coloured floor hides them."""
        if not self._long:
            return np.zeros((0, 4))
        return self._peaks(self._long, Floor.white(self.draft.floor.quietest))[:_LOUDEST]

    def _peaks(self, spectrograms: list[Spectrogram], floor: Floor) -> Array:
        level = PROMISING * self.draft.threshold
        return candidates(spectrograms, self.survey.span, lambda frequency: level * floor(frequency))

    def _probe(self) -> Track | None:
        """Take out the loudest feature on trial: a mode can raise the very floor that hides it."""
        draft, grower = self.draft, Grower(self.draft, self.rng)
        seed = next(grower.seeds(self._loudest(), 0.0), None)
        track = seed and grower.track(seed, min(float(draft.floor(seed.frequency)), seed.energy / _PROBED))
        if not track or track.energy < _FLOODING * grower.energy_near(track.frequency):
            return None
        allowance = draft.threshold * draft.screen.is_real(draft.residual, track)
        if draft.screen.gain(draft.residual, track) < -allowance:
            return None
        draft.put(track)
        return track


def _tidy(mover: Mover, caution: float) -> bool:
    """Refit every track, drop those that no longer stand out, and rearrange the rest."""
    draft = mover.draft
    for track in sorted(draft.tracks, key=lambda track: -track.energy):
        track = draft.polish(track, caution)
        if not (track.is_sound(draft.top) and draft.stands_out(track, strict=caution == 0)):
            draft.take(track)
    return mover(caution)


def is_doubtful(tracks: list[Track], trend: Sequence[Piece]) -> bool:
    """Whether an early mistake may have been patched over with detail."""
    if not tracks:
        return False
    energies = [track.energy for track in tracks]
    patched = min(energies) < _PATCH * max(energies) or trend_dof(trend) > _INTRICATE
    return patched or any(map(_tangled, clusters(tracks)))


def _tangled(tracks: list[Track]) -> bool:
    if all(track.is_rich for track in tracks):
        return False
    if len(tracks) == 1:
        return min(tracks[0].level.dof, tracks[0].phase.dof) > 2 * PLAIN_DOF
    return (
        len(tracks) > _MOST_CROSSING
        or max(track.level.dof for track in tracks) > _PLAIN_LEVEL
        or sum(t.dof // _INTRICATE for t in tracks) > 1
    )
