"""How each part of a model goes on: as terms for a filter, or by a continuation of its own."""

from dataclasses import dataclass, field

import numpy as np

from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import FREQUENCY, NO_TERMS, resonance
from srmd._base.compiled import TAU, Array
from srmd._fit import Fit
from srmd._fit.atoms import analytic, by_part, jumps, waveform
from srmd._fit.model import FittedModel, Part
from srmd._future import continuations, cycles, drift, seasons
from srmd._future.continuations import Continuation
from srmd._future.drift import Course
from srmd._future.estimate import LEAST, estimated
from srmd._future.lines import Onward

BACKGROUND, TREND = -1, -2  # Owners that are no row of the modes.
_MOST_SAMPLES = 20_000  # The last so many are used. Earlier ones say little more, and may be stale.
_MOST_POINTS = 400_000  # At which a track is looked at.
_MOST_CYCLES = 40  # Parts that get terms of their own. The filter's cost grows as the square of their number.
_FEW_CYCLES = 5.5  # In the record. A walk swings so often by chance.
_SURE = 10.0  # The evidence, for each sample's logarithm, from which so slow a part is more than that.
# A track whose continuation keeps less than this share after so many cycles is a random rhythm.
_TRUSTED, _SMOOTH = 0.8, 5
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
    y: Array  # what the terms describe: the signal without its continued parts and the trend's jumps
    courses: list[Course] = field(default_factory=list)  # the likely ways for the terms, the best first
    lines: list[tuple[int, Onward]] = field(default_factory=list)  # each after its row
    continued: list[tuple[int, Continuation]] = field(default_factory=list)
    terms: list[Array] = field(default_factory=list)  # of the parts and the noise, but for the slow ones
    owners: list[int] = field(default_factory=list)  # of those

    def owners_of(self, course: Course) -> Array:
        return np.array(self.owners + [TREND] * (len(course.terms) - len(self.owners)), int)

    def add(self, row: int, terms: Array) -> list[int]:
        """Returns their places."""
        self.terms += list(terms)
        self.owners += [row] * len(terms)
        return list(range(len(self.terms) - len(terms), len(self.terms)))


def build(fit: Fit, is_causal: bool) -> Structure:
    """If it `is_causal`, every part becomes terms, so that a filter can follow it through new samples."""
    latest = fit._samples.distinct()[-_MOST_SAMPLES:]
    times, values = fit._samples.offsets[latest], fit._samples.y[latest]
    if not np.ptp(values):
        found = Structure(times[0], 1.0, values[0], 0.0, times - times[0], np.zeros(times.size))
        found.courses = [Course(found.x, found.y, NO_TERMS, LEAST, 0.0)]
        return found
    atoms, model = (fit._atoms, fit._model) if fit._model else estimated(fit, times, values)
    mean, x = model.scale * np.mean(values / model.scale), np.round((times - times[0]) / model.step, 6)
    found = Structure(times[0], model.step, mean, model.scale, x, (values - mean) / model.scale)
    if fit.settings.get("remove_outliers"):
        rest = values - waveform(atoms, times)
        limit = _SPIKE * np.median(np.abs(rest))
        found.y -= (rest - np.clip(rest, -limit, limit)) / model.scale
    groups = dict(by_part(atoms))
    owners = {row: int(groups[k]["mode"][0]) for k in groups for row in model.parts[k].terms}
    slow = [row for k in groups if model.parts[k].form == "trend" for row in model.parts[k].terms]
    trend = atoms[np.isin(atoms["part"], [k for k in groups if model.parts[k].form == "trend"])]
    found.y += _later_jumps(trend, times) / model.scale
    tuned = _Parts(fit, model, found, waveform(trend, times) / model.scale, is_causal).carry(groups)
    for row in sorted(set(range(len(model.terms))) - set(slow)):
        found.add(owners.get(row, BACKGROUND), model.terms[row : row + 1])
    found.add(*seasons.wandering(x, found.y, found.lines, np.vstack([NO_TERMS, *found.terms])))
    own = np.vstack([NO_TERMS, *found.terms])
    found.courses = drift.courses(
        x, found.y, own, model.terms[slow], max(model.white, LEAST), tuned, is_causal
    )
    return found


