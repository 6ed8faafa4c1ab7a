"""Trains fitted to all channels: one set of times and sizes, and its own shapes in each."""

from copy import deepcopy

import numpy as np

from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.source import Source, likeness, received
from srmd._auto.kinds.trains.events import atoms_of
from srmd._auto.kinds.trains.train import Train
from srmd._base.compiled import Array
from srmd._fit.atoms import analytic, waveform

_WITHIN = 1 / 8  # Of a shape's length: a delay that the shape has room for.
_COPY = 0.9  # The correlation from which one channel's shape is another's, and a small delay means anything.


def refit_trains(sources: list[Source], sensors: Sensors, every: list[Source], explore: bool) -> None:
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


def _targets(source: Source, sensors: Sensors, shifts: Array) -> Array:
    """The source and the residual at every whole time (C, n), each channel moved earlier by its shift."""
    t, rows = np.arange(int(sensors.x[-1] + 1.5), dtype=float), []
    for c, (seen, shift) in enumerate(zip(sensors.seen, shifts, strict=True)):
        own = waveform(received(source.form(c)[0], source.gains[c], source.delays[c] - shift), t)
        rows.append(own + np.interp(t + shift, sensors.x[seen], sensors.residual[c, seen]))
    return np.array(rows)


def _hand_over(source: Source, train: Train, x: Array, targets: Array, shifts: Array) -> None:
    """The strongest channel gives the time course, and each one's gain is its size and phase beside that."""
    errors = np.var(np.diff(targets - train.values), axis=1) / 2 * train.dof
    atoms = [atoms_of(x, even, error) for even, error in zip(train.values, errors, strict=True)]
    lead = int(np.argmax(train.values.var(axis=1)))
    course, part, forms = (
        analytic(atoms[lead], x + source.delays[lead] - shifts[lead]),
        source.mode.parts[0],
        [],
    )
    for c, (own, events) in enumerate(zip(atoms, train.events(), strict=True)):
        if not own.size:
            source.gains[c] = 0
            forms.append(
                (
                    received(atoms[lead], 1.0, shifts[lead] - source.delays[lead]),
                    [part._replace(events=events)],
                )
            )
            continue
        z = analytic(own, x + source.delays[c] - shifts[c])
        if not shifts[c] and likeness(course, z) < _COPY:
            source.delays[c], z = (
                source.delays[lead] - shifts[lead],
                analytic(own, x + source.delays[lead] - shifts[lead]),
            )
        size = (np.linalg.norm(z) + 1e-150) / (np.linalg.norm(course) + 1e-150)
        source.gains[c], lag = size * np.exp(1j * np.angle(np.vdot(course, z))), shifts[c] - source.delays[c]
        stated = part._replace(energy=float(z.real @ z.real), events=events).later(lag, 1 / size)
        forms.append((received(own, 1 / source.gains[c], lag), [stated]))
    source.train = train
    source.take(*forms[lead], forms)
