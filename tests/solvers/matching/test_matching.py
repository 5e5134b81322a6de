import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

from tests.solvers.graphs import KINDS, distances, random_graph, random_graphs, shortest_distances, symmetric
from tspbench.solvers.matching.perfect import minimum_path_matching, minimum_perfect_matching


def everyone(weights):
    return np.arange(len(weights))


def exact_weight(weights, mates, vertices):
    """Return the weight of a perfect matching of `vertices`, without any rounding."""
    assert np.flatnonzero(mates >= 0).tolist() == list(vertices)
    assert all(mates[mates[vertex]] == vertex != mates[vertex] for vertex in vertices)
    return sum(Fraction(weights[vertex, mates[vertex]]) for vertex in vertices) / 2


def our_weight(weights):
    return exact_weight(weights, minimum_perfect_matching(weights, everyone(weights)), everyone(weights))


def networkx_weight(weights):
    """Return the exact minimum: NetworkX is given the weights as Python integers of any length."""
    unit = max(Fraction(weight).denominator for weight in weights.flat)
    graph = nx.complete_graph(len(weights))
    for one, other, edge in graph.edges(data=True):
        edge["weight"] = int(Fraction(weights[one, other]) * unit)
    return sum(Fraction(weights[pair]) for pair in nx.min_weight_matching(graph))


def assert_within_tolerance(found, optimum, count):
    assert optimum <= found <= optimum * (1 + Fraction(count, 2**50))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.heavy
def test_matching_is_as_light_as_networkx_finds(kind):
    for weights in [*random_graphs(kind, (2, 4, 6, 10, 14, 20), 4), random_graph(kind, 36, 0)]:
        assert_within_tolerance(our_weight(weights), networkx_weight(weights), len(weights))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.heavy
def test_path_matching_is_the_matching_of_the_shortest_distances(kind):
    # Small graphs get all their distances at once. Large ones are searched, and some searches give up.
    for size in (3, 8, 21, 50, 502):
        weights = random_graph(kind, size, 0)
        vertices = np.sort(np.random.default_rng(size).permutation(size)[: (size + 1) // 4 * 2])
        lengths = csgraph.floyd_warshall(csgraph.csgraph_from_dense(weights, null_value=np.inf))
        lengths = symmetric(lengths)
        found = exact_weight(lengths, minimum_path_matching(weights, vertices), vertices)
        expected = exact_weight(lengths, minimum_perfect_matching(lengths, vertices), vertices)
        assert math.isclose(found, expected, rel_tol=1e-12)


def test_path_matching_may_pass_through_other_vertices():
    weights = random_graph("squared", 30, 0)
    vertices, lengths = np.arange(0, 30, 3), shortest_distances(weights)
    found = exact_weight(lengths, minimum_path_matching(weights, vertices), vertices)
    assert math.isclose(found, networkx_weight(lengths[np.ix_(vertices, vertices)]))
    assert found < networkx_weight(weights[np.ix_(vertices, vertices)])


@pytest.mark.parametrize("kind", KINDS)
def test_a_large_matching_weighs_the_same_under_any_numbering(kind):
    weights = random_graph(kind, 300, 0)
    order = np.random.default_rng(0).permutation(300)
    shuffled = np.ascontiguousarray(weights[np.ix_(order, order)])
    assert_within_tolerance(*sorted([our_weight(weights), our_weight(shuffled)], reverse=True), 300)


def test_points_on_a_line_pair_off_in_order():
    points = np.random.default_rng(0).integers(10**9, size=1000)
    gaps = np.diff(np.sort(points))[::2]
    assert our_weight(symmetric(np.abs(points[:, None] - points))) == gaps.sum()


def test_products_pair_the_smallest_with_the_largest():
    # The rearrangement inequality. Nearest neighbours are no guide here, and blossoms nest deeply.
    factors = np.random.default_rng(0).integers(1, 10**6, size=120)
    rising = np.sort(factors)
    assert our_weight(symmetric(np.outer(factors, factors))) == rising[:60] @ rising[:59:-1]


def test_odd_clusters_are_joined_although_no_near_neighbour_leaves_them():
    cluster = np.arange(50) // 25
    weights = distances(np.random.default_rng(0).random((50, 2)) + 1e6 * cluster[:, None])
    assert_within_tolerance(our_weight(weights), networkx_weight(weights), 50)


def test_the_lightest_edge_is_left_out_where_it_forces_a_heavy_one():
    weights = symmetric([[0, 2, 5, 40], [0, 0, 40, 5], [0, 0, 0, 20], [0, 0, 0, 0]])
    assert minimum_perfect_matching(weights, everyone(weights)).tolist() == [2, 3, 0, 1]


@pytest.mark.parametrize("big", [1e12, 1e18, 1e308])
def test_forbidden_edges_do_not_blur_the_allowed_ones(big):
    for seed in range(15):
        random = np.random.default_rng(seed)
        allowed = random.random((20, 20)) < 0.15
        allowed[np.arange(10), np.arange(10, 20)] = True
        weights = symmetric(np.where(allowed, 1e-3 * random.random((20, 20)), big))
        assert our_weight(weights) == networkx_weight(weights) < 1


def test_light_edges_are_matched_well_beside_a_heavy_one_that_must_be_used():
    for weights in random_graphs("zeros", [16], 10):
        weights *= 2.0**-10
        weights[0, 1:] = weights[1:, 0] = 1e12
        assert our_weight(weights) == networkx_weight(weights)


@pytest.mark.parametrize("scale", [2.0**-1070, 2.0**-30, 2.0**40, 2.0**1022])
def test_scaling_the_weights_changes_nothing(scale):
    for weights in random_graphs("zeros", [12, 40], 5):
        weights = symmetric(np.maximum(weights, 1))
        assert our_weight(weights * scale) == our_weight(weights) * Fraction(scale)
