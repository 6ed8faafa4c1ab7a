import os
import re
import shutil
import socket
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner
from common import ROOT
from hypothesis import settings

from srmd._cli import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("seeded")

_SHARED = Path(__file__).parents[2] / "shared"


def _folder(path):
    if not path.is_dir():
        pytest.skip(f"the recordings are not at {path}; see data/README.md")
    return path.resolve()


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    return _folder(Path(os.environ.get("SRMD_DATA_DIR", _SHARED / "data")))


@pytest.fixture(scope="session")
def answers():
    """The folder of recordings with known answers."""
    return _folder(Path(os.environ.get("SRMD_ANSWERS_DIR", _SHARED / "answers")))


@pytest.fixture(scope="session")
def fields():
    return _folder(Path(os.environ.get("SRMD_FIELDS_DIR", _SHARED / "fields")))


@pytest.fixture(scope="session")
def audit():
    return _folder(Path(os.environ.get("SRMD_AUDIT_DIR", _SHARED / "audit")))


@pytest.fixture(scope="session")
def wav_formats():
    return _folder(_SHARED / "wav-formats")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A copy of the workflow, as the working folder. Its name has a space.

    Every address in its config is a port of this machine that refuses connections.
    """
    root = tmp_path / "my project"
    for name in ("config", "envs", "profiles", "workflow"):
        shutil.copytree(ROOT / name, root / name)
    shutil.copy(ROOT / "Snakefile", root)
    monkeypatch.chdir(root)
    for name in ("DATA", "ANSWERS", "FIELDS", "AUDIT"):
        monkeypatch.delenv(f"SRMD_{name}_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        config, address = root / "config/config.yaml", f"http://127.0.0.1:{closed.getsockname()[1]}/file"
        config.write_text(re.sub(r"https://\S+", address, config.read_text()))
        yield root


@pytest.fixture(params=["decompose", "classic"])
def method(request):
    return request.param


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `srmd` in a scratch folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
