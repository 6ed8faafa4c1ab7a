"""The config's comparisons, as jobs of the one rule that runs a method on a suite.

A study is a set of such jobs, and has one table of scores. An address is `module:name` or `file.py:name`.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from experiments.common.seeds import REPORTED, SEEDS

Config = dict[str, Any]
Grid = dict[str, list[Any]]

METHODS = "experiments.common.methods:METHODS"
_SUITES = "experiments.comparison.suites"
_DRAWS_A_JOB = 10  # Of a suite that has one signal a draw. Starting a job takes longer than most fits.
_SPGL1_RUNS = 5  # It takes fifty times as long as the exact solver.


class Suite(NamedTuple):
    address: str  # of a function (seed, **options) that gives the cases of one draw
    options: dict[str, Any]
    draws_a_job: int = 1
    first_draw: int = 0
    keeps_modes: bool = False


class Entry(NamedTuple):
    """A method as a study runs it."""

    address: str
    grid: Grid
    draws: int
    # How surplus modes are shed: "best" of five ways, by the truth; the method's "own" way; or "none".
    shedding: str = "best"
    grids_by_family: dict[str, Grid] | None = None
    untuned: dict[str, Any] | None = None  # The settings for a case whose truth is unknown.
    label: str | None = None  # in place of the method's own


class Study(NamedTuple):
    suites: dict[str, Suite]
    entries: dict[str, dict[str, Entry]]  # by suite, and then by method

    def jobs(self) -> Iterator[tuple[str, str, str]]:
        """The suite, the method and the draws of each, as "3" or "0-9"."""
        for name, suite in self.suites.items():
            for method, entry in self.entries[name].items():
                for first in range(0, entry.draws, suite.draws_a_job):
                    last = min(first + suite.draws_a_job, entry.draws) - 1
                    yield name, method, f"{first}-{last}" if last > first else str(first)

    def seeds(self, suite: str, method: str, seed: int) -> list[int]:
        """Those of all its draws, for the config's `seed`."""
        start = SEEDS * seed + self.suites[suite].first_draw
        return list(range(start, start + self.entries[suite][method].draws))

    def job(self, suite: str, method: str, draws: str, seed: int) -> dict[str, Any]:
        """All that decides one job's scores, in plain types."""
        first, _, last = draws.partition("-")
        entry = {key: value for key, value in self.entries[suite][method]._asdict().items() if key != "draws"}
        seeds = self.seeds(suite, method, seed)[int(first) : int(last or first) + 1]
        return {"suite": self.suites[suite]._asdict(), "entry": entry, "seeds": seeds}


def addresses(job: dict[str, Any]) -> list[str]:
    """The code that a job loads by name."""
    plugin = job["suite"]["options"].get("function")
    return [job["entry"]["address"], job["suite"]["address"], *filter(None, [plugin])]


