"""How many slots one head node keeps busy, measured with simulated workers whose runs take real time."""

import heapq
import sys
import time
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import psutil
from redis import Redis

from benchmarks.clusters import scratch_cluster
from benchmarks.reporting import Row, report
from tests.cluster import RUNS_ONLY, sweep_text, wait_for
from tspbench.protocol import keys, leases
from tspbench.protocol.broker import connect
from tspbench.protocol.greetings import WorkerGreeting
from tspbench.protocol.jobs import Batch, Job
from tspbench.protocol.results import Machine, Report, RunResult
from tspbench.protocol.tasks import batch_in
from tspbench.workers.slots.reporter import REPORT_SECONDS

SIZE = 100
TOUR = "0000" * SIZE
WARM_UP_SECONDS, SECONDS = 6, 15
TICK_SECONDS = 0.005
SLOTS_PER_WORKER = 64
# Slots that this one process serves together start their next runs together, and so wait for it together
# again. Unchecked, such a crowd grows until the simulation, not the head node, keeps them idle.
REPORTS_AT_ONCE = 32


class Due(NamedTuple):
    """A report that a simulated slot will send."""

    at: float
    order: int
    worker: str
    batch: Batch
    jobs: list[Job]
    final: bool


class SimulatedWorkers:
    """Each slot claims a batch, waits for as long as its runs take, and reports as often as a real one."""

    def __init__(self, redis: Redis, slots: int, run_seconds: float) -> None:
        self._redis, self._run_seconds = redis, run_seconds
        sizes = Counter(f"node{slot // SLOTS_PER_WORKER}" for slot in range(slots))
        self._greetings = {
            name: WorkerGreeting(host=name, slots=n).model_dump_json() for name, n in sizes.items()
        }
        self._machines = {name: Machine(host=name, cpu_model="", version="", libraries="") for name in sizes}
        self._free = dict(sizes)
        self._due: list[Due] = []
        self._order = count()
        # They join one after another, and so neither greet nor finish their runs all at the same moment.
        now = time.monotonic()
        self._greets_at = {name: now + place / len(sizes) for place, name in enumerate(sizes)}

    def work_for(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (now := time.monotonic()) < until:
            self._start(self._report_and_ask(now))
            if not self._due or self._due[0].at > now:
                time.sleep(max(0, now + TICK_SECONDS - time.monotonic()))

    def _report_and_ask(self, now: float) -> list[tuple[str, Batch]]:
        with self._redis.pipeline(transaction=False) as pipeline:
            for name in [name for name, at in self._greets_at.items() if at <= now]:
                pipeline.hset(keys.GREETINGS, name, self._greetings[name])
                self._greets_at[name] = now + 1
            for _ in range(REPORTS_AT_ONCE):
                if not self._due or self._due[0].at > now:
                    break
                due = heapq.heappop(self._due)
                if due.final:  # costs Redis as much as the renewal that a real slot makes once a second
                    leases.claim(pipeline, due.batch.attempt, due.worker, due.batch.lease_seconds)
                pipeline.xadd(keys.reports(due.batch.store), {keys.REPORT_FIELD: self._report(due)})
                self._free[due.worker] += due.final
            asking = [name for name, free in self._free.items() if free]
            said = len(pipeline)
            for name in asking:
                pipeline.rpop(keys.queue_of(name), self._free[name])
            answers: list[Any] = pipeline.execute()[said:]
        return [
            (name, batch_in(each))
            for name, found in zip(asking, answers, strict=True)
            for each in found or ()
        ]

    def _start(self, batches: list[tuple[str, Batch]]) -> None:
        with self._redis.pipeline(transaction=False) as pipeline:
            for name, batch in batches:
                leases.claim(pipeline, batch.attempt, name, batch.lease_seconds)
            claimed = [each for each, won in zip(batches, pipeline.execute(), strict=True) if won]
        now, step = time.monotonic(), max(1, int(REPORT_SECONDS / self._run_seconds))
        for name, batch in claimed:
            self._free[name] -= 1
            for first in range(0, len(batch.jobs), step):
                last = min(first + step, len(batch.jobs))
                at, final = now + last * self._run_seconds, last == len(batch.jobs)
                heapq.heappush(
                    self._due, Due(at, next(self._order), name, batch, batch.jobs[first:last], final)
                )

    def _report(self, due: Due) -> str:
        seconds = self._run_seconds
        runs = [
            RunResult(
                job.id,
                seconds,
                "ok",
                weight=1,
                tour=TOUR,
                cpu_seconds=seconds,
                wall_seconds=seconds,
                repeats=1,
            )
            for job in due.jobs
        ]
        machine = self._machines[due.worker]
        return Report(
            attempt=due.batch.attempt, worker=due.worker, machine=machine, runs=runs, final=due.final
        ).model_dump_json()


def busy_share(run_seconds: float, slots: int) -> Row:
    """Return the share of the slots' time that went into runs whose results were stored."""
    with scratch_cluster() as cluster:
        head = psutil.Process(cluster.serve(workers=0).pid)
        runs = round(2 * (WARM_UP_SECONDS + SECONDS) * slots / run_seconds)
        cluster.submit(sweep_text(sizes=[SIZE], seeds=runs, top=RUNS_ONLY))
        wait_for(lambda: cluster.sweep().notice)
        workers = SimulatedWorkers(connect(cluster.broker), slots, run_seconds)
        workers.work_for(WARM_UP_SECONDS)
        before, started, cpu_before = cluster.sweep().done, time.monotonic(), sum(head.cpu_times()[:2])
        own_before = time.process_time()
        workers.work_for(SECONDS)
        own = (time.process_time() - own_before) / SECONDS
        seconds = time.monotonic() - started
        rate, cpu = (
            (cluster.sweep().done - before) / seconds,
            (sum(head.cpu_times()[:2]) - cpu_before) / seconds,
        )
    detail = f"{rate:,.0f} runs/s stored; of a core, scheduler {cpu:.0%}, simulation {own:.0%}"
    name = f"{slots:,} slots kept busy with runs of {run_seconds:g} s"
    return Row(name, 100 * rate * run_seconds / slots, 90, unit="%", detail=detail)


def rows() -> Iterator[Row]:
    """Measure the usual cases, or the one that the command line gives as seconds and slots."""
    given = [(float(sys.argv[1]), int(sys.argv[2]))] if sys.argv[2:] else []
    for run_seconds, slots in given or [(1.0, 3200), (0.05, 640), (0.001, 24)]:
        yield busy_share(run_seconds, slots)


if __name__ == "__main__":
    sys.exit(report(rows()))
