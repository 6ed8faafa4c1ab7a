"""Fitting a few terms by the exact likelihood, where close samples show what a periodogram cannot."""

import numpy as np

from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import DECAY, relaxation
from srmd._auto.noise.whittle import price, shift
from srmd._base.compiled import Array
from srmd._base.dsp import damped_step

_MOST_TERMS, _MOST_SAMPLES = 3, 5000  # Each step runs the filter twice for each term.
_DECAYS = 4.0 ** np.arange(-1, 6)  # Per usual step, from which a further term may start.
_ALIKE = 2.5  # Standard deviations by which neighbours must be correlated, for that to be tried.
_NUDGE, _STRIDE = 1e-4, 1.5  # In logarithms: the step of the numerical derivatives, and the longest step.
_STEPS, _CONVERGED = 12, 0.2  # Of the scoring, and a gain in cost too small to decide anything.


def refitted(process: Process, y: Array, least: float) -> Process:
    """For `y` (m,), with one more term if neighbours are still alike. `least` bounds the white noise."""
    if y.size > _MOST_SAMPLES or len(process.terms) > _MOST_TERMS:
        return process
    found = [_scored(process, y, least) if len(process.terms) else process]
    if decay := _memory(process.x, found[0].whiten(y)):
        white, terms = found[0].white, found[0].terms
        more = np.vstack([terms, relaxation(white / 2, decay)])
        found.append(_scored(process.having(max(white / 2, least), more), y, least))
    return min(found, key=lambda each: each.cost(y) + price(each.terms, y.size))


def _memory(x: Array, innovations: Array) -> float | None:
    """The decay at which neighbouring `innovations` are most plainly alike, if they are at all."""
    weights = np.exp(-np.outer(_DECAYS, np.diff(x)))
    products = innovations[1:] * innovations[:-1] / (np.mean(innovations**2) + 1e-300)
    scores = weights @ products / np.sqrt(np.sum(weights**2, axis=1) + 1)
    return float(_DECAYS[scores.argmax()]) if scores.max() > _ALIKE else None


def _scored(process: Process, y: Array, least: float) -> Process:
    """By Fisher's scoring, on the white level and on each term's power and decay."""

    def moved(step: Array) -> Process:
        terms = process.terms.copy()
        steps = np.append(step[1:], np.zeros(len(terms))).reshape(3, -1)
        # A term narrower than the record resolves would stand in for a line, without its price.
        steps[DECAY] = np.maximum(
            steps[DECAY], np.log(np.minimum(np.pi / process.x[-1] / terms[:, DECAY], 1))
        )
        shift(terms, steps)
        return process.having(max(process.white * float(np.exp(step[0])), least), terms)

    def values(each: Process) -> Array:
        return np.append(np.log(each.deviations), each.whiten(y))

    cost, damping = process.cost(y), 1e-2
    for _ in range(_STEPS):
        here = values(process)
        slopes = np.array(
            [values(moved(step)) - here for step in _NUDGE * np.eye(1 + 2 * len(process.terms))]
        )
        slopes /= _NUDGE
        gradient = -slopes @ np.append(np.ones(y.size), here[y.size :])
        step = damped_step(slopes @ slopes.T, gradient, damping, damping)
        if step @ gradient < _CONVERGED:
            break
        trial = moved(np.clip(step, -_STRIDE, _STRIDE))
        if (tried := trial.cost(y)) < cost:
            process, cost, damping = trial, tried, damping / 4
        else:
            damping = max(8 * damping, 0.3)
    return process
