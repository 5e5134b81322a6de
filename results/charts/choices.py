"""What a reader has chosen to see of a chart: some of its series, with or without their bands."""

from collections.abc import Collection

from tspbench.base.arrays import Integers
from tspbench.results.charts.model import MOST_BANDS, Chart, Panel

NO_BANDS = "The bands are not drawn."


def as_chosen(chart: Chart, hidden: Collection[str], bands: bool | None = None) -> Chart:
    """Return the chart without the series of these names. With `bands` None, their number decides."""
    panels = [panel for each in chart["panels"] if (panel := _without(each, hidden))["series"]]
    chosen = chart.copy()
    chosen["panels"] = panels
    if chart["panels"] and not panels:
        chosen["reason"] = "Every series is hidden."
    if bands is not None:
        chosen["bands"] = bands
    return chosen


def omits_bands(chart: Chart) -> bool:
    """Whether the chart has bands that are not to be drawn."""
    counts = (sum(each.get("interval") == "band" for each in panel["series"]) for panel in chart["panels"])
    most = max(counts, default=0)
    return most > 0 and not chart.get("bands", most <= MOST_BANDS)


def _without(panel: Panel, hidden: Collection[str]) -> Panel:
    kept = panel.copy()
    kept["series"] = [series.copy() for series in panel["series"] if series["name"] not in hidden]
    if names_algorithms(panel):
        line_up(kept)
    return kept


def names_algorithms(panel: Panel) -> bool:
    """Whether each series has a position of its own on the x axis."""
    return panel["x"].get("categories") == [series["name"] for series in panel["series"]]


def line_up(panel: Panel) -> None:
    """Give each series, of a single point, a position of its own on the x axis."""
    panel["x"] = {
        "label": "Algorithm",
        "log": False,
        "categories": [each["name"] for each in panel["series"]],
    }
    for position, series in enumerate(panel["series"]):
        series["x"] = [position]


def line_up_single_size(panel: Panel, sizes: Integers) -> None:
    """If all sizes are the same, name that in the title, and put the algorithms on the x axis instead."""
    if sizes.min() == sizes.max():
        panel["title"] += f", n = {sizes[0]}"
        line_up(panel)
