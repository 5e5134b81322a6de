"""Following a Python file's imports to the user's own files, by reading them."""

import ast
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

PACKAGE_FILE = "__init__.py"
_NEVER_LOCAL = sys.stdlib_module_names | {"tspbench", "__main__"}
_MAIN_GUARDS = ("__name__ == '__main__'", "'__main__' == __name__")
_TYPING_GUARDS = ("TYPE_CHECKING", "typing.TYPE_CHECKING")


class Import(NamedTuple):
    module: tuple[str, ...]
    level: int = 0  # the leading dots of a relative import


class ImportFollower:
    """Gathers in `files` the modules that are found in `roots`, the folders that imports start from.

    `imports_of` gives the imports of a file. A name that is installed is not looked for in `weak_roots`.
    """

    def __init__(
        self,
        roots: Sequence[Path],
        imports_of: Callable[[Path], Sequence[Import]],
        weak_roots: Sequence[Path] = (),
    ) -> None:
        self.roots, self._weak_roots, self._imports_of = list(roots), list(weak_roots), imports_of
        self.files: set[Path] = set()
        self.used_roots: set[Path] = set()
        self.packages: set[Path] = set()  # the folders that relative imports start from

    def follow(self, file: Path, also_in: Sequence[Path] = ()) -> None:
        """Add a file, and all that it imports from the roots or from the folders `also_in`."""
        waiting = [file]
        while waiting:
            if (current := waiting.pop()) not in self.files:
                self.files.add(current)
                for each in self._imports_of(current):
                    waiting += self._resolve(each, current, also_in)

    def _resolve(self, wanted: Import, importer: Path, also_in: Sequence[Path]) -> list[Path]:
        if wanted.level:
            if wanted.level >= len(importer.parents):
                return []
            package = importer.parents[wanted.level - 1]
            self.packages.add(package)
            return self.modules_in(package, wanted.module)
        top = wanted.module[0]
        if top in _NEVER_LOCAL:
            return []
        for root in (*self.roots, *self._weak_roots, *also_in):
            found = self.modules_in(root, wanted.module)
            if not found or self._wraps_a_library(found[0], root, top):
                continue
            if root in self._weak_roots and _is_installed(top):
                continue
            if root not in also_in or root in (*self.roots, *self._weak_roots):
                self.used_roots.add(root)
            return found
        return []

    def _wraps_a_library(self, file: Path, root: Path, name: str) -> bool:
        """Say whether this is a file like `elkai.py` that has `import elkai`, and cannot mean itself."""
        imported = (each.module[0] for each in self._imports_of(file) if not each.level)
        return file.parent == root and name in imported

    def modules_in(self, folder: Path, module: Sequence[str]) -> list[Path]:
        """Return the files that importing a dotted name from a folder runs: its packages, then itself."""
        found = []
        for name in module:
            if is_file(folder / name / PACKAGE_FILE):
                found.append(folder / name / PACKAGE_FILE)
            elif files := [
                file for suffix in (*EXTENSION_SUFFIXES, ".py") if is_file(file := folder / f"{name}{suffix}")
            ]:
                return found + files
            folder /= name
        return found


def imports_in(tree: ast.AST, *, as_program: bool) -> list[Import]:
    """Return every import that could run, however deeply nested. Only a program runs its main block."""
    return list(dict.fromkeys(_imports(_running_nodes(tree, as_program))))


def dotted_texts_in(tree: ast.AST, *, as_program: bool) -> list[str]:
    """Return the strings that have a point or a slash, as the names of files do."""
    values = (node.value for node in _running_nodes(tree, as_program) if isinstance(node, ast.Constant))
    return [value for value in values if isinstance(value, str) and ("." in value or "/" in value)]


def names_bound_in(tree: ast.AST) -> Iterator[str]:
    """Yield a name for each definition, assignment and import, at any depth; `*` for one of all names."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.alias(name=name, asname=alias):
                yield alias or name


def _running_nodes(tree: ast.AST, as_program: bool) -> Iterator[ast.AST]:
    false_conditions = _TYPING_GUARDS + (() if as_program else _MAIN_GUARDS)
    waiting = [tree]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, ast.If) and ast.unparse(node.test) in false_conditions:
            waiting += node.orelse
        else:
            waiting += ast.iter_child_nodes(node)


def _imports(nodes: Iterator[ast.AST]) -> Iterator[Import]:
    for node in nodes:
        match node:
            case ast.Import():
                yield from (Import(tuple(alias.name.split("."))) for alias in node.names)
            case ast.ImportFrom():
                package = node.module.split(".") if node.module else []
                yield from (Import((*package, alias.name), node.level) for alias in node.names)
            case ast.Call(
                func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ) if all(part.isidentifier() for part in name.lstrip(".").split(".")):
                yield Import(tuple(name.lstrip(".").split(".")), len(name) - len(name.lstrip(".")))


def exported_in(tree: ast.Module) -> list[Import]:
    """Return the modules that a package may name in `__all__`, and so `from package import *` import."""
    for node in tree.body:
        match node:
            case ast.Assign(
                targets=[ast.Name(id="__all__")], value=ast.List(elts=names) | ast.Tuple(elts=names)
            ):
                texts = [str(name.value) for name in names if isinstance(name, ast.Constant)]
                return [Import((text,), 1) for text in texts if text.isidentifier()]
    return []


def package_top(folder: Path) -> Path | None:
    """Return the outermost folder of the package that `folder` belongs to, if it does."""
    top = None
    for each in (folder, *folder.parents[:-1]):
        if not is_file(each / PACKAGE_FILE):
            break
        top = each
    return top


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a text too long to be a name, or a folder that may not be read
        return False


def _is_installed(name: str) -> bool:
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return False
    return spec is not None and "-packages" in (spec.origin or "")
