"""Writing a function of a script or a notebook, with all that it uses, as one Python file.

Definitions are copied as source text, modules and what they hold are imported, and plain values are written
out as they are now. Nothing is pickled, so that a worker runs only what can be read and has a digest.
"""

import ast
import builtins
import hashlib
import inspect
import io
import math
import re
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, EnumType
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.code.definitions import (
    Definition,
    NotCarriedError,
    class_definition,
    function_definition,
    used_names,
)
from tspbench.scheduler.sweeps.code.importable import home_of, is_importable, own_roots, submodule
from tspbench.scheduler.sweeps.code.projects import EntryFunction
from tspbench.scheduler.sweeps.code.source_files import SourceFiles
from tspbench.solvers.spec import Excerpt
from tspbench.workers.execution.anytime.declaration import MARK, declared_needs

MAX_VALUE_CHARACTERS = 2**20
MAX_ARRAY_BYTES = 64 * 2**20
MAX_DATA_DEPTH = 20
_LAZY_ANNOTATIONS = "from __future__ import annotations\n"
_BESIDE_THIS_FILE = '__import__("pathlib").Path(__file__).parent'


class _Statement(NamedTuple):
    text: str
    source: str = ""  # where its last `lines` lines stand, from `source_line` on
    source_line: int = 0
    lines: int = 0


class _Use(NamedTuple):
    """A name that some definition uses. `users` are the definitions that lead to it, for messages."""

    name: str
    value: object
    users: tuple[str, ...]


def carry(function: object, label: str, sources: SourceFiles) -> EntryFunction:
    """Write a function as a file that exists only in `sources`, beside the script that is running."""
    script = getattr(sys.modules["__main__"], "__file__", None)
    in_script = getattr(function, "__module__", None) == "__main__"
    home = Path(script).resolve().parent if script and in_script else sources.folder
    writer = _Writer(home, sources)
    name = function_name(function)
    name = name if name.isidentifier() and name != "lambda" else "_function"
    writer.write(_Use(name, function, ()))
    if (found := home_of(function, name)) and (version := _version_of(found[0])):
        writer.statements.append(_Statement(f"# {found[0]} {version}\n"))

    text, excerpts = _LAZY_ANNOTATIONS if writer.lazy_annotations else "", []
    for statement in writer.statements:
        text += statement.text
        if statement.source:
            first_line = text.count("\n") - statement.lines + 1
            excerpts.append(Excerpt(first_line, statement.lines, statement.source, statement.source_line))
    file = writer.invent(text.encode(), ".py")
    return EntryFunction(label, file, name, own_roots(), writer.companions, tuple(excerpts), writer.texts)


