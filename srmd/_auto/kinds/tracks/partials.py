"""Harmonics: partials that share their track's phase and envelope, each with a slow gain of its own."""

import math
from itertools import takewhile

import numpy as np
from scipy import fft

from srmd._auto.curves.curve import Bins, Curve, gather, smooth
from srmd._auto.curves.track import PENALTY, SEVERAL, Partial, Track
from srmd._auto.curves.waves import less, projected, quadrature
from srmd._auto.harmonic_series import chosen
from srmd._auto.noise.floor import Floor
from srmd._base.cached import cached
from srmd._base.compiled import Array, index, kernel
from srmd._base.dsp import median
from srmd._base.fourier import power

MOST_PARTIALS = 60
# Noise variances that a partial must explain if it keeps no step, or would lower the fundamental. Noise gives
# that once in 10,000 tries.
_SURE = 20.0
# The least for any other, and the penalty of having harmonics. A track's phase bends to its partials, so
# noise gives them more than it gives those of a line.
_FAINT, _WAVE = 10.0, 16.0
# Orders in a row that may be absent: at first, as in a square wave; and after several.
_FIRST_SKIPS, _LATER_SKIPS = 2, 4
_DIVISORS = (2, 3, 4)  # The strongest partial, which is found first, may be any of these.
_NEARBY = 6  # Cycles per track to each side of a partial, within which it must stand out.
# By how much the part that keeps step must exceed the rest of the energy that near: as a rule; and beside a
# steady tone, where a foreign one could lie by chance.
_COHERENT, _COHERENT_IF_STEADY = 0.5, 8.0
_PHASES, _PER_HOLE = 512, 2  # Parts of a cycle that are told apart; the widest holes in a partial's period.
_STEADY_DOF = 2.5
_CYCLES_PER_KNOT = 4  # Of the fundamental. A faster gain would reach toward the next partial.
# Degrees of freedom in a partial's two gains: in all, and for each knot that one may have.
_WILD_DOF, _WILD_PER_KNOT = 30, 0.5
_FEWEST_BINS, _MOST_BINS = 24, 4096
# From this order on, one so many times stronger than all near it is a source of its own.
_ALONE_ORDER, _ALONE_RATIO = 5, 30.0


def with_partials(track: Track, target: Array, top: float, floor: Floor, flexible: bool) -> Track:
    """The track with every partial that `target`, its own samples, holds up to the frequency `top`.

    Gains are constant unless `flexible`.
    """
    best = _Comb(track, target, top, floor, flexible).swept()
    if len(best.partials) < SEVERAL or not track.partials:
        for divisor in _DIVISORS:
            if (lower := _Comb(divided(best, divisor), target, top, floor, flexible)).fills_in(divisor):
                return lower.swept()
    return best


def _partials(track: Track) -> tuple[Partial, ...]:
    return track.partials or (Partial(1, Curve.constant(1.0), Curve.constant(0.0)),)


def divided(track: Track, divisor: int) -> Track:
    """The same wave, seen from a fundamental `divisor` times lower."""
    partials = tuple(partial._replace(order=partial.order * divisor) for partial in _partials(track))
    lower = track.but(phase=track.phase.times(1 / divisor), partials=partials)
    lower.__dict__.update(values=track.values, sizes=track.sizes)
    return lower


