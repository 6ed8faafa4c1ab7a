"""The one place where a proposed change is kept or rejected: it must lower the cost."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, Self, TypeVar

from srmd._auto.model import Change, energy

MARGIN = 1.0  # By which a change must lower the cost. Less is within the error of its fit.
_PATIENCE = 2  # Changes of one move for which the noise is refitted in vain.
MAIN = 0.02  # Of the variance. The noise is always refitted for a change that takes away as much.


class Costed(Protocol):
    """An immutable model, of one channel or of several."""

    @property
    def components(self) -> Sequence[Any]: ...

    @property
    def noise(self) -> Any: ...

    @property
    def residual(self) -> Any: ...

    @property
    def cost(self) -> Any: ...

    def changed(self, change: Change) -> Self: ...


M = TypeVar("M", bound=Costed)
# Given a model, what it has just lost, and the cost to beat: the model with its noise refitted.
NoiseRefit = Callable[[M, Sequence[Any], float], M]


def improved(model: M, changes: Iterable[Change], refit: NoiseRefit[M] | None = None) -> M:
    """By those of the changes that lower the cost, or by their richer rivals.

    A change that is behind by less than its `max_gain` is judged again after a `refit` of the noise.
    """
    if not (changes := list(changes)) or (better := _accept_greedily(model, changes, refit)) is model:
        return model
    won = {type(each) for each in better.components if each not in model.components}
    further = [more for each in changes if won & set(map(type, each.added)) for more in each.further()]
    return min(better, _accept_greedily(model, further, refit), key=lambda each: each.cost)


def _accept_greedily(model: M, changes: list[Change], refit: NoiseRefit[M] | None) -> M:
    """With each of the changes, cheapest first, that can still be made and lowers the cost."""
    start, vain, ranked, best = model, 0, [], None
    for change in changes:  # Only the cheapest trial is kept: a long record's would fill the memory.
        ranked.append(((trial := model.changed(change)).cost, change))
        best = trial if best is None or trial.cost < best.cost else best
    for rank, (cost, change) in enumerate(sorted(ranked, key=lambda pair: pair[0])):
        max_gain = change.max_gain if model is start or not change.added else 0.0
        if vain >= _PATIENCE and sum(map(energy, change.removed)) <= MAIN * model.residual.size:
            max_gain = 0.0
        is_possible = all(each in model.components for each in change.removed)
        if cost > start.cost + max_gain - MARGIN or not is_possible:
            continue
        if best and not rank:
            trial = best
        else:
            trial = model.changed(change if model is start else change._replace(noise=None))
        if refit and model.cost - MARGIN < trial.cost < model.cost + max_gain - MARGIN:
            trial = refit(trial, change.removed, model.cost - MARGIN)
            vain += trial.cost > model.cost - MARGIN
            if trial.cost < model.cost - MARGIN:  # The noise alone may have gained that.
                model = cheaper(model, trial.noise)
        if trial.cost < model.cost - MARGIN:
            model = trial
    return model


def cheaper(model: M, noise: Any) -> M:
    """The model with its own noise or with that one."""
    return min(model, model.changed(Change(noise=noise)), key=lambda each: each.cost)
