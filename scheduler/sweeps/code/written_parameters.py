"""Reading a function's code to see whether it only ever writes to the file that a parameter names.

Any use that is not understood might read the file, so then the answer is no.
"""

import ast
from collections.abc import Iterator
from typing import Literal

Use = Literal["writes", "harmless", "unknown"]

# Functions and methods that write to the path that they are given, as in NumPy, pandas and PyTorch.
_WRITERS = {
    *("save", "savez", "savez_compressed", "savetxt", "savefig", "tofile"),
    *("to_csv", "to_json", "to_parquet", "to_pickle", "FileHandler"),
}
_PATH_WRITERS = {"write_text", "write_bytes"}
_SAME_PATH = {"Path", "str", "fspath", "expanduser"}
_EXISTENCE_TESTS = {"exists", "isfile", "is_file"}


def is_only_written(module: ast.Module, function: str, parameter: str) -> bool:
    """The parameter is followed into the functions of the same module that it is passed to."""
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    return set(_UseFinder(functions).uses(function, parameter)) - {"harmless"} == {"writes"}


class _UseFinder:
    def __init__(self, functions: dict[str, ast.FunctionDef]) -> None:
        self._functions = functions
        self._followed: set[tuple[str, str]] = set()
        self._parents: dict[ast.AST, ast.AST] = {}

    def uses(self, function: str, parameter: str) -> Iterator[Use]:
        if (function, parameter) in self._followed:
            return
        self._followed.add((function, parameter))
        definition = self._functions.get(function)
        if definition is None or parameter not in _parameter_names(definition):
            yield "unknown"
            return
        nodes = list(ast.walk(definition))
        self._parents |= {child: node for node in nodes for child in ast.iter_child_nodes(node)}
        for node in nodes:
            if isinstance(node, ast.Name) and node.id == parameter:
                yield from self._uses_of(node)

    def _uses_of(self, path: ast.AST) -> Iterator[Use]:
        """Say what becomes of an expression whose value is the path."""
        parent = self._parents[path]
        match parent:
            case ast.If() | ast.Compare() | ast.UnaryOp(op=ast.Not()):
                yield "harmless"
            case ast.Attribute(attr=method) if isinstance(call := self._parents[parent], ast.Call):
                if method in _PATH_WRITERS or (method == "open" and _has_writing_mode(call, 0)):
                    yield "writes"
                else:
                    yield "harmless" if method in _EXISTENCE_TESTS else "unknown"
            case ast.keyword(arg=keyword) if isinstance(call := self._parents[parent], ast.Call):
                yield from self._uses_as_argument(call, keyword)
            case ast.Call(args=arguments) if path in arguments:
                yield from self._uses_as_argument(parent, arguments.index(path))
            case _:
                yield "unknown"

    def _uses_as_argument(self, call: ast.Call, place: int | str | None) -> Iterator[Use]:
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
        if isinstance(call.func, ast.Name) and name in self._functions:
            declared = self._functions[name].args
            names = dict(enumerate(each.arg for each in (*declared.posonlyargs, *declared.args)))
            is_spread = any(isinstance(argument, ast.Starred) for argument in call.args)
            parameter = names.get(place) if isinstance(place, int) else place
            if is_spread or not parameter:
                yield "unknown"
            else:
                yield from self.uses(name, parameter)
        elif name in _SAME_PATH:
            yield from self._uses_of(call)
        elif name in _WRITERS or (name == "open" and _has_writing_mode(call, 1)):
            yield "writes"
        else:
            yield "harmless" if name in _EXISTENCE_TESTS else "unknown"


def _parameter_names(function: ast.FunctionDef) -> list[str]:
    given = function.args
    return [each.arg for each in (*given.posonlyargs, *given.args, *given.kwonlyargs)]


def _has_writing_mode(call: ast.Call, position: int) -> bool:
    """Say whether a call of `open` has a mode that writes and cannot read."""
    keywords = [each.value for each in call.keywords if each.arg == "mode"]
    match [*call.args[position : position + 1], *keywords]:
        case [ast.Constant(value=str(mode))]:
            return not set(mode) & set("r+")
    return False
