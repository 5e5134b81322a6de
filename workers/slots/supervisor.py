"""A solver process seen from outside: its events, its output, and the limits that it must keep."""

import os
import secrets
import selectors
import shutil
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic_core import from_json

from tspbench.base.process_tree import ProcessTree, cpu_seconds
from tspbench.base.processes import (
    SHARED_TEMPORARY_VARIABLE,
    Child,
    ending,
    python_module,
    shared_temporary_folder,
)
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import RESULT_TYPES, Result, RunResult, Status, failure
from tspbench.workers.allowances import PAUSE_SHARE, allowance, budget_message, memory_message, time_message
from tspbench.workers.execution.isolation.children import kill_all_but_trackers, wait_for_trackers
from tspbench.workers.execution.isolation.forking import end_copy
from tspbench.workers.execution.project_files import SCRATCH_VARIABLE
from tspbench.workers.execution.starvation import StarvationMeter
from tspbench.workers.orders import CHECKED, NO_JOB, Order, ReportFiles, Stage, output_mark
from tspbench.workers.slots.history import History
from tspbench.workers.slots.output import Output
from tspbench.workers.slots.reservation import bind
from tspbench.workers.slots.watch import StageWatch, resident_bytes, tree_bytes

POLL_SECONDS = 0.02
# While more than so many jobs remain, events gather for this long. Waking up for each would cost more than
# a tiny run does.
GATHER_JOBS, GATHER_SECONDS = 10, 0.01

# A guest process runs users' code; the built-in one runs nothing but ours.
Role = Literal["built-in", "guest"]


class SolverStoppedError(Exception):
    """The solver process died or had to be killed, while at `stage` of the first job without a result.

    `result` is that job's failure. It has times only if it is a run that was killed at its budget.
    """

    def __init__(self, result: Result, reason: str, stage: Stage, code: int | None) -> None:
        """`reason` is the result's error without the solver's output."""
        super().__init__(result.error)
        self.result, self.reason, self.stage, self.code = result, reason, stage, code


class GarbledEventsError(Exception):
    """The solver process sent something that is no event, as when a solver has written to its pipe."""


