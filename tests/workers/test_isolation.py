"""What one run may not leave to the next, and what is recorded of it, in real solver processes."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import tspbench
from tests.cluster import wait_for
from tests.workers.slots import is_running
from tspbench.protocol.jobs import GraphSource

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands daemons to their ancestor")

LEAVES = """
    import ctypes, multiprocessing, os, subprocess, tempfile, time
    from pathlib import Path
    held = []

    def daemon(megabytes=0):
        reader, writer = os.pipe()
        if child := os.fork():
            os.waitpid(child, 0)
            return int(os.read(reader, 20))
        os.setsid()
        if not os.fork():
            os.write(writer, b"%d" % os.getpid())
            hoard = b"x" * (megabytes << 20)
            time.sleep(600)
        os._exit(0)

    def solve(weights, mode):
        if "TSPBENCH_WARM_UP" in os.environ:
            return range(len(weights))
        assert os.listdir(tempfile.gettempdir()) == []
        earlier = Path(os.environ["NOTE"]).read_text().split()
        assert mode == "holds" or not [pid for pid in earlier if os.path.exists(f"/proc/{pid}")]
        tempfile.mkdtemp()
        Path(tempfile.gettempdir(), "litter").touch()
        if mode == "holds":
            held.append(subprocess.Popen(["sleep", "600"]))
            print(len(held))
            return range(len(weights))
        process = multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,))
        process.start()
        pids = [daemon(300 * (mode == "hoards")), subprocess.Popen(["sleep", "600"]).pid, process.pid]
        Path(os.environ["NOTE"]).write_text(" ".join(map(str, pids)))
        if mode == "crashes":
            ctypes.string_at(0)
        time.sleep(0.002 if mode == "returns" else 600)
        return range(len(weights))
"""
POOL = """
    import multiprocessing, os, time
    pools = {}

    def burn(seconds):
        end = time.process_time() + seconds
        while time.process_time() < end:
            pass
        return os.getpid()

    def solve(weights, method):
        if method not in pools:
            pools[method] = multiprocessing.get_context(method).Pool(1)
        print(pools[method].apply(burn, [0.05 * ("TSPBENCH_WARM_UP" not in os.environ)]))
        return range(len(weights))
