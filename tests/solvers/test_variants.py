"""Directed graphs, forbidden arcs and open paths, from the user's graph to the user's answer."""

import itertools
import math

import numpy as np
import pytest

import tspbench
from tspbench import Graph, InputError
from tspbench.solvers.catalogue import ALGORITHMS
from tspbench.solvers.references import find_reference
from tspbench.solvers.tours import InvalidTourError, checked_own_tour
from tspbench.solvers.variants import finite_weights, fix_ends, own_weight, posed

ENDS = {
    "tour": {},
    "free": {"open_path": True},
    "start": {"start": 2},
    "end": {"end": 0},
    "both": {"start": 1, "end": 0},
}
every_variant = pytest.mark.parametrize(
    ("directed", "ends"), list(itertools.product([False, True], ENDS)), ids=str
)
ONE_WAY = np.array([[0, 1, 9, np.inf], [7, 0, 2, 8], [6, 5, 0, 3], [4, 9, 9, 0]])


def graphs(directed, ends, count):
    """Yield small graphs with ties, zeros, fractions, and forbidden arcs, which may leave no tour."""
    random = np.random.default_rng([directed, list(ENDS).index(ends)])
    for turn in range(count):
        size = 3 + turn % 5
        weights = random.integers(0, [3, 100][turn % 2], (size, size)) / [1, 1, 7][turn % 3]
        weights[random.random((size, size)) < [0, 0.2, 0.7, 0.45][turn % 4]] = np.inf
        if not directed:
            weights = np.triu(weights) + np.triu(weights).T
        np.fill_diagonal(weights, 0)
        yield Graph(weights, directed=directed, **ENDS[ends])


def plain_weight(graph, order):
    steps = list(itertools.pairwise(order if graph.open_path else [*order, order[0]]))
    return math.fsum(graph.weights[step] for step in steps)


def is_allowed(graph, order):
    has_ends = graph.start in (None, order[0]) and graph.end in (None, order[-1])
    return has_ends and sorted(order) == list(range(graph.size))


def optimum(graph):
    weights = np.asarray(graph.weights)
    orders = np.array([each for each in itertools.permutations(range(graph.size)) if is_allowed(graph, each)])
    steps = weights[orders, np.roll(orders, -1, axis=1)]
    return steps[:, : graph.size - graph.open_path].sum(axis=1).min()


@every_variant
@pytest.mark.heavy
def test_exact_algorithms_and_references_agree_with_brute_force(directed, ends):
    best = [(graph, optimum(graph)) for graph in graphs(directed, ends, 20)]
    assert {weight < math.inf for _, weight in best} == {True, False}
    for (graph, weight), method in itertools.product(best, ["held-karp", "branch-and-cut"]):
        reference = find_reference(graph, method, 60)
        if weight == math.inf:
            assert (reference.kind, reference.tour) == ("no-tour", None)
            with pytest.raises(InputError, match=r"the graph has no (tour|path)"):
                tspbench.solve(graph, method)
            continue
        found = tspbench.solve(graph, method)
        assert (found.weight, reference.value) == pytest.approx((weight, weight))
        assert found.lower_bound in (None, found.weight)
        for tour in (found.tour, reference.tour.tolist()):
            assert is_allowed(graph, tour)
            assert plain_weight(graph, tour) == pytest.approx(weight)


@every_variant
@pytest.mark.heavy
def test_a_bound_is_below_the_users_optimum_and_near_it(directed, ends):
    shares = []
    for graph in graphs(directed, ends, 20):
        bound, weight = find_reference(graph, "one-tree-bound", 60).value, optimum(graph)
        assert 0 <= bound <= weight * (1 + 1e-12)
        shares += [bound / weight] if 0 < weight < math.inf else []
    assert np.mean(shares) > 0.9


@every_variant
@pytest.mark.heavy
def test_every_algorithm_gives_a_tour_of_the_users_problem_or_says_why_not(directed, ends):
    names = [name for name, each in ALGORITHMS.items() if not each.exact and (each.directed or not directed)]
    for graph, name in itertools.product(graphs(directed, ends, 8), [*names, "nearest-neighbour+oropt"]):
        try:
            found = tspbench.solve(graph, name)
        except InvalidTourError:
            assert graph.forbidden_arcs
            continue
        assert is_allowed(graph, found.tour)
        assert found.weight == plain_weight(graph, found.tour) == found.trace[-1][1] < math.inf


@every_variant
def test_moving_the_ends_into_place_never_makes_a_posed_tour_heavier(directed, ends):
    random = np.random.default_rng(1)
    for graph in graphs(directed, ends, 20):
        weights = finite_weights(problem := posed(graph))
        for tour in (random.permutation(problem.size) for _ in range(5)):
            before, after = (weights[each, np.roll(each, -1)].sum() for each in (tour, fix_ends(graph, tour)))
            assert after <= before * (1 + 1e-12) or own_weight(graph, tour) == math.inf


def test_a_tour_is_weighed_in_the_direction_given():
    graph = Graph(ONE_WAY, directed=True)
    assert tspbench.solve(graph, lambda _: [2, 3, 0, 1]).weight == 1 + 2 + 3 + 4
    assert tspbench.solve(graph, lambda _: [0, 2, 3, 1]).weight == 9 + 3 + 9 + 7


def test_a_function_sees_a_forbidden_arc_as_infinite_and_may_not_use_it():
    def backwards(weights):
        assert np.array_equal(weights, ONE_WAY)
        return [0, 3, 2, 1]

    with pytest.raises(InvalidTourError, match="goes from 'a' to 'd', which is forbidden"):
        tspbench.solve(Graph(ONE_WAY, labels=tuple("abcd"), directed=True), backwards)


