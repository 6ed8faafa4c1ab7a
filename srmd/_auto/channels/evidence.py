"""How plainly a source stands out from the noise around its own frequencies."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.model import JointModel
from srmd._base.compiled import Array

_AROUND = 12  # Frequencies to each side of a source's, from which the noise there is known to about a fifth.
_ALIKE = 1.6  # Noise around a source within this factor of the usual is taken as the usual, which is surer.
_STOPPED = 0.2  # Of the mean noise around a source.
# Frequencies that a wide band's correlation counts as. With fewer, chance inflates the evidence.
_PER_CHANNEL = 6
# That band has so many frequencies for each channel, or one in so many of all. Over the whole spectrum the
# correlation differs, as where shared red noise gives way to each sensor's own hiss.
_WIDE_PER_CHANNEL, _WIDE_DIVISOR = 20, 4
_PRESENCES = np.array([1.0, 0.75, 0.5, 0.25, 0.1])  # Shares of the channels that may hold a source.


class LocalNoise(NamedTuple):
    ratios: Array  # (C,): each channel's, over what the model's `weighting` says
    correlation: Array  # (C, C)


def noise_around(model: JointModel, source: Emitter) -> LocalNoise:
    power, (gains, exposure, _) = source.power(model.sensors.bins), model.reception(source)
    # The fit has emptied the source's own frequencies, so their neighbours speak for them.
    weight = np.maximum(ndimage.uniform_filter1d(power, 2 * _AROUND + 1, mode="mirror"), 1e-300)
    # A stop band beside a source would make it seem louder than it is.
    around = ndimage.uniform_filter1d(np.mean(np.abs(model.spectra) ** 2, axis=0), _AROUND // 2)
    is_passed = (weight > 1e-4 * weight.max()) & (around >= _STOPPED * np.average(around, weights=weight))
    weight = weight * is_passed + 1e-100
    spectra = model.spectra[:, is_passed] * np.sqrt(weight[is_passed] / weight[is_passed].sum())
    cross = spectra @ spectra.conj().T
    level = cross.diagonal().real + 1e-12
    # Few frequencies say little of many channels, so their correlation is drawn toward a wide band's.
    wide = model.spectra[:, _nearest(power, max(_WIDE_PER_CHANNEL * len(level), power.size // _WIDE_DIVISOR))]
    prior = _correlation(wide @ wide.conj().T, wide.shape[1], np.eye(len(level)), 1)
    correlation = _correlation(cross, weight.sum() ** 2 / (weight @ weight), prior, _PER_CHANNEL)
    # Along the source's own direction they do say enough, and the noise there may be far louder.
    ratios = np.where((level < _ALIKE) & (level > 1 / _ALIKE), 1.0, level)
    along = np.linalg.solve(correlation, gains * np.sqrt(exposure / ratios))
    found = np.vdot(along, cross / np.sqrt(np.outer(ratios, ratios)) @ along).real
    return LocalNoise(
        ratios, correlation * max(found / (np.vdot(along, correlation @ along).real + 1e-300), 1.0)
    )


def scores(model: JointModel, source: Emitter) -> tuple[Array, float]:
    """Its gains (C,) in standard errors, and the noise variances that it explains over all the channels.

    Where the source is absent, the square of a score is χ² with 2 degrees.
    """
    if source.forms:
        explained = np.maximum(source.forms.explained, 0)
        return np.sqrt(explained), float(explained.sum())
    (ratios, correlation), (gains, exposure, _) = noise_around(model, source), model.reception(source)
    each = gains * np.sqrt(exposure / ratios)
    return each, float(np.vdot(each, np.linalg.solve(correlation, each)).real)


def _nearest(power: Array, count: int) -> Array:
    """The places of the `count` frequencies nearest the centre of a periodogram."""
    places = np.arange(power.size)
    return np.argsort(np.abs(places - np.average(places, weights=power + 1e-300)), kind="stable")[:count]


def _correlation(cross: Array, count: float, prior: Array, per_channel: float) -> Array:
    """From a sum over `count` frequencies, and a `prior` that counts as so many for each channel."""
    size, trust = np.sqrt(cross.diagonal().real + 1e-300), count / (count + per_channel * len(cross))
    return trust * cross / np.outer(size, size) + (1 - trust) * prior


def shrinkage(scores: Array) -> Array:
    """The factors that make gains their posterior means, if a source may be absent from some channels."""
    energy = np.abs(scores) ** 2 / 2
    spread = np.maximum(energy.mean() - 1, 0.1) / _PRESENCES[:, None]
    present = np.log(_PRESENCES[:, None] / (1 + spread)) + energy * spread / (1 + spread)
    either = np.logaddexp(present, np.log(1 - _PRESENCES[:, None] + 1e-300))
    best = np.argmax(either.sum(axis=1))
    return np.exp(present[best] - either[best]) * spread[best] / (1 + spread[best])
