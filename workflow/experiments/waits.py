"""How long a user of the command waits: for help, for the first result, and after Ctrl-C."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from experiments.signals import modulated

_COMMAND = [sys.executable, "-m", "srmd"]


def measure() -> Iterator[tuple[str, float]]:
    """Names and seconds. Numba's cache starts empty."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        for name, arguments in (("help", "--help"), ("demo_first", "demo"), ("demo_again", "demo --force")):
            start = time.perf_counter()
            command = [*_COMMAND, *arguments.split()]
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
            yield name, time.perf_counter() - start
        np.save(Path(folder, "long.npy"), modulated(np.random.default_rng(0), 10**6).y)
        yield "ctrl_c_worst", max(_interrupted(folder, delay) for delay in (2, 3, 4, 5, 6))


def _interrupted(folder: str, delay: float) -> float:
    command, quiet = [*_COMMAND, "decompose", "long.npy", "--force"], subprocess.DEVNULL
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background job inherits it ignored.
    with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet, preexec_fn=heed) as process:
        time.sleep(delay)
        if process.poll():
            raise RuntimeError(f"the command failed with exit code {process.returncode}")
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - start
