"""Who gets which run, and what `status` says meanwhile, with time and workers under the test's control."""

import math
import tomllib
from collections import Counter
from dataclasses import replace

import pytest

import tspbench
from tests.cluster import RUNS_ONLY, Cluster, sweep_text, wait_for
from tests.scheduler.rehearsal import LEASE, Rehearsal
from tests.scheduler.simulation import wide_sweep
from tspbench.base.errors import InputError
from tspbench.protocol import keys
from tspbench.protocol.broker import connect
from tspbench.protocol.results import RunResult, failure
from tspbench.protocol.tasks import batch_in
from tspbench.scheduler.dispatch import backlog, loop, set_aside
from tspbench.scheduler.dispatch.attempts import STRIKES
from tspbench.scheduler.dispatch.broker_link import BrokerLink
from tspbench.scheduler.dispatch.roster import ABSENCE_LEASES
from tspbench.scheduler.dispatch.sharing import QUEUE_SECONDS
from tspbench.scheduler.sweeps.submitting import submit
from tspbench.solvers import rival_versions
from tspbench.solvers.catalogue import ALGORITHMS
from tspbench.store import steering
from tspbench.store.activity import periods_of
from tspbench.store.cluster import broker_trouble, drain
from tspbench.store.jobs import open_attempts


@pytest.fixture(scope="module")
def redis_url(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("broker")) as cluster:
        yield cluster.redis("--appendonly", "no").url


@pytest.fixture
def head(redis_url, store, monkeypatch):
    monkeypatch.setattr(loop, "WAIT_SECONDS", 0)
    with connect(redis_url) as redis:
        redis.flushall()
        rehearsal = Rehearsal(store, redis_url, redis)
        yield rehearsal
        rehearsal.scheduler.close()


def test_runs_of_unknown_length_go_one_to_each_slot(head):
    one, two = head.join("one", slots=3), head.join("two", slots=2)
    head.submit(seeds=50)
    batches = [worker.claim() for worker in (one, two, one, two, one)]
    assert [len(batch.jobs) for batch in batches] == [1] * 5
    assert (one.claim(), two.claim()) == (None, None)


def test_a_sweep_starts_with_an_algorithm_that_compiles_quickly(head):
    head.submit(algorithms=["pch", "dmst"], seeds=2)
    assert [spec.name for spec in head.join("w").claim().algorithms.values()] == ["dmst"]


def test_the_runs_behind_a_surprisingly_long_one_move_to_an_idle_slot(head):
    slow = head.join("slow")
    head.submit(seeds=12)
    slow.finish(slow.claim(), 0.015)
    stuck = slow.claim()
    assert 1 < len(stuck.jobs) < 11, "some are in its batch, and some in its queue"
    slow.report(stuck, only_jobs=[stuck.jobs[0].id])
    other = head.join("other")
    head.wait()
    while batch := other.claim():
        other.finish(batch)
        head.wait()
    assert (head.sweep().pending_runs, other.shown.idle_reason) == (1, "all remaining runs are under way")
    assert slow.shown.work == ["test: dmst, n = 8"]
    assert slow.shown.work_seconds[0] > 1


def test_a_lost_message_is_sent_again_and_a_worker_that_starts_nothing_is_named(head):
    deaf = head.join("deaf")
    head.submit()
    for _ in range(3):
        assert head.redis.llen(keys.queue_of("deaf")) == 1
        head.wait(QUEUE_SECONDS + 1)
    assert "'deaf' does not start the batches" in head.sweep().notice
    sound = head.join("sound")
    head.wait(QUEUE_SECONDS + 1)
    assert deaf.claim() is None
    sound.finish(sound.claim())
    assert head.sweep().state == "finished"


def test_a_worker_that_is_still_loading_is_not_called_broken(head):
    head.join("slow", starting=True)
    head.submit()
    head.wait(3 * (QUEUE_SECONDS + 1), steps=3)
    assert head.sweep().notice == "worker 'slow' is slow to start: it is still loading its code"


