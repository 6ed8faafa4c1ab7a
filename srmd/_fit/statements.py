"""What is stated of each row. The model speaks first, and the row's waveform fills in the rest."""

from typing import NamedTuple

import numpy as np

from srmd._base.compiled import TAU, Array
from srmd._fit import events, repeats
from srmd._fit.atoms import analytic, analytic_sums, by_part
from srmd._fit.measures import Waveform
from srmd._fit.model import TIME, FittedModel, Part

_LEADING = 0.7  # Of a row's energy: what a part, or a wave, must hold to speak for it.
_IN_TUNE = 2e-3  # Of the harmonics of one wave.
_SILENT = 0.01  # Of a row's peak.
# Of its size, as which a part of a wave counts if the model does not say which harmonic it is.
_GUESSED = 0.1
_STEADY = 0.05  # Cycles over the record. A narrower range of frequency is the atoms' own ripple.
# A wave has jumps if its harmonics reach this frequency in cycles a step, number so many, and have this share
# of its squared slope in their upper half.
_CUT_OFF, _FEWEST_ORDERS, _ROUGH = 0.4, 4, 0.25
_WEAK_DECAY = 2.5  # Standard errors from which a line that was fitted as steady is said to decay.


class Stated(NamedTuple):
    """A row's figures, named as in `summary()`. What does not apply, or is not known, is NaN."""

    frequency: float
    frequency_error: float = np.nan
    frequency_low: float = np.nan
    frequency_high: float = np.nan
    amplitude_error: float = np.nan
    phase: float = np.nan
    damping: float = np.nan
    damping_error: float = np.nan
    decay_time: float = np.nan
    evidence: float = np.nan

    def decaying(self, rate: float, error: float) -> "Stated":
        """With that rate of decay. One of NaN says that the row is no decay."""
        damping, damping_error = np.array([rate, error]) / (TAU * self.frequency)
        time = 1 / rate if rate > 0 else np.inf
        return self._replace(damping=damping, damping_error=damping_error, decay_time=time)


class Row(NamedTuple):
    model: FittedModel | None
    atoms: Array
    kind: str
    mean: float  # its mean frequency
    fundamental: float  # of its source, or NaN
    is_source: bool  # Whether it is all of that source.
    x: Array  # the observed offsets, sorted
    residual: Array  # at those


