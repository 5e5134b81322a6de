import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest

import tspbench
from tests.in_process import run_command
from tests.instances.test_constants import by_definition
from tspbench.base.errors import InputError, WorkError
from tspbench.solvers.worst_case.certificate import certified
from tspbench.solvers.worst_case.gap import GapSearch, WeightProgramme
from tspbench.solvers.worst_case.matrices import HEAVIEST, Matrices
from tspbench.solvers.worst_case.points import Points
from tspbench.solvers.worst_case.search import Search, _rerouted
from tspbench.solvers.worst_case.space import DRAWS
from tspbench.solvers.worst_case.subjects import Subject, bound_subject, edges_of
from tspbench.solving import choose

METRIC = Matrices(gamma=1.0)


def searched(subject, space, size, steps, kind=Search):
    """Search by a clock that counts its own readings, so that the load of the machine decides nothing."""
    search = kind(subject, space, 0, itertools.count().__next__)
    return certified(search.run(size, steps), subject, space)


def built_in(name):
    return choose(name, {}).built_in_solver.subject()


def brute_force(graph):
    return min(graph.tour_weight((0, *rest)) for rest in itertools.permutations(range(1, graph.size)))


@pytest.mark.parametrize(
    ("beta", "gamma"), [(math.inf, 1), (math.inf, 1.15), (1.5, math.inf), (2, 3), (3, 2)]
)
def test_no_change_leads_outside_the_limits(beta, gamma):
    space, random = Matrices(float(beta), float(gamma)), np.random.default_rng(0)
    state, largest = space.initial(np.ones((6, 6)), random), np.ones(2)
    for step in range(400):
        state = space.changed(space.refined(state) if step % 50 == 0 else state, random.random(DRAWS))
        moved = space.moved(state, *random.permutation(6)[:2].tolist(), np.zeros((6, 6)), random)
        largest = np.max([largest, *(by_definition(space.weights(each)) for each in (state, moved))], axis=0)
    assert (largest <= np.array([beta, gamma]) * (1 + 1e-12)).all()
    assert largest[0] == pytest.approx(min(beta, gamma), rel=0.02)


@pytest.mark.heavy
def test_the_double_tree_reaches_its_known_worst_case_with_a_certificate_that_holds():
    found = searched(built_in("dmst"), METRIC, 6, 15_000)
    weights = found.graph.weights
    assert found.ratio == pytest.approx(2 - 2 / 6, rel=2e-4)
    assert np.array_equal(weights, np.rint(weights))
    assert by_definition(weights) == (found.beta, found.gamma) == (1, 1)
    assert found.optimum == found.graph.tour_weight(found.optimal_tour) == brute_force(found.graph)
    assert found.ratio == float(Fraction(int(found.weight), int(found.optimum)))
    noise = np.random.default_rng(1).uniform(0, 1e-3, (20, 6, 6))
    for each in np.triu(noise, 1):
        assert found.graph.tour_weight(tspbench.solve(weights + each + each.T, "dmst").tour) == found.weight


@pytest.mark.heavy
def test_the_optimum_is_eight_sevenths_of_the_bound_on_eight_vertices_as_benoit_and_boyd_found():
    found = searched(bound_subject(), METRIC, 8, 400, GapSearch)
    assert found.ratio == found.optimum / found.bound == pytest.approx(8 / 7, rel=1e-12)
    assert found.optimum == brute_force(found.graph)
    assert tspbench.blocks.lower_bound(found.graph) == pytest.approx(found.bound, rel=1e-3)


@pytest.mark.parametrize(("beta", "gamma"), [(math.inf, 1.5), (1.5, math.inf), (1.25, 2)])
def test_the_best_weights_for_two_triangles_use_the_limits_and_keep_to_them(beta, gamma):
    triangle = (1 - np.eye(3)) / 2
    witness = np.block([[triangle, np.eye(3)], [np.eye(3), triangle]])
    programme = WeightProgramme(witness, Matrices(beta, gamma))
    for rest in itertools.permutations(range(1, 6)):
        weights = programme.solved_with(np.array([0, *rest]))
    assert brute_force(tspbench.Graph(weights)) == pytest.approx(1)
    assert 2 / (witness * weights).sum() > 10 / 9 + 0.01
    assert (np.array(by_definition(weights)) <= np.array([beta, gamma]) + 1e-6).all()


