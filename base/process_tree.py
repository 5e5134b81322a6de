"""Finding all that a process has started, daemons included; measuring it, and ending it.

Run as a script, it ends the processes that carry the mark given as its argument.
"""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from tspbench.base.system import IS_UNIX

if IS_UNIX:
    import resource

# In the environment of a process and, unless they clear it, of all that it starts.
MARK_VARIABLE = "TSPBENCH_PROCESS_MARK"
# Process ids do not come round again this quickly.
KNOWN_PARENTS_SECONDS = 1.0
_PR_SET_CHILD_SUBREAPER = 36
_SCHEDULER_CLOCK = 2


def adopt_orphans() -> None:
    """Have Linux make this process the parent of any descendant that loses its own, as a daemon does."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


class ProcessTree:
    """The descendants of a process. Asking often is cheap, because unrelated processes are read only once."""

    def __init__(self, root: int) -> None:
        self.root = root
        self._unrelated: set[int] = set()
        self._asked_at = 0.0

    def descendants(self) -> dict[int, int]:
        """Return the parent of each descendant, by process id; a parent comes before its children."""
        if self.root == os.getpid() and not has_children():
            return {}
        if time.monotonic() - self._asked_at > KNOWN_PARENTS_SECONDS:
            self._unrelated.clear()
        self._asked_at = time.monotonic()
        everybody = set(psutil.pids())
        parents = _parents(everybody - self._unrelated)
        found = _below({self.root}, parents)
        # One whose parent has just ended may be about to be adopted, so it is read again next time.
        living = {0, *parents, *self._unrelated}
        settled = {pid for pid, parent in parents.items() if parent in living}
        self._unrelated = (self._unrelated & everybody | settled) - found.keys()
        return found


def cpu_seconds(pids: Iterable[int]) -> float:
    """Return the processor time of these processes, and of the children that they have waited for."""
    total = 0.0
    for pid in pids:
        with suppress(psutil.Error, OSError):
            times = psutil.Process(pid).cpu_times()
            own = times.user + times.system
            if sys.platform == "linux":  # its clock counts nanoseconds, where `times` counts 10 ms
                own = time.clock_gettime(~pid << 3 | _SCHEDULER_CLOCK)
            total += own + times.children_user + times.children_system
    return total


def crash_being_handled(pid: int) -> int | None:
    """Return the signal of a crash in whose handler the process is asleep. Only Linux tells that.

    A signal is blocked for as long as its handler runs.
    """
    crashes = (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)
    with suppress(OSError):
        status = dict(line.split(b":", 1) for line in Path(f"/proc/{pid}/status").read_bytes().splitlines())
        if status[b"State"].split()[0] == b"S":
            return next((each for each in crashes if int(status[b"SigBlk"], 16) == 1 << (each - 1)), None)
    return None


def ended_children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def kill_trees(roots: Iterable[int]) -> None:
    """Kill processes with all their descendants. Each is halted first, so that none slips away by forking."""
    halted: dict[int, psutil.Process | None] = {}
    fresh = set(roots)
    while fresh:
        for pid in fresh:
            halted[pid] = None
            with suppress(psutil.Error):
                process = halted[pid] = psutil.Process(pid)
                process.suspend()
        fresh = _below(set(halted), _parents(psutil.pids())).keys() - halted.keys()
    for process in filter(None, halted.values()):
        with suppress(psutil.Error):
            process.kill()


def kill_marked(mark: str, first: Iterable[int] = ()) -> None:
    """Kill the trees of `first` and of whatever carries `mark`, which finds daemons after their root died."""
    kill_trees([*first, *(pid for pid in psutil.pids() if _carries(pid, mark))])


def _carries(pid: int, mark: str) -> bool:
    with suppress(psutil.Error, OSError):
        process = psutil.Process(pid)
        return process.uids().real == os.getuid() and process.environ().get(MARK_VARIABLE) == mark
    return False


def has_children() -> bool:
    try:
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _parents(pids: Iterable[int]) -> dict[int, int]:
    parents = {}
    for pid in pids:
        with suppress(psutil.Error):
            parents[pid] = psutil.Process(pid).ppid()
    return parents


def _below(roots: set[int], parents: dict[int, int]) -> dict[int, int]:
    found: dict[int, int] = {}
    while level := {pid: parent for pid, parent in parents.items() if parent in roots and pid not in found}:
        found |= level
        roots = set(level)
    return found


if __name__ == "__main__":
    kill_marked(sys.argv[1])
