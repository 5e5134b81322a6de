"""The charts of means, which need only the tally."""

from collections import defaultdict

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.parameters import spell
from tspbench.results.analysis.curves import FORMS, Curve, curve
from tspbench.results.analysis.ranking import clipped_low, rank, strata_of_rankings
from tspbench.results.analysis.statistics import Moments
from tspbench.results.analysis.sweep_warnings import same_tours, unproven
from tspbench.results.analysis.tally import Tally
from tspbench.results.charts.choices import line_up_single_size
from tspbench.results.charts.model import (
    Axis,
    ChartContent,
    ChartContext,
    Panel,
    Series,
    numbers,
    spans,
    spread,
)
from tspbench.results.charts.outliers import MOST_NAMED, end_of_scale
from tspbench.results.display import capitalised, figure
from tspbench.results.reading.snapshot import MEASURE_TITLES, MEASURES, WEIGHT

SIZES_FOR_A_PARAMETER = 3
MOST_MARKERS = 25
# An exponent that is less sure than this says nothing, so it stays out of the legend.
WIDEST_EXPONENT_MARGIN = 0.5


def ratio_against_size(context: ChartContext) -> ChartContent:
    """Plot mean scores against size, with a panel for each ranking."""
    tally = context.tally
    shown, omitted = context.limit(_strata_of_panels(context))
    panels, off_scale = [], []
    for strata in shown:
        files, points, drawn = tally.source(strata[0]).is_lone_file, context.points(len(shown)), []
        measure = tally.strata.measure[strata[0]]
        for algorithm in context.algorithms:
            own = curve(tally, algorithm, strata)
            for series in _means(
                context, algorithm, own.sizes, own.totals.score, points, files=files, measure=measure
            ):
                series["hollow"] = bool(own.totals.failed.any())
                drawn.append(series)
        panel = _scored_panel(tally, strata, _size_axis(drawn), drawn)
        line_up_single_size(panel, tally.strata.size[strata])
        off_scale += _cut_scale(tally, strata, panel)
        panels.append(panel)
    failing = any(series["hollow"] for panel in panels for series in panel["series"])
    hollow = ["Open markers are of algorithms with failures, which may flatter their means."] * failing
    caveats = [*off_scale, *_about_ratios(context), *hollow, *omitted]
    return ChartContent(panels, _about_means(panels), caveats=caveats)


def _cut_scale(tally: Tally, strata: Integers, panel: Panel) -> list[str]:
    """End the scale below the ratios of a few files that are far above the rest, and name those instead."""
    if (
        not tally.source(strata[0]).instance
        or tally.strata.measure[strata[0]] == WEIGHT
        or "categories" in panel["x"]
    ):
        return []
    points = [
        (x, y, each["name"])
        for each in panel["series"]
        for x, y in zip(each["x"], each["y"], strict=True)
        if y
    ]
    highest = {x: (y, name) for x, y, name in sorted(points, key=lambda point: point[1])}
    if (end := end_of_scale(np.array([y for y, _ in highest.values()]))) is None:
        return []
    lowest = min(1, *(y for _, y, _ in points))
    panel["y"].update({"log": False, "ends": [lowest - (end - lowest) * 0.03, end]})
    named = []
    for size, (ratio, algorithm) in sorted(highest.items(), key=lambda each: -each[1][0])[:MOST_NAMED]:
        if ratio > end:
            own = strata[tally.strata.size[strata] == size]
            where = tally.source(own[0]).instance if len(own) == 1 else f"n = {size}"
            named.append(f"{where} (up to {figure(ratio)}, for {algorithm})")
    more = " and more" * (sum(ratio > end for ratio, _ in highest.values()) > len(named))
    return [f"Off the scale: {', '.join(named)}{more}."]


