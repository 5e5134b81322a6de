"""Handing a user's sweep to a data folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from tspbench.scheduler.sweeps.code.describing import describe_solvers
from tspbench.scheduler.sweeps.file import Stored, plan_local
from tspbench.store.database import FILE_NAME, Database
from tspbench.store.plan import Plan
from tspbench.store.planning import Submission, record_plan
from tspbench.store.specs import stored_code
from tspbench.store.sweeps import is_stored


def plan_for(sweep: Path | Mapping[str, Any], directory: Path) -> Plan:
    """Plan a file or a dict, in the light of what the data folder has stored."""
    if not (directory / FILE_NAME).is_file():
        return plan_local(sweep)
    with Database(directory) as database:
        return plan_local(sweep, Stored(partial(is_stored, database), partial(stored_code, database)))


def submit(sweep: Path | Mapping[str, Any], directory: Path, *, dry_run: bool = False) -> Submission:
    plan = plan_for(sweep, directory)
    if dry_run and not (directory / FILE_NAME).is_file():
        submission = Submission(plan.name, len(plan.graphs), plan.runs, plan.runs, plan.warnings)
    else:
        with Database(directory, create=True) as database:
            submission = record_plan(database, plan, dry_run=dry_run)
    return submission._replace(solvers=describe_solvers(plan)) if dry_run else submission
