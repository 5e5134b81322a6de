"""Tours of one graph, side by side, as PDF, SVG or PNG."""

import math
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from tspbench.base.arrays import Floats, Tour
from tspbench.base.errors import InputError
from tspbench.instances.graph import Graph
from tspbench.results.charts.colours import REFERENCE, styles
from tspbench.results.display import trimmed
from tspbench.results.export.figures.chart_figure import new_figure, saved
from tspbench.results.export.figures.layout import WIDTH

MOST_LABELLED_VERTICES = 30
MOST_ARROWS = 40
# Above this size a tour is drawn without dots, and as pixels also in a vector format.
MOST_DOTTED_VERTICES = 20_000
# The renderer refuses one line with very many turns.
EDGES_AT_ONCE = 20_000


def tour_figure(graph: Graph, tours: Mapping[str, Tour], format: str) -> bytes:
    """Draw each named tour in a panel of its own, with the vertices on a circle if they have no points."""
    if not tours:
        raise InputError("there is no tour to draw")
    points = _positions(graph)
    looks = styles(list(tours))
    columns = min(len(tours), 2 if len(tours) == 4 else 3)
    rows = math.ceil(len(tours) / columns)
    extent = np.ptp(points, axis=0)
    shape = float(np.clip(extent[1] / extent[0], 0.4, 1.2)) if extent.all() else 0.6
    width = WIDTH if columns > 1 else 5
    with new_figure([format]) as figure:
        figure.set_size_inches(width, rows * (width / columns * shape + 0.4) + 0.35)
        figure.set_layout_engine("constrained")
        figure.suptitle(textwrap.fill(f"{graph.name}, {graph.size} vertices", 60), size=10, weight="bold")
        for number, (name, tour) in enumerate(tours.items(), start=1):
            axes = figure.add_subplot(rows, columns, number)
            _draw_tour(axes, graph, points, tour, (REFERENCE if name == "optimum" else looks[name])["colour"])
            weight = trimmed(graph.tour_weight(tour), 6)
            axes.set_title(f"{textwrap.fill(name, 90 // columns)}\nweight {weight}", loc="center")
        return saved(figure, format)


def _positions(graph: Graph) -> Floats:
    if graph.points is not None:
        return graph.points[:, :2]
    angles = 2 * np.pi * np.arange(graph.size) / graph.size
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _draw_arrows(axes: Axes, stops: Floats, colour: str) -> None:
    """Put arrowheads at the middles of some edges."""
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
    for edge in range(0, len(stops) - 1, math.ceil(len(stops) / MOST_ARROWS)):
        start, end = stops[edge : edge + 2]
        axes.annotate("", tuple(0.45 * start + 0.55 * end), tuple(start), arrowprops=style)


def _draw_tour(axes: Axes, graph: Graph, points: Floats, tour: Tour, colour: str) -> None:
    scale = min(1, (60 / graph.size) ** 0.35)
    stops = points[tour if graph.open_path else np.r_[tour, tour[0]]]
    is_dense = graph.size > MOST_DOTTED_VERTICES
    if graph.directed or graph.open_path:
        _draw_arrows(axes, stops, colour)
    for first in range(0, graph.size, EDGES_AT_ONCE):
        x, y = stops[first : first + EDGES_AT_ONCE + 1].T
        axes.plot(x, y, color=colour, linewidth=1.2 * scale, solid_joinstyle="round", rasterized=is_dense)
    if not is_dense:
        axes.plot(*points.T, "o", color="#222222", markersize=2.8 * scale, markeredgewidth=0)
    if graph.size <= MOST_LABELLED_VERTICES:
        outward = points - points.mean(axis=0)
        outward *= 7 / np.maximum(np.hypot(*outward.T), np.finfo(float).tiny ** 0.5)[:, None]
        for label, (x, y), (right, up) in zip(
            graph.labels or range(graph.size), points, outward, strict=True
        ):
            side = "left" if right > 3 else "right" if right < -3 else "center"
            offset = (right * 0.6, up)
            axes.annotate(
                f"{label!s:.16}", (x, y), offset, textcoords="offset points", ha=side, va="center", size=7
            )
    axes.margins(0.1 if graph.size <= MOST_LABELLED_VERTICES else 0.03)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
