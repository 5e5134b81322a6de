"""A sweep's own page, and its sweep file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from flask import Blueprint, Response, render_template, request, url_for
from markupsafe import Markup
from pydantic_core import to_json

from tspbench.base.errors import unknown
from tspbench.dashboard import queries
from tspbench.dashboard.live.connections import database, live
from tspbench.dashboard.live.recent import Recent
from tspbench.dashboard.live.views import WAIT_SECONDS
from tspbench.results.analysis.group_table import group_table
from tspbench.results.charts.catalogue import CHARTS
from tspbench.results.charts.model import MOST_BANDS
from tspbench.results.display import SYMBOLS
from tspbench.results.export.html_table import html_table
from tspbench.results.export.layouts import printed
from tspbench.results.overview import ALL_FOLDS, FOLDS
from tspbench.results.reading.snapshot import stamp
from tspbench.results.table_purposes import PURPOSES
from tspbench.results.tables.instances import instance_columns
from tspbench.store.steering import has_failed_measurements
from tspbench.store.sweeps import SweepInfo, get_sweep, sweep_definition

routes = Blueprint("sweep", __name__)
routes.add_app_template_global(queries.query)
routes.add_app_template_global(printed)
routes.add_app_template_global(group_table)
routes.add_app_template_global(replace, "changed")
routes.add_app_template_global(SYMBOLS.get, "symbol")

# A script wants figures rather than an early answer, and the first reading of a large sweep takes a while.
SCRIPT_WAIT_SECONDS = 60
# A small sweep waits only for libraries to load, which is better than a page that fills in a moment later.
SMALL_SWEEP_RUNS = 20_000
SMALL_SWEEP_WAIT_SECONDS = 10

GRAPHS_ON_A_PAGE = 50
# In characters: what a card holds in a window of 1440 pixels.
TABLE_WIDTH = 160

_rendered: Recent[Markup] = Recent(most=64)
_failed_measurements: Recent[bool] = Recent(most=64)
routes.add_app_template_filter(partial(html_table, width=TABLE_WIDTH), "html_table")


@routes.get("/sweeps/<name>")
def overview(name: str) -> str:
    """Show a sweep's table of groups, and either all of each group or the one fold that `open` names."""
    if (fold := request.args.get("open")) and fold not in FOLDS:
        raise unknown("part of the page", fold, FOLDS)
    opened = frozenset([fold] if fold else [])
    common = filtered_page(name, opened)
    return render_template(
        "overview.html",
        chart_keys=list(CHARTS),
        most_bands=MOST_BANDS,
        folds=FOLDS,
        opened=opened if common["is_folded"] else ALL_FOLDS,
        **common,
    )


@routes.get("/sweeps/<name>/instances")
def instances(name: str) -> str:
    """Show each algorithm's gaps on single graphs, a page of graphs at a time."""
    common, offset = filtered_page(name), max(0, queries.whole_number("offset", 0))
    selection = common["selection"]
    snapshot = live().snapshot(database(), name).narrowed(selection)
    graphs = snapshot.graphs_with_runs(selection)
    shown = graphs[offset : offset + GRAPHS_ON_A_PAGE]

    def table() -> Markup:
        rows = printed("instances", instance_columns(snapshot, selection, shown))
        return html_table(rows, TABLE_WIDTH, common["graph_link"])

    key = (name, str(snapshot.directory), snapshot.stamp, selection, offset)
    return render_template(
        "instances.html",
        table=_rendered.get(key, table) if len(shown) else None,
        graphs=range(offset, offset + len(shown)),
        total=len(graphs),
        step=GRAPHS_ON_A_PAGE,
        **common,
    )


@routes.get("/api/sweeps/<name>/overview")
def overview_json(name: str) -> Response:
    """Return all that the page shows; `results.overview` lists the keys."""
    selection = queries.strict_selection(name)
    latest = live().overview(database(), name, selection, SCRIPT_WAIT_SECONDS)
    return Response(latest.json, mimetype="application/json")


@routes.get("/api/sweeps/<name>/charts")
def charts_json(name: str) -> Response:
    """Answer at once with the charts asked for, as a page needs only those in view."""
    selection = queries.strict_selection(name, "chart")
    keys = request.args.getlist("chart") or list(CHARTS)
    for key in set(keys) - set(CHARTS):
        raise unknown("chart", key, CHARTS)
    latest = live().overview(database(), name, selection, wait=0, opened=frozenset(keys))
    data, loading = latest.data, latest.overview.headlines.opened.isdisjoint(keys)
    shown = {"loading": loading, "settled": data["settled"], "stored": data["stored"]}
    charts = [chart for chart in data["charts"] if chart["key"] in keys]
    return Response(to_json(shown | {"charts": charts}, inf_nan_mode="null"), mimetype="application/json")


@routes.get("/sweeps/<name>/file")
def file(name: str) -> str:
    """Show the sweep file as it was last submitted."""
    sweep = get_sweep(database(), name)
    definition = sweep_definition(database(), sweep)
    return render_template("file.html", sweep=sweep, selection=queries.selection(name), definition=definition)


@routes.app_template_global()
def can_retry(sweep: SweepInfo) -> bool:
    """Whether any job has failed. Only runs have a counter, so the others are looked for once work stops."""
    if sweep.failed or sweep.skipped:
        return True
    look = partial(has_failed_measurements, database(), sweep.id)
    return sweep.state != "running" and _failed_measurements.get((database().id, stamp(sweep)), look)


def filtered_page(name: str, opened: frozenset[str] = frozenset()) -> dict[str, Any]:
    """Return what the templates of all pages with filters need."""
    selection = queries.selection(name)
    sweep = get_sweep(database(), name)
    wait = SMALL_SWEEP_WAIT_SECONDS if sweep.done < SMALL_SWEEP_RUNS else WAIT_SECONDS
    latest = live().overview(database(), name, selection, wait, opened)
    # The version is a digest of the overview's JSON, which does not show these two.
    state = (latest.version, sweep.awaiting_references, latest.overview.comparisons.opened)

    def shared(*part: object, caller: Callable[[], Markup]) -> Markup:
        """Render a part that depends on the results and filters alone once for all browsers."""
        return _rendered.get((part, state, queries.query(selection)), caller)

    return {
        "sweep": sweep,
        "selection": selection,
        "data": latest.data,
        "version": latest.version,
        "shared": shared,
        "graph_link": lambda graph_id: url_for("graph.page", name=name, graph_id=graph_id),
        "tables": PURPOSES,
        "looks": {each["label"]: each for each in latest.data["choices"]["algorithms"]},
        "verdicts": latest.overview.shown_verdicts,
        "worst": latest.overview.headlines.worst,
        "comparisons": latest.overview.comparisons,
        "is_folded": latest.overview.headlines.is_folded,
    }
