"""Compiling every kernel ahead of its use."""

import warnings

import numpy as np

from srmd._classic import classic
from srmd._decompose.single import decompose


def precompile() -> None:
    """Compile all the machine code now, so that no later call stops to do so.

    It takes about half a minute, or a few seconds if the code is in Numba's cache. Call it once when building
    a container, or before a batch of jobs that share that cache: the package's folder, or `NUMBA_CACHE_DIR`.
    """
    rng, n = np.random.default_rng(0), np.arange(1200.0)
    noise, turns = rng.normal(size=n.size), 0.03 * n + np.sin(n / 100)
    wave = np.sum([np.cos(2 * np.pi * order * turns) / order for order in (1, 2, 3)], axis=0)
    pulses = sum(size * np.exp(-(n % gap) / 4) * np.sin(n % gap) for size, gap in ((10, 71), (3, 43)))
    uneven = np.sort(rng.uniform(0, 300, 300))
    with warnings.catch_warnings(action="ignore"):
        for y in wave + 0.1 * noise, pulses + 0.1 * np.cumsum(noise), np.cumsum(noise[:100]):
            decompose(y).forecast(y.size + n[:3])
        decompose(np.sin(uneven) + 0.1 * noise[:300], uneven)
        classic(wave[:300])
