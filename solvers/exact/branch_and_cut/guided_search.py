"""Looking for a better tour near a solution of the linear programme."""

import itertools
import time

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.solvers.construction.greedy import greedy_after
from tspbench.solvers.exact.branch_and_cut.cuts.adjacency import adjacency_of
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import support_of
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.exact.branch_and_cut.pricing import PricedSolution
from tspbench.solvers.exact.branch_and_cut.relaxation import Relaxation, RelaxedSolution
from tspbench.solvers.local_search.edge_assembly.evolution import evolved
from tspbench.solvers.local_search.improving import ImprovingTour, until
from tspbench.solvers.local_search.iterated_local_search import improve
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch, search_among
from tspbench.solvers.local_search.linked_tour import pairs_of
from tspbench.solvers.primitives.random_numbers import random_fractions, random_state
from tspbench.solvers.primitives.weights import from_zero

# The proof's work is counted in simplex iterations and not in seconds, so that every run gives the same tour.
_ITERATIONS_TO_FIRST_BATCH = 4000
_FIRST_BATCH, _LARGEST_BATCH = 8, 300  # numbers of tours
# The next batch comes once the iterations have grown by the first factor, and is larger by the second.
_WORK_GROWTH, _BATCH_GROWTH = 3, 4


def preferred_edges(relaxation: Relaxation, solution: RelaxedSolution) -> Integers:
    """Return the solution's edges in the graph's numbering, those with the highest values first."""
    support = support_of(relaxation.size, relaxation.edges, solution.values)
    return relaxation.tour[support.edges[np.argsort(-support.values, kind="stable")]]


class GuidedSearch:
    """Builds a tour from the edges with the highest values, and improves it by local search.

    Now and then it builds a whole batch, with noise on the values, and merges that with the best tour. The
    batches grow faster than the proof's work, so their share of the time grows while the proof is open.
    """

    def __init__(
        self,
        weights: Weights,
        relaxation: Relaxation,
        search: LinKernighanSearch,
        best: Incumbent,
        deadline: float,
    ) -> None:
        self._weights, self._relaxation, self._search, self._deadline = weights, relaxation, search, deadline
        self._best, self._seeds, self._random = best, itertools.count(1), random_state(0)
        self._batch, self._due = _FIRST_BATCH, relaxation.programme.iterations + _ITERATIONS_TO_FIRST_BATCH

    def __call__(self, solution: RelaxedSolution, priced: PricedSolution, kicks: int) -> Tour:
        neighbours = _favoured_neighbours(
            self._relaxation, priced.reduced_costs - solution.values, self._search.neighbours
        )
        search = search_among(self._weights, neighbours, self._search.penalties)
        tour, work = self._tour_near(solution, search, kicks), self._relaxation.programme.iterations
        if work < self._due:
            return tour
        tours = [tour, self._best.tour]
        while len(tours) < self._batch and time.monotonic() < self._deadline:
            noise = random_fractions(self._random, len(solution.values))
            tours.append(self._tour_near(solution._replace(values=solution.values + noise), search, 0))
        self._batch, self._due = min(_BATCH_GROWTH * self._batch, _LARGEST_BATCH), _WORK_GROWTH * work
        return merged(search, tours, self._random, self._deadline)

    def _tour_near(self, solution: RelaxedSolution, search: LinKernighanSearch, kicks: int) -> Tour:
        start = greedy_after(self._weights, preferred_edges(self._relaxation, solution))
        return improve(search, start, next(self._seeds), kicks, self._deadline)


def merged(search: LinKernighanSearch, tours: list[Tour], random: Integers, deadline: float) -> Tour:
    """Return the lightest tour that comes of these by edge assembly."""
    population = np.array([pairs_of(ImprovingTour(search, tour).tour) for tour in tours])
    return from_zero(evolved(search, population, random, until(deadline)))


def _favoured_neighbours(relaxation: Relaxation, keys: Floats, others: Integers) -> Integers:
    """Return each vertex's neighbours along the programme's edges of lowest key, filled up with `others`."""
    graph = adjacency_of(relaxation.size, relaxation.tour[relaxation.edges[np.argsort(keys, kind="stable")]])
    slots = graph.start[:-1, None] + np.arange(others.shape[1])
    return np.where(slots < graph.start[1:, None], graph.other.take(slots, mode="clip"), others)
