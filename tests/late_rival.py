"""The only thing that gets another try, and only in slow tests: a run of fast-tsp that came too late.

That rival searches until its deadline and only then returns a tour, so a short stall of the machine rightly
fails its run. It reports nothing on the way, so another try cannot hide a report that was lost.
"""

import warnings

from tspbench.store.database import FILE_NAME, Database
from tspbench.store.steering import retry
from tspbench.store.sweeps import list_sweeps

LATE_RIVAL = "fast-tsp"
TRIES = 4


def tries(cluster):
    """Yield once, and again after each time that a sweep failed only by late runs of that rival."""
    for _ in range(TRIES - 1):
        yield
        if not _retry_late_runs(cluster):
            return
        warnings.warn(f"{LATE_RIVAL} missed its budget, and is run again", stacklevel=1)
    yield


def _retry_late_runs(cluster):
    if not (cluster.directory / FILE_NAME).is_file():
        return False
    with Database(cluster.directory) as database:
        late = [sweep.name for sweep in list_sweeps(database) if _is_only_late(cluster.runs(sweep.name))]
        for name in late:
            retry(database, name)
    return bool(late)


def _is_only_late(runs):
    failed = runs[~runs.status.isin(["ok", "skipped"])]
    return set(zip(failed.algorithm, failed.status, strict=True)) == {(LATE_RIVAL, "timeout")}
