"""The cores and GPUs that a run gets. The GPUs are only numbers, and in some tests the cores too."""

import errno
import fcntl
import itertools
import json
import os
import queue
from contextlib import ExitStack
from unittest.mock import Mock

import pytest

from tests.cluster import RUNS_ONLY, sweep_text
from tests.workers.slots import batch_of
from tspbench.base.processes import SHARED_TEMPORARY_VARIABLE
from tspbench.protocol.jobs import GraphSource
from tspbench.protocol.results import RunResult
from tspbench.solvers.spec import SolverSpec
from tspbench.store.database import Database
from tspbench.workers.execution import starvation
from tspbench.workers.node.hardware import Equipment
from tspbench.workers.slots.relay import Relay
from tspbench.workers.slots.reservation import Grant, Reservations
from tspbench.workers.slots.workspaces import IDLE_SECONDS, Workspaces

REPORTING = """
import json, os, threading, time
idle = threading.Thread(target=time.sleep, args=[1000], daemon=True)
idle.start()

def solve(weights):
    start = time.monotonic()
    time.sleep(0 if "TSPBENCH_WARM_UP" in os.environ else float(os.environ.get("SLEEP", 0)))
    seen = [sorted(os.sched_getaffinity(each)) for each in (0, idle.native_id)]
    variables = [os.environ.get(name) for name in ("OMP_NUM_THREADS", "CUDA_VISIBLE_DEVICES")]
    print(json.dumps([*seen, *variables, os.getpid(), start, time.monotonic()]))
    return range(len(weights))
"""


