"""Sets of vertices that a solution leaves little more than once, of which zero-half cuts are made."""

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import SupportGraph
from tspbench.solvers.primitives.kernels import inner_kernel

# Borders that differ by less than this are merged in a random order.
_NOISE = 0.02


def tight_sets(support: SupportGraph, fractions: Floats) -> Flags:
    """Merge groups of vertices, always the two whose union has the lightest border; return the unions.

    `support` has both directions of an arc as one edge, and `fractions` a random number for each edge.
    """
    size = support.size
    members = np.eye(2 * size - 2, size, dtype=np.bool_)  # a row for each vertex, and then for each union
    copy = support._replace(edges=support.edges.copy(), values=support.values.copy())
    count = _merge_all(copy, _NOISE * fractions, members, np.full(2 * size, 2.0), np.full(2 * size, -1))
    return members[size:count]


@kernel(_nrt=False)
def _merge_all(support: SupportGraph, noise: Floats, members: Flags, border: Floats, slots: Integers) -> int:
    """Give each union the next row of `members`, and return the number of rows that are then in use."""
    edges, values, left = support.edges, support.values, len(support.values)
    for union in range(support.size, len(members)):
        if left == 0:
            return union
        best, least = 0, np.inf
        for edge in range(left):
            key = border[np.uint64(edges[edge, 0])] + border[np.uint64(edges[edge, 1])] - 2 * values[edge]
            if key + noise[edge] < least:
                best, least = edge, key + noise[edge]
        one, other = edges[best, 0], edges[best, 1]
        border[union] = least - noise[best]
        for vertex in range(support.size):
            members[union, vertex] = members[one, vertex] | members[other, vertex]
        left = _merge_edges(support, left, one, other, union, slots)
    return len(members)


@inner_kernel
def _merge_edges(support: SupportGraph, left: int, one: int, other: int, union: int, slots: Integers) -> int:
    """Move the edges of two groups to their union, and return how many of the `left` edges remain.

    `slots` remembers for each group where its edge to the latest union is.
    """
    edges, values, edge = support.edges, support.values, 0
    while edge < left:
        first, second = edges[edge, 0], edges[edge, 1]
        at_first, at_second = (first == one) | (first == other), (second == one) | (second == other)
        if at_first or at_second:
            far = second if at_first else first
            slot = slots[far]
            is_parallel = 0 <= slot < edge and edges[slot, 0] == far and edges[slot, 1] == union
            if is_parallel:
                values[slot] += values[edge]
            if is_parallel or (at_first and at_second):
                left -= 1
                edges[edge, 0], edges[edge, 1], values[edge] = edges[left, 0], edges[left, 1], values[left]
                continue
            edges[edge, 0], edges[edge, 1], slots[far] = far, union, edge
        edge += 1
    return left
