"""A track: amplitude(x)·cos(2π·phase(x)) on a run of samples, perhaps with partials; and its fit."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.curves import chain as chains
from srmd._auto.curves.bridging import Function, bridged
from srmd._auto.curves.curve import RICH, Bins, Curve, bin_count, gather, smooth
from srmd._auto.curves.waves import exponential, less, quadrature, wave
from srmd._base.cached import altered, cached
from srmd._base.compiled import TAU, Array, kernel
from srmd._fit.model import Part

# Noise variances that a degree of freedom must explain. Akaike's 2 follows the noise too often.
PENALTY = 3.5
END_DOF = 1.5  # What an onset or an offset counts for: it is the best of many places.
PLAIN_DOF = 8  # A tone, chirp or burst has about this many at most.
SEVERAL = 3  # Partials. Two can be a coincidence.
FEWEST_SAMPLES = 5
FEWEST_CYCLES = 1.3  # Within a feature's effective length. With fewer it is trend, not oscillation.
_MOMENT_POINTS = 200
_STEPS = np.linspace(0, 1, _MOMENT_POINTS + 1)
LOUD = 0.2  # Of the peak amplitude. Where a track is fainter, its frequency means little.
_FULL_VOICE = 0.5  # Of the peak amplitude. An end that is louder is abrupt.
_WINDOWS_PER_DOF = 1.3
_FINEST_SAMPLES, _FINEST_CYCLES = 3.0, 0.4  # The closest knots: in samples, and in cycles.
FINER_PHASE = 0.7  # The phase's knots over the amplitude's: an error in it costs more.
# Past this multiple of the top frequency, or below zero, may lie this share of the energy.
_PAST_THE_TOP, _OUT_OF_RANGE = 1.05, 0.02
# Of the frequency: the widest spectrum of an amplitude. With more, side bands reach zero, and the track can
# pass a slow wave off as its own.
_WIDEST_LEVEL = 0.5
_BURST_DURATION = 0.6  # A Gaussian burst's `duration` over the length in which it is seen to oscillate.
# A round that gains less is the last: a part of the penalty, and a part of the cost.
_SETTLED_OF_PENALTY, _SETTLED_OF_COST = 0.3, 1e-4
_LOGARITHM_ROUNDS, _NO_POLYNOMIAL = 3, 2.0  # It is given up at this many times the spline's cost.
_MOST_FOR_LOGARITHM = 30  # Degrees of freedom. An amplitude with more is no burst or decay.


class Partial(NamedTuple):
    """cosine(x)·cos(2π·order·phase) + sine(x)·sin(2π·order·phase)."""

    order: int
    cosine: Curve
    sine: Curve


def steady_partials(orders: Iterable[int], gains: Array) -> tuple[Partial, ...]:
    """With those complex gains (n,)."""
    pairs = zip(orders, gains, strict=True)
    return tuple(Partial(k, Curve.constant(gain.real), Curve.constant(-gain.imag)) for k, gain in pairs)


@dataclass(frozen=True, eq=False)
class Track:
    x: Array  # all the sample times
    first: int
    last: int  # one past the end
    level: Curve  # the amplitude, or its logarithm
    logarithmic: bool  # which suits bursts and decays
    phase: Curve
    detail: tuple[float, float]  # the closest knots allowed, for the amplitude and for the phase
    partials: tuple[Partial, ...] = ()  # none for a plain sinusoid
    part: Part = Part()  # noqa: RUF009  what its component states of it, once it is a row
    root: Array | None = None  # Of each sample's weight. With it, `carriers` and `values` are weighted.
    parent: "Track | None" = None  # the wave that it is one partial of

    @property
    def is_line(self) -> bool:
        """Whether its frequency is constant by its model, and not just by its fit."""
        return self.part.form == "line"

    @cached
    def where(self) -> slice:
        return slice(self.first, self.last)

    @cached
    def ends(self) -> tuple[float, float]:
        return float(self.x[self.first]), float(self.x[self.last - 1])

    @cached
    def length(self) -> float:
        return max(self.ends[1] - self.ends[0], 1.0)

    @cached
    def dof(self) -> float:
        ends = END_DOF * ((self.first > 0) + (self.last < self.x.size))
        # The amplitude and the phase already hold the size and the offset of one partial.
        gains = max(sum(partial.cosine.dof + partial.sine.dof for partial in self.partials) - 2, 0)
        return self.level.dof + self.phase.dof + ends + gains

    @property
    def is_rich(self) -> bool:
        """Whether it has several partials. Noise does not keep step so, however many gains it takes."""
        return len(self.partials) >= SEVERAL

    @property
    def is_led(self) -> bool:
        """Whether it is one of several partials of a wandering wave, whose curves it only follows."""
        return self.parent is not None and self.parent.is_rich and not self.is_line

    def amplitude(self, x: Array) -> Array:
        return exponential(self.level(x)) if self.logarithmic else self.level(x)

    def at(self, x: Array) -> Array:
        """Values at any sorted times, as if the track had no ends."""
        return self.amplitude(x) * self.shape(x, self.phase(x))[0]

    def shape(self, x: Array, turns: Array) -> tuple[Array, Array]:
        """The waveform, and minus its slope per radian: for a plain track, a cosine and a sine."""
        return wave(self.partials, x, turns) if self.partials else quadrature(turns)

    @cached
    def carriers(self) -> tuple[Array, Array]:
        """The `shape` at the track's samples."""
        return self.carried(self.phase)

    def carried(self, phase: Curve) -> tuple[Array, Array]:
        """The `carriers` that it would have with that phase."""
        x = self.x[self.where]
        along, across = self.shape(x, phase(x))
        return self.weighted(along, self.where), self.weighted(across, self.where)

    def weighted(self, values: Array, where: slice) -> Array:
        return values if self.root is None else values * self.root[where]

    @cached
    def sizes(self) -> Array:
        """The amplitude at the track's samples."""
        return self.amplitude(self.x[self.where])

    @cached
    def values(self) -> Array:
        return self.sizes * self.carriers[0]

    @cached
    def energy(self) -> float:
        return float(self.values.dot(self.values))

    @cached
    def chain(self) -> Array:
        """The track as a chain, with two or more links to a knot."""
        spacing = min(self.level.spacing, self.phase.spacing)
        count = int(min(max(33, 2 * self.length / spacing), 33 + self.length))
        time, chain = np.linspace(*self.ends, count), np.empty((count, 5))
        _link_up(time, self.phase.slope(time), self.amplitude(time), self.phase(time), chain)
        return chain

    @cached
    def shares(self) -> Array:
        """Of its energy, at each link of the chain."""
        power = np.square(self.chain[:, chains.AMPLITUDE]) + 1e-300
        return power / power.sum()

    @cached
    def compass(self) -> tuple[float, float]:
        """Its lowest and its highest frequency."""
        return float(self.chain[:, chains.FREQUENCY].min()), float(self.chain[:, chains.FREQUENCY].max())

    @cached
    def frequency(self) -> float:
        return self._moments[0]

    @cached
    def duration(self) -> float:
        """The length of a steady tone that is as spread out in time."""
        return self._moments[1]

    @cached
    def _moments(self) -> tuple[float, float]:
        time = self.ends[0] + self.length * _STEPS
        advance, share = _advance_and_share(self.amplitude(time), self.phase(time))
        return abs(advance) * _MOMENT_POINTS / self.length, max(self.length * share, 1.0)

    @cached
    def window(self) -> float:
        """About the longest window in which the track is still one linear chirp."""
        length = min(self.length, 2 * self.duration)
        return max(length / (_WINDOWS_PER_DOF * max(self.level.dof, self.phase.dof) + 1), 2.0)

    @cached
    def breaks(self) -> list[tuple[int, float, float]]:
        """Direction, time and frequency of each end at which it stops in full voice, inside the record."""
        inside = self.first > 0, self.last < self.x.size
        loud = _FULL_VOICE * self.chain[:, chains.AMPLITUDE].max()
        return [
            (way, link[chains.TIME], link[chains.FREQUENCY])
            for way, link, is_inside in zip((-1, 1), self.chain[[0, -1]], inside, strict=True)
            if is_inside and link[chains.AMPLITUDE] > loud and link[chains.FREQUENCY] > 0
        ]

    def takes_over_from(self, other: "Track") -> bool:
        """Whether it goes on where `other` breaks off, within an octave."""
        return any(
            abs(self.ends[way < 0] - time) * frequency < 1 and 0.5 < self.frequency / frequency < 2
            for way, time, frequency in other.breaks
        )

    def continues(self, others: Iterable["Track"]) -> bool:
        """Whether it starts loud where a stronger one breaks off, as the ringing after a sweep does."""
        before = (each for each in others if each.breaks and each.energy > self.energy)
        return any(self.takes_over_from(each) and self.peak > LOUD * each.peak for each in before)

    @cached
    def peak(self) -> float:
        return float(self.chain[:, chains.AMPLITUDE].max())

    def analytic(self, x: Array) -> Array:
        """The complex signal whose real part is `at`."""
        return self._analytic(self.amplitude, self.partials, x)

    def bridged(self) -> Function:
        """The same as a function, with sizes that do not run wild in a gap or beyond its ends."""
        x = self.x[self.where]
        gains = [(order, bridged(a.__call__, x), bridged(b.__call__, x)) for order, a, b in self.partials]
        return functools.partial(self._analytic, bridged(self.amplitude, x), gains)

    def _analytic(self, amplitude: Function, gains: Iterable[Any], x: Array) -> Array:
        turn = 1j * TAU * self.phase(x)
        parts = [(cosine(x) - 1j * sine(x)) * np.exp(order * turn) for order, cosine, sine in gains]
        return amplitude(x) * (sum(parts) if parts else np.exp(turn))

    @property
    def finest(self) -> float:
        """Closer knots would let the track imitate any signal at all."""
        return max(_FINEST_SAMPLES, _FINEST_CYCLES / (self.frequency + 1e-300))

    def is_sound(self, top: float) -> bool:
        """Whether it oscillates, and wherever it is loud has a frequency from zero to about `top`."""
        power, outside = _power_and_out_of_range(self.chain, _PAST_THE_TOP * top)
        cycles = self.frequency * min(self.duration / _BURST_DURATION, self.length)
        fits = (
            cycles >= FEWEST_CYCLES and outside < _OUT_OF_RANGE and self.dof < 0.5 * (self.last - self.first)
        )
        if not fits or self.logarithmic:
            return bool(fits)
        slopes = self.level.slope(self.chain[:, chains.TIME])
        return bool(slopes.dot(slopes) < power * (TAU * _WIDEST_LEVEL * self.frequency) ** 2)

    def lighten(self) -> None:
        """Forget what it has worked out at its samples, but for its `values`."""
        self.__dict__["values"] = self.values
        for name in ("carriers", "sizes"):
            self.__dict__.pop(name, None)

    def but(self, **changes: Any) -> "Track":
        return altered(self, changes)


