"""Every move of the joint search, in the order in which they are tried. `ablation` switches them off too."""

from collections.abc import Iterator

from srmd._auto.channels import bands, delays, drifts, tracks, trains
from srmd._auto.channels.evidence import scores
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.noise import JointNoise
from srmd._auto.model import Change
from srmd._auto.proposal import Move, Rng, Stage

_SURE = 3.0  # Times its penalty. A source that explains more is not tried for removal.
_SETTLING = Stage.DESCENT | Stage.FINISH


def refitted_noise(model: JointModel, _: Rng | None = None) -> Iterator[Change]:
    if not model.noise.impacts:
        yield Change(noise=JointNoise.of(model.sensors, model.unexplained))


def removals(model: JointModel, _: Rng) -> Iterator[Change]:
    yield from (
        Change([each]) for each in model.components if scores(model, each)[1] < _SURE * model.penalty(each)
    )


JOINT_MOVES = {
    "refit the channels' noise": Move(refitted_noise, None, Stage.BETWEEN),
    "find delays": Move(delays.delayed, None, _SETTLING),
    "refit shared tracks": Move(tracks.refitted, None, _SETTLING, repeats=2),
    "refit shared trains": Move(trains.refitted, None, _SETTLING, repeats=2),
    "refit shared bands": Move(bands.refitted, None, Stage.FINISH),
    "let gains drift": Move(drifts.drifting, None, _SETTLING),
    "remove sources": Move(removals, None, _SETTLING, is_cheap=True),
}
