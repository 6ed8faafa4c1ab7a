"""The top-level definitions of a Python file, and the dotted names that each one uses. Nothing is run."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path

Name = tuple[str, ...]  # A dotted name, in parts.
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Module:
    """A parsed file. An entry of a table such as `METHODS` is a definition of its own, under its key."""

    def __init__(self, path: Path, name: Name) -> None:
        self.path, self.name = path, name
        self.definitions: dict[Name, list[Statement]] = defaultdict(list)
        self.on_import: list[Statement] = []  # These take effect whatever is used of the module.
        self.imports: dict[str, list[Name]] = defaultdict(list)
        self._tree = ast.parse(path.read_bytes(), str(path))
        for node in _without_docstring(self._tree.body):
            if not isinstance(node, _SCOPES):
                for alias, target in self.imported(node):
                    self.imports[alias].append(target)
            if not isinstance(node, ast.Import | ast.ImportFrom):
                for defined, part in _definitions(node):
                    (self.definitions[defined] if defined else self.on_import).append(Statement(part, self))
        self.bound = {*self.imports, *(name[0] for name in self.definitions)}

    def imported(self, node: ast.AST) -> Iterator[tuple[str, Name]]:
        """Each name that an import within `node` binds, and what it stands for."""
        package = self.name if self.path.stem == "__init__" else self.name[:-1]
        for each in ast.walk(node):
            if isinstance(each, ast.Import):
                for alias in each.names:
                    parts = tuple(alias.name.split("."))
                    yield (alias.asname, parts) if alias.asname else (parts[0], parts[:1])
            elif isinstance(each, ast.ImportFrom):
                base = package[: len(package) - each.level + 1] if each.level else ()
                base += tuple(each.module.split(".")) if each.module else ()
                for alias in each.names:
                    yield alias.asname or alias.name, base if alias.name == "*" else (*base, alias.name)

    def imported_for_effect(self) -> list[Name]:
        """Modules whose use no name shows: those imported with `*`, or imported and never mentioned."""
        plain = [alias for node in self._tree.body if isinstance(node, ast.Import) for alias in node.names]
        used = {node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)} if plain else set()
        unused = [each.name for each in plain if (each.asname or each.name.partition(".")[0]) not in used]
        return self.imports.get("*", []) + [tuple(name.split(".")) for name in unused]


class Statement:
    """One definition, or other statement, at the top level of a module."""

    def __init__(self, node: ast.AST, module: Module) -> None:
        self._node, self.module = node, module

    @cached_property
    def text(self) -> str:
        """Its syntax tree, which comments, docstrings and layout do not change."""
        for scope in ast.walk(self._node):
            if isinstance(scope, _SCOPES):
                scope.body = _without_docstring(scope.body)
        return ast.dump(self._node)

    @cached_property
    def uses(self) -> set[Name]:
        """In full. A command with `-m NAME` uses that module too."""
        local = dict(self.module.imported(self._node)) if isinstance(self._node, _SCOPES) else {}
        found = {
            (*local[head], *rest) if head in local else (*self.module.name, head, *rest)
            for head, *rest in _dotted_names(self._node)
            if head in local or head in self.module.bound
        }
        return found | {(*b.split("."), "__main__") for a, b in pairwise(self.strings) if a == "-m"}

    @cached_property
    def strings(self) -> list[str]:
        constants = (node.value for node in ast.walk(self._node) if isinstance(node, ast.Constant))
        return [value for value in constants if isinstance(value, str)]


def _without_docstring(body: list[ast.stmt]) -> list[ast.stmt]:
    return [
        node for node in body if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
    ]


def _definitions(node: ast.stmt) -> Iterator[tuple[Name, ast.AST]]:
    """What a statement defines, each with its code. The empty name stands for an effect on import."""
    match node:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            yield (node.name,), node
            # A decorator such as `@main.command()` registers its function, which no name then reaches.
            if not all(isinstance(each, ast.Name) for each in node.decorator_list):
                yield (), node
        case ast.Assign([ast.Name(name)], ast.Dict(keys, values)) if keys and all(map(_is_text, keys)):
            for key, value in zip(filter(None, keys), values, strict=True):
                yield (name, ast.literal_eval(key)), ast.Dict([key], [value])
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            yield (name,), node
        case ast.Assign([ast.Subscript(ast.Name(name), ast.Constant(str(text)))], value) if name.isupper():
            yield (name, text), ast.Dict([ast.Constant(text)], [value])
        case ast.Assign([ast.Tuple(names)]) if all(isinstance(each, ast.Name) for each in names):
            yield from (((ast.unparse(each),), node) for each in names)
        case _:
            yield (), node


def _is_text(node: ast.AST | None) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _dotted_names(node: ast.AST) -> Iterator[Name]:
    """The longest chains such as `a.b.c`."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield node.id, *attributes
    for child in ast.iter_child_nodes(node):
        yield from _dotted_names(child)
