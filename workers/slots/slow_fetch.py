"""Handing back a part of a batch whose files are slow to arrive."""

import time
from collections.abc import Callable, Sequence

from tspbench.protocol.jobs import Batch, Job


class FetchWatch:
    """Cuts `batch` down once its files have taken too long, and tells `keep_only` which jobs are left."""

    def __init__(self, batch: Batch, keep_only: Callable[[Sequence[Job]], object]) -> None:
        self.batch, self._keep_only = batch, keep_only
        self._deadline: float | None = time.monotonic() + batch.hand_back_seconds

    def still_needed(self, missing: list[str]) -> list[str]:
        """Return those of the missing files that are still to be fetched. The first is on its way."""
        if self._deadline is None or time.monotonic() < self._deadline:
            return missing
        self._deadline = None
        if len(jobs := jobs_worth_keeping(self.batch, missing)) < len(self.batch.jobs):
            self.batch = self.batch.with_jobs(jobs)
            self._keep_only(jobs)
        needed = self.batch.files
        return [digest for digest in missing if digest in needed]


def jobs_worth_keeping(batch: Batch, missing: Sequence[str]) -> list[Job]:
    """Return a job that needs the first of the missing files, and the jobs on instances fetched by then.

    The latter stay because whoever got them would have to fetch the same instances again, and all files come
    from one head node. Users' code is no such reason, as every worker needs it sooner or later.
    The runs of a batched function stay or go call by call.
    """
    waiting = next(job for job in batch.jobs if missing[0] in batch.files_of(job))
    if most := batch.graphs_per_call(waiting):
        return batch.jobs[: (batch.jobs.index(waiting) // most + 1) * most]
    absent = set(missing) - batch.files_of(waiting)
    return [
        job
        for job in batch.jobs
        if job is waiting or (batch.sources[job.source].file and absent.isdisjoint(batch.files_of(job)))
    ]