def function_name(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


class _Writer:
    def __init__(self, home: Path, sources: SourceFiles) -> None:
        self._home, self._sources = home, sources
        self.statements: list[_Statement] = []
        self.companions: list[Path] = []
        self.texts: list[str] = []  # values that may name files
        self.lazy_annotations = False
        self._bound: dict[str, object] = {}
        self._waiting: deque[_Use] = deque()

    def write(self, use: _Use) -> None:
        self._waiting.append(use)
        while self._waiting:
            self._bind(self._waiting.popleft())

    def invent(self, content: bytes, suffix: str) -> Path:
        path = self._home / f"tspbench_{hashlib.sha256(content).hexdigest()[:12]}{suffix}"
        self._sources.invent(path, content)
        return path

    def _bind(self, use: _Use, *, called_at_once: bool = False) -> None:
        """Add the statements that give a name its value."""
        try:
            if not self._claim(use.name, use.value):
                return
            twin = next(name for name, value in self._bound.items() if value is use.value)
            if twin != use.name and isinstance(use.value, list | dict | set | np.ndarray):
                self._add(f"{use.name} = {twin}")
            elif _is_plain(use.value):
                self._add(f"{use.name} = {self._bounded_expression(use)}")
            elif isinstance(use.value, ModuleType):
                self._import_module(use.name, use.value)
            elif found := home_of(use.value, use.name):
                self._add(f"from {found[0]} import {found[1]} as {use.name}")
            else:
                self._define(use, called_at_once)
            if callable(use.value):
                self._copy_declaration(use)
        except NotCarriedError as error:
            route = "".join(f"{user} uses " for user in use.users[:1])
            route += "".join(f"{user}, which uses " for user in use.users[1:])
            raise InputError(
                f"{route}{use.name}{', which' if route else ''} {error}, so it cannot be sent to workers; "
                f"move the code that makes {use.name} into a file such as helpers.py, and write "
                f"`from helpers import {use.name}`"
            ) from None

    def _claim(self, name: str, value: object) -> bool:
        """Reserve a name, and say whether it is new."""
        if name not in self._bound:
            self._bound[name] = value
            return True
        if self._bound[name] is not value:
            raise NotCarriedError(f"needs the name {name} for something else than another function does")
        return False

    def _add(self, line: str) -> None:
        self.statements.append(_Statement(f"{line}\n"))

    def _import_module(self, name: str, module: ModuleType) -> None:
        if not is_importable(module.__name__):
            raise NotCarriedError("is a module that cannot be imported by its name")
        self._add(f"import {module.__name__} as {name}")

    def _bounded_expression(self, use: _Use) -> str:
        try:
            text = self._expression(use.value, use)
        except RecursionError:
            raise NotCarriedError("holds itself") from None
        if len(text) > MAX_VALUE_CHARACTERS:
            raise NotCarriedError("is too large to be written out")
        return text

    def _expression(self, value: Any, use: _Use) -> str:
        kind = type(value)
        if isinstance(value, str | Path) and not self._is_at_home(value):
            self.texts.append(str(value))
        if kind is float and not math.isfinite(value):
            return f'float("{value}")'
        if kind in (list, tuple, set, frozenset):
            items = [self._expression(item, use) for item in value]
            listed = "".join(f"{item}, " for item in (items if kind in (list, tuple) else sorted(items)))
            if kind in (set, frozenset):
                return f"{kind.__name__}([{listed}])"
            return f"[{listed}]" if kind is list else f"({listed})"
        if kind is dict:
            pairs = (f"{self._expression(key, use)}: {self._expression(value[key], use)}" for key in value)
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, Path):
            return self._path(value)
        if kind is np.ndarray or isinstance(value, np.generic):
            return self._array(value)
        if isinstance(value, Enum):
            return f"{self._expression(kind, use)}({self._expression(value.value, use)})"
        if _is_named_tuple(value):
            return f"{self._expression(kind, use)}._make({self._expression(list(value), use)})"
        if _is_plain(value):
            return f'complex("{value}")' if kind is complex else repr(value)
        if not callable(value) and not isinstance(value, ModuleType):
            raise NotCarriedError(f"holds {_described(value)}")
        name = next(
            (name for name, each in self._bound.items() if each is value), f"_item_{len(self._bound)}"
        )
        self._bind(_Use(name, value, (*use.users, use.name)))
        return name

    def _is_at_home(self, value: object) -> bool:
        return isinstance(value, Path) and value.is_absolute() and value.resolve().is_relative_to(self._home)

    def _path(self, path: Path) -> str:
        if not self._is_at_home(path):
            return f'__import__("pathlib").Path({str(path)!r})'
        if path.is_file():
            self.companions.append(path.resolve())
        return f"{_BESIDE_THIS_FILE} / {str(path.resolve().relative_to(self._home))!r}"

    def _array(self, value: Any) -> str:
        if value.dtype.hasobject:
            raise NotCarriedError("is an array of Python objects")
        if value.nbytes > MAX_ARRAY_BYTES:
            raise NotCarriedError(f"is an array of over {MAX_ARRAY_BYTES >> 20} MiB")
        np.save(saved := io.BytesIO(), value, allow_pickle=False)
        self.companions.append(file := self.invent(saved.getvalue(), ".npy"))
        scalar = "[()]" if isinstance(value, np.generic) else ""
        return f'__import__("numpy").load({_BESIDE_THIS_FILE} / "{file.name}"){scalar}'

    def _define(self, use: _Use, called_at_once: bool) -> None:
        layers = list(_layers(use.value))
        inner = layers[-1]
        if not isinstance(inner, FunctionType | type):
            raise NotCarriedError(f"is {_described(use.value)}")
        found = class_definition(inner) if isinstance(inner, type) else function_definition(inner)
        if len(layers) - 1 > len(found.decorators):
            raise NotCarriedError(f"is {function_name(inner)} wrapped by a call and not by a decorator")
        if isinstance(inner, FunctionType):
            _check_hides_no_function(inner, found)
        own_name = use.name if isinstance(found.node, ast.Lambda) else found.node.name
        if own_name == use.name or self._claim(own_name, use.value):
            users = (*use.users, own_name)
            defaults = _computed_defaults(found, inner, own_name)
            for _, name, value in defaults:
                self._bind(_Use(name, value, users))
            statement = self._statement(found, own_name, [(node, name) for node, name, _ in defaults])
            self._bind_names_of(statement.text, found, users, called_at_once)
            self.statements.append(statement)
            self.lazy_annotations |= found.lazy_annotations
            self._copy_attributes(_Use(own_name, use.value, use.users), found)
        if own_name != use.name:
            self._add(f"{use.name} = {own_name}")

    def _copy_attributes(self, use: _Use, found: Definition) -> None:
        """Carry what may have been set since the definition, as in `step.rate = 2` or `Config.rate = 2`."""
        if isinstance(use.value, FunctionType) and not found.decorators:
            for key, value in sorted(vars(use.value).items()):
                if key != MARK:
                    self._add(f"setattr({use.name}, {key!r}, {self._expression(value, use)})")
        elif isinstance(use.value, FunctionType | type) and not isinstance(use.value, EnumType):
            # The class body or a decorator makes other attributes again, which need not be fit to travel.
            for key, value in sorted(vars(use.value).items()):
                if _is_settable(key, value, found):
                    name = next((name for name, each in self._bound.items() if each is value), None)
                    self._bind(_Use(name := name or f"_{use.name}_{key}", value, (*use.users, use.name)))
                    self._add(f"setattr({use.name}, {key!r}, {name})")

    def _copy_declaration(self, use: _Use) -> None:
        """Mark a solver again, since that may have been done by a call and not where it is defined."""
        if needs := declared_needs(use.value):
            self._add(f'__import__("tspbench").solver({use.name}, needs={needs!r})')

    def _bind_names_of(
        self, text: str, found: Definition, users: tuple[str, ...], called_at_once: bool
    ) -> None:
        used = used_names(_LAZY_ANNOTATIONS * found.lazy_annotations + text)
        values = {**found.namespace, **found.closure}
        for name in dict.fromkeys([*used.at_once, *used.later]):
            if name.startswith("__") or (name.startswith("_default_") and name not in values):
                continue
            if name not in values:
                if name in used.at_once and name not in used.assigned and not hasattr(builtins, name):
                    raise NotCarriedError(f"is defined with the help of {name}, a local variable")
            elif name in used.at_once or called_at_once or isinstance(values[name], ModuleType):
                self._bind(_Use(name, values[name], users), called_at_once=True)
            else:
                self._waiting.append(_Use(name, values[name], users))
        # After `import scipy.spatial`, the name `scipy` alone does not say what else to import.
        for first, *attributes in _dotted_names(found.node):
            module = values.get(first)
            if isinstance(module, ModuleType) and self._bound.get(first) is module:
                line = _Statement(f'__import__("{(name := submodule(module, attributes))}")\n')
                if name != module.__name__ and line not in self.statements:
                    self.statements.append(line)

    def _statement(self, found: Definition, name: str, defaults: list[tuple[ast.expr, str]]) -> _Statement:
        """Return the text of a definition, with names in place of computed defaults."""
        node, source = found.node, "".join(found.lines).encode()
        starts = [0, 0, *(match.end() for match in re.finditer(b"\n", source)), len(source)]

        def span(each: ast.expr | ast.stmt) -> tuple[int, int]:
            end = starts[each.end_lineno or 0] + (each.end_col_offset or 0)
            return starts[each.lineno] + each.col_offset, end

        start, end = span(node)
        if not isinstance(node, ast.Lambda):
            start = starts[found.first_line]
        text = b""
        for default, default_name in sorted(defaults, key=lambda each: span(each[0])):
            first, last = span(default)
            line_breaks = b"\n" * source.count(b"\n", first, last)  # so that later lines keep their numbers
            text += source[start:first] + b"(%s%s)" % (default_name.encode(), line_breaks)
            start = last
        copied = (text + source[start:end]).decode()
        lines = copied.count("\n") + 1
        if isinstance(node, ast.Lambda):
            copied = f"{name} = ({copied})"
        elif node.col_offset:
            copied = f"if True:\n{copied}"  # taking the indentation away would change its multi-line strings
        file = (
            self._sources.shown(Path(found.file).resolve()) if found.file else f"<cell that defines {name}>"
        )
        return _Statement(f"{copied}\n", file, found.first_line, lines)


