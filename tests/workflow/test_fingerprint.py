"""Which edits make a job stale."""

import shutil

import pytest
from common import ROOT
from experiments.planning.fingerprint import Project

STRAIN, SHEET = "experiments.paper.gravitational:fit", "experiments.batch.sheet:decompose"
FIGURES = "experiments.paper.synthetic_figures:case"
VMD, EMD, OURS = (f"experiments.common.methods:METHODS.{name}" for name in ("vmd", "emd", "decompose"))
METHODS, LOCK = "workflow/experiments/common/methods.py", "envs/requirements.txt"


def fingerprints(root, addresses):
    project = Project([root / "workflow", root], root / LOCK)
    return {address: project.fingerprint(address) for address in addresses}


def stale_after(root, addresses, path, old, new):
    before, text = fingerprints(root, addresses), (root / path).read_text()
    assert old in text
    (root / path).write_text(text.replace(old, new, 1))
    return {address for address, found in fingerprints(root, addresses).items() if found != before[address]}


@pytest.mark.parametrize(
    ("path", "old", "new", "stale"),
    [
        ("srmd/_display/report.py", "\nimport", "\n# a comment\nimport", set()),
        ("srmd/_display/report.py", "autoescape=True", "autoescape=False", {SHEET}),
        ("srmd/_display/report.js", "const", "let", {SHEET}),
        ("srmd/_auto/cost.py", '"""', '"""Other words. ', set()),
        ("srmd/_base/compiled.py", "TAU = 2", "TAU = 3", {STRAIN, SHEET, OURS}),
        ("workflow/experiments/common/scoring.py", "return 100 *", "return 99 *", {FIGURES}),
        (METHODS, "alpha, tau, count", "2 * alpha, tau, count", {VMD}),
        (METHODS, '"VMD", vmd', '"VMD", vmd, keep_all', {VMD}),
        (LOCK, "vmdpy==", "vmdpy==1", {VMD}),
        (LOCK, "emd-signal==", "emd-signal==1", {EMD}),  # It is imported as PyEMD.
        (LOCK, "pathos==", "pathos==1", {EMD}),  # Only that package needs it.
        (LOCK, "ruff==", "ruff==1", set()),
    ],
)
def test_an_edit_reaches_the_jobs_that_use_it(tmp_path, path, old, new, stale):
    for name in ("srmd", "workflow", "envs"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    assert stale_after(tmp_path, [STRAIN, SHEET, FIGURES, VMD, EMD, OURS], path, old, new) == stale


PLUGIN = """
import effect
from helpers import *
from lab import parts as renamed

SETTINGS = {"gain": 1}
SETTINGS.update(more=2)


def fit(t, y, n_modes, seed):
    from late import shift

    return renamed.split(y) * SETTINGS["gain"] + starred() + shift


def unrelated():
    return 3
"""
FILES = {
    "method.py": PLUGIN,
    "effect.py": "print(1)",
    "helpers.py": "def starred(): return 1",
    "late.py": "shift = 1",
    "lab/parts.py": "from .inner import half\ndef split(y): return half(y)",
    "lab/inner.py": "def half(y): return y / 2",
    LOCK: "",
}


@pytest.mark.parametrize(
    ("path", "old", "is_stale"),
    [
        *((path, "1", True) for path in ("method.py", "effect.py", "helpers.py", "late.py")),
        ("method.py", "2", True),
        ("lab/inner.py", "2", True),
        ("method.py", "3", False),
    ],
)
def test_a_plugin_depends_on_what_it_imports_in_any_way(tmp_path, path, old, is_stale):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert bool(stale_after(tmp_path, [f"{tmp_path / 'method.py'}:fit"], path, old, "9")) == is_stale