class _Comb:
    """Fits the partials of one track in turn, each to what the others leave."""

    def __init__(self, track: Track, target: Array, top: float, floor: Floor, flexible: bool) -> None:
        self.track, self.quietest, self.flexible = track, floor.quietest / 2, flexible
        self.x, self.rest = track.x[track.where], target - track.values
        self.turns, self._last = track.phase(self.x), (0, (self.x, self.x))
        self.known = {partial.order: partial for partial in _partials(track)}
        self.gains: dict[int, float] = {}  # Of each order: the noise variances that it explains.
        self.cycles = abs(float(self.turns[-1] - self.turns[0]))
        count = int(min(max(self.cycles / 2, min(_FEWEST_BINS, self.x.size / 4)), _MOST_BINS))
        self.count = fft.next_fast_len(count + 1, real=True) - 1
        # A partial may pass the top for a while, as in a run-up; the samples then hold its alias or nothing.
        self.below_top = int(top * self.track.length / (self.cycles + 1e-9))

    def _is_seen(self, order: int) -> bool:
        return order <= self.below_top and (order <= max(self.known) or order <= self._finest)

    @cached
    def _finest(self) -> int:
        """Where the samples always miss one part of the cycle, fine detail could be anything there."""
        return int(1 / (_PER_HOLE * _widest_hole(self.turns, np.zeros(_PHASES, bool)) + 1e-9))

    def fills_in(self, divisor: int) -> bool:
        """Whether the orders between the known ones hold partials too: the first, or two of the others."""
        if self.cycles < 2 * _NEARBY:
            return False
        is_detected = (
            self._promises(order, _SURE) and self._is_seen(order) and self._look(order)[1] > _SURE
            for order in range(1, 2 * divisor)
            if order % divisor
        )
        return next(is_detected, False) or sum(is_detected) > 1

    def swept(self) -> Track:
        kept: list[Partial] = []
        energies: dict[int, float] = {}
        for order in takewhile(self._is_seen, range(1, 2 * MOST_PARTIALS + 1)):
            several = len(kept) >= SEVERAL
            if (
                order > max([*self.known, *energies]) + (_LATER_SKIPS if several else _FIRST_SKIPS) + 1
                or len(kept) >= MOST_PARTIALS
            ):
                break
            if order == 1 and not self.track.partials:
                kept, energies[1] = [self.known[1]], self.track.energy
            elif found := self._fitted(order, energies):
                kept.append(found[0])
                energies[order] = found[1]
        if kept:
            orders = np.array(list(energies))
            gains = np.array([self.gains.get(order, _SURE) for order in energies])
            best = chosen(orders, gains, _WAVE, _FAINT)
            kept = [partial for partial in kept if partial.order in best]
        if not kept or (len(kept) == 1 and not self.track.partials):
            return self.track
        # A lower fundamental is no longer needed once the orders that called for it have faded.
        common = math.gcd(*(partial.order for partial in kept))
        kept = [partial._replace(order=partial.order // common) for partial in kept]
        return self.track.but(phase=self.track.phase.times(common), partials=tuple(kept))

    def _promises(self, order: int, needed: float) -> bool:
        """Whether it would stand out in the least noise. This spares most orders a closer look."""
        energy = projected(self.turns, float(order), self.score_vector)
        return bool(energy > needed * self.quietest * self.track.sizes.dot(self.track.sizes))

    @cached
    def score_vector(self) -> Array:
        """The rest, times the size. It is made anew once that has changed."""
        return self.rest * self.track.weighted(self.track.sizes, self.track.where)

    def _carriers(self, order: int) -> tuple[Array, Array]:
        if self._last[0] != order:
            self._last = order, quadrature(self.turns, order)
            for carrier in self._last[1]:
                carrier *= self.track.weighted(self.track.sizes, self.track.where)
        return self._last[1]

    def _look(self, order: int) -> tuple[list[Bins], float, float]:
        """The partial's two gains as the bins see them; its steady energy over the noise, or 0 if it does
        not keep step; and the noise variance."""
        both, series, steady = list[Bins](), np.zeros((2, self.count + 1)), 0.0
        for k, carrier in enumerate(self._carriers(order)):
            places, weight, step = gather(self.x, carrier, self.rest, self.count)
            mass = float(weight.sum()) + 1e-300
            np.multiply(weight, step * mass**-0.5, series[k, : step.size])
            gain = step + self.known[order][1:][k](places) if order in self.known else step
            both.append(Bins(places, weight, gain))
            steady += float(weight.dot(gain)) ** 2 / mass
        levels = np.add(*power(fft.rfft(series)))
        noise = max(median(levels) / (2 * math.log(2)), self.quietest)
        # A burst is as wide in frequency as it is short.
        reach = int(_NEARBY * self.track.length / self.track.duration)
        incoherent = 2 * np.maximum(levels[1 : reach + 1] - 2 * noise, 0).sum()
        margin = (
            _COHERENT_IF_STEADY
            if self.track.phase.dof < _STEADY_DOF and len(self.known) < SEVERAL
            else _COHERENT
        )
        coherent = (
            order in self.known or steady > margin * incoherent * self.track.duration / self.track.length
        )
        return both, steady / noise * coherent, noise

    def _fitted(self, order: int, energies: dict[int, float]) -> tuple[Partial, float] | None:
        """The partial and its energy, if it stands out. The rest is brought up to date either way."""
        old, new, energy = self.known.get(order), None, 0.0
        free = self.flexible and len(self.known) >= SEVERAL
        if not (old or free or self._promises(order, _FAINT)):
            return None
        both, strength, noise = self._look(order)
        if min(bins.x.size for bins in both) < 2:
            return old and (old, 0.0)
        if old or free or strength > _FAINT:
            detail = _CYCLES_PER_KNOT * self.track.length / self.cycles
            curves = [
                smooth(bins, self.track.ends, detail, PENALTY * noise)
                if free
                else Curve.constant(float(bins.weight @ bins.value / bins.weight.sum()))
                for bins in both
            ]
            energy = sum(bins.weight @ curve(bins.x) ** 2 for bins, curve in zip(both, curves, strict=True))
            spent = PENALTY * (curves[0].dof + curves[1].dof - 2)
            near = max((energies.get(order - k, 0.0) for k in (1, 2, 3)), default=0.0)
            foreign = not old and order >= _ALONE_ORDER and energy > _ALONE_RATIO * max(near, _FAINT * noise)
            foreign &= order > max(self.known) and energy > max(energies.values(), default=0.0) / _ALONE_RATIO
            # Gains that keep no step and need all their knots follow whatever else lies there.
            foreign |= not strength and spent / PENALTY > max(
                _WILD_DOF, _WILD_PER_KNOT * self.cycles / _CYCLES_PER_KNOT
            )
            if energy / noise - spent > (_FAINT if strength else _SURE) and not foreign:
                new, self.gains[order] = Partial(order, *curves), energy / noise - spent
        for k, carrier in enumerate(self._carriers(order) if old or new else ()):
            if old:
                less(self.rest, old[1:][k].times(-1)(self.x), carrier, self.rest)
            if new:
                less(self.rest, new[1:][k](self.x), carrier, self.rest)
        self.__dict__.pop("score_vector", None)
        return new and (new, float(energy))


@kernel
def _widest_hole(turns: Array, is_seen: Array) -> float:
    """The longest share of the cycle that holds none of the `turns`. `is_seen` has a False for each part."""
    for turn in turns:
        is_seen[index(np.floor(turn * _PHASES)) & (_PHASES - 1)] = True
    run = widest = 0
    for k in range(2 * _PHASES):
        run = 0 if is_seen[k & (_PHASES - 1)] else run + 1
        widest = run if run > widest else widest
    return widest / _PHASES
