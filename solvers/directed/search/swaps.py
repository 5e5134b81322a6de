"""A *swap* turns the paths A B C of a tour into A C B. It is the only 3-opt move that reverses nothing.

It is given by three vertices in their order along the tour, the last ones of the paths. Each gets the
successor of the next.
"""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.directed.cycles import successors_in
from tspbench.solvers.directed.search.candidates import Candidates
from tspbench.solvers.local_search.improving import KeepGoing
from tspbench.solvers.local_search.vertex_queue import (
    VertexQueue,
    dequeue,
    enqueue,
    has_waiting,
    queue_of_all,
)
from tspbench.solvers.primitives.kernels import NONE, ZERO, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.random_numbers import random_below
from tspbench.solvers.primitives.weights import inverse_of, weight

# Removed weights count for this much. The rest is more than the rounding error of two sums of three weights,
# so every swap truly shortens the tour, and the search cannot cycle.
_CREDIT = 1 - 2.0**-50
_SWAPS_BETWEEN_CHECKS = 1000
_KICKS_BETWEEN_CHECKS = 200
_RANDOM_WALK_STEPS = 10


class _Tour(NamedTuple):
    order: Integers
    position: Integers
    successors: Integers
    queue: VertexQueue
    swaps: Integers  # the latest ones, a row for each
    spare: Integers  # working space for n vertices


class SwappingTour:
    """A tour that is being improved: first to a local optimum of swaps, and then further by kicks."""

    def __init__(self, candidates: Candidates, order: Integers) -> None:
        swaps, self._candidates = np.empty((_SWAPS_BETWEEN_CHECKS, 3), dtype=np.int64), candidates
        self._tour = _Tour(
            order.copy(), inverse_of(order), successors_in(order), queue_of_all(order), swaps, order.copy()
        )

    def order(self) -> Integers:
        return self._tour.order.copy()

    def descend(self, keep_going: KeepGoing) -> None:
        while self._tour.queue.span[1] and keep_going(self.order):
            _descend(self._candidates, self._tour, ZERO)

    def kick(self, kicks: int, random: Integers, keep_going: KeepGoing) -> None:
        """Make the kicks, after the descent unless that has been done."""
        self.descend(keep_going)
        kept = self._tour.successors.copy()
        while kicks > 0 and len(kept) >= 4 and keep_going(self.order):
            _kick_and_repair(self._candidates, self._tour, kept, random, min(kicks, _KICKS_BETWEEN_CHECKS))
            kicks -= _KICKS_BETWEEN_CHECKS


@kernel
def _descend(candidates: Candidates, tour: _Tour, count: int) -> int:
    """Swap while that gains and `swaps`, which has `count` rows in use, has room. Return the new count."""
    while count < len(tour.swaps) and has_waiting(tour.queue):
        first = dequeue(tour.queue)
        second, third = _best_swap(candidates, tour, first)
        if second != NONE:
            _swap_and_note(tour, first, second, third, count)
            count += 1
    return count


@inlined_kernel
def _best_swap(candidates: Candidates, tour: _Tour, first: int) -> tuple[int, int]:
    """Return the other two vertices of the swap that gains most, of those whose every step leaves a gain."""
    weights, penalties, heads, costs = candidates
    best, highest, after_first = (NONE, NONE), 0.0, tour.successors[first]
    first_weight = weight(weights, first, after_first)
    for column in range(heads.shape[1]):
        gain = first_weight + penalties[after_first] - costs[first, column]
        if gain <= 0:
            break
        after_second = heads[first, column]
        second = tour.order[tour.position[after_second] - 1]
        second_weight = weight(weights, second, after_second)
        for next_column in range(heads.shape[1]):
            if gain + second_weight + penalties[after_second] <= costs[second, next_column]:
                break
            after_third = heads[second, next_column]
            if _steps(tour, after_first, after_third) > _steps(tour, after_first, after_second) > 0:
                third = tour.order[tour.position[after_third] - 1]
                removed = first_weight + second_weight + weight(weights, third, after_third)
                added = weight(weights, first, after_second) + weight(weights, second, after_third)
                total = removed * _CREDIT - (added + weight(weights, third, after_first))
                if total > highest:
                    best, highest = (second, third), total
    return best


