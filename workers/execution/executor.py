"""Doing an order's runs and searches, inside a solver process. Each subclass adds jobs of its own."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

from tspbench.instances.graph import Graph, matrix_of, variant_of
from tspbench.instances.limits import MAX_VERTICES
from tspbench.instances.variant import USUAL, Variant
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import FeatureResult, Result, RunResult, failure
from tspbench.solvers.forms import Form
from tspbench.workers.execution import memory_share, requirements
from tspbench.workers.execution.adapters.adapter import Terms
from tspbench.workers.execution.adapters.declared import memory_need
from tspbench.workers.execution.adapters.kinds import ADAPTERS
from tspbench.workers.execution.announcer import Announcer
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.reports import ReportLog
from tspbench.workers.execution.errors import RunAgainError
from tspbench.workers.execution.failures import describe_failure, is_local
from tspbench.workers.execution.job_graphs import JobGraphs
from tspbench.workers.execution.solved_run import SolvedRun, conclude, improver, suffix_form
from tspbench.workers.execution.solver import RunHooks, Solver, reported_message
from tspbench.workers.execution.starvation import SHORT_BUDGET_SECONDS, StarvationMeter
from tspbench.workers.execution.timing import TimedCall
from tspbench.workers.orders import Order, ReportFiles


class _SkippedJobError(Exception):
    def __init__(self, reason: str, declined: bool) -> None:
        super().__init__(reason)
        self.declined = declined


class RunSetup(NamedTuple):
    """What has been found out about a run before it starts."""

    solver: Solver
    form: Form | None
    budget: float | None
    remark: str | None = None  # for its note


class Executor:
    """Does the jobs of one order after another, and keeps their solvers loaded."""

    _graphs: JobGraphs  # of the order under way

    def __init__(self, announcer: Announcer) -> None:
        self._announcer = announcer
        self._enter, self._uncounted, self._spent = announcer.enter, announcer.uncounted, announcer.spent
        self._solvers: dict[str, Solver] = {}  # by identity, since a restored database reuses its row ids
        self._identities: dict[int, str] = {}
        # Within an order, runs on instant graphs share a setup if they have the same algorithm, source and
        # size. Setting up costs as much as such a run does.
        self._setups: dict[tuple[int, int, int], RunSetup] = {}
        self._was_signalled = False
        self._meter: StarvationMeter | None = None  # of the run under way, if its budget is short
        self._has_budget = False  # whether the run under way has one
        self._hooks = RunHooks(
            starting=self._starting, repeating=lambda: None, finishing=partial(self._enter, "finish")
        )

    @property
    def is_unusable(self) -> bool:
        """Whether a run has left something that only the end of this process can clear away."""
        return False

    def prepare_for_copy(self, order: Order) -> bool:
        """Say whether the order is to be done in a copy of this process, and load what that should have."""
        return False

    def take_over(self) -> None:
        """Go on in the forked copy that `prepare_for_copy` has asked for."""

    def results(self, order: Order) -> Iterator[tuple[Job, Result]]:
        """Do the jobs in turn, until they have taken the order's time or made this process unusable."""
        self._begin(order)
        spent = 0.0
        for job in order.batch.jobs:
            self._announcer.start_job()
            self._was_signalled = False
            result = self._result(order, job)
            yield job, result
            spent += result.spent
            if spent > order.seconds or time.monotonic() > order.deadline or self.is_unusable:
                break
        del self._graphs

    def note_signal(self) -> None:
        """Hear that all processes were told to end, so that a failure now is not the solver's."""
        self._was_signalled = True

    def _begin(self, order: Order) -> None:
        self._identities = {key: spec.identity for key, spec in order.batch.algorithms.items()}
        self._graphs, self._setups = JobGraphs(order, self._announcer), {}

    def _result(self, order: Order, job: Job) -> Result:
        try:
            result = self._do(order, job)
        except BaseException as error:  # a user's solver may even call sys.exit
            result = self._failure(order, job, error)
        return self._with_starvation([result])[0] if self._meter else result

    def _do(self, order: Order, job: Job) -> Result:
        if job.id in order.cut_short:
            return self._salvage(order, job)
        if job.kind == "search":
            return self._search(order, job, self._ready_solver(order, job) if job.algorithm else None)
        if setup := self._setups.get(alike := (job.algorithm, job.source, job.size)):
            return self._run(order, job, setup, self._graphs.get(job))
        solver, in_memory = self._solver_and_graph(order, job)
        with in_memory as graph:
            setup = self._set_up(order, job, solver, graph)
            if self._graphs.is_instant(job) and not memory_need(solver.spec, job.size):
                self._setups[alike] = setup
            return self._run(order, job, setup, graph)

    def _search(self, order: Order, job: Job, solver: Solver | None) -> Result:
        from tspbench.workers.execution.searching import search

        request = order.batch.sources[job.source].search
        assert request
        return search(job, request, solver, self._announcer)

    def _ready_solver(self, order: Order, job: Job) -> Solver:
        """Return the job's solver, once it is loaded and warmed up for such a graph."""
        solver, in_memory = self._solver_and_graph(order, job)
        with in_memory as graph:
            return self._set_up(order, job, solver, graph).solver

    def _build_matrix_for_feature(self, graph: Graph) -> None:
        if graph.size <= MAX_VERTICES:
            decline_if_matrix_too_large("the feature", graph)
        matrix_of(graph)

    def _measured(self, job: Job, measure: Callable[[], float]) -> FeatureResult:
        self._enter("solve")
        value = measure()
        return FeatureResult(job=job.id, spent=self._spent(), value=None if math.isnan(value) else value)

    def _failure(self, order: Order, job: Job, error: BaseException) -> Result:
        if isinstance(error, _SkippedJobError):
            return failure(job, "skipped", str(error), self._spent(), declined=error.declined)
        status, message = describe_failure(error, order.code_of(job))
        if isinstance(error, RunAgainError) or (self._was_signalled and status != "timeout"):
            self._announcer.die(message)
        return failure(job, status, message, self._spent(), declined=is_local(error))

    def _solver_and_graph(self, order: Order, job: Job) -> tuple[Solver, AbstractContextManager[Graph]]:
        spec = order.batch.algorithms[job.algorithm]
        if need := memory_need(spec, job.size):
            _skip_if_too_large(order, job, USUAL)
        if (identity := self._identities[job.algorithm]) not in self._solvers:
            with self._loading(order, job):
                self._solvers[identity] = Solver(ADAPTERS[spec.origin](spec, order.files))
        solver = self._solvers[identity]
        return solver, self._graphs.in_memory(job, solver.needs_matrix, need)

    def _loading(self, order: Order, job: Job) -> AbstractContextManager[None]:
        return self._uncounted("prepare")

    def _set_up(self, order: Order, job: Job, solver: Solver, graph: Graph) -> RunSetup:
        """Skip a run that cannot have the graph in the form that it needs; otherwise load its kernels."""
        skip_if(requirements.unfit_graph(solver.spec, solver.adapter.needs, graph))
        if graph.directed or graph.open_path:
            _skip_if_too_large(order, job, variant_of(graph))
        if (form := solver.form_on(graph)) == "matrix":
            skip_if(requirements.matrix_impossible(solver.spec, graph.size))
            decline_if_matrix_too_large(solver.spec.label, graph)
        if not solver.is_compiled(graph):
            with self._uncounted("prepare"):
                solver.compile(graph)
        return RunSetup(solver, form, order.batch.settings.budget_for(job.size))

    def _run(self, order: Order, job: Job, setup: RunSetup, graph: Graph) -> RunResult:
        return self._solve(order, job, setup, graph).result(job.id, self._spent(), setup.form)

    def _solve(self, order: Order, job: Job, setup: RunSetup, graph: Graph) -> SolvedRun:
        setup.solver.adapter.turn_to(job, order.batch.sources[job.source], graph)
        return setup.solver.solve(graph, self._terms(order, job, setup), self._hooks)

    def _terms(self, order: Order, job: Job, setup: RunSetup) -> Terms:
        """Return the terms of the run that is about to start, and get ready to measure it."""
        terms = Terms(job.repetition, order.batch.settings.seconds, setup.budget, order.folder, job.id)
        self._has_budget = setup.budget is not None
        if setup.budget and setup.budget < SHORT_BUDGET_SECONDS and setup.solver.adapter.reports(terms):
            self._meter = StarvationMeter(order.batch.resources.cores)
        return terms

    def _starting(self) -> None:
        if self._has_budget:
            if self._meter:
                self._meter.sample([os.getpid()])
            self._announcer.say("cpu", time.process_time() + self._others_seconds())
        self._enter("solve")

    def _others_seconds(self) -> float:
        """Return the CPU time so far of the processes that solvers have started."""
        return 0.0

    def _with_starvation(self, results: list[Result]) -> list[Result]:
        """Say in the results of the call that has just ended whether it was starved, if that was measured."""
        meter, self._meter = self._meter, None
        # The waiting of processes that have ended can no longer be read.
        if meter is None or self._others_seconds():
            return results
        meter.sample([os.getpid()])
        return [meter.marked(each) if isinstance(each, RunResult) else each for each in results]

    def _salvage(self, order: Order, job: Job) -> RunResult:
        """Check the tours of a run whose process had to be killed at the budget, or was lost."""
        ended, spec = order.cut_short[job.id], order.batch.algorithms[job.algorithm]
        budget = order.batch.settings.budget_for(job.size)
        self._enter("prepare")

        def needs_matrix(graph: Graph) -> bool:
            return bool(spec.suffixes) and suffix_form(spec.suffixes, graph) == "matrix"

        with self._graphs.in_memory(job, needs_matrix) as graph:
            if spec.suffixes:
                improver(spec.suffixes, graph)
            self._enter("finish")
            log = ReportLog(ReportFiles(order.folder, job.id), graph, RunClock(0, budget or math.inf))
            series, scaling = log.series(), log.scaling()
            log.close()
            if series.tour is None:
                return ended._replace(cpu_seconds=None, wall_seconds=None)
            if ended.cpu_seconds is None or ended.wall_seconds is None:
                return ended._replace(error=f"{ended.error}\n{reported_message(series.weight)}")
            timing = TimedCall(None, ended.cpu_seconds, ended.wall_seconds, 1)
            solved = conclude(spec, graph, series, timing, stopped=True, scaling=scaling)
            return solved.result(job.id, ended.spent, None)


def skip_if(reason: str | None, *, declined: bool = False) -> None:
    """End the job as `skipped` if there is a reason. It is `declined` if another machine might do it."""
    if reason:
        raise _SkippedJobError(reason, declined)


def decline_if_matrix_too_large(who: str, graph: Graph, copies: int = 1) -> None:
    skip_if(requirements.matrix_too_large(who, graph, memory_share.capacity(), copies), declined=True)


def _skip_if_too_large(order: Order, job: Job, variant: Variant) -> None:
    spec, limit = order.batch.algorithms[job.algorithm], order.batch.settings.memory_mb * 2**20
    skip_if(requirements.too_large(spec, job.size, limit, "limits.memory_mb is", variant=variant))
    skip_if(requirements.too_large(spec, job.size, memory_share.capacity(), variant=variant), declined=True)
