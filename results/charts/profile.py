"""Performance profiles (Dolan and Moré, 2002) of tour weight."""

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.pairs import is_lightest
from tspbench.results.charts.model import (
    Axis,
    ChartContent,
    ChartContext,
    Panel,
    share_steps,
    spans,
)
from tspbench.results.charts.outliers import end_of_scale
from tspbench.results.display import counted
from tspbench.store.plan import FILE_FAMILY


def performance_profile(context: ChartContext) -> ChartContent:
    """Plot how often each algorithm is within a factor of the lightest tour, with a panel for each group."""
    groups = context.weights
    comparable = [group for group in groups if len(group.algorithms) > 1 and group.tried.all(axis=0).any()]
    shown, omitted = context.limit(comparable)
    meaning = (
        "The share of graphs on which an algorithm is within a factor of the lightest tour among those "
        "shown; higher is better. A graph with a failed or skipped run is within no factor."
    )
    reason = "A profile needs two algorithms that have run on the same graphs." if groups else None
    panels = [_panel(context, group, context.points(len(shown))) for group in shown]
    if any("ends" in panel["x"] for panel in panels):
        omitted.append("The largest factors, on a few graphs, are off the scale.")
    return ChartContent(panels, [meaning], reason, omitted)


def _panel(context: ChartContext, group: GraphWeights, points: int) -> Panel:
    weights = group.tried_by_all().complete_weights
    best = np.fmin.reduce(weights)
    steps = [share_steps(_factors(row, best), len(best), 1, points) for row in weights]
    end = max(1.01, *(x[-1] for x, _ in steps))
    end += (end - 1) * 0.04
    drawn = [
        context.series(algorithm, "steps", np.r_[x, end], np.r_[y, y[-1]])
        for algorithm, (x, y) in zip(group.algorithms, steps, strict=True)
    ]
    x = Axis(label="Factor above the lightest tour", log=spans(5, drawn, "x"))
    with np.errstate(all="ignore"):
        if group.source.family == FILE_FAMILY and (cut := end_of_scale(np.fmax.reduce(weights) / best)):
            x.update({"log": False, "ends": [1 - (cut - 1) * 0.03, cut]})
    return Panel(
        key=group.source.group,
        title=f"{group.source.group}, {counted(len(best), 'graph')}",
        x=x,
        y=Axis(label="Share of graphs", log=False),
        series=drawn,
    )


def _factors(weights: Floats, best: Floats) -> Floats:
    with np.errstate(all="ignore"):
        factors = np.where(is_lightest(weights, best), 1, weights / best)
    return np.sort(factors[np.isfinite(factors)])
