"""From a result's modes to a model that runs forward in time: a sum of terms, most owned by a mode."""

from dataclasses import dataclass, field

import numpy as np

from srmd._auto.noise import bands
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.terms import DECAY, FREQUENCY, POWER, corners, resonance
from srmd._base.compiled import TAU, Array
from srmd._future import continuations, cycles, drift, tones
from srmd._future.continuations import Continuation
from srmd._result import Decomposition
from srmd._result.atoms import analytic, waveform
from srmd._samples import typical_spacing

BACKGROUND, TREND = -1, -2  # Owners that are no row of the modes.
_MOST_SAMPLES = 20_000  # The last so many are used. Earlier ones say little more, and may be stale.
_MOST_POINTS = 400_000  # At which a track is looked at.
_LEAST = 1e-6  # Of the variance: the least noise.
_MOST_CYCLES = 40  # Modes that get terms of their own. The filter's cost grows as the square of their number.
_FEW_CYCLES, _CYCLE_PRICE = 5.5, 10.0  # A track with fewer in the record must gain this much.
# A track whose continuation keeps less than this share after so many cycles is a random rhythm.
_TRUSTED, _SMOOTH = 0.8, 5
_LINE_CYCLES = 10  # In the record. A slower line may be the trend's.
# With so many terms, most describe faint ripples that say nothing of the future. A floor at this share of the
# variance turns them to the loud parts.
_MANY_TERMS, _DEAF = 8, 0.03
_SLOW = 0.02  # Cycles per sample. A term that is flat to beyond this is background, as it is in `decompose`.
_NEAR = 0.25  # Of a mode's frequency: a term within this is part of it.
_SPIKE = 5 * 1.4826  # Median absolute residuals.
_SAFETY = 0.1  # Of a wandering track's power, spread widely in case it moves on.


@dataclass
class Structure:
    """Its times are offsets less `origin` over `step`, and its values are less `mean` over `scale`."""

    origin: float
    step: float
    mean: float
    scale: float
    x: Array
    y: Array  # what the terms describe: the signal without its continued modes and the trend's jumps
    terms: Array = field(default_factory=lambda: np.zeros((0, 4)))
    owners: Array = field(default_factory=lambda: np.zeros(0, int))
    white: float = _LEAST
    cost: float = 0.0
    continued: dict[int, Continuation] = field(default_factory=dict)


def build(result: Decomposition, is_causal: bool) -> Structure:
    """If it `is_causal`, every mode becomes terms, so that a filter can follow it through new samples."""
    span = np.ptp(result._samples.observed()[0])
    slow = (result._facts["kind"] == "track") & (result.frequencies * span < _FEW_CYCLES)
    found = _build(result, is_causal, np.zeros(slow.size, bool))
    if is_causal or not slow.any():
        return found
    # A walk swings a few times by chance, and a forecast would repeat those swings for ever.
    plain = _build(result, is_causal, slow)
    is_comparable = np.array_equal(plain.y, found.y)
    return plain if not is_comparable or plain.cost < found.cost + _CYCLE_PRICE * slow.sum() else found


def _build(result: Decomposition, is_causal: bool, ignored: Array) -> Structure:
    times, values = (each[-_MOST_SAMPLES:] for each in result._samples.observed())
    peak = np.abs(values).max() or 1.0
    step, mean, scale = typical_spacing(times), peak * np.mean(values / peak), peak * np.std(values / peak)
    x = np.round((times - times[0]) / step, 6)
    found = Structure(times[0], step, mean, scale, x, (values - mean) / (scale or 1.0))
    if not np.ptp(values):
        found.scale = 0.0
        return found
    groups, kinds = list(result._groups()), result._facts["kind"]
    if result.settings.get("remove_outliers"):
        rest = values - waveform(result._atoms, times)
        limit = _SPIKE * np.median(np.abs(rest))
        found.y -= (rest - np.clip(rest, -limit, limit)) / scale
    for k in np.flatnonzero(kinds == "trend"):
        found.y += _later_jumps(groups[k], times) / scale
    fitted, parts, tuned = _cycles(result, found, times, is_causal, ignored)

    bins, rest = Periodogram(x), found.y - fitted
    process, least = drift.stationary(bins, rest, _LEAST), _LEAST
    if len(process.terms) >= _MANY_TERMS and not is_causal:
        least = _DEAF * float(np.var(rest - drift.outline(x, rest)))
        process = drift.stationary(bins, rest, least)
    # The search has a budget, and may have left weak lines, or taken some for a band.
    lines = tones.find(bands.without_peaks(process), rest - drift.outline(x, rest), 0.5, _LEAST)
    lines = [tone for tone in lines if tone.frequency * x[-1] > _LINE_CYCLES and not is_causal]
    rest -= sum(tone.values for tone in lines)
    steady = np.array([[np.var(tone.values), 0, tone.frequency, 0] for tone in lines]).reshape(-1, 4)
    own = np.vstack([*(terms for _, terms in parts), steady])
    owners = [owner for owner, terms in parts for _ in terms] + [
        _owner(result, step, term) for term in steady
    ]
    model = drift.completed(bins, found.y, rest, own, tuned, process, least, is_causal)
    found.terms, found.white, found.cost = model.terms, model.white, model.cost
    found.owners = np.array(owners + [_owner(result, step, term) for term in found.terms[len(own) :]], int)
    return found


