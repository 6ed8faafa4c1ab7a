"""Proposals of another form for a line that the model has."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from srmd._auto.kinds.lines import waves
from srmd._auto.kinds.lines.additions import SHORT, growing, rivals, with_wave
from srmd._auto.kinds.lines.draft import Draft, apart
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.prewhitening import prewhiten, retimed
from srmd._auto.kinds.lines.scan import Scan
from srmd._auto.model import Change, Model, energy
from srmd._auto.noise import bands, fitting
from srmd._auto.proposal import Rng
from srmd._base.compiled import TAU

# The strongest lines: at least, at most, and so many over the samples.
_FEWEST_REVISED, _MOST_REVISED, _REVISED_WORK = 3, 12, 2e5
# That are fitted, the strongest lines' first: at least, and so many over the samples.
_FEWEST_FORMS, _FORMS_WORK = 4, 200_000
_ALIASED = 3  # One in so many of those is tried at its aliases, and one cluster for so many is fitted anew.
DETECTABLE = 12.0  # Noise variances in a harmonic that is plainly there.
_LOOKED_AT = np.arange(2, 6)  # The orders at which a plain line may show harmonics.
_DIVISORS, _MOST_OF_IT = 8, 0.7  # A wave's first orders; and the share of it that one's multiples must hold.
_TANGLED, _ALIKE = 12, 0.15  # The most lines that are tried as aliases; and the energy that two such share.
_NEAR, _WEAK = 3.0, 100.0  # Widths and noise variances. Its neighbours might make up for such a line.
# Noise variances, by a rough estimate, that may be lost without a decay, without a growth, and by locking.
_SLIGHT_DECAY, _SLIGHT_GROWTH, _SLIGHT_MISTUNING = 400.0, 50.0, 10.0


def revised(model: Model, _: Rng) -> Iterator[Change]:
    """With or without an option, with other harmonics, at an alias, or from another onset."""
    data, draft = model.data, Draft(model)
    count = int(np.clip(_REVISED_WORK / data.x.size, _FEWEST_REVISED, _MOST_REVISED))
    scan, strongest = Scan(draft), sorted(draft.lines, key=energy, reverse=True)
    forms = ((form, line) for line in strongest for form in _forms(draft, line))
    for form, line in islice(forms, max(_FEWEST_FORMS, _FORMS_WORK // data.x.size)):
        if (new := draft.copy()).put(form, [line]):
            yield new.change()._replace(max_gain=0.0)
    for rank, line in enumerate(strongest):
        if (rank < count or line.is_given) and line.decay is None:
            yield from growing(draft, line)
            wave = with_wave(draft, line, [line]) if _may_have_more(scan, line) else None
            if wave and wave.lines[-1].orders != line.orders:
                yield wave.change()
            if (start := waves.renumbered(line)) and (wave := with_wave(draft, start, [line])):
                yield wave.change()
            if not line.is_given and rank < count / _ALIASED and data.times.has_aliases:
                yield from rivals(model, [line])
    yield from islice(_unmasked(model, strongest), count // _ALIASED)
    yield from islice(_untangled(draft, strongest), count // _ALIASED)
    if data.times.is_sparse and len(strongest) <= _TANGLED:
        yield from _unaliased(model, [line for line in strongest if not line.is_given])
    if retimed(new := draft.copy()):
        yield new.change()._replace(max_gain=0.0)


def _unmasked(model: Model, lines: list[Line]) -> Iterator[Change]:
    """Each line that has a peak of the noise on it, refitted without that. The peak may be its own misfit."""
    for line in lines:
        if (noise := bands.without_peaks(model.noise, line.partials)) is not model.noise:
            draft = Draft(model, noise=noise)
            if draft.put([line], [line]):
                yield draft.change()


def _untangled(draft: Draft, lines: list[Line]) -> Iterator[Change]:
    """Each cluster of lines within one's width, sought anew. They may stand in for one of another form."""
    plain = [line for line in lines if len(line.orders) == 1 and not line.is_given]
    while plain:
        cluster = [line for line in plain if apart(plain[0], line) < 1]
        plain = [line for line in plain if line not in cluster]
        if len(cluster) > 1:
            centre, reach = cluster[0].frequency, 2 * max(line.width for line in cluster)
            prewhiten(
                new := Draft(draft.model, cluster), len(cluster), (centre - reach, centre + reach), passes=3
            )
            yield new.change()._replace(max_gain=0.0)


