"""The best tour and lower bound so far of a directed graph, and where they start from."""

import math
import sys
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Integers, Tour, Weights
from tspbench.solvers.directed.greedy import greedy, greedy_after
from tspbench.solvers.directed.search.candidates import candidates_of
from tspbench.solvers.directed.search.iterated_local_search import improve, lighter_or_patched
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.local_search.improving import until
from tspbench.solvers.primitives.random_numbers import random_state


class DirectedIncumbent(Incumbent):
    """An incumbent that starts with a tour from a short search, and a bound that needs no programme."""

    directed = True

    def __init__(
        self, weights: Weights, deadline: float, report: Callable[[Tour], object] | None = None
    ) -> None:
        super().__init__(weights, greedy(weights), report)
        self.candidates = candidates_of(weights)
        # A tour leaves each vertex at no less than its lowest cost, and pays each penalty once.
        terms = np.concatenate((self.candidates.costs[:, 0], -self.candidates.penalties))
        self.raise_bound(math.fsum(terms.tolist()) - 4 * sys.float_info.epsilon * float(np.abs(terms).sum()))
        if not self.proven:
            self.offer(lighter_or_patched(weights, self.tour, deadline))
            kicks, random = len(weights), random_state(0)
            self.offer(improve(self.candidates, self.tour, random, kicks, deadline, until(deadline)))

    def offer_edges(self, edges: Integers) -> None:
        self.offer(greedy_after(self._weights, edges))
