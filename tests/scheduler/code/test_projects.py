"""Which files a solver is made of, what changes its identity, and that it loads from those files alone."""

import shutil
import sys
import traceback
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from tspbench.base.errors import InputError
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.workers.execution.errors import UnfitWorkerError
from tspbench.workers.execution.installed import GROUP, installed_algorithms
from tspbench.workers.execution.named_files import NamedFiles
from tspbench.workers.execution.notes import Notes
from tspbench.workers.execution.project_files import users_paths
from tspbench.workers.execution.user_code import user_function

ANSWER = "ANSWER = 42\n"
RETURNS = "\ndef solve(**_):\n    return ANSWER\n"
# Each has the entry file first. All of its files are needed, and none of UNUSED.
PROJECTS = {
    "sibling": {"main.py": "from util import ANSWER", "util.py": ANSWER},
    "chain and cycle": {
        "a/main.py": "HALF = 21\nfrom one import ANSWER",
        "a/one.py": "from two import ANSWER",
        "a/two.py": "import main\nANSWER = 2 * main.HALF",
    },
    "inside a function": {
        "main.py": "def get():\n  import util\n  return util.ANSWER\nANSWER = get()",
        "util.py": ANSWER,
    },
    "package": {
        "main.py": "import lib.deep.leaf\nANSWER = lib.deep.leaf.ANSWER",
        "lib/__init__.py": "",
        "lib/deep/__init__.py": "",
        "lib/deep/leaf.py": "from ..base import ANSWER",
        "lib/base.py": ANSWER,
    },
    "entry in a package": {
        "src/net/solvers/main.py": "from .. import a\nfrom net.b import HALF\nANSWER = a.HALF + HALF",
        "src/net/__init__.py": "",
        "src/net/solvers/__init__.py": "",
        "src/net/a.py": "HALF = 21",
        "src/net/b.py": "HALF = 21",
    },
    "script in a package": {"net/main.py": "from util import ANSWER", "net/util.py": ANSWER},
    "relative, without __init__": {"my-net/main.py": "from .util import ANSWER", "my-net/util.py": ANSWER},
    "from the sweep's folder": {"net/main.py": "from common.util import ANSWER", "common/util.py": ANSWER},
    "star": {
        "main.py": "from lib import *\nANSWER = leaf.ANSWER",
        "lib/__init__.py": "__all__ = ['leaf']",
        "lib/leaf.py": ANSWER,
    },
    "import_module": {
        "main.py": "import importlib\nANSWER = importlib.import_module('util').ANSWER",
        "util.py": ANSWER,
    },
    "named like the standard library": {
        "random.py": "import random\nfrom util import ANSWER\nrandom.shuffle",
        "util.py": ANSWER,
    },
    "named like a loaded library": {"main.py": "from psutil import ANSWER", "psutil.py": ANSWER},
}
UNUSED = {"unused.py": "raise SystemExit", "json.py": "raise SystemExit", "notes.txt": ""}


def found(folder, name="own", *, function=None, command=None, files=()):
    finder = AlgorithmFinder(folder)
    if function or command:
        finder.define("own", function, command, files)
    return finder.find(name).spec, finder.files


def answer(spec, files):
    with user_function(spec, files) as function:
        return function(**spec.parameters)


@pytest.mark.parametrize("kind", PROJECTS)
def test_a_project_is_its_imports_and_runs_without_the_originals(tmp_path, write, kind):
    main, *_ = project = dict(PROJECTS[kind])
    project[main] = f"import json\n{project[main]}{RETURNS}"
    write(project | UNUSED | ({"net/__init__.py": ""} if kind == "script in a package" else {}))
    spec, files = found(tmp_path, f"{main}:solve")
    assert set(spec.files) == set(project)

    elsewhere = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved"))
    assert found(elsewhere, f"{main}:solve")[0].identity == spec.identity
    identities = {spec.identity}
    for name, text in project.items():
        write({name: f"{text}\n# edited"})
        identities.add(found(tmp_path, f"{main}:solve")[0].identity)
    assert len(identities) == len(project) + 1

    shutil.rmtree(tmp_path)
    path, psutil = list(sys.path), sys.modules["psutil"]
    assert answer(spec, files) == 42
    assert (sys.path, sys.modules["psutil"], sys.modules.get("util")) == (path, psutil, None)


def test_two_solvers_each_get_their_own_module_of_one_name(tmp_path, write):
    main = "def solve():\n    import util\n    return util.ANSWER"
    write({"a/main.py": main, "a/util.py": "ANSWER = 1", "b/main.py": main, "b/util.py": "ANSWER = 2"})
    assert [answer(*found(tmp_path, f"{each}/main.py:solve")) for each in "abab"] == [1, 2, 1, 2]