def _unaliased(model: Model, lines: list[Line]) -> Iterator[Change]:
    """Lines that are aliases of one another, sought anew. They may share out a line that is none of them."""
    data, counts = model.data, [len(line.orders) for line in lines]
    if not lines:
        return
    turns = np.outer(np.concatenate([line.frequency * np.array(line.orders) for line in lines]), data.x)
    z, owners = np.exp(1j * TAU * turns) / np.sqrt(data.x.size), np.repeat(np.eye(len(lines)), counts, axis=1)
    is_shared = np.maximum(np.abs(z @ z.T), np.abs(z @ z.conj().T)) ** 2 > _ALIKE
    np.fill_diagonal(is_shared, False)
    links = owners @ is_shared @ owners.T
    groups = (np.linalg.matrix_power(links + np.eye(len(lines)), len(lines)) > 0).argmax(axis=1)
    for group in np.unique(groups[links.any(axis=1)]):
        draft = Draft(model, old := [line for line, own in zip(lines, groups, strict=True) if own == group])
        draft.noise = fitting.plain(model.residual, data.quietest)
        if prewhiten(draft, len(old) + 1):
            yield draft.change()


def _may_have_more(scan: Scan, line: Line) -> bool:
    """Whether its series of harmonics is worth weighing again."""
    if len(line.orders) > 1 or scan.data.x.size < SHORT:
        return True
    if not scan.times.is_scannable:
        return False
    return bool(
        np.interp(line.frequency * _LOOKED_AT, scan.frequency, scan.steady, right=0).max() > DETECTABLE
    )


def _forms(draft: Draft, line: Line) -> Iterator[list[Line]]:
    """What might take the line's place."""
    model, span = draft.model, draft.data.span
    strength = float(line.energy / model.level(line.frequency))
    if any(apart(line, other) < _NEAR for other in draft.lines if other is not line) and strength < _WEAK:
        yield []
    if line.decay is not None and strength * (line.decay * span) ** 2 < _SLIGHT_DECAY:
        yield [line.but(decay=None, onset=0)]
    if line.profile is not None and strength * line.growth**2 < _SLIGHT_GROWTH:
        yield [line.but(profile=None, growth=0.0)]
    if line.is_steady and draft.promises(line, line.but(decay=0.0), "decay"):
        onset = next((each.onset for each in draft.lines if each.decay), 0)
        yield [line.but(decay=0.0, onset=onset, is_locked=line.is_given)]
    if line.is_given:
        return
    if line.is_locked:
        if draft.promises(line, line.but(is_locked=False), "frequency"):
            yield [line.but(is_locked=False)]
    elif line.decay is None:
        yield from ([form] for form in locked(model, line))
    yield from _untied(line)


def locked(model: Model, line: Line) -> Iterator[Line]:
    """The line at the nearest whole period, unless that would plainly lose more than it saves."""
    if (periods := waves.whole_periods(model.data)).size:
        nearest = float(1 / periods[np.abs(1 / periods - line.frequency).argmin()])
        strength = float(line.energy / model.level(line.frequency))
        if strength * ((nearest - line.frequency) * model.data.span) ** 2 < _SLIGHT_MISTUNING:
            yield line.but(frequency=nearest, is_locked=True)


def _untied(line: Line) -> Iterator[list[Line]]:
    """The multiples of one order as the whole wave, if they are most of it."""
    orders = np.array(line.orders)
    for order in line.orders[1:_DIVISORS]:
        own = orders % order == 0
        if line.energies[own].sum() < _MOST_OF_IT * line.energies.sum():
            continue
        is_locked = line.is_locked and round(1 / line.frequency) % order == 0
        kept = tuple((orders[own] // order).tolist())
        yield [
            line.but(
                frequency=line.frequency * order, orders=kept, weights=line.weights[own], is_locked=is_locked
            )
        ]
