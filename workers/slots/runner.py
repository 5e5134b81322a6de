"""Having a batch's jobs solved: in which solver process, and what happens when that process is lost."""

import math
import shutil
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, islice, takewhile
from pathlib import Path

from tspbench.protocol.jobs import Batch, GraphKey, Job, graph_key
from tspbench.protocol.results import Result, RunResult, failure
from tspbench.workers.instant_graphs import grouped_by_algorithm
from tspbench.workers.orders import ANY_SIZE, Order, ReportFiles, failed_call
from tspbench.workers.slots.reservation import ONE_UNBOUND_CORE, Grant
from tspbench.workers.slots.solver_pool import BUILT_IN, LEAST_KEPT_BYTES, SolverPool, family_key, process_key
from tspbench.workers.slots.supervisor import (
    GarbledEventsError,
    SolverStoppedError,
    SupervisedSolver,
)

# Somebody else's `kill -9` of a solver process says nothing about its run, unless it keeps happening.
KILLS_FORGIVEN = 3


class Runner:
    """The solver processes of one slot, of which one works at a time."""

    def __init__(self, scratch: Path, notes: Path | None = None, kept_bytes: int = LEAST_KEPT_BYTES) -> None:
        """The slots of a worker share the folder `notes`. Idle processes may hold `kept_bytes` of memory."""
        self._pool, self._folder = SolverPool(scratch, kept_bytes), scratch / "batch"
        self._notes = notes or scratch / "notes"
        self._fatal_warm_ups: dict[str, dict[int, str]] = {}
        self.compiling = self.awaiting_memory = False
        # The job or the batched runs under way, once it is certain that `results` will start no others.
        self.last_jobs: list[int] = []

    def results(
        self,
        batch: Batch,
        files: dict[str, Path],
        seconds: float,
        wanted: Callable[[], bool],
        grant: Grant = ONE_UNBOUND_CORE,
    ) -> Iterator[list[Result]]:
        """Yield results as they come, and an empty list every moment that there are none.

        No further job starts after `seconds`, and the current one is stopped once it is not `wanted`.
        In a `one_by_one` batch, jobs keep their order, and one starts only when the caller has come back from
        the result before it. Otherwise those that share a solver process go together.
        """
        self._folder.mkdir(parents=True, exist_ok=True)
        self._pool.keep_only_current(batch)
        self._pool.grant = grant
        order = Order.model_construct(
            batch=batch,
            files=files,
            seconds=math.inf,
            fatal_warm_ups=self._fatal_warm_ups,
            bound_only=set(),
            folder=self._folder,
            notes=self._notes,
            cut_short={},
        )
        work = _BatchWork(self._pool, order, wanted)
        try:
            for results in work.results(seconds):
                self.compiling, self.awaiting_memory = work.compiling, work.awaiting_memory
                self.last_jobs = work.last_jobs
                yield results
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)

    def stop(self) -> None:
        """End all solver processes; the next batch starts those that it needs."""
        self._pool.stop()
        self._fatal_warm_ups.clear()


