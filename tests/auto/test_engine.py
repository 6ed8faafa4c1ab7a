"""The engine's structure: one cost, one judge, nothing that changes, and kinds that keep apart."""

import ast
import graphlib
import re
from dataclasses import FrozenInstanceError, dataclass, replace

import numpy as np
import pytest
from common import ROOT, Y, relative_error

import srmd
from srmd._auto import search
from srmd._auto.acceptance import improved
from srmd._auto.component import Spectrum
from srmd._auto.data import Data
from srmd._auto.kinds import trend
from srmd._auto.model import Change, Model
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.rules import RULES
from srmd._auto.noise import fitting
from srmd._auto.proposal import Initialisation, Kind, Move
from srmd._auto.steps import INITIALISATIONS, MOVES
from srmd._auto.times import Times
from srmd._fit.atoms import make_atoms

N = np.arange(3000.0)
LAGS = N - np.random.default_rng(0).uniform(100, 160, 24).cumsum()[:, None]
BURSTS = N - np.array([[200], [560], [980], [1300], [1750], [2100], [2400], [2800]])
PARTS = {
    "Line": np.cos(0.9 * N),
    "TrackComponent": np.cos(0.2 * N + 4e-5 * N**2),
    "Events": np.sum(3 * np.exp(-0.5 * (LAGS / 4) ** 2) * np.cos(2.2 * LAGS), axis=0),
    "Trend": N / 1500 - 1,
}
# Each further kind is tried by itself beside those; an outlier not beside events, which could claim it.
OTHERS = {"Bursts": np.sum(np.exp(-0.5 * (BURSTS / 25) ** 2) * np.cos(1.5 * BURSTS), axis=0)}
OTHERS["Outliers"] = 2.5 * (N == 30)


def searched(*parts):
    """Outliers are sought only at uneven times, so beside one, two samples are a little off the grid."""
    x = N + 0.11 * (parts[-1] is OTHERS["Outliers"]) * (1.0 * (N == 1000) - (N == 2000))
    return search.search(Data(x, sum(parts) + np.random.default_rng(1).normal(0, 0.05, N.size)), 0)


@pytest.fixture(scope="module")
def model():
    return searched(*PARTS.values())


@pytest.mark.parametrize(
    "kind", [trend.Trend, *(kind.type for kind in search._kinds())], ids=lambda kind: kind.__name__
)
def test_every_kind_keeps_the_contract(model, kind):
    truth = (PARTS | OTHERS)[kind.__name__]
    beside = [part for name, part in PARTS.items() if (name, kind.__name__) != ("Events", "Outliers")]
    model = searched(*beside, truth) if kind.__name__ in OTHERS else model
    (component,) = (each for each in (model.trend, *model.components) if isinstance(each, kind))
    values = np.zeros(N.size)
    values[component.where] = component.values
    assert relative_error(values, truth) < 0.05
    np.testing.assert_allclose(component.at(model.data.x), values, atol=1e-9)
    assert component.energy == pytest.approx(N.size * values.var() * (kind.__name__ != "Outliers"), rel=0.01)
    assert component.dof < model.penalty(component) < N.size * values.var() / model.noise.white

    refitted = component.refit(model.residual + 1.1 * values, model.noise)
    assert relative_error(refitted.at(model.data.x), 1.1 * values) < 0.03
    np.testing.assert_array_equal(component.values, values[component.where])
    with pytest.raises(FrozenInstanceError):
        component.data = None


def test_the_cost_is_a_function_of_the_model_alone(model):
    data = replace(model.data, y=model.data.y.copy())
    rebuilt = Model(data, model.trend, model.components[::-1], model.noise.unfactored())
    assert rebuilt.cost == pytest.approx(model.cost, abs=1e-6)
    for component in model.components:
        without = model.changed(Change([component]))
        assert without.cost > model.cost + 1000
        assert without.changed(Change(added=[component])).cost == pytest.approx(model.cost, abs=0.01)


@pytest.mark.parametrize("name", ["weather.jfk.1", "energy.victoria.0", "quakes.kobe.0"])
def test_fits_of_a_real_series_from_different_starts_have_one_scale_of_cost(audit, monkeypatch, name):
    with np.load(audit / "corpus.npz") as corpus:
        y = corpus[f"{name}/y"]
    x, y, models = np.arange(float(y.size)), (y - y.mean()) / y.std(), []
    for start in "tracks by pursuit", "lines by prewhitening", "none":
        own = {key: step for key, step in INITIALISATIONS.items() if key == start}
        monkeypatch.setattr(search, "INITIALISATIONS", own)
        models.append(search.search(Data(x, y), 0))
    assert models[0].data.stop_band is not None
    for model in models:
        for data in Data(x, y), *(other.data for other in models):
            assert replace(model, data=data).cost == pytest.approx(model.cost, abs=1e-3)


