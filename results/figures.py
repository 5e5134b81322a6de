"""Charts and tours as PDF, SVG or PNG, fit for print."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tspbench.instances.arrays import Floats, Tour
from tspbench.instances.errors import InputError, unknown
from tspbench.instances.graph import Graph
from tspbench.results.charts.model import Chart
from tspbench.results.colours import REFERENCE, styles
from tspbench.results.display import figure as rounded
from tspbench.results.layout import WIDTH, lay_out
from tspbench.solvers.tours import tour_weight

# The media type of each format.
FORMATS = {"pdf": "application/pdf", "svg": "image/svg+xml", "png": "image/png"}
MOST_LABELLED_VERTICES = 30

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.titley": 1.0,  # spares a search for the title's place
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "tspbench",
}
# Without dates, equal charts make equal files.
_METADATA: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
# Matplotlib's settings and fonts belong to the whole process.
_drawing = threading.Lock()


def chart_figure(chart: Chart, format: str, *, captioned: bool = True) -> bytes:
    """Draw a chart, or the reason why there is none. Unless `captioned`, leave out its title and notes."""
    return chart_figures(chart, [format], captioned=captioned)[format]


def chart_figures(chart: Chart, formats: Collection[str], *, captioned: bool = True) -> dict[str, bytes]:
    with _figure(formats) as figure:
        lay_out(figure, chart, captioned=captioned)
        return {format: _saved(figure, format) for format in formats}


def tour_figure(graph: Graph, tours: Mapping[str, Tour], format: str) -> bytes:
    """Draw each named tour in a panel of its own, with the vertices on a circle if they have no points."""
    if not tours:
        raise InputError("there is no tour to draw")
    points = _places(graph)
    looks = styles(list(tours))
    columns = min(len(tours), 2 if len(tours) == 4 else 3)
    rows = math.ceil(len(tours) / columns)
    extent = np.ptp(points, axis=0)
    shape = float(np.clip(extent[1] / extent[0], 0.4, 1.2)) if extent.all() else 0.6
    width = WIDTH if columns > 1 else 5
    with _figure([format]) as figure:
        figure.set_size_inches(width, rows * (width / columns * shape + 0.4) + 0.35)
        figure.set_layout_engine("constrained")
        figure.suptitle(textwrap.fill(f"{graph.name}, {graph.size} vertices", 60), size=10, weight="bold")
        for place, (name, tour) in enumerate(tours.items(), start=1):
            axes = figure.add_subplot(rows, columns, place)
            _draw_tour(axes, graph, points, tour, (REFERENCE if name == "optimum" else looks[name])["colour"])
            weight = rounded(tour_weight(graph.weights, np.asarray(tour)), 6)
            weight = weight.rstrip("0").rstrip(".") if "." in weight and "e" not in weight else weight
            axes.set_title(f"{textwrap.fill(name, 90 // columns)}\nweight {weight}", loc="center")
        return _saved(figure, format)


def _places(graph: Graph) -> Floats:
    if graph.points is not None:
        return graph.points[:, :2]
    angles = 2 * np.pi * np.arange(graph.size) / graph.size
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _draw_tour(axes: Axes, graph: Graph, points: Floats, tour: Tour, colour: str) -> None:
    scale = min(1, (60 / graph.size) ** 0.35)
    axes.plot(*points[np.r_[tour, tour[0]]].T, color=colour, linewidth=1.2 * scale, solid_joinstyle="round")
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


@contextmanager
def _figure(formats: Collection[str]) -> Iterator[Figure]:
    for format in formats:
        if format not in FORMATS:
            raise unknown("figure format", str(format), FORMATS)
    with (
        _drawing,
        mpl.style.context(["default", _STYLE]),
        warnings.catch_warnings(),
        np.errstate(over="ignore"),
    ):
        # A name in a script that the font lacks shows as boxes, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield Figure()


def _saved(figure: Figure, format: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=format, metadata=_METADATA[format])
    return file.getvalue()
