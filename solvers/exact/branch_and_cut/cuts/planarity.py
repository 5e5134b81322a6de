"""Drawing a graph in the plane, by the left-right test (de Fraysseix and Rosenstiehl; Brandes, 2009).

A depth-first search orients the edges. The graph is planar if its back edges can be put to the left and right
of the tree so that none cross. An edge's *return edges* are the back edges that lead from it, or from the
subtree above it, to below its tail.
"""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.adjacency import Adjacency, adjacency_of
from tspbench.solvers.primitives.kernels import NONE, ZERO, constant, inner_kernel

# A conflict is two intervals of return edges that must lie on opposite sides. Its four columns are the lowest
# and the highest edge of the left interval, and then those of the right.
_LEFT, _RIGHT, _HIGH = constant(0), constant(2), constant(1)


class PlanarDrawing(NamedTuple):
    kept: Flags  # for each edge, whether it is drawn
    faces: Integers  # for each edge that is drawn, the faces on its two sides


class _Orientation(NamedTuple):
    """The depth-first search. The edges out of v are in `outgoing`, from `graph.start[v]` to `out_end[v]`."""

    graph: Adjacency
    outgoing: Integers
    # For each vertex:
    height: Integers
    parent_edge: Integers
    out_end: Integers
    cursor: Integers
    # For each edge, and one more entry that takes what is written for NONE:
    tail: Integers
    head: Integers
    lowest: Integers  # the lowest height that its return edges reach
    second_lowest: Integers
    nesting: Integers  # edges with a higher number are drawn further inside


class _Sides(NamedTuple):
    conflicts: Integers  # a stack; its last row is the conflict being put together
    # For each edge, as above:
    stack_bottom: Integers  # the height of the stack when the edge was entered
    lowest_edge: Integers  # a return edge that reaches `lowest`
    follows: Integers  # the edge that decides its side, or NONE
    side: Integers  # 1 for the same side as that edge, or for the right; -1 for the opposite


def planar_drawing(size: int, edges: Integers, order: Integers, most_dropped: int) -> PlanarDrawing | None:
    """Draw the edges in this order, dropping each that cannot be drawn; None if those are too many."""
    count = len(edges)
    search = _Orientation(
        adjacency_of(size, edges),
        np.empty(2 * count, dtype=np.int64),
        *np.empty((4, size), dtype=np.int64),
        *np.zeros((5, count + 1), dtype=np.int64),
    )
    sides = _Sides(np.empty((count + 1, 4), dtype=np.int64), *np.empty((4, count + 1), dtype=np.int64))
    rank = np.argsort(order)

    def is_planar(first: int) -> bool:
        _orient(search, rank, first)
        return _choose_sides(search, sides)

    # Bisection finds the first edge that cannot be drawn with those before it. A rank of `count` drops it.
    planar = 0
    for _ in range(most_dropped + 1):
        if is_planar(count):
            return PlanarDrawing(rank < count, _faces(search, sides, rank < count))
        too_many = count
        while too_many - planar > 1:
            middle = (planar + too_many) // 2
            if is_planar(middle):
                planar = middle
            else:
                too_many = middle
        rank[order[planar]] = count
    return None


@kernel
def _orient(search: _Orientation, rank: Integers, first: int) -> None:
    """Search the graph of the edges whose rank is below `first`."""
    graph, height = search.graph, search.height
    for vertex in range(len(height)):
        height[vertex] = search.parent_edge[vertex] = NONE
        search.cursor[vertex] = search.out_end[vertex] = graph.start[vertex]
    for edge in range(len(rank)):
        search.tail[edge] = NONE
    for root in range(len(height)):
        vertex = root
        height[root] = max(height[root], 0)
        while True:
            slot = search.cursor[vertex]
            if slot < graph.start[vertex + 1]:
                search.cursor[vertex] += 1
                edge, other = graph.edge[slot], graph.other[slot]
                if rank[edge] >= first or search.tail[edge] != NONE:
                    continue
                search.tail[edge], search.head[edge] = vertex, other
                search.lowest[edge] = search.second_lowest[edge] = height[vertex]
                if height[other] == NONE:
                    search.parent_edge[other], height[other] = edge, height[vertex] + 1
                    vertex = other
                    continue
                search.lowest[edge] = height[other]
            elif vertex == root:
                break
            else:
                edge = search.parent_edge[vertex]
                vertex = search.tail[edge]
            _finish_edge(search, edge)