def test_each_set_of_parameters_gets_an_import_of_its_own_in_the_users_process(tmp_path, write):
    write({"main.py": "first = {}\ndef solve(k): return first.setdefault('k', k)"})
    assert [answer(*found(tmp_path, f"main.py:solve(k={k})")) for k in (1, 2, 1)] == [1, 2, 1]


def test_what_the_first_release_stored_keeps_its_identity(tmp_path, write):
    """The digests are those that the first release gave these very files."""
    mine = "import random\nimport numpy\n\ndef solve(weights): ...\n\n"
    mine += 'if __name__ == "__main__":\n    import plots\n'
    write({"sub/mine.py": mine, "program.py": "import sys\n", "data.txt": "1"})
    write({"sub/__init__.py": "", "sub/random.py": "", "sub/plots.py": "", "numpy.py": "import numpy"})
    finder = AlgorithmFinder(tmp_path)
    finder.define("own", "sub/mine.py:solve", None)
    finder.define("program", None, ["python3", "program.py", "data.txt", "{instance}", "{tour}", "{mode}"])
    names = ["sub/mine.py:solve", "own(depth=2, mode='fast')+2opt", "program(mode='fast')"]
    assert [finder.find(name).spec.identity[:16] for name in names] == [
        "d1ec5037ec62d214",
        "9b249f198ef946fa",
        "12345307f2066388",
    ]


def test_listed_files_and_those_that_parameters_name_travel_in_their_layout(tmp_path, write):
    reads = """
        from pathlib import Path
        def solve(model):
            names = [model, "../code/tables/a.txt", Path(__file__).parent / "tables/deep/b.txt", "c1.txt"]
            return "".join(open(name).read() for name in names)
    """
    write({"code/main.py": reads, "code/tables/a.txt": "a", "code/tables/deep/b.txt": "b"})
    write(
        {"code/tables/__pycache__/x.pyc": "", "code/tables/.git/HEAD": "", "code/tables/out/tspbench.db": ""}
    )
    write({"study/c1.txt": "c", "study/models/m.bin": "m"})
    options = {"function": "../code/main.py:solve", "files": ["../code/tables", "c*.txt"]}
    spec, files = found(tmp_path / "study", "own(model='models/m.bin')", **options)
    assert len(spec.files) == 5
    write({"study/models/m.bin": "n"})
    assert found(tmp_path / "study", "own(model='models/m.bin')", **options)[0].identity != spec.identity
    shutil.rmtree(tmp_path)
    here = Path.cwd()
    assert answer(spec, files) == "mabc"
    assert Path.cwd() == here


def test_what_a_run_writes_beside_its_data_is_gone_before_the_next(tmp_path, write):
    spoils = """
        import os
        def solve():
            seen = sorted(set(os.listdir()) - {"__pycache__"}), open("data.txt").read()
            os.makedirs("out/deep")
            open("data.txt", "w").write("spoilt")
            return seen
    """
    write({"main.py": spoils, "data.txt": "whole"})
    spec, files = found(tmp_path, function="main.py:solve", files=["data.txt"])
    assert answer(spec, files) == answer(spec, files) == (["data.txt", "main.py"], "whole")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("main.py:solve(model='@')", {}),
        ("own", {"function": "main.py:solve", "files": ["@"]}),
        ("own", {"command": ["@", "{instance}"]}),
        ("own", {"command": ["program", "--model=@"]}),
        ("own(model='@')", {"command": ["program", "{model}"]}),
    ],
)
def test_a_file_named_by_absolute_path_must_be_the_planned_one(tmp_path, write, name, options):
    write({"main.py": RETURNS, "shared/model": "first"})
    model = tmp_path / "shared/model"

    def plan():
        filled = {
            key: value if key == "function" else [each.replace("@", str(model)) for each in value]
            for key, value in options.items()
        }
        return found(tmp_path, name.replace("@", str(model)), **filled)

    def check_files(spec, files):
        """Do as a worker does around a run that leaves the file alone."""
        named = NamedFiles(spec, files, Notes(tmp_path / "notes", spec.identity), tmp_path)
        named.check()
        named.take_snapshot(tmp_path)
        named.judge(1)

    spec, files = plan()
    assert b"first" not in files.values()
    check_files(spec, files)
    model.write_text("other")
    with pytest.raises(UnfitWorkerError, match="model is not the file that the sweep was submitted with"):
        check_files(spec, files)
    assert plan()[0].identity != spec.identity
    model.unlink()
    with pytest.raises(UnfitWorkerError, match=r"cannot read .*model on this worker"):
        check_files(spec, files)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["python3", "bin/run.py"], {"bin/run.py", "bin/util.py"}),
        (["python3", "-m", "tool"], {"tool/__init__.py", "tool/__main__.py", "tool/core.py"}),
        (["python2", "old.py"], {"old.py"}),
        (["program", "--model=models/{which}.bin"], {"models/big.bin"}),
    ],
)
def test_a_command_brings_the_imports_of_its_scripts(tmp_path, write, command, expected):
    write({"bin/run.py": "if __name__ == '__main__':\n  import util", "bin/util.py": "", "old.py": "print 1"})
    write({"tool/__init__.py": "", "tool/__main__.py": "from . import core", "tool/core.py": ""})
    write({"models/big.bin": "1", "models/small.bin": "2"})
    assert set(found(tmp_path, "own(which='big')", command=command)[0].files) == expected


