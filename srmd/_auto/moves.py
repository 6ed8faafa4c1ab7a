"""The moves that know no kind: refit the noise, refit components, and leave components to the noise."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from srmd._auto import pulses, rhythm
from srmd._auto.acceptance import cheaper
from srmd._auto.component import Component
from srmd._auto.cost import uncorrected
from srmd._auto.model import ENVELOPE_GAIN, Change, Model, energy
from srmd._auto.noise import bands, fitting, overall_envelope
from srmd._auto.noise.band_envelopes import with_all_envelopes, with_band_envelopes, with_envelopes_of
from srmd._auto.noise.cyclostationary import with_impact_cycles
from srmd._auto.noise.process import Process
from srmd._auto.proposal import Rng
from srmd._base import dsp

# What refitting the noise saves as it takes over from components: a peak's spectral correction and leakage.
_MAX_GAIN = 45.0
_MAX_ENVELOPE_GAIN = 75.0  # What an envelope may gain beyond that, where the change also adds something.
_SHORT = 4000  # Samples, up to which a second fit of the noise costs little.
_FEW = 3  # Runs of components.
_MOST_CYCLES = 3  # That the noise may keep.
_STEADY_DOF = 4  # Components with no more have no course in time that a variance envelope could take over.
_FEW_CYCLES = 30  # In the record. A component with more is out of reach of the trend.
_FAINTEST_BAND = 1e-3  # Of the components' energy. A weaker band will be no mode.
# The margin from which a component is not left to the noise by itself: one that stands alone and has no more
# than so many degrees of freedom, and one of a run.
_SURE_ALONE, _SURE_IN_RUN, _PLAIN_DOF = 30.0, 3.0, 10
# Noise variances in one correlation or swing, and in those at so many lags. Chance gives each once in 70.
_HINT, _HINT_AT_ALL_LAGS, _LAGS = 6.0, 25.0, 12
_PLAINLY_THERE = 1.5  # A margin. At 1 a component just saves its penalty, and the estimate is rough.


def steady_noise(model: Model) -> Process:
    """Fitted anew, with the same overall envelope and no other."""
    data = model.data
    least = data.quietest.with_overall_envelope(model.noise.overall_envelope)
    return fitting.fit(data.bins, model.residual, least, model.noise, model.misfit.dof)


def in_own_noise(trial: Model, gone: Sequence[Component], goal: float) -> Model:
    """With the noise refitted; and if that misses the `goal`, varying in power where those `gone` were."""
    steady = steady_noise(trial)
    for noise in dict.fromkeys([with_envelopes_of(steady, trial.noise, trial.data.top), steady]):
        trial = cheaper(trial, noise)
    if trial.cost < goal:
        return trial
    varying = _with_envelopes_near(gone, trial, steady, trial.cost - goal)
    return trial if varying is steady else cheaper(trial, varying)


def _with_envelopes_near(gone: Sequence[Component], model: Model, steady: Process, needed: float) -> Process:
    """The `steady` noise, varying in power also where those `gone` were, if that may gain what is
    `needed`.
    """
    if sum(each.dof for each in gone) <= _STEADY_DOF or needed > _max_gain(gone) + _MAX_ENVELOPE_GAIN:
        return steady
    near = (*model.noise.envelope_peaks, max(gone, key=energy).frequency)
    return with_band_envelopes(steady, model.residual, model.data.top, near, needed=needed)


def band_envelopes(model: Model, _: Rng) -> Iterator[Change]:
    """The noise in full detail: with its strongest peaks parted, and every band free to vary in power."""
    data, noise = model.data, model.noise
    noise = noise.having(noise.white, noise.terms) if noise.envelope_peaks else noise
    noise = fitting.resolved(data.bins, model.residual, data.quietest, noise, model.misfit.dof)
    faintest = _FAINTEST_BAND * sum(map(energy, model.components)) / data.x.size
    if (noise := with_band_envelopes(noise, model.residual, data.top, faintest=faintest)) is not model.noise:
        yield Change(noise=noise)


def all_envelopes(model: Model, _: Rng) -> Iterator[Change]:
    """A heteroscedastic noise whose colour changes too: every term is free to vary in power."""
    if model.noise.is_heteroscedastic and not model.noise.impact_cycles:
        yield Change(noise=with_all_envelopes(model.noise, model.residual))


def without_slow_noise(model: Model, _: Rng) -> Iterator[Change]:
    """The noise is fitted by Whittle's likelihood, which can keep slow terms that the exact one would not."""
    noise = model.noise.without(bands.find(model.noise, model.data.top)[1])
    if noise is not model.noise and uncorrected(noise, model.residual) < uncorrected(
        model.noise, model.residual
    ):
        yield Change(noise=noise)


def cyclostationary_noise(model: Model, _: Rng) -> Iterator[Change]:
    """The noise cyclostationary at the rhythms in the residual; also in place of whatever else has
    followed them.
    """
    data, noise, residual = model.data, model.noise, model.residual
    is_faint = residual @ residual < _FAINTEST_BAND * sum(map(energy, model.components))
    if is_faint or not len(noise.terms) or not pulses.are_visible(data.bins):
        return
    if not (first := _at_rhythms(model, (), noise)):
        return
    yield first
    # An overall envelope may have done so, and components may hold the loudest impacts.
    held = [each for each in model.optional if each.dof > _PLAIN_DOF or each.values.size < residual.size]
    for gone in [held[:0]] * bool(noise.overall_envelope) + [held] * bool(held):
        steady = fitting.fit(data.bins, model.without(gone), data.quietest, noise, model.misfit.dof)
        yield from filter(None, [_at_rhythms(model, gone, steady)])


