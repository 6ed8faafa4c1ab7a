"""The field recordings: how each is read, and what is known to be in it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_HOURS = 24.0  # A day's samples of the transformer; also the highest frequency sought in the star.


class Recording(NamedTuple):
    file: str
    read: Callable[[Path], Any]  # gives y, or t and y
    rate: float | None  # samples for each unit of time, if they are even
    time_unit: str
    known: str
    max_frequency: float | None = None

    def load(self, path: Path) -> tuple[Any, Any]:
        """The times (m,) and the values (m,)."""
        found = np.asarray(self.read(path), float)
        return (found[0], found[1]) if self.rate is None else (np.arange(found.size) / self.rate, found)


def _heart(path: Path) -> Any:
    return (np.load(path)["ecg"][: 60 * 360].astype(float) - 1024) / 200


def _bearing(path: Path) -> Any:
    from scipy.io import loadmat

    return loadmat(path)["X105_DE_time"][:12_000, 0]


def _sound(path: Path) -> Any:
    import soundfile

    return soundfile.read(path)[0]


def _star(path: Path) -> Any:
    rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1))
    return rows[np.argsort(rows[:, 0])].T


RECORDINGS = {
    "heart": Recording("ecg.dat", _heart, 360, "s", "Beats, a wandering baseline, and mains at 59.99 Hz"),
    "bearing": Recording("IR007_0.mat", _bearing, 12_000, "s", "Impacts of a fault, 161.7 a second"),
    "spindles": Recording(
        "data_N2_spindles_15sec_200Hz.txt", np.loadtxt, 200, "s", "Spindles near 12 Hz, over slow waves"
    ),
    "hippocampus": Recording(
        "ca1.npy", lambda path: np.load(path)[:12_500], 1250, "s", "Theta near 8 Hz, with harmonics"
    ),
    "star": Recording("LINEAR_11375941.csv", _star, None, "day", "9.3018 cycles a day", _HOURS),
    "transformer": Recording(
        "ETTh1.csv",
        lambda path: np.loadtxt(path, delimiter=",", skiprows=1, usecols=1),
        _HOURS,
        "day",
        "A daily profile, and a slow part",
    ),
    "violin": Recording("violin-B3.wav", _sound, 44_100, "s", "One note at 247 Hz"),
}
