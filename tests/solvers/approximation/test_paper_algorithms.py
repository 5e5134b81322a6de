"""What every approximation algorithm of the paper must do, and the values that are known for each."""

import hashlib
import itertools

import numpy as np
import pytest

from tests.solvers.graphs import KINDS, SEVEN, is_tour, random_graph, random_graphs, symmetric
from tspbench.instances.constants import measure
from tspbench.instances.families import generate
from tspbench.solvers.approximation.andreae_bandelt import andreae_bandelt, refined_andreae_bandelt
from tspbench.solvers.approximation.christofides import christofides
from tspbench.solvers.approximation.dmst import double_spanning_tree
from tspbench.solvers.approximation.pch import polygonal_christofides
from tspbench.solvers.approximation.pmch import path_matching_christofides
from tspbench.solvers.exact.held_karp import held_karp
from tspbench.solvers.tours import tour_weight

SOLVERS = {
    "dmst": double_spanning_tree,
    "ab": andreae_bandelt,
    "rab": refined_andreae_bandelt,
    "pmch": path_matching_christofides,
    "pch": polygonal_christofides,
    "christofides": christofides,
}

# The mean weight and its standard deviation over 500 uniform graphs, from an independent implementation.
KNOWN_MEANS = {
    75: {"dmst": (16.3, 2.0), "ab": (28.7, 2.5), "rab": (27.9, 2.3), "pmch": (15.4, 2.1), "pch": (10.1, 1.6)},
    100: {"dmst": (21.3, 2.4), "ab": (38.2, 2.7), "rab": (37, 2.8), "pmch": (20.2, 2.5), "pch": (12.8, 1.9)},
    125: {"dmst": (26.4, 2.6), "ab": (47.3, 3.2), "rab": (46, 3), "pmch": (24.9, 2.7), "pch": (15.5, 2.0)},
}


def guarantees(weights):
    beta, gamma = measure(weights)
    return {
        "dmst": 2 * gamma,
        "ab": (3 * beta**2 + beta) / 2,
        "rab": beta**2 + beta,
        "pmch": 3 * beta**2 / 2,
        "pch": 3 * gamma / 2,
        "christofides": gamma + gamma**2 / 2,
    }


@pytest.mark.parametrize("kind", KINDS)
def test_every_tour_is_within_its_proven_bound(kind):
    for weights in random_graphs(kind, range(3, 14), 8):
        optimum = tour_weight(weights, held_karp(weights))
        for name, guarantee in guarantees(weights).items():
            tour = SOLVERS[name](weights)
            assert is_tour(tour, len(weights)), name
            if guarantee < np.inf:
                assert tour_weight(weights, tour) <= guarantee * optimum * (1 + 1e-12), name


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.heavy
def test_larger_graphs_get_tours_and_are_not_written_to(kind):
    for weights in random_graphs(kind, (31, 100, 501), 1):
        original = weights.copy()
        for name, solver in SOLVERS.items():
            assert is_tour(solver(weights), len(weights)), name
        assert np.array_equal(weights, original)


@pytest.mark.parametrize("weight", [0.0, -0.0, 5e-324, 1.7e308])
@pytest.mark.parametrize("solver", [*SOLVERS.values(), held_karp], ids=[*SOLVERS, "held-karp"])
def test_the_most_extreme_weights_still_give_a_tour(solver, weight):
    for size, share in itertools.product((3, 12) if solver is held_karp else (3, 12, 502), (0.5, 1)):
        weights = np.where(random_graph("uniform", size, 0) <= share, weight, 1.0)
        np.fill_diagonal(weights, 0)
        assert is_tour(solver(weights), size)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_tree_that_is_one_long_path_is_no_trouble(name):
    line = np.arange(3000.0)
    weights = np.abs(line[:, None] - line)
    assert tour_weight(weights, SOLVERS[name](weights)) == 2 * 2999


@pytest.mark.parametrize(
    ("name", "tour", "weight"),
    [
        ("dmst", [0, 1, 4, 6, 2, 5, 3], 288),
        ("ab", [0, 3, 5, 4, 6, 2, 1], 345),
        ("rab", [0, 3, 5, 6, 2, 4, 1], 324),
        # The Euler walks are 1 3 5 0 1 4 2 6 for the first two, and 0 1 4 2 6 1 3 5 for the last.
        ("pmch", [0, 1, 4, 2, 6, 3, 5], 238),
        ("pch", [0, 4, 2, 6, 1, 3, 5], 250),
        ("christofides", [0, 1, 4, 2, 6, 3, 5], 238),
    ],
)
def test_the_worked_example_comes_out(name, tour, weight):
    found = SOLVERS[name](SEVEN)
    assert (found.tolist(), tour_weight(SEVEN, found)) == (tour, weight)


@pytest.mark.parametrize("size", KNOWN_MEANS)
@pytest.mark.heavy
def test_mean_weights_agree_with_an_independent_implementation(size):
    weighed = {name: [] for name in KNOWN_MEANS[size]}
    for seed in range(500):
        weights = generate("uniform", size=size, seed=seed).weights
        for name, found in weighed.items():
            found.append(tour_weight(weights, SOLVERS[name](weights)))
    for name, (mean, deviation) in KNOWN_MEANS[size].items():
        # Four standard errors of the difference between two such means.
        assert np.mean(weighed[name]) == pytest.approx(mean, abs=4 * deviation * (2 / 500) ** 0.5), name
    assert np.mean(np.min(list(weighed.values()), axis=0) == weighed["pch"]) > 0.98


def test_the_printed_bound_for_rab_does_not_hold():
    weights = generate("euclidean", size=12, seed=0).weights
    beta, _ = measure(weights)
    ratio = tour_weight(weights, refined_andreae_bandelt(weights)) / tour_weight(weights, held_karp(weights))
    assert ratio > (beta**2 + beta) / 2


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("dmst", "262d748f3f65"),
        ("ab", "1e4fbcfec9fd"),
        ("rab", "8e17447b57cb"),
        ("pmch", "184594bd77ca"),
        ("pch", "44f63b8516fb"),
        ("christofides", "1f8a7d65cae9"),
    ],
)
def test_tours_are_the_same_on_every_machine_and_in_every_release(name, digest):
    tours = []
    for family, size in itertools.product(("uniform", "euclidean"), (20, 125, 700)):
        weights = generate(family, size=size, seed=1).weights
        tours += [SOLVERS[name](graph).tolist() for graph in (weights, symmetric(np.floor(30 * weights)))]
    assert hashlib.sha256(repr(tours).encode()).hexdigest()[:12] == digest
