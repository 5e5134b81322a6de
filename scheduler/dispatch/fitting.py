"""Which workers can do which of a sweep's jobs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from tspbench.protocol.jobs import GraphSource, Job, JobKind
from tspbench.protocol.settings import Settings
from tspbench.scheduler.dispatch.costs import Costs
from tspbench.scheduler.dispatch.roster import KnownWorker, last_line
from tspbench.solvers.spec import ONE_CORE, Resources, SolverSpec
from tspbench.store.jobs import Lane, Track

# What keeps a worker from a job: it has declined the like, or its allocation ends too soon.
Obstacle = Literal["declined", "time"]


class JobCode(NamedTuple):
    """The code that a job runs. A worker that declines one job is taken to lack something for all alike."""

    kind: JobKind
    algorithm: int
    family: int | None  # the source, if it is a user's family


class Fitting:
    def __init__(
        self,
        settings: Settings,
        sources: Mapping[int, GraphSource],
        algorithms: Mapping[int, SolverSpec],
        costs: Costs,
        owner: str | None = None,
    ) -> None:
        self._owner = owner
        self._wanted, self._restricts, self._costs = settings.workers, settings.workers.restricts, costs
        self._code_sources = {key for key, source in sources.items() if source.code}
        self._resources = {key: spec.resources for key, spec in algorithms.items()}
        self._code_algorithms = {key for key, spec in algorithms.items() if spec.ships_code}
        # The smallest size at which each worker has declined such jobs.
        self._declined: defaultdict[JobCode, dict[str, int]] = defaultdict(dict)
        self._decliners: set[str] = set()
        self._reasons: dict[JobCode, str] = {}
        # The smallest size at which all expected workers have declined such jobs.
        self._declined_by_all_from: dict[JobCode, float] = {}
        self._expected: list[KnownWorker] = []

    def expect(self, workers: Iterable[KnownWorker]) -> None:
        """Name the workers that are there or may soon be back."""
        self._expected = [worker for worker in workers if self.admits(worker)]
        self._declined_by_all_from.clear()

    def admits(self, worker: KnownWorker) -> bool:
        """Say whether the sweep's `[workers]` table lets it take part at all."""
        return not self._restricts or self._wanted.admits(worker.greeting.cpu_model, worker.greeting.tags)

    def code_of(self, job: Job) -> JobCode:
        return JobCode(job.kind, job.algorithm, job.source if job.source in self._code_sources else None)

    def resources_of(self, job: Job) -> Resources:
        return self._resources.get(job.algorithm, ONE_CORE)

    def allows_code(self, worker: KnownWorker) -> bool:
        return worker.greeting.allows_code and (worker.greeting.trusts_users or self._owner is None)

    def serves(self, worker: KnownWorker, track: Track) -> bool:
        """Say whether a worker is allowed the code of a track's jobs, and is large enough for them."""
        is_allowed = track.lane != Lane.CODE or self.allows_code(worker)
        return is_allowed and track.resources.fit_in(worker.resources)

    def may_serve(self, job: Job, worker: KnownWorker) -> bool:
        """Say whether a worker may serve the track in which a job waits."""
        needs_code = job.algorithm in self._code_algorithms or job.source in self._code_sources
        return self.serves(worker, Track(Lane.CODE if needs_code else Lane.RUNS, self.resources_of(job)))

    def takes_anything(self, worker: KnownWorker) -> bool:
        """Say whether `obstacle` need not be asked for each job of a track that the worker may serve."""
        return worker.seconds_left == math.inf and worker.name not in self._decliners

    def obstacle(self, job: Job, worker: KnownWorker) -> Obstacle | None:
        """Return what keeps a worker from a job of a track that it may serve.

        A run that everyone has declined goes out once more, and is then stored with that worker's reason.
        """
        if (
            worker.name in self._decliners
            and self._has_declined(worker, job)
            and not self.all_have_declined(job)
        ):
            return "declined"
        if worker.seconds_left < math.inf and worker.seconds_left <= self._costs.at_least(job):
            return "time"
        return None

    def decline(self, job: Job, worker: str, reason: str) -> None:
        """Note that a worker cannot do this job, nor presumably the same on any larger graph."""
        declined = self._declined[self.code_of(job)]
        self._reasons[self.code_of(job)] = last_line(reason)
        if job.size < declined.get(worker, math.inf):
            declined[worker] = job.size
            self._decliners.add(worker)
            self._declined_by_all_from.clear()

    def reason(self, job: Job) -> str | None:
        """Return why such a job was last declined."""
        return self._reasons.get(self.code_of(job))

    def all_have_declined(self, job: Job) -> bool:
        """Say whether every worker that is there, or may soon be back, has declined such a run."""
        if (key := self.code_of(job)) not in self._declined_by_all_from:
            able = (each for each in self._expected if self.may_serve(job, each))
            sizes = (self._declined[key].get(each.name, math.inf) for each in able)
            self._declined_by_all_from[key] = max(sizes, default=math.inf)
        return job.size >= self._declined_by_all_from[key]

    def _has_declined(self, worker: KnownWorker, job: Job) -> bool:
        return self._declined[self.code_of(job)].get(worker.name, math.inf) <= job.size