def test_only_workers_with_the_wanted_processor_and_tags_get_a_sweep(head):
    others = [head.join("intel", cpu_model="Xeon", tags=["quiet"]), head.join("loud", cpu_model="AMD EPYC 7")]
    head.submit(seeds=5, top="workers = { cpu_model = '*epyc*', tags = ['quiet'] }")
    wanted = "a worker with a CPU like '*epyc*' and the tag 'quiet'"
    assert (head.sweep().notice, head.sweep().notice_kind) == (f"waiting for {wanted}", "trouble")
    assert others[0].shown.idle_reason == f"test wants {wanted}"
    assert head.join("right", cpu_model="AMD EPYC 7", tags=["gpu", "quiet"]).claim()
    assert [worker.claim() for worker in others] == [None, None]


def test_slots_are_shared_by_priority(head):
    head.submit("minor", seeds=50)
    head.submit("major", seeds=50, top="priority = 3")
    worker = head.join("w", slots=8)
    messages = head.redis.lrange(keys.queue_of(worker.name), 0, -1)
    assert sorted(batch_in(message).sweep for message in messages) == ["major"] * 6 + ["minor"] * 2


def test_slots_are_shared_equally_between_people_and_then_by_priority_between_their_sweeps(head):
    for name, priority in (("a1", 300), ("a2", 100), ("b", 1), ("keeper", 1)):
        head.submit(name, seeds=50, top=f"priority = {priority}")
    head.give("ann", "a1", "a2")
    head.give("bob", "b")
    messages = head.redis.lrange(keys.queue_of(head.join("w", slots=12).name), 0, -1)
    assert Counter(batch_in(each).sweep for each in messages) == {"a1": 3, "a2": 1, "b": 4, "keeper": 4}


def test_many_small_sweeps_get_their_owner_no_more_slots(head):
    for name in "abcdefgh":
        head.submit(name)
    head.submit("large", seeds=50)
    head.give("ann", *"abcdefgh")
    messages = head.redis.lrange(keys.queue_of(head.join("w", slots=8).name), 0, -1)
    assert [batch_in(each).sweep for each in messages].count("large") == 4


def test_people_get_equal_time_of_one_slot_however_long_their_runs(head):
    seconds, spent = {"long": 30, "short": 3, "short too": 3}, Counter()
    for name in seconds:
        head.submit(name, seeds=50)
    head.give("ann", "short", "short too")
    worker = head.join("w")
    for _ in range(22):
        batch = worker.claim()
        worker.finish(batch, seconds[batch.sweep])
        spent[batch.sweep] += seconds[batch.sweep] * len(batch.jobs)
    assert spent == {"long": 60, "short": 30, "short too": 30}


@pytest.mark.parametrize("owners", [("ann", "bob", "cy"), ("ann", "ann", "ann")])
def test_a_sweep_that_no_worker_can_serve_gives_nobody_a_head_start(head, owners):
    head.submit("stuck", seeds=50, top="workers = { tags = ['rare'] }")
    head.submit("old", seeds=50)
    head.give(owners[0], "stuck")
    head.give(owners[1], "old")
    worker = head.join("w")
    for _ in range(5):
        worker.finish(worker.claim(), 30)
    submit(tomllib.loads(sweep_text("new", ["dmst"], seeds=50, top=RUNS_ONLY)), head.database.directory)
    head.give(owners[2], "new")
    turns = []
    for _ in range(4):
        worker.finish(batch := worker.claim(), 30)
        turns.append(batch.sweep)
    assert Counter(turns) == {"old": 2, "new": 2}


