"""The tour of a Lin–Kernighan search, which knows each vertex's two edges and can go back to another tour."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Floats, Integers, Tour
from tspbench.solvers.local_search.k_opt import Move, empty_move, gives_tour, rearrange, sort_cuts
from tspbench.solvers.local_search.segmented_tour import SegmentedTour, segmented_tour_of, straighten
from tspbench.solvers.local_search.vertex_queue import (
    VertexQueue,
    dequeue,
    enqueue,
    has_waiting,
    queue_of_none,
    queued_at,
)
from tspbench.solvers.primitives.kernels import ZERO, as_int, constant, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.weights import edge_weights, weight

# An edge as one of its ends sees it: its weight, and the vertex at the other end with that vertex's penalty.
EDGE = np.dtype([("weight", np.float64), ("penalty", np.float32), ("vertex", np.uint32)])
# Each vertex's two neighbours in some tour, in no order.
Pairs = NDArray[np.uint32]

NO_VERTEX = constant(2**32 - 1)


class LinkedTour(NamedTuple):
    weights: AnyWeights
    penalties: Floats
    sequence: SegmentedTour
    links: NDArray[Any]  # two `EDGE`s for each vertex
    changed: VertexQueue  # the vertices whose links have changed since it was last emptied
    # Working space: a move, and for each entry of some `Pairs`, the end of that move which makes the edge.
    move: Move
    end_for: Pairs


def linked_tour_of(weights: AnyWeights, penalties: Floats, order: Tour) -> LinkedTour:
    size = len(order)
    links, pairs = np.empty((size, 2), EDGE), np.empty((size, 2), dtype=np.uint32)
    following = np.concatenate((order[1:], order[:1]))
    pairs[following, 0], pairs[order, 1] = order, following
    links["vertex"], links["penalty"] = pairs, penalties[pairs]
    for side in range(2):
        links["weight"][:, side] = edge_weights(weights, np.arange(size), pairs[:, side].astype(np.int64))
    sequence = segmented_tour_of(order)
    return LinkedTour(weights, penalties, sequence, links, queue_of_none(size), empty_move(size), pairs)


def pairs_of(tour: LinkedTour) -> Pairs:
    return tour.links["vertex"].copy()


def order_of(tour: LinkedTour) -> Integers:
    """Return the vertices in their order along the tour."""
    straighten(tour.sequence)
    return tour.sequence.order.copy()


@inner_kernel
def make_move(tour: LinkedTour, move: Move, count: int) -> None:
    """Make a move of `count` cuts that `gives_tour` has just approved."""
    links, ends = tour.links, move.ends
    rearrange(tour.sequence, move, count)
    for end in range(2 * count):
        vertex = ends[end].vertex
        links[vertex, int(links[vertex, 1].vertex == ends[end ^ 1].vertex)].vertex = NO_VERTEX
    for end in range(2 * count):
        one, other = as_int(ends[end].vertex), as_int(ends[ends[end].joined].vertex)
        link = links[one, int(links[one, 1].vertex == NO_VERTEX)]
        link.weight = weight(tour.weights, one, other)
        link.vertex, link.penalty = other, tour.penalties[other]
        enqueue(tour.changed, one)


@inlined_kernel
def has_pair(pairs: Pairs, one: int, other: int) -> bool:
    return bool((pairs[one, 0] == other) | (pairs[one, 1] == other))


@inlined_kernel
def has_link(links: NDArray[Any], one: int, other: int) -> bool:
    return bool((links[one, 0].vertex == other) | (links[one, 1].vertex == other))


@inner_kernel
def move_back(tour: LinkedTour, other: Pairs) -> tuple[int, float, float]:
    """Set `tour.move` to the one move that leads to the `other` tour, which differs only at changed vertices.

    Return its number of cuts, and the weights that it removes and adds.
    """
    links, ends, count, removed, added = tour.links, tour.move.ends, ZERO, 0.0, 0.0
    for index in range(tour.changed.span[1]):
        vertex = queued_at(tour.changed, index)
        for side in range(2):
            neighbour = as_int(links[vertex, side].vertex)
            if vertex < neighbour and not has_pair(other, vertex, neighbour):
                ends[2 * count].vertex, ends[2 * count + 1].vertex = vertex, neighbour
                count, removed = count + 1, removed + links[vertex, side].weight
    for end in range(2 * count):
        vertex = as_int(ends[end].vertex)
        side = as_int(links[vertex, 1].vertex == ends[end ^ 1].vertex)
        side ^= has_link(links, vertex, as_int(other[vertex, side]))
        # For now `joined` is the vertex that the new edge leads to.
        tour.end_for[vertex, side], ends[end].joined = end, other[vertex, side]
    for end in range(2 * count):
        vertex, neighbour = as_int(ends[end].vertex), as_int(ends[end].joined)
        ends[end].joined = tour.end_for[neighbour, int(other[neighbour, 1] == vertex)]
        if vertex < neighbour:
            added += weight(tour.weights, vertex, neighbour)
    return count, removed, added


@inner_kernel
def try_move(tour: LinkedTour, count: int) -> bool:
    """Make `tour.move` if it gives a tour, and say whether it does."""
    sort_cuts(tour.sequence, tour.move, ZERO, count)
    if not gives_tour(tour.move, count):
        return False
    make_move(tour, tour.move, count)
    return True


@inner_kernel
def keep_changes(tour: LinkedTour, kept: Pairs) -> None:
    """Bring `kept`, which differs from the tour only at its changed vertices, up to date."""
    while has_waiting(tour.changed):
        vertex = dequeue(tour.changed)
        kept[vertex, 0], kept[vertex, 1] = tour.links[vertex, 0].vertex, tour.links[vertex, 1].vertex
