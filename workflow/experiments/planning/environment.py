"""The conda environment of the jobs, and the lock that keeps a second run out of the folder."""

import os
import sys
import tempfile
from pathlib import Path

_STATE = Path(".snakemake")


def conda_file(envs: Path) -> Path:
    """`conda.yaml` with the pins written out: Snakemake copies that file away from `requirements.txt`."""
    lines = envs.joinpath("requirements.txt").read_text("utf-8").splitlines()
    pins = "\n      - ".join(line for line in lines if line and not line.startswith("#"))
    text = envs.joinpath("conda.yaml").read_text("utf-8").replace("-r requirements.txt", pins)
    path = _STATE.absolute() / "srmd" / "conda.yaml"
    if not path.exists() or path.read_text("utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, delete=False) as file:
            file.write(text)
        os.replace(file.name, path)
    return path


def hold_lock() -> None:
    """Take a lock that the system frees when the process ends. Raises ValueError if another run has it."""
    try:
        import fcntl

        fcntl.flock(os.open(_STATE / "running", os.O_RDWR | os.O_CREAT), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise ValueError("Another run is at work in this folder; wait for it, or stop it.") from None
    except (ImportError, OSError) as error:
        print(f"This system has no file locks ({error}); start one run at a time.", file=sys.stderr)
