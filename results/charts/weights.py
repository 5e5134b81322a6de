"""Every algorithm's tour weight on each graph: the figure of Krukowski and Turoboś."""

import numpy as np

from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.charts.colours import REFERENCE
from tspbench.results.charts.model import (
    Axis,
    ChartContent,
    ChartContext,
    Panel,
    Series,
    series,
    spans,
    spread,
)
from tspbench.results.reading.snapshot import Codes
from tspbench.store.plan import FILE_FAMILY

SIZES_FOR_A_GROUP = 3
MOST_GRAPHS = 60
# More graphs of one size in a group of files are numbered on the axis, not named.
MOST_NAMES = 25
# A group of files gets a panel for each size if it has this many graphs for each, on average.
GRAPHS_FOR_A_SIZE = 3


def weight_for_each_graph(context: ChartContext) -> ChartContent:
    """Plot the weights on single graphs beside their references, at a few sizes of each group."""
    groups = context.weights
    wanted: list[tuple[GraphWeights, Codes]] = []
    caveats, sizes = [], min(SIZES_FOR_A_GROUP, max(1, context.most_panels // max(1, len(groups))))
    for group in groups:
        columns = np.arange(len(group.graphs), dtype=np.int32)
        parts = np.split(columns, np.flatnonzero(np.diff(context.snapshot.sizes(group.graphs))) + 1)
        like_a_family = group.source.pooled and len(columns) >= GRAPHS_FOR_A_SIZE * len(parts)
        if group.source.family == FILE_FAMILY and not like_a_family:
            parts = [columns]
        # Counted from the end, so that a single panel shows the largest size.
        from_the_end = spread(len(parts), sizes)[::-1]
        wanted += [(group, parts[-1 - index]) for index in from_the_end]
        if len(parts) > sizes:
            caveats = ["Only some sizes are shown; filter by size to choose."]
    shown, omitted = context.limit(wanted)
    most = min(MOST_GRAPHS, context.points(len(shown)))
    if any(len(columns) > most for _, columns in shown):
        caveats.append(f"A panel shows its first {most} graphs.")
    if any(np.isfinite(group.weights[group.failed > 0]).any() for group, _ in shown):
        caveats.append("A mean is left out where a repetition failed.")
    repeated = any(context.snapshot.runs[algorithm].repetition.any() for algorithm in context.algorithms)
    panels = [_panel(context, group, columns[:most]) for group, columns in shown]
    return ChartContent(
        panels, ["Repetitions on a graph are averaged."] * repeated, caveats=caveats + omitted
    )


def _panel(context: ChartContext, group: GraphWeights, columns: Codes) -> Panel:
    snapshot, graphs = context.snapshot, group.graphs[columns]
    names, seeds = [snapshot.graph_name(graph) for graph in graphs], snapshot.graphs.seed[graphs]
    files, title = group.source.family == FILE_FAMILY, group.source.group
    x, axis = np.arange(len(graphs)), Axis(label="Instance", log=False, categories=names)
    sizes = snapshot.sizes(graphs)
    if not files or (group.source.pooled and sizes[0] == sizes[-1]):
        title += f", n = {sizes[0]}"
        if len(graphs) > MOST_NAMES:
            axis = Axis(label="Graph, in order", log=False, whole=True)
    if not files:
        axis = Axis(label="Graph, in order of seed", log=False, whole=True)
        if seeds[-1] < 10**6 and seeds[-1] - seeds[0] <= 4 * len(seeds):
            x, axis["label"] = seeds, "Seed of the graph"
    drawn: list[Series] = [
        context.series(algorithm, "points" if files else "line+points", x, weights)
        for algorithm, weights in zip(group.algorithms, group.complete_weights[:, columns], strict=True)
        if not np.isnan(weights).all()
    ]
    for measure, name in enumerate(("optimum", "best known", "lower bound")):
        references = np.where(snapshot.measure[graphs] == measure, snapshot.graphs.reference[graphs], np.nan)
        if drawn and not np.isnan(references).all():
            lone = files or len(graphs) == 1 or np.isnan(references).any()
            drawn.append(series(name, REFERENCE, "points" if lone else "line", x, references))
            drawn[-1]["guide"] = True
            if name == "best known":
                drawn[-1].update({"dash": "dash", "marker": "diamond"})
            elif name == "lower bound":
                drawn[-1].update({"dash": "dashdot", "hollow": True})
    for each in drawn:
        each.update({"graph_ids": snapshot.graphs.id[graphs].tolist(), "text": names})
    y = Axis(label="Tour weight", log=spans(20 if files else 100, drawn, "y"))
    return Panel(key=title, title=title, x=axis, y=y, series=drawn)
