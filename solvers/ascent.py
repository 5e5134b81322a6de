"""Subgradient ascent on the vertex penalties of a 1-tree.

Plain ascent moves one vertex at a time, and stalls on clustered points, where a whole cluster's penalties
must rise together by far more than its own edges weigh. So here every cluster of the single-linkage
hierarchy takes a step too, in proportion to the gap around it.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from tspbench.instances.arrays import Floats, Integers, Weights
from tspbench.instances.compiled import kernel
from tspbench.solvers.greedy import greedy
from tspbench.solvers.neighbours import distinct_edges, nearest_neighbours, neighbour_edges, tour_edges
from tspbench.solvers.one_tree import OneTree, lower_bound, minimum_one_tree
from tspbench.solvers.sparse_one_tree import SparseGraph, sparse_graph, sparse_one_tree
from tspbench.solvers.union_find import find_root

_NEIGHBOURS = 4
_FIRST_STEP = 0.1
_DECAY = 0.8
_ROUNDS = 24
_MOMENTUM = 0.7
_MEMORY = 0.95


class _Clusters(NamedTuple):
    """Vertices first, then the unions of the hierarchy; a parent always comes after its children."""

    parent: Integers
    stride: Floats  # the scale of the cluster's steps
    trend: Floats  # running mean of its excess degree
    spread: Floats  # running mean of the square of that


def best_one_tree(weights: Weights, steps_a_round: int, deadline: float = math.inf) -> OneTree:
    """Return the 1-tree with the highest bound found by `deadline`, a reading of `time.monotonic`.

    Steps see only a few promising edges. After each round the true minimum 1-tree gives a valid bound, and
    shows which edges were missing.
    """
    size = len(weights)
    penalties = np.zeros(size)
    best = tree = minimum_one_tree(weights, penalties)
    if time.monotonic() >= deadline:
        return best
    clusters, highest = _clusters(weights, tree), lower_bound(tree)
    # With a tour among the edges, the penalties cannot grow without end.
    edges, step = tour_edges(greedy(weights)), _FIRST_STEP
    for _ in range(_ROUNDS):
        if time.monotonic() >= deadline or np.all(np.bincount(tree.edges.ravel()) == 2):
            break
        near = neighbour_edges(nearest_neighbours(weights, _NEIGHBOURS, tree.penalties))
        edges = distinct_edges(size, edges, tree.edges, near)
        peak = penalties.copy()
        graph = sparse_graph(weights, edges)
        _climb(graph, clusters, penalties, peak, np.empty(2 * size - 1), step, steps_a_round)
        tree = minimum_one_tree(weights, peak)
        if (bound := lower_bound(tree)) > highest:
            best, highest = tree, bound
        step *= _DECAY
    return best


def _clusters(weights: Weights, tree: OneTree) -> _Clusters:
    size = len(weights)
    parent, height = np.arange(2 * size - 1), np.zeros(2 * size - 1)
    order = np.argsort(tree.costs, kind="stable")
    _link(tree.edges[order], tree.costs[order], parent, height, parent.copy())
    stride = height[parent] - height
    near = np.take_along_axis(weights, nearest_neighbours(weights, 5), axis=1)
    typical = math.fsum(near[:, 1].tolist()) / size
    local = np.minimum(near[:, -1] - near[:, 0], 4 * np.maximum(near[:, 1], typical))
    stride[:size] = local + 0.1 * math.fsum(local.tolist()) / size
    return _Clusters(parent, stride, np.zeros_like(stride), np.ones_like(stride))


@kernel
def _link(edges: Integers, costs: Floats, parent: Integers, height: Floats, leader: Integers) -> None:
    union = len(edges)
    for index in range(len(edges)):
        one, other = find_root(leader, edges[index, 0]), find_root(leader, edges[index, 1])
        if one != other:
            parent[one] = parent[other] = leader[one] = leader[other] = union
            height[union] = costs[index]
            union += 1


@kernel
def _climb(
    graph: SparseGraph, clusters: _Clusters, penalties: Floats, peak: Floats, moves: Floats, step: float,
    count: int,
) -> None:  # fmt: skip
    """Take `count` steps, and leave the best penalties met in `peak`."""
    size, highest = len(penalties), -np.inf
    for _ in range(count):
        bound = sparse_one_tree(graph, penalties)
        if bound > highest:
            highest = bound
            for vertex in range(size):
                peak[vertex] = penalties[vertex]
        for cluster in range(len(moves)):
            moves[cluster] = graph.degree[cluster] - 2 if cluster < size else 0
        for cluster in range(len(moves) - 1):
            excess = moves[cluster]
            moves[clusters.parent[cluster]] += excess
            trend = _MOMENTUM * clusters.trend[cluster] + (1 - _MOMENTUM) * excess
            spread = _MEMORY * clusters.spread[cluster] + (1 - _MEMORY) * excess * excess
            clusters.trend[cluster], clusters.spread[cluster] = trend, spread
            moves[cluster] = step * clusters.stride[cluster] * trend / math.sqrt(spread + 0.1)
        for cluster in range(len(moves) - 2, -1, -1):
            moves[cluster] += moves[clusters.parent[cluster]]
        for vertex in range(size):
            penalties[vertex] += moves[vertex]
