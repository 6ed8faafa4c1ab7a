"""Initial models of the channels: aim a beam, and add the modes that the engine finds in it."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
from scipy import ndimage

from srmd._auto.acceptance import improved
from srmd._auto.channels import bands
from srmd._auto.channels.beams import Field
from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.evidence import scores
from srmd._auto.channels.impacts import with_impacts
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.steps import refitted_noise
from srmd._auto.data import Data, scaled_errors
from srmd._auto.model import Change
from srmd._auto.modes import assembly
from srmd._auto.search import search
from srmd._base.compiled import TAU, Array
from srmd._samples import MIN_SAMPLES

_ALONE = 0.5  # A channel with this share of what stands out is searched by itself first.
_ALIGNED = 0.7  # The share of a source that another's beam must gather, for them to be sought together.
_INTRICATE = 12  # Degrees of freedom. A track with more may be making up for a poor beam.
_EXACT = 1e-4  # Of the channels. What is left below this is the error of the atoms.
_OWN = 0.1  # Of a track: the least that the others cannot imitate. With less, two can grow and cancel.
_FULL = 0.9  # Of the longest channel. A shorter one may fail to part two tracks that the others do.


class Beams:
    """They face what stands out until nothing does, and then each source that may be amiss."""

    def __init__(self, sensors: Sensors, seed: int) -> None:
        self.sensors, self.seed = sensors, seed
        self._faced, self._revisited = list[Array](), set[object]()
        self._is_first, self._count_before = True, -1  # of the sources, when the last new direction was faced

    def next(self, model: JointModel) -> Iterable[JointModel] | None:
        """Rival initial models from one more beam, the likelier first; or None if none is worth aiming."""
        sensors, field = self.sensors, Field(self.sensors, model.residual)
        (gains, is_clear), is_first, self._is_first = field.brightest(self._faced), self._is_first, False
        doubtful = [s for s in model.components if s.label not in self._revisited and _is_intricate(s)]
        strengths = np.abs(gains) ** 2 / np.sum(field.root**2, axis=1)
        if is_first and strengths.max() > _ALONE * strengths.sum() and len(sensors) > 1:
            # A source that reaches the channels at different times is whole in one, and combed in a sum.
            seen, errors = sensors.seen[c := np.argmax(strengths)], sensors.channels[c].errors
            return _with_each(model, self._modes(seen, model.residual[c, seen], errors))
        was_fruitful = len(model.components) > self._count_before
        if not any(each.delays.any() for each in doubtful) and (is_clear or (was_fruitful and not doubtful)):
            self._faced.append(gains)
            self._count_before = len(model.components)
            return _with_each(model, self._look(model, gains, []))
        if doubtful:
            return self._revisit(
                model, max(doubtful, key=lambda s: (s.delays.any(), scores(model, s)[1])), field
            )
        return None

    def _revisit(self, model: JointModel, source: Emitter, field: Field) -> Iterator[JointModel]:
        """A source, and others from its direction, sought again in its own beam.

        The new take the place of the old; or else their tracks join them, and the cost chooses among all.
        """
        facing, again = field.direction(model.gains(source)), []
        for each in (each for each in model.components if not (each.forms or each.is_band)):
            gains = model.gains(each) * np.exp(1j * TAU * each.frequency * (source.delays - each.delays))
            again += [each] * bool(abs(np.vdot(facing, field.direction(gains))) ** 2 > _ALIGNED)
        found = self._look(model, model.gains(source), again, source.delays)
        self._revisited |= {each.label for each in (source, *again, *found)}
        yield from _with_each(model.changed(Change(again)), found)
        if again and (tracks := [each for each in found if each.tracks]):
            both = _distinct(model.changed(Change(added=tracks)))
            yield from [both] * any(each in both.components for each in tracks)

    def _look(
        self, model: JointModel, gains: Array, again: list[Emitter], delays: Array | None = None
    ) -> list[Emitter]:
        """The modes in a beam, with the sources to be found `again` put back.

        Bands always are, since taking one out leaves a notch whose rims would pass for more.
        """
        back, rest = [each for each in model.components if each in again or each.is_band], model.residual
        if (channels := sum(map(model.values, back), rest)).std() < _EXACT:
            return []
        if delays is not None and delays.any():
            channels, rest = (self._aligned(each, delays) for each in (channels, rest))
        return self._modes(*Field(self.sensors, rest).beam(gains, channels), delays)

    def _aligned(self, channels: Array, delays: Array) -> Array:
        x, pairs = self.sensors.x, zip(channels, delays, strict=True)
        if self.sensors.bins.is_even:
            return np.array([ndimage.shift(row, -delay, mode="mirror") for row, delay in pairs])
        return np.array([np.interp(x + delay, x, row) for row, delay in pairs])

    def _modes(
        self, kept: Array, values: Array, errors: Array | None, delays: Array | None = None
    ) -> list[Emitter]:
        """What the engine finds in one signal, whose samples are at the times `kept`. The strongest first."""
        sensors, x = self.sensors, self.sensors.x[kept]
        if np.unique(x).size < MIN_SAMPLES or not np.ptp(values):
            return []
        errors = None if errors is None else scaled_errors(errors, values.std())
        values = np.round((values - values.mean()) / values.std(), 9)
        model = search(Data(x - x[0], values, sensors.limit, errors=errors), self.seed)
        modes = [
            mode for mode in assembly.modes(model, 0.0, None, {}, with_scatter=False) if mode.kind != "trend"
        ]
        for first, other in combinations([mode for mode in modes if mode.impact_cycle], 2):
            # Each channel will have its own bands.
            if first.impact_cycle is other.impact_cycle and first in modes and other in modes:
                first.absorb(other)
                modes.remove(other)
        delays = np.zeros(len(sensors)) if delays is None else delays
        return [Emitter.of(mode, sensors.x, delays, x[0]) for mode in sorted(modes, key=lambda m: -m.energy)]


def _with_each(model: JointModel, found: list[Emitter]) -> Iterator[JointModel]:
    """The model with what a beam has `found`, if that is news. Of two views of a source the cheaper stays.

    A band or a train that has been fitted to all channels can gain nothing from another view.
    """
    known, views = (*model.components, *model.noise.impacts), dict[Emitter, list[Emitter]]()
    for new in found:
        rivals = [old for old in known if old.is_a_view_of(new, model.sensors.bins)]
        if not any(old.forms or old.mode.impact_cycle or (old.is_band and new.is_band) for old in rivals):
            views[new] = rivals
    impacts = [new for new in views if new.mode.impact_cycle]
    start = _with(model, [], [new for new, rivals in views.items() if not rivals and new not in impacts])
    for new, rivals in views.items():
        rivals = [each for each in start.components if each.label in {old.label for old in rivals}]
        if rivals and new not in impacts:
            start = improved(start, [start.change_to(_with(start, rivals, [new]))])
    if start is not model:
        start = _distinct(improved(start, refitted_noise(start)))
    if views and (start := with_impacts(start, impacts) if impacts else start) is not model:
        yield start


def _with(model: JointModel, removed: list[Emitter], added: list[Emitter]) -> JointModel:
    """A band has no cost until it has been fitted to all the channels."""
    model = model.changed(Change(removed, added)) if added else model
    if any(each.is_band for each in (*removed, *added)):
        for change in bands.refitted(model):
            model = model.changed(change)
    return model


def _distinct(model: JointModel) -> JointModel:
    """Without tracks that the other sources can imitate, the least evident first."""
    counts = model.sensors.seen.sum(axis=1)
    is_full = counts >= _FULL * counts.max()
    while copies := [
        s for s in model.components if s.tracks and model.reception(s).own[is_full].min() < _OWN
    ]:
        model = model.changed(Change([min(copies, key=lambda s: scores(model, s)[1] - model.penalty(s))]))
    return model


def _is_intricate(source: Emitter) -> bool:
    """Whether it may be making up for a poor beam."""
    tracks = source.own_tracks
    is_delayed = bool(source.delays.any()) and not source.forms
    return is_delayed or source.is_band or len(tracks) > 1 or sum(track.dof for track in tracks) > _INTRICATE
