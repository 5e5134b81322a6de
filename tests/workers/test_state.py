"""No result depends on earlier runs on the same graph, with other parameters or in other sweeps."""

import os
import sys
from pathlib import Path

import psutil
import pytest

from tests.cluster import wait_for
from tests.workers.slots import batch_of, is_running
from tspbench.protocol.jobs import GraphSource
from tspbench.workers.slots import solver_pool

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only on Linux are runs done in copies")

# Prints how often it has met the graph, and which import it comes from.
COUNTS = """
    import collections, os, threading
    IMPORT, met = os.urandom(8).hex(), collections.Counter()
    {setup}
    def solve(weights, k=0):
        met[weights.tobytes()] += 1
        print(met[weights.tobytes()], IMPORT, os.getpid())
        return range(len(weights))
"""
IDLE_THREAD = "threading.Thread(target=threading.Event().wait).start()"
EUCLIDEAN = GraphSource(family="euclidean")


def printed(results, place):
    assert {result.status for result in results} == {"ok"}, results
    return [result.output.split()[place] for result in results]


@pytest.mark.parametrize(("setup", "imports"), [("", 1), (IDLE_THREAD, 3)])
def test_a_solver_never_meets_a_graph_twice_and_is_imported_again_only_if_it_cannot_be_copied(
    slot, setup, imports
):
    slot.write("mine.py", COUNTS.format(setup=setup))
    results = slot.run("mine.py:solve", sizes=[8, 9, 10], repetitions=2) + slot.run(
        "mine.py:solve", sizes=[9]
    )
    assert printed(results, 0) == ["1"] * 7
    assert len(set(printed(results, 1))) == (imports if sys.platform == "linux" else 3)
    assert {result.repeats for result in results} == {1}


def test_the_same_graph_from_another_source_or_with_a_suffix_is_not_met_again(slot):
    slot.write("mine.py", COUNTS.format(setup=""))
    slot.write(
        "family.py", "import tspbench\ndef same(size, seed): return tspbench.generate('uniform', size)"
    )
    code = slot.finder.find("family.py:same").spec
    batch = batch_of([slot.finder.find("mine.py:solve").spec], [9], GraphSource(family="same", code=code))
    jobs = [batch.jobs[0]._replace(id=seed, seed=seed) for seed in range(3)]
    results = slot.results(batch.model_copy(update={"jobs": jobs}))
    results += slot.run("mine.py:solve", "mine.py:solve+2opt")
    assert printed(results, 0) == ["1"] * 5


def test_another_sweep_finds_nothing_of_the_first_on_any_graph(slot):
    slot.write(
        "mine.py", "seen = []\ndef solve(w):\n print(30 in seen); seen.append(len(w)); return range(len(w))"
    )
    first = slot.run("mine.py:solve", sizes=[30, 31], sweep="long")
    assert printed(first + slot.run("mine.py:solve", sizes=[29], sweep="short"), 0) == [
        "False",
        "True",
        "False",
    ]


@pytest.mark.parametrize(
    ("holder", "remember"),
    [
        ("import numpy; held = numpy.zeros(10**6, int)", "held[3] = held[3] or k; return held[3]"),
        ("import json", "json.k = getattr(json, 'k', k); return json.k"),
    ],
)
def test_what_a_call_leaves_anywhere_never_reaches_other_parameters(slot, holder, remember):
    slot.write("util.py", f"{holder}\ndef remembered(k): {remember}")
    slot.write("mine.py", "import util\ndef solve(w, k): print(util.remembered(k)); return range(len(w))")
    assert printed(slot.run("mine.py:solve(k=1)", "mine.py:solve(k=2)", sizes=[9, 10]), 0) == ["1", "2"] * 2


def test_a_familys_table_never_reaches_its_other_parameters(slot):
    slot.write(
        "family.py",
        """
        first = {}
        def line(size, seed, step):
            return [(first.setdefault("step", step) * i, 0) for i in range(size)]
        """,
    )
    code = slot.finder.find("family.py:line").spec
    sources = {step: GraphSource(family="line", code=code, parameters={"step": step}) for step in (1, 2)}
    batch = batch_of([slot.finder.find("dmst").spec], [5], sources[1])
    jobs = [batch.jobs[0]._replace(id=step, source=step) for step in sources]
    assert [
        each.weight for each in slot.results(batch.model_copy(update={"jobs": jobs, "sources": sources}))
    ] == [8, 16]


def test_a_stateless_solver_has_one_process_for_all_parameters_repetitions_and_sweeps(slot):
    slot.write("mine.py", COUNTS.format(setup=""))
    slot.finder.define("mine", "mine.py:solve", None, stateless=True)
    results = slot.run("mine(k=1)", "mine(k=2)", repetitions=2) + slot.run("mine(k=3)", sweep="other")
    assert len(set(printed(results, 2))) == 1


