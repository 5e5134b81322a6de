"""Whose worst case is looked for: an algorithm's, or the lower bound's.

Either ratio is the weight of a tour over the least weight that a *witness* can have. A witness says how much
of each edge it takes: an optimal tour for an algorithm, and for the bound a solution of the subtour
programme.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog

from tspbench.base.arrays import Floats, Tour, Weights
from tspbench.instances.graph import Graph, checked_graph, matrix_of, weigh_tour
from tspbench.solvers import references
from tspbench.solvers.exact.held_karp import held_karp
from tspbench.solvers.worst_case.space import Space

_PROOF_SECONDS = 3600
_ENOUGH_ACROSS_A_CUT = 2 - 1e-7
# On fewer vertices, every corner of the subtour programme's polytope is a tour.
_SMALLEST_WITH_FRACTIONS = 6


class Subject(NamedTuple):
    tour_on: Callable[[Graph], Tour]
    tour_on_matrix: Callable[[Weights], Tour] | None = None
    """A quicker way to the same tour, if any: making a `Graph` takes longer than many algorithms do."""
    is_bound: bool = False

    def witness_on(self, graph: Graph) -> Floats:
        """Return the lightest witness, as a symmetric matrix."""
        return subtour_solution(graph) if self.is_bound else edges_of(optimal_tour(graph))

    def random_witness(self, size: int, random: Generator) -> Floats:
        """Return a random tour; or for the bound, a fractional solution of the subtour programme.

        The optimum is never above the weight of a tour, so a tour would be of no use to the bound.
        """
        if not self.is_bound or size < _SMALLEST_WITH_FRACTIONS:
            return edges_of(random.permutation(size))
        while True:
            upper = np.triu(random.random((size, size)), 1)
            witness = subtour_solution(checked_graph(upper + upper.T))
            if not np.allclose(witness, np.rint(witness)):
                return witness

    def rests_on_no_tie(self, graph: Graph, space: Space, perturbations: int) -> bool:
        """Tell whether the tour keeps its weight under so many perturbations of the graph."""
        if self.is_bound:
            return True
        weight, random = weigh_tour(graph, self.tour_on(graph)), np.random.default_rng(0)
        tours = (self._quick_tour_on(space.perturbed(graph, random)) for _ in range(perturbations))
        return all(math.isclose(weigh_tour(graph, tour), weight) for tour in tours)

    def _quick_tour_on(self, graph: Graph) -> Tour:
        return self.tour_on_matrix(matrix_of(graph)) if self.tour_on_matrix else self.tour_on(graph)


def bound_subject() -> Subject:
    return Subject(optimal_tour, optimal_tour_on_matrix, is_bound=True)


def optimal_tour_on_matrix(weights: Weights) -> Tour:
    is_small = len(weights) <= references.HELD_KARP_UP_TO
    return held_karp(weights) if is_small else optimal_tour(checked_graph(weights))


def optimal_tour(graph: Graph) -> Tour:
    method = references.reference_method(graph.size, exact=True, seconds=_PROOF_SECONDS)
    tour = references.find_reference(graph, method, _PROOF_SECONDS).tour
    assert tour is not None
    return tour


def edges_of(tour: Tour) -> Floats:
    taken = np.zeros((len(tour), len(tour)))
    taken[tour, np.roll(tour, 1)] = 1
    return taken + taken.T


def subtour_solution(graph: Graph) -> Floats:
    """Return an optimal corner of the subtour programme over all edges, which suits only a small graph."""
    weights, (starts, ends) = matrix_of(graph), np.triu_indices(graph.size, 1)
    costs = weights[starts, ends] / (weights.max() or 1)
    degrees = [(starts == vertex) | (ends == vertex) for vertex in range(graph.size)]
    cuts = [degrees[0]]
    while True:
        across, twos = -np.array(cuts, float), np.full(graph.size, 2)
        found = linprog(costs, across, np.full(len(cuts), -2), degrees, twos, (0, 1), "highs-ds")
        assert found.x is not None  # every tour is a solution
        taken = np.zeros(weights.shape)
        taken[starts, ends] = taken[ends, starts] = np.maximum(found.x, 0)
        least, side = lightest_cut(taken)
        if least >= _ENOUGH_ACROSS_A_CUT:
            return taken
        cuts.append(np.isin(starts, side) != np.isin(ends, side))


def lightest_cut(taken: Floats) -> tuple[float, list[int]]:
    """Return the least that crosses any cut, and the vertices on one side of that."""
    network = nx.from_numpy_array(taken)
    if not nx.is_connected(network):
        return 0, list(nx.node_connected_component(network, 0))
    least, (side, _) = nx.stoer_wagner(network)
    return least, side