@inner_kernel
def _finish_edge(search: _Orientation, edge: int) -> None:
    """List the edge at its tail in the order of nesting, and pass its lowest heights to the edge below."""
    vertex, lowest, second = search.tail[edge], search.lowest[edge], search.second_lowest[edge]
    search.nesting[edge] = 2 * lowest + (second < search.height[vertex])
    slot = search.out_end[vertex]
    search.out_end[vertex] += 1
    while (
        slot > search.graph.start[vertex] and search.nesting[search.outgoing[slot - 1]] > search.nesting[edge]
    ):
        search.outgoing[slot] = search.outgoing[slot - 1]
        slot -= 1
    search.outgoing[slot] = edge
    below = search.parent_edge[vertex]
    if lowest != search.lowest[below]:
        second = min(second, search.lowest[below]) if lowest < search.lowest[below] else lowest
    search.lowest[below] = min(search.lowest[below], lowest)
    search.second_lowest[below] = min(search.second_lowest[below], second)


@kernel
def _choose_sides(search: _Orientation, sides: _Sides) -> bool:
    """Search again in the order of nesting, relating the sides of back edges; return whether that works."""
    start, conflicts = search.graph.start, sides.conflicts
    for vertex in range(len(search.height)):
        search.cursor[vertex] = start[vertex]
    for edge in range(len(sides.side)):
        sides.follows[edge], sides.side[edge] = NONE, 1
    for root in range(len(search.height)):
        vertex, top = root, ZERO
        while search.height[root] == 0:
            if search.cursor[vertex] < search.out_end[vertex]:
                edge = search.outgoing[search.cursor[vertex]]
                search.cursor[vertex] += 1
                sides.stack_bottom[edge] = top
                if search.parent_edge[search.head[edge]] == edge:
                    vertex = search.head[edge]
                    continue
                conflicts[top, _LEFT] = conflicts[top, _LEFT + _HIGH] = NONE
                conflicts[top, _RIGHT] = conflicts[top, _RIGHT + _HIGH] = sides.lowest_edge[edge] = edge
                top += 1
            elif vertex == root:
                break
            else:
                edge = search.parent_edge[vertex]
                vertex = search.tail[edge]
                top = _leave_subtree(search, sides, edge, top)
            if search.lowest[edge] < search.height[vertex]:
                if edge == search.outgoing[start[vertex]]:
                    sides.lowest_edge[search.parent_edge[vertex]] = sides.lowest_edge[edge]
                else:
                    top = _merge_conflicts(search, sides, edge, top)
                    if top == NONE:
                        return False
    return True


@inner_kernel
def _merge_conflicts(search: _Orientation, sides: _Sides, edge: int, top: int) -> int:
    """Put the edge's return edges on one side, and those that they cross on the other.

    Return the new height of the stack, or NONE if that cannot be done.
    """
    conflicts, lowest, below = sides.conflicts, search.lowest, search.parent_edge[search.tail[edge]]
    for column in range(4):
        conflicts[-1, column] = NONE
    while top > sides.stack_bottom[edge]:
        top -= 1
        if conflicts[top, _LEFT] != NONE and conflicts[top, _RIGHT] != NONE:
            return NONE
        full = _LEFT if conflicts[top, _LEFT] != NONE else _RIGHT
        if lowest[conflicts[top, full]] > lowest[below]:
            _extend_interval(sides, _RIGHT, top, full)
        else:
            sides.follows[conflicts[top, full]] = sides.lowest_edge[below]
    while top > 0:
        left_high, right_high = conflicts[top - 1, _LEFT + _HIGH], conflicts[top - 1, _RIGHT + _HIGH]
        left_crosses = left_high != NONE and lowest[left_high] > lowest[edge]
        right_crosses = right_high != NONE and lowest[right_high] > lowest[edge]
        if left_crosses and right_crosses:
            return NONE
        if not (left_crosses or right_crosses):
            break
        top -= 1
        _extend_interval(sides, _RIGHT, top, _RIGHT if left_crosses else _LEFT)
        _extend_interval(sides, _LEFT, top, _LEFT if left_crosses else _RIGHT)
    for column in range(4):
        conflicts[top, column] = conflicts[-1, column]
    return top + int(conflicts[top, _LEFT] != NONE or conflicts[top, _RIGHT] != NONE)


