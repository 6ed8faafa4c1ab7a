"""Every method behind one signature: (t, y, count, seed, **settings) → modes (K, m).

A method is told how many modes there are, and nothing else of the truth. To add one, write its function,
list it in METHODS, and name it in the config. A file outside the project will do too: see docs/comparison.md.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from experiments.common.signal import Array

_ACMD_STEPS = 100  # Its errors on the gallery have settled by then.
_RIDGE_STEP = 2  # Bins a sample: far more than any mode moves, and too few to hop to another.
_RIDGE_SMOOTHING = 1e-4
_EVEN = 0.01  # Of a step: times that stray less from an even grid count as even.
_FINEST = 4  # Points of an even grid for each sample, at most, so that a long gap costs little.


def classic(t: Array, y: Array, count: int, seed: int, in_samples: bool = False, **settings: Any) -> Any:
    """With `in_samples`, the settings count time in steps between samples, and not in the unit of `t`."""
    import srmd

    return srmd.classic(y, t / _step(t) if in_samples else t, seed=seed, **settings)


def _load_kernels() -> None:
    """Otherwise each is compiled or loaded by the first case that needs it, and timed with that case."""
    import srmd

    srmd.precompile()


def decompose(t: Array, y: Array, count: int, seed: int, unaided: bool = False, **settings: Any) -> Any:
    """Left `unaided`, it is not told the number of modes, and returns its sources."""
    import srmd

    if unaided:
        return srmd.decompose(y, t, seed=seed, **settings).sources()
    return srmd.decompose(y, t, n_modes=count, seed=seed, **settings)


def _sifter(**settings: Any) -> Any:
    from PyEMD import EMD

    sifter = EMD(**settings)
    if unknown := [name for name in settings if not hasattr(sifter, name)]:  # PyEMD would ignore them
        raise TypeError(f"EMD has no setting {unknown[0]!r}")
    return sifter


def emd(t: Array, y: Array, count: int, seed: int, **settings: Any) -> Array:
    return _sifter(**settings).emd(y)


def eemd(
    t: Array,
    y: Array,
    count: int,
    seed: int,
    trials: int = 100,
    noise_width: float = 0.05,
    as_pyemd: bool = False,
    **settings: Any,
) -> Array:
    """Each row is the mean over all the trials, so that the rows sum to the signal.

    PyEMD, and so the paper, averages a row only over the trials that have it. That counts the trend twice.
    """
    from PyEMD import EEMD

    # In parallel, its trials repeat one another's noise.
    method = EEMD(trials, noise_width, _sifter(**settings), parallel=False)
    method.noise_seed(seed)
    modes = method.eemd(y)
    return modes if as_pyemd else np.array([rows.sum(axis=0) / trials for rows in method.all_imfs.values()])


def ceemdan(
    t: Array, y: Array, count: int, seed: int, trials: int = 100, epsilon: float = 0.005, **settings: Any
) -> Array:
    from PyEMD import CEEMDAN

    method = CEEMDAN(trials, epsilon, _sifter(**settings), parallel=False)
    method.noise_seed(seed)
    return method.ceemdan(y)


def ewt(t: Array, y: Array, count: int, seed: int, extra: int = 0, **settings: Any) -> Array:
    import ewtpy

    return ewtpy.EWT1D(y, N=count + extra, **settings)[0].T


def vmd(
    t: Array,
    y: Array,
    count: int,
    seed: int,
    extra: int = 0,
    alpha: float = 2000,
    tau: float = 0,
    start: str = "even",
    tol: float = 1e-6,
) -> Array:
    from vmdpy import VMD

    np.random.seed(seed)  # noqa: NPY002  (vmdpy draws its random start from the global state)
    init = ("zero", "even", "random").index(start)
    return VMD(_even_length(y), alpha, tau, count + extra, False, init, tol)[0][:, : y.size]


def modewise(
    t: Array,
    y: Array,
    count: int,
    seed: int,
    extra: int = 0,
    alpha: float = 2000,
    init: Any = "uniform",
    **settings: Any,
) -> Array:
    """VMD with a core in Rust."""
    from modewise import vmd

    return np.asarray(vmd(y[None], 1.0, count + extra, alpha, init=init, **settings).modes)[:, 0]


def acmd(t: Array, y: Array, count: int, seed: int, window: int = 0, **settings: Any) -> Array:
    """Each mode starts from the ridge of a spectrogram `window` samples long, as its authors' chirps do.

    With no window it starts from the spectrum's peak, as their steady example does.
    """
    from pysdkit import ACMD

    method = ACMD(count, fs=1, max_iter=_ACMD_STEPS, tol=1e-6, **settings)
    if not window:
        return method.fit_transform(y)
    modes = np.zeros((count, y.size))
    for mode in modes:
        rest = y - modes.sum(axis=0)
        mode[:] = method.extract_mode(rest, _ridge(rest, min(window, y.size)))[0]
    return modes


def _ridge(y: Array, window: int) -> Array:
    """The frequency (m,) along the strongest ridge, by the package's own search and smoothing."""
    from pysdkit._acmd.acmd import curve_smooth, find_ridges
    from scipy.signal import ShortTimeFFT

    taper = np.exp(-0.5 * (np.linspace(-1, 1, window) / 0.28) ** 2)  # the authors' window
    transform = ShortTimeFFT(taper, hop=1, fs=1, mfft=max(1024, window))
    path = find_ridges(transform.stft(y, p0=0, p1=y.size), _RIDGE_STEP)
    return curve_smooth(transform.f[path], _RIDGE_SMOOTHING)