@pytest.mark.parametrize(
    "argument",
    [
        "{instance},{coordinates},{budget},{depth}",
        "{print}",
        "BEGIN {print $1} /x/ {next}",
        '{"depth": {depth}, "inner": {}}',
        "echo ${HOME} > {tour}",
        r"^[0-9]{3}\p{L}",
        "n = 5; print(f'{n}')",
        "{ name }",
    ],
)
def test_braces_of_a_programs_own_language_are_no_placeholders(tmp_path, argument):
    assert found(tmp_path, "own(depth=1)", command=["program", argument])[0].command[1] == argument


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"command": ["program", "{instnace}"]},
            "unknown placeholder '{instnace}'; did you mean '{instance}'?",
        ),
        ({"command": ["program", "--alpha={alpha}"]}, "give the algorithm a parameter alpha"),
        ({"command": ["sh", "-c", "run {instance} --alpha {alpha} alpha={alpha}"]}, "placeholder '{alpha}'"),
        ({"command": ["program"], "files": ["../outside.txt"]}, "lies outside the sweep file's folder"),
        ({"function": "main.py:solve", "files": ["gone/*.npy"]}, "files: there is no file"),
        ({"function": "main.py:solve", "files": [""]}, "cannot name a file"),
        ({"function": "ma\0in.py:solve"}, "must name a file and a function"),
    ],
)
def test_a_mistake_in_a_solver_is_named(tmp_path, write, options, message):
    write({"study/main.py": RETURNS, "outside.txt": ""})
    with pytest.raises(InputError) as refusal:
        found(tmp_path / "study", **options)
    assert message in str(refusal.value)


def test_an_editable_package_is_identified_by_what_its_solver_imports(tmp_path, write, monkeypatch):
    write({"lab/__init__.py": "", "lab/main.py": f"from .util import ANSWER{RETURNS}", "lab/util.py": ANSWER})
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(installed_algorithms(), "lab", EntryPoint("lab", "lab.main:solve", GROUP))
    spec, files = found(None, "lab")
    write({"lab/plots.py": "unused = 1"})
    assert found(None, "lab")[0].identity == spec.identity
    write({"lab/util.py": "ANSWER = 43"})
    assert found(None, "lab")[0].identity != spec.identity
    with pytest.raises(UnfitWorkerError, match=r"another lab/util\.py"):
        answer(spec, files)
    assert answer(*found(None, "lab")) == 43


def test_a_program_that_only_the_workers_have_is_accepted_with_a_warning(tmp_path, caplog):
    assert found(tmp_path, command=[str(tmp_path / "absent")])[0].pinned == {}
    assert "absent cannot be read on this machine" in caplog.text


def test_a_sweeps_own_name_wins_over_a_built_in_one(tmp_path, write):
    write({"main.py": RETURNS})
    finder = AlgorithmFinder(tmp_path)
    finder.define("PCH", "main.py:solve", None)
    own = finder.find("pch+2opt")
    assert (own.spec.origin, own.spec.label, own.guarantee) == ("file", "PCH+2opt", None)
    with pytest.raises(InputError, match="is taken"):
        finder.define("pch", "main.py:solve", None)


@pytest.mark.parametrize("helper", [True, False])
def test_a_traceback_has_the_users_paths_and_lines(tmp_path, write, helper):
    fails = "\n\ndef solve():\n    return 1 / 0\n"
    write({"my net/main.py": "from util import solve" if helper else fails, "my net/util.py": fails})
    spec, files = found(tmp_path, "my net/main.py:solve")
    with pytest.raises(ZeroDivisionError) as failure:
        answer(spec, files)
    shown = users_paths("".join(traceback.format_exception(failure.value)), spec)
    assert f'File "my net/{"util" if helper else "main"}.py", line 4, in solve\n    return 1 / 0' in shown