class _BatchWork:
    def __init__(self, pool: SolverPool, order: Order, wanted: Callable[[], bool]) -> None:
        batch = order.batch
        self._pool, self._batch, self._wanted = pool, batch, wanted
        # Every order is a copy of this one. They share its sets and dictionaries, which so carry what one try
        # has shown over to the next.
        self._order = order
        self._keys = {key: process_key(spec) for key, spec in batch.algorithms.items()}
        self._kills: Counter[int] = Counter()
        # For each graph of a user's family, the result of making it.
        self._graphs: dict[GraphKey, RunResult] = {}
        self._solver: SupervisedSolver | None = None
        self._deadline = math.inf
        self._one_at_a_time = batch.one_by_one
        self.compiling = self.awaiting_memory = False
        self.last_jobs: list[int] = []

    def results(self, seconds: float) -> Iterator[list[Result]]:
        jobs, spent = self._arranged(), 0.0
        self._deadline = time.monotonic() + seconds

        def is_overdue() -> bool:
            solving = self._solver.solving_seconds if self._solver else 0
            return spent + solving > seconds or time.monotonic() > self._deadline

        while jobs and self._wanted():
            for results in self._next_results(jobs, seconds - spent):
                spent += sum(result.spent for result in results)
                del jobs[: len(results)]
                # Only when no result has just arrived is it certain which job the solver process is at.
                if not results and jobs and is_overdue():
                    jobs[:] = self._batch.first_call(jobs)
                    self.last_jobs, self._deadline = [job.id for job in jobs], 0
                yield results
            if not self.last_jobs and len(jobs) < len(self._batch.jobs) and is_overdue():
                return

    def _next_results(self, jobs: list[Job], seconds: float) -> Iterator[list[Result]]:
        """Work on the first of the jobs, and on those behind it that share its solver process."""
        key = self._key(jobs[0])
        if self._batch.graphs_per_call(jobs[0]):
            yield from self._next_call(key, self._batch.first_call(jobs), seconds)
            return
        alike = takewhile(
            lambda job: self._key(job) == key and not self._batch.graphs_per_call(job),
            islice(jobs, 1 if self._one_at_a_time else None),
        )
        if self._has_graph(jobs[0]):
            yield from self._solve(key, takewhile(self._has_graph, alike), seconds)
        elif made := self._graphs.get(graph_key(jobs[0])):
            yield [self._without_graph(jobs[0], made)]
        else:
            yield from self._make_graphs(list(alike), seconds)

    def _next_call(self, key: str, call: list[Job], seconds: float) -> Iterator[list[Result]]:
        """Work on the runs of one call of a batched function, and yield their results all at once."""
        if unmade := [job for job in call if not self._has_graph(job) and graph_key(job) not in self._graphs]:
            # The call needs them all, however long they take.
            yield from self._make_graphs(unmade[: 1 if self._one_at_a_time else None], seconds=None)
            return
        if not (runs := list(takewhile(self._has_graph, call))):
            yield [self._without_graph(call[0], self._graphs[graph_key(call[0])])]
            return
        results: list[Result] = []
        for some in self._solve(key, iter(runs), seconds):
            results += some
            yield []
        yield results

    def _solve(self, key: str, jobs: Iterator[Job], seconds: float) -> Iterator[list[Result]]:
        """Do as many of the jobs as one process may. If it can keep state, it never meets a graph twice."""
        first = next(jobs)
        # The kind is part of this, since a search has met the graph that it found before any run does.
        purpose = (self._batch.store, self._batch.sweep, first.kind)
        call = [first, *jobs] if self._batch.graphs_per_call(first) else []  # which cannot be split
        if may_keep_state := self._may_keep_state(first):
            graphs = list(map(self._graph_hash, call or [first]))
            self._pool.renew_unless(key, lambda past: all(past.admits(purpose, graph) for graph in graphs))
        solver = self._process(key)
        history = solver.history
        if may_keep_state:
            history.purpose = purpose
            alike = takewhile(lambda job: job.kind == first.kind, jobs)
            group = call or history.up_to_first_repeat(chain([first], alike), self._graph_hash)
        else:
            group = call or [first, *jobs]
        done = 0
        for results in self._follow(key, solver, group, seconds=seconds, deadline=self._deadline):
            finished = group[done : done + len(results)]
            done += len(results)
            if may_keep_state:
                history.graphs.update(map(self._graph_hash, finished))
            yield list(map(self._with_graph, finished, results)) if self._graphs else results

    def _may_keep_state(self, job: Job) -> bool:
        return bool(job.algorithm) and self._batch.algorithms[job.algorithm].may_keep_state

    @cached_property
    def _source_texts(self) -> dict[int, str]:
        """Each source as a text, without the name of its instance: two files may hold the same graph."""
        return {
            key: source.model_dump_json(exclude={"instance"}) for key, source in self._batch.sources.items()
        }

    def _graph_hash(self, job: Job) -> int:
        """Return a number that is equal for equal graphs. A collision costs only a renewal."""
        made = self._graphs.get(graph_key(job))
        return hash(made.graph_digest if made else (self._source_texts[job.source], job.size, job.seed))

    def _process(self, key: str) -> SupervisedSolver:
        if self._pool.has_dropped(key) and not self.last_jobs:
            # There was no room to keep this code loaded. If loading it counted against the batch's time, it
            # would get only one run done in each batch.
            self._deadline = math.inf
        return self._pool.get(key)

    def _key(self, job: Job) -> str:
        return self._keys.get(job.algorithm, BUILT_IN)

    def _arranged(self) -> list[Job]:
        """Group the jobs by solver process. Running ones come first, as starting another may end them."""
        if self._batch.one_by_one:
            return list(self._batch.jobs)
        if set(self._keys.values()) <= {BUILT_IN}:
            return grouped_by_algorithm(self._batch)
        groups: dict[str, list[Job]] = {}
        for job in self._batch.jobs:
            groups.setdefault(self._key(job), []).append(job)
        for jobs in groups.values():
            if self._may_keep_state(jobs[0]):
                # Its process is then renewed once for each repetition, and not for each run.
                jobs.sort(key=lambda job: job.repetition)
        return [job for key in sorted(groups, key=lambda key: not self._pool.has(key)) for job in groups[key]]

    def _follow(
        self, key: str, solver: SupervisedSolver, jobs: list[Job], **fields: float | bool
    ) -> Iterator[list[Result]]:
        """Yield the results of an order with these fields. It may end early, and leave jobs for another."""
        self._solver = solver
        order = self._order.model_copy(update={"batch": self._batch.with_jobs(jobs), **fields})
        done = 0
        try:
            for results in solver.follow(order, self._wanted):
                self.compiling, self.awaiting_memory = solver.compiling, solver.is_queueing
                done += len(results)
                yield list(map(self._with_lost_process, results)) if order.cut_short else results
        except SolverStoppedError as stopped:
            solver.stop()
            self._solver = None
            if done < len(jobs) and not self._gets_another_try(stopped, jobs[done], solver.warm_up_size):
                result = self._with_lost_process(stopped.result)
                if isinstance(result, RunResult):
                    result = result._replace(cpu_seconds=None, wall_seconds=None)
                yield failed_call(result, jobs[done:]) if order.is_call else [result]
        except GarbledEventsError as error:
            solver.stop()
            self._solver, self._one_at_a_time = None, True
            # Among several calls, the one to blame cannot be told.
            if (len(jobs) == 1 or order.is_call) and not done:
                result = failure(jobs[0], "error", f"its solver process sent an unreadable message ({error})")
                yield failed_call(result, jobs) if order.is_call else [result]
        self._pool.release(key)

    def _gets_another_try(self, stopped: SolverStoppedError, job: Job, warm_up_size: int) -> bool:
        """Say whether a job that has lost its process is tried again, and note what to do differently."""
        order, reports = self._order, ReportFiles(self._order.folder, job.id)
        if stopped.code == -signal.SIGKILL and self._kills[job.id] < KILLS_FORGIVEN:
            self._kills[job.id] += 1
            order.cut_short.pop(job.id, None)
        elif stopped.stage == "warm-up":
            # A crash may be due to the graph's size. What breaks a limit would do so at any other too.
            size = ANY_SIZE if stopped.code is None else warm_up_size
            fatal = order.fatal_warm_ups.setdefault(self._batch.algorithms[job.algorithm].identity, {})
            fatal[size] = stopped.reason
        elif (
            job.kind == "reference"
            and self._batch.settings.reference == "auto"
            and job.id not in order.bound_only
        ):
            order.bound_only.add(job.id)
        elif isinstance(stopped.result, RunResult) and job.id not in order.cut_short and reports.hold_tours():
            order.cut_short[job.id] = stopped.result
        else:
            return False
        return True

    def _with_lost_process(self, result: Result) -> Result:
        """Give a run whose tours were checked in a fresh process what was seen of it in its own."""
        if not isinstance(result, RunResult) or (seen := self._order.cut_short.get(result.job)) is None:
            return result
        result = result._replace(output=seen.output, packages=seen.packages, starved=seen.starved)
        return result.noted(seen.note)

    def _has_graph(self, job: Job) -> bool:
        if self._batch.sources[job.source].code is None:
            return True
        return (made := self._graphs.get(graph_key(job))) is not None and made.status == "ok"

    def _make_graphs(self, jobs: list[Job], seconds: float | None) -> Iterator[list[Result]]:
        """Have the first job's family make its graph, and those of the others: all, or as `seconds` allow."""
        source = jobs[0].source
        missing = {graph_key(job): job._replace(kind="run") for job in jobs if job.source == source}
        keys = [key for key in missing if key not in self._graphs]
        code, purpose = self._batch.sources[source].code, (self._batch.store, self._batch.sweep, source)
        assert code
        # Each source has parameters of its own, which must not find what others have left.
        self._pool.renew_unless(process := family_key(code), lambda past: past.admits(purpose))
        solver = self._process(process)
        solver.history.purpose = purpose
        unmade = [missing[key] for key in keys]
        limits = {} if seconds is None else {"seconds": seconds, "deadline": self._deadline}
        for results in self._follow(process, solver, unmade, makes_graphs=True, **limits):
            for made in results:
                assert isinstance(made, RunResult)
                self._graphs[keys.pop(0)] = made
            yield []

    def _with_graph(self, job: Job, result: Result) -> Result:
        """Name the graph that a user's family made, and charge its making to the first job that used it."""
        if (made := self._graphs.get(graph_key(job))) is None:
            return result
        self._graphs[graph_key(job)] = made._replace(spent=0)
        if made.outputs and isinstance(result, RunResult):
            result = result._replace(outputs=[*(result.outputs or ()), *made.outputs])
        return result._replace(graph_digest=made.graph_digest, spent=result.spent + made.spent)

    def _without_graph(self, job: Job, made: RunResult) -> Result:
        code = self._batch.sources[job.source].code
        assert code
        self._graphs[graph_key(job)] = made._replace(spent=0)
        message = f"the family {code.label} made no graph: {made.error}"
        result = failure(job, "error", message, made.spent, declined=made.declined)
        return result._replace(output=made.output) if isinstance(result, RunResult) else result