class SupervisedSolver:
    def __init__(self, scratch: Path, role: Role, variables: dict[str, str]) -> None:
        mark = secrets.token_hex(6)
        # Short, because the path of a socket that `multiprocessing` makes below it must fit in 107 bytes.
        self._home = scratch / mark[:6]
        self._home.mkdir(parents=True, exist_ok=True)
        orders, self._orders = os.pipe()
        self._events, events = os.pipe()
        self._printed, output = os.pipe()
        environment = {key: value for key, value in os.environ.items() if key != "TSPBENCH_TOKEN"}
        # So that a seeded solver which walks a set of strings does the same in every process.
        environment.setdefault("PYTHONHASHSEED", "0")
        environment |= {
            SCRATCH_VARIABLE: str(self._home),
            SHARED_TEMPORARY_VARIABLE: str(shared_temporary_folder()),
        }
        self._child = Child(
            python_module("tspbench.workers.execution.solver_process", str(orders), str(events), role),
            scratch=self._home,
            mark=mark,
            pass_fds=(orders, events),
            stdout=output,
            stderr=output,
            env=environment | variables | {"PYTHONUNBUFFERED": "1"},
        )
        for descriptor in (orders, events, output):
            os.close(descriptor)
        self._selector = selectors.DefaultSelector()
        for descriptor in (self._events, self._printed):
            os.set_blocking(descriptor, False)
            self._selector.register(descriptor, selectors.EVENT_READ)
        # Its root does the jobs: the child itself, or a copy that it has forked.
        self._tree = ProcessTree(self._child.process.pid)
        self._output = Output(output_mark(mark))
        self._watch = self._new_watch("prepare", 0)
        self._meter: StarvationMeter | None = None
        self._partial = bytearray()
        self._packages: str | None = None
        self._last_words: str | None = None  # the reason that it gave for ending itself
        self._cpu_at_start = 0.0
        self._stopped = self._ready = self.compiling = self.is_unusable = False
        self.history = History()
        # The processors to which its next order is bound, if any, and those to which it is bound now.
        self.processors = self._bound_to = frozenset[int]()
        self.warm_up_size = 0  # of the graph in its last warm-up

    @property
    def alive(self) -> bool:
        return self._child.alive

    @property
    def resident_bytes(self) -> int:
        """The memory of the process that does the jobs."""
        return resident_bytes(self._tree.root)

    @property
    def total_bytes(self) -> int:
        return tree_bytes(self._child.process.pid)

    @property
    def solving_seconds(self) -> float:
        """How long the job under way has been solving."""
        return self._watch.elapsed if self._watch.stage == "solve" else 0.0

    @property
    def is_queueing(self) -> bool:
        """Whether the job under way is waiting for its share of the machine's memory."""
        return self._watch.stage == "queue"

    def renew(self) -> bool:
        """Have the next order done in a new copy of the process as it was warmed up, if it makes copies."""
        if self._tree.root == self._child.process.pid or not self.alive:
            return False
        end_copy(self._tree.root)
        self._tree, self.history = ProcessTree(self._child.process.pid), History()
        self._ready = self.is_unusable = False
        return True

    def stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            if self.alive:
                self._let_trackers_finish()
            self._child.stop()
            self._selector.close()
            for descriptor in (self._orders, self._events, self._printed):
                os.close(descriptor)
            shutil.rmtree(self._home, ignore_errors=True)

    def follow(self, order: Order, wanted: Callable[[], bool]) -> Iterator[list[Result]]:
        """Send the order, and yield its results in sequence until it ends or is no longer wanted."""
        while not self._ready:
            self._ready = bool(self._read())
            if not self._ready and not self.alive:
                output = self._output.take_rest(NO_JOB, None)
                raise OSError(f"the solver process cannot start: {self._death(output)}")
            yield []
        if self.processors != self._bound_to:
            bind(self._child.process.pid, self.processors)
            self._bound_to = self.processors
        self._output.clear()
        self._watch, self._meter = self._new_watch("prepare", 0), None
        self._send(f"{order.model_dump_json()}\n".encode())
        jobs, done = order.batch.jobs, 0
        while wanted():
            alive = self.alive
            events = self._read()
            if self._meter and self._watch.stage == "solve" and self._meter.is_overdue:
                self._meter.sample(self._watch.pids)  # after a freeze, the run may end before `_check`
            results = self._take(events, order, done)
            done += len(results)
            yield results
            if events and events[-1][0] == "end":
                return
            job = jobs[min(done, len(jobs) - 1)]
            if not alive and not events:
                raise self._stopped_error(order, job, "error", None)
            if not events:
                self._check(order, job)
            elif len(jobs) - done > GATHER_JOBS:
                time.sleep(GATHER_SECONDS)
        self.stop()

    def _let_trackers_finish(self) -> None:
        """Kill the solver's processes before its resource trackers, which clear up after them."""
        self._signal(signal.SIGSTOP)  # or a pool would replace the processes that it loses
        if trackers := kill_all_but_trackers(self._tree.root):
            self._signal(signal.SIGKILL)
            wait_for_trackers(trackers)

    def _take(self, events: list[Any], order: Order, done: int) -> list[Result]:
        """Note the events, and return the results among them."""
        results: list[Result] = []
        stage, resident = self._watch.stage, self._watch.resident
        jobs = order.batch.jobs
        for event in events:
            match event:
                case ["result", *fields] if done + len(results) < len(jobs):
                    results.append(self._result(order, jobs[done + len(results)], fields))
                case ["stage", new_stage, int(new_resident)]:
                    stage, resident = new_stage, new_resident
                case ["forked", int(pid)]:
                    self._tree = ProcessTree(pid)
                case ["warm-up", int(size)]:
                    self.warm_up_size = size
                case ["cpu", seconds]:
                    self._cpu_at_start = seconds
                case ["packages", packages]:
                    self._packages = packages
                case ["lost", last_words]:
                    self._last_words = last_words
                case ["end", is_unusable]:
                    self.is_unusable = is_unusable
                case ["compiling"]:
                    pass
                case _:
                    raise GarbledEventsError(f"{event!r:.80} is no event")
        if events:
            self.compiling = events[-1][0] == "compiling"
            # Any event restarts the stage's clock, even "compiling", which is not the run's fault.
            self._watch = self._new_watch(stage, resident)
        return results

    def _new_watch(self, stage: Stage, resident: int) -> StageWatch:
        return StageWatch(self._tree, self._child.process.pid, stage, resident)

    def _result(self, order: Order, job: Job, fields: list[Any]) -> Result:
        try:
            result = RESULT_TYPES[job.kind]._make(fields)
        except TypeError as error:
            raise GarbledEventsError(f"a result of {len(fields)} fields") from error
        if self._meter or self._packages or job.id in self._output.closed:
            result = self._annotated(result, self._output.take(job.id, order.code_of(job)))
            # The runs of a batched call, which is an order by itself, share what was measured of it.
            if self._meter and not order.is_call:
                self._meter = None
        return result

    def _annotated(self, result: Result, output: str | None) -> Result:
        """Add what only this side knows of a run."""
        if not isinstance(result, RunResult):
            return result
        if output or self._packages:
            result = result._replace(
                output=output or result.output, packages=result.packages or self._packages
            )
        return self._meter.marked(result) if self._meter and result.starved is None else result

    def _check(self, order: Order, job: Job) -> None:
        """Raise `SolverStoppedError` if the job under way has broken a limit."""
        watch, settings = self._watch, order.limits
        is_run = watch.stage == "solve" and job.kind == "run"
        if (watch.tick() or self._meter is None) and is_run:
            self._meter = self._meter or StarvationMeter(order.batch.resources.cores)
            self._meter.sample(watch.pids)
        allowed = allowance(watch.stage, job, settings)
        if watch.elapsed > allowed.seconds:
            if not is_run or (budget := settings.budget_for(job.size)) is None:
                doing = "" if watch.stage in ("solve", "warm-up") else f" to {watch.stage}"
                if job.kind == "feature" and not doing:
                    doing = "; raise constants_seconds"
                raise self._stopped_error(order, job, "timeout", time_message(allowed.seconds) + doing)
            # The run's own clock has stood still while some of its tours were checked.
            paused = PAUSE_SHARE * budget if ReportFiles(order.folder, job.id).existing(CHECKED) else 0
            if watch.elapsed > allowed.seconds + paused and self._halt_if_silent():
                raise self._killed_at_budget(order, job, budget)
        if watch.has_grown_by(allowed.memory_mb * 2**20):
            raise self._stopped_error(order, job, "memory", memory_message(allowed.memory_mb))

    def _halt_if_silent(self) -> bool:
        """Halt the process, and return True, unless it has just sent an event.

        A run that ended while it was being killed would remove its reports, and its result would be lost.
        """
        self._signal(signal.SIGSTOP)
        if any(key.fd == self._events for key, _ in self._selector.select(0)):
            self._signal(signal.SIGCONT)
            return False
        return True

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self._tree.root, number)

    def _killed_at_budget(self, order: Order, job: Job, budget: float) -> SolverStoppedError:
        cpu = cpu_seconds([self._tree.root, *self._tree.descendants()]) - self._cpu_at_start
        stopped = self._stopped_error(order, job, "timeout", budget_message(budget))
        assert isinstance(stopped.result, RunResult)
        stopped.result = stopped.result._replace(cpu_seconds=max(cpu, 1e-9), wall_seconds=self._watch.elapsed)
        return stopped

    def _stopped_error(
        self, order: Order, job: Job, status: Status, message: str | None
    ) -> SolverStoppedError:
        """Describe the job's end. Without a `message`, the process has died by itself."""
        self._output.add(self._available(self._printed))
        output = self._output.take_rest(job.id, order.code_of(job))
        result = failure(job, status, message or self._last_words or self._death(output), self._watch.elapsed)
        code = None if message else self._child.process.returncode
        reason = message or self._last_words or self._death(None)
        return SolverStoppedError(self._annotated(result, output), reason, self._watch.stage, code)

    def _send(self, line: bytes) -> None:
        data = memoryview(line)
        with suppress(BrokenPipeError):  # its death is noticed and reported next
            while data:
                data = data[os.write(self._orders, data) :]

    def _read(self) -> list[Any]:
        if not self._selector.select(POLL_SECONDS):
            return []
        # Events are read first. A job's output ends before its result is sent, so none of it is then missed.
        self._partial += (data := self._available(self._events))
        self._output.add(self._available(self._printed))
        # A result with a long tour comes in many pieces, of which only the newest is searched.
        if b"\n" not in data:
            return []
        lines, _, self._partial = self._partial.rpartition(b"\n")
        try:
            events: list[Any] = from_json(b"[" + lines.replace(b"\n", b",") + b"]")
        except ValueError as error:
            raise GarbledEventsError(str(error)) from error
        return events

    def _available(self, pipe: int) -> bytes:
        try:
            data = os.read(pipe, 2**20)
        except BlockingIOError:
            return b""
        if not data:
            with suppress(KeyError):
                self._selector.unregister(pipe)
        return data

    def _death(self, output: str | None) -> str:
        how = f"the solver process {ending(self._child.process.wait())}"
        return f"{how}; its output ended:\n{output.strip()}" if output else how
