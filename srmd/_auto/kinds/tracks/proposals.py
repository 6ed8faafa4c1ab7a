"""What the tracks propose. Each proposal is worked out on a draft, and then offered as one change."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage

from srmd._auto.component import Component
from srmd._auto.curves.track import PLAIN_DOF, Track
from srmd._auto.curves.waves import harmonics
from srmd._auto.kinds.tracks import pitch, ridge
from srmd._auto.kinds.tracks.component import TrackComponent
from srmd._auto.kinds.tracks.demodulation import along_ridge, fitted, in_band
from srmd._auto.kinds.tracks.draft import Draft
from srmd._auto.kinds.tracks.easing import ends_to_ease
from srmd._auto.kinds.tracks.pursuit import Pursuit, is_doubtful
from srmd._auto.kinds.tracks.survey import Survey
from srmd._auto.kinds.tracks.tracing import are_apart, traced
from srmd._auto.model import Change, Kind, Model, Move, energy, summed
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.process import Loudness
from srmd._auto.noise.terms import POWER, corners
from srmd._base.compiled import Array
from srmd._base.dsp import is_heavy_tailed, variance

Rng = np.random.Generator

_TRIAL_TRACKS = 3  # Grown as rivals to whatever else opens the search.
# Noise variance over the strongest track's energy: about 10 and 5 dB on 1000 samples. In such noise a
# track cannot afford the detail with which it would hide a wrong turn.
_BLURS = (3e-4, 1e-3)
# Samples in the record, since each restart surveys all of it; and tracks, since more are no patched mistake.
_RESTART_UP_TO = 6000, 24
_DRAWS = 3  # Further ones. A faint sweep in such noise is found whole by about every other one.
_HEARD = 0.6  # Of the spectrum: the most that such a filter lets through.
_LEADING = 0.3  # Of the variance: what one's strongest track must hold. Each draw favours a false, weak one.
_FEW = 8  # Tracks. So few in white noise are worth settling before the cost judges them.
_FAIR_SHARE = 0.1  # Of the variance. With this much in bands, no rearranging of tracks will remove them.
_FAR_BELOW = 2.5  # Ratio of frequencies past which a term takes next to nothing of a track.
_VIBRATO = 1.5  # Ratio of the extreme frequencies of one.
_COMB = 1.3, 3  # The ratio of neighbouring frequencies in one, at most; and its fewest lines.
_BURSTY = 2.8  # The kurtosis of a band's envelope. Gaussian noise has 2.
_BURST_WIDTH = 0.15  # Of their frequency. Bursts interfere, and the noise may hold only one of their fringes.
_VOICED = 0.15  # Of a train's energy: what tracks among its frequencies hold, if it is a part of them.
_MANY = 10, 4  # Brief tracks that suggest a gliding wave: where restarts are made, and in a longer record.
_INTRICATE = 300  # Degrees of freedom, from which one component does as much.
_UNVOICED = 0.4  # Of the variance: the most that such waves may leave.
_LATER = 0.3  # Of the first draft's budget of work: what a later one may do.
_LONG = 30, 0.15, 0.95  # A track that may go on: its fewest cycles; its least and most share of the record.
# Cycles in a record that is traced: enough for ridges, and too few for many meetings; and its most samples.
_TRACED = 80, 2000, 50_000
# Times the best model's residual, and a share of the variance: the most that traced rhythms may leave.
_UNTRACED = 1.5, 0.05
_BELOW = 0.8  # Cycles. Smoothing over so many leaves 4 % at half the frequency.
_CONTINUED = 3  # The strongest such tracks.
_PLATEAU = 10.0  # Times the lowest stair.
_WIDTHS = 3  # Of a band, to each side of its peak: where a track that stands for it is sought.
_SLIGHT = 1e-3  # Of a track's energy. Weaker ones beside it are no sign that it is in pieces.
_RINGING = 8  # Times their rate. Events of a higher frequency ring a resonance, and are no wave.
_WAVERS = 15.0  # Noise variances in a slow change of size or phase: two thirds of what a track would need.
_HOPE = 120.0  # The most that refitting the noise makes up for, with 1 more for each degree of freedom.


def _own(model: Model) -> list[TrackComponent]:
    return [each for each in model.components if isinstance(each, TrackComponent)]


def _tracks(model: Model) -> list[Track]:
    return [each.track for each in _own(model)]


def _pursuit(model: Model, rng: Rng, aside: Array | float = 0.0, share: float = 1.0) -> Pursuit:
    """On a draft of the model's tracks and trend. What is set `aside` is kept out of its residual."""
    data, residual = model.data, model.residual - aside
    noise = fitting.rough(data.bins, residual, data.quietest) if np.any(aside) else model.rough_noise
    for near, added in (pair for each in _own(model) for pair in each.ramps):  # A draft knows no ramps.
        residual[near] += added
    draft = Draft(data, residual, noise, _tracks(model), list(model.trend.pieces))
    draft.tried.update(*{each.tried for each in _own(model)})
    return Pursuit(draft, rng, share)