def test_reported_tours_count_from_the_first_that_avoids_forbidden_arcs():
    @tspbench.solver
    def reporting(problem, count):
        assert problem.directed
        for tour in [[0, 3, 2, 1], [0, 2, 3, 1], [0, 3, 1, 2], [0, 1, 2, 3]][:count]:
            problem.report(tour)

    graph = Graph(ONE_WAY, directed=True)
    assert [weight for _, weight in tspbench.solve(graph, reporting, count=4).trace] == [28, 10]
    with pytest.raises(InvalidTourError, match="from vertex 0 to vertex 3"):
        tspbench.solve(graph, reporting, count=1)


def test_the_trace_of_a_path_has_the_users_weights():
    @tspbench.solver
    def reporting(problem):
        problem.report([0, 2, 1, 3, 4])
        problem.report([4, 3, 2, 1, 0][::-1])

    line = np.abs(np.arange(4.0)[:, None] - np.arange(4))
    found = tspbench.solve(Graph(line, end=3), reporting)
    assert (found.tour, [weight for _, weight in found.trace]) == ([0, 1, 2, 3], [4, 3])


@pytest.mark.parametrize(("name", "who"), [("pch", "pch"), ("nearest-neighbour+2opt", r"\+2opt")])
def test_what_needs_symmetry_refuses_a_directed_graph(name, who):
    with pytest.raises(InputError, match=f"{who} needs symmetric weights"):
        tspbench.solve(Graph(ONE_WAY, directed=True), name)


def test_a_path_from_elsewhere_keeps_its_order_and_must_have_its_ends():
    symmetric = np.minimum(ONE_WAY, ONE_WAY.T)
    assert checked_own_tour([1, 0, 3, 2], Graph(symmetric, start=2)).tolist() == [2, 3, 0, 1]
    with pytest.raises(InvalidTourError, match="must start at vertex 2, but it starts at 1"):
        checked_own_tour([1, 3, 0, 2], Graph(ONE_WAY, directed=True, start=2))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (Graph(ONE_WAY), "not symmetric.*directed=True"),
        (np.maximum(ONE_WAY, ONE_WAY.T), r"is inf.*tspbench\.Graph"),
        (Graph(ONE_WAY, directed=True, start=4), "start must be a row number from 0 to 3, not 4"),
        (Graph(ONE_WAY, directed=True, end="a"), "end must be a row number"),
        (Graph(ONE_WAY, directed=True, start=1, end=1), "the same vertex"),
        (Graph(-ONE_WAY, directed=True), "cannot be negative"),
    ],
)
def test_an_unfit_variant_is_refused_with_its_cause(graph, message):
    with pytest.raises(InputError, match=message):
        tspbench.solve(graph, "nearest-neighbour")


@pytest.mark.parametrize("huge", [999_999_999, 1e15, math.inf])
def test_one_huge_weight_blurs_neither_the_optimum_nor_the_bound_of_a_path_with_one_fixed_end(huge):
    weights = np.array(tspbench.generate("uniform", 14).weights)
    weights[3, 5] = weights[5, 3] = 100
    methods = ("held-karp", "one-tree-bound")
    expected = [find_reference(Graph(weights, start=2), method, 600).value for method in methods]
    weights[3, 5] = weights[5, 3] = huge
    graph = Graph(weights, start=2)
    assert posed(graph).distance(0, 1) < 100
    found = [find_reference(graph, method, 600).value for method in methods]
    assert found == [expected[0], pytest.approx(expected[1], rel=0.01)]


def test_a_path_needs_the_memory_of_a_tour_with_one_more_vertex(monkeypatch):
    monkeypatch.setattr("tspbench.solving.capacity", lambda: ALGORITHMS["held-karp"].memory(12, False))
    weights = tspbench.generate("uniform", 12).weights
    assert len(tspbench.solve(weights, "held-karp").tour) == 12
    with pytest.raises(InputError, match=r"held-karp needs .* for 12 vertices"):
        tspbench.solve(Graph(weights, open_path=True), "held-karp")


@pytest.mark.parametrize("name", ["nearest-insertion", "farthest-insertion"])
def test_an_insertion_on_a_free_path_does_not_merely_follow_the_order_of_the_file(name):
    def weight(graph, algorithm, order):
        return tspbench.solve(Graph(graph.weights[np.ix_(order, order)], open_path=True), algorithm).weight

    graph = tspbench.generate("euclidean", 30)
    assert weight(graph, name, range(30)) == weight(graph, name, [0, *range(29, 0, -1)])


@pytest.mark.heavy
@pytest.mark.parametrize("has_free_pairs", [False, True])
def test_huge_weights_that_are_hard_to_avoid_do_not_blur_the_optimum_of_a_path(has_free_pairs):
    random = np.random.default_rng(1)
    weights, is_huge = random.random((60, 60)), random.random((60, 60)) < 0.8
    if has_free_pairs:
        pairs = np.arange(0, 60, 2), np.arange(1, 60, 2)
        weights[pairs], is_huge[pairs] = 0, False
    halves = (np.triu(np.where(is_huge, huge, weights), 1) for huge in (1000, 999_999_999))
    mild, harsh = (Graph(each + each.T, start=0) for each in halves)
    expected, found = (find_reference(each, "branch-and-cut", 600) for each in (mild, harsh))
    assert tspbench.solve(harsh, "branch-and-cut").weight == expected.value
    assert (found.kind, found.value) == ("optimum", expected.value)
