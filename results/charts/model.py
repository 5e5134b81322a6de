"""A chart as plain data, ready for JSON, which plotly.js and matplotlib both draw. All text is plain text."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple, NotRequired, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tspbench.base.arrays import Floats, Integers
from tspbench.results.analysis.anytime import TraceComparison, compare_traces, is_anytime
from tspbench.results.analysis.graph_weights import GraphWeights, graph_weights
from tspbench.results.analysis.groups import GroupComparison, compare_group
from tspbench.results.analysis.resources import unequal_resources
from tspbench.results.analysis.shares import Shares, guarantee_shares
from tspbench.results.analysis.statistics import with_gaps
from tspbench.results.analysis.sweep_warnings import loose_bounds, mixed_hardware, partly_proven, starved
from tspbench.results.analysis.tally import Tally, make_tally
from tspbench.results.charts.colours import Dash, Marker, Style, styles
from tspbench.results.display import SYMBOLS, listed, timed_label
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import OK, Snapshot

MOST_PANELS = 12
RANKINGS_FOR_A_PANEL = 2
# Traces are read from the store at each refresh, so a page takes a sample of about this many.
MOST_TRACES = 20_000
POINTS_IN_A_CHART = 6000
# Beyond this, an axis overflows when it is given a margin.
LARGEST_DRAWN = 1e200
# More bands than this in a panel run into each other, so they are drawn only on request.
MOST_BANDS = 8

Drawing = Literal["line", "points", "line+points", "steps", "cells"]
PlotValues = list[float | None]  # None is a gap
Item = TypeVar("Item")


class Axis(TypedDict):
    """One axis of a panel."""

    label: str
    log: bool  # the scale to start with
    whole: NotRequired[bool]  # ticks belong at whole numbers only
    categories: NotRequired[list[str]]  # if present, the values are indices into it
    ends: NotRequired[list[float]]  # of a linear scale, if the values are not to decide them


class Series(TypedDict):
    """`steps` keeps each y until the next x, and `cells` fills a square at each point, pale if `hollow`.

    A `guide` is a guarantee or reference, not a measurement.
    """

    name: str  # the same in every panel; one legend entry toggles all series of a name
    label: str  # the name, with any detail that holds for this panel only, such as an exponent
    colour: str
    marker: Marker
    dash: Dash
    draw: Drawing
    x: PlotValues
    y: PlotValues
    guide: NotRequired[bool]
    hollow: NotRequired[bool]  # open markers, which a note explains
    interval: NotRequired[Literal["band", "bars"]]  # how to draw `low` and `high`
    interval_name: NotRequired[str]  # unless it is a 95% interval
    low: NotRequired[PlotValues]
    high: NotRequired[PlotValues]
    graphs: NotRequired[list[int]]  # how many graphs each point covers
    graph_ids: NotRequired[list[int]]  # the graph of each point, for a link
    text: NotRequired[list[str]]  # the name of each point's graph, or the evidence for each cell


class Panel(TypedDict):
    """One pair of axes with its series."""

    key: str  # stays the same from one refresh to the next
    title: str
    x: Axis
    y: Axis
    series: list[Series]


class AxisChoice(TypedDict):
    """The axes that a reader may set, through the keys `x` and `y` of a query."""

    chosen: dict[str, str]  # the name that is on each of those axes now
    offered: dict[str, str]  # the title of each name


class Chart(TypedDict):
    """One figure: its panels and its caption."""

    key: str
    title: str
    panels: list[Panel]
    notes: list[str]  # its caption
    caveats: list[str]  # those of the notes that stay even on a figure without a caption
    reason: str | None  # why there are no panels
    bands: NotRequired[bool]  # whether to draw them, if the reader has chosen
    axes: NotRequired[AxisChoice]


class ChartContent(NamedTuple):
    """What a chart's function returns; `reason` counts only if there are no panels."""

    panels: list[Panel]
    notes: list[str]
    reason: str | None = None  # None if there are simply no results
    caveats: Sequence[str] = ()
    axes: AxisChoice | None = None


