"""The shape of the source: imports point down, SQL stays in the store, and nothing unpickles."""

import ast
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# From the top down. The parts of one level do not know each other.
LEVELS = [
    ["tspbench"],
    ["dashboard"],
    ["scheduler"],
    ["results"],
    ["store", "workers"],
    ["protocol"],
    ["solvers"],
    ["instances"],
    ["base"],
]
LAYERS = [layer for level in LEVELS for layer in level]


def sources(layer):
    files = [
        file for file in (ROOT / layer).rglob("*.py") if file.resolve().is_relative_to(ROOT.resolve() / layer)
    ]
    assert files
    return files


@cache
def import_statements(file):
    return [
        node
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]


def imports(file):
    for node in import_statements(file):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        else:
            assert not node.level, f"{file}: the kernel cache follows only absolute imports"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(module):
    top, second, *_ = [*module.split("."), ""]
    assert top not in LAYERS[1:], f"{module} must be imported through tspbench"
    return (second if second in LAYERS else top) if top == "tspbench" else None


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_only_point_down(layer):
    depth = next(depth for depth, level in enumerate(LEVELS) if layer in level)
    above = {other for level in LEVELS[: depth + 1] for other in level} - {layer}
    assert [
        (file, name) for file in sources(layer) for name in imports(file) if layer_of(name) in above
    ] == []


def test_only_the_store_speaks_sql_and_nothing_uses_pickle():
    for file in (file for layer in LAYERS for file in sources(layer)):
        used = {name.split(".")[0] for name in imports(file)}
        # Compiled kernels are in numba's format, and come only from a folder that belongs to the user.
        allowed = {"pickle"} if file.match("base/kernel*.py") else set()
        # This one only watches the processes that a solver starts.
        allowed |= {"multiprocessing"} if file.name == "helper_failures.py" else set()
        assert not used & ({"pickle", "marshal", "shelve", "multiprocessing"} - allowed), file
        if not file.is_relative_to(ROOT / "store"):
            assert "sqlite3" not in used, file
            assert not re.search(r"\b(SELECT|INSERT INTO|DELETE FROM) ", file.read_text()), file


@pytest.mark.heavy
def test_the_benchmarks_need_none_of_the_test_tools():
    """`make bench` does not install them, but borrows helpers from the tests."""
    names = {name for file in (ROOT / "benchmarks").glob("*.py") for name in imports(file)}
    helpers = {module for name in names for module in (name, name.rpartition(".")[0])}
    helpers = [each for each in helpers if (ROOT / f"{each.replace('.', '/')}.py").is_file()]
    helpers = [each for each in helpers if each.startswith("tests.")]
    assert helpers
    hide = "import sys; sys.modules.update(pytest=None, playwright=None, hypothesis=None)"
    subprocess.run([sys.executable, "-c", f"{hide}; import {', '.join(helpers)}"], cwd=ROOT, check=True)
