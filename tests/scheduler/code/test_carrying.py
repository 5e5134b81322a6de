"""Functions of scripts and notebook cells, carried as source text and called where the original is not."""

import subprocess
import sys
import textwrap
import tomllib
import traceback
import types
from pathlib import Path

import numpy as np
import pytest

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.file import plan_local
from tspbench.scheduler.sweeps.from_python import write_sweep
from tspbench.workers.execution.anytime.declaration import declared_needs
from tspbench.workers.execution.project_files import users_paths
from tspbench.workers.execution.user_code import user_function

GRAPHS = {"family": "uniform", "sizes": 5}
HELPERS = "class Model:\n    size = 40\nmodel = Model()\ndef two():\n    return 2\n"
# In each, `solve()` is 42.
SCRIPTS = {
    "values": """
        import math
        from pathlib import Path
        import numpy as np
        TABLE, LIMIT, NAMES = np.arange(8.0), {"a": (math.inf, None, 2j, b"x")}, {"x", "y"}
        STEP, DATA, NAME = np.int64(2), Path(__file__).parent / "data.txt", "data.txt"
        def solve():
            assert LIMIT["a"][0] > 1e308 and NAMES == {"x", "y"} and type(STEP) is np.int64
            return TABLE.sum() + STEP + int(DATA.read_text()) + int(open(NAME).read())
    """,
    "other functions": """
        from random import shuffle
        from numpy import sqrt as root
        def even(n): return n == 0 or odd(n - 1)
        def odd(n): return n != 0 and even(n - 1)
        MOVES = [even, lambda n: n * 4]
        def solve():
            shuffle([])
            return MOVES[0](10) + MOVES[1](10) + root(1)
    """,
    "classes": """
        from dataclasses import dataclass
        import enum
        class Base:
            def twin(self): return Derived()
        class Derived(Base):
            @property
            def size(self): return Settings().size + Mode.FAST.value
        class Mode(enum.Enum):
            FAST = 2
        size = 40
        @dataclass
        class Settings:
            size: int = size
        def solve(): return Base().twin().size
    """,
    "records": """
        import enum, typing
        class Mode(enum.Enum):
            FAST = 2
        class Settings(typing.NamedTuple):
            mode: Mode
            size: int
        SETTINGS = Settings(Mode.FAST, 40)
        def solve(): return SETTINGS.size + SETTINGS.mode.value
    """,
    "closure": '''
        def make(extra):
            def inner():
                text = """a
                b"""
                return len(text) + extra
            return inner
        solve = make(31)
    ''',
    "defaults as they were": """
        é = 40
        def solve(a=é, *, b=[
                é - 38]): return a + b[0]
        é = 0
    """,
    "one lambda of several": "pair = [lambda: 1, (lambda k: lambda: k + 2)(40), lambda: 3]\nsolve = pair[1]",
    "decorators": """
        import functools
        def doubled(function):
            @functools.wraps(function)
            def wrapper(): return FACTOR * function()
            return wrapper
        FACTOR = 2
        @functools.cache
        @doubled
        def solve(): return 21
    """,
    "local modules": "from helpers import model\nimport helpers as h\nsolve = lambda: model.size + h.two()",
    "in a module": "from answers import solve",
    "submodule": "import xml.dom.minidom\ndef solve(): return xml.dom.minidom.Node.TEXT_NODE + 39",
    "lazy annotations": "from __future__ import annotations\ndef solve(a: Missing = 42) -> Gone: return a",
    "attributes that were set later": """
        import random, tspbench
        RATE, SHARED = 10, []
        class Config:
            rate, steps, table, generators = RATE, 0, SHARED, [random.Random()]
            def extra(self): return 0
        def extra(self): return 1
        RATE, Config.steps, Config.extra = 0, 20, extra
        @tspbench.solver
        def solve():
            SHARED.append(4)
            return Config.rate + Config.steps + Config().extra() + Config.table[0] + solve.bonus
        solve.bonus = 7
    """,
    "a name like that of a default": "_default_size = 42\ndef solve(): return _default_size",
    "shared list": "a = b = []\ndef solve():\n    a.append(42)\n    return b[0]",
}