def of_row(row: Row) -> Stated:
    parts = {k: row.model.parts[k] for k in np.unique(row.atoms["part"])} if row.model else {}
    evidence = sum(part.saving - part.penalty for part in parts.values()) if parts else np.nan
    is_wave = row.is_source and row.fundamental > 0
    stated = Stated(float(row.fundamental if is_wave else row.mean), evidence=evidence)
    if row.kind == "trend" or not stated.frequency > 0:
        return stated
    if row.model and row.kind == "events":
        return _of_events(row, row.model, stated, is_wave)
    own = Waveform(
        row.atoms[row.atoms["frequency"] != 0] if row.atoms["frequency"].any() else row.atoms, row.x
    )
    if row.model is None:
        return _of_track(row, own, stated, is_wave)
    leader = max(parts, key=lambda k: parts[k].energy * (parts[k].form != "trend"))
    kin = [k for k in parts if k == leader or _are_one_wave(parts[leader], parts[k])]
    part = parts[leader]
    leads = sum(parts[k].energy for k in kin) >= _LEADING * sum(each.energy for each in parts.values())
    if leads and len(kin) == 1 and part.form in ("line", "band") and not is_wave:
        stated = stated._replace(frequency=part.frequency / row.model.step)
    if not part.frequency > 0:
        return _of_track(row, own, stated, is_wave)
    main = own if len(parts) == 1 else Waveform(row.atoms[row.atoms["part"] == leader], row.x)
    pitch, error = part.frequency / row.model.step, part.frequency_error / row.model.step
    if part.form != "band" and error > 0:
        wandering = main.wandering(row.residual, pitch, error)
        error = float(np.linalg.norm([error, wandering, _error_of_jumps(row.model, part, np.ptp(row.x))]))
    stated = stated._replace(frequency_error=error * stated.frequency / pitch)
    if leads and part.form == "line":
        lowest = min(kin, key=lambda k: parts[k].frequency)
        phase = _phase(row.model, parts[lowest], row.atoms[row.atoms["part"] == lowest])
        stated = _of_line(row, row.model, part, main, stated._replace(phase=phase))
        # The amplitude is the whole row's peak, which weaker parts move off the line's own.
        error = float(np.hypot(stated.amplitude_error, own.amplitude - main.amplitude))
        if _error_of_jumps(row.model, part, np.ptp(row.x)):
            # The samples misplace a jump by a quarter of a step, in the mean, which loses so much.
            error = float(np.hypot(error, main.amplitude * (1 - np.cos(TAU * part.frequency / 4))))
        return stated._replace(amplitude_error=error if len(kin) == 1 else np.nan)
    if leads and part.form == "band":
        decay, half = (
            np.array([part.decay, part.decay_error]) / row.model.step,
            stated.frequency / pitch / TAU,
        )
        edges = np.maximum(stated.frequency + np.array([-1, 1]) * decay[0] * half, 0)
        return stated._replace(frequency_low=edges[0], frequency_high=edges[1]).decaying(*decay)
    if is_wave or all(each.form != "band" for each in parts.values()):
        stated = _of_track(row, own, stated, is_wave)
        return stated if is_wave or len(parts) == 1 else _off_its_mark(stated, pitch)
    # A resonance that came in pieces.
    peak, low, high = own.peak(row.mean)
    stated = stated._replace(frequency=peak, frequency_low=max(low, 0), frequency_high=high)
    return _off_its_mark(stated, pitch).decaying(*own.decay(has_events=False))


def _error_of_jumps(model: FittedModel, part: Part, span: float) -> float:
    """Of a harmonic's frequency, if its wave has jumps that the samples cannot time. Otherwise 0."""
    wave = [each for each in model.parts if _are_one_wave(part, each)]
    if len(wave) < _FEWEST_ORDERS:
        return 0.0
    orders, energies = np.array([(each.order, each.energy) for each in wave]).T
    pitch, slopes = part.frequency / part.order, orders**2 * energies
    if orders.max() * pitch < _CUT_OFF or slopes[2 * orders > orders.max()].sum() < _ROUGH * slopes.sum():
        return 0.0
    rate = wave[int(np.argmax(energies))].frequency / model.step
    return repeats.timing_error(rate, rate * span, model.step) * part.frequency / model.step / rate


def _off_its_mark(stated: Stated, pitch: float) -> Stated:
    """The error was that of the leading part's `pitch`, from which the others have moved the frequency."""
    return stated._replace(frequency_error=float(np.hypot(stated.frequency_error, stated.frequency - pitch)))


def _of_track(row: Row, own: Waveform, stated: Stated, is_wave: bool) -> Stated:
    pitch = rate(row.model, row.atoms, "track", row.fundamental, row.x) if is_wave else own.pitch
    low, high = own.range(pitch)
    if (high - low) * np.ptp(row.x) < _STEADY:
        low = high = stated.frequency
    low, high = max(min(low, stated.frequency), 0), max(high, stated.frequency)
    return stated._replace(frequency_low=low, frequency_high=high).decaying(*own.decay(has_events=False))


def _of_line(row: Row, model: FittedModel, line: Part, own: Waveform, stated: Stated) -> Stated:
    """Of a row that is mainly that `line`, whose waveform is `own`, or the wave that it is the loudest of."""
    # A sinusoid's size, as a share, is known as well as its phase, which its frequency's error tells.
    # A harmonic takes its frequency from the whole wave, so there the residual beside it does.
    share = TAU * line.frequency_error / model.step * own.spread
    if line.order or not share > 0:
        share = np.fmax(share, own.error_of_size(row.residual))
    decay, error = line.decay / model.step, line.decay_error / model.step
    if decay:  # The size is stated at the onset, where the decay's own error adds to it.
        onset = model.offsets(np.array([np.nan_to_num(line.onset)]))
        share = np.hypot(share, error * np.average(row.x - onset, weights=own.power))
    elif not line.grows:
        error = share / (own.spread or np.nan)
        found, scatter = own.change_of_size(row.residual)
        decay = found if found > _WEAK_DECAY * max(error, scatter) else 0.0
    size = share * own.amplitude
    low = high = stated.frequency
    return stated._replace(frequency_low=low, frequency_high=high, amplitude_error=size).decaying(
        decay, error
    )