class _Parts:
    """Gives a structure the terms of the parts that have some, and takes the others out of its `y`."""

    def __init__(self, fit: Fit, model: FittedModel, found: Structure, trend: Array, is_causal: bool) -> None:
        self.model, self.found, self.trend, self.is_causal = model, found, trend, is_causal
        self.labels, self.fundamentals = fit._sources[0], fit._sources[1] * model.step
        self.kinds = fit._facts["kind"]
        self.times, span = found.origin + found.step * found.x, found.x[-1]
        highest = fit.frequencies.max(initial=0) * model.step
        self.grid = np.linspace(0, span, min(int(span * max(1, 2 * highest)) + 1, _MOST_POINTS))
        self.tuned, self.leaders, self.count = dict[int, list[int]](), dict[int, float](), 0

    def carry(self, groups: dict[int, Array]) -> list[list[int]]:
        """Returns, for each source, the places of the terms by which it departs from its steady beat."""
        for k in sorted(groups, key=lambda k: -self.model.parts[k].energy):
            part, atoms, row = self.model.parts[k], groups[k], int(groups[k]["mode"][0])
            if part.form in ("band", "trend") or self._may_be_chance(part):
                continue
            z = analytic(atoms, self.times) / self.found.scale
            if part.form == "line":
                self._line(part, z, row)
            elif part.form == "train":
                self._train(atoms, z.real, row)
            else:
                self._track(part, atoms, z, row)
        return [places for places in self.tuned.values() if places]

    def _may_be_chance(self, part: Part) -> bool:
        """Whether it is so slow and weak that a forecast should leave it to the trend, and not repeat it."""
        cycles = part.frequency / max(part.order, 1) * self.found.x[-1]
        if self.is_causal or part.is_given or part.order or part.frequency_error == 0 or cycles > _FEW_CYCLES:
            return False
        return not part.saving - part.penalty > _SURE * np.log(self.found.x.size)

    def _on_grid(self, atoms: Array) -> Array:
        return analytic(atoms, self.found.origin + self.found.step * self.grid) / self.found.scale

    def _line(self, part: Part, z: Array, row: int) -> None:
        found, model = self.found, self.model
        if self.is_causal and self.count < _MOST_CYCLES:
            self.count += 1
            found.add(row, np.array([[np.var(z.real), 0.0, part.frequency, 0.0]]))
            if part.decay or part.grows or np.ptp(np.abs(z)) > np.abs(z).mean():
                self._departs(row, np.array([[np.var(np.abs(z)) / 2, 1 / found.x[-1], part.frequency, 0.0]]))
        elif not self.is_causal:
            noise = Process(found.x, model.white, model.terms).density(np.array([part.frequency]))[0]
            found.lines.append((row, Onward.of(part, found.x, z, self.trend, noise)))
            found.y -= z.real

    def _departs(self, row: int, terms: Array) -> None:
        self.tuned.setdefault(self.labels[row], []).extend(self.found.add(row, terms))

    def _train(self, atoms: Array, values: Array, row: int) -> None:
        """Events that cannot be continued still count as noise."""
        even, rate = self._on_grid(atoms).real, self.fundamentals[row]
        is_regular = rate > 0 and not self.is_causal
        if is_regular and (carried := continuations.of_train(even - even.mean(), self.grid[1], rate)):
            self.found.continued.append((row, carried))
            self.found.y -= values - even.mean()
        else:
            self.found.add(row, cycles.as_noise(even - even.mean(), self.grid[1]))

    def _track(self, part: Part, atoms: Array, z: Array, row: int) -> None:
        found, label, even = self.found, self.labels[row], self._on_grid(atoms)
        carrier = _carrier(self.leaders.get(label), part.frequency, self.fundamentals[row])
        if self.count < _MOST_CYCLES and (terms := cycles.as_terms(even, self.grid, part.frequency, carrier)):
            self.count += 1
            self.leaders.setdefault(label, terms[0][0, FREQUENCY])
            found.add(row, terms[0])
            self._departs(row, terms[1])
            return
        carried = None if self.is_causal else continuations.of_track(even, self.grid[1])
        soon = _SMOOTH / part.frequency / self.grid[1]
        is_random = carried and np.interp(soon, carried.lags, carried.trust) < _TRUSTED
        is_random = is_random or self.kinds[row] == "band"  # A piece of one, which may well have ended.
        if (self.is_causal or is_random) and self.count < _MOST_CYCLES:
            self.count += 1
            pitch = np.diff(np.unwrap(np.angle(even))) / self.grid[1]
            spread = np.sqrt(np.cov(pitch, aweights=np.abs(even[1:]) ** 2 + 1e-300)) + TAU / found.x[-1]
            power = np.var(z.real) * (_SAFETY if self.is_causal else 1.0)
            self._departs(row, resonance(power, min(spread, part.frequency), part.frequency)[None])
        elif not self.is_causal:
            found.y -= z.real
            found.continued += [(row, carried)] if carried else []


def _carrier(leader: float | None, frequency: float, fundamental: float) -> float | None:
    """Of a harmonic, from that of the strongest in its wave."""
    if leader is None or not fundamental > 0:
        return None
    return leader * round(frequency / fundamental) / max(round(leader / fundamental), 1) or None


def _later_jumps(atoms: Array, times: Array) -> Array:
    """At each time, the sum of the trend's jumps that are still to come."""
    borders, sizes = jumps(atoms, times)
    return np.append(np.cumsum(sizes[::-1])[::-1], 0)[np.searchsorted(borders, times, "right")]
