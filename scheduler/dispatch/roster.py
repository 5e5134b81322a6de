"""The workers that the head node has heard from."""

import logging
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from tspbench.protocol.greetings import Greeting, WorkerGreeting
from tspbench.protocol.results import FAILED, Report, Result, RunResult
from tspbench.scheduler.dispatch.batching import LONG_SECONDS
from tspbench.scheduler.dispatch.rates import Rate
from tspbench.solvers.spec import Resources
from tspbench.store.cluster import WorkerInfo, WorkerState

# A worker that is gone stays in view for this long.
REMEMBERED_SECONDS = 3600
# For this many leases, a worker that is gone may yet come back for the runs that all others have declined.
ABSENCE_LEASES = 12

log = logging.getLogger(__name__)


@dataclass(eq=False)
class KnownWorker:
    """What the head node knows of one worker."""

    name: str
    greeting: WorkerGreeting
    heard_at: float
    state: WorkerState | None = None
    seconds_left: float = math.inf  # of its allocation
    draining: bool = False
    back_at: float = -math.inf  # when it was last heard again after being lost
    # A batch waited in vain in its queue, and none has been finished since.
    stalled: bool = False
    # How many batches in a row it has left unclaimed although it had a free slot.
    ignored: int = 0
    fault: str | None = None  # why it last handed work back
    fault_at: float = -math.inf
    runs: Rate = field(default_factory=Rate)
    done: int = 0
    failed: int = 0
    lost_batches: int = 0
    saving_for: Resources | None = None  # what the job needs for which it keeps slots free

    @property
    def resources(self) -> Resources:
        """What it has to give. Each slot counts as a core."""
        return Resources(self.greeting.slots, len(self.greeting.gpus))

    @property
    def takes_work(self) -> bool:
        return self.state == "online" and not self.draining and self.seconds_left > LONG_SECONDS

    def note_report(self, report: Report, runs: list[RunResult], declined: list[Result], now: float) -> None:
        self.runs.add(len(runs), now)
        self.done += len(runs)
        self.failed += len([run for run in runs if run.status in FAILED])
        self.ignored = 0
        self.stalled &= not report.final
        if reason := report.fault or next((result.error for result in declined), None):
            if self.fault is None:
                log.warning("worker %r cannot do some work: %s", self.name, last_line(reason))
            self.fault, self.fault_at = last_line(reason), now


def last_line(error: str) -> str:
    return error.strip().rpartition("\n")[2]


class Roster:
    """`earlier` are the workers that the previous head node on this folder saw last."""

    def __init__(self, silence_seconds: float, earlier: Iterable[WorkerInfo] = (), now: float = 0) -> None:
        self._silence_seconds = silence_seconds
        self.workers: dict[str, KnownWorker] = {}
        self.takers: list[KnownWorker] = []  # those that may be given work now
        self.expected: list[KnownWorker] = []  # those, and the ones that may soon be back
        self.slots = 0
        self._earlier = {each.name: KnownWorker(each.name, _greeting_of(each), now) for each in earlier}
        self._joined_at: dict[str, float] = {}  # by host, for its latest new worker

    def update(
        self, greetings: Mapping[str, WorkerGreeting], drained: Collection[str], now: float
    ) -> list[KnownWorker]:
        """Take in the latest greetings, and return the workers whose state has changed."""
        for name, greeting in greetings.items():
            if name not in self.workers:
                self.workers[name] = KnownWorker(name, greeting, now)
                if self._earlier.pop(name, None) is None:
                    self._joined_at[greeting.host] = now
            self.workers[name].greeting, self.workers[name].heard_at = greeting, now
        changed = []
        for name, worker in list(self.workers.items()):
            worker.draining = name in drained
            if (left := worker.greeting.seconds_left) is not None:
                worker.seconds_left = max(0, left - (now - worker.heard_at))
            if (state := self._state(worker, now)) != worker.state:
                if worker.state == "lost":
                    worker.back_at = now
                worker.state = state
                _announce(worker)
                changed.append(worker)
            if now - worker.heard_at > REMEMBERED_SECONDS:
                del self.workers[name]
        self.takers = [worker for worker in self.workers.values() if worker.takes_work]
        self.slots = sum(worker.greeting.slots for worker in self.takers)
        known = (*self.workers.values(), *self._earlier.values())
        self.expected = [worker for worker in known if worker.takes_work or self._may_return(worker, now)]
        return changed

    def _may_return(self, worker: KnownWorker, now: float) -> bool:
        # A worker that is started again has a new name, so a newcomer on its host counts as its return.
        replaced = self._joined_at.get(worker.greeting.host, -math.inf) > worker.heard_at
        recent = now - worker.heard_at < ABSENCE_LEASES * self._silence_seconds
        return recent and not replaced and not worker.draining and worker.state != "refused"

    def _state(self, worker: KnownWorker, now: float) -> WorkerState:
        if not worker.greeting.compatible:
            return "refused"
        if worker.greeting.left:
            return "left"
        if now - worker.heard_at <= self._silence_seconds:
            return "online"
        # One that is killed at the end of its allocation has no time to say so.
        return "lost" if worker.seconds_left else "left"


def _greeting_of(worker: WorkerInfo) -> WorkerGreeting:
    return WorkerGreeting(
        host=worker.host,
        cpu_model=worker.cpu_model,
        slots=worker.slots,
        gpus=tuple(worker.gpus),
        allows_code=worker.allows_code,
        tags=tuple(worker.tags),
    )


def _announce(worker: KnownWorker) -> None:
    if worker.state == "refused":
        theirs, ours = worker.greeting.release, Greeting().release
        log.warning("turned away worker %r: it runs %s, but this head node %s", worker.name, theirs, ours)
    elif worker.state == "lost":
        log.warning("worker %r has gone silent; its work will be issued again", worker.name)
    elif worker.state == "left":
        log.info("worker %r left", worker.name)
    else:
        log.info("worker %r joined with %d slot(s)", worker.name, worker.greeting.slots)
