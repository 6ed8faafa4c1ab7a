"""The search: greedy descent from a few initial models. `steps.py` lists what it tries."""

import logging
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from srmd._auto.acceptance import MAIN, improved
from srmd._auto.component import Component
from srmd._auto.data import Data
from srmd._auto.kinds import trend
from srmd._auto.model import Change, Model, energy
from srmd._auto.proposal import Kind, Rng, Stage
from srmd._auto.steps import INITIALISATIONS, MOVES
from srmd._base.dsp import variance

# What the other moves must gain before one is made again, in all and for each sample: if it gained as much
# itself, and if it did not.
_NOTABLE, _NOTABLE_PER_SAMPLE = 8.0, 1e-3
_LARGE, _LARGE_PER_SAMPLE = 10.0, 0.05
_MOVED = 0.1  # Of the variance of the residual. A change of so much is large, however little it gains.
_ROUNDS = 2  # Over all the moves, at most.
_LAG, _LAG_SHARE = (
    30.0,
    0.08,
)  # By which a descent may trail the best: a cost, and a share of that one's gain.
_SHORT = 2100  # Samples. Up to here, a quick fit that fails costs a few milliseconds at most.

_log = logging.getLogger(__name__)  # At the level DEBUG, it names each step that has an effect.


def search(data: Data, seed: int, report: Callable[[str], None] = lambda _: None) -> Model:
    """Each initial model descends by the moves of the kinds that it holds, and the best two go on by all."""
    return _Search(data, seed, report, _kinds()).run()


def search_trend(data: Data, seed: int) -> Model:
    """The same with no components."""
    return _Search(data, seed, lambda _: None, ()).run()


def uncertainties(model: Model) -> dict[Component, Mapping[str, float]]:
    """What each kind says of how sure its components are."""
    return {each: fields for kind in _kinds() for each, fields in kind.uncertainties(model).items()}


def _kinds() -> list[Kind]:
    kinds = [step.kind for step in INITIALISATIONS.values()] + [m.kind for m in MOVES.values() if m.kind]
    return list(dict.fromkeys(kinds))


