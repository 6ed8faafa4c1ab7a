"""The development half of every yardstick, as calls that each score one case."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np

import srmd
from experiments.common import datasets
from experiments.common.scoring import blind_errors, error, match
from experiments.common.seeds import DEVELOPMENT
from experiments.paper import gravitational, music
from experiments.paper.signals import SIGNALS
from experiments.yardsticks import (
    audit,
    channels,
    field,
    fields,
    folders,
    forecast,
    gallery,
    rough,
    seasons,
    stability,
    trials,
)
from experiments.yardsticks.answers import tasks
from experiments.yardsticks.recordings import RECORDINGS, RECORDS

Config = dict[str, Any]
Scores = dict[str, float]
Row = tuple[str, str, str, float]  # the group, the case, the measure and its value
# 1 if more is better, and −1 if less is. Each task of `answers` has a score, and a sense, of its own.
SENSES = dict.fromkeys(("passes", "one source", "kept", "quiet", "right count", "match", "coverage"), 1)
SENSES |= dict.fromkeys(("error", "fit", "surplus", "MASE", "ratio"), -1)
SENSES |= {name: task.sense for name, task in tasks.TASKS.items()}
# Cases of each kind. Together with the recordings, they take 5 to 15 minutes on two cores.
_ROUGH, _STABLE, _GALLERY, _NOISE, _PAPER, _STRAIN, _CHANNELS, _ORIGINS = 6, 1, 6, 30, 6, 8, 4, 3
_NOTES = ("flute", "violin")  # Too long to be fitted again and again.


class Case(NamedTuple):
    group: str
    name: object
    score: Callable[[], Scores | list[Row]]  # Rows, where one call scores several cases.


def rows(case: Case) -> list[Row]:
    """Its scores, and its processor time."""
    start = process_time()
    try:
        found = case.score()
    except Exception as error:
        raise RuntimeError(f"the case {case.name} of {case.group} raised") from error
    own = (found if isinstance(found, dict) else {}) | {"seconds": process_time() - start}
    others = [] if isinstance(found, dict) else found
    return others + [(case.group, str(case.name), measure, float(value)) for measure, value in own.items()]


def _seeds(count: int) -> range:
    return range(DEVELOPMENT, DEVELOPMENT + count)


def _paths(config: Config, name: str) -> dict[str, Path] | None:
    """The files, or None if they cannot be had."""
    files = datasets.files_of(name, config["data"])
    if message := datasets.obstacle(name, files):
        print(f"Left out: {message}")
        return None
    return datasets.obtain(files)


def _recordings(config: Config, known: dict[str, Any]) -> Iterator[tuple[str, Path | None]]:
    for name in known:
        if name not in _NOTES and (paths := _paths(config, name)) is not None:
            yield name, next(iter(paths.values()), None)


def _folder(config: Config, name: str) -> Iterator[Path]:
    """The folder, if it is there."""
    if message := folders.obstacle(name, place := folders.locate(name, config[name]["folder"])):
        print(f"Left out: {message}")
    else:
        yield place


def _answer(task: str, path: Path) -> Scores:
    found = tasks.scored(task, path, 0)
    return {"passes": 100.0 * found["passes"], task: found["score"]}


def answers(config: Config) -> Iterator[Case]:
    for place, task in product(_folder(config, "answers"), tasks.TASKS):
        for path in tasks.files(place, task)[::2]:
            yield Case(task, path.stem, partial(_answer, task, path))


def _field_task(place: Path, task: str) -> list[Row]:
    return [
        (task, each["case"], "passes", 100.0 * each["passes"]) for each in fields.scored(place, [task], 0)
    ]


def other_fields(config: Config) -> Iterator[Case]:
    for place in _folder(config, "fields"):
        yield from (Case(task, "all", partial(_field_task, place, task)) for task in fields.all_tasks(place))


def _audit(place: Path, name: str) -> Scores:
    found = audit.passes(place, name)
    return {check: 100.0 * passes for check, passes in (found | {"every check": all(found.values())}).items()}


def audited(config: Config) -> Iterator[Case]:
    for place in _folder(config, "audit"):
        yield from (Case("series", name, partial(_audit, place, name)) for name in audit.series(place))


def _season(case: seasons.Series) -> Scores:
    return {name.removeprefix("forecast "): value for name, value in seasons.ours(case, 0).items()}


def seasonal(config: Config) -> Iterator[Case]:
    for group in seasons.GROUPS:
        for case in seasons.series(group, "development", config["seasons"]["series"]):
            yield Case(group, case.name, partial(_season, case))


def _rough(kind: str, seed: int) -> Scores:
    t, y, truth = rough.draw(kind, seed)
    found = srmd.decompose(y, t, seed=seed).sources().modes
    scores = {"error": blind_errors(found, truth).mean(), "surplus": abs(len(found) - len(truth))}
    return scores | {"fit": float(error(found.sum(axis=0), truth.sum(axis=0)))}


def rough_signals(config: Config) -> Iterator[Case]:
    for kind, seed in product(rough.KINDS, _seeds(_ROUGH)):
        yield Case(kind, seed, partial(_rough, kind, seed))


def _load(name: str, path: Path | None) -> tuple[Any, Any]:
    return RECORDINGS[name].load(path)


def _kept(load: Callable[[], Any], seed: int) -> Scores:
    t, y, *_ = load()
    return {"kept": 100 * float(np.mean(list(stability.reruns(t, y, seed).values())))}


def reruns(config: Config) -> Iterator[Case]:
    for name, path in _recordings(config, RECORDINGS):
        yield Case("recordings", name, partial(_kept, partial(_load, name, path), 0))
    for kind, seed in product(rough.KINDS, _seeds(_STABLE)):
        yield Case("rough", f"{kind} {seed}", partial(_kept, partial(rough.draw, kind, seed), seed))


def _smooth(family: str, seed: int, snr_db: float, uneven: bool) -> Scores:
    t, y, truth = gallery.draw(family, seed, snr_db, uneven)
    found = {"error": blind_errors(srmd.decompose(y, t, n_modes=len(truth), seed=seed).modes, truth).mean()}
    if not uneven:
        found["right count"] = 100.0 * (len(srmd.decompose(y, seed=seed).modes) == len(truth))
    return found


def smooth_signals(config: Config) -> Iterator[Case]:
    for case in product(gallery.FAMILIES, _seeds(_GALLERY), config["gallery"]["snr_db"], (False, True)):
        family, seed, snr_db, uneven = case
        yield Case(family, f"{seed} {snr_db} dB{' uneven' * uneven}", partial(_smooth, *case))


def _quiet(is_quiet: Callable[..., bool], *arguments: Any) -> Scores:
    return {"quiet": 100.0 * is_quiet(*arguments)}


def noise_alone(config: Config) -> Iterator[Case]:
    for colour, times, seed in product(trials.COLOURS, trials.TIMES, _seeds(_NOISE)):
        if colour != "band" or times == "even":
            yield Case(times, f"{colour} {seed}", partial(_quiet, trials.is_quiet, colour, times, seed))


def _synthetic(settings: dict[str, Any], seed: int) -> Scores:
    arguments = dict(settings)
    t, y, truth = SIGNALS[arguments.pop("name")](np.random.default_rng(seed), **arguments)
    return {"error": blind_errors(srmd.decompose(y, t, n_modes=len(truth), seed=seed).modes, truth).mean()}


def _strain(rows: Any, seed: int) -> Scores:
    t, y, curve = rows
    return {"match": match(srmd.decompose(y / np.abs(y).max(), t, seed=seed).denoise(), curve)}


def _music(paths: dict[str, Path], split: float, seed: int) -> Scores:
    t, y, truth = music.read(paths)
    return {"error": error(music.instruments(srmd.decompose(y, t, seed=seed), split, t), truth).mean()}


def the_paper(config: Config) -> Iterator[Case]:
    if paths := _paths(config, "music"):
        yield Case("music", 0, partial(_music, paths, config["music"]["split"], 0))
    if paths := _paths(config, "gravitational"):
        series = gravitational.read(paths, config["gravitational"]["band"])
        for name, seed in product(series, _seeds(_STRAIN)):
            yield Case(name, seed, partial(_strain, series[name], seed))
    for (name, case), seed in product(config["synthetic"].items(), _seeds(_PAPER)):
        yield Case(name, seed, partial(_synthetic, case["signal"], seed))


def _gaps(name: str, path: Path | None) -> Scores:
    errors = field.gap_errors(RECORDINGS[name], *_load(name, path), _seeds(1))
    return {"ratio": errors.pop("fill_gaps") / min(errors.values())}


def gap_filling(config: Config) -> Iterator[Case]:
    for name, path in _recordings(config, RECORDINGS):
        yield Case("recordings", name, partial(_gaps, name, path))


def _forecast(name: str, path: Path | None) -> Scores:
    y, misses = np.asarray(RECORDS[name].read(path), float), []
    for past, future in forecast.trials(RECORDS[name], y, _ORIGINS):
        misses.append(srmd.decompose(past).forecast(past.size + np.arange(future.size)).mean - future)
    return {"error": 100 * np.sqrt(np.nanmean(np.square(misses))) / np.nanstd(y)}


def forecasts(config: Config) -> Iterator[Case]:
    for name, path in _recordings(config, RECORDS):
        yield Case("records", name, partial(_forecast, name, path))


def _joint(kind: str, seed: int, snr_db: float) -> Scores:
    y, truth, _ = channels.draw(kind, seed, snr_db)
    return {"error": channels.error(srmd.decompose_channels(y).modes, truth)}


def many_channels(config: Config) -> Iterator[Case]:
    for kind, levels in config["channels"]["snr_db"].items():
        for snr_db, seed in product(levels, _seeds(_CHANNELS)):
            yield Case(f"{kind} {snr_db} dB", seed, partial(_joint, kind, seed, snr_db))
    for colour, seed in product(channels.COLOURS, _seeds(_CHANNELS)):
        yield Case("noise", f"{colour} {seed}", partial(_quiet, channels.is_quiet, colour, seed))


# Those with the longest cases come first, so that the cores finish together.
YARDSTICKS: dict[str, Callable[[Config], Iterator[Case]]] = {
    "stability": reruns,
    "fields": other_fields,
    "answers": answers,
    "audit": audited,
    "paper": the_paper,
    "gaps": gap_filling,
    "forecast": forecasts,
    "rough": rough_signals,
    "channels": many_channels,
    "seasons": seasonal,
    "gallery": smooth_signals,
    "noise": noise_alone,
}
