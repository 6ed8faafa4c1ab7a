"""The non-uniform Fourier transform, by FINUFFT."""

from threading import Lock

import finufft
import numpy as np

from srmd._base.compiled import TAU, Array

_TOLERANCE = 1e-4  # Its errors then have under 1e-6 of the power, which is below the least noise.


class Transform:
    """Σ values·exp(−2πi·k·turns) for k from 0 to `count` − 1. It is planned once for the `turns` (m,)."""

    def __init__(self, turns: Array, count: int) -> None:
        angles = TAU * (turns % 1)
        self._shift = np.exp(-1j * (count // 2) * angles)  # FINUFFT centres its frequencies on zero.
        self._plan, self._lock = finufft.Plan(1, (count,), eps=_TOLERANCE, isign=-1, nthreads=1), Lock()
        self._plan.setpts(angles)

    def __call__(self, values: Array) -> Array:
        with self._lock:  # A plan has one workspace.
            return self._plan.execute(values * self._shift)
