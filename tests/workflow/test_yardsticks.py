"""The yardsticks' own scores."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from common import TONES, N, Y
from experiments.yardsticks import folders, seasons, stability
from experiments.yardsticks.answers import tasks
from experiments.yardsticks.development import cases
from experiments.yardsticks.development.changes import KEYS, changes

import srmd


@pytest.mark.parametrize("task", tasks.TASKS)
def test_our_score_agrees_with_the_recordings_own_scorer(task, answers, monkeypatch):
    spec = importlib.util.spec_from_file_location("score", answers / "score.py")
    spec.loader.exec_module(scorer := importlib.util.module_from_spec(spec))
    fits = {}

    def once(method):
        def fit(y, t, **options):
            key = (y.tobytes(), t is None or t.tobytes(), repr(options))
            return fits[key] if key in fits else fits.setdefault(key, method(y, t, **options))

        return fit

    for name in ("decompose", "decompose_channels"):
        monkeypatch.setattr(srmd, name, once(getattr(srmd, name)))
    assert tasks.files(answers, task) == [path for _, path in scorer.cases(answers, [task])]
    path = tasks.files(answers, task)[0]
    ours, theirs = tasks.scored(task, path, 0), scorer.score_case(task, path, 0)
    assert (ours["by rule"], ours["passes by rule"]) == (pytest.approx(theirs["score"]), theirs["pass"])


def test_the_specialists_figures_are_read_for_every_task(answers):
    found = folders.specialists(answers)
    assert {task: row[2] for task, row in found.items()} == {
        task: len(tasks.files(answers, task)) for task in tasks.TASKS
    }
    assert found["beats"][:2] == ("NeuroKit2", 4)


def test_the_halves_of_the_seasons_are_odd_and_even():
    for half, remainder in (("development", 1), ("reported", 0)):
        names = [case.name for group in seasons.GROUPS for case in seasons.series(group, half, 75)]
        assert len(set(names)) == 300
        assert {int(name[1:]) % 2 for name in names} == {remainder}


def test_a_season_is_strong_or_not_and_whole_or_not():
    noise, year = np.random.default_rng(0).normal(0, 0.05, N.size), np.cos(2 * np.pi * N / 12)
    assert seasons.is_strong(10 + year + noise, 12)
    assert not seasons.is_strong(10 + noise, 12)
    assert seasons.is_one_source(srmd.decompose(year + 0.5 * year**2 + noise), 12)
    assert not seasons.is_one_source(srmd.decompose(year**2 + noise), 12)
    in_two = srmd.decompose(np.cos(2 * np.pi * N / 120) + year + noise)
    assert len(in_two.sources().modes) == 2
    assert not seasons.is_one_source(in_two, 120)


def test_a_rerun_must_keep_each_notable_source():
    faint = 0.05 * np.cos(2 * N)
    assert stability.is_kept(np.vstack([TONES, faint]), 1.1 * TONES[::-1] + 5, Y)
    assert not stability.is_kept(TONES, Y[None], Y)
    assert not stability.is_kept(TONES, TONES * [[0.7], [1]], Y)


def test_changes_are_told_by_their_sense():
    keys = [
        ("rough", "impacts", "1", "error"),
        ("noise", "even", "1", "quiet"),
        ("rough", "run_up", "1", "fit"),
    ]
    before, after = (pd.DataFrame(keys, columns=KEYS).assign(value=v) for v in ([9, 100, 3], [4, 0, 3.01]))
    better, worse = "\n".join(changes(before, after)).split("Better:")[1].split("Worse:")
    assert "impacts" in better
    assert "even" in worse
    assert "run_up" not in better + worse


def test_one_series_that_fails_the_audit_is_named():
    keys = [("audit", "series", str(k), "tidy") for k in range(100)]
    before = pd.DataFrame(keys, columns=KEYS).assign(value=100.0)
    after = before.assign(value=100.0 * (before["case"] != "7"))
    assert "tidy: 100 → 99  (1 worse: 7 100→0)" in "\n".join(changes(before, after)).split("Worse:")[1]


def test_the_yardsticks_command_scores_fields_and_the_audit(fields, audit):
    config = {"fields": {"folder": fields}, "audit": {"folder": audit}}
    by_task = {case.group: case for case in cases.YARDSTICKS["fields"](config)}
    passes = [row for row in cases.rows(by_task["ramsey"]) if row[2] == "passes"]
    assert [row[1] for row in passes] == sorted(path.stem for path in fields.glob("ramsey_*.npz"))
    series = list(cases.YARDSTICKS["audit"](config))
    scores = {measure: value for _, _, measure, value in cases.rows(series[0])}
    checks = [value for measure, value in scores.items() if measure not in ("every check", "seconds")]
    assert (len(series), scores["every check"]) == (191, min(checks))
    assert {"search", "injection", "tidy", "forecast"} < set(scores)
