"""Each sample's modes from its past alone: filter forward, and refit now and then."""

from collections import deque
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from srmd._base.compiled import Array, interruptible
from srmd._base.progress import reporter
from srmd._base.threads import serial_blas
from srmd._decompose.single import decompose
from srmd._future import structure
from srmd._future.filter import Filter
from srmd._result import Decomposition
from srmd._samples import MIN_SAMPLES, Samples, check_rows, read_samples, read_values
from srmd._samples.checks import whole
from srmd._samples.containers import filled
from srmd._samples.times import own_times, read_times

_SHORTEST = 16  # Samples in a window.
_MOST_ROWS = 1000  # Far past the 60 modes that a refit can find; the rest only split the noise.
_REFITS = 6  # In a window.
_FEWEST_BETWEEN = 32  # Samples between two refits, unless that is more than a third of the window.
_MINOR = 0.02  # Of the strongest source's energy. A weaker one gets a row only if it has one already.
_SAME_ROW = np.log(1.3)  # The change of frequency within which a source is the one that a row has held.
# The range of the weights of a new sample in the running means that part the noise.
_QUICKEST_WEIGHT, _SLOWEST_WEIGHT = 0.5, 0.02
_SLOWEST = 0.3  # Cycles per window: where a trend is taken to lie among the frequencies.