def time_against_size(context: ChartContext) -> ChartContent:
    """Plot mean CPU time against size, with a panel for each group and fitted exponents in the legend."""
    tally = context.tally
    chosen = tally.chosen(context.selection)
    shown, omitted = context.limit(np.unique(tally.strata.group[chosen]).tolist())
    panels, fitted, unsure = [], False, False
    forms: list[str] = []
    for group in shown:
        strata, drawn = chosen[tally.strata.group[chosen] == group], []
        files, points = tally.source(strata[0]).is_lone_file, context.points(len(shown))
        changes: dict[str, list[str]] = defaultdict(list)
        for algorithm in context.algorithms:
            own = curve(tally, algorithm, strata)
            for series in _means(context, algorithm, own.sizes, own.totals.cpu_seconds, points, files=files):
                drawn.append(series)
                if change := _break_at_changes_of_form(series, own):
                    changes[change].append(series["name"])
                if (growth := own.growth) and growth.margin <= WIDEST_EXPONENT_MARGIN:
                    series["label"] += f" (k={growth.exponent:z.2f}±{growth.margin:.2f})"
                    fitted = True
                elif growth:
                    unsure = True
        name = tally.snapshot.groups[group].group
        forms += [f"In {name}, {', '.join(labels)}: {change}." for change, labels in changes.items()]
        y = Axis(label="CPU time (s)", log=spans(10, drawn, "y"))
        panel = Panel(
            key=name, title=name, x=_size_axis(drawn, factor=4 if y["log"] else 20), y=y, series=drawn
        )
        line_up_single_size(panel, tally.strata.size[strata])
        panels.append(panel)
    fit = ["Time grows like n to the power k, fitted to the larger half of the sizes."] * fitted
    fit += [f"No exponent is given whose 95% margin exceeds {WIDEST_EXPONENT_MARGIN}."] * unsure
    if forms:
        forms.append("A line breaks where that changes, and k covers only the form of the largest size.")
    unmeasured = any(context.times(algorithm) != "measured" for algorithm in context.algorithms)
    only = ["Only measured times are drawn."] * unmeasured
    caveats = [*forms, *_about_times(context), *only, *_left_out(context), *omitted]
    return ChartContent(panels, [*_about_means(panels), *fit], _untimed(context), caveats)


def _break_at_changes_of_form(series: Series, own: Curve) -> str:
    """Put a gap between the times of different forms, and say where each is; or return ""."""
    solved = own.totals.ok > 0
    sizes, forms = own.sizes[solved], own.forms[solved]
    if not len(starts := np.flatnonzero(np.diff(forms)) + 1):
        return ""
    if "interval" in series:
        stretches = np.searchsorted(sizes[starts], np.array(series["x"]), side="right")
        for index in np.flatnonzero(np.diff(stretches))[::-1].tolist():
            for values in (series["x"], series["y"], series["low"], series["high"]):
                values.insert(index + 1, None)
            series["graphs"].insert(index + 1, 0)
        # A size that the gap leaves alone has no line to show it.
        series["draw"] = "line+points"
    if (np.diff(forms) < 0).any():
        return "on the matrix at some sizes, and on the points at others"
    *others, last = [f"{FORMS[forms[start]]} from n = {sizes[start]:,}" for start in starts]
    return ", ".join([f"{FORMS[forms[0]]} up to n = {sizes[starts[0] - 1]:,}", *others, f"and {last}"])


def quality_against_time(context: ChartContext) -> ChartContent:
    """Plot each algorithm's mean score against its mean CPU time, with a panel for each ranking."""
    tally = context.tally
    shown, omitted = context.limit(_strata_of_panels(context))
    panels, partial = [], False
    for strata in shown:
        ranking, drawn = rank(tally, context.selection, strata), []
        for row in sorted(ranking.rows, key=lambda row: context.by_label[row.algorithm]):
            mean, low, high = ranking.average_of(row)
            seconds = row.wall_seconds if row.times == "stated" else row.cpu_seconds
            if mean is not None and seconds is not None:
                series = context.timed_series(context.by_label[row.algorithm], "points", [seconds], [mean])
                series.update({"interval": "bars", "low": [low and max(low, 0)], "high": [high]})
                series.update({"graphs": [row.graphs], "hollow": row.partial})
                drawn.append(series)
                partial |= row.partial
        panels.append(
            _scored_panel(tally, strata, Axis(label="CPU time (s)", log=spans(10, drawn, "x")), drawn)
        )
    hollow = ["An open marker covers only some of the graphs, so it does not compare directly."] * partial
    meaning = (
        "The rankings’ geometric means with their 95% intervals, against mean time; lower left is better."
    )
    caveats = [*_about_times(context), *hollow, *_about_ratios(context), *omitted]
    return ChartContent(panels, [meaning], _untimed(context), caveats)


def ratio_against_parameter(context: ChartContext) -> ChartContent:
    """Plot mean scores against each parameter that the sweep varies, at a few sizes."""
    tally = context.tally
    varied = _varied_parameters(context)
    shown, omitted = context.limit(varied)
    panels = []
    for title, name, strata in shown:
        settings = [tally.source(stratum).parameters[name] for stratum in strata]
        values, classes = np.unique(np.array(settings, dtype=float), return_inverse=True)
        drawn, measure = [], tally.strata.measure[strata[0]]
        for algorithm in context.algorithms:
            score = tally.totals_by(algorithm, strata, classes, len(values)).score
            drawn += _means(
                context, algorithm, values, score, context.points(len(shown)), files=False, measure=measure
            )
        x = Axis(label=name, log=spans(10, drawn, "x"), whole=isinstance(settings[0], int))
        panel = _scored_panel(tally, strata, x, drawn)
        panel.update({"key": f"{title}/{name}/{panel['y']['label']}", "title": title})
        panels.append(panel)
    reason = "No family's parameter varies here." if len(tally.chosen(context.selection)) else None
    caveats = [*same_tours(context.snapshot, context.selection), *_about_ratios(context), *omitted]
    return ChartContent(panels, _about_means(panels), reason, caveats)


