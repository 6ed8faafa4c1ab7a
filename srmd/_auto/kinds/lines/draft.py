"""A draft: lines that change in place, while a proposal is being worked out."""

from collections.abc import Hashable, Sequence
from copy import copy

import numpy as np

from srmd._auto.component import Component
from srmd._auto.kinds.lines.least_squares import Solution, fitted
from srmd._auto.kinds.lines.line import Line
from srmd._auto.model import ENVELOPE_GAIN, Change, Model, summed
from srmd._auto.noise.process import Process
from srmd._base.compiled import Array
from srmd._base.dsp import mean_square

_ALL_AT_ONCE = 20_000  # Partials times samples. Up to this, every line is refitted with any that changes.
_NEAR = 5.0  # Widths within which a line is refitted with another.
# Their partials; and those times the samples, which bounds the memory.
_MOST_NEIGHBOURS, _NEIGHBOURS_WORK = 24, 3e6
_MAX_GAIN = 40.0  # What refitting the noise can gain once it no longer has to describe a line.
_WORTH_A_FIT = 4.0  # Noise variances that an option must promise by the score test: about half its penalty.


class Draft:
    """The model's lines and its residual, without the components `removed`, in the `noise`."""

    def __init__(self, model: Model, removed: Sequence[Component] = (), noise: Process | None = None) -> None:
        self.model, self.data, self.basis = model, model.data, model.trend.basis
        self.noise = noise or model.noise
        self.removed = [each for each in removed if not isinstance(each, Line)]
        self.lines = [each for each in model.components if isinstance(each, Line) and each not in removed]
        self.residual = model.without(removed)
        self._seen = self.residual, self.noise, dict[Hashable, Array]()

    @property
    def white(self) -> Array:
        """The whitened residual."""
        return self._filtered("whiten")

    @property
    def solved(self) -> Array:
        """K⁻¹·residual, where K is the noise's covariance."""
        return self._filtered("solve")

    def _filtered(self, way: str) -> Array:
        if way not in (known := self.known):
            known[way] = getattr(self.noise, way)(self.residual)
        return known[way]

    @property
    def known(self) -> dict[Hashable, Array]:
        """What has been worked out of the residual in the noise. It is kept until either is replaced."""
        if self._seen[0] is not self.residual or self._seen[1] is not self.noise:
            self._seen = self.residual, self.noise, {}
        return self._seen[2]

    def copy(self) -> "Draft":
        other = copy(self)
        other.lines = list(self.lines)
        return other

    def solve(self, new: Sequence[Line], old: Sequence[Line] = (), rounds: int = 4) -> Solution | None:
        """`new` fitted in the place of `old`. The draft stays as it is."""
        return fitted(new, self._without(old), self.noise, self.basis, rounds)

    def put(
        self, new: Sequence[Line], old: Sequence[Line] = (), rounds: int = 4, alone: bool = False
    ) -> bool:
        """Fit `new` in the place of `old`, with their neighbours unless `alone`. False if that cannot be."""
        near = [] if alone else self.neighbours([*new, *old], old)
        if not (new or near):
            self.residual = self._without(old)
        elif (found := self.solve([*near, *new], [*near, *old], rounds)) is None:
            return False
        else:
            fit = summed(self.data, found.lines) + found.baseline @ self.basis
            self.residual = self._without([*near, *old]) - fit
            self.lines += found.lines
        self.lines = [line for line in self.lines if line not in old and line not in near]
        return True

    def swap(self, new: Sequence[Line], old: Sequence[Line]) -> None:
        """With no fit."""
        self.residual = self._without(old) - summed(self.data, new)
        self.lines = [*(line for line in self.lines if line not in old), *new]

    def neighbours(self, lines: Sequence[Line], but: Sequence[Line] = ()) -> list[Line]:
        """The nearest of the lines that overlap with any of these."""
        others, size = [line for line in self.lines if line not in but], self.data.x.size
        if sum(len(line.orders) for line in others) * size <= _ALL_AT_ONCE or not lines:
            return others
        distances = [min(apart(line, other) for line in lines) for other in others]
        near = [others[k] for k in np.argsort(distances, kind="stable") if distances[k] < _NEAR]
        counts = np.cumsum([len(line.orders) for line in near])
        return near[: np.searchsorted(counts, min(_MOST_NEIGHBOURS, _NEIGHBOURS_WORK / size), "right")]

    def promises(self, line: Line, richer: Line, name: str, share: float = 0.0) -> bool:
        """By the score test: whether the number `name` might save its penalty, and a `share` of all."""
        slope = np.zeros(self.data.x.size)
        slope[line.where] = richer.slopes(richer.carriers(self.data.x[line.where]))[richer.free.index(name)]
        slope[line.where] -= (
            (values := line.values) * (slope[line.where] @ values) / (values @ values + 1e-300)
        )
        slope = self.noise.whiten(slope)
        gain = (slope @ self.white) ** 2 / (slope @ slope * mean_square(self.white) + 1e-300)
        is_rising = name == "decay" and slope @ self.white < 0
        return bool(gain > max(_WORTH_A_FIT, share * slope.size) and not is_rising)

    def _without(self, lines: Sequence[Line]) -> Array:
        return self.residual + summed(self.data, lines) if lines else self.residual

    def change(self) -> Change:
        model = self.model
        gone = [each for each in model.components if isinstance(each, Line) and each not in self.lines]
        added = [line for line in self.lines if line not in model.components]
        noise = None if self.noise is model.noise else self.noise
        max_gain = _MAX_GAIN + ENVELOPE_GAIN * sum(each.dof for each in self.removed)
        return Change([*self.removed, *gone], added, noise=noise, max_gain=max_gain)


def apart(a: Line, b: Line) -> float:
    """The least distance of their partials, in widths."""
    if len(a.orders) == len(b.orders) == 1:
        return abs(a.partials.item() - b.partials.item()) / max(a.width, b.width)
    return float(np.abs(a.partials[:, None] - b.partials).min() / max(a.width, b.width))
