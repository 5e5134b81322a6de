"""A tour that a file gives together with its graph."""

import numpy as np
from numpy.typing import ArrayLike

from tspbench.base.errors import InputError
from tspbench.instances.files.warnings import MADE_SYMMETRIC
from tspbench.instances.formats.tsplib.tours import tour_of_ids
from tspbench.instances.graph import Graph, weigh_tour, with_remarks

# From this size on, a good tour is far lighter than a random one.
SMALLEST_PLACEHOLDER = 20


def with_known_tour(graph: Graph, ids: ArrayLike) -> Graph:
    """Attach a tour whose ids run from 0 or 1. One that is no good costs a warning, and not the graph."""
    if MADE_SYMMETRIC in graph.warnings:
        return graph
    try:
        tour = tour_of_ids(ids, graph.size)
    except InputError:
        return with_remarks(graph, warnings=["ignored its tour, which does not visit each vertex once"])
    if weigh_tour(graph, tour) == np.inf:
        return with_remarks(graph, warnings=["ignored its tour, which uses a forbidden arc"])
    if graph.size >= SMALLEST_PLACEHOLDER and np.array_equal(tour, np.arange(graph.size)):
        shuffled = np.random.default_rng(0).permutation(graph.size)
        if 2 * weigh_tour(graph, tour) > weigh_tour(graph, shuffled):
            return with_remarks(graph, warnings=["ignored its tour 1, 2, 3, …, which is only a placeholder"])
    return with_remarks(graph, notes=["with a tour, taken as the best known"], known_tour=tour)
