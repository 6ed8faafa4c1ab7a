"""What the sample times allow: the highest frequency that they can tell, and a periodogram up to it."""

import numpy as np
from scipy import fft

from srmd._auto.noise.periodogram import ON_GRID
from srmd._base import fourier, nufft
from srmd._base.cached import cached
from srmd._base.compiled import Array

# Times are regular if this share of their steps lies within the second number of one step. Their jitter
# would tell a line from its aliases only by luck.
_REGULAR_SHARE, _REGULAR_MISS = 0.6, 0.2
_NEAR_GRID = 0.1  # Steps. Calendar months miss an even grid by 0.08.
# Otherwise the ceiling lies so many cycles to the step that this share of the steps is shorter than.
_CYCLES, _CLOSE = 8.0, 0.05
# In the record, at that ceiling: for each sample, and in all. A limit on work.
_CYCLES_PER_SAMPLE, _MOST_CYCLES = 400, 60_000
_SUBDIVISIONS = (1, 2, 3, 4)  # Of the shortest step, that are tried as the step of a lattice.
# Points to a cycle per record: up to so many cycles, and with more.
_FINE, _OVERSAMPLED, _COARSELY_OVERSAMPLED = 1 << 17, 4, 2
_ALIASED = 0.1  # Of the power. The first side lobe of even times has half as much.
_LONGEST = 1 << 25  # Points of a transform.


class Times:
    """The sorted times `x`, which start at 0 and are about 1 apart. No frequency may pass `limit`."""

    def __init__(self, x: Array, limit: float | None) -> None:
        self.x, self.span = x, float(x[-1])
        steps = np.diff(x)
        steps = steps[steps > 0]
        self.lattice = _lattice(x, steps)
        if self.lattice:
            self.highest = own = 0.5 / self.lattice
        elif np.mean(np.abs(steps - 1) < _REGULAR_MISS) > _REGULAR_SHARE:
            self.highest = own = limit or 0.5 + 0.1 / self.span
        else:
            self.highest, own = np.inf, _CYCLES / float(np.quantile(steps, _CLOSE))
        most = max(0.5 + 0.1 / self.span, min(_CYCLES_PER_SAMPLE * x.size, _MOST_CYCLES) / self.span)
        # A harmonic needs no search, so it may lie above the ceiling, up to `highest`.
        self.highest = min(self.highest, limit or np.inf)
        self.ceiling = min(self.highest, limit or min(own, most))

    @property
    def is_sparse(self) -> bool:
        """Whether lines are sought far above the mean rate, where aliases abound."""
        return self.ceiling > 1

    @cached
    def has_aliases(self) -> bool:
        """Whether a line also shows at some other frequency, with enough of its power to be mistaken."""
        if not self.is_scannable or (self.lattice and self.span < self.lattice * (self.x.size - 0.5)):
            return False
        window = self.power(np.ones(self.x.size))[self.frequency * self.span > 1]
        return bool(window.max(initial=0) > _ALIASED * self.x.size**2)

    @cached
    def step(self) -> float | None:
        """Of the even grid that the times lie on or near, if they do."""
        whole = np.round(self.x)
        step = 1.0 if self.lattice == 1 else float(np.polyfit(whole, self.x, 1)[0])
        return step if np.ptp(self.x - step * whole) < 2 * _NEAR_GRID else None

    def folded(self, frequency: Array) -> Array:
        """The lowest frequencies that look the same at these times."""
        if not self.lattice:
            return frequency
        return np.abs(frequency - np.rint(frequency * self.lattice) / self.lattice)

    @cached
    def _grid(self) -> tuple[float, int]:
        """The step and the length of the transform."""
        step = self.lattice or 0.5 / self.ceiling
        oversampling = _COARSELY_OVERSAMPLED if self.ceiling * self.span > _FINE else _OVERSAMPLED
        return step, fft.next_fast_len(int(oversampling * (self.span / step + 1)) + 1, real=True)

    @property
    def is_scannable(self) -> bool:
        return self._grid[1] <= _LONGEST

    @cached
    def frequency(self) -> Array:
        """Of each point of `power`: even steps from zero to the ceiling."""
        step, size = self._grid
        return np.arange(min(int(self.ceiling * size * step + 1e-6), size // 2) + 1) / (size * step)

    @cached
    def _nonuniform(self) -> nufft.Transform:
        return nufft.Transform(self.x * self.frequency[1], self.frequency.size)

    @cached
    def _places(self) -> Array | None:
        """Of the times on their lattice; None if they just fill it."""
        places = np.round(self.x / self._grid[0]).astype(np.int64)
        return None if np.all(np.diff(places) == 1) else places

    def power(self, values: Array) -> Array:
        """|Σ values·exp(−2πi·frequency·x)|², in single precision."""
        if not self.lattice:
            return fourier.power(self._nonuniform(values)).astype(np.float32)
        grid = values if self._places is None else np.bincount(self._places, values)
        return fourier.power(fourier.spectrum(grid.astype(np.float32), self._grid[1])[: self.frequency.size])


def _lattice(x: Array, steps: Array) -> float | None:
    """The step of a grid that holds all the times. Above half its rate, frequencies are exact aliases."""
    for guess in (1.0, *(steps.min() / count for count in _SUBDIVISIONS)):
        counts = np.round(steps / guess)
        if counts.sum() < _LONGEST / 8 and np.abs(steps / guess - counts).max() < 2 * ON_GRID:
            step = guess if guess == 1 else x[-1] / counts.sum()
            if np.abs(x / step - np.round(x / step)).max() < ON_GRID:
                return float(step)
    return None
