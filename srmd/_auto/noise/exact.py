"""Fitting a few terms by the exact likelihood, where close samples show what a periodogram cannot."""

import numpy as np

from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, relaxation
from srmd._auto.noise.whittle import penalty, scored, shift
from srmd._base.compiled import Array

_MOST_TERMS, _MOST_SAMPLES = 3, 5000  # Each step runs the filter twice for each term.
_DECAYS = 4.0 ** np.arange(-1, 6)  # Per usual step, from which a further term may start.
_ALIKE = 2.5  # Standard deviations by which neighbours must be correlated, for that to be tried.
_NUDGE = 1e-4  # The step of the numerical derivatives, in logarithms.
_STEPS = 12  # Of the scoring.


def refitted(process: Process, y: Array, least: float) -> Process:
    """For `y` (m,), with one more term if neighbours are still alike. `least` bounds the white noise."""
    if y.size > _MOST_SAMPLES or len(process.terms) > _MOST_TERMS:
        return process
    found = [_scored(process, y, least) if len(process.terms) else process]
    if decay := _memory(process.x, found[0].whiten(y)):
        white, terms = found[0].white, found[0].terms
        more = np.vstack([terms, relaxation(white / 2, decay)])
        found.append(_scored(process.having(max(white / 2, least), more), y, least))
    return min(found, key=lambda each: each.cost(y) + penalty(each.terms, y.size))


def _memory(x: Array, innovations: Array) -> float | None:
    """The decay at which neighbouring `innovations` are most plainly alike, if they are at all."""
    weights = np.exp(-np.outer(_DECAYS, np.diff(x)))
    products = innovations[1:] * innovations[:-1] / (np.mean(innovations**2) + 1e-300)
    scores = weights @ products / np.sqrt(np.sum(weights**2, axis=1) + 1)
    return float(_DECAYS[scores.argmax()]) if scores.max() > _ALIKE else None


def _scored(start: Process, y: Array, least: float) -> Process:
    """By Fisher's scoring, on the white level and on each term's power and decay."""

    def moved(process: Process, step: Array) -> Process:
        terms = process.terms.copy()
        steps = np.append(step[1:], np.zeros(len(terms))).reshape(3, -1)
        # A term narrower than the record resolves would stand in for a line, without its penalty.
        steps[DECAY] = np.maximum(
            steps[DECAY], np.log(np.minimum(np.pi / process.x[-1] / terms[:, DECAY], 1))
        )
        shift(terms, steps)
        return process.having(max(process.white * float(np.exp(step[0])), least), terms)

    def values(each: Process) -> Array:
        return np.append(np.log(each.deviations), each.whiten(y))

    def score(each: Process) -> tuple[Array, Array]:
        here, nudges = values(each), _NUDGE * np.eye(1 + 2 * len(each.terms))
        slopes = np.array([values(moved(each, step)) - here for step in nudges]) / _NUDGE
        return slopes @ slopes.T, -slopes @ np.append(np.ones(y.size), here[y.size :])

    return scored(start, lambda each: each.cost(y), score, moved, _STEPS, is_costly=True)
