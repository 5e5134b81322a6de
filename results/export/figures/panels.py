"""Drawing a chart's panels with matplotlib. Lengths are in inches."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tspbench.base.arrays import Floats
from tspbench.results.charts.model import Axis, Panel, Series

# The side of a cell, as a share of the distance between two.
CELL = 0.96
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "cross": "P",
    "x": "X",
    "star": "*",
    "pentagon": "p",
    "hexagon": "h",
}
# What makes markers look equally large.
_MARKER_SCALES = {"star": 1.5, "diamond": 0.85, "square": 0.9, "cross": 1.15, "x": 1.15}
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Margins(NamedTuple):
    """The room that a panel's labels take."""

    left: float
    top: float
    bottom: float


def draw_panel(axes: Axes, panel: Panel, width: float, *, bands: bool) -> Margins:
    """Draw a panel on the axes, and return the room that its labels need around them."""
    axes.set(xscale="log" if panel["x"]["log"] else "linear", yscale="log" if panel["y"]["log"] else "linear")
    longest = max(len(series["x"]) for series in panel["series"])
    for series in panel["series"]:
        x, y = np.array(series["x"], dtype=float), np.array(series["y"], dtype=float)
        if series["draw"] == "cells":
            _draw_cells(axes, series, x, y)
        else:
            axes.plot(x, y, **look(series, 6 if longest == 1 else 4 if longest <= 25 else 2.8))
        if series.get("interval") == "bars" or (bands and "interval" in series):
            _draw_interval(axes, series)
    for axis, set_ends in ((panel["x"], axes.set_xlim), (panel["y"], axes.set_ylim)):
        if "ends" in axis and not axis["log"]:
            set_ends((axis["ends"][0], axis["ends"][1]))
    title = textwrap.wrap(panel["title"], int((width - 0.8) / 0.07))
    axes.set_title("\n".join(title))
    axes.grid("categories" not in panel["y"])
    if "categories" in panel["x"]:
        slanted = _label_categories(axes, panel["x"]["categories"], width)
    else:
        slanted = 0
        _mark(axes.xaxis, panel["x"], int(width * 2))
    if ticks := panel["y"].get("categories", []):
        axes.set_yticks(range(len(ticks)), ticks)
        axes.set_ylim(-0.5, len(ticks) - 0.5)
    else:
        ticks = _mark(axes.yaxis, panel["y"], 8)
    axes.set(xlabel=panel["x"]["label"], ylabel=panel["y"]["label"])
    left = 0.33 + max(text_width(tick, 8) for tick in ticks)
    return Margins(max(left, slanted), 0.1 + 0.16 * len(title), 0.45 + slanted)


def look(series: Series, size: float) -> dict[str, Any]:
    """Return matplotlib's line and marker settings for a series, with markers of this size."""
    draw, colour = series["draw"].replace("cells", "points"), series["colour"]
    return {
        "color": colour,
        "linestyle": "none" if draw == "points" else _DASHES[series["dash"]],
        "linewidth": 1.3 if size > 3 or "points" not in draw else 0.9,
        "drawstyle": "steps-post" if draw == "steps" else "default",
        "marker": _MARKERS[series["marker"]],
        "markersize": size
        * _MARKER_SCALES.get(series["marker"], 1)
        * (not series.get("guide") or draw == "points"),
        # A few markers on a plain line tell it from the others without colour.
        "markevery": None if "points" in draw else max(1, len(series["x"]) // 6),
        "markerfacecolor": "white" if series.get("hollow") else colour,
        "markeredgewidth": size / 6 if series.get("hollow") else 0.3,
        "zorder": 1.8 if series.get("guide") or series.get("hollow") else 2,
    }


def _draw_cells(axes: Axes, series: Series, x: Floats, y: Floats) -> None:
    """The marker in each cell tells the algorithms apart without colour."""
    is_pale = series.get("hollow", False)
    axes.bar(
        x, CELL, CELL, y - CELL / 2, color=series["colour"], alpha=0.14 if is_pale else 0.85, linewidth=0
    )
    marker = series.copy()
    marker["colour"] = series["colour"] if is_pale else "black"
    axes.plot(x, y, **look(marker, 6))


def _draw_interval(axes: Axes, series: Series) -> None:
    x, low, high = (np.array(values, dtype=float) for values in (series["x"], series["low"], series["high"]))
    if series["interval"] == "band":
        axes.fill_between(x, low, high, color=series["colour"], alpha=0.18, linewidth=0)
    elif not np.isnan(low).all():
        axes.vlines(x, low, high, color=series["colour"], linewidth=1, zorder=1.9)


def _label_categories(axes: Axes, categories: list[str], width: float) -> float:
    """Return the extra room that slanted names take."""
    names = [shortened(name, 24) for name in categories]
    longest, room = max(text_width(name, 8) for name in names), width - 0.8
    axes.set_xlim(-0.5, len(names) - 0.5)
    if (longest + 0.05) * len(names) <= room:
        axes.set_xticks(range(len(names)), names)
        return 0
    step = math.ceil(len(names) * 0.125 / room)
    axes.set_xticks(
        range(0, len(names), step), names[::step], rotation=45, ha="right", rotation_mode="anchor", size=7
    )
    return longest * 0.62


def _mark(drawn: DrawnAxis, axis: Axis, most: int) -> list[str]:
    """Choose the ticks, and return their labels."""
    low, high = drawn.get_view_interval()
    decades = math.log10(high) - math.log10(low) if axis["log"] else 0
    locator: ticker.Locator
    if decades > 0.6:
        multiples = (1,) if decades > 2.5 else (1, 2, 5) if decades > 1 else (1, 2, 3, 5, 7)
        locator = ticker.LogLocator(subs=multiples, numticks=most + 2)
    else:
        locator = ticker.MaxNLocator(
            most, steps=[1, 2, 5, 10], integer=axis.get("whole", False), min_n_ticks=1
        )
    ticks = [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]
    if decades > 0.6:
        labels = [f"{tick:g}" if low > 2e-4 and high < 1e5 else _scientific(tick) for tick in ticks]
    else:
        labels = _evenly_spaced(ticks)
    drawn.set_ticks(ticks, labels)
    drawn.set_minor_locator(ticker.NullLocator())
    return labels or [""]


def _evenly_spaced(ticks: list[float]) -> list[str]:
    largest = max(map(abs, ticks), default=0)
    if largest and not 1e-3 <= largest < 1e7:
        return [_scientific(tick) if abs(tick) > largest * 1e-12 else "0" for tick in ticks]
    step = ticks[1] - ticks[0] if len(ticks) > 1 else 1
    decimals = max(0, math.ceil(-math.log10(step) - 0.01))
    return [f"{tick:z.{decimals}f}".replace("-", "−") for tick in ticks]


def _scientific(value: float) -> str:
    """Matplotlib's own labels need mathtext, which is switched off so that users' names stay text."""
    digits, exponent = f"{value:.11e}".split("e")
    factor = digits.rstrip("0").rstrip(".")
    return f"{'' if factor == '1' else f'{factor}×'}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def shortened(text: str, length: int) -> str:
    """Keep both ends, since versions and parameters differ at the end."""
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"


def text_width(text: str, points: float) -> float:
    """Return the width in inches of a text at this font size."""
    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=points), ismath=False)
    return float(width) / 72
