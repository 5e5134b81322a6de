"""Finding the source text of a function or class that was defined in a script or a notebook cell."""

import __future__

import ast
import inspect
import linecache
import symtable
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import psutil

from tspbench.scheduler.sweeps.code.imports import is_file

FunctionNode = ast.FunctionDef | ast.Lambda


class NotCarriedError(Exception):
    """Something cannot be written as source text. The message goes on from its name: "is a ..."."""


class Definition(NamedTuple):
    """A statement or a lambda, with all that its names can stand for."""

    node: FunctionNode | ast.ClassDef
    lines: list[str]  # of the whole file or cell
    file: str  # empty for a cell
    closure: Mapping[str, Any]
    namespace: Mapping[str, Any]
    lazy_annotations: bool

    @property
    def first_line(self) -> int:
        return _first_line(self.node)

    @property
    def decorators(self) -> list[ast.expr]:
        return [] if isinstance(self.node, ast.Lambda) else self.node.decorator_list


class UsedNames(NamedTuple):
    at_once: list[str]  # when the definition is executed
    later: list[str]  # when one of its functions is called
    assigned: set[str]  # through `global`


def function_definition(function: FunctionType) -> Definition:
    code = function.__code__
    lines, tree = _parsed(code, function.__globals__)
    named = [node for node in ast.walk(tree) if isinstance(node, FunctionNode) and _compiles_to(node, code)]
    if not named:
        raise NotCarriedError("has no source text that Python can find")
    # Of lambdas within one another, the innermost that holds all of the code.
    node = max(named, key=lambda each: (each.lineno, each.col_offset))
    file = code.co_filename if _is_script(code.co_filename) else ""
    lazy = bool(code.co_flags & __future__.annotations.compiler_flag)
    return Definition(node, lines, file, _closure(function), function.__globals__, lazy)


def class_definition(cls: type) -> Definition:
    members = (getattr(each, "__func__", getattr(each, "fget", each)) for each in vars(cls).values())
    methods = [
        method
        for each in members
        if isinstance(each, FunctionType)
        and isinstance(method := inspect.unwrap(each), FunctionType)
        and method.__code__.co_qualname.startswith(f"{cls.__qualname__}.")
        and method.__code__.co_name != "__annotate__"  # which Python 3.14 makes of the class's annotations
    ]
    if methods:
        inner = function_definition(methods[0])
        around = [
            node
            for node in _classes("".join(inner.lines), cls.__name__)
            if node.lineno <= inner.node.lineno <= (node.end_lineno or 0)
        ]
        closure = {name: value for method in methods for name, value in _closure(method).items()}
        if around:
            return inner._replace(node=around[-1], closure=closure)
    # Nothing in a class without methods says where it stands, so take the latest of its name.
    namespace = vars(sys.modules[cls.__module__]) if cls.__module__ in sys.modules else {}
    file = str(namespace.get("__file__", ""))
    for text in [*reversed(namespace.get("_ih", [])), "".join(linecache.getlines(file))]:
        if (found := _classes(text, cls.__name__)) and namespace.get(cls.__name__) is cls:
            lazy = namespace.get("annotations") is __future__.annotations
            return Definition(found[-1], text.splitlines(keepends=True), file, {}, namespace, lazy)
    raise NotCarriedError("is a class whose source text Python cannot find")


def used_names(text: str) -> UsedNames:
    """Return the global names that some source text uses."""
    try:
        with warnings.catch_warnings(action="ignore"):
            top = symtable.symtable(text, "<definition>", "exec")
    except SyntaxError as error:
        raise NotCarriedError(f"cannot stand outside the function around it ({error.msg})") from None
    used = UsedNames([], [], set())

    def visit(table: symtable.SymbolTable, at_once: bool) -> None:
        # Functions have local names, and in later Pythons so have annotations and type parameters.
        has_own_names = table.get_type() not in ("module", "class")
        for symbol in table.get_symbols():
            # A class may read a global name and then assign one of its own, as in `size = size`.
            outer = not (has_own_names and (symbol.is_local() or symbol.is_free()))
            if symbol.is_referenced() and outer:
                (used.at_once if at_once else used.later).append(symbol.get_name())
            if symbol.is_assigned() and outer:
                used.assigned.add(symbol.get_name())
        for child in table.get_children():
            comprehension = child.get_name() in ("listcomp", "setcomp", "dictcomp", "genexpr")
            visit(child, at_once and (child.get_type() != "function" or comprehension))

    visit(top, at_once=True)
    return used


def _parsed(code: CodeType, namespace: dict[str, Any]) -> tuple[list[str], ast.Module]:
    file = code.co_filename
    lines = linecache.getlines(file, namespace)
    edited = NotCarriedError(f"comes from {file}, which was edited after Python had read it")
    with warnings.catch_warnings(action="ignore"):
        try:
            tree = ast.parse("".join(lines))
        except SyntaxError:
            raise edited from None
        if _is_script(file) and Path(file).stat().st_mtime > psutil.Process().create_time():
            afresh = compile(tree, file, "exec", dont_inherit=True)
            if code not in _code_objects(afresh):
                raise edited
    return lines, tree


def _is_script(file: str) -> bool:
    """Say whether this is a real file, which a cell is not even if its kernel has written a copy of it."""
    entry = linecache.cache.get(file, ())
    return is_file(Path(file)) and not (len(entry) > 1 and entry[1] is None)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _compiles_to(node: FunctionNode, code: CodeType) -> bool:
    if _first_line(node) != code.co_firstlineno or getattr(node, "name", "<lambda>") != code.co_name:
        return False
    if isinstance(node, ast.FunctionDef):
        return True
    body = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno or 0, body.end_col_offset or 0)
    spans = [((a or 0, c), (b or 0, d)) for a, b, c, d in code.co_positions() if d and c is not None]
    inside = [start <= first and last <= end for first, last in spans]
    whole = (node.lineno, node.col_offset)
    return any(inside) and all(fits or first <= whole for fits, (first, _) in zip(inside, spans, strict=True))


def _first_line(node: FunctionNode | ast.ClassDef) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def _classes(text: str, name: str) -> list[ast.ClassDef]:
    with suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
        found = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ClassDef))
        return sorted((node for node in found if node.name == name), key=_first_line)
    return []


def _closure(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has not been assigned yet
            values[name] = cell.cell_contents
    return values