class ChartContext:
    """What all charts of one selection share. Each part is worked out when a chart first asks for it.

    `algorithms` are the selected ones, as indices into the snapshot. A caller that has the tally passes it.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        selection: Selection,
        most_panels: int = MOST_PANELS,
        tally: Tally | None = None,
    ) -> None:
        self.snapshot, self.selection, self.most_panels = snapshot, selection, most_panels
        self._tally = tally
        self.algorithms = snapshot.chosen_algorithms(selection)
        self.by_label = {snapshot.label(algorithm): algorithm for algorithm in self.algorithms}
        self.styles = styles([algorithm.label for algorithm in snapshot.contents.algorithms])

    @cached_property
    def tally(self) -> Tally:
        """Each algorithm's counts and sums, from which means are added up."""
        return self._tally or make_tally(self.snapshot)

    @cached_property
    def weights(self) -> list[GraphWeights]:
        """For each selected group, every algorithm's tour weight on each graph."""
        return list(graph_weights(self.snapshot, self.selection))

    @cached_property
    def shares(self) -> list[Shares]:
        """For each selected algorithm that has a guarantee, the share of it that each run used."""
        return guarantee_shares(self.snapshot, self.selection)

    @cached_property
    def varying(self) -> list[str]:
        """Those of γ, the features, the size and β in which the selected graphs differ, in that order."""
        graphs = np.concatenate([np.empty(0, np.int64), *(group.graphs for group in self.weights)])
        names = ("gamma", *self.snapshot.features, "size", "beta") if len(graphs) else ()
        values = ((name, self.snapshot.measured(name)[graphs]) for name in names)
        return [name for name, own in values if np.fmin.reduce(own) < np.fmax.reduce(own)]

    def axis_titles(self, *chosen: str) -> dict[str, str]:
        """Return the title of each name that an axis may take: those that vary, and the chosen ones."""
        names = ("size", "beta", "gamma", *self.snapshot.features)
        return {name: SYMBOLS.get(name, name) for name in names if name in (*self.varying, *chosen)}

    @cached_property
    def compared(self) -> list[GroupComparison]:
        """The comparisons within as many groups as a page has rankings."""
        shown = self.weights[: RANKINGS_FOR_A_PANEL * self.most_panels]
        return [compare_group(self.snapshot, group) for group in shown]

    @cached_property
    def traces(self) -> list[TraceComparison]:
        """The traces of the same groups; none unless the sweep is about time."""
        shown = self.weights[: RANKINGS_FOR_A_PANEL * self.most_panels]
        return (
            list(compare_traces(self.snapshot, self.selection, shown, MOST_TRACES))
            if is_anytime(self.snapshot)
            else []
        )

    @property
    def trace_caveats(self) -> list[str]:
        """What limits the figures from `traces`: a sample, unequal machines, or doubtful references."""
        if not self.traces:
            return []
        graphs = sum(compared.graphs for compared in self.traces)
        left_out = sum(compared.graphs_left_out for compared in self.traces)
        note = f"This covers a sample, {graphs:,} of {graphs + left_out:,} graphs; exported tables cover all."
        return [*[note] * (left_out > 0), *self.time_caveats, *self.reference_caveats]

    @cached_property
    def time_caveats(self) -> list[str]:
        """Sentences for a chart of times, if those were not all measured under the same conditions."""
        snapshot, strata = self.snapshot, self.tally.chosen(self.selection)
        caveats = [*filter(None, [mixed_hardware(self.tally, self.algorithms, strata)])]
        caveats += starved(self.tally, self.algorithms, self.tally.passes(self.selection))
        solving = [each for each in self.algorithms if self.tally.algorithms[each].statuses[strata, OK].any()]
        caveats += unequal_resources((snapshot.label(each), snapshot.resources[each]) for each in solving)
        for times, words in (("stated", "stated by their authors, not measured"), ("unknown", "unknown")):
            if labels := [snapshot.label(each) for each in solving if self.times(each) == times]:
                caveats.append(f"The times of {listed(labels)} are {words}.")
        return caveats

    def times(self, algorithm: int) -> str:
        """Say whether an algorithm's times are `measured`, `stated` or `unknown`."""
        return self.snapshot.contents.algorithms[algorithm].times

    @cached_property
    def reference_caveats(self) -> list[str]:
        """Sentences for a chart of ratios or gaps, if only some optima were proven or if bounds are loose."""
        loose = loose_bounds(self.snapshot, self.selection)
        return [*partly_proven(self.tally, self.selection), *loose]

    def limit(self, wanted: Sequence[Item]) -> tuple[Sequence[Item], list[str]]:
        """Return those of the panels that fit, and a caveat if some do not."""
        note = f"The first {self.most_panels} of {len(wanted)} panels are shown; filter to see the others."
        return wanted[: self.most_panels], [note] * (len(wanted) > self.most_panels)

    def points(self, panels: int) -> int:
        """Return how many points a series may have."""
        return min(200, max(12, POINTS_IN_A_CHART // max(1, panels * len(self.algorithms))))

    def series(self, algorithm: int, draw: Drawing, x: ArrayLike, y: ArrayLike) -> Series:
        """Return a series in this algorithm's name and style."""
        label = self.snapshot.label(algorithm)
        return series(label, self.styles[label], draw, x, y)

    def timed_series(self, algorithm: int, draw: Drawing, seconds: ArrayLike, y: ArrayLike) -> Series:
        """Return a series against time, whose label says if the times are only stated."""
        drawn = self.series(algorithm, draw, seconds, y)
        drawn["label"] = timed_label(drawn["label"], self.times(algorithm))
        return drawn


def series(name: str, style: Style, draw: Drawing, x: ArrayLike, y: ArrayLike) -> Series:
    """Return a series in this style, with gaps where a value cannot be drawn."""
    colour, marker, dash = style["colour"], style["marker"], style["dash"]
    return Series(
        name=name, label=name, colour=colour, marker=marker, dash=dash, draw=draw, x=numbers(x), y=numbers(y)
    )


def numbers(values: ArrayLike) -> PlotValues:
    """Return the values as a list, with None for those that are NaN or too large to draw."""
    array = np.asarray(values)
    drawable = np.abs(array) < LARGEST_DRAWN
    return with_gaps(array if drawable.all() else np.where(drawable, array, np.nan))


def spread(count: int, most: int) -> Integers:
    """Return at most `most` evenly spaced indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def share_steps(ordered: Floats, total: int, also_at: ArrayLike, points: int) -> tuple[Floats, Floats]:
    """Return corners of the share of `total` values that are at most x; all, if there are few enough."""
    x = np.unique(np.append(also_at, ordered[spread(len(ordered), points)]))
    return x, np.searchsorted(ordered, x, side="right") / total


def spans(factor: float, drawn: list[Series], axis: Literal["x", "y"]) -> bool:
    """Whether the values are positive and differ by this factor, so that a logarithmic axis suits them."""
    values = [value for each in drawn for value in each[axis] if value is not None]
    return bool(values) and 0 < min(values) * factor <= max(values)
