"""Reading a function's code to see whether it only ever writes to the file that a parameter names.

Any use that is not understood might read the file, so then the answer is no.
"""

import ast
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from tspbench.scheduler.sweeps.code.imports import names_bound_in

Use = Literal["writes", "harmless", "unknown"]

# Functions that write to a path, with its place among their arguments.
_WRITERS = {"torch.save": 1, "logging.FileHandler": 0} | {
    f"{module}.{name}": 0
    for module in ("np", "numpy")
    for name in ("save", "savez", "savez_compressed", "savetxt")
}
# Methods of any object that write to the path in their first argument.
_WRITING_METHODS = {"to_csv", "to_json", "to_parquet", "to_pickle", "savefig", "tofile"}
_OPENERS = {"open", *(f"{module}.open" for module in ("io", "codecs", "gzip", "bz2", "lzma"))}
_SAME_PATH = {"Path", "pathlib.Path", "str", "os.fspath", "os.path.expanduser"}
_EXISTENCE_TESTS = {"os.path.exists", "os.path.isfile"}


def is_only_written(module: ast.Module, function: str, parameter: str) -> bool:
    """The parameter is followed into the functions of the same module that it is passed to."""
    try:
        return set(_UseFinder(module).uses(function, parameter)) - {"harmless"} == {"writes"}
    except RecursionError:
        return False


class _UseFinder:
    def __init__(self, module: ast.Module) -> None:
        nodes = list(ast.walk(module))
        self._parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
        bindings = Counter(
            [*names_bound_in(module), *(node.arg for node in nodes if isinstance(node, ast.arg))]
        )
        # A decorator, or a second meaning of the name, could put other code in a function's place.
        self._functions = {
            node.name: node
            for node in module.body
            if isinstance(node, ast.FunctionDef) and not node.decorator_list and bindings[node.name] == 1
        }
        self._followed: set[tuple[str, str]] = set()

    def uses(self, function: str, parameter: str) -> Iterator[Use]:
        if (function, parameter) in self._followed:
            return
        self._followed.add((function, parameter))
        definition = self._functions.get(function)
        if definition is None or parameter not in _parameter_names(definition):
            yield "unknown"
            return
        for node in ast.walk(definition):
            if isinstance(node, ast.Name) and node.id == parameter:
                yield from self._uses_of(node)
            elif isinstance(node, ast.Name) and node.id in ("locals", "vars", "eval", "exec"):
                yield "unknown"

    def _uses_of(self, path: ast.AST) -> Iterator[Use]:
        """Say what becomes of an expression whose value is the path."""
        parent = self._parents[path]
        match parent:
            case ast.If() | ast.Compare() | ast.UnaryOp(op=ast.Not()):
                yield "harmless"
            case ast.BoolOp():
                yield from self._uses_of(parent)
            case ast.Attribute(attr=method) if isinstance(call := self._parents[parent], ast.Call):
                if method in ("write_text", "write_bytes") or (method == "open" and _only_writes(call, 0)):
                    yield "writes"
                else:
                    yield "harmless" if method in ("exists", "is_file") else "unknown"
            case ast.keyword(arg=str(keyword)) if isinstance(call := self._parents[parent], ast.Call):
                yield from self._uses_as_argument(call, keyword)
            case ast.Call(args=arguments) if path in arguments and ast.Starred not in map(type, arguments):
                yield from self._uses_as_argument(parent, arguments.index(path))
            case _:
                yield "unknown"

    def _uses_as_argument(self, call: ast.Call, place: int | str) -> Iterator[Use]:
        name = ast.unparse(call.func)
        method = call.func.attr if isinstance(call.func, ast.Attribute) else None
        if name in self._functions:
            declared = self._functions[name].args
            positional = dict(enumerate(each.arg for each in (*declared.posonlyargs, *declared.args)))
            yield from self.uses(name, place if isinstance(place, str) else positional.get(place, ""))
        elif name in _SAME_PATH:
            yield from self._uses_of(call)
        elif name in _OPENERS:
            yield "writes" if _only_writes(call, 1) else "unknown"
        elif _WRITERS.get(name) == place or (method in _WRITING_METHODS and place == 0):
            yield "writes"
        else:
            yield "harmless" if name in _EXISTENCE_TESTS else "unknown"


def _parameter_names(function: ast.FunctionDef) -> list[str]:
    given = function.args
    return [each.arg for each in (*given.posonlyargs, *given.args, *given.kwonlyargs)]


def _only_writes(call: ast.Call, mode_position: int) -> bool:
    """Say whether a call of `open` has a mode that writes and cannot read."""
    keywords = [each.value for each in call.keywords if each.arg == "mode"]
    match [*call.args[mode_position : mode_position + 1], *keywords]:
        case [ast.Constant(value=str(mode))]:
            return set(mode) - set("bt") in ({"w"}, {"a"}, {"x"})
    return False
