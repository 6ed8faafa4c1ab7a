"""The wheel, used from outside the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest
from common import ROOT

WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["snakemake", "gwpy", "PyEMD", "vmdpy", "ewtpy", "pysdkit", "experiments"]))
import srmd._cli
assert srmd.__file__.startswith(sys.path[1]), srmd.__file__
srmd._cli.main(["demo"])
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_the_library_alone(site):
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["srmd"]
    assert (site / "srmd" / "py.typed").exists()


def test_it_runs_without_the_extras_and_with_nowhere_to_cache(site, tmp_path):
    """A file stands where each cache folder would go, which stops even root from writing there."""
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "file"))
    environment = os.environ | nowhere | {"PYTHONPATH": str(site)}
    subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], cwd=tmp_path, env=environment, check=True)
    assert "uPlot" in (tmp_path / "demo_modes" / "report.html").read_text("utf-8")
