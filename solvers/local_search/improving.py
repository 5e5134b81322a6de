"""A tour that is being improved: first to a local optimum of Lin–Kernighan, and then further by kicks."""

import time
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.solvers.local_search.kicks import kick_and_repair
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch, descend, empty_chain
from tspbench.solvers.local_search.linked_tour import NO_VERTEX, linked_tour_of, order_of, pairs_of
from tspbench.solvers.local_search.vertex_queue import queue_of_all

# A search asks this between short stretches of work whether to go on. It passes a function that gives its
# best tour so far, which is called only if that tour is wanted for a report.
KeepGoing = Callable[[Callable[[], Integers]], bool]

_VERTICES_BETWEEN_CHECKS = 1000
_KICKS_BETWEEN_CHECKS = 50


def until(deadline: float) -> KeepGoing:
    """Let a search go on until `deadline`, a reading of `time.monotonic`."""
    return lambda _: time.monotonic() < deadline


class ImprovingTour:
    def __init__(self, search: LinKernighanSearch, order: Integers) -> None:
        self.tour = linked_tour_of(search.weights, search.penalties, order)
        self._chain, self._queue = empty_chain(search), queue_of_all(order)

    def order(self) -> Integers:
        return order_of(self.tour)

    def descend(self, keep_going: KeepGoing) -> None:
        no_edges = np.full((len(self.tour.links), 2), NO_VERTEX, dtype=np.uint32)
        while self._queue.span[1] and keep_going(self.order):
            descend(self.tour, self._chain, self._queue, no_edges, _VERTICES_BETWEEN_CHECKS)

    def kick(self, kicks: int, random: Integers, keep_going: KeepGoing) -> None:
        """Make the kicks, after the descent unless that has been done."""
        self.descend(keep_going)
        kept = pairs_of(self.tour)
        while kicks > 0 and len(kept) > 4 and keep_going(self.order):
            kick_and_repair(
                self.tour, self._chain, self._queue, kept, random, min(kicks, _KICKS_BETWEEN_CHECKS)
            )
            kicks -= _KICKS_BETWEEN_CHECKS