def test_the_head_nodes_own_slots_run_no_code_of_a_user(head):
    (head.database.directory / "mine.py").write_text("def solve(weights): ...")
    head.submit(algorithms=["mine.py:solve", "dmst"])
    head.give("ann", "test")
    own = head.join("own", slots=2, allows_code=True, trusts_users=False)
    assert (own.claim().ships_code, own.claim()) == (False, None)
    assert "a worker or a head node started with --allow-code" in head.sweep().notice
    assert head.join("other", allows_code=True).claim().ships_code


def test_a_drained_worker_finishes_its_run_gets_no_other_and_is_then_dismissed(head):
    worker = head.join("node7:job12:1:ab", host="node7")
    head.submit(seeds=5)
    batch = worker.claim()
    with pytest.raises(InputError, match="node7"):
        drain(head.database, "node")
    assert [drain(head.database, each) for each in ("node7", "12", "node*")] == [[worker.name]] * 3
    head.wait()
    assert worker.holds(batch)
    assert not head.redis.exists(keys.reply(worker.name))
    worker.finish(batch)
    head.wait()
    assert (worker.claim(), head.sweep().done) == (None, 1)
    assert head.redis.get(keys.reply(worker.name)) == b'{"leave":true}'


@pytest.mark.parametrize("killed", [False, True])
def test_a_run_that_outlasted_an_allocation_waits_for_a_longer_one(head, killed):
    first = head.join("first", lifetime=60)
    head.submit()
    batch = first.claim()
    head.wait(58, steps=8)
    first.vanish(batch) if killed else first.leave()
    assert first.shown.state == "left"
    assert head.sweep().notice == "waiting for a worker; dmst at n = 8 needs at least 64 s"
    head.restart_head()
    second = head.join("second", lifetime=60.5)
    assert second.claim() is None
    assert head.sweep().notice == (
        "1 run fits nowhere: dmst at n = 8 needs at least 64 s, but no worker has more than 60 s left; "
        "start one with a longer allocation"
    )
    assert "its allocation ends sooner" in second.shown.idle_reason
    third = head.join("third", lifetime=300)
    third.finish(third.claim())
    assert head.sweep().state == "finished"


def test_a_budget_that_does_not_fit_is_never_started_and_holds_no_other_run_up(head):
    short = head.join("short", lifetime=60)
    head.submit(algorithms=["iterated-local-search", "dmst"], seeds=30, top="budget = 100")
    while batch := short.claim():
        assert [spec.name for spec in batch.algorithms.values()] == ["dmst"]
        short.finish(batch)
    assert head.sweep().done == 30
    assert head.sweep().notice.startswith(
        "30 runs fit nowhere: iterated-local-search at n = 8 needs at least 100 s"
    )


def test_any_number_of_runs_that_fit_nowhere_is_passed_over_and_later_done_in_order(head, monkeypatch):
    monkeypatch.setattr(backlog, "SET_ASIDE_AT_ONCE", 10)
    monkeypatch.setattr(set_aside, "JOBS_IN_MEMORY", 4)
    short = head.join("short", lifetime=60)
    head.submit(algorithms=["iterated-local-search"], seeds=35, top="budget = 100")
    head.submit(algorithms=["iterated-local-search", "dmst"], seeds=30, top="budget = 100")
    head.wait(steps=3)
    while batch := short.claim():
        short.finish(batch)
    assert head.sweep().done == 30
    assert head.sweep().notice.startswith("30 runs fit nowhere")
    fresh, order = head.join("fresh"), []
    while batch := fresh.claim():
        order += [job.id for job in batch.jobs]
        fresh.finish(batch, 100)
    assert (len(order), head.sweep().state) == (30, "finished")
    assert order == sorted(order)


