"""The joint search: each beam gives an initial model, which descends as those of one channel do."""

from collections.abc import Callable

import numpy as np

from srmd._auto.acceptance import MARGIN
from srmd._auto.channels.initialisations import Beams
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.noise import JointNoise
from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.steps import JOINT_MOVES
from srmd._auto.descent import Descent, Moves

# Between these, as many as there are channels, so that it costs no more than fitting each.
_FEWEST_BEAMS, _MOST_BEAMS = 3, 10


def joint_search(sensors: Sensors, seed: int, report: Callable[[str], None] = lambda _: None) -> JointModel:
    """The cheapest model that it finds."""
    moves, beams = Moves[JointModel](JOINT_MOVES, seed), Beams(sensors, seed)
    best = Descent(moves, JointModel(sensors, (), JointNoise.of(sensors, sensors.y)))
    for count in range(1, int(np.clip(len(sensors), _FEWEST_BEAMS, _MOST_BEAMS)) + 1):
        report(f"beam {count}: {len(best.model.components)} sources")
        if (rivals := beams.next(best.model)) is None:
            break
        descents = (Descent(moves, start).run() for start in rivals)
        best = next((each for each in descents if each.model.cost < best.model.cost - MARGIN), best)
    return best.finished()
