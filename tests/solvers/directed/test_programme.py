import itertools
import math

import numpy as np
import pytest

from tests.solvers.directed.graphs import directed_graph
from tspbench.solvers.directed.programme.cuts import cuts_of, measure
from tspbench.solvers.directed.programme.pricing import DirectedPricer
from tspbench.solvers.directed.programme.relaxation import DirectedRelaxation
from tspbench.solvers.directed.programme.zero_half import spanning_tree_of, zero_half_cuts
from tspbench.solvers.exact.branch_and_cut.linear_programme import SimplexStatus

SIZE = 6
ARCS = np.argwhere(1 - np.eye(SIZE))
TOURS = np.array([(0, *rest) for rest in itertools.permutations(range(1, SIZE))])


def random_cuts(count):
    return cuts_of(np.random.default_rng(0).integers(2**5, size=(count, SIZE)))


def test_any_labels_give_a_cut_that_every_tour_satisfies():
    cuts = random_cuts(300)
    worst = [measure(cuts, SIZE, np.c_[tour, np.roll(tour, -1)], np.ones(SIZE)).violation for tour in TOURS]
    assert np.max(worst) == 0


def test_any_duals_give_the_bound_of_their_reduced_costs_which_no_tour_goes_below():
    random, weights = np.random.default_rng(0), directed_graph("uniform", SIZE, 0)
    relaxation = DirectedRelaxation(weights, np.arange(SIZE), SIZE, math.inf)
    relaxation.add_arcs(ARCS[::2])
    relaxation.add_cuts(random_cuts(10))
    solution = relaxation.solve(math.inf)._replace(status=SimplexStatus.OPTIMAL)
    optimum = relaxation.scale * weights[TOURS, np.roll(TOURS, -1, axis=1)].sum(axis=1).min()
    for _ in range(10):
        row_duals = relaxation.scale * np.r_[random.normal(0.2, 0.1, 2 * SIZE), random.normal(0, 0.01, 10)]
        priced = DirectedPricer(relaxation, weights).price(solution._replace(row_duals=row_duals))
        duals = priced.duals
        counts = [duals.limits - measure(duals.cuts, SIZE, arc[None], np.ones(1)).violation for arc in ARCS]
        reduced = relaxation.scale * weights[*ARCS.T] - counts @ duals.of_cut
        reduced -= duals.of_vertex[ARCS + np.array([0, SIZE])].sum(axis=1)
        plain = duals.of_vertex.sum() + duals.of_cut @ duals.limits + reduced.clip(max=0).sum()
        assert priced.reduced_costs == pytest.approx(reduced[::2])
        assert priced.bound == pytest.approx(plain)
        assert priced.bound <= optimum


def test_a_solution_that_satisfies_all_subtour_cuts_but_is_no_mixture_of_tours_is_cut_off():
    # Half of two cycles of two vertices, and half of a tour that goes back and forth between them.
    covers = np.array([(0, 1), (1, 0), (2, 3), (3, 2), (0, 2), (2, 1), (1, 3), (3, 0)])
    halves, pairs = np.full(8, 0.5), np.array([[1, 1, 0, 0], [0, 0, 1, 1]], dtype=np.bool_)
    tree = spanning_tree_of(4, np.r_[covers, [(0, 3), (1, 2), (2, 0), (3, 1)]], halves)
    cuts = zero_half_cuts(tree, pairs, np.zeros(10))
    assert measure(cuts, 4, covers, halves).violation.max() == 0.5