@inlined_kernel
def _steps(tour: _Tour, start: int, end: int) -> int:
    steps = int(tour.position[end] - tour.position[start])
    return steps + len(tour.order) if steps < 0 else steps


@inner_kernel
def _swap_and_note(tour: _Tour, first: int, second: int, third: int, row: int) -> None:
    _swap(tour, first, second, third)
    tour.swaps[row, 0], tour.swaps[row, 1], tour.swaps[row, 2] = first, second, third
    for vertex in (first, second, third):
        enqueue(tour.queue, vertex)


@inner_kernel
def _swap(tour: _Tour, first: int, second: int, third: int) -> None:
    """Make the swap. Any two of its three paths may be exchanged, so the longest stays where it is."""
    order, following = tour.order, tour.successors
    while _steps(tour, third, first) < max(_steps(tour, first, second), _steps(tour, second, third)):
        first, second, third = second, third, first
    after_first, after_second, after_third = following[first], following[second], following[third]
    following[first], following[second], following[third] = after_second, after_third, after_first
    # A negative index counts from the end, which does the wrapping.
    start, lead = tour.position[first] + 1 - len(order), _steps(tour, first, second)
    length = _steps(tour, first, third)
    for step in range(length):
        tour.spare[step - lead if step >= lead else step - lead + length] = order[start + step]
    for step in range(length):
        position = start + step if start + step >= 0 else start + step + len(order)
        order[position], tour.position[tour.spare[step]] = tour.spare[step], position


@kernel
def _kick_and_repair(
    candidates: Candidates, tour: _Tour, kept: Integers, random: Integers, kicks: int
) -> None:
    """Make the kicks, and take back each that leaves the tour heavier.

    `kept` has the successors of the tour, which has at least four vertices.
    """
    for _ in range(kicks):
        count = _descend(candidates, tour, _double_bridge(candidates, tour, random))
        # Only the arcs that differ are summed. In a running total, adding and removing one very heavy arc
        # would round the light arcs away.
        old = new = 0.0
        for row in range(count):
            for vertex in tour.swaps[row]:
                if kept[vertex] != tour.successors[vertex]:
                    old += weight(candidates.weights, vertex, kept[vertex])
                    new += weight(candidates.weights, vertex, tour.successors[vertex])
                    kept[vertex] = tour.successors[vertex]
        if new > old:
            for row in range(count - 1, -1, -1):
                _swap(tour, tour.swaps[row, 0], tour.swaps[row, 2], tour.swaps[row, 1])
                for vertex in tour.swaps[row]:
                    kept[vertex] = tour.successors[vertex]


@inner_kernel
def _double_bridge(candidates: Candidates, tour: _Tour, random: Integers) -> int:
    """Turn the paths A B C D into A D C B, at cuts that a random walk finds near each other.

    Return how many swaps that took: two, or none if the walk met a vertex twice.
    """
    cuts, vertex = tour.spare, random_below(random, len(tour.order))
    for cut in range(4):
        cuts[cut] = tour.position[vertex]
        for earlier in range(cut):  # keeps the cuts sorted
            cuts[earlier], cuts[cut] = min(cuts[earlier], cuts[cut]), max(cuts[earlier], cuts[cut])
        for _ in range(_RANDOM_WALK_STEPS):
            head = candidates.heads[vertex, random_below(random, candidates.heads.shape[1])]
            vertex = tour.order[tour.position[head] - random_below(random, 2)]
    if not cuts[0] < cuts[1] < cuts[2] < cuts[3]:
        return ZERO
    a, b, c, d = tour.order[cuts[0]], tour.order[cuts[1]], tour.order[cuts[2]], tour.order[cuts[3]]
    _swap_and_note(tour, a, b, c, ZERO)
    _swap_and_note(tour, a, b, d, ZERO + 1)
    return 2
