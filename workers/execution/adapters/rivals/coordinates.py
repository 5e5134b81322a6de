"""The graphs that rivals can be given as points, and so without a matrix."""

import math

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.instances.graph import Graph
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.instances.scaling import MAX_EDGE

# The types of weights that all the programs compute from two coordinates just as we do. GEO is not among
# them, since its weights depend on the digits of π and on the machine's cosine.
_SHARED_METRICS = ("EUC_2D", "CEIL_2D", "ATT")
READABLE_POINTS = (
    f"Euclidean points in the plane, or TSPLIB's {', '.join(_SHARED_METRICS)} up to {MAX_EDGE:,} apart"
)


def has_readable_points(graph: Graph) -> bool:
    """Say whether the programs can work out the graph's weights from its coordinates."""
    points, metric = graph.coordinates, graph.metric
    if points is None or metric is None or points.shape[1] != 2:
        return False
    if metric == PLAIN_EUCLIDEAN:
        return True
    return metric.name in _SHARED_METRICS and math.hypot(*np.ptp(points, axis=0)) <= MAX_EDGE


def near_origin(graph: Graph) -> Floats:
    """Return an origin that lies near the points, since elkai keeps only seven digits of a coordinate.

    For TSPLIB's types it is whole and makes no coordinate larger, so that no distance changes in any bit.
    """
    points = graph.coordinates
    assert points is not None
    nearest: Floats = np.clip(0, points.min(axis=0), points.max(axis=0))
    return nearest if graph.metric == PLAIN_EUCLIDEAN else np.trunc(nearest)
