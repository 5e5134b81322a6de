"""What to send next, how much, and what is lost: plain functions of state and a clock."""

from collections import Counter, deque

import pytest

from tspbench.protocol.greetings import WorkerGreeting
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import ConstantsResult, RunResult
from tspbench.protocol.settings import Settings
from tspbench.scheduler.dispatch.attempts import Attempt
from tspbench.scheduler.dispatch.batching import LONG_SECONDS, MAX_JOBS, MAX_VERTICES, take_batch
from tspbench.scheduler.dispatch.costs import Costs
from tspbench.scheduler.dispatch.rates import Rate
from tspbench.scheduler.dispatch.roster import KnownWorker
from tspbench.scheduler.dispatch.sharing import (
    QUEUE_SECONDS,
    Offer,
    choose,
    rank_in_line,
    room,
    to_take_back,
)
from tspbench.store.jobs import Lane


def jobs(graphs, algorithms):
    return deque(
        Job(g * algorithms + a, "run", 1, 10, g, a) for g in range(graphs) for a in range(algorithms)
    )


def offer(sweep=1, lane=Lane.RUNS, cost=0.01, served=0.0, lane_served=0.0, priority=1):
    return Offer(sweep, lane, cost, priority, served, lane_served)


def worker(name="w", slots=1, **fields):
    return KnownWorker(name, WorkerGreeting(slots=slots), 0, "online", **fields)


def attempt(**fields):
    return Attempt(
        "a", 1, Lane.RUNS, False, Settings(), {job.id: job for job in jobs(1, 2)}, "w", 0, **fields
    )


def test_a_batch_takes_about_a_second_and_never_splits_a_graph():
    batch, predicted = take_batch(jobs(100, 3), lambda job: 0.1, 1.0)
    assert [job.seed for job in batch] == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert predicted == pytest.approx(1.2)


def test_a_long_job_goes_alone_and_the_short_ones_of_its_graph_together():
    waiting = jobs(2, 3)
    batches = []
    while waiting:
        batches.append(
            [job.id for job in take_batch(waiting, lambda job: 60 if job.algorithm == 1 else 0.001, 1)[0]]
        )
    assert batches == [[0, 2], [1], [3, 5], [4]]


