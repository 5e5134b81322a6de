"""Recognising a graph whose weights another machine has worked out, with other last bits in its sines."""

import hashlib
import json

import numpy as np

from tspbench.instances.graph import Graph, store_of, variant_fields
from tspbench.instances.metrics import FORMULAS, GREAT_CIRCLE
from tspbench.instances.point_set import PointSet

# The share by which two machines' weights may differ. It must not exceed what `verify` allows a tour.
TOLERANCE = 1e-9


def is_portable(graph: Graph) -> bool:
    """Say whether every machine gets the very same weights from the graph's file."""
    return graph.metric is None or FORMULAS[graph.metric.name].is_portable


def places_digest(graph: Graph) -> str | None:
    """Return a digest of the places whose great-circle distances the weights are; None for other graphs.

    A tour of those places and each path through them have different digests.
    """
    if graph.directed:
        return None
    store = store_of(graph)
    places = store.point_set()
    if places is None and graph.points is not None:
        # Release 0.1 stored only a matrix, and the points as drawn: longitude first.
        places = PointSet(graph.points[:, ::-1].copy(), GREAT_CIRCLE)
    if places is None or places.metric != GREAT_CIRCLE:
        return None
    if store.has_matrix:
        rows = zip(store.lower_rows(), places.lower_rows(), strict=True)
        with np.errstate(all="ignore"):
            # Each of two graphs with one digest gets half of the tolerance.
            if not all(np.allclose(row, here, rtol=TOLERANCE / 2, atol=0) for row, here in rows):
                return None
    variant = json.dumps(variant_fields(graph)).encode()
    return hashlib.sha256(variant + places.coordinates.tobytes()).hexdigest()
