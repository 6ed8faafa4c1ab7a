"""The lines as a kind: their start, their moves, and how they take over from other kinds."""

from collections.abc import Iterator, Sequence

import numpy as np

from srmd._auto.component import Component, Spectrum
from srmd._auto.kinds.lines import quick, waves
from srmd._auto.kinds.lines.additions import (
    SHORT,
    added,
    broad,
    new_waves,
    offered,
    rivals,
    with_given,
    with_wave,
)
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.prewhitening import most_lines, prewhiten, room
from srmd._auto.kinds.lines.revisions import DETECTABLE, revised
from srmd._auto.kinds.lines.ringing import as_decay, rung
from srmd._auto.kinds.lines.scan import FEW
from srmd._auto.kinds.lines.uncertainties import uncertainties
from srmd._auto.model import Change, Model, energy, summed
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.terms import POWER
from srmd._auto.proposal import Kind, Rng
from srmd._base import dsp, fourier

_FEW_HARMONICS = 4  # With no more, a wave waits until the lines are in.
_RUNG = 0.9  # Of the components' energy. With so much in decays, the pencil has done the work of this start.
_SIMPLE_COUNT, _SIMPLE_DOF = 4, 8.0  # Components, and the degrees of freedom of each.
_LOUD = 0.05  # Of the variance. A peak of the noise with more may be a decay.
_INTRICATE = 1500  # Degrees of freedom. What repeats but needs more is no steady wave.
_STEPS = 4  # Pieces of a trend. More may be a square wave.
# The start must catch up with the best model in so many passes like the last ones, but for the second number:
# close lines gain little until most are in.
_PACE, _CLUSTER = 5, 300.0
_BEHIND = 0.3  # Of what the best model has gained. No resonance in the noise would make up for more.
# The strongest other components that repeat, and runs of those that do not.
_CONVERTED_WAVES, _CONVERTED_RUNS = 2, 6
_WORK = 2e5  # Lines times samples, in one conversion.
_MINOR = 0.05  # Of the strongest new line's energy.
_BENT = 3.5  # Degrees of freedom. A trend with more may have taken in a slow line.
_CLOSE = 1.03  # Ratio of the frequencies in a run, and of a rate to that of its wave.
_TRACK_DOF, _LINE_DOF = 3, 4  # About what another component's place counts for, and what a line must replace.
_FILLED = 8  # Degrees of freedom in the periodogram, that one line may fill.
_LINE_PENALTY, _SLACK = 25.0, 4.0  # About the least that a line costs; and what it fills of a whole signal.
_LOBE = 6  # Cycles per record that a line fills, under the taper of `_are_smeared`.
# What lines may leave there: a part, and a share of the penalty. Those that win leave under a fifth as much.
_SMEARED, _SMEARED_SHARE = 50.0, 0.5
_HELD = np.array([0.005, 0.995])  # The shares of a run's energy between which lines are sought.


def by_prewhitening(base: Model, best: Model, rng: Rng) -> Model | None:
    """The plainest explanation: the best wave if there is one, and then every line that stands out."""
    has_rung = sum(
        each.energy for each in best.components if isinstance(each, Line) and each.decay
    ) > _RUNG * sum(map(energy, best.components))
    if has_rung or is_plain(best) or not (base.data.times.is_scannable and _might_be_lines(best)):
        return None
    flat = base.trend.flattened()
    model = base.changed(Change(base.optional, trend=flat if len(base.trend.pieces) > _STEPS else None))
    if not any(each.fundamental > 0 and each.dof > _INTRICATE for each in best.components):
        found = [each for each in map(model.changed, new_waves(model, rng)) if _is_plainly_a_wave(each)]
        model = min([model, *found], key=lambda each: each.cost)
    band = 0, np.inf if model.data.x.size < FEW else model.data.top
    draft, bare, gains = Draft(model), model, []
    # Its own noise is rough until it descends, so it need only reach halfway to the best model in such a one.
    goal = best.changed(Change(noise=best.rough_noise)).cost
    goal = max((goal + best.cost) / 2, best.cost)
    while prewhiten(draft, room(draft), band, passes=1):
        draft.noise = fitting.rough(model.data.bins, draft.residual, model.data.quietest)
        before, model = model.cost, bare.changed(draft.change())
        gains.append(before - model.cost)
        if model.cost - goal > _PACE * max(gains[-2:]) + _CLUSTER:
            break
    if len(draft.lines) == len(bare.data.given):
        model = min([bare, *map(bare.changed, rivals(bare, ()))], key=lambda each: each.cost)
    is_hopeless = model.cost - goal > _BEHIND * (base.cost - best.cost) + _CLUSTER
    return None if is_hopeless or not model.optional else model


def by_matrix_pencil(base: Model, best: Model, rng: Rng) -> Model | None:
    return None if is_plain(best) else rung(base)


def is_plain(best: Model) -> bool:
    """Whether it is a few simple components in white noise, which the moves can turn to lines one by one."""
    is_simple = len(best.optional) <= _SIMPLE_COUNT and all(each.dof <= _SIMPLE_DOF for each in best.optional)
    is_ample = best.data.x.size >= FEW and not best.data.times.is_sparse
    return is_simple and is_ample and not len(best.noise.terms) and best.trend.dof <= _BENT