class ModeStream:
    """Takes samples as they arrive, and gives each one's modes. They are those of `walk_forward`.

    Its memory does not grow. It can be copied and pickled.

    Parameters
    ----------
    n_modes, window, seed
        As for `walk_forward`.
    """

    def __init__(self, *, n_modes: int, window: int, seed: int = 0) -> None:
        self._count, self._window = whole("n_modes", n_modes), whole("window", window, _SHORTEST)
        if self._count > _MOST_ROWS:
            raise ValueError(f"n_modes is {n_modes:,}, past the limit of {_MOST_ROWS:,}; ask for fewer")
        self._seed, self._taken = whole("seed", seed, 0), 0
        self._between = max(self._window // _REFITS, min(_FEWEST_BETWEEN, self._window // 3))
        # So few that the last column before the next refit still rests on `window` samples.
        self._past: deque[tuple[float, float]] = deque(maxlen=self._window - self._between + 1)
        self._clock: Samples | None = None
        self._follower: _Follower | None = None
        self._held = np.full(self._count - 1, np.nan)  # The last frequency of each row but the trend's.

    def update(self, y: Any, t: Any = None) -> Array:
        """Take one sample, or n, and return their modes: (n_modes,) or (n_modes, n).

        NaN marks a gap. `t` holds their times, numbers or dates that never go back; give it always or never.
        A pandas Series brings its own, as in `walk_forward`.
        """
        if np.ndim(y) > 1:
            raise ValueError(f"y has shape {np.shape(y)}, but must be one finite number or a vector of them")
        values = read_values(y if np.ndim(y) else np.atleast_1d(np.nan if y is pd.NA else filled(y)))
        check_rows(self._count, values.size)
        columns = self._take(self._offsets(own_times(y) if t is None else t, values.size), values)
        return columns[:, 0] if np.ndim(y) == 0 else columns

    def _offsets(self, t: Any, count: int) -> Array:
        if self._taken and (t is None) != (self._clock is None):
            raise ValueError("t was given for some samples and not for others; give it always or never")
        if t is None:
            return self._taken + np.arange(float(count))
        times, _, zone = read_times(t)
        if times.size != count:
            raise ValueError(f"t has {times.size} values but y has {count}; give one time per sample")
        clock = self._clock if self._taken else Samples(np.zeros(1), times[:1], "", zone) if count else None
        offsets = clock.offsets_of(t) if clock else times
        _check_order(np.append(self._past[-1][0] if self._past else [], offsets))
        self._clock = clock
        return offsets

    @interruptible()
    def _take(self, offsets: Array, values: Array) -> Array:
        columns, start = np.full((self._count, values.size), np.nan), 0
        while start < values.size:
            # The samples up to the next that calls for a refit, or that one alone.
            wait = max(self._window - 1 - self._taken, (self._window - 1 - self._taken) % self._between)
            some = slice(start, min(start + max(wait, 1), values.size))
            self._past.extend(zip(offsets[some].tolist(), values[some].tolist(), strict=True))
            if not wait:
                self._follower, columns[:, start] = self._refitted()
            elif self._follower:
                columns[:, some] = self._follower.follow(offsets[some], values[some])
            self._taken, start = self._taken + some.stop - start, some.stop
        return columns

    @serial_blas()
    def _refitted(self) -> tuple["_Follower | None", Any]:
        """A new follower, and the last sample's column."""
        times, values = np.array(self._past).T
        if np.unique(times[~np.isnan(values)]).size < MIN_SAMPLES:
            return None, np.nan
        result = decompose(values, times - times[0], seed=self._seed)
        model = structure.build(result, is_causal=True)
        follower = _Follower(model, times[0], self._count, *self._layout(result, model))
        return follower, follower.follow(times, values)[:, -1]

    def _layout(self, result: Decomposition, model: structure.Structure) -> tuple[Array, Array]:
        """The row of each term, or −1 for the background; and the rows that hold no source."""
        count, labels = self._count, result._sources[0]
        energies = np.var(result.modes / (model.scale or 1.0), axis=1) * (result._facts["kind"] != "trend")
        sources = [np.flatnonzero(labels == label) for label in np.unique(labels[energies > 0])]
        sources.sort(key=lambda modes: -energies[modes].sum())
        pitches = np.array([result.frequencies[modes[np.argmax(energies[modes])]] for modes in sources])
        is_major = np.array(
            [energies[modes].sum() > _MINOR * energies[sources[0]].sum() for modes in sources], bool
        )
        placed = self._placed(pitches, is_major)
        self._held[list(placed.values())] = pitches[list(placed)]
        # Any other source joins the row that is nearest in frequency.
        centres = np.full(count, np.inf)
        centres[[*placed.values(), -1]] = np.log(
            [*pitches[list(placed)], _SLOWEST / (model.x[-1] * model.step)]
        )
        rows = np.full(len(energies) + 2, -1)
        for k, modes in enumerate(sources):
            rows[modes] = placed.get(k, np.argmin(np.abs(centres - np.log(pitches[k] + 1e-300))))
        rows[structure.TREND] = count - 1
        return rows[model.owners_of(model.courses[0])], np.flatnonzero(np.isinf(centres))

    def _placed(self, pitches: Array, is_major: Array) -> dict[int, int]:
        """The rows of some sources, which come strongest first. A row keeps its source while that lasts."""
        held, count = self._held, self._count - 1
        major = np.flatnonzero(is_major)
        apart = np.nan_to_num(np.abs(np.log((pitches[:, None] + 1e-300) / held)), nan=2 * _SAME_ROW)
        if major.size == count and np.isnan(held).all():
            return dict(zip(major[np.argsort(-pitches[major])].tolist(), range(count), strict=True))
        pairs = zip(
            *linear_sum_assignment(
                np.minimum(apart, _SAME_ROW) - _SAME_ROW * is_major[:, None] / 2 * (apart < _SAME_ROW)
            ),
            strict=True,
        )
        placed = {int(k): int(row) for k, row in pairs if apart[k, row] < _SAME_ROW}
        # Rows never used are filled from the slow end, so that the first stay for the noise.
        free = sorted(set(range(count)) - set(placed.values()), key=lambda row: -row)
        new = [k for k in major if k not in placed][: len(free)]
        costs = (
            apart[new][:, free]
            + 1e-3 * np.abs(np.argsort(np.argsort(pitches[new]))[:, None] - np.arange(len(free))) ** 2
        )
        return placed | {int(new[a]): free[b] for a, b in zip(*linear_sum_assignment(costs), strict=True)}


class _Follower:
    """A model, run forward. What no source claims goes to the `spare` rows by bands, or to the first."""

    def __init__(
        self, model: structure.Structure, zero: float, count: int, rows: Array, spare: Array
    ) -> None:
        (course,) = model.courses
        self.filter, self.rows, self.spare = Filter(course.terms, course.white), rows, spare
        self.step, self.mean, self.scale, self.now = model.step, model.mean, model.scale or 1.0, zero
        self.count = count
        self.lows = np.zeros(max(spare.size - 1, 0))
        self.rates = np.geomspace(_QUICKEST_WEIGHT, _SLOWEST_WEIGHT, self.lows.size + 1)[:-1]

    def follow(self, times: Array, values: Array) -> Array:
        steps, y = np.diff(times, prepend=self.now) / self.step, (values - self.mean) / self.scale
        self.now, columns = times[-1], np.zeros((self.count + 1, values.size))
        for row, mean in zip(self.rows, self.filter.run(steps, y).T, strict=True):
            columns[row] += self.scale * mean
        columns[-2] += self.mean
        claimed = sum(columns[:-1])
        rest = np.where(np.isnan(values), columns[-1], values - claimed)
        bands = np.empty((self.lows.size + 1, values.size))
        bands[0] = rest
        for n in range(values.size if self.lows.size else 0):
            self.lows += self.rates * (rest[n] - self.lows)
            bands[1:, n] = self.lows
        bands[:-1] -= bands[1:].copy()
        columns[self.spare if self.spare.size else [0]] += bands
        return columns[:-1]


def _check_order(offsets: Array) -> None:
    if np.any(np.diff(offsets) < 0):
        raise ValueError("t goes back in time; give the samples in order of time")


def walk_forward(
    y: Any,
    t: Any = None,
    *,
    n_modes: int,
    window: int,
    fs: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Each sample's modes from its past alone, as features for a model that must not see the future.

    Parameters
    ----------
    y, t, fs
        The signal (m,) and its times, as for `decompose`, but in order of time.
    n_modes
        The rows. The last is the trend. The others start with the highest frequency first, and each keeps
        its source. Rows with no source share the noise by bands; with none spare, the first takes it.
    window
        The samples that a column may use, its own included: at least 16, and best three of the slowest cycle.
    seed, progress
        As for `decompose`.

    Returns
    -------
    Array
        (n_modes, m). Column i sums to `y[i]`, or in a gap to what was expected there. The first `window` − 1
        columns are NaN, as are any whose past has fewer than 8 observed samples.
    """
    samples, stream = read_samples(y, t, fs), ModeStream(n_modes=n_modes, window=window, seed=seed)
    if window > (m := samples.y.size):
        raise ValueError(f"window is {window}, but there are only {m} samples; give a shorter one")
    _check_order(offsets := samples.offsets if fs is None else np.arange(float(m)))
    check_rows(n_modes, m)
    columns = np.empty((n_modes, m))
    with reporter(progress) as report:
        for start in range(0, m, stream._between):
            report(f"sample {start + 1:,} of {m:,}")
            some = slice(start, start + stream._between)
            columns[:, some] = stream._take(offsets[some], samples.y[some])
    return columns