def test_a_continuation_has_a_search_penalty_once_its_predecessor_has_gone():
    y = (N < 1500) * np.cos(0.3 * N) + (N >= 1500) * 0.7 * np.cos(0.45 * N + 2e-5 * N**2)
    model = searched(y)
    first, second = sorted(model.components, key=lambda each: each.frequency)
    alone = model.changed(Change([first], added=[]))
    alone.__dict__["misfit"] = model.misfit
    assert alone.penalty(second) - model.penalty(second) == pytest.approx(second.search_penalty)


def test_the_search_names_no_step():
    text = (ROOT / "srmd/_auto/search.py").read_text("utf-8")
    assert [name for name in (*INITIALISATIONS, *MOVES, *RULES) if f'"{name}"' in text] == []


def test_no_modules_import_one_another_in_a_circle():
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in (ROOT / "srmd").rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items() if name != "srmd.__init__"}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                used = (f"{node.module}.{each.name}" for each in node.names)
                graph[name] |= {each if each in paths else node.module for each in used} - {name}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(paths)


def test_the_result_reports_the_cost_and_the_ceiling(monkeypatch):
    found = []
    monkeypatch.setattr(
        "srmd._decompose.single.search", lambda *a: found.append(search.search(*a)) or found[0]
    )
    settings = srmd.decompose(Y, fs=50).settings
    assert (settings["cost"], settings["ceiling"]) == (found[0].cost, pytest.approx(25))


def test_no_proposal_changes_the_model_and_the_search_keeps_only_what_is_cheaper(model):
    start, rng, costs = model.changed(Change(model.components[1:])), np.random.default_rng(0), []
    parts, residual, cost = start.components, start.residual.copy(), start.cost
    for move in MOVES.values():
        after = improved(start, move.propose(start, rng))
        assert after is start or after.cost < cost
        costs.append(after.cost)
    assert min(costs) < cost - 1000
    assert (start.components, replace(start).cost) == (parts, pytest.approx(cost))
    np.testing.assert_array_equal(start.residual, residual)
    with pytest.raises(FrozenInstanceError):
        start.components = ()


