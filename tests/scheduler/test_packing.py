"""Runs of several cores and of GPUs beside narrow ones, in simulated time."""

import random

import pytest

from tests.scheduler.simulation import Simulation, best_list_schedule, list_schedule, wide_sweep
from tspbench.protocol.greetings import WorkerGreeting
from tspbench.protocol.settings import Settings
from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.packing import Load, backfill
from tspbench.scheduler.dispatch.roster import KnownWorker
from tspbench.scheduler.dispatch.sharing import Offer
from tspbench.solvers.spec import ONE_CORE, Resources
from tspbench.store.jobs import Lane

WORKER = KnownWorker("w", WorkerGreeting(slots=8, gpus=("0",)), 0, "online")


def load_of(*widths):
    load = Load()
    for number, width in enumerate(widths):
        load.add(Attempt(str(number), 1, Lane.RUNS, False, Settings(), {}, "w", 0, Resources(*width)))
    return load


def uneven(label, seed):
    return random.Random(f"{label} {seed}").uniform(1, 19)


def test_batches_queue_only_on_a_worker_without_wide_ones():
    assert load_of(*[ONE_CORE] * 8).has_room(WORKER)
    assert not load_of((4, 0), *[ONE_CORE] * 4).has_room(WORKER)
    assert not load_of((1, 1), *[ONE_CORE] * 7).has_room(WORKER)
    wanted = [Resources(4, 0), Resources(5, 0), Resources(1, 1)]
    assert [load_of((4, 1)).has_room(WORKER, each) for each in wanted] == [True, False, False]


@pytest.mark.parametrize(
    ("awaited", "now", "costs"),
    [
        ((8, 0), 40, [0.01, 60]),  # the run under way ends in 60 s
        ((8, 0), 100, []),
        ((8, 0), 700, [0.01, 60]),  # it is so late that it may never end
        ((7, 0), 100, [0.01, 60, 61]),  # one slot will be left over
    ],
)
def test_saved_slots_go_only_to_jobs_that_delay_nothing(awaited, now, costs):
    offers = [Offer(1, Lane.RUNS, cost, 1, 0, 0) for cost in (0.01, 60, 61)]
    found = backfill(offers, Resources(*awaited), WORKER, load_of((4, 0)), lambda _: 100, now)
    assert [offer.cost for offer in found] == costs


def test_the_list_schedule_is_one_that_can_be_checked_by_hand():
    assert list_schedule([(1, 3), (2, 1), (1, 1), (1, 1)], [2]) == 4
    assert list_schedule([(2, 1)] * 3, [3, 3]) == 2


@pytest.mark.parametrize("workers", [[24], [8, 8, 8], [12, 12]])
@pytest.mark.parametrize("seconds", [uneven, lambda *_: 0.3], ids=["long", "short"])
def test_mixed_widths_take_little_longer_than_the_best_list_schedule(store, workers, seconds):
    cluster = Simulation(store, workers, seconds)
    cluster.submit(wide_sweep(["1", "4", "8"], seeds=24))
    cluster.run()
    assert len({run.job for run in cluster.runs}) == len(cluster.runs) == 72
    assert cluster.now <= 1.15 * best_list_schedule(
        [(run.cores, run.seconds) for run in cluster.runs], workers
    )
    stored = store.execute("SELECT cores, count(*) FROM runs GROUP BY cores").fetchall()
    assert stored == [(1, 24), (4, 24), (8, 24)]


@pytest.mark.parametrize("narrow_seconds", [uneven, lambda *key: uneven(*key) / 50], ids=["long", "short"])
def test_a_run_of_a_whole_worker_does_not_starve_behind_another_sweep(store, narrow_seconds):
    cluster = Simulation(store, [8], narrow_seconds)
    cluster.submit(wide_sweep(["1"], "narrow", seeds=1000))
    cluster.run(until=2)
    cluster.submit(wide_sweep(["8"], "wide", seeds=1))
    cluster.run(until=cluster.now + 20)
    assert [run.cores for run in cluster.runs].count(8) == 1
    assert len(cluster.runs) < 1000


@pytest.mark.parametrize("widths", [["1", "2"], ["2", "1"]])
def test_where_two_widths_cannot_run_at_once_they_take_turns(store, widths):
    cluster = Simulation(store, [2], uneven)
    cluster.submit(wide_sweep(widths, seeds=20))
    cluster.run()
    first_half = [run.cores for run in cluster.runs[:20]]
    assert 8 <= first_half.count(2) <= 12


def test_sweeps_share_slots_by_the_cores_that_they_take(store):
    cluster = Simulation(store, [8, 8], uneven)
    for width in "14":
        cluster.submit(wide_sweep([width], f"sweep {width}", seeds=200))
    cluster.run(until=150)
    narrow, wide = (
        sum(run.cores * run.seconds for run in cluster.runs if run.label == each) for each in "14"
    )
    assert wide == pytest.approx(narrow, rel=0.15)


def test_runs_that_wait_for_a_gpu_leave_no_slot_idle_and_no_gpu(store):
    cluster = Simulation(store, [8], lambda *_: 10, gpus=("0", "1"))
    cluster.submit(wide_sweep(["1"], "narrow", seeds=40))
    cluster.submit(wide_sweep(["2-1"], "learnt", seeds=20))
    cluster.run()
    assert cluster.now == 100
