"""What each kind hands over in the end: atoms, with a few facts about them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy import fft

from srmd._auto.curves.curve import Curve
from srmd._auto.curves.track import Partial, Track
from srmd._auto.noise.envelope import ImpactCycle
from srmd._base.compiled import TAU, Array
from srmd._fit.atoms import ATOM, join, make_atoms, rescaled
from srmd._fit.model import Part

NEGLIGIBLE = 1e-3  # Of the oscillations' energy. A weaker band or train is left to the background.
SPACING = 1.25  # Windows between atoms: their sum ripples by 6e-6, yet they are far from cancelling.
_REACH = 0.3  # Cycles per spacing by which a row can depart from its carrier, with aliases below 0.6 %.
# Shares of the energy at which an oscillation's spectrum is cut, so that an atom's frequency tells where its
# energy is; and the share of the narrower part over which two blend.
_PARTS, _BLEND = np.array([0.02, 0.15, 0.85, 0.98]), 0.5
_FEWEST = 8  # Bins in an outer part, and atoms in a row.
_SILENT = 1e-4  # Of the largest amplitude. Fainter atoms are left out.
_MOST_POINTS, _POINTS_PER_SAMPLE = 4_000_000, 8  # On a grid: a fixed part, and a part per sample.
# By which a grid overhangs each end: a fixed part in steps, and a share of the span.
_RIM_STEPS, _RIM_SHARE = 32, 1 / 16


@dataclass(eq=False)
class Mode:
    atoms: Array
    kind: str
    energy: float  # at the samples, about the mean
    frequency: float
    source: object = None  # Shared by the harmonics of one wave.
    fundamental: float = np.nan
    neighbours: list["Mode"] = field(default_factory=list)  # that it may join if there are too many
    tracks: list[Track] = field(default_factory=list)  # if it is their sum
    is_line: bool = False  # or a harmonic of a steady wave
    train: "Ringing | None" = None  # its component, if that is a train
    impact_cycle: ImpactCycle | None = None  # if it is a share of the noise with these impacts
    gains: Array | None = None  # (C,), if it reaches several channels
    parts: list[Part] = field(default_factory=lambda: [Part("other")])  # which its atoms name

    @property
    def is_given(self) -> bool:
        return self.parts[0].is_given

    def shifted(self, delay: float) -> "Mode":
        """The same, so much later."""
        self.atoms = rescaled(self.atoms, step=1.0, origin=delay, gain=1.0)
        self.parts = [part.later(delay) for part in self.parts]
        self.impact_cycle = self.impact_cycle and self.impact_cycle.later(delay)
        for k, track in enumerate(self.tracks):
            partials = tuple(Partial(n, _later(a, delay), _later(b, delay)) for n, a, b in track.partials)
            level, phase = _later(track.level, delay), _later(track.phase, delay)
            self.tracks[k] = track.but(x=track.x + delay, level=level, phase=phase, partials=partials)
        return self

    def absorb(self, other: "Mode") -> None:
        """The `other` is left empty."""
        tracks = self.tracks + other.tracks if self.tracks and other.tracks else []
        self.atoms, self.parts = gathered([self, other])
        self.energy, self.tracks = self.energy + other.energy, tracks


class Ringing(Protocol):
    def rings_at(self, mode: Mode) -> bool:
        """Whether another mode is more of these events."""


def collected(modes: Sequence[Mode]) -> tuple[Array, list[Part]]:
    """The atoms and the parts of all, in turn."""
    return gathered([copy(mode) for mode in modes])


def gathered(modes: Sequence[Mode]) -> tuple[Array, list[Part]]:
    """The atoms and the parts of all, in turn. The modes are emptied, so that few atoms are held twice."""
    atoms, first, parts = np.empty(sum(mode.atoms.size for mode in modes), ATOM), 0, list[Part]()
    for mode in modes:
        own, first = atoms[first : first + mode.atoms.size], first + mode.atoms.size
        own[:] = mode.atoms
        own["part"] += len(parts)
        parts += mode.parts
        mode.atoms, mode.tracks = join([]), []
    return atoms, parts


def _later(curve: Curve, delay: float) -> Curve:
    return curve._replace(start=curve.start + delay)


class Grid:
    """Even times that overhang the samples `x`. They are 1 apart, unless those are very sparse."""

    def __init__(self, x: Array) -> None:
        self.step = max(1.0, x[-1] / (_MOST_POINTS + _POINTS_PER_SAMPLE * x.size))
        inside = int(x[-1] / self.step + 1.5)
        self.rim = int(_RIM_STEPS + _RIM_SHARE * inside)
        self.t = self.step * (np.arange(fft.next_fast_len(inside + 2 * self.rim)) - self.rim)

    def atoms(self, values: Array, slack: float, oscillates: bool = True, highest: float = 0.5) -> Array:
        """Rows of atoms whose sum is `values`, given at `self.t`, to a mean square error of `slack`.

        It follows no frequency above `highest`. Unless it `oscillates`, its atoms have frequency zero.
        """
        size, values = self.t.size, values.copy()
        fade = np.sin(np.linspace(0, np.pi / 2, self.rim - _RIM_STEPS // 4)) ** 2
        values[: fade.size] *= fade
        values[-fade.size :] *= fade[::-1]
        spectrum = fft.rfft(values) * (2 / size)
        spectrum[0] /= 2
        spectrum[-1] /= 2 - size % 2
        spectrum = spectrum[: int(highest * self.step * size) + 1]
        power = np.abs(spectrum) ** 2 / 2
        low = int(np.searchsorted(np.cumsum(power), slack / 2)) * oscillates
        high = power.size - int(np.searchsorted(np.cumsum(power[::-1]), slack / 2))
        if low >= high:
            return join([])
        if not oscillates:
            rows = [self._row(spectrum[:high], 0, 0)]
        else:
            inner = np.searchsorted(np.cumsum(power), _PARTS * power.sum())
            edges = np.unique([low, *inner[(inner > low + _FEWEST) & (inner < high - _FEWEST)], high])
            blurs = _BLEND * np.minimum(np.diff(edges)[1:], np.diff(edges)[:-1])
            rows, bins, below = [], np.arange(low, high), np.ones(high - low)
            for edge, blur in (*zip(edges[1:-1], blurs, strict=True), (np.inf, 1.0)):
                above = np.clip((bins - edge) / blur + 0.5, 0, 1)
                share, below = below - above, above
                first, last = bins[share > 0][[0, -1]]
                part = spectrum[first : last + 1] * share[share > 0]
                rows.append(self._row(part, first, max((first + last + 1) // 2, 1)))
        faintest = _SILENT * max(row["amplitude"].max() for row in rows)
        for k, row in enumerate(rows):
            rows[k] = row[row["amplitude"] > faintest]
        return join(rows)

    def _row(self, spectrum: Array, first: int, centre: int) -> Array:
        """Even atoms at the bin `centre`, for a `spectrum` that starts at the bin `first`."""
        size, offsets = self.t.size, first + np.arange(spectrum.size) - centre
        count = fft.next_fast_len(max(int((np.abs(offsets).max() + 1) / _REACH), _FEWEST))
        # Divide by the Gaussian's spectrum, then sample at the atoms' centres.
        gain = np.sqrt(TAU) / SPACING * np.exp(-0.5 * (TAU * offsets / (SPACING * count)) ** 2)
        folded = np.zeros(count, complex)
        folded[offsets] = spectrum / gain
        weight = fft.ifft(folded, norm="forward") * np.exp(1j * TAU * centre * np.arange(count) / count)
        spacing = self.step * size / count
        time, frequency = self.t[0] + spacing * np.arange(count), centre / (self.step * size)
        return make_atoms(time, frequency, spacing / SPACING, weight if centre else weight.real)
