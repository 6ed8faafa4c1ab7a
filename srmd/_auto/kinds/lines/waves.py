"""Periodic waves: which periods to try, and which harmonics each should have."""

import math
from collections.abc import Iterator

import numpy as np

from srmd._auto import harmonic_series
from srmd._auto.cost import misfit
from srmd._auto.curves.curve import Curve, gather, smooth
from srmd._auto.curves.waves import harmonics
from srmd._auto.data import FEWEST_PERIODS, Data
from srmd._auto.kinds.lines import penalties
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.line import Line
from srmd._auto.kinds.lines.scan import FEW, Scan
from srmd._base import dsp
from srmd._base.compiled import Array, kernel

_MOST_ORDERS, _ORDERS_WORK = 180, 4e6  # Of a wave; and times the samples, which bounds the memory.
# At least: on a grid, and on uneven times, where they must fill the cycle.
_PER_ORDER_ON_GRID, _PER_ORDER_UNEVEN = 4.0, 10.0
_FIRST_ORDERS = 6  # That are weighed at once, however few seemed to be there.
# In a comb, a harmonic counts for at most what a line of its own would cost, and costs what noise gives it
# and its penalty.
_CAP, _TOOTH = 30.0, 5.0
_LOCKED_COMBS, _FREE_COMBS = 12, 3  # That are ranked with their penalties; the latter of each length.
_CLEAR = 10.0  # Noise variances. Unless a quarter of its late orders explain so much, a comb fits by chance.
_MOST_TEETH, _COMB_WORK = 64, 4e6  # Harmonics in a comb; and those times the frequencies.
_PROMISING = 0.5  # Of its search penalty: what a season must show, to be fitted.
_ON_A_HARMONIC = 0.35  # Cycles per record.
_NEAR_THE_TOP = 0.8  # Of half the rate. A series that ends lower has died away.
_PROFILE_KNOTS, _PROFILE_PERIODS = 12, 2.0  # The most in a profile, and the fewest periods between two.
_ALIASED = 0.4  # The mean at the samples from which a sinusoid is an alias of a constant.
_PROFILE_PENALTY = 1e-3  # Of the trend's energy: finer detail makes no difference to a wave's size.


def most_orders(data: Data, frequency: float, may_fold: bool = False) -> int:
    by_size = min(
        _ORDERS_WORK / data.x.size,
        data.x.size / (_PER_ORDER_UNEVEN if data.times.step is None else _PER_ORDER_ON_GRID),
    )
    by_rate = np.inf if may_fold else (data.times.highest + 0.1 / data.span) / frequency
    return int(max(min(_MOST_ORDERS, by_size, by_rate), 1))


def combs(draft: Draft, count: int) -> Iterator[Line]:
    """Up to `count` free waves and as many locked ones, whose harmonics lie on peaks or on known lines."""
    data, scan = draft.data, Scan(draft, is_wide=draft.data.x.size < FEW)
    teeth, step = np.minimum(scan.tapered(), _CAP).astype(np.float32), scan.frequency[1]
    reach = max(int(_ON_A_HARMONIC / (step * data.span)), 1)
    for line in draft.lines:
        for place in np.round(line.partials / step).astype(int):
            teeth[max(place - reach, 0) : place + reach + 1] = (
                _CAP if len(line.orders) <= _FIRST_ORDERS else _TOOTH
            )
    teeth -= _TOOTH
    seasons = [
        _comb(data, 1 / period, 1, True)
        for period in data.calendar
        if (
            _is_promising(draft, 1 / period)
            if data.x.size < FEW
            else 0 < teeth.take(round(1 / (period * step)), mode="clip") < _CAP - _TOOTH
        )
    ]
    yield from seasons
    for found in (_locked(data, teeth, step), _free(data, teeth, step)):
        known = list(seasons)
        for score, line in sorted(found, key=lambda pair: -pair[0]):
            is_new = all(abs(line.frequency - other.frequency) * data.span > 1 for other in known)
            if score > 0 and len(known) < count + len(seasons) and is_new:
                known.append(line)
                present = teeth.take(np.round(line.partials / step).astype(int), mode="clip") > 0
                if present.sum() > 1 or (
                    present[0] and not absorbed(draft, line)
                ):  # Else it is one mere line.
                    yield line


