"""Mean ranks with Friedman's test, which stay readable with many algorithms (Demšar, 2006)."""

from tspbench.results.charts.model import Axis, ChartContent, ChartContext, Panel
from tspbench.results.display import counted, p_clause
from tspbench.results.reading.snapshot import MEASURE_TITLES, MEASURES


def mean_ranks(context: ChartContext) -> ChartContent:
    """Plot each algorithm's mean rank, the best first, with a panel for each ranking."""
    panels = []
    for group in context.compared:
        for measure, figures in group.figures.items():
            if (test := figures.friedman) is None:
                continue
            labels, drawn = sorted(figures.mean_ranks, key=figures.mean_ranks.__getitem__), []
            for position, label in enumerate(labels):
                mean, margin = figures.mean_ranks[label], test.critical_difference / 2
                series = context.series(context.by_label[label], "points", [position], [mean])
                series.update({"interval": "bars", "low": [mean - margin], "high": [mean + margin]})
                series.update({"interval_name": "Critical difference", "graphs": [test.graphs]})
                drawn.append(series)
            which = f" ({MEASURE_TITLES[MEASURES.index(measure)]})" * (len(group.figures) > 1)
            panels.append(
                Panel(
                    key=f"{group.group}/{measure}",
                    title=f"{group.group}, {counted(test.graphs, 'graph')}{which}: {p_clause(test.p_value)}",
                    x=Axis(label="Algorithm", log=False, categories=labels),
                    y=Axis(label="Mean rank", log=False),
                    series=drawn,
                )
            )
    shown, omitted = context.limit(panels)
    meaning = (
        "Rank 1 is the lightest tour on a graph, and failed or skipped runs come last; p is from Friedman’s "
        "test. Two algorithms differ significantly (Nemenyi, 5%) if their bars do not overlap."
    )
    needs = "Mean ranks need three algorithms that have run on the same two graphs."
    return ChartContent(list(shown), [meaning], needs if context.weights else None, omitted)
