"""One graph: its constants, its tours, and how to make them again."""

import shlex
from functools import partial
from typing import Any

from flask import Blueprint, Response, render_template

from tspbench.base.parameters import spell
from tspbench.dashboard.downloads import file_name, sends_points
from tspbench.dashboard.live.connections import database
from tspbench.dashboard.pages.vertex_layout import VertexLayout, remembered_outline, vertex_layout
from tspbench.instances.files.writing import cannot_hold
from tspbench.instances.variant import Variant
from tspbench.results.reading.graph_detail import GraphDetail, graph_detail
from tspbench.store.sweeps import get_sweep

routes = Blueprint("graph", __name__)

DOWNLOADS = {".npy": "NumPy", ".csv": "CSV", ".tsp": "TSPLIB"}


@routes.get("/sweeps/<name>/graphs/<int:graph_id>")
def page(name: str, graph_id: int) -> str:
    """Show one graph with its runs, its tours, and the commands that reproduce them."""
    sweep, graph = get_sweep(database(), name), graph_detail(database(), name, graph_id, with_tours=False)
    budget = sweep.settings.budget_for(graph.size)
    layout = vertex_layout(database(), graph)
    as_points = layout.point_formats if layout and sends_points(graph) else ()
    problem = graph.source.variant
    fitting = [each for each in DOWNLOADS if not cannot_hold(each, problem.open_path, problem.forbidden_arcs)]
    suffixes = [suffix[1:] for suffix in as_points or DOWNLOADS if suffix in fitting] or ["csv"]
    file = file_name(graph.name, suffixes[0]) if graph.source.file else f"graph.{suffixes[0]}"
    return render_template(
        "graph.html",
        sweep=sweep,
        graph=graph,
        layout=layout,
        variant=graph.source.variant.words(layout.labels if layout else None),
        drawn=_drawn_runs(graph, layout) if layout else [],
        downloads={suffix: DOWNLOADS[f".{suffix}"] + " points" * bool(as_points) for suffix in suffixes},
        generate=_generate_command(graph, file, points=bool(as_points)),
        solve=[command for run in graph.runs if (command := _solve_command(graph, run, file, budget))],
    )


@routes.get("/api/sweeps/<name>/graphs/<int:graph_id>")
def page_json(name: str, graph_id: int) -> Response:
    """Return one graph's constants, reference and runs, with their tours."""
    return Response(graph_detail(database(), name, graph_id).json_text(), mimetype="application/json")


def _drawn_runs(graph: GraphDetail, layout: VertexLayout) -> list[dict[str, Any]]:
    """Return each algorithm's first run that has a tour, with the `outline` of that."""
    drawn: dict[str, dict[str, Any]] = {}
    for run in graph.runs:
        if run["status"] == "ok" and run["algorithm"] not in drawn:
            key = (database().id, graph.id, run["algorithm"], run["repetition"], run["weight"])
            if outline := remembered_outline(layout, key, partial(graph.tour_of, database(), run)):
                drawn[run["algorithm"]] = run | {"outline": outline}
    return list(drawn.values())


def _generate_command(graph: GraphDetail, file: str, *, points: bool) -> str | None:
    if graph.source.instance:
        return None
    words = ["tspbench", "generate", graph.source.family]
    words += ["--size", str(graph.size), "--seed", str(graph.seed)]
    for name, value in graph.source.parameters.items():
        words += ["-p", spell({name: value})]
    return shlex.join([*words, *["--points"] * points, "-o", file])


def _solve_command(graph: GraphDetail, run: dict[str, Any], file: str, budget: float | None) -> str | None:
    """There is none for a solver that only the sweep file names, or for an earlier or imported version."""
    label, spec = run["algorithm"], graph.algorithms[run["algorithm"]].spec
    needs_sweep_file = spec.origin == "tours" or (spec.ships_code and ".py:" not in label.lower())
    if run["status"] == "skipped" or needs_sweep_file or spec.origin == "imported" or label != spec.label:
        return None
    words = ["tspbench", "solve", file, *_reading_flags(graph.source.variant), "-a", label]
    if run["algorithm_seed"] is not None:
        words += ["--seed", run["algorithm_seed"]]
    if budget:
        words += ["--budget", f"{budget:g}"]
    return shlex.join(words)


def _reading_flags(variant: Variant) -> list[str]:
    """Return what makes the same problem of a downloaded array."""
    flags = ["--directed"] * variant.directed + ["--missing", "forbid"] * bool(variant.forbidden_arcs)
    for flag, row in (("--start", variant.path_start), ("--end", variant.path_end)):
        flags += [] if row is None else [flag, str(row)]
    return flags + ["--open-path"] * variant.open_path