def test_a_witness_is_still_a_tour_when_a_vertex_has_moved_next_to_another():
    tour = edges_of(np.arange(6))
    for vertex, twin in itertools.permutations(range(6), 2):
        others = [each for each in range(6) if each != vertex]
        sides = (np.insert(others, others.index(twin) + side, vertex) for side in (0, 1))
        found = sorted(_rerouted(tour, vertex, twin, draw).tolist() for draw in (0.1, 0.9))
        assert found == sorted(edges_of(each).tolist() for each in sides)


@pytest.mark.heavy
def test_points_are_moved_until_an_algorithm_does_badly():
    found = searched(built_in("nearest-neighbour"), Points(), 7, 5_000)
    assert np.array_equal(found.graph.coordinates, np.rint(found.graph.coordinates))
    weight = tspbench.solve(found.graph, "nearest-neighbour").weight
    assert weight / brute_force(found.graph) == found.ratio > 1.3


@pytest.mark.heavy
def test_an_algorithm_that_draws_unseeded_numbers_gets_no_certificate():
    random = np.random.default_rng(0)
    with pytest.raises(WorkError, match="take them from its seed"):
        searched(Subject(lambda graph: random.permutation(graph.size)), Points(), 5, 100)


@pytest.mark.heavy
def test_no_round_keeps_a_bad_tour_that_only_rounding_brings_about():
    honest = built_in("pch").tour_on_matrix

    def fickle(weights):
        """If the first edge is heavy, the last bit of its weight chooses between two tours."""
        is_turned = weights[0, 1] > 2.5 * weights[1, 2] and weights.view(np.int64)[0, 1] % 2
        return np.arange(len(weights)) if is_turned else honest(weights)

    subject, space = Subject(lambda graph: fickle(graph.weights), fickle), Matrices(gamma=2.0)
    leaders = Search(subject, space, 2, itertools.count().__next__).run(6, 10_000)
    assert len(leaders) > 1
    assert all(subject.rests_on_no_tie(space.graph(each.state), space, 100) for each in leaders)


@pytest.mark.heavy
def test_the_command_searches_a_users_function_and_saves_the_graph(tmp_path):
    (tmp_path / "mine.py").write_text("def in_order(weights): return list(range(len(weights)))")
    words = "worst-case mine.py:in_order --size 5 --gamma 2 --seconds 0.2 -o worst.csv --json"
    found = json.loads(run_command(words.split(), tmp_path, {}).stdout)
    graph = tspbench.load(tmp_path / "worst.csv")
    assert (graph.weights.tolist(), graph.gamma <= 2) == (found["weights"], True)
    assert found["ratio"] == graph.tour_weight(range(5)) / brute_force(graph)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": 27}, "size must lie between 4 and 26"),
        ({"gamma": 0.5}, "gamma must lie between 1 and 100"),
        ({"family": "uniform"}, "only the points of 'euclidean'"),
        ({"family": "euclidean", "beta": 2}, "either a family, or a limit"),
        ({"seconds": 0}, "seconds must lie between"),
        ({"algorithm": "pchh"}, "did you mean 'pch'"),
    ],
)
def test_a_wrong_request_is_refused_before_any_search(arguments, message):
    with pytest.raises(InputError, match=message):
        tspbench.worst_case(**{"algorithm": "pch", "size": 8} | arguments)


def test_a_slow_algorithm_is_not_called_on_and_on_after_the_time_is_up():
    calls = []

    def takes_a_second(graph):
        calls.append(graph.size)
        return np.arange(graph.size)

    for seed in range(5):
        calls.clear()
        Search(Subject(takes_a_second), Matrices(gamma=1), seed, clock=lambda: len(calls)).run(6, 2.5)
        assert len(calls) < 10


def test_keeping_to_gamma_does_not_break_a_tighter_limit_on_beta():
    space, random = Matrices(beta=2.0, gamma=3.0), np.random.default_rng(0)
    for _ in range(50):
        upper = np.triu(random.choice([1, 2, 30, HEAVIEST], (8, 8), p=[0.15, 0.05, 0.1, 0.7]), 1)
        graph = space.graph(np.stack([upper + upper.T, np.zeros((8, 8))]))
        assert graph.beta <= 2
        assert graph.gamma <= 3
