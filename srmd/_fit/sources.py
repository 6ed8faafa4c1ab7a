"""Which modes come from one physical source, where the method has not said."""

from collections.abc import Sequence

import numpy as np

from srmd._base.compiled import Array
from srmd._fit.atoms import analytic

_POINTS = 20_000  # Times at which modes are compared.
_MISTUNED = 0.03, 0.25  # A harmonic's mean frequency may miss by this share, but by less than so many orders.
_SKIPS = 3  # A harmonic's order exceeds the highest so far by at most this: a day is no harmonic of a week.
# The coherence, from 0 to 1, of a mode with a multiple of another's phase: what always joins them; and what
# does if it is also so many times that with the best steady tone, which any near ratio could reach.
_EXACT, _LOCKED, _TELLING = 0.995, 0.4, 1.3
# The least likeness of two envelopes, from 0 to 1, for their modes to sound at the same time.
_TOGETHER = 0.3
_FAINT = 0.02  # Of a source's energy. A weaker mode on one of its harmonics is the scatter of that harmonic.


def find(groups: Sequence[Array], frequencies: Array, facts: Array, x: Array) -> tuple[Array, Array]:
    """For the modes whose atoms are `groups`: the label (K,) of each one's source, and its fundamental (K,).

    The fit has joined the harmonics that share a phase exactly. This adds those that keep step loosely.
    """
    labels, fundamentals = facts["source"].copy(), facts["fundamental"].copy()
    x = np.sort(x)[:: x.size // _POINTS + 1]
    signals = [analytic(atoms, x) for atoms in groups]
    energies = np.array([np.vdot(z, z).real for z in signals])
    rising = [k for k in np.argsort(frequencies, kind="stable") if facts["kind"][k] != "trend"]
    for base in rising:
        members = np.flatnonzero(labels == labels[base])
        trains = members[facts["kind"][members] == "events"]
        leader = (
            trains[np.argmax(energies[trains])] if trains.size else members[np.argmin(frequencies[members])]
        )
        if base != leader or not frequencies[base] > 0:
            continue
        pitch = frequencies[base] if np.isnan(fundamentals[base]) else fundamentals[base]
        own = max(round(frequencies[base] / pitch), 1)
        for other in rising:
            members, theirs = labels == labels[base], labels == labels[other]
            order = round(frequencies[other] / pitch)
            miss = abs(frequencies[other] / pitch - order)
            if members[other] or order < 1 or miss > min(_MISTUNED[0] * order, _MISTUNED[1]):
                continue
            if facts["kind"][base] != "events" and frequencies[other] > frequencies[theirs].min():
                continue  # Two waves can have a partial in common. Only its fundamental speaks for a wave.
            if facts["kind"][base] == "events":
                joined = not np.isnan(fundamentals[base]) and miss < _MISTUNED[0] and theirs.sum() == 1
            elif order > frequencies[members].max() / pitch + _SKIPS + 0.5:
                joined = False
            elif members.sum() > 2 and energies[theirs].sum() < _FAINT * energies[members].sum():
                joined = True
            else:
                joined = order > own and keeps_step(signals[base], signals[other], order / own)
            if joined:
                labels[theirs], fundamentals[members | theirs] = labels[base], pitch
    return labels, fundamentals


def keeps_step(low: Array, high: Array, ratio: float) -> bool:
    """Whether the phase of `high` is `ratio` times that of `low`, where both are heard."""
    low, high = (z / (np.abs(z).max() or 1.0) for z in (low, high))
    angle = np.angle(low) if ratio == round(ratio) else np.unwrap(np.angle(low))
    product = high * np.abs(low) * np.exp(-1j * ratio * angle)
    if not (total := np.abs(product).sum()) > _TOGETHER * np.linalg.norm(low) * np.linalg.norm(high):
        return False
    coherence = abs(product.sum()) / total
    steadiness = np.abs(np.fft.fft(high * np.abs(low), 2 * high.size)).max() / total
    return bool(coherence > _EXACT or coherence > max(_LOCKED, _TELLING * steadiness))