def _varied_parameters(context: ChartContext) -> list[tuple[str, str, Integers]]:
    """Return a title, a parameter, and strata that differ in that parameter alone, at a few sizes."""
    tally = context.tally
    found: dict[tuple[str, str, int], list[Integers]] = defaultdict(list)
    for strata in _strata_of_panels(context):
        source = tally.source(strata[0])
        for name in source.parameters:
            others = {other: value for other, value in source.parameters.items() if other != name}
            family = f"{source.family} ({spell(others)})" if others else source.family
            found[family, name, int(tally.strata.measure[strata[0]])].append(strata)
    varied = []
    for (family, name, _), parts in found.items():
        strata = np.concatenate(parts)
        sizes, counts = np.unique(tally.strata.size[strata], return_counts=True)
        sizes = sizes[counts > 1]
        for size in sizes[spread(len(sizes), SIZES_FOR_A_PARAMETER)]:
            varied.append((f"{family}, n = {size}", name, strata[tally.strata.size[strata] == size]))
    return varied


def _strata_of_panels(context: ChartContext) -> list[Integers]:
    """Return the strata of each ranking, but for one by weight in a group that also has one by ratio."""
    tally = context.tally
    every = strata_of_rankings(tally, context.selection)
    group, measure = tally.strata.group, tally.strata.measure
    with_ratios = {group[strata[0]] for strata in every if measure[strata[0]] != WEIGHT}
    return [strata for strata in every if measure[strata[0]] != WEIGHT or group[strata[0]] not in with_ratios]


def _means(
    context: ChartContext,
    algorithm: int,
    x: Floats | Integers,
    moments: Moments,
    points: int,
    *,
    files: bool,
    measure: int = WEIGHT,
) -> list[Series]:
    """Return a series, unless there is nothing to draw. No interval goes below what `measure` can be."""
    known = np.flatnonzero(moments.samples)
    if not len(rows := known[spread(len(known), points)]):
        return []
    series = context.series(algorithm, "points", x[rows], moments.mean[rows])
    series["graphs"] = moments.samples[rows].tolist()
    if files:
        # Two files of one size are no sample of anything, and files of the next size continue no curve.
        return [series]
    low, high = moments.interval
    low = np.maximum(clipped_low(low, moments.mean, measure), 0)
    series.update({"interval": "bars", "low": numbers(low[rows]), "high": numbers(high[rows])})
    if len(rows) > 1:
        series.update({"draw": "line" if len(rows) > MOST_MARKERS else "line+points", "interval": "band"})
    return [series]


def _scored_panel(tally: Tally, strata: Integers, x: Axis, drawn: list[Series]) -> Panel:
    name, measure = tally.source(strata[0]).group, tally.strata.measure[strata[0]]
    y = Axis(label=capitalised(MEASURE_TITLES[measure]), log=spans(100, drawn, "y"))
    return Panel(key=f"{name}/{MEASURES[measure]}", title=name, x=x, y=y, series=drawn)


def _size_axis(drawn: list[Series], factor: float = 20) -> Axis:
    return Axis(label="Vertices, n", log=spans(factor, drawn, "x"), whole=True)


def _about_means(panels: list[Panel]) -> list[str]:
    lows = [
        (low, panel["y"]["log"])
        for panel in panels
        for series in panel["series"]
        for low in series.get("low", ())
        if low is not None
    ]
    notes = ["Means over graphs, with 95% intervals." if lows else "Means over the runs of each size."]
    endless = any(log and low <= 0 for low, log in lows)
    return notes + ["An interval that reaches 0 runs to the foot of a logarithmic axis."] * endless


def _about_ratios(context: ChartContext) -> list[str]:
    return [*context.reference_caveats, *_left_out(context)]


def _left_out(context: ChartContext) -> list[str]:
    tally = context.tally
    strata = tally.chosen(context.selection)
    totals = {each: tally.totals(each, strata) for each in context.algorithms}
    shown = [
        f"{context.snapshot.label(algorithm)} ({(own.runs - own.ok).item():,} of {own.runs.item():,})"
        for algorithm, own in totals.items()
        if own.ok < own.runs
    ]
    return [f"Failed or skipped runs are left out: {', '.join(shown)}."] if shown else []


def _untimed(context: ChartContext) -> str | None:
    """Return the reason for an empty chart of times, if it is not a lack of tours."""
    measured = any(context.times(algorithm) == "measured" for algorithm in context.algorithms)
    return None if measured else "These tours were computed elsewhere, so no time was measured."


def _about_times(context: ChartContext) -> list[str]:
    tally, chosen = context.tally, context.tally.passes(context.selection)
    stopped = [warning.text for each in context.algorithms for warning in unproven(tally, each, chosen)]
    return [*context.time_caveats, *stopped]
