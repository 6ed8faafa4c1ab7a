"""Stray samples at uneven times, such as a bad night's. They are no mode, but would pass for louder noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from srmd._auto.component import Spectrum
from srmd._auto.data import Data
from srmd._auto.model import Change, Kind, Model, Move
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array

_STRAY = 6.0  # For there being one. With its place, it must then lie about five standard deviations off.
_MOST = 0.02, 8  # A share of the samples, and a number. More are likelier the signal's own, as eclipses are.
_PROMISING = 12.0  # Noise variances, of a noise that it has itself made louder.
_PEAKED = 30.0  # A component's largest square, over its mean in the whole record.
_HOPE = 30.0  # What refitting that noise can gain.


@dataclass(frozen=True, eq=False)
class Stray:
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
    def place_price(self) -> float:
        return float(_STRAY + 2 * np.log(self.data.x.size))

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum(np.array([self.frequency]), np.array([self.energy]), np.ones(1))

    def at(self, x: Array) -> Array:
        return self.size * (x == self.data.x[self.index])

    def refit(self, target: Array, noise: Process) -> "Stray":
        """To what the sample has beyond what the others expect."""
        weights = noise.solve((np.arange(target.size) == self.index).astype(float))
        return replace(self, size=float(weights @ target / weights[self.index]))

    def rows(self, noise: float) -> list:
        """None: it stays in the result's residual."""
        return []


def _furthest(model: Model, _: np.random.Generator) -> Iterator[Change]:
    """On a grid a spike may be one of a train, which is for the trains to say."""
    data, count = model.data, sum(isinstance(each, Stray) for each in model.components)
    if data.times.step or count + 1 > _MOST[0] * data.x.size:
        return
    index = int(np.argmax(model.solved * model.residual))
    stray = Stray(data, index).refit(model.residual, model.noise)
    if stray.size * model.solved[index] > _PROMISING:
        yield Change(added=[stray], hope=_HOPE)
    for each in model.optional:  # Something peaked may stand in for one.
        squares = each.values**2
        if not isinstance(each, Stray) and squares.max() * data.x.size > _PEAKED * squares.sum():
            index = (each.where.start or 0) + int(np.argmax(squares))
            yield Change([each], [Stray(data, index).refit(model.without([each]), model.noise)])


STRAYS = Kind(Stray, [Move(_furthest, _MOST[1])])