def _change(model: Model, draft: Draft, is_settled: bool = False) -> Change:
    """To the draft's tracks."""
    own = _own(model)
    known, data = {each.track for each in own}, model.data
    left, tried = (data.unweighted(draft.residual), draft.screen.noise), frozenset(draft.tried)
    added = [
        TrackComponent(data, t, draft.is_continuation(t), is_settled, ends_to_ease(t, data, *left), tried)
        for t in draft.tracks
        if t not in known
    ]
    removed = [each for each in own if each.track not in draft.tracks]
    return Change(removed, added, model.trend.with_pieces(draft.trend), hope=_HOPE * bool(added or removed))


def _slow_noise(model: Model, frequency: float) -> Array:
    """The posterior mean (m,) of the terms far below `frequency`, which would leak into a track there."""
    return model.expected(np.flatnonzero(corners(model.noise.terms) < frequency / _FAR_BELOW))


def _leaking(model: Model, centre: float, reach: float) -> Array:
    """The same of the peaks out of `reach` of a frequency. At uneven times they leak everywhere."""
    peaks = [] if model.data.bins.is_even else bands.peaks(model.noise)
    far = [
        b.terms[0] for b in peaks if abs(b.frequency - centre) > reach and b.frequency > centre / _FAR_BELOW
    ]
    return model.expected(np.array(far))


def _grown(outline: Model, best: Model, rng: Rng) -> Model:
    """A track from every feature that stands out. The first of a few close ones gains little by itself."""
    pursuit = _pursuit(outline, rng)
    pursuit.build()
    if is_plain := len(pursuit.draft.tracks) <= _FEW and pursuit.draft.floor.is_white:
        pursuit.finish()
    return outline.changed(_change(outline, pursuit.draft, is_plain))


def _doubted(model: Model, rng: Rng) -> Iterator[Change]:
    """Of a sketch: tracks for components that may waver or switch, and for any feature that stands out."""
    data, level = model.data, variance(model.residual) + model.data.least
    carriers = (harmonics(each.frequency * data.x, (1,)) for each in model.components)
    wavers = any(2 * data.slow_gains(rows * model.residual).sum() > _WAVERS * level for rows in carriers)
    starts = [model.changed(Change(model.components))] if wavers or is_heavy_tailed(model.residual) else []
    if Pursuit(Draft(data, model.residual, model.noise, [], []), rng).hears_any(level):
        starts.append(model)
    for start in starts:
        grown = _grown(start, start, rng)
        yield Change(model.components, grown.components, grown.trend, hope=_HOPE)


def _voiced(outline: Model, best: Model, rng: Rng) -> Model | None:
    """Where many brief tracks, a restless noise, or pulses may be a wave that glides.

    Such pulses are irregular, or come at the rate of a track, which is then their fundamental.
    """
    data = best.data
    brief = [track for track in _tracks(best) if track.duration < data.span / 2]
    others = [each for each in outline.optional if not isinstance(each, TrackComponent)]
    are_many = len(brief) >= _MANY[data.x.size > _RESTART_UP_TO[0]]
    low, high = np.reshape([track.compass for track in _tracks(best) if _wanders(track)], (-1, 2)).T
    held = sum(
        each.energy
        for each in others
        if (each.dof > _INTRICATE and (are_many or np.isnan(each.fundamental)))
        or np.any((low < each.fundamental) & (each.fundamental < high))
    )
    held += sum(track.energy for track in brief) * are_many
    if not data.bins.is_even or (held < _FAIR_SHARE * data.x.size and not best.noise.is_restless):
        return None
    bare = outline.changed(Change(outline.optional))
    if (usual := pitch.usual_pitch(bare.residual)) is None:
        return None
    draft = _in_loudness(bare, bare.residual, pitch.loudness(bare.residual, usual))
    Pursuit(draft, rng).listen()
    for wave in pitch.waves(draft, usual):
        draft.put(wave)
    model = bare.changed(Change(added=[TrackComponent(data, t.but(root=data.root)) for t in draft.tracks]))
    if variance(model.residual) > _UNVOICED * variance(bare.residual):
        return None
    pursuit = _pursuit(model, rng, share=_LATER)
    pursuit.build()
    return model.changed(_change(model, pursuit.draft))


