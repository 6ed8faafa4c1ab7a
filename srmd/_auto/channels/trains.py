"""Trains fitted to all channels: one set of times and sizes, and its own shapes in each."""

from copy import deepcopy

import numpy as np

from srmd._auto.channels.emitter import Emitter, received
from srmd._auto.channels.forms import hand_over
from srmd._auto.channels.sensors import Sensors
from srmd._auto.kinds.trains.events import atoms_of
from srmd._auto.kinds.trains.train import Train
from srmd._base.compiled import Array
from srmd._fit.atoms import waveform

_WITHIN = 1 / 8  # Of a shape's length: a delay that the shape has room for.


def refit_trains(sources: list[Emitter], sensors: Sensors, every: list[Emitter], explore: bool) -> None:
    """Those among the `sources`, which are some of `every` one. It may `explore` for missed events."""
    for source in sources:
        if source.train is None:
            continue
        train, before = deepcopy(source.train), sensors.values(source)
        shifts = np.round(source.delays) * (np.abs(source.delays) > _WITHIN * train.length)
        targets = _targets(source, sensors, shifts)
        others = [each.train for each in every if each is not source and each.train and each.forms]
        if not source.forms:
            train.clear(*targets.shape)
        # The first round knows only a noise that still holds the pulses.
        if (source.forms or train.refit(targets, False)) and train.refit(targets, explore, others):
            _hand_over(source, train, sensors.x, targets, shifts)
            sensors.residual += before - sensors.values(source)


def _targets(source: Emitter, sensors: Sensors, shifts: Array) -> Array:
    """The source and the residual at every whole time (C, n), each channel moved earlier by its shift."""
    t, rows = np.arange(int(sensors.x[-1] + 1.5), dtype=float), []
    for c, (seen, shift) in enumerate(zip(sensors.seen, shifts, strict=True)):
        own = waveform(received(source.form(c)[0], source.gains[c], source.delays[c] - shift), t)
        rows.append(own + np.interp(t + shift, sensors.x[seen], sensors.residual[c, seen]))
    return np.array(rows)


def _hand_over(source: Emitter, train: Train, x: Array, targets: Array, shifts: Array) -> None:
    errors, part = np.var(np.diff(targets - train.values), axis=1) / 2 * train.dof, source.mode.parts[0]
    fits = [
        (atoms_of(x, even, error), part._replace(events=events))
        for even, error, events in zip(train.values, errors, train.events(), strict=True)
    ]
    hand_over(source, fits, int(np.argmax(train.values.var(axis=1))), x, shifts)
    source.train, source.explained = train, train.explained - train.shape_dof.sum(axis=1)
