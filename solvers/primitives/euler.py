"""Euler walks (Hierholzer, 1873) through a spanning tree and a matching of its odd vertices."""

from typing import NamedTuple

from tspbench.base.arrays import Integers, Tour
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NONE, ZERO, copied, filled, inner_kernel
from tspbench.solvers.primitives.spanning_tree import Children, Tree, children_of


class EulerWalk(NamedTuple):
    """A closed walk, its start not repeated; `matched[i]` is 1 if it leaves `vertices[i]` by the matching.

    A pair of vertices can be joined in both the tree and the matching, so the pair alone would not tell.
    """

    vertices: Integers
    matched: Integers


class _UnusedEdges(NamedTuple):
    """The edges still to walk: each vertex's parent and mate until used, and its children to try."""

    parents: Integers
    mates: Integers
    children: Children


@kernel
def euler_walk(tree: Tree, mates: Integers, matching_first: bool) -> EulerWalk:
    """Return Hierholzer's walk, which takes neighbours in rising order and starts at vertex 0.

    With `matching_first` it takes a matching edge whenever it can, and starts at the lowest vertex with one.
    """
    size = len(tree)
    steps, start = size - 1, NONE
    for vertex in range(size - 1, -1, -1):
        steps += mates[vertex] > vertex
        start = vertex if mates[vertex] != NONE or not matching_first else start
    unused = _UnusedEdges(copied(tree), copied(mates), children_of(tree))
    walk = EulerWalk(filled(steps, NONE), filled(steps, ZERO))
    # The open trail grows from the front of the same arrays that the finished walk fills from the back.
    vertex, depth = start, 0
    while steps:
        following, matched = _take_edge(unused, vertex, matching_first)
        if following != NONE:
            walk.vertices[depth], walk.matched[depth] = vertex, matched
            vertex, depth = following, depth + 1
        else:
            depth, steps = depth - 1, steps - 1
            vertex = walk.vertices[depth]
            walk.vertices[steps], walk.matched[steps] = vertex, walk.matched[depth]
    return walk


@inner_kernel
def _take_edge(unused: _UnusedEdges, vertex: int, matching_first: bool) -> tuple[int, bool]:
    """Use up the next edge at `vertex`; return its other end, or `NONE`, and whether it is the matching's."""
    child = unused.children.first[vertex]
    while child != NONE and unused.parents[child] == NONE:
        child = unused.children.sibling[child]
    unused.children.first[vertex] = child
    parent, mate = unused.parents[vertex], unused.mates[vertex]
    parent_is_lower = parent != NONE and parent < child
    lowest = parent if child == NONE or parent_is_lower else child
    if mate != NONE and (matching_first or lowest == NONE or mate < lowest):
        unused.mates[vertex] = unused.mates[mate] = NONE
        return mate, True
    unused.parents[vertex if lowest == parent else child] = NONE
    return lowest, False


@kernel
def shortcut(visits: Integers, size: int) -> Tour:
    """Return the tour that keeps the first visit of each vertex, rotated to start at vertex 0.

    Entries of `visits` that are `NONE` are passed over. Every vertex must have a visit.
    """
    order, seen, count, start = filled(size, NONE), filled(size, ZERO), 0, 0
    for vertex in visits:
        if vertex != NONE and not seen[vertex]:
            order[count], seen[vertex] = vertex, 1
            start = count if vertex == 0 else start
            count += 1
    tour = filled(size, NONE)
    for position in range(size):
        tour[position] = order[start + position - size]
    return tour
