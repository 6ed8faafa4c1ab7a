"""Impacts that ring anew each time. They are noise: one cycle, with its own terms in each channel."""

from collections.abc import Iterator, Sequence

import numpy as np

from srmd._auto.acceptance import improved
from srmd._auto.channels.emitter import Emitter, received
from srmd._auto.channels.forms import with_forms
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.noise import JointNoise
from srmd._auto.cost import misfit
from srmd._auto.model import Change
from srmd._auto.modes import impacts
from srmd._auto.modes.mode import Grid
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.cyclostationary import with_impact_cycles
from srmd._auto.noise.envelope import ImpactCycle
from srmd._fit.atoms import join


def with_impacts(model: JointModel, new: Sequence[Emitter]) -> JointModel:
    """With a noise that follows the cycles of the `new` too, if that lowers the cost."""
    sensors, sources, steady, cyclic = model.sensors, (*model.noise.impacts, *new), [], []
    for data, row, seen in zip(sensors.channels, model.unexplained, sensors.seen, strict=True):
        guesses = [[_cycle(each).times - sensors.x[seen][0]] for each in sources]
        steady.append(fitting.fit(data.bins, row[seen], data.quietest, data.quietest))
        cyclic.append(with_impact_cycles(steady[-1], row[seen], guesses, data.least) or steady[-1])
    noises = JointNoise(sensors, tuple(steady)), JointNoise(sensors, tuple(cyclic), sources)
    best = improved(model, [Change(noise=each) for each in noises])
    return best if best.noise.impacts else model


def posterior_means(model: JointModel) -> Iterator[Emitter]:
    """For each cycle: in each channel, that of the terms which follow it."""
    sensors = model.sensors
    for source in model.noise.impacts:
        fits, savings, cycle = [], np.zeros(len(sensors)), _cycle(source)
        for c, (data, noise) in enumerate(zip(sensors.channels, model.noise.processes, strict=True)):
            y, start = model.unexplained[c, sensors.seen[c]], sensors.x[sensors.seen[c]][0]
            own = [
                e for e in noise.envelopes if e.impact_cycle and cycle.is_like(e.impact_cycle.later(start))
            ]
            mode, atoms = source.mode, join([])
            for band in impacts.unpitched(noise.having(noise.white, noise.terms, own), [], data.top)[:1]:
                others = [each for each in noise.envelopes if not any(each is mine for mine in own)]
                costs = [
                    misfit(data, p, p.whiten(y)).cost
                    for p in (noise.having(noise.white, noise.terms, others), noise)
                ]
                savings[c] = max(costs[0] - costs[1], 0)
                mode = bands.mode(noise, noise.solve(y), band, Grid(data.x))
                atoms = received(mode.atoms, 1.0, start)
            fits.append((atoms, mode.parts[0]._replace(events=impacts.measured(atoms, cycle, sensors.x))))
        if savings.any():
            yield with_forms(source, fits, int(np.argmax(savings)), 0 * savings, savings)


def _cycle(source: Emitter) -> ImpactCycle:
    assert source.mode.impact_cycle
    return source.mode.impact_cycle
