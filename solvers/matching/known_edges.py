"""The few edges of the complete graph that the blossom algorithm has had to look at so far.

A vertex knows only the edges to its nearest neighbours. Its *horizon* bounds the rest from below: every
unknown edge costs at least the mean of the horizons at its two ends. So while no dual exceeds half its
vertex's horizon, no unknown edge has negative slack, and a matching that is optimal on the known edges is
optimal on the whole graph. A vertex whose dual gets that far fetches more neighbours, which raises its
horizon.

A *cost* is a weight scaled to an integer.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NONE, ZERO, constant, filled, inlined_kernel, inner_kernel

# Costs are scaled so that the optimum is below 2**COST_BITS. No dual exceeds the optimum, so a cost cut
# down to the ceiling is never tight, and no sum overflows.
COST_BITS = 59
CEILING = constant(2 ** (COST_BITS + 2))
# Costs are multiples of 4, so that first duals are even and every later halving is exact.
_COST_UNIT = 4
# A matching that leaves more of the cost bits unused is found again on a finer scale.
_SPARE_BITS = 5

_EDGE = np.dtype([("head", np.int32), ("cost", np.int64)])
_FIRST_NEIGHBOUR_COUNT = 8
_FIRST_ROOM = constant(16)


class KnownEdges(NamedTuple):
    """The `degree[v]` known edges at v lie in `known` from `start[v]` on; both ends list each edge."""

    known: NDArray[Any]
    # One more entry than there are vertices: the last is where the unused part of `known` starts.
    start: Integers
    # How many edges fit before a vertex's row has to move to the unused part.
    room: Integers
    degree: Integers
    horizon: Integers
    # How many of its nearest neighbours have been fetched for each vertex.
    neighbour_count: Integers
    # Scratch space: the last vertex that was seen to have an edge to this one.
    seen_by: Integers
    # A cost is a weight times 2**exponent.
    exponent: int


@kernel
def no_edges(count: int, exponent: int) -> KnownEdges:
    """Return the state in which none of `count` vertices knows an edge."""
    start, room = filled(count + 1, ZERO), filled(count, _FIRST_ROOM)
    for vertex in range(count + 1):
        start[vertex] = vertex * _FIRST_ROOM
    known = np.empty(2 * count * _FIRST_ROOM, _EDGE)
    degree, horizon, neighbour_count = filled(count, ZERO), filled(count, ZERO), filled(count, ZERO)
    return KnownEdges(known, start, room, degree, horizon, neighbour_count, filled(count, NONE), exponent)


@inlined_kernel
def slots_of(edges: KnownEdges, vertex: int) -> range:
    """Return the indices in `known` of the edges at `vertex`."""
    start = np.uint64(edges.start[vertex])
    return range(start, start + np.uint64(edges.degree[vertex]))


@inner_kernel
def next_neighbour_count(edges: KnownEdges, vertex: int) -> int:
    """Return how many nearest neighbours to fetch for `vertex` next: three times as many as before."""
    return min(max(_FIRST_NEIGHBOUR_COUNT, 3 * edges.neighbour_count[vertex]), len(edges.neighbour_count) - 1)


@inlined_kernel
def lacks_room(edges: KnownEdges, vertex: int, nearest: Integers) -> bool:
    """Tell whether the table must first be made longer, for `add_nearest` to be sure of room."""
    # A full row moves to twice the room, and the row of `vertex` may do so several times.
    needed = edges.start[-1] + 4 * (edges.degree[vertex] + len(nearest))
    for other in nearest:
        needed += 2 * edges.room[other] if edges.degree[other] == edges.room[other] else 0
    return bool(needed > len(edges.known))


@kernel
def add_edge(edges: KnownEdges, one: int, other: int, length: float) -> KnownEdges:
    """Add an edge unless it is known, and leave the horizons as they are. Use the returned value."""
    for slot in slots_of(edges, one):
        if edges.known[slot].head == other:
            return edges
    while edges.start[-1] + 2 * (edges.room[one] + edges.room[other]) > len(edges.known):
        edges = lengthened(edges)
    for tail, head in ((one, other), (other, one)):
        _append(edges, tail, head, cost_of(length, edges.exponent))
    return edges


@kernel
def lengthened(edges: KnownEdges) -> KnownEdges:
    """Return the same edges in a table of twice the length."""
    known = np.empty(2 * len(edges.known), _EDGE)
    for index in range(edges.start[-1]):
        known[index] = edges.known[index]
    return KnownEdges(
        known,
        edges.start,
        edges.room,
        edges.degree,
        edges.horizon,
        edges.neighbour_count,
        edges.seen_by,
        edges.exponent,
    )


@inner_kernel
def add_nearest(
    edges: KnownEdges, vertex: int, nearest: Integers, lengths: Floats, discounts: Floats
) -> None:
    """Add the edges from `vertex` to its `nearest` neighbours, and raise its horizon accordingly.

    `lengths` are their weights less the neighbours' `discounts` (see `Terminals`).
    """
    for slot in slots_of(edges, vertex):
        edge = edges.known[slot]
        edges.seen_by[edge.head] = vertex
    farthest = 0.0
    for index in range(len(nearest)):
        other, farthest = nearest[index], max(farthest, lengths[index])
        if edges.seen_by[other] != vertex:
            # Rounding can leave the cost just below the mean of the two horizons. The duals rely on that
            # bound, so the cost is raised to it.
            promised = (
                (edges.horizon[vertex] + edges.horizon[other] + _COST_UNIT) // (2 * _COST_UNIT) * _COST_UNIT
            )
            cost = max(cost_of(lengths[index] + discounts[other], edges.exponent), promised)
            _append(edges, vertex, other, cost)
            _append(edges, other, vertex, cost)
    horizon = cost_of(farthest, edges.exponent) + cost_of(discounts[vertex], edges.exponent)
    knows_all = len(nearest) == len(edges.degree) - 1
    edges.horizon[vertex] = CEILING if knows_all else min(max(horizon, edges.horizon[vertex]), CEILING)
    edges.neighbour_count[vertex] = len(nearest)


@inner_kernel
def cost_of(length: float, exponent: int) -> int:
    """Scale by a power of two, which is exact, and round up, so that only zero costs nothing."""
    steps = math.ceil(min(math.ldexp(length, exponent), float(CEILING)) / _COST_UNIT)
    return _COST_UNIT * max(steps, int(length > 0))


@inlined_kernel
def _append(edges: KnownEdges, vertex: int, other: int, cost: int) -> None:
    """Add an edge to the row of `vertex`. A full row first moves to the unused part, with twice the room."""
    if edges.degree[vertex] == edges.room[vertex]:
        for slot in range(edges.degree[vertex]):
            edges.known[edges.start[-1] + slot] = edges.known[edges.start[vertex] + slot]
        edges.start[vertex] = edges.start[-1]
        edges.room[vertex] *= 2
        edges.start[-1] += edges.room[vertex]
    edge = edges.known[edges.start[vertex] + edges.degree[vertex]]
    edge.head, edge.cost = other, cost
    edges.degree[vertex] += 1


@inner_kernel
def bits_to_spare(edges: KnownEdges, partners: Integers) -> int:
    """Return by how much to raise the exponent for a matching this light, or 0 if it is high enough."""
    total = 0
    for vertex in range(len(partners)):
        for slot in slots_of(edges, vertex):
            edge = edges.known[slot]
            if edge.head == partners[vertex] > vertex:
                total += edge.cost
    unused = COST_BITS - math.frexp(float(total))[1]
    return unused if total and unused > _SPARE_BITS else 0
