"""Knowing a graph again whose weights another machine has worked out, with other last bits in its sines."""

import numpy as np

from tspbench.instances.graph import Graph, store_of
from tspbench.instances.metrics import FORMULAS

# The share by which two machines' weights may differ. For opposite places, one last bit grows to about 1e-8.
TOLERANCE = 1e-7


def is_portable(graph: Graph) -> bool:
    """Say whether every machine gets the very same weights from the graph's file."""
    return graph.metric is None or FORMULAS[graph.metric.name].is_portable


def is_same_but_for_sines(graph: Graph, other: Graph) -> bool:
    """Say whether `graph` is not portable, and `other` is what another machine could have made of it."""
    if is_portable(graph):
        return False
    if other.metric is None:  # the first packing kept only the matrix, and the points to draw
        own, others = graph.points, other.points
    elif other.metric == graph.metric:
        own, others = graph.coordinates, other.coordinates
    else:
        return False
    if own is None or others is None or not np.array_equal(own, others):
        return False
    stores = store_of(graph), store_of(other)
    if not any(store.has_matrix for store in stores):
        return True
    rows = zip(*(store.lower_rows() for store in stores), strict=True)
    return all(np.allclose(row, other_row, rtol=TOLERANCE, atol=0) for row, other_row in rows)
