"""Knocks that ring anew each time, fitted to all channels: one beat, and its own resonances in each."""

import numpy as np

from srmd._auto.channels.forms import hand_over
from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.source import Source, received
from srmd._auto.cost import misfit
from srmd._auto.data import Data
from srmd._auto.modes import knocks
from srmd._auto.modes.mode import Grid, Mode
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.beat import beating
from srmd._auto.noise.envelope import Beat
from srmd._fit.atoms import join


def refit_knocks(sources: list[Source], sensors: Sensors) -> None:
    """Those among the `sources`. It updates the residual of the `sensors`."""
    for source in sources:
        if (beat := source.mode.beat) is None:
            continue
        before, fits, gains = sensors.values(source), [], np.zeros(len(sensors.y))
        for c, (seen, target) in enumerate(zip(sensors.seen, sensors.residual + before, strict=True)):
            start = sensors.x[seen][0]
            errors = None if sensors.errors is None else sensors.errors[c, seen]
            data = Data(sensors.x[seen] - start, target[seen], errors=errors)
            gains[c], row = _fitted(data, beat.later(-start))
            part = (row or source.mode).parts[0]
            atoms = received(row.atoms, 1.0, start) if row else join([])
            fits.append((atoms, part._replace(events=knocks.measured(atoms, beat, sensors.x))))
        source.explained = gains
        if gains.any():
            hand_over(source, fits, int(np.argmax(gains)), sensors.x, 0 * gains)
            sensors.residual += before - sensors.values(source)


def _fitted(data: Data, beat: Beat) -> tuple[float, Mode | None]:
    """What the `beat` saves in one channel, and the posterior mean of what it knocks."""
    y = data.y - data.y.mean()
    steady = fitting.fit(data.bins, y, data.quietest, data.quietest)
    noise = beating(steady, y, [[beat.times]], data.least)
    if noise is None or not (broad := knocks.unpitched(noise, [], data.top)):
        return 0.0, None
    costs = [misfit(data, each, each.whiten(y)).cost for each in (steady, noise)]
    if costs[1] > costs[0]:
        return 0.0, None
    return costs[0] - costs[1], bands.mode(noise, noise.solve(y), broad[0], Grid(data.x))