def _of_events(row: Row, model: FittedModel, stated: Stated, is_regular: bool) -> Stated:
    """Of a regular source, its rate; otherwise the pitch of its events. The damping is of that pitch."""
    own, times = (
        Waveform(row.atoms, row.x),
        events.of_source(model, row.atoms, row.fundamental, row.x)[:, TIME],
    )
    ringing = Stated(row.mean).decaying(*own.decay(has_events=True)) if row.mean > 0 else stated
    stated = stated._replace(
        **{name: getattr(ringing, name) for name in ("damping", "damping_error", "decay_time")}
    )
    if not is_regular:
        _, low, high = own.peak(row.mean)
        return stated._replace(frequency_low=max(min(low, row.mean), 0), frequency_high=max(high, row.mean))
    if times.size < 3 or (lengths := repeats.regular_cycles(times, row.fundamental)).size < 2:
        return stated
    # The stated rate need not be the cycles' own mean; and no event is timed to better than a sample.
    scatter = np.std(lengths, ddof=1) / np.sqrt(lengths.size) / lengths.mean() ** 2
    timing = repeats.timing_error(row.fundamental, lengths.size, model.step)
    error = np.linalg.norm([scatter, timing, 1 / lengths.mean() - row.fundamental])
    low, high = min(1 / lengths.max(), row.fundamental), max(1 / lengths.min(), row.fundamental)
    return stated._replace(frequency_error=float(error), frequency_low=low, frequency_high=high)


def _are_one_wave(a: Part, b: Part) -> bool:
    return bool(a.order and b.order and np.isclose(a.frequency / a.order, b.frequency / b.order, _IN_TUNE, 0))


def _phase(model: FittedModel, line: Part, atoms: Array) -> float:
    """At its onset, or else at the earliest time, which may lie before the first observed one."""
    seen = model.offsets(np.array([np.nan_to_num(line.onset)]))
    lead = model.origin / model.step if np.isnan(line.onset) else 0.0
    return float(np.angle(analytic(atoms, seen)[0] * np.exp(-1j * TAU * line.frequency * lead)))


def _order(model: FittedModel, part: Part, fundamental: float) -> float:
    """Its frequency over its source's `fundamental`, which may be a multiple of its own wave's; or 0."""
    multiple = fundamental * model.step * part.order / part.frequency if part.order else np.nan
    return part.order / (round(multiple) if multiple > 1 else 1)


def rate(model: FittedModel | None, atoms: Array, kind: str, fundamental: float, x: Array) -> Array:
    """How often a row repeats at the offsets `x`: by its events, or else by its loudest part at each time."""
    if model is not None and kind == "events" and len(found := events.modelled(model, atoms)) > 1:
        return repeats.rate_at(found[:, TIME], fundamental, x)
    if kind in ("trend", "events"):
        return np.full(x.size, np.nan)
    rates, loudest, peak = np.full(x.size, np.nan), np.zeros(x.size), 0.0
    for k, own in by_part(atoms) if model else [(0, atoms)]:
        order = _order(model, model.parts[k], fundamental) if model else 0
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
            own_rate = np.divide(turning, z, out=np.zeros_like(z), where=is_louder).real / (order or 1)
            rates[where] = np.where(is_louder, own_rate, rates[where])
            loudest[where] = np.maximum(loudest[where], trust * np.abs(z))
    return np.where(loudest > _SILENT * peak, rates, np.nan)
