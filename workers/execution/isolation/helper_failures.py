"""Noticing that a thread or a process of a solver has failed, which the solver itself may not."""

import signal
import threading
import time
from multiprocessing.process import BaseProcess
from typing import Any

from tspbench.base.processes import ending

# How pools and solvers end their own processes.
_DELIBERATE = {0, -signal.SIGTERM, -signal.SIGKILL, -signal.SIGINT}


class HelperFailures:
    """Hooks into `threading` and `multiprocessing` for good, so only a solver process makes one."""

    def __init__(self) -> None:
        self._errors: list[tuple[float, BaseException]] = []
        self._processes: set[Any] = set()
        self._statuses: set[int] = set()
        print_error, start = threading.excepthook, BaseProcess.start

        def note_error(raised: threading.ExceptHookArgs) -> None:
            if raised.exc_value is not None and not isinstance(raised.exc_value, SystemExit):
                self._errors.append((time.monotonic(), raised.exc_value))
            print_error(raised)

        def start_and_note(process: Any) -> None:
            start(process)
            # A pool forgets a process that has died, but its `_popen` keeps the exit status. The process
            # itself is not kept, since `children.py` would take that for the solver still using it.
            self._release_ended()
            self._processes.add(process._popen)

        threading.excepthook = note_error
        BaseProcess.start = start_and_note  # type: ignore[method-assign, assignment]

    def forget(self) -> None:
        """Put aside the failures so far, which are not those of the next call."""
        self.take_status()
        self._errors.clear()

    def take_error(self, before: float) -> BaseException | None:
        """Return the first exception that has ended a thread since the last call, and before that moment."""
        errors, self._errors = self._errors, []
        return next((error for moment, error in errors if moment < before), None)

    def take_status(self) -> int | None:
        """Return how a process has failed since the last call: by a signal if any has, else by its status."""
        for process in list(self._processes):
            process.poll()
        self._release_ended()
        statuses, self._statuses = self._statuses, set()
        return min(statuses - _DELIBERATE, default=None)

    def _release_ended(self) -> None:
        """Keep only the status of each process that has ended, since it has files open while it is held."""
        for process in list(self._processes):
            if process.returncode is not None:
                self._statuses.add(process.returncode)
                self._processes.discard(process)


def process_message(status: int) -> str:
    return f"a process that the solver had started {ending(status)}"
