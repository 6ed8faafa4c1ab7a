"""Outliers at uneven times, such as a bad night's. They are no mode, but would pass for louder noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from srmd._auto.component import Component, Spectrum
from srmd._auto.curves.pieces import SHORTEST, TrendFit, knot_spacing
from srmd._auto.curves.track import PENALTY
from srmd._auto.data import Data
from srmd._auto.model import Change, Model
from srmd._auto.noise.process import Process
from srmd._auto.proposal import Kind, Rng
from srmd._base.compiled import Array

_OUTLIER = 6.0  # For there being one. With its place, it must then lie about five standard deviations off.
_MOST = 0.02  # Of the samples. More are likelier the signal's own, as eclipses are.
_PROMISING = 12.0  # Noise variances, of a noise that it has itself made louder.
_PEAKED = 30.0  # A component's largest square, over its mean in the whole record.
_MAX_GAIN = 30.0  # What refitting that noise can gain.


@dataclass(frozen=True, eq=False)
class Outlier:
    data: Data
    index: int
    size: float = 0.0

    dof, frequency, fundamental = 1.0, 0.5, np.nan

    @property
    def where(self) -> slice:
        return slice(self.index, self.index + 1)

    @property
    def values(self) -> Array:
        return np.array([self.size])

    @property
    def energy(self) -> float:
        return self.size**2

    @property
    def search_penalty(self) -> float:
        return float(_OUTLIER + 2 * np.log(self.data.x.size))

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum(np.array([self.frequency]), np.array([self.energy]), np.ones(1))

    def at(self, x: Array) -> Array:
        return self.size * (x == self.data.x[self.index])

    def refit(self, target: Array, noise: Process) -> "Outlier":
        """To what the sample has beyond what the others expect."""
        weights = noise.solve((np.arange(target.size) == self.index).astype(float))
        return replace(self, size=float(weights @ target / weights[self.index]))

    def rows(self, noise: float) -> list:
        """None: it stays in the result's residual."""
        return []


def furthest(model: Model, _: Rng) -> Iterator[Change]:
    """On a grid a spike may be one of a train, which is for the trains to say."""
    data, count = model.data, sum(isinstance(each, Outlier) for each in model.components)
    if data.times.step or count + 1 > _MOST * data.x.size:
        return
    index = int(np.argmax(model.solved * model.residual))
    if (change := _at(model, index, [])).added[0].values[0] * model.solved[index] > _PROMISING:
        yield change._replace(max_gain=_MAX_GAIN)
        if (
            any(abs(piece.first - index) < SHORTEST for piece in model.trend.pieces[1:])
            and not change.removed
        ):
            yield _for_a_jump(model, index)
    peaked: dict[int, list[Component]] = {}  # Components that may stand in for one, by its sample.
    for each in model.optional:
        squares = each.values**2
        if not isinstance(each, Outlier) and squares.max() * data.x.size > _PEAKED * squares.sum():
            peaked.setdefault((each.where.start or 0) + int(np.argmax(squares)), []).append(each)
    yield from (_at(model, index, old) for index, old in peaked.items())


def _at(model: Model, index: int, old: list[Component]) -> Change:
    """An outlier at that sample, in place of the `old` components and of any outlier that it has."""
    old = old + [each for each in model.components if isinstance(each, Outlier) and each.index == index]
    return Change(old, [Outlier(model.data, index).refit(model.without(old), model.noise)])


def _for_a_jump(model: Model, index: int) -> Change:
    """An outlier at that sample, in place of the jumps that it has drawn the trend to make."""
    data, target = model.data, model.without([model.trend])
    usual = float(np.median(target[max(index - SHORTEST, 0) : index + SHORTEST]))
    outlier, target[index] = Outlier(data, index, float(target[index]) - usual), usual
    jumps = [piece.first for piece in model.trend.pieces[1:] if abs(piece.first - index) >= SHORTEST]
    detail = knot_spacing(data.span, min((each.frequency for each in model.components), default=1.0))
    fit = TrendFit(data.x, target, detail, PENALTY * float(model.level(0.0)), root=data.root)
    return Change(added=[outlier], trend=model.trend.with_pieces(fit(jumps)), max_gain=_MAX_GAIN)


KIND = Kind(Outlier)
