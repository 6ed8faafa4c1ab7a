"""The search: descend from a few starts, and keep the cheapest model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, zip_longest

import numpy as np

from srmd._auto import moves
from srmd._auto.component import Component
from srmd._auto.data import Data
from srmd._auto.kinds import KINDS, trend
from srmd._auto.model import Change, Kind, Model, Move, energy
from srmd._auto.noise.process import Process
from srmd._auto.noise.swell import swelling_as
from srmd._base.dsp import variance

_MARGIN = 1.0  # By which a change must lower the cost. Less is within the error of its fit.
# What the other moves must gain, as a part and a part a sample, before one is made again: if it gained as
# much itself, and if it did not.
_NOTABLE, _LARGE = (8.0, 1e-3), (10.0, 0.05)
_CHEAP = moves.NOISE, moves.PLAIN_LOSSES, moves.LOSSES  # These never wait for more than the first.
_MOVED = 0.1  # Of the variance of the residual. A change of so much is notable, however little it gains.
_ROUNDS = 2  # Over all the moves, at most.
# What a start may lag behind the best: a part, and a share of all that the best has gained.
_CATCHING_UP = 30.0, 0.08
_SHORT = 2100  # Samples. Up to here, a sketch that fails costs a few milliseconds at most.
_PATIENCE = 2  # Changes of one move for which the noise is refitted in vain.
_MAIN = 0.02  # Of the variance. It is always refitted for a change that takes away as much.


def search(
    data: Data, seed: int, report: Callable[[str], None] = lambda _: None, kinds: Sequence[Kind] | None = None
) -> Model:
    """Each start descends by the moves of the kinds that it holds, and the cheapest two go on by all."""
    kinds = KINDS if kinds is None else kinds
    if sketch := _sketched(data, kinds, np.random.default_rng(seed), report):
        return sketch
    rng = np.random.default_rng(seed)
    best, second, bare = _best_starts(data, kinds, rng, report)
    models = [best.run(kinds).weeded()]
    if second and second.model.cost < (hopeless := _within_reach(models[0], bare)):
        models.append(second.run(kinds, hopeless).weeded())
    del best, second  # A long record's models fill the memory.
    model = min((_with_swells(model, rng) for model in models), key=lambda each: each.cost)
    return improved(model, moves.without_slow_noise(model))


def _with_swells(model: Model, rng: np.random.Generator) -> Model:
    detailed = improved(model, moves.swells(model))
    detailed = _in_colours(improved(detailed, moves.beats(detailed)))
    return detailed if detailed is model else improved(detailed, moves.PLAIN_LOSSES.propose(detailed, rng))


def _in_colours(model: Model) -> Model:
    return improved(model, moves.colours(model))


def _sketched(
    data: Data, kinds: Sequence[Kind], rng: np.random.Generator, report: Callable[[str], None]
) -> Model | None:
    """A few plain components in white noise, if nothing improves on them. No start could then win."""
    if data.x.size > _SHORT or not data.bins.is_even or data.given or data.is_noise_known:
        return None
    model = trend.level(data.unfiltered)  # White noise has been through no filter.
    for move in (move for kind in kinds for move in kind.sketches):
        model = improved(model, move.propose(model, rng))
    doubts = [*moves.DOUBTS, *trend.DOUBTS]
    doubts += [move for kind in kinds for move in (kind.moves if kind.doubts is None else kind.doubts)]
    if not model.components or any(improved(model, move.propose(model, rng)) is not model for move in doubts):
        return None
    report(f"pass 1: {len(model.components)} components")
    return model


def _opened(outline: Model, kinds: Sequence[Kind], rng: np.random.Generator) -> Model:
    changes = [change for kind in kinds for move in kind.openings for change in move.propose(outline, rng)]
    if any(sum(map(energy, change.added)) > _MAIN * outline.data.x.size for change in changes):
        changes += [
            change for kind in kinds for move in kind.answers for change in move.propose(outline, rng)
        ]
    return improved(outline, changes)


def _within_reach(best: Model, bare: float) -> float:
    """The cost from which another model may yet catch up. `bare` is that of the outline."""
    return best.cost + _CATCHING_UP[0] + _CATCHING_UP[1] * (bare - best.cost)


def _best_starts(
    data: Data, kinds: Sequence[Kind], rng: np.random.Generator, report: Callable[[str], None]
) -> tuple["Descent", "Descent | None", float]:
    """The cheapest, the next if there is one, and the cost of the outline."""
    outline = trend.outline(data.unfiltered)  # A jump passes no filter, and would hide in its stop band.
    for kind in kinds:
        outline = kind.known(outline)
    outline = improved(outline, trend.plain_jumps(outline)).seen_in(data)
    opened, bare = _opened(outline, kinds, rng), outline.cost
    best, second = Descent(opened, rng, report), None
    for start in filter(None, chain(*zip_longest(*(kind.starts for kind in kinds)))):
        if (model := start(opened, best.model, rng)) is None:
            continue
        held = [kind for kind in kinds if any(isinstance(each, kind.type) for each in model.components)]
        is_first = best.model is opened
        if (data := data.in_view_of(model.residual)) is not model.data:
            opened, model, best.model = (each.seen_in(data) for each in (opened, model, best.model))
            bare, second = outline.seen_in(data).cost, None
        if is_first:
            best = Descent(model, rng, report).run(held)
            continue
        if best.model.noise.swollen:  # Whichever start hit on that would else win by it alone.
            model = improved(model, [Change(noise=best.model.noise)])
        descent = Descent(model, rng, report).run(held, _within_reach(best.model, bare))
        best, other = sorted((best, descent), key=lambda each: each.model.cost)
        best, other = (other, best) if _wins_with_swells(other, best) else (best, other)
        second = min(other, second or other, key=lambda each: each.model.cost)
    return best, second, bare


def _wins_with_swells(other: "Descent", best: "Descent") -> bool:
    """A start may be behind only for a steady noise. If it wins once both may swell, it keeps its swells."""
    if other.model.noise.is_restless and best.model.noise.is_restless:
        return _in_colours(other.model).cost < _in_colours(best.model).cost
    is_close = other.model.cost - best.model.cost < _LARGE[0] + _LARGE[1] * best.model.data.x.size
    if not (is_close or (best.model.noise.swollen and not other.model.noise.swollen)):
        return False
    other.model = improved(other.model, moves.swells(other.model))
    return (
        other.model.cost < best.model.cost
        and other.model.cost < improved(best.model, moves.swells(best.model)).cost
    )


def uncertainties(model: Model) -> dict[Component, Mapping[str, float]]:
    """What each kind says of how sure its components are."""
    return {each: fields for kind in KINDS for each, fields in kind.uncertainties(model).items()}


class Descent:
    """Makes the moves in turn, and each again once the others have gained enough."""

    def __init__(self, model: Model, rng: np.random.Generator, report: Callable[[str], None]) -> None:
        self.model, self.rng, self.report = model, rng, report
        self.gained, self.due, self.cost_after = 0.0, dict[Move, float](), dict[Move, float]()

    def run(self, kinds: Sequence[Kind], hopeless: float = np.inf) -> "Descent":
        """It gives up if the moves that know no kind leave the cost above `hopeless`."""
        own = [move for kind in kinds for move in kind.moves]
        agenda = [*trend.MOVES, moves.REFITS, moves.PLAIN_LOSSES, *own, moves.LOSSES]
        for count in range(1, _ROUNDS + 1):
            self.report(f"pass {count}: {len(self.model.components)} components")
            for move in agenda:
                self._make(moves.NOISE)
                if move in own and self.model.cost > hopeless:
                    return self
                self._make(move)
        self._make(moves.NOISE)
        return self

    def weeded(self) -> Model:
        """Less what a later noise has made needless, which by itself does not make the losses due."""
        is_stale = self.model.cost != self.cost_after.get(moves.LOSSES)
        return improved(self.model, moves.LOSSES.propose(self.model, self.rng)) if is_stale else self.model

    def _make(self, move: Move) -> None:
        if self.gained < self.due.get(move, 0.0):
            return
        start = self.model
        for _ in range(move.repeats):
            before, self.model = self.model, improved(self.model, move.propose(self.model, self.rng))
            if self.model is before:
                break
        size, gain = start.residual.size, start.cost - self.model.cost
        notable, large = (part + share * size for part, share in (_NOTABLE, _LARGE))
        if move is not moves.NOISE and self.model is not start:
            is_moved = variance(self.model.residual - start.residual) > _MOVED * variance(start.residual)
            self.gained += max(gain, large * is_moved)
        self.cost_after[move] = self.model.cost
        self.due[move] = self.gained + (notable if gain > notable or move in _CHEAP else large)


def improved(model: Model, changes: Iterable[Change]) -> Model:
    """By those of the changes that pay, or by their richer rivals."""
    if not (changes := list(changes)) or (better := _with_those_that_pay(model, changes)) is model:
        return model
    won = {type(each) for each in better.components if each not in model.components}
    further = [more for each in changes if won & set(map(type, each.added)) for more in each.further()]
    return min(better, _with_those_that_pay(model, further), key=lambda each: each.cost)


def _with_those_that_pay(model: Model, changes: list[Change]) -> Model:
    """With each of the changes, cheapest first, that can still be made and lowers the cost."""
    start, vain, ranked, best = model, 0, [], None
    for change in changes:  # Only the cheapest trial is kept: a long record's would fill the memory.
        ranked.append(((trial := model.changed(change)).cost, change))
        best = trial if best is None or trial.cost < best.cost else best
    for rank, (cost, change) in enumerate(sorted(ranked, key=lambda pair: pair[0])):
        is_main = sum(map(energy, change.removed)) > _MAIN * model.data.x.size
        hope = change.hope if (vain < _PATIENCE or is_main) and (model is start or not change.added) else 0.0
        if cost > start.cost + hope - _MARGIN or not all(each in model.components for each in change.removed):
            continue
        trial = (
            best
            if best and not rank
            else model.changed(change._replace(noise=None) if model is not start else change)
        )
        if model.cost - _MARGIN < trial.cost < model.cost + hope - _MARGIN:
            trial = _in_own_noise(trial, change.removed, model.cost - _MARGIN)
            vain += trial.cost > model.cost - _MARGIN
            if trial.cost < model.cost - _MARGIN:  # The noise alone may have gained that.
                model = _cheaper(model, trial.noise)
        if trial.cost < model.cost - _MARGIN:
            model = trial
    return model


def _in_own_noise(trial: Model, gone: Sequence[Component], goal: float) -> Model:
    """With the noise refitted; and if that misses the `goal`, swelling where the components `gone` were."""
    steady = moves.steady_noise(trial)
    for noise in dict.fromkeys([swelling_as(steady, trial.noise, trial.data.top), steady]):
        trial = _cheaper(trial, noise)
    if trial.cost < goal:
        return trial
    swollen = moves.swelling_for(gone, trial, steady, trial.cost - goal)
    return trial if swollen is steady else _cheaper(trial, swollen)


def _cheaper(model: Model, noise: Process) -> Model:
    return min(model, model.changed(Change(noise=noise)), key=lambda each: each.cost)
