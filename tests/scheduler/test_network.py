"""A head node and two workers on three hosts of their own, with no file in common."""

import shutil
import subprocess

import pytest

import tspbench
from tests.cluster import TSPBENCH, wait_for
from tests.scheduler.test_long_runs import end_long_run, has_event, start_long_run
from tests.tsplib_files import INPUTS

# These addresses exist only inside the three namespaces.
HEAD = "192.0.2.1"
SLOW = "import time\ndef solve(weights):\n    time.sleep(0.1)\n    return range(len(weights))"
SWEEP = """
name = "test"
algorithms = ["dmst", "slow.py:solve"]
reference = "none"
[[graphs]]
files = ["seven.csv"]
[[graphs]]
family = "uniform"
sizes = [12]
seeds = 100
"""


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture
def hosts(cluster):
    names = head, *workers = [f"tsp-{cluster.mark[:6]}-{role}" for role in ("head", "one", "two")]
    try:
        ip("netns", "add", head)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("making network namespaces needs root and iproute2")
    try:
        ip("-n", head, "link", "add", "hub", "type", "bridge")
        ip("-n", head, "address", "add", f"{HEAD}/24", "dev", "hub")
        for device in ("hub", "lo"):
            ip("-n", head, "link", "set", device, "up")
        for number, worker in enumerate(workers, 2):
            ip("netns", "add", worker)
            ip("-n", head, "link", "add", f"port{number}", "type", "veth", "peer", "eth0", "netns", worker)
            ip("-n", head, "link", "set", f"port{number}", "master", "hub", "up")
            ip("-n", worker, "address", "add", f"192.0.2.{number}/24", "dev", "eth0")
            ip("-n", worker, "link", "set", "eth0", "up")
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False, capture_output=True)


@pytest.mark.slow
def test_a_partitioned_worker_costs_nothing_and_rejoins(cluster, hosts):
    head, *others = hosts
    cluster.serve("--host", HEAD, workers=0, lease=2, program=["ip", "netns", "exec", head, *TSPBENCH])
    blindfold = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', cluster.folder]
    workers = [
        cluster.start(
            *("worker", "--slots", 1, "--allow-code"),
            program=["ip", "netns", "exec", host, *blindfold, *TSPBENCH],
            environment={"TSPBENCH_BROKER": cluster.broker},
            cwd="/",
        )
        for host in others
    ]
    shutil.copy(INPUTS / "seven.csv", cluster.folder)
    cluster.write("slow.py", SLOW)
    cluster.submit(SWEEP)
    wait_for(lambda: [bool(worker.work) for worker in cluster.workers()] == [True, True], "both to work")

    # Off the bridge, packets vanish and nobody is told.
    ip("-n", head, "link", "set", "port2", "nomaster")
    runs = cluster.finish()
    assert list(runs.status) == ["ok"] * 202
    tree = runs[runs.algorithm == "dmst"]
    assert list(tree[tree.family == "file"].weight) == [288]
    for run in tree[tree.family == "uniform"].itertuples():
        assert run.weight == tspbench.solve(tspbench.generate("uniform", 12, int(run.seed)), "dmst").weight

    workers[1].terminate()
    workers[1].wait(60)
    ip("-n", head, "link", "set", "port2", "master", "hub")
    cluster.submit(SWEEP.replace("seeds = 100", "seeds = 101"))
    assert list(cluster.finish().status) == ["ok"] * 204


@pytest.mark.slow
def test_a_run_outlives_a_cut_that_is_longer_than_its_lease(cluster, hosts):
    head, host, _ = hosts
    cluster.serve("--host", HEAD, workers=0, lease=8, program=["ip", "netns", "exec", head, *TSPBENCH])
    cluster.worker("--allow-code", slots=2, program=["ip", "netns", "exec", host, *TSPBENCH])
    start_long_run(cluster)
    wait_for(lambda: cluster.workers()[0].work, "the head node to see the work")
    ip("-n", head, "link", "set", "port2", "nomaster")
    wait_for(lambda: has_event(cluster, "issuing again"), "the run to be given up")
    ip("-n", head, "link", "set", "port2", "master", "hub")
    wait_for(lambda: cluster.workers()[0].work, "the run to be its own again")
    end_long_run(cluster)