@pytest.mark.parametrize("flaw", [{"tour": "0000"}, {"weight": None}, {"weight": math.nan}, {"status": "?"}])
@pytest.mark.filterwarnings("ignore:Pydantic serializer warnings")
def test_a_result_that_is_always_malformed_is_given_up_and_costs_no_other(head, flaw):
    worker, tries = head.join("w"), 0
    head.submit(seeds=6)
    while batch := worker.claim():
        runs = [RunResult(job.id, 0.001, "ok", None, 1, "0000" * 8, 1, 1, 1) for job in batch.jobs]
        tries += any(run.job == 3 for run in runs)
        assert tries <= STRIKES
        worker.report(batch, [run._replace(**flaw) if run.job == 3 else run for run in runs], final=True)
    sweep = head.sweep()
    assert (tries, sweep.state, sweep.done, sweep.failed) == (STRIKES, "finished", 6, 1)
    assert any("dmst, n = 8 was given up: its result was malformed" in text for text in head.events())


def test_a_wait_for_memory_is_not_taken_for_the_length_of_a_run(head):
    first = head.join("first", lifetime=60)
    head.submit()
    first.report(first.claim(), awaiting_turn=True)
    head.wait(58, steps=8)
    first.leave()
    assert head.join("second", lifetime=60).claim()


def test_workers_see_the_head_node_while_it_waits_for_the_store_and_not_once_it_has_closed(redis_url):
    link = BrokerLink(redis_url, "store", lease_seconds=4)
    with connect(redis_url) as redis:
        redis.flushall()
        link.take_over()
        redis.persist(keys.HEAD)
        wait_for(lambda: redis.pttl(keys.HEAD) > 0, "a renewal without any turn")
        link.close()
        assert not redis.exists(keys.HEAD)


def test_runs_that_a_worker_had_no_time_for_keep_their_order(head):
    head.join("ending", lifetime=60)
    head.submit(
        algorithms=["iterated-local-search", "iterated-local-search(seed=1)"], seeds=3, top="budget = 100"
    )
    fresh, order = head.join("fresh"), []
    while batch := fresh.claim():
        order += [job.id for job in batch.jobs]
        fresh.finish(batch, 100)
    assert order == [1, 2, 3, 4, 5, 6]


def test_a_budget_gives_the_time_left_before_any_result(head):
    worker = head.join("w", slots=2)
    head.submit(algorithms=["iterated-local-search"], seeds=6, top="budget = 100")
    assert worker.claim()
    assert worker.claim()
    head.wait(40, steps=8)
    assert head.sweep().eta_seconds == pytest.approx(260, abs=2)


def test_a_worker_back_from_a_cut_keeps_its_run_and_the_copy_is_stopped(head):
    cut = head.join("cut", slots=2)
    head.submit()
    original = cut.claim()
    cut.vanish(original)
    stand_in = head.join("stand-in")
    copy = stand_in.claim()
    assert copy.jobs == original.jobs, "a dead worker's run must be redone promptly"
    cut.heard = True
    assert cut.holds(original)
    cut.report(original)
    assert (cut.holds(original), stand_in.holds(copy)) == (True, False)
    assert head.database.value("SELECT strikes FROM jobs") == 0
    assert (cut.claim(), stand_in.claim()) == (None, None)
    cut.finish(original)
    assert head.sweep().done == 1


def test_a_returning_worker_is_not_sent_its_own_run_before_its_slots_have_spoken(head):
    cut = head.join("cut", slots=2)
    head.submit()
    cut.vanish(cut.claim())
    cut.heard = True
    head.wait()
    assert cut.claim() is None
    head.wait(LEASE)
    assert cut.claim(), "the slot did die"


@pytest.mark.parametrize("meanwhile", ["done", "cancelled", "head restarted"])
def test_a_returning_worker_is_stopped_if_its_run_is_no_longer_needed(head, meanwhile):
    cut = head.join("cut")
    head.submit()
    original = cut.claim()
    cut.vanish(original)
    if meanwhile == "done":
        other = head.join("other")
        other.finish(other.claim())
    elif meanwhile == "cancelled":
        steering.cancel(head.database, "test")
        head.wait()
    else:
        head.restart_head()
    assert cut.holds(original)
    cut.report(original)
    assert not cut.holds(original)