def _traced(outline: Model, best: Model, rng: Rng) -> Model | None:
    """Where wandering rhythms are in pieces, lie among others, or have been left to the noise."""
    data, noise, size = best.data, best.noise, best.data.x.size
    found = [(track.energy, track.frequency) for track in _tracks(best) if _wanders(track)]
    peaks = [(size * noise.terms[b.terms[0], POWER], b.frequency) for b in bands.peaks(noise) if b.is_narrow]
    energies, frequencies = np.reshape(found + peaks, (-1, 2)).T
    is_whole = not peaks and are_apart(_tracks(best))
    if is_whole or energies.sum() < _FAIR_SHARE * size or best.is_overtaxed or size < data.span / 2:
        return None
    centre = float(np.exp(np.average(np.log(frequencies), weights=energies)))
    if not _TRACED[0] < centre * data.span < _TRACED[1] or size > _TRACED[2]:
        return None
    bare = best.changed(Change(best.optional))
    # The posterior mean of slow noise also holds the noise at the rhythms, which must stay to price them.
    rest = bare.residual - ndimage.gaussian_filter1d(_slow_noise(best, centre), _BELOW / centre)
    tracks = traced(_in_loudness(bare, rest, noise.loudness), centre, rng)
    added = [TrackComponent(data, track.but(root=data.root)) for track in tracks]
    model = bare.changed(Change(added=added))
    most = _UNTRACED[0] * variance(best.residual) + _UNTRACED[1]
    return model if added and variance(model.residual) < most else None


def _grown_alone(outline: Model, best: Model, rng: Rng) -> Model | None:
    """Without the pulses that opened the search, if they may be a few bursts, or the cycles of a voice."""
    opening = [each for each in outline.optional if not isinstance(each, TrackComponent)]
    is_short = best.data.x.size <= _RESTART_UP_TO[0]
    for each in opening if len(tracks := _tracks(best)) < len(best.optional) else ():
        beside = sum(track.energy for track in tracks if track.frequency > each.frequency / _RINGING)
        if np.isnan(each.fundamental) and (is_short or beside > _VOICED * each.energy):
            return _grown(outline.changed(Change(outline.optional)), best, rng)
    return None


def _grown_again(outline: Model, best: Model, rng: Rng) -> Model | None:
    """From other random features, where loud noise has been through a filter. Its edges mislead a draft."""
    data = best.data
    is_noisy = variance(best.residual) > _FAIR_SHARE and data.heard.sum() < _HEARD * data.x.size
    if data.x.size > _RESTART_UP_TO[0] or not is_noisy:
        return None
    model = _grown(outline, best, rng)
    return model if max(map(energy, model.components), default=0.0) > _LEADING * data.x.size else None


def _regrown(blur: float, outline: Model, best: Model, rng: Rng) -> Model | None:
    """Where an early mistake may have been patched over: anew, and at first as if in more noise."""
    data, tracks, noise = best.data, _tracks(best), best.noise
    if data.x.size > _RESTART_UP_TO[0] or len(tracks) > _RESTART_UP_TO[1]:
        return None
    in_bands = sum(noise.terms[band.terms, POWER].sum() for band in bands.find(noise, data.top)[0])
    if not is_doubtful(tracks, best.trend.pieces) or in_bands > _FAIR_SHARE:
        return None
    lowest = min((track.frequency for track in tracks), default=0.0)
    if variance(_slow_noise(best, lowest)) > _FAIR_SHARE / 10:
        return None
    bare = best.changed(Change(_own(best), trend=outline.trend))
    pursuit = _pursuit(bare, rng)
    pursuit.rebuild(blur * max(track.energy for track in tracks))
    return bare.changed(_change(bare, pursuit.draft))


