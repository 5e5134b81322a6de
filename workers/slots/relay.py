"""Having all of a worker's wide batches, those for several cores or a GPU, done by one of its processes.

Celery gives batches to its pool processes in turn. Only a few wide batches run at a time, so each would find
a process that has not loaded its solver, and every process would put a copy of a model on the same GPU.
"""

import errno
import fcntl
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


class Relay:
    """Passes messages through a named pipe. Whoever finds that nobody reads it does so from then on."""

    def __init__(self, scratch: Path, handle: Callable[[str], object]) -> None:
        """The reader calls `handle` with each message, in a thread of its own."""
        self._pipe, self._lock, self._handle = scratch / "relay", scratch / "relay-lock", handle

    def pass_on(self, message: str) -> None:
        with self._lock.open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            with suppress(FileExistsError):
                os.mkfifo(self._pipe, 0o600)
            if not self._has_reader():
                # For writing too, so that the pipe does not end when a writer closes it.
                descriptor = os.open(self._pipe, os.O_RDWR)
                threading.Thread(target=self._read, args=[descriptor], daemon=True).start()
            # Should the reader die just now, the head node sends the batch again.
            with os.fdopen(os.open(self._pipe, os.O_WRONLY | os.O_NONBLOCK), "wb") as pipe:
                os.set_blocking(pipe.fileno(), True)
                pipe.write(f"{message}\n".encode())

    def _has_reader(self) -> bool:
        try:
            os.close(os.open(self._pipe, os.O_WRONLY | os.O_NONBLOCK))
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            return False
        return True

    def _read(self, descriptor: int) -> None:
        with os.fdopen(descriptor, "rb") as pipe:
            for line in pipe:
                message = line.decode(errors="replace")
                threading.Thread(target=self._handle, args=[message], daemon=True).start()