def test_a_result_that_comes_late_stops_the_copy(head):
    cut = head.join("cut")
    head.submit(seeds=2)
    original = cut.claim()
    cut.vanish(original)
    other = head.join("other")
    copy = other.claim()
    cut.finish(original)
    assert not other.holds(copy)
    assert other.claim().jobs != original.jobs


@pytest.mark.parametrize("absence", ["leave", "vanish", "head restart"])
@pytest.mark.parametrize("returns", [True, False])
def test_declined_runs_wait_a_while_for_a_worker_that_is_absent(head, absence, returns):
    unfit, capable = head.join("unfit"), head.join("capable")
    if absence == "head restart":
        capable.heard = False
        head.restart_head()
    else:
        getattr(capable, absence)()
    head.submit()
    unfit.decline(unfit.claim())
    head.wait(2 * LEASE, steps=4)
    assert (unfit.claim(), head.sweep().done) == (None, 0)
    assert head.sweep().notice == (
        "1 run waits for an absent worker, since those present cannot do dmst: no module named x"
    )
    if returns:
        again = head.join("capable again", host="capable")
        again.finish(again.claim())
    else:
        head.wait(ABSENCE_LEASES * LEASE)
        unfit.decline(unfit.claim())
    assert (head.sweep().done, head.sweep().failed) == (1, not returns)


def test_a_run_that_every_worker_declines_fails_at_once(head):
    head.join("before", host="one").leave()
    one, two = head.join("one"), head.join("two")
    head.submit()
    one.decline(one.claim())
    two.decline(two.claim())
    assert head.sweep().failed == 1


def test_a_worker_that_cannot_make_a_users_graphs_leaves_only_their_jobs_to_others(head):
    (head.database.directory / "mine.py").write_text("def make(size, seed): ...")
    graphs = "\n".join(
        f"[[graphs]]\nfamily = '{name}'\nsizes = [8]\nseeds = 1" for name in ("mine.py:make", "uniform")
    )
    (path := head.database.directory / "own.toml").write_text(
        f"name = 'test'\nalgorithms = ['dmst']\n{graphs}"
    )
    unfit, capable = (head.join(name, allows_code=True) for name in ("unfit", "capable"))
    capable.leave()
    submit(path, head.database.directory)
    head.wait()
    plain = []
    while batch := unfit.claim():
        own = batch.ships_code
        plain += [] if own else [job.kind for job in batch.jobs]
        results = [failure(job, "error", "no module named x", declined=own) for job in batch.jobs]
        lists = {"run": "runs", "constants": "constants", "reference": "references"}
        fields = {
            name: [r for j, r in zip(batch.jobs, results, strict=True) if j.kind == kind]
            for kind, name in lists.items()
        }
        unfit.report(batch, final=True, **fields)
    sweep = head.sweep()
    assert sorted(plain) == ["constants", "reference", "run"]
    assert (sweep.pending_runs, sweep.pending_constants, sweep.pending_references) == (1, 1, 1)


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_result_under_the_old_budget_is_not_stored_after_a_new_submission(head, cancelled):
    worker = head.join("w")
    head.submit(top="budget = 1")
    old = worker.claim()
    if cancelled:
        steering.cancel(head.database, "test")
        head.wait()
    path = head.database.directory / "sweep.toml"
    path.write_text(path.read_text().replace("budget = 1", "budget = 2"))
    submit(path, head.database.directory)
    worker.finish(old)
    assert head.sweep().done == 0
    assert worker.claim().settings.budget.seconds == 2


def test_a_worker_of_the_old_version_stores_nothing_under_the_new_one(head, monkeypatch):
    worker = head.join("w")
    head.submit()
    old = worker.claim()
    monkeypatch.setitem(ALGORITHMS, "dmst", replace(ALGORITHMS["dmst"], version=99))
    head.restart_head()
    head.wait()
    worker.finish(old)
    assert head.sweep().done == 0
    assert [spec.version for spec in worker.claim().algorithms.values()] == ["99"]


