"""Every algorithm against the sweep's baseline, on the same graphs."""

import numpy as np

from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.regression import excess, log_ratios
from tspbench.results.charts.choices import line_up_single_size
from tspbench.results.charts.colours import REFERENCE
from tspbench.results.charts.model import (
    Axis,
    ChartContent,
    ChartContext,
    Drawing,
    Panel,
    numbers,
    series,
    spans,
    spread,
)

MOST_SIZES = 25


def against_the_baseline(context: ChartContext) -> ChartContent:
    """Plot by how much each algorithm's tours are heavier than the baseline's, at each size."""
    snapshot, label = context.snapshot, context.snapshot.sweep.baseline
    if label is None:
        return ChartContent([], [], "The sweep names no baseline.")
    groups = [(group, [*map(snapshot.label, group.algorithms)]) for group in context.weights]
    shown, omitted = context.limit(
        [(group, labels.index(label)) for group, labels in groups if label in labels]
    )
    panels = [panel for group, row in shown if (panel := _panel(context, group, row))["series"]]
    meaning = (
        f"The geometric mean over graphs of the weight relative to that of {label}, with its 95% interval; "
        "below 0 is better."
    )
    partial = any(np.isnan(group.complete_weights[group.tried]).any() for group, _ in shown)
    left_out = ["A graph is left out where a run of either gave no tour."] * partial
    reason = f"This needs graphs that both {label} and another algorithm have solved."
    return ChartContent(panels, [meaning], reason, [*left_out, *omitted])


def _panel(context: ChartContext, group: GraphWeights, baseline_row: int) -> Panel:
    label = context.snapshot.label(group.algorithms[baseline_row])
    sizes = context.snapshot.sizes(group.graphs)
    distinct = np.unique(sizes)
    distinct = distinct[spread(len(distinct), MOST_SIZES)]
    columns = [np.flatnonzero(sizes == size) for size in distinct]
    drawn = []
    for row, algorithm in enumerate(group.algorithms):
        if row == baseline_row:
            continue
        ratios = log_ratios(group, row, baseline_row)
        means, lows, highs = np.transpose([excess(ratios[each]) for each in columns])
        if (known := ~np.isnan(means)).any():
            draw: Drawing = "points" if group.source.is_lone_file or known.sum() == 1 else "line+points"
            drawn.append(context.series(algorithm, draw, distinct[known], means[known]))
            drawn[-1].update({"interval": "bars", "low": numbers(lows[known]), "high": numbers(highs[known])})
    panel = Panel(
        key=group.source.group,
        title=group.source.group,
        x=Axis(label="Vertices, n", log=spans(20, drawn, "x"), whole=True),
        y=Axis(label=f"Heavier than {label} (%)", log=False),
        series=drawn,
    )
    line_up_single_size(panel, distinct)
    if drawn and len(distinct) > 1:
        drawn.append(series(label, REFERENCE, "line", distinct[[0, -1]], [0, 0]))
        drawn[-1]["guide"] = True
    return panel
