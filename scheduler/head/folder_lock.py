"""The lock by which a data folder has one head node at a time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tspbench.base.errors import InputError
from tspbench.base.system import IS_UNIX
from tspbench.store.database import StoreError, using_folder

if IS_UNIX:
    import fcntl

LOCK_FILE = "head.lock"


@contextmanager
def locked_folder(directory: Path) -> Iterator[None]:
    """Hold the folder's lock, which the system releases however this process ends."""
    with using_folder(directory):
        directory.mkdir(parents=True, exist_ok=True)
        lock = os.open(directory / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o644)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(lock, 200).decode(errors="replace").strip()
            raise InputError(
                f"a scheduler is already running on {directory} ({holder}); "
                "give it sweeps with `tspbench submit`, or name another folder with --dir"
            ) from None
        except OSError as error:
            raise StoreError(
                f"cannot lock {directory} ({error.strerror}); use a folder on a local disk"
            ) from error
        with suppress(OSError):  # only for the message above
            os.ftruncate(lock, 0)
            os.write(lock, f"process {os.getpid()} on {os.uname().nodename}\n".encode())
        yield
    finally:
        os.close(lock)


def is_served(directory: Path) -> bool:
    """Say whether some head node holds the folder's lock."""
    with suppress(OSError), (directory / LOCK_FILE).open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
