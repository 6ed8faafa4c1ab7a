"""How sure the lines of a finished model are: standard errors, and aliases that are nearly as cheap."""

import numpy as np

from srmd._auto.component import Component
from srmd._auto.curves.waves import projected
from srmd._auto.kinds.lines.additions import rivals
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.least_squares import Solution
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.waves import NEAR_THE_TOP
from srmd._auto.model import Model, energy

_AROUND = 8  # Widths to each side of a line, from which the noise beside it is known to about a quarter.
# Beside a line, noise under this many times the model's is taken for the model's, which is surer. Chance
# passes it once in twenty.
_ALIKE = 1.45
# A wave jumps if so many orders reach half the rate, and their upper half has this share of its slope².
_LONG, _ROUGH = 8, 0.25
_NEARLY = 6.0  # Of the cost: odds of one to twenty.
_RIVALLED = 4  # The strongest lines, which alone are tried at their aliases.


def uncertainties(model: Model) -> dict[Component, dict[str, float]]:
    """For each line, the fields of its `Part` that say so."""
    draft = Draft(model)
    found: dict[Component, dict[str, float]] = {}
    for rank, line in enumerate(sorted(draft.lines, key=energy, reverse=True)):
        found[line] = _errors(draft, line)
        if rank < _RIVALLED and not line.is_given and model.data.times.has_aliases:
            found[line]["alias"] = _alias(model, line)
    return found


def _errors(draft: Draft, line: Line) -> dict[str, float]:
    """From a joint fit with its neighbours. A period that seems whole is still in doubt."""
    lines = [each.but(is_locked=each.is_given) for each in (line, *draft.neighbours([line], [line]))]
    errors, noise = {"frequency_error": 0.0, "decay_error": 0.0}, draft.noise
    if not lines[0].free:
        return errors
    target = noise.whiten(draft.residual + sum(each.at(draft.data.x) for each in lines))
    information = Solution(lines, target, noise, noise.whiten_rows(draft.basis)).normal[0]
    size = np.sqrt(np.abs(information.diagonal())) + 1e-150
    variances = np.linalg.inv(information / np.outer(size, size) + 1e-12 * np.eye(size.size)).diagonal()
    deviations = np.sqrt(np.abs(variances) * _noise_beside(draft, line)) / size
    errors |= {f"{name}_error": float(each) for name, each in zip(lines[0].free, deviations, strict=False)}
    errors.pop("growth_error", None)
    if not line.is_given:
        errors["frequency_error"] = float(np.hypot(errors["frequency_error"], _timing_error(line)))
    return errors


def _timing_error(wave: Line) -> float:
    """Of the frequency of a wave with jumps, which lie anywhere between two samples. Otherwise 0.

    Those errors average out over the cycles, except as far as the period is a whole number of steps.
    """
    data, orders = wave.data, np.array(wave.orders)
    is_cut_off = orders[-1] >= _LONG and orders[-1] * wave.frequency > NEAR_THE_TOP * data.times.highest
    sharpness = orders**2 * wave.energies
    if not (
        data.times.step and is_cut_off and sharpness[2 * orders > orders[-1]].sum() > _ROUGH * sharpness.sum()
    ):
        return 0.0
    cycles, steps = wave.frequency * data.span, 1 / (wave.frequency * data.times.step)
    shared = np.sinc(cycles * (steps - round(steps)) / 2) ** 2
    return float(wave.frequency * data.times.step / data.span * np.sqrt(0.5 / cycles + shared / 3))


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
