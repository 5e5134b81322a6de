"""Keeping the large jobs of one machine or allocation from exhausting its memory together.

Each byte of a lock file stands for a piece of the memory, and a job locks as many as it needs. The locks hold
across a user's workers, and the system frees them when a process dies. Two allocations on one machine each
have memory of their own, and so a part of the file of their own.
"""

import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from tspbench.base.processes import shared_temporary_folder
from tspbench.base.system import IS_UNIX
from tspbench.workers.node.hardware import memory_limit, usable_memory

if IS_UNIX:  # only workers reserve memory
    import fcntl

PIECE_BYTES = 64 * 2**20
# The rest is for the system, the idle solver processes and the small jobs.
SHARE = 0.8
RETRY_SECONDS = 0.05
# The bytes of the lock file for one allocation, which are enough for 64 TB.
BYTES_PER_ALLOCATION = 2**20


@cache
def capacity() -> int:
    """Return the bytes that the jobs on this machine, or in this allocation, may use together."""
    return int(usable_memory() * SHARE)


@contextmanager
def reserved(needed: int, available: int) -> Iterator[None]:
    """Wait until `needed` of the `available` bytes are free, and hold them."""
    pieces = max(1, available // PIECE_BYTES)
    wanted = min(pieces, -(-needed // PIECE_BYTES))
    path = shared_temporary_folder() / f"tspbench-memory-{os.getuid()}-{os.uname().nodename}"
    first = zlib.crc32(memory_limit().owner.encode()) * BYTES_PER_ALLOCATION
    starts = range(first + 1, first + pieces - wanted + 2)
    lock_file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        # A job locks the first byte while it waits, so that smaller jobs cannot overtake a large one.
        fcntl.lockf(lock_file, fcntl.LOCK_EX, 1, first)
        while not any(_try_lock(lock_file, start, wanted) for start in starts):
            time.sleep(RETRY_SECONDS)
        fcntl.lockf(lock_file, fcntl.LOCK_UN, 1, first)
        yield
    finally:
        os.close(lock_file)


def _try_lock(lock_file: int, start: int, length: int) -> bool:
    try:
        fcntl.lockf(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
    except (BlockingIOError, PermissionError):
        return False
    return True
