"""The edges at each vertex of a sparse graph."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.base.kernel import kernel


class Adjacency(NamedTuple):
    """The edges of vertex v are in the slots start[v] to start[v + 1] - 1."""

    start: Integers
    other: Integers  # the vertex at the other end
    edge: Integers  # the edge's index in the list that this was made from


def adjacency_of(size: int, edges: Integers) -> Adjacency:
    """Return the adjacency lists of `size` vertices, given one row of two vertices for each edge."""
    ends, count = edges.ravel(), 2 * len(edges)
    graph = Adjacency(np.zeros(size + 1, np.int64), np.empty(count, np.int64), np.empty(count, np.int64))
    _fill(ends, *graph)
    return graph


@kernel(_nrt=False)
def _fill(ends: Integers, start: Integers, other: Integers, edge: Integers) -> None:
    """Sort the ends by counting. `start` first marks where a vertex's slots end, and is counted down."""
    for end in range(len(ends)):
        start[ends[end]] += 1
    for vertex in range(1, len(start)):
        start[vertex] += start[vertex - 1]
    for end in range(len(ends) - 1, -1, -1):
        start[ends[end]] -= 1
        slot = start[ends[end]]
        other[slot], edge[slot] = ends[end ^ 1], end // 2
