"""The matching of a large graph of points, in memory that is linear in their number.

Neighbours come from a k-d tree. That alone is enough for scattered points. But in a tight cluster, or along a
line, duals grow far beyond the distances between neighbours, and horizons would take in nearly every edge.
So once there are many edges, a vertex that needs more is *opened*: it gets a few last ones, and no horizon.
When the matching is perfect, `pricing.py` checks all edges at open vertices. Those that could improve it
are added, and it is found again, until there is none (as in Cook and Rohe, 1999).
"""

import math

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.matching.blossom import final_mates, resume
from tspbench.solvers.matching.forest import empty_forest
from tspbench.solvers.matching.known_edges import (
    CEILING,
    COST_BITS,
    KnownEdges,
    add_edge,
    add_nearest,
    bits_to_spare,
    lacks_room,
    lengthened,
    next_neighbour_count,
    no_edges,
)
from tspbench.solvers.matching.pricing import underpriced_neighbours
from tspbench.solvers.primitives.kd_search import ANYWHERE, find_nearest
from tspbench.solvers.primitives.kd_tree import KdTree, kd_tree
from tspbench.solvers.primitives.kernels import NONE, filled, filled_floats, numbered
from tspbench.solvers.primitives.plane import Plane
from tspbench.solvers.primitives.weights import weight

# A vertex is opened if it would need more neighbours than this.
_MOST_NEIGHBOURS = 250
# It is also opened if the table of edges has grown to so many entries for each vertex.
_MOST_ENTRIES = 80


@kernel
def match_many_points(plane: Plane, vertices: Integers) -> Integers:
    """Return what `minimum_perfect_matching` does."""
    count = len(vertices)
    points = np.empty((count, 2))
    for index in range(count):
        for axis in range(2):
            points[index, axis] = plane.points[vertices[index], axis]
    # Pairing the terminals off in the tree's order gives a fair matching, which sets the scale of costs.
    tree = kd_tree(Plane(points, plane.rule, plane.scale, plane.exponent))
    partners, total = numbered(count), 0.0
    for index in range(count):
        partners[index] = index ^ 1
        total += weight(tree, index, index ^ 1) / 2
    exponent = COST_BITS - 1 - math.frexp(total)[1]
    while True:
        partners, edges = _best_partners(tree, partners, no_edges(count, exponent))
        if not bits_to_spare(edges, partners):
            break
        exponent += bits_to_spare(edges, partners)
    mates = filled(len(plane.points), NONE)
    for index in range(count):
        mates[vertices[tree.originals[index]]] = vertices[tree.originals[partners[index]]]
    return mates


@kernel
def _best_partners(tree: KdTree, fallback: Integers, edges: KnownEdges) -> tuple[Integers, KnownEdges]:
    """Return each terminal's mate, and the edges that were needed. `fallback` is some perfect matching."""
    count, no_discounts = len(fallback), filled_floats(len(fallback), 0.0)
    while True:
        forest = empty_forest(count)
        vertex = resume(forest, edges)
        while vertex != NONE:
            edges = _with_more_edges(tree, edges, vertex, fallback[vertex], no_discounts)
            vertex = resume(forest, edges)
        neighbours, is_optimal = underpriced_neighbours(tree, forest.nodes, edges), True
        for vertex in range(count):
            if neighbours[vertex] != NONE:
                edges = add_edge(edges, vertex, neighbours[vertex], weight(tree, vertex, neighbours[vertex]))
                is_optimal = False
        if is_optimal:
            return final_mates(forest.nodes, count), edges


@kernel
def _with_more_edges(
    tree: KdTree, edges: KnownEdges, vertex: int, mate: int, discounts: Floats
) -> KnownEdges:
    """Give the vertex more neighbours, or open it.

    An edge to a vertex that is open already may have negative slack by now, and is left to the pricing.
    """
    wanted, origin = next_neighbour_count(edges, vertex), tree.originals[vertex]
    is_full = edges.start[-1] > _MOST_ENTRIES * len(discounts) and edges.neighbour_count[vertex] > 0
    if wanted <= _MOST_NEIGHBOURS and not is_full:
        nearest, lengths = np.empty(wanted, np.int64), np.empty(wanted)
        find_nearest(tree, vertex, NONE, origin, ANYWHERE, nearest, lengths)
        # `add_nearest` passes over the vertices that are marked as seen, and so over the open ones.
        for other in nearest:
            if edges.horizon[other] == CEILING:
                edges.seen_by[other] = vertex
        while lacks_room(edges, vertex, nearest):
            edges = lengthened(edges)
        add_nearest(edges, vertex, nearest, lengths, discounts)
        return edges
    # The edge to its mate in the fallback makes sure that a perfect matching is found.
    edges = add_edge(edges, vertex, mate, weight(tree, vertex, mate))
    for quadrant in range(4):
        find_nearest(tree, vertex, NONE, origin, quadrant, tree.found, tree.lengths)
        if tree.found[0] != NONE and edges.horizon[tree.found[0]] != CEILING:
            edges = add_edge(edges, vertex, tree.found[0], tree.lengths[0])
    edges.horizon[vertex] = CEILING
    return edges
