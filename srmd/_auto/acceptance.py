"""The one place where a proposed change is kept or rejected: it must lower the cost."""

from collections.abc import Iterable, Sequence

from srmd._auto import moves
from srmd._auto.component import Component
from srmd._auto.model import Change, Model, energy
from srmd._auto.noise.band_envelopes import with_envelopes_of
from srmd._auto.noise.process import Process

_MARGIN = 1.0  # By which a change must lower the cost. Less is within the error of its fit.
_PATIENCE = 2  # Changes of one move for which the noise is refitted in vain.
MAIN = 0.02  # Of the variance. The noise is always refitted for a change that takes away as much.


def improved(model: Model, changes: Iterable[Change]) -> Model:
    """By those of the changes that lower the cost, or by their richer rivals."""
    if not (changes := list(changes)) or (better := _accept_greedily(model, changes)) is model:
        return model
    won = {type(each) for each in better.components if each not in model.components}
    further = [more for each in changes if won & set(map(type, each.added)) for more in each.further()]
    return min(better, _accept_greedily(model, further), key=lambda each: each.cost)


def _accept_greedily(model: Model, changes: list[Change]) -> Model:
    """With each of the changes, cheapest first, that can still be made and lowers the cost."""
    start, vain, ranked, best = model, 0, [], None
    for change in changes:  # Only the cheapest trial is kept: a long record's would fill the memory.
        ranked.append(((trial := model.changed(change)).cost, change))
        best = trial if best is None or trial.cost < best.cost else best
    for rank, (cost, change) in enumerate(sorted(ranked, key=lambda pair: pair[0])):
        is_main = sum(map(energy, change.removed)) > MAIN * model.data.x.size
        max_gain = (
            change.max_gain if (vain < _PATIENCE or is_main) and (model is start or not change.added) else 0.0
        )
        if cost > start.cost + max_gain - _MARGIN or not all(
            each in model.components for each in change.removed
        ):
            continue
        trial = (
            best
            if best and not rank
            else model.changed(change._replace(noise=None) if model is not start else change)
        )
        if model.cost - _MARGIN < trial.cost < model.cost + max_gain - _MARGIN:
            trial = _in_own_noise(trial, change.removed, model.cost - _MARGIN)
            vain += trial.cost > model.cost - _MARGIN
            if trial.cost < model.cost - _MARGIN:  # The noise alone may have gained that.
                model = _cheaper(model, trial.noise)
        if trial.cost < model.cost - _MARGIN:
            model = trial
    return model


def _in_own_noise(trial: Model, gone: Sequence[Component], goal: float) -> Model:
    """With the noise refitted; and if that misses the `goal`, varying in power where the components
    `gone` were.
    """
    steady = moves.steady_noise(trial)
    for noise in dict.fromkeys([with_envelopes_of(steady, trial.noise, trial.data.top), steady]):
        trial = _cheaper(trial, noise)
    if trial.cost < goal:
        return trial
    varying = moves.with_envelopes_near(gone, trial, steady, trial.cost - goal)
    return trial if varying is steady else _cheaper(trial, varying)


def _cheaper(model: Model, noise: Process) -> Model:
    return min(model, model.changed(Change(noise=noise)), key=lambda each: each.cost)
