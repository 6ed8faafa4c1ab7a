"""Greedy growth: from the peaks of a survey to refined features, and from each of those to a track."""

from collections.abc import Iterator

import numpy as np

from srmd._auto.curves import chain as chains
from srmd._auto.curves.chirplet import Chirplet, best_draw, project, refine
from srmd._auto.curves.curve import gather
from srmd._auto.curves.track import FEWEST_CYCLES, PENALTY, Track, refit
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.survey import LENGTH, most_energies
from srmd._auto.model import FAINTEST
from srmd._base.compiled import Array

PROMISING = 0.55  # Of the threshold: a peak of the survey can gain the rest by chirping and moving.
CAUTION = 4.0  # See `release`; it applies while other modes may still be in the residual.
_PEAK = 2.0  # Times the floor. A lower spectrum is no rival to a track that has passed the threshold.
_MOST_REJECTED = 6  # Tracks that may lose to noise in one pass.
_LARGE_SHARE = 0.2  # Of the energy near its frequency. The loudest stretch of a resonance holds less.
_MAIN = 0.1  # Of the signal's variance. A feature with as much is worth mending, if its track is unsound.
_LOOKS = 15  # Times at which the usual energy at a burst's frequency is taken.
# Real noise has heavy tails: crackles that no Gaussian would give. So where the noise is coloured, a track
# shorter than the first share of the record must hold the second share of what is unexplained.
_BRIEF, _NOTABLE = 0.1, 0.002
_NEAR_NOISE_PEAK = 1.25  # Ratio of frequencies within which a resonance is strong enough to seed tracks.
_DEPTH = 3e-3  # A pass goes down to this share of its strongest feature's energy.
# A chain of short features can hop between several modes, and then leaves about a quarter of their energy
# behind. This is the share that it may leave.
_LEFTOVER = 0.06
_STALE = 0.02  # Of the record. Once new tracks cover so much, the spectrum is taken again.
_FOLLOWED = 4  # Thresholds. A weaker feature is too faint to be followed link by link.
_STILL_THERE = 0.7  # Of a peak's energy. With less left, a track has taken it since the survey.
_CROWD = 300  # Peaks, from which it is quicker to sift them all at once than to look at each.
_FAILED_SEEDS, _FAILED_TRACKS = 6, 2  # That end a pass; more are allowed as the tracks grow in number.
# A continuation is sought at these windows and ratios of frequency, and refined from this share of a
# threshold.
_CONTINUATION_CYCLES, _CONTINUATION_RATIOS, _PROMISING_CONTINUATION = (
    (0.7, 1.5, 3),
    2 ** np.linspace(-0.9, 0.9, 13),
    0.25,
)


