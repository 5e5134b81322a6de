"""Runs against a measured value of their graphs: the share of its guarantee that each used, or its ratio.

Thousands of points would hide each other, so the x axis is cut into ranges, each with a few figures.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.winners import equal_ranges
from tspbench.results.charts.choices import line_up
from tspbench.results.charts.colours import REFERENCE
from tspbench.results.charts.model import (
    Axis,
    AxisChoice,
    ChartContent,
    ChartContext,
    Panel,
    Series,
    numbers,
    series,
    spans,
)
from tspbench.results.display import SYMBOLS, axis_title, capitalised, listed, trimmed
from tspbench.results.reading.snapshot import BOUND_RATIO, MEASURE_TITLES, MEASURES, WEIGHT, Codes
from tspbench.solvers.guarantees import EXACT

RANGES = 16
GRAPHS_FOR_A_MEDIAN = 25
# A ratio to the best known tour understates the ratio to the optimum, and one to a lower bound overstates it.
SHARE_TITLES = ("Guarantee used (%)", "Guarantee used, at least (%)", "Guarantee used, at most (%)")


class _Part(NamedTuple):
    """The graphs of one panel. A family's parameters share one, since what they change is measured."""

    family: str
    groups: list[GraphWeights]
    measure: int
    graphs: Integers
    x: Floats  # of those graphs
    log: bool

    @property
    def key(self) -> str:
        return f"{self.family}/{MEASURES[self.measure]}"

    def ranges_by_width(self, graphs: int) -> Codes:
        """Return the range of the x axis for each of the sweep's `graphs`; -1 if it is not in this panel."""
        along = np.log(self.x) if self.log else self.x
        along = along - along.min()
        return self._spread(np.rint(along / (along.max() or 1) * (RANGES - 1)), graphs)

    def ranges_by_count(self, graphs: int) -> Codes:
        """Return the same for ranges of equally many graphs, so that no median rests on just a few."""
        wanted = min(max(len(self.x) // GRAPHS_FOR_A_MEDIAN, 2), RANGES)
        return self._spread(equal_ranges(self.x, wanted)[0], graphs)

    def _spread(self, ranges: Floats | Integers, graphs: int) -> Codes:
        found = np.full(graphs, -1, np.int8)
        found[self.graphs] = ranges
        return found


def share_against_constant(context: ChartContext, constant: str) -> ChartContent:
    """Plot the largest share of its guarantee that each algorithm used, against β or γ."""
    snapshot, symbol = context.snapshot, SYMBOLS[constant]
    stored, values = snapshot.contents.algorithms, snapshot.measured(constant)
    # An exact algorithm always uses all of its guarantee.
    every = [each for each in context.shares if stored[each.algorithm].guarantee != EXACT]
    shown, omitted = context.limit(list(_parts(context, values)) if every else [])
    panels = []
    for part in shown:
        ranges, drawn = part.ranges_by_width(len(values)), []
        for whole in every:
            own = whole.between(int(part.graphs[0]), int(part.graphs[-1]) + 1)
            if rows := _rows_by_range(ranges.take(own.runs.graph), np.isfinite(own.share)):
                worst = np.array([each[own.share[each].argmax()] for each in rows])
                medians = np.array([np.median(own.share[each]) for each in rows])
                graphs, largest = own.runs.graph[worst], 100 * own.share[worst]
                drawn.append(context.series(own.algorithm, "line+points", values[graphs], largest))
                _add_interval(drawn[-1], "Median to largest", 100 * medians, largest)
                drawn[-1]["graph_ids"] = snapshot.graphs.id[graphs].tolist()
        if drawn:
            panels.append(panel := _panel(part, constant, SHARE_TITLES[part.measure], drawn))
            _add_limit(panel, part)
    guarantees = [f"{stored[each.algorithm].guarantee} for {stored[each.algorithm].label}" for each in every]
    notes = [
        f"In each range of {symbol}, the largest ratio / guarantee of any run, with a band to the median.",
        f"The guarantees are {listed(guarantees)}.",
    ]
    if any(part.measure == BOUND_RATIO for part in shown):
        notes.append("A lower bound in place of the optimum overstates the share, which may then pass 100%.")
    needs = f"This needs a heuristic with a guarantee, on graphs with a reference and a finite {symbol}."
    return ChartContent(panels, notes, needs if context.weights else None, omitted)


def ratio_against_feature(context: ChartContext) -> ChartContent:
    """Plot each algorithm's median ratio against the chosen value, or else the first feature that varies."""
    snapshot, chosen = context.snapshot, context.selection.x
    if not context.weights:
        return ChartContent([], [])
    if not (name := chosen or next((each for each in context.varying if each in snapshot.features), "")):
        return ChartContent([], [], "The sweep measures no feature that varies here.")
    values = snapshot.measured(name)
    shown, omitted = context.limit(list(_parts(context, values)))
    panels = []
    for part in shown:
        ranges = part.ranges_by_count(len(values))
        drawn = [
            each
            for algorithm in context.algorithms
            for each in _ratios(context, part.groups, algorithm, values, ranges)
        ]
        panels.append(_panel(part, name, capitalised(MEASURE_TITLES[part.measure]), drawn))
    meaning = "The median over the graphs in each range of the axis, with a band between the quartiles."
    partial = any(np.isnan(group.weights[group.tried]).any() for group in context.weights)
    caveats = [*["Failed or skipped runs are left out."] * partial, *context.reference_caveats, *omitted]
    needs = f"This needs graphs with a reference and a finite {name}."
    choice = AxisChoice(chosen={"x": name}, offered=context.axis_titles(name))
    return ChartContent(panels, [meaning], needs, caveats, choice if panels or chosen else None)


def _ratios(
    context: ChartContext, groups: list[GraphWeights], algorithm: int, values: Floats, ranges: Codes
) -> Iterator[Series]:
    """Yield the algorithm's series, if it has a tour on any graph that is in a range."""
    if not (groups := [group for group in groups if algorithm in group.algorithms]):
        return
    graphs = np.concatenate([group.graphs for group in groups])
    weights = np.concatenate([group.weights[group.algorithms.index(algorithm)] for group in groups])
    ratios = context.snapshot.scores(graphs, weights)
    if rows := _rows_by_range(ranges[graphs], np.isfinite(ratios)):
        low, median, high = np.transpose([np.quantile(ratios[each], (0.25, 0.5, 0.75)) for each in rows])
        x = [np.median(values[graphs[each]]) for each in rows]
        drawn = context.series(algorithm, "line+points", x, median)
        _add_interval(drawn, "Quartiles", low, high)
        drawn["graphs"] = [len(each) for each in rows]
        yield drawn


def _by_family(context: ChartContext) -> dict[str, list[GraphWeights]]:
    """All worst cases count as one family, since each of their groups keeps close to one value of γ or β."""
    families: dict[str, list[GraphWeights]] = {}
    for group in context.weights:
        name = group.source.group if group.source.instance else group.source.family
        is_searched = group.source.id in context.snapshot.searches
        families.setdefault("worst cases" if is_searched else name, []).append(group)
    return families


def _parts(context: ChartContext, values: Floats) -> Iterator[_Part]:
    """Yield the selected graphs that have a reference and a finite value, by family and measure."""
    for family, groups in _by_family(context).items():
        graphs = np.concatenate([group.graphs for group in groups])
        measures = np.where(np.isfinite(values[graphs]), context.snapshot.measure[graphs], WEIGHT)
        for measure in range(WEIGHT):
            if len(own := graphs[measures == measure]):
                x = values[own]
                yield _Part(family, groups, measure, own, x, log=bool(0 < x.min() <= x.max() / 10))


def _rows_by_range(ranges: Codes, known: Flags) -> list[Integers]:
    """Return the rows that are known in each range that has any, from left to right."""
    ranges = np.where(known, ranges, np.int8(-1))
    order = np.argsort(ranges, kind="stable")
    starts = np.searchsorted(ranges[order], np.arange(RANGES, dtype=np.int8))
    return [rows for rows in np.split(order, starts)[1:] if len(rows)]


def _add_interval(drawn: Series, name: str, low: Floats, high: Floats) -> None:
    drawn.update({"interval": "band", "interval_name": name, "low": numbers(low), "high": numbers(high)})
    if len(low) == 1:
        drawn.update({"draw": "points", "interval": "bars"})


def _panel(part: _Part, name: str, y_label: str, drawn: list[Series]) -> Panel:
    """If all graphs have the same value, the algorithms go on the x axis instead."""
    panel = Panel(
        key=f"{part.key}/{name}",
        title=part.family,
        x=Axis(label=axis_title(name), log=part.log),
        y=Axis(label=y_label, log=spans(30, drawn, "y")),
        series=drawn,
    )
    if part.x.min() == part.x.max():
        panel["title"] += f", {SYMBOLS.get(name, name)} = {trimmed(part.x[0])}"
        line_up(panel)
    return panel


def _add_limit(panel: Panel, part: _Part) -> None:
    """Draw a line at 100%, unless the shares are to a lower bound and so may pass it."""
    if part.measure == BOUND_RATIO:
        return
    if "categories" in panel["x"]:
        highest = max(100, *(each["y"][0] or 0 for each in panel["series"]))
        panel["y"].update({"log": False, "ends": [0, 1.04 * highest]})
        return
    limit = series("guarantee", REFERENCE, "line", [part.x.min(), part.x.max()], [100, 100])
    limit["guide"] = True
    panel["series"].append(limit)
