"""Ending the processes that a run leaves behind, but for those that the solver keeps for its next run."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import psutil

from tspbench.base.process_tree import ProcessTree, kill_trees

# In the command lines of the processes that `multiprocessing` and joblib start once, and need from then on.
_TRACKER, _FORK_SERVER = "resource_tracker", "multiprocessing.forkserver"
# A resource tracker gets this long to end by itself.
TRACKER_SECONDS = 5


class ChildProcesses:
    """A child is kept if loading the solver started it, or if the solver holds its `Process` or `Popen`."""

    def __init__(self, tree: ProcessTree) -> None:
        self._tree = tree
        self._kept: set[int] = set()
        # All descendants, as they were last seen.
        self.pids: list[int] = []

    def keep_all(self) -> None:
        self.pids = list(self._tree.descendants())
        self._kept = set(self.pids)

    def end_strays(self) -> None:
        parents = self._tree.descendants()
        self._kept &= parents.keys()
        if new := _children(os.getpid(), parents) - self._kept:
            dropped = _dropped_processes()
            self._kept |= new & (_held_children() - dropped.keys())
            self._kept |= {pid for pid in new if _is_running_one_of(pid, _TRACKER, _FORK_SERVER)}
            # Killing one hands its children to this process, so go on until none is left.
            while strays := _children(os.getpid(), parents) - self._kept:
                kill_trees(strays)
                for pid in strays:
                    self._wait_for(pid, dropped.get(pid))
                parents = self._tree.descendants()
        self.pids = list(parents)

    def _wait_for(self, pid: int, process: Any) -> None:
        try:
            os.kill(pid, 0)
        except PermissionError:  # it has changed its user, and cannot be ended
            self._kept.add(pid)
        except ProcessLookupError:
            pass
        else:
            with suppress(ChildProcessError):
                process.join() if process else os.waitpid(pid, 0)


def kill_all_but_trackers(parent: int) -> set[int]:
    """Kill all that a process has started, but for its resource trackers, and return those.

    A tracker ends once all processes that use it have. It first removes the semaphores and the shared memory
    that they have left, which would otherwise stay until the machine restarts.
    """
    children = _children(parent, ProcessTree(parent).descendants())
    trackers = {pid for pid in children if _is_running_one_of(pid, _TRACKER)}
    kill_trees(children - trackers)
    return trackers


def wait_for_trackers(trackers: Collection[int]) -> None:
    deadline = time.monotonic() + TRACKER_SECONDS
    while any(_is_running_one_of(pid, _TRACKER) for pid in trackers) and time.monotonic() < deadline:
        time.sleep(0.002)


def _children(parent: int, parents: dict[int, int]) -> set[int]:
    return {pid for pid in parents if parents[pid] == parent}


def _started_processes() -> list[Any]:
    library = sys.modules.get("multiprocessing")
    return list(library.active_children()) if library else []


def _dropped_processes() -> dict[int, Any]:
    """Return the processes of `multiprocessing` to which only that library still refers, by their id."""
    # The plain object shows how many references this list and the counting account for. The library has one.
    processes: list[Any] = [*_started_processes(), object()]
    *counts, unheld = map(sys.getrefcount, processes)
    return {each.pid: each for each, count in zip(processes, counts, strict=False) if count <= unheld + 1}


def _held_children() -> set[int]:
    # `subprocess` keeps a `Popen` that was dropped while it ran, in order to wait for it later.
    dropped = getattr(subprocess, "_active", None) or []
    programs = [each for each in gc.get_objects() if issubclass(type(each), subprocess.Popen)]
    held = [*(each for each in programs if each not in dropped), *_started_processes()]
    return {getattr(each, "pid", 0) for each in held}


def _is_running_one_of(pid: int, *modules: str) -> bool:
    with suppress(psutil.Error):
        command = " ".join(psutil.Process(pid).cmdline())
        return any(name in command for name in modules)
    return False
