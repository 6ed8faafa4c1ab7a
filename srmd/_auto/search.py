"""The search: greedy descent from a few initial models. `steps.py` lists what it tries."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from srmd._auto.acceptance import MAIN, improved
from srmd._auto.component import Component
from srmd._auto.data import Data
from srmd._auto.descent import Descent, Moves, large_gain
from srmd._auto.kinds import trend
from srmd._auto.model import Change, Model, energy
from srmd._auto.moves import in_own_noise
from srmd._auto.proposal import Kind, Stage
from srmd._auto.steps import INITIALISATIONS, MOVES

# By which a descent may trail the best: a cost, and a share of that one's gain.
_LAG, _LAG_SHARE = 30.0, 0.08
_SHORT = 2100  # Samples. Up to here, a quick fit that fails costs a few milliseconds at most.

_log = logging.getLogger(__name__)  # At the level DEBUG, it names each step that has an effect.


def search(data: Data, seed: int, report: Callable[[str], None] = lambda _: None) -> Model:
    """Each initial model descends by the moves of the kinds that it holds, and the best two go on by all."""
    kinds = [
        kind for kind in _kinds() if not kind.family or data.families is None or kind.family in data.families
    ]
    return _Search(data, seed, report, kinds).run()


def search_trend(data: Data, seed: int) -> Model:
    """The same with no components."""
    return _Search(data, seed, lambda _: None, ()).run()


def uncertainties(model: Model) -> dict[Component, Mapping[str, float]]:
    """What each kind says of how sure its components are."""
    return {each: fields for kind in _kinds() for each, fields in kind.uncertainties(model).items()}


def families() -> list[str]:
    """The words by which users ask for kinds."""
    return sorted({kind.family for kind in _kinds()} - {""})


def _kinds() -> list[Kind]:
    kinds = [step.kind for step in INITIALISATIONS.values()] + [m.kind for m in MOVES.values() if m.kind]
    return list(dict.fromkeys(kinds))


class _Search:
    def __init__(self, data: Data, seed: int, report: Callable[[str], None], kinds: Collection[Kind]) -> None:
        self.data, self.seed, self.report, self.kinds = data, seed, report, kinds
        self.moves = Moves(MOVES, seed, kinds, in_own_noise, report)

    def run(self) -> Model:
        if quick := self._quick_fit():
            return quick
        best, second, bare = self._best_descents()
        finalists = [best.run(self.kinds)]
        if second and second.model.cost < (reach := _within_reach(best.model, bare)):
            finalists.append(second.run(self.kinds, reach))
        return min((each.finished() for each in finalists), key=lambda model: model.cost)

    def _quick_fit(self) -> Model | None:
        """A few plain components in white noise, if no check improves on them."""
        data = self.data
        if data.x.size > _SHORT or not data.bins.is_even or data.given or data.is_noise_known:
            return None
        model = self.moves.through(Stage.QUICK, trend.level(data))
        if not model.components or any(
            self.moves.made(name, model) is not model for name in self.moves.of(Stage.CHECK)
        ):
            return None
        self.report(f"pass 1: {len(model.components)} components")
        return model

    def _with_pulses(self, base: Model) -> Model:
        changes: dict[str, list[Change]] = {}
        for stage in Stage.PULSES, Stage.RIVALS:
            changes |= {
                name: list(MOVES[name].propose(base, self.moves.rng(name))) for name in self.moves.of(stage)
            }
            rivals = [change for own in changes.values() for change in own]
            if not any(sum(map(energy, change.added)) > MAIN * self.data.x.size for change in rivals):
                break
        for name in filter(changes.get, changes):
            _log.debug("%s: proposed", name)
        return improved(base, rivals, in_own_noise)

    def _initialisations(self) -> Iterator[str]:
        for name, step in INITIALISATIONS.items():
            yield from [name] * step.repeats * (step.kind in self.kinds)

    def _best_descents(self) -> tuple[Descent[Model], Descent[Model] | None, float]:
        """The best, the next if there is one, and the cost of the baseline."""
        base = trend.base_model(self.data)
        for kind in self.kinds:
            base = kind.given(base)
        base = self.moves.through(Stage.BASE, base)
        start, bare = self._with_pulses(base), base.cost
        best, second, rng = Descent(self.moves, start), None, np.random.default_rng(self.seed)
        for name in self._initialisations():
            if (model := INITIALISATIONS[name].propose(start, best.model, rng)) is None:
                continue
            held = [kind for kind in self.kinds if any(isinstance(c, kind.type) for c in model.components)]
            if best.model is start:
                descent = best = Descent(self.moves, model).run(held)
            else:
                if best.model.noise.envelope_peaks:  # Whichever found that would else win by it alone.
                    model = improved(model, [Change(noise=best.model.noise)])
                descent = Descent(self.moves, model).run(held, _within_reach(best.model, bare))
                best, other = self._ranked(best, descent)
                second = min(other, second or other, key=lambda each: each.model.cost)
            if descent is best or (
                descent is second and descent.model.cost < _within_reach(best.model, bare)
            ):
                _log.debug("%s: it descends to %.1f", name, descent.model.cost)
        return best, second, bare

    def _ranked(self, *descents: Descent[Model]) -> tuple[Descent[Model], Descent[Model]]:
        """The better first. One may be behind only because its noise is still stationary."""
        best, other = sorted(descents, key=lambda each: each.model.cost)
        a, b = best.model.noise, other.model.noise
        is_close = other.model.cost - best.model.cost < large_gain(self.data.x.size)
        if a.is_heteroscedastic and b.is_heteroscedastic:
            costs = [self.moves.through(Stage.COMPARE, each.model).cost for each in (best, other)]
            return (other, best) if costs[1] < costs[0] else (best, other)
        if is_close or (a.envelope_peaks and not b.envelope_peaks):
            other.model = self.moves.through(Stage.COMPARE, other.model)
            if (
                other.model.cost < best.model.cost
                and other.model.cost < self.moves.through(Stage.COMPARE, best.model).cost
            ):
                return other, best
        return best, other


def _within_reach(best: Model, bare: float) -> float:
    """The cost from which another model may yet catch up. `bare` is that of the baseline."""
    return best.cost + _LAG + _LAG_SHARE * (bare - best.cost)
