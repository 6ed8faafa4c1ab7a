"""What the trains propose."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, product

import numpy as np

from srmd._auto import pulses, rhythm
from srmd._auto.curves.waves import harmonics
from srmd._auto.kinds.trains import events
from srmd._auto.kinds.trains.events import Events
from srmd._auto.kinds.trains.train import MOST_SHAPES
from srmd._auto.model import ENVELOPE_GAIN, Change, Model, energy
from srmd._auto.noise import fitting
from srmd._auto.noise.process import Process
from srmd._auto.proposal import Kind, Rng
from srmd._base.compiled import Array
from srmd._base.dsp import median

_FAINTEST = 1e-3  # Of the components' energy. Pulses in a weaker residual are their own irregularity.
# Of a wave's energy: in its first three harmonics, and in two of them each.
_IN_LOW_HARMONICS, _IN_EACH = 0.6, 0.05
_AT_REST = 0.3  # The median deviation over the standard one, if it mostly rests. A sawtooth has 0.87.
_MAX_GAIN = 100.0  # What refitting the noise without the pulses can gain.
_DENSE = 0.3  # Of the residual: a train with so much has blurred those found before it.
_AT_ONCE = 3  # Trains in one proposal. The move is made again for more.
# The shapes allowed in each turn of refitting them. At first a further one would stand in for another train.
_TURNS = 1, 1, MOST_SHAPES


def strongest(model: Model, rng: Rng) -> Iterator[Change]:
    if model.pulses:
        yield from added(model, rng, is_first=True)


def added(model: Model, _: Rng, is_first: bool = False) -> Iterator[Change]:
    """A train of the pulses that stand out, or that keep a beat."""
    data, noise, residual = model.data, model.noise, model.residual
    old = [each for each in model.components if isinstance(each, Events)]
    if residual @ residual < _FAINTEST * sum(map(energy, model.components)) or not pulses.are_visible(
        data.bins
    ):
        return
    seen = model.pulses
    if not data.bins.is_even:  # The gaps must be bridged, which takes more than a rough colour.
        if not seen:
            return
        noise = fitting.fit(data.bins, residual, data.quietest, noise)
        seen = pulses.detected(data.bins, noise, residual)
    # Two trains with no rhythm could not be told apart.
    found = seen and all(e.fundamental > 0 for e in old) and events.started(data, noise, residual, *seen, old)
    firsts = [found] if found else []
    if firsts or not is_first:  # Pulses that are too faint to be fitted confuse no growth.
        firsts += _in_step(model, noise, residual, old, firsts)
    for first in (each for each in firsts if each.frequency <= data.top and not _are_corners(each, residual)):
        yield Change(added=[first], max_gain=_MAX_GAIN, further=partial(_with_more, model, noise, old, first))
        if old and first.energy > _DENSE * (residual @ residual):  # It has blurred them, and the noise.
            new = _in_turn([*old, first], noise, residual - first.values)[0]
            yield Change(old, new, max_gain=np.inf)


def with_one_shape(model: Model, _: Rng) -> Iterator[Change]:
    """Each train with one shape, where the noise has an overall envelope.

    That can describe how its events differ.
    """
    for old in model.components if model.noise.overall_envelope else ():
        if isinstance(old, Events) and old.train.weights.shape[1] > 1:
            new = old.refitted(model.without([old]), model.noise, 1)
            yield Change([old], [new], max_gain=_MAX_GAIN + ENVELOPE_GAIN * (old.dof - new.dof))


def _with_more(model: Model, noise: Process, old: list[Events], first: Events) -> Iterator[Change]:
    """The `first` new train, and with it those of other beats, while the last one may lower the cost."""
    new, rest, change = [first], model.residual - first.values, Change(added=[first])
    while len(new) < _AT_ONCE and (more := _in_step(model, noise, rest, [*old, *new], [])):
        before = model.changed(change).cost
        new, rest = _in_turn([*new, *more], noise, rest - more[0].values)
        yield (change := Change(added=new, max_gain=_MAX_GAIN))
        if model.changed(change).cost > before + _MAX_GAIN:
            return


def _in_step(
    model: Model, noise: Process, target: Array, others: list[Events], rivals: list[Events]
) -> list[Events]:
    """The train of the plainest rhythm in `target` that is new, if there is one."""
    known = [each.period for each in others] + [
        1 / each.fundamental for each in rivals if each.fundamental > 0
    ]
    known += [1 / each.fundamental for each in model.components if each.fundamental > 0]
    whitened = pulses.whitened(model.data.bins, noise, target)[0]
    for found in islice(rhythm.rhythms(whitened, known), 1):
        if train := events.started(
            model.data, noise, target, whitened, rhythm.peaks_in_step(found), others, found.period
        ):
            return [train]
    return []


def _in_turn(trains: list[Events], noise: Process, rest: Array) -> tuple[list[Events], Array]:
    """Refitted, with what they then leave of the `rest`."""
    for shapes, k in product(_TURNS, range(len(trains))):
        rest = rest + trains[k].values
        trains[k] = trains[k].refitted(rest, noise, shapes, [*trains[:k], *trains[k + 1 :]])
        rest = rest - trains[k].values
    return trains, rest


def _are_corners(found: Events, target: Array) -> bool:
    """Whether the pulses only mark the cycles of a wave that is never at rest, such as a sawtooth."""
    if median(np.abs(target - median(target))) < _AT_REST * target.std():
        return False
    starts = np.sort(found.train.starts)
    turns = np.interp(found.data.x, starts, np.arange(starts.size), 0, 0)
    shares = np.sum((harmonics(turns, (1, 2, 3)) @ target).reshape(3, 2) ** 2, axis=1)
    shares *= 2 / (target.size * (target @ target))
    return bool(shares.sum() > _IN_LOW_HARMONICS and np.sort(shares)[1] > _IN_EACH)


KIND = Kind(Events, family="pulses")