@pytest.mark.parametrize("is_stateless", [True, False])
@pytest.mark.parametrize("pause", [0, 0.002])
def test_a_thread_that_a_run_leaves_at_work_meets_no_other_run(slot, is_stateless, pause):
    slot.write(
        "mine.py",
        f"""
        import threading, time
        def spin():
            while True:
                sum(range(50_000))
                time.sleep({pause})
        def solve(weights):
            print(threading.active_count())
            threading.Thread(target=spin, daemon=True).start()
            return range(len(weights))
        """,
    )
    slot.finder.define("mine", "mine.py:solve", None, stateless=is_stateless)
    results = slot.run("mine", sizes=[400, 401])
    assert printed(results, 0) == ["1", "1"]
    assert all("left a thread or a process at work" in result.note for result in results)


def test_a_task_that_a_run_leaves_in_its_pool_meets_no_other_run_but_an_idle_pool_is_kept(slot):
    slot.write(
        "mine.py",
        """
        import os
        from concurrent.futures import ThreadPoolExecutor
        pool = ThreadPoolExecutor(1)
        def spin():
            while True:
                pass
        def solve(weights):
            print(pool.submit(os.getpid).result(timeout=60))
            if len(weights) == 11:
                pool.submit(spin)
            return range(len(weights))
        """,
    )
    first, second, third, fourth = printed(slot.run("mine.py:solve", sizes=[9, 10, 11, 12]), 0)
    assert first == second == third != fourth


def test_a_function_that_numba_runs_in_parallel_survives_being_renewed(slot):
    slot.write(
        "mine.py",
        """
        import numba, numpy as np
        totals = numba.njit(lambda weights: (weights * 2).ravel(), parallel=True)
        def solve(weights):
            return np.argsort(totals(weights)[: len(weights)])
        """,
    )
    assert [result.error for result in slot.run("mine.py:solve")] == [None]


@only_linux
def test_a_page_that_processes_share_counts_once_and_their_own_pages_add_up(slot):
    slot.write(
        "mine.py",
        """
        import multiprocessing, os, time
        MODEL = b"x" * 150_000_000
        def work(megabytes):
            own = b"x" * (megabytes << 20)
            time.sleep(600 if megabytes else 0.6)
        def solve(weights):
            if "TSPBENCH_WARM_UP" not in os.environ:
                with multiprocessing.get_context("fork").Pool(4) as pool:
                    pool.map(work, [40 * (len(weights) == 10)] * 4, 1)
            return range(len(weights))
        """,
    )
    assert [each.status for each in slot.run("mine.py:solve", sizes=[9, 10], memory_mb=100)] == [
        "ok",
        "memory",
    ]


def test_a_large_model_stays_loaded_but_a_leak_ends_its_process(slot, monkeypatch):
    monkeypatch.setattr(solver_pool, "LEAKED_BYTES", 30_000_000)
    monkeypatch.setattr(slot.runner._pool, "_kept_bytes", 1)
    slot.write(
        "mine.py",
        """
        import os
        held = [b"x" * 100_000_000]
        def solve(weights):
            held.append(b"x" * 50_000_000 * (len(weights) == 11))
            print(os.getpid())
            return range(len(weights))
        """,
    )
    first, second, third, fourth = (
        slot.run("mine.py:solve", sizes=[size])[0].output for size in range(9, 13)
    )
    assert first == second == third != fourth


def test_a_process_ends_when_its_code_is_replaced_or_its_sweep_is_over(slot):
    def process(sweep, version, others=()):
        slot.write("mine.py", COUNTS.format(setup=f"VERSION = {version}"))
        slot.finder = type(slot.finder)(slot.folder)
        batch = batch_of([slot.finder.find("mine.py:solve").spec], [9], EUCLIDEAN, sweep)
        return int(printed(slot.results(batch.model_copy(update={"other_sweeps": list(others)})), 2)[0])

    pids = [process("a", 1), process("a", 2), process("b", 3, others=["a"])]
    assert list(map(is_running, pids)) == [False, True, True]
    pids.append(process("c", 4, others=["b"]))
    assert list(map(is_running, pids)) == [False, False, True, True]


@only_linux
def test_a_copy_that_exits_with_any_status_fails_its_run_and_nothing_hangs(slot):
    slot.write("mine.py", "import os\ndef solve(w): return os._exit(117) if len(w) == 9 else range(len(w))")
    assert [result.status for result in slot.run("mine.py:solve", sizes=[9, 10])] == ["error", "ok"]
    slot.runner.stop()
    assert not [
        each for each in psutil.Process(os.getpid()).children() if str(slot.scratch) in str(each.cmdline())
    ]