def svmd(t: Array, y: Array, count: int, seed: int, **settings: Any) -> Array:
    from pysdkit import SVMD

    return SVMD(max_modes=count + 5, **settings).fit_transform(_even_length(y))[:, : y.size]


def ssa(t: Array, y: Array, count: int, seed: int, extra: int = 0, **settings: Any) -> Array:
    """An oscillation takes two or more of SSA's components, so they are grouped by their correlation."""
    from pysdkit import SSA
    from scipy.cluster.hierarchy import fcluster, linkage

    parts = SSA(2 * count + extra, **settings).fit_transform(y)
    labels = fcluster(linkage(parts, "average", "cosine"), count, "maxclust")
    return np.array([parts[labels == label].sum(axis=0) for label in np.unique(labels)])


def _step(t: Array) -> float:
    return float(np.median(np.diff(np.unique(t))))


def _even_length(y: Array) -> Array:
    """These packages would drop the last sample of an odd length."""
    return np.pad(y, (0, y.size % 2), mode="edge")


def in_order(modes: Array, count: int) -> Array:
    """Join the surplus modes in their order of extraction, as the paper does for the EMD family."""
    return modes if len(modes) <= count else np.vstack([modes[: count - 1], modes[count - 1 :].sum(axis=0)])


def join_weakest(modes: Array, count: int) -> Array:
    return in_order(modes[np.argsort(-np.linalg.norm(modes, axis=1))], count)


def drop_weakest(modes: Array, count: int) -> Array:
    return modes[np.argsort(-np.linalg.norm(modes, axis=1))[:count]]


def drop_first(modes: Array, count: int) -> Array:
    """The first mode of the EMD family is often just noise."""
    return in_order(modes[1:], count) if len(modes) > count else modes


def keep_all(modes: Array, count: int) -> Array:
    """The score then picks the best ones."""
    return modes


REDUCTIONS = (in_order, join_weakest, drop_weakest, drop_first, keep_all)


class Method(NamedTuple):
    label: str
    function: Callable[..., Any]
    reduce: Callable[[Array, int], Array] = in_order  # how it gets down to `count` modes without the truth
    needs_regular_input: bool = True  # even times, and a peak of 1 since its thresholds are absolute
    prepare: Callable[[], None] | None = None  # what a warm-up on one short signal leaves undone

    def run(self, t: Array, y: Array, count: int, seed: int, /, **settings: Any) -> tuple[Array, Any]:
        """The modes (K, m) at the sorted times `t`, and all that the function returned."""
        if not self.needs_regular_input:
            result = self.function(t, y, count, seed, **settings)
            return getattr(result, "modes", result), result
        peak = np.abs(y).max()
        if np.abs(t - np.linspace(t[0], t[-1], t.size)).max() <= _EVEN * _step(t):
            return peak * self.function(t, y / peak, count, seed, **settings), None
        grid = np.linspace(t[0], t[-1], min(round(np.ptp(t) / _step(t)) + 1, _FINEST * t.size))
        modes = self.function(grid, np.interp(grid, t, y / peak), count, seed, **settings)
        return peak * np.array([np.interp(t, grid, mode) for mode in modes]), None


METHODS = {
    "classic": Method("SRMD", classic, join_weakest, needs_regular_input=False),
    "emd": Method("EMD", emd),
    "eemd": Method("EEMD", eemd),
    "ceemdan": Method("CEEMDAN", ceemdan),
    "ewt": Method("EWT", ewt),
    "vmd": Method("VMD", vmd),
    "modewise": Method("modewise", modewise),
    "acmd": Method("ACMD", acmd),
    "svmd": Method("SVMD", svmd, drop_weakest),
    "ssa": Method("SSA", ssa),
    "decompose": Method("decompose", decompose, needs_regular_input=False, prepare=_load_kernels),
}
