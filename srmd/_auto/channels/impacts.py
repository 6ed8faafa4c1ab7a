"""Impacts that ring anew each time, fitted to all channels: one impact cycle, and its own
resonances in each.
"""

import numpy as np

from srmd._auto.channels.emitter import Emitter, received
from srmd._auto.channels.forms import hand_over
from srmd._auto.channels.sensors import Sensors
from srmd._auto.cost import misfit
from srmd._auto.data import Data
from srmd._auto.modes import impacts
from srmd._auto.modes.mode import Grid, Mode
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.cyclostationary import with_impact_cycles
from srmd._auto.noise.envelope import ImpactCycle
from srmd._fit.atoms import join


def refit_impacts(sources: list[Emitter], sensors: Sensors) -> None:
    """Those among the `sources`. It updates the residual of the `sensors`."""
    for source in sources:
        if (impact_cycle := source.mode.impact_cycle) is None:
            continue
        before, fits, gains = sensors.values(source), [], np.zeros(len(sensors.y))
        for c, (seen, target) in enumerate(zip(sensors.seen, sensors.residual + before, strict=True)):
            start = sensors.x[seen][0]
            errors = None if sensors.errors is None else sensors.errors[c, seen]
            data = Data(sensors.x[seen] - start, target[seen], errors=errors)
            gains[c], row = _fitted(data, impact_cycle.later(-start))
            part = (row or source.mode).parts[0]
            atoms = received(row.atoms, 1.0, start) if row else join([])
            fits.append((atoms, part._replace(events=impacts.measured(atoms, impact_cycle, sensors.x))))
        source.explained = gains
        if gains.any():
            hand_over(source, fits, int(np.argmax(gains)), sensors.x, 0 * gains)
            sensors.residual += before - sensors.values(source)


def _fitted(data: Data, impact_cycle: ImpactCycle) -> tuple[float, Mode | None]:
    """What the `impact_cycle` saves in one channel, and the posterior mean of the terms that follow it."""
    y = data.y - data.y.mean()
    steady = fitting.fit(data.bins, y, data.quietest, data.quietest)
    noise = with_impact_cycles(steady, y, [[impact_cycle.times]], data.least)
    if noise is None or not (broad := impacts.unpitched(noise, [], data.top)):
        return 0.0, None
    costs = [misfit(data, each, each.whiten(y)).cost for each in (steady, noise)]
    if costs[1] > costs[0]:
        return 0.0, None
    return costs[0] - costs[1], bands.mode(noise, noise.solve(y), broad[0], Grid(data.x))
