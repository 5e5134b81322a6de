"""Faults in real processes. Every run must end with one result, of the weight that a calm run gives."""

import json
import os
import signal
import sys
from contextlib import suppress

import psutil
import pytest
from redis import RedisError

import tspbench
from tests.cluster import DIES_BEFORE_DELETING, RUNS_ONLY, signal_all, sweep_text, wait_for
from tspbench.protocol import keys
from tspbench.protocol.broker import connect
from tspbench.protocol.celery_app import make_app
from tspbench.protocol.greetings import WorkerGreeting
from tspbench.protocol.results import Machine, Report, RunResult
from tspbench.scheduler.dispatch import sharing
from tspbench.solvers.tours import checked_tour, tour_weight
from tspbench.store.database import Database

# A run leaves a note and waits while the gate is closed, so a fault always lands in the middle of work.
GATED = """
import os, time
def solve(weights):
    if len(weights) == 11 and "TSPBENCH_WARM_UP" not in os.environ:
        open(os.path.join({folder!r}, f"busy-{{os.getpid()}}"), "w").close()
        while os.path.exists(os.path.join({folder!r}, "gate")):
            time.sleep(0.01)
    return list(range(len(weights)))
"""
SEEDS = 20


def start_gated(cluster, name="test"):
    """Submit a sweep, and return the solver process that is then stuck in it."""
    for note in cluster.folder.glob("busy-*"):
        note.unlink()
    cluster.write("gate", "")
    cluster.write("gated.py", GATED.format(folder=str(cluster.folder)))
    cluster.submit(sweep_text(name, ["gated.py:solve"], sizes=[10, 11], seeds=SEEDS, top=RUNS_ONLY))
    note = wait_for(lambda: next(cluster.folder.glob("busy-*"), None), "a run to start")
    return psutil.Process(int(note.name.removeprefix("busy-")))


def finishes_calmly(cluster, name="test"):
    (cluster.folder / "gate").unlink(missing_ok=True)
    runs = cluster.finish(name)
    calm = {
        (size, seed): tour_weight(
            tspbench.generate("uniform", size, seed).weights, checked_tour(range(size), size)
        )
        for size in (10, 11)
        for seed in range(SEEDS)
    }
    assert sorted(zip(runs["size"], runs.seed, runs.weight, strict=True)) == [
        (*key, w) for key, w in calm.items()
    ]


def test_killing_any_process_of_a_worker_or_the_embedded_redis_loses_nothing(cluster):
    cluster.serve_here(lease=1)
    for generation, name in enumerate(["solver", "pool child", "celery", "worker"]):
        solver = start_gated(cluster, name)
        [solver, *solver.parents()][generation].kill()
        wait_for(lambda solver=solver: solver not in cluster.processes(), "the solver to go with its parent")
        finishes_calmly(cluster, name)
    start_gated(cluster, "redis")
    [server] = cluster.processes("valkey-server")
    server.kill()
    finishes_calmly(cluster, "redis")


def test_a_killed_head_leaves_no_orphan_and_its_workers_rejoin(cluster):
    head = cluster.serve(workers=0, lease=2)
    cluster.worker("--allow-code")
    start_gated(cluster)
    children = cluster.processes(under=head)
    head.kill()
    wait_for(lambda: not set(children) & set(cluster.processes()), "the head's children to go")
    cluster.serve_here(workers=0, lease=2)
    finishes_calmly(cluster)


def test_a_head_killed_between_commit_and_delete_stores_nothing_twice(cluster):
    broker = cluster.redis()
    head = cluster.serve(
        "--broker", broker.url, lease=2, program=[sys.executable, "-c", DIES_BEFORE_DELETING]
    )
    cluster.write("gated.py", GATED.format(folder=str(cluster.folder)))
    cluster.submit(sweep_text("test", ["gated.py:solve"], sizes=[10, 11], seeds=SEEDS, top=RUNS_ONLY))
    assert head.wait(240) == -signal.SIGKILL
    with Database(cluster.directory) as database:
        stream = keys.reports(database.id)
    assert connect(broker.url).xlen(stream) > 0
    cluster.serve_here(broker=broker.url, lease=2)
    finishes_calmly(cluster)


def test_redis_may_restart_with_or_without_its_data_and_a_long_run_goes_on(cluster):
    broker = cluster.redis()
    cluster.serve_here(broker=broker.url)
    solver = start_gated(cluster)
    for keep in (True, False):
        broker.restart(keep=keep)
        redis = connect(broker.url)

        def held(redis=redis):
            with suppress(RedisError):
                return any((redis.get(key) or b"").startswith(b"held") for key in redis.keys(keys.lease("*")))

        wait_for(held, "the worker to hold its lease again")
    assert solver in cluster.processes()
    finishes_calmly(cluster)


def test_a_worker_frozen_past_its_lease_is_replaced_and_does_no_harm_when_it_wakes(cluster):
    cluster.serve_here(workers=0, lease=2)
    worker = cluster.worker("--allow-code")
    start_gated(cluster)
    frozen = [psutil.Process(worker.pid), *cluster.processes(under=worker)]
    signal_all(frozen, signal.SIGSTOP)
    try:
        stand_in = cluster.worker("--allow-code")
        finishes_calmly(cluster)
    finally:
        signal_all(frozen, signal.SIGCONT)
    stand_in.terminate()
    stand_in.wait(60)
    start_gated(cluster, "later")
    finishes_calmly(cluster, "later")
    finishes_calmly(cluster)


