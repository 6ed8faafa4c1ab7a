"""The two-tone signal that many tests share."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
N = np.arange(400)
TONES = np.array([0.5 * np.sin(1.1 * N), np.sin(0.2 * N)])
Y = TONES.sum(axis=0)
FREQUENCIES = np.array([1.1, 0.2]) / (2 * np.pi)


def relative_error(found, truth):
    return np.linalg.norm(found - truth, axis=-1) / np.linalg.norm(truth, axis=-1)