def _is_promising(draft: Draft, frequency: float) -> bool:
    """Whether a season might lower the cost, by the analysis of variance.

    In a short record it raises its own floor.
    """
    season = _comb(draft.data, frequency, 2 * _FIRST_ORDERS, True)
    if absorbed(draft, season):
        return True
    rows = draft.noise.whiten_rows(season.carriers(draft.data.x))
    sums = (rows @ draft.white).reshape(-1, 2)
    gains = 2 * np.sum(sums**2, axis=1) / np.sum(rows.reshape(len(sums), -1) ** 2, axis=1)
    total = draft.white @ draft.white
    gains *= (draft.data.x.size - len(rows)) / max(total - gains.sum(), 1e-3 * total + 1e-300)
    return bool(harmonic_series.saving(gains).sum() > _PROMISING * penalties.locked(draft.data, frequency))


def _comb(data: Data, frequency: float, length: int, is_locked: bool = False) -> Line:
    length = min(length, most_orders(data, frequency))
    return Line(data, frequency, tuple(range(1, length + 1)), np.zeros(length, complex), is_locked=is_locked)


def renumbered(wave: Line) -> Line | None:
    """A start for the wave whose fundamental is this one's loudest partial, if that is another.

    On a grid, the harmonics of a wave with corners fold onto the multiples of a lower frequency.
    """
    data, loudest = wave.data, int(np.argmax(wave.energies))
    if not (loudest and data.may_fold) or wave.is_season:
        return None
    frequency = float(wave.partials[loudest])
    length = min(math.ceil(data.times.highest / frequency), most_orders(data, frequency, may_fold=True))
    return Line(data, frequency, tuple(range(1, length + 1)), np.zeros(length, complex))


def whole_periods(data: Data) -> Array:
    """Those to which a line may be locked. Longer whole ones lie closer together than the record resolves."""
    whole = (data.times.step or 0.0) * np.arange(2, math.sqrt(data.span) + 1)
    for known in data.calendar:
        whole = whole[np.abs(whole / known - 1) > 1e-3]
    periods = np.concatenate([data.calendar, whole])
    shortest = 1 / (data.times.ceiling + 0.1 / data.span)
    return periods[(periods >= shortest) & (periods <= data.span / FEWEST_PERIODS)]


def _locked(data: Data, teeth: Array, step: float) -> list[tuple[float, Line]]:
    if not (periods := whole_periods(data)).size:
        return []
    places = np.outer(1 / (periods * step), np.arange(1, _MOST_TEETH + 1))
    present = np.where(places < teeth.size + 1, teeth.take(np.round(places).astype(int), mode="clip"), -_CAP)
    scores = np.cumsum(present, axis=1)
    return [
        (
            scores[k].max() - penalties.locked(data, 1 / periods[k]),
            _comb(data, 1 / periods[k], int(scores[k].argmax()) + 1, True),
        )
        for k in np.argsort(-scores.max(axis=1), kind="stable")[:_LOCKED_COMBS]
        if scores[k].max() > 0
    ]


def _free(data: Data, teeth: Array, step: float) -> Iterator[tuple[float, Line]]:
    """By harmonic summing: the place of the highest harmonic runs over all the frequencies."""
    scores, length = teeth.copy(), 1
    while (length := 2 * length) <= min(_MOST_TEETH, _COMB_WORK / teeth.size):
        _add_odd_teeth(teeth, length.bit_length() - 1, scores)
        places = dsp.peaks(scores, _CAP)
        places = places[places * step / length * data.span > FEWEST_PERIODS]
        for place in places[dsp.largest(scores[places], _FREE_COMBS)]:
            yield float(scores[place] - _CAP), _comb(data, place * step / length, length)


@kernel
def _add_odd_teeth(teeth: Array, halvings: int, scores: Array) -> None:
    """To each score, the teeth at the odd multiples of its place over 2 ** `halvings`."""
    for order in range(1, 1 << halvings, 2):
        for top in range(teeth.size):
            scores[top] += teeth[np.uintp((top * order + (1 << halvings - 1)) >> halvings)]


