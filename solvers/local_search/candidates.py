"""Choosing the few edges at each vertex that a search may add.

Most are those of least α. Within a cluster none of these may lead out of it, so each vertex also gets edges
that *spread* in different directions.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.local_search.alpha_values import WeighedEdges, ascend, penalised_tree
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch, search_among
from tspbench.solvers.primitives.frontier import SETTLED, nearest_unsettled
from tspbench.solvers.primitives.kd_tree import KdTree
from tspbench.solvers.primitives.kernels import NONE
from tspbench.solvers.primitives.neighbours import (
    distinct_edges,
    nearest_neighbours,
    neighbour_edges,
    quadrant_neighbours,
    tour_edges,
)
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.weights import SearchableWeights, edge_weights

_LEVELLING_ROUNDS = 12


class Breadth(NamedTuple):
    """How much work goes into the candidates, and how many there are."""

    nearest: int  # the edges to so many nearest neighbours get an α-value
    layers: int  # so do four edges that spread for each of so many layers
    ascent_steps: int
    by_alpha: int  # each vertex gets so many candidates of least α
    most: int  # the nearest edges that spread fill its candidates up to so many


def prepare_search(
    graph: SearchableWeights, tour: Tour, breadth: Breadth, seconds: float = math.inf
) -> LinKernighanSearch:
    """Return a search with its candidates. The ascent of the penalties takes at most about `seconds`."""
    size, near = len(tour), nearest_neighbours(graph, breadth.nearest)
    weights: AnyWeights
    if isinstance(graph, KdTree):
        weights, spread = graph.plane, quadrant_neighbours(graph, breadth.layers)
    else:
        weights, spread = graph, np.full((size, 4 * breadth.layers), NONE)
        _fill_spread(graph, spread, breadth.layers, np.empty(size))
    edges = _weighed(weights, size, tour_edges(tour), neighbour_edges(near), neighbour_edges(spread))
    costs, penalties = edge_weights(weights, *neighbour_edges(near).T).reshape(near.shape), np.zeros(size)
    if not isinstance(graph, KdTree):
        levelled = _levelling_penalties(near, costs)
        near = nearest_neighbours(graph, breadth.nearest, levelled)
        edges = _weighed(weights, size, edges.ends, neighbour_edges(near))
        if penalised_tree(edges, levelled).bound > penalised_tree(edges, penalties).bound:
            costs, penalties = np.take_along_axis(graph, near, axis=1) + levelled[near], levelled
    penalties = ascend(
        edges, penalties, _step_scales(costs), breadth.ascent_steps, time.monotonic() + seconds
    )
    chosen, least = np.full((size, breadth.most), NONE), np.full((size, breadth.by_alpha), np.inf)
    _choose_least(edges.ends, penalised_tree(edges, penalties).alphas, least, chosen)
    _add_new(np.ascontiguousarray(spread[:, :: breadth.layers]), chosen)
    return search_among(weights, chosen, penalties)


def _weighed(weights: AnyWeights, size: int, *groups: Integers) -> WeighedEdges:
    ends = distinct_edges(size, *(group[group[:, 1] != NONE] for group in groups))
    return WeighedEdges(ends, edge_weights(weights, ends[:, 0], ends[:, 1]))


def _levelling_penalties(near: Integers, near_weights: Floats) -> Floats:
    """Return penalties under which each vertex's second lightest edge costs about nothing.

    Where a few vertices are near to all others, these show which edges are truly light.
    """
    penalties = np.zeros(len(near))
    for _ in range(_LEVELLING_ROUNDS):
        penalties = (penalties - np.sort(near_weights + penalties[near], axis=1)[:, 1]) / 2
    return penalties


def _step_scales(near_weights: Floats) -> Floats:
    """Return the range of each vertex's lightest edges, and a little more in case these are equal."""
    ranges = near_weights[:, :5].max(axis=1) - near_weights[:, 0]
    typical = float(np.sort(ranges)[3 * len(ranges) // 4])
    scales: Floats = np.minimum(ranges, 20 * typical) + typical / 4
    return scales


@kernel
def _fill_spread(weights: Weights, spread: Integers, layers: int, keys: Floats) -> None:
    """Do for a matrix what quadrants do for points: take the nearest vertex that no earlier choice hides.

    A choice hides the vertices that are nearer to it than to the vertex itself. Each layer makes four such
    choices among the vertices that are left. A vertex in the very same place would hide nothing, and is not
    taken.
    """
    for vertex in range(len(weights)):
        row = weights[vertex]
        for layer in range(layers):
            for other in range(len(row)):
                keys[other] = row[other] if row[other] > 0 else SETTLED
            for taken in spread[vertex]:
                keys[vertex if taken == NONE else taken] = SETTLED
            for column in range(layer, spread.shape[1], layers):
                chosen = nearest_unsettled(keys)
                if keys[chosen] == SETTLED:
                    break
                spread[vertex, column] = chosen
                for other in range(len(row)):
                    key = keys[other]
                    keys[other] = SETTLED if weights[chosen, other] < key else key


@kernel
def _choose_least(ends: Integers, alphas: Floats, least: Floats, chosen: Integers) -> None:
    """Give each vertex as many neighbours of least α as `least`, which gets those values, has columns."""
    for edge in range(len(ends)):
        for side in range(2):
            vertex, index = ends[edge, side], least.shape[1] - 1
            if alphas[edge] < least[vertex, index]:
                while index and least[vertex, index - 1] > alphas[edge]:
                    least[vertex, index] = least[vertex, index - 1]
                    chosen[vertex, index] = chosen[vertex, index - 1]
                    index -= 1
                least[vertex, index], chosen[vertex, index] = alphas[edge], ends[edge, 1 - side]


@kernel
def _add_new(more: Integers, chosen: Integers) -> None:
    """Add the vertices in each row of `more` to that of `chosen`, while it has room and lacks them."""
    for vertex in range(len(chosen)):
        for other in more[vertex]:
            for index in range(chosen.shape[1]):
                if chosen[vertex, index] in (other, NONE):
                    chosen[vertex, index] = other
                    break
