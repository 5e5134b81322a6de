"""Nearest, farthest and random insertion (Rosenkrantz, Stearns and Lewis, 1977).

From vertex 0, each puts one vertex after another into the tour, where it adds least. They differ only in the
order of the vertices, and take O(n²) time. On a symmetric metric graph the tour is within ⌈log₂ n⌉ + 1 of the
optimum, and that of nearest insertion within 2; on others nothing is guaranteed.
"""

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import ZERO, filled, filled_floats, inner_kernel, numbered
from tspbench.solvers.primitives.random_numbers import random_below, random_state

NEAREST, FARTHEST = -1.0, 1.0


def nearest_insertion(weights: Weights) -> Tour:
    """Always insert the vertex that is nearest to the tour."""
    return insert_in_order(weights, weights, order_by_distance(without_hub(weights), NEAREST))


def farthest_insertion(weights: Weights) -> Tour:
    """Always insert the vertex that is farthest from the tour."""
    return insert_in_order(weights, weights, order_by_distance(without_hub(weights), FARTHEST))


def random_insertion(weights: Weights, seed: int = 0) -> Tour:
    """Insert the vertices in a random order, which is the same for a seed on every machine."""
    return insert_in_order(weights, weights, random_order(len(weights), random_state(seed)))


def without_hub(distances: Weights) -> Floats:
    """Return the distances with vertex 0 infinitely far away, if it is at distance 0 from all others.

    That is so for the hub of an open path (see `variants.py`), and would make all vertices equally near.
    """
    if distances[0].any():
        return distances
    return np.vstack((np.full(len(distances), np.inf), distances[1:]))


@kernel
def order_by_distance(weights: Weights, sign: float) -> Integers:
    """Return vertex 0, and then always the one `NEAREST` to or `FARTHEST` from all those before it."""
    size = len(weights)
    order, left, distance = filled(size, ZERO), numbered(size), filled_floats(size, np.inf)
    for done in range(1, size):
        # From index `done` on, `left` has the other vertices in rising order, and `distance` their distances.
        row, chosen, highest = weights[order[done - 1]], done, -np.inf
        for index in range(done, size):
            distance[index] = min(distance[index], row[np.uint64(left[index])])
            if sign * distance[index] > highest:
                chosen, highest = index, sign * distance[index]
        order[done] = left[chosen]
        for index in range(chosen, done, -1):
            left[index], distance[index] = left[index - 1], distance[index - 1]
    return order


@kernel
def random_order(size: int, random: Integers) -> Integers:
    """Return vertex 0, and then the others shuffled."""
    order = numbered(size)
    for index in range(2, size):
        other = 1 + random_below(random, index)
        order[index], order[other] = order[other], order[index]
    return order


@kernel
def insert_in_order(weights: Weights, transposed: Weights, order: Integers) -> Tour:
    """Return the tour that these insertions give. A symmetric matrix is its own `transposed`."""
    # `onward` holds the weight of the edge that leaves each position.
    tour, onward = filled(len(order), ZERO), filled_floats(len(order), 0.0)
    for length in range(1, len(tour)):
        vertex = order[length]
        inward, outward = transposed[vertex], weights[vertex]
        best = _cheapest_position(inward, outward, tour, onward, length)
        onward_from_vertex = outward[tour[best + 1]]
        for position in range(length, best + 1, -1):
            tour[position], onward[position] = tour[position - 1], onward[position - 1]
        tour[best + 1], onward[best], onward[best + 1] = vertex, inward[tour[best]], onward_from_vertex
    return tour


@inner_kernel
def _cheapest_position(inward: Floats, outward: Floats, tour: Tour, onward: Floats, length: int) -> int:
    """Return the position after which a vertex with these weights to and from it adds least to the tour."""
    best, least = 0, np.inf
    for position in range(length):
        # The unused positions hold vertex 0, which closes the tour.
        added = inward[np.uint64(tour[position])] + outward[np.uint64(tour[position + 1])] - onward[position]
        if added < least:
            best, least = position, added
    return best
