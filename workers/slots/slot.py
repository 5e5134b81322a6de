"""One slot of a worker: it claims a batch, has it solved under watch, and sends the results."""

import logging
import os
import threading
import time
from functools import partial
from pathlib import Path

from pydantic import ValidationError
from redis import RedisError

from tspbench.protocol import leases
from tspbench.protocol.broker import connect, refusal_in
from tspbench.protocol.jobs import Batch
from tspbench.protocol.messages import Message
from tspbench.solvers.spec import ONE_CORE
from tspbench.workers.execution import memory_share
from tspbench.workers.node.hardware import Equipment
from tspbench.workers.node.status_files import StatusFiles
from tspbench.workers.slots.file_cache import FileCache
from tspbench.workers.slots.relay import Relay
from tspbench.workers.slots.reporter import Reporter
from tspbench.workers.slots.reservation import Grant, Reservations
from tspbench.workers.slots.runner import Runner
from tspbench.workers.slots.slow_fetch import FetchWatch
from tspbench.workers.slots.workspaces import Workspace, Workspaces

# After a fault of the machine's own, leave the next batches to healthy slots for a while.
REST_SECONDS = 1
TIDY_SECONDS = 1

log = logging.getLogger(__name__)


class SlotOptions(Message):
    worker: str
    equipment: Equipment
    allow_code: bool
    scratch: Path


class Slot:
    def __init__(self, url: str, options: SlotOptions) -> None:
        self._options = options
        self._redis = connect(url)
        self._status = StatusFiles(options.scratch)
        self._reservations = Reservations(options.equipment, options.scratch)
        self._workspaces = Workspaces(self._new_workspace)
        self._relay = Relay(options.scratch, partial(self.handle, relayed=True))
        threading.Thread(target=self._keep_tidy, daemon=True).start()

    def handle(self, message: str, *, relayed: bool = False) -> None:
        try:
            batch = Batch.model_validate_json(message)
        except ValidationError as error:
            log.error("ignored a malformed batch: %s", error.errors(include_input=False)[0]["msg"])
            return
        if batch.resources != ONE_CORE and not relayed:
            self._relay.pass_on(message)
            return
        with self._status.show_at_work():
            self._work_on(batch)

    def _work_on(self, batch: Batch) -> None:
        try:
            if not leases.claim(self._redis, batch.attempt, self._options.worker, batch.lease_seconds):
                return
        except RedisError as error:
            self._note_broker_error(error)
            return  # the scheduler will notice that nobody claimed it
        reporter = Reporter(self._redis, batch, self._options.worker, self._note_broker_error)
        try:
            self._solve(batch, reporter)
        except Exception as error:
            if reporter.wanted:
                expected = isinstance(error, OSError | RedisError)
                log.error("handing back a batch: %s", error, exc_info=not expected)
                reporter.fault = ascii(str(error))[1:-1][-500:]
        reporter.close()
        if reporter.fault:
            time.sleep(REST_SECONDS)

    def _new_workspace(self, number: int) -> Workspace:
        shared, kept_bytes = self._options.scratch, memory_share.capacity() // self._options.equipment.slots
        runner = Runner(shared / f"{os.getpid()}-{number}", shared / "notes", kept_bytes)
        return Workspace(runner, FileCache(self._redis, shared / "files"))

    def _keep_tidy(self) -> None:
        while True:
            time.sleep(TIDY_SECONDS)
            self._workspaces.clear_unused()

    def _note_broker_error(self, error: Exception) -> None:
        """Have a refusal shown in `status`. The node notices by itself when the broker is away."""
        if refusal := refusal_in(error):
            self._status.show_trouble(refusal)

    def _solve(self, batch: Batch, reporter: Reporter) -> None:
        if batch.ships_code and not self._options.allow_code:
            raise PermissionError("this worker runs code from a sweep only if started with --allow-code")

        def waiting() -> None:
            reporter.awaiting_turn = True
            if not reporter.wanted:
                raise InterruptedError("it was withdrawn while it waited for its slots or GPUs")

        # Both are given up before the last report, in answer to which the head node sends the next batch.
        with (
            self._reservations.held_for(batch, waiting) as grant,
            self._workspaces.lent(grant, beside_wide_runs=batch.bound) as workspace,
        ):
            reporter.awaiting_turn = False
            _solve_on(workspace, grant, batch, reporter)


def _solve_on(workspace: Workspace, grant: Grant, batch: Batch, reporter: Reporter) -> None:
    watch = FetchWatch(batch, lambda jobs: reporter.keep_only([job.id for job in jobs]))
    files = workspace.files.fetch(batch, lambda: reporter.wanted, watch.still_needed)
    batch, runner = watch.batch, workspace.runner
    for results in runner.results(batch, files, batch.hand_back_seconds, lambda: reporter.wanted, grant):
        reporter.add(results)
        reporter.compiling, reporter.awaiting_turn = runner.compiling, runner.awaiting_memory
        if runner.last_jobs and len(runner.last_jobs) < len(batch.jobs):
            reporter.keep_only(runner.last_jobs)
        if results and batch.one_by_one:
            reporter.flush()
