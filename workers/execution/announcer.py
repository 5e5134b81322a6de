"""Telling the slot what the solver process does, and what each job cost; `orders.py` lists the events."""

import os
import resource
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil
from pydantic_core import to_json

from tspbench.workers.orders import Stage

# Resident memory is read afresh at most this often; so little time cannot change it much.
MEMORY_AGE_SECONDS = 0.005
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024


class Announcer:
    def __init__(self, events: int, output: int, output_mark: bytes) -> None:
        self._events = os.fdopen(events, "wb")
        self._output, self._output_mark = output, output_mark
        self._process = psutil.Process()
        self._stage: Stage | None = None
        self._read_at = -1.0
        self._resident = self._peak = 0
        # The resident memory and its peak, in bytes, when a solver was last called.
        self.resident = self.peak = 0
        self._job_started = 0.0

    def take_over(self) -> None:
        """Call this in a copy that tspbench has forked, to make that copy the process which does the runs."""
        self._process, self._read_at = psutil.Process(), -1.0
        self.say("forked", os.getpid())

    def start_job(self) -> None:
        self._job_started = time.perf_counter()

    def spent(self) -> float:
        """Return the cost of the job so far. From it the head node predicts what jobs like it will need."""
        return time.perf_counter() - self._job_started

    @contextmanager
    def uncounted(self, stage: Stage) -> Iterator[None]:
        """Leave out of the job's cost what the next need not repeat: loading, or a wait for memory."""
        self.enter(stage)
        started = time.perf_counter()
        yield
        self._job_started += time.perf_counter() - started
        self.enter("prepare")

    def say(self, *fields: object) -> None:
        self.leave_if_forked()
        self._events.write(to_json(fields) + b"\n")
        self._events.flush()

    def enter(self, stage: Stage) -> None:
        if time.monotonic() - self._read_at > MEMORY_AGE_SECONDS:
            self._resident, self._peak = self._process.memory_info().rss, peak_bytes()
            self._read_at = time.monotonic()
        elif stage == self._stage:
            return  # the slot assumes that the stage goes on, and an event costs as much as a tiny run
        if stage == "solve":
            self.resident, self.peak = self._resident, self._peak
        self._stage = stage
        self.say("stage", stage, self._resident)

    def close_output(self, job: int) -> None:
        """Say that all that was printed since the last call belongs to this job."""
        self.leave_if_forked()
        os.write(self._output, b"%s%d\n" % (self._output_mark, job))

    def die(self, message: str) -> None:
        """Kill this process. The slot tries a killed run again a few times, then fails it with `message`."""
        self.say("lost", message)
        os.kill(os.getpid(), signal.SIGKILL)

    def leave_if_forked(self) -> None:
        """End a copy that a user's solver has forked, and that has come back into our code."""
        if os.getpid() != self._process.pid:
            os._exit(0)


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _PEAK_UNIT
