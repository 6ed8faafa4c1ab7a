"""The search: which events, tracks, bands and trend describe a signal most cheaply."""

from collections.abc import Callable

import numpy as np

from srmd._auto import bands, events, rivalry, tones
from srmd._auto.criterion import Criterion, Part
from srmd._auto.mode import NEGLIGIBLE
from srmd._auto.model import Model
from srmd._auto.stationary import fitting
from srmd._auto.stationary.process import Process
from srmd._auto.stationary.terms import POWER
from srmd._auto.swell import with_swells
from srmd._auto.tracks import lines
from srmd._auto.tracks.floor import Floor
from srmd._auto.tracks.moves import harmonise
from srmd._auto.tracks.pursuit import Pursuit
from srmd._auto.tracks.survey import Survey
from srmd._auto.tracks.track import Track
from srmd._base.compiled import Array

_QUIETEST = 1e-3  # The noise is taken to be at least this share of the detrended signal.
_TRIAL_TRACKS = 3  # Grown to see whether they explain the pulses.
_SHARED = 0.3  # Of the events. Tracks that explain less of them are something else, and no rival.
_GAUSSIAN, _LITTLE = 3.0, 0.1  # The kurtosis of noise; the share that a wave may leave and say it all.
_FAIR_SHARE = 0.1  # Of the variance. With this much in bands, no rearranging of tracks will remove them.
# Where uneven times show nothing below half their mean rate, a tone is sought up to half the rate of this
# share of the closest pairs, but for pairs closer than the second number, in steps.
_CLOSE_PAIRS, _CLOSEST = 0.1, 0.004
_REGROWN = 0.005  # Of the variance. Overshadowed tracks with less are not worth another search.
# Of a trend with three jumps. More could be a square wave, and waits until the tracks are in.
_EARLY_DOF = 26
_RINGING = 8  # Times their rate. Events of a higher frequency ring a resonance, and are no wave.
_NOTABLE = 0.01  # Of the variance. A fainter band waits to be tried as a track until the lines are in.
_LINE_ROUNDS = 3  # A strong line hides its neighbours until it is out of the way.