@kernel
def _link_up(time: Array, frequency: Array, amplitude: Array, turns: Array, chain: Array) -> None:
    """Writes the `chain` with those columns. A negative amplitude is half a turn."""
    for i in range(time.size):
        link, before, after = chain[i], i - (i > 0), i + (i + 1 < time.size)
        link[chains.TIME], link[chains.FREQUENCY] = time[i], frequency[i]
        link[chains.CHIRP] = (frequency[after] - frequency[before]) / (time[after] - time[before] + 1e-300)
        link[chains.AMPLITUDE], link[chains.TURN] = abs(amplitude[i]), turns[i] + 0.5 * (amplitude[i] < 0)


@kernel
def _advance_and_share(amplitude: Array, turns: Array) -> tuple[float, float]:
    """At even times: the mean step of the phase, weighted by power; and the share of them that it fills."""
    power = amplitude[0] * amplitude[0] + 1e-100
    moved, mass, summed, squares = 0.0, 0.0, power, power * power
    for i in range(1, turns.size):
        before, power = power, amplitude[i] * amplitude[i] + 1e-100
        moved, mass = moved + (before + power) * (turns[i] - turns[i - 1]), mass + before + power
        summed, squares = summed + power, squares + power * power
    return moved / mass, summed * summed / (squares * turns.size)


