"""What the model states of each row: errors, phase, damping, evidence, events and rates."""

from collections.abc import Iterator

import numpy as np

from srmd._base import dsp
from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import analytic, analytic_sums, by_part
from srmd._fit.model import NO_EVENTS, SIZE, TIME, FittedModel, Part

COLUMNS = ("frequency_error", "phase", "damping", "damping_error", "evidence")
_LEADING = 0.7  # Of a row's energy: what a part, or a wave, must hold to speak for it.
_IN_TUNE = 2e-3  # Of the harmonics of one wave.
_EVENTFUL = 0.25  # Of a source's energy: what its events must hold.
_SILENT = 0.01  # Of a row's peak.
_GUESSED = (
    0.1  # Of its size, as which a part of a wave counts if the model does not say which harmonic it is.
)
_PAUSE = 3.5  # Usual intervals between events. In a longer one a train is silent.
# A wave is a train of pulses from so many harmonics, if its envelope's peak is so many times its median.
_PULSED = 8, 5.0
_PULSE = 0.3, 0.6, 0.1  # A pulse's least size, of the usual; its least distance, in periods; and its rim.


def of_row(model: FittedModel | None, atoms: Array, frequency: float) -> tuple[float, ...]:
    """The `COLUMNS` of the row that has these atoms and this mean frequency."""
    if model is None:
        return (np.nan,) * len(COLUMNS)
    parts = {k: model.parts[k] for k in np.unique(atoms["part"])}
    evidence = sum(part.saving - part.price for part in parts.values())
    leader = max(parts, key=lambda k: parts[k].energy * (parts[k].form != "trend"))
    part = parts[leader]
    kin = [k for k in parts if k == leader or _are_one_wave(part, parts[k])]
    if not part.frequency > 0:
        return np.nan, np.nan, np.nan, np.nan, evidence
    error = part.frequency_error / part.frequency * frequency
    if len(kin) == 1 and (len(parts) > 1 or part.form == "band"):  # The mean is then off its own frequency.
        error = float(np.hypot(error, frequency - part.frequency / model.step))
    if sum(parts[k].energy for k in kin) < _LEADING * sum(each.energy for each in parts.values()):
        return error, np.nan, np.nan, np.nan, evidence
    lowest = min(kin, key=lambda k: parts[k].frequency)
    phase = _phase(model, parts[lowest], atoms[atoms["part"] == lowest]) if part.form == "line" else np.nan
    return error, phase, *np.array([part.decay, part.decay_error]) / (TAU * part.frequency), evidence


def _are_one_wave(a: Part, b: Part) -> bool:
    return bool(a.order and b.order and np.isclose(a.frequency / a.order, b.frequency / b.order, _IN_TUNE, 0))


def _phase(model: FittedModel, line: Part, atoms: Array) -> float:
    """At its onset, or else at the earliest time, which may lie before the first observed one."""
    seen = model.offsets(np.array([np.nan_to_num(line.onset)]))
    lead = model.origin / model.step if np.isnan(line.onset) else 0.0
    return float(np.angle(analytic(atoms, seen)[0] * np.exp(-1j * TAU * line.frequency * lead)))


def _modelled_events(model: FittedModel, atoms: Array) -> Array:
    """Those of a train, if it has one. Bursts that only correct a wave or a train are none."""
    parts = [part for k in np.unique(atoms["part"]) if (part := model.parts[k]).form != "trend"]
    brief = [part for part in parts if len(part.events)]
    if sum(part.energy for part in brief) < _EVENTFUL * sum(part.energy for part in parts):
        return NO_EVENTS
    trains = [part for part in brief if part.form == "train"]
    found = np.vstack([NO_EVENTS, *(part.events for part in trains or brief)])
    found = np.unique(found, axis=0)  # Sorted by time. Bands knocked together each hold the knocks.
    return np.column_stack([model.offsets(found[:, :SIZE]), model.scale * found[:, SIZE]])


