"""Trains fitted to all channels: one set of times and sizes, and its own shapes in each."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from srmd._auto.channels.emitter import Emitter, received
from srmd._auto.channels.forms import with_forms
from srmd._auto.channels.model import JointModel
from srmd._auto.kinds.trains.events import atoms_of
from srmd._auto.kinds.trains.train import MOST_SHAPES, Train
from srmd._auto.model import Change
from srmd._auto.proposal import Rng
from srmd._base.compiled import Array
from srmd._fit.atoms import waveform

_WITHIN = 1 / 8  # Of a shape's length: a delay that the shape has room for.


def refitted(model: JointModel, _: Rng) -> Iterator[Change]:
    """Each in turn. If it would take one more shape, then also without that."""
    for source in model.components if model.sensors.has_forms else ():
        if source.train is None or not (rich := _refitted(model, source, source.train, MOST_SHAPES)):
            continue
        rivals, count = [rich], source.train.weights.shape[1]
        if rich.train and rich.train.weights.shape[1] > count:
            rivals += filter(None, [_refitted(model, source, source.train, count)])
        yield from (Change([source], [each]) for each in rivals)
        model = model.replaced({source: rivals[-1]})


def _refitted(model: JointModel, source: Emitter, train: Train, shapes: int) -> Emitter | None:
    """With up to so many `shapes`. Once it has its own in all the channels, missed events are sought too."""
    train = deepcopy(train)
    train.keep_shapes(shapes)
    shifts = np.round(source.delays) * (np.abs(source.delays) > _WITHIN * train.length)
    targets = _targets(model, source, shifts)
    others = [each.train for each in model.components if each is not source and each.train and each.forms]
    if not source.forms:
        train.clear(*targets.shape)
    # The first round knows only a noise that still holds the pulses.
    if (source.forms or train.refit(targets, False)) and train.refit(targets, bool(source.forms), others):
        return _having(source, train, targets, shifts)
    return None


def _targets(model: JointModel, source: Emitter, shifts: Array) -> Array:
    """The source and the residual at every whole time (C, n), each channel moved earlier by its shift."""
    x, gains = model.sensors.x, model.gains(source)
    t, rows = np.arange(int(x[-1] + 1.5), dtype=float), []
    for c, (seen, shift) in enumerate(zip(model.sensors.seen, shifts, strict=True)):
        own = waveform(received(source.form(c)[0], gains[c], source.delays[c] - shift), t)
        rows.append(own + np.interp(t + shift, x[seen], model.residual[c, seen]))
    return np.array(rows)


def _having(source: Emitter, train: Train, targets: Array, shifts: Array) -> Emitter:
    errors, part = np.var(np.diff(targets - train.values), axis=1) / 2 * train.dof, source.mode.parts[0]
    fits = [
        (atoms_of(source.x, even, error), part._replace(events=events))
        for even, error, events in zip(train.values, errors, train.events(), strict=True)
    ]
    lead, explained = int(np.argmax(train.values.var(axis=1))), train.explained - train.shape_dof.sum(axis=1)
    return with_forms(replace(source, train=train), fits, lead, shifts, explained)
