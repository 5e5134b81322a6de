"""Placing a chart's title, panels, legends and notes on a figure that grows downwards. Lengths are in inches.

Matplotlib's own layout engines would take most of the time that a report needs.
"""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox

from tspbench.results.charts.choices import NO_BANDS, names_algorithms, omits_bands
from tspbench.results.charts.model import MOST_BANDS, Chart, Panel, Series
from tspbench.results.export.figures.panels import draw_panel, look, shortened, text_width

# About the width of a paper's text, so that a figure is printed unscaled and its fonts keep their size.
WIDTH = 7.0
PLOT_HEIGHT = 2.0
GAP = 0.12
LEGEND_LINE = 0.155
NOTE_LINE = 0.135
NOTE_COLUMNS = 128
LONGEST_LABEL = 56


def lay_out(figure: Figure, chart: Chart, *, captioned: bool) -> None:
    """Draw a whole chart on an empty figure. Its title appears only if it is `captioned`."""
    # Positions are in inches from the top left corner. `shift` is set last, once the height is known.
    shift = Affine2D()
    inches = shift + figure.dpi_scale_trans
    depth, panels = 0.04, chart["panels"]
    if captioned:
        figure.text(0.06, -0.08, chart["title"], va="top", size=11, weight="bold", transform=inches)
        depth = 0.32
    columns = 1 if len(panels) == 1 or (chart["key"] == "weights" and len(panels) <= 3) else 2
    height = PLOT_HEIGHT * (1.5 if len(panels) == 1 else 1)
    if any(sum(not each.get("guide") for each in panel["series"]) > MOST_BANDS for panel in panels):
        height *= 1.4
    bands = not omits_bands(chart)
    for start in range(0, len(panels), columns):
        depth = _row(figure, inches, depth, panels[start : start + columns], (WIDTH / columns, height), bands)
    if shared := _shared_entries(panels):
        depth += _legend(figure, inches, (WIDTH / 2, -depth), shared, WIDTH - 0.2) + GAP
    notes = [chart["reason"]] if chart["reason"] else chart["notes" if captioned else "caveats"]
    for line in textwrap.wrap(" ".join(notes + [NO_BANDS] * (not bands)), NOTE_COLUMNS):
        depth += NOTE_LINE
        figure.text(0.06, 0.04 - depth, line, size=7, color="#444444", transform=inches)
    figure.set_size_inches(WIDTH, depth + 0.04)
    shift.translate(0, depth + 0.04)
    for axes in figure.axes:
        axes.set_position(
            TransformedBbox(axes.get_position(original=True), inches - figure.transFigure).frozen()
        )


def _row(
    figure: Figure,
    inches: Transform,
    depth: float,
    panels: list[Panel],
    size: tuple[float, float],
    bands: bool,
) -> float:
    """Return the depth below the row. The positions of its axes are left in inches."""
    width, height = size
    drawn = [figure.add_axes((0, 0, 1, 1)) for _ in panels]
    margins = [draw_panel(axes, panel, width, bands=bands) for axes, panel in zip(drawn, panels, strict=True)]
    floor = depth + max(margin.top for margin in margins) + height
    depth = floor
    for column, (axes, panel, margin) in enumerate(zip(drawn, panels, margins, strict=True)):
        left, right = column * width + max(margin.left, 0.64), (column + 1) * width - 0.16
        axes.set_position(Bbox.from_extents(left, -floor, right, height - floor))
        below = floor + margin.bottom
        if _has_own_legend(panel):
            middle = (column + 0.51) * width
            below += _legend(figure, inches, (middle, -below), panel["series"], width * 0.97)
        depth = max(depth, below + GAP)
    return depth


def _has_own_legend(panel: Panel) -> bool:
    return any(series["label"] != series["name"] and not series.get("guide") for series in panel["series"])


def _shared_entries(panels: list[Panel]) -> list[Series]:
    """Panels that name their algorithms, on an axis or in a legend of their own, need none."""
    unexplained = [panel for panel in panels if not _has_own_legend(panel) and not names_algorithms(panel)]
    every = [series for panel in unexplained for series in panel["series"]]
    first: dict[str, Series] = {}
    for series in sorted(every, key=lambda each: each.get("guide", False)):
        entry = first.setdefault(series["label"], series.copy())
        entry["hollow"] = entry.get("hollow", False) and series.get("hollow", False)
    return list(first.values())


def _legend(
    figure: Figure, inches: Transform, top: tuple[float, float], entries: list[Series], room: float
) -> float:
    """Return the height of a legend with as few rows as fit."""
    labels = [shortened(series["label"], LONGEST_LABEL) for series in entries]
    widths = [text_width(label, 7.5) + 0.35 for label in labels]
    # Matplotlib fills columns first, and gives the first columns any extra entry.
    columns = next(
        (
            count
            for count in range(len(labels), 1, -1)
            if sum(map(max, np.array_split(widths, count))) <= room
        ),
        1,
    )
    rows = math.ceil(len(labels) / columns)
    spacing: dict[str, Any] = {"borderaxespad": 0, "borderpad": 0, "columnspacing": 1, "handletextpad": 0.4}
    handles = [Line2D([], [], **look(series, 4.5)) for series in entries]
    for handle in handles:
        handle.set_markevery(None)
    figure.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=top,
        bbox_transform=inches,
        ncols=math.ceil(len(labels) / rows),
        **spacing,
    )
    return rows * LEGEND_LINE
