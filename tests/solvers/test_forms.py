"""A graph of points must give the tours that its matrix gives."""

import itertools
import math

import numpy as np
import pytest

from tests.solvers.graphs import LAYOUTS, is_tour, point_graph
from tspbench.instances.families import generate
from tspbench.instances.graph import checked_graph, matrix_of, store_of
from tspbench.instances.metrics import Metric
from tspbench.instances.point_set import PointSet
from tspbench.solvers.approximation.andreae_bandelt import andreae_bandelt, refined_andreae_bandelt
from tspbench.solvers.approximation.christofides import christofides
from tspbench.solvers.approximation.dmst import double_spanning_tree
from tspbench.solvers.approximation.pch import polygonal_christofides
from tspbench.solvers.construction.greedy import greedy, greedy_after
from tspbench.solvers.construction.nearest_neighbour import nearest_neighbour
from tspbench.solvers.forms import POINTS_FROM, form_of, plane_of, weights_in
from tspbench.solvers.local_search.or_opt import or_opt
from tspbench.solvers.local_search.two_opt import two_opt
from tspbench.solvers.matching.perfect import AS_FROM_MATRIX_UP_TO, minimum_perfect_matching
from tspbench.solvers.primitives.kd_tree import kd_tree
from tspbench.solvers.primitives.neighbours import nearest_neighbours, quadrant_neighbours
from tspbench.solvers.primitives.plane import RULES
from tspbench.solvers.primitives.spanning_tree import minimum_spanning_tree
from tspbench.solvers.primitives.weights import edge_weights, inverse_of, size_of

METRICS = [(name, 1.0) for name in RULES if name != "power"] + [
    ("EXACT_2D", 1.0),
    ("power", 2.0),
    ("power", 0.3),
    ("power", 3.7),
]


def both_forms(sizes, metrics=METRICS):
    for layout, size, metric in itertools.product(LAYOUTS, sizes, metrics):
        graph = point_graph(layout, size, *metric)
        yield (layout, size, metric), plane_of(graph), matrix_of(graph)


def shuffled(weights):
    return np.random.default_rng(0).permutation(size_of(weights))


def test_every_weight_has_the_bits_of_the_matrix():
    starts, ends = np.divmod(np.arange(40 * 40), 40)
    for case, plane, matrix in both_forms([40]):
        assert np.array_equal(edge_weights(plane, starts, ends), matrix.ravel()), case
    for scale in (1e-290, 1e290):
        graph = checked_graph(PointSet(scale * np.random.default_rng(0).random((40, 2)), Metric("euclidean")))
        assert np.array_equal(edge_weights(plane_of(graph), starts, ends), matrix_of(graph).ravel())


def test_neighbour_lists_agree_even_on_ties():
    for case, plane, matrix in both_forms([3, 9, 17, 150]):
        tree = kd_tree(plane)
        found = tree.originals[nearest_neighbours(tree, 7)][inverse_of(tree.originals)]
        assert np.array_equal(found, nearest_neighbours(matrix, 7)), case


def test_quadrant_neighbours_are_the_nearest_in_each_quadrant():
    for case, plane, matrix in both_forms([70], METRICS[:2]):
        tree = kd_tree(plane)
        for vertex, found in zip(tree.originals, quadrant_neighbours(tree, 2), strict=True):
            x, y = (plane.points - plane.points[vertex]).T
            quadrants = (x > 0) & (y >= 0), (x <= 0) & (y > 0), (x < 0) & (y <= 0), (x >= 0) & (y < 0)
            for inside, pair in zip(quadrants, found.reshape(4, 2), strict=True):
                others = tree.originals[pair[pair >= 0]]
                assert inside[others].all(), case
                assert matrix[vertex, others].tolist() == sorted(matrix[vertex, inside])[:2], case


ALGORITHMS = {
    "tree": minimum_spanning_tree,
    "dmst": double_spanning_tree,
    "ab": andreae_bandelt,
    "rab": refined_andreae_bandelt,
    "christofides": christofides,
    "pch": polygonal_christofides,
    "nearest-neighbour": nearest_neighbour,
    "greedy": greedy,
    "greedy-after": lambda weights: greedy_after(weights, np.array([(2, 0), (1, 2), (0, 1)])),
    "2opt": lambda weights: two_opt(weights, shuffled(weights)),
    "oropt": lambda weights: or_opt(weights, shuffled(weights)),
}


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.heavy
def test_points_give_the_very_tour_of_their_matrix(name):
    cases = itertools.chain(both_forms([3, 4, 5, 8, 9, 17, 65]), both_forms([400], METRICS[:3]))
    for case, plane, matrix in cases:
        assert np.array_equal(ALGORITHMS[name](plane), ALGORITHMS[name](matrix)), case


@pytest.mark.parametrize("metric", [("euclidean", 1.0), ("EUC_2D", 1.0), ("power", 0.5), ("power", 9.0)])
@pytest.mark.heavy
def test_the_matching_of_a_large_graph_is_as_light_as_that_of_the_complete_graph(metric):
    for layout, count in itertools.product(LAYOUTS, (2, 10, 600, 1202)):
        small = point_graph(layout, max(count, 3), *metric)
        padded = np.resize(small.coordinates, (AS_FROM_MATRIX_UP_TO + 1, 2))
        plane, vertices = plane_of(checked_graph(PointSet(padded, small.metric))), np.arange(count)
        mates = minimum_perfect_matching(plane, vertices)[:count]
        assert np.array_equal(mates[mates], vertices)
        assert not any(mates == vertices)
        lightest = small.distance(
            vertices, minimum_perfect_matching(matrix_of(small), vertices)[:count]
        ).sum()
        assert math.isclose(small.distance(vertices, mates).sum(), lightest, rel_tol=1e-12), layout


@pytest.mark.parametrize("layout", ["one-place", "slanted-line", "grid"])
@pytest.mark.heavy
def test_a_graph_too_large_for_a_matrix_gets_its_tours(layout):
    graph = point_graph(layout, 40_000)
    plane = weights_in(graph, form_of(graph))
    for tour in (refined_andreae_bandelt(plane), nearest_neighbour(plane), two_opt(plane, greedy(plane))):
        assert is_tour(tour, graph.size)
    assert not store_of(graph).has_matrix


def test_only_large_graphs_of_points_in_the_plane_go_without_a_matrix():
    assert form_of(generate("euclidean", POINTS_FROM)) == form_of(generate("power", POINTS_FROM)) == "points"
    assert form_of(generate("euclidean", POINTS_FROM - 1)) == "matrix"
    assert form_of(generate("uniform", POINTS_FROM)) == "matrix"
    assert form_of(point_graph("scattered", POINTS_FROM, "great-circle")) == "matrix"
    in_space = PointSet(np.random.default_rng(0).random((POINTS_FROM, 3)), Metric("euclidean"))
    assert form_of(checked_graph(in_space)) == "matrix"


def test_a_matrix_that_a_user_has_changed_is_not_taken_for_points():
    graph = generate("euclidean", POINTS_FROM)
    graph.weights[0, 1] = graph.weights[1, 0] = 5
    assert form_of(graph) == "matrix"
    with pytest.raises(ValueError, match="not a graph of points"):
        weights_in(graph, "points")
