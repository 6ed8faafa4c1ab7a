"""`make check`: rounding passes, and a real loss fails."""

import shutil

import numpy as np
import pandas as pd
import pytest
from common import ROOT
from experiments.common import runs, tables
from experiments.common.runs import Runs
from experiments.common.scoring import match
from experiments.paper import gravitational
from scripts import compare

import srmd

REFERENCE = ROOT / "results/reference"


@pytest.mark.parametrize(
    ("found", "code"),
    [("a,b\nx,10.1", 0), ("a,b\nx,11", 1), ("a,b\nx,", 1), ("a,b\ny,10", 1), ("a,c\nx,10", 1), (None, 1)],
)
def test_a_difference_from_the_reference_fails(tmp_path, found, code):
    for folder, text in (("reference", "a,b\nx,10"), ("found", found)):
        (tmp_path / folder).mkdir()
        if text:
            (tmp_path / folder / "table1.csv").write_text(text)
    assert compare.main(tmp_path / "reference", tmp_path / "found") == code


@pytest.mark.parametrize(
    ("table", "column", "before", "after"),
    [("table1", "decompose", 0.0, 0.2), ("gallery", "even", 1.0, 1.2), ("rough", "decompose", 12, 13)],
)
def test_a_small_loss_of_accuracy_fails(tmp_path, table, column, before, after):
    for folder, value in (("reference", before), ("found", after)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"{table}.csv").write_text(f"{column}\n{value}")
    assert compare.main(tmp_path / "reference", tmp_path / "found") == 1


def written(folder, name, cells):
    (folder / "runs").mkdir(parents=True)
    paths = [
        *(folder / f"{name}.{suffix}" for suffix in ("csv", "md", "tex")),
        folder / "runs" / f"{name}.csv",
    ]
    tables.write(pd.DataFrame([cells]), paths, "", digits=3)
    return folder


def tipped(values, count):
    return np.r_[[60.0] * count, values[count:]]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda values: tipped(values, 1), 0),
        (lambda values: tipped(values, 2), 0),
        (lambda values: values * np.random.default_rng(0).normal(1, 0.1, values.size), 0),
        (lambda values: tipped(values, 3), 1),
        (lambda values: values * 1.1, 1),
        (lambda values: tipped(values * 1.1, 1), 1),
    ],
    ids=["one tips", "two tip", "all scatter", "three fail", "all are worse", "a tip hides no loss"],
)
def test_twenty_cases_of_the_gallery(tmp_path, change, code):
    values = runs.load(REFERENCE / "runs/gallery.csv")[9, "even"].values
    before = written(tmp_path / "before", "gallery", {"even": Runs(values)})
    assert (
        compare.main(before, written(tmp_path / "after", "gallery", {"even": Runs(change(values))})) == code
    )


def test_real_rounding_passes_and_a_worse_fit_fails(tmp_path, data):
    t, y, curve = gravitational.read({path.name: path for path in data.iterdir()}, [35, 350])["livingston"]

    def table(name, values, **options):
        matches = [match(srmd.decompose(values, t, seed=k, **options).denoise(), curve) for k in range(10)]
        cells = {"decompose": Runs(matches), "worst": Runs(matches, "min")}
        return written(tmp_path / name, "gravitational", cells)

    before = table("before", y)
    rounded = y * (1 + 1e-13 * np.random.default_rng(0).normal(size=y.size))
    assert compare.main(before, table("rounded", rounded)) == 0
    assert compare.main(before, table("worse", y, max_frequency=80)) == 1


@pytest.mark.parametrize(("ci", "code"), [("", 0), ("true", 1)])
def test_tables_that_lack_their_data_are_named_and_fail_in_ci(tmp_path, monkeypatch, capsys, ci, code):
    monkeypatch.setenv("CI", ci)
    shutil.copytree(REFERENCE, found := tmp_path / "found")
    assert compare.main(REFERENCE, found) == 0
    assert "NOT CHECKED" not in capsys.readouterr().out
    (found / "music.csv").unlink()
    assert compare.main(REFERENCE, found) == code
    assert "NOT CHECKED, for want of their data (see data/README.md): music.csv" in capsys.readouterr().out
