"""Tests whose runs must meet a budget of about a second. A machine that stalls then rightly fails the run.

They get a few tries, but only after a failure that a stall could cause, and pytest's summary lists each.
A fault that makes runs late fails every try.
"""

import pytest

from tspbench.store.database import FILE_NAME, Database
from tspbench.store.steering import retry
from tspbench.store.sweeps import list_sweeps

TRIES = 4
LATE = "had no tour when its budget"
# The message for any other assertion that a stall could break.
STALLED = "unless the machine stalled"

may_stall = pytest.mark.flaky(reruns=TRIES - 1, only_rerun=[LATE, STALLED])


def retry_late_runs(cluster):
    """Plan the failed runs of each sweep again, if all of them only missed their budget."""
    if not (cluster.directory / FILE_NAME).is_file():
        return
    with Database(cluster.directory) as database:
        for sweep in list_sweeps(database):
            errors = cluster.runs(sweep.name).error.dropna()
            if len(errors) and all(LATE in error for error in errors):
                retry(database, sweep.name)
