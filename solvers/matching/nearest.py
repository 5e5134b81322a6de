"""The nearest few terminals (vertices to be matched) of a terminal, by the weight of the direct edge."""

import math
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import copied, filled_floats, inner_kernel
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.weights import weight


class Terminals(NamedTuple):
    """The vertices to be matched; the matching knows them by their indices in `vertices`."""

    weights: AnyWeights
    vertices: Integers
    # Subtracted from every edge to a terminal when neighbours are ranked; at most its lightest edge.
    discounts: Floats


@kernel
def greedy_weight_exponent(weights: AnyWeights, vertices: Integers) -> int:
    """Return an exponent such that a greedy perfect matching weighs less than 2 to that power."""
    left, total = copied(vertices), 0.0
    for last in range(len(left) - 1, 0, -2):
        vertex, nearest, lightest = left[last], 0, np.inf
        for index in range(last):
            length = weight(weights, vertex, left[index])
            if length < lightest:
                nearest, lightest = index, length
        left[nearest] = left[last - 1]
        total += lightest
    return math.frexp(total)[1] if total < np.inf else 1024 + math.frexp(float(len(left)))[1]


@kernel
def lightest_edges(weights: AnyWeights, vertices: Integers) -> Floats:
    """Return the weight of each vertex's lightest edge to another of `vertices`.

    These serve as `Terminals.discounts`. Without them, a few vertices that are close to all others would fill
    every list of nearest neighbours, although each can be matched only once.
    """
    lightest = filled_floats(len(vertices), np.inf)
    for index in range(len(vertices)):
        vertex, own = vertices[index], np.inf
        for other in range(index):
            length = weight(weights, vertex, vertices[other])
            own, lightest[other] = min(own, length), min(lightest[other], length)
        lightest[index] = own
    return lightest


@inner_kernel
def nearest_by_edge(terminals: Terminals, source: int, nearest: Integers, lengths: Floats) -> None:
    """Fill `nearest` with the terminals nearest to `source`, and `lengths` with their discounted weights.

    The two arrays form a binary heap with the farthest first. Ties go to the terminals that follow `source`
    in cyclic order. If they went to the lowest, every vertex of a graph full of ties would get the same few
    neighbours.
    """
    weights, vertices, discounts = terminals
    vertex = vertices[source]
    for index in range(len(nearest)):
        lengths[index] = np.inf
    farthest = np.inf
    for low, high in ((source + 1, len(vertices)), (0, source)):
        for other in range(np.uint64(low), np.uint64(high)):
            length = weight(weights, vertex, vertices[other]) - discounts[other]
            if length < farthest:
                _replace_farthest(nearest, lengths, int(other), length)
                farthest = lengths[0]


@inner_kernel
def _replace_farthest(nearest: Integers, lengths: Floats, other: int, length: float) -> None:
    """Put `other` in place of the top of the heap, and sift it down."""
    index, child = 0, 1
    while child < len(nearest):
        if child + 1 < len(nearest):
            child += lengths[child + 1] > lengths[child]
        if lengths[child] <= length:
            break
        nearest[index], lengths[index] = nearest[child], lengths[child]
        index, child = child, 2 * child + 1
    nearest[index], lengths[index] = other, length
