"""From the joint model to its sources: what the noise holds of them, and which belong together."""

from dataclasses import replace

from srmd._auto.channels.impacts import posterior_means
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.noise import JointNoise
from srmd._auto.data import Data
from srmd._auto.model import Change
from srmd._auto.modes.mode import NEGLIGIBLE
from srmd._auto.modes.sources import join_sources


def with_sources(model: JointModel) -> JointModel:
    """With the impacts of its noise among its components, and each one's mode naming its source."""
    sensors, total = model.sensors, sum(map(model.energy, model.components))
    if impacts := list(posterior_means(model)):
        model = model.changed(Change(added=impacts))
        model = model.changed(Change(noise=JointNoise.of(sensors, model.residual)))
    modes = {
        each: replace(each.mode, energy=model.energy(each), gains=model.gains(each), tracks=list(each.tracks))
        for each in model.components
        if each.own_tracks or model.energy(each) > NEGLIGIBLE**2 * total
    }
    join_sources(list(modes.values()), Data(sensors.x, sensors.y[0]))
    return model.changed(Change(model.components, [replace(each, mode=mode) for each, mode in modes.items()]))