def _cycles(
    result: Decomposition, found: Structure, times: Array, is_causal: bool, ignored: Array
) -> tuple[Array, list[tuple[int, Array]], list[list[int]]]:
    """The sum of the tracks that keep their beat; their terms, by mode; and each source's terms that decay.

    Other tracks and regular events are taken out of `found.y`, and continued.
    """
    groups, kinds, (labels, fundamentals) = list(result._groups()), result._facts["kind"], result._sources
    frequencies, span = result.frequencies * found.step, found.x[-1]
    grid = np.linspace(0, span, min(int(span * max(1, 2 * frequencies.max(initial=0))) + 1, _MOST_POINTS))
    energies = np.array([np.var(waveform(atoms, times) / found.scale) for atoms in groups])
    fitted, parts = np.zeros(times.size), list[tuple[int, Array]]()
    tuned, leaders = dict[int, list[int]](), dict[int, float]()
    for k in np.argsort(-energies, kind="stable"):
        if kinds[k] in ("band", "trend") or frequencies[k] * span < 1 or ignored[k]:
            continue
        z = analytic(groups[k], found.origin + found.step * grid) / found.scale
        values, carried = waveform(groups[k], times) / found.scale, None
        carrier = _carrier(leaders.get(labels[k]), frequencies[k], fundamentals[k] * found.step)
        if kinds[k] == "events":
            if fundamentals[k] > 0 and not is_causal:
                carried = continuations.of_train(
                    z.real - z.real.mean(), grid[1], fundamentals[k] * found.step
                )
                found.y -= (values - z.real.mean()) * bool(carried)
        elif len(parts) < _MOST_CYCLES and (terms := cycles.as_terms(z, grid, frequencies[k], carrier)):
            leaders.setdefault(labels[k], terms[0][0, FREQUENCY])
            first = sum(len(each) for _, each in parts) + len(terms[0])
            tuned.setdefault(labels[k], []).extend(range(first, first + len(terms[1])))
            parts.append((k, np.vstack(terms)))
            fitted += values
        elif is_causal:
            pitch = np.diff(np.unwrap(np.angle(z))) / grid[1]
            spread = np.sqrt(np.cov(pitch, aweights=np.abs(z[1:]) ** 2 + 1e-300)) + TAU / span
            parts.append(
                (k, resonance(_SAFETY * energies[k], min(spread, frequencies[k]), frequencies[k])[None])
            )
        else:
            carried = continuations.of_track(z, grid[1])
            soon = _SMOOTH / frequencies[k] / grid[1]
            if carried and np.interp(soon, carried.lags, carried.trust) < _TRUSTED:
                continue
            found.y -= values
        if carried:
            found.continued[k] = carried
    return fitted, parts, [rows for rows in tuned.values() if rows]


def _carrier(leader: float | None, frequency: float, fundamental: float) -> float | None:
    """Of a harmonic, from that of the strongest in its wave."""
    if leader is None or not fundamental > 0:
        return None
    return leader * round(frequency / fundamental) / max(round(leader / fundamental), 1) or None


def _later_jumps(atoms: Array, times: Array) -> Array:
    """At each time, the sum of the trend's jumps that are still to come."""
    borders = np.unique([*atoms["start"], *atoms["stop"]])
    borders = borders[np.isfinite(borders)]
    sizes = waveform(atoms, borders) - waveform(atoms, np.nextafter(borders, -np.inf))
    return np.append(np.cumsum(sizes[::-1])[::-1], 0)[np.searchsorted(borders, times, "right")]


def _owner(result: Decomposition, step: float, term: Array) -> int:
    frequencies = np.where(result._facts["kind"] == "trend", np.inf, result.frequencies * step)
    if TAU * term[FREQUENCY] > term[DECAY]:
        apart = np.abs(frequencies - term[FREQUENCY]) - term[DECAY] / TAU
        if apart.min(initial=np.inf) < _NEAR * term[FREQUENCY]:
            return int(np.argmin(apart))
    return (
        TREND
        if corners(term[None])[0] < min(_SLOW, frequencies.min(initial=np.inf)) and term[POWER]
        else BACKGROUND
    )
