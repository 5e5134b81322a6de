"""Minimum 1-trees: a spanning tree of all vertices but 0, and the two lightest edges at 0.

Every tour is a 1-tree, so the minimum one is a lower bound. That stays true when each vertex has a penalty,
added to all its edges and taken off twice at the end (Held and Karp, 1970).
"""

import math
import sys
import time
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.bounds.plane_one_tree import fill_spanning_tree
from tspbench.solvers.primitives.kd_tree import KdTree
from tspbench.solvers.primitives.kernels import inner_kernel
from tspbench.solvers.primitives.neighbours import choose_lowest
from tspbench.solvers.primitives.weights import SearchableWeights, edge_weights


class OneTree(NamedTuple):
    """A 1-tree that is minimal under the given vertex penalties."""

    # The two edges at vertex 0, lighter first. From a matrix the others are (vertex, parent) rows, every
    # parent before its children.
    edges: Integers
    costs: Floats  # of those edges, with the penalties
    penalties: Floats


def minimum_one_tree(weights: SearchableWeights, penalties: Floats) -> OneTree:
    """Return the lightest 1-tree when each edge costs its weight plus the penalties of its two ends."""
    tree = one_tree_in_time(weights, penalties, math.inf)
    assert tree is not None
    return tree


def one_tree_in_time(weights: SearchableWeights, penalties: Floats, deadline: float) -> OneTree | None:
    """Return `minimum_one_tree`, or None if `deadline`, a reading of `time.monotonic`, comes first."""
    size = len(penalties)
    edges, others = np.zeros((size, 2), dtype=np.int64), np.arange(1, size)
    if isinstance(weights, KdTree):
        if not fill_spanning_tree(weights, penalties, edges[2:], deadline):
            return None
    elif time.monotonic() < deadline:
        distance, parent = np.full(size, np.inf), np.ones(size, dtype=np.int64)
        _grow_spanning_tree(weights, penalties, edges, np.arange(2, size), distance, parent)
    else:
        return None
    from_zero = edge_weights(weights, np.zeros_like(others), others) + (penalties[0] + penalties[1:])
    edges[:2, 1] = 1 + np.argsort(from_zero, kind="stable")[:2]
    one, other = edges.T
    return OneTree(
        edges, edge_weights(weights, one, other) + (penalties[one] + penalties[other]), penalties.copy()
    )


def lower_bound(tree: OneTree) -> float:
    """Return the tree's bound, less the most that rounding the penalised costs can have added."""
    bound = math.fsum([*tree.costs.tolist(), *(-2 * tree.penalties).tolist()])
    magnitude = abs(bound) + math.fsum(np.abs(tree.penalties).tolist())
    return max(0.0, bound - 4 * sys.float_info.epsilon * magnitude)


def alpha_nearest(weights: Weights, tree: OneTree, count: int) -> Integers:
    """Return for each vertex the neighbours whose edge, if forced in, adds least to the tree.

    Unlike the nearest neighbours, these include the few edges between clusters (Helsgaun, 2000).
    """
    size = len(weights)
    neighbours = np.empty((size, min(count, size - 1)), dtype=np.int64)
    row_of = np.zeros(size, dtype=np.int64)
    row_of[tree.edges[2:, 0]] = np.arange(2, size)
    _fill_alpha_nearest(weights, tree, row_of, neighbours, np.empty(size), np.zeros(size, dtype=np.int64))
    return neighbours


@kernel
def _grow_spanning_tree(
    weights: Weights,
    penalties: Floats,
    edges: Integers,
    outside: Integers,
    distance: Floats,
    parent: Integers,
) -> None:
    """Prim's algorithm from vertex 1. `outside` stays in rising order, so that rows are read in order."""
    newest = 1
    for row in range(2, len(weights)):
        count, nearest, least = len(weights) - row, 0, np.inf
        for index in range(count):
            vertex = outside[index]
            cost = weights[newest, vertex] + (penalties[newest] + penalties[vertex])
            if cost <= distance[vertex]:
                distance[vertex], parent[vertex] = cost, newest
            if distance[vertex] < least:
                nearest, least = index, distance[vertex]
        newest = outside[nearest]
        edges[row, 0], edges[row, 1] = newest, parent[newest]
        for index in range(nearest, count - 1):
            outside[index] = outside[index + 1]


@kernel
def _fill_alpha_nearest(
    weights: Weights, tree: OneTree, row_of: Integers, neighbours: Integers, keys: Floats, seen: Integers
) -> None:
    size = len(weights)
    for vertex in range(size):
        # An edge that is forced in replaces the heaviest on the tree's path between its ends; or, at vertex
        # 0, the heavier of the two edges there.
        _heaviest_on_paths(tree, row_of, vertex, keys, seen)
        for other in range(size):
            replaced = keys[other] if vertex > 0 and other > 0 else tree.costs[1]
            keys[other] = weights[vertex, other] + (tree.penalties[vertex] + tree.penalties[other]) - replaced
        choose_lowest(keys, vertex, neighbours[vertex])


@inner_kernel
def _heaviest_on_paths(tree: OneTree, row_of: Integers, vertex: int, keys: Floats, seen: Integers) -> None:
    """Set `keys` to the cost of the heaviest edge on the tree's path from `vertex` to each other vertex.

    The ancestors of `vertex` come first, and are marked in `seen`. Every other path ends with the edge from
    a parent, whose own path is known by then.
    """
    size = len(keys)
    keys[vertex], below = -np.inf, vertex
    seen[vertex] = vertex
    while below > 1:
        above = tree.edges[row_of[below], 1]
        keys[above], seen[above] = max(keys[below], tree.costs[row_of[below]]), vertex
        below = above
    for row in range(2, size):
        if seen[tree.edges[row, 0]] != vertex:
            keys[tree.edges[row, 0]] = max(keys[tree.edges[row, 1]], tree.costs[row])
