"""Rows that keep one beat are one source: knocks that ring anew each time come as bands or bursts."""

import numpy as np

from srmd._auto import pulses, rhythm
from srmd._auto.model import Model
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.parts import as_event
from srmd._base.compiled import Array
from srmd._fit.atoms import analytic, join, waveform
from srmd._fit.model import TIME

_NOTABLE = 0.02  # Of the variance. Rows with less in all are not worth a search for their beat.
_CONTRAST = 2.0  # A row's power at a knock over that just before it, from which it is heard there.
_AS_MANY = 0.1  # By which the count of a row's own events may differ from that of the knocks.


def join_knocks(modes: list[Mode], model: Model) -> None:
    """Those with no rate join a train whose beat they keep, or become a source of the kind `events`."""
    data, noise = model.data, model.noise
    kinds = ("events", "band") if noise.swollen or noise.loudness else ("events",)
    loose = [mode for mode in modes if mode.kind in kinds and np.isnan(mode.fundamental)]
    if sum(mode.energy for mode in loose) < _NOTABLE * data.x.size or not pulses.are_visible(data.bins):
        return
    t = np.arange(data.span + 1.0)
    for train in (mode for mode in modes if mode.claims and mode.fundamental > 0):
        events = train.parts[0].events
        own = [mode for mode in loose if _keeps(mode, events[:, TIME], train.fundamental, t)]
        loose = _joined(own, train.source, train.fundamental, events, loose)
    if sum(mode.energy for mode in loose) < _NOTABLE * data.x.size:
        return
    fitted = join([mode.atoms for mode in loose if mode.kind == "events"])
    whitened = pulses.whitened(data.bins, noise, model.residual + waveform(fitted, data.x))[0]
    known = [1 / mode.fundamental for mode in modes if mode.fundamental > 0]
    for beat in sorted(rhythm.rhythms(whitened, known), key=lambda beat: -beat.score):
        rate = rhythm.rate(times := rhythm.peaks_in_step(beat))
        if rate > 0 and (own := [mode for mode in loose if _keeps(mode, times, rate, t)]):
            loose = _joined(own, own[0].source, rate, _knocks(own, times, rate, t), loose)


def _joined(own: list[Mode], source: object, rate: float, events: Array, loose: list[Mode]) -> list[Mode]:
    """Returns the rows that are still `loose`."""
    for mode in own:
        mode.kind, mode.source, mode.fundamental = "events", source, rate
        mode.parts = [part._replace(events=events) for part in mode.parts]
    return [mode for mode in loose if mode not in own]


def _around(times: Array, rate: float, size: int) -> Array:
    """The whole times (n, k) of one interval around each of the `times`, from 0 up to `size`."""
    half = int(0.5 / rate)
    return np.clip(np.round(times).astype(int)[:, None] + np.arange(-half, half + 1), 0, size - 1)


def _keeps(mode: Mode, times: Array, rate: float, t: Array) -> bool:
    """Whether it is heard at plainly more than half of the `times`. One of two that take turns is not."""
    power = np.abs(analytic(mode.atoms, t))[_around(times, rate, t.size)] ** 2
    before, at, _ = (third.mean(axis=1) for third in np.array_split(power, 3, axis=1))
    return bool(np.count_nonzero(at > _CONTRAST * before) > (times.size + np.sqrt(times.size)) / 2)


def _knocks(own: list[Mode], times: Array, rate: float, t: Array) -> Array:
    """The time, start, stop and size (n, 4) of each: as fitted, if one to a knock, or by the envelope."""
    fitted = np.vstack([part.events for mode in own for part in mode.parts])
    if abs(len(fitted) - len(times)) <= _AS_MANY * len(times) and len(own) == 1:
        return fitted
    size = np.abs(analytic(join([mode.atoms for mode in own]), t))
    return np.vstack([as_event(places, size[places]) for places in _around(times, rate, t.size)])
