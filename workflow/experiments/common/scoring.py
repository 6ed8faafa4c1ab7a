"""The two scores, as relative ℓ2 errors in percent. Only this module compares with the truth."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from experiments.common.signal import Array

FAILED = 50  # Percent. A mode with a larger error is nearer to a mixture than to its true mode.
_MASK_WIDTHS = [2**k for k in range(5, 14)]  # Samples: from a few cycles to twice a rough signal.


def error(estimate: Array, truth: Array) -> Array:
    """Along the last axis."""
    return 100 * np.linalg.norm(estimate - truth, axis=-1) / np.linalg.norm(truth, axis=-1)


def with_total(modes: Array) -> Array:
    """The sum of the modes, and then each (1 + K, m)."""
    return np.vstack([modes.sum(axis=0), modes])


def pair_blind(modes: Array, truth: Array) -> Array:
    """The method's own modes, matched one to one with the true ones. A missing mode is zero: 100 %."""
    missing = np.zeros((max(len(truth) - len(modes), 0), truth.shape[1]))
    modes = np.concatenate([modes, missing])
    costs = cdist(truth, modes) / np.linalg.norm(truth, axis=1)[:, None]
    return modes[linear_sum_assignment(costs)[1]]


def blind_errors(modes: Array, truth: Array) -> Array:
    """The error of each true mode (K,). Modes left over are not scored."""
    return error(pair_blind(modes, truth), truth)


def wiener_masks(y: Array, truth: Array) -> Array:
    """A limit, and no method: `y` split by masks made from the true modes, at the best width of window."""
    from scipy.signal import ShortTimeFFT  # Importing it takes longer than most jobs that only score.
    from scipy.signal.windows import hann

    found = []
    for width in _MASK_WIDTHS:
        transform = ShortTimeFFT(hann(width, sym=False), hop=width // 4, fs=1)
        padded = np.pad(np.vstack([y, y - truth.sum(axis=0), truth]), ((0, 0), (0, width)))
        spectra = transform.stft(padded)
        power, noise = np.abs(spectra[2:]) ** 2, np.var(padded[1, : y.size]) * np.sum(transform.win**2)
        found.append(transform.istft(spectra[0] * power / (power.sum(axis=0) + noise))[:, : y.size])
    return min(found, key=lambda modes: error(modes, truth).mean())


def owners_as_paper(modes: Array, truth: Array) -> Array:
    """For each mode, the true one that the paper's pairing gives it to. That uses the truth to merge.

    Each true mode in turn takes the nearest mode still free. Each leftover is then added to the pair
    whose error is the largest.
    """
    owners, paired = np.full(len(modes), -1), np.zeros(truth.shape)
    for k, target in enumerate(truth[: len(modes)]):
        nearest = np.argmin(np.where(owners < 0, np.linalg.norm(modes - target, axis=1), np.inf))
        owners[nearest], paired[k] = k, modes[nearest]
    for leftover in np.flatnonzero(owners < 0):
        owners[leftover] = np.argmax(np.linalg.norm(paired - truth, axis=1))
        paired[owners[leftover]] += modes[leftover]
    return owners


def pair_as_paper(modes: Array, truth: Array) -> Array:
    """The modes (K, m) after the paper's merge."""
    return (owners_as_paper(modes, truth) == np.arange(len(truth))[:, None]) @ modes


def match(a: Array, b: Array) -> float:
    """The normalised inner product."""
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0))
