"""Or-opt local search (Or, 1976) for directed graphs. A pass over all moves takes O(n²) time."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.directed.cycles import successors_in, tour_along
from tspbench.solvers.primitives.kernels import NONE, inner_kernel

_LONGEST_SEGMENT = 3
# Removed weights count for this much. The rest is more than the rounding error of two sums of five weights,
# so every move truly shortens the tour, and the search cannot cycle.
_CREDIT = 1 - 2.0**-49


class _Tour(NamedTuple):
    weights: Weights
    transposed: Weights
    successors: Integers
    onward: Floats  # the weight of the arc that leaves each vertex


def or_opt(weights: Weights, tour: Tour) -> Tour:
    """Move one to three consecutive vertices elsewhere, either way round, until no such move gains.

    The result is a new tour, never heavier than `tour`.
    """
    successors = successors_in(np.asarray(tour, dtype=np.int64))
    onward = weights[np.arange(len(weights)), successors]
    current = _Tour(weights, np.ascontiguousarray(weights.T), successors, onward)
    while _improve(current, np.empty(_LONGEST_SEGMENT, dtype=np.int64)):
        pass
    return tour_along(successors)


@kernel
def _improve(tour: _Tour, vertices: Integers) -> bool:
    """Move the segments that follow each vertex, where that gains; return whether any did."""
    improved = False
    for before in range(len(tour.successors)):
        for length in range(1, min(len(vertices), len(tour.successors) - 2) + 1):
            vertices[length - 1] = tour.successors[vertices[length - 2] if length > 1 else before]
            if _try_segment(tour, before, vertices[:length], 1) or (
                length > 1 and _try_segment(tour, before, vertices[:length], -1)
            ):
                improved = True
                break
    return improved


@inner_kernel
def _try_segment(tour: _Tour, before: int, segment: Integers, direction: int) -> bool:
    """Put the segment, in this direction, where it gains most; return whether it gains anywhere."""
    weights, successors, onward = tour.weights, tour.successors, tour.onward
    after, turned = successors[segment[-1]], segment[::direction]
    removed, added = onward[before] + onward[segment[-1]], weights[before, after]
    if direction < 0:
        for index in range(len(segment) - 1):
            removed += onward[segment[index]]
            added += weights[turned[index], turned[index + 1]]
    inward, outward = tour.transposed[turned[0]], weights[turned[-1]]
    best, highest = NONE, 0.0
    for vertex in range(len(successors)):
        gain = (removed + onward[vertex]) * _CREDIT
        gain -= added + inward[vertex] + outward[np.uint64(successors[vertex])]
        if gain > highest and vertex != before and not _holds(segment, vertex):
            best, highest = vertex, gain
    if best == NONE:
        return False
    _link(tour, before, after)
    _link(tour, turned[-1], successors[best])
    for index in range(len(turned)):
        _link(tour, turned[index - 1] if index else best, turned[index])
    return True


@inner_kernel
def _holds(segment: Integers, vertex: int) -> bool:
    """Tell whether a segment of up to three vertices has this one."""
    return bool(vertex == segment[0] or vertex == segment[len(segment) // 2] or vertex == segment[-1])


@inner_kernel
def _link(tour: _Tour, tail: int, head: int) -> None:
    tour.successors[tail], tour.onward[tail] = head, tour.weights[tail, head]