def test_a_batch_that_was_never_claimed_leaves_no_lease_for_long(head):
    head.join("deaf")
    head.submit()
    [lease] = head.redis.keys(keys.lease("*"))
    head.wait(QUEUE_SECONDS + 1)
    assert head.redis.ttl(lease) in (-2, 0, 1)


def test_planned_and_failed_runs_follow_an_algorithm_to_its_new_version(head, monkeypatch):
    worker = head.join("w")
    head.submit(seeds=4)
    worker.finish(worker.claim(), 60)
    failing = worker.claim()
    worker.report(failing, [RunResult(failing.jobs[0].id, 60, "error", "an old fault")], final=True)
    worker.leave()
    version = ALGORITHMS["dmst"].version + 1
    monkeypatch.setitem(ALGORITHMS, "dmst", replace(ALGORITHMS["dmst"], version=version))
    head.restart_head()
    worker = head.join("upgraded")

    def finish_all():
        while batch := worker.claim():
            assert [spec.version for spec in batch.algorithms.values()] == [str(version)]
            worker.finish(batch)
        runs = tspbench.read_results("test", head.database.directory, "runs")
        assert sorted(runs.seed) == [0, 1, 2, 3]
        return sorted(zip(runs.algorithm.str[:5], runs.status, strict=True))

    assert finish_all() == [("dmst", "ok"), ("dmst", "ok"), ("dmst@", "error"), ("dmst@", "ok")]
    assert steering.retry(head.database, "test") == 1
    head.wait()
    assert finish_all() == [("dmst", "ok")] * 3 + [("dmst@", "ok")]


def test_planned_runs_of_a_rival_follow_it_to_its_new_version(head, monkeypatch):
    head.submit(algorithms=["lkh+2opt"])
    monkeypatch.setitem(rival_versions._RAISED, "lkh", 99)
    head.restart_head()
    [spec] = head.join("upgraded").claim().algorithms.values()
    assert (spec.label, spec.code_version) == ("lkh+2opt", "99")


def test_submitting_again_after_an_upgrade_moves_planned_runs_and_does_not_call_them_dropped(
    head, monkeypatch
):
    worker = head.join("w")
    head.submit(seeds=4)
    worker.claim()
    assert open_attempts(head.database)
    monkeypatch.setitem(
        ALGORITHMS, "dmst", replace(ALGORITHMS["dmst"], version=ALGORITHMS["dmst"].version + 1)
    )
    for dry_run in (True, False):
        again = submit(head.database.directory / "sweep.toml", head.database.directory, dry_run=dry_run)
        assert (again.runs, again.new, again.dropped, again.warnings) == (4, 0, 0, ())
        assert bool(open_attempts(head.database)) == dry_run


def test_a_sweep_keeps_its_events_and_throughput_until_it_is_deleted(head):
    head.submit(seeds=2)
    lost = head.join("lost")
    lost.vanish(lost.claim())
    steering.pause(head.database, "test")
    head.wait()
    steering.resume(head.database, "test")
    worker = head.join("w")
    while batch := worker.claim():
        worker.finish(batch)
    assert [text for text in head.events() if not text.startswith("waiting")] == [
        "started, with 2 runs to do",
        "worker lost joined",
        "worker lost went silent",
        "issuing again what worker lost left unfinished: dmst, n = 8",
        "paused",
        "resumed",
        "taken up again, with 2 runs to do",
        "finished: 2 runs, 0 failed",
    ]
    assert sum(period.runs for period in periods_of(head.database, head.sweep().id)) == 2
    steering.delete(head.database, "test")
    assert [head.database.value(f"SELECT count(*) FROM {table}") for table in ("events", "periods")] == [0, 0]


