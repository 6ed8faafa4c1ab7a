import os
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner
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
def wav_formats():
    return _folder(_SHARED / "wav-formats")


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
