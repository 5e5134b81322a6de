"""The support graph of a solution (its edges of positive value), and shrinking it by merging vertices."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NONE, inner_kernel

# Values this near to 0 or 1 count as integral. HiGHS's own feasibility tolerance is a tenth of this.
NEGLIGIBLE = 1e-6


class SupportGraph(NamedTuple):
    """A support graph in which each vertex stands for a group of original vertices.

    The value of an edge is the sum over all original edges between its two groups.
    """

    size: int
    edges: Integers
    values: Floats
    group: Integers  # for each vertex of the original graph, the vertex here that contains it


class _ShrinkingGraph(NamedTuple):
    """Edge e has the ends 2e and 2e + 1, and each vertex has a linked list of the ends at it."""

    vertex: Integers  # of each end
    following: Integers  # the next end in its list, or NONE
    first: Integers  # each vertex's first end
    values: Floats  # of each edge; 0 once it is gone
    edge_to: Integers  # while two lists are joined, the edge that leads to each vertex, or NONE


def support_of(size: int, edges: Integers, values: Floats) -> SupportGraph:
    """Return the support graph of a solution, with nothing shrunk."""
    used = values > NEGLIGIBLE
    return SupportGraph(size, edges[used], values[used], np.arange(size))


def is_integral(support: SupportGraph) -> bool:
    """Tell whether every edge has value 1, so that the solution is a tour or a set of subtours."""
    return len(edges_of_value_one(support)) == len(support.edges)


def edges_of_value_one(support: SupportGraph) -> Integers:
    """Return the indices of the edges of value 1, or more, which shrinking can give."""
    return np.flatnonzero(support.values > 1 - NEGLIGIBLE)


def shrunk(support: SupportGraph, chosen: Integers) -> SupportGraph:
    """Merge the two ends of each chosen edge, in that order, unless one of them has just been merged."""
    leader = np.arange(support.size)
    _pair_ends(support.edges, chosen, leader, np.zeros(support.size, dtype=np.bool_))
    return _merged(support, leader)


def safely_shrunk(support: SupportGraph) -> SupportGraph:
    """Shrink the edges of value 1 whose ends together send 1 to a third vertex, until none is left.

    If the solution lies outside the convex hull of all tours, so does the shrunk one (Padberg and Rinaldi,
    1990). A path of edges of value 1 becomes a single edge.
    """
    ends, leader = support.edges.flatten(), np.arange(support.size)
    first, edge_to = np.full((2, support.size), NONE)
    graph = _ShrinkingGraph(ends, np.empty_like(ends), first, support.values.copy(), edge_to)
    _merge_safely(graph, leader, np.zeros(support.size))
    return _merged(support, leader)


def _merged(support: SupportGraph, leader: Integers) -> SupportGraph:
    """Merge each vertex with its `leader`, which is a lower vertex or itself."""
    size = _number_groups(leader)
    one, other = leader[support.edges].T
    codes = np.minimum(one, other) * size + np.maximum(one, other)
    edges, values = np.empty((len(codes), 2), dtype=np.int64), np.zeros(len(codes))
    count = _merge_parallel_edges(codes, codes.argsort(kind="stable"), support.values, size, edges, values)
    return SupportGraph(size, edges[:count], values[:count], leader[support.group])


@kernel(_nrt=False)
def _merge_safely(graph: _ShrinkingGraph, leader: Integers, sent: Floats) -> None:
    for end in range(len(graph.vertex)):
        graph.following[end], graph.first[graph.vertex[end]] = graph.first[graph.vertex[end]], end
    size, before = len(leader), 0
    while size != before:
        before = size
        for edge in range(len(graph.values)):
            if size > 3 and abs(graph.values[edge] - 1) < NEGLIGIBLE and _is_safe(graph, edge, sent):
                one, other = graph.vertex[2 * edge], graph.vertex[2 * edge + 1]
                kept, lost = min(one, other), max(one, other)
                graph.values[edge], leader[lost] = 0, kept
                _join_lists(graph, kept, lost)
                size -= 1


@inner_kernel
def _is_safe(graph: _ShrinkingGraph, edge: int, sent: Floats) -> bool:
    """Tell whether the edge's two vertices together send 1 to a third."""
    most = 0.0
    for sign in range(1, -2, -2):  # the second pass clears `sent`
        for side in range(2):
            end = graph.first[graph.vertex[2 * edge + side]]
            while end != NONE:
                if end // 2 != edge:
                    sent[graph.vertex[end ^ 1]] += sign * graph.values[end // 2]
                    most = max(most, sent[graph.vertex[end ^ 1]])
                end = graph.following[end]
    return most > 1 - NEGLIGIBLE


@inner_kernel
def _join_lists(graph: _ShrinkingGraph, kept: int, lost: int) -> None:
    """Give one vertex the edges of another. Of two edges to the same vertex, the first gets both values."""
    joined = NONE
    for side in range(2):
        following = graph.first[lost if side else kept]
        while following != NONE:
            end, following = following, graph.following[following]
            edge, other = end // 2, graph.vertex[end ^ 1]
            if graph.edge_to[other] != NONE:
                graph.values[graph.edge_to[other]] += graph.values[edge]
                graph.values[edge] = 0
            elif graph.values[edge] > 0:
                graph.edge_to[other], graph.vertex[end] = edge, kept
                graph.following[end], joined = joined, end
    graph.first[kept] = joined
    while joined != NONE:
        graph.edge_to[graph.vertex[joined ^ 1]] = NONE
        joined = graph.following[joined]


@kernel(_nrt=False)
def _pair_ends(edges: Integers, chosen: Integers, leader: Integers, paired: Flags) -> None:
    for index in range(len(chosen)):
        one, other = edges[chosen[index], 0], edges[chosen[index], 1]
        if not paired[one] and not paired[other]:
            leader[max(one, other)] = min(one, other)
            paired[one] = paired[other] = True


@kernel(_nrt=False)
def _number_groups(leader: Integers) -> int:
    """Replace each vertex's leader by the number of its group, and return how many groups there are."""
    count = 0
    for vertex in range(len(leader)):
        if leader[vertex] < vertex:
            leader[vertex] = leader[leader[vertex]]
        else:
            leader[vertex], count = count, count + 1
    return count


@kernel
def _merge_parallel_edges(
    codes: Integers, order: Integers, old_values: Floats, size: int, edges: Integers, new_values: Floats
) -> int:
    """Write one edge for each pair of distinct vertices, with the summed value; return their number.

    An old edge's code is lower end × `size` + higher end, and `order` sorts the codes.
    """
    count, last = 0, -1
    for index in range(len(order)):
        code = codes[order[index]]
        if code // size != code % size:
            if code != last:
                edges[count, 0], edges[count, 1] = code // size, code % size
                count, last = count + 1, code
            new_values[count - 1] += old_values[order[index]]
    return count
