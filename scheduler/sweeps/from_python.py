"""A sweep given as a dict. It is written as the text of a sweep file, and then planned like any other."""

import json
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.algorithms import Carrier, standard_spelling
from tspbench.scheduler.sweeps.code.carrying import carry, function_name
from tspbench.solvers.catalogue import ALGORITHMS
from tspbench.solvers.labels import Label, checked_arguments

# In the text, a function that was given as an object looks like one in this file.
FUNCTIONS_FILE = "__main__.py"
MAX_LISTED_VALUES = 1_000_000

_TAKES_RANGES = re.compile(r"graphs\[\d+\]\.(sizes|seeds|indices)(\[\d+\])?", re.IGNORECASE)


class WrittenSweep(NamedTuple):
    text: str
    carried: dict[str, Carrier]  # by the text that stands for each function
    tours: dict[str, object]  # likewise, for each array or list of tours from elsewhere


def write_sweep(sweep: Mapping[str, Any]) -> WrittenSweep:
    keys = _lower_keys(sweep, ("algorithms", "graphs", "solvers", "features"))
    functions = _Functions()
    solvers = [functions.in_solver(table) for table in _entries(keys.get("solvers"))]
    algorithms = [functions.in_algorithm(entry) for entry in _entries(keys.get("algorithms"))]
    functions.check_hides_nothing(_entries(keys.get("algorithms")))
    graphs = [functions.in_graphs(table) for table in _entries(keys.get("graphs"))]
    features = [functions.in_features(entry) for entry in _entries(keys.get("features"))]
    solvers += functions.solvers
    lists = {"algorithms": algorithms, "solvers": solvers, "graphs": graphs, "features": features}
    keys |= {key: entries for key, entries in lists.items() if entries}
    lines = (f"{_key(key)} = {_toml(value, key)}\n" for key, value in keys.items() if value is not None)
    return WrittenSweep("".join(lines), functions.carried, functions.tours)


class _Functions:
    """Replaces each function, and each array of tours, by a text that stands for it."""

    def __init__(self) -> None:
        self.carried: dict[str, Carrier] = {}
        self.solvers: list[dict[str, str]] = []  # for the functions that stand among the algorithms
        self.tours: dict[str, object] = {}
        self._named: dict[str, object] = {}

    def in_algorithm(self, entry: object) -> object:
        table = _lower_keys(entry, ("name",)) if isinstance(entry, Mapping) else {"name": entry}
        if not callable(table.get("name")):
            return entry
        function, parameters = _without_keywords(table["name"])
        name = function_name(function)
        if self._named.get(name.lower()) is not function:  # else a solver's dict has defined it
            self.solvers.append({"name": name, "function": self._text_for(function, name)})
        return {"name": name} | parameters | table | {"name": name}

    def in_solver(self, entry: object) -> object:
        table = _lower_keys(entry, ("name", "function", "tours")) if isinstance(entry, Mapping) else {}
        if not all(isinstance(each, str | os.PathLike) for each in _entries(table.get("tours"))):
            self.tours[text := f"<tours {len(self.tours) + 1} from Python>"] = table["tours"]
            return table | {"tours": text}
        if not callable(function := table.get("function")):
            return entry
        if isinstance(function, partial):
            raise InputError("give a solver its function itself, and the parameters under algorithms")
        name = str(table.setdefault("name", function_name(function)))
        return table | {"function": self._text_for(function, name)}

    def in_graphs(self, entry: object) -> object:
        table = _lower_keys(entry, ("family", "worst_case")) if isinstance(entry, Mapping) else {}
        if any(map(callable, searched := _entries(table.get("worst_case")))):
            return table | {"worst_case": [self._label_of(each) for each in searched]}
        if not callable(table.get("family")):
            return entry
        function, parameters = _without_keywords(table["family"])
        return parameters | table | {"family": self._text_for(function, function_name(function))}

    def in_features(self, entry: object) -> object:
        if isinstance(entry, partial):
            raise InputError("a feature takes no parameters; give a function of the graph alone")
        return self._text_for(entry, function_name(entry)) if callable(entry) else entry

    def _label_of(self, entry: object) -> object:
        """Return what the algorithms call a function, with any parameters that a `partial` gives it."""
        if not callable(entry):
            return entry
        function, parameters = _without_keywords(entry)
        names = (name for name, each in self._named.items() if each is function)
        if (name := next(names, None)) is None:
            raise InputError(
                f"worst_case: {function_name(function)} is not among the algorithms; list it there too"
            )
        return str(Label(name, checked_arguments(parameters), ()))

    def check_hides_nothing(self, algorithms: list[Any]) -> None:
        """Refuse `[greedy, "greedy"]`, where the text would mean the function and not the built-in one."""
        taken = {solver["name"].lower() for solver in self.solvers}
        for entry in algorithms:
            text = _lower_keys(entry, ("name",)).get("name") if isinstance(entry, Mapping) else entry
            name = re.split(r"[(+]", text)[0].strip().lower() if isinstance(text, str) else ""
            if name in taken and standard_spelling(name) in ALGORITHMS:
                raise InputError(f"{name!r} names both your function and a built-in algorithm; rename yours")

    def _text_for(self, function: object, name: str) -> str:
        if self._named.setdefault(name.lower(), function) is not function:
            raise InputError(
                f"two different functions are called {name!r}; rename one, or name each as in "
                '"solvers": [{"name": "other", "function": ...}]'
            )
        text = f"{FUNCTIONS_FILE}:{name}"
        self.carried[text] = partial(carry, function, name)
        return text


def _without_keywords(function: Any) -> tuple[object, dict[str, object]]:
    """Take a `functools.partial` apart into its function and its parameters."""
    if not isinstance(function, partial):
        return function, {}
    if function.args or any(isinstance(value, list | tuple) for value in function.keywords.values()):
        raise InputError("a partial may fix only keywords, each to a number, true, false or text")
    return function.func, dict(function.keywords)


def _lower_keys(table: Mapping[Any, Any], names: tuple[str, ...]) -> dict[str, Any]:
    lowered = {key.lower() if str(key).lower() in names else key: value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError(f"one of the keys {', '.join(names)} is given twice")
    return lowered


def _entries(value: object) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise InputError(f"a key must be text, not {key!r:.80}")
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key, key)


def _toml(value: object, location: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(int(value) if isinstance(value, int) else float(value))
    if isinstance(value, str | os.PathLike):
        text = os.fsdecode(value)
        if re.search("[\ud800-\udfff]", text):
            raise InputError(f"{location}: {text!a:.80} is not Unicode text")
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        given = ((_key(key), each) for key, each in value.items() if each is not None)
        return f"{{ {', '.join(f'{key} = ' + _toml(each, f'{location}.{key}') for key, each in given)} }}"
    if isinstance(value, range) and value and value.step > 0 and _TAKES_RANGES.fullmatch(location):
        return f'"{value.start}..{value[-1]}:{value.step}"'
    if isinstance(value, list | tuple | range) and not value[MAX_LISTED_VALUES:]:
        return f"[{', '.join(_toml(each, f'{location}[{index}]') for index, each in enumerate(value))}]"
    raise InputError(f"{location} must be a number, true, false, text, a list or a dict, not {value!r:.80}")