@inner_kernel
def _extend_interval(sides: _Sides, side: int, row: int, column: int) -> None:
    """Put an interval of the stack below one side of the conflict that is being put together."""
    conflicts = sides.conflicts
    if conflicts[row, column] != NONE:
        if conflicts[-1, side] == NONE:
            conflicts[-1, side + _HIGH] = conflicts[row, column + _HIGH]
        sides.follows[conflicts[-1, side]] = conflicts[row, column + _HIGH]
        conflicts[-1, side] = conflicts[row, column]


@inner_kernel
def _leave_subtree(search: _Orientation, sides: _Sides, edge: int, top: int) -> int:
    """Take the back edges that end at the tail of this tree edge off the stack; return its new height."""
    conflicts, vertex = sides.conflicts, search.tail[edge]
    while top > 0:
        left, right = conflicts[top - 1, _LEFT], conflicts[top - 1, _RIGHT]
        if (left != NONE and search.head[left] != vertex) or (right != NONE and search.head[right] != vertex):
            break
        sides.side[left] = -1
        top -= 1
    if top == 0:
        return top
    conflict = conflicts[top - 1]
    for low in range(_LEFT, _RIGHT + 1, _RIGHT):
        while conflict[low + _HIGH] != NONE and search.head[conflict[low + _HIGH]] == vertex:
            conflict[low + _HIGH] = sides.follows[conflict[low + _HIGH]]
        if conflict[low + _HIGH] == NONE and conflict[low] != NONE:
            sides.follows[conflict[low]], sides.side[conflict[low]] = conflict[_RIGHT - low], -1
            conflict[low] = NONE
    if search.lowest[edge] < search.height[vertex]:
        # A tree edge is on the side of its highest return edge.
        left, right = conflict[_LEFT + _HIGH], conflict[_RIGHT + _HIGH]
        is_left = left != NONE and (right == NONE or search.lowest[left] > search.lowest[right])
        sides.follows[edge] = left if is_left else right
    return top


def _faces(search: _Orientation, sides: _Sides, kept: Flags) -> Integers:
    """Return the two faces at each kept edge, numbered from 0."""
    clockwise = _clockwise_ends(search, sides, kept)
    face, count = [-1] * len(clockwise), 0
    for end in np.flatnonzero(kept.repeat(2)).tolist():
        count += face[end] < 0
        while face[end] < 0:
            face[end], end = count - 1, clockwise[end ^ 1]
    return np.array(face, dtype=np.int64).reshape(-1, 2)[kept]


def _clockwise_ends(search: _Orientation, sides: _Sides, kept: Flags) -> list[int]:
    """For each end of an edge (2e at e's tail, 2e + 1 at its head), return the next around its vertex."""
    side, follows = sides.side.copy(), sides.follows.copy()
    side[NONE], follows[NONE] = 1, NONE
    while (follows != NONE).any():
        side, follows = side * side[follows], follows[follows]
    edges = np.flatnonzero(kept)
    outgoing: list[list[int]] = [[] for _ in search.height]
    head, tail, parent_edge = search.head.tolist(), search.tail.tolist(), search.parent_edge.tolist()
    for edge in edges[np.argsort((side * search.nesting)[edges], kind="stable")].tolist():
        outgoing[tail[edge]].append(edge)
    # A back edge arrives beside the tree edge by which the search last left its head.
    around = [[] if edge < 0 else [2 * edge + 1] for edge in parent_edge]
    left_of, right_of = [0] * len(around), [0] * len(around)
    waiting = [edge for root in np.flatnonzero(search.height == 0) for edge in reversed(outgoing[root])]
    while waiting:
        edge = waiting.pop()
        one, other = tail[edge], head[edge]
        around[one].append(2 * edge)
        if parent_edge[other] == edge:
            left_of[one], right_of[one] = len(around[one]) - 1, len(around[one])
            waiting += reversed(outgoing[other])
        elif side[edge] > 0:
            around[other].insert(right_of[other], 2 * edge + 1)
        else:
            around[other].insert(left_of[other], 2 * edge + 1)
            right_of[other] += 1
    clockwise = [0] * (2 * len(kept))
    for ends in around:
        for index, end in enumerate(ends):
            clockwise[ends[index - 1]] = end
    return clockwise
