"""The joint search: aim a beam, let the engine find modes in it, and fit each to all the channels."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy import ndimage, special

from srmd._auto.channels.bands import refit_bands
from srmd._auto.channels.beams import Field
from srmd._auto.channels.drifts import refit_drifts
from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.impacts import refit_impacts
from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.tracks import refit_tracks
from srmd._auto.channels.trains import refit_trains
from srmd._auto.curves.track import PENALTY
from srmd._auto.data import Data, scaled_errors
from srmd._auto.kinds.tracks.component import LOOK_ELSEWHERE
from srmd._auto.modes import assembly
from srmd._auto.modes.mode import NEGLIGIBLE
from srmd._auto.modes.sources import join_sources
from srmd._auto.search import search
from srmd._base.compiled import Array
from srmd._samples import MIN_SAMPLES

# Between these, as many as there are channels, so that it costs no more than fitting each.
_FEWEST_BEAMS, _MOST_BEAMS = 3, 10
_ALONE = 0.5  # A channel with this share of what stands out is searched by itself first.
_ALIGNED = 0.7  # The share of a source that another's beam must gather, for them to be sought together.
_INTRICATE = 12  # Degrees of freedom. A track with more may be making up for a poor beam.
_EXACT = 1e-4  # Of the channels. What is left below this is the error of the atoms.
_ALARMS = 1e-4  # The chance of a false tone if the noise were known. As it is not, they are far commoner.
_OWN = 0.1  # Of a track: the least that the others cannot imitate. With less, two can grow and cancel.
_FULL = 0.9  # Of the longest channel. A shorter one may fail to part two tracks that the others do.
_TONE_DOF, _PER_BAND_DOF = 3, 1.0
_SWEEPS, _FINAL_SWEEPS = 2, 3  # Of the joint fit: after each beam, and at the end.


class JointSearch:
    """For `y` (C, m), of order 1 with NaN in its gaps, at the sorted times `x`, which are about 1 apart.

    So many rows `together` are one channel, as the two parts of a complex one are. `errors` are like `y`.
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        errors: Array | None,
        together: int,
        is_complex: bool,
        top: float | None,
        seed: int,
    ) -> None:
        self.x, self.together, self.top, self.seed = x, together, top, seed
        self.is_complex = is_complex
        self.sensors, self.sources = Sensors(x, y, errors), list[Emitter]()

    def run(self, report: Callable[[str], None]) -> "JointSearch":
        """Face what stands out until nothing does. Then look again at each source that may be amiss."""
        sensors, tried, revisited = self.sensors, list[Array](), set[Emitter]()
        was_fruitful = True
        for count in range(1, int(np.clip(len(sensors.y), _FEWEST_BEAMS, _MOST_BEAMS)) + 1):
            report(f"beam {count}: {len(self.sources)} sources")
            field = Field(sensors, sensors.residual)
            gains, is_clear = field.brightest(tried)
            doubtful = [
                source for source in self.sources if source not in revisited and _is_intricate(source)
            ]
            strengths = np.abs(gains) ** 2 / np.sum(field.root**2, axis=1)
            if count == 1 and strengths.max() > _ALONE * strengths.sum() and len(gains) > 1:
                # A source that reaches the channels at different times is whole in one, and combed in a sum.
                seen = sensors.seen[strongest := np.argmax(strengths)]
                errors = None if sensors.errors is None else sensors.errors[strongest, seen]
                self._admit(self._modes(seen, sensors.residual[strongest, seen], errors))
            elif not any(source.delays.any() for source in doubtful) and (
                is_clear or (was_fruitful and not doubtful)
            ):
                tried.append(gains)
                before = len(self.sources)
                self._admit(self._look(gains, []))
                was_fruitful = len(self.sources) > before
            elif doubtful:
                revisited |= self._revisit(
                    max(doubtful, key=lambda s: (s.delays.any(), sensors.evidence(s))), field
                )
            else:
                break
        self._settle(_FINAL_SWEEPS)
        for source in self.sources:
            source.mode.energy = source.strength * float(np.sum(source.wave(self.x).real ** 2))
            source.mode.gains, source.mode.tracks = source.gains, source.tracks
        join_sources([source.mode for source in self.sources], Data(self.x, sensors.y[0]))
        return self

    def _look(self, gains: Array, again: list[Emitter], delays: Array | None = None) -> list[Emitter]:
        """The modes in a beam, with the sources to be found `again` put back.

        Bands always are, since taking one out leaves a notch whose rims would pass for more.
        """
        sensors = self.sensors
        back = [
            source for source in self.sources if source in again or source.is_band or source.mode.impact_cycle
        ]
        channels = sum(map(sensors.values, back), sensors.residual)
        if channels.std() < _EXACT:
            return []
        rest = sensors.residual
        if delays is not None and delays.any():
            channels, rest = (self._aligned(each, delays) for each in (channels, rest))
        found = self._modes(*Field(sensors, rest).beam(gains, channels))
        for source in found:
            source.delays += 0 if delays is None else delays
        return found

    def _aligned(self, channels: Array, delays: Array) -> Array:
        pairs = zip(channels, delays, strict=True)
        if self.sensors.bins.is_even:
            return np.array([ndimage.shift(row, -delay, mode="mirror") for row, delay in pairs])
        return np.array([np.interp(self.x + delay, self.x, row) for row, delay in pairs])

    def _modes(self, kept: Array, values: Array, errors: Array | None) -> list[Emitter]:
        """What the engine finds in one signal, whose samples are at the times `kept`."""
        x = self.x[kept]
        if np.unique(x).size < MIN_SAMPLES or not np.ptp(values):
            return []
        errors = None if errors is None else scaled_errors(errors, values.std())
        values = np.round((values - values.mean()) / values.std(), 9)
        model = search(Data(x - x[0], values, self.top, errors=errors), self.seed)
        modes = [mode for mode in assembly.modes(model, 0.0, None, {}) if mode.kind != "trend"]
        for first, other in combinations([mode for mode in modes if mode.impact_cycle], 2):
            # Each channel will have its own bands.
            if first.impact_cycle is other.impact_cycle and first in modes and other in modes:
                first.absorb(other)
                modes.remove(other)
        return [
            Emitter(mode, self.x, len(self.sensors.y), x[0])
            for mode in sorted(modes, key=lambda m: -m.energy)
        ]

    def _admit(self, found: list[Emitter]) -> None:
        """Of two views of one source, the one that explains more stays.

        A band or a train that has been fitted to all channels can gain nothing from another.
        """
        known, bins = list(self.sources), self.sensors.bins
        for new in found:
            rivals = [old for old in known if old in self.sources and old.is_a_view_of(new, bins)]
            if any(old.forms or (old.is_band and new.is_band) for old in rivals):
                continue
            trial = [*(source for source in self.sources if source not in rivals), new]
            if not rivals or self._is_better(trial, self.sources, new):
                self.sources = trial
        if found:
            self.sensors.solve(self.sources)
            self.sensors.learn_noise(self.sources)
            self._settle(_SWEEPS, [source for source in self.sources if source not in known])

    def _revisit(self, source: Emitter, field: Field) -> set[Emitter]:
        """Seek a source, and others from its direction, in its own beam. Returns the old and the new.

        Unless the new are better as a whole, their tracks join the old, and the cost chooses among them all.
        """
        facing = field.direction(source.gains)
        again = [
            each
            for each in self.sources
            if not (each.forms or each.is_band)
            and abs(np.vdot(facing, field.direction(each.gains_after(source.delays)))) ** 2 > _ALIGNED
        ]
        found, before = self._look(source.gains, again, source.delays), self.sources
        others = [each for each in before if each not in again]
        pairs = [(old, new) for new in found for old in others if not (old.tracks and new.tracks)]
        views = list(dict.fromkeys(new for old, new in pairs if old.is_a_view_of(new, self.sensors.bins)))
        found = [new for new in found if new not in views]
        self.sources = others + found
        self._settle(_SWEEPS, found)
        if not self._is_better(self.sources, before, source):
            self.sources = before + [new for new in self.sources if new.tracks and new not in before]
        self._settle(0)
        self._admit(views if source.is_band else [])
        return {source, *again, *found, *views}

    def _is_better(self, trial: list[Emitter], current: list[Emitter], judge: Emitter) -> bool:
        """By the likelihood in the noise around the source `judge`, and the penalty of their freedom."""
        sensors, costs, ratios = self.sensors, [], np.array(np.inf)
        for sources in (trial, current):
            sensors.solve(sources)
            rests = zip(sensors.processes, sensors.residual, sensors.seen, strict=True)
            squares = np.array([np.sum(process.whiten(rest[seen]) ** 2) for process, rest, seen in rests])
            costs.append((squares, sum(map(self._penalty, sources))))
            ratios = np.minimum(ratios, sensors.noise(judge)[0])
        return bool(np.sum((costs[0][0] - costs[1][0]) / ratios) + costs[0][1] - costs[1][1] < 0)

    def _settle(self, sweeps: int, some: list[Emitter] | None = None) -> None:
        """Fit time courses and gains in turn, and drop the sources that noise could have given."""
        sensors = self.sensors
        has_forms = not self.is_complex and len(sensors.y) > 1  # A complex channel's parts share one.
        for source in (self.sources if some is None else some) if sweeps else ():
            source.set_drifts({})
        sensors.solve(self.sources)
        for sweep in range(sweeps):
            moving = self.sources if some is None else some
            for source in moving if sweep == 0 and sensors.bins.on_grid else ():
                if source.has_bandwidth:
                    self._find_delays(source)
            refit_tracks(moving, sensors, self.top or 0.5)
            if has_forms:
                refit_trains(moving, sensors, self.sources, explore=sweep == 1)
                refit_impacts(moving if sweep == sweeps - 1 else [], sensors)
            sensors.solve(self.sources)
            if sweep == sweeps - 1 and any(source.is_band for source in moving):
                self.sources = refit_bands(self.sources, sensors)
                sensors.solve(self.sources)
            if sweep == sweeps - 1 and has_forms:
                refit_drifts(moving, sensors)
                sensors.solve(self.sources)
        # A poor newcomer, or a noise learnt beside one, can make others seem to fail. They are judged again.
        if self._failing(self.sources):
            self._prune(some or [])
        self._prune(self.sources)

    def _failing(self, some: list[Emitter]) -> Emitter | None:
        """Of those among `some` that are needless, the one with the least to spare."""
        energies = {each: each.strength * np.sum(np.abs(each.wave(self.x)) ** 2) for each in self.sources}
        least, margins = NEGLIGIBLE**2 * sum(energies.values()), {}
        for source in (each for each in some if each in energies):
            margin = np.nan_to_num(self.sensors.evidence(source)) - self.needed(source)
            margins[source] = margin if source.own_tracks or energies[source] > least else -np.inf
        counts = self.sensors.seen.sum(axis=1)
        is_full = counts >= _FULL * counts.max()
        copies = [each for each in margins if each.tracks and each.own[is_full].min() < _OWN]
        failing = copies + [each for each in margins if margins[each] <= 0]
        return min(failing, key=margins.__getitem__, default=None)

    def _prune(self, some: list[Emitter]) -> None:
        """One at a time, since each of two views of a source is needless beside the other."""
        while failing := self._failing(some):
            self.sources = [source for source in self.sources if source is not failing]
            self.sensors.solve(self.sources)
        self.sensors.learn_noise(self.sources)
        self.sensors.solve(self.sources)

    def _find_delays(self, source: Emitter) -> None:
        sensors, before = self.sensors, source.delays.copy()
        score_vectors, noises = sensors.score_vector(source.mode.frequency)
        noises = noises * sensors.noise(source)[0]
        source.find_delays(self.x, score_vectors + sensors.values(source), noises, self.together)
        if (source.delays != before).any():
            sensors.solve(self.sources)

    def _penalty(self, source: Emitter) -> float:
        return PENALTY * (len(source.gains) + source.drift_dof) + (
            source.penalty or PENALTY * self._dof(source)
        )

    def _dof(self, source: Emitter) -> float:
        """Of its time course. A band has two for each frequency that it fills."""
        if not source.is_band:
            return sum(track.dof for track in source.own_tracks)
        power = np.abs(self.sensors.bins.transform(source.wave(self.x).real))
        return float(2 * power.sum() ** 2 / (power @ power + 1e-300))

    def needed(self, source: Emitter) -> float:
        """The evidence that the best of all tones in noise has, and more for what else was free to choose."""
        tone = 2 * special.gammainccinv(len(self.sensors.y), _ALARMS / self.x.size)
        more = max(self._dof(source) - _TONE_DOF, 0) + source.drift_dof
        return float(
            tone + (_PER_BAND_DOF if source.is_band else PENALTY) * more + LOOK_ELSEWHERE * (more > 0.5)
        )


def _is_intricate(source: Emitter) -> bool:
    """Whether it may be making up for a poor beam."""
    tracks = source.own_tracks
    is_delayed = bool(source.delays.any()) and not source.forms
    return is_delayed or source.is_band or len(tracks) > 1 or sum(track.dof for track in tracks) > _INTRICATE