def events(model: FittedModel | None, atoms: Array, fundamental: float, x: Array) -> Array:
    """The time, start, stop and size (n, 4) of each pulse or burst of a source, sampled at the sorted `x`."""
    if model is None:
        return NO_EVENTS
    found = _modelled_events(model, atoms)
    orders = {model.parts[k].order for k in np.unique(atoms["part"])}
    if not len(found) and fundamental > 0 and len(orders) >= _PULSED[0]:
        highest = atoms["frequency"].max()
        found = np.array(list(_pulses(atoms, fundamental, highest, x))).reshape(-1, 4)
    return found[(found[:, TIME] >= x[0]) & (found[:, TIME] <= x[-1])]


def _pulses(atoms: Array, rate: float, highest: float, x: Array) -> Iterator[tuple[float, ...]]:
    """Pulses that are all alike are cheapest as a wave. They are the peaks of its envelope."""
    t = np.linspace(x[0], x[-1], min(int(4 * highest * (x[-1] - x[0])) + 2, 8 * x.size))
    z, period = analytic(atoms[atoms["frequency"] > 0], t), 1 / (rate * (t[1] - t[0]))
    size, values = np.abs(z), np.abs(z.real)
    peaks = dsp.peaks(size, 0.0, _PULSE[1] * period)
    if period < 2 * _PULSED[0] or not peaks.size or np.median(size[peaks]) < _PULSED[1] * np.median(size):
        return
    for peak in peaks[size[peaks] > _PULSE[0] * np.median(size[peaks])]:
        first = max(int(peak - period / 2), 0)
        around = values[first : int(peak + period / 2) + 1]
        loud = first + np.flatnonzero(around >= _PULSE[2] * around.max())
        time = t[first + np.argmax(around)]
        after = min(np.searchsorted(x, time), x.size - 1)
        if np.abs(x[[max(after - 1, 0), after]] - time).min() < 1 / rate:  # None is told from a long gap.
            yield time, t[loud[0]], t[loud[-1]], around.max()


def rate(model: FittedModel | None, atoms: Array, kind: str, fundamental: float, x: Array) -> Array:
    """How often a row repeats at the offsets `x`: by its events, or else by its loudest part at each time."""
    if model is not None and kind == "events" and len(found := _modelled_events(model, atoms)) > 1:
        return _rate_of_events(found[:, TIME], x)
    if kind in ("trend", "events"):
        return np.full(x.size, np.nan)
    rates, loudest, peak = np.full(x.size, np.nan), np.zeros(x.size), 0.0
    for k, own in by_part(atoms) if model else [(0, atoms)]:
        order = model.parts[k].order if model else 0
        if not own["frequency"].any():
            continue
        trust = 1.0 if order or not fundamental > 0 else _GUESSED
        if not order and fundamental > 0:
            order = round(np.average(own["frequency"], weights=own["amplitude"] + 1e-300) / fundamental)
        centres = np.clip(own["time"], own["start"], np.nextafter(own["stop"], -np.inf))
        inside = centres[(centres >= 0) | (own.size == 1)]
        peak = max(peak, float(np.abs(analytic(own, np.maximum(inside, 0))).max(initial=0)))
        for where, sums in analytic_sums(own, x):
            z, turning = sums[::2] + 1j * sums[1::2]
            is_louder = trust * np.abs(z) > loudest[where]
            own_rate = np.divide(turning, z, out=np.zeros_like(z), where=is_louder).real / max(order, 1)
            rates[where] = np.where(is_louder, own_rate, rates[where])
            loudest[where] = np.maximum(loudest[where], trust * np.abs(z))
    return np.where(loudest > _SILENT * peak, rates, np.nan)


def _rate_of_events(times: Array, x: Array) -> Array:
    """One over the interval that each time lies in. The first and the last hold for their length beyond."""
    intervals = np.diff(times)
    intervals[(intervals > _PAUSE * np.median(intervals)) | (intervals <= 0)] = np.nan
    own = intervals[np.clip(np.searchsorted(times, x) - 1, 0, intervals.size - 1)]
    return np.where((x >= times[0] - own) & (x <= times[-1] + own), 1 / own, np.nan)