def test_tiny_jobs_make_batches_of_bounded_size():
    assert len(take_batch(jobs(1, 3 * MAX_JOBS), lambda job: 0, 1)[0]) == MAX_JOBS
    large = deque(job._replace(size=MAX_VERTICES // 10) for job in jobs(1, 100))
    assert len(take_batch(large, lambda job: 0, 1)[0]) == 10, "their tours must fit in the broker"


def test_an_unseen_size_is_predicted_on_the_slow_side():
    costs = Costs()
    costs.learn(Job(1, "run", 1, 100, 0, 1), [1.0])
    predicted = [costs.predict(Job(2, "run", 1, size, 0, 1)) for size in (50, 100, 200)]
    assert predicted == pytest.approx([0.5, 1, 8], rel=1e-3)
    assert costs.remaining({"run": 30, "reference": 5}) == pytest.approx(30, rel=1e-3)


def test_a_rate_follows_the_last_seconds():
    rate = Rate()
    for second in range(100):
        rate.add(10 if second < 50 else 1000, second)
    assert rate.per_second(99) == pytest.approx(1000)


def test_an_unknown_job_is_taken_to_be_long_or_to_use_its_budget():
    job = Job(1, "run", 1, 100, 0, 1)
    assert Costs().predict(job) > LONG_SECONDS
    assert Costs().at_least(job) == 0
    costs = Costs(lambda job: job.size / 10)
    assert (costs.predict(job), costs.at_least(job)) == (10, 10)
    costs.learn(job, [10])
    assert (costs.predict(job._replace(size=300)), costs.at_least(job._replace(size=300))) == (30, 30)
    costs.learn(job._replace(algorithm=2), [0.001])
    assert costs.at_least(job._replace(algorithm=2, size=300)) < 0.01, "it does not use its budget"


def test_one_cut_off_run_speaks_for_itself_and_two_for_their_like_until_one_finishes():
    first, second, third = (Job(number, "run", 1, 100, number, 1) for number in (1, 2, 3))
    costs = Costs()
    costs.learn_cut_off(first, 60)
    assert [costs.at_least(job) for job in (first, third)] == pytest.approx([66, 0])
    costs.learn_cut_off(second, 50)
    sizes = [costs.at_least(third._replace(size=size)) for size in (99, 100, 101)]
    assert sizes == pytest.approx([0, 55, 55])
    costs.learn(third, [0.1], whole=False)
    assert costs.at_least(third) == pytest.approx(55), "a crash says nothing of the time that a run needs"
    costs.learn(third, [5])
    assert [costs.at_least(job) for job in (first, third)] == pytest.approx([66, 5], rel=1e-3)


def test_short_batches_may_queue_behind_each_slot_but_long_ones_wait_for_a_free_one():
    assert [room(worker(slots=2), cost) for cost in (0.01, 3600)] == [4, 2]
    assert room(worker(slots=2, stalled=True)) == 2


def test_free_slots_are_filled_before_queues_and_those_of_faulty_workers_last():
    full, faulty, free = (worker(slots=2), 2), (worker(slots=2, fault_at=0), 0), (worker(slots=2), 1)
    assert sorted([full, faulty, free], key=lambda each: rank_in_line(*each, 1)) == [free, faulty, full]


def test_a_small_sweep_is_not_stuck_behind_a_large_one_nor_the_other_way_round():
    large, small = offer(1, cost=3600, served=1e6), offer(2)
    assert choose([large, small], {(1, Lane.RUNS): 2}, 2) == small
    assert choose([large, small], {(2, Lane.RUNS): 1}, 2) == large


@pytest.mark.parametrize("places", [1, 2, 7, 48])
@pytest.mark.parametrize("priorities", [(1, 1), (3, 1), (1, 2, 5), (10, 0.5)])
@pytest.mark.heavy
def test_sweeps_are_served_in_proportion_to_their_priorities(places, priorities):
    out, under_way, batches = Counter(), deque(), Counter()
    for _ in range(4000):
        offers = [
            offer(key, priority=each, served=batches[key] / each) for key, each in enumerate(priorities)
        ]
        under_way.append(choose(offers, out, places).sweep_id)
        out[under_way[-1], Lane.RUNS] += 1
        if len(under_way) == places:
            out[under_way[0], Lane.RUNS] -= 1
            batches[under_way.popleft()] += 1
    shares = [batches[key] / batches.total() for key in range(len(priorities))]
    assert shares == pytest.approx([each / sum(priorities) for each in priorities], abs=0.02)


def test_references_leave_half_the_slots_to_runs_until_those_are_all_out():
    runs, references = offer(lane_served=9), offer(lane=Lane.REFERENCES, cost=60)
    assert choose([runs, references], {(1, Lane.REFERENCES): 1}, 4) == references
    assert choose([runs, references], {(1, Lane.REFERENCES): 2}, 4) == runs
    assert choose([runs, references], {}, 1) == runs
    assert choose([references], {(1, Lane.REFERENCES): 3}, 4) == references


def test_a_queued_batch_moves_to_an_idle_slot_and_leaves_a_queue_that_stands_still():
    busy, other = worker("w"), worker("other")
    workers = {"w": busy, "other": other}
    running, first, second = attempt(started_at=0), attempt(), attempt()

    def moved(attempts, idle, now=1, suits=lambda *_: True):
        return to_take_back(attempts, workers, idle, suits, now)

    assert moved([running, first, second], {}) == []
    assert moved([running, first, second], {other: 1}) == [first]
    assert moved([first], {other: 1}) == [], "its own worker has a free slot, and is about to claim it"
    assert moved([running, first], {other: 1}, suits=lambda _, taker: taker is busy) == []
    assert moved([running, first], {}, suits=lambda *_: False) == [first]
    assert moved([running, first, second], {}, now=QUEUE_SECONDS + 1) == [first, second]


def test_a_missing_lease_means_a_loss_only_after_half_a_lease_more():
    watched = attempt()
    seen = [(0, "held by w"), (1, None), (4, "held by w"), (20, None), (24.9, None), (25, None)]
    assert [watched.observe(state, now, 10) for now, state in seen] == [None] * 5 + ["lost"]


def test_only_the_first_whole_answer_to_an_open_job_is_accepted():
    good = RunResult(0, 0, "ok", None, 1.0, "0000" * 10, 0, 0, 1)
    wrong = [
        good._replace(job=7),
        good._replace(tour="0000"),
        good._replace(weight=None),
        ConstantsResult(0, 0, "x"),
    ]
    watched = attempt()
    assert [result for _, result in watched.accept([*wrong, good, good._replace(weight=0.5)])] == [good]
    assert list(watched.jobs) == [1]
