"""Proposals of new lines and waves."""

from collections.abc import Iterator, Sequence

import numpy as np

from srmd._auto.kinds.lines import penalties, waves
from srmd._auto.kinds.lines.draft import Draft, apart
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.prewhitening import prewhiten, room
from srmd._auto.kinds.lines.scan import Scan
from srmd._auto.model import Change, Model
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.process import Process
from srmd._auto.proposal import Rng

# Peaks that are fitted in full, since only that tells a line from its aliases: so many over the samples,
# within these bounds.
_RIVALS_WORK, _FEWEST_RIVALS, _MOST_RIVALS = 1500, 2, 16
SHORT = 1000  # Samples. In fewer, a slow line can pass for red noise, so it is also sought in white.
# Of its search penalty: what a peak must show to be fitted; and on many even times, where its height is
# surer.
_PROMISING, _PROMISING_ON_GRID = 0.45, 0.9
_COMBS = 1000, 10_000  # Samples, below each of which one more comb is fitted.
_SAME = 0.5  # Widths within which a peak is the line itself, and no alias.


def broad(model: Model) -> Process:
    """The noise, less the peaks that might be lines."""
    return bands.without_peaks(model.noise)


def offered(draft: Draft) -> Change:
    """With the model's own noise, but for its peaks at the new lines."""
    change, noise = draft.change(), draft.model.noise
    if change.noise is None or not np.array_equal(draft.noise.terms, broad(draft.model).terms):
        return change
    frequencies = np.concatenate([[], *(line.partials for line in change.added if isinstance(line, Line))])
    return change._replace(noise=bands.without_peaks(noise, frequencies))


def with_given(model: Model) -> Model:
    """With a wave at each frequency that is known to be there."""
    if not model.data.given:
        return model
    draft = Draft(model)
    draft.noise = fitting.plain(model.residual, model.data.quietest)
    lines = [Line(model.data, frequency, is_locked=True) for frequency in model.data.given]
    if not draft.put(lines, rounds=0):
        raise ValueError(f"{model.data.x.size} samples are too few for {len(lines)} periods; give fewer")
    for frequency in sorted(model.data.given, reverse=True):
        draft.noise = fitting.rough(model.data.bins, draft.residual, model.data.quietest)
        line = next(each for each in draft.lines if each.frequency == frequency)
        draft = with_wave(draft, line, [line]) or draft
    draft.noise = fitting.rough(model.data.bins, draft.residual, model.data.quietest)
    return model.changed(draft.change())


def added(model: Model, _: Rng) -> Iterator[Change]:
    """All the lines that stand out; and as rivals, each of the highest peaks by itself."""
    draft = Draft(model, noise=broad(model))
    if model.data.times.is_scannable and room(draft) > 0:
        if not model.data.times.is_sparse and prewhiten(many := draft.copy(), room(draft), passes=1) > 1:
            yield offered(many)
        yield from _rivals(draft, ())


def rivals(model: Model, removed: Sequence[Line]) -> Iterator[Change]:
    """A line at each of the highest peaks without those `removed`; on sparse times, a wave too."""
    return _rivals(Draft(model, removed, broad(model)), removed)


def _rivals(first: Draft, removed: Sequence[Line]) -> Iterator[Change]:
    data, drafts, is_sparse = first.data, [first], first.data.times.is_sparse
    count = int(min(max(_RIVALS_WORK / data.x.size, _FEWEST_RIVALS), _MOST_RIVALS))
    if len(first.noise.terms) and data.x.size < SHORT:
        noise = fitting.plain(first.residual - first.residual.mean(), data.quietest)
        drafts.append(Draft(first.model, removed, noise))
    promising = _PROMISING_ON_GRID if data.bins.is_even and data.x.size >= SHORT else _PROMISING
    for draft in drafts:
        for gain, line in Scan(draft).peaks(0.0, count if is_sparse else _FEWEST_RIVALS):
            is_new = all(apart(line, other) > _SAME for other in removed)
            if not is_new or gain < promising * penalties.free(data, line.frequency):
                continue
            if (plain := draft.copy()).put([line]):
                yield offered(plain)
            if is_sparse and (wave := with_wave(draft, line)) and len(wave.lines[-1].orders) > 1:
                yield offered(wave)


def with_wave(draft: Draft, wave: Line, old: Sequence[Line] = ()) -> Draft | None:
    """A copy, with the wave in the place of `old`."""
    draft = draft.copy()
    draft.put([], old, alone=True)
    found = waves.with_harmonics(draft, wave)
    return draft if found and draft.put([found], rounds=2) else None


def new_waves(model: Model, _: Rng) -> Iterator[Change]:
    """A wave for each likely period, in place of the lines on its harmonics."""
    data, draft = model.data, Draft(model, noise=broad(model))
    if not data.times.is_scannable:
        return
    for wave in waves.combs(draft, 1 + sum(data.x.size < most for most in _COMBS)):
        old = waves.absorbed(draft, wave)
        if len(old) == 1 and abs(old[0].frequency - wave.frequency) < old[0].width and len(old[0].orders) > 1:
            continue
        if (new := with_wave(draft, wave, old)) and (wave.is_locked or len(new.lines[-1].orders) > 1):
            yield offered(new)
            yield from growing(new, new.lines[-1])


def growing(draft: Draft, line: Line) -> Iterator[Change]:
    """The line with a size that follows the trend."""
    if line.decay is None and (profile := waves.profile(draft, line.frequency)):
        grown = line.but(profile=profile, growth=line.growth)
        is_worthwhile = line.profile is not None or draft.promises(line, grown, "growth")
        if is_worthwhile and (new := with_wave(draft, grown, [line])):
            yield offered(new)
