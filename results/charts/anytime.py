"""The charts of traces: the gap against time, and the share of runs that have reached a target gap."""

import numpy as np

from tspbench.results.analysis.anytime import EARLIEST_SECONDS, TraceComparison, is_anytime
from tspbench.results.charts.model import (
    Axis,
    ChartContent,
    ChartContext,
    Panel,
    numbers,
    share_steps,
    spans,
)
from tspbench.results.display import counted, target_title
from tspbench.results.reading.snapshot import MEASURES, REFERENCE_TITLES

# A logarithmic axis has no place for a gap of 0.
SMALLEST_GAP = 0.01


def gap_against_time(context: ChartContext) -> ChartContent:
    """Plot the median of the runs' best gaps so far, with a panel for each ranking."""
    shown, caveats = context.limit(context.traces)
    panels = [_gap_panel(context, compared) for compared in shown]
    if any((own.curve.gap_median < SMALLEST_GAP).any() for compared in shown for own in compared.algorithms):
        caveats.append(f"Gaps below {SMALLEST_GAP}% are drawn at {SMALLEST_GAP}%.")
    absent = [
        own for compared in shown for own in compared.algorithms if np.isnan(own.curve.gap_median).all()
    ]
    if labels := dict.fromkeys(context.snapshot.label(own.algorithm) for own in absent):
        caveats.append(f"No curve where at least half of the runs have no tour: {', '.join(labels)}.")
    meaning = (
        "The median over runs of the best gap so far, in a band from the lower to the upper quartile. A "
        "failed or skipped run counts as one that never has a tour."
    )
    return ChartContent(panels, [meaning], _reason(context), [*context.trace_caveats, *caveats])


def share_at_target(context: ChartContext) -> ChartContent:
    """Plot the share of runs that have come within a gap, with a panel for each ranking and target."""
    wanted = [
        (compared, target)
        for compared in context.traces
        for target in range(len(compared.algorithms[0].targets))
    ]
    reached = [
        (compared, at)
        for compared, at in wanted
        if any(len(own.targets[at].seconds) for own in compared.algorithms)
    ]
    shown, omitted = context.limit(reached)
    omitted += ["A target that no run has reached has no panel."] * (len(reached) < len(wanted))
    panels = [
        _target_panel(context, compared, target, context.points(len(shown))) for compared, target in shown
    ]
    meaning = "Higher is better. A failed or skipped run never reaches a target."
    reason = _reason(context)
    if wanted:
        reason = "No run has reached a target; the filter on targets chooses others."
    return ChartContent(panels, [meaning], reason, [*context.trace_caveats, *omitted])


def _reason(context: ChartContext) -> str | None:
    if not context.weights:
        return None
    if not is_anytime(context.snapshot):
        return "This needs a budget, or algorithms that report tours as they go."
    return "This needs times, and graphs that have a reference and that every algorithm has tried."


def _gap_panel(context: ChartContext, compared: TraceComparison) -> Panel:
    drawn = []
    for own in compared.algorithms:
        if (known := ~np.isnan(own.curve.gap_median)).any():
            low, median, high = (
                np.maximum(gaps[known], SMALLEST_GAP)
                for gaps in (own.curve.gap_q25, own.curve.gap_median, own.curve.gap_q75)
            )
            series = context.timed_series(
                own.algorithm, "line" if len(median) > 1 else "points", compared.seconds[known], median
            )
            series.update({"interval": "band", "interval_name": "Quartiles", "high": numbers(high)})
            series["low"] = numbers(np.where(np.isnan(high), np.nan, low))
            drawn.append(series)
    return Panel(
        key=f"{compared.source.group}/{MEASURES[compared.measure]}",
        title=f"{compared.source.group}, {counted(compared.graphs, 'graph')}",
        x=Axis(label="Wall time (s)", log=True),
        y=Axis(label=f"Gap to {REFERENCE_TITLES[compared.measure]} (%)", log=spans(10, drawn, "y")),
        series=drawn,
    )


def _target_panel(context: ChartContext, compared: TraceComparison, target: int, points: int) -> Panel:
    times = [np.maximum(own.targets[target].seconds, EARLIEST_SECONDS) for own in compared.algorithms]
    start = min(compared.seconds[-1] / 10, *(each[0] for each in times if len(each))) / 1.5
    drawn = [
        context.timed_series(
            own.algorithm, "steps", *share_steps(each, own.runs, (start, compared.seconds[-1]), points)
        )
        for own, each in zip(compared.algorithms, times, strict=True)
    ]
    gap = compared.algorithms[0].targets[target].target_gap
    return Panel(
        key=f"{compared.source.group}/{MEASURES[compared.measure]}/{gap}",
        title=f"{compared.source.group}: {target_title(gap)} {REFERENCE_TITLES[compared.measure]}",
        x=Axis(label="Wall time (s)", log=True),
        y=Axis(label="Share of runs", log=False, ends=[-0.03, 1.03]),
        series=drawn,
    )