def _strongest(is_short: bool, model: Model, rng: Rng) -> Iterator[Change]:
    """Pulses can also be a harmonic wave, or the beats of a few tracks.

    In a long record that takes long to try, so it waits for a train to be proposed.
    """
    if not model.pulses or is_short != (model.data.x.size <= _RESTART_UP_TO[0]):
        return
    # In a long record a chain is lost sooner or later, and its pieces are no match for a train.
    loud = np.inf if is_short else _FAIR_SHARE * model.data.x.size
    if tracks := _pursuit(model, rng).trial(_TRIAL_TRACKS, loud):
        yield Change(added=[TrackComponent(model.data, track) for track in tracks])


def _refined(model: Model, rng: Rng) -> Iterator[Change]:
    """The tracks settled with the slow noise out of the way."""
    if not (tracks := _tracks(model)):
        return
    slow = _slow_noise(model, min(track.frequency for track in tracks))
    if not slow.any() and all(each.is_settled for each in _own(model)):
        return
    pursuit = _pursuit(model, rng, slow, _LATER)
    draft = pursuit.draft
    draft.aside, draft.flexible = float(slow @ slow), True
    pursuit.listen()
    pursuit.finish()
    yield _change(model, draft)


def _continued(model: Model, rng: Rng) -> Iterator[Change]:
    """A long, wandering track carried through the record, in place of its pieces.

    Loud spells of noise can make it slip cycles, so there it is traced anew even if it is whole.
    """
    data, own = model.data, _own(model)
    long = [each for each in sorted(own, key=energy, reverse=True) if _may_go_on(each.track, model)]
    for main in long[:_CONTINUED] if len(model.noise.terms) and not model.is_overtaxed else ():
        rest = model.residual - _slow_noise(model, main.frequency)
        draft, window = _in_loudness(model, rest, model.noise.loudness), ridge.CYCLES / main.frequency
        seen = Survey(data.x, data.top).at_window(
            data.weighted(data.weighted(rest + summed(data, own))), window
        )
        path = seen.times, ridge.ridge(seen, main.track), window
        pieces = [each for each in own if each is main or ridge.lies_on(each.track, *path)]
        draft.residual = draft.data.weighted(rest + summed(data, pieces))
        Pursuit(draft, rng).listen()
        if track := along_ridge(draft, *path):
            yield Change(pieces, [TrackComponent(data, track.but(root=data.root))], hope=_HOPE + track.dof)


def _may_go_on(track: Track, model: Model) -> bool:
    most = np.inf if model.noise.loudness and variance(model.residual) > _FAIR_SHARE else _LONG[2]
    return _wanders(track) and track.length / track.x[-1] < most


def _wanders(track: Track) -> bool:
    is_long = track.frequency * track.duration > _LONG[0] and track.length / track.x[-1] > _LONG[1]
    return is_long and track.phase.dof > PLAIN_DOF / 2


def _in_loudness(model: Model, residual: Array, loudness: Loudness | None) -> Draft:
    """An empty draft, whose samples count for less where the noise is louder, unless that is known."""
    data, loudness = model.data, None if model.data.is_noise_known else loudness
    noise = fitting.rough(data.bins, residual, data.quietest.at_loudness(loudness))
    data = replace(data, errors=loudness.gain * np.sqrt(data.least)) if loudness else data
    draft = Draft(data, residual, noise, [], list(model.trend.pieces))
    draft.flexible = True
    return draft


def _bursts(model: Model, rng: Rng) -> Iterator[Change]:
    """Brief tracks grown anew with slower noise out of the way: where there are some, or a band is bursty."""
    data = model.data
    brief = [t for t in _tracks(model) if not t.partials and t.duration < data.span / 2]
    found = [band for band in bands.peaks(model.noise) if _is_bursty(model, band)]
    slowest = _FAR_BELOW * corners(model.noise.terms).min(initial=np.inf)
    frequencies = [track.frequency for track in brief] + [band.frequency for band in found]
    if not (frequencies := [frequency for frequency in frequencies if frequency > slowest]):
        return
    slow = _slow_noise(model, min(frequencies))
    if slow @ slow < sum(track.energy for track in brief):
        return
    pursuit = _pursuit(model, rng, slow, _LATER)
    pursuit.draft.aside = float(slow @ slow)
    for track in brief:
        pursuit.draft.take(track)
    known = len(pursuit.draft.tracks)
    pursuit.build()
    if len(pursuit.draft.tracks) > known:
        pursuit.finish()
        yield _change(model, pursuit.draft)