def _at_rhythms(model: Model, gone: Sequence[Component], noise: Process) -> Change | None:
    """At the plainest rhythms that are no wave's. Impacts that are loud and soft in turn show half theirs."""
    data, rest = model.data, model.without(gone)
    waves = [1 / each.frequency for each in model.components if each.fundamental == each.frequency]
    guesses = [
        [rhythm.peaks_in_step(found._replace(period=found.period / k)).astype(float) for k in (1, 2)]
        for found in islice(rhythm.rhythms(pulses.whitened(data.bins, noise, rest)[0], waves), _MOST_CYCLES)
    ]
    trial = with_impact_cycles(noise, rest, guesses, data.quietest.white)
    return Change(gone, noise=trial) if trial else None


def refitted_noise(model: Model, _: Rng) -> Iterator[Change]:
    data, noise = model.data, steady_noise(model)
    if model.noise.envelope_peaks:
        noise = with_band_envelopes(noise, model.residual, data.top, model.noise.envelope_peaks)
    yield Change(noise=noise)
    if not data.is_noise_known and (least := overall_envelope.refitted(noise, model.residual, data.quietest)):
        louder = fitting.fit(data.bins, model.residual, least, noise, model.misfit.dof)
        yield Change(noise=with_envelopes_of(louder, noise, data.top))
    # With the stop band in view, terms follow the edges of a short record's pass band better.
    if data.x.size <= _SHORT and not model.misfit.dof.all() and not model.noise.envelope_peaks:
        yield Change(noise=fitting.fit(data.bins, model.residual, data.quietest, model.noise))


def noise_if_coloured(model: Model, rng: Rng) -> Iterator[Change]:
    """Where a residual in white noise hints at a colour, or at an overall envelope."""
    size, white = model.residual.size, model.residual / np.sqrt(dsp.mean_square(model.residual) + 1e-300)
    lags = np.correlate(np.append(white[1:], np.zeros(_LAGS)), white) ** 2 / size
    swings = model.data.slow_gains(white * white - 1) / 2
    is_hinted = max(lags[0], swings.max()) > _HINT or lags.sum() > _HINT_AT_ALL_LAGS
    if is_hinted or np.ptp(model.misfit.correction) or dsp.is_heavy_tailed(white):
        yield from refitted_noise(model, rng)


def refits(model: Model, _: Rng) -> Iterator[Change]:
    """One sweep over the components of each kind."""
    for kind in dict.fromkeys(map(type, model.components)):
        old, new = [each for each in model.components if type(each) is kind], []
        rest = model.residual.copy()
        for component in old:
            rest[component.where] += component.values
            new.append(component.refit(rest, model.noise))
            rest[new[-1].where] -= new[-1].values
        yield Change(old, new)


def removals(model: Model, _: Rng) -> Iterator[Change]:
    """Each run of close components, each weak one alone, and the slow ones with the trend's detail."""
    runs = bands.close_runs(spare := _spare(model))
    for run in runs:
        if len(run) > 1 or run[0].dof > _PLAIN_DOF or _margin(model, run[0]) < _SURE_ALONE:
            yield Change(run, max_gain=_max_gain(run))
        if len(run) > 1:
            yield from (Change([each]) for each in run if _margin(model, each) < _SURE_IN_RUN)
    if 1 < len(runs) <= _FEW:  # Together they may stand in for the colour of the noise, or for its aliases.
        yield Change(spare, max_gain=_max_gain(spare))
    # A spline and a few slow components can share a random walk between them, and each then seems needed.
    if slow := [each for each in model.optional if each.frequency * model.data.span < _FEW_CYCLES]:
        yield Change(slow, trend=model.trend.flattened(), max_gain=_max_gain([*slow, model.trend]))


def _spare(model: Model) -> Sequence[Component]:
    """Once the noise has no term left for it, what is plainly there would go to the spectral
    correction: no mode.
    """
    if not model.noise.is_full:
        return model.optional
    peaks = [peak for peak in bands.peaks(model.noise) if peak.is_narrow]
    return [
        each
        for each in model.optional
        if any(peak.holds(each.frequency) for peak in peaks) or _margin(model, each) < _PLAINLY_THERE
    ]


def plain_removals(model: Model, rng: Rng) -> Iterator[Change]:
    """Those that need no refitting of the noise to show. It spares the kinds' moves much useless work."""
    return (change._replace(max_gain=0.0) for change in removals(model, rng))


def _margin(model: Model, component: Component) -> float:
    """Its energy in noise variances, over its penalty."""
    frequency, power, room = component.spectrum
    return float(room @ (power / model.level(frequency)) / model.penalty(component))


def _max_gain(components: Sequence[Component]) -> float:
    return _MAX_GAIN + ENVELOPE_GAIN * sum(each.dof for each in components)
