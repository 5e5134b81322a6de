"""Steps 3.4 and 4 of path matching Christofides: from matched pairs to vertex-disjoint paths."""

from typing import NamedTuple

from tspbench.base.arrays import Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NO, NONE, YES, ZERO, filled, inner_kernel
from tspbench.solvers.primitives.shortest_paths import shortest_path
from tspbench.solvers.primitives.spanning_tree import Tree, children_of, preorder, reroot


class DisjointPaths(NamedTuple):
    """Vertex-disjoint paths: slots 2v and 2v + 1 hold the neighbours of v, the first filled first."""

    neighbours: Integers
    # How many edges of the path matching the step to that neighbour stands for: 1 or 2.
    spans: Integers


@kernel
def forest_of_paths(weights: Weights, mates: Integers) -> Tree:
    """Return the shortest paths between mates as a forest whose odd vertices are the matched ones.

    With zero weights or rounding, paths can share edges or close cycles. Any spanning forest of them still
    has exactly one set of edges with the right degrees, and it weighs no more.
    """
    forest = filled(len(weights), NONE)
    for source in range(len(weights)):
        if mates[source] > source:
            predecessors, vertex = shortest_path(weights, source, mates[source]), mates[source]
            while vertex != source:
                _join_if_apart(forest, vertex, predecessors[vertex])
                vertex = predecessors[vertex]
    _drop_even_branches(forest, mates)
    return forest


@inner_kernel
def _join_if_apart(forest: Tree, vertex: int, other: int) -> None:
    """Add the edge, unless its ends are in the same tree already."""
    reroot(forest, vertex)
    root = other
    while forest[root] != NONE:
        root = forest[root]
    if root != vertex:
        forest[vertex] = other


@kernel
def _drop_even_branches(forest: Tree, mates: Integers) -> None:
    """Remove each edge that has an even number of matched vertices below it."""
    order, matched_below = preorder(forest, children_of(forest)), filled(len(forest), ZERO)
    for index in range(len(forest) - 1, -1, -1):
        vertex = order[index]
        if (matched_below[vertex] + (mates[vertex] != NONE)) % 2:
            matched_below[forest[vertex]] += 1
        else:
            forest[vertex] = NONE


@kernel
def disjoint_paths(forest: Tree) -> DisjointPaths:
    """Split the forest into paths, such that each vertex stays on one and all others through it skip it.

    A vertex stays on the path that comes from its parent, which ends there if the vertex has odd degree. Its
    remaining children are joined in pairs by edges that skip it. Only edges to children are ever paired, so
    no edge takes part in two skips, and the weight grows by a factor of at most β.
    """
    children = children_of(forest)
    paths = DisjointPaths(filled(2 * len(forest), NONE), filled(2 * len(forest), ZERO))
    for vertex in range(len(forest)):
        child, count = children.first[vertex], 0
        while child != NONE:
            child, count = children.sibling[child], count + 1
        # A root has no path from a parent, so at even degree it stays on the path between two children.
        is_even_root = forest[vertex] == NONE and count > 0 and count % 2 == 0
        kept = 2 if is_even_root else count % 2
        child = children.first[vertex]
        for _ in range(kept):
            _connect(paths, vertex, child, NO)
            child = children.sibling[child]
        while child != NONE:
            _connect(paths, child, children.sibling[child], YES)
            child = children.sibling[children.sibling[child]]
    return paths


@inner_kernel
def _connect(paths: DisjointPaths, one: int, other: int, skipping: bool) -> None:
    for vertex, neighbour in ((one, other), (other, one)):
        slot = 2 * vertex + (paths.neighbours[2 * vertex] != NONE)
        paths.neighbours[slot], paths.spans[slot] = neighbour, 1 + skipping


@inner_kernel
def step_along(paths: DisjointPaths, vertex: int, previous: int) -> tuple[int, int]:
    """Return the vertex after `vertex`, or `NONE` at the end of the path, and the span of that step."""
    slot = 2 * vertex + (paths.neighbours[2 * vertex] == previous)
    return paths.neighbours[slot], paths.spans[slot]


@kernel
def opposite_ends(paths: DisjointPaths) -> Integers:
    """Return the other end for each end of a path, and `NONE` for all other vertices."""
    ends = filled(len(paths.neighbours) // 2, NONE)
    for start in range(len(ends)):
        if paths.neighbours[2 * start] != NONE and paths.neighbours[2 * start + 1] == NONE:
            previous, vertex = start, paths.neighbours[2 * start]
            while vertex != NONE:
                following, _ = step_along(paths, vertex, previous)
                previous, vertex = vertex, following
            ends[start] = previous
    return ends
