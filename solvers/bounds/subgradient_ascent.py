"""Subgradient ascent on the vertex penalties of a 1-tree (Held and Karp, 1971).

A step raises the penalties of vertices with more than two edges in the tree, and lowers those of leaves.
Plain ascent treats each vertex alone. It stalls on clustered points, where a whole cluster's penalties must
rise together by far more than its own edges weigh. So here every cluster of the single-linkage hierarchy
takes a step too, in proportion to the gap that separates it from the rest.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour
from tspbench.base.kernel import kernel
from tspbench.solvers.bounds.one_tree import OneTree, lower_bound, minimum_one_tree, one_tree_in_time
from tspbench.solvers.bounds.sparse_one_tree import SparseGraph, sparse_graph, sparse_one_tree
from tspbench.solvers.construction.greedy import greedy
from tspbench.solvers.primitives.kd_tree import KdTree
from tspbench.solvers.primitives.kernels import inner_kernel
from tspbench.solvers.primitives.neighbours import (
    distinct_edges,
    nearest_neighbours,
    neighbour_edges,
    quadrant_neighbours,
    tour_edges,
)
from tspbench.solvers.primitives.union_find import find_root
from tspbench.solvers.primitives.weights import SearchableWeights, edge_weights, size_of

_NEIGHBOURS = 4
_FIRST_STEP = 0.06
# Over all rounds, the step shrinks by about e to this power.
_TOTAL_DECAY = 5.0
# A round that lifts the bound by more than this factor is not counted, and leaves the step as it is.
_STILL_RISING = 1.002
# The share of its old value that each of a cluster's two running means keeps at a step.
_MOMENTUM = 0.7
_SQUARE_MOMENTUM = 0.95


class _Clusters(NamedTuple):
    """Vertices first, then the unions of the hierarchy; a parent always comes after its children."""

    parent: Integers
    step_scale: Floats  # the scale of the cluster's steps
    mean_excess: Floats  # running mean of the sum of degree - 2 over its vertices
    mean_square: Floats  # running mean of the square of that sum


def best_one_tree(
    weights: SearchableWeights,
    rounds: int,
    steps_per_round: int,
    deadline: float = math.inf,
    tour: Tour | None = None,
) -> OneTree:
    """Return the 1-tree with the highest bound found by `deadline`, a reading of `time.monotonic`.

    Steps see only a few promising edges. After each round the true minimum 1-tree gives a valid bound, and
    shows which edges were missing. Any `tour` will do; the default is the greedy one.
    """
    size = size_of(weights)
    penalties = np.zeros(size)
    best = tree = minimum_one_tree(weights, penalties)
    if rounds == 0 or time.monotonic() >= deadline:
        return best
    clusters, highest = _clusters(weights, tree), lower_bound(tree)
    # With a tour among the edges, the penalties cannot grow without end.
    edges, step = tour_edges(greedy_tour(weights) if tour is None else tour), _FIRST_STEP
    # A quotient stands in for exp(-_TOTAL_DECAY / rounds), whose last bit may differ between machines.
    decay, rounds_left = rounds / (rounds + _TOTAL_DECAY), rounds
    for done in range(3 * rounds):
        if rounds_left == 0 or time.monotonic() >= deadline:
            break
        # A k-d tree's neighbours do not depend on the penalties, so they are listed only once.
        new = tree.edges if done > 0 and isinstance(weights, KdTree) else promising_edges(weights, tree)
        edges = distinct_edges(size, edges, new)
        best_penalties = penalties.copy()
        graph = sparse_graph(weights, edges)
        _ascend(graph, clusters, penalties, best_penalties, np.empty(2 * size - 1), step, steps_per_round)
        if (latest := one_tree_in_time(weights, best_penalties, deadline)) is None:
            break
        tree = latest
        if (bound := lower_bound(tree)) <= highest * _STILL_RISING:
            step, rounds_left = step * decay, rounds_left - 1
        if bound > highest:
            best, highest = tree, bound
        if np.bincount(tree.edges.ravel()).max() == 2:
            break  # the tree is a tour, so no bound is higher
    return best


def greedy_tour(weights: SearchableWeights) -> Tour:
    """Return the greedy tour; of a k-d tree, in the tree's numbering."""
    return greedy(weights.plane if isinstance(weights, KdTree) else weights)


