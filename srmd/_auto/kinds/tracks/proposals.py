"""What the tracks propose. Each proposal is worked out on a draft, and then offered as one change."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage

from srmd._auto.component import Component
from srmd._auto.curves.track import FEWEST_SAMPLES, PLAIN_DOF, Track
from srmd._auto.curves.waves import harmonics
from srmd._auto.kinds.tracks import ridge
from srmd._auto.kinds.tracks.component import TrackComponent
from srmd._auto.kinds.tracks.demodulation import along_ridge, fitted, in_band
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.drafting import (
    FAIR_SHARE,
    FAR_BELOW,
    LATER,
    MAX_GAIN,
    RINGING,
    SHORT,
    change_to,
    own_components,
    own_tracks,
    pursuit_of,
    slow_noise,
    wanders,
    weighted_draft,
)
from srmd._auto.kinds.tracks.initialisations import by_pursuit
from srmd._auto.kinds.tracks.pursuit import Pursuit
from srmd._auto.kinds.tracks.survey import Survey
from srmd._auto.model import Change, Model, energy, summed
from srmd._auto.noise import bands
from srmd._auto.noise.terms import POWER
from srmd._auto.proposal import Kind, Rng
from srmd._base.compiled import Array
from srmd._base.dsp import is_heavy_tailed, variance

_TRIAL_TRACKS = 3  # Grown as rivals to whatever else opens the search.
_VIBRATO = 1.5  # Ratio of the extreme frequencies of one.
# The ratio of neighbouring frequencies in one, at most; and its fewest lines.
_COMB_RATIO, _FEWEST_IN_COMB = 1.3, 3
_WHOLE = 0.95  # Of the record. A track that lasts longer has nowhere to go on.
_CONTINUED = 3  # The strongest such tracks.
_PLATEAU = 10.0  # Times the lowest step.
_WIDTHS = 3  # Of a band, to each side of its peak: where a track that stands for it is sought.
_SLIGHT = 1e-3  # Of a track's energy. Weaker ones beside it are no sign that it is in pieces.
_WAVERS = 15.0  # Noise variances in a slow change of size or phase: two thirds of what a track would need.


def _leaking(model: Model, centre: float, reach: float) -> Array:
    """The same of the peaks out of `reach` of a frequency. At uneven times they leak everywhere."""
    peaks = [] if model.data.bins.is_even else bands.peaks(model.noise)
    far = [
        b.terms[0] for b in peaks if abs(b.frequency - centre) > reach and b.frequency > centre / FAR_BELOW
    ]
    return model.expected(np.array(far))


def if_modulated(model: Model, rng: Rng) -> Iterator[Change]:
    """Of a quick fit: tracks for components that may waver or switch, and for any feature that stands out."""
    data, level = model.data, variance(model.residual) + model.data.least
    carriers = (harmonics(each.frequency * data.x, (1,)) for each in model.components)
    wavers = any(2 * data.slow_gains(rows * model.residual).sum() > _WAVERS * level for rows in carriers)
    starts = [model.changed(Change(model.components))] if wavers or is_heavy_tailed(model.residual) else []
    if Pursuit(Draft(data, model.residual, model.noise, [], []), rng).detects_any(level):
        starts.append(model)
    for start in starts:
        grown = by_pursuit(start, start, rng)
        yield Change(model.components, grown.components, grown.trend, max_gain=MAX_GAIN)


def strongest(is_short: bool, model: Model, rng: Rng) -> Iterator[Change]:
    """Pulses can also be a harmonic wave, or the beats of a few tracks.

    In a long record that takes long to try, so it waits for a train to be proposed.
    """
    if not model.pulses or is_short != (model.data.x.size <= SHORT):
        return
    # In a long record a chain is lost sooner or later, and its pieces are no match for a train.
    loud = np.inf if is_short else FAIR_SHARE * model.data.x.size
    if tracks := pursuit_of(model, rng).trial(_TRIAL_TRACKS, loud):
        yield Change(added=[TrackComponent(model.data, track) for track in tracks])


def refined(model: Model, rng: Rng) -> Iterator[Change]:
    """The tracks settled with the slow noise out of the way."""
    if not (tracks := own_tracks(model)):
        return
    slow = slow_noise(model, min(track.frequency for track in tracks))
    if not slow.any() and all(each.is_settled for each in own_components(model)):
        return
    pursuit = pursuit_of(model, rng, slow, LATER)
    draft = pursuit.draft
    draft.aside, draft.flexible = float(slow @ slow), True
    pursuit.listen()
    pursuit.finish()
    yield change_to(model, draft)


def continued(model: Model, rng: Rng) -> Iterator[Change]:
    """A long, wandering track carried through the record, in place of its pieces.

    Loud spells of noise can make it slip cycles, so there it is traced anew even if it is whole.
    """
    data, own = model.data, own_components(model)
    yield from _to_the_rims(own)
    long = [each for each in sorted(own, key=energy, reverse=True) if _may_go_on(each.track, model)]
    for main in long[:_CONTINUED] if len(model.noise.terms) else ():
        rest = model.residual - slow_noise(model, main.frequency)
        draft, window = (
            weighted_draft(model, rest, model.noise.overall_envelope),
            ridge.CYCLES / main.frequency,
        )
        seen = Survey(data.x, data.top).at_window(
            data.weighted(data.weighted(rest + summed(data, own))), window
        )
        path = seen.times, ridge.ridge(seen, main.track), window
        pieces = [each for each in own if each is main or ridge.lies_on(each.track, *path)]
        draft.residual = draft.data.weighted(rest + summed(data, pieces))
        Pursuit(draft, rng).listen()
        if track := along_ridge(draft, *path):
            yield Change(
                pieces, [TrackComponent(data, track.but(root=data.root))], max_gain=MAX_GAIN + track.dof
            )


def _to_the_rims(own: Sequence[TrackComponent]) -> Iterator[Change]:
    """All that just miss the record's ends, carried on at once: each may make up for another."""
    longer = {}
    for each in own:
        first, last, size = each.track.first, each.track.last, each.data.x.size
        ends = first * (first >= FEWEST_SAMPLES), last if size - last >= FEWEST_SAMPLES else size
        if ends != (first, last):
            longer[each] = TrackComponent(each.data, each.track.but(first=ends[0], last=ends[1]))
    if len(longer) > 1:
        yield Change(list(longer), list(longer.values()))


