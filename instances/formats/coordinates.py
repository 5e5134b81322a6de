"""The graph of the coordinates that a file gives."""

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import setting
from tspbench.instances.graph import Graph, checked_graph
from tspbench.instances.limits import MAX_WEIGHT
from tspbench.instances.matrices import Locate, spell_number
from tspbench.instances.metrics import (
    FORMULAS,
    GREAT_CIRCLE,
    PLAIN_EUCLIDEAN,
    TSPLIB_METRICS,
    Metric,
    geo_degrees,
)
from tspbench.instances.point_set import PointSet


class AboutPlainPoints(str):
    """A note or a warning that no longer holds if the file states a metric."""


def graph_of_points(points: Floats, geographic: bool, locate: Locate) -> Graph:
    """Return the graph of points in the plane or in space, or of (latitude, longitude) pairs in degrees."""
    bounds = (90.0, 360.0) if geographic else (MAX_WEIGHT / 4,) * points.shape[1]
    if len(bounds) != points.shape[1]:
        raise InputError("geographic points have two columns, latitude and longitude")
    if not np.abs(points).max() <= min(bounds) and (outside := ~(np.abs(points) <= bounds)).any():
        row, axis = np.argwhere(outside)[0].tolist()
        what = ("latitude", "longitude")[axis] if geographic else "coordinate"
        raise InputError(
            f"{locate(row, axis)} is {spell_number(points[row, axis])}; "
            f"a {what} lies between -{bounds[axis]:g} and {bounds[axis]:g}"
        )
    if geographic:
        note = AboutPlainPoints("latitudes and longitudes; great-circle distances in km")
        return checked_graph(PointSet(points, GREAT_CIRCLE), points=points[:, ::-1].copy(), notes=(note,))
    note = AboutPlainPoints(
        f"points in {'the plane' if points.shape[1] == 2 else 'space'}; Euclidean distances, not rounded"
    )
    return checked_graph(PointSet(points, PLAIN_EUCLIDEAN), points=points[:, :2].copy(), notes=(note,))


def checked_metric(option: str) -> str:
    if (metric := option.strip().upper()) not in TSPLIB_METRICS:
        raise InputError(f"metric must be one of {', '.join(TSPLIB_METRICS)}, not {option!r}")
    return metric


def graph_with_metric(coordinates: Floats, metric: Metric) -> Graph:
    """Return the graph of points under the metric that their file states."""
    formula, weights = FORMULAS[metric.name], PointSet(coordinates, metric)
    if coordinates.shape[1] not in formula.axes:
        raise InputError(f"{metric.name} is not for points with {coordinates.shape[1]} coordinates")
    if not weights.has_safe_extent():
        raise InputError("the weights of these points would overflow; scale the coordinates down")
    drawn = geo_degrees(coordinates) if metric.name == "GEO" else coordinates
    return checked_graph(weights, points=(drawn[:, ::-1] if formula.is_on_sphere else drawn[:, :2]).copy())


def degree_warnings(points: Floats) -> list[str]:
    """Return a warning if unnamed coordinates, which are read as a plane, look like places on a map."""
    if points.shape[1] != 2 or not 1 < np.abs(points).max() <= 180:
        return []
    low, high = points.min(axis=0), points.max(axis=0)
    reach = np.maximum(high, -low)
    if reach.min() > 90 or not (points % 1).any():
        return []
    # Random points fill a square that starts at the origin or lies around it; places seldom do.
    if (np.abs(high - low - (high - low).max()) < reach.max() / 4).all() and (low < reach.max() / 8).all():
        return []
    swap = "put the latitude first and " if reach[0] > 90 else ""
    mend = f"for latitude and then longitude, {swap}{setting('kind', 'geographic')}"
    return [AboutPlainPoints(f"read as points in a plane, but they could be degrees; {mend}")]
