"""Drawing a chart's panels and legends with matplotlib. Lengths are in inches."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.lines import Line2D

from tspbench.results.charts.model import Axis, Chart, Panel, Series

LETTER = 0.066
LEGEND_LINE = 0.17
LONGEST_LABEL = 44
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


def draw_panel(axes: Axes, panel: Panel, width: float) -> None:
    axes.set(xscale="log" if panel["x"]["log"] else "linear", yscale="log" if panel["y"]["log"] else "linear")
    longest = max(len(series["x"]) for series in panel["series"])
    for series in panel["series"]:
        x, y = np.array(series["x"], dtype=float), np.array(series["y"], dtype=float)
        axes.plot(x, y, **_look(series, 6 if longest == 1 else 4 if longest <= 25 else 2.8))
    # The means set the scale: the interval of two or three graphs can be many times as wide.
    low, high = axes.get_ylim()
    for series in panel["series"]:
        _draw_interval(axes, series)
    room = (low / 2, high * 2) if panel["y"]["log"] else (low - (high - low) / 4, high + (high - low) / 4)
    if len(panel["series"]) > 1:
        axes.set_ylim(*np.clip(axes.get_ylim(), *room))
    axes.set_title(textwrap.fill(panel["title"], int((width - 0.7) / 0.072)))
    axes.grid(True)
    _mark(axes.xaxis, panel["x"], width)
    _mark(axes.yaxis, panel["y"], width)


def _look(series: Series, size: float) -> dict[str, Any]:
    draw, colour = series["draw"], series["colour"]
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
        "markeredgewidth": 1 if series.get("hollow") else 0.3,
        "zorder": 1.8 if series.get("guide") else 2,
    }


def _draw_interval(axes: Axes, series: Series) -> None:
    if "interval" not in series:
        return
    x, low, high = (np.array(values, dtype=float) for values in (series["x"], series["low"], series["high"]))
    if series["interval"] == "band":
        axes.fill_between(x, low, high, color=series["colour"], alpha=0.18, linewidth=0)
    elif not np.isnan(low).all():
        axes.vlines(x, low, high, color=series["colour"], linewidth=1, zorder=1.9)


def _mark(drawn: DrawnAxis, axis: Axis, width: float) -> None:
    drawn.set_label_text(axis["label"])
    if names := [_shortened(name, 24) for name in axis.get("categories", [])]:
        slanted = max(map(len, names)) * LETTER * len(names) > width - 0.9
        step = math.ceil(len(names) * 0.13 / (width - 0.7))
        turn: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor", "size": 7}
        drawn.set_ticks(range(0, len(names), step), names[::step], **turn if slanted else {})
        drawn.axes.set_xlim(-0.5, len(names) - 0.5)
    elif axis["log"]:
        low, high = drawn.get_view_interval()
        if (decades := math.log10(high / low)) < 2.5:
            drawn.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades > 1 else (1, 2, 3, 5, 7)))
        plain = low > 2e-4 and high < 1e5
        drawn.set_major_formatter(lambda value, _: f"{value:g}" if plain else _power(value))
        drawn.set_minor_formatter(ticker.NullFormatter())
    else:
        whole = axis.get("whole", False)
        drawn.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))


def _power(value: float) -> str:
    """Matplotlib's own labels need mathtext, which is switched off so that users' names stay text."""
    digit, exponent = f"{value:.0e}".split("e")
    return f"{'' if digit == '1' else f'{digit}×'}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def legend_entries(chart: Chart) -> tuple[list[Series], list[list[Series]]]:
    """Return the entries of a legend for all panels, and of one for each; either is empty."""
    panels = chart["panels"]
    every = [series for panel in panels for series in panel["series"]]
    if any(series["label"] != series["name"] and not series.get("guide") for series in every):
        return [], [panel["series"] for panel in panels]
    if not any(panel["x"]["label"] != "Algorithm" for panel in panels):
        return [], [[] for _ in panels]
    first: dict[str, Series] = {}
    for series in sorted(every, key=lambda each: each.get("guide", False)):
        first.setdefault(series["label"], series if series.get("guide") else series | {"hollow": False})
    return list(first.values()), [[] for _ in panels]


def legend_height(entries: list[Series], width: float) -> float:
    return math.ceil(len(entries) / _columns(entries, width)) * LEGEND_LINE + 0.1 if entries else 0


def draw_legend(axes: Axes, entries: list[Series], width: float) -> None:
    axes.set_axis_off()
    handles = [Line2D([], [], **_look(series, 4.5) | {"markevery": None}) for series in entries]
    labels = [_shortened(series["label"], LONGEST_LABEL) for series in entries]
    spacing: dict[str, Any] = {"borderaxespad": 0, "borderpad": 0, "columnspacing": 1, "handletextpad": 0.4}
    legend = axes.legend(handles, labels, loc="upper center", ncols=_columns(entries, width), **spacing)
    legend.set_in_layout(False)


def _columns(entries: list[Series], width: float) -> int:
    longest = min(LONGEST_LABEL, max(len(series["label"]) for series in entries))
    most = max(1, int((width - 0.4) / (longest * LETTER * 0.9 + 0.4)))
    return math.ceil(len(entries) / math.ceil(len(entries) / most))


def _shortened(text: str, length: int) -> str:
    """Keep both ends, since versions and parameters differ at the end."""
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