@only_linux
def test_a_copy_is_renewed_although_its_pool_replaces_every_process_that_ends(slot):
    slot.write(
        "mine.py",
        """
        import multiprocessing, os
        pools = []
        def solve(weights):
            if "TSPBENCH_WARM_UP" not in os.environ:
                pools.append(multiprocessing.get_context("fork").Pool(4))
                print(*(each.pid for each in multiprocessing.active_children()))
            return range(len(weights))
        """,
    )
    *renewed, _ = slot.run("mine.py:solve", repetitions=10)
    pids = [int(pid) for result in renewed for pid in result.output.split()]
    assert len(pids) == 9 * 4
    assert not any(map(is_running, pids))


@only_linux
def test_a_copy_is_renewed_although_one_of_its_threads_holds_pythons_lock(slot, monkeypatch):
    monkeypatch.chdir(slot.folder)
    os.mkfifo("gate")
    slot.write(
        "mine.py",
        """
        import ctypes, os, threading
        def hold_the_lock():
            open("gate").close()
            ctypes.PyDLL(None).system(b"touch held; sleep 600")
        def solve(weights):
            if "TSPBENCH_WARM_UP" not in os.environ:
                threading.Thread(target=hold_the_lock).start()
            return range(len(weights))
        """,
    )
    [first] = slot.run("mine.py:solve")
    slot.write("gate", "")
    wait_for(Path("held").exists, "the thread to take the lock")
    [second] = slot.run("mine.py:solve")
    assert (first.status, second.status) == ("ok", "ok")


@only_linux
@pytest.mark.parametrize("setup", ["", IDLE_THREAD], ids=["copied", "replaced"])
def test_the_shared_memory_and_semaphores_of_a_solver_go_with_its_process(slot, setup):
    slot.write(
        "mine.py",
        f"""
        import multiprocessing, os, threading
        from multiprocessing.shared_memory import SharedMemory
        held = []
        {setup}
        def solve(weights):
            if "TSPBENCH_WARM_UP" not in os.environ:
                spawn = multiprocessing.get_context("spawn")
                held[:] = memory, lock, pool = SharedMemory(create=True, size=1), spawn.Lock(), spawn.Pool(1)
                names = memory.name, "sem." + lock._semlock.name[1:]
                assert all(pool.map(os.path.exists, ["/dev/shm/" + name for name in names]))
                print(*names)
            return range(len(weights))
        """,
    )
    results = slot.run("mine.py:solve", repetitions=2)
    files = [Path("/dev/shm", name) for result in results for name in result.output.split()]
    assert (len(files), any(map(Path.exists, files[:2]))) == (4, False)
    slot.runner.stop()
    assert not any(map(Path.exists, files))


def test_generators_that_a_solver_keeps_follow_the_runs_seed_and_not_the_runs_before(slot):
    slot.write(
        "mine.py",
        """
        import random, numpy as np
        KEPT = np.random.default_rng(1), np.random.RandomState(1), random.Random(1)
        def solve(weights):
            print(*(each.random() for each in KEPT))
            return range(len(weights))
        """,
    )
    results = slot.run("mine.py:solve", sizes=[9, 10], repetitions=2)
    for place in range(3):
        first, second, *on_the_next_graph = printed(results, place)
        assert first != second
        assert on_the_next_graph == [first, second]


@only_linux
def test_a_solver_that_has_ended_its_processes_holds_none_of_their_files_and_is_copied(slot):
    slot.write(
        "mine.py",
        """
        import multiprocessing, os
        IMPORT = os.urandom(8).hex()
        def solve(weights):
            for _ in range(20):
                (child := multiprocessing.get_context("fork").Process(target=int)).start()
                child.terminate()
                child.join()
            print(IMPORT, len(os.listdir("/proc/self/fd")))
            return range(len(weights))
        """,
    )
    results = slot.run("mine.py:solve", repetitions=2)
    assert len(set(printed(results, 0))) == 1
    assert max(map(int, printed(results, 1))) < 20


@only_linux
def test_no_run_pays_for_copying_the_pages_that_the_solver_writes_to(slot):
    slot.write(
        "mine.py",
        """
        import mmap, resource, time
        TABLE = mmap.mmap(-1, 2000 * mmap.PAGESIZE, mmap.MAP_PRIVATE)
        def solve(weights):
            before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            TABLE[:: mmap.PAGESIZE] = bytes(2000)
            print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
            time.sleep(0.02)
            return range(len(weights))
        """,
    )
    assert max(map(int, printed(slot.run("mine.py:solve", repetitions=2), 0))) < 1000
