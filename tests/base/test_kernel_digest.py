"""A kernel's name in the cache changes with all that can change its code, and with nothing else."""

import cProfile

import numba
import pytest

from tspbench.base import kernel_digest
from tspbench.base.kernel import kernel
from tspbench.base.kernel_digest import entry_name
from tspbench.solvers.primitives.dispatch import by_type

SOURCE = """
from typing import NamedTuple
import numpy as np
LIMIT, TABLE, UNUSED = 3, np.array([1, 2]), 5
class Pair(NamedTuple):
    first: int
    second: int
@kernel
def inner(x, step=1):
    return inner(x - step) if x else sum([LIMIT for _ in TABLE])
def make(scale):
    return kernel(lambda x: x * scale)
scaled = make(2)
@kernel
def of_pair(pair: Pair):
    return pair.second + 10
@kernel
def of_array(array: np.ndarray):
    return array[0] + 20
either = by_type(of_pair, of_array)
@kernel(fastmath=False)
def outer(x):
    return Pair(inner(x), scaled(x)).first + np.floor(x) + either(Pair(x, x)) + either(TABLE)
@kernel
def unrelated():
    return 7
"""


def name(source, types=(numba.int64,), file="<none>"):
    namespace = {"kernel": kernel, "by_type": by_type, "__name__": "toy"}
    exec(compile(source, file, "exec"), namespace)
    return entry_name(namespace["outer"], types)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 3,", "= 4,"),
        ("= 3,", "= 3.0,"),
        ("[1, 2]", "[1, 3]"),
        ("step=1", "step=2"),
        ("x - step", "x + step"),
        ("make(2)", "make(3)"),
        ("fastmath=False", "fastmath=True"),
        ("np.floor", "np.ceil"),
        ("+ 10", "+ 11"),
        ("+ 20", "+ 21"),
        ("first: int\n    second", "second: int\n    first"),
    ],
)
def test_an_edit_that_a_kernel_can_feel_renames_it(old, new):
    assert name(SOURCE.replace(old, new)) != name(SOURCE)


@pytest.mark.parametrize(("old", "new"), [(", 5", ", 6"), ("return 7", "return 8"), ("@", "# moved\n@")])
def test_any_other_edit_keeps_its_name(old, new):
    assert old in SOURCE
    assert name(SOURCE.replace(old, new)) == name(SOURCE)


def test_calling_a_kernel_under_a_profiler_keeps_its_name():
    double = numba.njit(lambda x: 2 * x)
    before = entry_name(double, [numba.int64])
    with cProfile.Profile():
        assert (double(1), double(2)) == (2, 4)
    assert entry_name(double, [numba.int64]) == before


def test_argument_types_count():
    assert name(SOURCE, [numba.float64]) != name(SOURCE)


def test_an_imported_module_that_extends_numba_counts_as_a_whole(tmp_path, monkeypatch):
    def name_beside(folder, imported):
        (tmp_path / folder).mkdir()
        monkeypatch.setattr(kernel_digest, "PACKAGE", tmp_path / folder)
        (tmp_path / folder / "other.py").write_text(imported)
        (tmp_path / folder / "toy.py").write_text("import tspbench.other")
        return name(SOURCE, file=str(tmp_path / folder / "toy.py"))

    extending = "from numba.extending import overload_method\n"
    assert name_beside("a", "x = 1") == name_beside("b", "x = 2")
    assert name_beside("c", extending + "x = 1") != name_beside("d", extending + "x = 2")
