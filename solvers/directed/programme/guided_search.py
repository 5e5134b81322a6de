"""Looking for a better tour near the solutions of a directed graph's programme."""

from collections import deque

import numpy as np

from tspbench.base.arrays import Integers, Tour
from tspbench.solvers.directed.cycles import successors_in
from tspbench.solvers.directed.greedy import greedy_after
from tspbench.solvers.directed.search.candidates import Candidates
from tspbench.solvers.directed.search.edge_assembly import evolved
from tspbench.solvers.directed.search.swaps import SwappingTour
from tspbench.solvers.exact.branch_and_cut.guided_search import preferred_edges
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.exact.branch_and_cut.pricing import PricedSolution
from tspbench.solvers.exact.branch_and_cut.relaxation import Relaxation, RelaxedSolution
from tspbench.solvers.local_search.improving import until
from tspbench.solvers.primitives.random_numbers import random_state

_TOURS_KEPT = 20


class DirectedGuidedSearch:
    """Builds a tour from the arcs with the highest values, improves it, and merges it with earlier ones."""

    def __init__(
        self, candidates: Candidates, relaxation: Relaxation, best: Incumbent, deadline: float
    ) -> None:
        self._candidates, self._relaxation = candidates, relaxation
        self._best, self._has_time = best, until(deadline)
        self._tours: deque[Integers] = deque(maxlen=_TOURS_KEPT)
        self._random = random_state(1)

    def __call__(self, solution: RelaxedSolution, priced: PricedSolution, kicks: int) -> Tour:
        weights = self._candidates.weights
        start = greedy_after(weights, preferred_edges(self._relaxation, solution) % len(weights))
        current = SwappingTour(self._candidates, start)
        current.kick(max(kicks, len(weights)), self._random, self._has_time)
        self._tours.append(successors_in(current.order()))
        tours = np.array([successors_in(self._best.tour), *self._tours])
        return evolved(self._candidates, tours, self._random, self._has_time)
