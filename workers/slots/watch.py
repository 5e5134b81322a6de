"""The time and memory that a solver process and its descendants take, seen from outside."""

import time
from contextlib import suppress

import psutil

from tspbench.base.process_tree import ProcessTree
from tspbench.workers.orders import Stage

# Finding a process's descendants means listing all processes.
CHILDREN_POLL_SECONDS = 0.25
# A longer gap between two looks means that the machine was frozen, which is not the run's fault.
LONGEST_TICK_SECONDS = 0.5


class StageWatch:
    """The time and memory taken since a stage began."""

    def __init__(self, tree: ProcessTree, root: int, stage: Stage, resident: int) -> None:
        self.stage, self.resident, self.elapsed = stage, resident, 0.0
        self._tree, self.pids = tree, [root]
        self._looked_at = time.monotonic()
        self._children_due = CHILDREN_POLL_SECONDS

    def tick(self) -> bool:
        """Let the clock catch up, and return whether `pids` has been read afresh."""
        now = time.monotonic()
        self.elapsed += min(now - self._looked_at, LONGEST_TICK_SECONDS)
        self._looked_at = now
        if self.elapsed < self._children_due:
            return False
        self._children_due = self.elapsed + CHILDREN_POLL_SECONDS
        self.pids[1:] = self._tree.descendants()
        return True

    def grown_bytes(self) -> int:
        return sum(map(resident_bytes, self.pids)) - self.resident


def resident_bytes(pid: int) -> int:
    with suppress(psutil.Error):
        return psutil.Process(pid).memory_info().rss
    return 0