def _is_plain(value: object) -> bool:
    plain = (type(None), bool, int, float, complex, str, bytes, range, list, tuple, set, frozenset, dict)
    return (
        type(value) in (*plain, np.ndarray)
        or isinstance(value, Path | np.generic | Enum)
        or _is_named_tuple(value)
    )


def _is_settable(key: str, value: object, found: Definition) -> bool:
    """Say whether an attribute is data, or a function of the script that was not written in a class."""
    if key.startswith("__") or key == MARK:
        return False
    if isinstance(value, FunctionType):
        return value.__globals__ is found.namespace and "." not in value.__code__.co_qualname
    return _is_data(value)


def _is_data(value: object, depth: int = 0) -> bool:
    """Say whether a value is plain, and so is all that it holds."""
    if not _is_plain(value) or depth > MAX_DATA_DEPTH:
        return False
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject and value.nbytes <= MAX_ARRAY_BYTES
    if isinstance(value, list | tuple | set | frozenset | dict):
        return all(
            _is_data(each, depth + 1) for each in (value.items() if isinstance(value, dict) else value)
        )
    return True


def _is_named_tuple(value: object) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_make")


def _described(value: object) -> str:
    return f"an object of type {type(value).__name__}"


def _version_of(module: str) -> str:
    version = getattr(sys.modules.get(module.partition(".")[0]), "__version__", "")
    return ascii(version) if version else ""


