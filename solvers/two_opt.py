"""2-opt local search."""

import numpy as np

from tspbench.instances.arrays import Integers, Tour, Weights
from tspbench.instances.compiled import kernel
from tspbench.solvers.neighbours import nearer_than, nearest_neighbours
from tspbench.solvers.ring import (
    Pending,
    Ring,
    add_pending,
    all_pending,
    any_pending,
    beside,
    exchange,
    ring_of,
    take_pending,
    tour_of,
)

# Only speed depends on this: where a list is too short, the whole row is read.
_NEIGHBOURS = 16


def two_opt(weights: Weights, tour: Tour) -> Tour:
    """Exchange two edges for two lighter ones, until no pair of edges allows it."""
    ring, neighbours = ring_of(tour), nearest_neighbours(weights, _NEIGHBOURS)
    # A move can open another far from its own vertices, so only a whole pass without one is the end.
    while _improve(weights, neighbours, ring, all_pending(ring), np.empty_like(ring.order)):
        pass
    return tour_of(ring)


@kernel
def _improve(weights: Weights, neighbours: Integers, ring: Ring, pending: Pending, near: Integers) -> bool:
    improved = False
    while any_pending(pending):
        a = take_pending(pending)
        best, largest = (a, a, a, a), 0.0
        for direction in (1, -1):
            b = beside(ring, a, direction)
            # At one of its four vertices, an improving move adds a lighter edge than it removes.
            for index in range(nearer_than(weights, neighbours, a, weights[a, b], near)):
                c = near[index]
                d = beside(ring, c, direction)
                # Rounding never swaps the order of two sums, so each move is a true gain and none repeats.
                gain = (weights[a, b] + weights[c, d]) - (weights[a, c] + weights[b, d])
                if gain > largest:
                    best, largest = (a, b, c, d), gain
        if largest > 0:
            improved = True
            exchange(ring, *best)
            for vertex in best:
                add_pending(pending, vertex)
    return improved
