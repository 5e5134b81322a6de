"""The Slurm job that a worker runs in, if any, and when that ends."""

import os
import re
import subprocess
import threading
import time
from collections.abc import Mapping
from contextlib import suppress

# An administrator can change a running job's limit. Ask seldom, since all jobs share one controller.
ASK_EVERY_SECONDS = 300
ANSWER_SECONDS = 10


def job_label(environment: Mapping[str, str] = os.environ) -> str | None:
    """Return the job's id as `squeue` and `scancel` spell it, such as 812 or, in an array, 812_3."""
    array = [environment.get(f"SLURM_ARRAY_{part}_ID", "") for part in ("JOB", "TASK")]
    return "_".join(array) if all(array) else environment.get("SLURM_JOB_ID") or None


def parse_time_left(text: str) -> int | None:
    """Return the seconds in Slurm's `[[days-]hours:]minutes:seconds`; None for UNLIMITED and its like."""
    if not (found := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text)):
        return None
    days, hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


class Allocation:
    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        self._environment = environment
        self._job = environment.get("SLURM_JOB_ID")
        self._ends_at: float | None = None
        self._ask_at = 0.0
        if self._job:
            # Only recent versions of Slurm set this. It serves where there is no `squeue`, as in a container.
            if (end := environment.get("SLURM_JOB_END_TIME", "")).isdecimal():
                self._ends_at = time.monotonic() + int(end) - time.time()
            self._ask()

    def seconds_left(self) -> float | None:
        """Return None outside Slurm, and for a job without a limit."""
        if self._job and time.monotonic() > self._ask_at:
            self._ask_at = float("inf")
            # In a thread, because a busy controller must not make the worker fall silent.
            threading.Thread(target=self._ask, daemon=True).start()
        return None if self._ends_at is None else max(0.0, self._ends_at - time.monotonic())

    def _ask(self) -> None:
        # The user's own SQUEUE_ settings could hide the job.
        environment = {key: value for key, value in self._environment.items() if "SQUEUE_" not in key}
        asked_at = time.monotonic()
        with suppress(OSError, subprocess.SubprocessError):
            answer = subprocess.run(
                ["squeue", "--noheader", f"--jobs={self._job}", "--format=%A %L"],
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=ANSWER_SECONDS,
            )
            # One task of an array has the id of the whole, which lists the others too.
            for job, _, left in (line.strip().partition(" ") for line in answer.stdout.splitlines()):
                if job == self._job:
                    seconds = parse_time_left(left)
                    self._ends_at = None if seconds is None else asked_at + seconds
        self._ask_at = time.monotonic() + ASK_EVERY_SECONDS
