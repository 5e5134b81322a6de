"""A sweep's own page, and its sweep file."""

from typing import Any

from flask import Blueprint, Response, render_template, request

from tspbench.dashboard import queries, standings
from tspbench.dashboard.store import database, live
from tspbench.results.charts.catalogue import TITLES
from tspbench.results.live import WAIT_SECONDS
from tspbench.results.selection import QUERY_KEYS
from tspbench.results.store.sweeps import get_sweep, sweep_definition

routes = Blueprint("sweep", __name__)
routes.add_app_template_global(queries.query)

# A script wants figures rather than an early answer, and the first reading of a large sweep takes a while.
SCRIPT_WAIT_SECONDS = 60
# A small sweep waits only for libraries to load, which is better than a page that fills in a moment later.
SMALL_SWEEP_RUNS = 20_000
SMALL_SWEEP_WAIT_SECONDS = 10


@routes.get("/sweeps/<name>")
def overview(name: str) -> str:
    return render_template("overview.html", chart_keys=list(TITLES), **filtered_page(name))


@routes.get("/api/sweeps/<name>/overview")
def overview_json(name: str) -> Response:
    queries.allow_only(*QUERY_KEYS, "wait")
    wait = 0 if queries.flag("wait") is False else SCRIPT_WAIT_SECONDS
    answer = live().overview(database(), name, queries.selection(), wait)
    response = Response(answer.json, mimetype="application/json")
    response.set_etag(answer.version)
    response.make_conditional(request)
    return response


@routes.get("/sweeps/<name>/file")
def file(name: str) -> str:
    sweep = get_sweep(database(), name)
    definition = sweep_definition(database(), sweep)
    return render_template("file.html", sweep=sweep, selection=queries.selection(), definition=definition)


def filtered_page(name: str) -> dict[str, Any]:
    """Return what the templates of all pages with filters need."""
    selection = queries.selection()
    sweep = get_sweep(database(), name)
    wait = SMALL_SWEEP_WAIT_SECONDS if sweep.done < SMALL_SWEEP_RUNS else WAIT_SECONDS
    answer = live().overview(database(), name, selection, wait)
    return {
        "sweep": sweep,
        "selection": selection,
        "data": answer.data,
        "version": answer.version,
        "looks": {each["label"]: each for each in answer.data["choices"]["algorithms"]},
        "boards": standings.boards(answer.data, awaiting_references=sweep.pending_references > 0),
        "grids": standings.grids(answer.data),
    }