@pytest.fixture
def script(tmp_path, write, monkeypatch):
    """Run a text as the main script, and return its names."""
    write({"helpers.py": HELPERS, "answers.py": "import helpers\ndef solve(): return 40 + helpers.two()"})
    write({"data.txt": "6"})
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def run(text, name="script.py"):
        write({name: text})
        main = types.ModuleType("__main__")
        main.__file__ = str(tmp_path / name)
        monkeypatch.setitem(sys.modules, "__main__", main)
        exec(compile(textwrap.dedent(text), main.__file__, "exec"), vars(main))
        return main

    yield run
    for name in ("helpers", "answers"):
        sys.modules.pop(name, None)


def planned(*algorithms, **keys):
    return plan_local({"name": "test", "algorithms": algorithms, "graphs": GRAPHS} | keys)


def call(plan):
    with user_function(plan.algorithms[0].spec, plan.files) as function:
        return function()


@pytest.mark.parametrize("kind", SCRIPTS)
def test_a_function_gives_the_same_answer_from_its_source_text(script, tmp_path, kind):
    main = script(SCRIPTS[kind])
    plan = planned(main.solve)
    assert planned(main.solve).fingerprint == plan.fingerprint
    assert main.solve() == 42
    for file in tmp_path.glob("*.*"):
        file.unlink()
    vars(main).clear()
    assert call(plan) == 42


def test_a_file_that_is_named_inside_a_dict_travels_too(script, tmp_path):
    plan = planned(
        script("CONFIG = {'files': ['data.txt']}\ndef solve(): return open(*CONFIG['files']).read()").solve
    )
    (tmp_path / "data.txt").unlink()
    assert call(plan) == "6"


def test_a_solver_keeps_its_mark_and_its_attributes(script):
    text = "import tspbench\ndef solve(): return solve.rate\nsolve.rate = 42\n"
    plan = planned(script(text + "tspbench.solver(solve, needs='points')").solve)
    with user_function(plan.algorithms[0].spec, plan.files) as function:
        assert (function(), declared_needs(function)) == (42, "points")


def test_the_identity_follows_what_a_function_uses_and_nothing_else(script, write):
    def identity(text, name):
        return planned(script(text, name).solve).algorithms[0].spec.identity

    text = "import helpers\nRATE = 1\ndef solve(): return RATE * helpers.two()\n"
    first = identity(text, "a.py")
    assert identity(f"\n\nOTHER = object()\n{text}print", "b.py") == first
    assert identity(text + "RATE = 2", "c.py") != first
    write({"helpers.py": HELPERS + "# edited"})
    assert identity(text, "d.py") != first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "import threading\nlock = threading.Lock()\ndef step(): lock\ndef solve(): step()",
            "solve uses step, which uses lock, which is an object of type lock, so it cannot be sent to "
            "workers; move the code that makes lock into a file",
        ),
        ("things = [object()]\ndef solve(): things", "things, which holds an object of type object"),
        ("loop = []\nloop.append(loop)\ndef solve(): loop", "loop, which holds itself"),
        ("import functools\ndef slow(): ...\nsolve = functools.cache(slow)", "wrapped by a call"),
        ("def twice(f):\n  return lambda: 2 * f()\n@twice\ndef solve(): ...", "does not use functools.wraps"),
        ("def make(n):\n  def f():\n    nonlocal n\n  return f\nsolve = make(1)", "cannot stand outside"),
        ("exec('def solve(): ...')", "no source text"),
        ("class Solver:\n  def __call__(self): ...\nsolve = Solver()", "is an object of type Solver"),
        (
            "def make(n): return lambda: n\na, b = make(1), make(2)\ndef solve(): a() + b()",
            "needs the name n",
        ),
    ],
)
def test_what_cannot_travel_is_named(script, text, message):
    with pytest.raises(InputError) as refusal:
        planned(script(text).solve)
    assert message in str(refusal.value)


