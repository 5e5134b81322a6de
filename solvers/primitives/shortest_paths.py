"""Shortest paths in a complete graph with non-negative weights (Dijkstra, 1959; Floyd, 1962)."""

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.frontier import nearest_unsettled, relax
from tspbench.solvers.primitives.kernels import NONE, ZERO, filled, filled_floats, inner_kernel

# So many rows stay in the processor's cache while all the others are shortened through them.
_BLOCK = 16


@kernel
def shortest_path(weights: Weights, source: int, target: int) -> Integers:
    """Return predecessors that lead from `target` back to `source` by a shortest path (Dijkstra)."""
    keys, parents = filled_floats(len(weights), np.inf), filled(len(weights), NONE)
    last_step = np.inf
    for vertex in range(len(weights)):
        if vertex != target:
            last_step = min(last_step, weights[target, vertex])
    vertex, distance = source, 0.0
    # Past this point no vertex is near enough for even the target's lightest edge to give a shorter path.
    while vertex == source or distance + last_step < keys[target]:
        relax(keys, parents, weights, vertex, distance)
        vertex = nearest_unsettled(keys)
        distance = keys[vertex]
    return parents


@kernel
def distances_among(weights: Weights, vertices: Integers) -> Floats:
    """Return shortest path lengths in a matrix whose last rows and columns are those of `vertices`.

    This is Floyd–Warshall with the other vertices first, each dropped once paths have gone through it.
    """
    size = len(weights)
    lengths = _reordered_with_last(weights, vertices)
    for low in range(0, size, _BLOCK):
        high, first_needed = min(low + _BLOCK, size), min(low, size - len(vertices))
        for via in range(low, high):
            for row in range(low, high):
                if row != via:
                    _shorten(lengths, row, via, via + 1, first_needed)
        for row in range(first_needed, size):
            if not low <= row < high:
                _shorten(lengths, row, low, high, first_needed)
    return lengths


@kernel
def _reordered_with_last(weights: Weights, vertices: Integers) -> Floats:
    """Return a copy of the matrix in which the rows and columns of `vertices` come last."""
    size = len(weights)
    order, chosen, count = filled(size, NONE), filled(size, ZERO), 0
    for index in range(len(vertices)):
        order[size - len(vertices) + index], chosen[vertices[index]] = vertices[index], 1
    for vertex in range(size):
        if not chosen[vertex]:
            order[count] = vertex
            count += 1
    reordered = np.empty((size, size))
    for row in range(size):
        for column in range(size):
            reordered[row, column] = weights[order[row], np.uint64(order[column])]
    return reordered


@inner_kernel
def _shorten(lengths: Floats, row: int, low: int, high: int, first_needed: int) -> None:
    """Shorten the paths from vertex `row` by way of the vertices `low` to `high` - 1.

    Columns before `first_needed` are no longer of use. Four intermediate vertices are tried in each pass over
    the row, which saves three quarters of the writes.
    """
    # Start a little early, so that the length is a whole number of blocks: vector instructions do the extra
    # columns faster than a remainder could be done one by one.
    first = max(0, first_needed - (first_needed - len(lengths)) % _BLOCK)
    own = lengths[row, first:]
    for via_1 in range(low, high, 4):
        via_2, via_3, via_4 = min(via_1 + 1, high - 1), min(via_1 + 2, high - 1), min(via_1 + 3, high - 1)
        to_1, to_2 = lengths[row, via_1], lengths[row, via_2]
        to_3, to_4 = lengths[row, via_3], lengths[row, via_4]
        from_1, from_2 = lengths[via_1, first:], lengths[via_2, first:]
        from_3, from_4 = lengths[via_3, first:], lengths[via_4, first:]
        for end in range(len(own)):
            lower = min(to_1 + from_1[end], to_2 + from_2[end])
            own[end] = min(own[end], lower, min(to_3 + from_3[end], to_4 + from_4[end]))
