"""A worker's Celery process seen from outside: starting and ending it, and logging what it prints."""

import logging
import os
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

from tspbench.base.processes import Child, ending, python_module
from tspbench.protocol.broker import URL_VARIABLE, without_password
from tspbench.workers.node.hardware import Equipment
from tspbench.workers.node.status_files import StatusFiles
from tspbench.workers.slots.slot import SlotOptions

LAST_WORDS_SECONDS = 1

log = logging.getLogger(__name__)


class CeleryProcess:
    def __init__(self, url: str, worker: str, equipment: Equipment, *, allow_code: bool) -> None:
        self._url = url
        self._scratch = Path(tempfile.mkdtemp(prefix="tspbench-worker-"))
        self.status = StatusFiles(self._scratch)
        options = SlotOptions(
            worker=worker, equipment=equipment, allow_code=allow_code, scratch=self._scratch
        )
        # Celery warns root about pickle, which it is not allowed to accept here.
        environment = os.environ | {URL_VARIABLE: url, "PYTHONWARNINGS": "ignore:You're running the worker"}
        self._child = Child(
            python_module("tspbench.workers.node.celery_worker", options.model_dump_json()),
            scratch=self._scratch,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._last_line = ""
        self._listener = threading.Thread(target=self._log_output, daemon=True)
        self._listener.start()

    @property
    def alive(self) -> bool:
        return self._child.alive

    @property
    def starting(self) -> bool:
        return self.alive and not self.status.has_started()

    def stop(self) -> str:
        """End it with all that it started, and describe how it ended."""
        self._child.stop()
        self._listener.join(LAST_WORDS_SECONDS)
        shutil.rmtree(self._scratch, ignore_errors=True)
        how = ending(self._child.process.returncode)
        return f"{how} ({self._last_line})" if self._child.process.returncode > 0 else how

    def _log_output(self) -> None:
        assert self._child.process.stdout is not None
        with self._child.process.stdout as output:
            for line in output:
                if text := without_password(line.decode(errors="replace").rstrip(), self._url):
                    self._last_line = text
                    log.warning("%s", text)
