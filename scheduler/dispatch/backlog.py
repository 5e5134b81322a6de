"""The jobs of one running sweep that wait to be issued."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, islice, product
from typing import NamedTuple

from tspbench.protocol.jobs import Job, JobKind, graph_key, graphs_per_call
from tspbench.protocol.results import Result, RunResult
from tspbench.scheduler.dispatch.batching import MAX_JOBS, batch_seconds, take_batch, take_calls
from tspbench.scheduler.dispatch.costs import Costs
from tspbench.scheduler.dispatch.fitting import Fitting, JobCode
from tspbench.scheduler.dispatch.rates import Rate
from tspbench.scheduler.dispatch.roster import KnownWorker
from tspbench.scheduler.dispatch.set_aside import JobGroup
from tspbench.scheduler.dispatch.time_left import Usage, Workload
from tspbench.solvers.catalogue import ALGORITHMS
from tspbench.solvers.spec import ONE_CORE
from tspbench.store.database import Database
from tspbench.store.features import feature_specs
from tspbench.store.ingest import known_references, store_results
from tspbench.store.jobs import (
    Lane,
    Track,
    count_pending,
    cut_off_jobs,
    graph_sources,
    jobs_after,
    note_cut_off,
    pending_jobs,
    solver_specs,
)
from tspbench.store.sweeps import SweepInfo

# The search for a job that a worker can do passes over this many in one turn, and goes on in the next.
SET_ASIDE_AT_ONCE = 20_000


class BatchJobs(NamedTuple):
    jobs: list[Job]
    seconds: float  # predicted
    one_by_one: bool  # a worker was lost while it had one of them, so each is reported before the next starts


class _GroupKey(NamedTuple):
    """Jobs that agree in all of this suit the same workers."""

    code: JobCode
    size: int
    cut_off_job: int | None


@dataclass
class _TrackJobs:
    front: deque[Job] = field(default_factory=deque)
    # Jobs that some worker could not do when their turn came. They go first, in order, to whoever can.
    aside: dict[_GroupKey, JobGroup] = field(default_factory=dict)
    may_set_aside: int = SET_ASIDE_AT_ONCE  # how many more jobs may be set aside in this turn
    read_up_to: int = 0  # the id of the last job that was read from the store
    exhausted: bool = False  # the store has none after that

    def drop_empty_groups(self) -> None:
        self.aside = {key: group for key, group in self.aside.items() if group.front()}


class Backlog:
    """Holds only the front of each track in memory; the rest stays in the store.

    `in_flight` are the ids of the jobs that are out with workers, and so must not be read from there.
    """

    def __init__(self, database: Database, sweep: SweepInfo, in_flight: set[int], served: float) -> None:
        self._database, self.sweep, self._in_flight = database, sweep, in_flight
        self.tracks: dict[Track, _TrackJobs] = {}
        # Slot seconds, for sharing the sweep's part of the cluster between its lanes.
        self.lane_served = dict.fromkeys(Lane, 0.0)
        self._suspects: set[int] = set()  # the jobs of batches whose worker was lost
        self.costs = Costs(self._budget)
        self.workload = Workload(
            lambda: count_pending(database, sweep.id, sum(self.sweep.pending.values())),
            lambda job: self.fitting.resources_of(job).cores,
            self.costs,
        )
        self.runs, self.usage = Rate(), Usage()
        self.served = served  # slot seconds divided by its priority, for sharing the cluster between sweeps
        self._load()

    def update(self, sweep: SweepInfo) -> bool:
        """Return whether the sweep was submitted again or retried."""
        revised, self.sweep = sweep.revision != self.sweep.revision, sweep
        if revised:
            self._load()
        return revised

    def begin_turn(self) -> None:
        for jobs in self.tracks.values():
            jobs.may_set_aside = SET_ASIDE_AT_ONCE

    @property
    def own_code(self) -> str:
        """What the sweep has of users' code, in words."""
        keys = [key for key, spec in self.algorithms.items() if spec.ships_code]
        has = {
            "solvers": any(key > 0 for key in keys),
            "graph families": any(source.code for source in self.sources.values()),
            "features": any(key < 0 for key in keys),
        }
        return " and ".join(name for name in has if has[name])

    def first_jobs(self) -> dict[Track, Job]:
        """Return a waiting job of each track that has any."""
        return {
            track: front[0] if front else next(iter(jobs.aside.values())).first
            for track, jobs in self.tracks.items()
            if (front := self._filled(track)) or jobs.aside
        }

    def can_be_served_by(self, workers: Iterable[KnownWorker]) -> bool:
        """Say whether any of the workers is admitted, and serves a track in which jobs wait."""
        tracks, admitted = self.first_jobs(), filter(self.fitting.admits, workers)
        return any(self.fitting.serves(worker, track) for worker in admitted for track in tracks)

    def upcoming(self, most: int) -> list[Job]:
        """Return up to so many jobs from the front of each track."""
        return [job for track in self.tracks for job in islice(self._filled(track), most)]

    def set_aside(self) -> Iterator[JobGroup]:
        """Yield the groups of like jobs that some worker could not do."""
        for jobs in self.tracks.values():
            yield from jobs.aside.values()

    def next_job(self, track: Track, worker: KnownWorker) -> Job | None:
        """Return the first job of a track that an admitted worker can do."""
        waiting = self._waiting_for(track, worker)
        return waiting[0] if waiting else None

    def call_seconds(self, job: Job) -> float:
        """Return how long a slot is likely to be busy once it has started this job."""
        return self.costs.predict(job) * (graphs_per_call(job, self.algorithms) or 1)

    def take(self, track: Track, worker: KnownWorker, slots: int) -> BatchJobs:
        """Return the batch that starts with `next_job`; no jobs if they turn out to be settled already."""
        waiting = self._waiting_for(track, worker)
        assert waiting, "next_job comes first"
        first, seconds = waiting[0], batch_seconds(self.costs.remaining(self.sweep.pending), slots)
        is_suspect = first.id in self._suspects
        if most := graphs_per_call(first, self.algorithms):
            jobs, predicted = take_calls(
                waiting, most, self.costs.predict(first), 0 if is_suspect else seconds
            )
        else:
            may_be_unfit = waiting is self.tracks[track].front and not self.fitting.takes_anything(worker)
            set_aside = partial(self._set_aside_if_unfit, track, worker) if may_be_unfit else None
            predict = self._predict_single if self._largest_call else self.costs.predict
            jobs, predicted = take_batch(waiting, predict, seconds / 2 if is_suspect else seconds, set_aside)
        if not waiting:
            self.tracks[track].drop_empty_groups()
        one_by_one = bool(self._suspects) and any(job.id in self._suspects for job in jobs)
        return BatchJobs(
            self._settle_known_references(jobs) if track.lane == Lane.REFERENCES else jobs,
            predicted,
            one_by_one,
        )

    def learn(self, track: Track, finished: list[tuple[Job, Result]], runs: int, now: float) -> float:
        """Take note of how long some jobs took, and return their slot seconds."""
        # By kind, algorithm, size, and whether they took all the time that such a job takes.
        alike: dict[tuple[JobKind, int, int, bool], tuple[Job, list[float]]] = {}
        for job, result in finished:
            whole = result.error is None or (isinstance(result, RunResult) and result.status == "timeout")
            try:
                alike[job.kind, job.algorithm, job.size, whole][1].append(result.spent)
            except KeyError:
                alike[job.kind, job.algorithm, job.size, whole] = job, [result.spent]
        spent = sum(
            self.costs.learn(job, times, whole=whole, cores=track.resources.cores)
            for (*_, whole), (job, times) in alike.items()
        )
        for job, times in alike.values():
            self.workload.learn(job, times)
        self.served += spent / self.sweep.settings.priority
        self.lane_served[track.lane] += spent
        self.runs.add(runs, now)
        self.usage.add(spent, runs)
        return spent

    def learn_cut_off(self, job: Job, lasted: float) -> None:
        self.costs.learn_cut_off(job, lasted)
        note_cut_off(self._database, job.id, lasted)

    def give_back(self, track: Track, jobs: Iterable[Job], *, suspect: bool = False) -> None:
        """Put jobs that came back unfinished at the front of their track, if they are still wanted."""
        jobs = self._still_pending(jobs)
        self.tracks[track].front.extendleft(reversed(jobs))
        if suspect:
            self._suspects.update(job.id for job in jobs)

    def remove(self, ids: Collection[int]) -> None:
        """Take out jobs that were given back, but that their first worker has done or is doing after all."""
        self._in_flight.update(ids)
        for jobs in self.tracks.values():
            jobs.front = deque(job for job in jobs.front if job.id not in ids)
            for group in jobs.aside.values():
                group.remove(ids)
            jobs.drop_empty_groups()

    def release_found_graphs(self, sources: Collection[int]) -> None:
        """Hear that the searches of these sources have ended, so that the jobs on their graphs can go."""
        self.sources |= graph_sources(self._database, self.sweep.id, sources)
        for jobs in self.tracks.values():
            jobs.exhausted = False

    def name_of(self, job: Job) -> str:
        if job.kind in ("constants", "reference"):
            return "β and γ" if job.kind == "constants" else "references"
        label = self.algorithms[job.algorithm].label if job.algorithm else "the lower bound"
        return f"the search for a worst case of {label}" if job.kind == "search" else label

    def _load(self) -> None:
        database, sweep_id = self._database, self.sweep.id
        self.sources = graph_sources(database, sweep_id)
        self._longest_search = max(
            (each.search.seconds for each in self.sources.values() if each.search), default=0
        )
        self.algorithms = solver_specs(database, sweep_id) | feature_specs(database, sweep_id)
        self._largest_call = max((spec.batch for spec in self.algorithms.values()), default=0)
        self._resources = {0: ONE_CORE} | {key: spec.resources for key, spec in self.algorithms.items()}
        for lane, resources in product(Lane, dict.fromkeys(self._resources.values())):
            if lane != Lane.REFERENCES or resources == ONE_CORE:
                self.tracks.setdefault(Track(lane, resources), _TrackJobs())
        self._budgeted = {
            key
            for key, spec in self.algorithms.items()
            if spec.origin not in ("built-in", "tours")
            or (spec.name in ALGORITHMS and ALGORITHMS[spec.name].budgeted)
        }
        self.costs.forget_bounds()
        self.workload.forget_pending()
        for job, lasted in cut_off_jobs(self._database, self.sweep.id):
            self.costs.learn_cut_off(job, lasted)
        self.fitting = Fitting(
            self.sweep.settings, self.sources, self.algorithms, self.costs, self.sweep.owner
        )
        for jobs in self.tracks.values():
            jobs.front, jobs.exhausted = deque(self._still_pending(jobs.front)), False
            for group in jobs.aside.values():
                group.reload()
            jobs.drop_empty_groups()

    def _predict_single(self, job: Job) -> float:
        """Count the run of a solver with a `batch` as endless, which keeps it apart from other jobs."""
        return math.inf if graphs_per_call(job, self.algorithms) else self.costs.predict(job)

    def _budget(self, job: Job) -> float | None:
        if job.kind == "search":
            return self._longest_search
        is_budgeted = job.kind == "run" and job.algorithm in self._budgeted
        return self.sweep.settings.budget_for(job.size) if is_budgeted else None

    def _waiting_for(self, track: Track, worker: KnownWorker) -> deque[Job] | None:
        """Return the queue, set aside or at the front, that starts with a job which the worker can do."""
        if not self.fitting.serves(worker, track):
            return None
        jobs = self.tracks[track]
        for group in sorted(jobs.aside.values(), key=lambda group: group.first.id):
            if not self.fitting.obstacle(group.first, worker):
                return group.front()
        while front := self._filled(track):
            if not self.fitting.obstacle(front[0], worker):
                return front
            if not jobs.may_set_aside:
                break
            jobs.may_set_aside -= 1
            self._set_aside(track, front.popleft())
        return None

    def _set_aside_if_unfit(self, track: Track, worker: KnownWorker, job: Job) -> bool:
        if unfit := bool(self.fitting.obstacle(job, worker)):
            self._set_aside(track, job)
        return unfit

    def _set_aside(self, track: Track, job: Job) -> None:
        cut_off_job = job.id if job.id in self.costs.cut_off else None
        key = _GroupKey(self.fitting.code_of(job), job.size, cut_off_job)
        groups = self.tracks[track].aside
        if key not in groups:
            groups[key] = JobGroup(
                partial(pending_jobs, self._database), graphs_per_call(job, self.algorithms) or 1
            )
        groups[key].add(job)

    def _filled(self, track: Track) -> deque[Job]:
        waiting = self.tracks[track]
        while not waiting.exhausted and len(waiting.front) < max(MAX_JOBS, self._largest_call):
            others = [key for key, resources in self._resources.items() if resources != track.resources]
            jobs = jobs_after(self._database, self.sweep.id, track.lane, waiting.read_up_to, MAX_JOBS, others)
            if not jobs:
                waiting.exhausted = True
                break
            is_start = not waiting.read_up_to
            waiting.read_up_to = jobs[-1].id
            if is_start:  # with nothing compiled yet, the first result then comes sooner
                first_graph = list(next(groupby(jobs, graph_key))[1])
                jobs[: len(first_graph)] = sorted(first_graph, key=self._compiles_slowly)
            jobs = [job for job in jobs if job.id not in self._in_flight]
            waiting.front += self._settle_known_references(jobs) if track.lane == Lane.REFERENCES else jobs
        return waiting.front

    def _compiles_slowly(self, job: Job) -> bool:
        spec = self.algorithms.get(job.algorithm)
        algorithm = ALGORITHMS.get(spec.name) if spec and spec.origin == "built-in" else None
        return not (algorithm and algorithm.compiles_quickly)

    def _still_pending(self, jobs: Iterable[Job]) -> list[Job]:
        return pending_jobs(self._database, [job.id for job in jobs])

    def _settle_known_references(self, jobs: list[Job]) -> list[Job]:
        """Settle the references that another sweep has computed, and return the rest."""
        known = known_references(self._database, self.sweep.settings, [job.id for job in jobs])
        if not known:
            return jobs
        store_results(self._database, self.sweep.id, self.sweep.settings, None, known)
        settled = {reference.job for reference in known}
        return [job for job in jobs if job.id not in settled]
