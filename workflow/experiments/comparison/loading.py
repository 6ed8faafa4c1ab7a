"""Finding a method or a suite by its address, in this project or in a user's file."""

import sys
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any


def load(address: str) -> Any:
    """What `module:name`, `module:TABLE.key` or `file.py:name` stands for."""
    place, _, name = address.rpartition(":")
    name, _, key = name.partition(".")
    module = _run_file(Path(place).resolve()) if place.endswith(".py") else import_module(place)
    if not hasattr(module, name):
        raise ValueError(f"{place} has no function {name!r}")
    return getattr(module, name)[key] if key else getattr(module, name)


@cache
def _run_file(path: Path) -> ModuleType:
    """The file may import those beside it. It gets a name of its own, as it may be called `signal.py`."""
    sys.path.append(str(path.parent))
    spec: Any = util.spec_from_file_location(f"_plugin_{len(sys.modules)}_{path.stem}", path)
    sys.modules[spec.name] = module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
