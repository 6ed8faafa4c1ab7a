"""Greedy descent by a table of moves. It serves the models of one channel and of several."""

import logging
import zlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Generic, Self

import numpy as np

from srmd._auto.acceptance import M, NoiseRefit, improved
from srmd._auto.proposal import Kind, Move, Rng, Stage
from srmd._base.dsp import variance

# What the other moves must gain before one is made again, in all and for each sample: if it gained as much
# itself, and if it did not.
_NOTABLE, _NOTABLE_PER_SAMPLE = 8.0, 1e-3
_LARGE, _LARGE_PER_SAMPLE = 10.0, 0.05
_MOVED = 0.1  # Of the variance of the residual. A change of so much is large, however little it gains.
_ROUNDS = 2  # Over all the moves, at most.

_log = logging.getLogger(__name__)  # At the level DEBUG, it names each move that has an effect.


def large_gain(size: int) -> float:
    """In the cost of so many samples."""
    return _LARGE + _LARGE_PER_SAMPLE * size


@dataclass
class Moves(Generic[M]):
    """Those of a `table` that serve every model, or one of the `kinds`."""

    table: Mapping[str, Move]
    seed: int
    kinds: Collection[Kind] = ()
    refit: NoiseRefit[M] | None = None
    report: Callable[[str], None] = lambda _: None
    _streams: dict[str, Rng] = field(default_factory=dict)

    def of(self, stage: Stage, kinds: Collection[Kind] | None = None) -> list[str]:
        """The names of those of a `stage`, perhaps for fewer `kinds`."""
        kinds = self.kinds if kinds is None else kinds
        return [
            name
            for name, move in self.table.items()
            if stage in move.stages and (not move.kind or move.kind in kinds)
        ]

    def rng(self, name: str) -> Rng:
        """Each move has its own random numbers, so that it changes no other step's."""
        if name not in self._streams:
            self._streams[name] = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        return self._streams[name]

    def made(self, name: str, model: M) -> M:
        """The model after that move."""
        start, move = model, self.table[name]
        for _ in range(move.repeats):
            before, model = model, improved(model, move.propose(model, self.rng(name)), self.refit)
            if model is before:
                break
        if model is not start:
            _log.debug("%s: the cost falls to %.1f", name, model.cost)
        return model

    def through(self, stage: Stage, model: M) -> M:
        for name in self.of(stage):
            model = self.made(name, model)
        return model


class Descent(Generic[M]):
    """Makes the moves in turn, and each again once the others have gained enough."""

    def __init__(self, moves: Moves[M], model: M) -> None:
        self.moves, self.model = moves, model
        self.gained, self.due, self.cost_after = 0.0, dict[str, float](), dict[str, float]()

    def run(self, kinds: Collection[Kind] | None = None, reach: float = np.inf) -> Self:
        """It gives up if the moves that serve every model leave the cost above `reach`."""
        agenda, between = self.moves.of(Stage.DESCENT, kinds), self.moves.of(Stage.BETWEEN)
        for count in range(1, _ROUNDS + 1):
            self.moves.report(f"pass {count}: {len(self.model.components)} components")
            for name in agenda:
                self._make(*between)
                if self.moves.table[name].kind and self.model.cost > reach:
                    return self
                self._make(name)
        self._make(*between)
        return self

    def finished(self) -> M:
        for name in self.moves.of(Stage.FINISH):
            if self.model.cost != self.cost_after.get(name):
                self.model = self.moves.made(name, self.model)
        return self.model

    def _make(self, *names: str) -> None:
        for name in (name for name in names if self.gained >= self.due.get(name, 0.0)):
            start, self.model, move = self.model, self.moves.made(name, self.model), self.moves.table[name]
            before, after, gain = (
                start.residual.ravel(),
                self.model.residual.ravel(),
                start.cost - self.model.cost,
            )
            notable, large = _NOTABLE + _NOTABLE_PER_SAMPLE * before.size, large_gain(before.size)
            if Stage.BETWEEN not in move.stages and self.model is not start:
                self.gained += max(gain, large * (variance(after - before) > _MOVED * variance(before)))
            self.cost_after[name] = self.model.cost
            self.due[name] = self.gained + (notable if gain > notable or move.is_cheap else large)
