"""How long a user of the command waits: for help, for the first result, for a table, and after Ctrl-C."""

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
import pandas as pd

from experiments.benchmarks.signals import modulated

_COMMAND = [sys.executable, "-m", "srmd"]
# For tables of so many rows: what Python alone does beside the command, and how often each is timed.
_BESIDE = {
    1000: ("import numba, pandas", 9),
    1_000_000: (
        "import pandas, srmd; f = pandas.read_csv('table.csv'); srmd.decompose(f.y.values, f.time.values)",
        3,
    ),
}


def measure() -> Iterator[tuple[str, str, float]]:
    """The case, what ran, and its seconds. Numba's cache starts empty."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def seconds(*command: str) -> float:
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
            return time.perf_counter() - start

        for name, arguments in (("help", "--help"), ("demo_first", "demo"), ("demo_again", "demo --force")):
            yield name, "command", seconds(*_COMMAND, *arguments.split())
        for rows, (code, count) in _BESIDE.items():
            t, y, _ = modulated(np.random.default_rng(0), rows)
            pd.DataFrame({"time": t, "y": y}).to_csv(Path(folder, "table.csv"), index=False)
            commands = (*_COMMAND, "decompose", "table.csv", "--force"), (sys.executable, "-c", code)
            times = np.median([[seconds(*command) for command in commands] for _ in range(count)], axis=0)
            yield f"table_{rows}", "command", times[0]
            yield f"table_{rows}", "python", times[1]
        np.save(Path(folder, "long.npy"), modulated(np.random.default_rng(0), 10**6).y)
        yield "ctrl_c_worst", "command", max(_interrupted(folder, delay) for delay in (2, 3, 4, 5, 6))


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
