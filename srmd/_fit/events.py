"""Pulses and bursts: how one is measured, and which ones a source has."""

import numpy as np

from srmd._base import dsp
from srmd._base.compiled import Array
from srmd._fit.atoms import waveform
from srmd._fit.model import NO_EVENTS, SIZE, START, STOP, TIME, FittedModel, Part

PAUSE = 3.5  # Usual intervals between events. In a longer one a train is silent.
_RIM = 0.1  # Of an event's peak, at its start and its stop.
_EVENTFUL = 0.25  # Of a source's energy: what its events must hold.
# A wave is a train of pulses from so many harmonics, if its peaks are so many times its median deviation.
_FEWEST_HARMONICS, _CREST = 8, 8.0
_LEAST_PULSE, _CLOSEST_PULSES = 0.3, 0.6  # Of the usual size; and in periods.
_FEWEST_BOUTS, _FEWEST_IN_A_BOUT = 3, 4  # With fewer, the pauses may be a few missed events.
_UNBROKEN = 0.5  # Of the usual interval: pulses that last so long are heard as one sound.
_LOBE, _OSCILLATING = 0.5, 3  # A burst has so many half cycles that reach this share of its peak.
_POINTS = 48  # At which an event is looked at for its sign. A burst's cycles need not be resolved.


def measured(time: Array, size: Array, peak: int | None = None) -> Array:
    """The time, start, stop and size (n, 4) of events whose magnitudes are `size` at the `time`, both (n, k).

    Each is timed at its own peak, unless a `peak` is given: a column that times them all alike.
    """
    rows, height = np.arange(len(size)), size.max(axis=1)
    loud = size >= _RIM * height[:, None]
    top = size.argmax(axis=1) if peak is None else np.full(rows.size, peak)
    first, last = loud.argmax(axis=1), size.shape[1] - 1 - loud[:, ::-1].argmax(axis=1)
    return np.column_stack([*time[rows, [top, np.minimum(first, top), np.maximum(last, top)]], height])


def modelled(model: FittedModel, atoms: Array) -> Array:
    """Those of a train, if it has one. Bursts that only correct a wave or a train are none."""
    parts = [part for k in np.unique(atoms["part"]) if (part := model.parts[k]).form != "trend"]
    brief = [part for part in parts if len(part.events)]
    if sum(part.energy for part in brief) < _EVENTFUL * sum(part.energy for part in parts):
        return NO_EVENTS
    trains = [part for part in brief if part.form == "train"]
    found = np.vstack([NO_EVENTS, *(part.events for part in trains or brief)])
    found = np.unique(found, axis=0)  # Sorted by time. Bands struck together each hold the impacts.
    return np.column_stack([model.offsets(found[:, :SIZE]), model.scale * found[:, SIZE]])


def may_have_any(parts: list[Part]) -> bool:
    """Whether a source of these `parts` could have events."""
    return any(len(part.events) for part in parts) or len({part.order for part in parts}) >= _FEWEST_HARMONICS


def of_source(model: FittedModel | None, atoms: Array, fundamental: float, x: Array) -> Array:
    """The time, start, stop and size (n, 4) of each pulse or burst of a source, sampled at the sorted `x`."""
    if model is None:
        return NO_EVENTS
    found = modelled(model, atoms)
    orders = {model.parts[k].order for k in np.unique(atoms["part"])}
    if not len(found) and fundamental > 0 and len(orders) >= _FEWEST_HARMONICS:
        found = _pulses_of_a_wave(atoms, fundamental, x)
    found = found[(found[:, TIME] >= x[0]) & (found[:, TIME] <= x[-1])]
    return found if fundamental > 0 else _in_bouts(found)


def _pulses_of_a_wave(atoms: Array, rate: float, x: Array) -> Array:
    """Pulses that are all alike are cheapest as a wave. They are its peaks, if it is mostly at rest."""
    t = np.linspace(x[0], x[-1], min(int(4 * atoms["frequency"].max() * (x[-1] - x[0])) + 2, 8 * x.size))
    values, period = waveform(atoms[atoms["frequency"] > 0], t), 1 / (rate * (t[1] - t[0]))
    size = np.abs(values - np.median(values))
    peaks = dsp.peaks(size, _RIM * size.max(), _CLOSEST_PULSES * period)
    if period < 2 * _FEWEST_HARMONICS or not peaks.size or np.median(size[peaks]) < _CREST * np.median(size):
        return NO_EVENTS
    peaks, half = peaks[size[peaks] > _LEAST_PULSE * np.median(size[peaks])], int(period / 2)
    around = np.clip(peaks[:, None] + np.arange(-half, half + 1), 0, t.size - 1)
    found = measured(t[around], size[around])
    after = np.clip(np.searchsorted(x, found[:, TIME]), 1, x.size - 1)
    # None is told from within a long gap.
    return found[np.abs(x[[after - 1, after]] - found[:, TIME]).min(axis=0) < 1 / rate]


def _in_bouts(events: Array) -> Array:
    """Pulses that run into one another, in bouts between pauses, give an event for each bout."""
    if len(events) < _FEWEST_BOUTS * _FEWEST_IN_A_BOUT:
        return events
    intervals = np.diff(events[:, TIME])
    bouts = np.split(events, 1 + np.flatnonzero(intervals > PAUSE * np.median(intervals)))
    is_unbroken = np.median(events[:, STOP] - events[:, START]) >= _UNBROKEN * np.median(intervals)
    if not is_unbroken or sum(len(bout) >= _FEWEST_IN_A_BOUT for bout in bouts) < _FEWEST_BOUTS:
        return events
    loudest = (bout[np.argmax(bout[:, SIZE])] for bout in bouts)
    return np.array(
        [(a[TIME], b[:, START].min(), b[:, STOP].max(), a[SIZE]) for a, b in zip(loudest, bouts, strict=True)]
    )


def signs(events: Array, atoms: Array) -> Array:
    """For each event (n,) of a source with these atoms: +1 for a peak, −1 for a dip, 0 for a burst."""
    steps = np.linspace(0, 1, _POINTS)
    times = events[:, START, None] + steps * (events[:, STOP] - events[:, START])[:, None]
    times = np.sort(np.column_stack([times, events[:, TIME]]), axis=1)
    found = np.zeros(len(events), int)
    for k, values in enumerate(waveform(atoms, times.ravel()).reshape(times.shape)):
        peak = values[np.argmax(np.abs(values))]
        lobes = 1 + np.count_nonzero(np.diff(np.sign(values[np.abs(values) >= _LOBE * abs(peak)])))
        found[k] = np.sign(peak) * (lobes < _OSCILLATING)
    return found