def _layers(value: object) -> Iterator[object]:
    """Yield a function as it is known, and then what each of its decorators was given."""
    yield value
    for attribute in ("__wrapped__", "py_func"):
        if (inner := inspect.getattr_static(value, attribute, None)) is not None and inner is not value:
            yield from _layers(inner)
            return


def _check_hides_no_function(function: FunctionType, found: Definition) -> None:
    """Refuse what a decorator made without `functools.wraps`: the text would apply the decorator twice."""
    maker = function.__code__.co_qualname.partition(".")[0]
    for value in found.closure.values():
        if isinstance(inner := list(_layers(value))[-1], FunctionType) and inner is not function:
            with suppress(NotCarriedError):
                decorators = " ".join(map(ast.unparse, function_definition(inner).decorators))
                if maker in re.findall(r"\w+", decorators):
                    break
    else:
        return
    raise NotCarriedError(f"comes from the decorator {maker}, which does not use functools.wraps")


def _computed_defaults(found: Definition, function: object, name: str) -> list[tuple[ast.expr, str, object]]:
    """Return the defaults that are no literals. They keep the values that they had at the definition."""
    if not isinstance(function, FunctionType) or isinstance(found.node, ast.ClassDef):
        return []
    arguments = found.node.args
    positional = [*arguments.posonlyargs, *arguments.args][::-1]
    values = (function.__defaults__ or ())[::-1]
    given = list(zip(arguments.defaults[::-1], (each.arg for each in positional), values, strict=False))
    for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        if default is not None:
            given.append((default, argument.arg, (function.__kwdefaults__ or {}).get(argument.arg)))
    return [
        (node, f"_default_{name}_{argument}", value)
        for node, argument, value in given
        if not (isinstance(node, ast.Constant) and node.value == value)
    ]


def _dotted_names(tree: ast.AST) -> Iterator[list[str]]:
    for node in ast.walk(tree):
        attributes: list[str] = []
        while isinstance(node, ast.Attribute):
            attributes.insert(0, node.attr)
            node = node.value
        if attributes and isinstance(node, ast.Name):
            yield [node.id, *attributes]