@pytest.mark.parametrize(
    ("break_it", "mend_it", "words"),
    [
        ("CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0", "the broker is full"),
        ("ACL SETUSER default -lpush", "ACL SETUSER default +lpush", "its ACL needs"),
        ("CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0", "good replicas"),
    ],
)
def test_a_refusal_of_the_broker_is_shown_and_the_sweep_goes_on_afterwards(head, break_it, mend_it, words):
    worker = head.join("w")
    worker.heard = False
    head.redis.execute_command(*break_it.split())
    try:
        head.submit()
        head.wait()
        assert words in head.sweep().notice
        assert "Command #" not in head.sweep().notice
        assert broker_trouble(head.database) == head.sweep().notice
    finally:
        head.redis.execute_command(*mend_it.split())
    worker.heard = True
    head.wait(LEASE, steps=4)
    worker.finish(worker.claim())
    assert (head.sweep().done, broker_trouble(head.database)) == (1, None)


def test_runs_that_fit_no_worker_are_explained_and_hold_up_no_others(head):
    small = head.join("small", slots=2, allows_code=True)
    head.submit_text(wide_sweep(["4", "1-1", "1"]))
    small.finish(small.claim())
    assert head.sweep().done == 1
    assert "each needs 4 cores, but no worker has more than 2 slots" in head.sweep().notice
    assert small.shown.idle_reason == "test: 4 needs 4 cores, which is more than it has"
    large = head.join("large", slots=4)
    head.wait()
    assert "no worker has a GPU; start one with `tspbench worker --slots 1 --gpus 0" in head.sweep().notice
    learner = head.join("learner", gpus=("5",), allows_code=True)
    batch = learner.claim()
    assert (learner.shown.work, learner.shown.busy_gpus) == (["test: 1-1, n = 8, on 1 core and 1 GPU"], 1)
    learner.finish(batch)
    assert head.sweep().notice.endswith("a worker started with --allow-code that has 4 cores")
    assert large.claim() is None


def test_a_wide_batch_keeps_its_slots_over_a_restart_and_is_issued_again_when_lost(head):
    first = head.join("first", slots=6, allows_code=True)
    head.submit_text(wide_sweep(["4"], seeds=2))
    lost = first.claim()
    head.restart_head()
    head.wait()
    assert (first.claim(), first.shown.busy_slots) == (None, 4)
    assert first.shown.idle_reason == "the next run needs 4 cores, and waits for those under way"
    first.vanish(lost)
    second = head.join("second", slots=4, allows_code=True)
    for _ in range(2):
        second.finish(second.claim())
    assert head.database.execute("SELECT cores, gpus FROM runs").fetchall() == [(4, 0)] * 2


def test_a_wide_run_that_is_declined_does_not_wait_for_workers_that_are_too_small(head):
    head.join("small", allows_code=True)
    large = head.join("large", slots=2, allows_code=True)
    head.submit_text(wide_sweep(["2"]))
    large.decline(large.claim())
    assert (head.sweep().state, head.sweep().failed) == ("finished", 1)


def test_runs_are_bound_only_while_some_running_sweep_declares_cores(head):
    worker = head.join("w", slots=2)
    head.submit(seeds=2)
    before = [worker.claim(), worker.claim()]
    head.submit_text(wide_sweep(["1"], "declaring"))
    head.submit("later")
    worker.finish(before[0])
    assert [batch.bound for batch in (*before, worker.claim())] == [False, False, True]


def test_runs_keep_off_the_cores_of_a_wide_run_whose_sweep_is_paused(head):
    worker = head.join("w", slots=3, allows_code=True)
    head.submit_text(wide_sweep(["2"], "wide", seeds=2))
    wide = worker.claim()
    steering.pause(head.database, "wide")
    head.submit(seeds=5)
    beside = worker.claim()
    worker.finish(wide)
    assert (beside.bound, worker.claim().bound) == (True, False)
