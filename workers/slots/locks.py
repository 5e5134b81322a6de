"""Locks on files, which the system frees when their process dies."""

import fcntl
import os
from contextlib import ExitStack, suppress
from pathlib import Path

# On NFS, only a file that is open for writing can be locked.
LOCK_FILE = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW


def try_to_lock(path: Path, locks: ExitStack, flags: int = LOCK_FILE) -> bool:
    """Lock a file until `locks` is closed, or return False if somebody else has."""
    with suppress(BlockingIOError), ExitStack() as opened:
        descriptor = os.open(path, flags, 0o600)
        opened.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Closing alone would not unlock it while another thread is starting a process.
        opened.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
        locks.push(opened.pop_all())
        return True
    return False
