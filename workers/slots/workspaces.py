"""The solver processes and files that batches leave for later ones, for as long as there is work."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from tspbench.workers.slots.file_cache import FileCache
from tspbench.workers.slots.reservation import Grant
from tspbench.workers.slots.runner import Runner

# Solver processes are most of a worker's memory. Starting one takes under a second, off any run's clock.
IDLE_SECONDS = 5
# While runs with several cores or a GPU take up a worker, its other solver processes wait longer for work.
IDLE_SECONDS_BESIDE_WIDE_RUNS = 60


class Workspace(NamedTuple):
    """Solver processes and cached files, which one batch at a time works with."""

    runner: Runner
    files: FileCache


class _Idle(NamedTuple):
    workspace: Workspace
    variables: dict[str, str]
    until: float


class Workspaces:
    """Lends each batch a workspace whose processes have the environment that it needs. Thread-safe."""

    def __init__(self, make: Callable[[int], Workspace], clock: Callable[[], float] = time.monotonic) -> None:
        """`make` gets a number that no other workspace has."""
        self._make, self._clock, self._numbers = make, clock, itertools.count()
        self._idle: list[_Idle] = []  # the most recently used first
        self._empty: list[Workspace] = []  # those without processes, which suit any batch
        self._lock = threading.Lock()

    @contextmanager
    def lent(self, grant: Grant, *, beside_wide_runs: bool) -> Iterator[Workspace]:
        with self._lock:
            if found := next((each for each in self._idle if each.variables == grant.variables), None):
                self._idle.remove(found)
                workspace = found.workspace
            else:
                workspace = self._empty.pop() if self._empty else self._make(next(self._numbers))
        try:
            yield workspace
        except BaseException:
            self._clear(workspace)
            raise
        # A process that has used a GPU holds some of its memory.
        seconds = IDLE_SECONDS_BESIDE_WIDE_RUNS if beside_wide_runs and not grant.gpus else IDLE_SECONDS
        with self._lock:
            self._idle.insert(0, _Idle(workspace, grant.variables, self._clock() + seconds))

    def clear_unused(self) -> None:
        """End the processes of the workspaces that have been idle for too long."""
        with self._lock:
            unused = [each for each in self._idle if each.until < self._clock()]
            self._idle = [each for each in self._idle if each not in unused]
        for each in unused:
            self._clear(each.workspace)

    def _clear(self, workspace: Workspace) -> None:
        workspace.runner.stop()
        workspace.files.release()
        self._empty.append(workspace)