"""


@pytest.fixture
def note(slot, monkeypatch):
    slot.write("note", "")
    slot.write("mine.py", LEAVES)
    monkeypatch.setenv("NOTE", str(slot.folder / "note"))
    return lambda: [int(pid) for pid in (slot.folder / "note").read_text().split()]


def test_solvers_in_one_batch_share_no_module_and_no_state_but_each_keeps_its_process(slot):
    for name in "ab":
        slot.write(f"{name}/util.py", f"NAME = {name!r}")
        slot.write(
            f"{name}/main.py",
            """
            import os, numpy, util
            def solve(weights):
                numpy.seen = getattr(numpy, "seen", set()) | {util.NAME}
                print(*numpy.seen, os.getpid())
                return range(len(weights))
            """,
        )
    results = slot.run("a/main.py:solve", "b/main.py:solve", sizes=range(9, 29))
    results += slot.run("a/main.py:solve", "b/main.py:solve")
    [first], [second] = ({result.output for result in results[start::2]} for start in (0, 1))
    assert (first.split()[:-1], second.split()[:-1]) == (["a"], ["b"])


def test_a_users_family_makes_its_graphs_in_a_process_that_no_solver_sees(slot):
    slot.write(
        "family.py",
        """
        import numpy as np
        np.touched = True
        def line(size, seed):
            assert size != 10, "not ten"
            return np.arange(2.0 * size).reshape(size, 2) * [1, 0]
        """,
    )
    slot.write("mine.py", "import numpy as np\nsolve = lambda w: hasattr(np, 'touched') or range(len(w))")
    source = GraphSource(family="line", code=slot.finder.find("family.py:line").spec)
    results = slot.run("mine.py:solve", "dmst", sizes=[9, 10, 11], source=source)
    assert [result.weight for result in results] == [32, 32, None, None, 40, 40]
    assert results[0].graph_digest == results[1].graph_digest != results[4].graph_digest
    assert all(
        "family.py:line made no graph" in each.error and "not ten" in each.error for each in results[2:4]
    )


@only_linux
def test_no_process_and_no_file_outlives_its_run_however_that_ends(slot, note):
    endings = {"returns": "ok", "hoards": "memory", "crashes": "error", "sleeps": "timeout"}
    for mode, status in endings.items():
        limits = {"seconds": 1} if mode == "sleeps" else {"memory_mb": 250}
        results = slot.run(
            f'mine.py:solve(mode="{mode}")', sizes=[9, 10, 11] if status == "ok" else [9], **limits
        )
        assert {result.status for result in results} == {status}, results
        wait_for(lambda: not any(map(Path.exists, (Path(f"/proc/{pid}") for pid in note()))), "their end")
        assert not list(slot.scratch.rglob("litter"))


@only_linux
def test_a_daemon_and_the_scratch_folder_go_when_the_slot_is_killed(slot, note):
    script = (
        "import sys, pathlib, tests.workers.slots as slots\n"
        "slots.TestSlot(pathlib.Path(sys.argv[1])).run('mine.py:solve(mode=\"sleeps\")')"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, slot.folder], cwd=Path(__file__).parents[2]
    ) as worker:
        try:
            pids = wait_for(note, "the daemon")
        finally:
            worker.kill()
    wait_for(lambda: not any(map(is_running, pids)) and not list(slot.scratch.rglob("litter")), "their end")


def test_a_plain_function_keeps_its_files_in_the_workers_folder_and_a_decorated_one_leaves_none(
    slot, monkeypatch
):
    monkeypatch.chdir(slot.folder)
    slot.write("unlisted.txt", "read")
    slot.write(
        "mine.py",
        """
        import pathlib, tspbench
        def plain(weights):
            pathlib.Path("kept.txt").write_text(pathlib.Path("unlisted.txt").read_text())
            return range(len(weights))
        @tspbench.solver
        def decorated(problem):
            pathlib.Path("litter").touch()
            return range(problem.size)
        """,
    )
    assert [result.status for result in slot.run("mine.py:plain", "mine.py:decorated")] == ["ok", "ok"]
    assert (slot.folder / "kept.txt").read_text() == "read"
    assert not list(slot.folder.rglob("litter"))


def test_children_that_a_solver_holds_on_to_do_not_pile_up(slot, note):
    results = slot.run('mine.py:solve(mode="holds")', sizes=range(9, 15))
    assert [int(result.output) for result in results] == [1, 2, 3, 4, 1, 2]


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_pool_that_a_solver_keeps_goes_on_working_and_its_time_counts(slot, method):
    slot.write("mine.py", POOL)
    results = slot.run(f'mine.py:solve(method="{method}")', sizes=range(9, 15))
    assert len({result.output for result in results}) == 1, results
    assert all(0.05 <= result.cpu_seconds < 0.1 for result in results), results


def test_each_run_has_the_end_of_its_own_output_and_the_packages_imported_by_then(slot):
    slot.write(
        "mine.py",
        """
        import os, psutil
        print("importing")
        def solve(weights):
            if len(weights) == 10:
                import dateutil
                os.write(2, b"x" * 200_000 + b"\\xff the end")
            elif len(weights) != 11:
                print("size", len(weights))
            return range(len(weights))
        """,
    )
    short, long, silent = slot.run("mine.py:solve", sizes=[9, 10, 11])
    assert (short.output, silent.output) == ("size 9\n", None)
    assert long.output == "[...]" + "x" * 1991 + "\ufffd the end"
    assert short.packages == f"numpy {version('numpy')}, psutil {version('psutil')}"
    assert f"python-dateutil {version('python-dateutil')}" in long.packages


def test_numba_and_torch_are_seeded_even_if_they_are_imported_during_the_run(slot, monkeypatch):
    slot.write("site/torch.py", "def manual_seed(seed):\n    print('torch', seed)")
    monkeypatch.setenv("PYTHONPATH", str(slot.folder / "site"))
    slot.write(
        "mine.py",
        """
        import functools, os, numpy as np
        @functools.cache
        def compiled():
            import numba, torch
            return numba.njit(lambda: np.random.random())
        def solve(weights):
            if "TSPBENCH_WARM_UP" not in os.environ:
                print(compiled()())
            return range(len(weights))
        """,
    )
    results = slot.run("mine.py:solve(seed=5)", sizes=[9, 10])
    assert [result.output for result in results] == [f"torch 5\n{np.random.RandomState(5).random()}\n"] * 2


def test_a_tour_in_a_reused_array_is_not_overwritten_by_calls_that_are_repeated_for_timing(slot):
    slot.write(
        "mine.py",
        """
        import numpy
        tour = numpy.arange(9)
        def solve(weights):
            tour[:] = numpy.random.permutation(9)
            return tour
        """,
    )
    first_draw = tspbench.generate("euclidean", 9).tour_weight(np.random.RandomState(0).permutation(9))
    slot.finder.define("mine", "mine.py:solve", None, stateless=True)
    assert {result.weight for result in slot.run("mine", sizes=[9] * 5)} == {first_draw}


def test_what_a_module_draws_as_it_is_imported_is_the_same_in_every_process(slot):
    slot.write("mine.py", "import numpy\nDRAWN = numpy.random.random()\ndef solve(weights): print(DRAWN)")
    assert slot.run("mine.py:solve")[0].output == f"{np.random.RandomState(0).random()}\n"


def test_a_function_that_lacks_the_decorator_is_told_so(slot):
    slot.write("mine.py", "def solve(problem): problem.report(range(9))")
    assert "only with @tspbench.solver above it" in slot.run("mine.py:solve")[0].error


def test_a_solver_that_walks_a_set_of_strings_gives_the_same_tour_in_every_process(slot, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    slot.write("sets.py", "def solve(w):\n    return [int(v) for v in set(map(str, range(len(w))))]")
    [first] = slot.run("sets.py:solve")
    slot.runner.stop()
    [second] = slot.run("sets.py:solve")
    assert (first.status, first.tour) == ("ok", second.tour)
