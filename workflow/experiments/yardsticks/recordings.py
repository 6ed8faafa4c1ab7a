"""The field recordings: how each is read, and what is known to be in it. `FIELD_FILES` has their files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_HOURS = 24.0  # A day's samples of the transformer; also the highest frequency sought in the star.


class Recording(NamedTuple):
    read: Callable[[Any], Any]  # gives y, or t and y
    rate: float | None  # samples for each unit of time, if they are even
    time_unit: str
    known: str
    max_frequency: float | None = None

    def load(self, path: Path | None) -> tuple[Any, Any]:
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


def _seattle(column: str, _: None) -> Any:
    from vega_datasets import local_data

    return local_data.seattle_weather()[column]


RECORDINGS = {
    "heart": Recording(_heart, 360, "s", "Beats, a wandering baseline, and mains at 59.99 Hz"),
    "bearing": Recording(_bearing, 12_000, "s", "Impacts of a fault, 161.7 a second"),
    "spindles": Recording(np.loadtxt, 200, "s", "Spindles near 12 Hz, over slow waves"),
    "hippocampus": Recording(
        lambda path: np.load(path)[:12_500], 1250, "s", "Theta near 8 Hz, with harmonics"
    ),
    "star": Recording(_star, None, "day", "9.3018 cycles a day", _HOURS),
    "transformer": Recording(
        lambda path: np.loadtxt(path, delimiter=",", skiprows=1, usecols=1),
        _HOURS,
        "day",
        "A daily profile, and a slow part",
    ),
    "violin": Recording(_sound, 44_100, "s", "One note at 247 Hz"),
    "flute": Recording(_sound, 44_100, "s", "One note at 443 Hz"),
    "brain": Recording(lambda path: np.load(path)[:12_000, 1], 200, "s", "Alpha, from 8 to 13 Hz"),
    "building": Recording(lambda path: np.load(path)[:, 0], 100, "s", "Resonances at 2.42 and 2.68 Hz"),
    "wind": Recording(partial(_seattle, "wind"), 365.25, "year", "A weak yearly cycle"),
}


class Record(NamedTuple):
    """A record to forecast."""

    read: Callable[[Any], Any]
    periods: tuple[int, ...]  # in samples, as the rivals are told them
    horizon: int
    stride: int  # between origins, back from the end
    longest: int = 10**9  # past


def _co2(_: None) -> Any:
    from statsmodels.datasets import co2

    return co2.load_pandas().data["co2"].resample("MS").mean()


def _temperatures(_: None) -> Any:
    from vega_datasets import local_data

    return local_data.sf_temps().set_index("date")["temp"].resample("h").mean()


def _tide(path: Path) -> Any:
    rows = np.loadtxt(path)
    return np.where(rows[:, 6] == 0, rows[:, 5], np.nan)


RECORDS = {
    "co2": Record(_co2, (12,), 24, 17),
    "tide": Record(_tide, (25, 354), 72, 401),
    "transformer": Record(RECORDINGS["transformer"].read, (24, 168), 48, 601, 4000),
    "weather": Record(partial(_seattle, "temp_max"), (365,), 30, 43),
    "temperatures": Record(_temperatures, (24,), 48, 601),
    "brain": Record(lambda path: np.load(path)[:, 1], (20,), 40, 1201, 4000),
    "heart": Record(RECORDINGS["heart"].read, (192,), 180, 1301, 7200),
}
