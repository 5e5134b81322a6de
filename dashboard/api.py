"""The JSON routes that watch, launch and steer sweeps."""

import json
import threading
from dataclasses import asdict

from flask import Blueprint, request

from tspbench.base.errors import InputError, unknown
from tspbench.dashboard import queries
from tspbench.dashboard.access import has_head_token, may_bring_code, user
from tspbench.dashboard.live.connections import database
from tspbench.results.analysis.checking import check_sweep
from tspbench.results.overview import JsonObject
from tspbench.scheduler.control import WAIT_SECONDS
from tspbench.scheduler.sweeps.code.describing import describe_solvers
from tspbench.scheduler.sweeps.uploads import posted_plan
from tspbench.store import cluster, steering
from tspbench.store.activity import events_of, periods_of
from tspbench.store.planning import record_plan
from tspbench.store.specs import stored_code
from tspbench.store.sweeps import get_sweep, list_sweeps, sweep_at_rest
from tspbench.store.users import ForbiddenError

routes = Blueprint("api", __name__)

LIMITS = ("seconds", "memory_mb")
# A request that waits keeps one of the server's few threads, so any more than these are answered at once.
_waiting = threading.Semaphore(4)


@routes.get("/healthz")
def health() -> JsonObject:
    """Say that the server answers."""
    return {"ok": True}


@routes.get("/api/sweeps")
def sweeps() -> list[JsonObject]:
    """Return the state and progress of every sweep."""
    return [sweep.as_json() for sweep in list_sweeps(database())]


@routes.get("/api/sweeps/<name>")
def sweep(name: str) -> JsonObject:
    """Return one sweep's state and progress; with `wait`, when it ends, if that is within a second."""
    if queries.flag("wait") and _waiting.acquire(blocking=False):
        try:
            return sweep_at_rest(database(), name, WAIT_SECONDS).as_json()
        finally:
            _waiting.release()
    return get_sweep(database(), name).as_json()


@routes.get("/api/sweeps/<name>/code")
def code(name: str) -> list[JsonObject]:
    """Return the records of a sweep's solvers and families, by which a sender knows what it has stored."""
    return list(map(asdict, stored_code(database(), name)))


@routes.get("/api/sweeps/<name>/check")
def check(name: str) -> JsonObject:
    """Say whether the query's `algorithm` is worse than its `baseline`, by more than its `tolerance`."""
    selection = queries.strict_selection(name, "baseline", "tolerance")
    if len(algorithms := request.args.getlist("algorithm")) != 1:
        raise InputError("name one algorithm to check, as in algorithm=pch")
    try:
        tolerance = float(request.args.get("tolerance", 0))
    except ValueError:
        raise InputError("the tolerance must be a per cent, such as 0.5") from None
    return check_sweep(database(), name, selection, algorithms[0], request.args.get("baseline"), tolerance)


@routes.get("/api/workers")
def workers() -> JsonObject:
    """Return the known workers, and whether a head node is running."""
    return cluster.cluster_json(database())


@routes.post("/api/workers/<path:name>/drain")
def drain(name: str) -> JsonObject:
    """Have the workers of that name or host finish what they have and leave."""
    if not has_head_token():
        raise ForbiddenError("workers serve everybody, so draining one takes the head node's own token")
    return {"draining": cluster.drain(database(), name)}


@routes.get("/api/sweeps/<name>/activity")
def activity(name: str) -> JsonObject:
    """Return a sweep's events, the latest first, and its throughput period by period."""
    sweep_id = get_sweep(database(), name).id
    return {
        "events": [event._asdict() for event in events_of(database(), sweep_id)],
        "periods": [period._asdict() for period in periods_of(database(), sweep_id)],
    }


@routes.post("/api/sweeps")
def submit() -> tuple[JsonObject, int]:
    """Start or extend the posted sweep; with `dry_run`, only describe its solvers and count its runs."""
    queries.allow_only("dry_run")
    dry_run = bool(queries.flag("dry_run"))
    plan = posted_plan(request.get_data(), database(), user(), may_bring_code=may_bring_code())
    answer = record_plan(database(), plan, dry_run=dry_run, user=user())._asdict()
    del answer["solvers"]
    return (answer | {"solvers": describe_solvers(plan)}, 200) if dry_run else (answer, 201)


@routes.post("/api/sweeps/<name>/<any(pause, resume, cancel):action>")
def steer(name: str, action: str) -> JsonObject:
    """Pause, resume or cancel a sweep, and return its new state."""
    steering.ACTIONS[action](database(), name, user())
    return sweep(name)


@routes.post("/api/sweeps/<name>/retry")
def retry(name: str) -> JsonObject:
    """Queue a sweep's failed and skipped runs again, or its `starved` ones, under any posted limits."""
    starved = bool(queries.flag("starved"))
    retried = steering.retry(database(), name, starved=starved, user=user(), **_posted_limits())
    return sweep(name) | {"retried": retried}


@routes.delete("/api/sweeps/<name>")
def delete(name: str) -> JsonObject:
    """Remove a sweep with all its results."""
    stored_name = get_sweep(database(), name).name
    steering.delete(database(), name, user())
    return {"deleted": stored_name}


def _posted_limits() -> JsonObject:
    try:
        limits = json.loads(request.get_data().strip() or b"{}")
    except (ValueError, RecursionError):
        limits = None
    if not isinstance(limits, dict):
        raise InputError('send the new limits as a JSON object, such as {"seconds": 600}')
    for key in limits.keys() - set(LIMITS):
        raise unknown("limit", key, LIMITS)
    return limits