def test_no_kind_imports_another_or_the_search():
    folder = ROOT / "srmd" / "_auto" / "kinds"
    for path in (path for path in folder.rglob("*.py") if path != folder / "__init__.py"):
        own = f"srmd._auto.kinds.{path.relative_to(folder).parts[0].removesuffix('.py')}"
        nodes = [
            node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        names = [f"{node.module}.{name.name}" for node in nodes for name in node.names]
        barred = ("srmd._auto.kinds", "srmd._auto.search", "srmd._auto.moves", "srmd._auto.steps")
        assert [name for name in names if name.startswith(barred) and not name.startswith(own)] == [], path


def test_the_packages_import_one_way():
    layers = "_base _samples _readers _fit _auto _future _display _result _classic _decompose _stream"
    layers = [*layers.split(), "_ensemble", "_regressor", "_precompile", "_cli", "__init__", "__main__"]
    for path in (ROOT / "srmd").rglob("*.py"):
        own = layers.index(path.relative_to(ROOT / "srmd").parts[0].removesuffix(".py"))
        used = re.findall(r"^ *(?:from|import) srmd\.(\w+)", path.read_text("utf-8"), re.M)
        assert [name for name in used if layers.index(name) > own] == [], path


def test_the_result_holds_the_model_and_forecasts_from_it(monkeypatch, model, tmp_path):
    monkeypatch.setattr("srmd._decompose.single.search", lambda *_: model)
    srmd.decompose(model.data.y).save(tmp_path / "saved.npz")
    for name in ("fit", "rough"):
        monkeypatch.delattr(fitting, name)
    result = srmd.load(tmp_path / "saved.npz").sources()
    held = result._model
    assert sorted(part.form for part in held.parts) == ["line", "track", "train", "trend"]
    assert (held.white, held.terms.tolist()) == (model.noise.white, model.noise.terms.tolist())
    (line,) = (each for each in model.components if type(each).__name__ == "Line")
    row, later = np.argmin(np.abs(result.frequencies - line.frequency)), N + N.size
    assert relative_error(result.forecast(later).modes[row] / held.scale, line.at(later)) < 1e-3
    rise = model.changed(Change([line])).cost - model.cost
    assert result.summary()["evidence"].iloc[row] == pytest.approx(rise, rel=0.05)


@dataclass(frozen=True, eq=False)
class Click:
    """One loud sample."""

    data: Data
    index: int
    size: float

    dof, frequency, fundamental = 1.0, 0.25, np.nan
    where = property(lambda self: slice(self.index, self.index + 1))
    values = property(lambda self: np.array([self.size]))
    energy = property(lambda self: self.size**2)
    search_penalty = property(lambda self: 2 * np.log(self.data.x.size) + 6)
    spectrum = property(lambda self: Spectrum(np.array([0.25]), np.array([self.energy]), np.ones(1)))

    def at(self, x):
        return self.size * (x == self.data.x[self.index])

    def refit(self, target, noise):
        return replace(self, size=target[self.index])

    def rows(self, noise):
        atoms = make_atoms(self.data.x[self.index], self.frequency, 0.1, self.size)
        return [Mode(atoms, "events", self.energy, self.frequency)]


def loudest_click(model, rng):
    """In the residual, or in place of a component that may hold it."""
    for rivals in [(), *([each] for each in model.components)]:
        target = model.without(rivals)
        index = int(np.argmax(np.abs(target)))
        old = {*rivals, *(each for each in model.components if getattr(each, "index", None) == index)}
        yield Change(list(old), [Click(model.data, index, model.without(old)[index])])


def test_the_search_finds_a_kind_that_only_this_file_knows(monkeypatch):
    monkeypatch.setitem(MOVES, "add a click", Move(loudest_click, Kind(Click), repeats=5))
    y, click = Y + np.random.default_rng(0).normal(0, 0.05, Y.size), np.arange(Y.size) == 123
    assert len(srmd.decompose(y).modes) == 2
    result = srmd.decompose(y + click)
    assert result.summary()["kind"].tolist() == ["events", "track", "track"]
    assert result.modes[0, click] == pytest.approx([1], abs=0.15)


def clicks_in_noise(sizes):
    y = np.random.default_rng(0).normal(size=N.size)
    y[list(sizes)] = list(sizes.values())
    data = Data(N, y)
    return data, [Click(data, index, y[index]) for index in sizes]


@pytest.mark.parametrize(("count", "in_all", "by_the_last"), [(6, 0, 0), (20, 69.67, 5.99)])
def test_components_of_a_kind_pay_less_for_their_places_once_they_are_many(count, in_all, by_the_last):
    data, clicks = clicks_in_noise(dict.fromkeys(range(50, 100 * count, 100), 9.0))
    model = trend.level(data).changed(Change(added=clicks))
    in_full = model.misfit.cost + sum(map(model.penalty, (model.trend, *clicks)))
    assert in_full - model.cost == pytest.approx(in_all, abs=0.01)
    assert model.penalty(clicks[0]) - model.last_penalty(clicks[0]) == pytest.approx(by_the_last, abs=0.01)


class Echo(Click):
    """A kind that no start holds."""


def test_a_start_that_is_a_little_behind_can_win_by_the_moves_of_another_kind(monkeypatch):
    data, (louder, fainter, last) = clicks_in_noise({500: 9.3, 1500: 9.0, 2500: 12.0})

    def starting_with(click):
        return lambda outline, best, rng: outline.changed(Change(added=[click]))

    def echo(model, rng):
        if [each.index for each in model.components] == [fainter.index]:
            yield Change(added=[Echo(data, last.index, last.size)])

    starts = {str(each.index): Initialisation(starting_with(each), Kind(Click)) for each in (louder, fainter)}
    shared = {name: move for name, move in MOVES.items() if not move.kind}
    monkeypatch.setattr(search, "INITIALISATIONS", starts)
    monkeypatch.setattr(search, "MOVES", shared | {"echo": Move(echo, Kind(Echo))})
    assert [each.index for each in search.search(data, 0).components] == [1500, 2500]


def test_the_ceiling_comes_from_the_times():
    rng = np.random.default_rng(0)

    def ceiling(t, limit=None):
        step = np.diff(t).mean()
        return Times((t - t[0]) / step, limit and limit * step).ceiling / step

    assert ceiling(N) == 0.5
    assert ceiling(N + rng.uniform(-0.05, 0.05, N.size)) == pytest.approx(0.5, rel=1e-3)
    assert ceiling(np.sort(rng.choice(N, 100, replace=False))) == pytest.approx(0.5)
    assert ceiling(random := np.sort(rng.uniform(0, 100, 100))) > 20
    assert ceiling(random, 3) == pytest.approx(3)
