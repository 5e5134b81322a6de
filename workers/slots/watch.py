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

    def __init__(self, tree: ProcessTree, original: int, stage: Stage, resident: int) -> None:
        """`tree` starts at the process that does the job, which may be a forked copy of `original`."""
        self.stage, self.resident, self.elapsed = stage, resident, 0.0
        self._tree, self._original, self.pids = tree, original, [tree.root]
        self._sharing_due = 0.0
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

    def has_grown_by(self, allowed: float) -> bool:
        """Say whether the processes take more than so many further bytes, counting a shared page once."""
        own, *others = map(resident_bytes, self.pids)
        if own - self.resident > allowed:
            return True
        # Resident sizes overstate the total, but are far quicker to read, so the true one is read only now.
        if own + sum(others) - self.resident <= allowed or self.elapsed < self._sharing_due:
            return False
        self._sharing_due = self.elapsed + CHILDREN_POLL_SECONDS
        return tree_bytes(self._original) - self.resident > allowed


def tree_bytes(root: int) -> int:
    """Return the memory of a process and its descendants, in which each has its share of a shared page."""
    total = 0
    for pid in (root, *ProcessTree(root).descendants()):
        with suppress(psutil.Error):
            memory = psutil.Process(pid).memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total


def resident_bytes(pid: int) -> int:
    with suppress(psutil.Error):
        return psutil.Process(pid).memory_info().rss
    return 0
