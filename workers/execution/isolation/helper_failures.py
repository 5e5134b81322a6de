"""Noticing that a thread or a process of a solver has failed, which the solver itself may not."""

import signal
import threading
import time
from multiprocessing.process import BaseProcess
from typing import Any

from tspbench.base.processes import ending

# How pools and solvers end their own processes.
_DELIBERATE = (0, -signal.SIGTERM, -signal.SIGKILL, -signal.SIGINT)


class HelperFailures:
    """Hooks into `threading` and `multiprocessing` for good, so only a solver process makes one."""

    def __init__(self) -> None:
        self._errors: list[tuple[float, BaseException]] = []
        self._processes: list[Any] = []
        print_error, start = threading.excepthook, BaseProcess.start

        def note_error(raised: threading.ExceptHookArgs) -> None:
            if raised.exc_value is not None and not isinstance(raised.exc_value, SystemExit):
                self._errors.append((time.monotonic(), raised.exc_value))
            print_error(raised)

        def start_and_note(process: Any) -> None:
            start(process)
            # A pool replaces a process that has died, and forgets it. This part keeps its exit status, and
            # holding it does not pass for the solver's holding the process, as `children.py` asks.
            self._processes.append(process._popen)

        threading.excepthook = note_error
        BaseProcess.start = start_and_note  # type: ignore[method-assign, assignment]

    def forget(self) -> None:
        """Put aside the failures so far, which are not those of the run to come."""
        self._errors.clear()
        if self._processes:
            self.take_status()

    def take_error(self, before: float) -> BaseException | None:
        """Return the first exception that has ended a thread since the last call, and before that moment."""
        errors, self._errors = self._errors, []
        return next((error for moment, error in errors if moment < before), None)

    def take_status(self) -> int | None:
        """Return how a process has failed since the last call: by a signal if any has, else by its status."""
        statuses = [(process, process.poll()) for process in self._processes]
        self._processes = [process for process, status in statuses if status is None]
        return min(
            (each for _, each in statuses if each is not None and each not in _DELIBERATE), default=None
        )


def process_message(status: int) -> str:
    return f"a process that the solver had started {ending(status)}"
