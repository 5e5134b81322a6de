import itertools
import math

import numpy as np
import pytest

from tests.solvers.graphs import KINDS, is_tour, random_graphs, symmetric
from tspbench.solvers.local_search.iterated_local_search import iterated_local_search
from tspbench.solvers.local_search.or_opt import or_opt
from tspbench.solvers.local_search.two_opt import two_opt
from tspbench.solvers.tours import tour_weight


def two_opt_moves(weights, tour):
    """Yield the weight that each move removes, and the weight that it adds."""
    for (a, b), (c, d) in itertools.combinations(zip(tour, np.roll(tour, -1), strict=True), 2):
        yield weights[a, b] + weights[c, d], weights[a, c] + weights[b, d]


def or_opt_moves(weights, tour):
    for start, length in itertools.product(range(len(tour)), range(1, min(4, len(tour) - 1))):
        turned = np.roll(tour, -start).tolist()
        first, last, rest = turned[0], turned[length - 1], turned[length:]
        for c, d in itertools.pairwise(rest):
            removed = weights[rest[-1], first] + weights[last, rest[0]] + weights[c, d]
            ends = min(weights[c, first] + weights[last, d], weights[c, last] + weights[first, d])
            yield removed, weights[rest[-1], rest[0]] + ends


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("improve", "moves"), [(two_opt, two_opt_moves), (or_opt, or_opt_moves)])
@pytest.mark.heavy
def test_local_search_ends_at_a_true_local_optimum_no_worse_than_its_start(improve, moves, kind):
    for weights in random_graphs(kind, (3, 4, 5, 6, 7, 12, 45), 3):
        start = np.arange(len(weights))
        before = weights.copy()
        tour = improve(weights, start)
        assert is_tour(tour, len(weights))
        assert tour_weight(weights, tour) <= tour_weight(weights, start)
        assert all(added >= removed * (1 - 1e-14) for removed, added in moves(weights, tour))
        assert np.array_equal(improve(weights, tour), tour)
        assert np.array_equal(weights, before)
        assert np.array_equal(start, np.arange(len(weights)))


@pytest.mark.parametrize("improve", [two_opt, or_opt, lambda weights, _: iterated_local_search(weights)])
def test_local_search_ends_when_tours_differ_only_by_rounding(improve):
    remoteness = np.random.default_rng(0).random(60)
    weights = symmetric(remoteness[:, None] + remoteness)
    tour = improve(weights, np.arange(60))
    assert is_tour(tour, 60)
    assert tour_weight(weights, tour) == pytest.approx(2 * math.fsum(remoteness))
