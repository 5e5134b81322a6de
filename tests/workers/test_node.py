"""When a worker stays and when it leaves, and what the head node hears of it."""

import pytest

from tests.cluster import RUNS_ONLY, free_port, sweep_text, wait_for

GATED = """
import os, time
def solve(weights):
    if len(weights) == 11 and "TSPBENCH_WARM_UP" not in os.environ:
        open({folder!r} + "/started", "a").write("x")
        while not os.path.exists({folder!r} + "/open"):
            time.sleep(0.01)
    return list(range(len(weights)))
"""


@pytest.mark.slow
def test_a_worker_leaves_when_it_is_idle_but_never_during_a_run(cluster):
    cluster.serve(workers=0)
    cluster.write("gated.py", GATED.format(folder=str(cluster.folder)))
    cluster.submit(sweep_text(algorithms=["gated.py:solve"], sizes=[11], seeds=1, top=RUNS_ONLY))
    busy = cluster.worker("--allow-code", "--idle-exit", 3, environment={"SLURM_JOB_ID": "4242"})
    wait_for((cluster.folder / "started").exists, "the run to start")
    idle = cluster.worker("--idle-exit", 4, "--tag", "quiet,spare")
    assert idle.wait() == 0
    assert busy.poll() is None
    cluster.write("open", "")
    assert busy.wait() == 0
    assert list(cluster.finish().status) == ["ok"]
    assert (cluster.folder / "started").read_text() == "x"

    remote = {"TSPBENCH_URL": cluster.url}
    wait_for(
        lambda: "--idle-exit" in cluster.call_here("logs", 4242, environment=remote).stdout, "its last line"
    )
    assert "tag quiet, tag spare" in cluster.call_here("logs").stdout
    assert "tag quiet" not in cluster.call_here("logs", "job4242").stdout


@pytest.mark.slow
def test_a_worker_follows_the_brokers_file_and_leaves_when_the_head_node_stays_away(cluster):
    def online():
        return sum(worker.state == "online" for worker in cluster.workers())

    early = cluster.start(
        "worker", "--broker-file", cluster.directory / "broker", "--slots=1", "--patience=200"
    )
    head = cluster.serve(workers=0)
    impatient = cluster.worker("--patience", 1)
    wait_for(lambda: online() == 2, "both workers")
    head.terminate()
    head.wait()
    assert impatient.wait() == 0
    assert "--patience" in impatient.said()

    cluster.serve("--broker-port", port := free_port(), workers=0)
    cluster.submit(sweep_text())
    assert list(cluster.finish().status) == ["ok"] * 3
    assert f"joined redis://127.0.0.1:{port}" in early.said()
    wait_for(lambda: not cluster.processes("solver_process"), "the idle slot to end its solver process")
    cluster.submit(sweep_text("later"))
    assert list(cluster.finish("later").status) == ["ok"] * 3


def test_a_broker_without_a_head_node_does_not_keep_a_worker(cluster):
    url = cluster.redis().url
    workers = {
        flag: cluster.start("worker", "--broker", url, "--slots", 1, flag, 0.5)
        for flag in ("--patience", "--idle-exit", "--lifetime")
    }
    for flag, worker in workers.items():
        assert worker.wait() == 0
        assert flag in worker.said()