def _might_be_lines(best: Model) -> bool:
    """Whether it has oscillations, and they fill no more of the periodogram than lines of its
    penalty could.
    """
    data, terms = best.data, best.noise.terms
    if _are_smeared(best, best.components):
        return False
    in_peaks = data.x.size * sum(terms[band.terms[0], POWER] for band in bands.peaks(best.noise))
    if (
        in_peaks > _LOUD * sum(map(energy, best.components))
        or best.trend.dof > _BENT
        or (data.times.is_sparse and data.x.size < FEW)
    ):
        return True
    most = min(int(sum(map(best.penalty, best.components)) / _LINE_PENALTY), most_lines(data))
    return most > 0 and _is_narrow(Spectrum.of(data, summed(data, best.components)), most, _SLACK)


def _are_smeared(model: Model, components: Sequence[Component]) -> bool:
    """Whether as many lines as their penalty would buy must leave much of them to the noise."""
    data, penalty = model.data, sum(map(model.penalty, components))
    if not (data.bins.is_even and components):
        return False
    taper, size = dsp.tukey(data.x.size, 1.0) ** 2, data.bins.length
    power = fourier.power(fourier.spectrum(summed(data, components) * taper, size)) / taper.dot(taper)
    ratios = np.sort(power / model.level(np.arange(power.size) / size))
    left = ratios[: -_LOBE * min(int(penalty / _LINE_PENALTY) + 1, most_lines(data))]
    return bool(2 * np.log1p(left).sum() > _SMEARED + _SMEARED_SHARE * penalty)


def _is_plainly_a_wave(model: Model) -> bool:
    """With all else still in the residual, a comb can gain by catching one or two unrelated lines."""
    wave = model.components[-1]
    frequency, power, room = wave.spectrum
    is_season = isinstance(wave, Line) and wave.is_season and model.data.x.size < SHORT
    return is_season or bool(np.sum(power * room > DETECTABLE * model.level(frequency)) > _FEW_HARMONICS)


def converted(model: Model, _: Rng) -> Iterator[Change]:
    """In place of other components: a wave for one that repeats, and a few lines for a run of close ones."""
    others = sorted((each for each in model.optional if not isinstance(each, Line)), key=energy, reverse=True)
    if not model.data.times.is_scannable:
        return
    for each in [each for each in others if each.fundamental > 0 and each.dof < _INTRICATE][
        :_CONVERTED_WAVES
    ]:
        draft = Draft(model, [each], broad(model))
        for wave in waves.combs(draft, 1):
            is_it = 1 / _CLOSE < wave.frequency / each.fundamental < _CLOSE
            if is_it and (new := with_wave(draft, wave, waves.absorbed(draft, wave))):
                yield offered(new)
    noise = model.noise
    for band in [band for band in bands.peaks(noise) if noise.terms[band.terms[0], POWER] > _LOUD]:
        draft = Draft(model, noise=noise.without(band.terms))
        yield from as_decay(draft, slice(None), model.expected(band.terms), band.frequency)
    runs = bands.close_runs([each for each in others if np.isnan(each.fundamental)], _CLOSE)
    for run in sorted(runs, key=lambda run: -sum(map(energy, run)))[:_CONVERTED_RUNS]:
        most, main = int(sum(each.dof + _TRACK_DOF for each in run) / _LINE_DOF), max(run, key=energy)
        most = min(most, int(_WORK / model.data.x.size) + 1)
        spectrum = Spectrum.of(model.data, summed(model.data, run))
        if main.dof <= 2 * _SIMPLE_DOF:
            yield from as_decay(Draft(model, run), main.where, main.values, main.frequency)
        if _is_narrow(spectrum, most) and not _are_smeared(model, run):
            yield from _as_lines(Draft(model, run), most, _band(spectrum), main.where.start or 0)


def _as_lines(draft: Draft, most: int, band: tuple[float, float], onset: int) -> Iterator[Change]:
    """All that stand out in the band; and the main ones alone, since coloured noise has peaks there too."""
    if not prewhiten(draft, most, band, onset, passes=4):
        return
    yield draft.change()
    new = [line for line in draft.lines if line not in draft.model.components]
    least = _MINOR * max(map(energy, new), default=0.0)
    if (minor := [line for line in new if line.energy < least and not line.is_given]) and draft.put(
        [], minor
    ):
        yield draft.change()


def _band(spectrum: Spectrum) -> tuple[float, float]:
    """The frequencies that hold all but a hundredth of the energy, and a little more."""
    frequency, total = spectrum.frequency, np.cumsum(spectrum.room * spectrum.power)
    low, high = np.searchsorted(total, _HELD * total[-1])
    return float(frequency[max(low - 2, 0)]), float(frequency[min(high + 1, frequency.size - 1)] * 1.01)


def _is_narrow(spectrum: Spectrum, most: int, filled: float = _FILLED) -> bool:
    """Whether half of the energy lies in as few cells as so many lines could fill."""
    _, power, room = spectrum
    order = np.argsort(-power, kind="stable")
    count = np.searchsorted(np.cumsum((power * room)[order]), 0.5 * (power @ room))
    return bool(room[order[:count]].sum() < filled * most)


def if_incomplete(model: Model, rng: Rng) -> Iterator[Change]:
    """The lines' moves, where the residual of a quick fit hints at more."""
    for propose in (new_waves, revised, added) if quick.may_be_incomplete(model) else ():
        yield from propose(model, rng)


KIND = Kind(Line, with_given, uncertainties, family="lines")
