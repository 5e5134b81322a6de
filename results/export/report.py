"""A sweep as one HTML page that needs nothing else, with its figures and tables as files beside it."""

import base64
import shlex
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from tspbench.base.errors import InputError
from tspbench.protocol.messages import VERSION
from tspbench.results import display
from tspbench.results.analysis.anytime import is_anytime
from tspbench.results.analysis.group_table import group_table
from tspbench.results.analysis.ranking import PARTIAL_RULE, RULE
from tspbench.results.analysis.sweep_warnings import machine_runs
from tspbench.results.charts.model import Chart
from tspbench.results.export.brief_layout import excerpt
from tspbench.results.export.figures.chart_figure import FORMATS, chart_figures
from tspbench.results.export.formats import csv_chunks
from tspbench.results.export.html_table import html_table
from tspbench.results.export.latex import latex_chunks
from tspbench.results.export.layouts import printed
from tspbench.results.export.terms import explained, explanations
from tspbench.results.overview import Overview, comparisons, headlines
from tspbench.results.reading.graph_detail import graph_detail
from tspbench.results.reading.loading import load_snapshot
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.table_purposes import PURPOSES
from tspbench.results.tables import PAGED, STREAMED, WHOLE, SelectedRuns, paged_table
from tspbench.results.tables.columns import COLUMNS
from tspbench.results.tables.instances import instance_columns
from tspbench.store.database import Database
from tspbench.store.sweeps import sweep_definition

MOST_PANELS = 24
MOST_ROWS = 1000
# How much of the brief table the page shows.
BRIEF_GROUPS, BRIEF_SIZES = 8, 6
MOST_GRAPHS = 150
# Beyond these, the other tables as long as that of the runs would take most of a report's time and room.
MOST_RUNS = 100_000
MOST_TOUR_VERTICES = 20_000_000
LARGEST_WRITTEN_GRAPH = 1000
# In characters: what the page holds, also on paper.
TABLE_WIDTH = 124
SIGNATURE = b'<meta name="generator" content="tspbench'


def write_report(
    database: Database, name: str, folder: Path | str, selection: Selection = EVERYTHING
) -> Path:
    """Return the path of `index.html`. An earlier report in the folder is replaced; other files stay."""
    folder, snapshot = Path(folder), load_snapshot(database, name, selection)
    selected = SelectedRuns(snapshot, selection)
    sweep, tally = snapshot.sweep, selected.tally
    definition = sweep_definition(database, sweep)
    index = folder / "index.html"
    _check_replaceable(index)
    left_out = _too_long(snapshot, selection)
    for table in left_out:
        for suffix in ("csv", "tex"):
            (folder / f"{table}.{suffix}").unlink(missing_ok=True)
    for table, pages in STREAMED.items():
        if table not in left_out:
            _write(
                folder / f"{table}.csv",
                csv_chunks(COLUMNS[table], pages(database, sweep, snapshot.contents, selection)),
            )
    for table in PAGED:
        if table not in left_out:
            _write(folder / f"{table}.csv", csv_chunks(*paged_table(snapshot, table, selection)))
            _write(folder / f"{table}.tex", latex_chunks(table, PAGED[table](snapshot, selection)))
    tables = {table: make(selected) for table, make in WHOLE.items() if table not in left_out}
    for table, columns in tables.items():
        _write(folder / f"{table}.csv", csv_chunks(COLUMNS[table], [columns]))
        _write(folder / f"{table}.tex", latex_chunks(table, [columns]))
    graphs = snapshot.graphs_with_runs(selection)
    # Files come last among the graphs, but are what such a table is usually for.
    files = graphs[snapshot.is_file[graphs]]
    listed = (files if len(files) and len(graphs) > MOST_GRAPHS else graphs)[:MOST_GRAPHS]
    overview = Overview(
        sweep=sweep,
        headlines=headlines(tally, selection, MOST_PANELS),
        comparisons=comparisons(snapshot, selection, MOST_PANELS, tally),
        current=True,
    )
    page = overview.as_json()
    machines = machine_runs(tally, snapshot.chosen_algorithms(selection), tally.chosen(selection))
    brief = excerpt(tables["brief"], BRIEF_GROUPS, BRIEF_SIZES)
    named_graphs = {*overview.headlines.worst["graph_id"], *(each["graph_id"] for each in page["warnings"])}
    html = _render(
        page=page,
        graph_files=_write_graphs(database, name, folder, filter(None, named_graphs)),
        worst=printed("worst", overview.headlines.worst),
        groups=group_table(overview.shown_verdicts, (each.label for each in snapshot.contents.algorithms)),
        is_folded=overview.headlines.is_folded,
        matrices=overview.comparisons.matrices,
        sweep=sweep,
        filters=selection.without_axes.to_query(),
        figures=[figure for chart in page["charts"] if (figure := _write_figure(folder / "figures", chart))],
        brief=printed("brief", brief),
        brief_is_cut=len(brief["size"]) < len(tables["brief"]["size"]),
        summary=printed("summary", {key: each[:MOST_ROWS] for key, each in tables["summary"].items()}),
        instances=printed("instances", instance_columns(snapshot, selection, listed))
        if len(listed)
        else None,
        instance_counts={"listed": len(listed), "all": len(graphs), "files": len(files)},
        targets=printed("targets", tables["targets"]) if is_anytime(snapshot) else None,
        guarantees=printed(
            "guarantees", {key: each[:MOST_ROWS] for key, each in tables["guarantees"].items()}
        ),
        tables={table: table not in STREAMED for table in PURPOSES if table not in left_out},
        left_out=left_out,
        summary_rows=len(tables["summary"]["size"]),
        algorithms=[
            (snapshot.contents.algorithms[each], snapshot.resources[each])
            for each in snapshot.chosen_algorithms(selection)
        ],
        machines=[(snapshot.machines[machine], runs) for machine, runs in machines.items()],
        definition=definition,
    )
    _write(index, [html.encode()])
    return index