class Search:
    """Fits `y`, of order 1, at the sorted times `x`, which start at 0 and are about 1 apart."""

    def __init__(self, x: Array, y: Array, top: float | None, noise: float | None, seed: int) -> None:
        detrended = y - np.polynomial.Chebyshev.fit(x, y, 2)(x)
        least = max(_QUIETEST**2 * float(np.var(detrended)) + 1e-13, (noise or 0.0) ** 2)
        survey, self.criterion = Survey(x, top or 0.5), Criterion(x, least)
        model = Model(x, y, survey.top, self.criterion)
        self.pursuit = Pursuit(model, survey, noise, np.random.default_rng(seed))
        self.may_look_higher = top is None
        self.events: events.Events | None = None

    @property
    def model(self) -> Model:
        return self.pursuit.model

    @property
    def process(self) -> Process:
        """The bands, the slow wandering and the background: all that is random."""
        return self.criterion.process

    def run(self, report: Callable[[str], None]) -> "Search":
        self._outline()
        self._add_events(against_tracks=True)
        self.pursuit.build(report)
        self._refit_events()

        overshadowed = self._demote(is_early=True)
        rivalry.promote(self.model, _NOTABLE)
        self._refine([track for track in overshadowed if track in self.model.tracks], report)
        self._add_events(against_tracks=False)

        self._demote(is_early=False)
        self._add_lines()
        rivalry.promote(self.model, 0.0)
        harmonise(self.model)
        criterion, residual = self.criterion, self.model.residual
        process = fitting.resolved(criterion.bins, residual, criterion.least, self.process)
        faintest = NEGLIGIBLE * sum(track.energy for track in self.model.tracks) / residual.size
        criterion.process = with_swells(process, residual, self.model.top, faintest=faintest)
        return self

    def background(self) -> "Search":
        """Only the trend and the process, for a signal whose oscillations are known."""
        self._outline()
        self.model.floor = Floor.white(self.process.white)
        self.model.fit_trend(rival=0.0)
        self._demote(is_early=False)
        return self

    def _outline(self) -> None:
        """A stiff trend with any plain jumps, and the colour of what it leaves."""
        model = self.model
        model.fit_trend(rival=float(model.residual @ model.residual))
        self._fit_roughly()
        rivalry.add_jumps(model, _EARLY_DOF)
        if len(model.trend) > 1:
            self._fit_roughly()

    def at(self, x: Array, stiff: bool = False) -> Array:
        """The fit at other sorted times, with what the process expects there.

        If `stiff`, no one sample can draw that far toward itself.
        """
        process, residual = self.process, self.model.residual
        if stiff:
            surprise = float(np.exp(process.log_determinant / residual.size))
            process = Process(process.x, process.white + surprise, process.terms, process.swell)
        values = self.model.at(x) + process.mean(process.solve(residual), np.arange(len(process.terms)), x)
        if self.events:
            values += np.interp(x, np.arange(self.events.train.size), self.events.train.values, 0, 0)
        return values

    def _fit_roughly(self) -> None:
        self.criterion.process = fitting.rough(self.criterion.bins, self.model.residual, self.criterion.least)

    def _add_events(self, against_tracks: bool) -> None:
        """Pulses can also be a harmonic wave, or the beats of a few tracks; if so, the two are weighed."""
        model, criterion = self.model, self.criterion
        if model.residual @ model.residual < NEGLIGIBLE * sum(track.energy for track in model.tracks):
            return
        if self.events or not events.plausible(criterion.bins, self.process, model.residual):
            return
        tracks = self.pursuit.trial(_TRIAL_TRACKS) if against_tracks else []
        rival, found = model.part(tracks), None
        rest = model.residual - rival.values
        # A sawtooth has corners, which alias, but it is never at rest as a train of pulses is.
        is_full = np.mean(rival.values**4) < _GAUSSIAN * np.var(rival.values) ** 2
        is_wave = is_full and any(t.is_rich for t in tracks) and np.var(rest) < _LITTLE * np.var(rival.values)
        if not is_wave and (not tracks or events.plausible(criterion.bins, self.process, rest)):
            found = events.propose(criterion.bins, self._bridge(), model.residual)
        if found and found.frequency <= model.top:
            swing = found.values - found.values.mean()
            if rival.values @ swing < _SHARED * (swing @ swing):
                rival = model.part([])
            part = Part.of(model.x.size, [found])
            if criterion.advantage(model.residual, (part, self.process), (rival, self.process)) > 0:
                self.events, tracks = found, []
                model.residual -= found.values
                self._fit_roughly()
        for track in tracks:
            if track.partials or not found:
                model.put(track)
                model.flexible |= track.is_rich

    def _bridge(self) -> Process:
        """A process that is good enough to fill the gaps between the samples."""
        return (
            self.process if self.criterion.bins.is_even else rivalry.refitted(self.model, self.model.residual)
        )

    def _refit_events(self) -> None:
        if self.events:
            model = self.model
            bridge = self._bridge()
            model.residual += self.events.values
            self.events = events.refit(self.events, self.criterion.bins, bridge, model.residual)
            model.residual -= self.events.values if self.events else 0.0
        if self.events and self.events.frequency < _RINGING * (rate := self.events.rate):
            pulses = Part.of(self.model.x.size, [self.events])
            self.events = None if rivalry.prefers_a_wave(self.model, pulses, rate) else self.events

    def _demote(self, is_early: bool) -> list[Track]:
        """Fit the process in full, and let it contest the tracks and the trend."""
        self.criterion.process = rivalry.refitted(self.model, self.model.residual)
        rivalry.add_jumps(self.model)
        tones.retune(self.model)
        return rivalry.demote(self.model, is_early)

    def _refine(self, overshadowed: list[Track], report: Callable[[str], None]) -> None:
        """Settle the tracks with the slow noise out of the way, growing anew those that it overshadowed."""
        model, process = self.model, self.process
        in_bands = sum(process.terms[band.terms, POWER].sum() for band in bands.find(process, model.top)[0])
        hum = rivalry.hum(model, min((track.frequency for track in model.tracks), default=0.0))
        model.residual -= hum
        model.hum = float(hum @ hum)
        brief = [track for track in overshadowed if not track.partials and track.duration < model.span / 2]
        for track in brief:
            model.take(track)
        self._fit_roughly()
        if sum(track.energy for track in brief) > _REGROWN * model.x.size:
            self.pursuit.ceded.clear()
            self.pursuit.build(report)
        self.pursuit.finish(report)
        if in_bands < _FAIR_SHARE and not model.hum:
            self.pursuit.restart(report)
        self.model.residual += hum
        self.model.hum, self.criterion.process = 0.0, process

    def _add_lines(self) -> None:
        model, criterion, before = self.model, self.criterion, len(self.model.tracks)
        for _ in range(_LINE_ROUNDS):
            found = lines.find(bands.without_peaks(self.process), model.residual, model.top, criterion.least)
            if not tones.add_lines(model, found):
                break
        if model.x.size < lines.SHORT and not model.tracks:
            tones.add_loudest_tone(model)
        if self.may_look_higher and not model.tracks and not criterion.bins.on_grid:
            steps = np.diff(model.x)
            top = 0.5 / max(np.quantile(steps[steps > 0], _CLOSE_PAIRS), _CLOSEST)
            tones.add_lines(model, lines.find(self.process, model.residual, top, criterion.least, most=1))
        if len(model.tracks) > before and not len(self.process.terms):
            for _ in range(2):
                model.fit_trend(rival=0.0)
                for track in model.tracks[before:]:
                    model.polish(track)
