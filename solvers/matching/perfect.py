"""Minimum-weight perfect matchings in a complete graph.

The arithmetic is in integers, so no tie or rounding can stall it. Weights are scaled to the matching's own
weight, not to the heaviest edge: for k vertices the answer exceeds the optimum by at most k · 2⁻⁵⁰ of it.
Whole numbers are matched exactly while the optimum is below 2⁵⁰.

The algorithm is that of Edmonds (1965). Weights must be symmetric, finite and non-negative.
"""

import numpy as np

from tspbench.base.arrays import Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.matching.blossom import final_mates, resume
from tspbench.solvers.matching.forest import empty_forest
from tspbench.solvers.matching.known_edges import (
    COST_BITS,
    add_nearest,
    bits_to_spare,
    lacks_room,
    lengthened,
    next_neighbour_count,
    no_edges,
)
from tspbench.solvers.matching.many_points import match_many_points
from tspbench.solvers.matching.nearest import (
    Terminals,
    greedy_weight_exponent,
    lightest_edges,
    nearest_by_edge,
)
from tspbench.solvers.matching.path_search import PathSearch, nearest_by_path, path_search
from tspbench.solvers.primitives.dispatch import by_type
from tspbench.solvers.primitives.kernels import NONE, ZERO, filled, filled_floats, numbered
from tspbench.solvers.primitives.plane import AnyWeights, Plane
from tspbench.solvers.primitives.shortest_paths import distances_among
from tspbench.solvers.primitives.weights import size_of

# Which of several equally light matchings is found depends on the order in which edges become known. Up to
# this size, where a graph of points can also be a matrix, they are found in one way, so both give one tour.
AS_FROM_MATRIX_UP_TO = 20_000
# Up to this size, finding all distances at once is faster than searching for the short ones.
_SMALL_GRAPH = 500
# Finding all distances takes about as long as a search needs to read size³ over this many weights.
_ALL_DISTANCES_SPEED_UP = 16


@kernel
def _match_by_rows(weights: AnyWeights, vertices: Integers) -> Integers:
    terminals = Terminals(weights, vertices, lightest_edges(weights, vertices))
    return _as_mates(_best_partners(terminals, None), vertices, size_of(weights))


@kernel
def _match_points(plane: Plane, vertices: Integers) -> Integers:
    if size_of(plane) > AS_FROM_MATRIX_UP_TO:
        return match_many_points(plane, vertices)
    return _match_by_rows(plane, vertices)


# minimum_perfect_matching(weights, vertices) is the lightest perfect matching of `vertices`, whose number
# must be even. It holds the mate of each vertex of the graph, or `NONE` if it is not among `vertices`.
minimum_perfect_matching = by_type(_match_by_rows, _match_points)


@kernel
def minimum_path_matching(weights: Weights, vertices: Integers) -> Integers:
    """Return what `minimum_perfect_matching` does, where a pair costs the length of its shortest path."""
    size, count = len(weights), len(vertices)
    if size > _SMALL_GRAPH:
        search = path_search(weights, vertices, size**3 // _ALL_DISTANCES_SPEED_UP)
        partners = _best_partners(Terminals(weights, vertices, filled_floats(count, 0.0)), search)
        if len(partners) == count:
            return _as_mates(partners, vertices, size)
    distances, last = distances_among(weights, vertices), numbered(size)[size - count :]
    terminals = Terminals(distances, last, lightest_edges(distances, last))
    return _as_mates(_best_partners(terminals, None), vertices, size)


@kernel
def _as_mates(partners: Integers, vertices: Integers, size: int) -> Integers:
    """Translate a matching of positions in `vertices` into one of the graph's own vertices."""
    mates = filled(size, NONE)
    for index in range(len(vertices)):
        mates[vertices[index]] = vertices[partners[index]]
    return mates


@kernel
def _best_partners(terminals: Terminals, search: PathSearch | None) -> Integers:
    """Return the position of each terminal's mate; or an empty array, if `search` runs out of budget.

    Pairs cost their edge's weight if `search` is None, and else their distance. The scale of the integer
    costs comes from a greedy matching. If the optimum proves far lighter, it is found again on a finer scale.
    """
    count = len(terminals.vertices)
    exponent = COST_BITS - greedy_weight_exponent(terminals.weights, terminals.vertices)
    while True:
        edges, forest = no_edges(count, exponent), empty_forest(count)
        vertex = resume(forest, edges)
        while vertex != NONE:
            wanted = next_neighbour_count(edges, vertex)
            nearest, lengths = np.empty(wanted, np.int64), np.empty(wanted)
            if search is None:
                nearest_by_edge(terminals, vertex, nearest, lengths)
            elif search.work_left[0] < 0:
                return filled(ZERO, NONE)
            else:
                nearest_by_path(search, terminals.vertices[vertex], nearest, lengths)
            while lacks_room(edges, vertex, nearest):
                edges = lengthened(edges)
            add_nearest(edges, vertex, nearest, lengths, terminals.discounts)
            vertex = resume(forest, edges)
        partners = final_mates(forest.nodes, count)
        if not bits_to_spare(edges, partners):
            return partners
        exponent += bits_to_spare(edges, partners)
