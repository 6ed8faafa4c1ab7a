"""The two-tone signal that many tests share, and the call of Snakemake."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from srmd._auto.noise.envelope import Envelope

ROOT = Path(__file__).parents[1]
N = np.arange(400)
TONES = np.array([0.5 * np.sin(1.1 * N), np.sin(0.2 * N)])
Y = TONES.sum(axis=0)
FREQUENCIES = np.array([1.1, 0.2]) / (2 * np.pi)


def relative_error(found, truth):
    return np.linalg.norm(found - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def snakemake(*arguments, code=0, cores="2", config="config/quick.yaml"):
    """What it prints, after a check of its exit code."""
    options = [*["--configfile", config] * bool(config), *["--cores", cores] * bool(cores)]
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *options, *arguments], capture_output=True, text=True
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def envelopes(gains):
    """One for each term in turn."""
    return [Envelope(gain, 0.0, (row,)) for row, gain in enumerate(gains)]
