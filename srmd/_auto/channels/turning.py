"""Complex channels: a source turns one way, and the other way too only where that is a peak of its own."""

import numpy as np
from scipy import special

from srmd._auto.channels.model import JointModel
from srmd._auto.noise.periodogram import Periodogram
from srmd._base.compiled import Array

_AROUND = 16  # Widths to each side, from which the level there is known to about a fifth.
_PER_DOF = 2.0  # About what each gains on the misfit, in the score's unit of two variances.
_CHANCE = 1e-5  # Of a false mirror image if that level were exact.
_SPARE = 3.0  # Of what noise would give: the least that the weaker sense of turning must explain.
_RIDGE = 1e-6  # Keeps apart the gains of two sources that are nearly one.


class Turning:
    """The complex channels `y` (C, m) as sums of each source's course, at 2k, and its conjugate, at 2k + 1.

    Each has its gaps and its noise's colour from that row of the `model` which `rows` (C,) name.
    """

    def __init__(self, y: Array, rows: list[int], model: JointModel) -> None:
        self.y, self.rows, self.model = y, rows, model
        self.sensors, self.sources = model.sensors, model.components
        grams = []
        for c, row in enumerate(rows):
            columns = np.vstack([self._columns(row), y[c]])[:, self.sensors.seen[row]]
            white = sum(
                model.weighting.processes[row].whiten_rows(part) * unit
                for part, unit in ((columns.real, 1), (columns.imag, 1j))
            )
            grams.append(np.conj(white) @ np.transpose(white))
        self.grams, self.kept = np.array(grams), list[int]()

    def _columns(self, row: int) -> Array:
        """And last a level and a slope."""
        x = self.sensors.x
        waves = [each for source in self.sources for each in (source.wave(row), source.wave(row).conj())]
        return np.array([*waves, np.ones(x.size), x / x[-1] - 0.5])

    def solved(self) -> tuple[Array, Array]:
        """The gains (C, kept + 2) by generalised least squares, and how many standard errors each is."""
        places = np.array([*self.kept, -3, -2])
        gram, right = self.grams[:, places[:, None], places], self.grams[:, places, -1]
        inverse = np.linalg.inv(gram + np.eye(places.size) * (_RIDGE * gram.real + 1e-12))
        gains = np.einsum("cij,cj->ci", inverse, right)
        whole = self.grams[:, -1, -1].real
        left = np.maximum(whole - np.sum(right.conj() * gains, axis=1).real, _RIDGE * whole) + 1e-300
        variances = (left / self.sensors.seen[self.rows].sum(axis=1) / 2)[:, None] * np.einsum(
            "cii->ci", inverse
        ).real
        return gains, np.abs(gains) / np.sqrt(variances)

    def chosen(self) -> "Turning":
        """Keeps one sense for each source, dropping the weakest first; and then any other that stands out."""
        dropped = {}
        # A free track could stand in for a line, and leave it the wrong way. A louder one would leak into it.
        sizes = list(map(self.model.energy, self.sources))
        loudest = max(
            (size for size, each in zip(sizes, self.sources, strict=True) if each.is_line), default=0
        )
        are_first = [each.is_line or size > loudest for size, each in zip(sizes, self.sources, strict=True)]
        for turn in True, False:
            own = [k for k, is_first in enumerate(are_first) if is_first == turn]
            self.kept += [2 * k + sense for k in own for sense in (0, 1)]
            while both := [k for k, place in enumerate(self.kept) if place ^ 1 in self.kept]:
                evidence = np.sum(self.solved()[1] ** 2, axis=0)
                weakest = min(both, key=evidence.__getitem__)
                dropped[self.kept.pop(weakest)] = evidence[weakest]
        rests = [
            (y - gains @ self._columns(row)[[*self.kept, -2, -1]]) * self.sensors.seen[row]
            for y, gains, row in zip(self.y, self.solved()[0], self.rows, strict=True)
        ]
        for place, explained in dropped.items():
            source, turned = self.sources[place // 2], np.conj(rests) if place % 2 else np.array(rests)
            if explained > _SPARE * (2 * len(rests) + 4):
                dof = sum(track.dof for track in source.own_tracks)
                self.kept += [place] * _stands_out(self.sensors.bins, turned, source.wave(), dof)
        return self


def _stands_out(bins: Periodogram, rests: Array, wave: Array, dof: float) -> bool:
    """Whether the complex `wave` (m,) is louder in the `rests` (C, m) than its like is.

    Its like is the same wave at frequencies nearby. They see the misfit where the wave is loud, as at the
    start of a decay, which a noise that is the same at all times would make light of. The wave's `dof` were
    fitted to that misfit too.
    """
    power = np.abs(wave) ** 2
    reach = int(_AROUND * bins.length / bins.x[-1] * power.size * (power @ power) / power.sum() ** 2) + 1
    score = 0.0
    for rest in rests:
        turned = rest * wave.conj()
        real, imag = (bins.transform(part)[1 : reach + 1] for part in (turned.real, turned.imag))
        level = np.median(np.abs([real + 1j * imag, real - 1j * imag]) ** 2) / np.log(2)
        score += abs(turned.sum()) ** 2 / (power.size * level + 1e-300)
    return bool(score > special.gammainccinv(len(rests), _CHANCE) + _PER_DOF * dof)
