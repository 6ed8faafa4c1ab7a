"""The target `comparison`, as a researcher with a method of their own would use it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
import yaml
from common import TONES, N, Y, snakemake
from experiments.common.intervals import bootstrap
from experiments.comparison import leaderboard, recordings

METHODS = """
import numpy as np
from bands import split


def fit(t, y, n_modes, seed, edge=0.1):
    modes = split(y, edge)
    y[:] = 0  # This must harm no other run.
    return modes


def fragile(t, y, n_modes, seed):
    if seed == 1:
        raise RuntimeError("no luck")
    return split(y, 0.1)


def broken(t, y, n_modes, seed):
    return 1 / 0


def transposed(t, y, n_modes, seed):
    return split(y, 0.1).T
"""
BANDS = """
import numpy as np


def split(y, edge):
    low = np.fft.irfft(np.fft.rfft(y) * (np.fft.rfftfreq(y.size) < edge), y.size)
    return np.array([low, y - low])
"""
SIGNALS = """
import numpy as np


def draw(rng):
    t = np.arange(400)
    cycles = rng.integers(5, 30), rng.integers(60, 150)
    modes = [np.cos(2 * np.pi * (each * t / 400 + rng.random())) for each in cycles]
    return t, sum(modes), modes
"""
PLUGINS = {name: f"../lab/method.py:{name}" for name in ("fragile", "broken", "transposed", "absent")}
PLUGINS |= {"mine": "../lab/method.py:fit", "my_signals": "../lab/signal.py:draw", "vmd2": "vmd"}


@pytest.fixture
def compare(project):
    (lab := project.parent / "lab").mkdir()
    for name, text in {"method.py": METHODS, "bands.py": BANDS, "signal.py": SIGNALS}.items():
        (lab / name).write_text(text)

    def run(*options, code=0, plugins=None, **settings):
        settings = {"suites": ["my_signals"], "cases": 3, "plugins": PLUGINS | (plugins or {})} | settings
        Path("mine.yaml").write_text(yaml.safe_dump({"comparison": settings}))
        return snakemake(*options, "--", "comparison", code=code, config="mine.yaml")

    return run


def test_a_method_and_a_suite_come_from_outside(compare):
    settings = {"methods": ["vmd2", "fragile", "mine"], "grids": {"mine": {"edge": [0.45, 0.1]}}}
    compare(**settings)
    scores = pd.read_csv("results/comparison/scores.csv")
    assert list(scores)[:6] == ["suite", "case", "method", "seed", "error", "seconds"]
    errors = scores.pivot(index="seed", columns="method", values="error")
    assert (errors.index.tolist(), list(errors)) == ([0, 1, 2], ["fragile", "mine", "vmd2"])
    assert errors["mine"].max() < 1e-6  # Each draw has its own true modes.
    assert errors["fragile"].tolist() == pytest.approx([0, 100, 0], abs=1e-6)
    assert errors["vmd2"].between(0.1, 30).all()
    assert (scores["seconds"] > 0).all()

    board = pd.read_csv("results/comparison/leaderboard.csv", index_col="method")
    assert board["error"].to_dict() == pytest.approx(errors.mean().to_dict(), abs=1e-4)
    assert board.index.tolist() == ["mine", "vmd2", "fragile"]
    assert "fragile raised on 1 case" in Path("results/comparison/leaderboard.md").read_text()
    assert Path("results/comparison/leaderboard.pdf").exists()

    assert "Nothing to be done" in compare("--dry-run", **settings)
    Path("../lab/bands.py").write_text(BANDS.replace("< edge", "<= edge"))
    assert set(re.findall(r"method=([\w]+)", compare("--dry-run", **settings))) == {"fragile", "mine"}


def test_every_method_runs_on_a_folder_of_recordings(compare):
    (folder := Path("../lab/recordings")).mkdir()
    np.savez(folder / "known.npz", y=Y, fs=100, modes=TONES)
    pd.DataFrame({"time": N / 10, "level": np.where(N % 50 == 7, np.nan, Y)}).to_csv(
        folder / "=gappy.csv", index=False
    )
    methods = ["decompose", "classic", "ewt", "mine"]
    settings = {"methods": methods, "suites": ["own"], "plugins": {"own": str(folder)}, "n_modes": 2}
    compare(**settings)
    scores = pd.read_csv("results/comparison/scores.csv").set_index(["case", "method"])
    assert scores.loc["known"].index.tolist() == scores.loc["'=gappy"].index.tolist() == methods
    assert (scores.loc["known", "error"] < 20).all()
    assert scores.loc["'=gappy", "error"].isna().all()
    assert (scores["residual"] < 40).all()
    assert np.load("results/comparison/runs/own/ewt/0.npz")["=gappy/modes"].shape == (2, 392)
    np.save(folder / "=gappy.modes.npy", TONES)
    assert "run_method" in compare("--dry-run", **settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"methods": ["vmd3"]}, "there is no method 'vmd3'; choose from classic, emd"),
        ({"suites": ["ruff"]}, "there is no suite 'ruff'"),
        (
            {"methods": ["mine"], "plugins": {"mine": "nowhere.py:fit"}},
            "nowhere.py, and there is no such file",
        ),
        ({"methods": ["absent"]}, "method.py has no function 'absent'"),
        ({"methods": ["mine"], "grids": {"mine": {"egde": [1]}}}, "unexpected keyword argument 'egde'"),
        ({"methods": ["transposed"]}, "return real modes of shape (K, 400)"),
        ({"methods": ["broken"]}, "broken failed on every case, first with ZeroDivisionError"),
    ],
)
def test_a_mistake_is_named(compare, settings, words):
    printed = compare(code=1, **settings)
    assert words in printed
    assert "KeyError" not in printed


def test_the_papers_tables_take_a_new_method_and_a_signal_whose_modes_are_random(compare):
    with open("workflow/experiments/common/methods.py", "a") as file:
        file.write('METHODS["vmd2"] = Method("VMD2", vmd)\n')
    with open("workflow/experiments/paper/signals.py", "a") as file:
        file.write(SIGNALS + 'SIGNALS["random"] = lambda rng: Signal.of(*draw(rng)[::2])\n')
    methods = {"classic": {"runs": 1}, "mine": {"runs": 3}, "vmd2": {"runs": 2}, "emd": {"runs": 0}}
    case = {"signal": {"name": "random"}, "methods": methods, "average": True}
    config = yaml.safe_load(Path("config/config.yaml").read_text())
    config["comparison"]["plugins"] = {"mine": PLUGINS["mine"]}
    Path("mine.yaml").write_text(
        yaml.safe_dump({"synthetic": {"random": case}, "comparison": config["comparison"]})
    )
    snakemake("--", "random", config="mine.yaml")
    table = pd.read_csv("results/tables/random.csv")
    assert table["mine"].max() < 1e-3
    assert table["VMD2"].max() < 30
    assert "EMD" not in table


def test_the_forms_of_a_recording_and_of_its_modes(tmp_path):
    soundfile.write(tmp_path / "sound.wav", Y / 2, 8000, "FLOAT")
    np.save(tmp_path / "sound.modes.npy", TONES / 2)
    dates = pd.date_range("2020-01-01", periods=N.size, freq="h", tz="Europe/Paris")
    pd.DataFrame({"date": dates, "level": Y}).to_csv(tmp_path / "dated.csv", index=False)
    pd.DataFrame(TONES.T, columns=["a", "b"]).to_csv(
        tmp_path / "dated.modes.csv", index=False, encoding="utf-8-sig"
    )
    np.savez(tmp_path / "reversed.npz", t=N[::-1], y=Y[::-1], modes=TONES[:, ::-1])
    (tmp_path / "README.md").write_text("Notes")
    found = list(recordings.cases(0, "", sorted(map(str, tmp_path.iterdir())), 5))
    assert {case.name: case.t[1] for case in found} == {"dated": 3600, "reversed": 1, "sound": 1 / 8000}
    for case in found:
        assert case.n_modes == 2
        np.testing.assert_allclose(case.truth.sum(axis=0), case.y, atol=1e-6)
    np.save(tmp_path / "sound.modes.npy", TONES[:, 1:])
    with pytest.raises(ValueError, match=r"sound has true modes of shape \(2, 399\)"):
        list(recordings.cases(0, "", map(str, tmp_path.iterdir()), 5))


def test_the_leaderboard_pairs_the_cases_and_favours_no_name():
    rng = np.random.default_rng(0)
    hard = rng.uniform(5, 45, 30)
    errors = {"decompose": hard + rng.normal(1, 0.2, 30), "mine": hard}
    common = {
        "suite": "a",
        "case": range(30),
        "seed": 0,
        "seconds": 1.0,
        "search_seconds": 1.0,
        "settings_tried": 1,
    }
    scores = pd.concat(pd.DataFrame(common | {"method": name, "error": own}) for name, own in errors.items())
    best, second = leaderboard.standings(scores).itertuples()
    assert (best.method, best.difference, best.difference_high) == ("mine", 0, 0)
    assert second.error_low < best.error < second.error < best.error_high
    assert 0.8 < second.difference_low < second.difference < second.difference_high < 1.2


def test_an_interval_of_few_runs_holds_the_mean_as_often_as_it_should():
    samples = np.random.default_rng(0).normal(size=(200, 8))
    held = [found.low < 0 < found.high for found in (bootstrap(np.mean, sample) for sample in samples)]
    assert 0.91 < np.mean(held) < 0.99
