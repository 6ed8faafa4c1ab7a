"""A digest of all that a job's result depends on besides its inputs and settings.

That is every definition that its function can reach through names and imports, and the version of every
package that those import. The digest is a parameter of the job, so Snakemake reruns it when one changes.
"""

import hashlib
import re
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path

from experiments.planning.code import Module, Name, Statement

_FILE_NAME = re.compile(r"[\w-]+\.\w+")


class Project:
    """The code under some folders, and a lock file of `name==version` lines."""

    def __init__(self, folders: Sequence[Path], lock: Path) -> None:
        self._folders = tuple(folders)
        lines = (line.partition("==") for line in lock.read_text("utf-8").splitlines())
        self._pins = {_normalised(name): pin for name, _, pin in lines if pin and name[0] != "#"}
        self._modules: dict[tuple[Name, Path], Module | None] = {}
        self._digests: dict[str, str] = {}

    def fingerprint(self, *addresses: str) -> str:
        """An address is `package.module:name` or `folder/file.py:name`; without the name, the whole file."""
        for address in addresses:
            if address not in self._digests:
                self._digests[address] = _digest(*sorted(set(self._facts(address))))
        return _digest(*(self._digests[address] for address in addresses))

    def keys(self, address: str) -> list[str]:
        """Those of a table such as `experiments.common.methods:METHODS`."""
        place, _, table = address.partition(":")
        module = self._module(tuple(place.split(".")), self._folders)
        return [name[1] for name in module.definitions if name[0] == table and name[1:]] if module else []

    def _facts(self, address: str) -> Iterator[str]:
        place, _, name = (address if ":" in address else f"{address}:").rpartition(":")
        folders, start = self._folders, tuple(place.split("."))
        if place.endswith(".py"):
            folders, start = (Path(place).parent, *folders), (Path(place).stem,)
        waiting: list[Name | Statement] = [(*start, *filter(None, name.split(".", 1)))]
        seen: set[Name | Statement | Module] = set()
        while waiting:
            if (item := waiting.pop()) in seen:
                continue
            seen.add(item)
            if isinstance(item, Statement):
                yield f"{item.module.name} {item.text}"
                yield from self._data_files(item)
                waiting += item.uses
                continue
            modules = [found for k in range(len(item)) if (found := self._module(item[: k + 1], folders))]
            if not modules:
                yield from self._versions(item[0])
                continue
            yield ".".join(item)
            for module in set(modules) - seen:
                seen.add(module)
                waiting += [*module.on_import, *module.imported_for_effect()]
            waiting += _members(modules[-1], item[len(modules[-1].name) :])

    def _module(self, name: Name, folders: Sequence[Path]) -> Module | None:
        for folder in folders:
            if (name, folder) not in self._modules:
                paths = folder.joinpath(*name, "__init__.py"), folder.joinpath(*name[:-1], f"{name[-1]}.py")
                self._modules[name, folder] = next((Module(p, name) for p in paths if p.is_file()), None)
            if module := self._modules[name, folder]:
                return module
        return None

    def _data_files(self, statement: Statement) -> Iterator[str]:
        """A package's code that names a file beside it, such as a template, may use any that lies there."""
        folder = statement.module.path.parent
        names = filter(_FILE_NAME.fullmatch, statement.strings)
        if statement.module.name[1:] and any((folder / name).is_file() for name in names):
            files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
            yield from (_digest(path.read_bytes().hex()) for path in files if path.suffix != ".py")

    def _versions(self, package: str) -> Iterator[str]:
        """Pinned and installed. Where a package is not installed, what it needs is unknown: so every pin."""
        if package in sys.stdlib_module_names:
            return
        installed = _with_requirements(package)
        for name in installed or self._pins:
            yield f"{name} {self._pins.get(name)} {installed.get(name)}"


def _members(module: Module, name: Name) -> list[Name | Statement]:
    """What `name` stands for in a module. The empty name stands for everything."""
    wanted = name[:2] if name[:2] in module.definitions else name[:1]  # one entry of a table, or all of it
    found: list[Name | Statement] = [
        statement
        for defined, statements in module.definitions.items()
        if defined[: len(wanted)] == wanted[: len(defined)]
        for statement in statements
    ]
    aliases = name[:1] if name else module.imports
    return found + [(*target, *name[1:]) for alias in aliases for target in module.imports.get(alias, [])]


@cache
def _with_requirements(package: str) -> dict[str, str]:
    """The versions of the distributions that hold an importable package, and of all that they require."""
    waiting, found = [package] if _described(package) else list(_distributions().get(package, [])), {}
    while waiting:
        if (name := _normalised(waiting.pop())) not in found and (description := _described(name)):
            found[name], required = description
            waiting += required
    return found


@cache
def _described(name: str) -> tuple[str, list[str]] | None:
    """An installed distribution's version and requirements."""
    try:
        fields = metadata.metadata(name)
    except metadata.PackageNotFoundError:
        return None
    required = [each for each in fields.get_all("Requires-Dist", []) if not re.search(r"extra\s*==", each)]
    return fields["Version"], [re.split(r"[^\w.-]", each)[0] for each in required]


_distributions = cache(metadata.packages_distributions)


def _normalised(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