def promising_edges(weights: SearchableWeights, tree: OneTree) -> Integers:
    """Return the tree's edges and a few more at each vertex, some of them twice."""
    if not isinstance(weights, KdTree):
        return np.concatenate(
            (tree.edges, neighbour_edges(nearest_neighbours(weights, _NEIGHBOURS, tree.penalties)))
        )
    near = neighbour_edges(
        np.hstack((nearest_neighbours(weights, _NEIGHBOURS), quadrant_neighbours(weights, 1)))
    )
    return np.concatenate((tree.edges, near[near[:, 1] >= 0]))


def _clusters(weights: SearchableWeights, tree: OneTree) -> _Clusters:
    """Return the single-linkage hierarchy of the tree, with the scale of each cluster's steps."""
    size = size_of(weights)
    parent, height = np.arange(2 * size - 1), np.zeros(2 * size - 1)
    order = np.argsort(tree.costs, kind="stable")
    _build_hierarchy(tree.edges[order], tree.costs[order], parent, height, parent.copy())
    step_scale = height[parent] - height
    # A single vertex's scale is the range of its five lightest edges, which ignores any amount that all its
    # edges share. The cap keeps very heavy edges from inflating it, and the added tenth of the mean lets a
    # vertex move even if those five edges are equal.
    near = edge_weights(weights, *neighbour_edges(nearest_neighbours(weights, 5)).T).reshape(size, -1)
    typical = math.fsum(near[:, 1].tolist()) / size
    local = np.minimum(near[:, -1] - near[:, 0], 4 * np.maximum(near[:, 1], typical))
    step_scale[:size] = local + 0.1 * (math.fsum(local.tolist()) / size or typical)
    return _Clusters(parent, step_scale, np.zeros_like(step_scale), np.ones_like(step_scale))


@kernel
def _build_hierarchy(
    edges: Integers, costs: Floats, parent: Integers, height: Floats, leader: Integers
) -> None:
    """Merge clusters along the `edges`, cheapest first. A union's `height` is the cost of its edge."""
    union = len(edges)
    for index in range(len(edges)):
        one, other = find_root(leader, edges[index, 0]), find_root(leader, edges[index, 1])
        if one != other:
            parent[one] = parent[other] = leader[one] = leader[other] = union
            height[union] = costs[index]
            union += 1


@kernel
def _ascend(
    graph: SparseGraph,
    clusters: _Clusters,
    penalties: Floats,
    best_penalties: Floats,
    moves: Floats,
    step: float,
    count: int,
) -> None:
    """Take `count` steps, and leave the best penalties met in `best_penalties`."""
    size, highest = len(penalties), -np.inf
    for _ in range(count):
        bound = sparse_one_tree(graph, penalties)
        if bound > highest:
            highest = bound
            for vertex in range(size):
                best_penalties[vertex] = penalties[vertex]
        _compute_moves(clusters, graph.degree, moves, step)
        for vertex in range(size):
            penalties[vertex] += moves[vertex]


@inner_kernel
def _compute_moves(clusters: _Clusters, degree: Integers, moves: Floats, step: float) -> None:
    """Sum the excess degrees up the hierarchy, turn them into moves, and sum those down to the vertices."""
    for cluster in range(len(moves)):
        moves[cluster] = degree[cluster] - 2 if cluster < len(degree) else 0
    for cluster in range(len(moves) - 1):
        excess = moves[cluster]
        moves[clusters.parent[cluster]] += excess
        mean_excess = _MOMENTUM * clusters.mean_excess[cluster] + (1 - _MOMENTUM) * excess
        mean_square = (
            _SQUARE_MOMENTUM * clusters.mean_square[cluster] + (1 - _SQUARE_MOMENTUM) * excess * excess
        )
        clusters.mean_excess[cluster], clusters.mean_square[cluster] = mean_excess, mean_square
        moves[cluster] = step * clusters.step_scale[cluster] * mean_excess / math.sqrt(mean_square + 0.1)
    for cluster in range(len(moves) - 2, -1, -1):
        moves[cluster] += moves[clusters.parent[cluster]]