@kernel
def _power_and_out_of_range(chain: Array, highest: float) -> tuple[float, float]:
    """The links' summed power, and its share at frequencies below zero or above the `highest`."""
    power, outside = 1e-300, 0.0
    for i in range(len(chain)):
        own = chain[i, chains.AMPLITUDE] * chain[i, chains.AMPLITUDE]
        power, outside = power + own, outside + own * (not 0 <= chain[i, chains.FREQUENCY] <= highest)
    return power, outside / power


def separated(track: Track) -> list[Track]:
    """A track for each partial, with that partial's frequency and size."""
    tracks = []
    for order, cosine, sine in track.partials:
        size = float(np.sqrt(np.mean(cosine.coefficients**2) + np.mean(sine.coefficients**2)))
        shift = track.level.coefficients + np.log(size)
        level = track.level._replace(coefficients=shift) if track.logarithmic else track.level.times(size)
        partial = Partial(1, cosine.times(1 / size), sine.times(1 / size))
        tracks.append(
            track.but(level=level, phase=track.phase.times(order), partials=(partial,), parent=track)
        )
    whole, total = track.part, sum(each.energy for each in tracks) + 1e-300
    for each, (order, _, _) in zip(tracks, track.partials, strict=True):
        each.__dict__["part"] = whole._replace(
            order=order,
            frequency=order * whole.frequency,
            frequency_error=order * whole.frequency_error,
            is_given=whole.is_given and order == 1,
            penalty=whole.penalty * each.energy / total,
        )
    return tracks or [track]


