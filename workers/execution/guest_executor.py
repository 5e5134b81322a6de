"""The jobs that run other people's code: users' solvers, families and features, and the rivals."""

import hashlib
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from tspbench.instances.graph import Graph
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import Result, RunResult
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.adapters.adapter import Adapter, Terms
from tspbench.workers.execution.adapters.function import FunctionAdapter
from tspbench.workers.execution.announcer import Announcer
from tspbench.workers.execution.batched_call import SolvedCall
from tspbench.workers.execution.errors import RunAgainError, SolverError, UnfitWorkerError
from tspbench.workers.execution.executor import Executor, RunSetup
from tspbench.workers.execution.isolation import forking
from tspbench.workers.execution.isolation.helper_failures import HelperFailures, process_message
from tspbench.workers.execution.isolation.housekeeping import Housekeeping
from tspbench.workers.execution.isolation.packages import ImportedPackages
from tspbench.workers.execution.isolation.seeding import find_kept_generators
from tspbench.workers.execution.named_files import NamedFiles
from tspbench.workers.execution.notes import Notes
from tspbench.workers.execution.project_files import SCRATCH_VARIABLE
from tspbench.workers.execution.solved_run import SolvedRun
from tspbench.workers.execution.solver import Solver, reported_message
from tspbench.workers.execution.user_code import Project, resident_project
from tspbench.workers.execution.user_feature import measured_by, takes_matrix
from tspbench.workers.execution.warm_up import WarmUps
from tspbench.workers.orders import ANY_SIZE, NO_JOB, Order, graph_file

Solved = TypeVar("Solved", bound=SolvedRun | SolvedCall)


