"""Steering a real head node, from its folder and from a laptop."""

import io
import json
import shutil

import pandas as pd
import pytest

from tests.cluster import sweep_text, wait_for
from tests.tsplib_files import INPUTS
from tspbench.store.database import Database

SLOW = "import time\ndef solve(w):\n    time.sleep(0.5 if len(w) == 9 else 0)\n    return range(len(w))"
STUCK = """
import os
def solve(w):
    if len(w) == 9 and "TSPBENCH_WARM_UP" not in os.environ:
        os.system("sleep 999")
    return range(len(w))
"""


@pytest.mark.slow
def test_sweeps_share_the_cluster_and_obey_pause_resume_cancel_retry_and_delete(cluster):
    cluster.serve()
    cluster.submit(sweep_text("large", sizes=[400], seeds=100_000))
    wait_for(lambda: cluster.sweep("large").done, "the large sweep to start")
    cluster.write("slow.py", SLOW)
    cluster.submit(
        sweep_text("small", ["slow.py:solve"], [8, 9], 1, 'reference = "none"\nlimits.seconds = 0.2')
    )
    assert list(cluster.finish("small").status) == ["ok", "timeout"]

    status = json.loads(cluster.call_here("status", "large", "--json").stdout)
    assert 0 < status["done"] < status["total"] == 100_000
    assert status["runs_per_second"] > 0
    assert status["eta_seconds"] > 0
    assert [worker["slots"] for worker in status["workers"]] == [1]

    cluster.call_here("pause", "large")
    wait_for(lambda: not cluster.workers()[0].work, "the running batch to end")
    assert "1 run planned again" in cluster.call_here("retry", "small", "--seconds", 30).stdout
    paused_at = cluster.sweep("large").done
    assert list(cluster.finish("small").status) == ["ok", "ok"]
    assert (cluster.sweep("large").state, cluster.sweep("large").done) == ("paused", paused_at)

    cluster.call_here("resume", "large")
    wait_for(lambda: cluster.sweep("large").done > paused_at, "the sweep to go on")
    cluster.call_here("cancel", "large")
    table = cluster.call_here("status").stdout
    assert "cancelled" in table
    assert "online" in table
    cluster.call_here("delete", "large")
    assert [
        sweep["name"] for sweep in json.loads(cluster.call_here("status", "--json").stdout)["sweeps"]
    ] == ["small"]


def test_cancelling_or_mending_the_solver_stops_a_run_that_is_under_way(cluster):
    cluster.serve_here(lease=2)
    cluster.write("stuck.py", STUCK)
    text = sweep_text(algorithms=["stuck.py:solve"], sizes=[9], seeds=1)
    cluster.submit(text)
    wait_for(lambda: cluster.processes("sleep 999"), "the run to start")
    cluster.call_here("cancel", "test")
    wait_for(lambda: not cluster.processes("sleep 999"), "the run to be stopped")
    assert (cluster.sweep().state, cluster.sweep().done) == ("cancelled", 0)

    cluster.submit(text)
    wait_for(lambda: cluster.processes("sleep 999"), "the run to start again")
    first_sleep = set(cluster.processes("sleep 999"))
    cluster.write("stuck.py", STUCK.replace("999", "998"))
    cluster.submit(text)
    wait_for(lambda: cluster.processes("sleep 998"), "the edited solver to take the slot")
    assert not first_sleep & set(cluster.processes())

    cluster.call_here("pause", "test")
    cluster.write("stuck.py", STUCK.replace("== 9", "== 0"))
    cluster.submit(text)
    assert list(cluster.finish().status) == ["ok"]


@pytest.mark.slow
def test_a_laptop_submits_files_watches_and_exports_by_url(cluster):
    cluster.serve()
    shutil.copy(INPUTS / "seven.csv", cluster.folder)
    name = "a b?#%<i>é"
    cluster.write(
        "s.toml", f"name = '{name}'\nalgorithms = ['dmst', 'held-karp']\n[[graphs]]\nfiles = 'seven.csv'"
    )
    laptop = {"TSPBENCH_DIR": "nowhere", "TSPBENCH_URL": cluster.url, "TSPBENCH_TOKEN": cluster.token}

    def call(*arguments, **options):
        return cluster.call_here(*arguments, **{"environment": laptop} | options)

    assert (
        "token" in call("submit", "s.toml", environment=laptop | {"TSPBENCH_TOKEN": "wrong"}, status=2).stderr
    )
    assert "2 runs on 1 graph," in call("submit", "s.toml", "--dry-run").stdout
    assert cluster.sweep(name) is None
    call("submit", "s.toml", "--wait")
    assert json.loads(call("status", name, "--json").stdout)["done"] == 2
    runs = pd.read_csv(io.StringIO(call("export", name, "--table", "runs").stdout))
    assert list(zip(runs.weight, runs.reference, strict=True)) == [(288, 238), (238, 238)]
    assert "0 runs planned again" in call("retry", name).stdout
    with Database(cluster.directory) as database, database.transaction():
        database.execute("UPDATE runs SET starved = weight = 288")
    assert "1 run planned again" in call("retry", name, "--starved").stdout
    assert list(cluster.finish(name).weight) == [288, 238]
    assert call("export", name, "--only", "algorithm=dmst").stdout.count("\n") == 2
    assert "holds no sweeps" in call("delete", name, "--dir", "elsewhere", status=2).stderr
    call("delete", name)
    assert "unknown sweep" in call("status", name, status=2).stderr
    assert not (cluster.folder / "nowhere").exists()