def from_chain(
    x: Array, chain: Array, window: float, ends: tuple[float, float] | None = None, root: Array | None = None
) -> Track | None:
    """The track along a chain, before any fit to the samples."""
    start, stop = ends or (chain[0, chains.TIME] - window, chain[-1, chains.TIME] + window)
    first, last = int(x.searchsorted(start)), int(x.searchsorted(stop, "right"))
    if last - first < FEWEST_SAMPLES or len(chain) < 2 or x[last - 1] == x[first]:
        return None
    ends = float(x[first]), float(x[last - 1])
    detail = max(min(window, (ends[1] - ends[0]) / 3), 4.0)
    places = np.linspace(*ends, bin_count(ends[1] - ends[0], FINER_PHASE * detail))
    amplitude, phase = chains.interpolate(chain, places)
    penalty = 1e-4 * detail / (ends[1] - ends[0]) * float(amplitude @ amplitude)
    level = smooth(Bins(places, np.ones(places.size), amplitude), ends, detail, penalty)
    turn = smooth(
        Bins(places, (TAU * amplitude) ** 2, phase), ends, FINER_PHASE * detail, penalty, degree=1, reach=2
    )
    return Track(x, first, last, level, False, turn, (detail, FINER_PHASE * detail), root=root)


def refit(track: Track, target: Array, noise: float, rounds: int = 2) -> Track:
    """Gauss–Newton on the amplitude and the phase in turn, choosing their flexibility as it goes.

    `target` holds the track's own samples, with all else subtracted.
    """
    x, penalty, ends = track.x[track.where], PENALTY * noise, track.ends
    counts = [bin_count(track.length, detail) for detail in track.detail]
    amplitude, sine = track.sizes, track.carriers[1]
    residual, best, least = less(target, amplitude, track.carriers[0]), track, np.inf
    # A plain track gains slowly but surely, so it always gets a second round.
    before = float(residual.dot(residual)) + penalty * track.dof if track.dof > RICH else np.inf
    for _ in range(rounds):
        places, weight, step = gather(x, amplitude * sine, residual, counts[1])
        if places.size < 2:
            break
        bins = Bins(places, weight * TAU**2, track.phase(places) - step / TAU)
        phase = smooth(bins, ends, track.detail[1], penalty, degree=1, reach=2, dof=track.phase.dof)
        cosine, sine = track.carried(phase)
        places, weight, step = gather(x, cosine, less(target, amplitude, cosine), counts[0])
        level, logarithmic = _fit_level(Bins(places, weight, track.amplitude(places) + step), track, penalty)
        track = track.but(level=level, logarithmic=logarithmic, phase=phase)
        track.__dict__["carriers"] = cosine, sine
        amplitude = track.sizes
        residual = less(target, amplitude, cosine)
        cost = float(residual.dot(residual)) + penalty * track.dof
        if cost < least:
            best, least = track, cost
        if before - cost < _SETTLED_OF_PENALTY * penalty + _SETTLED_OF_COST * cost:
            break
        before = cost
    return best


def _fit_level(bins: Bins, track: Track, penalty: float) -> tuple[Curve, bool]:
    """The cheaper of a spline for the amplitude, and a polynomial for its logarithm."""
    plain = smooth(bins, track.ends, track.detail[0], penalty, dof=track.level.dof)
    if not 1.5 < plain.dof < _MOST_FOR_LOGARITHM or (peak := bins.value[bins.value.argmax()]) <= 0:
        return plain, False
    values = plain(bins.x)
    guess, before, to_beat = np.maximum(values, 1e-3 * peak), np.inf, bins.error(values) + penalty * plain.dof
    for _ in range(_LOGARITHM_ROUNDS):
        linearised = Bins(bins.x, bins.weight * (guess * guess), np.log(guess) + bins.value / guess - 1)
        level = smooth(linearised, track.ends, np.inf, penalty, degree=1, reach=2)
        guess = exponential(level(bins.x))
        cost = bins.error(guess) + penalty * level.dof
        if abs(before - cost) < _SETTLED_OF_PENALTY * penalty:
            break
        # Linearised about a spline that fits well, the first round shows about what a polynomial can reach.
        if before == np.inf and linearised.error(np.log(guess)) > _NO_POLYNOMIAL * to_beat:
            break
        before = cost
    return (level, True) if cost < to_beat else (plain, False)
