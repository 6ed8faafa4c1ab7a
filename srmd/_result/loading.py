"""Opening a saved result."""

import os
from typing import Any

from srmd._result import Decomposition, storage
from srmd._result.channels import ChannelDecomposition


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote: a Decomposition, or a ChannelDecomposition.

    A damaged or foreign file raises ValueError.
    """
    parts, shared = storage.read(path)
    results = tuple(Decomposition(*part) for part in parts)
    return ChannelDecomposition(results, *shared) if shared else results[0]
