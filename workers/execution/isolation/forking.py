"""Doing runs in a copy of a solver process, so that the original stays as its warm-up has left it.

A copy takes milliseconds to make, where a new process must import and compile again.
"""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from tspbench.base.process_tree import ProcessTree, has_children, kill_trees
from tspbench.workers.execution.isolation.children import kill_all_but_trackers, wait_for_trackers
from tspbench.workers.execution.isolation.threads import other_threads


def open_files() -> int:
    return len(list(Path("/proc/self/fd").glob("*")))


def can_be_copied(own_files: int) -> bool:
    """Say whether a copy would be whole, and would share nothing with the original or with other copies.

    It would lack the threads of a pool or of a GPU's driver, and it would share children and open files.
    `own_files` were open before the solver was loaded.
    """
    # Numba ends any copy of a process in which it has used OpenMP, even with one thread.
    if sys.platform != "linux" or "numba.np.ufunc.omppool" in sys.modules:
        return False
    if signal.getsignal(signal.SIGCHLD) != signal.SIG_DFL:  # the copy's end might not be seen
        return False
    if other_threads() or has_children() or open_files() > own_files:
        return False
    mappings = Path("/proc/self/maps").read_bytes()
    return b" rw-s " not in mappings  # memory that is shared, and can be written


def fork() -> bool:
    """Return True in a new copy, and False in the original once `end_copy` has ended that copy.

    If the copy ends in any other way, the original ends in the same way, for the slot to see.
    """
    if (copy := os.fork()) == 0:
        return True
    status = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
    _end_orphans()
    if status == -signal.SIGRTMAX:
        return False
    if status < 0:
        with suppress(OSError):  # SIGKILL has no handler
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


def end_copy(copy: int) -> None:
    """End a copy from outside, so that its original makes another for the next order.

    Nothing else uses this signal. It takes effect even if one of the solver's threads holds Python's lock.
    """
    with suppress(ProcessLookupError):  # then the original ends too, which the slot notices
        os.kill(copy, signal.SIGRTMAX)


def _end_orphans() -> None:
    """End the processes that a copy has left, which this one has adopted."""
    wait_for_trackers(kill_all_but_trackers(os.getpid()))
    kill_trees(ProcessTree(os.getpid()).descendants())
    with suppress(ChildProcessError):
        while True:
            os.wait()
