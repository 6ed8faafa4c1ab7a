"""A model for a result that has none: one of `classic`, or with only some of its atoms."""

import numpy as np

from srmd._auto.noise import fitting
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, FREQUENCY, corners
from srmd._base.compiled import TAU, Array
from srmd._fit import Fit
from srmd._fit.atoms import waveform
from srmd._fit.model import FittedModel, Part
from srmd._samples import typical_spacing

LEAST = 1e-6  # Of the variance: the least noise.
_FORMS = {"track": "track", "events": "train", "band": "band", "trend": "trend"}
_SLOW = 0.02  # Cycles per sample. A term that is flat to beyond this is background, as it is in `decompose`.
_NEAR = 0.25  # Of a mode's frequency: a term within this is part of it.


def estimated(fit: Fit, times: Array, values: Array) -> tuple[Array, FittedModel]:
    """The atoms with a part for each row, and a noise fitted to what the tracks leave of these samples."""
    step, peak = typical_spacing(times), np.abs(values).max()
    x, scale = np.round((times - times[0]) / step, 6), float(peak * np.std(values / peak))
    frequencies, rest, parts = fit.frequencies * step, values / scale, []
    for atoms, kind, frequency in zip(fit._groups(), fit._facts["kind"], frequencies, strict=True):
        own = waveform(atoms, times) / scale
        form = _FORMS[kind] if frequency * x[-1] >= 1 else "trend"
        parts.append(Part(form, float(own.size * own.var()), frequency))
        rest = rest - own * (form == "track")
    bins, quietest = Periodogram(x), Process(x, LEAST)
    rest -= np.polynomial.Chebyshev.fit(x, rest, 1)(x)
    noise = fitting.fit(bins, rest, quietest, fitting.rough(bins, rest, quietest))
    for row, term in enumerate(noise.terms):
        if (k := _owner(parts, term)) is not None:
            parts[k] = parts[k]._replace(terms=(*parts[k].terms, row))
    atoms = fit._atoms.copy()
    atoms["part"] = atoms["mode"]
    return atoms, FittedModel(float(times[0]), step, scale, tuple(parts), noise.white, noise.terms)


def _owner(parts: list[Part], term: Array) -> int | None:
    frequencies = np.array([np.inf if part.form == "trend" else part.frequency for part in parts])
    if TAU * term[FREQUENCY] > term[DECAY]:
        apart = np.abs(frequencies - term[FREQUENCY]) - term[DECAY] / TAU
        if apart.min(initial=np.inf) < _NEAR * term[FREQUENCY]:
            return int(np.argmin(apart))
    is_slow = corners(term[None])[0] < min(_SLOW, frequencies.min(initial=np.inf))
    return next((k for k, part in enumerate(parts) if part.form == "trend" and is_slow), None)