class GuestExecutor(Executor):
    """Its process holds one function, family, feature or rival, or else it starts all the programs."""

    def __init__(self, announcer: Announcer) -> None:
        super().__init__(announcer)
        self._housekeeping = Housekeeping(Path(os.environ[SCRATCH_VARIABLE]))
        self._packages, self._helpers = ImportedPackages(), HelperFailures()
        self._warm_ups = WarmUps(announcer)
        self._named_files: dict[str, NamedFiles] = {}  # by identity
        self._own_files = forking.open_files()
        self._function: Callable[..., Any] | None = None  # of a family or a feature
        self._output_of = NO_JOB  # whose output is being printed
        self._take_snapshot: Callable[[], object] = lambda: None  # of the files of the call under way
        self._started_at = 0.0
        self._hooks = self._hooks._replace(others_seconds=self._others_seconds, repeating=self._close_output)

    @property
    def is_unusable(self) -> bool:
        return self._housekeeping.is_unusable

    def prepare_for_copy(self, order: Order) -> bool:
        job = order.batch.jobs[0]
        if (code := order.code_of(job)) is None or not code.may_keep_state:
            return False
        self._begin(order)
        # Whatever fails here fails again in the job, which reports it.
        with suppress(BaseException):
            if order.makes_graphs:
                self._load_function(order, job, code)
            elif job.id not in order.cut_short:
                self._ready_solver(order, job)
        del self._graphs
        self._announcer.close_output(NO_JOB)
        return forking.can_be_copied(self._own_files)

    def take_over(self) -> None:
        self._housekeeping.take_over()
        self._warm_ups.repeat_quick_warm_ups()

    def _result(self, order: Order, job: Job) -> Result:
        self._output_of = job.id
        result = super()._result(order, job)
        self._close_output()
        return self._with_outputs(order, job, result)

    def _with_outputs(self, order: Order, job: Job, result: Result) -> Result:
        code = order.code_of(job)
        if code and code.named and isinstance(result, RunResult):
            return result._replace(
                outputs=sorted(self._files_of(order, job).outputs - {*code.outputs}) or None
            )
        return result

    def _do(self, order: Order, job: Job) -> Result:
        if order.makes_graphs:
            return self._make_graph(order, job)
        return self._feature(order, job) if job.kind == "feature" else super()._do(order, job)

    def _search(self, order: Order, job: Job, solver: Solver | None) -> Result:
        assert solver
        with self._calling(order, job, solver.adapter, lambda: solver.was_interrupted):
            return super()._search(order, job, solver)

    def _feature(self, order: Order, job: Job) -> Result:
        function = self._load_function(order, job, order.batch.algorithms[job.algorithm])
        with self._graphs.in_memory(job, lambda _: takes_matrix(function)) as graph:
            if takes_matrix(function):
                self._build_matrix_for_feature(graph)
            with self._calling(order, job, None, lambda: False):
                return self._measured(job, partial(measured_by, function, graph))

    @contextmanager
    def _loading(self, order: Order, job: Job) -> Iterator[None]:
        files = self._files_of(order, job)
        with self._uncounted("load"):
            files.check()
            self._housekeeping.before_loading()
            if project := _project_with_data(order, job):
                self._go_to_folder(project, files, may_use_own=True)
            with self._trial_after_failure(files):
                yield
        self._housekeeping.after_loading()
        self._helpers.forget()
        find_kept_generators()
        self._announce_packages()
        self._announcer.close_output(NO_JOB)

    def _set_up(self, order: Order, job: Job, solver: Solver, graph: Graph) -> RunSetup:
        setup = super()._set_up(order, job, solver, graph)
        if not solver.spec.is_function:
            return setup
        terms = Terms(0, order.batch.settings.seconds, setup.budget, order.folder, "warm-up", is_warm_up=True)
        fatal = order.fatal_warm_ups.get(self._identities[job.algorithm], {})
        if fatal:  # compiled code may crash for want of a file
            self._files_of(order, job).copies.retry_on_trial()
        calling = partial(self._warming_up, order, job, solver)
        return setup._replace(remark=self._warm_ups.prepare(solver, graph, terms, fatal, calling))

    @contextmanager
    def _warming_up(self, order: Order, job: Job, solver: Solver) -> Iterator[None]:
        with self._calling(order, job, solver.adapter, lambda: solver.was_interrupted) as files:
            self._take_snapshot()
            yield
            files.learn()
        find_kept_generators()
        self._announcer.close_output(NO_JOB)
        if self.is_unusable:
            self._announcer.say("warm-up", ANY_SIZE)
            self._announcer.say("lost", "it left a thread or a process at work")
            os._exit(1)

    def _run(self, order: Order, job: Job, setup: RunSetup, graph: Graph) -> RunResult:
        solved, remarks = self._watched(order, job, setup, partial(self._solve, order, job, setup, graph))
        result = solved.result(job.id, self._spent(), setup.form)
        return result.noted(*remarks) if remarks else result

    def _watched(
        self, order: Order, job: Job, setup: RunSetup, solve: Callable[[], Solved]
    ) -> tuple[Solved, list[str]]:
        """Solve, and check what that did to files, threads and processes. Return remarks for the note too."""
        self._enter("prepare")  # it gets a copy of the matrix, or a file
        solver = setup.solver
        with self._calling(order, job, solver.adapter, lambda: solver.was_interrupted) as files:
            try:
                solved = solve()
            finally:
                # What is raised here is the cause of whatever the solver has raised.
                self._enter("prepare")
                remarks = files.judge(job.id)
                self._check_threads(setup.budget)
            # A program may answer SIGTERM by writing its best tour so far, as if it had had all of its time.
            if self._was_signalled and self._others_seconds():
                raise RunAgainError("somebody told its processes to end while it was running")
            if status := self._helpers.take_status():
                # A solver that goes on to return a tour may have dealt with the crash.
                if status < 0 and solved.timing.answer is None:
                    kept = f"\n{reported_message(solved.weight)}" if isinstance(solved, SolvedRun) else ""
                    raise SolverError(process_message(status) + kept)
                remarks.append(process_message(status))
        return solved, [setup.remark, *remarks] if setup.remark else remarks

    def _check_threads(self, budget: float | None) -> None:
        """Fail the run if one of its threads has failed, unless stopping the solver may have caused that."""
        if error := self._helpers.take_error(before=self._started_at + (budget or math.inf)):
            error.add_note("This ended one of the solver's threads.")
            raise error

    def _salvage(self, order: Order, job: Job) -> RunResult:
        result = super()._salvage(order, job)
        if result.status != "ok":
            return result
        files = self._files_of(order, job)
        files.load_snapshot()
        return result.noted(*files.judge(job.id))

    def _load_function(self, order: Order, job: Job, code: SolverSpec) -> Callable[..., Any]:
        if self._function is None:
            with self._loading(order, job):
                self._function = resident_project(code, order.files).function()
        return self._function

    def _make_graph(self, order: Order, job: Job) -> Result:
        """Have a user's family make the job's graph, and leave it in a file for another process."""
        from tspbench.workers.execution.user_family import packed_graph

        source = order.batch.sources[job.source]
        assert source.code
        function = self._load_function(order, job, source.code)
        arguments = source.code.parameters | source.parameters
        notes = Notes(order.notes, source.code.identity)
        self._enter("generate")
        with self._calling(order, job, None, lambda: False) as files:
            self._take_snapshot()
            try:
                packed = packed_graph(function, arguments, job.size, job.seed, notes)
            finally:
                files.judge(job.id)
        graph_file(order.folder, job).write_bytes(packed)
        self._announcer.close_output(NO_JOB)
        digest = hashlib.sha256(packed).hexdigest()
        return RunResult(job=job.id, spent=self._spent(), status="ok", graph_digest=digest)

    @contextmanager
    def _calling(
        self, order: Order, job: Job, adapter: Adapter | None, was_interrupted: Callable[[], bool]
    ) -> Iterator[NamedFiles]:
        """Check the files of a job's solver or family, go to its folder, and clear up after the call."""
        files = self._files_of(order, job)
        files.check()
        project = _project_with_data(order, job)
        is_plain = isinstance(adapter, FunctionAdapter) and adapter.is_plain
        folder = self._go_to_folder(project, files, may_use_own=is_plain)
        self._take_snapshot = lambda: files.take_snapshot(
            adapter.folder if adapter and adapter.folder else folder
        )
        try:
            with self._trial_after_failure(files):
                yield files
        finally:
            self._announcer.leave_if_forked()
            self._housekeeping.after_run(interrupted=was_interrupted())
            self._helpers.forget()
            if project:
                project.restore()
            self._announce_packages()

    def _go_to_folder(self, project: Project | None, files: NamedFiles, *, may_use_own: bool) -> Path:
        """Without data, an import or a plain function reads and writes in the worker's own folder."""
        own, scratch = self._housekeeping.own_folder if may_use_own else None, self._housekeeping.scratch
        folder = (
            files.copies.working_folder(project.working_folder, own, scratch) if project else own or scratch
        )
        os.chdir(folder)
        return folder

    @contextmanager
    def _trial_after_failure(self, files: NamedFiles) -> Iterator[None]:
        try:
            yield
        except (RunAgainError, UnfitWorkerError):
            raise
        except BaseException:
            self._announcer.leave_if_forked()
            files.copies.retry_on_trial()
            raise

    def _files_of(self, order: Order, job: Job) -> NamedFiles:
        code = order.code_of(job)
        assert code
        identity = code.identity if order.makes_graphs else self._identities[job.algorithm]
        if identity not in self._named_files:
            self._named_files[identity] = NamedFiles(
                code, order.files, Notes(order.notes, identity), order.folder
            )
        return self._named_files[identity]

    def _starting(self) -> None:
        self._take_snapshot()
        super()._starting()
        self._started_at = time.monotonic()

    def _others_seconds(self) -> float:
        return self._housekeeping.others_seconds()

    def _announce_packages(self) -> None:
        if (packages := self._packages.listed_if_changed()) is not None:
            self._announcer.say("packages", packages)

    def _close_output(self) -> None:
        """End the job's output. What follows, such as that of calls repeated for timing, is dropped."""
        self._announcer.close_output(self._output_of)
        self._output_of = NO_JOB


def _project_with_data(order: Order, job: Job) -> Project | None:
    code = order.code_of(job)
    return resident_project(code, order.files) if code and code.is_function and code.has_data else None