def absorbed(draft: Draft, wave: Line) -> list[Line]:
    """The lines on its harmonics. A wave counts only on an early one: a week does not take in a day."""
    found = []
    for line in draft.lines:
        order = round(line.frequency / wave.frequency)
        is_on = abs(line.frequency - order * wave.frequency) * draft.data.span < _ON_A_HARMONIC * (
            1 + order / 8
        )
        most = _FIRST_ORDERS if len(line.orders) > 1 else 2 * max(wave.orders[-1], _FIRST_ORDERS)
        found += [line] if is_on and 1 <= order <= most and line.decay is None and not line.is_given else []
    return found


def with_harmonics(draft: Draft, wave: Line) -> Line | None:
    """The wave, fitted to the residual with those harmonics that lower the cost.

    They are weighed all at once.
    """
    data, length = draft.data, 0
    others = np.concatenate([[np.inf], *(line.partials for line in draft.lines)])

    def having(orders: Array) -> Line:
        return wave.but(orders=tuple(orders.tolist()), weights=np.zeros(orders.size, complex))

    def vacant(count: int) -> Array:
        """Harmonics fold only once the series has come near the highest frequency."""
        may_fold = data.may_fold and wave.orders[-1] * wave.frequency > _NEAR_THE_TOP * data.times.highest
        orders = np.arange(
            1, min(count, most_orders(data, wave.frequency, may_fold and not wave.is_locked)) + 1
        )
        seen = data.times.folded(orders * wave.frequency)
        apart = np.abs(seen[:, None] - np.append(seen, others)) * data.span
        apart[:, : orders.size][orders[:, None] <= orders] = np.inf
        return orders[((apart.min(axis=1) > 0.5) & (seen * data.span > FEWEST_PERIODS)) | (orders == 1)]

    wave = having(np.intersect1d(vacant(wave.orders[-1]), wave.orders))
    while (found := draft.solve([wave], rounds=3)) is not None:
        wave = found.lines[0]
        if (orders := vacant(max(2 * wave.orders[-1], _FIRST_ORDERS)))[-1] <= length:
            return wave
        length = orders[-1]
        if (full := draft.solve([having(orders)], rounds=0)) is None:
            return wave
        correction = (
            misfit(data, draft.noise, full.errors).correction
            * data.x.size
            / max(data.x.size - len(full.rows), 1)
        )
        gains = full.explained() / np.interp(full.lines[0].partials, data.bins.frequency, correction)
        faintest = 0.0 if wave.is_season else harmonic_series.FAINT
        kept = harmonic_series.chosen(
            orders, gains, penalties.having_harmonics(data, wave.is_season), faintest
        )
        kept = np.union1d([1], kept)
        if np.count_nonzero(gains[orders.searchsorted(kept)] > _CLEAR) < (kept[-1] - _FIRST_ORDERS) / 4:
            return None
        if tuple(kept) == wave.orders:
            return wave
        wave = having(kept)
    return None


def profile(draft: Draft, frequency: float) -> Curve | None:
    """The slow course of the signal, with a mean of 0 and a variance of 1; None if it has none.

    None too where a line times that course could pass for the course itself, without that penalty.
    """
    data, slow = draft.data, draft.residual + draft.model.trend.values
    aliased = np.abs(harmonics(frequency * data.x, (1,)).mean(axis=1)).max()
    if frequency * data.span < 2 * _PROFILE_PERIODS - 0.5 or aliased > _ALIASED:
        return None
    detail = max(data.span / _PROFILE_KNOTS, _PROFILE_PERIODS / frequency)
    bins = gather(
        data.x, data.weighted(np.ones(slow.size)), data.weighted(slow), min(slow.size, 40 * _PROFILE_KNOTS)
    )
    penalty = _PROFILE_PENALTY * slow.size * dsp.variance(slow) + 2 * dsp.variance(np.diff(slow))
    curve = smooth(bins, (0.0, data.span), detail, float(penalty), reach=1)
    if curve.dof < 1.5:
        return None
    values = curve(data.x)
    return curve._replace(coefficients=(curve.coefficients - values.mean()) / (values.std() + 1e-300))
