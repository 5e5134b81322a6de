"""A run's own clock, and stopping the solver when its budget is spent."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import FrameType
from typing import NoReturn

from tspbench.workers.allowances import PAUSE_SHARE, grace_seconds
from tspbench.workers.execution.anytime.alarm import ringing

# The alarm raises nothing in modules whose names start so: it would leave an import or compilation half done.
_LOADING = ("importlib._bootstrap", "numba.", "llvmlite.")
# Nor in these, which hold a lock or run a program, and look at the clock themselves.
_STOPPING_THEMSELVES = (
    "tspbench.workers.execution.anytime.reports",
    "tspbench.workers.execution.anytime.held_tours",
    "tspbench.workers.execution.adapters.programs.",
)


class BudgetSpent(SystemExit):
    """Raised inside a solver to stop it. It passes `except Exception`."""


class RunClock:
    """Counts wall seconds from the solver's call, without the pauses in which its tours are checked.

    `seconds` is what the solver is told that it has. Only a finite `budget` is enforced here.
    """

    def __init__(self, seconds: float, budget: float = math.inf) -> None:
        self.seconds, self.budget = seconds, budget
        self.is_watched = self.has_stopped = False
        self.paused_seconds = self.paused_cpu_seconds = 0.0
        self._started = time.monotonic()
        self._is_running = False

    @property
    def end(self) -> float:
        """When the solver is stopped. One that watches the clock gets a moment more, in which to return."""
        return self.budget + grace_seconds(self.budget) if self.is_watched else self.budget

    def now(self) -> float:
        return time.monotonic() - self._started - self.paused_seconds

    def watch(self) -> None:
        """Note that the solver knows of its budget."""
        self.is_watched = True

    def report_time(self) -> float:
        """Return the time of a tour that is reported now. Past the end, stop the solver."""
        if (now := self.now()) > self.end:
            self.stop()
        return now

    def __getstate__(self) -> dict[str, object]:
        state = dict(vars(self))
        self.watch()  # the process that gets this copy may do the watching
        return state

    def stop(self) -> NoReturn:
        self.has_stopped = True
        # A thread ends quietly only on SystemExit itself, not on a subclass of it.
        raise BudgetSpent if threading.current_thread() is threading.main_thread() else SystemExit

    def run(self, call: Callable[[], object]) -> object:
        """Start the clock and return the call's answer, or None if it was stopped or came too late."""
        self._started = time.monotonic()
        try:
            try:
                self._is_running = True
                answer = call()
            finally:
                self._is_running = False
        except BaseException as error:
            # Compiled code and pools may pass `BudgetSpent` on as some other exception.
            if isinstance(error, KeyboardInterrupt) or not (self.has_stopped or type(error) is BudgetSpent):
                raise
            self.has_stopped = True
            return None
        if self.now() > self.end:
            self.has_stopped = True
        return None if self.has_stopped else answer

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave work out of the solver's time, up to a share of it: a run must end, however it reports."""
        wall, cpu = time.monotonic(), time.thread_time()
        try:
            yield
        finally:
            wall, cpu = time.monotonic() - wall, time.thread_time() - cpu
            granted = min(wall, PAUSE_SHARE * self.seconds - self.paused_seconds)
            self.paused_seconds += granted
            self.paused_cpu_seconds += cpu * granted / wall if wall else 0

    def alarm(self) -> AbstractContextManager[None]:
        """Interrupt Python code that runs past the end. Compiled code is left for the slot to kill."""
        if self.budget == math.inf or threading.current_thread() is not threading.main_thread():
            return nullcontext()
        return ringing(self._ring, self.budget)

    def _ring(self, _: int, frame: FrameType | None) -> None:
        if self._is_running and not _is_within(_STOPPING_THEMSELVES, frame):
            if _is_within(_LOADING, frame):
                self._saw_loading()
            elif self.now() > self.end:
                self.stop()

    def _saw_loading(self) -> None:
        """Hear that the alarm has found the solver importing or compiling. Only a warm-up's clock cares."""


def _is_within(modules: tuple[str, ...], frame: FrameType | None) -> bool:
    """Say whether the solver's call has come to this frame through one of the modules."""
    while frame and frame.f_code is not RunClock.run.__code__:
        if str(frame.f_globals.get("__name__")).startswith(modules):
            return True
        frame = frame.f_back
    return False