class Grower:
    def __init__(self, draft: Draft, rng: np.random.Generator) -> None:
        self.draft, self.rng = draft, rng
        self.noise_peaks: list[float] = []  # Frequencies at which a track lost to noise of that colour.
        self._levels: Array | None = None

    def grow(self, peaks: Array, most: int) -> bool:
        """Add a track for each peak that stands out, up to `most` in all. Returns whether any did."""
        draft, before, failures, strongest = self.draft, len(self.draft.tracks), 0, 0.0
        self._levels, removals, stale = None, 0, 0.0
        for seed in self.seeds(peaks, draft.threshold):
            if len(draft.tracks) >= most or seed.energy < _DEPTH * strongest:
                break
            if (track := self.track(seed, float(draft.floor(seed.frequency)))) is None or self._is_slight(
                track
            ):
                if (failures := failures + 1) > _FAILED_TRACKS + len(draft.tracks) // 2:
                    break
            elif self._is_worth_keeping(track := draft.with_harmonics(track, CAUTION), seed):
                draft.put(track)
                strongest, stale = max(strongest, seed.energy), stale + track.length
                if stale > _STALE * draft.span:
                    self._levels, stale = None, 0.0
            elif (removals := removals + 1) > _MOST_REJECTED:
                break
        return len(draft.tracks) > before

    def _is_slight(self, track: Track) -> bool:
        draft = self.draft
        if draft.floor.is_white:
            return False
        if track.energy < FAINTEST * sum(other.energy for other in draft.tracks):
            return True
        unexplained = draft.left + draft.aside
        return track.duration < _BRIEF * draft.span and track.energy < _NOTABLE * unexplained

    def _is_worth_keeping(self, track: Track, seed: Chirplet) -> bool:
        """Whether to keep the track, or to assign its frequency to noise of that colour.

        One of a few tracks that share a band gains little until the others are in. So a track that takes a
        large share of its band, or is a burst in a quiet one, is kept on trust, for the cost to judge.
        """
        draft, screen = self.draft, self.draft.screen
        if screen.bins.is_even and self._level(seed.frequency) < _PEAK * draft.floor(seed.frequency):
            return True
        if screen.is_real(draft.residual, track) and self._is_one_of_few(seed):
            return True
        if screen.gain(draft.residual, track) > 0:
            return True
        self.noise_peaks.append(seed.frequency)
        return False

    def _is_one_of_few(self, seed: Chirplet) -> bool:
        draft = self.draft
        if seed.energy > _LARGE_SHARE * self.energy_near(seed.frequency):
            return True
        if draft.span < _LOOKS * seed.window:
            return False
        times = draft.x[(np.arange(_LOOKS) * 2 + 1) * draft.x.size // (2 * _LOOKS)]
        samples = draft.samples
        usual = sorted(project(*samples, time, *seed[1:3], 0.0)[0] for time in times)[_LOOKS // 2]
        return bool(seed.energy > draft.threshold * usual)

    def energy_near(self, frequency: float) -> float:
        """That of the residual."""
        bins = self.draft.screen.bins
        near = np.abs(np.log(bins.frequency / frequency)) < np.log(_NEAR_NOISE_PEAK)
        return float((bins.dof * self._spectrum())[near].sum())

    def _spectrum(self) -> Array:
        if self._levels is None:
            self._levels = self.draft.screen.levels(self.draft.residual)
        return self._levels

    def _level(self, frequency: float) -> float:
        return float(np.interp(frequency, self.draft.screen.bins.frequency, self._spectrum()))

    def _noise(self, frequency: float) -> float:
        """The floor; or near one of the `noise_peaks`, the residual's whole spectrum."""
        floor = float(self.draft.floor(frequency))
        near = any(
            1 / _NEAR_NOISE_PEAK < frequency / noise_peaks < _NEAR_NOISE_PEAK
            for noise_peaks in self.noise_peaks
        )
        return max(floor, self._level(frequency)) if near else floor

    def continuations(self) -> bool:
        """Look just past each abrupt end for more of the mode, such as the ringing after a sweep."""
        draft, before = self.draft, len(self.draft.tracks)
        for end in [end for track in draft.tracks for end in track.breaks]:
            if (track := self._continuation(*end)) is not None:
                draft.put(track)
                if draft.significance(track, strict=True) < 1:
                    draft.take(track)
        return len(draft.tracks) > before

    def _continuation(self, way: int, time: float, frequency: float) -> Track | None:
        draft, (x, y) = self.draft, self.draft.samples
        side = slice(np.searchsorted(x, time, "right"), None) if way > 0 else slice(np.searchsorted(x, time))
        x, y = x[side], y[side]
        guesses = [
            Chirplet(time, ratio * frequency, cycles / frequency)
            for cycles in _CONTINUATION_CYCLES
            for ratio in _CONTINUATION_RATIOS
        ]
        energy, guess = max((project(x, y, *each[:4])[0], each) for each in guesses)
        noise = float(draft.floor(guess.frequency))
        if energy < _PROMISING_CONTINUATION * draft.threshold * noise:
            return None
        (seed,), _ = refine(x, y, [guess])
        ends = (x[0], seed.time + 4 * seed.window) if way > 0 else (seed.time - 4 * seed.window, x[-1])
        track = draft.along(chains.of_chirplet(seed, x), seed.window, ends)
        track = track and draft.fitted(track, noise)
        return track if track and track.is_sound(draft.top) else None

    def seeds(self, peaks: Array, threshold: float) -> Iterator[Chirplet]:
        """Refined features, for the peaks that the current residual still holds."""
        draft, failures, samples, count = self.draft, 0, self.draft.samples, len(self.draft.tracks)
        while len(peaks):
            (energy, time, frequency, window), peaks = peaks[0].tolist(), peaks[1:]
            if self.noise_peaks and energy < PROMISING * threshold * self._noise(frequency):
                continue
            if project(*samples, time, frequency, window, 0.0)[0] < _STILL_THERE * energy:
                continue
            guess = best_draw(*samples, Chirplet(time, frequency, window), self.rng)
            (seed,), explained = refine(*samples, [guess])
            oscillates = seed.frequency * min(LENGTH * seed.window, draft.span) >= FEWEST_CYCLES
            in_range = seed.frequency <= draft.top * 1.001
            if oscillates and in_range and explained > threshold * self._noise(seed.frequency):
                yield seed._replace(energy=explained)
                if len(peaks) > _CROWD and count == len(draft.tracks):
                    peaks = self._above_noise_peaks(peaks, threshold)
                elif len(peaks) > _CROWD and draft.screen.bins.is_even and draft.data.root is None:
                    peaks = peaks[most_energies(peaks, draft.residual) > _STILL_THERE * peaks[:, 0]]
                samples, count = draft.samples, len(draft.tracks)
            elif self._noise(frequency) > draft.floor(frequency):
                continue
            elif (failures := failures + 1) > _FAILED_SEEDS + len(draft.tracks):
                return

    def _above_noise_peaks(self, peaks: Array, threshold: float) -> Array:
        """Those that the noise near the `noise_peaks` does not drown."""
        if not self.noise_peaks:
            return peaks
        is_near = np.any(np.abs(np.log(peaks[:, 2:3] / self.noise_peaks)) < np.log(_NEAR_NOISE_PEAK), axis=1)
        levels = np.interp(peaks[:, 2], self.draft.screen.bins.frequency, self._spectrum())
        return peaks[peaks[:, 0] >= PROMISING * threshold * levels * is_near]

    def track(self, seed: Chirplet, noise: float) -> Track | None:
        """The cheapest sound track along the seed's chains."""
        draft, own = self.draft, seed.window / 2
        options = []
        if seed.energy > _FOLLOWED * draft.threshold * noise:
            options = chains.follow(*draft.samples, seed, noise)
        if not options or options[0][1] < own:
            options.insert(0, (chains.of_chirplet(seed, draft.x), own))
        tracks = []
        for chain, window in options:
            if (track := draft.along(chain, window)) is None:
                continue
            for _ in range(2):
                track = draft.fitted(track, self._ambient(track))
            if window == own and seed.energy > _MAIN * draft.x.size and not track.is_sound(draft.top):
                track = self._in_range(track)
            if track.is_sound(draft.top) and (window == own or self._leftover(track) < _LEFTOVER):
                tracks.append(track)
        if len(tracks) < 2:
            return next(iter(tracks), None)
        ambient = float(np.mean([self._ambient(track) for track in tracks]))
        first, last = np.searchsorted(draft.x, [seed.time - 1.5 * seed.window, seed.time + 1.5 * seed.window])

        def cost_near_seed(track: Track) -> float:
            """Elsewhere, a track could gain by running on into another mode."""
            near = slice(max(first - track.first, 0), max(last - track.first, 0))
            values, target = track.values[near], draft.residual[track.where][near]
            return float(
                values @ (values - 2 * target)
                + PENALTY * ambient * track.dof * values.size / track.values.size
            )

        return min(tracks, key=cost_near_seed)

    def _in_range(self, track: Track) -> Track:
        """Its strongest stretch with a frequency above zero. A steep sweep can overshoot before its onset."""
        chain = track.chain
        turns = np.flatnonzero(np.diff(chain[:, chains.FREQUENCY] > 0)) + 1
        stretch = max(np.split(chain, turns), key=lambda links: np.sum(links[:, chains.AMPLITUDE] ** 2))
        ends = stretch[0, chains.TIME], stretch[-1, chains.TIME]
        cut = self.draft.along(stretch, track.window, ends) if turns.size else None
        return refit(cut, self.draft.residual[cut.where], self._ambient(cut)) if cut else track

    def _ambient(self, track: Track) -> float:
        return self.draft.ambient(track, self.draft.residual[track.where] - track.values)

    def _leftover(self, track: Track) -> float:
        """What the track leaves within its chain's resolution, above the noise, over its own energy."""
        rest, count = self.draft.residual[track.where] - track.values, int(track.length / track.window) + 1
        _, weight, step = gather(track.x[track.where], track.carriers[0], rest, count)
        return float((weight @ step**2 - weight.size * self.draft.floor.quietest) / track.energy)