class _Search:
    def __init__(self, data: Data, seed: int, report: Callable[[str], None], kinds: Collection[Kind]) -> None:
        self.data, self.seed, self.report, self.kinds = data, seed, report, kinds
        self._streams: dict[str, Rng] = {}

    def run(self) -> Model:
        if quick := self._quick_fit():
            return quick
        best, second, bare = self._best_descents()
        finalists = [best.run(self.kinds)]
        if second and second.model.cost < (reach := _within_reach(best.model, bare)):
            finalists.append(second.run(self.kinds, reach))
        return min((each.finished() for each in finalists), key=lambda model: model.cost)

    def moves(self, stage: Stage, kinds: Collection[Kind] | None = None) -> list[str]:
        """The names of those of a `stage` that serve every model, or one of the `kinds`."""
        kinds = self.kinds if kinds is None else kinds
        return [
            name
            for name, move in MOVES.items()
            if stage in move.stages and (not move.kind or move.kind in kinds)
        ]

    def rng(self, name: str) -> Rng:
        """Each move has its own random numbers, so that it changes no other step's."""
        if name not in self._streams:
            self._streams[name] = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        return self._streams[name]

    def made(self, name: str, model: Model) -> Model:
        """The model after that move."""
        start = model
        for _ in range(MOVES[name].repeats):
            before, model = model, improved(model, MOVES[name].propose(model, self.rng(name)))
            if model is before:
                break
        if model is not start:
            _log.debug("%s: the cost falls to %.1f", name, model.cost)
        return model

    def through(self, stage: Stage, model: Model) -> Model:
        for name in self.moves(stage):
            model = self.made(name, model)
        return model

    def _quick_fit(self) -> Model | None:
        """A few plain components in white noise, if no check improves on them."""
        data = self.data
        if data.x.size > _SHORT or not data.bins.is_even or data.given or data.is_noise_known:
            return None
        model = self.through(Stage.QUICK, trend.level(data))
        if not model.components or any(
            self.made(name, model) is not model for name in self.moves(Stage.CHECK)
        ):
            return None
        self.report(f"pass 1: {len(model.components)} components")
        return model

    def _with_pulses(self, base: Model) -> Model:
        changes: dict[str, list[Change]] = {}
        for stage in Stage.PULSES, Stage.RIVALS:
            changes |= {name: list(MOVES[name].propose(base, self.rng(name))) for name in self.moves(stage)}
            rivals = [change for own in changes.values() for change in own]
            if not any(sum(map(energy, change.added)) > MAIN * self.data.x.size for change in rivals):
                break
        for name in filter(changes.get, changes):
            _log.debug("%s: proposed", name)
        return improved(base, rivals)

    def _initialisations(self) -> Iterator[str]:
        for name, step in INITIALISATIONS.items():
            yield from [name] * step.repeats * (step.kind in self.kinds)

    def _best_descents(self) -> tuple["_Descent", "_Descent | None", float]:
        """The best, the next if there is one, and the cost of the baseline."""
        base = trend.base_model(self.data)
        for kind in self.kinds:
            base = kind.given(base)
        base = self.through(Stage.BASE, base)
        start, bare = self._with_pulses(base), base.cost
        best, second, rng = _Descent(self, start), None, np.random.default_rng(self.seed)
        for name in self._initialisations():
            if (model := INITIALISATIONS[name].propose(start, best.model, rng)) is None:
                continue
            held = [kind for kind in self.kinds if any(isinstance(c, kind.type) for c in model.components)]
            if best.model is start:
                descent = best = _Descent(self, model).run(held)
            else:
                if best.model.noise.envelope_peaks:  # Whichever found that would else win by it alone.
                    model = improved(model, [Change(noise=best.model.noise)])
                descent = _Descent(self, model).run(held, _within_reach(best.model, bare))
                best, other = self._ranked(best, descent)
                second = min(other, second or other, key=lambda each: each.model.cost)
            if descent is best or (
                descent is second and descent.model.cost < _within_reach(best.model, bare)
            ):
                _log.debug("%s: it descends to %.1f", name, descent.model.cost)
        return best, second, bare

    def _ranked(self, *descents: "_Descent") -> tuple["_Descent", "_Descent"]:
        """The better first. One may be behind only because its noise is still stationary."""
        best, other = sorted(descents, key=lambda each: each.model.cost)
        a, b = best.model.noise, other.model.noise
        is_close = other.model.cost - best.model.cost < _LARGE + _LARGE_PER_SAMPLE * self.data.x.size
        if a.is_heteroscedastic and b.is_heteroscedastic:
            costs = [self.through(Stage.COMPARE, each.model).cost for each in (best, other)]
            return (other, best) if costs[1] < costs[0] else (best, other)
        if is_close or (a.envelope_peaks and not b.envelope_peaks):
            other.model = self.through(Stage.COMPARE, other.model)
            if (
                other.model.cost < best.model.cost
                and other.model.cost < self.through(Stage.COMPARE, best.model).cost
            ):
                return other, best
        return best, other


def _within_reach(best: Model, bare: float) -> float:
    """The cost from which another model may yet catch up. `bare` is that of the baseline."""
    return best.cost + _LAG + _LAG_SHARE * (bare - best.cost)


class _Descent:
    """Makes the moves in turn, and each again once the others have gained enough."""

    def __init__(self, search: _Search, model: Model) -> None:
        self.search, self.model = search, model
        self.gained, self.due, self.cost_after = 0.0, dict[str, float](), dict[str, float]()

    def run(self, kinds: Collection[Kind], reach: float = np.inf) -> "_Descent":
        """It gives up if the moves that serve every model leave the cost above `reach`."""
        agenda, between = self.search.moves(Stage.DESCENT, kinds), self.search.moves(Stage.BETWEEN)
        for count in range(1, _ROUNDS + 1):
            self.search.report(f"pass {count}: {len(self.model.components)} components")
            for name in agenda:
                self._make(*between)
                if MOVES[name].kind and self.model.cost > reach:
                    return self
                self._make(name)
        self._make(*between)
        return self

    def finished(self) -> Model:
        for name in self.search.moves(Stage.FINISH):
            if self.model.cost != self.cost_after.get(name):
                self.model = self.search.made(name, self.model)
        return self.model

    def _make(self, *names: str) -> None:
        for name in (name for name in names if self.gained >= self.due.get(name, 0.0)):
            start, self.model = self.model, self.search.made(name, self.model)
            size, gain = start.residual.size, start.cost - self.model.cost
            notable, large = _NOTABLE + _NOTABLE_PER_SAMPLE * size, _LARGE + _LARGE_PER_SAMPLE * size
            if Stage.BETWEEN not in MOVES[name].stages and self.model is not start:
                is_moved = variance(self.model.residual - start.residual) > _MOVED * variance(start.residual)
                self.gained += max(gain, large * is_moved)
            self.cost_after[name] = self.model.cost
            self.due[name] = self.gained + (notable if gain > notable or MOVES[name].is_cheap else large)
