"""The best tour and lower bound so far, and whether they meet."""

import sys
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.construction.greedy import greedy_after
from tspbench.solvers.tours import Bounded, tour_weight

# "Proven" means that no tour is lighter by more than this fraction.
TOLERANCE = 1e-11
_ROUNDING = 4 * sys.float_info.epsilon


class Incumbent:
    """The lightest tour found so far, its weight, and the highest lower bound proven so far.

    `report` is called with the first tour and with each lighter one.
    """

    directed = False

    def __init__(self, weights: Weights, tour: Tour, report: Callable[[Tour], object] | None = None) -> None:
        self._weights, self.tour, self.weight = weights, tour, tour_weight(weights, tour)
        self.bound = 0.0
        self.ceiling = self.weight  # the optimum of the subtour programme is known not to be above this
        self._weight_divisor = _weight_divisor(weights, self.weight, self.directed)
        self._report = report or (lambda _: None)
        self._report(tour)

    def offer(self, tour: Tour) -> None:
        """Keep `tour` if it is lighter than the present one."""
        if (weight := tour_weight(self._weights, tour)) < self.weight:
            self.tour, self.weight = tour, weight
            self.ceiling = min(self.ceiling, weight)
            self._report(tour)

    def offer_edges(self, edges: Integers) -> None:
        """Keep the tour that has these edges, if it is lighter than the present one."""
        self.offer(greedy_after(self._weights, edges))

    def raise_bound(self, bound: float) -> None:
        """Keep `bound` if it is higher than the present one."""
        self.bound = max(self.bound, bound)

    def answer(self) -> Bounded:
        """Return the tour and the bound, which is the tour's weight once that is proven optimal."""
        return Bounded(self.tour, self.weight if self.proven else self.bound, self.proven)

    @property
    def proven(self) -> bool:
        """Whether the bound shows the tour to be optimal."""
        return self.bound >= self.cutoff

    @property
    def cutoff(self) -> float:
        """The lower bound at which no better tour can exist.

        If all weights are multiples of some divisor, a better tour is lighter by at least that much.
        """
        margin = TOLERANCE * self.weight
        return self.weight - max(margin, self._weight_divisor - margin)


@kernel
def _weight_divisor(weights: Weights, heaviest: float, directed: bool) -> float:
    """Return a common divisor of all weights up to `heaviest`, by Euclid's algorithm; or 0 if it is tiny."""
    divisor = 0.0
    for vertex in range(len(weights)):
        for other in range(len(weights) if directed else vertex):
            weight = weights[vertex, other]
            if weight == 0 or weight > heaviest:
                continue
            if divisor > 0 and abs(weight - np.rint(weight / divisor) * divisor) <= _ROUNDING * weight:
                continue
            while weight > 0:
                divisor, weight = weight, np.fmod(divisor, weight)
            if divisor <= TOLERANCE * heaviest:
                return 0.0
    return divisor