def _too_long(snapshot: Snapshot, selection: Selection) -> list[str]:
    """Return the tables that are left to `tspbench export`."""
    chosen, runs, vertices = snapshot.chosen_source_sizes(selection), 0, 0
    for algorithm in snapshot.chosen_algorithms(selection):
        rows = snapshot.graphs.source_size[snapshot.runs[algorithm].graph]
        sizes = snapshot.source_sizes.size[rows[chosen[rows]]]
        runs, vertices = runs + len(sizes), vertices + int(sizes.sum())
    if runs <= MOST_RUNS:
        return ["tours"] * (vertices > MOST_TOUR_VERTICES)
    return ["instances", "features", "traces", "tours"] + ["convergence", "targets"] * (
        not is_anytime(snapshot)
    )


def _check_replaceable(index: Path) -> None:
    with suppress(OSError), index.open("rb") as file:
        if SIGNATURE not in file.read(1000):
            raise InputError(f"{index} exists and is not a tspbench report; name another folder with -o")


def _write_figure(folder: Path, chart: Chart) -> tuple[Chart, str] | None:
    """Return the chart with its picture, to embed."""
    paths = {format: folder / f"{chart['key']}.{format}" for format in FORMATS}
    if not chart["panels"]:
        for path in paths.values():
            path.unlink(missing_ok=True)
        return None
    # A paper has captions of its own, and the page gives the notes as text.
    pictures = chart_figures(chart, FORMATS, captioned=False)
    for format, picture in pictures.items():
        _write(paths[format], [picture])
    return chart, base64.b64encode(pictures["svg"]).decode()


def _write_graphs(database: Database, name: str, folder: Path, ids: Iterable[int]) -> dict[int, str]:
    """Write these graphs, as far as they can be built here, and return their paths by id."""
    paths = {}
    for graph_id in ids:
        graph = graph_detail(database, name, graph_id, with_tours=False)
        if graph.size <= LARGEST_WRITTEN_GRAPH and graph.can_be_built:
            # Imported late, because numba is slow to import.
            from tspbench.instances.files.writing import graph_bytes

            paths[graph_id] = f"graphs/{graph_id}.csv"
            _write(folder / paths[graph_id], [graph_bytes(graph.build(database), "csv")])
    return paths


def _write(path: Path, chunks: Iterable[bytes]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.writelines(chunks)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another folder with -o") from error


def _render(**values: Any) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "budget": display.budget,
        "counted": display.counted,
        "explained": explained,
        "figure": display.figure,
        "p_value": display.p_value,
        "interval": display.interval,
        "html_table": partial(html_table, width=TABLE_WIDTH),
        "quoted": shlex.quote,
        "number": "{:,}".format,
        "date": lambda time: f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC",
    }
    environment.globals["explanations"] = explanations
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        values, version=VERSION, formats=FORMATS, purposes=PURPOSES, rule=RULE, partial_rule=PARTIAL_RULE
    )
