"""How sure the lines of a finished model are: standard errors, and aliases that are nearly as cheap."""

import numpy as np
from scipy import special

from srmd._auto.component import Component
from srmd._auto.curves.waves import projected
from srmd._auto.kinds.lines.additions import rivals
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.least_squares import Solution
from srmd._auto.kinds.lines.line import Line
from srmd._auto.model import Model, energy
from srmd._base.compiled import Array

_AROUND = 8  # Widths to each side of a line, from which the noise beside it is known to about a quarter.
# Beside a line, noise under this many times the model's is taken for the model's, which is surer. Chance
# passes it once in twenty.
_ALIKE = 1.45
_POOLED = 12  # The strongest steady lines. Weaker ones would not show a drift.
_CHANCE = 0.02  # That lines in noise alone drift so much that their errors are raised.
_DISTINCT = 0.0025  # Of a drift's energy. If the fit leaves less, that drift cannot be tested.
# A random walk's Legendre coefficients have variances 1/5, 1/21 and 1/45. This is the first over the mean of
# the five that are tested: the slope of the amplitude, and two more each of the amplitude and the phase.
_WALK = (1 / 5) / np.mean([1 / 5, 1 / 21, 1 / 21, 1 / 45, 1 / 45])
_NEARLY = 6.0  # Of the cost: odds of one to twenty.
_RIVALLED = 4  # The strongest lines, which alone are tried at their aliases.


def uncertainties(model: Model) -> dict[Component, dict[str, float]]:
    """For each line, the fields of its `Part` that say so."""
    draft = Draft(model)
    found: dict[Component, dict[str, float]] = {}
    drifts: list[Array] = []
    for rank, line in enumerate(sorted(draft.lines, key=energy, reverse=True)):
        solution, variance = _jointly(draft, line), _noise_beside(draft, line)
        found[line] = _errors(solution, variance)
        if line.is_steady and len(drifts) < _POOLED:
            drifts.append(_drifts(solution) / np.sqrt(variance))
        if rank < _RIVALLED and not line.is_given and model.data.times.has_aliases:
            found[line]["alias"] = _alias(model, line)
    factor = _scale_factor(np.concatenate(drifts)) if len(drifts) > 1 else 1.0
    for line in draft.lines:
        found[line]["frequency_error"] *= factor if line.is_steady else 1.0
    return found


def _jointly(draft: Draft, line: Line) -> Solution:
    """A fit of it and then its neighbours. A period that seems whole is still in doubt."""
    lines = [each.but(is_locked=each.is_given) for each in (line, *draft.neighbours([line], [line]))]
    target = draft.noise.whiten(draft.residual + sum(each.at(draft.data.x) for each in lines))
    return Solution(lines, target, draft.noise, draft.noise.whiten_rows(draft.basis))


def _errors(solution: Solution, variance: float) -> dict[str, float]:
    """Of its first line, beside which the whitened noise has that `variance`."""
    errors, free = {"frequency_error": 0.0, "decay_error": 0.0}, solution.lines[0].free
    if not free:
        return errors
    information = solution.normal[0]
    size = np.sqrt(np.abs(information.diagonal())) + 1e-150
    variances = np.linalg.inv(information / np.outer(size, size) + 1e-12 * np.eye(size.size)).diagonal()
    deviations = np.sqrt(np.abs(variances) * variance) / size
    errors |= {f"{name}_error": float(each) for name, each in zip(free, deviations, strict=False)}
    errors.pop("growth_error", None)
    return errors


def _drifts(solution: Solution) -> Array:
    """Scores of cubic drifts in the amplitude and phase of its first line's strongest partial.

    In noise alone they are independent, with the variance of the whitened noise.
    """
    line = solution.lines[0]
    first = 2 * int(np.argmax(line.energies))
    drifts = (line.data.polynomials[1:, None] * solution.rows[first : first + 2]).reshape(6, -1)
    fitted = np.vstack([solution.rows, solution.slopes()])
    for rows in drifts, fitted:
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    drifts -= drifts @ fitted.T @ np.linalg.pinv(fitted @ fitted.T, 1e-10, hermitian=True) @ fitted
    energies, directions = np.linalg.eigh(drifts @ drifts.T)
    kept = energies > _DISTINCT
    return (drifts @ solution.errors @ directions)[kept] / np.sqrt(energies[kept])


def _scale_factor(drifts: Array) -> float:
    """For the errors of a record's steady lines, given the scores of their `drifts`: a Birge ratio.

    Real lines have satellites that the record cannot resolve. Each line drifts too little to show it, but
    together they do. The excess is taken as a random walk, which moves a frequency more than these scores.
    """
    if not drifts.size or drifts @ drifts < special.chdtri(drifts.size, _CHANCE):
        return 1.0
    return float(np.sqrt(1 + _WALK * (np.mean(drifts**2) - 1)))


def _noise_beside(draft: Draft, line: Line) -> float:
    """The variance of the whitened residual right beside its strongest partial, while the line is loud."""
    model, x = draft.model, draft.data.x[line.where]
    spare = max(1 - sum(each.dof for each in (model.trend, *model.components)) / draft.data.x.size, 0.1)
    frequency = line.frequency * line.orders[int(np.argmax(line.energies))]
    usual = float(model.level(line.partials[np.argmax(line.energies)]))
    usual /= float(np.interp(frequency, draft.data.bins.frequency, model.noise.shape(draft.data.bins)))
    steps = np.arange(1, _AROUND + 1) * line.width
    white, size = draft.white[line.where] * line.size(x), np.sum(line.size(x) ** 2 * np.ones(x.size))
    beside = [f for f in (frequency + np.append(-steps, steps)).tolist() if f > 0]
    level = sum(projected(x, f, white) for f in beside) / (len(beside) * size)
    return float(level if level > _ALIKE * usual else usual) / spare


def _alias(model: Model, line: Line) -> float:
    """The frequency at which the line would cost least, if that is nearly as little as it does."""
    best, least = np.nan, model.cost + _NEARLY
    for change in rivals(model, [line]):
        new = change.added[-1]
        is_other = abs(new.frequency - line.frequency) > line.width / 2
        if is_other and (cost := model.changed(change).cost) < least:
            best, least = new.frequency, cost
    return best