def _may_go_on(track: Track, model: Model) -> bool:
    most = np.inf if model.noise.overall_envelope and variance(model.residual) > FAIR_SHARE else _WHOLE
    return wanders(track) and track.length / track.x[-1] < most


def joined(model: Model, rng: Rng) -> Iterator[Change]:
    """One track in place of a band, of close pieces, of a comb of lines, or of something that repeats."""
    pursuit = None
    for pieces, centre, reach in _places(model):
        rest = model.without(pieces) - slow_noise(model, centre) - _leaking(model, centre, reach)
        rest = model.data.weighted(rest - rest.mean())
        if (guess := in_band(model.data, rest, centre, reach)) is None:
            continue
        if pursuit is None:
            (pursuit := pursuit_of(model, rng)).listen()
        draft = pursuit.draft.without([])
        draft.residual, draft.flexible = rest, True
        if track := fitted(draft, guess):
            change = Change(pieces, [TrackComponent(model.data, track)], max_gain=MAX_GAIN + track.dof)
            yield change
            noise, (low, high) = model.noise, track.compass
            if own := [
                b.terms[0] for b in bands.peaks(noise) if b.is_narrow and b.high > low and b.low < high
            ]:
                yield Change(change.removed, change.added, change.trend, noise.without(np.array(own)))


def _places(model: Model) -> Iterator[tuple[Sequence[Component], float, float]]:
    """The components to replace, and the centre and the reach of the frequencies in which to look."""
    span, found = model.data.span, bands.find(model.noise, model.data.top)[0]
    plain = [each for each in model.optional if np.isnan(each.fundamental)]
    places = [(band.frequency, _WIDTHS * max(band.high - band.low, 2 / span)) for band in found]
    # A vibrato lingers at its two extremes, and shows there as two bands, perhaps with its carrier between.
    pairs = [*pairwise(found), *zip(found, found[2:], strict=False)]
    places += [((a.low + b.high) / 2, b.high - a.low) for a, b in pairs if b.low < _VIBRATO * a.high]
    loud = [band for band in bands.peaks(model.noise) if model.noise.terms[band.terms[0], POWER] > FAIR_SHARE]
    places += [
        (band.frequency, band.frequency) for band in loud if not any(b.holds(band.frequency) for b in found)
    ]
    places += _plateaus(model)
    for centre, reach in ((centre, min(reach, centre / 2)) for centre, reach in places):
        yield [each for each in plain if abs(each.frequency - centre) < reach], centre, reach
    for pieces in bands.close_runs(plain):
        energies = sorted(map(energy, pieces))
        if sum(energies[:-1]) > _SLIGHT * energies[-1] and sum(each.dof for each in pieces) > PLAIN_DOF:
            yield pieces, (centre := _centre(pieces)), centre / 3
    lasting = [each for each in plain if each.values.size > model.data.x.size / 2]
    for pieces in bands.close_runs(lasting, _COMB_RATIO):
        if len(pieces) >= _FEWEST_IN_COMB:
            yield pieces, (centre := _centre(pieces)), centre / 2
    for each in model.optional:
        if not isinstance(each, TrackComponent) and each.frequency < RINGING * each.fundamental:
            yield [each], each.fundamental, each.fundamental / 2


def _plateaus(model: Model) -> list[tuple[float, float]]:
    """The centre and reach of each stretch that the noise leaves to its spectral correction, as it
    does a vibrato.
    """
    frequency = model.data.bins.frequency
    excess = model.level(frequency) / model.noise.shape(model.data.bins)
    runs = ndimage.find_objects(ndimage.label(excess > _PLATEAU * excess.min())[0])
    ends = [frequency[run][[0, -1]] for run in runs]
    return [((low + high) / 2, 1.5 * (high - low)) for low, high in ends if low < high < 2 * low]


def _centre(pieces: Sequence[Component]) -> float:
    return float(np.average([each.frequency for each in pieces], weights=list(map(energy, pieces))))


KIND = Kind(TrackComponent, family="tracks")