def _is_bursty(model: Model, band: bands.Band) -> bool:
    bins = model.data.bins
    reach = max(2 * (band.high - band.low), _BURST_WIDTH * band.frequency)
    first, last = ((band.frequency + np.array([-reach, reach])) * bins.length).astype(int)
    spectrum = bins.transform(bands.without_peaks(model.noise).whiten(model.residual))[
        max(first, 1) : last + 2
    ]
    power = np.abs(np.fft.ifft(spectrum)) ** 2
    return bool(np.mean(power**2) > _BURSTY * np.mean(power) ** 2)


def _joined(model: Model, rng: Rng) -> Iterator[Change]:
    """One track in place of a band, of close pieces, of a comb of lines, or of something that repeats."""
    pursuit = None
    for pieces, centre, reach in _places(model):
        rest = model.without(pieces) - _slow_noise(model, centre) - _leaking(model, centre, reach)
        rest = model.data.weighted(rest - rest.mean())
        if (outline := in_band(model.data, rest, centre, reach)) is None:
            continue
        if pursuit is None:
            (pursuit := _pursuit(model, rng)).listen()
        draft = pursuit.draft.without([])
        draft.residual, draft.flexible = rest, True
        if track := fitted(draft, outline):
            change = Change(pieces, [TrackComponent(model.data, track)], hope=_HOPE + track.dof)
            yield change
            noise, (low, high) = model.noise, track.compass
            if own := [
                b.terms[0] for b in bands.peaks(noise) if b.is_narrow and b.high > low and b.low < high
            ]:
                yield change._replace(noise=noise.without(np.array(own)), hope=0.0)


def _places(model: Model) -> Iterator[tuple[Sequence[Component], float, float]]:
    """The components to replace, and the centre and the reach of the frequencies in which to look."""
    span, found = model.data.span, bands.find(model.noise, model.data.top)[0]
    plain = [each for each in model.optional if np.isnan(each.fundamental)]
    places = [(band.frequency, _WIDTHS * max(band.high - band.low, 2 / span)) for band in found]
    # A vibrato lingers at its two extremes, and shows there as two bands, perhaps with its carrier between.
    pairs = [*pairwise(found), *zip(found, found[2:], strict=False)]
    places += [((a.low + b.high) / 2, b.high - a.low) for a, b in pairs if b.low < _VIBRATO * a.high]
    loud = [
        band for band in bands.peaks(model.noise) if model.noise.terms[band.terms[0], POWER] > _FAIR_SHARE
    ]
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
    for pieces in bands.close_runs(lasting, _COMB[0]):
        if len(pieces) >= _COMB[1]:
            yield pieces, (centre := _centre(pieces)), centre / 2
    for each in model.optional:
        if not isinstance(each, TrackComponent) and each.frequency < _RINGING * each.fundamental:
            yield [each], each.fundamental, each.fundamental / 2


def _plateaus(model: Model) -> list[tuple[float, float]]:
    """The centre and reach of each stretch that the noise leaves to its staircase, as it does a vibrato."""
    frequency = model.data.bins.frequency
    excess = model.level(frequency) / model.noise.shape(model.data.bins)
    runs = ndimage.find_objects(ndimage.label(excess > _PLATEAU * excess.min())[0])
    ends = [frequency[run][[0, -1]] for run in runs]
    return [((low + high) / 2, 1.5 * (high - low)) for low, high in ends if low < high < 2 * low]


def _centre(pieces: Sequence[Component]) -> float:
    return float(np.average([each.frequency for each in pieces], weights=list(map(energy, pieces))))


TRACKS = Kind(
    TrackComponent,
    moves=(Move(_refined), Move(_bursts), Move(_joined, 3), Move(_continued)),
    starts=(
        _grown,
        _voiced,
        _traced,
        _grown_alone,
        *(partial(_regrown, blur) for blur in _BLURS),
        *[_grown_again] * _DRAWS,
    ),
    doubts=(Move(_doubted),),
    openings=(Move(partial(_strongest, True)),),
    answers=(Move(partial(_strongest, False)),),
)
