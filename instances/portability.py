"""Knowing a graph again whose weights another machine has worked out, with other last bits in its sines."""

import hashlib

import numpy as np

from tspbench.instances.graph import Graph, store_of
from tspbench.instances.metrics import FORMULAS

# The share by which two machines' weights may differ. It must not exceed what `verify` allows a tour.
TOLERANCE = 1e-9


def is_portable(graph: Graph) -> bool:
    """Say whether every machine gets the very same weights from the graph's file."""
    return graph.metric is None or FORMULAS[graph.metric.name].is_portable


def places_digest(graph: Graph) -> str | None:
    """Return a digest of what could be the graph's latitudes and longitudes."""
    places = graph.coordinates
    if places is None and graph.points is not None:
        places = graph.points[:, ::-1]  # the first packing kept only a matrix, and the points as drawn
    return None if places is None else hashlib.sha256(places.tobytes()).hexdigest()


def is_same_but_for_sines(graph: Graph, other: Graph) -> bool:
    """Say whether `graph` is not portable, and `other` is what another machine could have made of it."""
    if is_portable(graph) or other.metric not in (None, graph.metric):
        return False
    if places_digest(graph) != places_digest(other):
        return False
    stores = store_of(graph), store_of(other)
    if not any(store.has_matrix for store in stores):
        return True
    rows = zip(*(store.lower_rows() for store in stores), strict=True)
    return all(np.allclose(row, other_row, rtol=TOLERANCE, atol=0) for row, other_row in rows)