class Planner:
    """Raises ValueError, with the remedy, for a name or a plugin that the config has wrong."""

    def __init__(self, config: Config, methods: Sequence[str]) -> None:
        self._config, self._methods, self._plugins = config, methods, config["comparison"]["plugins"]
        gallery, rough = config["gallery"], config["rough"]
        signals = {case: settings["signal"] for case, settings in config["synthetic"].items()}
        self._suites = {
            "paper": Suite(f"{_SUITES}:paper", {"signals": signals}),
            "gallery": Suite(f"{_SUITES}:smooth", {key: gallery[key] for key in ("families", "snr_db")}),
            "rough": Suite(
                f"{_SUITES}:rough", {key: rough[key] for key in ("kinds", "snr_db")}, first_draw=REPORTED
            ),
        }
        self._grids = {
            "paper": config["peers"]["paper"],
            "gallery": gallery["peers"],
            "rough": rough["peers"],
        }

    def studies(self) -> dict[str, Study]:
        config = self._config
        return {
            "paper": self._published(),
            "sensitivity": self._sensitivity(),
            "gallery": self._beside_peers(["gallery"], config["gallery"]["peer_cases"]),
            "peers": self._beside_peers(["gallery", "paper"], config["peers"]["cases"]),
            "rough": self._rough(config["rough"]["cases"], {}),
            "rough_peers": self._rough(config["rough"]["peer_cases"], self._grids["rough"]),
            "comparison": self._comparison(),
        }

    def _method(self, name: str) -> str:
        target = self._plugins.get(name, name)
        if target in self._methods:
            return f"{METHODS}.{target}"
        if name not in self._plugins:
            raise ValueError(_unknown("method", name, self._methods, "FILE.py:FUNCTION"))
        return _function(name, target)

    def _label(self, name: str) -> str | None:
        return name if name in self._plugins else None

    def _entry(self, name: str, grid: Grid, draws: int, shedding: str = "best") -> Entry:
        return Entry(self._method(name), grid, draws, shedding, label=self._label(name))

    def _one_signal(self, case: str) -> Suite:
        options = {"signals": {case: self._config["synthetic"][case]["signal"]}}
        return Suite(f"{_SUITES}:paper", options, SEEDS, keeps_modes=True)

    def _published(self) -> Study:
        """Each of the paper's signals is a suite, on which every method has the paper's one setting."""
        cases = self._config["synthetic"]
        entries = {
            case: {
                name: self._entry(name, _fixed(method.get("settings", {})), method["runs"], "own")
                for name, method in cases[case]["methods"].items()
            }
            for case in cases
        }
        return Study({case: self._one_signal(case) for case in cases}, entries)

    def _sensitivity(self) -> Study:
        """The published method on the discontinuous signal, with one setting changed."""
        settings, tried = self._classic_settings("discontinuous"), self._config["sensitivity"]
        changes = [(name, value, tried["runs"]) for name in ("eps", "window") for value in tried[name]]
        changes += [("solver", "spgl1", min(tried["runs"], _SPGL1_RUNS))]
        entries = {
            f"{name}_{value}": self._entry("classic", _fixed(settings | {name: value}), runs, "own")
            for name, value, runs in changes
        }
        return Study({"discontinuous": self._one_signal("discontinuous")}, {"discontinuous": entries})

    def _classic_settings(self, case: str) -> dict[str, Any]:
        return self._config["synthetic"][case]["methods"]["classic"].get("settings", {})

    def _tuned(self, grids: dict[str, Grid], draws: int) -> dict[str, Entry]:
        return {name: self._entry(name, grid, draws) for name, grid in grids.items()}

    def _beside_peers(self, suites: list[str], draws: int) -> Study:
        entries = {name: self._tuned({"decompose": {}} | self._grids[name], draws) for name in suites}
        return Study({name: self._suites[name] for name in suites}, entries)

    def _rough(self, draws: int, grids: dict[str, Grid]) -> Study:
        """`decompose` is told nothing. Beside the peers, which need even times, it has only such signals."""
        suite = self._suites["rough"]
        suite = suite._replace(options=suite.options | {"even_only": bool(grids)})
        entries = {"decompose": self._entry("decompose", {"unaided": [True]}, draws, "none")}
        return Study({"rough": suite}, {"rough": entries | self._tuned(grids, draws)})

    def _comparison(self) -> Study:
        wanted = self._config["comparison"]
        for name in wanted["grids"]:
            self._method(name)
        suites = {name: self._suite(name) for name in wanted["suites"]}
        entries = {
            name: {method: self._compared(method, name, suite) for method in wanted["methods"]}
            for name, suite in suites.items()
        }
        return Study(suites, entries)

    def _suite(self, name: str) -> Suite:
        if name not in self._plugins:
            if name not in self._suites:
                raise ValueError(_unknown("suite", name, self._suites, "FILE.py:FUNCTION or a folder"))
            return self._suites[name]
        if not (folder := Path(self._plugins[name]).expanduser()).is_dir():
            options = {"name": name, "function": _function(name, self._plugins[name])}
            return Suite(f"{_SUITES}:drawn", options, _DRAWS_A_JOB)
        files = {
            str(path): [path.stat().st_size, path.stat().st_mtime_ns]
            for path in sorted(folder.iterdir())
            if path.is_file() and not path.name.startswith(".")
        }
        n_modes = self._config["comparison"]["n_modes"]
        where = {"folder": str(folder), "files": files, "n_modes": n_modes}
        return Suite("experiments.comparison.recordings:cases", where, keeps_modes=True)

    def _compared(self, method: str, name: str, suite: Suite) -> Entry:
        """With no grid of the user's, a built-in method has its grid for that suite, or for the gallery."""
        wanted = self._config["comparison"]
        entry = self._entry(method, {}, 1 if "folder" in suite.options else wanted["cases"])
        if (grid := wanted["grids"].get(method)) is not None:
            return entry._replace(grid=grid, untuned={key: values[0] for key, values in grid.items()})
        if not entry.address.startswith(METHODS):
            return entry
        own, built_in = self._plugins.get(method, method), suite is self._suites.get(name)
        grid = (self._grids["gallery"] | (self._grids[name] if built_in else {})).get(own, {})
        if own != "classic":
            return entry._replace(grid=grid)
        cases = self._config["synthetic"] if built_in and name == "paper" else ()
        published = {case: _fixed(self._classic_settings(case)) for case in cases}
        return entry._replace(grid=grid | {"in_samples": [True]}, grids_by_family=published)


def _fixed(settings: dict[str, Any]) -> Grid:
    return {name: [value] for name, value in settings.items()}


def _function(name: str, target: str) -> str:
    file, _, function = target.rpartition(":")
    if not (file.endswith(".py") and function.isidentifier()):
        raise ValueError(
            f"comparison.plugins.{name} is {target!r}; give FILE.py:FUNCTION, or for a suite a folder that "
            f"exists. A relative path counts from {Path.cwd()}"
        )
    if not (path := Path(file).expanduser()).is_file():
        raise ValueError(f"comparison.plugins.{name} names {path.absolute()}, and there is no such file")
    return f"{path}:{function}"


def _unknown(kind: str, name: str, known: Iterable[str], form: str) -> str:
    return (
        f"there is no {kind} {name!r}; choose from {', '.join(known)}, or give comparison.plugins.{name} "
        f"as {form}"
    )
