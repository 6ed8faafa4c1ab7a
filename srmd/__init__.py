"""Sparse Random Mode Decomposition.

>>> import numpy as np, srmd
>>> n = np.arange(400)
>>> srmd.decompose(np.sin(0.2 * n) + 0.5 * np.sin(1.1 * n)).frequencies.round(4)
array([0.1751, 0.0318])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from srmd._classic import classic
    from srmd._decompose.channels import decompose_channels
    from srmd._decompose.single import decompose
    from srmd._ensemble import Ensemble, ensemble
    from srmd._future.forecast import Forecast
    from srmd._precompile import precompile
    from srmd._readers import read
    from srmd._regressor import SRMDRegressor
    from srmd._result import Decomposition
    from srmd._result.channels import ChannelDecomposition
    from srmd._result.loading import load
    from srmd._samples.recording import Recording
    from srmd._stream import ModeStream, walk_forward
    from srmd._stream.transformer import WalkForwardModes

__version__ = "0.1.0"
__all__ = [
    "ChannelDecomposition",
    "Decomposition",
    "Ensemble",
    "Forecast",
    "ModeStream",
    "Recording",
    "SRMDRegressor",
    "WalkForwardModes",
    "classic",
    "decompose",
    "decompose_channels",
    "ensemble",
    "load",
    "precompile",
    "read",
    "walk_forward",
]

# Names are imported on first use, so that `srmd --help` does not wait for NumPy and Numba.
_HOMES = {
    "ChannelDecomposition": "_result.channels",
    "Decomposition": "_result",
    "Ensemble": "_ensemble",
    "Forecast": "_future.forecast",
    "ModeStream": "_stream",
    "Recording": "_samples.recording",
    "SRMDRegressor": "_regressor",
    "WalkForwardModes": "_stream.transformer",
    "classic": "_classic",
    "decompose": "_decompose.single",
    "decompose_channels": "_decompose.channels",
    "ensemble": "_ensemble",
    "load": "_result.loading",
    "precompile": "_precompile",
    "read": "_readers",
    "walk_forward": "_stream",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srmd' has no attribute {name!r}")
    return getattr(import_module(f"srmd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
