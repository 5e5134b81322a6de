"""Telling whether the threads and processes that a run has left are waiting for work, or still at it."""

import os
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from tspbench.base.process_tree import cpu_seconds

# Those that a run has left get this long to finish. OpenMP's threads spin for up to 0.2 s, then sleep.
FINISHING_SECONDS = 0.3
# They are at rest if they use less than this share of a processor, for this long.
RESTING_SHARE, RESTING_SECONDS = 0.01, 0.05


def other_threads() -> list[str]:
    """Return the ids of this process's other threads, also of those that compiled code has started."""
    try:
        # This is asked after every run, and listing is slow. The folder has 2 links, plus 1 for each thread.
        if os.stat("/proc/self/task").st_nlink == 3:  # noqa: PTH116
            return []
        threads = [each.name for each in Path("/proc/self/task").iterdir()]
    except FileNotFoundError:
        threads = [str(each.native_id) for each in threading.enumerate()]
    return [each for each in threads if int(each) != threading.get_native_id()]


def comes_to_rest(children: Collection[int], *, closely: bool) -> bool:
    """Wait a moment for all other threads, and these processes, to be at rest; say whether they are.

    Watching them takes time. So unless they are to be watched `closely`, it is enough that none is running
    just now, as in a pool whose tasks are done.
    """
    if not closely and any(_none_is_running(children) for _ in range(3)):
        return True
    deadline = time.monotonic() + FINISHING_SECONDS
    while time.monotonic() < deadline:
        before = _seconds_of_others(children)
        time.sleep(RESTING_SECONDS)
        is_quiet = _seconds_of_others(children) - before < RESTING_SHARE * RESTING_SECONDS
        # On a busy machine, one that wants a processor may not have had any.
        if is_quiet and _none_is_running(children):
            return True
    return False


def _seconds_of_others(children: Collection[int]) -> float:
    return cpu_seconds(children) + (time.process_time() - time.thread_time())


def _none_is_running(children: Collection[int]) -> bool:
    time.sleep(0.0002)  # which lets a thread that waits for Python's lock have it
    threads = [Path("/proc/self/task", each) for each in other_threads()]
    for pid in children:
        threads += Path(f"/proc/{pid}").glob("task/*")
    return not any(map(_is_running, threads))


def _is_running(thread: Path) -> bool:
    with suppress(OSError):
        return (thread / "stat").read_bytes().rpartition(b") ")[2].startswith(b"R")
    return False
