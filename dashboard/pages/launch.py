"""The page that writes a sweep file and posts it."""

from itertools import count

from flask import Blueprint, abort, render_template, request

from tspbench.dashboard.access import signed_in, user, where_the_token_is
from tspbench.dashboard.live.connections import database
from tspbench.instances.families import FAMILIES
from tspbench.protocol.settings import Settings
from tspbench.scheduler.sweeps.uploads import MAX_UPLOAD_BYTES, posted_plan
from tspbench.solvers.catalogue import ALGORITHMS, SUFFIXES
from tspbench.store.cluster import list_workers
from tspbench.store.planning import record_plan
from tspbench.store.sweeps import find_sweep, get_sweep, sweep_definition
from tspbench.store.users import check_may_change
from tspbench.workers.execution.adapters.rivals.catalogue import RIVALS

routes = Blueprint("launch", __name__)

SUGGESTED = ("dmst", "ab", "rab", "pmch", "pch")
QUICK_TO_PLAN_RUNS = 50_000


@routes.get("/launch")
def form() -> str:
    """Show the form for a new sweep or, with `extend`, the file of a stored one to edit."""
    if not signed_in():
        abort(401, f"launching needs a personal token, or the head node's token; {where_the_token_is()}")
    extended = get_sweep(database(), request.args["extend"]) if "extend" in request.args else None
    if extended:
        check_may_change(database(), extended.name, user())
    names = (f"sweep-{number}" for number in count(1))
    return render_template(
        "launch.html",
        name=next(name for name in names if find_sweep(database(), name) is None),
        extended=extended,
        definition=sweep_definition(database(), extended) if extended else "",
        algorithms=ALGORITHMS,
        rivals=RIVALS,
        workers=[worker for worker in list_workers(database()) if worker.state == "online"],
        suffixes=SUFFIXES,
        suggested=SUGGESTED,
        families=FAMILIES,
        defaults=Settings(),
        most_bytes=MAX_UPLOAD_BYTES,
    )


@routes.post("/launch/count")
def count_runs() -> dict[str, object]:
    """Count the posted sweep's runs. Which are new is counted only if few, as that holds up the scheduler."""
    plan = posted_plan(request.get_data(), database(), user())
    stored = find_sweep(database(), plan.name)
    quick = stored is not None and stored.total + plan.runs <= QUICK_TO_PLAN_RUNS
    tried = record_plan(database(), plan, dry_run=True, user=user()) if quick else None
    new, warnings = (tried.new, tried.warnings) if tried else (None, plan.warnings)
    counts = {"graphs": len(plan.graphs), "runs": plan.runs, "extends": stored and stored.name, "new": new}
    return counts | ({"warnings": warnings} if warnings else {})
