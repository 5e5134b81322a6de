"""Files in a worker's scratch folder, by which Celery and its slots tell the node how they are doing."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

TROUBLE_SHOWN_SECONDS = 15


class StatusFiles:
    """A file that cannot be written, as on a full disk, is left out: it must never cost a batch."""

    def __init__(self, scratch: Path) -> None:
        self._started, self._trouble = scratch / "started", scratch / "trouble"
        # Each batch under way has a file in here, named after its process and thread.
        self._at_work = scratch / "at-work"
        self._changed_at = 0

    def show_started(self) -> None:
        """Say that Celery has loaded all its code."""
        self._started.touch()

    @contextmanager
    def show_at_work(self) -> Iterator[None]:
        file = self._at_work / f"{os.getpid()}.{threading.get_native_id()}"
        with suppress(OSError):
            self._at_work.mkdir(parents=True, exist_ok=True)
            file.touch()
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()

    def show_trouble(self, text: str) -> None:
        """Say what keeps a slot from working, where it cannot tell the head node itself."""
        with suppress(OSError):
            draft = self._trouble.with_suffix(f".{os.getpid()}")
            draft.write_text(text, encoding="utf-8", errors="replace")
            draft.replace(self._trouble)

    def has_started(self) -> bool:
        return self._started.exists()

    def has_worked(self) -> bool:
        """Say whether any slot is at work, or has been since the last call."""
        try:
            before, self._changed_at = self._changed_at, self._at_work.stat().st_mtime_ns
            return before != self._changed_at or any(
                psutil.pid_exists(int(file.stem)) for file in self._at_work.iterdir()
            )
        except OSError:
            return False

    def recent_trouble(self) -> str | None:
        with suppress(OSError):
            if time.time() - self._trouble.stat().st_mtime < TROUBLE_SHOWN_SECONDS:
                return self._trouble.read_text(encoding="utf-8")
        return None
