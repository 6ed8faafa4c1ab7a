"""Every rule's script: call the function that `params.step` names, with its output going to the log."""

import os
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

job: Any = globals()["snakemake"]  # Snakemake defines it before this file runs.
# This checkout's experiments and library, here and in child processes: a conda environment has neither.
folders = [str(folder) for folder in Path(job.scriptdir).absolute().parents[:2]]
sys.path[:0] = folders
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [*folders, os.environ.get("PYTHONPATH")]))
os.environ["RAYON_NUM_THREADS"] = str(job.threads)  # Snakemake limits the other libraries' threads.
module, _, function = job.params.step.split()[0].rpartition(".")
with open(job.log[0], "w", encoding="utf-8") as log:
    try:
        with redirect_stdout(log), redirect_stderr(log):
            getattr(import_module(f"experiments.{module}"), function)(job)
    except Exception as error:
        traceback.print_exc(file=log)
        sys.exit(f"{type(error).__name__}: {error}")
