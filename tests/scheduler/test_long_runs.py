"""Runs that go on until the test ends them, on real workers."""

import json
import signal

import numpy as np
import psutil
import pytest

import tspbench
from tests.cluster import RUNS_ONLY, signal_all, sweep_text, wait_for
from tspbench.protocol.broker import connect
from tspbench.store.activity import events_of
from tspbench.store.database import Database

# The run on one graph notes each of its starts, and waits while the gate is closed. Others end at once.
ONE_LONG_RUN = """
import os, time
def solve(weights):
    if len(weights) == 9 and float(weights[0, 1]) == {weight!r}:
        with open(os.path.join({folder!r}, "starts"), "a") as starts:
            starts.write("x")
        while os.path.exists(os.path.join({folder!r}, "gate")):
            time.sleep(0.05)
    return range(len(weights))
"""


def start_long_run(cluster, seeds=1, top=""):
    """Submit a sweep whose middle run is long, and wait until that one has started."""
    weight = float(tspbench.generate("uniform", 9, seeds // 2).weights[0, 1])
    cluster.write("gate", "")
    cluster.write("long.py", ONE_LONG_RUN.format(folder=str(cluster.folder), weight=weight))
    cluster.submit(sweep_text("test", ["long.py:solve"], [9], seeds, f"{RUNS_ONLY}\n{top}"))
    wait_for((cluster.folder / "starts").exists, "the long run to start")


def end_long_run(cluster):
    (cluster.folder / "gate").unlink()
    assert set(cluster.finish().status) == {"ok"}
    assert (cluster.folder / "starts").read_text() == "x", "it was started again"


def has_event(cluster, words):
    with Database(cluster.directory) as database:
        return any(words in event.text for event in events_of(database, cluster.sweep().id))


@pytest.mark.slow
def test_no_run_waits_behind_a_long_one_and_a_drained_worker_finishes_it(cluster):
    cluster.serve(workers=0)
    worker = cluster.worker("--allow-code", "--tag", "quiet", slots=2)
    start_long_run(cluster, seeds=400, top="workers.tags = ['quiet']")
    wait_for(lambda: cluster.sweep().pending_runs == 1, "the other slot to do all other runs")

    laptop = {"TSPBENCH_DIR": "nowhere", "TSPBENCH_URL": cluster.url, "TSPBENCH_TOKEN": cluster.token}
    assert "unknown worker" in cluster.call_here("drain", "no/such", environment=laptop, status=2).stderr
    [shown] = json.loads(cluster.call_here("status", "--json", environment=laptop).stdout)["workers"]
    draining = cluster.start("drain", shown["name"], "--wait", environment=laptop)
    wait_for(lambda: cluster.workers()[0].idle_reason == "draining", "the head node to know")
    assert "draining" in cluster.call_here("status").stdout
    assert (worker.poll(), draining.poll()) == (None, None)
    end_long_run(cluster)
    assert (worker.wait(60), draining.wait(60)) == (0, 0)


def test_a_worker_that_was_given_up_keeps_its_run_when_it_comes_back(cluster):
    cluster.serve_here(workers=0, lease=3)
    worker = cluster.worker("--allow-code", slots=2)
    start_long_run(cluster)
    wait_for(lambda: cluster.workers()[0].work, "the head node to see the work")
    frozen = [psutil.Process(worker.pid), *cluster.processes(under=worker)]
    signal_all(frozen, signal.SIGSTOP)
    try:
        wait_for(lambda: has_event(cluster, "issuing again"), "the run to be given up")
    finally:
        signal_all(frozen, signal.SIGCONT)
    wait_for(lambda: cluster.workers()[0].work, "the run to be its own again")
    end_long_run(cluster)


def test_files_larger_than_the_broker_pass_through_it_under_a_narrow_acl(cluster):
    broker = cluster.redis("--appendonly", "no", "--maxmemory", "6mb")
    with connect(broker.url) as admin:
        admin.execute_command(
            *["ACL", "SETUSER", "lab", "on", ">secret", "~tspbench:*", "+@all", "-@dangerous"]
        )
        cluster.serve_here(broker=f"redis://lab:secret@127.0.0.1:{broker.port}/0", workers=2)
        for seed in range(4):
            weights = np.random.default_rng(seed).random((1100, 1100))
            np.save(cluster.folder / f"large-{seed}.npy", np.triu(weights, 1) + np.triu(weights, 1).T)
        cluster.submit(f"name = 'test'\nalgorithms = ['dmst']\n{RUNS_ONLY}\n[[graphs]]\nfiles = '*.npy'")
        assert list(cluster.finish().status) == ["ok"] * 4
        assert admin.acl_log() == []


@pytest.mark.slow
def test_a_users_family_waits_for_a_worker_that_allows_code(cluster):
    cluster.serve_here(workers=0)
    cluster.worker()
    cluster.write("mine.py", "import numpy as np\ndef make(size, seed):\n    return 1 - np.eye(size)")
    cluster.submit(
        sweep_text(top="", family="mine.py:make") + "[[graphs]]\nfamily = 'uniform'\nsizes = [8]\nseeds = 2"
    )
    notice = "its own graph families wait for a worker started with --allow-code"
    wait_for(lambda: (cluster.sweep().done, cluster.sweep().notice) == (2, notice), "the other graphs")
    cluster.worker("--allow-code")
    runs = cluster.finish()
    assert (list(runs.status), list(runs.weight).count(8)) == (["ok"] * 5, 3)


@pytest.mark.slow
def test_run_refuses_a_sweep_that_would_wait_for_another_machine(cluster):
    file = cluster.write("s.toml", sweep_text(top=f"{RUNS_ONLY}\nworkers.tags = ['quiet']"))
    assert "does not admit this machine" in cluster.call("run", file, "--no-dashboard", status=2).stderr
    cluster.call("run", file, "--no-dashboard", "--workers", 1, "--tag", "quiet")