def test_sigterm_hands_work_back_without_waiting_for_the_lease(cluster):
    cluster.serve_here(workers=0, lease=3600)
    worker = cluster.worker("--allow-code")
    start_gated(cluster)
    wait_for(lambda: cluster.workers()[0].work, "the head node to see the work")
    # As Slurm does it: to every process of the job.
    signal_all([psutil.Process(worker.pid), *cluster.processes(under=worker)], signal.SIGTERM)
    assert worker.wait(60) == 0
    cluster.worker("--allow-code")
    finishes_calmly(cluster)


def test_duplicate_stale_malformed_and_lost_messages_change_nothing(cluster, monkeypatch):
    monkeypatch.setattr(sharing, "QUEUE_SECONDS", 1)
    head = cluster.serve_here(lease=2)
    start_gated(cluster)
    redis = connect(cluster.broker)
    queue = keys.queue_of(wait_for(cluster.workers)[0].name)
    cluster.submit(
        sweep_text(
            "other", sizes=[10], seeds=2, top=f"{RUNS_ONLY}\nbudget = 60", algorithms=["gated.py:solve"]
        )
    )

    def message_for_a_worker_that_does_nothing():
        # The real slots may all be stuck at the gate, and then no message need ever wait in their queue.
        redis.hset(keys.GREETINGS, "idler", WorkerGreeting(slots=2, allows_code=True).model_dump_json())
        return redis.rpop(keys.queue_of("idler"))

    waiting = wait_for(message_for_a_worker_that_does_nothing, "a message to lose")
    with Database(cluster.directory) as database:
        stream = keys.reports(database.id)
        attempts = database.execute("SELECT id, jobs FROM attempts").fetchall()
    machine = Machine(host="x", cpu_model="x", version="x", libraries="")

    def forged(attempt, *runs):
        return Report(attempt=attempt, worker="x", machine=machine, runs=list(runs)).model_dump_json()

    junk = [b"\xff\x00", b"{}", b'{"protocol": 99}', forged("stale", RunResult(1, 0, "error", "stale"))]
    for attempt, jobs in attempts:
        junk += [forged(attempt, RunResult(json.loads(jobs)[0], 0, "ok"), RunResult(10**6, 0, "error"))]
    for message in junk:
        redis.xadd(stream, {keys.REPORT_FIELD: message})
    redis.xadd(stream, {"other": "field"})
    redis.hset(keys.GREETINGS, "nobody", "not json")
    wait_for(
        lambda: "issued" not in str(redis.get(keys.lease(json.loads(waiting)["headers"]["id"]))), "reissue"
    )
    make_app(cluster.broker).send_task(keys.TASK, ["not a batch"], queue=queue)
    redis.lpush(queue, waiting, waiting, "not even json")
    (cluster.folder / "gate").unlink()
    assert list(cluster.finish("other").status) == ["ok", "ok"]
    finishes_calmly(cluster)
    assert head.running()


@pytest.mark.slow
def test_a_full_disk_stops_the_head_with_a_message_and_the_sweep_resumes(cluster):
    cluster.write("sweep.toml", sweep_text(sizes=[60], seeds=3000, top=RUNS_ONLY))
    cluster.call("submit", "sweep.toml")
    # No file may grow past this, which is how a full quota looks to SQLite.
    limited = ["sh", "-c", 'ulimit -f 600 && exec "$@"', "sh", sys.executable, "-m", "tspbench"]
    done = cluster.call("run", "sweep.toml", "--no-dashboard", "--workers", 1, program=limited, status=1)
    assert "the disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert cluster.sweep().done < 3000
    cluster.call("run", "sweep.toml", "--no-dashboard", "--workers", 1)
    assert sorted(cluster.runs().seed) == list(range(3000))


@pytest.mark.slow
def test_ctrl_c_stops_everything_and_running_again_does_only_the_rest(cluster):
    cluster.write("gate", "")
    cluster.write("gated.py", GATED.format(folder=str(cluster.folder)))
    cluster.write(
        "sweep.toml", sweep_text("test", ["dmst", "gated.py:solve"], sizes=[10, 11], seeds=2, top=RUNS_ONLY)
    )
    run = cluster.start("run", "sweep.toml", "--port", cluster.port, "--workers", 1)
    wait_for(lambda: list(cluster.folder.glob("busy-*")) and cluster.sweep().done, "some results")
    refusal = cluster.call("serve", "--port", 0, status=2)
    assert "a scheduler is already running" in refusal.stderr
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(60) == 130
    assert "Traceback" not in run.said()
    wait_for(lambda: not cluster.processes(), "every process to go", 10)
    before = cluster.runs()

    (cluster.folder / "gate").unlink()
    cluster.call("run", "sweep.toml", "--no-dashboard", "--workers", 1)
    after = cluster.runs()
    assert len(before) < len(after) == 8
    assert len(before.merge(after, on=["size", "seed", "algorithm", "cpu_seconds"])) == len(before)


OTHER_RELEASE = """
import importlib.metadata
real = importlib.metadata.version
importlib.metadata.version = lambda name: "99.0" if name == "tspbench" else real(name)
from tspbench.cli import main
main()
"""


def test_a_worker_of_another_release_is_turned_away_with_a_message_on_both_sides(cluster):
    head = cluster.serve(workers=0)
    other = [sys.executable, "-c", OTHER_RELEASE]
    refusal = cluster.call("worker", "--broker", cluster.broker, program=other, status=2)
    assert "this worker tspbench 99.0" in refusal.stderr
    assert WorkerGreeting().release in refusal.stderr
    wait_for(lambda: "turned away" in head.said() and "99.0" in head.said(), "the head node's message")
    wait_for(lambda: [worker.state for worker in cluster.workers()] == ["refused"], "the status")