class WouldWaitError(Exception):
    pass


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return a function that starts a worker on a machine of four cores, and returns its way to reserve."""
    monkeypatch.setenv(SHARED_TEMPORARY_VARIABLE, str(tmp_path))
    for number in range(4):
        (tmp_path / f"cpu{number}").mkdir()
    names = itertools.count()

    def start(slots, **fields):
        (scratch := tmp_path / f"worker{next(names)}").mkdir()
        reservations = Reservations(Equipment(slots, (0, 1, 2, 3), **fields), scratch, tmp_path)

        def reserve(cores=1, gpus=0, declared=("cores",)):
            spec = SolverSpec("s", "file", cores=cores, gpus=gpus)
            batch = batch_of([spec], [8], GraphSource(family="uniform"), declared=declared)
            bound = batch.model_copy(update={"bound": bool(declared)})
            return reservations.held_for(bound, Mock(side_effect=WouldWaitError))

        return reserve

    return start


def test_a_batch_waits_for_the_slots_of_one_that_is_still_being_stopped(machine):
    reserve = machine(4)
    with reserve(1) as narrow:
        with reserve(3) as wide:
            assert (narrow.processors, wide.processors) == ({0}, {1, 2, 3})
            with pytest.raises(WouldWaitError), reserve(2):
                pass
        with reserve(2) as later:
            assert later.processors == {1, 2}


def test_workers_on_one_machine_take_other_cores_or_none_and_take_turns_at_its_gpus(machine):
    with ExitStack() as held:
        workers = [machine(2, gpus=("3", "5")) for _ in range(3)]
        grants = [held.enter_context(reserve(2, 1)) for reserve in workers[:2]]
        assert grants == [Grant(2, ("3",), {0, 1}), Grant(2, ("5",), {2, 3})]
        with pytest.raises(WouldWaitError), workers[2](1, 1):
            pass
        assert held.enter_context(workers[2](2)) == Grant(2)


def test_a_file_system_without_locks_is_a_fault_and_no_reason_to_wait(machine, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", Mock(side_effect=OSError(errno.ENOLCK, "No locks available")))
    with pytest.raises(OSError, match="No locks available"), machine(2)():
        pass


def test_runs_are_not_bound_if_the_folders_of_the_processors_are_hidden(machine, tmp_path):
    for folder in tmp_path.glob("cpu*"):
        folder.rmdir()
    with machine(2)(2) as grant:
        assert grant == Grant(2)


def test_two_slurm_jobs_may_have_gpus_of_the_same_number(machine, monkeypatch):
    with ExitStack() as held:
        for job in "12":
            monkeypatch.setenv("SLURM_JOB_ID", job)
            assert held.enter_context(machine(1, gpus=("0",))(1, 1)).gpus == ("0",)


@pytest.mark.parametrize(
    ("declared", "named", "seen"),
    [((), False, None), (("cores",), False, None), (("gpus",), False, ""), ((), True, "")],
)
def test_a_sweep_that_declares_nothing_keeps_what_it_finds(machine, declared, named, seen):
    with machine(2, gpus=("0",), gpus_were_named=named)(declared=declared) as grant:
        assert grant.variables.get("CUDA_VISIBLE_DEVICES") == seen
        assert bool(grant.processors) == bool(declared)


def test_a_batch_finds_the_processes_that_have_its_gpu_until_they_have_been_idle_too_long():
    clock = Mock(return_value=0)
    workspaces = Workspaces(lambda _: Mock(), clock)

    def workspace_for(gpu):
        with workspaces.lent(Grant(gpus=(gpu,)), beside_wide_runs=True) as workspace:
            return workspace

    first, second = workspace_for("0"), workspace_for("1")
    clock.return_value = IDLE_SECONDS
    assert first is workspace_for("0") is not second
    clock.return_value += 1
    workspaces.clear_unused()
    assert (first.runner.stop.called, second.runner.stop.called) == (False, True)


def test_the_first_to_relay_a_message_gets_all_of_them_whole(tmp_path):
    got, messages = queue.SimpleQueue(), ["é" * 200_000, "short"]
    for relay, message in zip((Relay(tmp_path, got.put), Relay(tmp_path, None)), messages, strict=True):
        relay.pass_on(message)
    assert {got.get(timeout=60).strip() for _ in messages} == set(messages)


@pytest.mark.parametrize(
    ("cores", "ran", "waited", "starved", "note"),
    [
        (1, 10, 0, False, None),
        (1, 0.1, 0.1, False, None),  # it sleeps
        (1, 5, 5, True, "starved of CPU: it was kept waiting 50% of the time"),
        (1, 10, 30, False, "used more cores than the 1 declared: it had work for 4.0"),
        (1, 20, 0, False, "used more cores than the 1 declared: it had work for 2.0"),
        (4, 40, 0, False, None),
        (8, 20, 60, True, "starved of CPU: it was kept waiting 75% of the time"),
    ],
)
def test_a_run_that_competes_with_itself_is_not_starved_but_noted(
    monkeypatch, cores, ran, waited, starved, note
):
    meter = starvation.StarvationMeter(cores)
    for tick in range(41):
        times = starvation.ThreadTimes(ran * tick / 40, waited * tick / 40)
        monkeypatch.setattr(starvation, "time", Mock(monotonic=Mock(return_value=100 + tick / 4)))
        monkeypatch.setattr(starvation, "_thread_times", Mock(return_value=[("1", times)]))
        meter.sample([1])
    result = meter.marked(RunResult(0, 10, "ok", cpu_seconds=ran, wall_seconds=10))
    assert (result.starved, result.note) == (starved, note)


def test_a_loaded_solver_moves_with_all_its_threads_to_the_cores_of_each_batch(slot):
    slot.write("mine.py", REPORTING)
    slot.finder.define("mine", "mine.py:solve", None, stateless=True)
    everywhere = sorted(os.sched_getaffinity(0))
    for processors in (everywhere[:1], everywhere[-1:], []):
        slot.grant = Grant(3, ("5", "7"), frozenset(processors))
        [result] = slot.run("mine")
        assert json.loads(result.output)[:4] == [processors or everywhere] * 2 + ["3", "5,7"]


def test_no_two_runs_at_a_time_share_a_gpu_or_a_slot_and_each_gpu_keeps_its_process(cluster):
    cluster.environment |= {"SLEEP": "0.1", SHARED_TEMPORARY_VARIABLE: str(cluster.folder)}
    cluster.write("mine.py", REPORTING)
    keys = {"narrow": "cores = 1", "wide": "cores = 2", "learnt": "gpus = 1"}
    tables = ", ".join(f"{{ name = '{name}', function = 'mine.py:solve', {keys[name]} }}" for name in keys)
    path = cluster.write(
        "s.toml", sweep_text(algorithms=keys, seeds=4, top=f"{RUNS_ONLY}\nsolvers = [{tables}]")
    )
    refused = cluster.call_here("run", path, "--no-dashboard", "--workers=1", status=2)
    assert "each run of wide needs 2 cores, but this machine's worker has 1 core" in refused.stderr
    cluster.serve_here(workers=3, gpus="5")
    runs = cluster.finish()
    assert set(zip(runs.algorithm, runs.cores, runs.gpus, runs.status, strict=True)) == {
        ("narrow", 1, 0, "ok"),
        ("wide", 2, 0, "ok"),
        ("learnt", 1, 1, "ok"),
    }
    with Database(cluster.directory) as database:
        seen = [json.loads(text)[2:] for (text,) in database.execute("SELECT output FROM outputs")]
    assert sorted(each[:2] for each in seen) == [["1", ""]] * 4 + [["1", "5"]] * 4 + [["2", ""]] * 4
    assert len({pid for _, gpu, pid, *_ in seen if gpu}) == 1
    for *_, moment, _ in seen:
        at_once = [(int(cores), gpu) for cores, gpu, _, start, end in seen if start <= moment < end]
        assert sum(cores for cores, _ in at_once) <= 3
        assert sum(bool(gpu) for _, gpu in at_once) <= 1
