"""Modes that no steady law describes. Each is carried on in the way that would have served best before.

Tried from earlier times of the mode itself, that way shows how fast to let it fade, and its error.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from srmd._base import dsp
from srmd._base.compiled import Array

_ORIGINS, _LAGS = 40, 60  # At which each way is tried: enough for a variance to about a fifth.
_SHORTEST = 16  # Steps of a track that can be tried at all.
_REACHES = 8, 40, 200  # A track's last frequency is read over its length divided by one of these.
_ACTIVE = 0.05  # Of the peak amplitude. A track that ends fainter has ended.
_REPEATED = 3  # Periods of a train, whose mean is its next one.
_STRETCH = 0.15  # By which a train's last period may differ from its mean one.

# From the index of an origin and some lags, in steps of the grid, to the values there.
Way = Callable[[int, Array], Array]


class Continuation(NamedTuple):
    way: Way
    last: int
    step: float
    lags: Array  # in steps of the grid
    trust: Array  # at each lag: the share of the continued values to keep
    variance: Array
    power: float  # The variance of the mode itself, to which the error rises.

    def __call__(self, lags: Array) -> tuple[Array, Array]:
        """The mean and the variance (n,), so long after the last sample."""
        lags = lags / self.step
        beyond = np.maximum(lags / self.lags[-1], 1) ** 2
        trust = np.interp(lags, self.lags, self.trust) ** beyond
        variance = np.minimum(
            np.interp(lags, self.lags, self.variance) * beyond, max(self.power, self.variance[-1])
        )
        return trust * self.way(self.last, lags).real, variance


def of_track(z: Array, step: float) -> Continuation | None:
    """For a complex track at even times. It goes on at its last frequency, or sweeps or fades on."""
    size = np.abs(z)
    if not size[-1] > _ACTIVE * size.max():
        return None
    first = np.flatnonzero(np.append(0, size) <= _ACTIVE * size[-1] / 10)[-1]
    if (count := z.size - first) < _SHORTEST:
        return None
    logarithm = np.log(size[first:]) + 1j * np.unwrap(np.angle(z[first:]))

    def way(reach: int, bends: bool, fades: bool) -> Way:
        def carried(origin: int, lags: Array) -> Array:
            a, b, c = logarithm[origin - first - reach * np.arange(3)]
            bend = 1j * (a - 2 * b + c).imag / reach**2 * bends
            slope = (a - b) / reach + bend * reach / 2
            # A sweep stops at zero, and at half the rate.
            limit = np.abs((np.pi * (bend.imag > 0) - slope.imag) / bend.imag) if bend else np.inf
            swept = np.minimum(lags, limit)
            return np.exp(
                a + complex(min(slope.real, 0) * fades, slope.imag) * lags + bend * swept * (lags - swept / 2)
            )

        return carried

    reaches = {max(count // share, 1) for share in _REACHES}
    ways = [way(*each) for each in product(sorted(reaches), (False, True), (False, True))]
    return _best(ways, z, first + count // 4, step)


def of_train(values: Array, step: float, rate: float) -> Continuation | None:
    """For regular events, about their mean, at even times. Their last few periods repeat."""
    period = 1 / (rate * step)
    if values.size < (start := int((_REPEATED + 2) * (1 + _STRETCH) * period) + 2) * 2 or period < 4:
        return None
    smooth = ndimage.spline_filter1d(values, mode="mirror")

    def carried(origin: int, lags: Array) -> Array:
        past = values[origin - start + 1 : origin + 1]
        likeness = dsp.correlation(past, past)
        low, high = int(period * (1 - _STRETCH)), int(period * (1 + _STRETCH)) + 2
        left, middle, right = likeness[(peak := low + np.argmax(likeness[low:high])) - 1 : peak + 2]
        own = peak + np.clip((left - right) / (2 * (left + right - 2 * middle) - 1e-300), -0.5, 0.5)
        return repeated(origin, lags, own)

    def repeated(origin: int, lags: Array, own: float = period) -> Array:
        places = origin + lags % own - own * np.arange(1, _REPEATED + 1)[:, None]
        return ndimage.map_coordinates(smooth, [places], mode="mirror", prefilter=False).mean(axis=0)

    return _best([carried, repeated], values, start, step)


def _best(ways: list[Way], z: Array, first: int, step: float) -> Continuation:
    longest = (z.size - first) // 2
    origins = np.linspace(first, z.size - 1 - longest, _ORIGINS).astype(int)
    edges = np.unique(np.geomspace(1, longest + 1, _LAGS).astype(int))
    # A few lags from each stretch, so that brief events are met.
    lags = np.linspace(edges[:-1], edges[1:], 8, endpoint=False).astype(int).T
    truth, trials = z[origins[:, None, None] + lags], []
    half = 0.5 if np.iscomplexobj(z) else 1.0
    for way in ways:
        guess = np.array([way(origin, lags.ravel()).reshape(lags.shape) for origin in origins])
        trust = np.mean((truth * guess.conj()).real, axis=(0, 2)) / (
            np.mean(np.abs(guess) ** 2, axis=(0, 2)) + 1e-300
        )
        trust = np.minimum.accumulate(np.clip(ndimage.median_filter(trust, 5, mode="nearest"), 0, 1))
        variance = half * np.mean(np.abs(truth - trust[:, None] * guess) ** 2, axis=(0, 2))
        trials.append(
            (way, trust, np.maximum.accumulate(ndimage.uniform_filter1d(variance, 5, mode="nearest")))
        )
    way, trust, variance = min(trials, key=lambda trial: np.sum(np.log(trial[2] + 1e-12)))
    power = half * float(np.mean(np.abs(z[first:]) ** 2))
    return Continuation(way, z.size - 1, step, lags.mean(axis=1), trust, variance, power)