def test_a_script_that_was_edited_since_it_started_is_not_taken_for_the_running_one(script, write):
    solve = script("def solve(): return a + b").solve
    write({"script.py": "def solve(): return a - b"})
    with pytest.raises(InputError, match="edited after Python had read it"):
        planned(solve)


def test_a_traceback_has_the_lines_of_the_script(script):
    plan = planned(script("\n\n\ndef solve():\n    return step()\n\n\ndef step():\n    return 1 / 0").solve)
    with pytest.raises(ZeroDivisionError) as failure:
        call(plan)
    shown = users_paths("".join(traceback.format_exception(failure.value)), plan.algorithms[0].spec)
    assert 'File "script.py", line 5, in solve\n    return step()' in shown
    assert 'File "script.py", line 9, in step\n    return 1 / 0' in shown


def test_functions_stand_wherever_a_name_may(script):
    main = script(
        "from functools import partial\ndef greedy(w, depth=0): ...\ndeep = partial(greedy, depth=9)"
    )
    plan = planned(
        main.greedy,
        {"name": main.greedy, "depth": range(1, 3), "repetitions": np.int64(2)},
        main.deep,
        "other+2opt",
        solvers=[{"name": "other", "function": main.greedy, "files": [Path("data.txt")]}],
    )
    assert [(each.spec.label, each.repetitions, each.spec.has_data) for each in plan.algorithms] == [
        ("greedy", 1, False),
        ("greedy(depth=1)", 2, False),
        ("greedy(depth=2)", 2, False),
        ("greedy(depth=9)", 1, False),
        ("other+2opt", 1, True),
    ]
    with pytest.raises(InputError, match="both your function and a built-in"):
        planned(main.greedy, "greedy")
    with pytest.raises(InputError, match="two different functions are called 'lambda'"):
        planned(lambda w: 1, lambda w: 2)


def test_a_dict_becomes_the_sweep_file_that_says_the_same():
    sweep = {
        "name": 'a"\\\n\x7f😀',
        "odd key": {"x": (1.5, True, np.float32(2)), "gone": None},
        "budget": None,
    }
    graphs = {"sizes": range(10, 35, 10), "seeds": np.arange(2)}
    assert tomllib.loads(write_sweep(sweep | {"graphs": graphs}).text) == {
        "name": sweep["name"],
        "odd key": {"x": [1.5, True, 2.0]},
        "graphs": [{"sizes": "10..30:10", "seeds": [0, 1]}],
    }
    with pytest.raises(InputError, match=r"algorithms\[0\]\.model must be a number"):
        planned({"name": "pch", "model": object()})


@pytest.mark.heavy
def test_cells_are_carried_as_they_were_last_run(tmp_path):
    pytest.importorskip("IPython")
    cells = [
        "from typing import NamedTuple\nclass Step(NamedTuple):\n    size: int = 1",
        "%time x = 1\nclass Step(NamedTuple):\n    size: int = 21",
        "import numba\n@numba.njit\ndef double(n): return 2 * n",
        "def solve():\n    return double(Step().size)",
    ]
    program = f"""
        from IPython.core.interactiveshell import InteractiveShell
        from tests.scheduler.code.test_carrying import call, planned
        shell = InteractiveShell.instance()
        for cell in {cells!r}:
            shell.run_cell(cell, store_history=True).raise_error()
        plan = planned(shell.user_ns["solve"])
        print(call(plan), plan.algorithms[0].spec.excerpts[0].source)
    """
    environment = {"IPYTHONDIR": str(tmp_path)}
    command = [sys.executable, "-c", textwrap.dedent(program)]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[3], env=environment, capture_output=True, text=True
    )
    assert done.stdout.endswith("42 <cell that defines solve>\n"), done.stdout + done.stderr
